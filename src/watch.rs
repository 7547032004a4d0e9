//! Notices that files have changed, by asking the file system for their times and sizes.

use crate::stream::identity;
use indexmap::IndexMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

/// How long a watcher waits between two looks.
pub const PERIOD: Duration = Duration::from_millis(200);

#[derive(Clone, Copy, PartialEq)]
struct Stamp {
    modified: SystemTime,
    size: u64,
}

/// `None` for a file that is missing, so that its coming is a change too.
fn stamp(file: &Path) -> Option<Stamp> {
    let metadata = file.metadata().ok()?;
    Some(Stamp { modified: metadata.modified().ok()?, size: metadata.len() })
}

/// Some files, each as it was when it was first added.
#[derive(Clone, Default)]
pub struct Watched(IndexMap<PathBuf, Option<Stamp>>);

impl Watched {
    /// To miss no change, add a file before reading it.
    pub fn add(&mut self, files: &[PathBuf]) {
        for file in files {
            self.0.entry(file.clone()).or_insert_with(|| stamp(file));
        }
    }

    /// Whether a file is among them, under any spelling.
    pub fn contains(&self, file: &Path) -> bool {
        let wanted = identity(file);
        self.0.keys().any(|watched| identity(watched) == wanted)
    }

    pub fn has_changed(&self) -> bool {
        self.0.iter().any(|(file, before)| stamp(file) != *before)
    }
}

//! The folder that `write … to` makes its files in. No name leads outside it, and none is used twice.

use super::Output;
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::interpret::{Folder, NewFile};
use rustc_hash::FxHashSet;
use std::hash::{BuildHasher, RandomState};
use std::path::{Component, Path, PathBuf};
use std::sync::{Mutex, PoisonError};

pub struct OutputFolder {
    root: PathBuf,
    /// The names that have been used, as 128-bit digests: a split may make millions of files.
    used: Mutex<FxHashSet<[u64; 2]>>,
    hashers: [RandomState; 2],
}

fn refusal(name: &str, reason: &str) -> Diagnostic {
    Diagnostic::error(Code::BadFileName, Place::Nowhere, format!("the file name {name:?} {reason}"))
}

impl OutputFolder {
    /// It is made when the first file is.
    pub fn new(root: &Path) -> Self {
        OutputFolder { root: root.to_owned(), used: Mutex::default(), hashers: Default::default() }
    }

    /// The path inside the folder, with no `.` or `..`.
    fn inside(&self, name: &str) -> Result<PathBuf, Diagnostic> {
        let outside = || {
            refusal(name, "leads outside the output folder")
                .with_help("a name is relative to --out-dir, or else the current folder")
        };
        let mut inner = PathBuf::new();
        for component in Path::new(name).components() {
            match component {
                Component::Normal(part) => inner.push(part),
                Component::CurDir => {}
                Component::ParentDir if inner.pop() => {}
                _ => return Err(outside()),
            }
        }
        let last = name.rsplit(std::path::is_separator).next().unwrap_or_default();
        if ["", ".", ".."].contains(&last) || name.contains('\0') {
            return Err(refusal(name, "names no file"));
        }
        // A symbolic link that is already there may lead anywhere.
        let stays = |link: &Path| {
            let (target, root) = (link.canonicalize(), self.root.canonicalize());
            target.is_ok_and(|target| root.is_ok_and(|root| target.starts_with(root)))
        };
        let paths = inner.ancestors().filter(|path| !path.as_os_str().is_empty()).map(|path| self.root.join(path));
        let stays_inside = paths.filter(|path| path.is_symlink()).all(|link| stays(&link));
        if stays_inside { Ok(inner) } else { Err(outside()) }
    }
}

impl Folder for OutputFolder {
    fn create(&self, name: &str) -> Result<Box<dyn NewFile>, Diagnostic> {
        let inner = self.inside(name)?;
        let digest = self.hashers.each_ref().map(|hasher| hasher.hash_one(&inner));
        if !self.used.lock().unwrap_or_else(PoisonError::into_inner).insert(digest) {
            return Err(refusal(name, "is used twice in this run"));
        }
        let path = self.root.join(inner);
        let made = path.parent().map_or(Ok(()), std::fs::create_dir_all);
        let created =
            made.map_err(|error| super::failure(&path.to_string_lossy(), &error)).and_then(|()| Output::create(&path));
        created.map(|output| Box::new(output) as Box<dyn NewFile>).map_err(|mut error| {
            error.place = Place::Nowhere;
            error
        })
    }
}

impl NewFile for Output {
    fn name(&self) -> &str {
        &self.name
    }

    fn commit(self: Box<Self>) -> Result<(), Diagnostic> {
        self.finish()
    }
}

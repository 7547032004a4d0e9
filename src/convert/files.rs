//! The files of one stream, which can be read more than once. A pipe is copied to a temporary file for that.

use super::source::is_archive;
use crate::alphabet::Format;
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::{self, Input, Limits};
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

pub struct Files {
    paths: Vec<PathBuf>,
    spool: Option<Spool>,
}

/// A copy with no name, so that nothing is left of it however the process ends.
struct Spool {
    name: String,
    file: Arc<Mutex<File>>,
}

/// One reading of a spool. Each has its own offset, since an earlier one may still be reading ahead.
struct Replay {
    file: Arc<Mutex<File>>,
    offset: u64,
}

impl Read for Replay {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(io::SeekFrom::Start(self.offset))?;
        let count = file.read(buffer)?;
        self.offset += count as u64;
        Ok(count)
    }
}

fn is_pipe(path: &Path) -> bool {
    path == Path::new("-") || path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir())
}

fn unspooled(name: &str, error: io::Error) -> Diagnostic {
    let message = format!("cannot keep a copy of {name} in {}: {error}", std::env::temp_dir().display());
    Diagnostic::usage(Code::UnwritableFile, Place::File(name.to_owned()), message)
        .with_help("TMPDIR names another folder")
}

impl Files {
    /// Files that are read only once. There is at least one.
    pub fn once(paths: Vec<PathBuf>) -> Files {
        Files { paths, spool: None }
    }

    pub fn again(paths: Vec<PathBuf>) -> Result<Files, Diagnostic> {
        match &paths[..] {
            [only] if only == Path::new("-") => Files::spooled(only, "<stdin>", io::stdin()),
            [only] if is_pipe(only) => Files::spooled(only, &only.to_string_lossy(), stream::open(only)?),
            _ if paths.iter().any(|path| is_pipe(path)) => Err(Diagnostic::usage(
                Code::WrongCall,
                Place::Nowhere,
                "a pipe must be the only input here, since it is read twice",
            )),
            _ => Ok(Files::once(paths)),
        }
    }

    pub fn spooled(path: &Path, name: &str, mut bytes: impl Read) -> Result<Files, Diagnostic> {
        let mut file = tempfile::tempfile().map_err(|error| unspooled(name, error))?;
        io::copy(&mut bytes, &mut file).map_err(|error| unspooled(name, error))?;
        Ok(Files {
            paths: vec![path.to_owned()],
            spool: Some(Spool { name: name.to_owned(), file: Arc::new(file.into()) }),
        })
    }

    pub fn paths(&self) -> &[PathBuf] {
        &self.paths
    }

    /// Whether a program could import the first document's DOCTYPE.
    pub fn can_be_imported(&self) -> bool {
        self.paths[0].is_file() && !is_archive(&self.paths[0])
    }

    pub fn open(&self, format: Format, limits: &Limits) -> Result<Input, Diagnostic> {
        match &self.spool {
            Some(Spool { name, file }) => Ok(Input::new(name, Replay { file: file.clone(), offset: 0 })),
            None => stream::open_all(&self.paths, format, limits),
        }
    }
}

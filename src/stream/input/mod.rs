//! Where bytes come from: a file, a pipe, memory or an archive's member, decompressed if its first bytes say so.

mod ahead;
mod archive;
#[cfg(feature = "bzip2")]
mod blocks;
mod compression;
mod documents;
mod frames;
mod members;
#[cfg(test)]
mod tests;

pub use ahead::decompress_on;
pub use documents::{Documents, open_all};

use crate::diagnostic::{Code, Diagnostic, Place};
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

type Bytes = Box<dyn Read + Send>;

/// A named source of bytes. Nothing is read from it until it is first asked.
pub struct Input {
    /// What messages call it.
    pub name: String,
    /// The file that relative references start from.
    pub base: Option<PathBuf>,
    /// Its length before decompression, with that of the documents after it, where that is known.
    pub size: Option<u64>,
    bytes: Bytes,
    bytes_read: Arc<AtomicU64>,
    recognised: bool,
    rest: Documents,
}

/// Opens a file, or standard input for `-`. See [`open_all`] for one that may be an archive.
pub fn open(path: &Path) -> Result<Input, Diagnostic> {
    open_counting(path, Arc::default())
}

fn open_counting(path: &Path, bytes_read: Arc<AtomicU64>) -> Result<Input, Diagnostic> {
    if path == Path::new("-") {
        return Ok(Input::counting("<stdin>".into(), io::stdin(), bytes_read));
    }
    let file = File::open(path).map_err(|error| unreadable(path, &error))?;
    let size = size_of(path, file.metadata())?;
    Ok(Input { base: Some(path.to_owned()), size, ..Input::counting(path.display().to_string(), file, bytes_read) })
}

/// The length of a regular file. A folder is an error.
fn size_of(path: &Path, metadata: io::Result<std::fs::Metadata>) -> Result<Option<u64>, Diagnostic> {
    match metadata {
        Ok(metadata) if metadata.is_dir() => Err(unreadable(path, &io::ErrorKind::IsADirectory.into())),
        Ok(metadata) => Ok(metadata.is_file().then_some(metadata.len())),
        Err(error) => Err(unreadable(path, &error)),
    }
}

fn unreadable(path: &Path, error: &io::Error) -> Diagnostic {
    let name = path.display().to_string();
    Diagnostic::usage(Code::UnreadableFile, Place::File(name.clone()), format!("cannot read {name}: {error}"))
}

impl Input {
    pub fn new(name: impl Into<String>, bytes: impl Read + Send + 'static) -> Self {
        Input::counting(name.into(), bytes, Arc::default())
    }

    fn counting(name: String, bytes: impl Read + Send + 'static, bytes_read: Arc<AtomicU64>) -> Self {
        let bytes = Box::new(Counted(bytes, Arc::clone(&bytes_read)));
        Input { recognised: false, ..Input::plain(name, bytes, bytes_read) }
    }

    /// Bytes that have been counted and decompressed already.
    fn plain(name: String, bytes: Bytes, bytes_read: Arc<AtomicU64>) -> Self {
        Input { name, base: None, size: None, bytes, bytes_read, recognised: true, rest: Documents::default() }
    }

    pub fn from_bytes(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        let bytes = bytes.into();
        Input { size: Some(bytes.len() as u64), ..Input::new(name, Cursor::new(bytes)) }
    }

    /// A live count of the bytes taken so far, before decompression.
    pub fn bytes_read(&self) -> Arc<AtomicU64> {
        Arc::clone(&self.bytes_read)
    }

    /// The documents that come after this one in its stream. A reader goes on to them when this one ends.
    pub fn take_rest(&mut self) -> Documents {
        std::mem::take(&mut self.rest)
    }

    fn take_bytes(&mut self) -> Bytes {
        std::mem::replace(&mut self.bytes, Box::new(io::empty()))
    }

    fn recognise(&mut self) -> io::Result<()> {
        if !self.recognised {
            self.bytes = compression::decompressed(self.take_bytes(), self.size)?;
            self.recognised = true;
        }
        Ok(())
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.recognise()?;
        self.bytes.read(buffer)
    }
}

/// The first bytes of a source, and then all of it again.
type Peeked<R> = io::Chain<Cursor<Vec<u8>>, R>;

/// Reads the first bytes. It waits for no more than it takes to tell, since a pipe may have no more for now.
fn peek<R: Read>(mut bytes: R, is_undecided: impl Fn(&[u8]) -> bool) -> io::Result<(Vec<u8>, Peeked<R>)> {
    let (mut head, mut block) = (Vec::new(), [0; 512]);
    while head.is_empty() || is_undecided(&head) {
        match bytes.read(&mut block) {
            Ok(0) => break,
            Ok(count) => head.extend_from_slice(&block[..count]),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok((head.clone(), Cursor::new(head).chain(bytes)))
}

/// Appends what one read gives, and says whether that is anything.
fn read_more(source: &mut Bytes, held: &mut Vec<u8>) -> io::Result<bool> {
    let mut block = [0; 32 << 10];
    loop {
        match source.read(&mut block) {
            Ok(count) => {
                held.extend_from_slice(&block[..count]);
                return Ok(count > 0);
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}

/// Takes a diagnostic through [`Read`].
#[derive(Debug)]
struct Refusal(Diagnostic);

impl std::fmt::Display for Refusal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Refusal {}

fn refusal(diagnostic: Diagnostic) -> io::Error {
    io::Error::other(Refusal(diagnostic))
}

/// What to report when reading an [`Input`] fails. It has no place unless it is about a whole file.
pub fn read_failure(error: io::Error) -> Diagnostic {
    match error.downcast::<Refusal>() {
        Ok(refusal) => refusal.0,
        Err(error) if error.raw_os_error().is_some() => {
            Diagnostic::usage(Code::UnreadableFile, Place::Nowhere, format!("cannot read the input: {error}"))
        }
        Err(error) => {
            let message = format!("the compressed input is damaged or cut short: {error}");
            Diagnostic::error(Code::DamagedArchive, Place::Nowhere, message)
        }
    }
}

struct Counted<R>(R, Arc<AtomicU64>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}

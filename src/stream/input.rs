//! Where bytes come from: a file, a pipe or memory, decompressed if its first bytes say so.

use crate::diagnostic::{Diagnostic, Place};
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

type Bytes = Box<dyn Read + Send>;
type Decompressor = fn(Bytes) -> io::Result<Bytes>;

/// Each of these reads to the end of the last member.
const DECOMPRESSORS: [(&[u8], Decompressor); 5] = [
    (b"\x1f\x8b", |bytes| Ok(Box::new(flate2::read::MultiGzDecoder::new(bytes)))),
    (b"BZh", |bytes| Ok(Box::new(bzip2::read::MultiBzDecoder::new(bytes)))),
    (b"\xfd7zXZ\0", |bytes| Ok(Box::new(liblzma::read::XzDecoder::new_multi_decoder(bytes)))),
    (b"\x28\xb5\x2f\xfd", |bytes| Ok(Box::new(zstd::Decoder::new(bytes)?))),
    // The skippable frame that parallel zstd writes first.
    (b"\x50\x2a\x4d\x18", |bytes| Ok(Box::new(zstd::Decoder::new(bytes)?))),
];

/// A named source of bytes. Nothing is read from it until it is first asked.
pub struct Input {
    /// What messages call it.
    pub name: String,
    /// The file that relative references start from.
    pub base: Option<PathBuf>,
    /// Its length before decompression, where that is known.
    pub size: Option<u64>,
    bytes: Bytes,
    bytes_read: Arc<AtomicU64>,
    recognised: bool,
}

/// Opens a file, or standard input for `-`.
pub fn open(path: &Path) -> Result<Input, Diagnostic> {
    if path == Path::new("-") {
        return Ok(Input::new("<stdin>", io::stdin()));
    }
    let name = path.display().to_string();
    let unreadable =
        |error| Diagnostic::usage("unreadable-file", Place::File(name.clone()), format!("cannot read {name}: {error}"));
    let file = File::open(path).map_err(unreadable)?;
    let metadata = file.metadata().map_err(unreadable)?;
    if metadata.is_dir() {
        return Err(unreadable(io::ErrorKind::IsADirectory.into()));
    }
    let size = metadata.is_file().then_some(metadata.len());
    Ok(Input { base: Some(path.to_owned()), size, ..Input::new(name, file) })
}

impl Input {
    pub fn new(name: impl Into<String>, bytes: impl Read + Send + 'static) -> Self {
        let bytes_read = Arc::new(AtomicU64::new(0));
        let bytes = Box::new(Counted(bytes, Arc::clone(&bytes_read)));
        Input { name: name.into(), base: None, size: None, bytes, bytes_read, recognised: false }
    }

    pub fn from_bytes(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        let bytes = bytes.into();
        Input { size: Some(bytes.len() as u64), ..Input::new(name, Cursor::new(bytes)) }
    }

    /// A live count of the bytes taken so far, before decompression.
    pub fn bytes_read(&self) -> Arc<AtomicU64> {
        Arc::clone(&self.bytes_read)
    }

    /// Reads no further than it takes to tell, since a pipe may have no more for now.
    fn recognise(&mut self) -> io::Result<()> {
        let mut head = Vec::new();
        while DECOMPRESSORS.iter().any(|(magic, _)| magic.len() > head.len() && magic.starts_with(&head)) {
            if self.bytes.by_ref().take(1).read_to_end(&mut head)? == 0 {
                break;
            }
        }
        let found = DECOMPRESSORS.iter().find(|(magic, _)| *magic == head);
        let rest = std::mem::replace(&mut self.bytes, Box::new(io::empty()));
        let whole = Box::new(Cursor::new(head).chain(rest));
        self.bytes = match found {
            Some((_, decompressor)) => decompressor(whole)?,
            None => whole,
        };
        self.recognised = true;
        Ok(())
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.recognised {
            self.recognise()?;
        }
        self.bytes.read(buffer)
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

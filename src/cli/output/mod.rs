//! Where results go. A regular file appears whole or not at all; anything else is written as it comes.

mod folder;
mod staged;

use std::fs::OpenOptions;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::diagnostic::{Code, Diagnostic, Place};
pub use folder::OutputFolder;
use staged::Staged;
pub use staged::remove_temporaries;

static PIPE_CLOSED: AtomicBool = AtomicBool::new(false);

/// Has a reader gone away? The failure to write that follows is then nobody's mistake.
pub fn pipe_closed() -> bool {
    PIPE_CLOSED.load(Ordering::Relaxed)
}

/// Writes to standard output.
pub fn print(content: impl AsRef<[u8]>) -> Result<(), Diagnostic> {
    write(Path::new("-"), content)
}

/// Writes a whole file.
pub fn write(path: &Path, content: impl AsRef<[u8]>) -> Result<(), Diagnostic> {
    let mut output = Output::create(path)?;
    output.write_all(content.as_ref()).map_err(|error| output.failure(&error))?;
    output.finish()
}

/// A buffered destination. Dropping it without [`Output::finish`] leaves a regular file as it was.
pub struct Output {
    name: String,
    writer: BufWriter<Encoder>,
    staged: Option<Staged>,
}

impl Output {
    /// `-` is standard output. The extensions `gz`, `bz2`, `zst` and `xz` compress.
    pub fn create(path: &Path) -> Result<Self, Diagnostic> {
        let name = if path == Path::new("-") { "<stdout>".to_owned() } else { path.display().to_string() };
        let opened = open(path).and_then(|(sink, staged)| Ok((Encoder::new(path, sink)?, staged)));
        let (encoder, staged) = opened.map_err(|error| failure(&name, &error))?;
        Ok(Output { name, writer: BufWriter::with_capacity(1 << 16, encoder), staged })
    }

    /// What to report when a write fails.
    pub fn failure(&self, error: &io::Error) -> Diagnostic {
        failure(&self.name, error)
    }

    /// Writes what is buffered and puts the file in its place.
    pub fn finish(self) -> Result<(), Diagnostic> {
        let Output { name, writer, staged } = self;
        let written = writer.into_inner().map_err(io::IntoInnerError::into_error).and_then(Encoder::finish);
        written.and_then(|()| staged.map_or(Ok(()), Staged::commit)).map_err(|error| failure(&name, &error))
    }
}

impl Write for Output {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.writer.write_all(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

fn failure(name: &str, error: &io::Error) -> Diagnostic {
    Diagnostic::usage(Code::UnwritableFile, Place::File(name.to_owned()), format!("cannot write `{name}`: {error}"))
}

fn open(path: &Path) -> io::Result<(Sink, Option<Staged>)> {
    if path == Path::new("-") {
        return Ok((Sink(Box::new(io::stdout())), None));
    }
    Ok(match Staged::beside(path)? {
        Some((file, staged)) => (Sink(Box::new(file)), Some(staged)),
        None => (Sink(Box::new(OpenOptions::new().append(true).open(path)?)), None),
    })
}

/// Notices when its reader has gone away.
struct Sink(Box<dyn Write + Send>);

fn notice_closed_pipe(error: &io::Error) {
    if error.kind() == io::ErrorKind::BrokenPipe {
        PIPE_CLOSED.store(true, Ordering::Relaxed);
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).inspect_err(notice_closed_pipe)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush().inspect_err(notice_closed_pipe)
    }
}

enum Encoder {
    Plain(Sink),
    Gzip(flate2::write::GzEncoder<Sink>),
    Bzip2(bzip2::write::BzEncoder<Sink>),
    Zstd(zstd::Encoder<'static, Sink>),
    Xz(liblzma::write::XzEncoder<Sink>),
}

impl Encoder {
    fn new(path: &Path, sink: Sink) -> io::Result<Self> {
        Ok(match path.extension().and_then(|extension| extension.to_str()) {
            Some("gz") => Encoder::Gzip(flate2::write::GzEncoder::new(sink, flate2::Compression::default())),
            Some("bz2") => Encoder::Bzip2(bzip2::write::BzEncoder::new(sink, bzip2::Compression::default())),
            Some("zst") => {
                let mut encoder = zstd::Encoder::new(sink, zstd::DEFAULT_COMPRESSION_LEVEL)?;
                encoder.include_checksum(true)?;
                Encoder::Zstd(encoder)
            }
            Some("xz") => Encoder::Xz(liblzma::write::XzEncoder::new(sink, 6)),
            _ => Encoder::Plain(sink),
        })
    }

    fn finish(self) -> io::Result<()> {
        let mut sink = match self {
            Encoder::Plain(sink) => sink,
            Encoder::Gzip(encoder) => encoder.finish()?,
            Encoder::Bzip2(encoder) => encoder.finish()?,
            Encoder::Zstd(encoder) => encoder.finish()?,
            Encoder::Xz(encoder) => encoder.finish()?,
        };
        sink.flush()
    }

    fn writer(&mut self) -> &mut dyn Write {
        match self {
            Encoder::Plain(sink) => sink,
            Encoder::Gzip(encoder) => encoder,
            Encoder::Bzip2(encoder) => encoder,
            Encoder::Zstd(encoder) => encoder,
            Encoder::Xz(encoder) => encoder,
        }
    }
}

impl Write for Encoder {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer().flush()
    }
}

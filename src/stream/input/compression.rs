//! Compressed bytes, recognised by how they start. Each decompressor reads to the end of the last member or frame.

use super::frames::Frames;
use super::{Bytes, ahead, peek};
use flate2::bufread::GzDecoder;
use std::io::{self, BufRead, BufReader, Read};

/// The largest window that `zstd --long` writes on this platform. Its memory is touched only as it fills.
const ZSTD_WINDOW_LOG: u32 = if usize::BITS < 64 { 30 } else { 31 };

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

const MAGIC: [(&[u8], Compression); 5] = [
    (b"\x1f\x8b", Compression::Gzip),
    (b"BZh", Compression::Bzip2),
    (b"\xfd7zXZ\0", Compression::Xz),
    (b"\x28\xb5\x2f\xfd", Compression::Zstd),
    // A skippable frame. The low half of its first byte is free.
    (b"\x50\x2a\x4d\x18", Compression::Zstd),
];

/// Whether `head` and `magic` agree as far as both go.
fn agrees(head: &[u8], magic: &[u8]) -> bool {
    let mask = |at: usize| if at == 0 && magic[0] == 0x50 { 0xF0 } else { 0xFF };
    head.iter().zip(magic).enumerate().all(|(at, (byte, wanted))| byte & mask(at) == *wanted)
}

impl Compression {
    pub fn of(head: &[u8]) -> Option<Compression> {
        MAGIC.iter().find(|(magic, _)| head.len() >= magic.len() && agrees(head, magic)).map(|(_, found)| *found)
    }

    pub fn is_undecided(head: &[u8]) -> bool {
        MAGIC.iter().any(|(magic, _)| head.len() < magic.len() && agrees(head, magic))
    }
}

/// What `bytes` stand for: themselves, unless they are compressed. `size` is known if they are no pipe's.
pub(super) fn decompressed(bytes: Bytes, size: Option<u64>) -> io::Result<Bytes> {
    let (head, bytes) = peek(bytes, Compression::is_undecided)?;
    let threads = ahead::threads();
    Ok(match Compression::of(&head) {
        #[cfg(feature = "bzip2")]
        Some(Compression::Bzip2) => Box::new(super::blocks::Blocks::new(Box::new(bytes), threads)),
        Some(framed @ (Compression::Gzip | Compression::Zstd)) if threads > 1 && size.is_some() => {
            Box::new(Frames::new(framed, Box::new(bytes), threads))
        }
        Some(compression) => Box::new(Decompressor::new(compression, bytes)?),
        None => Box::new(bytes),
    })
}

/// Decompresses on the thread that reads it, and so can borrow its source.
pub(super) enum Decompressor<R: Read> {
    Gzip(Gzip<R>),
    #[cfg(feature = "bzip2")]
    Bzip2(bzip2::read::MultiBzDecoder<R>),
    #[cfg(feature = "xz")]
    Xz(liblzma::read::XzDecoder<R>),
    #[cfg(feature = "zstd")]
    Zstd(zstd::Decoder<'static, BufReader<R>>),
}

impl<R: Read> Decompressor<R> {
    pub fn new(compression: Compression, bytes: R) -> io::Result<Self> {
        Ok(match compression {
            Compression::Gzip => Self::Gzip(Gzip(Some(GzDecoder::new(BufReader::with_capacity(32 << 10, bytes))))),
            #[cfg(feature = "bzip2")]
            Compression::Bzip2 => Self::Bzip2(bzip2::read::MultiBzDecoder::new(bytes)),
            #[cfg(feature = "xz")]
            Compression::Xz => Self::Xz(liblzma::read::XzDecoder::new_multi_decoder(bytes)),
            #[cfg(feature = "zstd")]
            Compression::Zstd => {
                let mut decoder = zstd::Decoder::new(bytes)?;
                decoder.window_log_max(ZSTD_WINDOW_LOG)?;
                Self::Zstd(decoder)
            }
            #[cfg(not(all(feature = "bzip2", feature = "xz", feature = "zstd")))]
            left_out => {
                use crate::diagnostic::{Code, Diagnostic, Place};
                let feature = format!("{left_out:?}").to_lowercase();
                let message = format!("this build cannot read {feature}: it lacks the Cargo feature of that name");
                return Err(super::refusal(Diagnostic::limit(Code::Unsupported, Place::Nowhere, message)));
            }
        })
    }
}

impl<R: Read> Read for Decompressor<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Gzip(decoder) => decoder.read(buffer),
            #[cfg(feature = "bzip2")]
            Self::Bzip2(decoder) => decoder.read(buffer),
            #[cfg(feature = "xz")]
            Self::Xz(decoder) => decoder.read(buffer),
            #[cfg(feature = "zstd")]
            Self::Zstd(decoder) => decoder.read(buffer),
        }
    }
}

/// Members of gzip in a row. Zeros may follow one, as they do where a file was padded to a whole block.
pub(super) struct Gzip<R>(Option<GzDecoder<BufReader<R>>>);

impl<R: Read> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let has_more = skip_zeros(member.get_mut())?;
            self.0 = self.0.take().filter(|_| has_more).map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}

/// Tells whether anything follows the zeros.
fn skip_zeros(bytes: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let held = bytes.fill_buf()?;
        let zeros = held.iter().take_while(|byte| **byte == 0).count();
        if zeros == 0 {
            return Ok(!held.is_empty());
        }
        bytes.consume(zeros);
    }
}

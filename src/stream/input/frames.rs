//! Files of many gzip members or zstd frames, such as `bgzip` writes, a run of them at a time so that the runs can
//! be decompressed at once.
//!
//! A cut is a guess, by the bytes that a member starts with, and it was right if the part before it decodes to its
//! end. From the first part that does not, or is too large, the file is decompressed in the usual way.

use super::ahead::{Ahead, Cutter};
use super::compression::{Compression, Decompressor};
use super::{Bytes, read_more};
use std::io::{self, Cursor, Read};

/// The sizes of a part: as it is, and decoded.
const SHORTEST: usize = 64 << 10;
const LONGEST: usize = 1 << 20;
const MOST_DECODED: u64 = 4 << 20;

struct Starts {
    compression: Compression,
    source: Bytes,
    held: Vec<u8>,
}

struct Part {
    compression: Compression,
    bytes: Vec<u8>,
    /// Something that looks like a member follows it.
    is_cut: bool,
    decoded: Option<Vec<u8>>,
}

impl Cutter for Starts {
    type Part = Part;
    type Decoded = Part;

    fn cut(&mut self) -> io::Result<Option<Part>> {
        let start: &[u8] = if self.compression == Compression::Gzip { b"\x1f\x8b\x08" } else { b"\x28\xb5\x2f\xfd" };
        let mut from = SHORTEST;
        let cut = loop {
            let found = self.held.get(from..).and_then(|rest| memchr::memmem::find(rest, start));
            if let Some(offset) = found {
                break Some(from + offset);
            }
            from = from.max(self.held.len().saturating_sub(start.len()));
            if self.held.len() > LONGEST || !read_more(&mut self.source, &mut self.held)? {
                break None;
            }
        };
        let bytes = Vec::from_iter(self.held.drain(..cut.unwrap_or(self.held.len())));
        let part = Part { compression: self.compression, bytes, is_cut: cut.is_some(), decoded: None };
        Ok(Some(part).filter(|part| !part.bytes.is_empty()))
    }

    fn decode(part: Part) -> Part {
        let decode = || {
            let mut decoded = Vec::new();
            let decompressor = Decompressor::new(part.compression, &part.bytes[..]).ok()?;
            let length = decompressor.take(MOST_DECODED).read_to_end(&mut decoded).ok()?;
            ((length as u64) < MOST_DECODED).then_some(decoded)
        };
        Part { decoded: if part.is_cut { decode() } else { None }, ..part }
    }
}

/// The bytes of the parts that are left, as they are in the file.
struct Undecoded {
    part: Cursor<Vec<u8>>,
    parts: Ahead<Starts>,
}

impl Read for Undecoded {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.part.position() == self.part.get_ref().len() as u64 {
            self.part = Cursor::new(self.parts.next()?.map(|part| part.bytes).unwrap_or_default());
        }
        self.part.read(buffer)
    }
}

pub(super) struct Frames {
    /// `None` once `content` is all the rest.
    parts: Option<Ahead<Starts>>,
    threads: usize,
    content: Bytes,
}

impl Frames {
    /// It waits for a whole part, so `source` should be a file, not a pipe.
    pub fn new(compression: Compression, source: Bytes, threads: usize) -> Self {
        let parts = Some(Ahead::new(Starts { compression, source, held: Vec::new() }));
        Frames { parts, threads, content: Box::new(io::empty()) }
    }

    fn next_part(&mut self) -> io::Result<bool> {
        let Some(mut parts) = self.parts.take() else { return Ok(false) };
        let Some(Part { compression, bytes, decoded, .. }) = parts.next()? else { return Ok(false) };
        self.content = match decoded {
            Some(decoded) => {
                parts.spread(self.threads);
                self.parts = Some(parts);
                Box::new(Cursor::new(decoded))
            }
            None => Box::new(Decompressor::new(compression, Undecoded { part: Cursor::new(bytes), parts })?),
        };
        Ok(true)
    }
}

impl Read for Frames {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.content.read(buffer)?;
            if count > 0 || buffer.is_empty() || !self.next_part()? {
                return Ok(count);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn packed(compression: Compression, bytes: &[u8]) -> Vec<u8> {
        let mut packed = Vec::new();
        match compression {
            Compression::Gzip => {
                flate2::read::GzEncoder::new(bytes, flate2::Compression::none()).read_to_end(&mut packed)
            }
            _ => zstd::stream::read::Encoder::new(bytes, 1).unwrap().read_to_end(&mut packed),
        }
        .unwrap();
        packed
    }

    /// Random bytes are stored as they are, so the start of a member among them misleads the cutter.
    #[test]
    fn parts_give_what_one_decompressor_does() {
        let mut random = fastrand::Rng::with_seed(1);
        for (compression, misleads) in
            [Compression::Gzip, Compression::Zstd].into_iter().flat_map(|it| [(it, false), (it, true)])
        {
            let mut whole = Vec::from_iter((0..600_000).map(|_| random.u8(..)));
            for at in (300_000..whole.len()).step_by(5000).filter(|_| misleads) {
                whole[at..at + 4].copy_from_slice(&packed(compression, b"")[..4]);
            }
            let file = Vec::from_iter(whole.chunks(30_000).flat_map(|member| packed(compression, member)));
            for (length, is_whole) in [(file.len(), true), (file.len() - 3, false)] {
                let (mut bytes, source) = (Vec::new(), Box::new(Cursor::new(file[..length].to_vec())));
                let outcome = Frames::new(compression, source, 3).read_to_end(&mut bytes);
                assert_eq!(outcome.is_ok(), is_whole);
                assert!(whole.starts_with(&bytes) && bytes.len() >= if is_whole { whole.len() } else { 570_000 });
            }
        }
    }
}

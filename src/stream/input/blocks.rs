//! bzip2, a block at a time, so that blocks can be decompressed at once.
//!
//! A block starts at any bit, with 48 bits that mark it, and is made a stream of its own to be decoded. A mark can
//! also occur inside a block by chance. Then the block's first part fails before it has given a byte, and is joined
//! to the next.

use super::Bytes;
use super::ahead::{Ahead, Cutter};
use bzip2::bufread::BzDecoder;
use std::io::{self, Cursor, Read};

const BLOCK_MARK: u64 = 0x3141_5926_5359;
const END_MARK: u64 = 0x1772_4538_5090;
const MARK_BITS: usize = 48;
const CHECKSUM_BITS: usize = 32;

/// No block takes more bytes: it has 900,000 symbols of at most 20 bits.
const LONGEST_BLOCK: usize = 2_300_000;

/// A block of long runs expands to 45 MB. What is beyond this is decoded only as it is read.
const MOST_DECODED: u64 = 2 << 20;

/// For the second and third byte that a mark touches: with which shifts of a mark each value goes.
const SIGNS: [[u16; 256]; 2] = {
    let (mut signs, mut case) = ([[0; 256]; 2], 0);
    while case < 16 {
        let shifted = (if case < 8 { BLOCK_MARK } else { END_MARK }) << (16 - case % 8);
        signs[0][(shifted >> 48) as u8 as usize] |= 1 << case;
        signs[1][(shifted >> 40) as u8 as usize] |= 1 << case;
        case += 1;
    }
    signs
};

/// The `count` bits from bit `at`, at most 56. Those past the end are zeros.
fn bits_at(bytes: &[u8], at: usize, count: usize) -> u64 {
    let word = (0..8).fold(0, |word, offset| word << 8 | u64::from(bytes.get(at / 8 + offset).copied().unwrap_or(0)));
    word << (at % 8) >> (64 - count)
}

/// The first mark from bit `from` on that is all there.
fn find_mark(bytes: &[u8], from: usize) -> Option<usize> {
    let is_likely = |(_, three): &(usize, &[u8])| SIGNS[0][three[1] as usize] & SIGNS[1][three[2] as usize] != 0;
    let is_mark = |at: &usize| {
        (from..=(8 * bytes.len()).saturating_sub(MARK_BITS)).contains(at)
            && matches!(bits_at(bytes, *at, MARK_BITS), BLOCK_MARK | END_MARK)
    };
    let mut likely = bytes.windows(3).enumerate().skip(from / 8).filter(is_likely);
    likely.find_map(|(byte, _)| (8 * byte..8 * byte + 8).find(is_mark))
}

/// The bits from one mark to the next, or to the end, in the bytes that hold them.
#[derive(Clone)]
struct Part {
    bytes: Vec<u8>,
    start: usize,
    end: usize,
}

impl Part {
    fn mark(&self) -> u64 {
        bits_at(&self.bytes, self.start, MARK_BITS)
    }

    fn checksum(&self) -> u32 {
        bits_at(&self.bytes, self.start + MARK_BITS, CHECKSUM_BITS) as u32
    }

    fn join(&mut self, next: Part) {
        self.bytes.truncate(self.end / 8);
        self.end = 8 * self.bytes.len() + next.end;
        self.bytes.extend(next.bytes);
    }

    /// A stream with this block alone, whose checksum is then the stream's too.
    fn as_stream(&self) -> Vec<u8> {
        let (whole, spare) = ((self.end - self.start) / 8, (self.end - self.start) % 8);
        let mut stream = Vec::with_capacity(whole + 16);
        stream.extend(b"BZh9");
        let shifted = |pair: &[u8]| (u16::from_be_bytes([pair[0], pair[1]]) << self.start >> 8) as u8;
        stream.extend(self.bytes.windows(2).take(whole.saturating_sub(1)).map(shifted));
        let last = u128::from(bits_at(&self.bytes, self.start + 8 * whole.saturating_sub(1), 8 + spare));
        let tail = (last << MARK_BITS | u128::from(END_MARK)) << CHECKSUM_BITS | u128::from(self.checksum());
        let tail_bits = 8 + spare + MARK_BITS + CHECKSUM_BITS;
        stream.extend(&(tail << (128 - tail_bits)).to_be_bytes()[..tail_bits.div_ceil(8)]);
        stream
    }

    /// For the end of a stream: whether nothing follows it but the header of another.
    fn is_whole_end(&self) -> bool {
        let after = (self.start + MARK_BITS + CHECKSUM_BITS).div_ceil(8);
        self.end.is_multiple_of(8)
            && self.bytes.get(after..self.end / 8).is_some_and(|it| it.is_empty() || is_header(it))
    }
}

fn is_header(bytes: &[u8]) -> bool {
    matches!(bytes, [b'B', b'Z', b'h', b'1'..=b'9'])
}

fn damaged(why: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, format!("bzip2: {why}"))
}

struct Marks {
    source: Bytes,
    held: Vec<u8>,
    /// The bit of `held` at which the next part starts. `None` before the first header.
    start: Option<usize>,
}

impl Marks {
    fn read_more(&mut self) -> io::Result<bool> {
        super::read_more(&mut self.source, &mut self.held)
    }
}

/// A part, and what it stands for if it is a block that can be decoded.
struct Decoded {
    part: Part,
    content: Option<Bytes>,
}

impl Cutter for Marks {
    type Part = Part;
    type Decoded = Decoded;

    fn cut(&mut self) -> io::Result<Option<Part>> {
        if self.start.is_none() {
            while self.held.len() < 4 && self.read_more()? {}
            self.held.get(..4).filter(|head| is_header(head)).ok_or_else(|| damaged("the header is invalid"))?;
            self.held.drain(..4);
        }
        let start = *self.start.get_or_insert(0);
        let mut from = start + MARK_BITS;
        let end = loop {
            if let Some(end) = find_mark(&self.held, from) {
                break end;
            }
            from = from.max((8 * self.held.len()).saturating_sub(MARK_BITS));
            if self.held.len() > LONGEST_BLOCK || !self.read_more()? {
                break 8 * self.held.len();
            }
        };
        let bytes = self.held[..end.div_ceil(8)].to_vec();
        self.held.drain(..end / 8);
        self.start = Some(end % 8);
        Ok((!bytes.is_empty()).then_some(Part { bytes, start, end }))
    }

    fn decode(part: Part) -> Decoded {
        let decode = || {
            let (mut decoder, mut head) = (BzDecoder::new(Cursor::new(part.as_stream())), Vec::with_capacity(1 << 20));
            decoder.by_ref().take(MOST_DECODED).read_to_end(&mut head).ok()?;
            let is_all = (head.len() as u64) < MOST_DECODED;
            Some(if is_all { Box::new(Cursor::new(head)) as Bytes } else { Box::new(Cursor::new(head).chain(decoder)) })
        };
        Decoded { content: if part.mark() == BLOCK_MARK { decode() } else { None }, part }
    }
}

/// Any number of streams in a row.
pub(super) struct Blocks {
    parts: Ahead<Marks>,
    threads: usize,
    content: Bytes,
    /// That of the stream so far. `None` after its end.
    checksum: Option<u32>,
}

impl Blocks {
    pub fn new(source: Bytes, threads: usize) -> Self {
        let parts = Ahead::new(Marks { source, held: Vec::new(), start: None });
        Blocks { parts, threads, content: Box::new(io::empty()), checksum: Some(0) }
    }

    /// Moves on to the next block, if there is one.
    fn next_block(&mut self) -> io::Result<bool> {
        let cut_short = || damaged("a block is invalid or incomplete");
        while let Some(Decoded { mut part, mut content }) = self.parts.next()? {
            if part.mark() == END_MARK && part.is_whole_end() {
                let has_next = part.end >= part.start + MARK_BITS + CHECKSUM_BITS + 8;
                if std::mem::replace(&mut self.checksum, has_next.then_some(0)) != Some(part.checksum()) {
                    return Err(damaged("a stream has the wrong checksum"));
                }
                continue;
            }
            // Two marks by chance in one block are rarer than a fault that its checksum misses.
            if content.is_none() {
                part.join(self.parts.next()?.ok_or_else(cut_short)?.part);
                content = Marks::decode(part.clone()).content;
            }
            self.content = content.ok_or_else(cut_short)?;
            let checksum = self.checksum.ok_or_else(|| damaged("a stream has no header"))?;
            self.checksum = Some(checksum.rotate_left(1) ^ part.checksum());
            return Ok(true);
        }
        self.checksum.map_or(Ok(false), |_| Err(cut_short()))
    }
}

impl Read for Blocks {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.parts.spread(self.threads);
        loop {
            let count = self.content.read(buffer)?;
            if count > 0 || buffer.is_empty() || !self.next_block()? {
                return Ok(count);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use fastrand::Rng;

    fn packed(bytes: &[u8]) -> Vec<u8> {
        let mut packed = Vec::new();
        bzip2::read::BzEncoder::new(bytes, bzip2::Compression::fast()).read_to_end(&mut packed).unwrap();
        packed
    }

    fn unpacked(packed: &[u8], threads: usize) -> (Vec<u8>, bool) {
        let mut bytes = Vec::new();
        let outcome = Blocks::new(Box::new(Cursor::new(packed.to_vec())), threads).read_to_end(&mut bytes);
        (bytes, outcome.is_ok())
    }

    #[test]
    fn blocks_give_the_bytes_of_their_streams_or_an_error() {
        let mut random = Rng::with_seed(1);
        let letters = Vec::from_iter((0..330_000).map(|_| random.u8(b'a'..b'f')));
        let streams = [&letters[..], b"", &[b'x'; 3 << 20], b"end"];
        let (whole, file) = (streams.concat(), streams.map(packed).concat());
        for threads in [1, 3] {
            assert!(unpacked(&file, threads) == (whole.clone(), true));
        }
        for round in 0..12 {
            let (mut damaged, at) = (file.clone(), random.usize(4..file.len() - 200));
            match round % 3 {
                0 => damaged[at] ^= 1 << random.u8(..8),
                1 => damaged.truncate(at),
                _ => damaged.truncate(file.len() - round),
            }
            let (bytes, is_whole) = unpacked(&damaged, 1);
            assert!(!is_whole && whole.starts_with(&bytes), "{round}");
            assert!(unpacked(&damaged, 3) == (bytes, false), "{round}");
        }
    }

    /// A block lists the bytes that it uses as bits, 16 for each 16 values, and so these spell a mark.
    #[test]
    fn a_mark_inside_a_block_is_passed() {
        let used = Vec::from_iter((0..48u8).filter(|byte| BLOCK_MARK >> (47 - byte) & 1 == 1));
        let file = packed(&used);
        assert!(find_mark(&file, 33).is_some_and(|at| bits_at(&file, at, MARK_BITS) == BLOCK_MARK));
        assert_eq!(unpacked(&file, 2), (used, true));
    }
}

//! Looks for bytes eight at a time. Most texts are short, and for them a vector search costs more to start than it saves.
//!
//! Each test gives the high bit of the bytes that pass it, and is exact up to the first of them.

const ONES: u64 = u64::MAX / 255;
const HIGH: u64 = ONES << 7;

/// Stands for the bytes after a text. No UTF-8 has them, so no test asks for them.
const FILLER: u64 = u64::MAX;

#[inline(always)]
pub fn equal(word: u64, byte: u8) -> u64 {
    below(word ^ (ONES * u64::from(byte)), 1)
}

/// For a `limit` of at most 128.
#[inline(always)]
pub fn below(word: u64, limit: u8) -> u64 {
    word.wrapping_sub(ONES * u64::from(limit)) & !word & HIGH
}

/// `<` or `>`, which differ in one bit.
#[inline(always)]
pub fn angle(word: u64) -> u64 {
    equal(word | (ONES * 2), b'>')
}

#[inline(always)]
pub fn word_at(bytes: &[u8], at: usize) -> Option<u64> {
    Some(u64::from_le_bytes(*bytes.get(at..at.wrapping_add(8))?.first_chunk()?))
}

/// The first byte that passes a test.
#[inline(always)]
pub fn find(text: &str, test: impl Fn(u64) -> u64) -> Option<usize> {
    let (words, rest) = text.as_bytes().as_chunks();
    let first =
        |word: u64| Some(test(word)).filter(|found| *found != 0).map(|found| found.trailing_zeros() as usize / 8);
    for (index, word) in words.iter().enumerate() {
        if let Some(at) = first(u64::from_le_bytes(*word)) {
            return Some(8 * index + at);
        }
    }
    let last = rest.iter().rev().fold(FILLER, |word, byte| word << 8 | u64::from(*byte));
    first(last).map(|at| 8 * words.len() + at)
}

/// Whether any byte passes a test.
#[inline(always)]
pub fn any(text: &str, test: impl Fn(u64) -> u64) -> bool {
    let bytes = text.as_bytes();
    let last = match (bytes.last_chunk(), bytes.first_chunk::<4>().zip(bytes.last_chunk::<4>())) {
        (Some(last), _) => u64::from_le_bytes(*last),
        (_, Some((head, tail))) => u64::from(u32::from_le_bytes(*head)) << 32 | u64::from(u32::from_le_bytes(*tail)),
        _ => bytes.iter().fold(FILLER, |word, byte| word << 8 | u64::from(*byte)),
    };
    bytes.as_chunks().0.iter().fold(test(last), |found, word| found | test(u64::from_le_bytes(*word))) != 0
}

/// What a JSON string cannot hold as it is.
#[inline(always)]
pub fn json_special(word: u64) -> u64 {
    below(word, b' ') | equal(word, b'"') | equal(word, b'\\')
}

#[test]
fn a_byte_is_found_wherever_it_is() {
    for length in 0..20 {
        assert!(!any(&"é".repeat(length), json_special));
        for (at, special) in (0..length).flat_map(|at| ["\"", "\\", "\u{1f}"].map(|special| (at, special))) {
            let text = ["x".repeat(at), special.into(), " ".repeat(length - at - 1)].concat();
            assert_eq!((any(&text, json_special), find(&text, json_special)), (true, Some(at)));
        }
    }
}

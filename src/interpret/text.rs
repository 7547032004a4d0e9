//! Text values. A short one is held inline, and a longer one in a buffer that an earlier text has given back, so
//! that reading either allocates nothing.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::rc::Rc;

const INLINE: usize = 22;

/// Buffers are kept in sizes of 2⁰ to 2¹⁴ bytes, and so many of each size.
const SIZES: usize = 15;
const KEPT: usize = 32;

thread_local! {
    /// The buffers at index `n` hold at least 2ⁿ bytes. Sorting them keeps a short text from holding on to a large one.
    static SPARE: RefCell<[Vec<Rc<String>>; SIZES]> = const { RefCell::new([const { Vec::new() }; SIZES]) };
}

/// An immutable string that is cheap to clone.
#[derive(Clone)]
pub struct Text(Storage);

#[derive(Clone)]
enum Storage {
    /// The first `length` bytes are whole strings, end to end.
    Inline {
        length: u8,
        bytes: [u8; INLINE],
    },
    Shared(Buffer),
}

#[derive(Clone)]
struct Buffer(Rc<String>);

impl Buffer {
    /// An empty buffer that nothing else holds.
    #[inline]
    fn with_room(length: usize) -> Self {
        let size = length.next_power_of_two().ilog2() as usize;
        let spare = SPARE.with_borrow_mut(|spare| spare.get_mut(size).and_then(Vec::pop));
        Buffer(spare.unwrap_or_else(|| String::with_capacity(if size < SIZES { 1 << size } else { length }).into()))
    }

    #[inline(always)]
    fn extend<'a>(&mut self, parts: impl IntoIterator<Item = &'a str>) {
        let string = Rc::make_mut(&mut self.0);
        for part in parts {
            match *part.as_bytes() {
                [only] => string.push(char::from(only & 0x7F)),
                _ => string.push_str(part),
            }
        }
    }

    fn give_back(&mut self) {
        let Some(string) = Rc::get_mut(&mut self.0) else { return };
        string.clear();
        let size = string.capacity().max(1).ilog2() as usize;
        // A thread that is ending has nowhere to keep it.
        _ = SPARE.try_with(|spare| {
            if let Some(kept) = spare.borrow_mut().get_mut(size).filter(|kept| kept.len() < KEPT) {
                kept.push(self.0.clone());
            }
        });
    }
}

impl Drop for Buffer {
    #[inline]
    fn drop(&mut self) {
        if Rc::strong_count(&self.0) == 1 {
            self.give_back();
        }
    }
}

impl Text {
    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        match &self.0 {
            Storage::Inline { length, bytes } => &bytes[..usize::from(*length).min(INLINE)],
            Storage::Shared(buffer) => buffer.0.as_bytes(),
        }
    }

    #[inline]
    pub fn is_inline(&self) -> bool {
        matches!(self.0, Storage::Inline { .. })
    }

    /// With parts appended that have `added` bytes in all. That is done in place where nothing else holds the text,
    /// so that building one in a loop takes linear time.
    #[inline(always)]
    pub fn extended<'a>(mut self, added: usize, parts: impl IntoIterator<Item = &'a str>) -> Self {
        match &mut self.0 {
            Storage::Shared(buffer) => buffer.extend(parts),
            Storage::Inline { length, bytes } if usize::from(*length) + added <= INLINE => {
                for part in parts {
                    copy_short(&mut bytes[usize::from(*length)..], part.as_bytes());
                    *length += part.len() as u8;
                }
            }
            Storage::Inline { .. } => {
                let mut buffer = Buffer::with_room(self.len() + added);
                if !self.is_empty() {
                    buffer.extend([&*self]);
                }
                buffer.extend(parts);
                return Text(Storage::Shared(buffer));
            }
        }
        self
    }
}

/// Copies to the start of `to`. Quotes and separators are mostly one byte, which is not worth a call.
#[inline(always)]
fn copy_short(to: &mut [u8], from: &[u8]) {
    match *from {
        [only] => to[0] = only,
        _ => to[..from.len()].copy_from_slice(from),
    }
}

impl Default for Text {
    #[inline]
    fn default() -> Self {
        Text(Storage::Inline { length: 0, bytes: [0; INLINE] })
    }
}

impl Deref for Text {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        // SAFETY: a buffer is a `String`, and only whole `str`s are ever put inline. Validating them again took 6% of
        // the instructions of the benchmark's `bibliography lines`.
        unsafe { str::from_utf8_unchecked(self.as_bytes()) }
    }
}

impl From<&str> for Text {
    #[inline]
    fn from(text: &str) -> Self {
        if text.len() > INLINE {
            let mut buffer = Buffer::with_room(text.len());
            buffer.extend([text]);
            return Text(Storage::Shared(buffer));
        }
        let mut bytes = [0; INLINE];
        bytes[..text.len()].copy_from_slice(text.as_bytes());
        Text(Storage::Inline { length: text.len() as u8, bytes })
    }
}

impl From<String> for Text {
    fn from(text: String) -> Self {
        if text.len() >> SIZES > 0 { Text(Storage::Shared(Buffer(text.into()))) } else { text.as_str().into() }
    }
}

impl PartialEq for Text {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.as_bytes() == other.as_bytes()
    }
}

impl Eq for Text {}

impl Ord for Text {
    fn cmp(&self, other: &Self) -> Ordering {
        self.as_bytes().cmp(other.as_bytes())
    }
}

impl PartialOrd for Text {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Text {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.as_bytes().hash(state);
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&**self, f)
    }
}

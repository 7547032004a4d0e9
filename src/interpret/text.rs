//! Text values. Most are short, and those are held inline so that reading one allocates nothing.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::rc::Rc;

const INLINE: usize = 22;

/// An immutable string that is cheap to clone.
#[derive(Clone)]
pub struct Text(Storage);

#[derive(Clone)]
enum Storage {
    Inline { length: u8, bytes: [u8; INLINE] },
    Shared(Rc<String>),
}

impl Text {
    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        match &self.0 {
            Storage::Inline { length, bytes } => &bytes[..usize::from(*length)],
            Storage::Shared(text) => text.as_bytes(),
        }
    }

    /// Appends in place where nothing else holds the text, so that building one in a loop takes linear time.
    pub fn push_str(&mut self, tail: &str) {
        match &mut self.0 {
            Storage::Shared(text) => Rc::make_mut(text).push_str(tail),
            Storage::Inline { length, bytes } if usize::from(*length) + tail.len() <= INLINE => {
                bytes[usize::from(*length)..][..tail.len()].copy_from_slice(tail.as_bytes());
                *length += tail.len() as u8;
            }
            Storage::Inline { .. } => *self = [self, tail].concat().into(),
        }
    }
}

impl Default for Text {
    fn default() -> Self {
        Text(Storage::Inline { length: 0, bytes: [0; INLINE] })
    }
}

impl Deref for Text {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        match &self.0 {
            Storage::Inline { .. } => str::from_utf8(self.as_bytes()).expect("only whole strings are stored"),
            Storage::Shared(text) => text,
        }
    }
}

impl From<&str> for Text {
    #[inline]
    fn from(text: &str) -> Self {
        if text.len() > INLINE {
            return Text(Storage::Shared(Rc::new(text.to_owned())));
        }
        let mut bytes = [0; INLINE];
        bytes[..text.len()].copy_from_slice(text.as_bytes());
        Text(Storage::Inline { length: text.len() as u8, bytes })
    }
}

impl From<String> for Text {
    fn from(text: String) -> Self {
        if text.len() > INLINE { Text(Storage::Shared(Rc::new(text))) } else { text.as_str().into() }
    }
}

impl PartialEq for Text {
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
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.as_bytes().hash(state);
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&**self, f)
    }
}

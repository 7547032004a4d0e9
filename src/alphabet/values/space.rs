//! XML's white space in values.

use std::borrow::Cow;

#[inline]
pub fn is_space(character: char) -> bool {
    matches!(character, ' ' | '\t' | '\n' | '\r')
}

/// Whether a text holds nothing but white space.
#[inline]
pub fn is_blank(text: &str) -> bool {
    text.bytes().all(|byte| is_space(byte.into()))
}

/// The stretches between white space.
pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(is_space).filter(|word| !word.is_empty())
}

/// The words of a text, with one space between each two.
#[inline]
pub fn collapse(text: &str) -> Cow<'_, str> {
    if text.bytes().all(|byte| byte > b' ') {
        return text.into();
    }
    let text = text.trim_matches(is_space);
    if text.contains(['\t', '\n', '\r']) || text.contains("  ") {
        return words(text).collect::<Vec<_>>().join(" ").into();
    }
    text.into()
}

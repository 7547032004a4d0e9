//! The patterns of the built-in types, matched by hand because nearly every document meets them.

use crate::stream::xml::chars::{is_name, is_name_char, is_name_start, is_name_token};
use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// Among decimals, those with no point.
    Integer,
    Language,
    NmToken,
    Name,
    NcName,
}

impl Shape {
    pub fn matches(self, text: &str) -> bool {
        match self {
            Shape::Integer => !text.bytes().any(|byte| byte == b'.'),
            Shape::Language => text.split('-').enumerate().all(|(index, tag)| {
                let fits = |byte: u8| byte.is_ascii_alphabetic() || (index > 0 && byte.is_ascii_digit());
                (1..=8).contains(&tag.len()) && tag.bytes().all(fits)
            }),
            Shape::NmToken => is_name_token(text),
            Shape::Name => is_name(text),
            Shape::NcName => is_name(text) && !text.contains(':'),
        }
    }

    /// The same as a regular expression.
    pub fn pattern(self) -> &'static str {
        match self {
            Shape::Integer => "[^.]*",
            Shape::Language => "[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*",
            Shape::NmToken => r"\c+",
            Shape::Name => r"\i\c*",
            Shape::NcName => r"[\i-[:]][\c-[:]]*",
        }
    }
}

/// The characters that may start a name, or else those that may go on with one.
pub fn name_characters(start: bool) -> ClassUnicode {
    static CLASSES: std::sync::LazyLock<[ClassUnicode; 2]> = std::sync::LazyLock::new(|| {
        [is_name_char, is_name_start].map(|test| {
            // Beyond the basic plane, names may hold everything up to the private-use planes.
            let mut ranges = vec![('\u{10000}', '\u{EFFFF}')];
            for character in ('\0'..='\u{FFFF}').filter(|character| test(*character)) {
                match ranges.last_mut() {
                    Some((_, end)) if *end as u32 + 1 == character as u32 => *end = character,
                    _ => ranges.push((character, character)),
                }
            }
            ClassUnicode::new(ranges.into_iter().map(|(start, end)| ClassUnicodeRange::new(start, end)))
        })
    });
    CLASSES[usize::from(start)].clone()
}

//! The patterns of the built-in types, matched by hand because nearly every document meets them.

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

pub(super) fn is_name_start(character: char) -> bool {
    matches!(character,
        'a'..='z' | 'A'..='Z' | '_' | ':' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}' | '\u{F8}'..='\u{2FF}'
        | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}' | '\u{200C}'..='\u{200D}' | '\u{2070}'..='\u{218F}'
        | '\u{2C00}'..='\u{2FEF}' | '\u{3001}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}'
        | '\u{10000}'..='\u{EFFFF}')
}

fn is_name_char(character: char) -> bool {
    is_name_start(character)
        || matches!(character, '0'..='9' | '-' | '.' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}')
}

pub fn is_name(text: &str) -> bool {
    text.starts_with(is_name_start) && is_name_token(text)
}

pub fn is_name_token(text: &str) -> bool {
    !text.is_empty() && text.chars().all(is_name_char)
}

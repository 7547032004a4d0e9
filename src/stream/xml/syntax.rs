//! The pieces of syntax that documents and DTDs share: references, attribute values, and the XML declaration.

use super::chars::{is_char, leading_name, leading_spaces, leading_token};
use super::dtd::Text;
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::Limits;
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// An error at an offset into the text that was looked at. The caller knows where that text is.
pub struct Flaw {
    pub at: usize,
    pub error: Diagnostic,
}

impl Flaw {
    pub fn new(at: usize, message: impl Into<String>) -> Self {
        Flaw { at, error: malformed(message) }
    }
}

pub fn malformed(message: impl Into<String>) -> Diagnostic {
    Diagnostic::error(Code::MalformedXml, Place::Nowhere, message)
}

/// Says that `rest` should start with something else.
pub fn expected(what: &str, rest: &str) -> String {
    let word = leading_token(rest);
    match rest.chars().next() {
        None => format!("expected {what}, found nothing more"),
        Some(' ' | '\t' | '\n' | '\r') => format!("expected {what}, found white space"),
        Some(_) if !word.is_empty() => format!("expected {what}, found `{}`", shortened(word)),
        Some(found) => format!("expected {what}, found `{found}`"),
    }
}

/// `text`, or its start if it is too long for a message.
pub fn shortened(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

pub enum Reference<'a> {
    Character(char),
    /// One of the five entities that need no declaration.
    Predefined(char),
    Entity(&'a str),
}

/// The reference that `text` starts with, and its length.
#[inline]
pub fn reference(text: &str) -> Result<(Reference<'_>, usize), Diagnostic> {
    match text.as_bytes()[1..] {
        [b'l', b't', b';', ..] => Ok((Reference::Predefined('<'), 4)),
        [b'g', b't', b';', ..] => Ok((Reference::Predefined('>'), 4)),
        [b'a', b'm', b'p', b';', ..] => Ok((Reference::Predefined('&'), 5)),
        [b'q', b'u', b'o', b't', b';', ..] => Ok((Reference::Predefined('"'), 6)),
        [b'a', b'p', b'o', b's', b';', ..] => Ok((Reference::Predefined('\''), 6)),
        [b'#', b'x', ..] => character_reference(text, 3, 16),
        [b'#', ..] => character_reference(text, 2, 10),
        _ => match leading_name(&text[1..]) {
            name if !name.is_empty() && text[1 + name.len()..].starts_with(';') => {
                Ok((Reference::Entity(name), name.len() + 2))
            }
            _ => Err(malformed("this `&` does not start a reference of the form `&name;`")
                .with_help("write `&amp;` for an ampersand")),
        },
    }
}

fn character_reference(text: &str, start: usize, radix: u32) -> Result<(Reference<'_>, usize), Diagnostic> {
    let end = start + text[start..].bytes().take_while(|&byte| char::from(byte).is_digit(radix)).count();
    if end == start || !text[end..].starts_with(';') {
        return Err(malformed("a character reference is written like `&#233;` or `&#xE9;`"));
    }
    match u32::from_str_radix(&text[start..end], radix).ok().and_then(char::from_u32) {
        Some(character) if is_char(character) => Ok((Reference::Character(character), end + 1)),
        _ => {
            let message = format!("`{}` stands for a character that is not allowed in XML", shortened(&text[..=end]));
            Err(Diagnostic::error(Code::BadCharacter, Place::Nowhere, message))
        }
    }
}

pub fn recursive(name: &str) -> Diagnostic {
    Diagnostic::error(Code::RecursiveEntity, Place::Nowhere, format!("the entity `{name}` refers to itself"))
}

/// Gives an internal entity's replacement text, or nothing for one that is to be passed over.
pub type Expand<'a> = &'a mut dyn FnMut(&str) -> Result<Option<Arc<Text>>, Diagnostic>;

/// Appends an attribute's value with references replaced and white space turned into spaces (section 3.3.3).
pub fn attribute_value(written: &str, value: &mut String, limits: &Limits, expand: Expand) -> Result<(), Flaw> {
    let mut open: Vec<(Arc<Text>, usize)> = Vec::new();
    let mut active = FxHashSet::default();
    let (mut outer, mut place) = (0, 0);
    loop {
        let in_entity = !open.is_empty();
        let (text, at) = match open.last_mut() {
            Some((entity, at)) => (entity.content.as_str(), at),
            None => (written, &mut outer),
        };
        let rest = &text[*at..];
        let plain = rest.bytes().position(|byte| byte < b' ' || byte == b'&' || byte == b'<').unwrap_or(rest.len());
        value.push_str(&rest[..plain]);
        *at += plain;
        if !in_entity {
            place = *at;
        }
        let here = |error| Flaw { at: place, error };
        if value.len() > limits.tag {
            return Err(here(limits.tag_too_long()));
        }
        match rest.as_bytes().get(plain) {
            None => match open.pop() {
                Some((entity, _)) => drop(active.remove(&Arc::as_ptr(&entity))),
                None => return Ok(()),
            },
            Some(b'<') => {
                let error = malformed("`<` is not allowed in an attribute's value");
                return Err(here(error.with_help("write `&lt;`, or close the value's quotes before it")));
            }
            Some(b'&') => {
                let (found, length) = reference(&rest[plain..]).map_err(here)?;
                *at += length;
                match found {
                    Reference::Character(character) | Reference::Predefined(character) => value.push(character),
                    Reference::Entity(name) => match expand(name).map_err(here)? {
                        Some(entity) if active.insert(Arc::as_ptr(&entity)) => open.push((entity, 0)),
                        Some(_) => return Err(here(recursive(name))),
                        None => {}
                    },
                }
            }
            Some(_) => {
                value.push(' ');
                *at += 1;
            }
        }
    }
}

/// The further normalisation of a value that is declared as anything but CDATA; `None` if it changes nothing.
pub fn collapsed(value: &str) -> Option<String> {
    (value.starts_with(' ') || value.ends_with(' ') || value.contains("  "))
        .then(|| value.split(' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" "))
}

/// Checks the target of the processing instruction that `text` starts with.
pub fn instruction_target(text: &str) -> Result<&str, Flaw> {
    let target = leading_name(&text[2..]);
    let rest = &text[2 + target.len()..];
    if target.is_empty() {
        Err(Flaw::new(2, expected("the name of a processing instruction", rest)))
    } else if target.eq_ignore_ascii_case("xml") {
        Err(Flaw::new(0, "an XML declaration is written `<?xml`, and nothing may come before it, not even white space"))
    } else if target.contains(':') {
        Err(Flaw::new(2, "the name of a processing instruction may not hold `:`"))
    } else if leading_spaces(rest) == 0 && !rest.starts_with("?>") {
        Err(Flaw::new(2 + target.len(), expected("white space or `?>`", rest)))
    } else {
        Ok(target)
    }
}

/// What an XML declaration says, beyond the encoding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Declaration {
    pub standalone: bool,
    /// The version is not 1.0. Such a document is read as 1.0 all the same.
    pub later_version: bool,
}

pub fn starts_with_declaration(text: &str) -> bool {
    text.strip_prefix("<?xml").is_some_and(|rest| leading_spaces(rest) > 0)
}

/// Reads the declaration that a document or an external entity starts with, and gives its length too.
pub fn declaration(text: &str, of_entity: bool) -> Result<(Declaration, usize), Flaw> {
    let mut at = "<?xml".len();
    let mut field = |name: &str, wanted: Option<&str>, required: bool, allowed: fn(&str) -> bool| {
        let start = at + leading_spaces(&text[at..]);
        let Some(rest) = text[start..].strip_prefix(name).filter(|_| start > at && wanted.is_some()) else {
            let missing = || Flaw::new(start, expected(&format!("white space and `{name}`"), &text[start..]));
            return if required { Err(missing()) } else { Ok(None) };
        };
        let quoted = rest[leading_spaces(rest)..].strip_prefix('=').map(|rest| &rest[leading_spaces(rest)..]);
        let split = quoted.and_then(|quoted| {
            let quote = quoted.chars().next().filter(|quote| matches!(quote, '"' | '\''))?;
            quoted[1..].split_once(quote)
        });
        let Some((value, rest)) = split.filter(|(value, _)| allowed(value)) else {
            return Err(Flaw::new(start, format!("expected {}", wanted.unwrap_or_default())));
        };
        at = text.len() - rest.len();
        Ok(Some(value))
    };
    let version = field("version", Some("`version=\"1.0\"`"), !of_entity, |value| {
        value.strip_prefix("1.").is_some_and(|minor| !minor.is_empty() && minor.bytes().all(|b| b.is_ascii_digit()))
    })?;
    field("encoding", Some("an encoding's name, as in `encoding=\"UTF-8\"`"), of_entity, |value| {
        value.starts_with(|first: char| first.is_ascii_alphabetic())
            && value.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte))
    })?;
    let wanted = (!of_entity).then_some("`standalone=\"yes\"` or `standalone=\"no\"`");
    let standalone = field("standalone", wanted, false, |value| value == "yes" || value == "no")?;
    at += leading_spaces(&text[at..]);
    if !text[at..].starts_with("?>") {
        return Err(Flaw::new(at, expected("`?>` to end the XML declaration", &text[at..])));
    }
    let later_version = version.is_some_and(|version| version != "1.0");
    Ok((Declaration { standalone: standalone == Some("yes"), later_version }, at + 2))
}

//! What a start tag holds besides its name, and comments and processing instructions.

use super::super::nodes::Nodes;
use super::super::tape::{Held, Tape};
use super::super::value::Entries;
use super::{Value, bad_argument};
use crate::alphabet::Kind;
use crate::diagnostic::Diagnostic;
use crate::stream::xml::chars::{is_char, is_ncname};
use crate::stream::xml::shortened;

/// `None` if the first node is a text.
fn start_tag(nodes: &Value) -> Option<Held<'_>> {
    let Value::Nodes(nodes) = nodes else { nodes.mistyped("nodes") };
    nodes.tokens().next().filter(|token| token.kind() == Kind::Start)
}

pub fn attributes(node: &Value) -> Value {
    let mut entries = Entries::default();
    for (name, value) in start_tag(node).iter().flat_map(Held::tag_attributes) {
        entries.insert(name.written().into(), value.into());
    }
    Value::map(entries)
}

pub fn namespace(node: &Value) -> Value {
    start_tag(node).map_or("", |tag| tag.tag_name().uri()).into()
}

/// Nodes with no token, which carry some markup.
fn carrying(markup: &str) -> Result<Value, Diagnostic> {
    if let Some(character) = markup.chars().find(|character| !is_char(*character)) {
        return Err(bad_argument(format!("XML does not allow the character U+{:04X}", u32::from(character))));
    }
    let mut tape = Tape::spare();
    tape.carry("", std::iter::once((0, markup)));
    Ok(Value::Nodes(Nodes::from(tape)))
}

/// XML has no way to escape `--` or a final `-`, so a space goes after each such hyphen.
pub fn comment(text: &str) -> Result<Value, Diagnostic> {
    let mut markup = String::from("<!--");
    let mut characters = text.chars().peekable();
    while let Some(character) = characters.next() {
        markup.push(character);
        if character == '-' && characters.peek().is_none_or(|next| *next == '-') {
            markup.push(' ');
        }
    }
    carrying(&(markup + "-->"))
}

/// Likewise a space goes into each `?>`.
pub fn instruction(target: &str, data: &str) -> Result<Value, Diagnostic> {
    if !is_ncname(target) || target.eq_ignore_ascii_case("xml") {
        return Err(bad_argument(format!("{:?} cannot be the target of a processing instruction", shortened(target))));
    }
    let gap = if data.is_empty() { "" } else { " " };
    carrying(&format!("<?{target}{gap}{}?>", data.replace("?>", "? >")))
}

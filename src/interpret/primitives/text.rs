//! Values as text, and parts of texts.

use super::{Value, bad_argument, index};
use crate::diagnostic::Diagnostic;
use crate::interpret::Text;
use crate::stream::scan;
use std::fmt::{self, Write};

/// A value as a program would write it.
struct Literal<'a>(&'a Value);

impl fmt::Display for Literal<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let comma = |position| if position == 0 { "" } else { ", " };
        match self.0 {
            Value::Unit => f.write_str("()"),
            Value::Bool(truth) => write!(f, "{truth}"),
            Value::Int(number) => write!(f, "{number}"),
            // Adding zero drops the sign of -0.0.
            Value::Float(number) => write!(f, "{}", number + 0.0),
            Value::Decimal(number) => write!(f, "{number}"),
            Value::Text(_) => write!(f, "{:?}", self.0.as_str()),
            Value::List(_) | Value::Tuple(_) => {
                let (open, close) = if let Value::List(_) = self.0 { ("[", "]") } else { ("(", ")") };
                f.write_str(open)?;
                for (position, item) in self.0.as_list().borrow().iter().enumerate() {
                    write!(f, "{}{}", comma(position), Literal(item))?;
                }
                f.write_str(close)
            }
            Value::Map(_) => {
                f.write_str("{")?;
                for (position, (key, value)) in self.0.as_map().borrow().in_order().into_iter().enumerate() {
                    write!(f, "{}{}: {}", comma(position), Literal(key), Literal(value))?;
                }
                f.write_str("}")
            }
            // Where `unit` is expected a function may give anything, and a generic one hand that on.
            _ => f.write_str("()"),
        }
    }
}

/// The values with a separator between them. A text is quoted only inside a list or map.
pub fn show_all(values: &[Value], separator: &str) -> String {
    let mut shown = String::new();
    for (position, value) in values.iter().enumerate() {
        if position > 0 {
            shown.push_str(separator);
        }
        match value {
            Value::Text(text) => shown.push_str(text),
            _ => write!(shown, "{}", Literal(value)).expect("a string takes any text"),
        }
    }
    shown
}

/// As [`show_all`]. Texts are copied once.
pub fn join(values: &[Value], separator: &str) -> Text {
    let [Value::Text(first), rest @ ..] = values else { return show_all(values, separator).into() };
    if rest.is_empty() {
        return first.clone();
    }
    let length: usize = rest.iter().map(|value| separator.len() + value.as_str().len()).sum();
    let parts = (0..2 * values.len() - 1).map(|at| if at % 2 == 0 { values[at / 2].as_str() } else { separator });
    Text::default().extended(first.len() + length, parts)
}

pub fn quote_json(text: &str) -> Text {
    if scan::any(text, scan::json_special) {
        return serde_json::Value::from(text).to_string().into();
    }
    Text::default().extended(text.len() + 2, ["\"", text, "\""])
}

pub fn substring(text: &str, start: i64, end: i64) -> &str {
    let offset = |text: &str, characters| text.char_indices().nth(characters).map_or(text.len(), |(offset, _)| offset);
    let (start, end) = (index(start.max(0)), index(end.max(0)));
    let rest = &text[offset(text, start)..];
    &rest[..offset(rest, end.saturating_sub(start))]
}

pub fn from_code_point(number: i64) -> Result<String, Diagnostic> {
    let character = u32::try_from(number).ok().and_then(char::from_u32);
    character.map(String::from).ok_or_else(|| bad_argument(format!("no character has the number {number}")))
}

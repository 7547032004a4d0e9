//! What each function of XPath 1.0 does (section 4). The parser has checked the number of its arguments.

use super::evaluate::Context;
use super::{Evaluation, NodeId, Value, number};
use crate::query::events::Sort;
use crate::query::functions::{Function, NamePart};
use std::collections::HashMap;

/// Halves go up, unlike in [`f64::round`].
fn round(number: f64) -> f64 {
    let floor = number.floor();
    (if number - floor >= 0.5 { floor + 1.0 } else { floor }).copysign(number)
}

fn substring(text: &str, start: f64, length: Option<f64>) -> String {
    let (first, end) = (round(start), length.map_or(f64::INFINITY, |length| round(start) + round(length)));
    let numbered = text.chars().zip(1u32..);
    numbered.filter(|(_, position)| (first..end).contains(&f64::from(*position))).map(|(it, _)| it).collect()
}

fn translate(text: &str, from: &str, to: &str) -> String {
    let translated = |character| match from.chars().position(|other| other == character) {
        Some(index) => to.chars().nth(index),
        None => Some(character),
    };
    text.chars().filter_map(translated).collect()
}

impl<'a> Evaluation<'a> {
    pub(super) fn call(&self, function: Function, arguments: &[Value<'a>], context: Context) -> Value<'a> {
        let text = |index: usize| arguments[index].text();
        let made = |text: String| Value::Text(text.into());
        let nodes = || arguments[0].ids().iter().copied();
        match function {
            Function::Last => Value::Number(context.size as f64),
            Function::Position => Value::Number(context.position as f64),
            Function::Count => Value::Number(nodes().len() as f64),
            Function::Id => self.elements_by_id(&arguments[0]),
            Function::Name(part) => Value::Text(nodes().next().map_or("", |id| self.tree.name(id, part)).into()),
            Function::String => Value::Text(text(0)),
            Function::Concat => made(arguments.iter().map(Value::text).collect()),
            Function::StartsWith => Value::Truth(text(0).starts_with(&*text(1))),
            Function::Contains => Value::Truth(text(0).contains(&*text(1))),
            Function::SubstringBefore => made(text(0).split_once(&*text(1)).unwrap_or_default().0.to_owned()),
            Function::SubstringAfter => made(text(0).split_once(&*text(1)).unwrap_or_default().1.to_owned()),
            Function::Substring => {
                made(substring(&text(0), arguments[1].number(), arguments.get(2).map(Value::number)))
            }
            Function::StringLength => Value::Number(text(0).chars().count() as f64),
            Function::NormalizeSpace => made(Vec::from_iter(text(0).split_ascii_whitespace()).join(" ")),
            Function::Translate => made(translate(&text(0), &text(1), &text(2))),
            Function::Boolean => Value::Truth(arguments[0].truth()),
            Function::Not => Value::Truth(!arguments[0].truth()),
            Function::Constant(truth) => Value::Truth(truth),
            Function::Lang => Value::Truth(self.is_in_language(context.node, &text(0))),
            Function::Number => Value::Number(arguments[0].number()),
            Function::Sum => Value::Number(nodes().fold(0.0, |sum, id| sum + number(self.tree.string(id)))),
            Function::Floor => Value::Number(arguments[0].number().floor()),
            Function::Ceiling => Value::Number(arguments[0].number().ceil()),
            Function::Round => Value::Number(round(arguments[0].number())),
        }
    }

    fn elements_by_id(&self, ids: &Value<'a>) -> Value<'a> {
        let tree = self.tree;
        let index = self.ids.get_or_init(|| {
            let attributes =
                (0..tree.len()).filter(|id| tree.sort(*id) == Sort::Attribute && tree.entry(*id).is_marked);
            // Of two elements with one ID, the first has it.
            HashMap::from_iter(attributes.rev().map(|id| (tree.string(id), tree.entry(id).parent)))
        });
        let lists = match ids {
            Value::Nodes(nodes) => nodes.strings().map(Into::into).collect(),
            other => vec![other.text()],
        };
        let found = lists.iter().flat_map(|list| list.split_ascii_whitespace()).filter_map(|id| index.get(id));
        Value::of_nodes(tree, found.copied().collect())
    }

    fn is_in_language(&self, node: NodeId, wanted: &str) -> bool {
        let tree = self.tree;
        let mut attributes = tree.ancestry(node).flat_map(|element| tree.asides(element));
        attributes.find(|id| tree.name(*id, NamePart::Written) == "xml:lang").is_some_and(|id| {
            tree.string(id).split_at_checked(wanted.len()).is_some_and(|(language, rest)| {
                language.eq_ignore_ascii_case(wanted) && (rest.is_empty() || rest.starts_with('-'))
            })
        })
    }
}

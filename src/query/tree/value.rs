//! XPath's four types of value, with their conversions and comparisons (sections 3.4 and 4).

use super::{NodeId, Tree};
use std::borrow::Cow;
use std::cell::OnceCell;
use std::collections::HashSet;
use std::rc::Rc;

/// A set of up to this many nodes is searched, and a larger one looked up.
const FEW: usize = 16;

#[derive(Clone)]
pub enum Value<'a> {
    Nodes(Rc<Nodes<'a>>),
    Text(Cow<'a, str>),
    Number(f64),
    Truth(bool),
}

/// In document order.
pub struct Nodes<'a> {
    tree: &'a Tree,
    pub ids: Vec<NodeId>,
    /// Their string values, so that a join with a set that is fixed takes linear time.
    index: OnceCell<HashSet<&'a str>>,
}

impl<'a> Nodes<'a> {
    pub fn strings(&self) -> impl Iterator<Item = &'a str> {
        self.ids.iter().map(|id| self.tree.string(*id))
    }

    fn has(&self, text: &str) -> bool {
        match self.ids.len() {
            ..=FEW => self.strings().any(|own| own == text),
            _ => self.index.get_or_init(|| self.strings().collect()).contains(text),
        }
    }

    /// The least and the greatest of their numbers.
    fn extremes(&self) -> [f64; 2] {
        [f64::min, f64::max].map(|pick| self.strings().map(number).fold(f64::NAN, pick))
    }
}

pub fn compares(operator: &str, left: f64, right: f64) -> bool {
    match operator {
        "=" => left == right,
        "!=" => left != right,
        "<" => left < right,
        "<=" => left <= right,
        ">" => left > right,
        _ => left >= right,
    }
}

pub fn number(text: &str) -> f64 {
    let text = text.trim_ascii();
    let is_decimal = text.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    text.parse().ok().filter(|_| is_decimal).unwrap_or(f64::NAN)
}

/// A fraction has 15 significant digits at most, as in libxml2, so that a sum of prices shows no binary noise.
fn written(number: f64) -> String {
    match number {
        0.0 => "0".into(),
        f64::INFINITY => "Infinity".into(),
        f64::NEG_INFINITY => "-Infinity".into(),
        _ if number.fract() == 0.0 => number.to_string(),
        _ => format!("{number:.14e}").parse().unwrap_or(number).to_string(),
    }
}

impl<'a> Value<'a> {
    /// `ids` may be in any order, and repeat.
    pub(super) fn of_nodes(tree: &'a Tree, mut ids: Vec<NodeId>) -> Self {
        ids.sort_unstable();
        ids.dedup();
        Value::Nodes(Rc::new(Nodes { tree, ids, index: OnceCell::new() }))
    }

    /// Its nodes; none, if it is of another type.
    pub fn ids(&self) -> &[NodeId] {
        if let Value::Nodes(nodes) = self { &nodes.ids } else { &[] }
    }

    pub fn truth(&self) -> bool {
        match self {
            Value::Nodes(nodes) => !nodes.ids.is_empty(),
            Value::Text(text) => !text.is_empty(),
            Value::Number(number) => *number != 0.0 && !number.is_nan(),
            Value::Truth(truth) => *truth,
        }
    }

    pub fn number(&self) -> f64 {
        match self {
            Value::Nodes(_) | Value::Text(_) => number(&self.text()),
            Value::Number(number) => *number,
            Value::Truth(truth) => f64::from(*truth),
        }
    }

    pub fn text(&self) -> Cow<'a, str> {
        match self {
            Value::Nodes(nodes) => nodes.strings().next().unwrap_or_default().into(),
            Value::Text(text) => text.clone(),
            Value::Number(number) => written(*number).into(),
            Value::Truth(truth) => truth.to_string().into(),
        }
    }

    /// A set of nodes compares so if any of its nodes does.
    pub(super) fn compares(&self, operator: &str, other: &Value<'a>) -> bool {
        let is_equality = matches!(operator, "=" | "!=");
        let agree = |are_equal: bool| are_equal == (operator == "=");
        let text = |text: &'a str| Value::Text(text.into());
        match (self, other) {
            (Value::Nodes(_), Value::Truth(_)) => Value::Truth(self.truth()).compares(operator, other),
            (Value::Truth(_), Value::Nodes(_)) => self.compares(operator, &Value::Truth(other.truth())),
            (Value::Nodes(left), Value::Nodes(right)) if operator == "=" => {
                let (few, many) = if left.ids.len() < right.ids.len() { (left, right) } else { (right, left) };
                few.strings().any(|text| many.has(text))
            }
            (Value::Nodes(left), Value::Nodes(right)) if !is_equality => {
                let right = right.extremes();
                left.extremes().iter().any(|left| right.iter().any(|right| compares(operator, *left, *right)))
            }
            (Value::Nodes(nodes), Value::Text(text)) | (Value::Text(text), Value::Nodes(nodes)) if operator == "=" => {
                nodes.has(text)
            }
            (Value::Nodes(nodes), _) => nodes.strings().any(|own| text(own).compares(operator, other)),
            (_, Value::Nodes(nodes)) => nodes.strings().any(|own| self.compares(operator, &text(own))),
            (Value::Truth(_), _) | (_, Value::Truth(_)) if is_equality => agree(self.truth() == other.truth()),
            (Value::Text(left), Value::Text(right)) if is_equality => agree(left == right),
            _ => compares(operator, self.number(), other.number()),
        }
    }
}

//! The values of a running program. They belong to one run, and so to one thread.

mod entries;
mod spare;

pub use entries::Entries;

use super::Text;
use super::nodes::Nodes;
use rust_decimal::Decimal;
use std::cell::RefCell;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

/// A value. Lowering has checked every type, so an accessor that meets another variant is a bug in lamstr.
#[derive(Clone, Debug, Default)]
pub enum Value {
    #[default]
    Unit,
    Bool(bool),
    Int(i64),
    Float(f64),
    Decimal(Decimal),
    Text(Text),
    List(Rc<List>),
    /// Never changed.
    Tuple(Rc<List>),
    Map(Rc<Map>),
    Function(Rc<Closure>),
    Nodes(Nodes),
    /// These three are indices into the machine's tables.
    Input(u32),
    Output(u32),
    Pattern(u32),
    /// Holds a variable that closures share. Never seen by the program.
    Cell(Rc<RefCell<Value>>),
}

#[derive(Debug)]
pub struct List(pub RefCell<Vec<Value>>);

#[derive(Debug)]
pub struct Map(pub RefCell<Entries>);

#[derive(Debug)]
pub struct Closure {
    pub function: u32,
    pub captures: Vec<Value>,
}

impl Value {
    pub fn list(items: Vec<Value>) -> Value {
        Value::List(Rc::new(List(RefCell::new(items))))
    }

    /// As [`Self::list`], in the buffer of an earlier list if there is one.
    #[inline]
    pub fn list_of(items: impl IntoIterator<Item = Value>) -> Value {
        let mut buffer = spare::take(&spare::ITEMS);
        buffer.extend(items);
        Value::list(buffer)
    }

    pub fn tuple(items: Vec<Value>) -> Value {
        Value::Tuple(Rc::new(List(RefCell::new(items))))
    }

    pub fn map(entries: Entries) -> Value {
        Value::Map(Rc::new(Map(RefCell::new(entries))))
    }

    /// As `clone`, with the commonest cases in line.
    #[inline(always)]
    pub fn copy(&self) -> Value {
        match self {
            Value::Int(number) => Value::Int(*number),
            Value::Text(text) => Value::Text(text.clone()),
            _ => self.clone(),
        }
    }

    /// As `*self = value`, without the call that drops the old value where that holds no memory.
    #[inline(always)]
    pub fn assign(&mut self, value: Value) {
        let holds_memory = match self {
            Value::Unit | Value::Bool(_) | Value::Int(_) | Value::Float(_) => false,
            Value::Text(text) => !text.is_inline(),
            _ => true,
        };
        let old = std::mem::replace(self, value);
        if holds_memory { drop(old) } else { std::mem::forget(old) }
    }

    #[inline]
    pub fn as_bool(&self) -> bool {
        matches!(self, Value::Bool(true))
    }

    #[inline]
    pub fn as_int(&self) -> i64 {
        let Value::Int(number) = self else { self.mistyped("int") };
        *number
    }

    #[inline]
    pub fn as_float(&self) -> f64 {
        let Value::Float(number) = self else { self.mistyped("float") };
        *number
    }

    #[inline]
    pub fn as_decimal(&self) -> Decimal {
        let Value::Decimal(number) = self else { self.mistyped("decimal") };
        *number
    }

    #[inline]
    pub fn as_str(&self) -> &str {
        let Value::Text(text) = self else { self.mistyped("text") };
        text
    }

    /// The items of a list or tuple.
    #[inline]
    pub fn as_list(&self) -> &RefCell<Vec<Value>> {
        let (Value::List(list) | Value::Tuple(list)) = self else { self.mistyped("list") };
        &list.0
    }

    #[inline]
    pub fn as_map(&self) -> &RefCell<Entries> {
        let Value::Map(map) = self else { self.mistyped("map") };
        &map.0
    }

    #[inline]
    pub fn as_nodes(&self) -> &Nodes {
        let Value::Nodes(nodes) = self else { self.mistyped("nodes") };
        nodes
    }

    /// The index of a stream or pattern.
    #[inline]
    pub fn as_index(&self) -> usize {
        let (Value::Input(index) | Value::Output(index) | Value::Pattern(index)) = self else {
            self.mistyped("stream")
        };
        *index as usize
    }

    #[cold]
    pub(super) fn mistyped(&self, expected: &str) -> ! {
        unreachable!("lowering lets only a {expected} come here, not {self:?}")
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Value::Bool(truth)
    }
}

impl From<i64> for Value {
    fn from(number: i64) -> Self {
        Value::Int(number)
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Value::Float(number)
    }
}

impl From<&str> for Value {
    #[inline]
    fn from(text: &str) -> Self {
        Value::Text(text.into())
    }
}

impl From<Text> for Value {
    #[inline]
    fn from(text: Text) -> Self {
        Value::Text(text)
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Value::Text(text.into())
    }
}

/// The total order of map keys and of sorting: lists and tuples compare item by item. Lowering lets nothing but
/// plain data be compared.
impl Ord for Value {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Value::Bool(left), Value::Bool(right)) => left.cmp(right),
            (Value::Int(left), Value::Int(right)) => left.cmp(right),
            // Adding zero makes -0.0 the same as 0.0.
            (Value::Float(left), Value::Float(right)) => (left + 0.0).total_cmp(&(right + 0.0)),
            (Value::Text(left), Value::Text(right)) => left.cmp(right),
            (Value::Decimal(left), Value::Decimal(right)) => left.cmp(right),
            (Value::List(left), Value::List(right)) | (Value::Tuple(left), Value::Tuple(right)) => {
                with_stack(|| left.0.cmp(&right.0))
            }
            _ => Ordering::Equal,
        }
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Value {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            // Texts of different lengths are told apart without being ordered.
            (Value::Text(left), Value::Text(right)) => left == right,
            _ => self.cmp(other).is_eq(),
        }
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Value::Bool(truth) => truth.hash(state),
            Value::Int(number) => number.hash(state),
            Value::Float(number) => (number + 0.0).to_bits().hash(state),
            Value::Text(text) => text.hash(state),
            Value::Decimal(number) => number.hash(state),
            Value::List(list) | Value::Tuple(list) => with_stack(|| list.0.borrow().hash(state)),
            _ => {}
        }
    }
}

/// A program can chain values to any depth, so whatever walks them grows the stack as it goes.
fn with_stack<R>(work: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(64 << 10, 1 << 20, work)
}

impl Drop for List {
    fn drop(&mut self) {
        with_stack(|| spare::give_back(&spare::ITEMS, std::mem::take(self.0.get_mut())));
    }
}

impl Drop for Map {
    fn drop(&mut self) {
        with_stack(|| match std::mem::replace(self.0.get_mut(), Entries::Few(Vec::new())) {
            Entries::Few(entries) => spare::give_back(&spare::ENTRIES, entries),
            table => drop(table),
        });
    }
}

impl Drop for Closure {
    fn drop(&mut self) {
        with_stack(|| self.captures.clear());
    }
}

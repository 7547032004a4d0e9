//! Operators and built-in functions. Their types and meanings are declared in `std/`.

mod coding;
mod convert;
mod decimal;
mod number;
mod regexes;
mod tags;
#[cfg(test)]
mod tests;
mod text;
mod time;

pub use decimal::parse as parse_decimal;

use super::Value;
use crate::alphabet::collapse;
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::lower::Primitive;
use number::Operator;
use regexes::Regexes;
use rustc_hash::FxHashMap;

/// Takes each line that a program logs.
pub type Log = Box<dyn FnMut(&str)>;

/// What the primitives of one run share.
#[derive(Default)]
pub struct Primitives {
    /// With none, the lines are dropped.
    log: Option<Log>,
    regexes: Regexes,
    pub constants: FxHashMap<i64, Value>,
}

impl Primitives {
    pub fn new(log: Option<Log>) -> Self {
        Primitives { log, ..Primitives::default() }
    }

    pub fn log(&mut self, line: &str) {
        self.log.iter_mut().for_each(|log| log(line));
    }

    /// Applies a primitive to arguments of its declared types. An error has no place yet.
    pub fn call(&mut self, primitive: Primitive, arguments: &[&Value]) -> Result<Value, Diagnostic> {
        use Primitive::*;
        let text = |position: usize| arguments[position].as_str();
        let int = |position: usize| arguments[position].as_int();
        let float = |position: usize| arguments[position].as_float();
        let list = |position: usize| arguments[position].as_list();
        let map = || arguments[0].as_map();
        Ok(match primitive {
            Not => (!arguments[0].as_bool()).into(),
            Negate => number::negate(arguments[0])?,
            Equal => (arguments[0] == arguments[1]).into(),
            NotEqual => (arguments[0] != arguments[1]).into(),
            Less => (arguments[0] < arguments[1]).into(),
            LessOrEqual => (arguments[0] <= arguments[1]).into(),
            Greater => (arguments[0] > arguments[1]).into(),
            GreaterOrEqual => (arguments[0] >= arguments[1]).into(),
            Add => number::arithmetic(Operator::Add, arguments[0], arguments[1])?,
            Subtract => number::arithmetic(Operator::Subtract, arguments[0], arguments[1])?,
            Multiply => number::arithmetic(Operator::Multiply, arguments[0], arguments[1])?,
            Divide => number::arithmetic(Operator::Divide, arguments[0], arguments[1])?,
            Remainder => number::arithmetic(Operator::Remainder, arguments[0], arguments[1])?,
            Join => [text(0), text(1)].concat().into(),
            Tuple => Value::tuple(arguments.iter().copied().cloned().collect()),
            Item(position) => list(0).borrow()[position].clone(),
            Convert(conversion) => convert::convert(conversion, arguments)?,
            Converts(conversion) => convert::converts(conversion, arguments)?.into(),
            Unmatched => {
                let message = format!("this `match` has no arm for {:?}", crate::stream::xml::shortened(text(0)));
                return Err(Diagnostic::error(Code::UnmatchedValue, Place::Nowhere, message));
            }
            Collapse => collapse(text(0)).as_ref().into(),
            IsRemembered => self.constants.contains_key(&int(0)).into(),
            Remember => self.constants.entry(int(0)).or_insert_with(|| arguments[1].clone()).clone(),
            Recall => self.constants[&int(0)].clone(),
            Show if matches!(arguments[0], Value::Text(_)) => arguments[0].clone(),
            Show => text::show_all(std::slice::from_ref(arguments[0]), "").into(),
            Log => {
                if let Some(log) = &mut self.log {
                    log(&text::show_all(std::slice::from_ref(arguments[0]), ""));
                }
                Value::Unit
            }
            Abort => return Err(Diagnostic::error(Code::Aborted, Place::Nowhere, text(0))),
            Length => Value::Int(length(arguments[0]) as i64),
            Contains => contains(arguments[0], arguments[1]).into(),

            Trim => text(0).trim().into(),
            TrimStart => text(0).trim_start().into(),
            TrimEnd => text(0).trim_end().into(),
            Lower => text(0).to_lowercase().into(),
            Upper => text(0).to_uppercase().into(),
            StartsWith => text(0).starts_with(text(1)).into(),
            EndsWith => text(0).ends_with(text(1)).into(),
            Replace => text(0).replace(text(1), text(2)).into(),
            Split if text(1).is_empty() => list_of(text(0).split_inclusive(|_| true)),
            Split => list_of(text(0).split(text(1))),
            Words => list_of(text(0).split_whitespace()),
            JoinAll => text::join(&list(0).borrow(), text(1)).into(),
            Substring => text::substring(text(0), int(1), int(2)).into(),
            IndexOf => text(0).find(text(1)).map_or(-1, |offset| text(0)[..offset].chars().count() as i64).into(),
            CodePoints => list_of(text(0).chars().map(|character| character as i64)),
            FromCodePoint => text::from_code_point(int(0))?.into(),
            QuoteJson => text::quote_json(text(0)).into(),

            Matches => self.regexes.get(text(1))?.is_match(text(0)).into(),
            FindAll => list_of(self.regexes.get(text(1))?.find_iter(text(0)).map(|found| found.as_str())),
            Captures => {
                let first = self.regexes.get(text(1))?.captures(text(0));
                list_of(
                    first.iter().flat_map(|first| first.iter()).map(|group| group.map_or("", |group| group.as_str())),
                )
            }
            ReplaceMatches => self.regexes.get(text(1))?.replace_all(text(0), text(2)).as_ref().into(),
            SplitMatches => list_of(self.regexes.get(text(1))?.split(text(0))),

            ParseInt => text(0).trim().parse().unwrap_or(int(1)).into(),
            ParseFloat => {
                text(0).trim().parse().ok().filter(|found: &f64| found.is_finite()).unwrap_or(float(1)).into()
            }
            ToFloat => (int(0) as f64).into(),
            Floor => number::whole(float(0).floor())?,
            Round => number::whole(float(0).round())?,
            SquareRoot => number::finite(float(0).sqrt(), || format!("sqrt({:?})", float(0)))?,
            Power => number::finite(float(0).powf(float(1)), || format!("power({:?}, {:?})", float(0), float(1)))?,
            Real(function) => number::real(function, float(0))?,
            Atan2 => float(0).atan2(float(1)).into(),
            RoundDecimal(rounding) => decimal::round(arguments[0].as_decimal(), int(1), rounding)?,
            TrimDecimal => decimal::value(arguments[0].as_decimal().normalize()),
            FormatFixed => number::format_fixed(float(0), int(1))?.into(),

            Time(function) => time::call(function, arguments)?,
            Attributes => tags::attributes(arguments[0]),
            Namespace => tags::namespace(arguments[0]),
            Comment => tags::comment(text(0))?,
            Instruction => tags::instruction(text(0), text(1))?,
            UrlEncode => coding::url_encode(text(0)).into(),
            Base64Encode => coding::base64_encode(text(0)).into(),

            Push => {
                list(0).borrow_mut().push(arguments[1].copy());
                Value::Unit
            }
            Pop => list(0).borrow_mut().pop().unwrap_or_else(|| arguments[1].clone()),
            At => list(0).borrow().get(index(int(1))).unwrap_or(arguments[2]).copy(),
            SetAt => set_at(&mut list(0).borrow_mut(), int(1), arguments[2])?,
            Sort => {
                let mut items = list(0).borrow().clone();
                items.sort();
                Value::list(items)
            }
            SortByKeys => sort_by_keys(&list(0).borrow(), &list(1).borrow())?,
            NewMap => Value::map(Default::default()),
            Get => map().borrow().get(arguments[1]).unwrap_or(arguments[2]).copy(),
            Set => {
                map().borrow_mut().insert(frozen(arguments[1]), arguments[2].copy());
                Value::Unit
            }
            Remove => {
                map().borrow_mut().remove(arguments[1]);
                Value::Unit
            }
            Keys => map().borrow().to_list(|key, _| frozen(key)),
            Values => map().borrow().to_list(|_, value| value.clone()),
            Entries => {
                let pair = |(key, value): (&Value, &Value)| Value::tuple(vec![frozen(key), value.clone()]);
                list_of(map().borrow().in_order().into_iter().map(pair))
            }
        })
    }
}

fn list_of(items: impl Iterator<Item = impl Into<Value>>) -> Value {
    Value::list_of(items.map(Into::into))
}

fn bad_argument(message: String) -> Diagnostic {
    Diagnostic::error(Code::BadArgument, Place::Nowhere, message)
}

/// A copy that no other value shares, so that a list which serves as a key cannot change inside its map.
#[inline]
fn frozen(key: &Value) -> Value {
    match key {
        Value::List(_) => list_of(key.as_list().borrow().iter().map(frozen)),
        Value::Tuple(_) => Value::tuple(key.as_list().borrow().iter().map(frozen).collect()),
        _ => key.copy(),
    }
}

fn length(value: &Value) -> usize {
    match value {
        Value::List(_) => value.as_list().borrow().len(),
        Value::Map(_) => value.as_map().borrow().len(),
        _ => value.as_str().chars().count(),
    }
}

fn contains(whole: &Value, part: &Value) -> bool {
    match whole {
        Value::List(_) => whole.as_list().borrow().contains(part),
        Value::Map(_) => whole.as_map().borrow().get(part).is_some(),
        _ => whole.as_str().contains(part.as_str()),
    }
}

/// A negative position is past the end of every list.
fn index(position: i64) -> usize {
    usize::try_from(position).unwrap_or(usize::MAX)
}

fn set_at(items: &mut [Value], position: i64, item: &Value) -> Result<Value, Diagnostic> {
    let length = items.len();
    let missing = || bad_argument(format!("a list of length {length} has no position {position}"));
    *items.get_mut(index(position)).ok_or_else(missing)? = item.clone();
    Ok(Value::Unit)
}

fn sort_by_keys(items: &[Value], keys: &[Value]) -> Result<Value, Diagnostic> {
    if items.len() != keys.len() {
        return Err(bad_argument(format!(
            "the list has length {}, but its keys have length {}",
            items.len(),
            keys.len()
        )));
    }
    let mut pairs: Vec<_> = keys.iter().zip(items).collect();
    pairs.sort_by_key(|(key, _)| *key);
    Ok(list_of(pairs.into_iter().map(|(_, item)| item.clone())))
}

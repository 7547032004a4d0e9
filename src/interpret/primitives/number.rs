//! Arithmetic that never wraps, and never gives a `float` that is not finite.

use super::{Value, bad_argument};
use crate::diagnostic::{Diagnostic, Place};

const MOST_DIGITS: usize = 100;

type OnInts = fn(i64, i64) -> Option<i64>;
type OnFloats = fn(f64, f64) -> f64;

fn overflow(expression: String) -> Diagnostic {
    Diagnostic::error("overflow", Place::Nowhere, format!("`{expression}` does not fit in an `int`"))
}

pub fn negate(number: &Value) -> Result<Value, Diagnostic> {
    match *number {
        Value::Int(number) => number.checked_neg().map(Value::Int).ok_or_else(|| overflow(format!("-({number})"))),
        _ => Ok(Value::Float(-number.as_float())),
    }
}

#[inline]
pub fn arithmetic(operands: &[&Value], sign: &str, ints: OnInts, floats: OnFloats) -> Result<Value, Diagnostic> {
    if let [&Value::Int(left), &Value::Int(right)] = *operands {
        return ints(left, right).map(Value::Int).ok_or_else(|| overflow(format!("{left} {sign} {right}")));
    }
    let (left, right) = (operands[0].as_float(), operands[1].as_float());
    finite(floats(left, right), || format!("{left:?} {sign} {right:?}"))
}

pub fn division(operands: &[&Value], sign: &str, ints: OnInts, floats: OnFloats) -> Result<Value, Diagnostic> {
    if matches!(operands[1], Value::Int(0) | Value::Float(0.0)) {
        return Err(Diagnostic::error("division-by-zero", Place::Nowhere, "this divides by zero"));
    }
    arithmetic(operands, sign, ints, floats)
}

pub fn finite(number: f64, expression: impl FnOnce() -> String) -> Result<Value, Diagnostic> {
    if number.is_finite() {
        return Ok(Value::Float(number));
    }
    Err(Diagnostic::error("overflow", Place::Nowhere, format!("`{}` is not a finite number", expression())))
}

/// A float with no fraction, as an `int`.
pub fn whole(number: f64) -> Result<Value, Diagnostic> {
    let fits = (i64::MIN as f64..-(i64::MIN as f64)).contains(&number);
    if fits { Ok(Value::Int(number as i64)) } else { Err(overflow(format!("{number:?}"))) }
}

pub fn format_fixed(number: f64, digits: i64) -> Result<String, Diagnostic> {
    let allowed = usize::try_from(digits).ok().filter(|digits| *digits <= MOST_DIGITS);
    let digits =
        allowed.ok_or_else(|| bad_argument(format!("the digits must be from 0 to {MOST_DIGITS}, not {digits}")))?;
    let size = format!("{:.digits$}", number.abs());
    let negative = number < 0.0 && size.bytes().any(|digit| matches!(digit, b'1'..=b'9'));
    Ok(if negative { format!("-{size}") } else { size })
}

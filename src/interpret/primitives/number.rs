//! Arithmetic that never wraps, and never gives a `float` that is not finite.

use super::{Value, bad_argument, decimal};
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::lower::OnReal;

const MOST_DIGITS: usize = 100;

#[derive(Clone, Copy, PartialEq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

impl Operator {
    pub fn sign(self) -> char {
        match self {
            Operator::Add => '+',
            Operator::Subtract => '-',
            Operator::Multiply => '*',
            Operator::Divide => '/',
            Operator::Remainder => '%',
        }
    }

    #[inline]
    fn on_ints(self, left: i64, right: i64) -> Option<i64> {
        match self {
            Operator::Add => left.checked_add(right),
            Operator::Subtract => left.checked_sub(right),
            Operator::Multiply => left.checked_mul(right),
            Operator::Divide => left.checked_div(right),
            Operator::Remainder => left.checked_rem(right),
        }
    }

    fn on_floats(self, left: f64, right: f64) -> f64 {
        match self {
            Operator::Add => left + right,
            Operator::Subtract => left - right,
            Operator::Multiply => left * right,
            Operator::Divide => left / right,
            Operator::Remainder => left % right,
        }
    }
}

pub fn overflow(expression: String) -> Diagnostic {
    Diagnostic::error(Code::Overflow, Place::Nowhere, format!("`{expression}` does not fit in an `int`"))
}

pub fn negate(number: &Value) -> Result<Value, Diagnostic> {
    match *number {
        Value::Int(number) => number.checked_neg().map(Value::Int).ok_or_else(|| overflow(format!("-({number})"))),
        Value::Decimal(number) => Ok(decimal::value(-number)),
        _ => Ok(Value::Float(-number.as_float())),
    }
}

/// Both operands have the same type.
#[inline]
pub fn arithmetic(operator: Operator, left: &Value, right: &Value) -> Result<Value, Diagnostic> {
    let is_zero = || match right {
        Value::Decimal(number) => number.is_zero(),
        _ => matches!(right, Value::Int(0) | Value::Float(0.0)),
    };
    if matches!(operator, Operator::Divide | Operator::Remainder) && is_zero() {
        return Err(Diagnostic::error(Code::DivisionByZero, Place::Nowhere, "this divides by zero"));
    }
    match *left {
        Value::Int(left) => {
            let right = right.as_int();
            let result = operator.on_ints(left, right);
            result.map(Value::Int).ok_or_else(|| overflow(format!("{left} {} {right}", operator.sign())))
        }
        Value::Decimal(left) => decimal::arithmetic(operator, left, right.as_decimal()),
        _ => {
            let (left, right) = (left.as_float(), right.as_float());
            finite(operator.on_floats(left, right), || format!("{left:?} {} {right:?}", operator.sign()))
        }
    }
}

pub fn finite(number: f64, expression: impl FnOnce() -> String) -> Result<Value, Diagnostic> {
    if number.is_finite() {
        return Ok(Value::Float(number));
    }
    Err(infinite(&expression()))
}

pub fn infinite(expression: &str) -> Diagnostic {
    Diagnostic::error(Code::Overflow, Place::Nowhere, format!("`{expression}` is not a finite number"))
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

pub fn real(function: OnReal, number: f64) -> Result<Value, Diagnostic> {
    let result = match function {
        OnReal::Exp => number.exp(),
        OnReal::Ln => number.ln(),
        OnReal::Log2 => number.log2(),
        OnReal::Log10 => number.log10(),
        OnReal::Sin => number.sin(),
        OnReal::Cos => number.cos(),
        OnReal::Tan => number.tan(),
        OnReal::Asin => number.asin(),
        OnReal::Acos => number.acos(),
        OnReal::Atan => number.atan(),
    };
    finite(result, || format!("{function:?}({number:?})").to_lowercase())
}

//! Exact numbers of up to 28 digits, which keep their scale: the number of digits after the point.
//!
//! A result with more digits loses the last ones after the point. If those before it do not fit, that is an error.

use super::number::Operator;
use super::{Value, bad_argument};
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::lower::Rounding;
use rust_decimal::{Decimal, RoundingStrategy};

/// Zero has no sign.
pub fn value(mut number: Decimal) -> Value {
    if number.is_zero() {
        number.set_sign_positive(true);
    }
    Value::Decimal(number)
}

pub fn overflow(expression: &str) -> Diagnostic {
    Diagnostic::error(
        Code::Overflow,
        Place::Nowhere,
        format!("`{expression}` does not fit in the 28 digits of a `decimal`"),
    )
}

/// The number that a numeral with no exponent spells, if it can be held exactly.
pub fn parse(numeral: &str) -> Option<Decimal> {
    let digits = numeral.strip_prefix(['+', '-']).unwrap_or(numeral);
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let exactly = |fraction: &str| {
        let mut size = 0i128;
        for digit in whole.chars().chain(fraction.chars()) {
            size = size.checked_mul(10)?.checked_add(digit.to_digit(10)?.into())?;
        }
        let signed = if numeral.starts_with('-') { -size } else { size };
        Decimal::try_from_i128_with_scale(signed, fraction.len().try_into().ok()?).ok()
    };
    if whole.is_empty() && fraction.is_empty() {
        return None;
    }
    exactly(fraction).or_else(|| exactly(fraction.trim_end_matches('0')))
}

pub fn arithmetic(operator: Operator, left: Decimal, right: Decimal) -> Result<Value, Diagnostic> {
    let finer = left.scale().max(right.scale());
    let (result, scale) = match operator {
        Operator::Add => (left.checked_add(right), finer),
        Operator::Subtract => (left.checked_sub(right), finer),
        Operator::Remainder => (left.checked_rem(right), finer),
        Operator::Multiply => (left.checked_mul(right), left.scale() + right.scale()),
        Operator::Divide => {
            (left.checked_div(right).map(|it| it.normalize()), left.scale().saturating_sub(right.scale()))
        }
    };
    let mut result = result.ok_or_else(|| overflow(&format!("{left} {} {right}", operator.sign())))?;
    if result.scale() < scale {
        result.rescale(scale.min(Decimal::MAX_SCALE));
    }
    Ok(value(result))
}

/// The number with exactly so many digits after the point.
pub fn round(number: Decimal, digits: i64, rounding: Rounding) -> Result<Value, Diagnostic> {
    let most = Decimal::MAX_SCALE;
    let scale = u32::try_from(digits).ok().filter(|digits| *digits <= most);
    let scale = scale.ok_or_else(|| bad_argument(format!("the digits must be from 0 to {most}, not {digits}")))?;
    let strategy = match rounding {
        Rounding::HalfAway => RoundingStrategy::MidpointAwayFromZero,
        Rounding::HalfEven => RoundingStrategy::MidpointNearestEven,
        Rounding::Down => RoundingStrategy::ToNegativeInfinity,
    };
    let mut rounded = number.round_dp_with_strategy(scale, strategy);
    rounded.rescale(scale);
    if rounded.scale() == scale { Ok(value(rounded)) } else { Err(overflow(&format!("{number} to {digits} places"))) }
}

//! Conversions. `int(x)` and its like read a text as XML Schema does.

use super::{Value, coding, decimal, number, time};
use crate::alphabet::Scalar;
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::lower::Conversion;
use crate::schema::{integers, spellings};
use crate::stream::xml::shortened;

/// The value that a text spells, if it spells one that can be held.
fn parse(scalar: Scalar, text: &str) -> Option<Value> {
    let word = text.trim_matches([' ', '\t', '\n', '\r']);
    match scalar {
        Scalar::Int => word.parse().ok().map(Value::Int),
        // All that Rust reads besides numerals is not finite.
        Scalar::Float => word.parse().ok().filter(|number: &f64| number.is_finite()).map(Value::Float),
        Scalar::Decimal => decimal::parse(word).map(decimal::value),
        Scalar::Bool => match word {
            "true" | "1" => Some(true.into()),
            "false" | "0" => Some(false.into()),
            _ => None,
        },
        Scalar::Date | Scalar::DateTime => spellings(scalar).contains(word).then(|| word.into()),
    }
}

#[cold]
fn refusal(scalar: Scalar, text: &str) -> Diagnostic {
    let shown = shortened(text.trim()).to_string();
    match scalar {
        Scalar::Int if integers().contains(text) => number::overflow(shown),
        Scalar::Decimal if spellings(scalar).contains(text) => decimal::overflow(&shown),
        Scalar::Float if spellings(scalar).contains(text) => number::infinite(&shown),
        _ => Diagnostic::error(
            Code::BadConversion,
            Place::Nowhere,
            format!("{shown:?} spells no `{}`", scalar.keyword()),
        ),
    }
}

/// A number is converted by way of its shortest numeral, so that `decimal(0.1)` has one digit.
fn to_scalar(scalar: Scalar, value: &Value) -> Result<Value, Diagnostic> {
    let read = |text: &str| parse(scalar, text).ok_or_else(|| refusal(scalar, text));
    match (scalar, value) {
        (Scalar::Float, &Value::Int(number)) => Ok(Value::Float(number as f64)),
        (Scalar::Decimal, &Value::Int(number)) => Ok(decimal::value(number.into())),
        (Scalar::Int, Value::Float(number)) => number::whole(number.trunc()),
        (Scalar::Int, Value::Decimal(number)) => read(&number.trunc().to_string()),
        (_, Value::Decimal(number)) => read(&number.to_string()),
        // A very small one has more digits after the point than a `decimal` holds.
        (_, Value::Float(number)) => read(&number.to_string()).or_else(|_| read(&format!("{number:.28}"))),
        _ => read(value.as_str()),
    }
}

pub fn convert(conversion: Conversion, arguments: &[&Value]) -> Result<Value, Diagnostic> {
    let text = |position: usize| arguments[position].as_str();
    match conversion {
        Conversion::To(scalar) => to_scalar(scalar, arguments[0]),
        Conversion::Time(scalar) => time::parse(scalar, text(0), text(1))?,
        Conversion::UrlDecode => coding::url_decode(text(0)).map(Value::from),
        Conversion::Base64Decode => coding::base64_decode(text(0)).map(Value::from),
    }
}

/// Whether [`convert`] gives a value for a text.
pub fn converts(conversion: Conversion, arguments: &[&Value]) -> Result<bool, Diagnostic> {
    Ok(match conversion {
        Conversion::To(scalar) => parse(scalar, arguments[0].as_str()).is_some(),
        Conversion::Time(scalar) => time::parse(scalar, arguments[0].as_str(), arguments[1].as_str())?.is_ok(),
        Conversion::UrlDecode | Conversion::Base64Decode => convert(conversion, arguments).is_ok(),
    })
}

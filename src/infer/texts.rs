//! The datatype of the texts seen in one place. A text counts as a number only if nothing is lost by reading it as one.

use crate::alphabet::Scalar;

/// As many as fit in an `int`, and on either side of a Parquet decimal's point.
const MOST_DIGITS: usize = 18;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sort {
    /// No text has been seen but the empty one.
    #[default]
    Nothing,
    Scalar(Scalar),
    String,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Texts {
    pub sort: Sort,
    pub has_empty: bool,
}

impl Texts {
    pub const ANY: Texts = Texts { sort: Sort::String, has_empty: true };

    #[inline]
    pub fn see(&mut self, text: &str) {
        if text.is_empty() {
            self.has_empty = true;
        } else if self.sort != Sort::String {
            self.merge(Texts { sort: scalar(text).map_or(Sort::String, Sort::Scalar), has_empty: false });
        }
    }

    pub fn merge(&mut self, other: Texts) {
        self.has_empty |= other.has_empty;
        self.sort = match (self.sort, other.sort) {
            (Sort::Nothing, only) | (only, Sort::Nothing) => only,
            (Sort::Scalar(one), Sort::Scalar(other)) => one.joined(other).map_or(Sort::String, Sort::Scalar),
            _ => Sort::String,
        };
    }
}

/// The name of a scalar in XML Schema.
pub fn xsd_name(scalar: Scalar) -> &'static str {
    match scalar {
        Scalar::Int => "long",
        Scalar::Float => "double",
        Scalar::Decimal => "decimal",
        Scalar::Bool => "boolean",
        Scalar::Date => "date",
        Scalar::DateTime => "dateTime",
    }
}

fn scalar(text: &str) -> Option<Scalar> {
    match text.as_bytes() {
        b"true" | b"false" => Some(Scalar::Bool),
        [_, _, _, _, b'-', _, _, b'-', ..] => moment(text),
        _ => number(text),
    }
}

fn is_digits(text: &str) -> bool {
    (1..=MOST_DIGITS).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// `007`, `+49` and `1E5` are more likely codes.
fn number(text: &str) -> Option<Scalar> {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let (mantissa, power) = unsigned.split_once(['e', 'E']).map_or((unsigned, None), |(it, power)| (it, Some(power)));
    let (whole, fraction) = mantissa.split_once('.').map_or((mantissa, None), |(it, fraction)| (it, Some(fraction)));
    if !is_digits(whole) || (whole.len() > 1 && whole.starts_with('0')) || !fraction.is_none_or(is_digits) {
        return None;
    }
    let Some(power) = power else { return Some(if fraction.is_some() { Scalar::Decimal } else { Scalar::Int }) };
    let size = power.strip_prefix(['+', '-']).unwrap_or(power);
    let is_surely_one = fraction.is_some() || size.len() < power.len();
    (is_surely_one && size.len() <= 2 && is_digits(size)).then_some(Scalar::Float)
}

/// A date, or a date and a time, in the forms that every validator and Parquet take.
fn moment(text: &str) -> Option<Scalar> {
    let has_form = |text: &str, form: &str| {
        let fits = |(byte, wanted): (u8, u8)| if wanted == b'0' { byte.is_ascii_digit() } else { byte == wanted };
        text.len() == form.len() && text.bytes().zip(form.bytes()).all(fits)
    };
    let (date, time) = text.split_at_checked(10)?;
    if !has_form(date, "0000-00-00") || date.starts_with("0000") || date.parse::<jiff::civil::Date>().is_err() {
        return None;
    } else if time.is_empty() {
        return Some(Scalar::Date);
    }
    let (clock, rest) = time.split_at_checked(9)?;
    let zone = match rest.strip_prefix('.') {
        Some(fraction) => {
            Some(fraction.trim_start_matches(|it: char| it.is_ascii_digit())).filter(|it| *it != fraction)?
        }
        None => rest,
    };
    let is_clock = has_form(clock, "T00:00:00") && &clock[1..3] < "24" && &clock[4..6] < "60" && &clock[7..] < "60";
    let is_offset = |offset: &str| has_form(offset, "00:00") && offset <= "14:00" && &offset[3..] < "60";
    let is_zone = matches!(zone, "" | "Z") || zone.strip_prefix(['+', '-']).is_some_and(is_offset);
    (is_clock && is_zone && rest.len() - zone.len() <= 10).then_some(Scalar::DateTime)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_text_is_of_a_datatype_only_if_that_loses_nothing() {
        let sorts = [
            (Some(Scalar::Int), &["0", "-12", "123456789012345678"][..]),
            (Some(Scalar::Decimal), &["3.50", "-0.5"]),
            (Some(Scalar::Float), &["1.5e3", "1e-7"]),
            (Some(Scalar::Bool), &["true"]),
            (Some(Scalar::Date), &["2024-02-29"]),
            (Some(Scalar::DateTime), &["2024-02-29T23:59:59", "2024-01-01T00:00:00.25+05:30"]),
            (None, &["007", "+49", "1E5", "1.", ".5", " 1", "-", "12345678901234567890", "True", "NaN", "1,5"]),
            (None, &["2023-02-29", "0000-01-01", "2024-01-01T24:00:00", "2024-01-01 10:00:00", "2024-01-01Té"]),
        ];
        for (sort, texts) in sorts {
            texts.iter().for_each(|text| assert_eq!(scalar(text), sort, "{text:?}"));
        }
    }
}

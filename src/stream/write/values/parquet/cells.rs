//! The values of one column, in the type that Parquet has for its datatype.

use super::super::number::{Number, boolean};
use crate::alphabet::Scalar;
use crate::stream::FormatOptions;
use arrow_array::{
    ArrayRef, BooleanArray, Date32Array, Decimal128Array, Float64Array, Int64Array, StringArray,
    TimestampMicrosecondArray,
};
use arrow_buffer::{Buffer, NullBuffer, OffsetBuffer};
use arrow_schema::{ArrowError, DataType, TimeUnit};
use std::sync::Arc;

const PRECISION: u8 = FormatOptions::PRECISION;

pub enum Cells {
    Text {
        bytes: Vec<u8>,
        ends: Vec<i32>,
    },
    Bool(Vec<bool>),
    Integer(Vec<i64>),
    Decimal {
        scaled: Vec<i128>,
        scale: u8,
    },
    Float(Vec<f64>),
    /// Days since 1970.
    Date(Vec<i32>),
    /// Microseconds since 1970, in UTC.
    Instant(Vec<i64>),
}

/// Leaves room for as many again.
fn take<T>(values: &mut Vec<T>) -> Vec<T> {
    std::mem::replace(values, Vec::with_capacity(values.len()))
}

impl Cells {
    pub fn new(scalar: Option<Scalar>, scale: u8) -> Self {
        match scalar {
            None => Cells::Text { bytes: Vec::new(), ends: vec![0] },
            Some(Scalar::Bool) => Cells::Bool(Vec::new()),
            Some(Scalar::Int) => Cells::Integer(Vec::new()),
            Some(Scalar::Decimal) => Cells::Decimal { scaled: Vec::new(), scale },
            Some(Scalar::Float) => Cells::Float(Vec::new()),
            Some(Scalar::Date) => Cells::Date(Vec::new()),
            Some(Scalar::DateTime) => Cells::Instant(Vec::new()),
        }
    }

    pub fn data_type(&self) -> DataType {
        match self {
            Cells::Text { .. } => DataType::Utf8,
            Cells::Bool(_) => DataType::Boolean,
            Cells::Integer(_) => DataType::Int64,
            Cells::Decimal { scale, .. } => DataType::Decimal128(PRECISION, *scale as i8),
            Cells::Float(_) => DataType::Float64,
            Cells::Date(_) => DataType::Date32,
            Cells::Instant(_) => DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into())),
        }
    }

    /// What the column has room for.
    pub fn room(&self) -> String {
        match self {
            Cells::Text { .. } => "a text of under 2 GB".into(),
            Cells::Bool(_) => "true or false".into(),
            Cells::Integer(_) => "an integer of 64 bits".into(),
            Cells::Decimal { scale, .. } => {
                format!("a decimal with at most {} digits before the point and {scale} after", PRECISION - scale)
            }
            Cells::Float(_) => "a number".into(),
            Cells::Date(_) => "a date with a year of four digits".into(),
            Cells::Instant(_) => "a date and time with a year of four digits".into(),
        }
    }

    /// Says whether the text fits.
    #[inline]
    pub fn push(&mut self, text: &str) -> bool {
        let pushed = match self {
            Cells::Text { bytes, ends } => {
                bytes.extend_from_slice(text.as_bytes());
                i32::try_from(bytes.len()).ok().map(|end| ends.push(end))
            }
            Cells::Bool(values) => boolean(text).map(|value| values.push(value)),
            Cells::Integer(values) => text.parse().ok().map(|value| values.push(value)),
            Cells::Decimal { scaled, scale } => decimal(text, *scale).map(|value| scaled.push(value)),
            Cells::Float(values) => text.parse().ok().map(|value| values.push(value)),
            Cells::Date(values) => date(text).map(|(days, _)| values.push(days)),
            Cells::Instant(values) => instant(text).map(|value| values.push(value)),
        };
        pushed.is_some()
    }

    #[inline]
    pub fn push_null(&mut self) {
        match self {
            Cells::Text { bytes, ends } => ends.push(bytes.len() as i32),
            Cells::Bool(values) => values.push(false),
            Cells::Integer(values) | Cells::Instant(values) => values.push(0),
            Cells::Decimal { scaled, .. } => scaled.push(0),
            Cells::Float(values) => values.push(0.0),
            Cells::Date(values) => values.push(0),
        }
    }

    pub fn take_array(&mut self, nulls: Option<NullBuffer>) -> Result<ArrayRef, ArrowError> {
        let data_type = self.data_type();
        Ok(match self {
            Cells::Text { bytes, ends } => {
                let offsets = OffsetBuffer::new(take(ends).into());
                ends.push(0);
                Arc::new(StringArray::try_new(offsets, Buffer::from_vec(take(bytes)), nulls)?)
            }
            Cells::Bool(values) => Arc::new(BooleanArray::new(take(values).into(), nulls)),
            Cells::Integer(values) => Arc::new(Int64Array::try_new(take(values).into(), nulls)?),
            Cells::Decimal { scaled, .. } => {
                Arc::new(Decimal128Array::try_new(take(scaled).into(), nulls)?.with_data_type(data_type))
            }
            Cells::Float(values) => Arc::new(Float64Array::try_new(take(values).into(), nulls)?),
            Cells::Date(values) => Arc::new(Date32Array::try_new(take(values).into(), nulls)?),
            Cells::Instant(values) => {
                Arc::new(TimestampMicrosecondArray::try_new(take(values).into(), nulls)?.with_data_type(data_type))
            }
        })
    }
}

/// The first `scale` digits of a fraction, as a whole number after `whole`.
fn scaled(whole: &str, fraction: &str, scale: usize) -> i128 {
    let padded = fraction.bytes().chain(std::iter::repeat(b'0')).take(scale);
    whole.bytes().chain(padded).fold(0, |number, digit| 10 * number + i128::from(digit - b'0'))
}

fn decimal(text: &str, scale: u8) -> Option<i128> {
    let Number { is_negative, whole, fraction, exponent } = Number::parse(text)?;
    let fits = whole.len() <= usize::from(PRECISION - scale) && fraction.trim_end_matches('0').len() <= scale.into();
    let size = (fits && exponent.is_empty()).then(|| scaled(whole, fraction, scale.into()))?;
    Some(if is_negative { -size } else { size })
}

/// The days since 1970 of the date that a text starts with, and the rest of the text.
fn date(text: &str) -> Option<(i32, &str)> {
    const EPOCH: jiff::civil::Date = jiff::civil::date(1970, 1, 1);
    let (year, rest) = text.split_at_checked(4 + usize::from(text.starts_with('-')))?;
    let (month, rest) = rest.strip_prefix('-')?.split_at_checked(2)?;
    let (day, rest) = rest.strip_prefix('-')?.split_at_checked(2)?;
    let date = jiff::civil::Date::new(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?).ok()?;
    Some(((date.duration_since(EPOCH).as_hours() / 24) as i32, rest))
}

/// The minutes in `hh:mm`.
fn minutes(text: &str) -> Option<i64> {
    let (hours, minutes) = text.split_once(':')?;
    Some(60 * i64::from(hours.parse::<u8>().ok()?) + i64::from(minutes.parse::<u8>().ok()?))
}

/// A time with no zone is taken to be in UTC, and what is finer than a microsecond is dropped.
fn instant(text: &str) -> Option<i64> {
    let (days, time) = date(text)?;
    let (clock, rest) = time.strip_prefix('T')?.split_at_checked(5)?;
    let rest = rest.strip_prefix(':')?;
    let (seconds, zone) = rest.split_at(rest.find(['Z', '+', '-']).unwrap_or(rest.len()));
    let ahead = match zone.split_at_checked(1) {
        None | Some(("Z", "")) => 0,
        Some(("+", offset)) => minutes(offset)?,
        Some((_, offset)) => -minutes(offset)?,
    };
    let seconds = Number::parse(seconds).filter(|seconds| seconds.whole.len() <= 2)?;
    let whole_minutes = i64::from(days) * 24 * 60 + minutes(clock)? - ahead;
    Some(whole_minutes * 60_000_000 + scaled(seconds.whole, seconds.fraction, 6) as i64)
}

//! Values: what texts mean, whichever way they are spelt.

use super::decimal::Decimal;
use super::kind::Primitive;
use super::time::{Duration, Moment};
use std::borrow::Cow;
use std::cmp::Ordering;

/// A value of a simple type. Values of different primitive types are never equal.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Value(pub(super) Datum<'static>);

/// A value that may borrow from its text.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Datum<'a> {
    String(Cow<'a, str>),
    Uri(Cow<'a, str>),
    Boolean(bool),
    Decimal(Decimal<'a>),
    /// The bits of an `f64`, with one zero and one NaN.
    Float(Primitive, u64),
    Duration(Duration),
    Moment(Primitive, Moment),
    /// Hexadecimal digits in upper case.
    Hex(Cow<'a, str>),
    /// Base-64 digits without spaces or padding.
    Base64(Cow<'a, str>),
    /// A namespace, unknown if there was no scope, and a local part.
    Name(Option<String>, Cow<'a, str>),
    List(Vec<Datum<'a>>),
}

impl Datum<'_> {
    pub fn into_owned(self) -> Datum<'static> {
        let own = |text: Cow<str>| Cow::Owned(text.into_owned());
        match self {
            Datum::String(text) => Datum::String(own(text)),
            Datum::Uri(text) => Datum::Uri(own(text)),
            Datum::Boolean(truth) => Datum::Boolean(truth),
            Datum::Decimal(decimal) => Datum::Decimal(decimal.into_owned()),
            Datum::Float(primitive, bits) => Datum::Float(primitive, bits),
            Datum::Duration(duration) => Datum::Duration(duration),
            Datum::Moment(primitive, moment) => Datum::Moment(primitive, moment),
            Datum::Hex(digits) => Datum::Hex(own(digits)),
            Datum::Base64(digits) => Datum::Base64(own(digits)),
            Datum::Name(namespace, local) => Datum::Name(namespace, own(local)),
            Datum::List(items) => Datum::List(items.into_iter().map(Datum::into_owned).collect()),
        }
    }

    /// The order that bounds use, which is partial.
    pub fn compare(&self, other: &Datum) -> Option<Ordering> {
        match (self, other) {
            (Datum::Decimal(left), Datum::Decimal(right)) => Some(left.compare(right)),
            (Datum::Float(_, left), Datum::Float(_, right)) if left == right => Some(Ordering::Equal),
            (Datum::Float(_, left), Datum::Float(_, right)) => {
                f64::from_bits(*left).partial_cmp(&f64::from_bits(*right))
            }
            (Datum::Duration(left), Datum::Duration(right)) => left.compare(right),
            (Datum::Moment(_, left), Datum::Moment(_, right)) => left.compare(right),
            _ => None,
        }
    }

    /// What the length facets measure. They say nothing of qualified names.
    pub fn length(&self) -> Option<usize> {
        match self {
            Datum::String(text) | Datum::Uri(text) => Some(text.chars().count()),
            Datum::Hex(digits) => Some(digits.len() / 2),
            Datum::Base64(digits) => Some(digits.len() * 3 / 4),
            Datum::List(items) => Some(items.len()),
            _ => None,
        }
    }

    /// Whether it holds a name that was read without a scope.
    pub fn is_unresolved(&self) -> bool {
        match self {
            Datum::Name(namespace, _) => namespace.is_none(),
            Datum::List(items) => items.iter().any(Datum::is_unresolved),
            _ => false,
        }
    }

    /// Whether some scope makes it equal to `other`.
    pub fn may_equal(&self, other: &Datum) -> bool {
        match (self, other) {
            (Datum::Name(None, left), Datum::Name(_, right)) => left == right,
            (Datum::List(left), Datum::List(right)) => {
                left.len() == right.len() && left.iter().zip(right).all(|(left, right)| left.may_equal(right))
            }
            _ => self == other,
        }
    }
}

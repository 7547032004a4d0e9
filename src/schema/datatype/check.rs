//! What facets ask of a value: as a test, in words, and where it is regular as a language.

use super::decimal::with_digits;
use super::kind::Primitive;
use super::names::Shape;
use super::value::Datum;
use super::{Variety, pattern};
use crate::alphabet::{Language, Regex};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use std::cmp::Ordering;
use std::sync::Arc;

/// Larger counts are left to [`Check::implies`], as they take a state each.
const MOST_COUNTED: usize = 4096;

/// An enumeration of numbers is made a language up to this size.
const MOST_NUMBERS: usize = 256;

#[derive(Clone, Debug)]
pub(super) enum Check {
    Shape(Shape),
    Pattern(Arc<Pattern>),
    Count(Measure, usize),
    Bound(Arc<Bound>),
    /// Each value with its spelling.
    Enumeration(Arc<IndexMap<Datum<'static>, String, FxBuildHasher>>),
}

#[derive(Debug)]
pub(super) struct Pattern {
    pub source: String,
    pub regex: Regex,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Measure {
    Length,
    MinLength,
    MaxLength,
    TotalDigits,
    FractionDigits,
}

#[derive(Debug)]
pub(super) struct Bound {
    /// Where valid values lie, seen from the bound.
    pub side: Ordering,
    pub inclusive: bool,
    pub value: Datum<'static>,
    pub text: String,
}

impl Measure {
    pub fn admits(self, count: usize, limit: usize) -> bool {
        match self {
            Measure::Length => count == limit,
            Measure::MinLength => count >= limit,
            _ => count <= limit,
        }
    }

    fn of(self, datum: &Datum) -> Option<usize> {
        match (self, datum) {
            (Measure::TotalDigits, Datum::Decimal(decimal)) => Some(decimal.total_digits()),
            (Measure::FractionDigits, Datum::Decimal(decimal)) => Some(decimal.fraction_digits()),
            _ => datum.length(),
        }
    }

    fn language(self, limit: usize, variety: &Variety) -> Option<Language> {
        let scale = match variety {
            Variety::Atomic(Primitive::QName | Primitive::Notation) => return Some(Language::all()),
            _ if limit > MOST_COUNTED => return None,
            Variety::Atomic(Primitive::Decimal) => return with_digits(limit, self == Measure::TotalDigits),
            Variety::Atomic(Primitive::Hex) => (1, 2),
            Variety::Atomic(Primitive::Base64) => (3, 4),
            _ => (1, 1),
        };
        let measured = |units: usize| units * scale.0 / scale.1;
        let step = |&(units, in_word): &(usize, bool), character| {
            let counts = match variety {
                Variety::List(_) => character != ' ' && !in_word,
                Variety::Atomic(Primitive::Base64) => !matches!(character, ' ' | '='),
                _ => true,
            };
            let units = units + usize::from(counts && measured(units) <= limit);
            let in_word = matches!(variety, Variety::List(_)) && character != ' ';
            (measured(units) <= limit || self == Measure::MinLength).then_some((units, in_word))
        };
        Language::of_machine(" =", (0, false), step, |(units, _)| self.admits(measured(*units), limit))
    }
}

impl Bound {
    fn admits_order(&self, order: Ordering) -> bool {
        order == self.side || (order.is_eq() && self.inclusive)
    }

    pub fn facet(&self) -> &'static str {
        match (self.side, self.inclusive) {
            (Ordering::Greater, true) => "minInclusive",
            (Ordering::Greater, false) => "minExclusive",
            (_, true) => "maxInclusive",
            (_, false) => "maxExclusive",
        }
    }
}

impl Check {
    /// `text` is normalised, and `datum` is its value.
    pub fn passes(&self, text: &str, datum: &Datum) -> bool {
        match self {
            Check::Shape(shape) => shape.matches(text),
            Check::Pattern(pattern) => pattern.regex.matches(text),
            Check::Count(measure, limit) => measure.of(datum).is_none_or(|count| measure.admits(count, *limit)),
            Check::Bound(bound) => datum.compare(&bound.value).is_some_and(|order| bound.admits_order(order)),
            Check::Enumeration(values) if datum.is_unresolved() => values.keys().any(|value| datum.may_equal(value)),
            Check::Enumeration(values) => {
                let values: &IndexMap<Datum, _, _> = values;
                values.contains_key(datum)
            }
        }
    }

    /// Whether passing this check means passing `other`, for the same value.
    pub fn implies(&self, other: &Check) -> bool {
        match (self, other) {
            (Check::Pattern(own), Check::Pattern(other)) => own.source == other.source,
            (Check::Count(own, count), Check::Count(other, limit)) => {
                (own == other || *own == Measure::Length) && other.admits(*count, *limit)
            }
            (Check::Bound(own), Check::Bound(other)) => {
                let is_within = |order: Ordering| other.admits_order(order) || (order.is_eq() && !own.inclusive);
                own.side == other.side && own.value.compare(&other.value).is_some_and(is_within)
            }
            (Check::Enumeration(values), Check::Count(..) | Check::Bound(_) | Check::Enumeration(_)) => {
                values.keys().all(|value| other.passes("", value))
            }
            _ => false,
        }
    }

    /// Among the normalised texts that the variety can read, those that pass, if they form a small regular language.
    pub fn language(&self, variety: &Variety) -> Option<Language> {
        match self {
            Check::Shape(shape) => pattern::language(shape.pattern()),
            Check::Pattern(pattern) => pattern.regex.language().cloned(),
            Check::Count(measure, limit) => measure.language(*limit, variety),
            Check::Bound(bound) => match &bound.value {
                Datum::Decimal(decimal) => decimal.numerals(|order| bound.admits_order(order)),
                _ => None,
            },
            Check::Enumeration(values) => match variety {
                Variety::Atomic(Primitive::String | Primitive::Uri) => {
                    Language::of_literals(values.values().map(String::as_str))
                }
                Variety::Atomic(_) if values.len() <= MOST_NUMBERS => {
                    values.keys().try_fold(Language::of_literals([])?, |all, value| all.union(&spellings(value)?))
                }
                _ => None,
            },
        }
    }

    /// Why a value that fails is refused, as a clause.
    pub fn explain(&self) -> String {
        match self {
            Check::Shape(shape) => format!("it does not match the pattern `{}`", shape.pattern()),
            Check::Pattern(pattern) => format!("it does not match the pattern `{}`", pattern.source),
            Check::Count(Measure::Length, limit) => format!("its length is not {limit}"),
            Check::Count(Measure::MinLength, limit) => format!("its length is below the minimum, {limit}"),
            Check::Count(Measure::MaxLength, limit) => format!("its length is above the maximum, {limit}"),
            Check::Count(Measure::TotalDigits, limit) => format!("it has more digits than {limit}"),
            Check::Count(Measure::FractionDigits, limit) => format!("it has more digits after the point than {limit}"),
            Check::Bound(bound) => match (bound.side, bound.inclusive) {
                (Ordering::Greater, true) => format!("it is below the minimum, {}", bound.text),
                (Ordering::Greater, false) => format!("it is not above {}", bound.text),
                (_, true) => format!("it is above the maximum, {}", bound.text),
                (_, false) => format!("it is not below {}", bound.text),
            },
            Check::Enumeration(values) => {
                let shown: Vec<_> = values.values().take(10).map(|text| format!("{text:?}")).collect();
                match values.len() {
                    1 => format!("it is not {}", shown[0]),
                    ..=10 => format!("it is not one of {}", shown.join(", ")),
                    count => format!("it is not one of {} and {} more", shown.join(", "), count - 10),
                }
            }
        }
    }

    /// What tells this check from every other.
    pub fn key(&self) -> String {
        match self {
            Check::Shape(shape) => format!("{shape:?}"),
            Check::Pattern(pattern) => format!("{:?}", pattern.source),
            Check::Count(measure, limit) => format!("{measure:?} {limit}"),
            Check::Bound(bound) => format!("{} {:?}", bound.facet(), bound.value),
            Check::Enumeration(values) => format!("{:?}", values.keys()),
        }
    }
}

/// Among the texts of its primitive type, those that mean `value`.
fn spellings(value: &Datum) -> Option<Language> {
    match value {
        Datum::Decimal(decimal) => decimal.numerals(Ordering::is_eq),
        Datum::Boolean(truth) => Language::of_literals(if *truth { ["true", "1"] } else { ["false", "0"] }),
        Datum::Hex(digits) => pattern::language(&String::from_iter(
            digits.chars().flat_map(|digit| ['[', digit, digit.to_ascii_lowercase(), ']']),
        )),
        _ => None,
    }
}

//! Decimal numbers of any size, kept as their digits, and the regular languages of numerals with a given property.

use crate::alphabet::Language;
use std::borrow::Cow;
use std::cmp::Ordering;

/// Zero has no digits and is not negative.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Decimal<'a> {
    negative: bool,
    /// Without leading zeros.
    whole: Cow<'a, str>,
    /// Without trailing zeros.
    fraction: Cow<'a, str>,
}

const NUMERAL: &str = "0123456789+-.";

impl<'a> Decimal<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (whole, rest) = unsigned.split_at(unsigned.bytes().take_while(u8::is_ascii_digit).count());
        let fraction = if rest.is_empty() { rest } else { rest.strip_prefix('.')? };
        if whole.len() + fraction.len() == 0 || !fraction.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
        let negative = text.starts_with('-') && whole.len() + fraction.len() > 0;
        Some(Decimal { negative, whole: whole.into(), fraction: fraction.into() })
    }

    pub fn into_owned(self) -> Decimal<'static> {
        let (whole, fraction) = (self.whole.into_owned().into(), self.fraction.into_owned().into());
        Decimal { negative: self.negative, whole, fraction }
    }

    pub fn total_digits(&self) -> usize {
        self.whole.len() + self.fraction.len()
    }

    pub fn fraction_digits(&self) -> usize {
        self.fraction.len()
    }

    pub fn compare(&self, other: &Decimal) -> Ordering {
        let size =
            (self.whole.len(), &self.whole, &self.fraction).cmp(&(other.whole.len(), &other.whole, &other.fraction));
        other.negative.cmp(&self.negative).then(if self.negative { size.reverse() } else { size })
    }

    /// Among numerals, those whose order relative to `self` is `wanted`.
    pub fn numerals(&self, wanted: impl Fn(Ordering) -> bool) -> Option<Language> {
        let (whole, fraction) = (self.whole.as_bytes(), self.fraction.as_bytes());
        let step = |state: &Comparison, character: char| {
            let mut next = *state;
            match character {
                '-' => next.negative = true,
                '.' => (next.size, next.read, next.in_fraction) = (state.whole_size(whole), 0, true),
                '0' if !state.in_fraction && state.read == 0 => {}
                '0'..='9' => {
                    let digits = if state.in_fraction { fraction } else { whole };
                    next.size = state.size.then((character as u8).cmp(digits.get(state.read).unwrap_or(&b'0')));
                    next.read = (state.read + 1).min(digits.len() + 1);
                    next.non_zero |= character != '0';
                }
                _ => {}
            }
            Some(next)
        };
        let accepts = |state: &Comparison| {
            let (size, read) = if state.in_fraction { (state.size, state.read) } else { (state.whole_size(whole), 0) };
            let size = size.then(read.min(fraction.len()).cmp(&fraction.len()));
            let negative = state.negative && state.non_zero;
            wanted(self.negative.cmp(&negative).then(if negative { size.reverse() } else { size }))
        };
        let start = Comparison { negative: false, non_zero: false, in_fraction: false, read: 0, size: Ordering::Equal };
        Language::of_machine(NUMERAL, start, step, accepts)
    }
}

/// How the start of a numeral compares with a constant.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Comparison {
    negative: bool,
    non_zero: bool,
    in_fraction: bool,
    /// The digits read on this side of the point, counted to one more than the constant has.
    read: usize,
    /// The order at the first digit that differed.
    size: Ordering,
}

impl Comparison {
    fn whole_size(&self, whole: &[u8]) -> Ordering {
        self.read.cmp(&whole.len()).then(self.size)
    }
}

/// Among numerals, those with at most `most` digits that count: after the point, and before it too if `total`.
pub fn with_digits(most: usize, total: bool) -> Option<Language> {
    let step = |&(in_fraction, count): &(bool, usize), character| match character {
        '.' => Some((true, count)),
        '0' if in_fraction => Some((true, (count + 1).min(most))),
        '0'..='9' if in_fraction || (total && (count > 0 || character != '0')) => {
            (count < most).then_some((in_fraction, count + 1))
        }
        _ => Some((in_fraction, count)),
    };
    Language::of_machine(NUMERAL, (false, 0), step, |_| true)
}

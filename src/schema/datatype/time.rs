//! Dates, times and durations, exact to the picosecond, and their partial orders.

use super::kind::Primitive;
use std::cmp::Ordering;

const SECOND: i128 = 1_000_000_000_000;
const MINUTE: i128 = 60 * SECOND;
const HOUR: i128 = 60 * MINUTE;
const DAY: i128 = 24 * HOUR;

/// The most digits in a year or in a part of a duration, so that no sum overflows.
pub const MOST_DIGITS: usize = 18;

/// The start of a date or time, in UTC if it has a zone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Moment {
    instant: i128,
    zoned: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Duration {
    months: i128,
    rest: i128,
}

struct Cursor<'a>(&'a str);

impl<'a> Cursor<'a> {
    fn eat(&mut self, expected: &str) -> Option<()> {
        self.0 = self.0.strip_prefix(expected)?;
        Some(())
    }

    fn digits(&mut self) -> &'a str {
        let digits;
        (digits, self.0) = self.0.split_at(self.0.bytes().take_while(u8::is_ascii_digit).count());
        digits
    }

    /// Two digits after `lead`.
    fn field(&mut self, lead: &str, range: std::ops::RangeInclusive<i64>) -> Option<i64> {
        self.eat(lead)?;
        Some(self.digits()).filter(|digits| digits.len() == 2)?.parse().ok().filter(|field| range.contains(field))
    }

    fn year(&mut self) -> Option<i64> {
        let sign = if self.eat("-").is_some() { -1 } else { 1 };
        let digits = self.digits();
        let is_padded_right =
            digits.len() == 4 || ((5..=MOST_DIGITS).contains(&digits.len()) && !digits.starts_with('0'));
        digits.parse::<i64>().ok().filter(|year| is_padded_right && *year != 0).map(|year| sign * year)
    }

    /// The digits of a fraction, if there is one.
    fn fraction(&mut self) -> Option<&'a str> {
        if self.eat(".").is_none() { Some("") } else { Some(self.digits()).filter(|digits| !digits.is_empty()) }
    }

    fn time(&mut self, lead: &str) -> Option<i128> {
        let seconds = self.field(lead, 0..=24)? * 3600 + self.field(":", 0..=59)? * 60 + self.field(":", 0..=59)?;
        let (whole, fraction) = (i128::from(seconds) * SECOND, self.fraction()?);
        (whole < DAY || (whole == DAY && fraction.bytes().all(|digit| digit == b'0'))).then(|| whole + ticks(fraction))
    }

    /// The offset from UTC, if there is one. It must end the text.
    fn zone(mut self) -> Option<Option<i128>> {
        let (lead, sign) = match self.0 {
            "" => return Some(None),
            "Z" => return Some(Some(0)),
            zone if zone.starts_with('-') => ("-", -1),
            _ => ("+", 1),
        };
        let minutes = self.field(lead, 0..=14)? * 60 + self.field(":", 0..=59)?;
        (minutes <= 14 * 60 && self.0.is_empty()).then_some(Some(i128::from(sign * minutes) * MINUTE))
    }
}

fn ticks(fraction: &str) -> i128 {
    let kept = &fraction[..fraction.len().min(12)];
    kept.parse::<i128>().map_or(0, |ticks| ticks * 10_i128.pow(12 - kept.len() as u32))
}

fn days_in(year: i64, month: i64) -> i64 {
    match month {
        2 => 28 + i64::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

/// The instant at which a month starts, given as the months since January of the year 0.
fn start_of(months: i128) -> i128 {
    // Counting years from March puts the leap day last.
    let (year, month) = ((months - 2).div_euclid(12), (months - 2).rem_euclid(12));
    (year * 365 + year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400) + (153 * month + 2) / 5) * DAY
}

impl Moment {
    pub fn parse(primitive: Primitive, text: &str) -> Option<Self> {
        use Primitive::*;
        let mut cursor = Cursor(text);
        // What is left out is taken from a leap year and a long month, so that every day exists.
        let (mut year, mut month, mut day) = (1972, 1, 1);
        match primitive {
            Time => {}
            MonthDay | Month => cursor.eat("-")?,
            Day => cursor.eat("--")?,
            _ => year = cursor.year()?,
        }
        if !matches!(primitive, Time | Year | Day) {
            month = cursor.field("-", 1..=12)?;
        }
        if matches!(primitive, DateTime | Date | MonthDay | Day) {
            day = cursor.field("-", 1..=days_in(year, month))?;
        }
        let time = match primitive {
            DateTime => cursor.time("T")?,
            Time => cursor.time("")? % DAY,
            _ => 0,
        };
        let zone = cursor.zone()?;
        let local = start_of(i128::from(year) * 12 + i128::from(month - 1)) + i128::from(day - 1) * DAY + time;
        Some(Moment { instant: local - zone.unwrap_or(0), zoned: zone.is_some() })
    }

    /// A moment with no zone may be in any, so it is ordered only against zoned ones that are far enough away.
    pub fn compare(&self, other: &Moment) -> Option<Ordering> {
        let is_ordered = self.zoned == other.zoned || (self.instant - other.instant).abs() > 14 * HOUR;
        is_ordered.then(|| self.instant.cmp(&other.instant))
    }
}

impl Duration {
    pub fn parse(text: &str) -> Option<Self> {
        let mut cursor = Cursor(text);
        let sign = if cursor.eat("-").is_some() { -1 } else { 1 };
        cursor.eat("P")?;
        let part = |cursor: &mut Cursor, designator: &str, unit: i128| {
            let mut ahead = Cursor(cursor.0);
            let whole: i128 = Some(ahead.digits()).filter(|digits| digits.len() <= MOST_DIGITS)?.parse().ok()?;
            let fraction = if designator == "S" { ticks(ahead.fraction()?) } else { 0 };
            ahead.eat(designator)?;
            cursor.0 = &cursor.0[cursor.0.len() - ahead.0.len()..];
            Some(sign * (whole * unit + fraction))
        };
        let sum = |cursor: &mut Cursor, parts: &[(&str, i128)]| -> i128 {
            parts.iter().filter_map(|(designator, unit)| part(cursor, designator, *unit)).sum()
        };
        let months = sum(&mut cursor, &[("Y", 12), ("M", 1)]);
        let mut rest = sum(&mut cursor, &[("D", DAY)]);
        if cursor.eat("T").is_some() {
            rest += sum(&mut cursor, &[("H", HOUR), ("M", MINUTE), ("S", SECOND)]);
        }
        (cursor.0.is_empty() && !text.ends_with(['P', 'T'])).then_some(Duration { months, rest })
    }

    /// Months differ in length, so durations are ordered only if they agree from the standard's four dates.
    pub fn compare(&self, other: &Duration) -> Option<Ordering> {
        let orders = [(1696, 9), (1697, 2), (1903, 3), (1903, 7)].map(|(year, month)| {
            let end = |duration: &Duration| start_of(year * 12 + month - 1 + duration.months) + duration.rest;
            end(self).cmp(&end(other))
        });
        orders.iter().all(|order| *order == orders[0]).then_some(orders[0])
    }
}

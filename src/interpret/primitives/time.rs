//! Dates and instants. They are texts, spelt as XML Schema spells them, so that they can be written as they are.
//!
//! Where an instant is needed, a date stands for its midnight, and a time with no offset is taken to be in UTC.

use super::{Value, bad_argument};
use crate::alphabet::Scalar;
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::lower::{OnTime, check_time_pattern};
use crate::schema::spellings;
use crate::stream::xml::shortened;
use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::fmt::temporal::{DateTimeParser, Pieces};
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Span, SpanRelativeTo, Timestamp};

/// XML Schema has no larger offset.
const MOST_OFFSET_SECONDS: i32 = 14 * 3600;

/// What a calendar and a clock show, and perhaps how far they are from UTC.
#[derive(Clone, Copy)]
struct Moment {
    civil: DateTime,
    offset: Option<Offset>,
}

fn out_of_range() -> Diagnostic {
    Diagnostic::error(Code::Overflow, Place::Nowhere, "this time is not in the years 1 to 9999")
}

impl Moment {
    /// Reads ISO 8601, and the two forms that only XML Schema has: a date with an offset, and 24:00:00.
    fn parse(text: &str) -> Option<Moment> {
        if let Ok(pieces) = Pieces::parse(text) {
            let civil = pieces.date().to_datetime(pieces.time().unwrap_or(Time::midnight()));
            return Some(Moment { civil, offset: pieces.to_numeric_offset() });
        }
        let (date, rest) = text.split_at_checked("2000-01-01".len())?;
        let date: Date = date.parse().ok()?;
        let midnight = match rest.strip_prefix("T24:00:00") {
            Some(rest) if spellings(Scalar::DateTime).contains(text) => {
                format!("{}T00:00:00{rest}", date.tomorrow().ok()?)
            }
            None if spellings(Scalar::Date).contains(text) => format!("{date}T00:00:00{rest}"),
            _ => return None,
        };
        let pieces = Pieces::parse(&midnight).ok()?;
        Some(Moment { civil: pieces.date().into(), offset: pieces.to_numeric_offset() })
    }

    fn of(text: &str) -> Result<Moment, Diagnostic> {
        Moment::parse(text.trim()).ok_or_else(|| {
            bad_argument(format!("{:?} is no date or time", shortened(text)))
                .with_help("one is written 2024-05-17 or 2024-05-17T09:30:00Z; `parse_date` reads other forms")
        })
    }

    fn at(instant: Timestamp, zone: &TimeZone) -> Moment {
        let offset = zone.to_offset(instant);
        Moment { civil: offset.to_datetime(instant), offset: Some(offset) }
    }

    fn since_epoch(self) -> SignedDuration {
        let offset = SignedDuration::from_secs(self.offset.map_or(0, Offset::seconds).into());
        self.civil.duration_since(DateTime::constant(1970, 1, 1, 0, 0, 0, 0)) - offset
    }

    fn instant(self) -> Result<Timestamp, Diagnostic> {
        Timestamp::from_duration(self.since_epoch()).map_err(|_| out_of_range())
    }

    fn moved(self, by: Result<Span, jiff::Error>) -> Result<Moment, Diagnostic> {
        let civil = by.and_then(|span| self.civil.checked_add(span)).map_err(|_| out_of_range())?;
        Ok(Moment { civil, ..self })
    }

    fn as_date(self) -> Result<Value, Diagnostic> {
        if self.civil.year() < 1 { Err(out_of_range()) } else { Ok(self.civil.date().to_string().into()) }
    }

    fn as_datetime(self) -> Result<Value, Diagnostic> {
        let zone = match self.offset.map(Offset::seconds) {
            _ if self.civil.year() < 1 => return Err(out_of_range()),
            None => String::new(),
            Some(0) => "Z".into(),
            Some(seconds) if seconds % 60 == 0 && seconds.abs() <= MOST_OFFSET_SECONDS => {
                let (sign, minutes) = (if seconds < 0 { '-' } else { '+' }, seconds.abs() / 60);
                format!("{sign}{:02}:{:02}", minutes / 60, minutes % 60)
            }
            Some(_) => return Moment::at(self.instant()?, &TimeZone::UTC).as_datetime(),
        };
        Ok(format!("{}{zone}", self.civil).into())
    }

    fn format(self, pattern: &str) -> Result<Value, Diagnostic> {
        let mut fields = BrokenDownTime::from(self.civil);
        fields.set_offset(Some(self.offset.unwrap_or(Offset::UTC)));
        fields.set_timestamp(self.instant().ok());
        fields.to_string(pattern).map(Value::from).or_else(|mistake| {
            check_time_pattern(pattern, Place::Nowhere)?;
            Err(bad_argument(mistake.to_string()))
        })
    }
}

fn zone(name: &str) -> Result<TimeZone, Diagnostic> {
    DateTimeParser::new().parse_time_zone(name).map_err(|_| {
        bad_argument(format!("there is no time zone {:?}", shortened(name))).with_help(
            "one is `UTC`, an offset such as `+02:00`, or a name in the system's database, such as `Europe/Oslo`",
        )
    })
}

/// What a pattern reads in a text. A month or day that it leaves out is the first.
fn read(text: &str, pattern: &str) -> Result<Moment, jiff::Error> {
    let mut fields = BrokenDownTime::parse(pattern, text.trim())?;
    if let Some(instant) = fields.timestamp() {
        return Ok(Moment::at(instant, &TimeZone::UTC));
    }
    let has_week = fields.iso_week().or(fields.monday_based_week()).or(fields.sunday_based_week()).is_some();
    if fields.day().is_none() && fields.day_of_year().is_none() && !has_week {
        fields.set_month(fields.month().or(Some(1)))?;
        fields.set_day(Some(1))?;
    }
    let offset = match fields.iana_time_zone() {
        Some(_) => Some(fields.to_zoned_datetime()?.offset()),
        None => fields.offset(),
    };
    Ok(Moment { civil: fields.to_datetime()?, offset })
}

/// A `date` or a `datetime`, or why the text spells none. The outer error is the pattern's.
pub fn parse(scalar: Scalar, text: &str, pattern: &str) -> Result<Result<Value, Diagnostic>, Diagnostic> {
    Ok(match read(text, pattern) {
        Ok(moment) if scalar == Scalar::Date => moment.as_date(),
        Ok(moment) => moment.as_datetime(),
        Err(mistake) => {
            check_time_pattern(pattern, Place::Nowhere)?;
            let message = format!("{:?} is no `{}` in the form {pattern:?}", shortened(text), scalar.keyword());
            Err(Diagnostic::error(Code::BadConversion, Place::Nowhere, message).with_note(mistake.to_string()))
        }
    })
}

fn duration_seconds(text: &str) -> Result<Value, Diagnostic> {
    let span = jiff::fmt::temporal::SpanParser::new().parse_span(text.trim()).ok();
    let length = span.and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()).ok());
    let message = || format!("{:?} is no duration in days, hours, minutes and seconds", shortened(text));
    length.map(|length| length.as_secs().into()).ok_or_else(|| bad_argument(message()))
}

pub fn call(function: OnTime, arguments: &[&Value]) -> Result<Value, Diagnostic> {
    let moment = |position: usize| Moment::of(arguments[position].as_str());
    let count = || arguments[1].as_int();
    match function {
        OnTime::Format => moment(0)?.format(arguments[1].as_str()),
        OnTime::AddDays => moment(0)?.moved(Span::new().try_days(count()))?.as_date(),
        OnTime::AddMonths => moment(0)?.moved(Span::new().try_months(count()))?.as_date(),
        OnTime::AddSeconds => moment(0)?.moved(Span::new().try_seconds(count()))?.as_datetime(),
        OnTime::DaysBetween => {
            let length = moment(1)?.civil.date().duration_since(moment(0)?.civil.date());
            Ok((length.as_hours() / 24).into())
        }
        OnTime::UnixMilliseconds => {
            let milliseconds = moment(0)?.since_epoch().as_nanos().div_euclid(1_000_000);
            i64::try_from(milliseconds).map(Value::Int).map_err(|_| out_of_range())
        }
        OnTime::FromUnixMilliseconds => {
            let instant = Timestamp::from_millisecond(arguments[0].as_int()).map_err(|_| out_of_range())?;
            Moment::at(instant, &TimeZone::UTC).as_datetime()
        }
        OnTime::InZone => Moment::at(moment(0)?.instant()?, &zone(arguments[1].as_str())?).as_datetime(),
        OnTime::AssumeZone => {
            let (moment, zone) = (moment(0)?, zone(arguments[1].as_str())?);
            if moment.offset.is_some() {
                return moment.as_datetime();
            }
            Moment::at(zone.to_timestamp(moment.civil).map_err(|_| out_of_range())?, &zone).as_datetime()
        }
        OnTime::DurationSeconds => duration_seconds(arguments[0].as_str()),
    }
}

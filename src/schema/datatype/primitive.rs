//! The primitive types: for each a parser, and the regular language of the texts that the parser accepts.

use super::decimal::Decimal;
use super::kind::Primitive;
use super::names::Shape;
use super::time::{Duration, MOST_DIGITS, Moment};
use super::value::Datum;
use super::{Refusal, Scope, pattern};
use crate::alphabet::{Language, XML_NAMESPACE};

impl Primitive {
    /// Whether bounds apply.
    pub fn is_ordered(self) -> bool {
        !self.has_length() && self != Primitive::Boolean
    }

    pub fn has_length(self) -> bool {
        use Primitive::*;
        matches!(self, String | Hex | Base64 | Uri | QName | Notation)
    }

    pub(super) fn parse<'a>(self, text: &'a str, scope: Option<Scope>) -> Result<Datum<'a>, Refusal<'static>> {
        let datum = match self {
            Primitive::String => Some(Datum::String(text.into())),
            Primitive::Boolean => match text {
                "true" | "1" => Some(Datum::Boolean(true)),
                "false" | "0" => Some(Datum::Boolean(false)),
                _ => None,
            },
            Primitive::Decimal => Decimal::parse(text).map(Datum::Decimal),
            Primitive::Float | Primitive::Double => self.float(text).map(|number| Datum::Float(self, number.to_bits())),
            Primitive::Duration => Duration::parse(text).map(Datum::Duration),
            Primitive::Hex => (text.len().is_multiple_of(2) && text.bytes().all(|byte| byte.is_ascii_hexdigit()))
                .then(|| Datum::Hex(text.to_ascii_uppercase().into())),
            Primitive::Base64 => base64(text),
            Primitive::Uri => is_uri(text).then(|| Datum::Uri(text.into())),
            Primitive::QName | Primitive::Notation => return qualified_name(text, scope),
            _ => Moment::parse(self, text).map(|moment| Datum::Moment(self, moment)),
        };
        datum.ok_or(Refusal::Malformed)
    }

    fn float(self, text: &str) -> Option<f64> {
        // Rust's syntax differs from the standard's only in how the special values are spelt.
        let is_numeral = text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'+' | b'-' | b'.' | b'e' | b'E'));
        if !is_numeral && !matches!(text, "INF" | "-INF" | "NaN") {
            return None;
        }
        let number = if self == Primitive::Float { f64::from(text.parse::<f32>().ok()?) } else { text.parse().ok()? };
        Some(if number == 0.0 { 0.0 } else { number })
    }

    /// The normalised texts that [`Self::parse`] accepts without a scope.
    pub fn language(self) -> Option<Language> {
        const DECIMAL: &str = r"[+\-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)";
        const MONTH: &str = "(0[1-9]|1[0-2])";
        const DAY: &str = "(0[1-9]|[12][0-9]|3[01])";
        const TIME: &str = r"(([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\.[0-9]+)?|24:00:00(\.0+)?)";
        const ZONE: &str = r"(Z|[+\-]((0[0-9]|1[0-3]):[0-5][0-9]|14:00))?";
        const SHORT_MONTHS: &str = "(02-3[01]|(0[469]|11)-31).*";
        const NO_LEAP: &str = "[0-9]*([0-9][13579]|[02468][26]|[13579][048])(00)?";
        const DIGIT_64: &str = "[A-Za-z0-9+/] ?";
        let year = format!("-?([1-9][0-9]{{3,{}}}|0[0-9]{{3}})", MOST_DIGITS - 1);
        let no_date = format!("-?(0000.*|[0-9]+-{SHORT_MONTHS}|{NO_LEAP}-02-29.*)");
        let count = format!("[0-9]{{1,{MOST_DIGITS}}}");
        let (allowed, except): (String, Option<String>) = match self {
            Primitive::String => return Some(Language::all()),
            Primitive::Boolean => ("true|false|1|0".into(), None),
            Primitive::Decimal => (DECIMAL.into(), None),
            Primitive::Float | Primitive::Double => (format!(r"{DECIMAL}([eE][+\-]?[0-9]+)?|-?INF|NaN"), None),
            Primitive::Duration => (
                format!(r"-?P({count}Y)?({count}M)?({count}D)?(T({count}H)?({count}M)?({count}(\.[0-9]+)?S)?)?"),
                Some(".*[PT]".into()),
            ),
            Primitive::DateTime => (format!("{year}-{MONTH}-{DAY}T{TIME}{ZONE}"), Some(no_date)),
            Primitive::Time => (format!("{TIME}{ZONE}"), None),
            Primitive::Date => (format!("{year}-{MONTH}-{DAY}{ZONE}"), Some(no_date)),
            Primitive::YearMonth => (format!("{year}-{MONTH}{ZONE}"), Some("-?0000.*".into())),
            Primitive::Year => (format!("{year}{ZONE}"), Some("-?0000.*".into())),
            Primitive::MonthDay => (format!("--{MONTH}-{DAY}{ZONE}"), Some(format!("--{SHORT_MONTHS}"))),
            Primitive::Day => (format!("---{DAY}{ZONE}"), None),
            Primitive::Month => (format!("--{MONTH}{ZONE}"), None),
            Primitive::Hex => ("([0-9a-fA-F]{2})*".into(), None),
            Primitive::Base64 => {
                (format!("(({DIGIT_64}){{4}})*(({DIGIT_64}){{2}}[AEIMQUYcgkosw048] ?=|{DIGIT_64}[AQgw] ?= ?=)?"), None)
            }
            Primitive::Uri => (
                r"[A-Za-z][A-Za-z0-9+.\-]*:.*|[^:/?#]*([/?#].*)?".into(),
                Some(".*#.*#.*|.*%[0-9a-fA-F]?([^0-9a-fA-F].*)?".into()),
            ),
            Primitive::QName | Primitive::Notation => (r"([\i-[:]][\c-[:]]*:)?[\i-[:]][\c-[:]]*".into(), None),
        };
        let allowed = pattern::language(&allowed)?;
        match except {
            Some(except) => allowed.difference(&pattern::language(&except)?),
            None => Some(allowed),
        }
    }

    /// Valid texts: an ordinary one, and then extremes.
    pub fn hints(self) -> &'static [&'static str] {
        match self {
            Primitive::String => &["x", "x y"],
            Primitive::QName | Primitive::Notation | Primitive::Uri => &["x"],
            Primitive::Boolean => &["true", "false"],
            Primitive::Decimal => &["1", "0", "-1", "0.5"],
            Primitive::Float | Primitive::Double => &["1", "0", "-1", "0.5", "1e30", "-1e30", "INF", "-INF", "NaN"],
            Primitive::Duration => &["P1D", "PT0S", "P9999Y", "-P9999Y"],
            Primitive::DateTime => &["2000-01-01T00:00:00", "0001-01-01T00:00:00", "9999-12-31T00:00:00"],
            Primitive::Time => &["12:00:00", "00:00:00", "23:59:59"],
            Primitive::Date => &["2000-01-01", "0001-01-01", "9999-12-31"],
            Primitive::YearMonth => &["2000-01", "0001-01", "9999-12"],
            Primitive::Year => &["2000", "0001", "9999"],
            Primitive::MonthDay => &["--01-01", "--12-31"],
            Primitive::Day => &["---01", "---31"],
            Primitive::Month => &["--01", "--12"],
            Primitive::Hex => &["00"],
            Primitive::Base64 => &["AAAA"],
        }
    }

    /// A random valid text of the kind that documents hold.
    pub fn guess(self, random: &mut fastrand::Rng) -> String {
        let (year, month, day) = (random.u32(1950..2050), random.u8(1..=12), random.u8(1..=28));
        let time = format!("{:02}:{:02}:{:02}", random.u8(..24), random.u8(..60), random.u8(..60));
        let word = |random: &mut fastrand::Rng, length| (0..length).map(|_| random.lowercase()).collect::<String>();
        let length = random.usize(1..8);
        match self {
            Primitive::String | Primitive::QName | Primitive::Notation | Primitive::Uri => word(random, length),
            Primitive::Boolean => random.bool().to_string(),
            Primitive::Decimal | Primitive::Float | Primitive::Double => match random.bool() {
                true => random.i32(-100..1000).to_string(),
                false => format!("{}.{day}", random.i32(-10..100)),
            },
            Primitive::Duration => format!("P{day}DT{month}H"),
            Primitive::DateTime => format!("{year}-{month:02}-{day:02}T{time}Z"),
            Primitive::Time => time,
            Primitive::Date => format!("{year}-{month:02}-{day:02}"),
            Primitive::YearMonth => format!("{year}-{month:02}"),
            Primitive::Year => year.to_string(),
            Primitive::MonthDay => format!("--{month:02}-{day:02}"),
            Primitive::Day => format!("---{day:02}"),
            Primitive::Month => format!("--{month:02}"),
            Primitive::Hex => format!("{:04X}", random.u16(..)),
            Primitive::Base64 => word(random, 4 * length),
        }
    }
}

fn base64(text: &str) -> Option<Datum<'static>> {
    let mut digits = text.replace(' ', "");
    let length = digits.trim_end_matches('=').len();
    // The bits of the last digit that the padding leaves over must be zero.
    let ends_well = match digits.len() - length {
        0 => true,
        1 => digits[..length].ends_with(|last| "AEIMQUYcgkosw048".contains(last)),
        2 => digits[..length].ends_with(['A', 'Q', 'g', 'w']),
        _ => false,
    };
    let is_whole = digits.len().is_multiple_of(4);
    digits.truncate(length);
    (ends_well && is_whole && digits.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'/')))
        .then(|| Datum::Base64(digits.into()))
}

/// Whether escaping its odd characters would make a URI reference of the text.
fn is_uri(text: &str) -> bool {
    let has_sound_scheme = match text.find([':', '/', '?', '#']) {
        Some(end) if text[end..].starts_with(':') => {
            text.starts_with(|first: char| first.is_ascii_alphabetic())
                && text[..end].bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'.' | b'-'))
        }
        _ => true,
    };
    let is_escape = |after: &str| after.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    has_sound_scheme && text.matches('#').count() < 2 && text.split('%').skip(1).all(is_escape)
}

fn qualified_name<'a>(text: &'a str, scope: Option<Scope>) -> Result<Datum<'a>, Refusal<'static>> {
    let (prefix, local) = text.split_once(':').unwrap_or(("", text));
    if !Shape::NcName.matches(local) || (local.len() < text.len() && !Shape::NcName.matches(prefix)) {
        return Err(Refusal::Malformed);
    }
    let namespace = scope.map(|scope| match prefix {
        "" => Ok(scope("").unwrap_or_default()),
        "xml" => Ok(XML_NAMESPACE.into()),
        _ => scope(prefix).filter(|uri| !uri.is_empty()).ok_or(Refusal::UnboundPrefix),
    });
    Ok(Datum::Name(namespace.transpose()?, local.into()))
}

//! Operators and built-in functions.

use crate::alphabet::Scalar;
use crate::diagnostic::{Code, Diagnostic, Place};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Primitive {
    Not,
    Negate,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    /// `++`.
    Join,
    Tuple,
    /// Of a tuple, or of a list that is known to have it.
    Item(usize),
    Convert(Conversion),
    /// Whether `Convert` would give a value for these operands.
    Converts(Conversion),
    /// Fails, as no arm of a `match` is for this text.
    Unmatched,
    /// The text with its white space collapsed, as XML does.
    Collapse,
    /// These three keep the value of a constant, under the number of its function.
    IsRemembered,
    Remember,
    Recall,
    Show,
    Log,
    Abort,
    Length,
    Contains,
    Trim,
    TrimStart,
    TrimEnd,
    Lower,
    Upper,
    StartsWith,
    EndsWith,
    Replace,
    Split,
    Words,
    JoinAll,
    Substring,
    IndexOf,
    CodePoints,
    FromCodePoint,
    QuoteJson,
    Matches,
    FindAll,
    Captures,
    ReplaceMatches,
    SplitMatches,
    ParseInt,
    ParseFloat,
    ToFloat,
    Floor,
    Round,
    SquareRoot,
    Power,
    FormatFixed,
    Real(OnReal),
    Atan2,
    RoundDecimal(Rounding),
    TrimDecimal,
    Time(OnTime),
    /// These two are of the start tag of one node.
    Attributes,
    Namespace,
    Comment,
    Instruction,
    UrlEncode,
    Base64Encode,
    Push,
    Pop,
    At,
    SetAt,
    Sort,
    SortByKeys,
    NewMap,
    Get,
    Set,
    Remove,
    Keys,
    Values,
    Entries,
}

/// A built-in function that gives nothing for some texts. `??`, `if let` and `f?:` can say what happens then.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Conversion {
    /// `int(x)` and its like, of a text or a number.
    To(Scalar),
    /// A `date` or `datetime`, read by a pattern.
    Time(Scalar),
    UrlDecode,
    Base64Decode,
}

impl Conversion {
    /// A text for which it gives nothing.
    pub fn refused_text(self) -> &'static str {
        if self == Conversion::UrlDecode || self == Conversion::Base64Decode { "%FF" } else { "" }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum OnReal {
    Exp,
    Ln,
    Log2,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rounding {
    HalfAway,
    HalfEven,
    Down,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum OnTime {
    Format,
    AddDays,
    AddMonths,
    AddSeconds,
    DaysBetween,
    DurationSeconds,
    UnixMilliseconds,
    FromUnixMilliseconds,
    InZone,
    AssumeZone,
}

impl Primitive {
    /// The primitive that the library declares under this name.
    pub fn named(name: &str) -> Option<Primitive> {
        Some(match name {
            "int" => Primitive::Convert(Conversion::To(Scalar::Int)),
            "float" => Primitive::Convert(Conversion::To(Scalar::Float)),
            "decimal" => Primitive::Convert(Conversion::To(Scalar::Decimal)),
            "bool" => Primitive::Convert(Conversion::To(Scalar::Bool)),
            "date" => Primitive::Convert(Conversion::To(Scalar::Date)),
            "datetime" => Primitive::Convert(Conversion::To(Scalar::DateTime)),
            "show" => Primitive::Show,
            "log" => Primitive::Log,
            "abort" => Primitive::Abort,
            "len" => Primitive::Length,
            "contains" | "has" => Primitive::Contains,
            "trim" => Primitive::Trim,
            "trim_start" => Primitive::TrimStart,
            "trim_end" => Primitive::TrimEnd,
            "lower" => Primitive::Lower,
            "upper" => Primitive::Upper,
            "starts_with" => Primitive::StartsWith,
            "ends_with" => Primitive::EndsWith,
            "replace" => Primitive::Replace,
            "split" => Primitive::Split,
            "words" => Primitive::Words,
            "join" => Primitive::JoinAll,
            "substring" => Primitive::Substring,
            "index_of" => Primitive::IndexOf,
            "code_points" => Primitive::CodePoints,
            "from_code_point" => Primitive::FromCodePoint,
            "quote_json" => Primitive::QuoteJson,
            "matches" => Primitive::Matches,
            "find_all" => Primitive::FindAll,
            "captures" => Primitive::Captures,
            "replace_matches" => Primitive::ReplaceMatches,
            "split_matches" => Primitive::SplitMatches,
            "parse_int" => Primitive::ParseInt,
            "parse_float" => Primitive::ParseFloat,
            "to_float" => Primitive::ToFloat,
            "floor" => Primitive::Floor,
            "round" => Primitive::Round,
            "sqrt" => Primitive::SquareRoot,
            "power" => Primitive::Power,
            "format_fixed" => Primitive::FormatFixed,
            "exp" => Primitive::Real(OnReal::Exp),
            "ln" => Primitive::Real(OnReal::Ln),
            "log2" => Primitive::Real(OnReal::Log2),
            "log10" => Primitive::Real(OnReal::Log10),
            "sin" => Primitive::Real(OnReal::Sin),
            "cos" => Primitive::Real(OnReal::Cos),
            "tan" => Primitive::Real(OnReal::Tan),
            "asin" => Primitive::Real(OnReal::Asin),
            "acos" => Primitive::Real(OnReal::Acos),
            "atan" => Primitive::Real(OnReal::Atan),
            "atan2" => Primitive::Atan2,
            "round_decimal" => Primitive::RoundDecimal(Rounding::HalfAway),
            "round_half_even" => Primitive::RoundDecimal(Rounding::HalfEven),
            "floor_decimal" => Primitive::RoundDecimal(Rounding::Down),
            "trim_decimal" => Primitive::TrimDecimal,
            "parse_date" => Primitive::Convert(Conversion::Time(Scalar::Date)),
            "parse_datetime" => Primitive::Convert(Conversion::Time(Scalar::DateTime)),
            "format_time" => Primitive::Time(OnTime::Format),
            "add_days" => Primitive::Time(OnTime::AddDays),
            "add_months" => Primitive::Time(OnTime::AddMonths),
            "add_seconds" => Primitive::Time(OnTime::AddSeconds),
            "days_between" => Primitive::Time(OnTime::DaysBetween),
            "duration_seconds" => Primitive::Time(OnTime::DurationSeconds),
            "unix_milliseconds" => Primitive::Time(OnTime::UnixMilliseconds),
            "from_unix_milliseconds" => Primitive::Time(OnTime::FromUnixMilliseconds),
            "in_zone" => Primitive::Time(OnTime::InZone),
            "assume_zone" => Primitive::Time(OnTime::AssumeZone),
            "attributes" => Primitive::Attributes,
            "namespace_uri" => Primitive::Namespace,
            "comment" => Primitive::Comment,
            "processing_instruction" => Primitive::Instruction,
            "url_encode" => Primitive::UrlEncode,
            "url_decode" => Primitive::Convert(Conversion::UrlDecode),
            "base64_encode" => Primitive::Base64Encode,
            "base64_decode" => Primitive::Convert(Conversion::Base64Decode),
            "push" => Primitive::Push,
            "pop" => Primitive::Pop,
            "at" => Primitive::At,
            "set_at" => Primitive::SetAt,
            "sort" => Primitive::Sort,
            "sort_by_keys" => Primitive::SortByKeys,
            "new_map" => Primitive::NewMap,
            "get" => Primitive::Get,
            "set" => Primitive::Set,
            "remove" => Primitive::Remove,
            "keys" => Primitive::Keys,
            "values" => Primitive::Values,
            "entries" => Primitive::Entries,
            _ => return None,
        })
    }

    /// Whether a call can change what a later term computes, or be seen from outside.
    pub fn has_side_effect(self) -> bool {
        use Primitive::{Abort, Log, Pop, Push, Remove, Set, SetAt};
        matches!(self, Abort | Log | Push | Pop | SetAt | Set | Remove)
    }

    /// Finds the mistakes in a second argument that is a regular expression, or a pattern for times.
    pub fn check_notation(self, second: &str, place: Place) -> Result<(), Diagnostic> {
        use Primitive::{Captures, Convert, FindAll, Matches, ReplaceMatches, SplitMatches, Time};
        match self {
            Matches | FindAll | Captures | ReplaceMatches | SplitMatches => compile_regex(second, place).map(drop),
            Convert(Conversion::Time(_)) | Time(OnTime::Format) => check_time_pattern(second, place),
            _ => Ok(()),
        }
    }
}

pub fn check_time_pattern(pattern: &str, place: Place) -> Result<(), Diagnostic> {
    let sample = jiff::Timestamp::UNIX_EPOCH.to_zoned_datetime(jiff::tz::TimeZone::UTC);
    jiff::fmt::strtime::format(pattern, &sample).map(drop).map_err(|mistake| {
        Diagnostic::error(Code::BadArgument, place, format!("{pattern:?} is no pattern for times: {mistake}"))
    })
}

pub fn compile_regex(source: &str, place: Place) -> Result<regex::Regex, Diagnostic> {
    regex::Regex::new(source).map_err(|mistake| {
        let reason = mistake.to_string();
        let reason = reason.rsplit("error: ").next().unwrap_or_default();
        Diagnostic::error(Code::BadRegex, place, format!("{source:?} is no regular expression: {reason}"))
    })
}

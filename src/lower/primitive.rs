//! Operators and built-in functions.

use crate::alphabet::Scalar;
use crate::diagnostic::{Diagnostic, Place};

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
    /// Of a tuple, at a position that is a literal.
    Item,
    /// `int(x)` and its like, of a text or a number.
    Convert(Scalar),
    /// Whether `Convert` would give a value for a text.
    Converts(Scalar),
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

impl Primitive {
    /// The primitive that the library declares under this name.
    pub fn named(name: &str) -> Option<Primitive> {
        Some(match name {
            "int" => Primitive::Convert(Scalar::Int),
            "float" => Primitive::Convert(Scalar::Float),
            "decimal" => Primitive::Convert(Scalar::Decimal),
            "bool" => Primitive::Convert(Scalar::Bool),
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

    /// Whether its second argument is a regular expression.
    pub fn takes_regex(self) -> bool {
        use Primitive::{Captures, FindAll, Matches, ReplaceMatches, SplitMatches};
        matches!(self, Matches | FindAll | Captures | ReplaceMatches | SplitMatches)
    }
}

pub fn compile_regex(source: &str, place: Place) -> Result<regex::Regex, Diagnostic> {
    regex::Regex::new(source).map_err(|mistake| {
        let reason = mistake.to_string();
        let reason = reason.rsplit("error: ").next().unwrap_or_default();
        Diagnostic::error("bad-regex", place, format!("{source:?} is no regular expression: {reason}"))
    })
}

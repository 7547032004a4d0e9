//! The built-in types, each made on first use.

use super::check::Check;
use super::kind::Primitive;
use super::names::Shape;
use super::{Definition, Facet, Role, SimpleType, Variety, WhiteSpace};
use std::sync::OnceLock;

/// How a built-in type comes from its base.
enum Step {
    Primitive(Primitive),
    WhiteSpace(WhiteSpace),
    Shape(Shape),
    Role(Role),
    /// The least and greatest integer; empty for no bound.
    Range(&'static str, &'static str),
    ListOf(&'static str),
}

const ANY: &str = "anySimpleType";

const BUILT_INS: [(&str, &str, Step); 45] = [
    (ANY, "anyType", Step::Primitive(Primitive::String)),
    ("string", ANY, Step::Primitive(Primitive::String)),
    ("boolean", ANY, Step::Primitive(Primitive::Boolean)),
    ("decimal", ANY, Step::Primitive(Primitive::Decimal)),
    ("float", ANY, Step::Primitive(Primitive::Float)),
    ("double", ANY, Step::Primitive(Primitive::Double)),
    ("duration", ANY, Step::Primitive(Primitive::Duration)),
    ("dateTime", ANY, Step::Primitive(Primitive::DateTime)),
    ("time", ANY, Step::Primitive(Primitive::Time)),
    ("date", ANY, Step::Primitive(Primitive::Date)),
    ("gYearMonth", ANY, Step::Primitive(Primitive::YearMonth)),
    ("gYear", ANY, Step::Primitive(Primitive::Year)),
    ("gMonthDay", ANY, Step::Primitive(Primitive::MonthDay)),
    ("gDay", ANY, Step::Primitive(Primitive::Day)),
    ("gMonth", ANY, Step::Primitive(Primitive::Month)),
    ("hexBinary", ANY, Step::Primitive(Primitive::Hex)),
    ("base64Binary", ANY, Step::Primitive(Primitive::Base64)),
    ("anyURI", ANY, Step::Primitive(Primitive::Uri)),
    ("QName", ANY, Step::Primitive(Primitive::QName)),
    ("NOTATION", ANY, Step::Primitive(Primitive::Notation)),
    ("normalizedString", "string", Step::WhiteSpace(WhiteSpace::Replace)),
    ("token", "normalizedString", Step::WhiteSpace(WhiteSpace::Collapse)),
    ("language", "token", Step::Shape(Shape::Language)),
    ("NMTOKEN", "token", Step::Shape(Shape::NmToken)),
    ("Name", "token", Step::Shape(Shape::Name)),
    ("NCName", "Name", Step::Shape(Shape::NcName)),
    ("ID", "NCName", Step::Role(Role::Id)),
    ("IDREF", "NCName", Step::Role(Role::IdRef)),
    ("ENTITY", "NCName", Step::Role(Role::Entity)),
    ("NMTOKENS", ANY, Step::ListOf("NMTOKEN")),
    ("IDREFS", ANY, Step::ListOf("IDREF")),
    ("ENTITIES", ANY, Step::ListOf("ENTITY")),
    ("integer", "decimal", Step::Shape(Shape::Integer)),
    ("nonPositiveInteger", "integer", Step::Range("", "0")),
    ("negativeInteger", "nonPositiveInteger", Step::Range("", "-1")),
    ("long", "integer", Step::Range("-9223372036854775808", "9223372036854775807")),
    ("int", "long", Step::Range("-2147483648", "2147483647")),
    ("short", "int", Step::Range("-32768", "32767")),
    ("byte", "short", Step::Range("-128", "127")),
    ("nonNegativeInteger", "integer", Step::Range("0", "")),
    ("positiveInteger", "nonNegativeInteger", Step::Range("1", "")),
    ("unsignedLong", "nonNegativeInteger", Step::Range("", "18446744073709551615")),
    ("unsignedInt", "unsignedLong", Step::Range("", "4294967295")),
    ("unsignedShort", "unsignedInt", Step::Range("", "65535")),
    ("unsignedByte", "unsignedShort", Step::Range("", "255")),
];

fn facet(name: &'static str, value: &'static str) -> Facet<'static> {
    Facet { name, value, fixed: false, span: None, scope: &|_| None }
}

impl SimpleType {
    /// A built-in type, by its local name.
    pub fn built_in(local: &str) -> Option<Self> {
        static MADE: [OnceLock<Option<SimpleType>>; BUILT_INS.len()] = [const { OnceLock::new() }; BUILT_INS.len()];
        let index = BUILT_INS.iter().position(|(name, ..)| *name == local)?;
        MADE[index].get_or_init(|| make(&BUILT_INS[index])).clone()
    }

    /// The local name of the type that a built-in one is derived from. `anySimpleType` has no simple base.
    pub fn built_in_base(local: &str) -> Option<&'static str> {
        BUILT_INS[1..].iter().find(|(name, ..)| *name == local).map(|(_, base, _)| *base)
    }

    #[cfg(test)]
    pub fn built_in_names() -> impl Iterator<Item = &'static str> {
        BUILT_INS.iter().map(|(name, ..)| *name)
    }
}

fn make((name, base, step): &(&'static str, &str, Step)) -> Option<SimpleType> {
    let restricted = |facets: &[Facet]| Some(SimpleType::built_in(base)?.restrict(facets).ok()?.definition().clone());
    let definition = match *step {
        Step::Primitive(primitive) => {
            let white_space = if primitive == Primitive::String { WhiteSpace::Preserve } else { WhiteSpace::Collapse };
            Definition::new(String::new(), Variety::Atomic(primitive), white_space)
        }
        Step::WhiteSpace(white_space) => Definition { white_space, ..restricted(&[])? },
        Step::Shape(Shape::Integer) => {
            let mut integer = restricted(&[Facet { fixed: true, ..facet("fractionDigits", "0") }])?;
            integer.checks.insert(0, Check::Shape(Shape::Integer));
            integer
        }
        Step::Shape(shape) => Definition { checks: vec![Check::Shape(shape)], ..restricted(&[])? },
        Step::Role(role) => Definition { role: Some(role), ..restricted(&[])? },
        Step::Range(least, greatest) => {
            let bounds = [facet("minInclusive", least), facet("maxInclusive", greatest)];
            restricted(&Vec::from_iter(bounds.into_iter().filter(|bound| !bound.value.is_empty())))?
        }
        Step::ListOf(item) => {
            let list = SimpleType::list(&SimpleType::built_in(item)?).ok()?;
            list.restrict(&[facet("minLength", "1")]).ok()?.definition().clone()
        }
    };
    Some(Definition { name: format!("xs:{name}"), built_in: name, ..definition }.into())
}

/// Says that a text is not written as a built-in type asks.
pub fn mismatch(name: &str) -> String {
    let Some(simple) = SimpleType::built_in(name) else { return format!("it is not an xs:{name}") };
    let shape = simple.definition().checks.first();
    let form = match (simple.primitive(), shape) {
        (_, Some(Check::Shape(Shape::Integer))) => "a whole number".into(),
        (_, Some(Check::Shape(Shape::Language))) => "a language tag such as `en-GB`".into(),
        (_, Some(Check::Shape(Shape::NmToken))) => "one word of letters, digits and `.-_:`".into(),
        (_, Some(Check::Shape(Shape::Name))) => "an XML name".into(),
        (_, Some(Check::Shape(Shape::NcName))) => "an XML name without a colon".into(),
        (Some(Primitive::Boolean), _) => "`true`, `false`, `1` or `0`".into(),
        (Some(Primitive::Decimal), _) => "a decimal number".into(),
        (Some(Primitive::Float | Primitive::Double), _) => "a number, `INF`, `-INF` or `NaN`".into(),
        (Some(Primitive::Hex), _) => "pairs of hexadecimal digits".into(),
        (Some(Primitive::Base64), _) => "base 64".into(),
        (Some(Primitive::Uri), _) => "a URI".into(),
        (Some(Primitive::QName | Primitive::Notation), _) => "a name with an optional prefix".into(),
        (primitive, _) => format!("an xs:{name} such as `{}`", primitive.unwrap_or(Primitive::String).hints()[0]),
    };
    format!("it is not {form}")
}

use super::*;
use crate::alphabet::{Datatype, ValueSet};

/// A built-in type, and facets as `name=value`, split by `;`.
fn derive(description: &str) -> Result<SimpleType, String> {
    let mut parts = description.split(';');
    let base = SimpleType::built_in(parts.next().unwrap()).unwrap();
    let facet = |(name, value)| Facet { name, value, fixed: false, span: None, scope: &|_| None };
    let facets: Vec<_> = parts.map(|part| facet(part.split_once('=').unwrap())).collect();
    base.restrict(&facets).map_err(|error| error.message.clone())
}

fn set(description: &str) -> ValueSet {
    derive(description).unwrap().value_set()
}

#[test]
fn texts_are_judged_as_the_standard_says() {
    let cases: [(&str, &[&str], &[&str]); 14] = [
        ("byte", &["-128", " +0127 "], &["128", "1.0", "", "1 2"]),
        ("decimal;totalDigits=3;fractionDigits=1", &["012.30", ".5", "5."], &["1234", "1.25", ".", "1e1"]),
        ("float;maxExclusive=1", &["-INF", "9e-1"], &["1", "NaN", "inf", "+INF", "1e"]),
        ("date", &["2000-02-29", "-0001-01-01Z"], &["1900-02-29", "0000-01-01", "2000-1-1", "2000-01-01+14:01"]),
        ("dateTime;minInclusive=2000-01-01T00:00:00Z", &["1999-12-31T24:00:00Z"], &["2000-01-01T01:00:00"]),
        ("duration;maxInclusive=P1M", &["P27D", "-P1Y", "PT1.5S"], &["P30D", "P", "P1DT", "P1S"]),
        ("base64Binary;length=2", &["AA E="], &["AAB=", "AAAA", "AAE"]),
        ("anyURI", &["", "a b", "http://x/%20#y"], &["%2", "#a#b", "1a:b"]),
        ("language", &["en-GB"], &["en_GB", "123", ""]),
        ("NMTOKENS;maxLength=2", &[" a\n1 "], &["", "a b c", "a,"]),
        ("integer;enumeration=1;enumeration=20", &["+01", "20"], &["2"]),
        (r"string;pattern=[a-z-[aeiou]]+\d{2};pattern=^$", &["xy12", "^$"], &["ay12", "", " xy12"]),
        (r"token;pattern=\p{IsGreek}+ \P{L}", &[" αβ \n 1"], &["ab 1"]),
        ("normalizedString;enumeration=a b", &["a\tb"], &["a  b"]),
    ];
    for (description, valid, invalid) in cases {
        let set = set(description);
        valid.iter().for_each(|text| assert!(set.contains(text), "{description} refuses {text:?}"));
        invalid.iter().for_each(|text| assert!(!set.contains(text), "{description} accepts {text:?}"));
    }
}

/// Proofs rest on the outlines, and validation on the parsers, so the two must never differ.
#[test]
fn outlines_agree_with_parsers() {
    let restricted = [
        "decimal;minExclusive=-1.05;maxInclusive=20.5",
        "decimal;minInclusive=0;maxExclusive=0.101",
        "decimal;totalDigits=3;fractionDigits=2",
        "decimal;enumeration=0;enumeration=-1.10",
        "token;minLength=2;maxLength=4",
        "normalizedString;pattern=a b+",
        "NMTOKENS;length=2",
        "hexBinary;minLength=2",
        "base64Binary;length=4",
    ];
    let mut random = fastrand::Rng::with_seed(7);
    for description in SimpleType::built_in_names().chain(restricted) {
        let simple = derive(description).unwrap();
        let outline = simple.outline();
        assert!(simple.fills_outline(&[]), "{description} is not regular");
        for round in 0..400 {
            let start = if round % 2 == 0 { outline.sample(&mut random) } else { simple.guess(&mut random) };
            let mut text: Vec<char> = start.unwrap().chars().collect();
            for _ in 0..random.u8(..3) {
                let at = random.usize(..=text.len());
                let end = (at + random.usize(..2)).min(text.len());
                let new =
                    random.choice(Vec::from_iter("00112349.-+: \n=%#eETZPé".chars())).filter(|_| random.u8(..4) > 0);
                text.splice(at..end, new);
            }
            let text = String::from_iter(text);
            assert_eq!(outline.contains(&text), simple.accepts(&text), "{description} on {text:?}");
        }
    }
    let date = derive("date").unwrap();
    for text in (1..=2400).map(|year| format!("{year:04}-02-29")) {
        assert_eq!(date.outline().contains(&text), date.accepts(&text), "{text}");
    }
}

#[test]
fn strict_inclusions_are_proved_one_way_and_refuted_the_other() {
    let pairs = [
        ("int", "decimal"),
        ("decimal", "double"),
        ("unsignedByte", "short;minInclusive=0"),
        ("integer;minExclusive=0;maxExclusive=100", "decimal;totalDigits=2"),
        ("NCName", "NMTOKENS"),
        ("token;enumeration=1;enumeration=2", "byte"),
        ("string;pattern=[A-Z]{2}", "language"),
        (r"string;pattern=20[0-9]{2}-01-01", "date"),
        ("string;maxLength=10", "string;maxLength=11"),
        ("string;maxLength=50000", "string;maxLength=60000"),
        ("float;minInclusive=0;maxInclusive=1", "float;minExclusive=-1"),
        ("date;minInclusive=2001-01-01", "date;minInclusive=2000-01-01"),
        ("double;enumeration=1.5", "double;maxInclusive=2"),
    ];
    for (smaller, bigger) in pairs {
        assert!(set(smaller).is_subset(&set(bigger)), "{smaller} within {bigger}");
        let example = set(bigger).difference(&set(smaller)).example().expect(bigger);
        assert!(set(bigger).contains(&example) && !set(smaller).contains(&example));
    }
}

#[test]
fn what_is_not_regular_is_left_undecided() {
    let rest = set("decimal;maxInclusive=1").difference(&set("double;maxInclusive=1"));
    assert!(!rest.is_empty() && rest.example().is_none());
}

#[test]
fn relaxing_keeps_enumerations() {
    assert!(set("date").has_datatype() && set("date").without_datatypes().is_all());
    let listed = set("int;enumeration=1").union(&set("token;enumeration=a"));
    assert_eq!(listed.without_datatypes(), listed);
}

#[test]
fn values_compare_by_meaning() {
    let scope = |prefix: &str| ["p", "q"].contains(&prefix).then(|| "urn:x".to_owned());
    let value = |description, text| derive(description).unwrap().value(text, &scope);
    assert_eq!(value("int", "01"), value("decimal", "1.0"));
    assert_ne!(value("float", "1"), value("decimal", "1"));
    assert_eq!(value("dateTime", "2000-01-01T01:00:00+01:00"), value("dateTime", "2000-01-01T00:00:00Z"));
    assert_eq!(value("QName", "p:a"), value("QName", "q:a"));
    assert_eq!(value("QName", "r:a"), Err("its prefix is not declared".into()));
    assert_eq!(value("byte", "200"), Err("it is above the maximum, 127".into()));
}

#[test]
fn incorrect_facets_are_refused() {
    let deep = format!("string;pattern={}", "(".repeat(100_000));
    let cases = [
        ("int;length=1", "does not apply"),
        ("byte;maxInclusive=200", "lies outside"),
        ("int;minInclusive=2;maxInclusive=1", "lies outside"),
        ("int;fractionDigits=1", "does not restrict"),
        ("int;enumeration=x", "not a whole number"),
        ("string;minLength=2;maxLength=1", "is above"),
        ("token;whiteSpace=preserve", "cannot keep more"),
        ("string;pattern=a**", "nothing to repeat"),
        ("string;pattern=[z-a]", "backwards"),
        (r"string;pattern=\b", "not an escape"),
        ("string;pattern=(a{9999}){9999}", "limit"),
        (&deep, "nested"),
    ];
    for (description, expected) in cases {
        let message = derive(description).unwrap_err();
        assert!(message.contains(expected), "{message}");
    }
}

//! Edges and errors. The examples in `std/` cover the usual cases.

use super::{Primitive::*, *};

fn outcome(primitive: Primitive, arguments: &[Value]) -> String {
    match Primitives::default().call(primitive, &Vec::from_iter(arguments)) {
        Ok(value) => text::show_all(&[value], ""),
        Err(error) => format!("{}: {}", error.code, error.message),
    }
}

#[test]
fn results_that_do_not_exist_are_errors() {
    let outcomes = [
        outcome(Add, &[i64::MAX.into(), 1.into()]),
        outcome(Negate, &[i64::MIN.into()]),
        outcome(Divide, &[i64::MIN.into(), (-1).into()]),
        outcome(Remainder, &[1.into(), 0.into()]),
        outcome(Divide, &[1.0.into(), (-0.0).into()]),
        outcome(Multiply, &[1e200.into(), 1e200.into()]),
        outcome(SquareRoot, &[(-1.0).into()]),
        outcome(Round, &[(i64::MAX as f64).into()]),
        outcome(FormatFixed, &[1.0.into(), (-1).into()]),
        outcome(FromCodePoint, &[0xD800.into()]),
        outcome(SetAt, &[Value::list(vec![]), (-1).into(), 1.into()]),
        outcome(SortByKeys, &[Value::list(vec![1.into()]), Value::list(vec![])]),
        outcome(Matches, &["a".into(), "(a".into()]),
        outcome(Abort, &["no year".into()]),
    ];
    insta::assert_snapshot!(outcomes.join("\n"));
}

#[test]
fn positions_outside_a_text_are_moved_to_its_ends() {
    let part = |start: i64, end: i64| outcome(Substring, &["二né".into(), start.into(), end.into()]);
    assert_eq!([part(i64::MIN, 2), part(2, i64::MAX), part(2, 1), part(5, 9)], ["二n", "é", "", ""]);
}

#[test]
fn zero_has_no_sign() {
    assert_eq!(outcome(FormatFixed, &[(-0.001).into(), 2.into()]), "0.00");
    assert_eq!(outcome(Show, &[(-0.0).into()]), "0");
}

#[test]
fn a_key_does_not_change_with_the_list_that_it_came_from() -> Result<(), Diagnostic> {
    let mut primitives = Primitives::default();
    let (map, key) = (primitives.call(NewMap, &[])?, Value::list(vec!["a".into()]));
    primitives.call(Set, &[&map, &key, &1.into()])?;
    primitives.call(Push, &[&key, &"b".into()])?;
    assert_eq!(outcome(Show, &[map]), r#"{["a"]: 1}"#);
    Ok(())
}

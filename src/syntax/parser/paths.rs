//! The steps of paths, the fields of rows, and the arms of `copy … with`.

use chumsky::prelude::*;

use super::combinators::*;
use super::cursor::Cursor;
use super::parts::{Terms, after_brace, entries};
use super::types;
use crate::diagnostic::{Code, Diagnostic};
use crate::syntax::tree::{Axis, EditArm, Field, FieldCount, FieldValue, Fields, Route, Step, XmlName};

/// The steps after a term, if there are any. After a `}`, what looks like one starts the next arm.
pub fn route(cursor: &mut Cursor) -> Option<Route> {
    (cursor.is_any(0, &[".", "..", "@"]) && !after_brace(cursor)).then(|| steps(cursor, cursor.position, Vec::new()))
}

fn steps(cursor: &mut Cursor, start: usize, mut steps: Vec<Step>) -> Route {
    while let Some(step) = dotted_step(cursor) {
        steps.push(step);
    }
    let attribute = cursor.eat("@").then(|| cursor.expect_xml_name("an attribute's name"));
    if attribute.is_some() && cursor.is_any(0, &[".", "..", "@"]) && !cursor.on_new_line() {
        let here = cursor.span(cursor.position..cursor.position + 1);
        let diagnostic = Diagnostic::error(Code::SyntaxError, here, "an attribute is the last step of a path");
        cursor.report(diagnostic.with_help("a name with a `.` in it goes in backticks"));
    }
    Route { steps, attribute, span: cursor.since(start) }
}

fn dotted_step(cursor: &mut Cursor) -> Option<Step> {
    let start = cursor.position;
    let axis = if cursor.eat("..") { Axis::Descendant } else { cursor.eat(".").then_some(Axis::Child)? };
    Some(Step { axis, test: types::step_test(cursor), span: cursor.since(start) })
}

/// An arm's path, whose first step needs no dot.
fn arm_route(cursor: &mut Cursor) -> Option<Route> {
    let start = cursor.position;
    if cursor.is_any(0, &[".", ".."]) {
        return Some(steps(cursor, start, Vec::new()));
    }
    (cursor.xml_name_length() > 0 || cursor.is(0, "(")).then(|| {
        let first = Step { axis: Axis::Child, test: types::known_step_test(cursor), span: cursor.since(start) };
        steps(cursor, start, vec![first])
    })
}

pub fn edit_arms<'a>(terms: &Terms<'a>) -> Rule<'a, Vec<EditArm>> {
    let arm = step(arm_route).then(after(expect("=>"), &terms.term)).boxed();
    entries(spanned(arm, |(route, body), span| EditArm { route, body, span }), "a path")
}

/// How many tokens from `ahead` make the name of a field, if its `:` follows.
fn field_name_length(cursor: &Cursor, ahead: usize) -> Option<usize> {
    let ends_name = |length: &usize| {
        let next = ahead + length;
        *length > 0 && (cursor.is(next, ":") || cursor.is_any(next, &["?", "*"]) && cursor.is(next + 1, ":"))
    };
    // In `p:f: e` the first colon belongs to the name; in `f:e` it does not.
    [cursor.xml_name_length_at(ahead), cursor.part_length(ahead)].into_iter().find(ends_name)
}

/// Does the `{` that comes next hold fields, rather than a term?
pub fn at_fields(cursor: &Cursor) -> bool {
    cursor.is(0, "{") && (cursor.is(1, "}") || field_name_length(cursor, 1).is_some())
}

fn field_head(cursor: &mut Cursor) -> Option<(XmlName, FieldCount)> {
    let length = field_name_length(cursor, 0).or_else(|| Some(cursor.part_length(0)).filter(|length| *length > 0))?;
    let name = cursor.xml_name_of(length);
    let count = if cursor.eat("?") {
        FieldCount::Optional
    } else if cursor.eat("*") {
        FieldCount::Many
    } else {
        FieldCount::One
    };
    if !cursor.eat(":") {
        cursor.missing("`:` and the field's value");
    }
    Some((name, count))
}

/// `{ f: e, … }`
pub fn fields<'a>(terms: &Terms<'a>) -> Rule<'a, Fields> {
    recursive(|fields| {
        let nested = after(when(|cursor| at_fields(cursor)), &fields.boxed()).map(FieldValue::Fields);
        let value = one_of_these(vec![nested.boxed(), terms.term.clone().map(FieldValue::Term).boxed()]);
        let field = step(field_head).then(value).boxed();
        let field = spanned(field, |((name, count), value), span| Field { name, count, value, span });
        spanned(entries(field, "a field, as in `name: value`"), |fields, span| Fields { fields, span })
    })
    .boxed()
}

//! The terms that look at, read and write streams.

use chumsky::prelude::*;

use super::combinators::*;
use super::cursor::Cursor;
use super::terms::{self, Terms, after_brace};
use super::types::{self, Types};
use crate::syntax::tree::{Arm, AttributeEdit, AttributeEditKind, Name, Term, TermKind, Written};

/// `s |> p`, `s@a`, `s?…` and `t!…`
pub fn operations<'a>(terms: &Terms<'a>, types: &Types<'a>, unary: &Rule<'a, Term>) -> Rule<'a, TermKind> {
    let stream = |operator| {
        step(
            move |cursor| {
                if cursor.is(1, operator) { cursor.identifier().inspect(|_| cursor.position += 1) } else { None }
            },
        )
    };
    let close_by = || when(|cursor| cursor.continues_line());

    let pattern = types::or_error(types.pattern.clone(), "a pattern");
    let test =
        stream("|>").then(pattern).map(|(stream, pattern)| TermKind::Test { stream, pattern: Box::new(pattern) });

    let name = always(|cursor| Box::new(cursor.expect_xml_name("an attribute's name")));
    let default = prefixed(when(|cursor| cursor.eat_pair("?", "?")), &terms::or_error(unary.clone(), "a default"));
    let attribute = group((stream("@"), name, default.or_not())).map(|(stream, name, default)| TermKind::Attribute {
        stream,
        name,
        default: default.map(Box::new),
    });

    let start = types::or_error(after(close_by(), &types.start), "what to read");
    let body = after(when(|cursor| cursor.is(0, "[")), &terms.brackets);
    let read = group((stream("?"), start, body.or_not())).map(|(stream, start, body)| match body {
        Some(body) => TermKind::ReadElement { stream, start: Box::new(start), body },
        None => TermKind::Read { stream, pattern: Box::new(start) },
    });

    let nothing = |span| Written::Value(terms::error(span));
    let written = required(after(close_by(), &written(terms, unary)), "what to write", nothing);
    let write =
        stream("!").then(written).map(|(stream, written)| TermKind::Write { stream, written: Box::new(written) });

    let any = one_of_these(vec![read.boxed(), write.boxed(), test.boxed(), attribute.boxed()]);
    after(when(|cursor| cursor.is_any(1, &["?", "!", "|>", "@"])), &any)
}

fn written<'a>(terms: &Terms<'a>, unary: &Rule<'a, Term>) -> Rule<'a, Written> {
    let attributes = edits(terms).or_not().map(Option::unwrap_or_default).boxed();
    let rest = attributes.clone().then(terms.brackets.clone()).boxed();
    let name = always(|cursor| cursor.expect_xml_name("an element's name"));
    let bare = step(|cursor| cursor.at_element().then(|| cursor.xml_name()));
    let start = around(token("<"), name.clone().then(attributes).boxed(), expect(">"));
    let computed = within("{", terms.term.clone(), "}").then(rest.clone());
    one_of_these(vec![
        bare.then(rest).map(|(name, (attributes, body))| Written::Element { name, attributes, body }).boxed(),
        start.map(|(name, attributes)| Written::Start { name, attributes }).boxed(),
        around(token("</"), name, expect(">")).map(Written::End).boxed(),
        step(|cursor| cursor.eat("#").then(|| Written::Symbol(cursor.whole_name()))),
        computed.map(|(name, (attributes, body))| Written::Computed { name, attributes, body }).boxed(),
        prefixed(when(|_| true), &terms::or_error(unary.clone(), "what to write")).map(Written::Value).boxed(),
    ])
}

/// `(..s, -@old, @new = e if c)`
fn edits<'a>(terms: &Terms<'a>) -> Rule<'a, Vec<AttributeEdit>> {
    let name = |cursor: &mut Cursor| cursor.expect_xml_name("an attribute's name");
    let set = step(move |cursor| cursor.eat("@").then(|| name(cursor)));
    let set = group((set, terms.after(expect("=")), terms.after(token("if")).or_not()));
    let kind = one_of_these(vec![
        set.map(|(name, value, condition)| AttributeEditKind::Set { name, value, condition }).boxed(),
        step(|cursor| cursor.eat("..").then(|| AttributeEditKind::Spread(cursor.expect_identifier()))),
        step(move |cursor| {
            cursor.eat("-").then(|| {
                cursor.expect("@");
                AttributeEditKind::Remove(name(cursor))
            })
        }),
    ]);
    within("(", commas(spanned(kind, |kind, span| AttributeEdit { kind, span })), ")")
}

/// The terms that start with a reserved word and a stream.
pub fn commands<'a>(terms: &Terms<'a>, types: &Types<'a>) -> Rule<'a, TermKind> {
    let stream = |word| step(move |cursor| cursor.eat(word).then(|| cursor.expect_identifier()));
    let simple = |word, build: fn(Name) -> TermKind| stream(word).map(build).boxed();

    let target = after(expect("to"), &always(Cursor::expect_identifier));
    let inside = edits(terms).or_not().then(terms.brackets.clone()).boxed();
    let inside = after(when(|cursor| cursor.is_any(0, &["(", "["])), &inside);
    let copy = group((stream("copy"), target, inside.or_not())).map(|(from, to, inside)| {
        let (attributes, body) = inside.unzip();
        TermKind::Copy { from, to, attributes: attributes.flatten().unwrap_or_default(), body }
    });

    let capture = stream("capture").then(terms.braces.clone()).map(|(stream, body)| TermKind::Capture { stream, body });
    let read = group((stream("read"), terms.after(expect("from")), terms.braces.clone()))
        .map(|(stream, nodes, body)| TermKind::ReadFrom { stream, nodes, body });
    let choose = stream("match").then(arms(terms, types)).map(|(stream, arms)| TermKind::Match { stream, arms });
    one_of_these(vec![
        simple("skip", TermKind::Skip),
        simple("val", TermKind::Val),
        simple("close", TermKind::Close),
        simple("fail", TermKind::Fail),
        copy.boxed(),
        capture.boxed(),
        read.boxed(),
        choose.boxed(),
    ])
}

fn arms<'a>(terms: &Terms<'a>, types: &Types<'a>) -> Rule<'a, Vec<Arm>> {
    let otherwise = step(|cursor| (cursor.is(1, "=>") && cursor.eat("_")).then_some(None));
    let pattern = one_of_these(vec![otherwise, types.pattern.clone().map(Some).boxed()]);
    let arm = spanned(pattern.then(after(expect("=>"), &terms.term)).boxed(), |(pattern, body), span| {
        Some(Arm { pattern, body, span })
    });
    let rejected = step(|cursor| {
        (!cursor.at_closer()).then(|| {
            cursor.reject_until("a pattern", |cursor| cursor.is(0, ",") || cursor.on_new_line());
            None
        })
    });
    let ending = always(|cursor| {
        if !cursor.eat(",") && !cursor.at_closer() && !after_brace(cursor) {
            cursor.missing("`,`");
            cursor.eat(";");
        }
    });
    let arms = many(one_of_these(vec![arm, rejected]).then_ignore(ending).boxed());
    required(within("{", arms.map(|arms| arms.into_iter().flatten().collect()).boxed(), "}"), "`{`", |_| Vec::new())
}

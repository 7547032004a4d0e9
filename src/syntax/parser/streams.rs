//! The terms that look at, read and write streams.

use chumsky::prelude::*;

use super::combinators::*;
use super::cursor::Cursor;
use super::parts::{self, Terms, entries};
use super::paths;
use super::types::{self, Types};
use crate::syntax::lexer::Kind;
use crate::syntax::tree::{
    Arm, ArmPattern, AttributeEdit, AttributeEditKind, Block, Destination, Fields, Name, Setting, StreamHead, Term,
    TermKind, Written,
};

/// `s |> p`, `s?…` and `t!…`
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

    let start = types::or_error(after(close_by(), &types.start), "what to read");
    let body = after(when(|cursor| cursor.is(0, "[")), &terms.brackets);
    let read = group((stream("?"), start, body.or_not())).map(|(stream, start, body)| match body {
        Some(body) => TermKind::ReadElement { stream, start: Box::new(start), body },
        None => TermKind::Read { stream, pattern: Box::new(start) },
    });

    let nothing = |span| Written::Value(parts::error(span));
    let written = required(after(close_by(), &written(terms, unary)), "what to write", nothing);
    let write =
        stream("!").then(written).map(|(stream, written)| TermKind::Write { stream, written: Box::new(written) });

    let any = one_of_these(vec![read.boxed(), write.boxed(), test.boxed()]);
    let is_fallback = |cursor: &Cursor| cursor.is(1, "?") && cursor.is(2, "?") && cursor.touches(2);
    after(when(move |cursor| cursor.is_any(1, &["?", "!", "|>"]) && !is_fallback(cursor)), &any)
}

enum Content {
    Block(Block),
    Fields(Fields),
}

/// Do a name and a `{` come next?
fn at_row(cursor: &Cursor) -> bool {
    let length = cursor.xml_name_length();
    let empty_list = cursor.is(length, "(") && cursor.is(length + 1, ")");
    // `t!if c { … }` and its like start with a reserved word and a space.
    let is_name = length > 1 || cursor.kind(0) != Some(Kind::Keyword) || cursor.touches(1);
    length > 0 && is_name && cursor.is(length + if empty_list { 2 } else { 0 }, "{")
}

fn written<'a>(terms: &Terms<'a>, unary: &Rule<'a, Term>) -> Rule<'a, Written> {
    let attributes = edits(terms).or_not().map(Option::unwrap_or_default).boxed();
    let rest = attributes.clone().then(terms.brackets.clone()).boxed();
    let name = always(|cursor| cursor.expect_xml_name("an element's name"));
    let bare = step(|cursor| (cursor.at_element() || at_row(cursor)).then(|| cursor.xml_name()));
    let fields = paths::fields(terms);
    let content = one_of_these(vec![
        after(when(|cursor| cursor.is(0, "{")), &fields).map(Content::Fields).boxed(),
        terms.brackets.clone().map(Content::Block).boxed(),
    ]);
    let element = group((bare, attributes.clone(), content)).map(|(name, attributes, content)| match content {
        Content::Block(body) => Written::Element { name, attributes, body },
        Content::Fields(fields) => Written::Row { name: Some(name), attributes, fields },
    });
    let row = after(when(|cursor| paths::at_fields(cursor)), &fields);
    let start = around(token("<"), name.clone().then(attributes).boxed(), expect(">"));
    let computed = within("{", terms.term.clone(), "}").then(rest);
    one_of_these(vec![
        element.boxed(),
        row.map(|fields| Written::Row { name: None, attributes: Vec::new(), fields }).boxed(),
        start.map(|(name, attributes)| Written::Start { name, attributes }).boxed(),
        around(token("</"), name, expect(">")).map(Written::End).boxed(),
        step(|cursor| cursor.eat("#").then(|| Written::Symbol(cursor.whole_name()))),
        computed.map(|(name, (attributes, body))| Written::Computed { name, attributes, body }).boxed(),
        prefixed(when(|_| true), &parts::or_error(unary.clone(), "what to write")).map(Written::Value).boxed(),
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
pub fn commands<'a>(terms: &Terms<'a>, types: &Types<'a>, postfix: &Rule<'a, Term>) -> Rule<'a, TermKind> {
    let stream = |word| step(move |cursor| cursor.eat(word).then(|| cursor.expect_identifier()));
    let simple = |word, build: fn(Name) -> TermKind| stream(word).map(build).boxed();

    let target = after(expect("to"), &always(Cursor::expect_identifier));
    let inside = edits(terms).or_not().then(terms.brackets.clone()).boxed();
    let inside = after(when(|cursor| cursor.is_any(0, &["(", "["])), &inside);
    let destination = always(|cursor| match cursor.literal() {
        Some(uri) => Destination::Uri(uri),
        None => Destination::Prefix(cursor.whole_name()),
    });
    let edits = optional("with", &paths::edit_arms(terms));
    let copy = group((stream("copy"), target, optional("in", &destination), inside.or_not()));
    let copy =
        copy.then(after(when(|cursor| cursor.previous().is_some_and(|token| token.nesting() == 0)), &edits).or_not());
    let copy = copy.map(|((from, to, destination, inside), arms)| {
        if let Some(arms) = arms.flatten() {
            return TermKind::CopyWith { from, to, destination, arms };
        }
        let (attributes, body) = inside.unzip();
        TermKind::Copy { from, to, destination, attributes: attributes.flatten().unwrap_or_default(), body }
    });

    let capture = stream("capture").then(terms.braces.clone()).map(|(stream, body)| TermKind::Capture { stream, body });
    let read = group((stream("read"), terms.after(expect("from")), terms.braces.clone()))
        .map(|(stream, nodes, body)| TermKind::ReadFrom { stream, nodes, body });
    let choose = terms.after(token("match")).then(arms(terms, types));
    let choose = choose.map(|(subject, arms)| TermKind::Match { subject, arms });
    let text = prefixed(token("val"), &parts::or_error(postfix.clone(), "an input or a path"));
    one_of_these(vec![
        simple("skip", TermKind::Skip),
        text.map(|operand| TermKind::Val(Box::new(operand))).boxed(),
        simple("close", TermKind::Close),
        simple("fail", TermKind::Fail),
        copy.boxed(),
        capture.boxed(),
        read.boxed(),
        choose.boxed(),
    ])
}

/// `checked t { M }` and `write u to e { M }`. Their first words are not reserved: a second name tells them apart.
pub fn blocks<'a>(terms: &Terms<'a>, types: &Types<'a>) -> Rule<'a, TermKind> {
    let stream = |word| step(move |cursor| cursor.eat(word).then(|| cursor.expect_identifier()));
    let checked = stream("checked").then(terms.braces.clone()).map(|(stream, body)| TermKind::Checked { stream, body });
    let options = prefixed(when(|_| true), &declaration(always(Cursor::expect_identifier), terms, types));
    let write = group((after(token("write"), &options), terms.after(expect("to")), terms.braces.clone()))
        .map(|(stream, file, body)| TermKind::WriteTo { stream: Box::new(stream), file, body });
    one_of_these(vec![checked.boxed(), write.boxed()])
}

/// `name : S as format(options)`
pub fn declaration<'a>(name: Rule<'a, Name>, terms: &Terms<'a>, types: &Types<'a>) -> Rule<'a, StreamHead> {
    let format = always(Cursor::expect_identifier).then(options(terms)).boxed();
    let parts = group((name, optional(":", &types.full), optional("as", &format)));
    let stream = parts.map(|(name, annotation, format)| {
        let (format, options) = format.unzip();
        StreamHead { name, annotation, format, options: options.unwrap_or_default() }
    });
    stream.boxed()
}

/// `(name = value, …)`, or nothing.
pub fn options<'a>(terms: &Terms<'a>) -> Rule<'a, Vec<Setting>> {
    let name = step(|cursor| (cursor.part_length(0) > 0).then(|| cursor.take_name(cursor.part_length(0))));
    let setting = name.then(after(expect("="), &terms.term)).map(|(name, value)| Setting { name, value });
    within("(", commas(setting.boxed()), ")").or_not().map(Option::unwrap_or_default).boxed()
}

fn arms<'a>(terms: &Terms<'a>, types: &Types<'a>) -> Rule<'a, Vec<Arm>> {
    let otherwise = step(|cursor| (cursor.is(1, "=>") && cursor.eat("_")).then_some(ArmPattern::Otherwise));
    let literal = parts::node(step(|cursor| match cursor.spelling(0) {
        "true" | "false" if !cursor.is(1, "[") => parts::literal(cursor),
        _ => cursor.number(),
    }));
    let more = many(after(token("|"), &parts::or_error(literal.clone(), "a number, `true` or `false`")));
    let literals = literal.then(more).map(|(first, mut literals)| {
        literals.insert(0, first);
        ArmPattern::Literals(literals)
    });
    let pattern = one_of_these(vec![otherwise, literals.boxed(), types.pattern.clone().map(ArmPattern::Set).boxed()]);
    let arm = pattern.then(after(expect("=>"), &terms.term)).boxed();
    entries(spanned(arm, |(pattern, body), span| Arm { pattern, body, span }), "a pattern")
}

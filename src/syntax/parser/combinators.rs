//! The few building blocks of the grammar. All are boxed, which keeps types small and builds quick.

use chumsky::error::EmptyErr;
use chumsky::extra::{Full, SimpleState};
use chumsky::input::InputRef;
use chumsky::prelude::*;

use super::cursor::Cursor;
use crate::diagnostic::Span;
use crate::syntax::lexer::Token;

/// What a leaf of the grammar does.
type Reader<'a, T> = dyn Fn(&mut Cursor<'a>) -> Option<T> + 'a;

/// Failing only means "not this alternative". Mistakes are reported to the [`Cursor`].
type Extra<'a> = Full<EmptyErr, SimpleState<Cursor<'a>>, ()>;
type Input<'a, 'parse> = InputRef<'a, 'parse, &'a [Token], Extra<'a>>;
pub type Rule<'a, T> = Boxed<'a, 'a, &'a [Token], T, Extra<'a>>;

/// Lets `read` move the cursor, and keeps chumsky's input in step with it.
fn with_cursor<'a, T>(input: &mut Input<'a, '_>, read: &dyn Fn(&mut Cursor<'a>) -> Option<T>) -> Result<T, EmptyErr> {
    let start = input.span_since(&input.cursor()).start;
    input.state().position = start;
    let output = read(input.state()).ok_or_else(EmptyErr::default)?;
    for _ in start..input.state().position {
        input.skip();
    }
    Ok(output)
}

/// A leaf of the grammar: it looks at the next few tokens, and takes some or declines.
pub fn step<'a, T: 'a>(read: impl Fn(&mut Cursor<'a>) -> Option<T> + 'a) -> Rule<'a, T> {
    fn erased<'a, T: 'a>(read: Box<Reader<'a, T>>) -> Rule<'a, T> {
        custom(move |input| with_cursor(input, &read)).boxed()
    }
    erased(Box::new(read))
}

/// A leaf that never declines.
pub fn always<'a, T: 'a>(read: impl Fn(&mut Cursor<'a>) -> T + 'a) -> Rule<'a, T> {
    step(move |cursor| Some(read(cursor)))
}

pub fn when<'a>(test: impl Fn(&mut Cursor<'a>) -> bool + 'a) -> Rule<'a, ()> {
    step(move |cursor| test(cursor).then_some(()))
}

pub fn token<'a>(spelling: &'static str) -> Rule<'a, ()> {
    when(move |cursor| cursor.eat(spelling))
}

pub fn expect<'a>(spelling: &'static str) -> Rule<'a, ()> {
    always(move |cursor| cursor.expect(spelling))
}

pub fn after<'a, T: 'a>(start: Rule<'a, ()>, rule: &Rule<'a, T>) -> Rule<'a, T> {
    start.ignore_then(rule.clone()).boxed()
}

/// `rule`, if that token comes first.
pub fn optional<'a, T: 'a>(spelling: &'static str, rule: &Rule<'a, T>) -> Rule<'a, Option<T>> {
    after(token(spelling), rule).or_not().boxed()
}

pub fn one_of_these<'a, T: 'a>(alternatives: Vec<Rule<'a, T>>) -> Rule<'a, T> {
    choice(alternatives).boxed()
}

pub fn many<'a, T: 'a>(rule: Rule<'a, T>) -> Rule<'a, Vec<T>> {
    rule.repeated().collect().boxed()
}

/// Gives a node its span.
pub fn spanned<'a, K: 'a, T: 'a>(rule: Rule<'a, K>, build: fn(K, Span) -> T) -> Rule<'a, T> {
    rule.map_with(move |kind, extra| {
        let tokens = extra.span().into_range();
        build(kind, extra.state().span(tokens))
    })
    .boxed()
}

/// `rule`, or else a report and a stand-in.
pub fn required<'a, T: 'a>(rule: Rule<'a, T>, expected: &'static str, stand_in: fn(Span) -> T) -> Rule<'a, T> {
    let missing = always(move |cursor| {
        cursor.missing(expected);
        stand_in(cursor.since(cursor.position))
    });
    rule.or(missing).boxed()
}

/// `inner` between brackets.
pub fn within<'a, T: 'a>(opener: &'static str, inner: Rule<'a, T>, closer: &'static str) -> Rule<'a, T> {
    let open = step(move |cursor| cursor.eat(opener).then(|| cursor.descend(Some(closer))));
    around(open, inner, always(move |cursor| cursor.close(closer)))
}

/// `operand` after a prefix, which counts as a level of nesting.
pub fn prefixed<'a, T: 'a>(prefix: Rule<'a, ()>, operand: &Rule<'a, T>) -> Rule<'a, T> {
    around(after(prefix, &always(|cursor| cursor.descend(None))), operand.clone(), always(Cursor::ascend))
}

pub fn around<'a, T: 'a>(before: Rule<'a, ()>, inner: Rule<'a, T>, behind: Rule<'a, ()>) -> Rule<'a, T> {
    inner.delimited_by(before, behind).boxed()
}

/// Any number of `entry` between commas; one may follow the last.
pub fn commas<'a, T: 'a>(entry: Rule<'a, T>) -> Rule<'a, Vec<T>> {
    entry.separated_by(token(",")).allow_trailing().collect().boxed()
}

/// One or more of `entry`, which never declines, in parentheses.
pub fn parenthesised<'a, T: 'a>(entry: &Rule<'a, T>) -> Rule<'a, Vec<T>> {
    let more = many(after(when(|cursor| !cursor.is(1, ")") && cursor.eat(",")), entry));
    let entries = entry.clone().then(more).then_ignore(token(",").or_not()).map(|(first, mut entries)| {
        entries.insert(0, first);
        entries
    });
    within("(", entries.boxed(), ")")
}

/// As [`Cursor::end_pile`], around a rule.
pub fn piled<'a, T: 'a>(rule: Rule<'a, (T, usize)>, stand_in: fn(Span) -> T) -> Rule<'a, T> {
    custom(move |input: &mut Input<'a, '_>| {
        let pile = with_cursor(input, &|cursor| Some(cursor.begin_pile()))?;
        let parsed = input.parse(&rule).ok();
        input.state().position = input.span_since(&input.cursor()).start;
        input.state().end_pile(pile, parsed, stand_in).ok_or_else(EmptyErr::default)
    })
    .boxed()
}

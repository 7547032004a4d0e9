//! What the grammars of the several kinds of term share.

use chumsky::prelude::*;

use super::combinators::*;
use super::cursor::Cursor;
use crate::diagnostic::Span;
use crate::syntax::lexer::mark;
use crate::syntax::tree::{Block, Term, TermKind};

/// The parts that terms are made of.
pub struct Terms<'a> {
    /// Declines if no term starts here.
    pub maybe: Rule<'a, Term>,
    /// Never declines.
    pub term: Rule<'a, Term>,
    /// `{ M }`, which is reported if it is missing.
    pub braces: Rule<'a, Block>,
    /// `[ M ]`, likewise.
    pub brackets: Rule<'a, Block>,
}

impl<'a> Terms<'a> {
    /// A term that stands in no bracket of its own, and so must count its nesting.
    pub fn after(&self, prefix: Rule<'a, ()>) -> Rule<'a, Box<Term>> {
        prefixed(prefix, &self.term).map(Box::new).boxed()
    }
}

pub fn node<'a>(kind: Rule<'a, TermKind>) -> Rule<'a, Term> {
    spanned(kind, |kind, span| Term { kind, span })
}

pub fn error(span: Span) -> Term {
    Term { kind: TermKind::Error, span }
}

pub fn or_error<'a>(rule: Rule<'a, Term>, expected: &'static str) -> Rule<'a, Term> {
    required(rule, expected, error)
}

pub fn literal(cursor: &mut Cursor) -> Option<TermKind> {
    let (kind, length) = match cursor.spelling(0) {
        "true" => (TermKind::Bool(true), 1),
        "false" => (TermKind::Bool(false), 1),
        "(" if cursor.is(1, ")") => (TermKind::Unit, 2),
        _ => return cursor.literal().map(|literal| TermKind::Text(literal.value)).or_else(|| cursor.number()),
    };
    cursor.position += length;
    Some(kind)
}

pub fn after_brace(cursor: &Cursor) -> bool {
    cursor.previous().is_some_and(|token| token.kind == mark("}"))
}

/// `{ entry, … }`, where no comma is needed after a `}`. It never declines.
pub fn entries<'a, T: 'a>(entry: Rule<'a, T>, expected: &'static str) -> Rule<'a, Vec<T>> {
    let rejected = step(move |cursor| {
        (!cursor.at_closer()).then(|| {
            cursor.reject_until(expected, |cursor| cursor.is(0, ",") || cursor.on_new_line());
            None
        })
    });
    let ending = always(|cursor| {
        if !cursor.eat(",") && !cursor.at_closer() && !after_brace(cursor) {
            cursor.missing("`,`");
            cursor.eat(";");
        }
    });
    let entries = many(one_of_these(vec![entry.map(Some).boxed(), rejected]).then_ignore(ending).boxed());
    let entries = entries.map(|entries| entries.into_iter().flatten().collect()).boxed();
    required(within("{", entries, "}"), "`{`", |_| Vec::new())
}

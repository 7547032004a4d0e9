//! Patterns, value sets and types of streams, which share one grammar.

use std::iter::Peekable;

use chumsky::prelude::*;

use super::combinators::*;
use super::cursor::{Cursor, MAX_NESTING};
use crate::diagnostic::{Diagnostic, Span};
use crate::syntax::lexer::{Kind, NEVER};
use crate::syntax::tree::{AttributePattern, Tag, Type, TypeKind, TypeOperator, XmlName};

/// The entries to the grammar that terms and items use.
pub struct Types<'a> {
    /// Any type. Never declines.
    pub full: Rule<'a, Type>,
    /// The longest pattern: no `.`, `^`, `&&` or repetition outside brackets.
    pub pattern: Rule<'a, Type>,
    /// One token's pattern, or an element's name with its attributes.
    pub start: Rule<'a, Type>,
}

pub fn grammar<'a>() -> Types<'a> {
    let operands = |full: &Rule<'a, Type>| {
        let atom = atom(full);
        let start = start(&atom);
        (element(&start, &atom, full), start)
    };
    let full = recursive(|full| or_error(chain(repetition(operands(&full.boxed()).0), "a type", |_| true), "a type"));
    let full = full.boxed();
    let (element, start) = operands(&full);
    let of_patterns = |operator| precedence(operator) <= precedence(TypeOperator::Difference);
    Types { full, pattern: chain(element, "a pattern", of_patterns), start }
}

pub fn or_error<'a>(rule: Rule<'a, Type>, expected: &'static str) -> Rule<'a, Type> {
    required(rule, expected, error)
}

fn error(span: Span) -> Type {
    Type { kind: TypeKind::Error, span }
}

fn node<'a>(kind: Rule<'a, TypeKind>) -> Rule<'a, Type> {
    spanned(kind, |kind, span| Type { kind, span })
}

fn atom<'a>(full: &Rule<'a, Type>) -> Rule<'a, Type> {
    recursive(|atom| {
        let atom = atom.boxed();
        let name = always(|cursor| cursor.expect_xml_name("an element's name"));
        let start_tag = around(token("<"), tag(name.clone(), &atom), expect(">"));
        node(one_of_these(vec![
            step(leaf),
            start_tag.map(|tag| TypeKind::Start(Box::new(tag))).boxed(),
            around(token("</"), name, expect(">")).map(|name| TypeKind::End(Box::new(name))).boxed(),
            within("(", full.clone(), ")").map(|inner| TypeKind::Group(Box::new(inner))).boxed(),
            attribute(&atom, false).map(|attribute| TypeKind::Attribute(Box::new(attribute))).boxed(),
        ]))
    })
    .boxed()
}

fn leaf(cursor: &mut Cursor) -> Option<TypeKind> {
    let (kind, length) = match (cursor.kind(0)?, cursor.xml_name_length()) {
        (Kind::Word, 1) if cursor.is(0, "never") && !cursor.is(1, "::") => (TypeKind::Never, 1),
        (Kind::Word, 1) if cursor.is(0, "eof") && !cursor.is(1, "::") => (TypeKind::Eof, 1),
        (Kind::Keyword, 1) => return None,
        (_, length @ 1..) => {
            let first = cursor.take_name(length);
            return Some(TypeKind::Name(cursor.path(first, Cursor::whole_name)));
        }
        (Kind::Text, _) => return cursor.literal().map(|literal| TypeKind::Literal(literal.value)),
        (NEVER, _) => (TypeKind::Never, 1),
        _ if cursor.is(0, "~") => (TypeKind::AnyToken, 1),
        _ if cursor.is(0, "(") && cursor.is(1, ")") => (TypeKind::Empty, 2),
        _ if cursor.eat("#") => {
            let any = cursor.xml_name_length() == 1 && cursor.eat("_");
            return Some(TypeKind::Symbol((!any).then(|| cursor.whole_name())));
        }
        _ => return None,
    };
    cursor.position += length;
    Some(kind)
}

/// `@a = values`. Only among a tag's attributes does `?` belong to it.
fn attribute<'a>(atom: &Rule<'a, Type>, in_tag: bool) -> Rule<'a, AttributePattern> {
    let head = step(move |cursor| {
        cursor.eat("@").then(|| (cursor.expect_xml_name("an attribute's name"), in_tag && cursor.eat("?")))
    });
    let values = prefixed(token("="), &or_error(atom.clone(), "a value set")).or_not();
    spanned(head.then(values).boxed(), |((name, optional), values), span| AttributePattern {
        name,
        optional,
        values,
        span,
    })
}

fn tag<'a>(name: Rule<'a, XmlName>, atom: &Rule<'a, Type>) -> Rule<'a, Tag> {
    let attributes = within("(", commas(attribute(atom, true)).then(more_attributes()).boxed(), ")");
    name.then(attributes.or_not())
        .map(|(name, attributes)| {
            let (attributes, open) = attributes.unwrap_or((Vec::new(), true));
            Tag { name, attributes, open }
        })
        .boxed()
}

fn more_attributes<'a>() -> Rule<'a, bool> {
    always(|cursor| {
        let open = cursor.eat("..");
        if open {
            cursor.eat(",");
        } else if cursor.xml_name_length() > 0 {
            cursor.missing("`@` before an attribute's name");
        }
        open
    })
}

/// What may stand before `[`.
fn start<'a>(atom: &Rule<'a, Type>) -> Rule<'a, Type> {
    let content_follows = always(|cursor| {
        if !cursor.is(0, "[") {
            cursor.missing("`[`");
        }
    });
    let bare = tag(step(|cursor| cursor.at_element().then(|| cursor.xml_name())), atom);
    let bare = node(bare.then_ignore(content_follows).map(|tag| TypeKind::Start(Box::new(tag))).boxed());
    recursive(|start| {
        let not = prefixed(token("!"), &or_error(start.boxed(), "a pattern"));
        one_of_these(vec![bare, atom.clone(), node(not.map(|inner| TypeKind::Not(Box::new(inner))).boxed())])
    })
    .boxed()
}

fn element<'a>(start: &Rule<'a, Type>, atom: &Rule<'a, Type>, full: &Rule<'a, Type>) -> Rule<'a, Type> {
    let empty = node(step(|cursor| cursor.is(0, "]").then_some(TypeKind::Empty)));
    let end = after(when(|cursor| cursor.is_any(0, &["</", "("])), atom);
    let rest = within("[", one_of_these(vec![empty, full.clone()]), "]").then(end.or_not());
    let plain = spanned(start.clone().then(rest.or_not()).boxed(), |(start, rest), span| match rest {
        None => start,
        Some((content, end)) => {
            let (start, content, end) = (Box::new(start), Box::new(content), end.map(Box::new));
            Type { kind: TypeKind::Element { start, content, end }, span }
        }
    });
    let marked = after(token("$"), &or_error(plain.clone(), "an element"));
    one_of_these(vec![plain, node(marked.map(|inner| TypeKind::Mark(Box::new(inner))).boxed())])
}

fn repetition<'a>(operand: Rule<'a, Type>) -> Rule<'a, Type> {
    let repeated = operand.then(many(step(count))).map(|(operand, counts)| {
        let layers = counts.len();
        let wrap = |body: Type, (min, max, span)| {
            let span = body.span.to(span);
            Type { kind: TypeKind::Repeat { body: Box::new(body), min, max }, span }
        };
        (counts.into_iter().take(MAX_NESTING).fold(operand, wrap), layers)
    });
    piled(repeated.boxed(), error)
}

/// The least and the most that a suffix allows.
fn count(cursor: &mut Cursor) -> Option<(u32, Option<u32>, Span)> {
    let start = cursor.position;
    let (min, max) = match cursor.spelling(0) {
        "*" => (0, None),
        "+" => (1, None),
        "?" => (0, Some(1)),
        "{" if cursor.kind(1) == Some(Kind::Int) && cursor.is(2, ",") => return Some(bounds(cursor)),
        _ => return None,
    };
    cursor.position += 1;
    Some((min, max, cursor.since(start)))
}

fn bounds(cursor: &mut Cursor) -> (u32, Option<u32>, Span) {
    let start = cursor.position;
    let bound = |ahead| cursor.spelling(ahead).replace('_', "").parse::<u32>();
    let (min, max) = (bound(1), (cursor.kind(3) == Some(Kind::Int)).then(|| bound(3)));
    cursor.position += 3 + usize::from(max.is_some());
    cursor.expect("}");
    let span = cursor.since(start);
    let message = match (min, max.transpose()) {
        (Ok(min), Ok(max)) if max.is_none_or(|max| min <= max) => return (min, max, span),
        (Ok(_), Ok(_)) => "the smaller count must come first".to_owned(),
        _ => format!("a count can be at most {}", u32::MAX),
    };
    cursor.report(Diagnostic::error("syntax-bad-literal", span, message));
    (0, None, span)
}

fn precedence(operator: TypeOperator) -> u8 {
    match operator {
        TypeOperator::Union => 0,
        TypeOperator::Intersection | TypeOperator::Difference => 1,
        TypeOperator::Interleave => 2,
        TypeOperator::Sequence | TypeOperator::Overlap => 3,
    }
}

fn chain<'a>(operand: Rule<'a, Type>, expected: &'static str, admits: fn(TypeOperator) -> bool) -> Rule<'a, Type> {
    let operator = step(move |cursor| {
        let found = |operator: &TypeOperator| cursor.is(0, operator.spelling()) && admits(*operator);
        TypeOperator::ALL.into_iter().find(found).inspect(|_| cursor.position += 1)
    });
    let rest = many(operator.then(or_error(operand.clone(), expected)).boxed());
    piled(operand.then(rest).map(|(first, rest)| climb(first, &mut rest.into_iter().peekable(), 0)).boxed(), error)
}

/// Groups operands by precedence, and counts the layers. A run of one operator is one layer.
fn climb(mut left: Type, rest: &mut Peekable<std::vec::IntoIter<(TypeOperator, Type)>>, least: u8) -> (Type, usize) {
    let (mut running, mut turns, mut below) = (None, 0, 0);
    while let Some((operator, operand)) = rest.next_if(|(operator, _)| precedence(*operator) >= least) {
        let (right, layers) = climb(operand, rest, precedence(operator) + 1);
        below = below.max(layers);
        let span = left.span.to(right.span);
        match &mut left.kind {
            TypeKind::Chain(_, operands) if running == Some(operator) => operands.push(right),
            _ if turns > MAX_NESTING => {}
            _ => {
                left = Type { kind: TypeKind::Chain(operator, vec![left, right]), span };
                (running, turns) = (Some(operator), turns + 1);
            }
        }
        left.span = span;
    }
    (left, below + turns.saturating_sub(1))
}

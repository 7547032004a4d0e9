//! Patterns, value sets and types of streams, which share one grammar.
//!
//! A generated type can have tens of thousands of elements, so these rules call each other directly, not through boxed
//! combinators. Like the others, each declines before it has consumed anything, or else gives a node.

use std::iter::Peekable;

use super::combinators::{Rule, always, required, step};
use super::cursor::{Cursor, MAX_NESTING};
use crate::diagnostic::{Code, Diagnostic, Span};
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
    let of_patterns = |operator| precedence(operator) <= precedence(TypeOperator::Difference);
    let pattern = step(move |cursor| chain(cursor, element, "a pattern", of_patterns));
    Types { full: always(full), pattern, start: step(start) }
}

pub fn or_error<'a>(rule: Rule<'a, Type>, expected: &'static str) -> Rule<'a, Type> {
    required(rule, expected, error)
}

fn error(span: Span) -> Type {
    Type { kind: TypeKind::Error, span }
}

/// What `rule` gives, or else a report and a stand-in.
fn needed(cursor: &mut Cursor, rule: impl FnOnce(&mut Cursor) -> Option<Type>, expected: &str) -> Type {
    rule(cursor).unwrap_or_else(|| {
        cursor.missing(expected);
        error(cursor.since(cursor.position))
    })
}

/// What follows the token just taken, one level deeper.
fn nested<T>(cursor: &mut Cursor, closer: Option<&str>, rule: impl FnOnce(&mut Cursor) -> T) -> T {
    cursor.descend(closer);
    let inner = rule(cursor);
    match closer {
        Some(closer) => cursor.close(closer),
        None => cursor.ascend(),
    }
    inner
}

fn full(cursor: &mut Cursor) -> Type {
    needed(cursor, |cursor| chain(cursor, repetition, "a type", |_| true), "a type")
}

fn atom(cursor: &mut Cursor) -> Option<Type> {
    let first = cursor.position;
    let kind = if let Some(leaf) = leaf(cursor) {
        leaf
    } else if cursor.eat("<") {
        let name = cursor.expect_xml_name("an element's name");
        let tag = tag(cursor, name);
        cursor.expect(">");
        TypeKind::Start(Box::new(tag))
    } else if cursor.eat("</") {
        let name = cursor.expect_xml_name("an element's name");
        cursor.expect(">");
        TypeKind::End(Box::new(name))
    } else if cursor.eat("(") {
        TypeKind::Group(Box::new(nested(cursor, Some(")"), full)))
    } else {
        TypeKind::Attribute(Box::new(attribute(cursor, false)?))
    };
    Some(Type { kind, span: cursor.since(first) })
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
fn attribute(cursor: &mut Cursor, in_tag: bool) -> Option<AttributePattern> {
    let first = cursor.position;
    cursor.eat("@").then_some(())?;
    let (name, optional) = (cursor.expect_xml_name("an attribute's name"), in_tag && cursor.eat("?"));
    let values = cursor.eat("=").then(|| nested(cursor, None, |cursor| needed(cursor, atom, "a value set")));
    Some(AttributePattern { name, optional, values, span: cursor.since(first) })
}

fn tag(cursor: &mut Cursor, name: XmlName) -> Tag {
    let listed = |cursor: &mut Cursor| {
        let mut attributes = Vec::new();
        while let Some(attribute) = attribute(cursor, true) {
            attributes.push(attribute);
            if !cursor.eat(",") {
                break;
            }
        }
        let open = cursor.eat("..");
        if open {
            cursor.eat(",");
        } else if cursor.xml_name_length() > 0 {
            cursor.missing("`@` before an attribute's name");
        }
        (attributes, open)
    };
    let (attributes, open) = if cursor.eat("(") { nested(cursor, Some(")"), listed) } else { (Vec::new(), true) };
    Tag { name, attributes, open }
}

/// What follows the dots of a step.
pub fn step_test(cursor: &mut Cursor) -> Type {
    if cursor.is(0, "(") && cursor.continues_line() {
        return known_step_test(cursor);
    }
    let (first, name) = (cursor.position, cursor.expect_xml_name("an element's name"));
    named_test(cursor, first, name)
}

/// The same, where a name or a parenthesis is known to come next.
pub fn known_step_test(cursor: &mut Cursor) -> Type {
    if cursor.is(0, "(") {
        return needed(cursor, atom, "a pattern");
    }
    let (first, name) = (cursor.position, cursor.xml_name());
    named_test(cursor, first, name)
}

fn named_test(cursor: &mut Cursor, first: usize, name: XmlName) -> Type {
    let tag = Tag { open: true, ..tag(cursor, name) };
    Type { kind: TypeKind::Start(Box::new(tag)), span: cursor.since(first) }
}

/// What may stand before `[`.
fn start(cursor: &mut Cursor) -> Option<Type> {
    let first = cursor.position;
    let kind = if cursor.at_element() {
        let name = cursor.xml_name();
        let tag = tag(cursor, name);
        if !cursor.is(0, "[") {
            cursor.missing("`[`");
        }
        TypeKind::Start(Box::new(tag))
    } else if cursor.eat("!") {
        TypeKind::Not(Box::new(nested(cursor, None, |cursor| needed(cursor, start, "a pattern"))))
    } else {
        return atom(cursor);
    };
    Some(Type { kind, span: cursor.since(first) })
}

fn element(cursor: &mut Cursor) -> Option<Type> {
    let first = cursor.position;
    if !cursor.eat("$") {
        return unmarked(cursor);
    }
    let kind = TypeKind::Mark(Box::new(needed(cursor, unmarked, "an element")));
    Some(Type { kind, span: cursor.since(first) })
}

fn unmarked(cursor: &mut Cursor) -> Option<Type> {
    let (first, start) = (cursor.position, start(cursor)?);
    if !cursor.eat("[") {
        return Some(start);
    }
    let content = nested(cursor, Some("]"), |cursor| match cursor.is(0, "]") {
        true => Type { kind: TypeKind::Empty, span: cursor.since(cursor.position) },
        false => full(cursor),
    });
    let end = if cursor.is_any(0, &["</", "("]) { atom(cursor).map(Box::new) } else { None };
    let kind = TypeKind::Element { start: Box::new(start), content: Box::new(content), end };
    Some(Type { kind, span: cursor.since(first) })
}

fn repetition(cursor: &mut Cursor) -> Option<Type> {
    let pile = cursor.begin_pile();
    let repeated = element(cursor).map(|mut body| {
        let mut layers = 0;
        while let Some((min, max, span)) = count(cursor) {
            layers += 1;
            if layers <= MAX_NESTING {
                body = Type { span: body.span.to(span), kind: TypeKind::Repeat { body: Box::new(body), min, max } };
            }
        }
        (body, layers)
    });
    cursor.end_pile(pile, repeated, error)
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
    cursor.report(Diagnostic::error(Code::SyntaxBadLiteral, span, message));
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

fn chain(
    cursor: &mut Cursor,
    operand: impl Fn(&mut Cursor) -> Option<Type>,
    expected: &str,
    admits: impl Fn(TypeOperator) -> bool,
) -> Option<Type> {
    let pile = cursor.begin_pile();
    let grouped = operand(cursor).map(|first| {
        let mut rest = Vec::new();
        while let Some(operator) = TypeOperator::ALL.into_iter().find(|it| cursor.is(0, it.spelling()) && admits(*it)) {
            cursor.position += 1;
            rest.push((operator, needed(cursor, &operand, expected)));
        }
        climb(first, &mut rest.into_iter().peekable(), 0)
    });
    cursor.end_pile(pile, grouped, error)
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

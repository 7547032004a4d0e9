//! Terms, statements and blocks. The terms that work on streams are in [`super::streams`].

use std::iter::Peekable;

use chumsky::extra::SimpleState;
use chumsky::prelude::*;

use super::combinators::*;
use super::cursor::{Cursor, MAX_NESTING};
use super::parts::{Terms, after_brace, error, literal, node, or_error};
use super::signatures::Signatures;
use super::types::Types;
use super::{jumps, paths, streams};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::syntax::lexer::Kind;
use crate::syntax::tree::{Binder, Block, Function, Name, Operation, Operator, Term, TermKind};

impl<'a> Terms<'a> {
    fn around(maybe: Rule<'a, Term>, signatures: &Signatures<'a>) -> Self {
        let term = or_error(maybe.clone(), "a value");
        let statement = one_of_these(vec![binding(&term, signatures), maybe.clone()]);
        Terms { braces: block("{", &statement, "}", "`{`"), brackets: block("[", &statement, "]", "`[`"), maybe, term }
    }
}

pub fn grammar<'a>(types: &Types<'a>, signatures: &Signatures<'a>) -> Terms<'a> {
    let maybe = recursive(|maybe| {
        let terms = Terms::around(maybe.boxed(), signatures);
        let assigned = step(|cursor| if cursor.is(1, "=") { cursor.identifier() } else { None });
        let assignment = assigned.then(terms.after(token("="))).map(|(name, value)| TermKind::Assign { name, value });
        let update = step(updated).then(terms.after(token("="))).map(|((name, operator, span), operand)| {
            TermKind::Update { name, operation: Box::new(Operation { operator, span, operand: *operand }) }
        });
        let jump = node(jumps::jumps(&terms));
        one_of_these(vec![
            jump,
            node(assignment.boxed()),
            node(update.boxed()),
            chain(unary(&terms, types, signatures)),
        ])
    });
    Terms::around(maybe.boxed(), signatures)
}

/// The name and the operator in `n += e`, up to the `=`.
fn updated(cursor: &mut Cursor) -> Option<(Name, Operator, Span)> {
    let (operator, length) = match cursor.spelling(1) {
        "+" if cursor.is(2, "+") && cursor.touches(2) => (Operator::Join, 2),
        "+" => (Operator::Add, 1),
        "-" => (Operator::Subtract, 1),
        _ => return None,
    };
    let name =
        if cursor.is(1 + length, "=") && cursor.touches(1 + length) { cursor.identifier()? } else { return None };
    cursor.position += length;
    Some((name, operator, cursor.since(cursor.position - length)))
}

/// `x` or `(x, y)`
fn binder(cursor: &mut Cursor) -> Binder {
    let start = cursor.position;
    if !cursor.eat("(") {
        return Binder::Name(cursor.expect_identifier());
    }
    cursor.descend(Some(")"));
    let mut parts = vec![binder(cursor)];
    cursor.expect(",");
    while !cursor.at_closer() {
        parts.push(binder(cursor));
        if !cursor.eat(",") {
            break;
        }
    }
    cursor.close(")");
    Binder::Tuple(parts, cursor.since(start))
}

fn binding<'a>(term: &Rule<'a, Term>, signatures: &Signatures<'a>) -> Rule<'a, Term> {
    let head = step(|cursor| {
        let mutable = cursor.eat("var");
        (mutable || cursor.eat("let")).then(|| (mutable, binder(cursor)))
    });
    let parts = group((head, optional(":", &signatures.value_type), after(expect("="), term)));
    node(
        parts
            .map(|((mutable, binder), annotation, value)| TermKind::Let {
                mutable,
                binder,
                annotation: annotation.map(Box::new),
                value: Box::new(value),
            })
            .boxed(),
    )
}

fn block<'a>(
    opener: &'static str,
    statement: &Rule<'a, Term>,
    closer: &'static str,
    expected: &'static str,
) -> Rule<'a, Block> {
    let semicolons = |cursor: &mut Cursor| {
        let count = cursor.run_of(&[";"]);
        cursor.position += count;
        count > 0
    };
    let ending = always(move |cursor| {
        let ended = semicolons(cursor);
        if !ended && !cursor.at_closer() && !after_brace(cursor) {
            cursor.missing(&if cursor.on_new_line() { "`;`".to_owned() } else { format!("`;` or `{closer}`") });
        }
        ended
    });
    let rejected = node(step(|cursor| {
        (!cursor.at_closer()).then(|| {
            cursor.reject_until("a statement", |cursor| cursor.is(0, ";") || cursor.on_new_line());
            TermKind::Error
        })
    }));
    let entries = many(one_of_these(vec![statement.clone(), rejected]).then(ending).boxed());
    let inside = after(always(move |cursor| _ = semicolons(cursor)), &entries);
    let block = spanned(within(opener, inside, closer), |mut entries, span| {
        let value = entries.pop_if(|(_, ended)| !*ended).map(|(value, _)| Box::new(value));
        Block { statements: entries.into_iter().map(|(statement, _)| statement).collect(), value, span }
    });
    required(block, expected, |span| Block { statements: Vec::new(), value: Some(Box::new(error(span))), span })
}

fn operator(cursor: &mut Cursor) -> Option<(Operator, Span)> {
    let start = cursor.position;
    // After a `}`, these may just as well start the next statement or the next arm of a `match`.
    let starts_anew = |cursor: &Cursor| cursor.on_new_line() || (!cursor.touches(0) && cursor.touches(1));
    if after_brace(cursor) && cursor.is_any(0, &["-", "<"]) && starts_anew(cursor) {
        return None;
    }
    let operator = if cursor.eat_pair("+", "+") {
        Operator::Join
    } else if cursor.eat_pair(">", "=") {
        Operator::GreaterOrEqual
    } else {
        let spelling = cursor.spelling(0);
        Operator::ALL.into_iter().find(|operator| operator.spelling() == spelling).inspect(|_| cursor.position += 1)?
    };
    Some((operator, cursor.since(start)))
}

const COMPARISON: u8 = 2;

fn precedence(operator: Operator) -> u8 {
    match operator {
        Operator::Or => 0,
        Operator::And => 1,
        Operator::Add | Operator::Subtract | Operator::Join => 3,
        Operator::Multiply | Operator::Divide | Operator::Remainder => 4,
        _ => COMPARISON,
    }
}

fn chain<'a>(operand: Rule<'a, Term>) -> Rule<'a, Term> {
    let operation = step(operator).then(or_error(operand.clone(), "a value"));
    let rest = many(operation.map(|((operator, span), operand)| Operation { operator, span, operand }).boxed());
    operand
        .then(rest)
        .map_with(|(first, rest), extra| {
            let cursor: &mut SimpleState<Cursor> = extra.state();
            climb(first, &mut rest.into_iter().peekable(), 0, cursor)
        })
        .boxed()
}

/// Groups operands by precedence.
fn climb(mut left: Term, rest: &mut Peekable<std::vec::IntoIter<Operation>>, least: u8, cursor: &mut Cursor) -> Term {
    while let Some(level) = rest.peek().map(|next| precedence(next.operator)).filter(|level| *level >= least) {
        let (mut operations, mut span) = (Vec::new(), left.span);
        while let Some(operation) = rest.next_if(|next| precedence(next.operator) == level) {
            let operand = climb(operation.operand, rest, level + 1, cursor);
            span = span.to(operand.span);
            operations.push(Operation { operand, ..operation });
        }
        left = match operations.get(1) {
            Some(second) if level == COMPARISON => {
                let diagnostic = Diagnostic::error(Code::SyntaxError, second.span, "comparisons cannot be chained");
                cursor.report(diagnostic.with_help("join them with `&&`"));
                error(span)
            }
            _ => Term { kind: TermKind::Binary { first: Box::new(left), rest: operations }, span },
        };
    }
    left
}

fn unary<'a>(terms: &Terms<'a>, types: &Types<'a>, signatures: &Signatures<'a>) -> Rule<'a, Term> {
    recursive(|unary| {
        let unary = unary.boxed();
        let operand = or_error(unary.clone(), "a value").map(Box::new).boxed();
        let list = within("[", commas(terms.maybe.clone()), "]");
        let postfix = postfix(terms, types, signatures, &unary);
        let others = one_of_these(vec![
            step(literal),
            after(when(|cursor| cursor.kind(0) == Some(Kind::Keyword)), &control(terms)),
            after(when(|cursor| cursor.kind(0) == Some(Kind::Keyword)), &streams::commands(terms, types, &postfix)),
            after(when(|cursor| cursor.kind(1) == Some(Kind::Word)), &streams::blocks(terms, types)),
            prefixed(token("!"), &operand).map(TermKind::Not).boxed(),
            prefixed(token("-"), &operand).map(TermKind::Negate).boxed(),
            list.map(TermKind::List).boxed(),
            after(when(|cursor| cursor.is(0, "{")), &terms.braces).map(TermKind::Block).boxed(),
        ]);
        one_of_these(vec![node(streams::operations(terms, types, &unary)), node(others), postfix])
    })
    .boxed()
}

fn control<'a>(terms: &Terms<'a>) -> Rule<'a, TermKind> {
    let branch = |start| prefixed(start, &terms.term).then(terms.braces.clone()).boxed();
    let found = step(|cursor| cursor.eat("let").then(|| cursor.expect_identifier())).then(terms.after(expect("=")));
    let found = node(found.map(|(name, value)| TermKind::Found { name, value }).boxed());
    let condition = one_of_these(vec![found, terms.term.clone()]);
    let test = |start| prefixed(start, &condition).then(terms.braces.clone()).boxed();
    let else_if = when(|cursor| cursor.is(1, "if") && cursor.eat("else") && cursor.eat("if"));
    let conditional = group((test(token("if")), many(test(else_if)), optional("else", &terms.braces)));
    let conditional = conditional.map(|(first, mut branches, otherwise)| {
        branches.insert(0, first);
        TermKind::If { branches, otherwise }
    });
    let repeat =
        branch(token("while")).map(|(condition, body)| TermKind::While { condition: Box::new(condition), body });
    let variable = step(|cursor| cursor.eat("for").then(|| binder(cursor)));
    let each = variable.then(branch(expect("in")));
    let each = each.map(|(binder, (list, body))| TermKind::For { binder, list: Box::new(list), body });
    one_of_these(vec![conditional.boxed(), repeat.boxed(), each.boxed()])
}

/// Is the argument that starts here a pattern, rather than a term?
fn at_pattern(cursor: &Cursor) -> bool {
    let first = cursor.run_of(&["(", "!"]);
    let second = first + if cursor.is(first + 1, "::") { 3 } else { 1 };
    cursor.is_any(first, &["<", "</", "#", "@", "~"]) || cursor.is_any(second, &["|", "&", "\\"])
}

/// A name or call, then the steps of a path, then `??`.
fn postfix<'a>(
    terms: &Terms<'a>,
    types: &Types<'a>,
    signatures: &Signatures<'a>,
    unary: &Rule<'a, Term>,
) -> Rule<'a, Term> {
    let default = or_error(one_of_these(vec![node(jumps::jumps(terms)), unary.clone()]), "a default");
    let default = prefixed(when(|cursor| cursor.eat_pair("?", "?")), &default);
    let parts = group((call(terms, types, signatures), step(paths::route).or_not(), default.or_not()));
    let joined = parts.map(|(mut term, route, default)| {
        if let Some(route) = route {
            let span = term.span.to(route.span);
            term = Term { kind: TermKind::Select { from: Box::new(term), route: Box::new(route) }, span };
        }
        if let Some(default) = default {
            let span = term.span.to(default.span);
            term = Term { kind: TermKind::Fallback { value: Box::new(term), default: Box::new(default) }, span };
        }
        term
    });
    joined.boxed()
}

fn call<'a>(terms: &Terms<'a>, types: &Types<'a>, signatures: &Signatures<'a>) -> Rule<'a, Term> {
    let name = step(|cursor| {
        let first = cursor.identifier()?;
        Some(TermKind::Name(cursor.path(first, Cursor::expect_identifier)))
    });
    let head = step(|cursor| cursor.eat("fun").then(|| cursor.identifier()));
    let function = group((head, signatures.of_value.clone(), terms.braces.clone())).map(|(name, signature, body)| {
        TermKind::Function(Box::new(Function { name, type_parameters: Vec::new(), signature, body: Some(body) }))
    });
    let group = parenthesised(&terms.term).map(|mut items| match items.len() {
        1 => TermKind::Group(Box::new(items.remove(0))),
        _ => TermKind::Tuple(items),
    });
    let callee = node(one_of_these(vec![name, function.boxed(), group.boxed()]));

    let pattern = after(when(|cursor| at_pattern(cursor)), &types.pattern);
    let pattern = node(pattern.map(|pattern| TermKind::Pattern(Box::new(pattern))).boxed());
    let arguments = within("(", commas(one_of_these(vec![pattern, terms.maybe.clone()])), ")");
    let arguments = after(when(|cursor| !after_brace(cursor) || cursor.touches(0)), &arguments);
    let calls = callee.then(many(spanned(arguments, |arguments, span| (arguments, span)))).map(|(callee, calls)| {
        let layers = calls.len();
        let apply = |callee: Term, (arguments, span)| {
            let span = callee.span.to(span);
            Term { kind: TermKind::Call { callee: Box::new(callee), arguments }, span }
        };
        (calls.into_iter().take(MAX_NESTING).fold(callee, apply), layers.saturating_sub(1))
    });
    piled(calls.boxed(), error)
}

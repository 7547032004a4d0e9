//! Value types, and the parameters, results and effects of functions.

use chumsky::prelude::*;

use super::combinators::*;
use super::cursor::Cursor;
use super::types::Types;
use crate::diagnostic::Span;
use crate::syntax::lexer::mark;
use crate::syntax::tree::{Clause, Direction, Effect, Name, Parameter, Signature, ValueType, ValueTypeKind};

/// None of these declines.
pub struct Signatures<'a> {
    pub value_type: Rule<'a, ValueType>,
    /// Of a function that has a body, and so a name for each parameter.
    pub signature: Rule<'a, Signature>,
    /// Of a function value, whose parameters need no types.
    pub of_value: Rule<'a, Signature>,
}

pub fn grammar<'a>(types: &Types<'a>) -> Signatures<'a> {
    let value_type = recursive(|value_type| {
        let value_type = value_type.boxed();
        let generic = |name| when(move |cursor| cursor.is(1, "<") && cursor.eat(name) && cursor.eat("<"));
        let inner = value_type.clone().map(Box::new).boxed();
        let pair = inner.clone().then_ignore(expect(",")).then(inner.clone());
        let closed = |name, arguments| prefixed(generic(name), &arguments).then_ignore(expect(">")).boxed();
        let function = signature(parameter_of_type(&value_type), &value_type, types);
        let kind = one_of_these(vec![
            step(simple),
            closed("list", inner.clone().map(ValueTypeKind::List).boxed()),
            closed("map", pair.map(|(key, value)| ValueTypeKind::Map(key, value)).boxed()),
            closed("nodes", types.full.clone().map(|words| ValueTypeKind::Nodes(Box::new(words))).boxed()),
            prefixed(token("fun"), &function).map(|function| ValueTypeKind::Function(Box::new(function))).boxed(),
            after(when(|cursor| at_group(cursor)), &parenthesised(&value_type)).map(group_or_tuple).boxed(),
            types.pattern.clone().map(|set| ValueTypeKind::Set(Box::new(set))).boxed(),
        ]);
        required(spanned(kind, |kind, span| ValueType { kind, span }), "a type", error)
    })
    .boxed();
    let name = step(|cursor| {
        (cursor.xml_name_length() > 0 && !cursor.is(0, "fun") || cursor.is(0, ":")).then(|| {
            let name = cursor.expect_identifier();
            if !cursor.eat(":") {
                cursor.missing("`:` and the parameter's type");
            }
            Some(name)
        })
    });
    let typed = parameter(name, &value_type);
    let untyped = step(|cursor| {
        let name = if cursor.is_any(1, &[",", ")"]) { cursor.identifier()? } else { return None };
        let annotation = ValueType { kind: ValueTypeKind::Inferred, span: cursor.since(cursor.position) };
        Some(Parameter { name: Some(name), annotation })
    });
    let of_value = signature(one_of_these(vec![untyped, typed.clone()]), &value_type, types);
    Signatures { signature: signature(typed, &value_type, types), of_value, value_type }
}

fn group_or_tuple(mut items: Vec<ValueType>) -> ValueTypeKind {
    if items.len() == 1 { ValueTypeKind::Group(Box::new(items.remove(0))) } else { ValueTypeKind::Tuple(items) }
}

fn error(span: Span) -> ValueType {
    ValueType { kind: ValueTypeKind::Error, span }
}

fn simple(cursor: &mut Cursor) -> Option<ValueTypeKind> {
    let kind = match cursor.spelling(0) {
        _ if cursor.is(1, "::") => return None,
        "unit" => ValueTypeKind::Unit,
        "bool" => ValueTypeKind::Bool,
        "int" => ValueTypeKind::Int,
        "float" => ValueTypeKind::Float,
        "input" => ValueTypeKind::Input,
        "output" => ValueTypeKind::Output,
        "pattern" => ValueTypeKind::Pattern,
        _ => return None,
    };
    cursor.position += 1;
    Some(kind)
}

/// Does a parenthesis hold a value type that is not a value set?
fn at_group(cursor: &Cursor) -> bool {
    let first = cursor.run_of(&["("]);
    let starts = cursor.is_any(first, &["fun", "unit", "bool", "int", "float"]) || cursor.is(first + 1, "<");
    let mut depth = 0;
    let mut inside = cursor.tokens[cursor.position..].iter().take_while(|token| {
        depth += token.nesting();
        depth > 0
    });
    first > 0 && (starts || inside.any(|token| token.kind == mark(",")))
}

fn parameter<'a>(name: Rule<'a, Option<Name>>, value_type: &Rule<'a, ValueType>) -> Rule<'a, Parameter> {
    name.then(value_type.clone()).map(|(name, annotation)| Parameter { name, annotation }).boxed()
}

fn parameter_of_type<'a>(value_type: &Rule<'a, ValueType>) -> Rule<'a, Parameter> {
    let name = step(|cursor| {
        let named = |cursor: &mut Cursor| {
            let name = cursor.expect_identifier();
            cursor.expect(":");
            name
        };
        (!cursor.at_closer()).then(|| cursor.is(1, ":").then(|| named(cursor)))
    });
    parameter(name, value_type)
}

fn signature<'a>(
    parameter: Rule<'a, Parameter>,
    value_type: &Rule<'a, ValueType>,
    types: &Types<'a>,
) -> Rule<'a, Signature> {
    let parameters = required(within("(", commas(parameter), ")"), "`(`", |_| Vec::new());
    let result = after(when(|cursor| cursor.eat_pair("-", ">")), value_type).or_not();
    spanned(group((parameters, result, effect(types).or_not())).boxed(), |(parameters, result, effect), span| {
        Signature { parameters, result, effect, span }
    })
}

fn effect<'a>(types: &Types<'a>) -> Rule<'a, Effect> {
    let head = step(|cursor| {
        let reads = cursor.eat("reads").then_some(Direction::Reads);
        let direction = reads.or_else(|| cursor.eat("writes").then_some(Direction::Writes))?;
        let stream = cursor.expect_identifier();
        cursor.expect(":");
        Some((direction, stream))
    });
    let clause = spanned(head.then(types.full.clone()).boxed(), |((direction, stream), words), span| Clause {
        direction,
        stream,
        words,
        span,
    });
    let clauses = after(when(|cursor| cursor.is_any(0, &["reads", "writes"])), &many(clause));
    let pure = step(|cursor| cursor.eat("pure").then(Vec::new));
    spanned(one_of_these(vec![pure, clauses]), |clauses, span| Effect { clauses, span })
}

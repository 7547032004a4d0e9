//! The items of a file, and where they start.

use chumsky::extra::SimpleState;
use chumsky::prelude::*;

use super::combinators::*;
use super::cursor::Cursor;
use super::parts::Terms;
use super::signatures::{self, Signatures};
use super::terms;
use super::{streams, types};
use crate::syntax::lexer::{Kind, Token};
use crate::syntax::tree::{Function, Item, ItemKind, Literal, Name, StreamHead};

const ITEM: &str = "an item (`fun`, `type`, `let`, `input`, `output`, `param`, `import` or `namespace`)";

/// Cuts the tokens before each line that can only be an item's first.
pub fn stretches<'a>(text: &str, tokens: &'a [Token]) -> Vec<&'a [Token]> {
    let balanced = tokens.iter().map(Token::nesting).sum::<isize>() == 0;
    let mut cursor = Cursor::new(None, text, tokens);
    let (mut stretches, mut start, mut depth) = (Vec::new(), 0, 0);
    for (index, token) in tokens.iter().enumerate() {
        cursor.position = index;
        // Inside brackets, a named function or a `let` is a term, unless it looks as if they were left open.
        let outermost = || if balanced { depth <= 0 } else { text[..token.start].ends_with('\n') };
        if token.starts_line && index > 0 && at_item(&cursor) && (!cursor.is_any(0, &["fun", "let"]) || outermost()) {
            stretches.push(&tokens[start..index]);
            (start, depth) = (index, 0);
        }
        depth += token.nesting();
    }
    stretches.push(&tokens[start..]);
    stretches
}

fn at_item(cursor: &Cursor) -> bool {
    cursor.kind(0) == Some(Kind::Keyword)
        && match cursor.spelling(0) {
            "import" => cursor.kind(1) == Some(Kind::Text),
            "default" => cursor.is(1, "namespace"),
            "namespace" => cursor.is(2, "="),
            "fun" | "let" | "type" | "input" | "output" | "param" => cursor.kind(1) == Some(Kind::Word),
            _ => false,
        }
}

/// The items of one stretch.
pub fn items<'a>() -> Rule<'a, Vec<Item>> {
    let types = types::grammar();
    let signatures = signatures::grammar(&types);
    let terms = terms::grammar(&types, &signatures);

    let named = |word| step(move |cursor| cursor.eat(word).then(|| cursor.expect_identifier()));
    let definition = named("type").then(after(expect("="), &types.full));
    let stream =
        |word, build: fn(StreamHead) -> ItemKind| streams::declaration(named(word), &terms, &types).map(build).boxed();
    let constant = group((named("let"), optional(":", &signatures.value_type), after(expect("="), &terms.term)));
    let import = step(import).then(streams::options(&terms));
    let param = group((named("param"), optional(":", &signatures.value_type), optional("=", &terms.term)));
    let kind = one_of_these(vec![
        function(&terms, &signatures),
        definition.map(|(name, definition)| ItemKind::Type { name, definition }).boxed(),
        stream("input", ItemKind::Input),
        stream("output", ItemKind::Output),
        param.map(|(name, annotation, default)| ItemKind::Param { name, annotation, default }).boxed(),
        constant.map(|(name, annotation, value)| ItemKind::Constant { name, annotation, value }).boxed(),
        import.map(|((path, alias), options)| ItemKind::Import { path, alias, options }).boxed(),
        step(namespace),
    ]);
    let item = spanned(kind, |kind, span| Item { kind, span, doc: None, broken: false });
    let item = group((always(|cursor| cursor.mistakes), item, always(leftovers)))
        .map_with(|(before, item, ()), extra| {
            let cursor: &mut SimpleState<Cursor> = extra.state();
            Some(Item { broken: cursor.mistakes > before, ..item })
        })
        .boxed();
    let rejected = step(|cursor| {
        cursor.peek(0)?;
        cursor.reject_until(ITEM, at_item);
        Some(None)
    });
    many(one_of_these(vec![item, rejected])).map(|items| items.into_iter().flatten().collect()).boxed()
}

/// Rejects what was probably meant as more of the item, so that the item counts as broken.
fn leftovers(cursor: &mut Cursor) {
    cursor.eat(";");
    let Some(token) = cursor.peek(0).filter(|_| !at_item(cursor)) else { return };
    if !cursor.on_new_line() {
        cursor.reject_until("an operator or the end of the item", at_item);
    } else if cursor.xml_name_length() == 0 || !cursor.text[..token.start].ends_with('\n') {
        cursor.reject_until(ITEM, at_item);
    }
}

fn import(cursor: &mut Cursor) -> Option<(Literal, Option<Name>)> {
    cursor.eat("import").then(|| {
        let path = cursor.expect_literal();
        (path, cursor.eat("as").then(|| cursor.expect_identifier()))
    })
}

fn namespace(cursor: &mut Cursor) -> Option<ItemKind> {
    let prefix = if cursor.eat("default") {
        cursor.expect("namespace");
        None
    } else {
        cursor.eat("namespace").then_some(())?;
        Some(cursor.whole_name())
    };
    cursor.expect("=");
    Some(ItemKind::Namespace { prefix, uri: cursor.expect_literal() })
}

fn function<'a>(terms: &Terms<'a>, signatures: &Signatures<'a>) -> Rule<'a, ItemKind> {
    let name = step(|cursor| cursor.eat("fun").then(|| cursor.expect_identifier()));
    let type_parameters = around(token("<"), commas(step(Cursor::identifier)), expect(">")).or_not();
    let body =
        one_of_these(vec![step(|cursor| cursor.eat(";").then_some(None)), terms.braces.clone().map(Some).boxed()]);
    group((name, type_parameters, signatures.signature.clone(), body))
        .map(|(name, type_parameters, signature, body)| {
            let type_parameters = type_parameters.unwrap_or_default();
            ItemKind::Function(Box::new(Function { name: Some(name), type_parameters, signature, body }))
        })
        .boxed()
}

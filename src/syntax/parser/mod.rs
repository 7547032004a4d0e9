//! The parser, on chumsky over the lexer's tokens.
//!
//! The grammar is predictive. A parser may fail only before it has consumed anything; once it has started it
//! always gives a node, reporting what is missing. So there is no backtracking, time is linear, and a half-typed
//! function keeps its tree. The tokens are first cut where items start, so a bracket left open spoils one item.

mod combinators;
mod cursor;
mod items;
mod jumps;
mod names;
mod parts;
mod paths;
mod signatures;
mod streams;
mod terms;
mod types;

use std::ops::Range;

use chumsky::Parser;
use chumsky::extra::SimpleState;

use super::lexer::{Token, lex};
use super::tree::{File, Item, Type, TypeKind};
use crate::diagnostic::{Diagnostic, FileId, Span};
use combinators::{Rule, always};
use cursor::Cursor;

/// Parses a program or library. There is always a tree, however many mistakes there are.
pub fn parse_file(file: FileId, text: &str) -> (File, Vec<Diagnostic>) {
    let lexed = lex(text);
    let (mut items, diagnostics) = parse_items(Some(file), text, &lexed.tokens);
    for item in &mut items {
        item.doc = doc_comment(item, text, &lexed.comments);
    }
    (File { items }, diagnostics)
}

/// The items of a text without their places, which are all that layout may change; nothing if it has a mistake.
pub fn shape(text: &str) -> Option<Vec<Item>> {
    let (items, diagnostics) = parse_items(None, text, &lex(text).tokens);
    diagnostics.is_empty().then_some(items)
}

fn parse_items(file: Option<FileId>, text: &str, tokens: &[Token]) -> (Vec<Item>, Vec<Diagnostic>) {
    let grammar = items::items();
    let (mut items, mut diagnostics) = (Vec::new(), Vec::new());
    let own_names = cursor::OwnNames::of(&mut Cursor::new(None, text, tokens));
    for stretch in items::stretches(text, tokens) {
        let mut cursor = Cursor::new(file, text, stretch);
        cursor.own_names = own_names;
        items.extend(run(&grammar, cursor, &mut diagnostics).into_iter().flatten());
    }
    (items, diagnostics)
}

/// Parses a text that is one type of streams.
pub fn parse_type(file: FileId, text: &str) -> (Type, Vec<Diagnostic>) {
    let tokens = lex(text).tokens;
    let nothing_more = always(|cursor| {
        if cursor.peek(0).is_some() {
            cursor.unexpected("an operator such as `.` or `|`");
            cursor.skip_all();
        }
    });
    let grammar = types::grammar().full.then_ignore(nothing_more).boxed();
    let mut diagnostics = Vec::new();
    let parsed = run(&grammar, Cursor::new(Some(file), text, &tokens), &mut diagnostics);
    (parsed.unwrap_or(Type { kind: TypeKind::Error, span: Span::new(file, 0..text.len()) }), diagnostics)
}

fn run<'a, T>(rule: &Rule<'a, T>, cursor: Cursor<'a>, diagnostics: &mut Vec<Diagnostic>) -> Option<T> {
    let tokens = cursor.tokens;
    let mut state = SimpleState(cursor);
    let parsed = rule.parse_with_state(tokens, &mut state).into_output();
    debug_assert!(parsed.is_some(), "a rule failed after it had started");
    if parsed.is_none() {
        state.position = 0;
        state.unexpected("something that can be parsed");
    }
    diagnostics.append(&mut state.diagnostics);
    parsed
}

/// The `///` lines straight above an item.
fn doc_comment(item: &Item, text: &str, comments: &[Range<usize>]) -> Option<String> {
    let mut below = item.span.start as usize;
    let mut lines = Vec::new();
    for comment in comments[..comments.partition_point(|comment| comment.start < below)].iter().rev() {
        let adjacent = text[..below].trim_end_matches([' ', '\t']).strip_suffix('\n');
        let adjacent = adjacent.is_some_and(|above| above.trim_end_matches('\r').len() <= comment.end);
        let before = text[..comment.start].trim_end_matches([' ', '\t']);
        match text[comment.clone()].strip_prefix("///") {
            Some(line) if adjacent && (before.is_empty() || before.ends_with('\n')) && !line.starts_with('/') => {
                lines.push(line.strip_prefix(' ').unwrap_or(line).trim_end());
            }
            _ => break,
        }
        below = comment.start;
    }
    lines.reverse();
    (!lines.is_empty()).then(|| lines.join("\n"))
}

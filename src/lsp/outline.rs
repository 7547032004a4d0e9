//! What concerns a document as a whole: its layout, its items and its colours.

use super::documents::Documents;
use crate::diagnostic::FileId;
use crate::lower::Symbol;
use crate::syntax::lexer::{KEYWORDS, lex, starts_word};
use crate::syntax::tree::{Item, ItemKind};
use crate::syntax::{format, parse_file};
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

pub const TOKEN_TYPES: [&str; 8] =
    ["keyword", "function", "variable", "type", "property", "string", "number", "comment"];

pub fn formatting(documents: &mut Documents, uri: &str, _: &Value) -> Result<Value, String> {
    let (text, lines) = (documents.text(uri)?, documents.lines(uri)?);
    let changed = format(FileId::default(), text).ok().filter(|formatted| formatted != text);
    Ok(changed
        .into_iter()
        .map(|formatted| json!({ "range": lines.range(0..text.len()), "newText": formatted }))
        .collect())
}

pub fn symbols(documents: &mut Documents, uri: &str, _: &Value) -> Result<Value, String> {
    let lines = documents.lines(uri)?;
    let symbol = |item: &Item| {
        let (name, kind) = match &item.kind {
            ItemKind::Function(function) => (function.name.as_ref()?, 12),
            ItemKind::Type { name, .. } => (name, 23),
            ItemKind::Input(stream) | ItemKind::Output(stream) => (&stream.name, 13),
            ItemKind::Param { name, .. } | ItemKind::Constant { name, .. } => (name, 14),
            ItemKind::Import { .. } | ItemKind::Namespace { .. } => return None,
        };
        let (range, own) = (lines.range(item.span.to(name.span).range()), lines.range(name.span.range()));
        (!name.text.is_empty())
            .then(|| json!({ "name": name.text, "kind": kind, "range": range, "selectionRange": own }))
    };
    Ok(parse_file(FileId::default(), documents.text(uri)?).0.items.iter().filter_map(symbol).collect())
}

pub fn semantic_tokens(documents: &mut Documents, uri: &str, _: &Value) -> Result<Value, String> {
    let analysis = documents.analysis(uri)?;
    let own = analysis.checked.program.mentions.iter().filter(|(span, _)| span.file == analysis.file);
    let symbols: FxHashMap<usize, Symbol> = own.map(|(span, symbol)| (span.range().start, *symbol)).collect();
    let (text, lines) = (documents.text(uri)?, documents.lines(uri)?);
    let kind = |range: std::ops::Range<usize>| {
        let (word, is_tag) = (
            &text[range.clone()],
            text[..range.start].ends_with(['@', '<', '/']) || text[range.end..].starts_with('['),
        );
        let kind = match symbols.get(&range.start) {
            Some(Symbol::Function(_)) => "function",
            Some(Symbol::Variable(_)) => "variable",
            Some(Symbol::Type(..)) => "type",
            None if word.starts_with('"') => "string",
            None if word.starts_with(|first: char| first.is_ascii_digit()) => "number",
            None if !word.starts_with(starts_word) => return None,
            None if KEYWORDS.contains(&word) && !is_tag => "keyword",
            None if ["string", "text", "node", "element", "any", "int", "float", "bool", "list", "map", "nodes"]
                .contains(&word)
                && !is_tag =>
            {
                "type"
            }
            None => "property",
        };
        Some((range, kind))
    };
    let lexed = lex(text);
    let mut tokens: Vec<_> = lexed
        .tokens
        .iter()
        .filter_map(|token| kind(token.range()))
        .chain(lexed.comments.iter().map(|it| (it.clone(), "comment")))
        .collect();
    tokens.sort_by_key(|(range, _)| range.start);
    let (mut data, mut last) = (Vec::new(), [0, 0]);
    for (range, kind) in tokens {
        let ([line, column], first_line) =
            (lines.line_and_column(range.start), text[range].split(['\n', '\r']).next().unwrap_or_default());
        let kind = TOKEN_TYPES.iter().position(|known| *known == kind).unwrap_or(0);
        data.extend([
            line - last[0],
            column - if line == last[0] { last[1] } else { 0 },
            lines.width(first_line),
            kind,
            0,
        ]);
        last = [line, column];
    }
    Ok(json!({ "data": data }))
}

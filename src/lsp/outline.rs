//! What concerns a document as a whole: its layout, its items and its colours.

use super::Answer;
use super::analysis::Analysis;
use super::workspace::Workspace;
use crate::diagnostic::FileId;
use crate::lower::Symbol;
use crate::syntax::lexer::{Kind, Token, lex};
use crate::syntax::tree::{Item, ItemKind};
use crate::syntax::{format, parse_file};
use gen_lsp_types::{
    DocumentSymbol, DocumentSymbolParams, Position, SemanticToken, SemanticTokens, SemanticTokensParams, SymbolKind,
    TextDocumentIdentifier, TextEdit,
};
use rustc_hash::FxHashMap;

/// The protocol's name for each [`Colour`], in order.
pub const TOKEN_TYPES: &[&str] =
    &["keyword", "function", "variable", "type", "property", "string", "number", "comment"];

#[derive(Clone, Copy)]
enum Colour {
    Keyword,
    Function,
    Variable,
    Type,
    XmlName,
    Text,
    Number,
    Comment,
}

/// There is one style, so the client's options are not read.
#[derive(serde::Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct FormattingParams {
    text_document: TextDocumentIdentifier,
}

pub fn formatting(workspace: &Workspace, parameters: FormattingParams) -> Answer<Vec<TextEdit>> {
    let document = workspace.document(&parameters.text_document.uri)?;
    let range = workspace.lines(document).range(0..document.text.len());
    let changed = format(FileId::default(), &document.text).ok().filter(|formatted| **formatted != *document.text);
    Ok(changed.into_iter().map(|new_text| TextEdit { range, new_text }).collect())
}

pub fn symbols(workspace: &Workspace, parameters: DocumentSymbolParams) -> Answer<Vec<DocumentSymbol>> {
    let document = workspace.document(&parameters.text_document.uri)?;
    let lines = workspace.lines(document);
    let symbol = |item: &Item| {
        let (name, kind) = match &item.kind {
            ItemKind::Function(function) => (function.name.as_ref()?, SymbolKind::Function),
            ItemKind::Type { name, .. } => (name, SymbolKind::Struct),
            ItemKind::Input(stream) | ItemKind::Output(stream) => (&stream.name, SymbolKind::Variable),
            ItemKind::Param { name, .. } | ItemKind::Constant { name, .. } => (name, SymbolKind::Constant),
            ItemKind::Import { .. } | ItemKind::Namespace { .. } => return None,
        };
        #[expect(deprecated, reason = "the struct has no default")]
        let symbol = DocumentSymbol {
            name: name.text.clone(),
            kind,
            range: lines.range(item.span.to(name.span).range()),
            selection_range: lines.range(name.span.range()),
            detail: None,
            tags: None,
            deprecated: None,
            children: None,
        };
        (!name.text.is_empty()).then_some(symbol)
    };
    let (file, _) = parse_file(FileId::default(), &document.text);
    Ok(file.items.iter().filter_map(symbol).collect())
}

fn colour(text: &str, token: &Token, symbol: Option<&Symbol>) -> Option<Colour> {
    let is_xml_name = text[..token.start].ends_with(['@', '<', '/', '.']) || text[token.end..].starts_with('[');
    match (symbol, token.kind) {
        (Some(Symbol::Function(_)), _) => Some(Colour::Function),
        (Some(Symbol::Variable(_)), _) => Some(Colour::Variable),
        (Some(Symbol::Type(..)), _) => Some(Colour::Type),
        (None, Kind::Text) => Some(Colour::Text),
        (None, Kind::Int | Kind::Float) => Some(Colour::Number),
        (None, Kind::Quoted) => Some(Colour::XmlName),
        (None, Kind::Word | Kind::Keyword) if is_xml_name => Some(Colour::XmlName),
        (None, Kind::Keyword) => Some(Colour::Keyword),
        (None, Kind::Word) if super::completion::TYPE_WORDS.contains(&&text[token.range()]) => Some(Colour::Type),
        (None, Kind::Word) if super::completion::SOFT_KEYWORDS.contains(&&text[token.range()]) => Some(Colour::Keyword),
        (None, Kind::Word) => Some(Colour::XmlName),
        (None, _) => None,
    }
}

pub fn semantic_tokens(workspace: &Workspace, parameters: SemanticTokensParams) -> Answer<SemanticTokens> {
    let document = workspace.document(&parameters.text_document.uri)?;
    let (text, lines) = (&*document.text, workspace.lines(document));
    let analysis = Analysis::of_names(workspace, document);
    let own = analysis.program.mentions.iter().filter(|(span, _)| span.file == analysis.file);
    let symbols: FxHashMap<usize, Symbol> = own.map(|(span, symbol)| (span.range().start, *symbol)).collect();

    let lexed = lex(text);
    let coloured = |token: &Token| Some((token.range(), colour(text, token, symbols.get(&token.start))?));
    let mut pieces: Vec<_> = lexed.tokens.iter().filter_map(coloured).collect();
    pieces.extend(lexed.comments.into_iter().map(|comment| (comment, Colour::Comment)));
    pieces.sort_by_key(|(range, _)| range.start);

    let (mut data, mut last) = (Vec::new(), Position::default());
    for (range, colour) in pieces {
        let start = lines.position(range.start);
        // Not every client takes a token of several lines.
        let first_line = text[range].split(['\n', '\r']).next().unwrap_or_default();
        data.push(SemanticToken {
            delta_line: start.line - last.line,
            delta_start: if start.line == last.line { start.character - last.character } else { start.character },
            length: lines.width(first_line),
            token_type: colour as u32,
            token_modifiers_bitset: 0,
        });
        last = start;
    }
    Ok(SemanticTokens { result_id: None, data })
}

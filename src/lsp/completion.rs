//! Completion. After a stream, the half-typed term is replaced by a whole one, and the checker says what fits there.

use super::documents::Documents;
use super::navigation::describe;
use crate::alphabet::{Kind, Name, Pattern};
use crate::check::Depth;
use crate::diagnostic::Span;
use crate::lower::{LocalId, Program, Symbol, Variable};
use crate::syntax::lexer::KEYWORDS;
use crate::vpe::Node;
use regex::Regex;
use serde_json::{Value, json};
use std::sync::LazyLock;

const FUNCTION: u8 = 3;
const FIELD: u8 = 5;
const VARIABLE: u8 = 6;
const CLASS: u8 = 7;
const KEYWORD: u8 = 14;

/// A stream, an operator, and as much of a name as has been typed.
static ON_STREAM: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(\w+)(\?<?|!<?|@|\s*(?:\|>|▷)(?:\s*<[^<>]*>\s*\|)*\s*[<@])([\w:.-]*)$")
        .expect("an expression that is written here")
});

pub fn completion(documents: &mut Documents, uri: &str, parameters: &Value) -> Result<Value, String> {
    let (offset, text) = (documents.lines(uri)?.offset(&parameters["position"]), documents.text(uri)?.to_owned());
    let line = text[..offset].rfind('\n').map_or(0, |end| end + 1);
    let mut items = Vec::new();
    if let Some(typed) = ON_STREAM.captures(&text[line..offset]) {
        let (start, operator) = (offset - typed[0].len(), &typed[2]);
        let rest = text[offset..].trim_start_matches(|it: char| it.is_alphanumeric() || "_:-".contains(it));
        let rest = rest.strip_prefix('>').filter(|_| operator.ends_with('<')).unwrap_or(rest);
        let whole = match (operator.trim_start().chars().next(), rest.starts_with('[')) {
            (Some('?'), true) => "?_",
            (Some('?'), false) => "?string",
            (Some('!'), true) => "!x",
            (Some('!'), false) => "!x[]",
            (Some('@'), _) => "@x",
            _ => " |> ~",
        };
        let probe = format!("{}{}{whole}{rest}", &text[..start], &typed[1]);
        let analysis = documents.analyse(uri, &probe, Depth::Focused(start as u32), None);
        let program = &analysis.checked.program;
        let expected = analysis
            .checked
            .expectations
            .iter()
            .find(|it| program.declaration(it.stream).0 == &typed[1])
            .map(|it| it.tokens.clone());
        // Where no run gets here, whatever the stream's type has anywhere is offered.
        let tokens = expected.or_else(|| {
            let (words, _) =
                program.inputs.iter().chain(&program.outputs).find(|stream| stream.name == typed[1])?.declared?;
            let types = &analysis.world.automaton;
            let opens = types.reachable(words, |_| true).into_iter().filter_map(|it| {
                if let Node::Element(it) = types.node(it) { Some(types.pattern(it.open)) } else { None }
            });
            Some(opens.fold(Pattern::none(), |all, open| all.hull(open)))
        });
        let range = documents.lines(uri)?.range(offset - typed[3].len()..offset);
        let item = |(label, kind): (String, u8)| json!({ "label": label, "kind": kind, "sortText": format!("0{label}"), "textEdit": { "range": range, "newText": label } });
        items.extend(tokens.iter().flat_map(|tokens| labels(program, tokens, operator)).map(item));
        // Only after `t!` may a value stand too.
        if operator != "!" {
            return Ok(items.into());
        }
    }
    let analysis = documents.analysis(uri)?;
    let (program, here) = (&analysis.checked.program, Span::new(analysis.file, offset..offset));
    let module = text[line..offset].trim_end_matches(|it: char| it.is_alphanumeric() || it == '_').strip_suffix("::");
    let module = module.map(|before| {
        format!("{}::", before.rsplit(|it: char| !it.is_alphanumeric() && it != '_').next().unwrap_or_default())
    });
    let locals =
        program.locals.iter().zip(0..).filter(|(local, _)| local.scope.contains(here) && !local.name.is_empty());
    let locals = locals.map(|(local, id)| (local.name.clone(), Symbol::Variable(Variable::Local(LocalId(id)))));
    for (name, symbol) in locals.chain(program.visible.iter().cloned()) {
        let Some(label) = name.strip_prefix(module.as_deref().unwrap_or_default()) else { continue };
        let (kind, (detail, documentation)) = match symbol {
            Symbol::Function(_) => (FUNCTION, describe(analysis, symbol)),
            Symbol::Variable(_) => (VARIABLE, describe(analysis, symbol)),
            Symbol::Type(..) => (CLASS, Default::default()),
        };
        items.push(json!({ "label": label, "kind": kind, "detail": detail, "documentation": documentation }));
    }
    let words = KEYWORDS
        .into_iter()
        .chain(["string", "text", "node", "element", "any", "never", "eof"])
        .filter(|_| module.is_none());
    items.extend(words.map(|word| json!({ "label": word, "kind": KEYWORD })));
    Ok(items.into())
}

fn labels(program: &Program, tokens: &Pattern, operator: &str) -> Vec<(String, u8)> {
    if operator.ends_with('@') {
        let allowed = tokens
            .starts
            .iter()
            .flat_map(|tags| tags.attributes.allowed().names())
            .filter(|(_, values)| !values.is_empty());
        let required = tokens.starts.iter().flat_map(|tags| tags.attributes.required()).copied();
        let names: std::collections::BTreeSet<Name> = allowed.map(|(name, _)| name).chain(required).collect();
        return names.into_iter().map(|name| (program.prefixes.attribute(name), FIELD)).collect();
    }
    let texts = ["string", "text"]
        .into_iter()
        .filter(|_| operator == "?" && tokens.admits(Kind::Text))
        .map(|word| (word.into(), KEYWORD));
    tokens.start_names().listed().into_iter().map(|name| (program.prefixes.element(name), CLASS)).chain(texts).collect()
}

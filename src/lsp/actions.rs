//! Quick fixes, and the inferred effects that can be shown or inserted.

use super::documents::{Analysis, Documents};
use crate::check::Effects;
use crate::diagnostic::{Edit, Fix};
use crate::lower::{FunctionId, Origin};
use serde_json::{Value, json};
use std::ops::Range;

/// The steps that inferring one effect for an editor may take.
const BUDGET: u64 = 300_000;
const LONGEST_HINT: usize = 100;

/// `None` while the program has errors that hide some of its paths.
pub fn effects(Analysis { world, checked, .. }: &mut Analysis, functions: Vec<FunctionId>) -> Option<Effects> {
    world.automaton.refuel();
    checked
        .is_whole
        .then(|| world.automaton.attempt(BUDGET, |automaton| Effects::infer(automaton, &checked.program, functions)))?
}

/// The file's own functions that have no declared effect and whose signatures meet a range.
fn undeclared(analysis: &Analysis, range: &Range<usize>) -> Vec<FunctionId> {
    let functions = analysis
        .checked
        .program
        .functions
        .iter()
        .zip(0..)
        .filter(|(it, _)| it.origin == Origin::Root && it.parent.is_none() && it.effect.is_none());
    functions
        .filter(|(it, _)| it.signature.range().start <= range.end && range.start <= it.signature.range().end)
        .map(|(_, id)| FunctionId(id))
        .collect()
}

pub fn inlay_hints(documents: &mut Documents, uri: &str, parameters: &Value) -> Result<Value, String> {
    let range = documents.lines(uri)?.offsets(&parameters["range"]);
    let analysis = documents.analysis(uri)?;
    let effects = effects(analysis, undeclared(analysis, &range));
    let (program, lines) = (&documents.known(uri)?.checked.program, documents.lines(uri)?);
    let hint = |function: &crate::check::FunctionEffect| {
        let (effect, end) = (function.effect()?, program.function(function.function).signature.range().end);
        let label = if effect.len() > LONGEST_HINT {
            format!("{}…", &effect[..effect.floor_char_boundary(LONGEST_HINT)])
        } else {
            effect.clone()
        };
        Some(
            json!({ "position": lines.position(end), "label": label, "tooltip": effect, "kind": 1, "paddingLeft": true }),
        )
    };
    Ok(effects.iter().flat_map(|effects| &effects.functions).filter_map(hint).collect())
}

/// A title, and a text to put in a range's place.
fn spelt(text: &str, Fix { span, edit }: &Fix) -> Option<(String, Range<usize>, String)> {
    let own = text.get(span.range())?;
    Some(match edit {
        Edit::Replace(title, replacement) => (title.clone(), span.range(), replacement.clone()),
        Edit::Rename(old, new) => {
            let is_name = |at: &usize| {
                own[..*at].ends_with(['<', '?', '@', '/']) && !own[at + old.len()..].starts_with(char::is_alphanumeric)
            };
            let start = span.range().start + own.match_indices(old.as_str()).map(|found| found.0).find(is_name)?;
            (format!("Change to `{new}`"), start..start + old.len(), new.clone())
        }
        Edit::Guard(condition) => {
            let (start, end) = (text[..span.range().start].rfind('\n').map_or(0, |at| at + 1), span.range().end);
            let after = text[end..].split('\n').next()?.split("//").next()?.trim_end().trim_end_matches(';');
            let (before, title) = (text[start..span.range().start].trim_start(), format!("Guard with `{condition}`"));
            let is_plain = |part: &str| !part.contains(['{', '}', ';', '=', '?']);
            let is_statement = is_plain(before)
                && is_plain(after)
                && before.matches(['[', '(']).count() == after.matches([']', ')']).count();
            let range = if is_statement { span.range().start - before.len()..end + after.len() } else { span.range() };
            let is_unused = text[..range.start].trim_end().ends_with([';', '{', '}', '[']);
            let guarded = format!("if {condition} {{ {} }}", &text[range.clone()]);
            (title, range, if is_statement || is_unused { guarded } else { format!("({guarded} else {{ \"\" }})") })
        }
    })
}

pub fn code_actions(documents: &mut Documents, uri: &str, parameters: &Value) -> Result<Value, String> {
    let range = documents.lines(uri)?.offsets(&parameters["range"]);
    let analysis = documents.analysis(uri)?;
    let signatures: Vec<Effects> =
        undeclared(analysis, &range).into_iter().take(8).filter_map(|id| effects(analysis, vec![id])).collect();
    let (analysis, text, lines) = (documents.known(uri)?, documents.text(uri)?, documents.lines(uri)?);
    let action = |title: &str, edits: Vec<(Range<usize>, String)>, diagnostics: Vec<Value>| {
        let edits: Vec<Value> =
            edits.into_iter().map(|(range, text)| json!({ "range": lines.range(range), "newText": text })).collect();
        json!({ "title": title, "kind": "quickfix", "diagnostics": diagnostics, "edit": { "changes": { uri: edits } } })
    };
    let mut actions = Vec::new();
    for diagnostic in &analysis.checked.diagnostics {
        let is_here = matches!(diagnostic.place, crate::diagnostic::Place::Source(it) if it.range().start <= range.end && range.start <= it.range().end);
        let fixes = diagnostic
            .fixes
            .iter()
            .filter(|fix| is_here && fix.span.file == analysis.file)
            .filter_map(|fix| spelt(text, fix));
        actions.extend(fixes.map(|(title, range, text)| {
            action(&title, vec![(range, text)], vec![documents.diagnostic(analysis, diagnostic)])
        }));
    }
    for Effects { functions, new_items, .. } in signatures {
        let end = analysis.checked.program.function(functions[0].function).signature.range().end;
        let items = (!new_items.is_empty()).then(|| (text.len()..text.len(), format!("\n{}\n", new_items.join("\n"))));
        let edits = |effect| [(end..end, format!(" {effect}"))].into_iter().chain(items).collect();
        actions.extend(
            functions[0].effect().map(|effect| action("Insert the inferred signature", edits(effect), Vec::new())),
        );
    }
    Ok(actions.into())
}

//! Quick fixes, and the inferred effects that can be shown or inserted.

use super::Answer;
use super::analysis::Analysis;
use super::workspace::Workspace;
use crate::check::{Effects, FunctionEffect};
use crate::diagnostic::{Edit, Fix, Span};
use crate::lower::{Function, FunctionId, Origin};
use gen_lsp_types::{
    CodeAction, CodeActionKind, CodeActionParams, InlayHint, InlayHintKind, InlayHintParams, TextEdit, WorkspaceEdit,
};
use std::ops::Range;

const LONGEST_HINT: usize = 100;

/// A large selection is offered the signatures of only this many functions.
const MOST_SIGNATURES: usize = 8;

/// A change to the document, under the title that the user sees.
struct Offer {
    title: String,
    replacements: Vec<(Range<usize>, String)>,
}

impl Offer {
    fn of_one(title: String, range: Range<usize>, text: String) -> Self {
        Offer { title, replacements: vec![(range, text)] }
    }
}

fn touches(span: Span, range: &Range<usize>) -> bool {
    span.range().start <= range.end && range.start <= span.range().end
}

/// The file's own functions that have no declared effect and whose signatures touch a range.
fn undeclared(analysis: &Analysis, range: &Range<usize>) -> Vec<FunctionId> {
    let is_wanted = |function: &Function| {
        let is_own_item = function.origin == Origin::Root && function.parent.is_none() && !function.is_constant;
        is_own_item && function.effect.is_none() && touches(function.signature, range)
    };
    let numbered = analysis.program.functions.iter().zip(0..);
    numbered.filter(|(function, _)| is_wanted(function)).map(|(_, id)| FunctionId(id)).collect()
}

pub fn inlay_hints(workspace: &Workspace, parameters: InlayHintParams) -> Answer<Vec<InlayHint>> {
    let document = workspace.document(&parameters.text_document.uri)?;
    let (lines, mut analysis) = (workspace.lines(document), Analysis::of_names(workspace, document));
    let effects = analysis.effects(undeclared(&analysis, &lines.offsets(parameters.range)));
    let hint = |inferred: &FunctionEffect| {
        let effect = inferred.effect()?;
        let shown = &effect[..effect.floor_char_boundary(LONGEST_HINT)];
        let label = if shown.len() < effect.len() { format!("{shown}…") } else { effect.clone() };
        Some(InlayHint {
            position: lines.position(analysis.program.function(inferred.function).signature.range().end),
            label: label.into(),
            tooltip: Some(effect.into()),
            kind: Some(InlayHintKind::Type),
            padding_left: Some(true),
            padding_right: None,
            text_edits: None,
            data: None,
        })
    };
    Ok(effects.iter().flat_map(|effects| &effects.functions).filter_map(hint).collect())
}

pub fn code_actions(workspace: &Workspace, parameters: CodeActionParams) -> Answer<Vec<CodeAction>> {
    let document = workspace.document(&parameters.text_document.uri)?;
    let lines = workspace.lines(document);
    let range = lines.offsets(parameters.range);
    let action = |Offer { title, replacements }, diagnostics| {
        let edits = replacements.into_iter().map(|(range, new_text)| TextEdit { range: lines.range(range), new_text });
        let changes = [(document.uri.clone(), edits.collect())].into();
        let edit = WorkspaceEdit { changes: Some(changes), ..Default::default() };
        CodeAction { title, kind: Some(CodeActionKind::QuickFix), diagnostics, edit: Some(edit), ..Default::default() }
    };
    let mut actions = Vec::new();
    // Fixes come with diagnostics, so this is the one request that has to wait for the document's check.
    if let Some(report) = document.report.wait() {
        for diagnostic in report.diagnostics.iter().filter(|it| touches(report.own_span(it), &range)) {
            let fixes = diagnostic.fixes.iter().filter(|fix| fix.span.file == report.file);
            for offer in fixes.filter_map(|fix| offer_fix(&document.text, fix)) {
                actions.push(action(offer, Some(vec![report.translate(workspace, diagnostic)])));
            }
        }
    }
    let mut analysis = Analysis::of_names(workspace, document);
    for function in undeclared(&analysis, &range).into_iter().take(MOST_SIGNATURES) {
        actions.extend(offer_signature(&mut analysis, function, document.text.len()).map(|offer| action(offer, None)));
    }
    Ok(actions)
}

fn offer_signature(analysis: &mut Analysis, function: FunctionId, end_of_file: usize) -> Option<Offer> {
    let Effects { functions, new_items, .. } = analysis.effects(vec![function])?;
    let end = analysis.program.function(function).signature.range().end;
    let mut replacements = vec![(end..end, format!(" {}", functions[0].effect()?))];
    if !new_items.is_empty() {
        replacements.push((end_of_file..end_of_file, format!("\n{}\n", new_items.join("\n"))));
    }
    Some(Offer { title: "Insert the inferred signature".into(), replacements })
}

fn offer_fix(text: &str, Fix { span, edit }: &Fix) -> Option<Offer> {
    let own = text.get(span.range())?;
    match edit {
        Edit::Replace(title, replacement) => Some(Offer::of_one(title.clone(), span.range(), replacement.clone())),
        Edit::Rename(old, new) => {
            let is_name = |at: &usize| {
                let follows_mark = *at == 0 && own == old || own[..*at].ends_with(['<', '?', '@', '/', '.']);
                follows_mark && !own[at + old.len()..].starts_with(char::is_alphanumeric)
            };
            let start = span.range().start + own.match_indices(old.as_str()).map(|(at, _)| at).find(is_name)?;
            Some(Offer::of_one(format!("Change to `{new}`"), start..start + old.len(), new.clone()))
        }
        Edit::Wrap { title, before, after } => {
            Some(Offer::of_one(title.clone(), span.range(), format!("{before}{own}{after}")))
        }
        Edit::Guard(condition) => offer_guard(text, span.range(), condition),
    }
}

/// Guards the whole statement if it fills its line and binds nothing; else the read alone, with an empty default.
fn offer_guard(text: &str, read: Range<usize>, condition: &str) -> Option<Offer> {
    let line_start = text[..read.start].rfind('\n').map_or(0, |at| at + 1);
    let before = text[line_start..read.start].trim_start();
    let rest_of_line = text[read.end..].split('\n').next()?.split("//").next()?;
    let after = rest_of_line.trim_end().trim_end_matches(';');
    let is_plain = |part: &str| !part.contains(['{', '}', ';', '=', '?']);
    let is_balanced = before.matches(['[', '(']).count() == after.matches([']', ')']).count();
    let is_statement = is_plain(before) && is_plain(after) && is_balanced;
    let range = if is_statement { read.start - before.len()..read.end + after.len() } else { read };
    let is_unused = text[..range.start].trim_end().ends_with([';', '{', '}', '[']);
    let guarded = format!("if {condition} {{ {} }}", &text[range.clone()]);
    let guarded = if is_statement || is_unused { guarded } else { format!("({guarded} else {{ \"\" }})") };
    Some(Offer::of_one(format!("Guard with `{condition}`"), range, guarded))
}

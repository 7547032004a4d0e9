//! Where a name is defined and where it is used, in open and closed files; and renaming it.

use super::Answer;
use super::analysis::Analysis;
use super::workspace::{Document, Workspace};
use crate::diagnostic::Span;
use crate::lower::{Symbol, Variable};
use crate::syntax::lexer::{KEYWORDS, continues_word, starts_word};
use gen_lsp_types::{
    Location, Range, ReferenceParams, RenameParams, TextDocumentPositionParams, TextEdit, WorkspaceEdit,
};
use indexmap::IndexSet;
use std::collections::HashMap;

/// The name under the cursor.
struct Target<'a> {
    document: &'a Document,
    analysis: Analysis,
    span: Span,
    symbol: Symbol,
    /// Symbols are numbered for each program anew, so between programs they are told apart by this.
    definition: Span,
}

impl<'a> Target<'a> {
    fn at(workspace: &'a Workspace, at: &TextDocumentPositionParams) -> Answer<Option<Self>> {
        let (document, offset) = workspace.cursor(at)?;
        let analysis = Analysis::of_names(workspace, document);
        let Some((span, symbol)) = analysis.mention_at(offset) else { return Ok(None) };
        Ok(analysis.program.place(symbol).map(|definition| Target { document, analysis, span, symbol, definition }))
    }

    fn renamable(workspace: &'a Workspace, at: &TextDocumentPositionParams) -> Answer<Self> {
        let target = Target::at(workspace, at)?.ok_or("there is no name here")?;
        let home = target.analysis.program.files.iter().find(|(file, _)| *file == target.definition.file);
        match home {
            Some((_, path)) if path.as_ref().is_none_or(|path| !workspace.library.holds(path)) => Ok(target),
            _ => Err("this name belongs to the library or to a schema".into()),
        }
    }

    fn definition(&self, workspace: &Workspace) -> Location {
        workspace.location(&self.analysis.world.sources, self.definition)
    }

    /// Calls `visit` with each program that mentions it, and the symbol that it has there.
    fn visit_users(&self, workspace: &Workspace, mut visit: impl FnMut(&Analysis, Symbol)) {
        visit(&self.analysis, self.symbol);
        if matches!(self.symbol, Symbol::Variable(Variable::Local(_))) {
            return;
        }
        let wanted = self.definition(workspace);
        let written = self.analysis.world.sources.slice(self.span);
        let name = written.rsplit(':').next().unwrap_or(written);
        for document in workspace.programs(self.document) {
            if document.uri == self.document.uri || !document.text.contains(name) || workspace.cancel.is_cancelled() {
                continue;
            }
            let analysis = Analysis::of_names(workspace, &document);
            let is_same = |symbol: &Symbol| {
                let place = analysis.program.place(*symbol).filter(|place| place.range() == self.definition.range());
                place.is_some_and(|place| workspace.location(&analysis.world.sources, place) == wanted)
            };
            if let Some(symbol) = analysis.program.mentions.iter().map(|(_, symbol)| *symbol).find(is_same) {
                visit(&analysis, symbol);
            }
        }
    }
}

fn mentions(workspace: &Workspace, analysis: &Analysis, symbol: Symbol) -> impl Iterator<Item = Location> {
    let own = analysis.program.mentions.iter().filter(move |(_, other)| *other == symbol);
    own.map(|(span, _)| workspace.location(&analysis.world.sources, *span))
}

/// Whether something else has this name where the symbol can be seen.
fn is_taken(Analysis { program, world, .. }: &Analysis, symbol: Symbol, name: &str) -> bool {
    let is_type = |symbol: Symbol| matches!(symbol, Symbol::Type(..));
    let is_in_scope = |span: Span| match symbol {
        Symbol::Variable(Variable::Local(local)) => program.local(local).scope.contains(span),
        _ => program.files.iter().any(|(file, _)| *file == span.file),
    };
    program.mentions.iter().any(|&(span, other)| {
        other != symbol && is_type(other) == is_type(symbol) && is_in_scope(span) && world.sources.slice(span) == name
    })
}

pub fn definition(workspace: &Workspace, at: TextDocumentPositionParams) -> Answer<Option<Location>> {
    let target = Target::at(workspace, &at)?;
    Ok(target.map(|target| target.definition(workspace)))
}

pub fn references(workspace: &Workspace, parameters: ReferenceParams) -> Answer<Option<Vec<Location>>> {
    let Some(target) = Target::at(workspace, &parameters.text_document_position_params)? else { return Ok(None) };
    let mut found = IndexSet::new();
    target.visit_users(workspace, |analysis, symbol| found.extend(mentions(workspace, analysis, symbol)));
    if !parameters.context.include_declaration {
        found.shift_remove(&target.definition(workspace));
    }
    Ok(Some(found.into_iter().collect()))
}

pub fn prepare_rename(workspace: &Workspace, at: TextDocumentPositionParams) -> Answer<Range> {
    let target = Target::renamable(workspace, &at)?;
    Ok(workspace.lines(target.document).range(target.span.range()))
}

pub fn rename(workspace: &Workspace, parameters: RenameParams) -> Answer<WorkspaceEdit> {
    let target = Target::renamable(workspace, &parameters.text_document_position_params)?;
    let name = parameters.new_name.as_str();
    if !name.starts_with(starts_word) || !name.chars().all(continues_word) || KEYWORDS.contains(&name) {
        return Err(format!("`{name}` cannot be a name"));
    }
    let (mut found, mut clash) = (IndexSet::new(), None);
    target.visit_users(workspace, |analysis, symbol| {
        found.extend(mentions(workspace, analysis, symbol));
        if clash.is_none() && is_taken(analysis, symbol, name) {
            clash = Some(analysis.world.sources.get(analysis.file).name.clone());
        }
    });
    if let Some(file) = clash {
        return Err(format!("`{name}` is already in use in {file}"));
    }
    let mut changes: HashMap<_, Vec<TextEdit>> = HashMap::new();
    for Location { uri, range } in found {
        changes.entry(uri).or_default().push(TextEdit { range, new_text: name.into() });
    }
    Ok(WorkspaceEdit { changes: Some(changes), ..Default::default() })
}

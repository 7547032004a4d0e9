//! The checker's work on one document: a quick [`Analysis`] for a request, and a full [`Report`] for its diagnostics.

use super::report::Report;
use super::workspace::{Document, Workspace};
use crate::check::{Depth, Effects, Expectations, Outlook, check};
use crate::diagnostic::{Diagnostic, FileId, Span};
use crate::lower::{FunctionId, Program, Symbol, lower};
use crate::world::World;

/// The steps that a question may take while the user waits. One that needs more gets a rougher answer.
const QUICK_BUDGET: u64 = 400_000;

/// A world with the document in it, and its schemas.
fn load(workspace: &Workspace, document: &Document) -> (World, FileId) {
    let mut world = workspace.schemas.world_with(&workspace.imports(document).schemas);
    world.unsaved = workspace.unsaved();
    world.automaton.refuel();
    world.automaton.cancel_on(Some(workspace.cancel.flag()));
    let name = document.path.as_ref().map_or_else(|| document.uri.to_string(), |path| path.display().to_string());
    let file = world.sources.add(name, &*document.text);
    (world, file)
}

impl Report {
    pub fn new(workspace: &Workspace, document: &Document) -> Self {
        let (mut world, file) = load(workspace, document);
        let diagnostics = check(&mut world, file, document.path.as_deref(), Depth::Full).diagnostics;
        Report { sources: world.sources, file, diagnostics, files: world.files }
    }
}

pub struct Analysis {
    pub world: World,
    pub file: FileId,
    pub program: Program,
    /// Empty unless it is [`Analysis::focused`].
    pub expectations: Vec<Expectations>,
    /// Of the step of a path that is in focus.
    pub outlook: Option<Outlook>,
    /// Its names and value types have no error, so every path is there.
    is_whole: bool,
}

impl Analysis {
    /// Names and value types only.
    pub fn of_names(workspace: &Workspace, document: &Document) -> Self {
        let (mut world, file) = load(workspace, document);
        world.automaton.limit_budget(QUICK_BUDGET);
        let (program, diagnostics) = lower(&mut world, file, document.path.as_deref());
        let is_whole = !diagnostics.iter().any(Diagnostic::is_error);
        Analysis { world, file, program, expectations: Vec::new(), outlook: None, is_whole }
    }

    /// Also what the streams and paths allow at one byte.
    pub fn focused(workspace: &Workspace, document: &Document, offset: usize) -> Self {
        let (mut world, file) = load(workspace, document);
        world.automaton.limit_budget(QUICK_BUDGET);
        let checked = check(&mut world, file, document.path.as_deref(), Depth::Focused(offset as u32));
        world.automaton.refuel();
        let (program, expectations) = (checked.program, checked.expectations);
        Analysis { world, file, program, expectations, outlook: checked.outlook, is_whole: checked.is_whole }
    }

    /// The name at a byte of the document.
    pub fn mention_at(&self, offset: usize) -> Option<(Span, Symbol)> {
        let here = Span::new(self.file, offset..offset);
        let around = self.program.mentions.iter().filter(|(span, _)| span.contains(here) && span.end > span.start);
        around.max_by_key(|(span, _)| span.start).copied()
    }

    /// `None` if they take too long to infer, or while the program has errors that hide some of its paths.
    pub fn effects(&mut self, functions: Vec<FunctionId>) -> Option<Effects> {
        if !self.is_whole {
            return None;
        }
        self.world.automaton.refuel();
        self.world.automaton.attempt(QUICK_BUDGET, |automaton| Effects::infer(automaton, &self.program, functions))
    }
}

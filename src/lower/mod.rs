//! Names and value types: from the syntax tree to the core language.
//!
//! What depends on the input (the values of an attribute, what a capture holds, a function's effect) is left to the
//! checker, and marked with a `Conform`.

mod audit;
mod bindings;
mod calls;
mod closures;
mod constants;
mod core;
mod formats;
mod generics;
mod items;
mod jumps;
mod matches;
mod modules;
mod needs;
mod numbers;
mod operators;
mod paths;
mod primitive;
mod schemas;
mod scope;
mod signatures;
mod streams;
mod subtyping;
mod terms;
mod value_type;
mod walk;
mod words;

pub use self::core::*;
pub use formats::{FormatSetting, SettingValue};
pub use modules::LIBRARY;
pub use primitive::{Conversion, OnReal, OnTime, Primitive, Rounding, check_time_pattern, compile_regex};
pub use schemas::{load_for_validation, load_schema};
pub use subtyping::MAY_BE_EMPTY;
pub use value_type::{Clause, ClauseStream, Effect, FunctionType, Type};
pub use words::mark;

use crate::diagnostic::{Code, Diagnostic, FileId, Span};
use crate::syntax::parse_type;
use crate::vpe::{Printer, Vpe};
use crate::world::World;
use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use std::path::Path;

/// Lowers a source and all that it imports. There is always a program: what had an error is `Broken`.
pub fn lower(world: &mut World, file: FileId, path: Option<&Path>) -> (Program, Vec<Diagnostic>) {
    let mut lowerer = Lowerer::new(world, file, path, true);
    lowerer.lower_bodies();
    lowerer.finish()
}

/// Lowers expressions with a source's types in scope. With `marks`, a `$` is kept in the first and erased in the others.
pub fn lower_expressions(
    world: &mut World,
    (file, path): (FileId, Option<&Path>),
    expressions: &[FileId],
    marks: bool,
) -> (Vec<Vpe>, Program, Vec<Diagnostic>) {
    let mut lowerer = Lowerer::new(world, file, path, false);
    let mut lowered = Vec::new();
    for (index, &file) in expressions.iter().enumerate() {
        lowerer.marks = marks.then_some(index == 0);
        let (tree, diagnostics) = parse_type(file, &lowerer.world.sources.get(file).text);
        lowerer.diagnostics.extend(diagnostics);
        lowered.push(lowerer.checked_words(&tree));
    }
    (lowered, lowerer.program, lowerer.diagnostics)
}

struct Lowerer<'a> {
    world: &'a mut World,
    program: Program,
    diagnostics: Vec<Diagnostic>,
    modules: Vec<modules::Module>,
    /// The module whose names are in scope.
    module: usize,
    definitions: Vec<words::Definition>,
    /// Contents that must be matched, which can be told only once every type is defined.
    contents: Vec<(Vpe, Span)>,
    /// Whether a `$` is kept or erased; `None` where there may be none.
    marks: Option<bool>,
    functions: Vec<items::Declared>,
    /// The functions whose bodies are yet to be lowered.
    pending: Vec<FunctionId>,
    constants: IndexMap<FunctionId, constants::Constant>,
    /// A constant that the one being lowered names, and that must be lowered first.
    awaited: Option<FunctionId>,
    needs: needs::Needs,
    /// How many labels have been made.
    labels: u32,
    scope: scope::Scope,
    /// What each hole has turned out to be.
    holes: FxHashMap<(Span, u8), Type>,
}

impl Lowerer<'_> {
    fn error(&mut self, code: Code, span: Span, message: impl Into<String>) -> &mut Diagnostic {
        self.diagnostics.push_mut(Diagnostic::error(code, span, message))
    }

    /// Whether an error has been reported since there were so many diagnostics.
    fn has_error_since(&self, reported: usize) -> bool {
        self.diagnostics[reported..].iter().any(Diagnostic::is_error)
    }

    fn spell(&self, ty: &Type) -> String {
        let printer = Printer::new(&self.world.automaton, &self.program.prefixes, &self.program.type_names);
        self.resolved(ty).spelling(&self.program, &printer)
    }

    fn finish(mut self) -> (Program, Vec<Diagnostic>) {
        self.check_needs();
        self.check_jumps();
        self.audit();
        self.warn_of_unused_items();
        (self.program, self.diagnostics)
    }
}

//! The checker: no read fails, every input is read to its end, and every output is of its type.
//!
//! `explore` runs the program on its inputs' types, which finds every read that can fail and leaves a graph. `words`
//! turns that graph into the expression of what is written, and one inclusion decides whether that fits. `report`
//! turns a fault into an input, and runs the program on it.

mod effects;
mod explore;
mod flow;
mod graph;
mod outputs;
mod plans;
mod report;
pub mod rules;
#[cfg(test)]
mod tests;
mod warnings;
mod words;

pub use effects::{Effects, FunctionEffect};
pub use report::Expectations;

use crate::diagnostic::{Cause, Diagnostic, FileId, Place, Severity, Span};
use crate::interpret::{Executable, StreamPlan};
use crate::lower::{FunctionId, Origin, Program, lower};
use crate::vpa::Automaton;
use crate::vpe::Vpe;
use crate::world::World;
use explore::{Explorer, Job, Reading, Subject};
use flow::Flow;
use graph::Stream;
use report::Reporter;
use std::path::Path;

/// How much of a program is checked.
#[derive(Clone, Copy, PartialEq)]
pub enum Depth {
    /// Names and value types only.
    Unchecked,
    /// Errors get no counterexamples.
    #[cfg(test)]
    Verdict,
    Full,
    /// Also what the streams allow at this byte of the root file.
    Focused(u32),
}

pub struct Checked {
    pub program: Program,
    /// Errors first.
    pub diagnostics: Vec<Diagnostic>,
    pub expectations: Vec<Expectations>,
    /// Its names and value types have no error, so every path is there.
    pub is_whole: bool,
    plans: [Vec<StreamPlan>; 2],
}

impl Checked {
    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    pub fn executable(&self, world: &World) -> Result<Executable, Diagnostic> {
        let file = Place::File(world.sources.get(self.program.files[0].0).name.clone());
        let main = self
            .program
            .main
            .ok_or_else(|| Diagnostic::error("no-main", file, "this is a library: it has no `fun main()`"))?;
        Ok(Executable::new(&self.program, main, &world.automaton, self.plans.clone()))
    }
}

/// Checks a source, which is the file at `path` if it has one.
pub fn check(world: &mut World, file: FileId, path: Option<&Path>, depth: Depth) -> Checked {
    let (program, mut diagnostics) = lower(world, file, path);
    let (flow, is_sound) = (Flow::new(&program), !diagnostics.iter().any(Diagnostic::is_error));
    let mut checker = Checker {
        program: &program,
        flow: &flow,
        plans: Default::default(),
        found: Vec::new(),
        expectations: Vec::new(),
        depth,
        is_sound,
    };
    checker.plan(&mut world.automaton);
    if depth != Depth::Unchecked {
        checker.check(&mut world.automaton);
    }
    let Checker { plans, found, expectations, .. } = checker;
    diagnostics.extend(found);
    diagnostics.extend(program.schemas.iter().flat_map(|schema| schema.warnings.iter().cloned()));
    if diagnostics.iter().any(|it| it.is_error() && it.cause == Cause::Fault) {
        diagnostics.retain(|it| it.code != "undecided" && it.severity != Severity::Note);
    }
    diagnostics.sort_by_key(|diagnostic| diagnostic.severity);
    diagnostics.dedup();
    Checked { program, diagnostics, expectations, is_whole: is_sound, plans }
}

struct Checker<'a> {
    program: &'a Program,
    flow: &'a Flow,
    plans: [Vec<StreamPlan>; 2],
    found: Vec<Diagnostic>,
    expectations: Vec<Expectations>,
    depth: Depth,
    /// Lowering found no error, so every path is there.
    is_sound: bool,
}

impl Checker<'_> {
    fn check(&mut self, automaton: &mut Automaton) {
        let exact: Option<Vec<Vpe>> = self.plans[0].iter().map(|plan| plan.words).collect();
        // Large counts and interleavings have too many states, and most programs do not depend on them.
        let loosened: Option<Vec<Vpe>> =
            exact.as_ref().map(|all| all.iter().map(|words| plans::loosened(automaton, *words)).collect());
        let planned = self.found.len();
        if loosened != exact {
            self.check_on(automaton, loosened.as_deref(), false);
            if !self.found[planned..].iter().any(Diagnostic::is_error) {
                return;
            }
            self.found.truncate(planned);
        }
        self.check_on(automaton, exact.as_deref(), matches!(self.depth, Depth::Full | Depth::Focused(_)));
    }

    fn start(&self, explorer: &mut Explorer, inputs: Option<&[Vpe]>) {
        let program = self.program;
        for (function, id) in program.functions.iter().zip(0..).collect::<Vec<_>>().into_iter().rev() {
            if function.effect.is_some() && function.parent.is_none() && function.origin != Origin::Library {
                let value = explorer.top_level(FunctionId(id));
                explorer.expect_check(value);
            }
        }
        let Some((main, inputs)) = program.main.zip(inputs) else { return };
        let (function, eof) = (explorer.top_level(main), explorer.automaton.token(crate::vpe::Guard::EOF));
        let reading = |((input, words), number): ((&crate::lower::Stream, &Vpe), u32)| {
            let (stream, span) = (Stream { number, format: input.format }, input.declared.map(|declared| declared.1));
            Reading { stream, words: Some(explorer.automaton.then(*words, eof)), span }
        };
        let reads = program.inputs.iter().zip(inputs).zip(0..).map(reading).collect();
        let writing = |((output, plan), number): ((&crate::lower::Stream, &StreamPlan), u32)| {
            let words =
                plan.words.unwrap_or_else(|| explorer.automaton.universe(output.format, crate::vpe::Level::Whole));
            (Stream { number, format: output.format }, words, output.declared.map(|declared| declared.1))
        };
        let writes = program.outputs.iter().zip(&self.plans[1]).zip(0..).map(writing).collect();
        explorer.add_job(Job { subject: Subject::Main(main), function, arguments: Vec::new(), reads, writes });
    }

    /// With `explains`, each error gets its counterexample.
    fn check_on(&mut self, automaton: &mut Automaton, inputs: Option<&[Vpe]>, explains: bool) {
        automaton.refuel();
        let explorer = Explorer::run(self.program, self.flow, automaton, |explorer| self.start(explorer, inputs));
        let place = self.program.main.map(|main| self.program.function(main).span);
        let undecided = explorer
            .automaton
            .is_exhausted()
            .then(|| explorer.automaton.undecided("following this program on its input", place));
        explorer.automaton.refuel();
        let mut reporter = Reporter::new(explorer, &self.plans, explains);
        let mut found = if undecided.is_some() {
            Vec::from_iter(reporter.failure_by_trial().or(undecided))
        } else {
            reporter.read_errors()
        };
        let mut deferred = Vec::new();
        if found.iter().all(|it| it.cause == Cause::Fault) {
            found.extend(reporter.output_errors(&mut deferred));
        }
        if self.is_sound && !found.iter().any(Diagnostic::is_error) {
            found.extend(warnings::warnings(&mut reporter.explorer));
        }
        if let Depth::Focused(offset) = self.depth {
            let root = self.program.files[0].0;
            self.expectations = reporter.expectations(Span { file: root, start: offset, end: offset });
        }
        deferred.into_iter().for_each(|output| self.plans[1][output].has_deferred = true);
        self.found.extend(found);
    }
}

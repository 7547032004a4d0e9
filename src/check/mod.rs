//! The checker: no read fails, every input is read to its end, and every output is of its type.
//!
//! `explore` runs the program on its inputs' types, which finds every read that can fail and leaves a graph. `words`
//! turns that graph into the expression of what is written, and one inclusion decides whether that fits. `report`
//! turns a fault into an input, and runs the program on it. `attempts` says how closely the exploration looks.

mod attempts;
mod effects;
mod explore;
mod files;
mod flow;
mod graph;
mod idle;
mod layouts;
mod outputs;
mod plans;
mod report;
pub mod rules;
#[cfg(test)]
mod tests;
mod warnings;
mod words;

pub use effects::{Effects, FunctionEffect};
pub use explore::selection::Counts;
pub use report::{Choice, Expectations, Outlook, Reach};

use crate::diagnostic::{Cause, Code, Diagnostic, FileId, Place, Severity};
use crate::interpret::{Executable, StreamPlan};
use crate::lower::{Program, lower};
use crate::vpa::Automaton;
use crate::world::World;
use attempts::{Attempts, Verdict};
use explore::Reported;
use flow::Flow;
use std::path::Path;

/// How much of a program is checked.
#[derive(Clone, Copy, PartialEq)]
pub enum Depth {
    /// Names and value types only.
    Unchecked,
    /// Errors get no counterexamples.
    Verdict,
    Full,
    /// No verdict, but what the streams and paths allow at this byte of the root file.
    Focused(u32),
}

pub struct Checked {
    pub program: Program,
    /// Errors first.
    pub diagnostics: Vec<Diagnostic>,
    pub expectations: Vec<Expectations>,
    pub outlook: Option<Outlook>,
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
            .ok_or_else(|| Diagnostic::error(Code::NoMain, file, "this is a library: it has no `fun main()`"))?;
        Ok(Executable::new(&self.program, main, &world.automaton, self.plans.clone()))
    }
}

/// Checks a source, which is the file at `path` if it has one.
pub fn check(world: &mut World, file: FileId, path: Option<&Path>, depth: Depth) -> Checked {
    let (program, diagnostics) = lower(world, file, path);
    check_lowered(&mut world.automaton, program, diagnostics, depth)
}

/// The `diagnostics` are those of lowering.
fn check_lowered(
    automaton: &mut Automaton,
    program: Program,
    mut diagnostics: Vec<Diagnostic>,
    depth: Depth,
) -> Checked {
    let (flow, refused) = (Flow::new(&program), Reported::among(&diagnostics));
    let is_sound = refused.is_none();
    let mut checker =
        Checker { program: &program, flow: &flow, plans: Default::default(), found: Vec::new(), depth, is_sound };
    checker.plan(automaton);
    let Checker { mut plans, mut found, .. } = checker;
    let attempts = Attempts { program: &program, flow: &flow, plans: &plans, depth, refused };
    let verdict = match depth {
        // A run needs the shape of what it writes, which only the exploration can give where no type is declared.
        Depth::Unchecked if program.all_outputs().any(|it| it.format.has_layout() && it.declared.is_none()) => {
            automaton.bounded(|automaton| attempts.verdict(automaton)).only_layouts()
        }
        Depth::Unchecked => Verdict::default(),
        _ => automaton.bounded(|automaton| attempts.verdict(automaton)),
    };
    verdict.layouts.into_iter().for_each(|(output, layout)| plans[1][output].layout = Some(layout));
    layouts::lay_out_outputs(automaton, &program, &mut plans[1], &mut found);
    verdict.deferred.into_iter().for_each(|output| plans[1][output].has_deferred = true);
    found.extend(verdict.diagnostics);
    diagnostics.extend(found);
    diagnostics.extend(program.schemas.iter().flat_map(|schema| schema.warnings.iter().cloned()));
    if diagnostics.iter().any(|it| it.is_error() && it.cause == Cause::Fault) {
        diagnostics.retain(|it| it.code != Code::Undecided && it.severity != Severity::Note);
    }
    diagnostics.sort_by_key(|diagnostic| diagnostic.severity);
    diagnostics.dedup();
    Checked {
        program,
        diagnostics,
        expectations: verdict.expectations,
        outlook: verdict.outlook,
        is_whole: is_sound,
        plans,
    }
}

struct Checker<'a> {
    program: &'a Program,
    flow: &'a Flow,
    plans: [Vec<StreamPlan>; 2],
    found: Vec<Diagnostic>,
    depth: Depth,
    /// Lowering found no error, so every path is there.
    is_sound: bool,
}

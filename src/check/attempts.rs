//! A program is explored roughly first, and more closely only if that does not prove it right.
//!
//! Every attempt is sound, so the first that finds no error settles the matter. An error is reported from the closest
//! attempt that the budget allows, or as soon as a run of the program has confirmed it.

use super::Depth;
use super::explore::{Explorer, Job, Precision, Reading, Reported, Settings, Subject};
use super::flow::Flow;
use super::graph::Stream;
use super::report::{Expectations, Reporter, dead_steps};
use super::warnings::warnings;
use crate::diagnostic::{Cause, Diagnostic, Span};
use crate::interpret::StreamPlan;
use crate::lower::{FunctionId, Origin, Program};
use crate::stream::layout::Layout;
use crate::vpa::{Automaton, Loosening};
use crate::vpe::{Guard, Level};
use std::sync::Arc;

pub struct Attempts<'a> {
    pub program: &'a Program,
    pub flow: &'a Flow,
    pub plans: &'a [Vec<StreamPlan>; 2],
    pub depth: Depth,
    /// Lowering has found an error.
    pub refused: Option<Reported>,
}

#[derive(Default)]
pub struct Verdict {
    pub diagnostics: Vec<Diagnostic>,
    pub expectations: Vec<Expectations>,
    /// The outputs that must be checked at run time too.
    pub deferred: Vec<usize>,
    /// The shapes of the outputs that declare no type.
    pub layouts: Vec<(usize, Arc<Layout>)>,
    /// Each error has been seen on a run.
    is_confirmed: bool,
    /// Some type was taken to be wider than it is.
    is_loosened: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Types {
    Loosened,
    Exact,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Errors {
    /// Only whether there are any matters.
    Counted,
    /// Each gets its counterexample.
    Explained,
}

impl Verdict {
    pub fn only_layouts(self) -> Verdict {
        Verdict { layouts: self.layouts, ..Verdict::default() }
    }

    fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    fn is_undecided(&self) -> bool {
        self.has_errors() && !self.diagnostics.iter().any(|it| it.is_error() && it.cause == Cause::Fault)
    }
}

impl Attempts<'_> {
    pub fn verdict(&self, automaton: &mut Automaton) -> Verdict {
        let errors =
            if matches!(self.depth, Depth::Full | Depth::Focused(_)) { Errors::Explained } else { Errors::Counted };
        let mut precision = Precision::Flags;
        if self.flow.has_data() {
            let rough = self.attempt(automaton, precision, Types::Loosened, Errors::Counted);
            if !rough.has_errors() {
                return rough;
            }
            // What was too dear for the rough attempt is too dear for a closer one.
            if !automaton.has_run_dry() {
                precision = Precision::Data;
            }
        }
        let mut verdict = self.attempt(automaton, precision, Types::Loosened, errors);
        if verdict.is_undecided() && precision == Precision::Data {
            precision = Precision::Flags;
            verdict = self.attempt(automaton, precision, Types::Loosened, errors);
        }
        if !verdict.has_errors() || verdict.is_confirmed || !verdict.is_loosened || verdict.is_undecided() {
            return verdict;
        }
        self.attempt(automaton, precision, Types::Exact, errors)
    }

    fn attempt(&self, automaton: &mut Automaton, precision: Precision, types: Types, errors: Errors) -> Verdict {
        let loosening = Loosening::new(self.flow.names());
        let focus = match self.depth {
            Depth::Focused(offset) => Some(Span { file: self.program.files[0].0, start: offset, end: offset }),
            _ => None,
        };
        let settings = Settings {
            precision,
            loosening: (types == Types::Loosened).then_some(&loosening),
            refused: self.refused,
            focus,
        };
        let mut verdict = self.round(automaton, settings, errors);
        while !verdict.has_errors() && loosening.advance() {
            let next = self.round(automaton, Settings { focus: None, ..settings }, errors);
            let is_new = |it: &Diagnostic| {
                it.severity != crate::diagnostic::Severity::Warning && !verdict.diagnostics.contains(it)
            };
            let found: Vec<Diagnostic> = next.diagnostics.into_iter().filter(is_new).collect();
            verdict.diagnostics.extend(found);
            verdict.deferred.extend(next.deferred);
            verdict.is_confirmed = next.is_confirmed;
        }
        Verdict { is_loosened: loosening.is_used(), ..verdict }
    }

    fn round(&self, automaton: &mut Automaton, settings: Settings, errors: Errors) -> Verdict {
        automaton.refuel();
        let (explorer, is_whole) =
            match Explorer::run(self.program, self.flow, automaton, settings, |it| self.start(it)) {
                Ok(explorer) => (explorer, true),
                Err(partial) => (*partial, false),
            };
        explorer.automaton.refuel();
        let (mut reporter, mut verdict) =
            (Reporter::new(explorer, self.plans, errors == Errors::Explained), Verdict::default());
        let found = &mut verdict.diagnostics;
        *found = if is_whole { reporter.read_errors() } else { vec![reporter.too_dear_to_follow()] };
        let is_settled = errors == Errors::Counted && !found.is_empty();
        if !is_settled && found.iter().all(|it| it.cause == Cause::Fault) && is_whole {
            found.extend(reporter.output_errors(&mut verdict.deferred));
            reporter.judge_files(&mut verdict);
            if self.refused.is_none() && !verdict.has_errors() {
                reporter.shape_outputs(&mut verdict);
            }
        }
        let found = &mut verdict.diagnostics;
        if let Some(focus) = settings.focus {
            verdict.expectations = reporter.expectations(focus);
        }
        if self.refused.is_none() && !found.iter().any(Diagnostic::is_error) {
            found.extend(warnings(&mut reporter.explorer));
            found.extend(dead_steps(&mut reporter.explorer).into_iter().chain(reporter.tested_claims()));
            found.extend(reporter.endless_errors(&mut verdict.deferred));
        }
        verdict.is_confirmed = reporter.confirmed() >= found.iter().filter(|it| it.is_error()).count();
        verdict
    }

    fn start(&self, explorer: &mut Explorer) {
        let program = self.program;
        for (id, function) in program.functions.iter().enumerate().rev() {
            if function.effect.is_some() && function.parent.is_none() && function.origin != Origin::Library {
                explorer.expect_check(FunctionId(id as u32));
            }
        }
        let Some(main) = program.main else { return };
        let (function, eof) = (explorer.values.top_level(main), explorer.automaton.token(Guard::EOF));
        let mut job = Job {
            subject: Subject::Main(main),
            function,
            arguments: Vec::new(),
            reads: Vec::new(),
            writes: Vec::new(),
        };
        for ((input, plan), number) in program.inputs.iter().zip(&self.plans[0]).zip(0..) {
            // An input that has no type has been refused for that.
            let Some(words) = plan.words else { return };
            let (stream, span) = (Stream { number, format: plan.format }, input.declared.map(|declared| declared.1));
            job.reads.push(Reading { stream, words: Some(explorer.automaton.then(words, eof)), span });
        }
        for ((output, plan), number) in program.outputs.iter().zip(&self.plans[1]).zip(0..) {
            let words = plan.words.unwrap_or_else(|| explorer.automaton.universe(output.format, Level::Whole));
            job.writes.push((
                Stream { number, format: output.format },
                words,
                output.declared.map(|declared| declared.1),
            ));
        }
        explorer.add_job(job);
    }
}

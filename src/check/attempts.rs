//! A program is explored roughly first, and more closely only if that does not prove it right.
//!
//! Every attempt is sound, so the first that finds no error settles the matter. An error is reported from the closest
//! attempt that the budget allows, or as soon as a run of the program has confirmed it.

use super::Depth;
use super::explore::{Explorer, Job, Precision, Reading, Reported, Settings, Subject};
use super::flow::Flow;
use super::graph::Stream;
use super::report::{Errors, Expectations, Outlook, Reporter, dead_steps, prefer_plain_inputs};
use super::warnings::warnings;
use crate::diagnostic::{Cause, Code, Diagnostic, Severity, Span};
use crate::interpret::StreamPlan;
use crate::lower::{FunctionId, Origin, Program};
use crate::stream::layout::Layout;
use crate::vpa::{Automaton, DEFAULT_BUDGET, HugeLimits, Loosening};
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
    pub outlook: Option<Outlook>,
    /// The outputs that must be checked at run time too.
    pub deferred: Vec<usize>,
    /// The shapes of the outputs that declare no type.
    pub layouts: Vec<(usize, Arc<Layout>)>,
    /// Each error has been seen on a run.
    is_confirmed: bool,
    /// Some type was taken to be wider than it is.
    is_loosened: bool,
    /// Calls have forgotten what tests had shown.
    is_blurred: bool,
    /// The program goes through a count that is too large to follow, and nothing has been decided.
    has_met_huge_limit: bool,
}

#[derive(Clone, Copy)]
struct Attempt {
    precision: Precision,
    types: Types,
    limits: Limits,
    errors: Errors,
}

/// What is done with the counts that are too large to follow.
#[derive(Clone, Copy, PartialEq)]
enum Limits {
    Kept,
    /// They are kept, but the attempt ends if the program goes through one.
    UntilHuge,
    Changed(HugeLimits),
}

#[derive(Clone, Copy, PartialEq)]
enum Types {
    Loosened,
    Exact,
}

impl Verdict {
    pub fn only_layouts(self) -> Verdict {
        Verdict { layouts: self.layouts, ..Verdict::default() }
    }

    fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    /// A closer attempt would say the same.
    fn is_final(&self) -> bool {
        !self.has_errors() || self.is_confirmed
    }

    fn is_undecided(&self) -> bool {
        self.has_errors() && !self.diagnostics.iter().any(|it| it.is_error() && it.cause == Cause::Fault)
    }
}

impl Attempts<'_> {
    pub fn verdict(&self, automaton: &mut Automaton) -> Verdict {
        if let Depth::Focused(offset) = self.depth {
            return self.look_at(automaton, Span { file: self.program.files[0].0, start: offset, end: offset });
        }
        let mut verdict = self.verdict_on_any_input(automaton);
        prefer_plain_inputs(self, automaton, &mut verdict.diagnostics);
        verdict
    }

    /// Its counterexamples may have whatever the inputs' schemas allow.
    pub fn verdict_on_any_input(&self, automaton: &mut Automaton) -> Verdict {
        let verdict = self.closest(automaton, Limits::UntilHuge);
        if !verdict.has_met_huge_limit {
            return verdict;
        }
        // Nothing can count to a million in time. So all else is proved, and the run is left to check the limit itself,
        // if the program keeps to small limits that stand in for the huge ones.
        let mut verdict = self.closest(automaton, Limits::Changed(HugeLimits::Lifted));
        if verdict.has_errors() && verdict.is_confirmed {
            return verdict;
        } else if verdict.has_errors() || self.closest(automaton, Limits::Changed(HugeLimits::Scaled)).has_errors() {
            return self.closest(automaton, Limits::Kept);
        }
        for (index, span) in self.outputs_with_huge_limits(automaton) {
            let message =
                "checked at run time: that no element comes more often than a very large limit of this type allows";
            verdict.diagnostics.push(Diagnostic::note(Code::CheckedAtRunTime, span, message));
            verdict.deferred.push(index);
        }
        verdict
    }

    /// With the places of their types. Only a schema's rules may be left to the run.
    fn outputs_with_huge_limits(&self, automaton: &Automaton) -> Vec<(usize, Span)> {
        let outputs = self.program.outputs.iter().enumerate().filter(|_| !self.program.schemas.is_empty());
        let declared = outputs.filter_map(|(index, output)| Some((index, output.declared?)));
        declared
            .filter(|(_, (words, _))| automaton.has_huge_limits(*words))
            .map(|(index, (_, span))| (index, span))
            .collect()
    }

    fn errors(&self) -> Errors {
        if self.depth == Depth::Full { Errors::Explained } else { Errors::Counted }
    }

    fn closest(&self, automaton: &mut Automaton, limits: Limits) -> Verdict {
        let errors = if limits == Limits::Changed(HugeLimits::Scaled) { Errors::Counted } else { self.errors() };
        let mut how = Attempt { precision: Precision::Sketch, types: Types::Loosened, limits, errors };
        let has_data = self.flow.has_data();
        let mut verdict =
            self.attempt(automaton, Attempt { errors: if has_data { Errors::Counted } else { errors }, ..how });
        // What was too dear for a rough attempt is too dear for a closer one.
        if verdict.is_final() || automaton.has_run_dry() {
            return verdict;
        }
        if has_data {
            verdict = self.attempt(automaton, Attempt { precision: Precision::Data, ..how });
        }
        how.precision = if has_data && !verdict.is_undecided() { Precision::Data } else { Precision::Flags };
        if how.precision == Precision::Flags && (has_data || verdict.is_blurred) {
            verdict = self.attempt(automaton, how);
        }
        if verdict.is_final() || !verdict.is_loosened || verdict.is_undecided() {
            return verdict;
        }
        let exactly = |automaton: &mut Automaton| self.attempt(automaton, Attempt { types: Types::Exact, ..how });
        // Errors that come with valid inputs are hardly the loosening's doing, so they stand unless a short look clears them.
        if verdict.diagnostics.iter().all(|it| !it.is_error() || it.counterexample.is_some()) {
            return automaton
                .attempt(DEFAULT_BUDGET / 20, exactly)
                .filter(|exact| !exact.is_undecided())
                .unwrap_or(verdict);
        }
        exactly(automaton)
    }

    /// Takes as many rounds as the loosened types need.
    /// One exploration, on the exact types, since an editor shows their counts. If the budget cuts it short, what it has
    /// seen so far is shown.
    fn look_at(&self, automaton: &mut Automaton, focus: Span) -> Verdict {
        let settings =
            Settings { precision: Precision::Flags, loosening: None, refused: self.refused, focus: Some(focus) };
        automaton.refuel();
        let explored = Explorer::run(self.program, self.flow, automaton, settings, |it| self.start(it, Limits::Kept));
        let explorer = explored.unwrap_or_else(|partial| *partial);
        explorer.automaton.refuel();
        let mut reporter = Reporter::new(explorer, self.plans, Errors::Counted);
        Verdict { expectations: reporter.expectations(focus), outlook: reporter.outlook(focus), ..Verdict::default() }
    }

    fn attempt(&self, automaton: &mut Automaton, how: Attempt) -> Verdict {
        let loosening = Loosening::new(self.flow.names());
        let loosened = (how.types == Types::Loosened).then_some(&loosening);
        let settings = Settings { precision: how.precision, loosening: loosened, refused: self.refused, focus: None };
        let mut verdict = self.round(automaton, settings, how);
        while !verdict.has_errors() && !verdict.has_met_huge_limit && loosening.advance() {
            let next = self.round(automaton, settings, how);
            let is_new = |it: &Diagnostic| it.severity != Severity::Warning && !verdict.diagnostics.contains(it);
            let found: Vec<Diagnostic> = next.diagnostics.into_iter().filter(is_new).collect();
            verdict.diagnostics.extend(found);
            verdict.deferred.extend(next.deferred);
            (verdict.is_confirmed, verdict.has_met_huge_limit) = (next.is_confirmed, next.has_met_huge_limit);
            verdict.is_blurred |= next.is_blurred;
        }
        Verdict { is_loosened: loosening.is_used(), ..verdict }
    }

    fn round(&self, automaton: &mut Automaton, settings: Settings, Attempt { limits, errors, .. }: Attempt) -> Verdict {
        automaton.refuel();
        let (explorer, is_whole) =
            match Explorer::run(self.program, self.flow, automaton, settings, |it| self.start(it, limits)) {
                Ok(explorer) => (explorer, true),
                Err(partial) => (*partial, false),
            };
        explorer.automaton.refuel();
        let has_lifted =
            limits == Limits::UntilHuge && settings.loosening.is_some_and(Loosening::has_lifted_huge_limit);
        if has_lifted && !self.outputs_with_huge_limits(explorer.automaton).is_empty() {
            return Verdict { has_met_huge_limit: true, ..Verdict::default() };
        }
        let wanted = if is_whole { errors } else { self.errors() };
        let verdict = Verdict { is_blurred: explorer.graph.is_blurred, ..Verdict::default() };
        let (mut reporter, mut verdict) = (Reporter::new(explorer, self.plans, wanted), verdict);
        let found = &mut verdict.diagnostics;
        *found = if is_whole { reporter.read_errors() } else { vec![reporter.too_dear_to_follow()] };
        let is_settled = errors == Errors::Counted && !found.is_empty();
        if !is_settled && found.iter().all(|it| it.cause == Cause::Fault) && is_whole {
            found.extend(reporter.output_errors(&mut verdict.deferred));
            reporter.judge_files(&mut verdict);
            if self.refused.is_none() && !verdict.has_errors() {
                reporter.shape_outputs(None, &mut verdict);
            }
        }
        let found = &mut verdict.diagnostics;
        if self.refused.is_none() && !found.iter().any(Diagnostic::is_error) {
            found.extend(warnings(&mut reporter.explorer));
            found.extend(dead_steps(&mut reporter.explorer).into_iter().chain(reporter.tested_claims()));
            let mut endless = reporter.judge_endless_runs();
            endless.diagnostics.retain(|it| !found.contains(it));
            found.extend(endless.diagnostics);
            verdict.deferred.extend(endless.deferred);
            verdict.layouts.extend(endless.layouts);
        }
        verdict.is_confirmed = reporter.confirmed() >= found.iter().filter(|it| it.is_error()).count();
        verdict
    }

    fn start(&self, explorer: &mut Explorer, limits: Limits) {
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
        if let Limits::Changed(limits) = limits {
            let reads = job.reads.iter_mut().filter_map(|reading| reading.words.as_mut());
            let mut types: Vec<_> = reads.chain(job.writes.iter_mut().map(|writing| &mut writing.1)).collect();
            explorer.automaton.with_limits(&mut types, limits);
        }
        explorer.add_job(job);
    }
}

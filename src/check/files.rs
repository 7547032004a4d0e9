//! What is known of an output only once the program has been explored: whether each `write … to` fits its type, and
//! the shape of an output that declares none.

use super::attempts::Verdict;
use super::explore::Subject;
use super::flow::Op;
use super::graph::{Kind, NodeId, Source, Stream};
use super::layouts::{lay_out, names_beyond_xml};
use super::report::{Reporter, Target};
use super::words::{Projector, Side, flatten};
use crate::alphabet::Format;
use crate::diagnostic::{Code, Diagnostic};
use crate::lower::LocalId;
use crate::stream::layout::Direction;
use crate::vpa::Extent;
use crate::vpe::{Level, Vpe};
use indexmap::IndexSet;

/// The steps that may go into spelling out the calls in what is written.
const FLATTENING: u64 = 500_000;

impl Reporter<'_> {
    /// Which of the program's `write … to` blocks starts at a point, if one does.
    pub(super) fn file_at(&self, point: u32) -> Option<usize> {
        let Op::OpenCapture(slot) = self.explorer.flow.step(point).op else { return None };
        self.explorer.program.file_outputs.get_index_of(&LocalId(slot))
    }

    pub(super) fn judge_files(&mut self, verdict: &mut Verdict) {
        let program = self.explorer.program;
        let procedures = self.explorer.graph.procedures.iter().filter(|it| matches!(it.kind, Kind::Capture(_)));
        let points: IndexSet<u32> = procedures.map(|procedure| procedure.point).collect();
        for (index, file) in program.file_outputs.values().enumerate().filter(|(_, file)| !file.broken) {
            let own = points.iter().filter(|point| self.file_at(**point) == Some(index));
            let sources: Vec<Source> = own.map(|point| Source::Capture(*point)).collect();
            let (plan, mut projector) = (program.outputs.len() + index, Projector::default());
            let automaton = &mut *self.explorer.automaton;
            automaton.refuel();
            let written = projector.nodes(&self.explorer.graph, automaton, &sources);
            let target = Target {
                job: None,
                stream: Stream { number: u32::MAX, format: file.format },
                words: self.plans[1][plan].words.unwrap_or_else(|| automaton.universe(file.format, Level::Whole)),
                span: file.span,
                declared: file.declared.map(|(_, span)| span),
            };
            match self.decide(&mut projector, written, &target, Extent::Whole) {
                Ok(labels) if !sources.is_empty() => {
                    verdict.deferred.extend((!labels.is_empty()).then_some(plan));
                    verdict.diagnostics.extend(self.deferred_notes(labels));
                    self.take_shape(plan, |_, _| written, verdict);
                }
                Ok(_) => {}
                Err(errors) => verdict.diagnostics.extend(errors),
            }
        }
    }

    /// `cut` is the exit that has been given to the runs that never end, whose whole elements need a place too.
    pub(super) fn shape_outputs(&mut self, cut: Option<NodeId>, verdict: &mut Verdict) {
        let is_main = |job: &usize| matches!(self.explorer.job(*job).subject, Subject::Main(_));
        let exit = (0..self.explorer.jobs.len()).find(is_main).and_then(|job| self.explorer.jobs[job].exit);
        if exit.or(cut).is_none() {
            return;
        }
        for (number, output) in self.explorer.program.outputs.iter().enumerate() {
            let side = Side::Writes(Stream { number: number as u32, format: output.format });
            let written = |this: &mut Self, projector: &mut Projector| {
                let (graph, automaton) = (&this.explorer.graph, &mut *this.explorer.automaton);
                let whole = exit.map(|exit| projector.words(graph, automaton, side, exit));
                let begun = cut.map(|cut| projector.words(graph, automaton, side, cut));
                let begun = begun.and_then(|words| automaton.attempt(FLATTENING, |it| flatten(it, words).0));
                let begun = begun.map(|words| automaton.within(output.format, Level::Whole, words));
                automaton.union(whole.into_iter().chain(begun))
            };
            if cut.is_some() && output.declared.is_none() && output.format.has_layout() {
                let message =
                    "checked at run time: whether an element that is never finished has a place in this output";
                verdict.diagnostics.push(Diagnostic::note(Code::CheckedAtRunTime, output.span, message));
                verdict.deferred.push(number);
            }
            self.take_shape(number, written, verdict);
        }
    }

    /// Asks for what is written to an output only if that has no type, and something depends on it.
    fn take_shape(
        &mut self,
        plan: usize,
        written: impl FnOnce(&mut Self, &mut Projector) -> Vpe,
        verdict: &mut Verdict,
    ) {
        let program = self.explorer.program;
        let Some(output) = program.all_outputs().nth(plan).filter(|it| it.declared.is_none() && !it.broken) else {
            return;
        };
        let may_be_misnamed = output.format == Format::Xml && !program.loose_names.is_empty();
        if !output.format.has_layout() && !may_be_misnamed {
            return;
        }
        self.explorer.automaton.refuel();
        let written = written(self, &mut Projector::default());
        let (automaton, found) = (&mut *self.explorer.automaton, &mut verdict.diagnostics);
        // Calls that are spelt out give the closest shape, but recursion over a large schema has too many.
        let words = automaton.attempt(FLATTENING, |automaton| flatten(automaton, written).0).unwrap_or(written);
        if automaton.is_exhausted() {
            found.push(automaton.undecided("inferring this output's type", output.span));
        } else if may_be_misnamed {
            found.extend(names_beyond_xml(automaton, program, words));
        } else {
            let layout = lay_out(automaton, program, (output, Direction::Writing), words, found);
            verdict.layouts.extend(layout.map(|layout| (plan, layout)));
        }
        automaton.refuel();
    }
}

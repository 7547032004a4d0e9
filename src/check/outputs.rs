//! Decides, by inclusion, whether what is written fits: each output, each declared effect, and each capture.

use super::attempts::Verdict;
use super::explore::{Obligation, Subject};
use super::flow::{FINISH, Op, Point};
use super::graph::{Kind, NodeId, Source, Stream};
use super::idle::cut_endless_runs;
use super::report::{Reporter, Target};
use super::words::{Projector, Side, edge_of};
use crate::alphabet::Format;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::vpa::{Extent, Inclusion, Label, Question};
use crate::vpe::{Level, Vpe};
use indexmap::IndexMap;

impl Reporter<'_> {
    /// The outputs that must be checked at run time too are added to `deferred`.
    pub(super) fn output_errors(&mut self, deferred: &mut Vec<usize>) -> Vec<Diagnostic> {
        let (mut projector, mut found) = (Projector::default(), Vec::new());
        let captures =
            self.explorer.graph.procedures.iter().filter(|procedure| matches!(procedure.kind, Kind::Capture(_)));
        let mut obligations: IndexMap<(Span, Vpe), Vec<Source>> = IndexMap::new();
        for point in captures.map(|procedure| procedure.point).filter(|point| self.file_at(*point).is_none()) {
            obligations.entry((self.explorer.flow.step(point).span, Vpe::ANY)).or_insert(vec![Source::Capture(point)]);
        }
        for Obligation { sources, words, span } in &self.explorer.findings.obligations {
            obligations.entry((*span, *words)).or_default().extend(sources);
        }
        for ((span, words), sources) in obligations {
            self.explorer.automaton.refuel();
            let written = projector.nodes(&self.explorer.graph, self.explorer.automaton, &sources);
            let words = self.explorer.automaton.within(Format::Xml, Level::Content, words);
            let target = Target {
                job: None,
                stream: Stream { number: u32::MAX, format: Format::Xml },
                words,
                span,
                declared: None,
            };
            found.extend(self.decide(&mut projector, written, &target, Extent::Whole).err().unwrap_or_default());
        }
        // What a faulty capture holds is no word of any type, and would only be reported again.
        for job in (0..self.explorer.jobs.len()).filter(|_| found.is_empty()).collect::<Vec<_>>() {
            let Some(exit) = self.explorer.jobs[job].exit.filter(|_| self.explorer.jobs[job].halt.is_none()) else {
                continue;
            };
            for (stream, words, declared) in self.explorer.job(job).writes.clone() {
                let target = Target { job: Some(job), stream, words, span: self.explorer.job_span(job), declared };
                let notes = self.checked_notes(&target);
                deferred.extend((!notes.is_empty()).then_some(stream.number as usize));
                match self.output(&mut projector, exit, &target).inspect(|_| found.extend(notes)) {
                    Ok(labels) if labels.is_empty() => {}
                    Ok(labels) => {
                        deferred.push(stream.number as usize);
                        found.extend(self.deferred_notes(labels));
                    }
                    Err(errors) => found.extend(errors),
                }
            }
        }
        found
    }

    /// What a run that never ends has written must at all times start a word of the type.
    pub(super) fn judge_endless_runs(&mut self) -> Verdict {
        let (mut projector, mut verdict) = (Projector::default(), Verdict::default());
        for (job, cut) in cut_endless_runs(&mut self.explorer) {
            self.forget_paths();
            let Verdict { diagnostics: found, deferred, .. } = &mut verdict;
            for (stream, words, declared) in self.explorer.job(job).writes.clone() {
                let target = Target { job: Some(job), stream, words, span: self.explorer.job_span(job), declared };
                self.explorer.automaton.refuel();
                let written = projector.words(&self.explorer.graph, self.explorer.automaton, Side::Writes(stream), cut);
                match self.decide(&mut projector, written, &target, Extent::Start) {
                    Ok(labels) => {
                        let notes = [self.checked_notes(&target), self.deferred_notes(labels)].concat();
                        deferred.extend((!notes.is_empty()).then_some(stream.number as usize));
                        found.extend(notes);
                    }
                    Err(errors) => {
                        found.extend(errors.into_iter().map(|it| it.with_note("the run may never end after this")))
                    }
                }
            }
            if matches!(self.explorer.job(job).subject, Subject::Main(_)) && !found.iter().any(Diagnostic::is_error) {
                self.shape_outputs(Some(cut), &mut verdict);
            }
        }
        verdict
    }

    fn output(
        &mut self,
        projector: &mut Projector,
        exit: NodeId,
        target: &Target,
    ) -> Result<Vec<(Label, String)>, Vec<Diagnostic>> {
        self.explorer.automaton.refuel();
        if self.is_main(target) {
            let output = &self.explorer.program.outputs[target.stream.number as usize];
            let copied =
                self.copied_input(exit, target.stream).and_then(|input| self.plans[0][input.number as usize].words);
            if output.broken
                || copied.is_some_and(|words| self.explorer.automaton.includes(words, target.words) == Some(true))
            {
                return Ok(Vec::new());
            }
            self.explorer.automaton.refuel();
        }
        let written = projector.words(&self.explorer.graph, self.explorer.automaton, Side::Writes(target.stream), exit);
        self.decide(projector, written, target, Extent::Whole)
    }

    pub(super) fn is_main(&self, target: &Target) -> bool {
        target.job.is_some_and(|job| matches!(self.explorer.job(job).subject, Subject::Main(_)))
    }

    pub(super) fn decide(
        &mut self,
        projector: &mut Projector,
        written: Vpe,
        target: &Target,
        extent: Extent,
    ) -> Result<Vec<(Label, String)>, Vec<Diagnostic>> {
        if let Some(exit) = projector.beyond {
            *projector = Projector::default();
            let point = self.explorer.graph.procedure_of(exit).point;
            return Err(vec![self.failure_by_trial().unwrap_or_else(|| self.needs_signature(point))]);
        }
        let is_typed_file = target.job.is_none() && target.declared.is_some();
        let (merges_texts, lenient) = (target.stream.format.merges_texts(), self.is_main(target) || is_typed_file);
        let loosening = self.explorer.settings.loosening;
        let checked = &self.checked_calls(target);
        let question =
            Question { merges_texts, lenient, extent, loosening, checked, ..Question::new(written, target.words) };
        match self.explorer.automaton.quick_inclusion(question) {
            Inclusion::Holds(deferred) => Ok(deferred),
            Inclusion::Fails(first) => Err(self.output_faults(projector, question, first, target)),
            Inclusion::Undecided => {
                *projector = Projector::default();
                let undecided = self
                    .explorer
                    .automaton
                    .undecided("comparing what is written with its type", target.declared.unwrap_or(target.span));
                self.explorer.automaton.refuel();
                Err(vec![self.failure_by_trial().unwrap_or_else(|| self.with_costs(undecided))])
            }
        }
    }

    /// The points of the `checked` blocks for an output. Only the program's own can be validated as it runs.
    fn checked_points(&self, target: &Target) -> Vec<Point> {
        let checked = self.explorer.findings.checked.iter().filter(|(_, output)| *output == target.stream);
        checked.filter(|_| self.is_main(target)).map(|(point, _)| *point).collect()
    }

    fn checked_calls(&self, target: &Target) -> Vec<Label> {
        let (points, edges) = (self.checked_points(target), self.explorer.graph.edges.iter().zip(1..));
        edges.filter(|(edge, _)| points.contains(&edge.event.point)).map(|(_, label)| label).collect()
    }

    fn checked_notes(&self, target: &Target) -> Vec<Diagnostic> {
        let note = |point| {
            let message = "checked at run time: whether what this block writes fits the output's type";
            let span = self.explorer.flow.step(point).span;
            Diagnostic::note(Code::CheckedAtRunTime, span, message)
        };
        self.checked_points(target).into_iter().map(note).collect()
    }

    /// The input that an output is an unchanged copy of: each token of one is copied to the other, and nothing else.
    fn copied_input(&self, exit: NodeId, output: Stream) -> Option<Stream> {
        let (graph, flow, job) = (&self.explorer.graph, self.explorer.flow, self.explorer.job_of(exit));
        let events =
            || graph.edges.iter().filter(|edge| self.explorer.job_of(edge.from) == job).map(|edge| &edge.event);
        let writes = |event: &super::graph::Event| event.write.as_ref().is_some_and(|write| write.0 == output);
        let input = events().find(|event| event.is_copy && writes(event))?.read.as_ref()?.0;
        let is_plain_start = |point: u32| {
            point > 0
                && matches!((&flow.step(point - 1).op, &flow.step(point).op), (Op::NewTag(..), Op::CopyStart { .. }))
        };
        let is_mirrored =
            events().all(|event| match (event.read.as_ref().is_some_and(|read| read.0 == input), writes(event)) {
                (true, true) => event.is_copy,
                (true, false) => event.point == FINISH || is_plain_start(event.point),
                (false, true) => is_plain_start(event.point - 1),
                (false, false) => true,
            });
        (is_mirrored && input.format == output.format && (input.number as usize) < self.plans[0].len()).then_some(input)
    }

    pub(super) fn deferred_notes(&self, labels: Vec<(Label, String)>) -> Vec<Diagnostic> {
        let mut places: IndexMap<Span, Vec<String>> = IndexMap::new();
        for (label, datatype) in labels {
            let point =
                edge_of(label).map(|edge| self.explorer.graph.edge(edge).event.point).filter(|it| self.is_users(*it));
            let datatypes = places
                .entry(point.map_or_else(|| self.explorer.job_span(0), |it| self.explorer.flow.step(it).span))
                .or_default();
            datatypes.extend(
                Some(format!("`{}`", crate::stream::xml::shortened(&datatype))).filter(|it| !datatypes.contains(it)),
            );
        }
        places.sort_keys();
        let note = |(span, datatypes): (Span, Vec<String>)| {
            let message = format!(
                "checked at run time: whether what is written here is a valid {}",
                datatypes[..datatypes.len().min(6)].join(", ")
            );
            Diagnostic::note(Code::CheckedAtRunTime, span, message)
        };
        places.into_iter().map(note).collect()
    }
}

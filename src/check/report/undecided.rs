//! The messages for what could not be decided. Each names what was costly, and what would make it cheaper.

use super::Reporter;
use crate::check::explore::Halt;
use crate::check::flow::Point;
use crate::check::graph::{Kind, Piece, Procedure};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::vpe::Node;
use indexmap::IndexMap;
use std::hash::Hash;

/// The key that comes most often.
fn commonest<K: Hash + Eq>(keys: impl Iterator<Item = K>) -> Option<K> {
    let mut counts: IndexMap<K, usize> = IndexMap::new();
    keys.for_each(|key| *counts.entry(key).or_default() += 1);
    counts.into_iter().max_by_key(|(_, count)| *count).map(|(key, _)| key)
}

impl Reporter<'_> {
    /// A failure that trying finds, or else why the exploration ran out of budget.
    pub(in crate::check) fn too_dear_to_follow(&mut self) -> Diagnostic {
        let main = self.explorer.program.main.map(|main| self.explorer.program.function(main).span);
        let undecided = self.explorer.automaton.undecided("following this program on its input", main);
        self.failure_by_trial().unwrap_or_else(|| self.with_costs(undecided))
    }

    /// The procedures around one, innermost first.
    fn around<'s>(&'s self, procedure: &'s Procedure) -> impl Iterator<Item = &'s Procedure> {
        let graph = &self.explorer.graph;
        std::iter::successors(Some(procedure), |inner| Some(graph.procedure_of(inner.entrances.first()?.from)))
    }

    /// Adds the place in the program and the element of the input for which the graph has most nodes.
    pub(in crate::check) fn with_costs(&self, mut undecided: Diagnostic) -> Diagnostic {
        let (graph, flow, automaton) = (&self.explorer.graph, self.explorer.flow, &*self.explorer.automaton);
        let every = graph.nodes.iter().step_by(1 + graph.nodes.len() / 10_000);
        let is_users = |point: &Point| (*point as usize) < flow.steps.len() && self.is_users(*point);
        let place = |node: &crate::check::graph::Node| {
            let callers = self.around(&graph.procedures[node.procedure as usize]).map(|procedure| procedure.point);
            [node.point].into_iter().chain(callers).find(is_users).map(|point| flow.step(point).span)
        };
        let element = |node: &crate::check::graph::Node| {
            let mut around = self.around(&graph.procedures[node.procedure as usize]);
            match &around.find(|it| matches!(it.kind, Kind::Element(_)))?.entrances.first()?.event.read {
                Some((_, Piece::One(action))) => automaton.start_name(action.guard()),
                _ => None,
            }
        };
        if let Some(span) = commonest(every.clone().filter_map(place)) {
            undecided = undecided.with_label(span, "most of the work is here");
        }
        let mut advice = "move that part into a function with a declared effect, which is checked once".to_owned();
        if let Some(name) = commonest(every.map(element)).flatten() {
            let written = self.explorer.program.prefixes.element(name);
            undecided = match self.declaration(name) {
                Some(span) => undecided.with_label(span, format!("on the content of this `{written}`")),
                None => undecided.with_note(format!("most of the work is on the content of `{written}`")),
            };
            advice = format!("`copy` or `skip` each `{written}` whole, or {advice}");
        }
        undecided.with_help(format!(
            "{advice}; or write that part in `checked`, which leaves it to the run; or raise --budget"
        ))
    }

    /// Where the inputs' types declare an element of this name.
    fn declaration(&self, name: crate::alphabet::Name) -> Option<Span> {
        let automaton = &*self.explorer.automaton;
        let all =
            self.plans[0].iter().filter_map(|plan| plan.words).flat_map(|words| automaton.reachable(words, |_| true));
        let is_named =
            |vpe: &_| matches!(automaton.node(*vpe), Node::Element(it) if automaton.start_name(it.open) == Some(name));
        all.filter(is_named).find_map(|vpe| automaton.span(vpe, None))
    }

    /// Why a job could not be followed to its end.
    pub(super) fn halted(&mut self, job: usize, halt: Halt) -> Diagnostic {
        match halt {
            Halt::Budget => self.too_dear_to_follow(),
            Halt::NeedsSignature(point) => self.failure_by_trial().unwrap_or_else(|| self.needs_signature(point)),
            Halt::Unexpected(point, what) => {
                let span = if self.is_users(point) {
                    self.explorer.flow.step(point).span
                } else {
                    self.explorer.job_span(job)
                };
                let undecided =
                    Diagnostic::limit(Code::Undecided, span, format!("undecided: the checker has met {what}"));
                self.failure_by_trial().unwrap_or(undecided.with_help("this is a fault in lamstr; please report it"))
            }
        }
    }
}

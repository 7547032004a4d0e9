//! What the streams allow at a point of the program, for hints and for editors.

use super::super::explore::{Siblings, Subject};
use super::super::graph::Piece;
use super::Reporter;
use crate::alphabet::Pattern;
use crate::check::flow::Op;
use crate::diagnostic::Span;
use crate::lower::Variable;
use crate::vpa::{Action, Automaton};
use crate::vpe::{Guard, Vpe};

/// An output's state is worked out for this many of the ways to reach a point.
const WAYS: usize = 12;

/// The tokens that can come next on an input, or may be written next to an output.
pub struct Expectations {
    pub stream: Variable,
    pub tokens: Pattern,
    /// Of an input: what can be left of the current element.
    pub rest: Vec<Vpe>,
}

/// The guards of the tokens that can come at some places of an input.
pub(in crate::check) fn guards_at(
    automaton: &mut Automaton,
    looks: impl Iterator<Item = (Siblings, Guard)>,
) -> indexmap::IndexSet<Guard> {
    let mut guards = indexmap::IndexSet::new();
    for (siblings, known) in looks {
        let close = automaton.nullable(siblings.rest).then_some(siblings.close);
        let all: Vec<Guard> =
            automaton.live_moves(siblings.rest).iter().map(|step| step.guard()).chain(close).collect();
        guards.extend(all.into_iter().map(|guard| automaton.and(guard, known)).filter(|guard| *guard != Guard::NONE));
    }
    guards
}

impl Reporter<'_> {
    /// A superset of the tokens that can come, with one set of attributes for all.
    pub(super) fn possible(&mut self, looks: impl Iterator<Item = (Siblings, Guard)>) -> Pattern {
        let guards = guards_at(self.explorer.automaton, looks);
        let patterns = guards.into_iter().map(|guard| self.explorer.automaton.pattern(guard));
        patterns.fold(
            Pattern::none(),
            |all, pattern| if all.starts.len() < 16 { all.union(pattern) } else { all.hull(pattern) },
        )
    }

    /// For the innermost terms at a place that touch streams.
    pub(in crate::check) fn expectations(&mut self, place: Span) -> Vec<Expectations> {
        let steps = self
            .explorer
            .flow
            .steps
            .iter()
            .zip(0u32..)
            .filter(|(step, _)| step.span.contains(place) && step.function.is_some());
        let mut steps: Vec<_> = steps.collect();
        steps.sort_by_key(|(step, point)| (step.span.end - step.span.start, *point));
        let mut found: Vec<Expectations> = Vec::new();
        for (step, point) in steps {
            let streams = if let Op::Load(_, passed) = step.op { [Some(passed), None] } else { step.op.streams() };
            let [input, output] =
                streams.map(|stream| stream.filter(|it| found.iter().all(|known| known.stream != *it)));
            if let Some((stream, looks)) = input.zip(self.explorer.findings.looks.get(&point).cloned()) {
                let rest = looks.iter().map(|(siblings, _)| siblings.rest).collect();
                found.push(Expectations { stream, tokens: self.possible(looks.into_iter()), rest });
            }
            if let Some(stream) = output {
                found.extend(self.allowed(point).map(|tokens| Expectations { stream, tokens, rest: Vec::new() }));
            }
        }
        found
    }

    /// What the output's type allows after the cheapest paths to a write.
    fn allowed(&mut self, point: u32) -> Option<Pattern> {
        let mut all: Option<Pattern> = None;
        let ways = self.explorer.findings.writers.get(&point)?.iter().copied().filter(|(node, _)| {
            matches!(self.explorer.job(self.explorer.job_of(*node)).subject, Subject::Main(_) | Subject::Declared(_))
        });
        for (node, output) in ways.take(WAYS).collect::<Vec<_>>() {
            let Some(&(_, words, _)) =
                self.explorer.job(self.explorer.job_of(node)).writes.iter().find(|it| it.0 == output)
            else {
                continue;
            };
            let (paths, graph) = self.paths();
            let (path, mut runtime) = (paths.to(graph, node)?, self.runtime(words));
            for piece in path.iter().filter_map(|it| it.event.write.as_ref()).filter(|write| write.0 == output) {
                let automaton = &mut *self.explorer.automaton;
                let words = match piece.1 {
                    Piece::One(Action::Element(element)) => automaton.of_element(element),
                    Piece::One(action) => automaton.token(action.guard()),
                    Piece::Words(words) | Piece::Any { words, .. } => words,
                    _ => continue,
                };
                automaton.shortest(words).tokens(automaton)?.iter().for_each(|token| runtime.force(token));
            }
            all = Some(all.unwrap_or_else(Pattern::none).union(&runtime.expected()));
        }
        all
    }
}

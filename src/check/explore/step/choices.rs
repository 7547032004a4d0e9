//! Consuming each of the tokens or nodes that can come next, with few edges where a schema allows many.
//!
//! A row of n optional elements has n states with up to n moves each. Here a state takes only the moves of its first
//! part, and hands over to the state after that part, which all earlier states share. And the elements that are taken
//! whole and lead to the same state, such as those of a wildcard, are one edge. Those that are gone into are one
//! procedure, which all places with the same choice share.

use super::Stepper;
use crate::check::explore::inlining::Push;
use crate::check::explore::outcome::{Descent, Ending, Outcome, Stepped, Successor};
use crate::check::explore::position::{Choice, Position, Siblings};
use crate::check::explore::probe::Shortcut;
use crate::check::explore::state::Run;
use crate::check::flow::Op;
use crate::check::graph::{Entrance, Event, Kind, Piece};
use crate::vpa::Action;
use crate::vpe::{Element, Guard, Vpe};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

/// No more elements than this get an edge each. Tests make it small, so that their small types are grouped too.
const FEW: usize = if cfg!(test) { 1 } else { 6 };

enum Way {
    Step(Choice),
    /// Any of these elements, whole, before this rest.
    Whole(Vec<Element>, Vpe),
    /// Any of these elements, token by token, before this rest.
    Shared(Vec<Element>, Vpe),
    /// Whatever can come at a later position.
    Later(Position),
}

impl Stepper<'_, '_> {
    /// Consumes each way on that starts in `wanted`: by the shortcut where that holds, and else by `take`.
    pub(super) fn each_choice(
        &mut self,
        run: &Run,
        position: &Position,
        (wanted, shortcut): (Guard, Option<&Shortcut>),
        mut take: impl FnMut(&mut Self, Choice) -> Stepped,
    ) -> Stepped {
        let (choices, later) = position.first_choices(self.automaton, wanted)?;
        let (mut ways, mut wholes) = (Vec::new(), IndexMap::<Vpe, Vec<Element>, FxBuildHasher>::default());
        let mut entered = IndexMap::<Vpe, Vec<Element>, FxBuildHasher>::default();
        let may_share = self.may_share(run, position);
        for choice in choices {
            match (choice.action, choice.next, shortcut) {
                (Action::Element(element), Some(rest), Some(shortcut))
                    if element.agree && !self.automaton.may_hold(element.content, shortcut.special) =>
                {
                    wholes.entry(rest).or_default().push(element);
                }
                (Action::Element(element), Some(rest), _) if may_share => {
                    entered.entry(rest).or_default().push(element)
                }
                _ => ways.push(Way::Step(choice)),
            }
        }
        for (rest, elements) in entered {
            let step = |element: &Element| Way::Step(Choice { action: Action::Element(*element), next: Some(rest) });
            match elements.len() > FEW {
                true => ways.push(Way::Shared(elements, rest)),
                false => ways.extend(elements.iter().map(step)),
            }
        }
        for (rest, elements) in wholes {
            let size = if elements.len() > FEW { elements.len() } else { 1 };
            ways.extend(elements.chunks(size).map(|group| Way::Whole(group.to_vec(), rest)));
        }
        Outcome::of_each(ways.into_iter().chain(later.map(Way::Later)), Ending::NoToken, |way| match (way, shortcut) {
            (Way::Step(choice), _) => take(self, choice),
            (Way::Whole(elements, rest), Some(shortcut)) => {
                Ok(self.pass_over(run, position.before(rest), shortcut, &elements))
            }
            (Way::Shared(elements, rest), _) => Ok(self.enter_choice(run, position.before(rest), &elements)),
            (Way::Whole(..), None) => Err(super::unexpected(run, "a shortcut that is not there")),
            (Way::Later(later), _) => Ok(run.with(later).arrive(run.state.point, run.event())),
        })
    }

    /// Whether each element that the run takes here is sure to be a procedure.
    fn may_share(&self, run: &Run, position: &Position) -> bool {
        let Siblings { close, is_choice, .. } = position.siblings;
        let enters = matches!(self.flow.step(run.state.point).op, Op::Consume { .. } | Op::CopyStart { .. });
        let is_kept = self.inlining.keeps(Push::Element(run.state.point));
        enters && close != Guard::NONE && !is_choice && !is_kept && self.probes.is_some()
    }

    /// Does the same operation in a procedure that has just these elements, wherever they come.
    fn enter_choice(&mut self, run: &Run, after: Position, elements: &[Element]) -> Outcome {
        let all: Vec<Vpe> = elements.iter().map(|element| self.automaton.of_element(*element)).collect();
        let siblings = Siblings { is_choice: true, ..Siblings::new(self.automaton.union(all), Guard::END) };
        let entrance =
            Entrance { from: run.from, event: run.event(), rest: self.automaton.length(after.siblings.rest) };
        let (kind, inside) = (Kind::Element(after.stream), run.with(Position::inside(after.stream, siblings)).state);
        Successor::Enter(Descent { kind, entrance, inside, outside: run.with(after).state, call: None }.into()).into()
    }

    fn pass_over(&mut self, run: &Run, after: Position, shortcut: &Shortcut, elements: &[Element]) -> Outcome {
        self.findings.held_unseen.extend(&shortcut.held);
        let (input, piece) = (after.stream, self.any_of(elements));
        let write = shortcut.output.map(|output| (output, piece.clone()));
        let changes = run.changes || shortcut.changes;
        let event = Event { read: Some((input, piece)), is_copy: write.is_some(), write, changes, ..run.event() };
        let mut run = Run::at(run.from, shortcut.exit.clone());
        run.state.place(after);
        self.consumed(run, input, event)
    }

    fn any_of(&mut self, elements: &[Element]) -> Piece {
        let automaton = &mut *self.automaton;
        let oddness = |element: &&Element| {
            (
                automaton.is_marked(element.open),
                automaton.start_name(element.open).is_none(),
                automaton.length(element.content),
            )
        };
        match (elements, elements.iter().min_by_key(oddness)) {
            ([_, _, ..], Some(&example)) => {
                let all: Vec<Vpe> = elements.iter().map(|element| automaton.of_element(*element)).collect();
                Piece::Any { words: automaton.union(all), example }
            }
            _ => Piece::One(Action::Element(elements[0])),
        }
    }
}

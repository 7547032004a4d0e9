//! Consuming each of the tokens or nodes that can come next, with few edges where a schema allows many.
//!
//! A row of n optional elements has n states with up to n moves each. Here a state takes only the moves of its first
//! part, and hands over to the state after that part, which all earlier states share. And the elements that are taken
//! whole and lead to the same state, such as those of a wildcard, are one edge.

use super::Stepper;
use crate::check::explore::outcome::{Ending, Outcome, Stepped};
use crate::check::explore::position::{Choice, Position};
use crate::check::explore::probe::Shortcut;
use crate::check::explore::state::Run;
use crate::check::graph::{Event, Piece};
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
        for choice in choices {
            match (choice.action, choice.next, shortcut) {
                (Action::Element(element), Some(rest), Some(shortcut))
                    if element.agree && !self.automaton.may_hold(element.content, shortcut.special) =>
                {
                    wholes.entry(rest).or_default().push(element);
                }
                _ => ways.push(Way::Step(choice)),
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
            (Way::Whole(..), None) => Err(super::unexpected(run, "a shortcut that is not there")),
            (Way::Later(later), _) => Ok(run.with(later).arrive(run.state.point, run.event())),
        })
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

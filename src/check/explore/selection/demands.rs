//! The sequences of nodes from which a path selects so many, or a node of some type.
//!
//! Intersected with a type, these give the inputs that show a fault, and what a branch knows of its nodes.

use super::{FIRST_STEP, Live, Tests};
use crate::vpa::{Action, Automaton, Step};
use crate::vpe::{Element, Guard, Vpe};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Amount {
    Exactly(u32),
    AtLeast(u32),
}

impl Amount {
    fn number(self) -> u32 {
        let (Amount::Exactly(number) | Amount::AtLeast(number)) = self;
        number
    }

    fn of(self, number: u32) -> Amount {
        match self {
            Amount::Exactly(_) => Amount::Exactly(number),
            Amount::AtLeast(_) => Amount::AtLeast(number),
        }
    }
}

/// The states of an automaton under construction, by the live steps and the amount that is yet to be selected.
#[derive(Default)]
struct States(IndexMap<(Live, Amount), Vpe, FxBuildHasher>);

impl States {
    fn get(&mut self, automaton: &mut Automaton, live: Live, amount: Amount) -> Vpe {
        match (live, amount) {
            (_, Amount::AtLeast(0)) | (0, Amount::Exactly(0)) => Vpe::ANY,
            (0, _) => Vpe::NEVER,
            _ => *self.0.entry((live, amount)).or_insert_with(|| automaton.new_state(amount.number() == 0)),
        }
    }
}

fn element(open: Guard, content: Vpe, next: Vpe) -> Step {
    Step::new(Action::Element(Element { open, content, close: Guard::END, agree: false }), next, 0)
}

impl Tests {
    /// The sequences from which this amount is selected.
    pub fn selecting(&self, automaton: &mut Automaton, amount: Amount) -> Vpe {
        self.counting(automaton, amount, None)
    }

    /// The sequences from which an element of the type `node` is selected, among any others.
    pub fn finding(&self, automaton: &mut Automaton, node: Vpe) -> Vpe {
        self.counting(automaton, Amount::AtLeast(1), Some(node))
    }

    /// Each element shares out what is yet to be selected between itself, its content and its later siblings.
    fn counting(&self, automaton: &mut Automaton, amount: Amount, wanted: Option<Vpe>) -> Vpe {
        let mut states = States::default();
        let start = states.get(automaton, FIRST_STEP, amount);
        let wanted = wanted.map(|node| automaton.moves(node));
        let leaves = automaton.or(Guard::TEXT, Guard::SYMBOL);
        let mut done = 0;
        while let Some((&(live, amount), &state)) = states.0.get_index(done) {
            let mut steps = vec![Step::new(Action::Internal(leaves), state, 0)];
            for class in self.classes(automaton, live, Guard::START) {
                let own = u32::from(class.is_selected && wanted.is_none());
                for share in own..=amount.number() {
                    let content = states.get(automaton, class.inside, amount.of(share - own));
                    let next = states.get(automaton, live, amount.of(amount.number() - share));
                    steps.push(element(class.guard, content, next));
                }
                for step in wanted.iter().flat_map(|moves| moves.iter()).filter(|_| class.is_selected) {
                    if let Action::Element(node) = step.action
                        && automaton.nullable(step.next)
                    {
                        steps.push(element(automaton.and(class.guard, node.open), node.content, Vpe::ANY));
                    }
                }
            }
            automaton.give(state, steps);
            done += 1;
        }
        start
    }
}

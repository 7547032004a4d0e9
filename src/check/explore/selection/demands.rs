//! The sequences of nodes from which a path selects so many.
//!
//! Intersected with a type, they are what a branch knows of its nodes.

use super::{Amount, FIRST_STEP, Live, Tests};
use crate::vpa::{Action, Automaton, Step};
use crate::vpe::{Element, Guard, Vpe};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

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
    /// The sequences from which this amount is selected. Each element shares out what is yet to be selected between
    /// itself, its content and its later siblings.
    pub fn selecting(&self, automaton: &mut Automaton, amount: Amount) -> Vpe {
        let mut states = States::default();
        let start = states.get(automaton, FIRST_STEP, amount);
        let leaves = automaton.or(Guard::TEXT, Guard::SYMBOL);
        let mut done = 0;
        while let Some((&(live, amount), &state)) = states.0.get_index(done) {
            let mut steps = vec![Step::new(Action::Internal(leaves), state, 0)];
            for class in self.classes(automaton, live, Guard::START) {
                let own = u32::from(class.is_selected);
                for share in own..=amount.number() {
                    let content = states.get(automaton, class.inside, amount.of(share - own));
                    let next = states.get(automaton, live, amount.of(amount.number() - share));
                    steps.push(element(class.guard, content, next));
                }
            }
            automaton.give(state, steps);
            done += 1;
        }
        start
    }
}

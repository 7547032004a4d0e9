//! Words as patterns, one for each token: counterexamples, and shortest members.

use super::inhabited::Proof;
use super::{Action, Automaton, Inclusion, Label, Question, Step};
use crate::alphabet::{NameSet, Pattern, Token, ValueSet};
use crate::vpe::{Element, Guard, Vpe};

/// A word with more tokens than this is not written out.
const LONGEST: usize = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// Any token of the guard will do.
    Token(Label, Guard),
    /// A text that is joined to its neighbours.
    Piece(Label, Guard),
    /// What the pieces before it must add up to.
    Joined(Guard),
    /// A call, or a step with no token.
    Silent(Label),
}

#[derive(Clone, Debug, Default)]
pub struct Witness {
    pub events: Vec<Event>,
    pub is_shortest: bool,
    /// It is too long to write out, and `events` is only its start.
    pub is_cut: bool,
    /// The size of the search that found it.
    pub effort: u64,
}

impl Witness {
    pub const LONGEST: usize = LONGEST;

    /// The word's tokens, with values from `choose`. `None` if no value can be found for one.
    pub fn tokens_with(
        &self,
        automaton: &Automaton,
        mut choose: impl FnMut(&ValueSet) -> Option<String>,
    ) -> Option<Vec<Token>> {
        let guards = self.events.iter().filter_map(|event| match event {
            Event::Token(_, guard) | Event::Joined(guard) => Some(*guard),
            Event::Piece(..) | Event::Silent(_) => None,
        });
        guards.map(|guard| automaton.pattern(guard).example_with(&mut choose)).collect()
    }

    pub fn tokens(&self, automaton: &Automaton) -> Option<Vec<Token>> {
        self.tokens_with(automaton, ValueSet::example)
    }
}

pub(super) enum Task {
    Event(Event),
    /// Some word of a state, that many times.
    Word(Vpe, u64),
    /// Left to the search that made the task.
    Item(usize),
}

/// Writes a derivation out from left to right, with a stack of its own.
#[derive(Default)]
pub(super) struct Spelling {
    pub tasks: Vec<Task>,
    witness: Witness,
    work: usize,
}

impl Spelling {
    /// Goes on to the next item, or to the end.
    pub fn run(&mut self, automaton: &mut Automaton) -> Option<usize> {
        while let Some(task) = self.tasks.pop() {
            self.work += 1;
            if self.witness.events.len() > LONGEST || self.work > 16 * LONGEST {
                self.witness.is_cut = true;
                return None;
            }
            match task {
                Task::Item(item) => return Some(item),
                Task::Event(event) => self.witness.events.push(event),
                Task::Word(state, _) if automaton.nullable(state) || !automaton.is_inhabited(state) => {}
                Task::Word(state, times) => {
                    self.tasks.extend((times > 1).then(|| Task::Word(state, times - 1)));
                    match automaton.caches.proofs.get(&state).cloned().flatten() {
                        None | Some(Proof::Empty) => {}
                        Some(Proof::Parts(parts)) => {
                            self.tasks.extend(parts.iter().rev().map(|it| Task::Word(it.0, it.1)))
                        }
                        Some(Proof::Move(step)) => {
                            self.tasks.push(Task::Word(step.next, 1));
                            self.push_step(automaton, &step, Vec::new(), TagNames::Alike);
                        }
                    }
                }
            }
        }
        None
    }

    /// `inner` is in the stack's order; if it is empty, any content will do.
    pub fn push_step(&mut self, automaton: &mut Automaton, step: &Step, mut inner: Vec<Task>, names: TagNames) {
        let [first, last] = step.labels;
        let event = match step.action {
            Action::Element(element) => {
                let (open, close) = automaton.named_tags(element, names);
                self.tasks.push(Task::Event(Event::Token(last, close)));
                inner.extend(inner.is_empty().then_some(Task::Word(element.content, 1)));
                Event::Token(first, open)
            }
            Action::Call(callee) => {
                inner.extend(inner.is_empty().then_some(Task::Word(callee, 1)));
                Event::Silent(first)
            }
            _ => Event::Token(first, step.guard()),
        };
        self.tasks.extend(inner);
        self.tasks.push(Task::Event(event));
    }

    pub fn finish(self) -> Witness {
        self.witness
    }
}

/// The names that a witness gives to the two tags of an element.
#[derive(Clone, Copy, PartialEq)]
pub enum TagNames {
    /// The same one, if that can be.
    Alike,
    Different,
}

impl Automaton {
    /// An element's two guards, each cut down to one name.
    pub fn named_tags(&mut self, element: Element, names: TagNames) -> (Guard, Guard) {
        let differs = names == TagNames::Different;
        if !differs && self.start_name(element.open).is_some() && self.ends_for(element.open) == element.close {
            return (element.open, element.close);
        }
        let ends = self.pattern(element.close).ends.clone();
        let preferred = match ends.as_single() {
            Some(only) if differs => NameSet::single(only).complement(),
            _ if differs => NameSet::all(),
            _ => ends.clone(),
        };
        let whole = self.pattern(element.open);
        let example = whole.intersection(&Pattern::start_named(preferred)).example().or_else(|| whole.example());
        let Some(Token::Start(name, _)) = example else { return (element.open, element.close) };
        let name = NameSet::single(name.name());
        let close = if differs { ends.difference(&name) } else { ends.intersection(&name) };
        let open = whole.intersection(&Pattern::start_named(name));
        (self.guard(&open), if close.is_empty() { element.close } else { self.guard(&Pattern::end(close)) })
    }

    /// A shortest word of a state that has one, or a short one where that is dear.
    pub fn shortest(&mut self, state: Vpe) -> Witness {
        if self.length(state) > LONGEST as u64 {
            return Witness { is_cut: true, ..Witness::default() };
        }
        let mut spelling = Spelling::default();
        spelling.tasks.push(Task::Word(state, 1));
        spelling.run(self);
        let witness = spelling.finish();
        if witness.is_cut || witness.events.len() as u64 <= self.length(state) {
            return witness;
        }
        match self.inclusion(Question::new(state, Vpe::NEVER)) {
            Inclusion::Fails(shortest) => shortest,
            _ => witness,
        }
    }
}

//! After a token that does not fit: what would have, and how to go on to the next error.

use super::{DEAD, Runtime};
use crate::alphabet::{Kind, Name, NameSet, Pattern, Token};
use crate::vpa::{Action, Opening, Step, Thread};
use crate::vpe::{Element, Guard, Node, Vpe};
use indexmap::IndexSet;

/// Where a runtime stood.
pub struct Checkpoint {
    state: super::StateId,
    depth: usize,
    tallies: super::tally::Tallies,
    capacity: usize,
}

impl Runtime {
    /// Until the [`Self::roll_back`], no element that is open now may end, and the tables are not dropped.
    pub fn checkpoint(&mut self) -> Checkpoint {
        let capacity = std::mem::replace(&mut self.capacity, usize::MAX);
        Checkpoint { state: self.state, depth: self.stack.len(), tallies: self.tallies.clone(), capacity }
    }

    pub fn roll_back(&mut self, checkpoint: Checkpoint) {
        self.stack.truncate(checkpoint.depth);
        (self.state, self.tallies, self.capacity) = (checkpoint.state, checkpoint.tallies, checkpoint.capacity);
    }

    /// The tokens that may come next. Start tags have any attributes.
    pub fn expected(&mut self) -> Pattern {
        let threads = self.threads();
        let mut guards: Vec<Guard> = threads.iter().map(|thread| self.automaton.firsts(thread.state)).collect();
        guards.extend(self.automaton.closings(&threads, &self.frame()).into_iter().map(|option| option.0));
        guards.extend(self.accepts().then_some(Guard::EOF));
        let all = guards.into_iter().fold(Guard::NONE, |all, guard| self.automaton.or(all, guard));
        let mut expected = self.automaton.pattern(all).clone();
        for name in self.exhausted() {
            expected = expected.difference(&Pattern::start_named(NameSet::single(name)));
        }
        if self.is_short() { expected.difference(&Pattern::of_kind(Kind::End)) } else { expected }
    }

    fn exhausted(&self) -> Vec<Name> {
        if self.is_tallied() { self.tallies.exhausted(&self.limits) } else { Vec::new() }
    }

    /// The ways in which an element of this name may come next, whatever its attributes.
    pub fn openings(&mut self, name: Name) -> Vec<Opening> {
        if self.exhausted().contains(&name) { Vec::new() } else { self.named(self.state, name) }
    }

    /// Whether the innermost open element's content has a token in some pattern that passes a test, at any place.
    pub fn may_hold(&mut self, test: impl Fn(&Pattern) -> bool) -> bool {
        let automaton = &self.automaton;
        let contents: Vec<Vpe> = self.frame().iter().filter_map(|it| Some(it.element?.content)).collect();
        contents.into_iter().flat_map(|content| automaton.leaves(content)).any(|leaf| match automaton.node(leaf) {
            Node::Token(guard) | Node::Element(Element { open: guard, .. }) => test(automaton.pattern(*guard)),
            _ => false,
        })
    }

    /// The elements of which one must come first, for an element named `next` or else the end to be reached.
    pub fn lacking(&mut self, next: Option<Name>) -> Vec<Name> {
        const LOOK_AHEAD: usize = 64;
        if next.is_none() && self.is_short() {
            return self.tallies.lacking(&self.limits);
        }
        let Some(state) = self.threads().iter().map(|it| it.state).min_by_key(|it| self.automaton.length(*it)) else {
            return Vec::new();
        };
        let needed = self.needed(state);
        let Some(&(first, after)) = needed.first() else { return Vec::new() };
        if let Some(next) = next {
            let later: Vec<Vpe> = std::iter::successors(Some(after), |state| Some(self.needed(*state).first()?.1))
                .take(LOOK_AHEAD)
                .collect();
            let admits_next = |state: Vpe| {
                let firsts = self.automaton.firsts(state);
                self.automaton.pattern(firsts).start_names().contains(next)
            };
            if !later.into_iter().any(admits_next) {
                return Vec::new();
            }
        }
        // What is still needed after the first is no alternative to it.
        let still: Vec<Name> = self.needed(after).into_iter().map(|(name, _)| name).collect();
        let names = needed.into_iter().map(|(name, _)| name).filter(|name| *name == first || !still.contains(name));
        Vec::from_iter(names.collect::<IndexSet<Name>>())
    }

    /// The elements that bring a state nearer to its end, each with the state after it.
    fn needed(&mut self, state: Vpe) -> Vec<(Name, Vpe)> {
        let automaton = &mut self.automaton;
        let (length, moves) = (automaton.length(state), automaton.live_moves(state));
        let nearer = |step: &Step| {
            let Action::Element(element) = step.action else { return None };
            automaton.start_name(element.open).zip((automaton.length(step.next) < length).then_some(step.next))
        };
        moves.iter().filter_map(nearer).collect()
    }

    /// Takes a start tag as if its attributes were right, or else as if the elements that must come before it had.
    pub fn force_start(&mut self, name: Name) -> bool {
        const LOOK_AHEAD: usize = 8;
        let mut state = self.state;
        for _ in 0..LOOK_AHEAD {
            let openings = self.named(state, name);
            let target = self.enter(openings);
            if target.inside != DEAD {
                if self.is_tallied() {
                    self.tallies.count(name, &self.limits);
                }
                self.push(target);
                return true;
            }
            let passed = self.automaton.openings(&self.threads[state.0 as usize], None);
            let threads: Vec<Thread> =
                passed.iter().filter(|it| it.element.is_some()).map(|it| it.next).take(32).collect();
            state = self.intern(threads);
        }
        false
    }

    /// Goes on as if a root that fits had been read.
    pub fn force_root(&mut self) {
        let (threads, passed) = (self.threads(), self.automaton.openings(&self.threads(), None));
        self.state = self.intern(
            passed
                .iter()
                .map(|it| it.next)
                .chain(threads.iter().copied())
                .chain([Thread::outermost(Vpe::EMPTY)])
                .take(64)
                .collect(),
        );
    }

    /// Takes a text as if it were right, if any text would be.
    pub fn force_text(&mut self) {
        let next = self.after_internal(self.state, |_, pattern| pattern.admits(Kind::Text));
        self.go(next);
    }

    /// Takes a token, or goes on as if it had fitted.
    pub fn force(&mut self, token: &Token) {
        match token {
            _ if self.take(token) => {}
            Token::Start(name, _) => drop(self.force_start(name.name())),
            Token::End(_) => self.force_end(),
            _ => self.force_text(),
        }
    }

    /// Ends the open element as if its content were complete.
    pub fn force_end(&mut self) {
        let threads = self.frame().iter().map(|opening| opening.next).collect();
        let next = self.intern(threads);
        self.pop();
        self.go(next);
    }
}

//! From loose steps to moves: each `Open` is paired with every `Close` that a matched word leads to from it.

use super::{Action, Automaton, Step, Steps};
use crate::vpe::{Element, Guard, Node, Vpe};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

impl Automaton {
    /// Here an `Open` is never matched, a `Close` matches nothing before it, and every matched pair is an `Element`.
    pub fn moves(&mut self, state: Vpe) -> Steps {
        if let Some(moves) = self.caches.moves.get(&state) {
            return moves.clone();
        }
        let mut moves = self.steps(state);
        if moves.iter().any(|step| matches!(step.action, Action::Open(..))) {
            let mut out = Vec::new();
            for step in moves.iter() {
                let Action::Open(open, tied) = step.action else {
                    out.push(*step);
                    continue;
                };
                out.push(step.to(self.unclosed(step.next)));
                for end in self.reach(step.next).iter() {
                    for last in self.steps(*end).iter() {
                        if let Action::Close(close, also_tied) = last.action {
                            let mut content = self.between(step.next, *end);
                            if tied != also_tied {
                                // A body that had to be matched was not. No format has `eof` here, so it is refused.
                                let eof = self.token(Guard::EOF);
                                content = self.then(content, eof);
                            }
                            let action = Action::Element(Element { open, content, close, agree: tied && also_tied });
                            out.push(Step {
                                action,
                                next: last.next,
                                labels: [step.labels[0], last.labels[0]],
                                ..*step
                            });
                        }
                    }
                }
            }
            moves = self.finished(out);
        }
        self.caches.moves.insert(state, moves.clone());
        moves
    }

    pub(super) fn unclosed(&mut self, state: Vpe) -> Vpe {
        let is_already = matches!(self.node(state), Node::Unclosed(_)) || !self.is_loose(state);
        if is_already { state } else { self.intern(Node::Unclosed(state)) }
    }

    /// The matched words that lead from one state to another.
    pub fn between(&mut self, from: Vpe, to: Vpe) -> Vpe {
        let stays = |step: &Step| !matches!(step.action, Action::Close(..));
        match self.steps(from).iter().any(stays) {
            true => self.intern(Node::Between(from, to)),
            false if from == to => Vpe::EMPTY,
            false => Vpe::NEVER,
        }
    }

    pub(super) fn steps_between(&mut self, from: Vpe, to: Vpe, out: &mut Vec<Step>) {
        for step in self.moves(from).iter().filter(|step| !matches!(step.action, Action::Open(..) | Action::Close(..)))
        {
            out.push(step.to(self.between(step.next, to)));
        }
    }

    /// The states with a `Close` that matched words lead to from `start`.
    fn reach(&mut self, start: Vpe) -> Arc<[Vpe]> {
        if let Some(ends) = self.caches.reach.get(&start) {
            return ends.clone();
        } else if matches!(self.node(start), Node::Unclosed(_)) || !self.is_loose(start) {
            return Arc::default();
        }
        /// For a state just after an `Open`: where it has led so far, and the entries from which it was opened.
        #[derive(Default)]
        struct Entry {
            ends: Vec<Vpe>,
            outer: Vec<Vpe>,
        }
        let mut entries = FxHashMap::from_iter([(start, Entry::default())]);
        let (mut seen, mut pending) = (FxHashSet::default(), vec![(start, start)]);
        while let Some((entry, state)) = pending.pop() {
            if !seen.insert((entry, state)) || !self.spend(1) {
                continue;
            }
            let mut closes = false;
            for step in self.steps(state).iter() {
                match step.action {
                    Action::Close(..) => closes = true,
                    Action::Open(..) if matches!(self.node(step.next), Node::Unclosed(_)) => {}
                    Action::Open(..) => {
                        let ends = self.caches.reach.get(&step.next).map(|ends| ends.to_vec()).unwrap_or_else(|| {
                            pending.push((step.next, step.next));
                            let inner = entries.entry(step.next).or_default();
                            inner.outer.push(entry);
                            inner.ends.clone()
                        });
                        ends.into_iter().for_each(|end| self.after_closing(end, &[entry], &mut pending));
                    }
                    _ => pending.push((entry, step.next)),
                }
            }
            if closes {
                let own = entries.entry(entry).or_default();
                own.ends.push(state);
                self.after_closing(state, &own.outer, &mut pending);
            }
        }
        self.caches.reach.extend(entries.into_iter().map(|(state, entry)| (state, entry.ends.into())));
        self.caches.reach[&start].clone()
    }

    fn after_closing(&mut self, end: Vpe, entries: &[Vpe], pending: &mut Vec<(Vpe, Vpe)>) {
        for step in self.steps(end).iter().filter(|step| matches!(step.action, Action::Close(..))) {
            pending.extend(entries.iter().map(|entry| (*entry, step.next)));
        }
    }
}

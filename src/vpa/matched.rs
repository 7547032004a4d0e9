//! From loose steps to moves: each `Open` is paired with every `Close` that a matched word leads to from it.

use super::{Action, Automaton, Step, Steps};
use crate::vpe::{Element, Guard, Node, Vpe};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// Where the matched words from a state lead.
#[derive(Clone, Debug, Default)]
pub(super) struct Reach {
    /// The states with a `Close`.
    ends: Arc<[Vpe]>,
    /// On the way, a tied tag may be matched with one that is not. Tied tags around them can then be paired wrongly.
    breaks_ties: bool,
}

/// For a state just after an `Open`: where it has led so far, and the entries from which it was opened, tied or not.
#[derive(Default)]
struct Entry {
    ends: Vec<Vpe>,
    outer: Vec<(Vpe, bool)>,
}

/// The search for a [`Reach`].
#[derive(Default)]
struct Reaching {
    /// Each state with its entry.
    pending: Vec<(Vpe, Vpe)>,
    breaking: Vec<Vpe>,
}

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
                let reach = self.reach(step.next);
                for end in reach.ends.iter() {
                    for last in self.steps(*end).iter() {
                        if let Action::Close(close, also_tied) = last.action {
                            let mut content = self.between(step.next, *end);
                            if tied != also_tied {
                                // A body that had to be matched was not. No format has `eof` here, so it is refused.
                                let eof = self.token(Guard::EOF);
                                content = self.then(content, eof);
                            }
                            let agree = tied && also_tied && !reach.breaks_ties;
                            let action = Action::Element(Element { open, content, close, agree });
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

    fn reach(&mut self, start: Vpe) -> Reach {
        if let Some(reach) = self.caches.reach.get(&start) {
            return reach.clone();
        } else if matches!(self.node(start), Node::Unclosed(_)) || !self.is_loose(start) {
            return Reach::default();
        }
        let mut entries = FxHashMap::from_iter([(start, Entry::default())]);
        let (mut seen, mut search) = (FxHashSet::default(), Reaching::default());
        search.pending.push((start, start));
        while let Some((entry, state)) = search.pending.pop() {
            if !seen.insert((entry, state)) || !self.spend(1) {
                continue;
            }
            let mut closes = false;
            for step in self.steps(state).iter() {
                match step.action {
                    Action::Close(..) => closes = true,
                    Action::Open(..) if matches!(self.node(step.next), Node::Unclosed(_)) => {}
                    Action::Open(_, tied) => {
                        let ends = if let Some(known) = self.caches.reach.get(&step.next) {
                            search.breaking.extend(known.breaks_ties.then_some(entry));
                            known.ends.to_vec()
                        } else {
                            search.pending.push((step.next, step.next));
                            let inner = entries.entry(step.next).or_default();
                            inner.outer.push((entry, tied));
                            inner.ends.clone()
                        };
                        ends.into_iter().for_each(|end| self.after_closing(end, &[(entry, tied)], &mut search));
                    }
                    _ => search.pending.push((entry, step.next)),
                }
            }
            if closes {
                let own = entries.entry(entry).or_default();
                own.ends.push(state);
                self.after_closing(state, &own.outer, &mut search);
            }
        }
        let mut breaking = FxHashSet::default();
        while let Some(entry) = search.breaking.pop() {
            if breaking.insert(entry) {
                search.breaking.extend(entries[&entry].outer.iter().map(|outer| outer.0));
            }
        }
        for (state, entry) in entries {
            self.caches.reach.insert(state, Reach { ends: entry.ends.into(), breaks_ties: breaking.contains(&state) });
        }
        self.caches.reach[&start].clone()
    }

    fn after_closing(&mut self, end: Vpe, entries: &[(Vpe, bool)], search: &mut Reaching) {
        for step in self.steps(end).iter() {
            let Action::Close(_, also_tied) = step.action else { continue };
            search.pending.extend(entries.iter().map(|(entry, _)| (*entry, step.next)));
            search.breaking.extend(entries.iter().filter(|(_, tied)| *tied != also_tied).map(|(entry, _)| *entry));
        }
    }
}

//! Whether a state has a word: a least fixed point, explored shortest first and only until the question is settled.

use super::{Action, Automaton, Step, Steps};
use crate::vpe::{ENDLESS, Guard, Node, Vpe, deeper};
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

/// Why a state has a word. The states that it names were proved earlier.
#[derive(Clone, Debug)]
pub(super) enum Proof {
    Empty,
    Move(Step),
    /// A word of each part, that many times.
    Parts(Arc<[(Vpe, u64)]>),
}

impl Proof {
    fn premises(&self) -> Vec<Vpe> {
        match self {
            Proof::Empty => Vec::new(),
            Proof::Parts(parts) => parts.iter().map(|part| part.0).collect(),
            Proof::Move(step) => match step.action {
                Action::Element(element) => vec![element.content, step.next],
                Action::Call(callee) => vec![callee, step.next],
                _ => vec![step.next],
            },
        }
    }
}

impl Automaton {
    #[inline]
    pub fn is_inhabited(&mut self, state: Vpe) -> bool {
        self.nullable(state)
            || match self.caches.proofs.get(&state) {
                Some(proof) => proof.is_some(),
                None => self.prove(state),
            }
    }

    /// The moves that some word takes.
    pub fn live_moves(&mut self, state: Vpe) -> Steps {
        if let Some(moves) = self.caches.live.get(&state) {
            return moves.clone();
        }
        let moves = self.moves(state);
        let live: Vec<Step> = moves.iter().copied().filter(|step| self.is_live(step)).collect();
        let live = if live.len() == moves.len() { moves } else { live.into() };
        self.caches.live.insert(state, live.clone());
        live
    }

    pub fn is_live(&mut self, step: &Step) -> bool {
        self.is_inhabited(step.next)
            && match step.action {
                Action::Element(it) if it.agree && self.agreeing(it).open == Guard::NONE => false,
                Action::Element(element) => self.is_inhabited(element.content),
                Action::Call(callee) => self.is_inhabited(callee),
                _ => true,
            }
    }

    /// The tokens that its words start with, with any attributes.
    pub fn firsts(&mut self, state: Vpe) -> Guard {
        if let Some(guard) = self.caches.firsts.get(&state) {
            return *guard;
        }
        let mut guards: Vec<Guard> = self.live_moves(state).iter().map(Step::guard).collect();
        for guard in &mut guards {
            *guard = if self.meets(*guard, Guard::START) { self.outline(*guard) } else { *guard };
        }
        let firsts = guards.into_iter().fold(Guard::NONE, |all, guard| self.or(all, guard));
        self.caches.firsts.insert(state, firsts);
        firsts
    }

    fn prove(&mut self, root: Vpe) -> bool {
        // A proof that waits for this many premises, and the proofs that wait for each state.
        let mut proofs: Vec<(Vpe, Proof, usize)> = Vec::new();
        let mut waiting: FxHashMap<Vpe, Vec<usize>> = FxHashMap::from_iter([(root, Vec::new())]);
        let mut unexplored = BinaryHeap::from([(Reverse(0), root)]);
        while let Some((_, state)) = unexplored.pop().filter(|_| self.spend(1)) {
            let mut ready = Vec::new();
            for proof in self.candidates(state) {
                let mut premises = proof.premises();
                if premises
                    .iter()
                    .any(|it| matches!(self.caches.proofs.get(it), Some(None)) || self.length(*it) == ENDLESS)
                {
                    continue;
                }
                premises.retain(|premise| !self.caches.proofs.contains_key(premise) && !self.nullable(*premise));
                for premise in &premises {
                    let waiters = waiting.entry(*premise).or_insert_with(|| {
                        unexplored.push((Reverse(self.types.length(*premise)), *premise));
                        Vec::new()
                    });
                    waiters.push(proofs.len());
                }
                proofs.push((state, proof, premises.len()));
                if premises.is_empty() {
                    ready.push(proofs.len() - 1);
                    break;
                }
            }
            while let Some(index) = ready.pop() {
                let (state, proof, _) = proofs[index].clone();
                if self.caches.proofs.contains_key(&state) {
                    continue;
                }
                self.caches.proofs.insert(state, Some(proof));
                for waiter in std::mem::take(waiting.entry(state).or_default()) {
                    proofs[waiter].2 -= 1;
                    ready.extend((proofs[waiter].2 == 0).then_some(waiter));
                }
            }
            if self.caches.proofs.contains_key(&root) {
                return true;
            }
        }
        waiting.into_keys().for_each(|state| _ = self.caches.proofs.entry(state).or_insert(None));
        false
    }

    fn candidates(&mut self, state: Vpe) -> Vec<Proof> {
        if self.nullable(state) {
            return vec![Proof::Empty];
        } else if let Node::Sequence(first, second) = *self.node(state) {
            return vec![Proof::Parts([(first, 1), (second, 1)].into())];
        } else if let Some((head, rest)) = self.head(state).filter(|(head, _)| *head != state) {
            return vec![Proof::Parts([(head, 1), (rest, 1)].into())];
        }
        let (rules, body) = match *self.node(state) {
            Node::Within(rules, body) => (Some(crate::vpe::Rules { after_text: false, ..rules }), body),
            _ => (None, state),
        };
        if let (Some(rules), &Node::Sequence(first, second)) = (rules, self.node(body))
            && let Node::Element(_) = self.node(first)
        {
            return vec![Proof::Parts([first, second].map(|part| (self.under(rules, part), 1)).into())];
        }
        let mut parts = Vec::new();
        let mut proofs = Vec::new();
        if self.required_elements(body, 1, &mut parts) && parts != [(body, 1)] {
            parts.iter_mut().for_each(|part| part.0 = rules.map_or(part.0, |rules| self.under(rules, part.0)));
            let is_proved = parts.iter().all(|part| matches!(self.caches.proofs.get(&part.0), Some(Some(_))));
            proofs.push(Proof::Parts(parts.into()));
            if is_proved {
                return proofs;
            }
        }
        let mut moves = self.moves(state).to_vec();
        moves.retain(
            |step| !matches!(step.action, Action::Element(it) if it.agree && self.agreeing(it).open == Guard::NONE),
        );
        moves.sort_by_cached_key(|step| self.length(step.next).saturating_add(self.step_length(step)));
        proofs.extend(moves.into_iter().map(Proof::Move));
        proofs
    }

    /// A lower bound on the tokens that a move takes.
    pub fn step_length(&mut self, step: &Step) -> u64 {
        match step.action {
            Action::Element(element) => self.length(element.content).saturating_add(2),
            Action::Call(_) => 0,
            _ => 1,
        }
    }

    /// The elements of a shortest word, if it has nothing else. This spares unfolding counts and interleavings.
    fn required_elements(&mut self, state: Vpe, times: u64, parts: &mut Vec<(Vpe, u64)>) -> bool {
        if self.nullable(state) {
            return true;
        }
        deeper(|| match self.node(state).clone() {
            Node::Element(_) => {
                parts.push((state, times));
                self.spend(1)
            }
            Node::Repeat(body, min, _) => {
                parts.push((body, times.saturating_mul(min.into())));
                self.required_elements(body, 1, &mut Vec::new())
            }
            Node::Union(options) => match options.iter().min_by_key(|option| self.length(**option)) {
                Some(shortest) => self.required_elements(*shortest, times, parts),
                None => false,
            },
            Node::Sequence(..) | Node::Interleave(_) | Node::Named(_) => {
                self.children(state).into_iter().all(|child| self.required_elements(child, times, parts))
            }
            _ => false,
        })
    }
}

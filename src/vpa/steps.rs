//! Loose steps: Antimirov's partial derivatives. Counts and interleavings unfold only as far as they are followed.

use super::{Action, Automaton, Step, Steps};
use crate::vpe::{Element, Guard, Node, Vpe, deeper};

impl Automaton {
    pub fn steps(&mut self, state: Vpe) -> Steps {
        if let Some(steps) = self.caches.steps.get(&state) {
            return steps.clone();
        }
        let mut steps = Vec::new();
        if !self.is_exhausted() {
            deeper(|| self.derive(state, &mut steps));
        }
        let steps = self.finished(steps);
        self.caches.steps.insert(state, steps.clone());
        steps
    }

    pub(super) fn finished(&mut self, mut steps: Vec<Step>) -> Steps {
        steps.retain(|step| {
            step.next != Vpe::NEVER
                && match step.action {
                    Action::Element(it) => {
                        it.open != Guard::NONE && it.close != Guard::NONE && it.content != Vpe::NEVER
                    }
                    Action::Call(callee) => callee != Vpe::NEVER,
                    _ => step.guard() != Guard::NONE,
                }
        });
        steps.sort_unstable();
        steps.dedup_by_key(|step| (step.action, step.next, step.labels));
        let made = std::mem::take(&mut self.unpaid);
        self.spend(steps.len() + 1 + made);
        steps.into()
    }

    fn followed(&mut self, first: Vpe, rest: Vpe, out: &mut Vec<Step>) {
        for step in self.steps(first).iter() {
            out.push(step.to(self.then(step.next, rest)));
        }
    }

    fn derive(&mut self, state: Vpe, out: &mut Vec<Step>) {
        let leaf = |action| Step { action, next: Vpe::EMPTY, labels: [0; 2], origin: state };
        match self.node(state).clone() {
            Node::Never | Node::Empty => {}
            Node::Token(guard) => {
                out.push(leaf(Action::Internal(self.and(guard, Guard::INTERNAL))));
                out.push(leaf(Action::Open(self.and(guard, Guard::START), false)));
                out.push(leaf(Action::Close(self.and(guard, Guard::END), false)));
            }
            Node::Element(element) => out.push(leaf(Action::Element(element))),
            Node::Sequence(first, second) => {
                self.followed(first, second, out);
                if self.nullable(first) {
                    out.extend(self.steps(second).iter());
                }
            }
            Node::Union(parts) => {
                for &part in parts.iter() {
                    match *self.node(part) {
                        Node::Element(element) => out.push(Step { origin: part, ..leaf(Action::Element(element)) }),
                        _ => out.extend(self.steps(part).iter()),
                    }
                }
            }
            Node::Repeat(body, min, max) => {
                let min = if self.nullable(body) { 0 } else { min.saturating_sub(1) };
                let rest = self.repeat(body, min, max.map(|max| max - 1));
                self.followed(body, rest, out);
            }
            Node::Interleave(parts) => {
                for (index, part) in parts.iter().enumerate() {
                    if !self.spend(parts.len() / 8) {
                        return;
                    }
                    for step in self.steps(*part).iter() {
                        let others = parts[..index].iter().chain(&parts[index + 1..]).copied();
                        out.push(step.to(self.interleave(others.chain([step.next]))));
                    }
                }
            }
            Node::Overlap(first, second) => self.overlapped(first, second, out),
            Node::Named(_) => {
                let body = self.body(state);
                out.extend(self.steps(body).iter());
            }
            Node::State(_) => out.extend(self.given.get(&state).into_iter().flat_map(|steps| steps.iter())),
            Node::Both(kept, removed) => self.product(&kept, &removed, out),
            Node::Between(from, to) => self.steps_between(from, to, out),
            Node::Unclosed(body) => {
                for step in self.moves(body).iter().filter(|step| !matches!(step.action, Action::Close(..))) {
                    out.push(step.to(self.unclosed(step.next)));
                }
            }
            Node::Within(rules, body) => self.steps_within(rules, body, out),
            Node::Merged(body, after) => self.steps_merged(body, after, out),
        }
    }

    /// The shared token takes one step, with both guards and whichever stack action is not loose.
    fn overlapped(&mut self, first: Vpe, second: Vpe, out: &mut Vec<Step>) {
        for last in self.steps(first).iter() {
            out.push(last.to(self.overlap(last.next, second)));
            if !self.nullable(last.next) {
                continue;
            }
            for step in self.steps(second).iter() {
                let action = match (last.action, step.action) {
                    (Action::Internal(left), Action::Internal(right)) => Action::Internal(self.and(left, right)),
                    (Action::Open(left, _), Action::Open(right, _)) => Action::Open(self.and(left, right), false),
                    (Action::Close(left, _), Action::Close(right, _)) => Action::Close(self.and(left, right), false),
                    (Action::Open(left, _), Action::Element(right)) => {
                        Action::Element(Element { open: self.and(left, right.open), ..right })
                    }
                    (Action::Element(left), Action::Close(right, _)) => {
                        Action::Element(Element { close: self.and(left.close, right), ..left })
                    }
                    _ => continue,
                };
                out.push(Step { action, ..*step });
            }
        }
    }
}

//! What a format does to a set of words: it lacks some, and it joins adjacent texts.

use super::{Action, Automaton, Step};
use crate::alphabet::{Format, Pattern};
use crate::vpe::{After, Element, Guard, Level, Node, Rules, Vpe};
use rustc_hash::FxHashMap;

impl Automaton {
    pub(super) fn steps_within(&mut self, rules: Rules, body: Vpe, out: &mut Vec<Step>) {
        let Rules { format, level, after_text } = rules;
        let (is_piece, is_free) = (matches!(level, Level::Piece | Level::Nested), format == Format::Tokens);
        let is_xml = format.holds_elements();
        let at = |level| Rules { format, level, after_text: false };
        let nested = if level == Level::Piece && !is_free { Level::Nested } else { level };
        for step in self.moves(body).iter() {
            let mut push = |this: &mut Self, action, rules| {
                out.push(Step { action, next: this.under(rules, step.next), ..*step });
            };
            match step.action {
                Action::Internal(guard) => {
                    let text = self.and(guard, Guard::TEXT);
                    if text != Guard::NONE && !after_text && !(is_xml && level == Level::Whole) {
                        let is_text = |this: &mut Self, step: &Step| this.meets(step.guard(), Guard::TEXT);
                        let after_text =
                            format.merges_texts() && self.moves(step.next).iter().any(|it| is_text(self, it));
                        let level = if is_xml { nested } else { level };
                        push(self, Action::Internal(text), Rules { format, level, after_text });
                    }
                    if !format.merges_texts() {
                        let symbol = self.and(guard, Guard::SYMBOL);
                        push(self, Action::Internal(symbol), rules);
                    }
                    if level == Level::Piece && self.meets(guard, Guard::EOF) && self.nullable(step.next) {
                        out.push(Step { action: Action::Internal(Guard::EOF), next: Vpe::EMPTY, ..*step });
                    }
                }
                _ if format == Format::Text => {}
                Action::Element(mut element) => {
                    element.content = self.within(format, Level::Content, element.content);
                    if !is_free {
                        element = self.agreeing(element);
                    }
                    push(self, Action::Element(element), at(level));
                }
                Action::Open(guard, _) if is_free || is_piece => {
                    let next = self.under(at(nested), step.next);
                    out.push(Step { action: Action::Open(guard, false), next: self.unclosed(next), ..*step });
                }
                Action::Close(guard, _) if is_piece => push(self, Action::Close(guard, false), at(Level::Piece)),
                Action::Close(guard, _) if is_free => push(self, Action::Close(guard, false), rules),
                Action::Open(..) | Action::Close(..) => {}
                Action::Call(_) => unreachable!("calls stand only on the left of an inclusion"),
            }
        }
    }

    /// The words of an element whose tags have the same name.
    pub fn agreeing(&mut self, element: Element) -> Element {
        let ends = self.ends_for(element.open);
        if ends == element.close {
            return Element { agree: true, ..element };
        }
        let starts = self.starts_for(element.close);
        Element { open: self.and(element.open, starts), close: self.and(element.close, ends), agree: true, ..element }
    }

    /// The words of a state that has no calls, as they are read back after adjacent texts have been joined.
    pub fn merged(&mut self, state: Vpe) -> Vpe {
        self.merged_after(state, After::Other)
    }

    fn merged_after(&mut self, state: Vpe, after: After) -> Vpe {
        match self.node(state) {
            Node::Never | Node::Empty => state,
            Node::Within(rules, _) if rules.format.merges_texts() && after == After::Other => state,
            _ => self.intern(Node::Merged(state, after)),
        }
    }

    /// A superset of the texts in `first` joined to those in `second`; exact for a few literals.
    pub(super) fn joined(&mut self, first: Guard, second: Guard) -> Guard {
        if first == Guard::NONE {
            return second;
        }
        let texts = self.pattern(first).texts.concat(&self.pattern(second).texts);
        self.guard(&Pattern::text(&texts))
    }

    pub(super) fn steps_merged(&mut self, body: Vpe, after: After, out: &mut Vec<Step>) {
        for step in self.moves(body).iter() {
            let action = match step.action {
                Action::Internal(guard) => Action::Internal(self.minus(guard, Guard::TEXT)),
                Action::Element(it) => Action::Element(Element { content: self.merged(it.content), ..it }),
                other => other,
            };
            let next = self.merged(step.next);
            out.push(Step {
                action,
                next: if let Action::Open(..) = action { self.unclosed(next) } else { next },
                ..*step
            });
        }
        let mut runs: FxHashMap<Vpe, Vec<Guard>> = FxHashMap::default();
        let mut pending = if after == After::Text { Vec::new() } else { vec![(body, Guard::NONE)] };
        while let Some((state, before)) = pending.pop().filter(|_| self.spend(1)) {
            for step in self.moves(state).iter() {
                let text = self.and(step.guard(), Guard::TEXT);
                let known = runs.entry(step.next).or_default();
                if text == Guard::NONE || known.contains(&Guard::TEXT) {
                    continue;
                }
                let run = if known.len() < 16 { self.joined(before, text) } else { Guard::TEXT };
                if !known.contains(&run) {
                    known.push(run);
                    pending.push((step.next, run));
                    out.push(Step {
                        action: Action::Internal(run),
                        next: self.merged_after(step.next, After::Text),
                        ..*step
                    });
                }
            }
        }
    }
}

//! Going into an element and out again. What the bigger side does there is worked out once for each of its sets.

use super::{Caller, Edge, Exit, Kind, Search, is_subset};
use crate::vpa::{Action, TagNames, Thread};
use crate::vpe::{Element, Guard, Node, Vpe};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::rc::Rc;

/// A content that has been searched against this many sets is next searched against all that it could meet.
const CONTEXTS: usize = 3;

/// What a side does with one class of start tags.
struct Entry {
    open: Guard,
    /// Its elements that admit them, each with the thread that follows it.
    rivals: Vec<(Element, Thread)>,
    /// The side of their contents.
    inside: usize,
    /// The side of every content that such a tag could have, once that is needed.
    widest: Option<usize>,
}

/// A class of end tags, whether they must differ from the start tag in name, and the side after them.
type Return = (Guard, TagNames, usize);

#[derive(Default)]
pub(super) struct Elements {
    entries: Vec<Entry>,
    /// By side and start tags, with the datatypes that were let through.
    entered: FxHashMap<(usize, Guard), (Range<usize>, Vec<String>)>,
    /// By entry, side of finished contents, end tags and agreement.
    returns: FxHashMap<(usize, usize, Guard, bool), Rc<[Return]>>,
    finished: FxHashMap<usize, usize>,
    /// By expression: whether it is a content that has just ended. All `false` between uses.
    ended: Vec<bool>,
    contexts: FxHashMap<Vpe, usize>,
    /// Every element of the bigger side, once a context has had to be widened.
    all: Option<Vec<Element>>,
    widened: FxHashMap<Guard, usize>,
}

impl Search<'_> {
    pub(super) fn open(&mut self, mut edge: Edge, element: Element, side: usize) {
        if let Some(after) = self.after_twin(element, side) {
            return self.advance(edge, after);
        }
        let content = self.question.loosening.map_or(element.content, |it| it.widened(self.automaton, element.content));
        let key = (side, element.open);
        if !self.elements.entered.contains_key(&key) {
            let entries = self.enter(key);
            self.elements.entered.insert(key, entries);
        }
        let (entries, datatypes) = &self.elements.entered[&key];
        self.lenience.defer(edge.step.labels[0], datatypes);
        for entry in entries.clone() {
            self.automaton.spend(1);
            let side = self.context(content, entry);
            let procedure = self.procedure(Kind::Content, content, side);
            edge.step.action = Action::Element(Element { open: self.elements.entries[entry].open, ..element });
            self.wait(procedure, Caller::Element(edge, entry));
        }
    }

    fn enter(&mut self, (side, whole): (usize, Guard)) -> (Range<usize>, Vec<String>) {
        let mut openings = self.automaton.openings_meeting(&self.sides[side].0, whole);
        openings.retain(|opening| opening.element.is_some());
        let mut guards: Vec<Guard> = openings.iter().map(|opening| opening.guard).collect();
        let relaxable = guards.iter_mut().filter(|_| self.question.lenient);
        let datatypes = self.lenience.relax(self.automaton, whole, relaxable);
        let first = self.elements.entries.len();
        for (open, holding) in self.automaton.parts(whole, &guards) {
            let mut rivals: Vec<_> =
                holding.into_iter().filter_map(|at| Some((openings[at].element?, openings[at].next))).collect();
            let mut contents: Vec<Vpe> = rivals.iter().map(|rival| rival.0.content).collect();
            contents.sort_unstable();
            contents.dedup();
            // With several contents, different rounds could accept a word by different ones.
            if let (Some(loosening), [only]) = (self.question.loosening, &mut contents[..]) {
                *only = loosening.projected(self.automaton, *only);
                rivals.iter_mut().for_each(|rival| rival.0.content = *only);
            }
            let inside = self.side(Rc::from_iter(contents.into_iter().map(Thread::inside)), Guard::NONE);
            self.elements.entries.push(Entry { open, rivals, inside, widest: None });
        }
        (first..self.elements.entries.len(), datatypes)
    }

    /// The set to search a content against. Adding contents changes no answer for the others, and lets callers share.
    fn context(&mut self, content: Vpe, entry: usize) -> usize {
        let Entry { open, inside, widest, .. } = self.elements.entries[entry];
        // A checked call has to see when the contents that count have all refused a word.
        let is_needed = self.sides[inside].0.is_empty() || !self.question.checked.is_empty();
        if is_needed || self.procedures.contains_key(&(Kind::Content, content, inside)) {
            return inside;
        }
        let count = self.elements.contexts.entry(content).or_default();
        *count += 1;
        // With many rivals, several searches cost more than one wide one.
        if *count <= CONTEXTS && self.sides[inside].0.len() <= CONTEXTS {
            return inside;
        } else if let Some(widest) = widest {
            return widest;
        }
        if !self.elements.widened.contains_key(&open) {
            let all = self.contents_after(open);
            let all = self.side(all, Guard::NONE);
            self.elements.widened.insert(open, all);
        }
        let all = self.elements.widened[&open];
        let widest = if is_subset(&self.sides[inside].0, &self.sides[all].0) { all } else { inside };
        *self.elements.entries[entry].widest.insert(widest)
    }

    fn contents_after(&mut self, open: Guard) -> Vec<Thread> {
        let automaton = &mut *self.automaton;
        let elements = self.elements.all.get_or_insert_with(|| {
            let bigger = self.question.bigger;
            let format = if let Node::Within(rules, _) = automaton.node(bigger) { Some(rules.format) } else { None };
            let reachable = automaton.reachable(bigger, |_| true);
            let element = |vpe| {
                let Node::Element(mut element) = *automaton.node(vpe) else { return None };
                let within = |format| automaton.within(format, crate::vpe::Level::Content, element.content);
                element.content = format.map_or(element.content, within);
                Some(element)
            };
            reachable.into_iter().filter_map(element).collect()
        });
        let meeting = elements.iter().filter(|element| automaton.meets(element.open, open));
        let mut all: Vec<Thread> = meeting.map(|element| Thread::inside(element.content)).collect();
        all.sort_unstable();
        all.dedup();
        all
    }

    /// The side of the contents that can end at a side.
    pub(super) fn finished(&mut self, side: usize) -> usize {
        if let Some(&known) = self.elements.finished.get(&side) {
            return known;
        }
        let ended = self.automaton.finished_contents(&self.sides[side].0);
        let ended = self.side(Vec::from_iter(ended.into_iter().map(Thread::inside)), Guard::NONE);
        self.elements.finished.insert(side, ended);
        ended
    }

    pub(super) fn resume(&mut self, caller: &Caller, exit: &Exit) {
        self.automaton.spend(1);
        let (Caller::Call(edge) | Caller::Element(edge, _) | Caller::Choice(edge, _)) = *caller;
        let mut edge = Edge { inner: Some((exit.item, exit.text)), ..edge };
        let (entry, element) = match (*caller, edge.step.action) {
            (Caller::Element(_, entry), Action::Element(element)) => (entry, element),
            (Caller::Choice(_, side), _) => {
                let after = self.after_choice(side, exit.side);
                return self.advance(edge, after);
            }
            _ => return self.after_call(edge, exit.side),
        };
        let key = (entry, exit.side, element.close, element.agree);
        let returns = self.elements.returns.get(&key).cloned().unwrap_or_else(|| {
            let returns = self.leave(entry, exit.side, element);
            self.elements.returns.insert(key, returns.clone());
            returns
        });
        for &(close, names, side) in returns.iter() {
            (edge.names, edge.step.action) = (names, Action::Element(Element { close, ..element }));
            self.advance(edge, side);
        }
    }

    fn leave(&mut self, entry: usize, ended: usize, element: Element) -> Rc<[Return]> {
        let Elements { entries, ended: marks, .. } = &mut self.elements;
        marks.resize(self.automaton.size(), false);
        self.sides[ended].0.iter().for_each(|thread| marks[thread.state.index()] = true);
        let rivals =
            Vec::from_iter(entries[entry].rivals.iter().copied().filter(|rival| marks[rival.0.content.index()]));
        self.sides[ended].0.iter().for_each(|thread| marks[thread.state.index()] = false);
        let own_ends = self.automaton.ends_for(element.open);
        let whole = if element.agree { self.automaton.and(element.close, own_ends) } else { element.close };
        let parts = self.automaton.parts(whole, &Vec::from_iter(rivals.iter().map(|rival| rival.0.close)));
        let after = |(close, holding): (Guard, Vec<usize>)| {
            let is_one_name = close == own_ends && self.automaton.start_name(element.open).is_some();
            let holding = holding.into_iter().map(|index| rivals[index]);
            let differs = !element.agree && !is_one_name && holding.clone().any(|rival| rival.0.agree);
            let threads = holding.filter(|rival| !(differs && rival.0.agree)).map(|rival| rival.1).collect();
            let threads = self.automaton.normalised(threads);
            (close, if differs { TagNames::Different } else { TagNames::Alike }, self.side(threads, Guard::NONE))
        };
        parts.into_iter().map(after).collect()
    }
}

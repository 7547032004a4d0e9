//! The search for a word of the smaller side that leaves the bigger side with no accepting thread.

mod choices;
mod elements;
mod twins;

use super::lenient::Lenience;
use super::{Extent, Question};
use crate::vpa::{Action, Automaton, Opening, Step, TagNames, Thread};
use crate::vpe::{Guard, Vpe};
use choices::Shared;
use elements::Elements;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hash::BuildHasher;
use std::rc::Rc;

/// The bigger side's threads, and the joined text that it has yet to see.
type Side = (Rc<[Thread]>, Guard);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Kind {
    Whole,
    Content,
    Call,
}

#[derive(Default)]
struct Procedure {
    callers: Vec<Caller>,
    exits: Vec<Exit>,
}

#[derive(Clone)]
struct Exit {
    item: usize,
    side: usize,
    /// The joined text that ends a content.
    text: Guard,
}

#[derive(Clone, Copy)]
enum Caller {
    Call(Edge),
    /// With the entry that it came through.
    Element(Edge, usize),
    /// With the side that it came from.
    Choice(Edge, usize),
}

/// How an item follows from an earlier one.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub from: usize,
    /// The joined text that this step ends.
    pub text: Guard,
    /// With its guards narrowed.
    pub step: Step,
    /// The item that ends the content or call, and the joined text there. With none, any word will do.
    pub inner: Option<(usize, Guard)>,
    pub names: TagNames,
}

pub(super) struct Item {
    procedure: usize,
    pub state: Vpe,
    side: usize,
    cost: u64,
    pub edge: Option<Edge>,
}

/// Which items are followed first.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Order {
    /// Those with the fewest rivals, which cover the most others. It finds an answer soonest.
    Quickest,
    /// Those with the shortest words, so that the first counterexample is a shortest.
    Cheapest,
}

pub(super) struct Search<'a> {
    pub automaton: &'a mut Automaton,
    pub question: Question<'a>,
    order: Order,
    sides: IndexSet<Side, FxBuildHasher>,
    procedures: IndexMap<(Kind, Vpe, usize), Procedure, FxBuildHasher>,
    pub items: Vec<Item>,
    queue: BinaryHeap<(Reverse<u64>, isize)>,
    /// The least sets with which each state of each procedure has been followed.
    antichains: FxHashMap<(usize, Vpe), Vec<usize>>,
    /// By side: a bit for the hash of each thread, which tells most pairs of sets apart at once.
    sketches: Vec<[u64; 4]>,
    elements: Elements,
    shared: Shared,
    rivals: twins::Rivals,
    pub lenience: Lenience,
}

fn is_subset(small: &[Thread], big: &[Thread]) -> bool {
    let mut big = big.iter();
    small.len() <= big.len() && small.iter().all(|thread| big.find(|other| *other >= thread) == Some(thread))
}

impl<'a> Search<'a> {
    pub fn new(automaton: &'a mut Automaton, question: Question<'a>, order: Order) -> Self {
        Search {
            automaton,
            question,
            order,
            sides: IndexSet::default(),
            procedures: IndexMap::default(),
            items: Vec::new(),
            queue: BinaryHeap::new(),
            antichains: FxHashMap::default(),
            sketches: Vec::new(),
            elements: Elements::default(),
            shared: Shared::default(),
            rivals: twins::Rivals::default(),
            lenience: Lenience::default(),
        }
    }

    /// An item from which a counterexample can end, with its last joined text.
    pub fn run(&mut self) -> Option<(usize, Guard)> {
        let side = self.side(vec![Thread::outermost(self.question.bigger)], Guard::NONE);
        self.procedure(Kind::Whole, self.question.smaller, side);
        while let Some((_, index)) = self.queue.pop().filter(|_| self.automaton.spend(1)) {
            let index = index.unsigned_abs();
            let Item { procedure, state, side, .. } = self.items[index];
            if self.is_covered(procedure, state, side) {
                continue;
            }
            let mut chain = self.antichains.remove(&(procedure, state)).unwrap_or_default();
            chain.retain(|other| !self.covers(side, *other));
            chain.push(side);
            self.antichains.insert((procedure, state), chain);
            if let Some(text) = self.follow(index) {
                return Some((index, text));
            }
        }
        None
    }

    fn side(&mut self, threads: impl Into<Rc<[Thread]>>, text: Guard) -> usize {
        let (side, is_new) = self.sides.insert_full((threads.into(), text));
        if is_new {
            let sketch = self.sketches.push_mut([0; 4]);
            for hash in self.sides[side].0.iter().map(|thread| FxBuildHasher.hash_one(thread) as usize) {
                sketch[hash / 64 % 4] |= 1 << (hash % 64);
            }
        }
        side
    }

    fn covers(&self, small: usize, big: usize) -> bool {
        let may_cover = || self.sketches[small].iter().zip(&self.sketches[big]).all(|(small, big)| small & !big == 0);
        let does = |left: &Side, right: &Side| left.1 == right.1 && is_subset(&left.0, &right.0);
        // A checked call may stop a word with the smaller set, and let it go on to escape the larger.
        small == big || self.question.checked.is_empty() && may_cover() && does(&self.sides[small], &self.sides[big])
    }

    fn is_covered(&mut self, procedure: usize, state: Vpe, side: usize) -> bool {
        let Some(chain) = self.antichains.get(&(procedure, state)) else { return false };
        self.automaton.spend(chain.len() / 8);
        chain.iter().any(|other| self.covers(*other, side))
    }

    fn procedure(&mut self, kind: Kind, state: Vpe, side: usize) -> usize {
        let (index, is_new) = (self.procedures.len(), !self.procedures.contains_key(&(kind, state, side)));
        if is_new {
            self.procedures.insert((kind, state, side), Procedure::default());
            self.push(Item { procedure: index, state, side, cost: 0, edge: None });
        }
        self.procedures.get_index_of(&(kind, state, side)).unwrap_or(index)
    }

    fn push(&mut self, item: Item) {
        if !self.is_covered(item.procedure, item.state, item.side) {
            let index = self.items.len() as isize;
            let rank = if self.order == Order::Cheapest { item.cost } else { self.sides[item.side].0.len() as u64 };
            self.queue.push((Reverse(rank), -index));
            self.items.push(item);
        }
    }

    fn advance(&mut self, edge: Edge, side: usize) {
        let weight = |label: u32| self.question.weights.get(label as usize).copied().unwrap_or(0);
        let own = match edge.step.action {
            Action::Element(_) => 2u64.saturating_add(weight(edge.step.labels[1])),
            Action::Call(_) => 0,
            _ => 1,
        };
        let inner = match (edge.inner, edge.step.action) {
            (Some((item, _)), _) => self.items[item].cost,
            (None, Action::Element(element)) if self.order == Order::Cheapest => self.automaton.length(element.content),
            (None, _) => 0,
        };
        let from = &self.items[edge.from];
        let cost = [own, inner, weight(edge.step.labels[0])].into_iter().fold(from.cost, u64::saturating_add);
        self.push(Item { procedure: from.procedure, state: edge.step.next, side, cost, edge: Some(edge) });
    }

    /// The side after each class of the joined text, if there is one.
    fn flushed(&mut self, side: usize, label: u32) -> Vec<(Guard, usize)> {
        let (threads, text) = self.sides[side].clone();
        if text == Guard::NONE {
            return vec![(text, side)];
        }
        let options = self.automaton.internals(&threads);
        self.outcomes(text, options, label)
            .into_iter()
            .map(|(text, threads)| (text, self.side(threads, Guard::NONE)))
            .collect()
    }

    fn outcomes(&mut self, whole: Guard, mut options: Vec<(Guard, Thread)>, label: u32) -> Vec<(Guard, Vec<Thread>)> {
        if self.question.lenient {
            let datatypes = self.lenience.relax(self.automaton, whole, options.iter_mut().map(|option| &mut option.0));
            self.lenience.defer(label, &datatypes);
        }
        self.automaton.outcomes(whole, &options)
    }

    /// The label of the last text that led to an item.
    fn text_label(&self, mut index: usize) -> u32 {
        while let Some(edge) = self.items[index].edge.filter(|_| self.question.lenient) {
            match edge.step.action {
                Action::Call(_) => index = edge.from,
                _ => return edge.step.labels[0],
            }
        }
        0
    }

    /// Every thread is live, so any will do for the start of a word.
    fn accepts(&mut self, side: usize) -> bool {
        match self.question.extent {
            Extent::Whole => self.automaton.accepts(&self.sides[side].0),
            Extent::Start => !self.sides[side].0.is_empty(),
        }
    }

    fn follow(&mut self, index: usize) -> Option<Guard> {
        let Item { procedure, state, side, .. } = self.items[index];
        let (kind, start, entry) = *self.procedures.get_index(procedure)?.0;
        let (threads, pending) = self.sides[side].clone();
        if self.order == Order::Quickest && kind != Kind::Call {
            // Where the rest of the word cannot matter, any will do.
            let twin = threads.iter().find(|thread| thread.state == state && pending == Guard::NONE);
            if threads.is_empty() || twin.is_some() && self.sides[entry].0.len() == 1 {
                if !self.automaton.is_inhabited(state) {
                    return None;
                } else if kind == Kind::Whole {
                    return threads.is_empty().then_some(pending);
                }
                let side = self.side(Vec::from_iter(twin.map(|twin| Thread::inside(twin.origin))), Guard::NONE);
                self.exit(procedure, Exit { item: index, side, text: pending });
                return None;
            }
        }
        let flushed = self.flushed(side, if pending == Guard::NONE { 0 } else { self.text_label(index) });
        if self.automaton.nullable(state) {
            for (text, after) in &flushed {
                match kind {
                    Kind::Whole if !self.accepts(*after) => return Some(*text),
                    Kind::Whole => {}
                    Kind::Call => self.exit(procedure, Exit { item: index, side, text: Guard::NONE }),
                    Kind::Content => {
                        let side = self.finished(*after);
                        self.exit(procedure, Exit { item: index, side, text: *text });
                    }
                }
            }
        }
        if let Some((head, rest)) = self.automaton.head(state).filter(|(head, _)| (kind, start) != (Kind::Call, *head))
        {
            let step = Step::new(Action::Call(head), rest, 0);
            for (text, after) in flushed {
                self.call(Edge { from: index, text, step, inner: None, names: TagNames::Alike }, head, after);
            }
            return None;
        }
        for step in self.automaton.moves(state).iter() {
            let mut edge = Edge { from: index, text: Guard::NONE, step: *step, inner: None, names: TagNames::Alike };
            match step.action {
                Action::Call(callee) if callee != Vpe::EMPTY && self.is_wide_choice(callee) => {
                    flushed.iter().for_each(|(text, after)| self.choose(Edge { text: *text, ..edge }, callee, *after));
                }
                Action::Call(callee) => self.call(edge, callee, side),
                Action::Open(..) | Action::Close(..) if kind != Kind::Whole || !self.automaton.is_live(step) => {}
                _ => {
                    if let (Action::Internal(guard), true) = (step.action, self.question.merges_texts) {
                        self.join(edge, guard, side);
                        edge.step.action = Action::Internal(self.automaton.minus(guard, Guard::TEXT));
                    }
                    flushed.iter().for_each(|(text, after)| self.take(Edge { text: *text, ..edge }, *after));
                }
            }
        }
        None
    }

    fn join(&mut self, mut edge: Edge, guard: Guard, side: usize) {
        let text = self.automaton.and(guard, Guard::TEXT);
        if text == Guard::NONE {
            return;
        }
        let (threads, pending) = self.sides[side].clone();
        let options = self.automaton.internals(&threads);
        let is_blind = |it: &(Guard, Thread)| it.0 == Guard::TEXT || !self.automaton.meets(it.0, Guard::TEXT);
        // A state that has been reached with many texts is taken to be reached with all, so that loops end.
        let key = (self.items[edge.from].procedure, edge.step.next);
        let is_crowded = self.antichains.get(&key).is_some_and(|chain| chain.len() > 128);
        let joined = match options.iter().all(is_blind) || is_crowded {
            true => Guard::TEXT,
            false => self.automaton.joined(pending, text),
        };
        edge.step.action = Action::Internal(text);
        let side = self.side(threads, joined);
        self.advance(edge, side);
    }

    fn take(&mut self, mut edge: Edge, side: usize) {
        let threads = &self.sides[side].0.clone();
        let (whole, action) = (edge.step.guard(), edge.step.action);
        let options = match action {
            Action::Element(element) => return self.open(edge, element, side),
            Action::Internal(_) => self.automaton.internals(threads),
            Action::Close(..) => self.automaton.closings(threads, &[]),
            _ => {
                let openings = self.automaton.openings(threads, self.automaton.start_name(whole));
                let next = |opening: &Opening| match (opening.element, self.question.extent) {
                    (None, _) => Some((opening.guard, opening.next)),
                    (Some(element), Extent::Start) => Some((opening.guard, Thread::outermost(element.content))),
                    (Some(_), Extent::Whole) => None,
                };
                openings.iter().filter_map(next).collect()
            }
        };
        for (guard, threads) in self.outcomes(whole, options, edge.step.labels[0]) {
            edge.step.action = action.with_guard(guard);
            let side = self.side(threads, Guard::NONE);
            self.advance(edge, side);
        }
    }

    fn call(&mut self, edge: Edge, callee: Vpe, side: usize) {
        if callee == Vpe::EMPTY {
            return self.advance(edge, side);
        }
        let procedure = self.procedure(Kind::Call, callee, side);
        self.wait(procedure, Caller::Call(edge));
    }

    /// Goes on after a call, unless it is a checked one that has broken the type.
    fn after_call(&mut self, edge: Edge, side: usize) {
        let is_checked = self.question.checked.contains(&edge.step.labels[0]);
        if !is_checked || self.fitting(self.items[edge.from].side).is_empty() {
            return self.advance(edge, side);
        }
        self.fitting(side).into_iter().for_each(|side| self.advance(edge, side));
    }

    /// The parts of a side, by its joined text, from which the bigger side can still accept.
    fn fitting(&mut self, side: usize) -> Vec<usize> {
        let (threads, mut parts) = (self.sides[side].0.clone(), Vec::new());
        for (text, after) in self.flushed(side, 0) {
            if self.sides[after].0.clone().iter().any(|thread| self.automaton.is_inhabited(thread.state)) {
                parts.push(self.side(threads.clone(), text));
            }
        }
        parts
    }

    fn wait(&mut self, procedure: usize, caller: Caller) {
        for exit in self.procedures[procedure].exits.clone() {
            self.resume(&caller, &exit);
        }
        self.procedures[procedure].callers.push(caller);
    }

    fn exit(&mut self, procedure: usize, exit: Exit) {
        let mut exits = std::mem::take(&mut self.procedures[procedure].exits);
        let cost = |exit: &Exit| if self.order == Order::Cheapest { self.items[exit.item].cost } else { 0 };
        let is_better =
            |better: &Exit, worse: &Exit| cost(better) <= cost(worse) && self.covers(better.side, worse.side);
        let is_new = !exits.iter().any(|other| is_better(other, &exit));
        if is_new {
            exits.retain(|other| !is_better(&exit, other));
            exits.push(exit.clone());
        }
        self.procedures[procedure].exits = exits;
        if is_new {
            self.procedures[procedure].callers.clone().iter().for_each(|caller| self.resume(caller, &exit));
        }
    }
}

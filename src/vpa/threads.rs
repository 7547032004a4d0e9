//! The subset construction that inclusion, the runtime and the checker share.
//!
//! A deterministic state is a set of threads. A thread remembers only the content that it began as, so the state
//! inside an element does not depend on what is outside, and a frame says how to go on for each content that ends.

use super::{Action, Automaton, Step};
use crate::alphabet::Name;
use crate::vpe::{Element, Guard, Vpe};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Thread {
    /// The content that it began as; `NEVER` outside every element.
    pub origin: Vpe,
    pub state: Vpe,
}

impl Thread {
    pub fn outermost(state: Vpe) -> Self {
        Thread { origin: Vpe::NEVER, state }
    }

    pub fn inside(content: Vpe) -> Self {
        Thread { origin: content, state: content }
    }

    fn at(self, state: Vpe) -> Self {
        Thread { state, ..self }
    }
}

/// A way to go on after a start tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Opening {
    pub guard: Guard,
    /// `None` if the tag is never matched.
    pub element: Option<Element>,
    /// After the element, or after the unmatched tag.
    pub next: Thread,
    /// The expression that it comes from.
    pub origin: Vpe,
}

/// The openings of elements that a start tag took.
pub type Openings = Arc<[Opening]>;

/// A state's live moves on start tags.
#[derive(Debug, Default)]
pub(super) struct ByName {
    named: FxHashMap<Name, Vec<Step>>,
    /// By the end tags that have their names. A wildcard of a schema has many moves with the same names.
    wild: IndexMap<Guard, Vec<Step>, FxBuildHasher>,
}

/// A state's live moves on the start tags that have one of many names.
#[derive(Debug, Default)]
pub(super) struct ByMark {
    marked: FxHashMap<(Name, u64), Vec<Step>>,
    /// For each attribute that marks some: all the others.
    others: FxHashMap<Name, Vec<Step>>,
    all: Vec<Step>,
}

/// What is known of a start tag.
#[derive(Clone, Copy)]
enum Known {
    Nothing,
    /// With the tags that it is among.
    Name(Name, Guard),
    Guard(Guard),
}

impl Automaton {
    /// `names` are given as end tags.
    fn by_mark(&mut self, state: Vpe, names: Guard) -> Arc<ByMark> {
        if let Some(index) = self.caches.by_mark.get(&(state, names)) {
            return index.clone();
        }
        let mut index = ByMark::default();
        for step in
            self.live_moves(state).iter().filter(|it| matches!(it.action, Action::Open(..) | Action::Element(_)))
        {
            let own = self.ends_for(step.guard());
            let is_near = match self.start_name(step.guard()) {
                Some(name) => self.pattern(names).ends.contains(name),
                None => self.meets(own, names),
            };
            index.all.extend(is_near.then_some(step));
        }
        self.spend(index.all.len() / 4);
        for (mark, step) in index.all.iter().filter_map(|step| Some((self.mark(step.guard())?, step))) {
            index.marked.entry(mark).or_default().push(*step);
            let is_other = |step: &&Step| self.mark(step.guard()).is_none_or(|other| other.0 != mark.0);
            index.others.entry(mark.0).or_insert_with(|| index.all.iter().filter(is_other).copied().collect());
        }
        self.caches.by_mark.entry((state, names)).insert_entry(index.into()).get().clone()
    }

    fn by_name(&mut self, state: Vpe) -> Arc<ByName> {
        if let Some(index) = self.caches.by_name.get(&state) {
            return index.clone();
        }
        let mut index = ByName::default();
        for step in
            self.live_moves(state).iter().filter(|it| matches!(it.action, Action::Open(..) | Action::Element(_)))
        {
            match self.start_name(step.guard()) {
                Some(name) => index.named.entry(name).or_default().push(*step),
                None => index.wild.entry(self.ends_for(step.guard())).or_default().push(*step),
            }
        }
        self.caches.by_name.entry(state).insert_entry(index.into()).get().clone()
    }

    /// The ways to go on after a start tag: at least those for `name`, and all if it is not known.
    pub fn openings(&mut self, threads: &[Thread], name: Option<Name>) -> Vec<Opening> {
        self.openings_given(threads, name.map_or(Known::Nothing, |name| Known::Name(name, Guard::START)))
    }

    /// The ways to go on after a start tag: at least those whose guards meet this one.
    pub fn openings_meeting(&mut self, threads: &[Thread], tags: Guard) -> Vec<Opening> {
        self.openings_given(threads, self.start_name(tags).map_or(Known::Guard(tags), |name| Known::Name(name, tags)))
    }

    fn openings_given(&mut self, threads: &[Thread], known: Known) -> Vec<Opening> {
        let mut openings = Vec::new();
        for thread in threads {
            let (state, rest) = self.head(thread.state).map_or((thread.state, None), |(head, rest)| (head, Some(rest)));
            if rest.is_some_and(|rest| !self.is_inhabited(rest)) {
                continue;
            }
            let opening = |step: &Step| {
                let element = match step.action {
                    Action::Element(element) => Some(element),
                    Action::Open(..) => None,
                    _ => return None,
                };
                Some(Opening {
                    guard: step.guard(),
                    element,
                    next: thread.at(rest.unwrap_or(step.next)),
                    origin: step.origin,
                })
            };
            if let Known::Guard(tags) = known {
                let names = self.ends_for(tags);
                let index = self.by_mark(state, names);
                let mark = self.mark(tags).and_then(|mark| Some((mark, index.others.get(&mark.0)?)));
                let (marked, others) =
                    mark.map_or((None, &index.all), |(mark, others)| (index.marked.get(&mark), others));
                openings.extend(marked.into_iter().chain([others]).flatten().filter_map(opening));
            } else if let Known::Name(name, tags) = known {
                let index = self.by_name(state);
                let wild =
                    index.wild.iter().filter(|(ends, _)| self.pattern(**ends).ends.contains(name)).map(|it| it.1);
                let steps = index.named.get(&name).into_iter().chain(wild).flatten();
                openings.extend(steps.filter(|step| !self.differ_in_marks(step.guard(), tags)).filter_map(opening));
            } else {
                openings.extend(self.live_moves(state).iter().filter_map(opening));
            }
        }
        self.spend(openings.len() / 4);
        openings
    }

    /// The threads inside a start tag that took these openings, and the frame to keep for its end tag.
    pub fn enter(&mut self, openings: impl IntoIterator<Item = Opening>) -> (Vec<Thread>, Openings) {
        let (mut threads, mut frame) = (Vec::new(), Vec::new());
        for opening in openings {
            threads.push(opening.element.map_or(opening.next, |element| Thread::inside(element.content)));
            frame.extend(opening.element.map(|_| opening));
        }
        frame.sort_unstable();
        frame.dedup();
        (self.normalised(threads), frame.into())
    }

    /// The ways to go on after a text, a symbol or `eof`.
    pub fn internals(&mut self, threads: &[Thread]) -> Vec<(Guard, Thread)> {
        let mut options = Vec::new();
        for thread in threads {
            if self.head(thread.state).is_some() {
                continue;
            }
            let moves = self.live_moves(thread.state);
            // Moves are sorted by kind.
            let internal = moves.iter().take_while(|step| matches!(step.action, Action::Internal(_)));
            options.extend(internal.map(|step| (step.guard(), thread.at(step.next))));
        }
        options
    }

    /// The contents that may end here, in order; `NEVER` stands for the whole word.
    pub fn finished_contents(&mut self, threads: &[Thread]) -> Vec<Vpe> {
        let mut ended: Vec<Vpe> =
            threads.iter().filter(|thread| self.nullable(thread.state)).map(|it| it.origin).collect();
        ended.dedup();
        ended
    }

    pub fn accepts(&mut self, threads: &[Thread]) -> bool {
        threads.iter().any(|thread| thread.origin == Vpe::NEVER && self.nullable(thread.state))
    }

    /// The ways to go on after an end tag, which is unmatched if the frame is empty.
    pub fn closings(&mut self, threads: &[Thread], frame: &[Opening]) -> Vec<(Guard, Thread)> {
        let ended = self.finished_contents(threads);
        let ends = |opening: &Opening| {
            let element = opening.element.filter(|element| ended.binary_search(&element.content).is_ok())?;
            Some((element.close, opening.next))
        };
        let mut options: Vec<_> = frame.iter().filter_map(ends).collect();
        for thread in threads.iter().filter(|thread| thread.origin == Vpe::NEVER) {
            let moves = self.live_moves(thread.state);
            let closes = moves.iter().filter(|step| matches!(step.action, Action::Close(..)));
            options.extend(closes.map(|step| (step.guard(), thread.at(step.next))));
        }
        options
    }

    /// Cuts a guard by some options, and gives each part's threads.
    pub fn outcomes(&mut self, whole: Guard, options: &[(Guard, Thread)]) -> Vec<(Guard, Vec<Thread>)> {
        let parts = self.parts(whole, &Vec::from_iter(options.iter().map(|option| option.0)));
        let threads = |holding: Vec<usize>| holding.into_iter().map(|index| options[index].1).collect();
        parts.into_iter().map(|(guard, holding)| (guard, self.normalised(threads(holding)))).collect()
    }

    /// Sorts threads, and drops those that a count in another covers, so that nested counts keep sets small.
    pub fn normalised(&mut self, mut threads: Vec<Thread>) -> Vec<Thread> {
        threads.sort_unstable();
        threads.dedup();
        if threads.len() >= 64 {
            return threads;
        }
        let mut covered = 0u64;
        for (index, thread) in threads.iter().enumerate() {
            let is_kin = |other: &&Thread| other.origin == thread.origin;
            let mut kin =
                threads[..index].iter().rev().take_while(is_kin).chain(threads[index + 1..].iter().take_while(is_kin));
            covered |= u64::from(kin.any(|other| self.covers(other.state, thread.state))) << index;
        }
        let mut bits = (0..64).map(|index| covered >> index & 1);
        threads.retain(|_| bits.next() == Some(0));
        threads
    }

    /// Whether two states are alike but for counts that allow `bigger` more.
    fn covers(&self, bigger: Vpe, smaller: Vpe) -> bool {
        use crate::vpe::Node::{Repeat, Sequence, Within};
        bigger == smaller
            || match (self.node(bigger), self.node(smaller)) {
                (Repeat(body, min, max), Repeat(other, least, most)) => {
                    body == other && min <= least && max.is_none_or(|max| most.is_some_and(|most| most <= max))
                }
                (Sequence(first, second), Sequence(head, tail)) => {
                    self.covers(*first, *head) && crate::vpe::deeper(|| self.covers(*second, *tail))
                }
                (Within(rules, body), Within(same, other)) => rules == same && self.covers(*body, *other),
                _ => false,
            }
    }
}

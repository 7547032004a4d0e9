//! Fills the runtime's tables, and empties them when they are full.

use super::recent::Recent;
use super::{Choice, DEAD, Entry, Limits, Row, Runtime, Start, StateId, Target, Texts};
use crate::alphabet::{Name, Pattern};
use crate::vpa::{Automaton, Opening, Openings, Thread};
use crate::vpe::{Element, Guard, Node, Vpe, deeper};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Roughly what an expression costs, with its moves.
const EXPRESSION_BYTES: usize = 256;

impl Runtime {
    pub(super) fn empty(automaton: Automaton, original: Arc<Automaton>, root: Vpe, capacity: usize) -> Self {
        let mut runtime = Runtime {
            automaton,
            original,
            root,
            state: DEAD,
            stack: Vec::new(),
            tallies: Default::default(),
            is_counting: false,
            limits: Vec::new(),
            relaxed: FxHashMap::default(),
            rows: Vec::new(),
            threads: Default::default(),
            frames: [(Openings::default(), Vec::new())].into_iter().collect(),
            finished: Default::default(),
            starts: Vec::new(),
            recent_starts: Recent::new(Entry { inside: DEAD, frame: 0, is_free: false }),
            recent_ends: Recent::new(DEAD),
            columns: Vec::new(),
            width: 0,
            answers: Vec::new(),
            weight: 0,
            capacity,
            generation: 0,
        };
        runtime.automaton.refuel();
        runtime.intern(Vec::new());
        runtime
    }

    /// Each step has the whole budget, and pays for the expressions that it makes.
    fn working<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.automaton.size();
        if !self.automaton.is_exhausted() {
            self.automaton.refuel();
        }
        let result = work(self);
        self.weight += 64 + (self.automaton.size() - before) * EXPRESSION_BYTES;
        result
    }

    fn choice<T>(&self, mut guards: Vec<Guard>) -> Choice<T> {
        guards.sort_unstable();
        guards.dedup();
        let patterns = guards.iter().map(|guard| self.automaton.pattern(*guard).clone()).collect();
        Choice { guards, patterns, known: Vec::new() }
    }

    pub(super) fn intern(&mut self, threads: Vec<Thread>) -> StateId {
        let threads = self.automaton.normalised(threads);
        let (state, is_new) = self.threads.insert_full(threads.clone().into());
        if !is_new {
            return StateId(state as u32);
        }
        let outermost = threads.iter().copied().filter(|thread| thread.origin == Vpe::NEVER).collect();
        let finished = self.finished.insert_full((self.automaton.finished_contents(&threads), outermost)).0 as u32;
        let mut options = self.automaton.internals(&threads);
        options.retain(|option| self.automaton.meets(option.0, Guard::TEXT));
        let is_alike = options.iter().all(|option| self.automaton.pattern(option.0).texts.has_every_text());
        let guards = options.iter().map(|option| option.0).collect();
        self.rows.push(Row { starts: Vec::new(), texts: Texts::Checked(self.choice(guards).into()), finished });
        self.weight += 128 + 16 * threads.len();
        let after: Vec<Thread> = options.iter().map(|option| option.1).collect();
        // The state after a text is made at once, unless more texts may follow it without end.
        let is_last = |this: &mut Self| {
            let options = this.automaton.internals(&after);
            after == threads || !options.iter().any(|option| this.automaton.meets(option.0, Guard::TEXT))
        };
        if is_alike && is_last(self) {
            self.rows[state].texts = Texts::Alike(self.intern(after));
        }
        StateId(state as u32)
    }

    pub(super) fn enter(&mut self, openings: impl IntoIterator<Item = Opening>) -> Target {
        let (mut threads, frame) = self.automaton.enter(openings);
        let limits = if frame.is_empty() { None } else { self.relax(&mut threads) };
        let entry = self.frames.entry(frame);
        let frame = entry.index() as u32;
        self.weight += entry.key().len() * size_of::<Opening>();
        entry.or_default();
        Target { inside: self.intern(threads), frame, limits }
    }

    /// Leaves the large parts of a content to be counted, if it is the only one that the element can have.
    fn relax(&mut self, threads: &mut [Thread]) -> Option<u32> {
        let ([thread], true) = (threads, self.is_counting) else { return None };
        let (limits, relaxed) = (*self.relaxed.entry(thread.state).or_insert_with(|| {
            let (limits, relaxed) = Limits::of(&mut self.automaton, thread.state)?;
            self.limits.push(limits.into());
            Some((self.limits.len() as u32 - 1, relaxed))
        }))?;
        thread.state = relaxed;
        Some(limits)
    }

    /// The openings whose start tags may have this name.
    pub(super) fn named(&mut self, state: StateId, name: Name) -> Vec<Opening> {
        let mut openings = self.automaton.openings(&self.threads[state.0 as usize], Some(name));
        openings.retain(|it| self.automaton.pattern(it.guard).starts.iter().any(|tags| tags.names.contains(name)));
        openings
    }

    #[cold]
    pub(super) fn add_start(&mut self, state: StateId, name: Name) -> usize {
        self.working(|this| {
            if this.columns.len() <= name.index() {
                this.columns.resize(name.index() + 1, 0);
            }
            if this.columns[name.index()] == 0 {
                this.width += 1;
                this.columns[name.index()] = this.width;
            }
            let openings = this.named(state, name);
            let pattern = |opening: &Opening| this.automaton.pattern(opening.guard);
            let is_free =
                |it: &Pattern| it.starts.iter().any(|tags| tags.names.contains(name) && tags.attributes.is_free());
            let choice = this.choice(openings.iter().filter(|it| !is_free(pattern(it))).map(|it| it.guard).collect());
            let bare = openings.iter().copied().filter(|it| pattern(it).matches_start(name, std::iter::empty()));
            let bare = this.enter(Vec::from_iter(bare));
            this.weight += 128 + openings.len() * size_of::<Opening>();
            this.starts.push(Start { bare, choice, openings, forms: Vec::new() });
            let (row, column) = (&mut this.rows[state.0 as usize].starts, this.columns[name.index()] as usize);
            this.weight += 4 * column.saturating_sub(row.len());
            row.resize(row.len().max(column), 0);
            row[column - 1] = this.starts.len() as u32;
            this.starts.len() - 1
        })
    }

    #[cold]
    pub(super) fn add_target(&mut self, index: usize) -> Target {
        self.working(|this| {
            let Start { choice, openings, .. } = &this.starts[index];
            let holds = |it: &Opening| choice.guards.binary_search(&it.guard).map_or(true, |at| this.answers[at]);
            let target = this.enter(Vec::from_iter(openings.iter().copied().filter(holds)));
            this.starts[index].choice.known.push((this.answers.clone(), target));
            target
        })
    }

    #[cold]
    pub(super) fn add_end(&mut self, state: StateId, frame: usize, name: Name) -> StateId {
        self.working(|this| {
            let mut options = this.automaton.closings(&this.threads[state.0 as usize], &this.frame());
            options.retain(|option| this.automaton.pattern(option.0).ends.contains(name));
            let next = this.intern(options.into_iter().map(|option| option.1).collect());
            let known = &mut this.frames[frame];
            // A wildcard's frame meets every name, and is searched in order.
            known.truncate(7);
            known.push((this.rows[state.0 as usize].finished, name, next));
            next
        })
    }

    #[cold]
    pub(super) fn add_text(&mut self) -> StateId {
        let (state, answers) = (self.state, self.answers.clone());
        let Texts::Checked(choice) = &self.rows[state.0 as usize].texts else { return DEAD };
        let guards = choice.guards.clone();
        let next = self.after_internal(state, |guard, _| guards.binary_search(&guard).is_ok_and(|at| answers[at]));
        if let Texts::Checked(choice) = &mut self.rows[state.0 as usize].texts {
            choice.known.push((answers, next));
        }
        next
    }

    pub(super) fn after_internal(&mut self, state: StateId, holds: impl Fn(Guard, &Pattern) -> bool) -> StateId {
        self.working(|this| {
            let mut options = this.automaton.internals(&this.threads[state.0 as usize]);
            options.retain(|option| holds(option.0, this.automaton.pattern(option.0)));
            this.intern(options.into_iter().map(|option| option.1).collect())
        })
    }

    #[cold]
    pub(super) fn shed(&mut self) {
        let mut fresh = Self::empty(Automaton::clone(&self.original), self.original.clone(), self.root, self.capacity);
        let mut carrier = Carrier { from: &self.automaton, kept: self.original.size(), done: FxHashMap::default() };
        let mut frames = FxHashMap::default();
        for index in &self.stack {
            let frame = *frames.entry(*index).or_insert_with(|| {
                let old = self.frames.get_index(*index as usize).map_or(&[][..], |(frame, _)| frame);
                let openings: Vec<_> = old.iter().map(|it| carrier.opening(&mut fresh.automaton, it)).collect();
                fresh.enter(openings).frame
            });
            fresh.stack.push(frame);
        }
        let threads = self.threads().iter().map(|thread| carrier.thread(&mut fresh.automaton, *thread)).collect();
        fresh.state = fresh.intern(threads);
        (fresh.tallies, fresh.is_counting) = (self.tallies.carried(&self.limits, &mut fresh.limits), self.is_counting);
        // What the stack itself holds must not count as room for a cache.
        fresh.capacity = fresh.capacity.max(2 * fresh.weight);
        (fresh.weight, fresh.generation) = (0, self.generation + 1);
        *self = fresh;
    }
}

/// Copies expressions into a store that has only the first `kept`.
struct Carrier<'a> {
    from: &'a Automaton,
    kept: usize,
    done: FxHashMap<Vpe, Vpe>,
}

impl Carrier<'_> {
    fn guard(&self, to: &mut Automaton, guard: Guard) -> Guard {
        to.guard(self.from.pattern(guard))
    }

    fn element(&mut self, to: &mut Automaton, element: Element) -> Element {
        let (open, close) = (self.guard(to, element.open), self.guard(to, element.close));
        Element { open, content: self.vpe(to, element.content), close, agree: element.agree }
    }

    fn thread(&mut self, to: &mut Automaton, thread: Thread) -> Thread {
        Thread { origin: self.vpe(to, thread.origin), state: self.vpe(to, thread.state) }
    }

    fn opening(&mut self, to: &mut Automaton, opening: &Opening) -> Opening {
        let (element, next) = (opening.element.map(|it| self.element(to, it)), self.thread(to, opening.next));
        Opening { guard: self.guard(to, opening.guard), element, next, origin: self.vpe(to, opening.origin) }
    }

    fn all(&mut self, to: &mut Automaton, parts: &[Vpe]) -> Arc<[Vpe]> {
        let mut parts: Vec<Vpe> = parts.iter().map(|part| self.vpe(to, *part)).collect();
        parts.sort_unstable();
        parts.into()
    }

    fn vpe(&mut self, to: &mut Automaton, vpe: Vpe) -> Vpe {
        if vpe.index() < self.kept {
            return vpe;
        } else if let Some(done) = self.done.get(&vpe) {
            return *done;
        }
        let node = deeper(|| match self.from.node(vpe).clone() {
            Node::Token(guard) => Node::Token(self.guard(to, guard)),
            Node::Element(element) => Node::Element(self.element(to, element)),
            Node::Sequence(first, second) => Node::Sequence(self.vpe(to, first), self.vpe(to, second)),
            Node::Overlap(first, second) => Node::Overlap(self.vpe(to, first), self.vpe(to, second)),
            Node::Between(first, second) => Node::Between(self.vpe(to, first), self.vpe(to, second)),
            Node::Union(parts) => Node::Union(self.all(to, &parts)),
            Node::Interleave(parts) => Node::Interleave(self.all(to, &parts)),
            Node::Both(kept, removed) => Node::Both(self.all(to, &kept), self.all(to, &removed)),
            Node::Repeat(body, min, max) => Node::Repeat(self.vpe(to, body), min, max),
            Node::Unclosed(body) => Node::Unclosed(self.vpe(to, body)),
            Node::Within(rules, body) => Node::Within(rules, self.vpe(to, body)),
            Node::Merged(body, after) => Node::Merged(self.vpe(to, body), after),
            node @ (Node::Never | Node::Empty | Node::Named(_) | Node::State(_)) => node,
        });
        *self.done.entry(vpe).or_insert(to.intern(node))
    }
}

//! Counts children in place of states: an interleaving of n elements has 2ⁿ states, and a count has one for each number.
//!
//! Where a name stands at one place of a content, and that place is passed once, "at most n times" can be checked by
//! counting the name. The automaton then runs the content without that bound. The two together refuse exactly the
//! token that the exact automaton would, since a lower bound is counted only where nothing but the end can follow.

use crate::alphabet::Name;
use crate::vpa::Automaton;
use crate::vpe::{Node, Vpe, deeper};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Up to these sizes, states are few enough.
const SMALL_COUNT: u32 = 32;
const SMALL_INTERLEAVING: usize = 4;

/// A content that is larger than this when written out is left as it is.
const MOST_NODES: usize = 50_000;

/// What is counted in one content.
#[derive(Debug, Default, PartialEq)]
pub struct Limits {
    /// By name: an index into `bounds`.
    counters: FxHashMap<Name, u32>,
    bounds: Vec<Bounds>,
    /// The counters that have a lower bound.
    required: Vec<u32>,
    /// The lower bounds do not apply if there is no child at all.
    may_be_empty: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Bounds {
    min: u32,
    max: Option<u32>,
}

/// The counts of the open elements that have limits.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tallies {
    open: Vec<Open>,
    counts: Vec<u32>,
    /// That of the last of `open`, or zero.
    depth: usize,
}

#[derive(Clone, Debug, PartialEq)]
struct Open {
    depth: usize,
    /// An index into the runtime's limits.
    limits: u32,
    /// Where its counts start.
    first: usize,
}

impl Tallies {
    /// Whether the element at this depth counts its children.
    #[inline]
    pub fn is_at(&self, depth: usize) -> bool {
        self.depth == depth && depth != 0
    }

    #[inline]
    pub fn enter(&mut self, depth: usize, limits: u32, all: &[Arc<Limits>]) {
        let first = self.counts.len();
        self.counts.resize(first + all[limits as usize].bounds.len(), 0);
        self.open.push(Open { depth, limits, first });
        self.depth = depth;
    }

    #[inline]
    pub fn leave(&mut self) {
        self.counts.truncate(self.open.pop().map_or(0, |open| open.first));
        self.depth = self.open.last().map_or(0, |open| open.depth);
    }

    #[inline]
    fn innermost<'a>(&'a self, all: &'a [Arc<Limits>]) -> (&'a Limits, &'a [u32]) {
        let open = &self.open[self.open.len() - 1];
        (&all[open.limits as usize], &self.counts[open.first..])
    }

    /// Counts a child, unless it is one too many.
    #[inline]
    pub fn count(&mut self, name: Name, all: &[Arc<Limits>]) -> bool {
        let open = &self.open[self.open.len() - 1];
        let limits = &all[open.limits as usize];
        let Some(&counter) = limits.counters.get(&name) else { return true };
        let count = &mut self.counts[open.first + counter as usize];
        let has_room = limits.bounds[counter as usize].max != Some(*count);
        *count = count.saturating_add(has_room.into());
        has_room
    }

    #[inline]
    pub fn may_end(&self, all: &[Arc<Limits>]) -> bool {
        let (limits, counts) = self.innermost(all);
        limits.required.iter().all(|counter| counts[*counter as usize] >= limits.bounds[*counter as usize].min)
            || limits.may_be_empty && counts.iter().all(|count| *count == 0)
    }

    /// The names of which there can be no more.
    pub fn exhausted(&self, all: &[Arc<Limits>]) -> Vec<Name> {
        let (limits, counts) = self.innermost(all);
        limits.names(|counter| limits.bounds[counter].max == Some(counts[counter]))
    }

    /// The names of the first part of which there are too few.
    pub fn lacking(&self, all: &[Arc<Limits>]) -> Vec<Name> {
        let (limits, counts) = self.innermost(all);
        let short = (0..counts.len()).find(|counter| counts[*counter] < limits.bounds[*counter].min);
        limits.names(|counter| Some(counter) == short)
    }

    /// Moves the limits that are in use to a fresh list.
    pub fn carried(&self, all: &[Arc<Limits>], fresh: &mut Vec<Arc<Limits>>) -> Tallies {
        let mut carried = self.clone();
        for open in &mut carried.open {
            fresh.push(all[open.limits as usize].clone());
            open.limits = fresh.len() as u32 - 1;
        }
        carried
    }
}

impl Limits {
    fn names(&self, is_wanted: impl Fn(usize) -> bool) -> Vec<Name> {
        let wanted = self.counters.iter().filter(|(_, counter)| is_wanted(**counter as usize));
        let mut names: Vec<Name> = wanted.map(|(name, _)| *name).collect();
        names.sort();
        names
    }

    /// The limits of a content that has large parts, and the content without them.
    pub fn of(automaton: &mut Automaton, content: Vpe) -> Option<(Limits, Vpe)> {
        let Node::Within(rules, body) = *automaton.node(content) else { return None };
        let outside_elements = automaton.reachable(body, |node| !matches!(node, Node::Element(_)));
        outside_elements.iter().find(|vpe| is_large(automaton.node(**vpe)))?;
        let places = Places::of(automaton, body)?;
        let mut relaxer = Relaxer { automaton, places, limits: Limits::default() };
        let relaxed = relaxer.whole(body);
        let Relaxer { automaton, limits, .. } = relaxer;
        (!limits.bounds.is_empty()).then(|| (limits, automaton.under(rules, relaxed)))
    }
}

fn is_large(node: &Node) -> bool {
    match node {
        Node::Repeat(_, min, max) => max.is_some_and(|max| max - min > SMALL_COUNT),
        Node::Interleave(parts) => parts.len() > SMALL_INTERLEAVING,
        _ => false,
    }
}

/// Where the elements of an expression stand, outside other elements.
#[derive(Default)]
struct Places {
    /// How many places each name has.
    named: FxHashMap<Name, usize>,
    /// The elements that may have several names.
    wild: Vec<crate::vpe::Guard>,
}

impl Places {
    /// `None` if it is too large, or has an operator under which counting is not exact.
    fn of(automaton: &Automaton, root: Vpe) -> Option<Places> {
        let (mut places, mut pending) = (Places::default(), vec![root]);
        for _ in 0..MOST_NODES {
            let Some(vpe) = pending.pop() else { return Some(places) };
            match automaton.node(vpe) {
                Node::Element(element) => match automaton.start_name(element.open) {
                    Some(name) => *places.named.entry(name).or_default() += 1,
                    None => places.wild.push(element.open),
                },
                Node::Never | Node::Empty | Node::Token(_) => {}
                Node::Sequence(..) | Node::Union(_) | Node::Repeat(..) | Node::Interleave(_) | Node::Named(_) => {
                    pending.extend(automaton.children(vpe));
                }
                _ => return None,
            }
        }
        None
    }
}

struct Relaxer<'a> {
    automaton: &'a mut Automaton,
    /// Of the whole content.
    places: Places,
    limits: Limits,
}

impl Relaxer<'_> {
    /// An interleaving that is the whole content has its lower bounds counted too.
    fn whole(&mut self, content: Vpe) -> Vpe {
        let content = self.automaton.resolved(content);
        let (inner, may_be_empty) = match *self.automaton.node(content) {
            Node::Repeat(inner, 0, Some(1)) => (self.automaton.resolved(inner), true),
            _ => (content, false),
        };
        let node = self.automaton.node(inner).clone();
        let Node::Interleave(parts) = &node else { return self.relaxed(content) };
        // Whether an optional interleaving has been entered is known only if all its children are counted.
        if !is_large(&node) || may_be_empty && !parts.iter().all(|part| self.countable(*part).is_some()) {
            return self.relaxed(content);
        }
        self.limits.may_be_empty = may_be_empty;
        self.interleaving(parts, u32::MAX)
    }

    /// For an expression that is passed at most once.
    fn relaxed(&mut self, vpe: Vpe) -> Vpe {
        let node = self.automaton.node(vpe).clone();
        let relaxed_parts = |this: &mut Self| -> Vec<Vpe> {
            this.automaton.children(vpe).into_iter().map(|part| deeper(|| this.relaxed(part))).collect()
        };
        match &node {
            Node::Interleave(parts) if is_large(&node) => self.interleaving(parts, 0),
            &Node::Repeat(body, min, max) if is_large(&node) => match self.leaders(body) {
                Some(names) => {
                    self.count(names, Bounds { min: 0, max });
                    self.automaton.repeat(body, min, None)
                }
                None => vpe,
            },
            Node::Repeat(_, _, Some(1))
            | Node::Sequence(..)
            | Node::Union(_)
            | Node::Interleave(_)
            | Node::Named(_) => {
                let parts = relaxed_parts(self);
                match node {
                    _ if parts == self.automaton.children(vpe) => vpe,
                    Node::Repeat(_, min, max) => self.automaton.repeat(parts[0], min, max),
                    Node::Union(_) => self.automaton.union(parts),
                    Node::Interleave(_) => self.automaton.interleave(parts),
                    _ => self.automaton.sequence(parts),
                }
            }
            _ => vpe,
        }
    }

    /// Counts the parts whose lower bound is at most `highest_min`, and lets them come in any order and number.
    fn interleaving(&mut self, parts: &[Vpe], highest_min: u32) -> Vpe {
        let (mut counted, mut others) = (Vec::new(), Vec::new());
        for &part in parts {
            match self.countable(part).filter(|(.., bounds)| bounds.min <= highest_min) {
                Some((element, names, bounds)) => {
                    self.count(names, bounds);
                    counted.push(element);
                }
                None => others.push(deeper(|| self.relaxed(part))),
            }
        }
        let counted = self.automaton.union(counted);
        others.push(self.automaton.star(counted));
        self.automaton.interleave(others)
    }

    fn count(&mut self, names: Vec<Name>, bounds: Bounds) {
        let counter = self.limits.bounds.len() as u32;
        self.limits.counters.extend(names.into_iter().map(|name| (name, counter)));
        self.limits.required.extend((bounds.min > 0).then_some(counter));
        self.limits.bounds.push(bounds);
    }

    /// A part that is some number of one element: that element, its names, and the number.
    fn countable(&mut self, part: Vpe) -> Option<(Vpe, Vec<Name>, Bounds)> {
        let (element, bounds) = match *self.automaton.node(self.automaton.resolved(part)) {
            Node::Repeat(element, min, max) => (element, Bounds { min, max }),
            _ => (part, Bounds { min: 1, max: Some(1) }),
        };
        let names = self.own_names(element)?;
        self.automaton.is_inhabited(element).then_some((element, names, bounds))
    }

    /// The names of which each word of an expression has just one, at its start.
    fn leaders(&self, mut body: Vpe) -> Option<Vec<Name>> {
        while let Node::Sequence(first, _) = self.automaton.node(self.automaton.resolved(body)) {
            body = *first;
        }
        self.own_names(body)
    }

    /// The names of a choice between single elements, if they stand nowhere else in the content.
    fn own_names(&self, choice: Vpe) -> Option<Vec<Name>> {
        let parts = self.automaton.reachable(choice, |node| !matches!(node, Node::Element(_)));
        let is_choice = |part: &Vpe| {
            matches!(self.automaton.node(*part), Node::Element(_) | Node::Union(_) | Node::Named(_) | Node::Never)
        };
        let own =
            Places::of(self.automaton, choice).filter(|own| own.wild.is_empty() && parts.iter().all(is_choice))?;
        let is_wild = |name: Name| {
            self.places.wild.iter().any(|guard| self.automaton.pattern(*guard).start_names().contains(name))
        };
        let are_own = own.named.iter().all(|(name, count)| self.places.named[name] == *count && !is_wild(*name));
        are_own.then(|| own.named.into_keys().collect())
    }
}

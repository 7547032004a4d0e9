//! An element that the bigger side has too needs no search: equal types include each other.

use super::Search;
use crate::vpa::Thread;
use crate::vpe::{Element, Guard, Vpe};
use rustc_hash::FxHashMap;

/// The elements of a side that have some names, if they all lead to the same place.
struct Rivals {
    after: usize,
    /// Sorted by content.
    elements: Vec<Element>,
}

/// By side, and by the end tags that have the names.
#[derive(Default)]
pub(super) struct Twins(FxHashMap<(usize, Guard), Option<Rivals>>);

impl Search<'_> {
    /// The side after any word of an element, if one rival has all its words and no other rival could add a thread.
    pub(super) fn after_twin(&mut self, element: Element, side: usize) -> Option<usize> {
        if let Some(name) = self.automaton.start_name(element.open) {
            let openings = self.automaton.openings(&self.sides[side].0, Some(name));
            let next = only(openings.iter().map(|opening| opening.next))?;
            let mut rivals = openings.iter().filter_map(|opening| opening.element);
            let has_twin = rivals.any(|rival| holds(self.automaton, rival, element));
            return has_twin.then(|| self.side([next], Guard::NONE));
        }
        let key = (side, self.automaton.ends_for(element.open));
        if !self.twins.0.contains_key(&key) {
            let rivals = self.rivals(key);
            self.twins.0.insert(key, rivals);
        }
        let Rivals { after, elements } = self.twins.0[&key].as_ref()?;
        let alike = |content: Vpe| elements.partition_point(|rival| rival.content < content);
        let mut candidates = elements[alike(element.content)..].iter().take_while(|it| it.content == element.content);
        candidates.any(|rival| holds(self.automaton, *rival, element)).then_some(*after)
    }

    fn rivals(&mut self, (side, names): (usize, Guard)) -> Option<Rivals> {
        let mut openings = self.automaton.openings(&self.sides[side].0, None);
        let starts = self.automaton.starts_for(names);
        openings.retain(|opening| self.automaton.meets(opening.guard, starts));
        let next = only(openings.iter().map(|opening| opening.next))?;
        let mut elements: Vec<Element> = openings.iter().filter_map(|opening| opening.element).collect();
        elements.sort_unstable_by_key(|element| element.content);
        Some(Rivals { after: self.side([next], Guard::NONE), elements })
    }
}

fn only(mut threads: impl Iterator<Item = Thread>) -> Option<Thread> {
    let first = threads.next()?;
    threads.all(|thread| thread == first).then_some(first)
}

/// Whether one element plainly has all the words of another, which has some.
fn holds(automaton: &mut crate::vpa::Automaton, bigger: Element, smaller: Element) -> bool {
    let mut is_within =
        |small, big| small == big || automaton.meets(small, big) && automaton.minus(small, big) == Guard::NONE;
    bigger.content == smaller.content
        && (smaller.agree || !bigger.agree)
        && is_within(smaller.open, bigger.open)
        && is_within(smaller.close, bigger.close)
}

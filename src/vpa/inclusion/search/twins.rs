//! An element that the bigger side has too needs no search: equal types include each other.

use super::Search;
use crate::vpa::{Automaton, Thread};
use crate::vpe::{Element, Guard};
use rustc_hash::FxHashMap;

/// By side and start tags: the rivals that admit them, if one thread follows them all. A side can have thousands of
/// threads, and meets the same tags again and again.
pub(super) type Rivals = FxHashMap<(usize, Guard), Option<(Thread, Vec<Element>)>>;

impl Search<'_> {
    /// The side after any word of an element, if one rival has all its words and no other rival could add a thread.
    pub(super) fn after_twin(&mut self, element: Element, side: usize) -> Option<usize> {
        let known = self.rivals.entry((side, element.open)).or_insert_with(|| {
            let openings = self.automaton.openings_meeting(&self.sides[side].0, element.open);
            let next = only(openings.iter().map(|opening| opening.next))?;
            Some((next, openings.iter().filter_map(|opening| opening.element).collect()))
        });
        let &(next, ref rivals) = known.as_ref()?;
        self.automaton.spend(rivals.len() / 4);
        let has_twin = rivals.contains(&element) || rivals.iter().any(|it| holds(self.automaton, *it, element));
        has_twin.then(|| self.side([next], Guard::NONE))
    }
}

fn only(mut threads: impl Iterator<Item = Thread>) -> Option<Thread> {
    let first = threads.next()?;
    threads.all(|thread| thread == first).then_some(first)
}

/// Whether one element plainly has all the words of another, which has some.
fn holds(automaton: &mut Automaton, bigger: Element, smaller: Element) -> bool {
    let mut is_within =
        |small, big| small == big || automaton.meets(small, big) && automaton.minus(small, big) == Guard::NONE;
    bigger.content == smaller.content
        && (smaller.agree || !bigger.agree)
        && is_within(smaller.open, bigger.open)
        && is_within(smaller.close, bigger.close)
}

//! Interned patterns, whose Boolean operations are remembered.

use super::Types;
use crate::alphabet::{Kind, Name, NameSet, Pattern};
use rustc_hash::{FxBuildHasher, FxHashMap};

/// A pattern in [`Types`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Guard(u32);

impl Guard {
    /// The only empty guard.
    pub const NONE: Guard = Guard(0);
    pub const ANY: Guard = Guard(1);
    pub const START: Guard = Guard(2);
    pub const END: Guard = Guard(3);
    pub const TEXT: Guard = Guard(4);
    pub const SYMBOL: Guard = Guard(5);
    pub const EOF: Guard = Guard(6);
    /// Texts, symbols and `eof`.
    pub const INTERNAL: Guard = Guard(7);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Operation {
    And,
    Or,
    Minus,
    Ends,
    Outline,
}

#[derive(Clone, Debug)]
pub(super) struct Guards {
    /// With the one name that the start tags have, if there is just one, and whether they are all that it admits.
    patterns: indexmap::IndexMap<Pattern, Option<(Name, bool)>, FxBuildHasher>,
    /// Of those that admit only start tags with one mark, such as one value of `xsi:type`.
    marks: Vec<Option<(Name, u64)>>,
    results: FxHashMap<(Operation, Guard, Guard), Guard>,
}

impl Default for Guards {
    fn default() -> Self {
        let tags = Pattern::of_kind(Kind::Start).union(&Pattern::of_kind(Kind::End));
        let patterns = [Pattern::none(), Pattern::any()].into_iter().chain(Kind::ALL.map(Pattern::of_kind));
        let patterns = patterns.chain([tags.complement()]).map(|pattern| (pattern, None)).collect();
        Guards { patterns, marks: Vec::new(), results: FxHashMap::default() }
    }
}

impl Types {
    pub fn guard(&mut self, pattern: &Pattern) -> Guard {
        let patterns = &mut self.guards.patterns;
        match patterns.get_index_of(pattern) {
            Some(index) => Guard(index as u32),
            None if pattern.is_empty() => Guard::NONE,
            None => {
                let is_only_start = Kind::ALL.into_iter().all(|kind| kind == Kind::Start || !pattern.admits(kind));
                let name = pattern
                    .starts
                    .iter()
                    .map(|tags| tags.names.as_single())
                    .reduce(|one, other| one.filter(|_| one == other));
                let marks = pattern.starts.iter().map(|tags| tags.attributes.mark());
                self.guards.marks.resize(patterns.len(), None);
                self.guards
                    .marks
                    .push(marks.reduce(|one, other| one.filter(|_| one == other)).flatten().filter(|_| is_only_start));
                self.unpaid += 8 + 8 * pattern.starts.len();
                Guard(patterns.insert_full(pattern.clone(), name.flatten().map(|name| (name, is_only_start))).0 as u32)
            }
        }
    }

    #[inline]
    pub fn pattern(&self, guard: Guard) -> &Pattern {
        self.guards.patterns.get_index(guard.0 as usize).expect("a guard of this store").0
    }

    /// The name of a guard's start tags, if they have just one.
    #[inline]
    pub fn start_name(&self, guard: Guard) -> Option<Name> {
        self.guards.patterns[guard.0 as usize].map(|(name, _)| name)
    }

    #[inline]
    fn remembered(&mut self, key: (Operation, Guard, Guard), make: impl Fn(&Pattern, &Pattern) -> Pattern) -> Guard {
        if let Some(result) = self.guards.results.get(&key) {
            return *result;
        }
        let pattern = make(self.pattern(key.1), self.pattern(key.2));
        let result = self.guard(&pattern);
        self.unpaid += 4;
        self.guards.results.insert(key, result);
        result
    }

    #[inline]
    pub fn and(&mut self, left: Guard, right: Guard) -> Guard {
        match (left.min(right), left.max(right)) {
            (Guard::NONE, _) => Guard::NONE,
            (Guard::ANY, other) => other,
            _ if left == right => left,
            _ if self.differ_in_marks(left, right) => Guard::NONE,
            (low, high) => match self.by_name(low, high).or_else(|| self.by_name(high, low)) {
                Some(both) => both,
                None => self.remembered((Operation::And, low, high), Pattern::intersection),
            },
        }
    }

    /// If it admits only start tags with one mark: that attribute, and a digest of its value.
    #[inline]
    pub fn mark(&self, guard: Guard) -> Option<(Name, u64)> {
        self.guards.marks.get(guard.0 as usize).copied().flatten()
    }

    pub fn is_marked(&self, guard: Guard) -> bool {
        self.mark(guard).is_some()
    }

    #[inline]
    pub fn differ_in_marks(&self, left: Guard, right: Guard) -> bool {
        self.mark(left).zip(self.mark(right)).is_some_and(|(left, right)| left.0 == right.0 && left.1 != right.1)
    }

    /// An intersection that one name settles. A wide choice meets many guards, too many to remember each pair.
    #[inline]
    fn by_name(&self, named: Guard, other: Guard) -> Option<Guard> {
        let (name, is_only_start) = self.guards.patterns[named.0 as usize]?;
        is_only_start.then_some(())?;
        match self.pattern(other).starts.iter().find(|tags| tags.names.contains(name)) {
            None => Some(Guard::NONE),
            Some(tags) => tags.attributes.is_free().then_some(named),
        }
    }

    pub fn or(&mut self, left: Guard, right: Guard) -> Guard {
        match (left.min(right), left.max(right)) {
            (Guard::NONE, other) => other,
            (Guard::ANY, _) => Guard::ANY,
            _ if left == right => left,
            (low, high) => self.remembered((Operation::Or, low, high), Pattern::union),
        }
    }

    #[inline]
    pub fn minus(&mut self, left: Guard, right: Guard) -> Guard {
        match (left, right) {
            (Guard::NONE, _) | (_, Guard::ANY) => Guard::NONE,
            (_, Guard::NONE) => left,
            _ if left == right => Guard::NONE,
            _ if self.by_name(left, right) == Some(left) => Guard::NONE,
            _ if self.by_name(left, right) == Some(Guard::NONE) || self.differ_in_marks(left, right) => left,
            _ => self.remembered((Operation::Minus, left, right), Pattern::difference),
        }
    }

    #[inline]
    pub fn meets(&mut self, left: Guard, right: Guard) -> bool {
        self.and(left, right) != Guard::NONE
    }

    /// The end tags that have the names of a guard's start tags.
    pub fn ends_for(&mut self, open: Guard) -> Guard {
        self.remembered((Operation::Ends, open, open), |open, _| Pattern::end(open.start_names()))
    }

    /// The start tags that have the names of a guard's end tags.
    pub fn starts_for(&mut self, close: Guard) -> Guard {
        let names: NameSet = self.pattern(close).ends.clone();
        self.guard(&Pattern::start_named(names))
    }

    /// A guard with any attributes and any text.
    pub fn outline(&mut self, guard: Guard) -> Guard {
        self.remembered((Operation::Outline, guard, guard), |pattern, _| pattern.outline())
    }

    /// Cuts `whole` into the non-empty parts that no guard divides. Each comes with the guards that hold it, by
    /// position. `None` if there are more than `most`.
    pub fn split(&mut self, whole: Guard, guards: &[Guard], most: usize) -> Option<Vec<(Guard, Vec<usize>)>> {
        if whole != Guard::NONE && guards.iter().all(|guard| *guard == whole) {
            return Some(vec![(whole, (0..guards.len()).collect())]);
        }
        let mut parts = if whole == Guard::NONE { Vec::new() } else { vec![(whole, Vec::new())] };
        for (index, guard) in guards.iter().enumerate() {
            if !self.meets(whole, *guard) {
                continue;
            }
            for at in 0..parts.len() {
                let inside = self.and(parts[at].0, *guard);
                if inside == Guard::NONE {
                    continue;
                }
                let outside = self.minus(parts[at].0, *guard);
                if outside != Guard::NONE {
                    parts.push((outside, parts[at].1.clone()));
                    parts[at].0 = inside;
                }
                parts[at].1.push(index);
            }
            if parts.len() > most {
                return None;
            }
        }
        Some(parts)
    }
}

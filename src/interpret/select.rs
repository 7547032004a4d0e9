//! Paths as automata over start tags. The steps that may take the next tag are the bits of a word, and each name is
//! compared with the steps once, so a tag costs a look-up and a few operations on words.

use super::nodes::Nodes;
use super::tape::Parent;
use crate::alphabet::{Kind, Name, Pattern, ValueSet};
use crate::lower::Axis;
use crate::stream::Tag;

/// A set of the steps of one [`Selector`].
pub type Steps = u64;

/// How many names a selector remembers.
const NAMES: usize = 256;

/// A tree of steps: one path, or all that a program follows from a node that it takes.
#[derive(Clone, Default)]
pub struct Selector {
    /// Each step's pattern, and the steps that apply inside an element that it takes.
    steps: Vec<(Pattern, Steps)>,
    /// By step: what it asks of attributes, if that is about a few by name and leaves the others free.
    conditions: Vec<Option<Vec<Condition>>>,
    /// Those that apply at the top.
    pub first: Steps,
    /// Those that go on applying at any depth.
    descending: Steps,
    /// Those whose elements are selected.
    pub selecting: Steps,
    /// Those whose elements are needed with all their content.
    pub keeping: Steps,
    /// By the index of a name, modulo [`NAMES`].
    known: Vec<Option<Named>>,
}

#[derive(Clone)]
struct Condition {
    attribute: Name,
    is_required: bool,
    /// `None` is any value.
    values: Option<ValueSet>,
}

impl Condition {
    fn all_of(pattern: &Pattern) -> Option<Vec<Condition>> {
        let [tags] = &pattern.starts[..] else { return None };
        let (allowed, required) = (tags.attributes.allowed(), tags.attributes.required());
        (tags.attributes.demands().is_empty() && allowed.wildcards().all(ValueSet::is_all)).then_some(())?;
        let optional = allowed.names().map(|(name, _)| name).filter(|name| !required.contains(name));
        let condition = |attribute| Condition {
            attribute,
            is_required: required.contains(&attribute),
            values: Some(allowed.get(attribute).clone()).filter(|values| !values.is_all()),
        };
        Some(required.iter().copied().chain(optional).map(condition).collect())
    }

    #[inline]
    fn holds(&self, tag: &impl Tag) -> bool {
        match tag.value(self.attribute) {
            Some(value) => self.values.as_ref().is_none_or(|values| values.contains(value)),
            None => !self.is_required,
        }
    }
}

/// The steps that take a name.
#[derive(Clone, Copy)]
struct Named {
    name: Name,
    always: Steps,
    by_attributes: Steps,
}

/// What becomes of a start tag.
#[derive(Clone, Copy, Default)]
pub struct Move {
    /// The steps that take it, and those that apply to its children.
    pub taken: Steps,
    pub inside: Steps,
}

impl Selector {
    pub fn of_path(tests: Vec<(Axis, Pattern)>) -> Self {
        let mut selector = Selector::default();
        for (axis, pattern) in tests {
            selector.selecting = selector.add(selector.selecting, axis, pattern).expect("a route fits in a word");
        }
        selector
    }

    pub fn patterns(&self) -> impl Iterator<Item = &Pattern> {
        self.steps.iter().map(|(pattern, _)| pattern)
    }

    /// Adds a step that follows each of `after`, or a first one if there are none. `None` if there is no room.
    pub fn add(&mut self, after: Steps, axis: Axis, pattern: Pattern) -> Option<Steps> {
        let descends = axis == Axis::Descendant;
        let is_same = |(index, step): &(usize, &(Pattern, Steps))| {
            step.0 == pattern && (self.descending >> index & 1 == 1) == descends && self.before(1 << index) == after
        };
        if let Some((index, _)) = self.steps.iter().enumerate().find(is_same) {
            return Some(1 << index);
        }
        let step = Steps::checked_shl(1, self.steps.len() as u32)?;
        self.conditions.push(Condition::all_of(&pattern));
        self.steps.push((pattern, 0));
        self.descending |= if descends { step } else { 0 };
        self.first |= if after == 0 { step } else { 0 };
        each(after).for_each(|index| self.steps[index].1 |= step);
        Some(step)
    }

    /// The steps that this one follows.
    fn before(&self, step: Steps) -> Steps {
        self.steps.iter().enumerate().filter(|(_, (_, next))| next & step != 0).map(|(index, _)| 1 << index).sum()
    }

    #[inline(always)]
    pub fn step(&mut self, live: Steps, tag: &impl Tag) -> Move {
        let name = tag.name().name();
        let named = match self.known.get(name.index() % NAMES) {
            Some(Some(named)) if named.name == name => *named,
            _ => self.learn(name),
        };
        let mut taken = live & named.always;
        for index in each(live & named.by_attributes) {
            let fits = match &self.conditions[index] {
                Some(conditions) => conditions.iter().all(|condition| condition.holds(tag)),
                None => self.steps[index].0.matches_start(name, tag.pairs()),
            };
            taken |= Steps::from(fits) << index;
        }
        Move { taken, inside: each(taken).fold(live & self.descending, |inside, index| inside | self.steps[index].1) }
    }

    #[cold]
    fn learn(&mut self, name: Name) -> Named {
        let mut named = Named { name, always: 0, by_attributes: 0 };
        for (index, (pattern, _)) in self.steps.iter().enumerate() {
            for tags in pattern.starts.iter().filter(|tags| tags.names.contains(name)) {
                *(if tags.attributes.is_free() { &mut named.always } else { &mut named.by_attributes }) |= 1 << index;
            }
        }
        self.known.resize(NAMES, None);
        *self.known[name.index() % NAMES].insert(named)
    }

    /// Adds where each selected element starts. `outer` is room to work in.
    pub fn select(&mut self, nodes: &Nodes, outer: &mut Vec<Steps>, selected: &mut Vec<u32>) {
        let tape = nodes.tape();
        for start in nodes.starts() {
            let (mut at, end, mut live) = (start as usize, tape.after(start as usize), self.first);
            while at < end {
                let token = tape.get(at);
                match token.kind() {
                    Kind::Start => {
                        let is_below_gap = token.parent() == Parent::LeftOut && at != start as usize;
                        let reaching = if is_below_gap { live & self.descending } else { live };
                        let Move { taken, inside } = self.step(reaching, &token);
                        if taken & self.selecting != 0 {
                            selected.push(at as u32);
                        }
                        match inside {
                            0 => at = tape.after(at) - 1,
                            _ => outer.push(std::mem::replace(&mut live, inside)),
                        }
                    }
                    Kind::End => live = outer.pop().unwrap_or_default(),
                    _ => {}
                }
                at += 1;
            }
        }
    }
}

/// The indices of some steps.
#[inline(always)]
fn each(mut steps: Steps) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let index = (steps != 0).then(|| steps.trailing_zeros() as usize)?;
        steps &= steps - 1;
        Some(index)
    })
}

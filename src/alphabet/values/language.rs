//! Regular sets of strings, as deterministic automata over classes of characters.
//!
//! State 0 is dead and state 1 is the start. Every construction goes through [`Language::explore`], which gives up
//! beyond a fixed size; a caller then knows less, and never something wrong.

use super::classes::{Classes, is_xml};
use super::is_space;
use crate::alphabet::effort::charge;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::collections::{BTreeSet, VecDeque};
use std::hash::Hash;
use std::sync::{Arc, OnceLock};

const MOST_STATES: usize = 30_000;
const MOST_TRANSITIONS: usize = 1 << 20;

const DEAD: u32 = 0;
const START: u32 = 1;

/// A regular set of strings. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Language(Arc<Table>);

#[derive(Debug)]
struct Table {
    classes: Classes,
    transitions: Vec<u32>,
    accepting: Vec<bool>,
    /// From each state, the fewest XML characters that lead to acceptance.
    distances: OnceLock<Vec<Option<u32>>>,
}

impl Language {
    /// Tabulates a machine that treats the members of each class alike. `step` gives `None` to reject.
    pub(super) fn explore<S: Hash + Eq>(
        classes: Classes,
        start: S,
        mut step: impl FnMut(&S, char) -> Option<S>,
        accepts: impl Fn(&S) -> bool,
    ) -> Option<Self> {
        let mut states = IndexSet::<S, FxBuildHasher>::from_iter([start]);
        let mut transitions = vec![DEAD; classes.representatives().len()];
        let mut accepting = vec![false];
        while accepting.len() <= states.len() {
            if states.len() > MOST_STATES || transitions.len() > MOST_TRANSITIONS {
                return None;
            }
            charge(1 + classes.representatives().len() / 8);
            let current = accepting.len() - 1;
            accepting.push(accepts(&states[current]));
            for &character in classes.representatives() {
                let next = step(&states[current], character);
                transitions.push(next.map_or(DEAD, |next| states.insert_full(next).0 as u32 + 1));
            }
        }
        Some(Language(Arc::new(Table { classes, transitions, accepting, distances: OnceLock::new() })))
    }

    /// The language of a machine that tells apart only the ASCII characters in `alphabet`.
    pub fn of_machine<S: Hash + Eq>(
        alphabet: &str,
        start: S,
        step: impl FnMut(&S, char) -> Option<S>,
        accepts: impl Fn(&S) -> bool,
    ) -> Option<Self> {
        Self::explore(Classes::by([], |character| alphabet.find(character)), start, step, accepts)
    }

    pub fn all() -> Self {
        let (transitions, accepting) = (vec![DEAD, START], vec![false, true]);
        Language(Arc::new(Table {
            classes: Classes::by([], |_| ()),
            transitions,
            accepting,
            distances: OnceLock::new(),
        }))
    }

    pub fn of_literals<'a>(literals: impl IntoIterator<Item = &'a str>) -> Option<Self> {
        let literals: BTreeSet<&str> = literals.into_iter().collect();
        let used: BTreeSet<char> = literals.iter().flat_map(|literal| literal.chars()).collect();
        let cuts = used.iter().flat_map(|character| [*character as u32, *character as u32 + 1]);
        let step = |prefix: &&'a str, character: char| {
            let longer = format!("{prefix}{character}");
            let bounds = (std::ops::Bound::Included(longer.as_str()), std::ops::Bound::Unbounded);
            let next: &'a str = literals.range::<str, _>(bounds).next()?;
            next.starts_with(&longer).then(|| &next[..longer.len()])
        };
        Self::explore(Classes::by(cuts, |character| used.get(&character)), "", step, |prefix| literals.contains(prefix))
    }

    fn row(&self, state: u32) -> &[u32] {
        let width = self.0.classes.representatives().len();
        &self.0.transitions[state as usize * width..][..width]
    }

    #[inline]
    fn step(&self, state: u32, character: char) -> u32 {
        self.row(state)[self.0.classes.of(character)]
    }

    fn live_step(&self, state: u32, character: char) -> Option<u32> {
        Some(self.step(state, character)).filter(|next| *next != DEAD)
    }

    fn accepts(&self, state: u32) -> bool {
        self.0.accepting[state as usize]
    }

    pub fn contains(&self, text: &str) -> bool {
        self.accepts(text.chars().fold(START, |state, character| self.step(state, character)))
    }

    pub fn is_empty(&self) -> bool {
        !self.0.accepting.contains(&true)
    }

    fn product(&self, other: &Self, keep: fn(bool, bool) -> bool) -> Option<Self> {
        let classes = self.0.classes.refined(other.0.classes.cuts(), |character| other.0.classes.of(character));
        let step = |&(left, right): &(u32, u32), character| {
            let (left, right) = (self.step(left, character), other.step(right, character));
            let (left_may, right_may) = (left != DEAD, right != DEAD);
            (keep(left_may, right_may) || keep(left_may, false) || keep(false, right_may)).then_some((left, right))
        };
        Self::explore(classes, (START, START), step, |&(left, right)| keep(self.accepts(left), other.accepts(right)))
    }

    pub fn union(&self, other: &Self) -> Option<Self> {
        self.product(other, |left, right| left || right)
    }

    pub fn intersection(&self, other: &Self) -> Option<Self> {
        self.product(other, |left, right| left && right)
    }

    pub fn difference(&self, other: &Self) -> Option<Self> {
        self.product(other, |left, right| left && !right)
    }

    /// The strings that are members once each tab and line end is replaced by a space.
    pub fn before_replacing(&self) -> Option<Self> {
        let step = |&state: &u32, character| self.live_step(state, if is_space(character) { ' ' } else { character });
        Self::explore(self.0.classes.refined(&[], is_space), START, step, |&state| self.accepts(state))
    }

    /// The strings that are members once their white space is collapsed.
    pub fn before_collapsing(&self) -> Option<Self> {
        let step = |&(state, begun, gap): &(u32, bool, bool), character| {
            if is_space(character) {
                return Some((state, begun, begun));
            }
            let state = if gap { self.step(state, ' ') } else { state };
            Some((self.live_step(state, character)?, true, false))
        };
        Self::explore(self.0.classes.refined(&[], is_space), (START, false, false), step, |state| self.accepts(state.0))
    }

    /// Any number of members, separated by white space.
    pub fn list(&self) -> Option<Self> {
        let may_end = |item: &Option<u32>| item.is_none_or(|state| self.accepts(state));
        let step = |item: &Option<u32>, character| match is_space(character) {
            true => may_end(item).then_some(None),
            false => self.live_step(item.unwrap_or(START), character).map(Some),
        };
        Self::explore(self.0.classes.refined(&[], is_space), None, step, may_end)
    }

    /// The transitions that a document can take, the most readable first.
    fn moves(&self, state: u32) -> impl Iterator<Item = (char, u32)> {
        let moves = self.0.classes.representatives().iter().copied().zip(self.row(state).iter().copied());
        moves.filter(|(character, next)| *next != DEAD && is_xml(*character))
    }

    fn distance(&self, state: u32) -> Option<u32> {
        let distances = self.0.distances.get_or_init(|| {
            let states = 0..self.0.accepting.len() as u32;
            let mut sources = vec![Vec::new(); states.len()];
            for state in states.clone() {
                self.moves(state).for_each(|(_, next)| sources[next as usize].push(state));
            }
            let mut distances: Vec<_> = states.clone().map(|state| self.accepts(state).then_some(0)).collect();
            let mut queue: VecDeque<_> = states.filter(|state| self.accepts(*state)).map(|state| (state, 0)).collect();
            while let Some((state, distance)) = queue.pop_front() {
                for &source in &sources[state as usize] {
                    if distances[source as usize].is_none() {
                        distances[source as usize] = Some(distance + 1);
                        queue.push_back((source, distance + 1));
                    }
                }
            }
            distances
        });
        distances[state as usize]
    }

    /// Extends `text`, which leads to `state`, to a shortest member.
    fn complete(&self, mut text: String, mut state: u32) -> Option<String> {
        for left in (0..self.distance(state)?).rev() {
            let (character, next) = self.moves(state).find(|(_, next)| self.distance(*next) == Some(left))?;
            text.push(character);
            state = next;
        }
        Some(text)
    }

    /// A short member made of XML characters, which starts with a visible one if any member does.
    pub fn example(&self) -> Option<String> {
        let visible =
            self.moves(START).filter(|(character, next)| !is_space(*character) && self.distance(*next).is_some());
        match visible.min_by_key(|(_, next)| self.distance(*next)) {
            Some((character, next)) => self.complete(character.into(), next),
            None => self.complete(String::new(), START),
        }
    }

    /// A random member, of letters and digits where there is a choice.
    pub fn sample(&self, random: &mut fastrand::Rng) -> Option<String> {
        let (mut text, mut state) = (String::new(), START);
        for _ in 0..random.usize(1..12) {
            let is_live = |character: &char| self.distance(self.step(state, *character)).is_some();
            let mut choices: Vec<char> = ('0'..='z').filter(char::is_ascii_alphanumeric).filter(is_live).collect();
            if choices.is_empty() || random.u8(..8) == 0 {
                let others = self.moves(state).map(|(character, _)| character);
                choices.extend(others.filter(|character| !is_space(*character)).filter(is_live));
            }
            let Some(character) = random.choice(choices) else { break };
            text.push(character);
            state = self.step(state, character);
        }
        self.complete(text, state)
    }
}

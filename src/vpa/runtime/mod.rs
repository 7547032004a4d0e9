//! Runs an automaton over a stream. It is determinised as tokens come, so a step seen before is a table look-up.
//!
//! The tables are a cache: past a cap they are dropped, and the open states are carried over to a fresh store.

mod build;
mod recent;
mod recover;
mod tally;

use super::{Automaton, Opening, Openings, Thread};
use crate::alphabet::{Name, Pattern, Token};
use crate::vpe::{Guard, Vpe};
use indexmap::{IndexMap, IndexSet};
use recent::{Form, Key, Recent};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::sync::Arc;
use tally::{Limits, Tallies};

/// A set of threads in a [`Runtime`]'s tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct StateId(u32);

/// The empty set, which no token leaves.
const DEAD: StateId = StateId(0);

/// The state inside a start tag, and the frame that it pushes.
#[derive(Clone, Copy, Debug)]
struct Target {
    inside: StateId,
    frame: u32,
    /// An index into the runtime's limits, if the element's children are counted.
    limits: Option<u32>,
}

#[derive(Clone, Debug)]
struct Row {
    /// By column: one more than an index into `starts`, or zero if that is not yet known.
    starts: Vec<u32>,
    texts: Texts,
    /// The contents that may end here, interned.
    finished: u32,
}

#[derive(Clone, Debug)]
enum Texts {
    /// Every text leads to the same state, which may be the dead one.
    Alike(StateId),
    Checked(Box<Choice<StateId>>),
}

/// Patterns to try, and where each combination of answers has led.
#[derive(Clone, Debug)]
struct Choice<T> {
    guards: Vec<Guard>,
    patterns: Vec<Pattern>,
    known: Vec<(Vec<bool>, T)>,
}

/// What a state does with the start tags of one name.
#[derive(Clone, Debug)]
struct Start {
    /// Where a tag with no attributes leads; if the choice has no patterns, any tag.
    bare: Target,
    choice: Choice<Target>,
    openings: Vec<Opening>,
    forms: Vec<Form>,
}

/// A start tag that has been taken before, into an element whose children are not counted.
#[derive(Clone, Copy, Debug)]
struct Entry {
    inside: StateId,
    frame: u32,
    /// Attributes would not change where it leads.
    is_free: bool,
}

/// The token after a text of white space.
pub enum Follower<A> {
    Start(Name, A),
    End(Name),
}

#[derive(Clone, Debug)]
pub struct Runtime {
    automaton: Automaton,
    /// The store as it was before anything ran.
    original: Arc<Automaton>,
    root: Vpe,
    state: StateId,
    stack: Vec<u32>,
    tallies: Tallies,
    /// Whether large counts and interleavings are left to the tallies.
    is_counting: bool,
    limits: Vec<Arc<Limits>>,
    /// By content: its limits and what is left of it, if it has any.
    relaxed: FxHashMap<Vpe, Option<(u32, Vpe)>>,
    rows: Vec<Row>,
    threads: IndexSet<Arc<[Thread]>, FxBuildHasher>,
    /// With the states that end tags have led to, by finished contents and name.
    frames: IndexMap<Openings, Vec<(u32, Name, StateId)>, FxBuildHasher>,
    finished: IndexSet<(Vec<Vpe>, Vec<Thread>), FxBuildHasher>,
    starts: Vec<Start>,
    recent_starts: Recent<Entry>,
    recent_ends: Recent<StateId>,
    /// By name: one more than its column, or zero.
    columns: Vec<u32>,
    width: u32,
    answers: Vec<bool>,
    /// Roughly the bytes in the tables, and how many they may hold.
    weight: usize,
    capacity: usize,
    /// How often they have been dropped.
    generation: u64,
}

impl Runtime {
    const CAPACITY: usize = 8 << 20;

    pub fn new(automaton: Arc<Automaton>, root: Vpe) -> Self {
        let mut runtime = Self::empty(Automaton::clone(&automaton), automaton, root, Self::CAPACITY);
        runtime.restart();
        runtime
    }

    /// The one for long streams. It takes the same tokens, but its [`Self::threads`] may allow more than it does.
    pub fn counting(automaton: Arc<Automaton>, root: Vpe) -> Self {
        Runtime { is_counting: true, ..Self::new(automaton, root) }
    }

    /// Starts with all that an automaton has worked out. It never drops its tables, so it is for documents in memory.
    pub fn warm(automaton: &Automaton, root: Vpe) -> Self {
        let mut runtime =
            Self::empty(Automaton { cancelled: None, ..automaton.clone() }, Arc::default(), root, usize::MAX);
        runtime.restart();
        runtime
    }

    #[cfg(test)]
    pub fn with_capacity(self, capacity: usize) -> Self {
        Runtime { capacity, ..self }
    }

    /// Where it is in its stream. That compares with an earlier place of the same runtime.
    pub fn standing(&self) -> impl PartialEq + use<> {
        (self.generation, self.state, self.stack.clone(), self.tallies.clone())
    }

    /// Starts on another stream, keeping the tables.
    pub fn restart(&mut self) {
        self.stack.clear();
        self.tallies = Tallies::default();
        self.state = self.intern(vec![Thread::outermost(self.root)]);
    }

    /// Takes a start tag. This and the other steps say whether the token fits; if not, nothing changes.
    #[inline(always)]
    pub fn start<'a>(&mut self, name: Name, attributes: impl Iterator<Item = (Name, &'a str)> + Clone) -> bool {
        match self.recent_starts.get(Key::new(self.state, name, 0)) {
            Some(entry) if (entry.is_free || attributes.size_hint().1 == Some(0)) && !self.is_tallied() => {
                self.stack.push(entry.frame);
                self.state = entry.inside;
                true
            }
            _ => self.start_by_tables(name, attributes),
        }
    }

    #[inline(never)]
    fn start_by_tables<'a>(&mut self, name: Name, attributes: impl Iterator<Item = (Name, &'a str)> + Clone) -> bool {
        if self.weight > self.capacity {
            self.shed();
        }
        let target = self.target(self.state, name, attributes);
        if target.inside == DEAD || self.is_tallied() && !self.tallies.count(name, &self.limits) {
            return false;
        }
        self.push(target);
        true
    }

    /// Whether the children of the innermost open element are counted.
    #[inline]
    fn is_tallied(&self) -> bool {
        self.tallies.is_at(self.stack.len())
    }

    #[inline]
    fn push(&mut self, target: Target) {
        self.stack.push(target.frame);
        self.state = target.inside;
        if let Some(limits) = target.limits {
            self.tallies.enter(self.stack.len(), limits, &self.limits);
        }
    }

    #[inline]
    fn pop(&mut self) {
        if self.is_tallied() {
            self.tallies.leave();
        }
        self.stack.pop();
    }

    /// Whether the open element has too few of some child to end.
    #[inline]
    fn is_short(&self) -> bool {
        self.is_tallied() && !self.tallies.may_end(&self.limits)
    }

    #[inline]
    fn target<'a>(
        &mut self,
        state: StateId,
        name: Name,
        attributes: impl Iterator<Item = (Name, &'a str)> + Clone,
    ) -> Target {
        let column = self.columns.get(name.index()).map_or(usize::MAX, |column| (*column as usize).wrapping_sub(1));
        let index = match self.rows[state.0 as usize].starts.get(column) {
            Some(&entry) if entry != 0 => entry as usize - 1,
            _ => self.add_start(state, name),
        };
        let start = &self.starts[index];
        let (Target { inside, frame, limits }, is_free) = (start.bare, start.choice.patterns.is_empty());
        if !is_free && attributes.size_hint().1 != Some(0) {
            return self.target_by_form(index, name, attributes);
        } else if inside != DEAD && limits.is_none() {
            self.recent_starts.set(Key::new(state, name, 0), Entry { inside, frame, is_free });
        }
        start.bare
    }

    fn target_by_patterns<'a>(
        &mut self,
        index: usize,
        name: Name,
        attributes: impl Iterator<Item = (Name, &'a str)> + Clone,
    ) -> Target {
        let start = &self.starts[index];
        self.answers.clear();
        self.answers.extend(start.choice.patterns.iter().map(|it| it.matches_start(name, attributes.clone())));
        match start.choice.known.iter().find(|(answers, _)| answers.iter().eq(&self.answers)) {
            Some((_, target)) => *target,
            None => self.add_target(index),
        }
    }

    #[inline(always)]
    pub fn end(&mut self, name: Name) -> bool {
        let key = Key::new(self.state, name, self.stack.last().copied().unwrap_or(0));
        match self.recent_ends.get(key) {
            Some(next) if !self.is_tallied() => {
                self.stack.pop();
                self.state = next;
                true
            }
            _ => self.end_by_tables(name, key),
        }
    }

    #[inline(never)]
    fn end_by_tables(&mut self, name: Name, key: Key) -> bool {
        let next = self.after_end(self.state, name);
        if next == DEAD || self.is_short() {
            return false;
        }
        self.recent_ends.set(key, next);
        self.pop();
        self.state = next;
        true
    }

    #[inline]
    fn after_end(&mut self, state: StateId, name: Name) -> StateId {
        let (frame, finished) = (self.stack.last().map_or(0, |it| *it as usize), self.rows[state.0 as usize].finished);
        match self.frames[frame].iter().find(|known| known.0 == finished && known.1 == name) {
            Some(known) => known.2,
            None => self.add_end(state, frame, name),
        }
    }

    /// Whether the next text must be seen whole.
    #[inline]
    pub fn needs_text(&self) -> bool {
        matches!(self.rows[self.state.0 as usize].texts, Texts::Checked(_))
    }

    /// Whether some text can come next.
    #[inline]
    pub fn admits_text(&self) -> bool {
        !matches!(self.rows[self.state.0 as usize].texts, Texts::Alike(DEAD))
    }

    #[inline(always)]
    pub fn text(&mut self, text: &str) -> bool {
        self.any_text().unwrap_or_else(|| {
            let next = self.after_text(text);
            self.go(next)
        })
    }

    /// Takes a text without seeing it, unless it [must be seen](Self::needs_text).
    #[inline(always)]
    pub fn any_text(&mut self) -> Option<bool> {
        let Texts::Alike(next) = self.rows[self.state.0 as usize].texts else { return None };
        Some(self.go(next))
    }

    fn after_text(&mut self, text: &str) -> StateId {
        let choice = match &self.rows[self.state.0 as usize].texts {
            Texts::Alike(next) => return *next,
            Texts::Checked(choice) => choice,
        };
        self.answers.clear();
        self.answers.extend(choice.patterns.iter().map(|pattern| pattern.texts.contains(text)));
        match choice.known.iter().find(|(answers, _)| answers.iter().eq(&self.answers)) {
            Some((_, next)) => *next,
            None => self.add_text(),
        }
    }

    pub fn symbol(&mut self, symbol: &str) -> bool {
        let next = self.after_internal(self.state, |_, pattern| pattern.symbols.contains(symbol));
        self.go(next)
    }

    /// Takes any token; at `eof`, says whether the stream may end.
    pub fn take(&mut self, token: &Token) -> bool {
        match token {
            Token::Start(name, attributes) => {
                self.start(name.name(), attributes.iter().map(|it| (it.0.name(), it.1.as_str())))
            }
            Token::End(name) => self.end(name.name()),
            Token::Text(text) => self.text(text),
            Token::Symbol(symbol) => self.symbol(symbol),
            Token::Eof => self.accepts(),
        }
    }

    #[inline]
    fn go(&mut self, next: StateId) -> bool {
        if next != DEAD {
            self.state = next;
        }
        next != DEAD
    }

    /// Whether the stream may end here.
    pub fn accepts(&mut self) -> bool {
        self.automaton.accepts(&self.threads[self.state.0 as usize])
    }

    /// Whether some word goes on with this white space and the token after it.
    #[inline]
    pub fn keeps<'a>(
        &mut self,
        blank: &str,
        follower: Follower<impl Iterator<Item = (Name, &'a str)> + Clone>,
    ) -> bool {
        match (self.after_text(blank), follower) {
            (DEAD, _) => false,
            (after, Follower::Start(name, attributes)) => self.target(after, name, attributes).inside != DEAD,
            (after, Follower::End(name)) => self.after_end(after, name) != DEAD,
        }
    }

    /// Whether a step took more than the budget, so that its refusal means nothing.
    pub fn is_exhausted(&self) -> bool {
        self.automaton.is_exhausted()
    }

    pub fn automaton(&mut self) -> &mut Automaton {
        &mut self.automaton
    }

    pub fn threads(&self) -> Arc<[Thread]> {
        self.threads[self.state.0 as usize].clone()
    }

    /// Tells the innermost open element's frame from every other, for caches. Small, and so is its generation.
    #[inline]
    pub fn frame_id(&self) -> (usize, u64) {
        (self.stack.last().map_or(0, |frame| *frame as usize), self.generation)
    }

    /// Whether the innermost open element can hold nothing at all.
    pub fn must_be_empty(&mut self) -> bool {
        let (frame, automaton) = (self.frame(), &mut self.automaton);
        !frame.is_empty()
            && frame.iter().filter_map(|it| it.element).all(|it| automaton.firsts(it.content) == Guard::NONE)
    }

    /// The openings of the innermost open element.
    pub fn frame(&self) -> Openings {
        let index = self.stack.last().map_or(0, |frame| *frame as usize);
        self.frames.get_index(index).map(|(frame, _)| frame.clone()).unwrap_or_default()
    }
}

//! Regular expressions that match whole strings, by Thompson's construction.
//!
//! Matching uses a [`Language`], built on first use. Where that would be too large, the states are simulated, which
//! takes time in proportion to the text times the expression.

use super::Language;
use super::classes::Classes;
use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, Hir, HirKind};
use std::sync::OnceLock;

/// The most states that determinising may visit in all.
const MOST_VISITS: usize = 20_000_000;

#[derive(Debug)]
pub struct Regex {
    expression: Hir,
    machine: OnceLock<Machine>,
    language: OnceLock<Option<Language>>,
}

#[derive(Debug, Default)]
struct Machine {
    sets: Vec<ClassUnicode>,
    states: Vec<State>,
    start: u32,
}

#[derive(Debug)]
enum State {
    Accept,
    Read { set: usize, next: u32 },
    Fork(Vec<u32>),
}

const ACCEPT: u32 = 0;

impl Regex {
    /// The most characters and classes that an expression may have once its counts are written out.
    pub const MOST_POSITIONS: u64 = 2_000_000;

    /// `None` if the expression is larger than [`Self::MOST_POSITIONS`]. It must hold no anchors.
    pub fn new(expression: Hir) -> Option<Self> {
        (positions(&expression) <= Self::MOST_POSITIONS).then(|| Regex {
            expression,
            machine: OnceLock::new(),
            language: OnceLock::new(),
        })
    }

    fn machine(&self) -> &Machine {
        self.machine.get_or_init(|| {
            let mut machine = Machine { states: vec![State::Accept], ..Machine::default() };
            machine.start = machine.compile(&self.expression, ACCEPT);
            machine
        })
    }

    /// `None` if it is too large.
    pub fn language(&self) -> Option<&Language> {
        self.language.get_or_init(|| self.machine().determinise()).as_ref()
    }

    pub fn matches(&self, text: &str) -> bool {
        match self.language() {
            Some(language) => language.contains(text),
            None => {
                let mut walk = Stepper::new(self.machine());
                let start = walk.close(vec![self.machine().start]);
                text.chars().fold(start, |states, character| walk.step(&states, character)).contains(&ACCEPT)
            }
        }
    }
}

fn positions(expression: &Hir) -> u64 {
    let copies = match expression.kind() {
        HirKind::Literal(literal) => return literal.0.len() as u64,
        HirKind::Repetition(repetition) => repetition.max.unwrap_or(repetition.min.saturating_add(1)),
        _ => 1,
    };
    expression.kind().subs().iter().map(positions).fold(0, u64::saturating_add).max(1).saturating_mul(copies.into())
}

fn holds(set: &ClassUnicode, character: char) -> bool {
    let ranges = set.ranges();
    ranges.get(ranges.partition_point(|range| range.end() < character)).is_some_and(|range| range.start() <= character)
}

impl Machine {
    fn add(&mut self, state: State) -> u32 {
        self.states.push(state);
        self.states.len() as u32 - 1
    }

    fn read(&mut self, set: &ClassUnicode, next: u32) -> u32 {
        let set = self.sets.iter().position(|known| known == set).unwrap_or_else(|| {
            self.sets.push(set.clone());
            self.sets.len() - 1
        });
        self.add(State::Read { set, next })
    }

    /// The state that matches `expression` and goes on to `next`.
    fn compile(&mut self, expression: &Hir, next: u32) -> u32 {
        match expression.kind() {
            HirKind::Empty | HirKind::Look(_) => next,
            HirKind::Literal(literal) => String::from_utf8_lossy(&literal.0).chars().rfold(next, |next, character| {
                self.read(&ClassUnicode::new([ClassUnicodeRange::new(character, character)]), next)
            }),
            HirKind::Class(Class::Unicode(set)) => self.read(set, next),
            HirKind::Class(Class::Bytes(set)) => {
                self.read(&set.to_unicode_class().unwrap_or_else(ClassUnicode::empty), next)
            }
            HirKind::Capture(capture) => self.compile(&capture.sub, next),
            HirKind::Concat(parts) => parts.iter().rfold(next, |next, part| self.compile(part, next)),
            HirKind::Alternation(parts) => {
                let starts = parts.iter().map(|part| self.compile(part, next)).collect();
                self.add(State::Fork(starts))
            }
            HirKind::Repetition(repetition) => {
                let optional = match repetition.max {
                    Some(max) => (repetition.min..max).fold(next, |rest, _| {
                        let again = self.compile(&repetition.sub, rest);
                        self.add(State::Fork(vec![again, next]))
                    }),
                    None => {
                        let fork = self.add(State::Fork(Vec::new()));
                        self.states[fork as usize] = State::Fork(vec![self.compile(&repetition.sub, fork), next]);
                        fork
                    }
                };
                (0..repetition.min).fold(optional, |rest, _| self.compile(&repetition.sub, rest))
            }
        }
    }

    fn determinise(&self) -> Option<Language> {
        let ranges = self.sets.iter().flat_map(ClassUnicode::ranges);
        let cuts = ranges.flat_map(|range| [range.start() as u32, range.end() as u32 + 1]);
        let classes =
            Classes::by(cuts, |character| self.sets.iter().map(|set| holds(set, character)).collect::<Vec<_>>());
        let mut walk = Stepper::new(self);
        let start = walk.close(vec![self.start]);
        let step = |states: &Vec<u32>, character| {
            (walk.visits <= MOST_VISITS).then(|| walk.step(states, character)).filter(|next| !next.is_empty())
        };
        let language = Language::explore(classes, start, step, |states| states.contains(&ACCEPT));
        language.filter(|_| walk.visits <= MOST_VISITS)
    }
}

/// Moves sets of states through a machine.
struct Stepper<'a> {
    machine: &'a Machine,
    /// The round in which each state was last reached.
    reached: Vec<usize>,
    round: usize,
    visits: usize,
}

impl<'a> Stepper<'a> {
    fn new(machine: &'a Machine) -> Self {
        Stepper { machine, reached: vec![0; machine.states.len()], round: 0, visits: 0 }
    }

    /// The states other than forks that `pending` leads to, in order.
    fn close(&mut self, mut pending: Vec<u32>) -> Vec<u32> {
        self.round += 1;
        let mut closed = Vec::new();
        while let Some(state) = pending.pop() {
            self.visits += 1;
            if std::mem::replace(&mut self.reached[state as usize], self.round) != self.round {
                match &self.machine.states[state as usize] {
                    State::Fork(branches) => pending.extend(branches),
                    _ => closed.push(state),
                }
            }
        }
        closed.sort_unstable();
        closed
    }

    fn step(&mut self, states: &[u32], character: char) -> Vec<u32> {
        self.visits += states.len();
        let machine = self.machine;
        let moved = states.iter().filter_map(|state| match machine.states[*state as usize] {
            State::Read { set, next } => holds(&machine.sets[set], character).then_some(next),
            _ => None,
        });
        self.close(moved.collect())
    }
}

//! The automaton of every expression, built on demand: its states are expressions, and a step leads to a derivative.
//!
//! A word splits in one way into internal tokens, matched elements and unmatched tags. `steps` are loose: there an
//! `Open` may be matched by a later `Close`. `moves` follow the split, so that each word has its elements as
//! `Element` moves, and it is on them that products, inclusion and the runtime work.
//!
//! All work is paid for from one budget. Once that is spent the answers mean nothing, so whoever draws a conclusion
//! passes it through [`Automaton::settled`].

mod below;
mod boolean;
mod counts;
pub mod finite;
mod formats;
mod heads;
mod inclusion;
mod inhabited;
mod loosen;
mod matched;
mod runtime;
mod sample;
mod steps;
#[cfg(test)]
mod tests;
mod threads;
mod witness;

pub use counts::HugeLimits;
pub use inclusion::{Extent, Inclusion, Question};
pub use loosen::Loosening;
pub use runtime::{Follower, Runtime};
pub use threads::{Opening, Openings, Thread};
pub use witness::{Event, TagNames, Witness};

use crate::alphabet::take_effort;
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::vpe::{Element, Guard, Types, Vpe};
use rustc_hash::FxHashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// How many steps a question may take, unless `--budget` says otherwise.
pub const DEFAULT_BUDGET: u64 = 20_000_000;

/// How many whole budgets one command may spend.
const QUESTIONS: u64 = 3;

/// The budget has run out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Exhausted;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Action {
    Internal(Guard),
    /// With `true`, it has the name of the end tag that matches it, if that says so too.
    Open(Guard, bool),
    Close(Guard, bool),
    Element(Element),
    /// Any word of another state, all of whose words are matched. Only the left of an inclusion may have these.
    Call(Vpe),
}

/// What the maker of a given state says of a step. Zero says nothing.
pub type Label = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Step {
    pub action: Action,
    pub next: Vpe,
    /// Of the first token and of the last.
    pub labels: [Label; 2],
    /// The token or element expression that it comes from.
    pub origin: Vpe,
}

impl Action {
    /// The pattern of its first token.
    pub fn guard(self) -> Guard {
        match self {
            Action::Internal(guard) | Action::Open(guard, _) | Action::Close(guard, _) => guard,
            Action::Element(element) => element.open,
            Action::Call(_) => Guard::NONE,
        }
    }

    /// The same with other first tokens.
    pub fn with_guard(self, guard: Guard) -> Action {
        match self {
            Action::Internal(_) => Action::Internal(guard),
            Action::Open(..) => Action::Open(guard, false),
            Action::Close(..) => Action::Close(guard, false),
            Action::Element(element) => Action::Element(Element { open: guard, ..element }),
            Action::Call(_) => self,
        }
    }
}

impl Step {
    pub fn new(action: Action, next: Vpe, label: Label) -> Step {
        Step { action, next, labels: [label, 0], origin: Vpe::NEVER }
    }

    pub fn to(self, next: Vpe) -> Step {
        Step { next, ..self }
    }

    pub fn guard(&self) -> Guard {
        self.action.guard()
    }
}

pub type Steps = Arc<[Step]>;

#[derive(Clone, Debug, Default)]
struct Caches {
    steps: FxHashMap<Vpe, Steps>,
    moves: FxHashMap<Vpe, Steps>,
    live: FxHashMap<Vpe, Steps>,
    firsts: FxHashMap<Vpe, Guard>,
    by_name: FxHashMap<Vpe, Arc<threads::ByName>>,
    by_mark: FxHashMap<(Vpe, Guard), Arc<threads::ByMark>>,
    heads: FxHashMap<Vpe, Option<(Vpe, Vpe)>>,
    reach: FxHashMap<Vpe, matched::Reach>,
    proofs: FxHashMap<Vpe, Option<inhabited::Proof>>,
    holds: FxHashMap<(Vpe, Guard), bool>,
}

/// The store of expressions, with what is known of their automaton.
#[derive(Clone, Debug)]
pub struct Automaton {
    types: Types,
    given: FxHashMap<Vpe, Steps>,
    caches: Caches,
    budget: u64,
    spent: u64,
    /// What all questions together may still take, as of the start of this one.
    reserve: u64,
    has_run_dry: bool,
    /// Once this is set, the budget counts as spent.
    cancelled: Option<Arc<AtomicBool>>,
}

impl Default for Automaton {
    fn default() -> Self {
        Automaton::new(Types::default(), DEFAULT_BUDGET)
    }
}

impl std::ops::Deref for Automaton {
    type Target = Types;
    fn deref(&self) -> &Types {
        &self.types
    }
}

impl std::ops::DerefMut for Automaton {
    fn deref_mut(&mut self) -> &mut Types {
        &mut self.types
    }
}

impl Automaton {
    pub fn new(types: Types, budget: u64) -> Self {
        Automaton {
            types,
            given: FxHashMap::default(),
            caches: Caches::default(),
            budget,
            spent: 0,
            reserve: u64::MAX,
            has_run_dry: false,
            cancelled: None,
        }
    }

    /// A copy without what has been worked out.
    pub fn stripped(&self) -> Self {
        Automaton { given: self.given.clone(), ..Automaton::new(self.types.clone(), self.budget) }
    }

    /// Gives the steps of a state from [`Types::new_state`], before it is first used.
    pub fn give(&mut self, state: Vpe, steps: Vec<Step>) {
        self.given.insert(state, steps.into());
    }

    /// Pays for some work, and tells whether the budget allowed it.
    #[inline]
    pub fn spend(&mut self, work: usize) -> bool {
        let made = std::mem::take(&mut self.types.unpaid) as u64;
        self.spent = self.spent.saturating_add(work as u64).saturating_add(made + take_effort());
        !self.is_exhausted()
    }

    /// Pays for some work, if the budget allows it.
    #[inline]
    pub fn pay(&mut self, work: usize) -> Result<(), Exhausted> {
        self.spend(work).then_some(()).ok_or(Exhausted)
    }

    /// An answer that has just been worked out, unless the budget ran out on the way.
    #[inline]
    pub fn settled<T>(&self, answer: T) -> Result<T, Exhausted> {
        if self.is_exhausted() { Err(Exhausted) } else { Ok(answer) }
    }

    #[inline]
    pub fn is_exhausted(&self) -> bool {
        self.spent > self.budget.min(self.reserve)
            || self.cancelled.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    /// Lowers the budget of every later question.
    pub fn limit_budget(&mut self, most: u64) {
        self.budget = self.budget.min(most);
    }

    pub fn cancel_on(&mut self, flag: Option<Arc<AtomicBool>>) {
        self.cancelled = flag;
    }

    /// Whether any question has run out of budget.
    pub fn has_run_dry(&self) -> bool {
        self.has_run_dry || self.is_exhausted()
    }

    /// Starts on a new question with a full budget, forgetting whatever was worked out without one.
    pub fn refuel(&mut self) {
        if self.is_exhausted() {
            (self.caches, self.has_run_dry) = (Caches::default(), true);
        }
        self.reserve = self.reserve.saturating_sub(self.spent.min(self.budget));
        (self.spent, self.types.unpaid) = (0, 0);
        take_effort();
    }

    /// Asks some questions, which together may take only a few times the budget of one.
    pub fn bounded<T>(&mut self, questions: impl FnOnce(&mut Self) -> T) -> T {
        self.refuel();
        (self.reserve, self.has_run_dry) = (self.budget.saturating_mul(QUESTIONS), false);
        let answer = questions(self);
        self.refuel();
        self.reserve = u64::MAX;
        answer
    }

    /// Tries something optional on a small budget of its own.
    pub fn attempt<T>(&mut self, budget: u64, work: impl FnOnce(&mut Self) -> T) -> Option<T> {
        if self.is_exhausted() {
            return None;
        }
        let (own, spent, has_run_dry) = (self.budget, self.spent, self.has_run_dry);
        (self.budget, self.spent) = (budget.min(own), 0);
        let result = Some(work(self)).filter(|_| !self.is_exhausted());
        self.refuel();
        (self.budget, self.spent, self.has_run_dry) = (own, spent, has_run_dry);
        result
    }

    /// Says that a question used up the budget.
    pub fn undecided(&self, question: &str, place: impl Into<Place>) -> Diagnostic {
        let message =
            format!("undecided: {question} takes more than {} steps, the limit that --budget sets", self.budget);
        Diagnostic::limit(Code::Undecided, place, message).with_help("raise --budget, or simplify the types")
    }

    /// As [`Types::split`], on the budget.
    pub fn parts(&mut self, whole: Guard, guards: &[Guard]) -> Vec<(Guard, Vec<usize>)> {
        let parts = self.types.split(whole, guards, 1 << 12);
        self.spend(parts.as_ref().map_or(usize::MAX, Vec::len));
        parts.unwrap_or_default()
    }
}

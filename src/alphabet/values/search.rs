//! Finds members of value sets, or proves that there are none.
//!
//! Likely texts are tried first, which settles most questions without an automaton. Otherwise each case of the set is
//! bounded from above by a regular language. An empty bound is a proof; a member of the bound is only a candidate,
//! and counts once the set itself has accepted it.

use super::classes::is_xml;
use super::rule::{Case, Rule};
use super::{Language, ValueSet, is_blank};
use crate::alphabet::effort::{allowing, charge};
use rustc_hash::FxHashMap;
use std::sync::{LazyLock, Mutex, PoisonError};

/// How many random candidates are tried before giving up.
const ATTEMPTS: usize = 64;

/// The memory of verdicts starts afresh at this size.
const MOST_REMEMBERED: usize = 1 << 16;

#[derive(Clone, PartialEq)]
enum Verdict {
    Empty,
    Member(String),
    Undecided,
}

impl ValueSet {
    /// True only when proved.
    pub fn is_empty(&self) -> bool {
        match &self.rule {
            // Every token can be padded in endless ways, and only so many are exceptions.
            Rule::Leaf(_) => self.as_literals().is_some_and(<[_]>::is_empty),
            Rule::Branch(_) => self.rule.as_exclusive().is_none() && self.verdict() == Verdict::Empty,
        }
    }

    /// A short readable member. A set with none that is not proved empty is undecided.
    pub fn example(&self) -> Option<String> {
        let verdict = if matches!(self.rule, Rule::Leaf(_)) { self.search() } else { self.verdict() };
        if let Verdict::Member(member) = verdict { Some(member) } else { None }
    }

    /// A random member.
    pub fn sample(&self, random: &mut fastrand::Rng) -> Option<String> {
        let (cases, added) = (self.rule.cases(), self.exceptions(true).collect::<Vec<_>>());
        if cases.is_empty() || (!added.is_empty() && random.bool()) {
            return random.choice(added).map(str::to_owned);
        }
        let case = random.choice(&cases)?;
        let guess = |random: &mut fastrand::Rng| match case.inside.first() {
            _ if !case.leaf.cofinite => random.choice(case.leaf.tokens.iter()).map(|token| token.to_string()),
            Some(datatype) => datatype.guess(random),
            None => Some((0..random.usize(1..8)).map(|_| random.lowercase()).collect()),
        };
        (0..8).find_map(|_| guess(random).filter(|text| self.contains(text))).or_else(|| self.example())
    }

    fn verdict(&self) -> Verdict {
        static VERDICTS: LazyLock<Mutex<FxHashMap<ValueSet, Verdict>>> = LazyLock::new(Mutex::default);
        let verdicts = || VERDICTS.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(verdict) = verdicts().get(self) {
            return verdict.clone();
        }
        let verdict = self.search();
        let mut verdicts = verdicts();
        if verdicts.len() >= MOST_REMEMBERED {
            verdicts.clear();
        }
        verdicts.insert(self.clone(), verdict.clone());
        verdict
    }

    fn search(&self) -> Verdict {
        allowing(|is_spent| self.search_until(is_spent))
    }

    fn search_until(&self, is_spent: &dyn Fn() -> bool) -> Verdict {
        let is_poor = |text: &str| (!text.chars().all(is_xml), is_blank(text));
        let mut fallback = self.exceptions(true).min_by_key(|text| (is_poor(text), text.len())).map(str::to_owned);
        if let Some(member) = fallback.take_if(|member| is_poor(member) == (false, false)) {
            return Verdict::Member(member);
        }
        let mut open = self.rule.cases();
        for member in
            open.iter().flat_map(|case| self.likely(case)).inspect(|_| charge(4)).filter(|text| self.contains(text))
        {
            if !is_blank(&member) {
                return Verdict::Member(member);
            }
            fallback.get_or_insert(member);
        }
        // Where padding makes no difference, the tokens themselves have just been tried.
        open.retain(|case| {
            case.leaf.cofinite
                || !case.inside.iter().chain(&case.outside).all(|datatype| datatype.ignores_padding())
                || case.leaf.tokens.iter().any(|token| self.rule.contains(token))
        });
        let mut is_proved = true;
        for case in open.iter().filter(|case| !case.inside.is_empty() || !case.outside.is_empty()) {
            if is_spent() {
                is_proved = false;
                break;
            }
            let bound = self.bound(case, is_spent);
            if bound.is_empty() {
                continue;
            }
            is_proved = false;
            let mut random = fastrand::Rng::with_seed(0);
            let mut candidates =
                bound.example().into_iter().chain((0..ATTEMPTS).map_while(|_| bound.sample(&mut random)));
            match candidates.find(|text| self.contains(text)) {
                Some(member) if !is_blank(&member) => return Verdict::Member(member),
                member => fallback = fallback.or(member),
            }
        }
        fallback.map_or(if is_proved { Verdict::Empty } else { Verdict::Undecided }, Verdict::Member)
    }

    /// Texts that may well be members. If the case has no datatype, one of them is.
    fn likely<'a>(&self, case: &'a Case) -> Box<dyn Iterator<Item = String> + 'a> {
        let spare = self.exceptions.len();
        if !case.leaf.cofinite {
            let padded =
                move |padding| case.leaf.tokens.iter().map(move |token| format!("{token}{}", " ".repeat(padding)));
            return Box::new((0..=spare).flat_map(padded));
        }
        let numbered = (1..=spare + case.leaf.tokens.len()).map(|number| format!("x{number}"));
        let words = ["x", "y", "z"].map(String::from).into_iter().chain(numbered);
        let own = case.inside.iter().flat_map(|datatype| datatype.hints());
        Box::new(own.chain(words).chain(case.outside.iter().flat_map(|datatype| datatype.hints())))
    }

    /// A superset of the members in a case. A step that grows too large is left out, which only widens it.
    fn bound(&self, case: &Case, is_spent: &dyn Fn() -> bool) -> Language {
        let mut bound = Language::all();
        let mut narrow = |keep: bool, other: &dyn Fn() -> Option<Language>| {
            let step = |other| if keep { bound.intersection(&other) } else { bound.difference(&other) };
            if let Some(narrower) = (!bound.is_empty() && !is_spent()).then(other).flatten().and_then(step) {
                bound = narrower;
            }
        };
        if !case.leaf.tokens.is_empty() {
            let tokens = || Language::of_literals(case.leaf.tokens.iter().map(|token| &**token))?.before_collapsing();
            narrow(!case.leaf.cofinite, &tokens);
        }
        for datatype in &case.inside {
            narrow(true, &|| Some(datatype.outline()));
        }
        for datatype in &case.outside {
            narrow(false, &|| datatype.fills_outline(&case.inside).then(|| datatype.outline()));
        }
        if !self.exceptions.is_empty() {
            narrow(false, &|| Language::of_literals(self.exceptions(false)));
        }
        bound
    }
}

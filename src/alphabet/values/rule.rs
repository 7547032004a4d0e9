//! Boolean combinations of datatypes and tokens, as ordered decision trees.
//!
//! A branch asks whether a text is of a datatype, and a leaf is a finite or cofinite set of tokens: texts with their
//! white space collapsed. Datatypes come in the order of their keys and no branch has equal sides, so combinations
//! that are equal by Boolean reasoning are equal in structure.

use super::collapse;
use super::datatype::{Atom, Datatype};
use crate::alphabet::effort::charge;
use std::sync::Arc;

/// Sorted strings without repeats.
pub(super) type Strings = Arc<[Arc<str>]>;

pub(super) fn sorted(strings: impl IntoIterator<Item = Arc<str>>) -> Strings {
    let mut strings: Vec<_> = strings.into_iter().collect();
    strings.sort();
    strings.dedup();
    if strings.is_empty() { Strings::default() } else { strings.into() }
}

#[inline]
pub(super) fn lists(strings: &[Arc<str>], text: &str) -> bool {
    match strings.len() {
        ..=8 => strings.iter().any(|listed| **listed == *text),
        _ => strings.binary_search_by(|listed| (**listed).cmp(text)).is_ok(),
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Rule {
    Leaf(Leaf),
    Branch(Arc<Branch>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Leaf {
    pub cofinite: bool,
    pub tokens: Strings,
}

#[derive(Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Branch {
    atom: Atom,
    inside: Rule,
    outside: Rule,
}

/// One way to satisfy a rule.
pub(super) struct Case<'a> {
    pub inside: Vec<&'a dyn Datatype>,
    pub outside: Vec<&'a dyn Datatype>,
    pub leaf: &'a Leaf,
}

impl Leaf {
    fn has_token(&self, token: &str) -> bool {
        self.cofinite != lists(&self.tokens, token)
    }
}

impl Rule {
    pub fn constant(cofinite: bool) -> Self {
        Rule::Leaf(Leaf { cofinite, tokens: Strings::default() })
    }

    pub fn of(atom: Atom) -> Self {
        Self::branch(atom, Self::constant(true), Self::constant(false))
    }

    fn branch(atom: Atom, inside: Rule, outside: Rule) -> Self {
        let otherwise = if atom.is_exclusive { outside.beyond_exclusive() } else { &outside };
        if inside == *otherwise { outside } else { Rule::Branch(Arc::new(Branch { atom, inside, outside })) }
    }

    /// The answer, if it is the same for every text.
    #[inline]
    pub fn as_constant(&self) -> Option<bool> {
        match self {
            Rule::Leaf(leaf) if leaf.tokens.is_empty() => Some(leaf.cofinite),
            _ => None,
        }
    }

    #[inline]
    pub fn contains(&self, text: &str) -> bool {
        let mut rule = self;
        loop {
            rule = match rule {
                Rule::Leaf(leaf) if leaf.tokens.is_empty() => return leaf.cofinite,
                Rule::Leaf(leaf) => return leaf.has_token(&collapse(text)),
                Rule::Branch(branch) if branch.atom.datatype.contains(text) => &branch.inside,
                Rule::Branch(branch) => &branch.outside,
            }
        }
    }

    fn first_atom(&self) -> Option<&Atom> {
        match self {
            Rule::Leaf(_) => None,
            Rule::Branch(branch) => Some(&branch.atom),
        }
    }

    /// The rule for texts inside and outside `atom`, which no atom of the rule precedes.
    fn sides(&self, atom: &Atom) -> (&Rule, &Rule) {
        match self {
            Rule::Branch(branch) if branch.atom == *atom => (&branch.inside, &branch.outside),
            _ if atom.is_exclusive => (self.beyond_exclusive(), self),
            _ => (self, self),
        }
    }

    /// The rule for texts that are in none of its exclusive atoms.
    fn beyond_exclusive(&self) -> &Rule {
        let mut rule = self;
        while let Rule::Branch(branch) = rule
            && branch.atom.is_exclusive
        {
            rule = &branch.outside;
        }
        rule
    }

    /// The exclusive atom that it consists of, if it is just that.
    pub fn as_exclusive(&self) -> Option<&Atom> {
        let Rule::Branch(branch) = self else { return None };
        let is_plain = branch.inside.as_constant() == Some(true) && branch.outside.as_constant() == Some(false);
        (branch.atom.is_exclusive && is_plain).then_some(&branch.atom)
    }

    pub fn combine(&self, other: &Rule, keep: fn(bool, bool) -> bool) -> Rule {
        let settled = |constant: Option<bool>, rest: &Rule, keep: &dyn Fn(bool, bool) -> bool| match (
            keep(constant?, false),
            keep(constant?, true),
        ) {
            (false, true) => Some(rest.clone()),
            (true, false) => None,
            (always, _) => Some(Rule::constant(always)),
        };
        let shortcut = settled(self.as_constant(), other, &keep);
        if let Some(rule) = shortcut.or_else(|| settled(other.as_constant(), self, &|right, left| keep(left, right))) {
            return rule;
        }
        let atom = match (self, other) {
            (Rule::Leaf(left), Rule::Leaf(right)) => {
                let cofinite = keep(left.cofinite, right.cofinite);
                let listed = left.tokens.iter().chain(right.tokens.iter());
                let odd = listed.filter(|token| keep(left.has_token(token), right.has_token(token)) != cofinite);
                return Rule::Leaf(Leaf { cofinite, tokens: sorted(odd.cloned()) });
            }
            (Rule::Branch(branch), rest) | (rest, Rule::Branch(branch)) => {
                rest.first_atom().map_or(&branch.atom, |atom| atom.min(&branch.atom))
            }
        };
        charge(1);
        let (left, right) = (self.sides(atom), other.sides(atom));
        stacker::maybe_grow(64 << 10, 1 << 20, || {
            Self::branch(atom.clone(), left.0.combine(right.0, keep), left.1.combine(right.1, keep))
        })
    }

    /// Whether it asks about a datatype that is no enumeration.
    pub fn has_open_datatype(&self) -> bool {
        let Rule::Branch(branch) = self else { return false };
        !branch.atom.datatype.is_enumeration()
            || branch.inside.has_open_datatype()
            || branch.outside.has_open_datatype()
    }

    /// Holds wherever some answers about the datatypes that are no enumerations would make `self` hold.
    pub fn relaxed(&self) -> Rule {
        let Rule::Branch(branch) = self else { return self.clone() };
        let (inside, outside) = (branch.inside.relaxed(), branch.outside.relaxed());
        match branch.atom.datatype.is_enumeration() {
            true => Self::branch(branch.atom.clone(), inside, outside),
            false => inside.combine(&outside, |left, right| left || right),
        }
    }

    /// Disjoint cases whose union is the rule.
    pub fn cases(&self) -> Vec<Case<'_>> {
        let mut cases = Vec::new();
        let mut pending = vec![(self, Vec::new(), Vec::new())];
        while let Some((rule, inside, outside)) = pending.pop() {
            match rule {
                _ if rule.as_constant() == Some(false) => {}
                Rule::Leaf(leaf) => cases.push(Case { inside, outside, leaf }),
                Rule::Branch(branch) => {
                    let datatype = [&*branch.atom.datatype];
                    pending.push((&branch.outside, inside.clone(), [&outside[..], &datatype].concat()));
                    pending.push((&branch.inside, [&inside[..], &datatype].concat(), outside));
                }
            }
        }
        cases
    }
}

//! The types that drive the generator, as trees of names: `map<text, list<int>>`.
//!
//! A function type is `fun<parameters…, result, effect>`, whose effect is one of `constructs::EFFECTS`. A capital
//! letter is a variable, which [`Kind`] restricts.

use super::constructs::{COMPARABLE, EFFECTS, Effect, SPELLINGS, STORABLE};
use fastrand::Rng;
use std::collections::BTreeMap;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ty {
    pub head: String,
    pub parts: Vec<Ty>,
}

/// What a type variable may stand for.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// `K` and `L`.
    Comparable,
    /// `T`, `U` and `V`: what a list or a `var` can hold, which can also be written as a result's type.
    Storable,
    /// `A` and `B`: also functions with no declared effect.
    Value,
    /// `P` and `Q`: also streams and patterns.
    Parameter,
    /// `E`.
    Effect,
    /// `D`.
    DeclaredEffect,
}

pub type Bindings = BTreeMap<String, Ty>;

/// Splits at each separator that is outside all brackets.
pub fn split(text: &str, separator: char) -> Vec<&str> {
    let mut depth = 0;
    let is_cut = |letter: char| {
        depth += i32::from(letter == '<') - i32::from(letter == '>');
        depth == 0 && letter == separator
    };
    text.split(is_cut).map(str::trim).filter(|part| !part.is_empty()).collect()
}

/// One of some weighted options.
pub fn pick<'a, T>(options: impl Iterator<Item = (u32, T)> + Clone + 'a, random: &mut Rng) -> Option<T> {
    let total: u32 = options.clone().map(|(weight, _)| weight).sum();
    let mut left = random.u32(..total.max(1));
    options.into_iter().find_map(|(weight, option)| match left.checked_sub(weight) {
        Some(rest) => {
            left = rest;
            None
        }
        None => Some(option),
    })
}

impl Ty {
    pub fn parse(text: &str) -> Ty {
        let (head, rest) = text.split_once('<').unwrap_or((text, ">"));
        let parts = split(&rest.trim_end()[..rest.trim_end().len() - 1], ',');
        Ty { head: head.trim().to_owned(), parts: parts.into_iter().map(Ty::parse).collect() }
    }

    fn kind(&self) -> Option<Kind> {
        Some(match self.head.as_str() {
            "K" | "L" => Kind::Comparable,
            "T" | "U" | "V" => Kind::Storable,
            "A" | "B" => Kind::Value,
            "P" | "Q" => Kind::Parameter,
            "E" => Kind::Effect,
            "D" => Kind::DeclaredEffect,
            _ => return None,
        })
    }

    pub fn holds(&self, head: &str) -> bool {
        self.head == head || self.parts.iter().any(|part| part.holds(head))
    }

    pub fn as_effect(&self) -> Option<&'static Effect> {
        EFFECTS.iter().find(|effect| effect.name == self.head)
    }

    fn is_of(&self, kind: Kind) -> bool {
        let is_value = !["input", "output", "pattern"].contains(&self.head.as_str());
        match kind {
            Kind::Comparable => !["fun", "map", "nodes", "few"].iter().any(|head| self.holds(head)) && is_value,
            Kind::Storable => is_value && !self.holds("open"),
            Kind::Value => is_value,
            Kind::Parameter | Kind::Effect => true,
            Kind::DeclaredEffect => self.head != "open",
        }
    }

    /// Whether this pattern can stand for a type, given what its variables already do.
    pub fn matches(&self, ty: &Ty, bindings: &mut Bindings) -> bool {
        match self.kind() {
            Some(kind) => ty.is_of(kind) && bindings.entry(self.head.clone()).or_insert_with(|| ty.clone()) == ty,
            None => {
                self.head == ty.head
                    && self.parts.len() == ty.parts.len()
                    && self.parts.iter().zip(&ty.parts).all(|(own, other)| own.matches(other, bindings))
            }
        }
    }

    /// Without variables: those that are not bound get random types, with effects that `allows`.
    pub fn instance(&self, bindings: &mut Bindings, allows: &dyn Fn(&Effect) -> bool, random: &mut Rng) -> Ty {
        let Some(kind) = self.kind() else {
            let parts = self.parts.iter().map(|part| part.instance(bindings, allows, random)).collect();
            return Ty { head: self.head.clone(), parts };
        };
        bindings.entry(self.head.clone()).or_insert_with(|| Ty::random(kind, allows, random)).clone()
    }

    fn random(kind: Kind, allows: &dyn Fn(&Effect) -> bool, random: &mut Rng) -> Ty {
        let pattern = match kind {
            Kind::Effect | Kind::DeclaredEffect => {
                let effects = EFFECTS.iter().filter(|it| allows(it) && (kind == Kind::Effect || it.name != "open"));
                pick(effects.map(|effect| (effect.weight, effect.name)), random)
            }
            Kind::Parameter if random.u8(..3) == 0 => random.choice(["input", "output", "pattern"]),
            Kind::Parameter | Kind::Value if random.u8(..4) == 0 => random.choice(["fun<U, open>", "fun<V, U, open>"]),
            Kind::Comparable => pick(COMPARABLE.iter().copied(), random),
            _ => pick(COMPARABLE.iter().chain(STORABLE).copied(), random),
        };
        Ty::parse(pattern.unwrap_or("pure")).instance(&mut Bindings::new(), allows, random)
    }

    /// As a program writes it.
    pub fn spelling(&self) -> String {
        let parts: Vec<String> = self.parts.iter().map(Ty::spelling).collect();
        match (&parts[..], self.as_effect()) {
            (_, Some(effect)) => effect.clauses.to_owned(),
            ([parameters @ .., result, effect], _) if self.head == "fun" => {
                format!("(fun({}) -> {result} {effect})", parameters.join(", "))
            }
            _ => {
                let spelling =
                    SPELLINGS.iter().find(|it| it.head == self.head).map_or(&self.head[..], |it| it.spelling);
                parts.iter().fold(spelling.to_owned(), |text, part| text.replacen('%', part, 1))
            }
        }
    }

    /// The least term of this type.
    pub fn simplest(&self) -> String {
        if let ([parameters @ .., result, effect], "fun") = (&self.parts[..], self.head.as_str()) {
            let parameters = parameters.iter().zip(0..).map(|(ty, index)| format!("_{index}: {}", ty.spelling()));
            let body = effect.as_effect().map_or("%", |effect| effect.body).replace('%', &result.simplest());
            return format!("(fun({}) {} {{ {body} }})", parameters.collect::<Vec<_>>().join(", "), effect.spelling());
        }
        let simplest = SPELLINGS.iter().find(|it| it.head == self.head).map_or("", |it| it.simplest);
        let simplest = simplest.replace("$T", &self.spelling());
        self.parts.iter().fold(simplest, |text, part| text.replacen('%', &part.simplest(), 1))
    }
}

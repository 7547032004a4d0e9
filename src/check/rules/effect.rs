//! Effects, judgements, and the two ways to combine them: one after the other, and one or the other.
//!
//! The paper's judgement `Γ ⊢ M : σ; ε` has one effect. Ours has one for each way in which a term can end, so that a
//! condition can tell its branches what it saw, and so that the words on which a term fails are known.

use super::Rules;
use super::functions::{Closure, Declared};
use crate::alphabet::Format;
use crate::lower::LocalId;
use crate::vpe::{Guard, Types, Vpe};
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Side {
    Reads,
    Writes,
}

impl Side {
    /// The effect of leaving a stream alone: `s?~` or `t!()`.
    pub(super) fn unit(self, types: &mut Types) -> Vpe {
        match self {
            Side::Reads => types.token(Guard::ANY),
            Side::Writes => Vpe::EMPTY,
        }
    }

    /// The paper's `⊙` on one stream: `^` for an input, and `.` for an output.
    pub(super) fn compose(self, types: &mut Types, first: Vpe, second: Vpe) -> Vpe {
        let unit = self.unit(types);
        match self {
            _ if first == unit => second,
            _ if second == unit => first,
            Side::Reads => types.overlap(first, second),
            Side::Writes => types.then(first, second),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Channel {
    pub side: Side,
    /// The program's own streams have their positions; others come after them.
    pub number: u32,
    pub format: Format,
}

/// The paper's `ε`. A stream that it does not name is left alone.
pub(super) type Effect = BTreeMap<Channel, Vpe>;

/// The paper's `Γ`, for the variables whose types do not say all that an effect depends on.
pub(super) type Context = BTreeMap<LocalId, Value>;

/// What an effect may depend on of a value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Value {
    /// It is known by its type alone.
    Plain,
    Channel(Channel),
    Pattern(Guard),
    Closure(Closure),
    Declared(Declared),
    /// One of several that are not `Either`.
    Either(Vec<Value>),
}

impl Value {
    pub fn alternatives(&self) -> &[Value] {
        if let Value::Either(all) = self { all } else { std::slice::from_ref(self) }
    }

    pub fn or(self, other: &Value) -> Value {
        let mut all = self.alternatives().to_vec();
        all.extend(other.alternatives().iter().filter(|it| !self.alternatives().contains(it)).cloned());
        if all.len() == 1 { self } else { Value::Either(all) }
    }
}

/// One way in which a term can end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Ending {
    /// With a value that is not a known truth.
    Value,
    Truth(bool),
    /// With a jump to the end of the term that has this label, which then has this truth.
    Jump(u32, Option<bool>),
    /// With a read that fails. The effect has only this input: the words that fail it, or that end too early for it.
    Failure(Channel),
}

impl Ending {
    /// Whether the next term runs.
    pub fn goes_on(self) -> bool {
        matches!(self, Ending::Value | Ending::Truth(_))
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Judgement {
    pub effects: BTreeMap<Ending, Effect>,
    /// What it gives, if that is more than `Plain`.
    pub value: Option<Value>,
    /// It holds a loop or a call, so a run may stay in it for ever.
    pub may_spin: bool,
}

impl Judgement {
    /// A value, with the empty effect.
    pub fn giving(value: Value) -> Self {
        let value = Some(value).filter(|value| *value != Value::Plain);
        Judgement { value, ..Judgement::of(Ending::Value, Effect::new()) }
    }

    pub fn plain() -> Self {
        Judgement::giving(Value::Plain)
    }

    pub fn of(ending: Ending, effect: Effect) -> Self {
        let is_possible = effect.values().all(|words| *words != Vpe::NEVER);
        Judgement { effects: is_possible.then_some((ending, effect)).into_iter().collect(), ..Judgement::default() }
    }

    pub fn on(ending: Ending, stream: Channel, words: Vpe) -> Self {
        Judgement::of(ending, Effect::from([(stream, words)]))
    }

    pub fn value(&self) -> Value {
        self.value.clone().unwrap_or(Value::Plain)
    }

    pub fn goes_on(&self) -> bool {
        self.effects.keys().any(|ending| ending.goes_on())
    }

    /// Whether some run comes out of it, if only by a jump.
    pub fn can_end(&self) -> bool {
        self.effects.keys().any(|ending| !matches!(ending, Ending::Failure(_)))
    }

    /// Only the endings that pass a test.
    pub fn only(&self, is_kept: impl Fn(Ending) -> bool) -> Judgement {
        let mut kept = self.clone();
        kept.effects.retain(|ending, _| is_kept(*ending));
        kept
    }
}

impl Rules<'_> {
    /// The words of an effect on one stream.
    pub(super) fn words(&mut self, effect: &Effect, stream: Channel) -> Vpe {
        effect.get(&stream).copied().unwrap_or_else(|| stream.side.unit(self.automaton))
    }

    fn combined(&mut self, left: &Effect, right: &Effect, combine: fn(Side, &mut Types, Vpe, Vpe) -> Vpe) -> Effect {
        let mut both = Effect::new();
        for &stream in left.keys().chain(right.keys().filter(|stream| !left.contains_key(stream))) {
            let (left, right) = (self.words(left, stream), self.words(right, stream));
            both.insert(stream, combine(stream.side, self.automaton, left, right));
        }
        both
    }

    fn add(&mut self, judgement: &mut Judgement, ending: Ending, mut effect: Effect) {
        if let Ending::Failure(input) = ending {
            effect.retain(|stream, _| *stream == input);
        }
        if let Some(known) = judgement.effects.get(&ending) {
            effect = self.combined(known, &effect, |_, types, left, right| types.union([left, right]));
        }
        judgement.effects.insert(ending, effect);
    }

    /// One or the other: a union on each stream.
    pub(super) fn either(&mut self, mut left: Judgement, right: Judgement) -> Judgement {
        let gives = |judgement: &Judgement| judgement.goes_on().then(|| judgement.value());
        let value = gives(&left).into_iter().chain(gives(&right)).reduce(|left, right| left.or(&right));
        left.value = value.filter(|value| *value != Value::Plain);
        left.may_spin |= right.may_spin;
        right.effects.into_iter().for_each(|(ending, effect)| self.add(&mut left, ending, effect));
        left
    }

    /// The same effects under other endings.
    pub(super) fn renamed(&mut self, judgement: Judgement, rename: impl Fn(Ending) -> Ending) -> Judgement {
        let mut renamed = Judgement { effects: BTreeMap::new(), ..judgement };
        judgement.effects.into_iter().for_each(|(ending, effect)| self.add(&mut renamed, rename(ending), effect));
        renamed
    }

    /// The same, without knowing which truth it gives.
    pub(super) fn blurred(&mut self, judgement: Judgement) -> Judgement {
        self.renamed(judgement, |ending| if ending.goes_on() { Ending::Value } else { ending })
    }

    /// One after the other: `ε1 ⊙ ε2`, for each way in which the second ends.
    pub(super) fn then(&mut self, first: Judgement, second: Judgement) -> Judgement {
        let mut whole = self.blurred(first);
        let Some(before) = whole.effects.remove(&Ending::Value) else { return whole };
        (whole.value, whole.may_spin) = (second.value, whole.may_spin || second.may_spin);
        for (ending, after) in second.effects {
            let effect = self.combined(&before, &after, Side::compose);
            self.add(&mut whole, ending, effect);
        }
        whole
    }

    /// The words on one stream of the runs that give a value.
    pub(super) fn stops(&mut self, judgement: &Judgement, stream: Channel) -> Vpe {
        let whole = self.blurred(judgement.clone());
        whole.effects.get(&Ending::Value).map_or(Vpe::NEVER, |effect| self.words(effect, stream))
    }
}

//! Where an input is in its type, and the ways in which it can go on. Both are exact.

use crate::check::graph::Stream;
use crate::vpa::{Action, Automaton, Exhausted, Step};
use crate::vpe::{Guard, Node, Vpe};

/// With fewer moves than this, a state is not worth handing over to.
const FEWEST_SHARED: usize = if cfg!(test) { 1 } else { 4 };

/// What is left of the enclosing element of an input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Siblings {
    pub rest: Vpe,
    /// Its end tags; `NONE` outside every element.
    pub close: Guard,
    /// Its start tag was copied, so that only the same `copy` may take its end tag.
    pub(super) is_copied: bool,
    /// What a declared effect made of its start tag, as an index into `Values::readings`.
    pub(super) reading: u32,
    /// It stands for one element of a wide choice, and its procedure ends with that element.
    pub(super) is_choice: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Position {
    pub stream: Stream,
    pub siblings: Siblings,
    /// What tests have shown of the current token.
    pub known: Guard,
    /// The one kind of start tag that it is known to be, whose attributes have been used. No widening blurs that.
    pub(super) chosen: Guard,
    /// The elements around it that no procedure stands for.
    pub(super) outer: Vec<Siblings>,
    pub(super) mode: Mode,
    /// The body of a `for` over it is running.
    pub(super) is_lent: bool,
    /// An arm of an edit is running, and has yet to consume its element.
    pub(super) is_owed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Mode {
    Typed,
    /// Any token may come. What is read is being inferred, so elements are not tracked.
    Free,
    Closed,
}

/// One way in which an input can go on.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    /// Its guard is within what is known.
    pub action: Action,
    /// `None` for the end tag of the enclosing element.
    pub next: Option<Vpe>,
}

impl Choice {
    pub fn guard(&self) -> Guard {
        self.action.guard()
    }

    pub fn narrowed(self, guard: Guard) -> Choice {
        Choice { action: self.action.with_guard(guard), ..self }
    }
}

fn narrowed(automaton: &mut Automaton, mut choices: Vec<Choice>, within: Guard) -> Result<Vec<Choice>, Exhausted> {
    automaton.spend(choices.len() / 4);
    choices.retain_mut(|choice| {
        *choice = choice.narrowed(automaton.and(choice.guard(), within));
        choice.guard() != Guard::NONE
    });
    automaton.settled(choices)
}

impl Siblings {
    pub(super) fn new(rest: Vpe, close: Guard) -> Self {
        Siblings { rest, close, is_copied: false, reading: 0, is_choice: false }
    }
}

impl Position {
    pub(super) fn new(stream: Stream, rest: Vpe, mode: Mode) -> Self {
        let known = if mode == Mode::Closed { Guard::EOF } else { Guard::ANY };
        Position {
            stream,
            siblings: Siblings::new(rest, Guard::NONE),
            known,
            chosen: Guard::NONE,
            outer: Vec::new(),
            mode,
            is_lent: false,
            is_owed: false,
        }
    }

    /// At the start of an element that a procedure stands for.
    pub(super) fn inside(stream: Stream, siblings: Siblings) -> Self {
        Position { siblings, ..Position::new(stream, Vpe::NEVER, Mode::Typed) }
    }

    pub(super) fn knowing(&self, known: Guard) -> Self {
        Position { known, chosen: if known == Guard::ANY { Guard::NONE } else { self.chosen }, ..self.clone() }
    }

    /// After a node, before `rest`.
    pub(super) fn before(&self, rest: Vpe) -> Self {
        Position { siblings: Siblings { rest, ..self.siblings }, is_owed: false, ..self.knowing(Guard::ANY) }
    }

    /// The ways on whose first token is in `within`.
    pub(super) fn choices(&self, automaton: &mut Automaton, within: Guard) -> Result<Vec<Choice>, Exhausted> {
        let within = automaton.and(self.known, within);
        let Siblings { rest, close, .. } = self.siblings;
        let mut choices: Vec<Choice> = match self.mode {
            _ if within == Guard::NONE => Vec::new(),
            Mode::Typed => {
                let moves = automaton.live_moves(rest);
                moves.iter().map(|step| Choice { action: step.action, next: Some(step.next) }).collect()
            }
            Mode::Free | Mode::Closed => {
                let (open, close) = (Action::Open(Guard::START, false), Action::Close(Guard::END, false));
                [Action::Internal(Guard::INTERNAL), open, close]
                    .map(|action| Choice { action, next: Some(rest) })
                    .into()
            }
        };
        if close != Guard::NONE && automaton.nullable(rest) {
            choices.push(Choice { action: Action::Close(close, false), next: None });
        }
        narrowed(automaton, choices, within)
    }

    /// The same ways: some of them, and a position that has all the others.
    pub(super) fn first_choices(
        &self,
        automaton: &mut Automaton,
        within: Guard,
    ) -> Result<(Vec<Choice>, Option<Position>), Exhausted> {
        let is_worth_it = self.mode == Mode::Typed && automaton.start_name(within).is_none();
        let Some((_, tail)) = self.optional_head(automaton).filter(|_| is_worth_it) else {
            return Ok((self.choices(automaton, within)?, None));
        };
        let (own, later) = (automaton.live_moves(self.siblings.rest), automaton.live_moves(tail));
        if later.len() < FEWEST_SHARED {
            return Ok((self.choices(automaton, within)?, None));
        }
        automaton.spend(own.len() / 16);
        // Both are sorted.
        let mut later = later.iter().map(|step| (step.action, step.next)).peekable();
        let is_first = |step: &&Step| {
            while later.next_if(|other| *other < (step.action, step.next)).is_some() {}
            later.peek() != Some(&(step.action, step.next))
        };
        let first = own.iter().filter(is_first).map(|step| Choice { action: step.action, next: Some(step.next) });
        let (first, within) = (first.collect(), automaton.and(self.known, within));
        let rest = Position { siblings: Siblings { rest: tail, ..self.siblings }, ..self.knowing(within) };
        Ok((narrowed(automaton, first, within)?, rest.admits(automaton, within)?.then_some(rest)))
    }

    /// The optional part that comes first, and the state after it.
    fn optional_head(&self, automaton: &mut Automaton) -> Option<(Vpe, Vpe)> {
        let Node::Within(rules, body) = *automaton.node(self.siblings.rest) else { return None };
        let Node::Sequence(first, rest) = *automaton.node(body) else { return None };
        automaton.nullable(first).then(|| (first, automaton.under(rules, rest)))
    }

    /// Whether a token of `within` can come next.
    pub(super) fn admits(&self, automaton: &mut Automaton, within: Guard) -> Result<bool, Exhausted> {
        let (within, Siblings { rest, close, .. }) = (automaton.and(self.known, within), self.siblings);
        let is_possible = within != Guard::NONE
            && (self.mode != Mode::Typed
                || automaton.meets(close, within) && automaton.nullable(rest)
                || automaton.live_moves(rest).iter().any(|step| automaton.meets(step.guard(), within)));
        automaton.settled(is_possible)
    }

    /// After a test has shown `known`. It moves past the optional parts that this rules out: otherwise a row of tests
    /// on a row of optional elements would be reached in a state for each earlier element.
    pub(super) fn tested(&self, automaton: &mut Automaton, known: Guard) -> Self {
        let mut position = self.knowing(known);
        while position.mode == Mode::Typed
            && let Some((first, rest)) = position.optional_head(automaton)
            && let firsts = automaton.firsts(first)
            && !automaton.meets(firsts, known)
        {
            position.siblings.rest = rest;
        }
        if position.siblings != self.siblings {
            let moves = automaton.live_moves(position.siblings.rest);
            let mut guards = moves.iter().map(|step| step.guard()).chain([position.siblings.close]);
            if guards.all(|guard| automaton.and(guard, known) == guard) {
                position.known = Guard::ANY;
            }
        }
        position
    }
}

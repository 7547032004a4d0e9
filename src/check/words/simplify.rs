//! An expression that a person can read, for the words of a state.
//!
//! Each content is made a minimal automaton over its moves, equal contents are merged, and states are eliminated
//! with a few laws of regular expressions. Whatever has the same words as one of the program's types gets its name.

use crate::alphabet::Format;
use crate::check::rules::Side;
use crate::vpa::finite::{self, Notation, State};
use crate::vpa::{Action, Automaton};
use crate::vpe::{Element, Guard, Level, Node, Vpe, deeper};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::collections::BTreeSet;

/// Past these, the result would be of no use to a reader.
const MOST_STATES: usize = 300;
const LARGEST: u64 = 4000;
/// A content that is used twice gets a name if it is larger than this.
const REPEATED: u64 = 12;

/// A content that has been seen.
struct Class {
    state: Vpe,
    /// Its expression; a new name while that is being made, and afterwards if it turned out to need one.
    expression: Vpe,
    is_open: bool,
    is_recursive: bool,
}

pub struct Simplifier<'a> {
    pub automaton: &'a mut Automaton,
    /// The program's names, and then the new ones.
    pub names: Vec<(String, Vpe)>,
    own_names: usize,
    format: Format,
    /// Of what is read, what the format cannot hold may be left out.
    side: Side,
    classes: Vec<Class>,
    class_of: FxHashMap<Vpe, usize>,
}

impl<'a> Simplifier<'a> {
    pub fn new(automaton: &'a mut Automaton, names: &[(String, Vpe)]) -> Self {
        Simplifier {
            automaton,
            names: names.to_vec(),
            own_names: names.len(),
            format: Format::Xml,
            side: Side::Writes,
            classes: Vec::new(),
            class_of: FxHashMap::default(),
        }
    }

    /// The names that have been made up.
    pub fn new_names(&self) -> &[(String, Vpe)] {
        &self.names[self.own_names..]
    }

    /// The same words, as far as `format` has them; `None` if there is no short way to write them.
    pub fn simplify(&mut self, state: Vpe, format: Format, side: Side) -> Option<Vpe> {
        self.side = side;
        if std::mem::replace(&mut self.format, format) != format {
            (self.classes, self.class_of) = Default::default();
        }
        let named = self.names.len();
        let expression = self.known_as(state, Level::Piece).or_else(|| self.expression(state, Level::Piece));
        let expression = expression
            .filter(|it| self.size(*it, &mut FxHashMap::default()) <= LARGEST && !self.automaton.is_exhausted());
        if expression.is_none() {
            self.names.truncate(named);
            (self.classes, self.class_of) = Default::default();
        }
        expression
    }

    fn size(&self, vpe: Vpe, known: &mut FxHashMap<Vpe, u64>) -> u64 {
        if let Some(size) = known.get(&vpe).copied().or(self.automaton.name(vpe).map(|_| 1)) {
            return size;
        }
        let size = self
            .automaton
            .children(vpe)
            .into_iter()
            .fold(1u64, |sum, child| sum.saturating_add(deeper(|| self.size(child, known))));
        *known.entry(vpe).or_insert(size)
    }

    fn is_same(&mut self, left: Vpe, right: Vpe, level: Level) -> bool {
        let automaton = &mut *self.automaton;
        let (left, right) = (automaton.within(self.format, level, left), automaton.within(self.format, level, right));
        let firsts = [left, right].map(|state| automaton.firsts(state));
        automaton.nullable(left) == automaton.nullable(right)
            && automaton.minus(firsts[0], firsts[1]) == automaton.minus(firsts[1], firsts[0])
            && [(left, right), (right, left)]
                .into_iter()
                .all(|(small, big)| automaton.includes(small, big) == Some(true))
    }

    /// The type that the program has for these words, if they are more than a token or two.
    fn known_as(&mut self, state: Vpe, level: Level) -> Option<Vpe> {
        let is_plain = |this: &Self, vpe| {
            matches!(this.automaton.node(this.automaton.resolved(vpe)), Node::Token(_) | Node::Empty | Node::Never)
        };
        let own: Vec<Vpe> =
            self.names[..self.own_names].iter().map(|name| name.1).filter(|vpe| !is_plain(self, *vpe)).collect();
        [Vpe::ANY].into_iter().chain(own).find(|named| {
            (level == Level::Piece || !self.automaton.is_loose(*named)) && self.is_same(state, *named, level)
        })
    }

    fn new_name(&mut self) -> String {
        let is_free = |name: &String| self.names.iter().all(|(taken, _)| taken != name);
        (1..).map(|number| format!("T{number}")).find(is_free).unwrap_or_default()
    }

    fn name(&mut self, class: usize, body: Vpe) -> Vpe {
        let (name, placeholder) = (self.new_name(), self.classes[class].expression);
        let named = if self.classes[class].is_open { placeholder } else { self.automaton.declare(&name) };
        self.automaton.define(named, body);
        self.names.push((name, named));
        named
    }

    fn content(&mut self, state: Vpe) -> Option<Vpe> {
        let known = self.class_of.get(&state).copied();
        if let Some(class) = known
            .or_else(|| (0..self.classes.len()).find(|it| self.is_same(state, self.classes[*it].state, Level::Content)))
        {
            let Class { expression, is_open, .. } = self.classes[class];
            self.classes[class].is_recursive |= is_open;
            self.class_of.insert(state, class);
            if !is_open && self.size(expression, &mut FxHashMap::default()) > REPEATED && known.is_none() {
                self.classes[class].expression = self.name(class, expression);
            }
            return Some(self.classes[class].expression);
        }
        let (class, named) = (self.classes.len(), self.known_as(state, Level::Content));
        // Until it is finished, the name stands for the state, so that candidates can be compared.
        let expression = named.unwrap_or_else(|| {
            let placeholder = self.automaton.declare("…");
            self.automaton.define(placeholder, state);
            placeholder
        });
        self.classes.push(Class { state, expression, is_open: named.is_none(), is_recursive: false });
        self.class_of.insert(state, class);
        if named.is_none() {
            let body = deeper(|| self.expression(state, Level::Content))?;
            let is_named =
                self.classes[class].is_recursive || self.size(body, &mut FxHashMap::default()) > LARGEST / 20;
            self.classes[class].expression = if is_named { self.name(class, body) } else { body };
            self.classes[class].is_open = false;
        }
        Some(self.classes[class].expression)
    }

    fn letter(&mut self, action: Action) -> Option<Vpe> {
        let Action::Element(element) = action else { return Some(self.automaton.token(action.guard())) };
        let whole = self.automaton.of_element(element);
        if let Some(named) = self.known_as(whole, Level::Content) {
            return Some(named);
        }
        let content = self.content(element.content)?;
        Some(self.automaton.of_element(Element { content, ..element }))
    }

    /// A state's moves, with each next state replaced by the first that has the same words. Elements that differ only
    /// in their content, and then those that differ only in their tags, become one.
    fn gathered(
        &mut self,
        states: &BTreeSet<Vpe>,
        seen: &mut IndexMap<Vpe, Vpe, FxBuildHasher>,
        level: Level,
    ) -> Vec<(Action, Vpe)> {
        let mut moves: Vec<(Action, Vpe)> = Vec::new();
        for step in states.iter().flat_map(|state| self.automaton.live_moves(*state).to_vec()).collect::<Vec<_>>() {
            if !seen.contains_key(&step.next) {
                let first = seen
                    .iter()
                    .filter(|(state, first)| state == first)
                    .map(|it| *it.0)
                    .find(|it| self.is_same(step.next, *it, level));
                seen.insert(step.next, first.unwrap_or(step.next));
            }
            let (mut action, next) = (step.action, seen[&step.next]);
            if let (Action::Internal(guard), true) = (action, self.side == Side::Reads && self.format.merges_texts()) {
                action = Action::Internal(self.automaton.minus(guard, Guard::SYMBOL));
            }
            let twin = moves.iter_mut().filter(|it| it.1 == next).find_map(|it| match (&mut it.0, action) {
                (Action::Element(old), Action::Element(new)) if Element { content: old.content, ..new } == *old => {
                    Some((old, new.content))
                }
                _ => None,
            });
            match twin {
                Some((old, content)) => old.content = self.automaton.union([old.content, content]),
                None => moves.extend((action.guard() != Guard::NONE).then_some((action, next))),
            }
        }
        moves
    }

    /// A deterministic automaton whose letters are expressions for one token or element.
    fn determinised(&mut self, root: Vpe, level: Level) -> Option<Vec<State<Vpe>>> {
        let (mut letters, mut seen) = (FxHashMap::default(), IndexMap::from_iter([(root, root)]));
        finite::determinised(root, |set, found| {
            let mut edges = Vec::new();
            for (action, next) in self.gathered(set, &mut seen, level) {
                let letter = match letters.get(&action) {
                    Some(letter) => *letter,
                    None => self.letter(action)?,
                };
                letters.insert(action, letter);
                edges.push((letter, next));
            }
            let accepts = set.iter().any(|state| self.automaton.nullable(*state));
            let is_small = found.max(seen.len() / 4) <= MOST_STATES;
            (is_small && self.automaton.spend(set.len())).then_some(State { accepts, edges })
        })
    }

    fn expression(&mut self, state: Vpe, level: Level) -> Option<Vpe> {
        let states = finite::minimal(&self.determinised(state, level)?);
        let letters: IndexSet<Vpe> = states.iter().flat_map(|state| &state.edges).map(|(letter, _)| *letter).collect();
        let found = finite::expression(self, states).unwrap_or(Vpe::NEVER);
        let any = letters.into_iter().fold(Vpe::NEVER, |all, letter| self.either(all, letter));
        let (all, some) = (self.automaton.star(any), self.automaton.repeat(any, 1, None));
        let size = self.size(found, &mut FxHashMap::default());
        let is_better = |this: &mut Self, it: Vpe| {
            this.size(it, &mut FxHashMap::default()) < size
                && !this.automaton.is_loose(it)
                && this.is_same(it, state, level)
        };
        Some([all, some].into_iter().find(|candidate| is_better(self, *candidate)).unwrap_or(found))
    }

    fn factors(&self, vpe: Vpe) -> Vec<Vpe> {
        match *self.automaton.node(vpe) {
            Node::Empty => Vec::new(),
            Node::Sequence(first, second) => [vec![first], deeper(|| self.factors(second))].concat(),
            _ => vec![vpe],
        }
    }

    /// A sequence, with `x . x*` as `x+`.
    fn product(&mut self, factors: &[Vpe]) -> Vpe {
        let mut kept: Vec<Vpe> = Vec::new();
        for &factor in factors {
            let repeated = if let Node::Repeat(body, 0, None) = *self.automaton.node(factor) {
                Some((body, self.factors(body)))
            } else {
                None
            };
            match repeated.filter(|(_, parts)| kept.ends_with(parts)) {
                Some((body, parts)) => {
                    drop(kept.splice(kept.len() - parts.len().., [self.automaton.repeat(body, 1, None)]))
                }
                None => kept.push(factor),
            }
        }
        self.automaton.sequence(kept)
    }

    fn alternatives(&self, vpe: Vpe) -> Vec<Vpe> {
        match self.automaton.node(vpe) {
            Node::Never => Vec::new(),
            Node::Union(parts) => parts.to_vec(),
            Node::Repeat(body, 0, Some(1)) => [vec![Vpe::EMPTY], self.alternatives(*body)].concat(),
            _ => vec![vpe],
        }
    }

    /// A union, with common starts and ends taken out.
    fn either(&mut self, left: Vpe, right: Vpe) -> Vpe {
        let mut parts = self.alternatives(left);
        for mut part in self.alternatives(right) {
            while let Some((index, both)) =
                (0..parts.len()).find_map(|index| Some((index, deeper(|| self.merged(parts[index], part))?)))
            {
                parts.remove(index);
                part = both;
            }
            parts.push(part);
        }
        let (is_optional, count) = (parts.contains(&Vpe::EMPTY), parts.len());
        self.automaton.spend(count);
        let rest = self.automaton.union(parts.into_iter().filter(|part| *part != Vpe::EMPTY));
        if is_optional { self.automaton.optional(rest) } else { rest }
    }

    fn merged(&mut self, left: Vpe, right: Vpe) -> Option<Vpe> {
        match (self.automaton.node(left).clone(), self.automaton.node(right).clone()) {
            _ if left == right => return Some(left),
            (Node::Token(left), Node::Token(right)) => {
                let mut both = self.automaton.or(left, right);
                let is_wide = [Guard::START, Guard::END].into_iter().all(|kind| self.automaton.meets(both, kind));
                if is_wide && self.format.merges_texts() && self.automaton.meets(both, Guard::TEXT) {
                    both = self.automaton.or(both, Guard::SYMBOL);
                }
                return Some(self.automaton.token(both));
            }
            (Node::Element(left), Node::Element(right))
                if left.content == right.content && (left.close == right.close || left.agree && right.agree) =>
            {
                let (open, close) =
                    (self.automaton.or(left.open, right.open), self.automaton.or(left.close, right.close));
                return Some(self.automaton.of_element(Element {
                    open,
                    close,
                    agree: left.agree && right.agree,
                    ..left
                }));
            }
            _ => {}
        }
        let (left, right) = (self.factors(left), self.factors(right));
        let head = left.iter().zip(&right).take_while(|(left, right)| left == right).count();
        let tail =
            left[head..].iter().rev().zip(right[head..].iter().rev()).take_while(|(left, right)| left == right).count();
        (head + tail > 0).then(|| {
            let [first, second] = [&left, &right].map(|factors| self.product(&factors[head..factors.len() - tail]));
            let middle = self.either(first, second);
            self.product(&[&left[..head], &self.factors(middle), &left[left.len() - tail..]].concat())
        })
    }
}

impl Notation for Simplifier<'_> {
    type Expression = Vpe;

    fn empty(&self) -> Vpe {
        Vpe::EMPTY
    }

    fn choice(&mut self, left: Vpe, right: Vpe) -> Vpe {
        self.either(left, right)
    }

    fn path(&mut self, first: &Vpe, round: Option<&Vpe>, last: &Vpe) -> Option<Vpe> {
        let rounds = round.map_or(Vpe::EMPTY, |round| self.automaton.star(*round));
        let factors = [*first, rounds, *last].map(|part| self.factors(part)).concat();
        Some(self.product(&factors))
    }
}

//! Least solutions of the equations that loops and recursion give.
//!
//! Both `(|, ^, ~)` and `(|, ., ())` are Kleene algebras, so unknowns in tail position are eliminated one at a time by
//! Arden's rule: `X = A ⊙ X | B` has the solution `A* ⊙ B`. That is cubic in a group of unknowns that mention each other.
//! Any other recursion is exact in two cases, and is not covered otherwise:
//!
//! - on an input, inside `s?a[…]` with a matched body: the element is folded, and gives a recursive type;
//! - on an output, where every word is matched: the unknown stays as a call, which the left of an inclusion may hold.

use super::Gap;
use super::effect::Side;
use crate::diagnostic::Span;
use crate::vpa::{Action, Automaton, Step};
use crate::vpe::{Guard, Node, Types, Vpe, components, deeper};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

#[derive(Clone, Copy)]
struct Equation {
    side: Side,
    words: Vpe,
    span: Span,
    /// If the words are those of `s?a[M]`.
    element: Option<Nest>,
}

/// The parts of `s?a[M]`.
#[derive(Clone, Copy)]
struct Nest {
    open: Guard,
    body: Vpe,
    close: Guard,
}

/// A right-linear form: the words before each unknown, and under `None` those that have no unknown.
type Row = IndexMap<Option<Vpe>, Vpe, FxBuildHasher>;

/// The unmatched end tags, and then the unmatched start tags, that every word of an expression has.
#[derive(Clone, Copy, Default, PartialEq)]
struct Balance {
    ends: u32,
    starts: u32,
}

#[derive(Default)]
pub(super) struct Equations {
    /// Those that are not yet solved.
    open: FxHashMap<Vpe, Equation>,
    unsolvable: FxHashMap<Vpe, Gap>,
    balances: FxHashMap<Vpe, Option<Balance>>,
}

impl Equations {
    pub fn state(&mut self, unknown: Vpe, side: Side, words: Vpe, span: Span) {
        self.open.insert(unknown, Equation { side, words, span, element: None });
    }

    /// The right side of an unknown's equation.
    pub fn of(&self, unknown: Vpe) -> Option<Vpe> {
        self.open.get(&unknown).map(|equation| equation.words)
    }

    /// Any number of rounds: `S*` on an output, and `R = ~ | S ^ R` on an input.
    pub fn repeated(&mut self, types: &mut Types, side: Side, round: Vpe, span: Span) -> Vpe {
        if side == Side::Writes {
            return types.star(round);
        }
        let unknown = types.declare("R");
        let parts = [side.unit(types), side.compose(types, round, unknown)];
        self.state(unknown, side, types.union(parts), span);
        unknown
    }

    /// A name for the `words` of `s?a[M]`, by which they can be folded.
    pub fn element(&mut self, types: &mut Types, words: Vpe, [open, close]: [Guard; 2], body: Vpe, span: Span) -> Vpe {
        let unknown = types.declare("E");
        self.open
            .insert(unknown, Equation { side: Side::Reads, words, span, element: Some(Nest { open, body, close }) });
        unknown
    }

    /// The unknowns in an expression, whether solvable or not.
    pub fn mentioned(&self, types: &Types, words: Vpe) -> Vec<Vpe> {
        let mut all = types.reachable(words, |node| !matches!(node, Node::Named(_)));
        all.retain(|vpe| self.open.contains_key(vpe) || self.unsolvable.contains_key(vpe));
        all
    }

    /// Some unknowns in groups that mention each other, each after those that it mentions.
    fn groups(&self, types: &Types, unknowns: &IndexSet<Vpe, FxBuildHasher>) -> Vec<Vec<Vpe>> {
        let successors = |unknown: &Vpe| {
            let mentioned = self.of(*unknown).map(|words| self.mentioned(types, words)).unwrap_or_default();
            mentioned.iter().filter_map(|other| unknowns.get_index_of(other)).collect()
        };
        let mut groups = vec![Vec::new(); unknowns.len()];
        for (unknown, group) in unknowns.iter().zip(components(&Vec::from_iter(unknowns.iter().map(successors)))) {
            groups[group].push(*unknown);
        }
        groups.retain(|group| !group.is_empty());
        groups
    }

    /// Defines every unknown that some words depend on.
    pub fn solve(&mut self, automaton: &mut Automaton, words: Vpe) -> Result<Vpe, Gap> {
        let (mut unknowns, mut done) = (IndexSet::from_iter(self.mentioned(automaton, words)), 0);
        while let Some(&unknown) = unknowns.get_index(done) {
            if let Some(gap) = self.unsolvable.get(&unknown) {
                return Err(*gap);
            }
            unknowns.extend(self.mentioned(automaton, self.open[&unknown].words));
            done += 1;
        }
        for group in self.groups(automaton, &unknowns) {
            let outcome = self.solve_group(automaton, &group);
            for unknown in group {
                self.open.remove(&unknown);
                self.unsolvable.extend(outcome.err().map(|gap| (unknown, gap)));
            }
            outcome?;
        }
        Ok(words)
    }

    fn solve_group(&mut self, automaton: &mut Automaton, group: &[Vpe]) -> Result<(), Gap> {
        let Equation { side, span, .. } = self.open[&group[0]];
        let gap = Gap { construct: "recursion that is neither a tail call nor matched inside an element", span };
        if side == Side::Writes {
            return self.eliminate(automaton, group).or_else(|| self.keep_as_calls(automaton, group)).ok_or(gap);
        }
        let mut folded = Vec::new();
        for unknown in group.iter().filter(|_| group.len() > 1) {
            if let Some(Equation { element: Some(nest), words, .. }) = self.open.get_mut(unknown) {
                let content = automaton.declare("T");
                let parts = [automaton.element(nest.open, content, nest.close), automaton.token(Guard::ANY)];
                *words = automaton.sequence(parts);
                folded.push((*nest, content));
            }
        }
        for part in self.groups(automaton, &group.iter().copied().collect()) {
            self.eliminate(automaton, &part).ok_or(gap)?;
        }
        let all_are_defined = folded.iter().all(|(nest, content)| define_content(automaton, *nest, *content));
        if all_are_defined && folded.iter().all(|(nest, _)| is_matched(automaton, *nest)) { Ok(()) } else { Err(gap) }
    }

    /// Solves a right-linear system; `None` if it is not one.
    fn eliminate(&mut self, automaton: &mut Automaton, group: &[Vpe]) -> Option<()> {
        let side = self.open[&group[0]].side;
        let mut forms = Forms { side, known: FxHashMap::default() };
        for unknown in group {
            forms.known.insert(*unknown, Row::from_iter([(Some(*unknown), side.unit(automaton))]));
        }
        let rows = group.iter().map(|unknown| forms.of(automaton, self.open[unknown].words));
        let mut rows: Vec<Row> = rows.collect::<Option<_>>()?;
        for (index, unknown) in group.iter().enumerate() {
            if let Some(round) = rows[index].shift_remove(&Some(*unknown)) {
                let rounds = rounds(automaton, side, round);
                rows[index].values_mut().for_each(|words| *words = side.compose(automaton, rounds, *words));
            }
            let own = rows[index].clone();
            for row in &mut rows[index + 1..] {
                if let Some(before) = row.shift_remove(&Some(*unknown)).filter(|_| automaton.spend(own.len())) {
                    forms.add(automaton, row, before, &own);
                }
            }
        }
        // Each row now mentions only later unknowns.
        for (unknown, row) in group.iter().zip(rows) {
            let part =
                |(next, words): (Option<Vpe>, Vpe)| next.map_or(words, |next| side.compose(automaton, words, next));
            let parts: Vec<Vpe> = row.into_iter().map(part).collect();
            let solution = automaton.union(parts);
            automaton.define(*unknown, solution);
        }
        Some(())
    }

    /// If the unknowns are matched whenever those that they mention are, then all their words are.
    fn keep_as_calls(&mut self, automaton: &mut Automaton, group: &[Vpe]) -> Option<()> {
        self.balances.extend(group.iter().map(|unknown| (*unknown, Some(Balance::default()))));
        for unknown in group {
            let words = self.open[unknown].words;
            self.balance(automaton, words).filter(|balance| *balance == Balance::default())?;
            let call = automaton.new_state(false);
            automaton.give(call, vec![Step::new(Action::Call(words), Vpe::EMPTY, 0)]);
            automaton.define(*unknown, call);
        }
        Some(())
    }

    fn balance(&mut self, automaton: &mut Automaton, words: Vpe) -> Option<Balance> {
        if let Some(known) = self.balances.get(&words) {
            return *known;
        }
        let found = deeper(|| self.find_balance(automaton, words));
        *self.balances.entry(words).or_insert(found)
    }

    fn find_balance(&mut self, automaton: &mut Automaton, words: Vpe) -> Option<Balance> {
        let matched = Balance::default();
        match automaton.node(words).clone() {
            Node::Never | Node::Empty | Node::Element(_) => Some(matched),
            Node::Token(guard) => {
                let kinds = [(Guard::INTERNAL, 0, 0), (Guard::END, 1, 0), (Guard::START, 0, 1)];
                let kind = kinds.into_iter().find(|(kind, ..)| automaton.minus(guard, *kind) == Guard::NONE);
                kind.map(|(_, ends, starts)| Balance { ends, starts })
            }
            Node::Sequence(first, second) => {
                let (first, second) = (self.balance(automaton, first)?, self.balance(automaton, second)?);
                let paired = first.starts.min(second.ends);
                let ends = first.ends.checked_add(second.ends - paired)?;
                Some(Balance { ends, starts: second.starts.checked_add(first.starts - paired)? })
            }
            Node::Union(parts) => {
                let first = self.balance(automaton, parts[0])?;
                parts.iter().all(|part| self.balance(automaton, *part) == Some(first)).then_some(first)
            }
            Node::Repeat(body, ..) => self.balance(automaton, body).filter(|body| *body == matched),
            Node::Named(_) => self.balance(automaton, automaton.body(words)),
            // What a declared effect writes.
            _ => (!automaton.is_loose(words)).then_some(matched),
        }
    }
}

/// The right-linear forms of expressions over one group of unknowns.
struct Forms {
    side: Side,
    known: FxHashMap<Vpe, Row>,
}

impl Forms {
    /// Adds `before ⊙ other` to a row.
    fn add(&self, types: &mut Types, row: &mut Row, before: Vpe, other: &Row) {
        for (next, words) in other {
            let parts = [self.side.compose(types, before, *words), row.get(next).copied().unwrap_or(Vpe::NEVER)];
            row.insert(*next, types.union(parts));
        }
    }

    /// `None` if an unknown is not in tail position.
    fn of(&mut self, types: &mut Types, words: Vpe) -> Option<Row> {
        if let Some(row) = self.known.get(&words) {
            return Some(row.clone());
        }
        let node = types.node(words).clone();
        let children = if let Node::Named(_) = node { Vec::new() } else { types.children(words) };
        let parts: Vec<Row> = children.iter().map(|child| deeper(|| self.of(types, *child))).collect::<Option<_>>()?;
        let is_constant = |row: &Row| row.keys().all(Option::is_none);
        let mut row = Row::default();
        match node {
            _ if parts.iter().all(is_constant) => _ = row.insert(None, words),
            Node::Sequence(first, _) | Node::Overlap(first, _) if is_constant(&parts[0]) => {
                self.add(types, &mut row, first, &parts[1]);
            }
            Node::Union(_) => {
                let unit = self.side.unit(types);
                parts.iter().for_each(|part| self.add(types, &mut row, unit, part));
            }
            _ => return None,
        }
        self.known.insert(words, row.clone());
        Some(row)
    }
}

/// The star of a side's algebra. No operator of VPEs repeats `^`, but a name in tail position does (as in the paper's
/// definition 4.2): `R = ~ | S ^ R`. A word of one token adds nothing to that, and would make `R` start with itself.
fn rounds(automaton: &mut Automaton, side: Side, round: Vpe) -> Vpe {
    if side == Side::Writes {
        return automaton.star(round);
    }
    let (token, longer, all) = (automaton.token(Guard::ANY), automaton.new_state(false), automaton.declare("R"));
    let steps = automaton.steps(round);
    let goes_on = |step: &Step| match step.action {
        Action::Element(_) => *step,
        _ => step.to(automaton.overlap(step.next, token)),
    };
    let steps = Vec::from_iter(steps.iter().map(goes_on));
    automaton.give(longer, steps);
    let more = automaton.overlap(longer, all);
    let body = automaton.union([token, more]);
    automaton.define(all, body);
    all
}

/// What the body of an element reads, with the end tag that it leaves.
fn up_to_end_tag(types: &mut Types, nest: Nest) -> Vpe {
    let close = types.token(nest.close);
    types.overlap(nest.body, close)
}

/// Defines `content` as the matched words that the body consumes. `false` if they depend on the end tag's name.
fn define_content(automaton: &mut Automaton, nest: Nest, content: Vpe) -> bool {
    let parts = [automaton.token(nest.open), up_to_end_tag(automaton, nest)];
    let whole = automaton.sequence(parts);
    let (mut contents, mut is_uniform) = (Vec::new(), true);
    for step in automaton.moves(whole).iter() {
        if let Action::Element(element) = step.action
            && automaton.nullable(step.next)
        {
            is_uniform &= automaton.minus(nest.close, element.close) == Guard::NONE;
            contents.push(element.content);
        }
    }
    let contents = automaton.union(contents);
    automaton.define(content, contents);
    is_uniform
}

/// Whether the body consumes only matched words. If so then, by induction on their depth, folding has lost none.
fn is_matched(automaton: &mut Automaton, nest: Nest) -> bool {
    let (words, end) = (up_to_end_tag(automaton, nest), automaton.token(Guard::END));
    let matched = automaton.then(Vpe::ANY, end);
    automaton.includes(words, matched) == Some(true)
}

//! Least solutions of the equations that loops and recursion give.
//!
//! Unknowns in tail position are the states of a finite automaton, as in the paper's definition 4.2. Each gets the
//! first steps of its equation, which takes time quadratic in a group of unknowns that mention each other. Any other
//! recursion is exact in two cases, and is not covered otherwise:
//!
//! - on an input, inside `s?a[…]` with a matched body: the element is folded, and gives a recursive type;
//! - on an output, where every word is matched: the unknown stays as a call, which the left of an inclusion may hold.

use super::Gap;
use super::effect::Side;
use crate::diagnostic::Span;
use crate::vpa::{Action, Automaton, Step};
use crate::vpe::{Guard, Node, Types, Vpe, components, deeper};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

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
            return self.solve_writes(automaton, group).ok_or(gap);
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
            self.solve_tails(automaton, &part).ok_or(gap)?;
        }
        let all_are_defined = folded.iter().all(|(nest, content)| define_content(automaton, *nest, *content));
        if all_are_defined && folded.iter().all(|(nest, _)| is_matched(automaton, *nest)) { Ok(()) } else { Err(gap) }
    }

    fn is_recursive(&self, types: &Types, group: &[Vpe]) -> bool {
        group.len() > 1 || self.mentioned(types, self.open[&group[0]].words).contains(&group[0])
    }

    /// Solves a right-linear system; `None` if it is not one.
    fn solve_tails(&self, automaton: &mut Automaton, group: &[Vpe]) -> Option<()> {
        if !self.is_recursive(automaton, group) {
            automaton.define(group[0], self.open[&group[0]].words);
            return Some(());
        }
        let mut forms = Forms(group.iter().map(|unknown| (*unknown, Form::Tail)).collect());
        group.iter().try_for_each(|unknown| forms.of(automaton, self.open[unknown].words).map(drop))?;
        let states: Vec<Vpe> = group.iter().map(|unknown| self.state_of(automaton, *unknown, &forms)).collect();
        group.iter().zip(states).for_each(|(unknown, state)| automaton.define(*unknown, state));
        Some(())
    }

    /// A state with an unknown's first steps. A part that consumes nothing passes on to what follows it, with what it
    /// has learnt of the current token. Coming back to the same place that way adds nothing to a least solution.
    fn state_of(&self, automaton: &mut Automaton, unknown: Vpe, forms: &Forms) -> Vpe {
        let side = self.open[&unknown].side;
        let (mut pending, mut seen) = (vec![(unknown, side.unit(automaton))], FxHashSet::default());
        let (mut steps, mut accepts) = (Vec::new(), false);
        while let Some((words, known)) = pending.pop().filter(|_| automaton.spend(1)) {
            match automaton.node(words).clone() {
                _ if !seen.insert((words, known)) => {}
                _ if forms.0[&words] == Form::Constant => {
                    let words = side.compose(automaton, known, words);
                    steps.extend(automaton.steps(words).iter());
                    accepts |= automaton.nullable(words);
                }
                Node::Sequence(first, rest) => {
                    steps.extend(automaton.steps(first).iter().map(|step| step.to(automaton.then(step.next, rest))));
                    pending.extend(automaton.nullable(first).then_some((rest, known)));
                }
                Node::Overlap(first, rest) => {
                    let first = side.compose(automaton, known, first);
                    for step in automaton.steps(first).iter() {
                        let step = opened(automaton, *step);
                        steps.push(step.to(automaton.overlap(step.next, rest)));
                        pending.extend(automaton.nullable(step.next).then(|| (rest, automaton.token(step.guard()))));
                    }
                }
                Node::Union(parts) => pending.extend(parts.iter().map(|part| (*part, known))),
                _ => pending.push((self.open[&words].words, known)),
            }
        }
        let state = automaton.new_state(accepts);
        automaton.give(state, steps);
        state
    }

    /// If the unknowns are matched whenever those that they mention are, then all their words are.
    fn solve_writes(&mut self, automaton: &mut Automaton, group: &[Vpe]) -> Option<()> {
        if !self.is_recursive(automaton, group) {
            return self.solve_tails(automaton, group);
        }
        let (known, matched) = (self.balances.clone(), Some(Balance::default()));
        self.balances.extend(group.iter().map(|unknown| (*unknown, matched)));
        if group.iter().any(|unknown| self.balance(automaton, self.open[unknown].words) != matched) {
            self.balances = known;
            return self.solve_tails(automaton, group);
        } else if self.solve_tails(automaton, group).is_none() {
            for unknown in group {
                let call = automaton.inner_state();
                automaton.give(call, vec![Step::new(Action::Call(self.open[unknown].words), Vpe::EMPTY, 0)]);
                automaton.define(*unknown, call);
            }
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

/// How an expression mentions a group of unknowns.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Constant,
    Tail,
}

struct Forms(FxHashMap<Vpe, Form>);

impl Forms {
    /// `None` if an unknown is not in tail position.
    fn of(&mut self, types: &Types, words: Vpe) -> Option<Form> {
        if let Some(form) = self.0.get(&words) {
            return Some(*form);
        }
        let children = if let Node::Named(_) = types.node(words) { Vec::new() } else { types.children(words) };
        let parts: Vec<Form> = children.iter().map(|child| deeper(|| self.of(types, *child))).collect::<Option<_>>()?;
        let form = match types.node(words) {
            _ if parts.iter().all(|part| *part == Form::Constant) => Form::Constant,
            Node::Sequence(..) | Node::Overlap(..) if parts[0] == Form::Constant => Form::Tail,
            Node::Union(_) => Form::Tail,
            _ => return None,
        };
        Some(*self.0.entry(words).or_insert(form))
    }
}

/// An element whose end tag may be the token that is left, as its start tag and then the rest.
fn opened(types: &mut Types, step: Step) -> Step {
    match step.action {
        Action::Element(element) if types.nullable(step.next) => {
            let parts = [element.content, types.token(element.close), step.next];
            Step { action: Action::Open(element.open, false), next: types.sequence(parts), ..step }
        }
        _ => step,
    }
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

//! The type of what a path selects: the path as a transducer, applied to an expression.
//!
//! Each expression that the path comes to, with the steps that are live there, gets an equation of the same shape.
//! Where the equations are not recursive they are solved exactly, up to the grouping inside an interleaving. Where
//! they are, as with `..` in a recursive type, the order is given up, and the counts are a least fixed point.
//!
//! The cost is linear in the part of the type that the path goes into.

use super::{Amount, Counts, FIRST_STEP, Live, Tests};
use crate::vpa::{Action, Automaton};
use crate::vpe::{ENDLESS, Element, Guard, Node, Vpe, components};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

/// Past this many places for a node, their order is given up. A `..` gathers them from all over a schema.
const MOST_PLACES: u32 = 2048;
const MOST_GATHERED_PLACES: u32 = 48;

/// The sequences of nodes that a path may select.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Selection {
    /// Made of elements and tokens by the regular operators and interleaving alone.
    pub words: Vpe,
    pub counts: Counts,
    /// The leaves of `words`, were it written out in full.
    pub(super) places: u32,
}

impl Selection {
    const IMPOSSIBLE: Selection =
        Selection { words: Vpe::NEVER, counts: Counts { none: false, one: false, many: false }, places: 0 };
    const NOTHING: Selection = Selection { words: Vpe::EMPTY, counts: Counts::NONE, places: 0 };

    /// Any of the nodes in these words, in any order, as often as `counts` says.
    pub fn unordered(automaton: &mut Automaton, words: Vpe, counts: Counts) -> Selection {
        if !counts.some() {
            return if counts.none { Selection::NOTHING } else { Selection::IMPOSSIBLE };
        }
        let leaves = automaton.leaves(words);
        let (node, (min, max)) = (automaton.union(leaves), counts.bounds());
        Selection { words: automaton.repeat(node, min, max), counts, places: 1 }
    }

    /// Covers both, and is `self` if that is unordered and covers `other`.
    pub fn joined(self, automaton: &mut Automaton, other: Selection) -> Selection {
        let words = automaton.union([self.words, other.words]);
        Selection::unordered(automaton, words, self.counts.or(other.counts))
    }
}

/// An expression, and the steps that are live at its nodes.
type Unknown = (Vpe, Live);

enum Formula {
    Known(Selection),
    Unknown(Unknown),
    Sequence(Vec<Formula>),
    Union(Vec<Formula>),
    Interleave(Vec<Formula>),
    Repeat(Box<Formula>, u32, Option<u32>),
}

type Solutions = FxHashMap<Unknown, Selection>;

impl Formula {
    fn leaf(words: Vpe) -> Formula {
        Formula::Known(Selection { words, counts: Counts::ONE, places: 1 })
    }

    fn each_operand(&self, visit: &mut impl FnMut(&Formula)) {
        match self {
            Formula::Known(_) | Formula::Unknown(_) => visit(self),
            Formula::Repeat(body, ..) => body.each_operand(visit),
            Formula::Sequence(parts) | Formula::Union(parts) | Formula::Interleave(parts) => {
                parts.iter().for_each(|part| part.each_operand(visit));
            }
        }
    }

    fn counts(&self, solutions: &Solutions) -> Counts {
        match self {
            Formula::Known(selection) => selection.counts,
            Formula::Unknown(unknown) => solutions[unknown].counts,
            Formula::Repeat(body, min, max) => body.counts(solutions).repeated(*min, *max),
            Formula::Union(parts) => parts.iter().fold(Counts::default(), |all, part| all.or(part.counts(solutions))),
            Formula::Sequence(parts) | Formula::Interleave(parts) => {
                parts.iter().fold(Counts::NONE, |sum, part| sum.plus(part.counts(solutions)))
            }
        }
    }

    fn value(&self, automaton: &mut Automaton, solutions: &Solutions) -> Selection {
        let parts = match self {
            Formula::Known(selection) => return *selection,
            Formula::Unknown(unknown) => return solutions[unknown],
            Formula::Repeat(body, ..) => std::slice::from_ref(&**body),
            Formula::Sequence(parts) | Formula::Union(parts) | Formula::Interleave(parts) => parts,
        };
        let mut parts: Vec<Selection> = parts.iter().map(|part| part.value(automaton, solutions)).collect();
        if let Formula::Union(_) = self {
            parts.sort_by_key(|part| part.words);
            parts.dedup_by_key(|part| part.words);
        }
        let operands = parts.iter().map(|part| part.words);
        let words = match self {
            Formula::Repeat(_, min, max) => automaton.repeat(parts[0].words, *min, *max),
            Formula::Union(_) => automaton.union(operands),
            Formula::Interleave(_) => automaton.interleave(operands),
            _ => automaton.sequence(operands),
        };
        let places = parts.iter().fold(0u32, |sum, part| sum.saturating_add(part.places));
        Selection { words, counts: self.counts(solutions), places }
    }
}

/// Applies paths to types, and remembers what it has worked out. It is of no use once the budget has run out.
#[derive(Default)]
pub struct Selector {
    solutions: FxHashMap<Tests, Solutions>,
    demands: FxHashMap<(Tests, Amount), Vpe>,
}

impl Selector {
    /// What is selected from the nodes that `words` start with, up to `eof` or an unmatched end tag.
    pub fn select(&mut self, automaton: &mut Automaton, words: Vpe, tests: &Tests) -> Selection {
        self.solved(automaton, (words, FIRST_STEP), tests)
    }

    /// How many nodes are selected from some words, at which these steps are live.
    pub(super) fn counts(&mut self, automaton: &mut Automaton, words: Vpe, tests: &Tests, live: Live) -> Counts {
        self.solved(automaton, (words, live), tests).counts
    }

    fn solved(&mut self, automaton: &mut Automaton, root: Unknown, tests: &Tests) -> Selection {
        let solutions = self.solutions.entry(tests.clone()).or_default();
        if !solutions.contains_key(&root) {
            Solver { automaton, tests, solutions }.solve(root);
        }
        solutions[&root]
    }

    /// As [`Tests::selecting`], and the same expression each time.
    pub fn selecting(&mut self, automaton: &mut Automaton, tests: &Tests, amount: Amount) -> Vpe {
        *self.demands.entry((tests.clone(), amount)).or_insert_with(|| tests.selecting(automaton, amount))
    }

    /// Some nodes themselves.
    pub fn nodes(&mut self, automaton: &mut Automaton, words: Vpe) -> Selection {
        self.select(automaton, words, &Tests::themselves())
    }
}

struct Solver<'a> {
    automaton: &'a mut Automaton,
    tests: &'a Tests,
    solutions: &'a mut Solutions,
}

impl Solver<'_> {
    fn solve(&mut self, root: Unknown) {
        let mut equations = IndexMap::<Unknown, Formula, FxBuildHasher>::default();
        let mut pending = vec![root];
        while let Some(unknown) = pending.pop() {
            if !equations.contains_key(&unknown) && !self.solutions.contains_key(&unknown) {
                let formula = self.formula(unknown);
                pending.extend(unknowns(&formula));
                equations.insert(unknown, formula);
            }
        }
        let index = |unknown: Unknown| equations.get_index_of(&unknown);
        let uses: Vec<Vec<usize>> =
            equations.values().map(|formula| unknowns(formula).into_iter().filter_map(index).collect()).collect();
        let groups = components(&uses);
        // Within a group, what was found last is needed first.
        let mut order: Vec<usize> = (0..equations.len()).rev().collect();
        order.sort_by_key(|equation| groups[*equation]);
        for group in order.chunk_by(|left, right| groups[*left] == groups[*right]) {
            let members: Vec<_> = group.iter().filter_map(|equation| equations.get_index(*equation)).collect();
            match members[..] {
                [(unknown, formula)] if !uses[group[0]].contains(&group[0]) => self.substitute(*unknown, formula),
                _ => self.approximate(&members),
            }
        }
    }

    fn substitute(&mut self, unknown: Unknown, formula: &Formula) {
        let mut selection = formula.value(self.automaton, self.solutions);
        let most = if self.tests.descends() { MOST_GATHERED_PLACES } else { MOST_PLACES };
        if selection.places > most || !selection.counts.some() {
            selection = Selection::unordered(self.automaton, selection.words, selection.counts);
        }
        self.solutions.insert(unknown, selection);
    }

    /// Solves equations that all depend on each other.
    fn approximate(&mut self, group: &[(&Unknown, &Formula)]) {
        self.solutions.extend(group.iter().map(|(unknown, _)| (**unknown, Selection::IMPOSSIBLE)));
        let mut outside = Vec::new();
        for (_, formula) in group {
            formula.each_operand(&mut |operand| outside.push(operand.value(self.automaton, self.solutions).words));
        }
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            self.automaton.spend(group.len());
            for (unknown, formula) in group {
                let counts = formula.counts(self.solutions);
                let before = self.solutions.insert(**unknown, Selection { counts, ..Selection::IMPOSSIBLE });
                has_changed |= before.is_some_and(|before| before.counts != counts);
            }
        }
        let (outside, mut by_counts) = (self.automaton.union(outside), FxHashMap::default());
        for (unknown, _) in group {
            let counts = self.solutions[*unknown].counts;
            let selection =
                by_counts.entry(counts).or_insert_with(|| Selection::unordered(self.automaton, outside, counts));
            self.solutions.insert(**unknown, *selection);
        }
    }

    fn formula(&mut self, (words, live): Unknown) -> Formula {
        if !self.automaton.spend(1) || self.automaton.length(words) == ENDLESS {
            return Formula::Known(Selection::IMPOSSIBLE);
        } else if self.automaton.is_loose(words) {
            return self.by_moves(words, live);
        }
        let part = |words: &Vpe| Formula::Unknown((*words, live));
        match self.automaton.node(words).clone() {
            Node::Empty => Formula::Known(Selection::NOTHING),
            Node::Token(guard) => self.token(guard, live),
            Node::Element(element) => self.element(element, live),
            Node::Sequence(first, second) => Formula::Sequence(vec![part(&first), part(&second)]),
            Node::Union(parts) => Formula::Union(parts.iter().map(part).collect()),
            Node::Interleave(parts) => Formula::Interleave(parts.iter().map(part).collect()),
            Node::Repeat(body, min, max) => Formula::Repeat(part(&body).into(), min, max),
            Node::Named(_) => part(&self.automaton.body(words)),
            // A format only takes words away.
            Node::Within(_, body) => part(&body),
            _ => self.by_moves(words, live),
        }
    }

    /// For an expression whose form does not follow the nesting of its words.
    fn by_moves(&mut self, words: Vpe, live: Live) -> Formula {
        let mut options = Vec::from_iter(self.automaton.nullable(words).then_some(Formula::Known(Selection::NOTHING)));
        for step in self.automaton.live_moves(words).iter() {
            let first = match step.action {
                Action::Internal(guard) => self.token(guard, live),
                Action::Element(element) => self.element(element, live),
                Action::Call(callee) => Formula::Unknown((callee, live)),
                // The nodes end here.
                Action::Open(..) | Action::Close(..) => {
                    options.push(Formula::Known(Selection::NOTHING));
                    continue;
                }
            };
            options.push(Formula::Sequence(vec![first, Formula::Unknown((step.next, live))]));
        }
        Formula::Union(options)
    }

    fn token(&mut self, guard: Guard, live: Live) -> Formula {
        let wanted = self.automaton.minus(self.tests.selected(live), Guard::EOF);
        let (selected, passed) = (self.automaton.and(guard, wanted), self.automaton.minus(guard, wanted));
        let selected = (selected != Guard::NONE).then(|| Formula::leaf(self.automaton.token(selected)));
        let passed = (passed != Guard::NONE).then_some(Formula::Known(Selection::NOTHING));
        Formula::Union(selected.into_iter().chain(passed).collect())
    }

    fn element(&mut self, element: Element, live: Live) -> Formula {
        let mut options = Vec::new();
        for class in self.tests.classes(self.automaton, live, element.open) {
            let narrowed = Element { open: class.guard, ..element };
            let itself = class.is_selected.then(|| Formula::leaf(self.automaton.of_element(narrowed)));
            let inside = (class.inside != 0).then_some(Formula::Unknown((element.content, class.inside)));
            options.push(Formula::Sequence(itself.into_iter().chain(inside).collect()));
        }
        Formula::Union(options)
    }
}

fn unknowns(formula: &Formula) -> Vec<Unknown> {
    let mut found = Vec::new();
    formula.each_operand(&mut |operand| {
        if let Formula::Unknown(unknown) = operand {
            found.push(*unknown);
        }
    });
    found
}

//! Runs formulas over a document. What came before a node is summed up in one value for each formula and open
//! element, as in Kumar, Madhusudan and Viswanathan's marking automaton. What comes later is a gate that is yet to settle.

use super::cells::{Gate, Truth};
use super::events::{Node, Sort};
use super::formula::{Direction, Formula, Formulas, Id, Value};
use super::steps::{State, Step, Steps};
use super::tree::{Evaluation, Tree, compares, number};
use crate::stream::Tag;
use std::rc::Rc;

/// What an open node keeps for one formula.
#[derive(Clone, Default)]
struct Kept {
    /// What its next child will see, or for `Preceding` what it adds once it has ended.
    past: Truth,
    count: u64,
    /// Waits for its children, or for `Following` for its end.
    gate: Option<Rc<Gate>>,
}

/// An open node's row, in short.
#[derive(Clone, Copy)]
struct RowSummary {
    /// If nothing in the row is undecided. It then counts instead of the row's `past`.
    state: Option<State>,
    /// The row is this node's own, and not what an earlier node left.
    has_row: bool,
}

/// A string value that is being gathered, as far as its test needs it.
struct Probe<'a> {
    depth: usize,
    test: &'a Value,
    text: String,
    gate: Rc<Gate>,
}

pub struct Evaluator<'a> {
    formulas: &'a Formulas,
    /// The formulas that keep something, each with its column.
    stateful: Vec<Id>,
    columns: Vec<usize>,
    /// A row for each open node, after one for the document as a whole.
    rows: Vec<Kept>,
    depth: usize,
    /// By formula: the node that it was last worked out for, and its value there.
    memory: Vec<(u64, Truth)>,
    node: u64,
    probes: Vec<Probe<'a>>,
    /// One for each row.
    levels: Vec<RowSummary>,
    steps: Steps,
    /// The rows of a node and its parent are all that the formulas look at, and fit a state.
    has_states: bool,
    /// More than the current node's name has been looked at.
    is_particular: bool,
    /// Room for the current node and its attributes.
    tag: Tree,
}

impl Value {
    fn holds(&self, text: &str) -> bool {
        match self {
            Value::Equals(literal, is_equal) => (literal == text) == *is_equal,
            Value::Contains(literal) => text.contains(literal),
            Value::StartsWith(literal) => text.starts_with(literal),
            Value::Number(operator, literal) => compares(operator, number(text), *literal),
        }
    }
}

impl<'a> Evaluator<'a> {
    pub fn new(formulas: &'a Formulas) -> Self {
        let needed = formulas.needed();
        let keeps = |id: &Id| {
            needed[*id]
                && matches!(
                    formulas.all[*id],
                    Formula::Along(..) | Formula::Following(_) | Formula::Preceding(_) | Formula::Count(..)
                )
        };
        let stateful: Vec<Id> = (0..formulas.all.len()).filter(keeps).collect();
        let columns = (0..formulas.all.len()).map(|id| stateful.partition_point(|other| *other < id)).collect();
        let (rows, memory) = (vec![Kept::default(); stateful.len()], vec![(0, Truth::No); formulas.all.len()]);
        let is_global = |id: &Id| {
            matches!(formulas.all[*id], Formula::Following(_) | Formula::Preceding(_) | Formula::Count(_, true, ..))
        };
        let has_states = stateful.len() <= State::BITS as usize && !stateful.iter().any(is_global);
        let (levels, steps) = (vec![RowSummary { state: None, has_row: true }], Steps::default());
        Evaluator {
            formulas,
            stateful,
            columns,
            rows,
            depth: 0,
            memory,
            node: 0,
            probes: Vec::new(),
            levels,
            steps,
            has_states,
            is_particular: false,
            tag: Tree::default(),
        }
    }

    #[inline]
    fn kept(&mut self, depth: usize, id: Id) -> &mut Kept {
        &mut self.rows[depth * self.stateful.len() + self.columns[id]]
    }

    /// Enters a node, and says whether it is selected.
    #[inline]
    pub fn open(&mut self, node: &Node) -> Truth {
        let parent = &mut self.levels[self.depth];
        self.depth += 1;
        let Some(step) = parent.state.and_then(|state| self.steps.get(state, node)) else {
            return self.open_anew(node);
        };
        parent.state = Some(step.parent);
        self.levels.push(RowSummary { state: Some(step.own), has_row: false });
        step.is_selected.into()
    }

    #[inline(never)]
    fn open_anew(&mut self, node: &Node) -> Truth {
        let (depth, width) = (self.depth, self.stateful.len());
        self.rows.resize(self.rows.len().max((depth + 1) * width), Kept::default());
        let RowSummary { state: before, has_row } = self.levels[depth - 1];
        if let Some(state) = before {
            for (column, kept) in self.rows[(depth - 1) * width..][..width].iter_mut().enumerate() {
                (kept.past, kept.count) = ((state >> column & 1 == 1).into(), if has_row { kept.count } else { 0 });
            }
        }
        (self.node, self.is_particular) = (self.node + 1, false);
        let selected = self.evaluate(node);
        let [parent, own] = [depth - 1, depth].map(|depth| self.state(depth));
        self.levels[depth - 1] = RowSummary { state: parent, has_row: true };
        self.levels.push(RowSummary { state: own, has_row: true });
        if let (Some(before), Some(parent), Some(own), Some(is_selected), false) =
            (before, parent, own, selected.known(), self.is_particular)
        {
            self.steps.insert(before, node, Step { is_selected, own, parent });
        }
        selected
    }

    fn state(&self, depth: usize) -> Option<State> {
        let row = &self.rows[depth * self.stateful.len()..][..self.stateful.len()];
        row.iter().rev().try_fold(self.has_states.then_some(0)?, |state: State, kept| {
            kept.gate
                .as_ref()
                .is_none_or(|gate| gate.is_settled())
                .then_some(state << 1 | State::from(kept.past.known()?))
        })
    }

    fn evaluate(&mut self, node: &Node) -> Truth {
        let depth = self.depth;
        let is_sibling = !matches!(node, Node::Document | Node::Attribute(..));
        // A formula comes after its parts, so each gate has had this node's share before this node can wait on it.
        for column in 0..self.stateful.len() {
            let id = self.stateful[column];
            match self.formulas.all[id] {
                Formula::Along(direction @ (Direction::Up | Direction::Left), pass, goal) => {
                    let is_up = direction == Direction::Up;
                    let seen = if is_up || is_sibling { self.kept(depth - 1, id).past.clone() } else { Truth::No };
                    self.memory[id] = (self.node, seen.clone());
                    self.kept(depth, id).past = Truth::No;
                    if is_up || is_sibling {
                        self.kept(if is_up { depth } else { depth - 1 }, id).past =
                            self.onward(pass, goal, node, |_| seen);
                    }
                }
                Formula::Along(direction, pass, goal) => {
                    let Some(gate) = self.kept(depth - 1, id).gate.clone().filter(|gate| !gate.is_settled()) else {
                        continue;
                    };
                    if direction == Direction::Down {
                        gate.add(&self.onward(pass, goal, node, |this| this.value(id, node)));
                    } else if is_sibling && self.value(pass, node).known() == Some(true) {
                        gate.add(&self.value(goal, node));
                    } else if is_sibling {
                        self.kept(depth - 1, id).gate = None;
                        gate.add(&self.onward(pass, goal, node, |this| this.value(id, node)));
                        gate.seal();
                    }
                }
                Formula::Following(goal) => {
                    if let Some(gate) = self.kept(0, id).gate.clone().filter(|gate| !gate.is_settled()) {
                        gate.add(&self.value(goal, node));
                    }
                }
                Formula::Preceding(goal) => self.kept(depth, id).past = self.value(goal, node),
                Formula::Count(counted, is_global, position) => {
                    let is_counted = self.value(counted, node).known() == Some(true);
                    self.kept(depth, id).count = 0;
                    let count = &mut self.kept(if is_global { 0 } else { depth - 1 }, id).count;
                    let holds = is_counted && position.is_at(*count + 1);
                    *count += u64::from(is_counted);
                    self.is_particular |= is_counted;
                    self.memory[id] = (self.node, holds.into());
                }
                _ => {}
            }
        }
        self.value(self.formulas.selected, node)
    }

    /// This node is the goal, or may be passed on the way to one.
    #[inline]
    fn onward(&mut self, pass: Id, goal: Id, node: &Node, further: impl FnOnce(&mut Self) -> Truth) -> Truth {
        match (self.value(goal, node), self.value(pass, node)) {
            (here, Truth::No) | (here @ Truth::Yes, _) => here,
            (here, passes) => here.or(passes.and(further(self))),
        }
    }

    /// A gate for what comes from now on, which is the one in `place` if nothing is left of what that has been given.
    fn fresh(place: &mut Option<Rc<Gate>>) -> Truth {
        if let Some(gate) = place.as_ref().filter(|gate| gate.is_blank()) {
            return gate.truth();
        }
        let gate = Rc::<Gate>::default();
        if let Some(earlier) = place.replace(gate.clone()) {
            earlier.add(&gate.truth());
            earlier.seal();
        }
        gate.truth()
    }

    #[inline]
    fn value(&mut self, id: Id, node: &Node) -> Truth {
        match (&self.formulas.all[id], node) {
            (Formula::Constant(truth), _) => (*truth).into(),
            (Formula::Element(names), Node::Element(tag)) => names.contains(tag.name().name()).into(),
            (Formula::Attribute(names), Node::Attribute(name, _)) => names.contains(name.name()).into(),
            (Formula::Element(_) | Formula::Attribute(_), _) => Truth::No,
            (Formula::Is(sort), _) => (*sort == node.sort()).into(),
            _ if self.memory[id].0 == self.node => self.memory[id].1.clone(),
            _ => {
                let truth = self.work_out(id, node);
                self.memory[id] = (self.node, truth.clone());
                truth
            }
        }
    }

    fn work_out(&mut self, id: Id, node: &Node) -> Truth {
        let (formulas, depth) = (self.formulas, self.depth);
        self.is_particular |= matches!(
            formulas.all[id],
            Formula::Has(..) | Formula::Named(..) | Formula::Computed(_) | Formula::Value(_)
        );
        match (&formulas.all[id], node) {
            (Formula::Not(inner), _) => self.value(*inner, node).opposite(),
            (Formula::And(left, right), _) => match self.value(*left, node) {
                Truth::No => Truth::No,
                left => left.and(self.value(*right, node)),
            },
            (Formula::Or(left, right), _) => match self.value(*left, node) {
                Truth::Yes => Truth::Yes,
                left => left.or(self.value(*right, node)),
            },
            (Formula::Has(names, test), Node::Element(tag)) => tag
                .pairs()
                .any(|(name, value)| names.contains(name) && test.as_ref().is_none_or(|test| test.holds(value)))
                .into(),
            (Formula::Named(name, part), _) => (name == node.name(*part)).into(),
            (Formula::Computed(index), _) => {
                self.tag.set_to_tag(node);
                Evaluation::new(&self.tag, &[]).at(0, &formulas.computed[*index]).truth().into()
            }
            (Formula::Value(test), _) if let Some(value) = node.value() => test.holds(value).into(),
            (Formula::Value(test), _) => {
                self.probes.push_mut(Probe { depth, test, text: String::new(), gate: Rc::default() }).gate.truth()
            }
            (Formula::Along(Direction::Down, ..), Node::Document | Node::Element(_)) | (Formula::Following(_), _) => {
                self.kept(depth, id).gate.insert(Rc::default()).truth()
            }
            (Formula::Along(Direction::Right, ..), _) if !matches!(node.sort(), Sort::Document | Sort::Attribute) => {
                Self::fresh(&mut self.kept(depth - 1, id).gate)
            }
            (Formula::Preceding(_), _) => self.kept(0, id).past.clone(),
            _ => Truth::No,
        }
    }

    /// A piece of text in the open nodes.
    #[inline]
    pub fn text(&mut self, piece: &str) {
        for Probe { test, text, gate, .. } in self.probes.iter_mut().filter(|probe| !probe.gate.is_settled()) {
            text.push_str(piece);
            match test {
                Value::Contains(literal) if !text.contains(literal.as_str()) => {
                    text.drain(..text.floor_char_boundary(text.len().saturating_sub(literal.len())));
                }
                Value::Equals(literal, _) | Value::StartsWith(literal) if text.len() <= literal.len() => {}
                Value::Number(..) if text.trim_ascii().len() < 1000 => {}
                _ => gate.settle(test.holds(text)),
            }
        }
    }

    /// Leaves the innermost open node.
    #[inline]
    pub fn close(&mut self) {
        if self.levels.pop().is_some_and(|level| level.has_row) {
            self.close_row();
        }
        self.depth -= 1;
    }

    fn close_row(&mut self) {
        let depth = self.depth;
        while let Some(probe) = self.probes.pop_if(|probe| probe.depth == depth) {
            probe.gate.settle(probe.test.holds(&probe.text));
        }
        for column in 0..self.stateful.len() {
            let id = self.stateful[column];
            if let Formula::Preceding(_) = self.formulas.all[id] {
                let both = std::mem::take(&mut self.kept(depth, id).past).or(self.kept(0, id).past.clone());
                self.kept(0, id).past = both;
            } else if let Some(gate) = self.kept(depth, id).gate.take() {
                if let Formula::Following(_) = self.formulas.all[id] {
                    gate.add(&Self::fresh(&mut self.kept(0, id).gate));
                }
                gate.seal();
            }
            if depth == 1 {
                self.kept(0, id).gate.take().inspect(|gate| gate.seal());
            }
        }
    }
}

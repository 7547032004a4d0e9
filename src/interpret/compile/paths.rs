//! Paths, and the projections that they allow.
//!
//! A node that is taken from an input has a selector, to which every path from it adds its steps while the code
//! that follows is compiled. Any other use of nodes marks the step that they came by, whose elements are then kept whole.

use super::homes::Home;
use super::terms::bare;
use super::{Compiler, Destination, Label};
use crate::alphabet::{Attributes, NameSet, Pattern};
use crate::interpret::Literal;
use crate::interpret::code::{Instruction, Operand, PathInstruction, Selection, Slot};
use crate::interpret::select::{Selector, Steps};
use crate::lower::{Axis, LocalId, NodePart, PathTerm, Query, Route, Term, TermKind, Variable};

/// Where some nodes come from: they are among the elements that these steps of a projection take.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reach {
    selector: u32,
    steps: Steps,
}

pub(super) fn as_path(term: &Term) -> Option<&PathTerm> {
    if let TermKind::Path(path) = &term.kind { Some(path) } else { None }
}

impl Compiler<'_> {
    pub(super) fn path(&mut self, term: &PathTerm, destination: Destination) {
        match term {
            PathTerm::Take(_) | PathTerm::Query { query: Query::Select(_) | Query::First | Query::Last, .. } => {
                let slot = self.temporary();
                let reach = self.select(term, slot);
                self.escape(reach);
                self.hand_over(slot, destination);
            }
            PathTerm::Query { nodes, query } => self.query(nodes, query, destination),
            PathTerm::IfFound { local, nodes, then, otherwise } => {
                let (mut none, mut end) = (Label::default(), Label::default());
                let (from, reach) = self.selected(nodes);
                let to = self.bind_nodes(*local, reach);
                self.jump(&mut none, Instruction::Path { step: PathInstruction::IfFound, from, to, target: 0 });
                self.term(then, destination);
                self.leave(&mut end, destination);
                self.place(none);
                self.term(otherwise, destination);
                self.place(end);
            }
            PathTerm::For { local, nodes, body } => {
                let (from, reach) = self.nodes(nodes);
                let own = self.temporary();
                self.deliver(from, Destination::Slot(own));
                self.each_node(*local, own, reach, |this, _| this.term(body, Destination::Discard));
                self.deliver(self.unit(), destination);
            }
            PathTerm::Each { input, route, local, body } => {
                self.each_selected(*input, route, *local, body);
                self.deliver(self.unit(), destination);
            }
            PathTerm::Mark(..) => self.deliver(self.unit(), destination),
            PathTerm::Namespace(input) => {
                let input = self.stream(*input);
                self.produce(destination, |this, to| this.emit(Instruction::Namespace { input, to }));
            }
            PathTerm::MoveElement { from, to, source, destination: namespace, edits, body } => {
                let (input, output, source) = (self.stream(*from), self.stream(*to), self.stored(source));
                let (source, edits) = (Operand::slot(source), self.edits(edits));
                self.code.copies = true;
                self.emit(Instruction::MoveStart { input, output, source, to: namespace.clone().into(), edits });
                self.enclosed(body, destination, |this| this.emit(Instruction::MoveEnd { input, output }));
            }
            PathTerm::Checked { body, .. } => self.term(body, destination),
        }
    }

    /// Evaluates a term into a new slot if it takes or selects nodes, without counting that as a use of them.
    pub(super) fn selection(&mut self, term: &Term) -> Option<Home> {
        let term = bare(term);
        let path = as_path(term)?;
        let (PathTerm::Take(_) | PathTerm::Query { query: Query::Select(_) | Query::First | Query::Last, .. }) = *path
        else {
            return None;
        };
        let (slot, mut reach) = (self.temporary(), None);
        stacker::maybe_grow(64 << 10, 1 << 20, || self.at(term.span, |this| reach = this.select(path, slot)));
        self.free = slot + 1;
        Some(reach.map_or(Home::Steady(Operand::slot(slot)), |reach| Home::Part(slot, reach)))
    }

    /// For nodes that only a path looks at.
    fn nodes(&mut self, term: &Term) -> (Operand, Option<Reach>) {
        match self.known(term).or_else(|| self.selection(term)) {
            Some(Home::Part(slot, reach)) => (Operand::slot(slot), Some(reach)),
            Some(home) => (self.value_at(&home), None),
            None => (Operand::slot(self.stored(term)), None),
        }
    }

    /// As [`Self::nodes`], with a last route left to the instruction that uses them.
    fn selected(&mut self, term: &Term) -> (Selection, Option<Reach>) {
        if let Some(PathTerm::Query { nodes, query: Query::Select(route) }) = as_path(bare(term)) {
            return self.along(nodes, route);
        }
        let (nodes, reach) = self.nodes(term);
        (Selection { nodes, selector: None }, reach)
    }

    fn along(&mut self, nodes: &Term, route: &Route) -> (Selection, Option<Reach>) {
        let (nodes, reach) = self.nodes(nodes);
        let reach = reach.and_then(|reach| self.follow(reach, route));
        (Selection { nodes, selector: Some(self.selector(route.tests()).selector) }, reach)
    }

    fn select(&mut self, term: &PathTerm, to: Slot) -> Option<Reach> {
        let (nodes, query) = match term {
            PathTerm::Query { nodes, query } => (nodes, query),
            PathTerm::Take(input) => {
                let every_element = Pattern::start(NameSet::all(), Attributes::free());
                let (input, reach) = (self.stream(*input), self.selector(vec![(Axis::Child, every_element)]));
                self.emit(Instruction::Take { input, selector: reach.selector, to });
                return Some(reach);
            }
            _ => unreachable!("no other term selects"),
        };
        let (step, (from, reach)) = match query {
            Query::Select(route) => (PathInstruction::Pick, self.along(nodes, route)),
            Query::First => (PathInstruction::First, self.selected(nodes)),
            _ => (PathInstruction::Last, self.selected(nodes)),
        };
        self.emit(Instruction::Path { step, from, to, target: 0 });
        reach
    }

    fn query(&mut self, nodes: &Term, query: &Query, destination: Destination) {
        let (from, reach) = self.selected(nodes);
        if let Query::Only(NodePart::Text) | Query::All(NodePart::Text) = query {
            reach.into_iter().for_each(|reach| self.keep(reach));
        }
        let step = match *query {
            Query::Only(part) => PathInstruction::Only(part),
            Query::All(part) => PathInstruction::All(part),
            _ => PathInstruction::Count,
        };
        self.produce(destination, |this, to| this.emit(Instruction::Path { step, from, to, target: 0 }));
    }

    /// A new selector for a path, and the elements that it selects.
    fn selector(&mut self, tests: Vec<(Axis, Pattern)>) -> Reach {
        let steps = self.code.selectors.push_mut(Selector::of_path(tests)).selecting;
        Reach { selector: self.code.selectors.len() as u32 - 1, steps }
    }

    /// Adds a route to a projection. If there is no room for it, all that it starts from is kept.
    fn follow(&mut self, from: Reach, route: &Route) -> Option<Reach> {
        let selector = &mut self.code.selectors[from.selector as usize];
        let mut tests = route.tests().into_iter();
        // The first step looks at the nodes themselves, any of which may pass it.
        let steps = match tests.next() {
            Some((Axis::Descendant, pattern)) => {
                selector.add(from.steps, Axis::Descendant, pattern).map(|below| from.steps | below)
            }
            _ => Some(from.steps),
        };
        let steps =
            steps.and_then(|steps| tests.try_fold(steps, |after, (axis, test)| selector.add(after, axis, test)));
        if steps.is_none() {
            self.escape(Some(from));
        }
        steps.map(|steps| Reach { steps, ..from })
    }

    fn keep(&mut self, reach: Reach) {
        self.code.selectors[reach.selector as usize].keeping |= reach.steps;
    }

    /// The nodes are used in a way that is not followed, so they may be written.
    pub(super) fn escape(&mut self, reach: Option<Reach>) {
        if let Some(reach) = reach {
            self.keep(reach);
            self.code.copies = true;
        }
    }

    fn bind_nodes(&mut self, local: LocalId, reach: Option<Reach>) -> Slot {
        let slot = self.bind(local);
        self.homes.extend(reach.map(|reach| (local, Home::Part(slot, reach))));
        slot
    }

    /// A loop over the nodes in a slot. `body` is given the label of its end.
    fn each_node(
        &mut self,
        local: LocalId,
        nodes: Slot,
        reach: Option<Reach>,
        body: impl FnOnce(&mut Self, &mut Label),
    ) {
        let (zero, position) = (self.constant(Literal::Int(0)), self.temporary());
        self.deliver(zero, Destination::Slot(position));
        let to = self.bind_nodes(local, reach);
        let (start, mut end) = (self.here(), Label::default());
        self.jump(&mut end, Instruction::NextNode { nodes, to, target: 0 });
        body(self, &mut end);
        self.emit(Instruction::Repeat { target: start, live: to });
        self.place(end);
        // The next record can then have this one's memory.
        self.deliver(self.unit(), Destination::Slot(to));
    }

    /// `for` over an input.
    fn each_selected(&mut self, input: Variable, route: &Route, local: LocalId, body: &Term) {
        let (input, reach) = (self.stream(input), self.selector(route.tests()));
        let [is_wanted, entered, selected] = [(); 3].map(|()| self.temporary());
        let truth = self.constant(Literal::Bool(true));
        self.deliver(truth, Destination::Slot(is_wanted));
        self.emit(Instruction::List { first: entered, count: 0 });
        let (start, mut nothing, mut end) = (self.here(), Label::default(), Label::default());
        self.jump(&mut end, Instruction::Seek { input, selector: reach.selector, state: is_wanted, target: 0 });
        self.jump(&mut nothing, Instruction::JumpIfUnit { value: Operand::slot(selected), target: 0 });
        self.each_node(local, selected, Some(reach), |this, end| {
            this.term(body, Destination::Slot(is_wanted));
            this.jump(end, Instruction::JumpIf { condition: Operand::slot(is_wanted), when: false, target: 0 });
        });
        self.place(nothing);
        self.emit(Instruction::Repeat { target: start, live: selected });
        self.place(end);
    }
}

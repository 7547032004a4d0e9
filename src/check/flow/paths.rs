//! The operations for paths. Each is a single step of the exploration, however much of a type the path covers.

use super::compile::{Compiler, Label};
use super::{Op, Pairing, Point, Position, Role, Slot};
use crate::alphabet::{Kind, NameSet, Namespace, Pattern};
use crate::check::explore::selection::End;
use crate::lower::{
    AttributeEdit, LocalId, Mark, NodePart, PathTerm, PatternTerm, Primitive, Query, Route, Term, TermKind, Type,
    Variable,
};
use crate::vpe::deeper;

#[derive(Debug)]
pub enum PathOp {
    /// What is coming on an input. Nothing is consumed: the operations from here to `until` do that.
    Preview {
        to: Slot,
        input: Variable,
        extent: Extent,
        /// With none, the nodes themselves.
        route: Option<Route>,
        until: Point,
    },
    Select {
        to: Slot,
        from: Slot,
        route: Route,
    },
    Pick {
        to: Slot,
        from: Slot,
        end: End,
    },
    /// Fails unless there is exactly one node.
    Part {
        /// The variable that holds the node, if one does.
        variable: Option<Slot>,
        to: Slot,
        from: Slot,
        part: NodePart,
    },
    /// A list with a text for each node.
    Parts {
        to: Slot,
        from: Slot,
        part: NodePart,
    },
    /// Goes on if there is a node. With a slot for it, fails if there are several.
    Found {
        node: Option<Slot>,
        from: Slot,
        narrows: Option<Narrowing>,
        otherwise: Point,
    },
    /// Starts a loop: `cursor` holds the nodes that are left.
    Begin {
        cursor: Slot,
        from: Slot,
    },
    Next {
        item: Slot,
        cursor: Slot,
        otherwise: Point,
    },
    /// Until it is reclaimed, a `for` is reading the input and nothing else may.
    Lend(Variable),
    Reclaim(Variable),
    /// Something must be consumed from the input before this is settled.
    Owe(Variable),
    Settle(Variable),
    Namespace {
        to: Slot,
        input: Variable,
    },
    MoveTag {
        tag: Slot,
        source: Slot,
        destination: Namespace,
    },
    /// Consumes the end tag of a copied start tag, and writes nothing.
    MoveEnd(Variable),
    /// What the call at this point writes is validated at run time.
    Checked {
        output: Variable,
        call: Point,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Extent {
    Node,
    Siblings,
}

/// The variable that some nodes were selected from, of which each branch then knows more.
#[derive(Debug)]
pub struct Narrowing {
    pub variable: Slot,
    pub route: Route,
}

impl PathOp {
    pub fn streams(&self) -> [Option<Variable>; 2] {
        match *self {
            PathOp::Preview { input, .. }
            | PathOp::Namespace { input, .. }
            | PathOp::Lend(input)
            | PathOp::Reclaim(input)
            | PathOp::Owe(input)
            | PathOp::Settle(input)
            | PathOp::MoveEnd(input) => [Some(input), None],
            PathOp::Checked { output, .. } => [None, Some(output)],
            _ => [None; 2],
        }
    }

    pub(super) fn otherwise(&self) -> Option<Point> {
        if let PathOp::Found { otherwise, .. } | PathOp::Next { otherwise, .. } = self {
            Some(*otherwise)
        } else {
            None
        }
    }

    /// The nodes that it works on.
    pub fn operand(&self) -> Option<Slot> {
        match *self {
            PathOp::Select { from, .. }
            | PathOp::Pick { from, .. }
            | PathOp::Part { from, .. }
            | PathOp::Parts { from, .. }
            | PathOp::Found { from, .. }
            | PathOp::Begin { from, .. } => Some(from),
            _ => None,
        }
    }

    pub fn route(&self) -> Option<&Route> {
        match self {
            PathOp::Preview { route, .. } => route.as_ref(),
            PathOp::Select { route, .. } => Some(route),
            _ => None,
        }
    }

    /// The slots that it reads, and the one that it overwrites.
    pub(super) fn slots(&self) -> (Vec<Slot>, Option<Slot>) {
        match *self {
            PathOp::Preview { to, .. } | PathOp::Namespace { to, .. } => (vec![], Some(to)),
            PathOp::Select { to, from, .. }
            | PathOp::Pick { to, from, .. }
            | PathOp::Part { to, from, .. }
            | PathOp::Parts { to, from, .. } => (vec![from], Some(to)),
            PathOp::Found { node, from, .. } => (vec![from], node),
            PathOp::Begin { cursor, from } => (vec![from], Some(cursor)),
            PathOp::Next { item, cursor, .. } => (vec![cursor], Some(item)),
            PathOp::MoveTag { tag, source, .. } => (vec![tag, source], None),
            PathOp::Lend(_)
            | PathOp::Reclaim(_)
            | PathOp::Owe(_)
            | PathOp::Settle(_)
            | PathOp::MoveEnd(_)
            | PathOp::Checked { .. } => (vec![], None),
        }
    }
}

const NODES: Type = Type::Nodes(None);

fn assigns(term: &Term, local: LocalId) -> bool {
    matches!(term.kind, TermKind::Assign(assigned, _) if assigned == local)
        || deeper(|| term.parts().into_iter().any(|part| assigns(part, local)))
}

fn query_of(term: &Term) -> Option<(&Term, &Query)> {
    let TermKind::Path(path) = &term.kind else { return None };
    if let PathTerm::Query { nodes, query } = &**path { Some((nodes, query)) } else { None }
}

/// For `len(P) > 0` and its like: the nodes, and whether it holds when there are any, or when there are none.
pub(super) fn asks_for_any(condition: &Term) -> Option<(&Term, bool)> {
    let TermKind::Primitive(relation, operands) = &condition.kind else { return None };
    let [count, Term { kind: TermKind::Int(number), .. }] = &operands[..] else { return None };
    let (nodes, Query::Count) = query_of(count)? else { return None };
    match (relation, number) {
        (Primitive::Greater | Primitive::NotEqual, 0) | (Primitive::GreaterOrEqual, 1) => Some((nodes, true)),
        (Primitive::Equal, 0) | (Primitive::Less, 1) => Some((nodes, false)),
        _ => None,
    }
}

impl Compiler<'_> {
    fn emit_path(&mut self, op: PathOp) {
        self.emit(Op::Path(op));
    }

    pub(super) fn path(&mut self, path: &PathTerm, to: Slot, position: Position) {
        match path {
            PathTerm::Query { nodes, query } => self.query(nodes, query, to),
            PathTerm::IfFound { local, nodes, then, otherwise } => {
                self.if_any(nodes, Some(local.0), [then, otherwise], to, position);
            }
            PathTerm::For { local, nodes, body } => {
                let nodes = self.value(nodes);
                self.each_node(local.0, nodes, |this, _| _ = this.value(body));
            }
            PathTerm::Each { input, route, local, body } => {
                let nodes = self.temporary(&NODES);
                self.preview(nodes, *input, Extent::Siblings, Some(route.clone()));
                self.emit_path(PathOp::Lend(*input));
                self.each_node(local.0, nodes, |this, end| this.condition(body, end));
                self.emit_path(PathOp::Reclaim(*input));
            }
            PathTerm::Take(input) => self.preview(to, *input, Extent::Node, None),
            PathTerm::Mark(input, Mark::Route(route)) => {
                let (to, until, route) = (self.temporary(&NODES), self.here(), Some(route.clone()));
                self.emit_path(PathOp::Preview { to, input: *input, extent: Extent::Node, route, until });
            }
            PathTerm::Mark(input, Mark::ArmStart) => self.emit_path(PathOp::Owe(*input)),
            PathTerm::Mark(input, Mark::ArmEnd) => self.emit_path(PathOp::Settle(*input)),
            PathTerm::Namespace(input) => self.emit_path(PathOp::Namespace { to, input: *input }),
            &PathTerm::MoveElement { from: input, to: output, ref source, ref destination, ref edits, ref body } => {
                let (source, tag) = (self.value(source), self.tag(NameSet::all(), edits));
                let removed =
                    |edit: &AttributeEdit| if let AttributeEdit::Remove(name) = edit { Some(*name) } else { None };
                self.emit(Op::CopyStart { input, tag, removed: edits.iter().filter_map(removed).collect() });
                self.emit_path(PathOp::MoveTag { tag, source, destination: destination.namespace });
                self.emit(Op::WriteStart { output, tag, pairing: Pairing::Tied });
                self.term(body, to, Position::Inner);
                self.emit_path(PathOp::MoveEnd(input));
                self.emit(Op::WriteEnd { output, tag, pairing: Pairing::Tied });
            }
            PathTerm::Checked { output, body } => {
                let start = self.flow.steps.len();
                self.emit_path(PathOp::Checked { output: *output, call: 0 });
                self.term(body, to, Position::Inner);
                let call = self.flow.steps[start..].iter().rposition(|step| matches!(step.op, Op::Call { .. }));
                let call = (start + call.unwrap_or(0)) as Point;
                self.flow.steps[start].op = Op::Path(PathOp::Checked { output: *output, call });
            }
        }
    }

    fn query(&mut self, nodes: &Term, query: &Query, to: Slot) {
        let from = self.value(nodes);
        match query {
            Query::Select(route) => self.emit_path(PathOp::Select { to, from, route: route.clone() }),
            Query::First => self.emit_path(PathOp::Pick { to, from, end: End::First }),
            Query::Last => self.emit_path(PathOp::Pick { to, from, end: End::Last }),
            Query::Only(part) => self.emit_path(PathOp::Part { variable: self.holder(nodes), to, from, part: *part }),
            Query::All(part) => self.emit_path(PathOp::Parts { to, from, part: *part }),
            Query::Count => self.emit(Op::Forget(to)),
        }
    }

    /// Notes what is coming on an input, and skips it.
    fn preview(&mut self, to: Slot, input: Variable, extent: Extent, route: Option<Route>) {
        let preview = self.flow.steps.len();
        self.emit_path(PathOp::Preview { to, input, extent, route, until: 0 });
        let (start, mut end) = (self.here(), Label::new());
        if extent == Extent::Siblings {
            let nodes = Pattern::of_kind(Kind::End).union(&Pattern::eof()).complement();
            let pattern = PatternTerm::Fixed(nodes);
            self.jump(&mut end, Op::Test { input, pattern, otherwise: 0, role: Role::Implied });
        }
        let skip = self.here();
        self.emit(Op::Skip(input));
        if extent == Extent::Siblings {
            self.emit(Op::Jump(start));
        }
        self.place(end);
        if let Op::Path(PathOp::Preview { until, .. }) = &mut self.flow.steps[preview].op {
            *until = skip;
        }
    }

    /// `body` may jump to the label that it is given, to end the loop.
    fn each_node(&mut self, item: Slot, from: Slot, body: impl FnOnce(&mut Self, &mut Label)) {
        let (cursor, mut end) = (self.temporary(&NODES), Label::new());
        self.emit_path(PathOp::Begin { cursor, from });
        let start = self.here();
        self.jump(&mut end, Op::Path(PathOp::Next { item, cursor, otherwise: 0 }));
        body(self, &mut end);
        self.emit(Op::Jump(start));
        self.place(end);
    }

    /// Takes the first branch if there are nodes. What the branches know of the variable that those come from is
    /// forgotten after them: otherwise each optional field of a record would double the states.
    pub(super) fn if_any(
        &mut self,
        nodes: &Term,
        node: Option<Slot>,
        branches: [&Term; 2],
        to: Slot,
        position: Position,
    ) {
        let narrows = self.narrowing(nodes, branches);
        let saved = narrows.as_ref().map(|narrowing| (narrowing.variable, self.temporary(&NODES)));
        let (from, mut second, mut end) = (self.value(nodes), Label::new(), Label::new());
        if let Some((variable, saved)) = saved {
            self.load(saved, variable);
        }
        self.jump(&mut second, Op::Path(PathOp::Found { node, from, narrows, otherwise: 0 }));
        for (branch, start) in branches.into_iter().zip([Label::new(), second]) {
            self.place(start);
            self.term(branch, to, position);
            if let Some((variable, saved)) = saved {
                self.load(variable, saved);
            }
            self.jump(&mut end, Op::Jump(0));
        }
        self.place(end);
    }

    /// The variable that a term is, unless a closure may change it.
    fn holder(&self, nodes: &Term) -> Option<Slot> {
        let TermKind::Variable(Variable::Local(local)) = nodes.kind else { return None };
        (!self.program.local(local).shared).then_some(local.0)
    }

    fn narrowing(&self, nodes: &Term, branches: [&Term; 2]) -> Option<Narrowing> {
        match query_of(nodes)? {
            (inner, Query::First | Query::Last) => self.narrowing(inner, branches),
            (start, Query::Select(route)) => {
                let variable = self.holder(start)?;
                let is_fixed = !branches.iter().any(|branch| assigns(branch, LocalId(variable)));
                is_fixed.then(|| Narrowing { variable, route: route.clone() })
            }
            _ => None,
        }
    }
}

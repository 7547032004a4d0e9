//! The graph of a program together with its inputs' types: a node is a point of the program with what is known there.
//!
//! It is made of procedures. A call, a capture and the inside of an input's element are each explored once for each
//! state that they are entered in, and an edge that stands for one names the exit that it is left by.

use super::explore::selection::{Amount, Selection};
use super::flow::Point;
use crate::alphabet::Format;
use crate::vpa::Action;
use crate::vpe::{Element, Guard, Vpe};

pub type NodeId = u32;
pub type ProcedureId = u32;

/// The point of an exit that stands for a run that is still going on. It leads straight out of every procedure.
pub const CUT: Point = Point::MAX - 1;

/// An input or an output. The program's own have the numbers of their items.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Stream {
    pub number: u32,
    pub format: Format,
}

/// Where some `nodes` come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Source {
    Declared(Vpe),
    Selected(Selected),
    /// What a capture writes on its way to this exit.
    Exit(NodeId),
    /// Whatever the capture at this point writes.
    Capture(Point),
}

impl Source {
    /// Its type, unless that has to be worked out from the graph.
    pub fn words(self) -> Option<Vpe> {
        match self {
            Source::Declared(words) => Some(words),
            Source::Selected(nodes) => Some(nodes.selection.words),
            Source::Exit(_) | Source::Capture(_) => None,
        }
    }
}

/// Nodes that a path has given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Selected {
    pub selection: Selection,
    /// Fewer words, where branches have shown more.
    pub known: Option<Vpe>,
    /// The operation that made them.
    pub point: Point,
    /// They are from an input that has no type, so how many there are is left to the run.
    pub is_tested: bool,
}

/// What an operation on nodes did, by which a counterexample is traced back to the input. A point is their maker's.
#[derive(Clone, Copy, Debug)]
pub enum Trail {
    /// It took them from the start of these words.
    Input(Stream, Vpe),
    From(Point),
    /// Whether it found a node, or a further one.
    Branch(Point, bool),
    Amount(Point, Amount),
}

/// What an edge takes from, or gives to, a stream.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece {
    One(Action),
    /// One element of a union, with the plainest of them.
    Any {
        words: Vpe,
        example: Element,
    },
    Words(Vpe),
    Nodes(Vec<Source>),
    /// All the rest of an input, which starts with one of these tokens.
    Rest(Guard),
    /// A `read` starts, on one of these words.
    Opened(Vpe),
}

impl Piece {
    /// If it is one token or node: that, or an example of it.
    pub fn action(&self) -> Option<Action> {
        match self {
            Piece::One(action) => Some(*action),
            Piece::Any { example, .. } => Some(Action::Element(*example)),
            _ => None,
        }
    }

    pub fn token(guard: Guard) -> Piece {
        Piece::One(Action::Internal(guard))
    }
}

/// In order, an edge reads, writes, and runs a procedure.
#[derive(Clone, Debug, Default)]
pub struct Event {
    pub point: Point,
    pub read: Option<(Stream, Piece)>,
    pub write: Option<(Stream, Piece)>,
    /// The write is the read.
    pub is_copy: bool,
    /// The way that a branch on data went.
    pub choice: Option<bool>,
    /// It makes a change that a loop may be waiting for.
    pub changes: bool,
    pub trail: Option<Trail>,
}

#[derive(Debug)]
pub struct Edge {
    pub from: NodeId,
    pub to: NodeId,
    pub event: Event,
    /// The exit of the procedure that it runs.
    pub through: Option<NodeId>,
}

#[derive(Debug)]
pub struct Node {
    pub procedure: ProcedureId,
    pub point: Point,
    /// A run from here may stop with an error.
    pub stops: bool,
    pub outgoing: Vec<u32>,
    pub incoming: Vec<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Root,
    Call(crate::lower::FunctionId),
    Capture(Stream),
    Element(Stream),
}

/// A way into a procedure.
#[derive(Debug)]
pub struct Entrance {
    pub from: NodeId,
    pub event: Event,
    /// A lower bound on the tokens that its input has after the procedure.
    pub rest: u64,
}

#[derive(Debug)]
pub struct Procedure {
    pub kind: Kind,
    pub job: usize,
    /// Where it was first entered from.
    pub point: Point,
    pub entry: NodeId,
    pub exits: Vec<NodeId>,
    pub entrances: Vec<Entrance>,
}

#[derive(Debug, Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
    pub procedures: Vec<Procedure>,
    /// Calls have forgotten something that tests had shown, so a closer look may find fewer paths.
    pub is_blurred: bool,
}

impl Graph {
    pub fn node(&self, node: NodeId) -> &Node {
        &self.nodes[node as usize]
    }

    pub fn edge(&self, edge: u32) -> &Edge {
        &self.edges[edge as usize]
    }

    pub fn procedure_of(&self, node: NodeId) -> &Procedure {
        &self.procedures[self.node(node).procedure as usize]
    }

    pub fn add_node(&mut self, procedure: ProcedureId, point: Point) -> NodeId {
        self.nodes.push(Node { procedure, point, stops: false, outgoing: Vec::new(), incoming: Vec::new() });
        self.nodes.len() as NodeId - 1
    }

    pub fn add_edge(&mut self, edge: Edge) {
        self.nodes[edge.from as usize].outgoing.push(self.edges.len() as u32);
        self.nodes[edge.to as usize].incoming.push(self.edges.len() as u32);
        self.edges.push(edge);
    }

    /// For each node, the edges that run a procedure and leave it by that exit.
    pub fn users(&self) -> Vec<Vec<u32>> {
        let mut users = vec![Vec::new(); self.nodes.len()];
        for (edge, id) in self.edges.iter().zip(0..) {
            edge.through.into_iter().for_each(|exit| users[exit as usize].push(id));
        }
        users
    }

    /// The exits that some `nodes` stand for.
    pub fn exits_of(&self, source: Source) -> Vec<NodeId> {
        match source {
            Source::Declared(_) | Source::Selected(_) => Vec::new(),
            Source::Exit(exit) => vec![exit],
            Source::Capture(point) => {
                let captures =
                    self.procedures.iter().filter(|it| it.point == point && matches!(it.kind, Kind::Capture(_)));
                let exits = captures.flat_map(|procedure| procedure.exits.iter().copied());
                exits.filter(|exit| self.node(*exit).point != CUT).collect()
            }
        }
    }
}

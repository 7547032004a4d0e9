//! How many unmatched tags the paths to each node can have on one stream.

use super::super::graph::{Edge, Graph, NodeId, Piece};
use super::{Side, edges_to, groups};
use crate::vpa::{Action, Automaton};
use crate::vpe::Vpe;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

const MOST_SHAPES: usize = 12;
const MOST_TAGS: u32 = 60;

/// Unmatched end tags and then unmatched start tags, with which of them come from a callee.
#[derive(Clone, Copy, Default, PartialEq)]
struct Shape {
    ends: u32,
    starts: u32,
    has_foreign_end: bool,
    /// A bit for each start tag, the innermost lowest.
    foreign_starts: u64,
}

/// The unmatched tags of one edge.
struct Added {
    ends: u32,
    starts: u32,
    /// They come from a callee.
    is_foreign: bool,
}

impl Shape {
    fn then(self, added: &Added) -> Option<Shape> {
        let &Added { ends, starts, is_foreign } = added;
        let matched = self.starts.min(ends);
        let shape = Shape {
            ends: self.ends + ends - matched,
            starts: self.starts - matched + starts,
            has_foreign_end: self.has_foreign_end || is_foreign && ends > matched,
            foreign_starts: (self.foreign_starts >> matched << starts)
                | (u64::from(is_foreign) << starts).saturating_sub(1),
        };
        (shape.ends.max(shape.starts) <= MOST_TAGS).then_some(shape)
    }
}

pub(super) struct Shapes {
    side: Side,
    /// By procedure: whether it can touch the stream.
    touches: Vec<bool>,
    /// By node; `None` if there are too many to list.
    shapes: Vec<Option<Vec<Shape>>>,
    matched_pieces: FxHashSet<Vpe>,
    /// The groups of the exits that are not matched, and the groups whose recursion needs a stack.
    groups: FxHashMap<NodeId, usize>,
    tangled: FxHashSet<usize>,
}

impl Shapes {
    pub fn new(graph: &Graph, automaton: &mut Automaton, side: Side) -> Self {
        automaton.spend(graph.edges.len());
        let (touches, shapes) = (vec![false; graph.procedures.len()], vec![Some(Vec::new()); graph.nodes.len()]);
        let mut this = Shapes {
            side,
            touches,
            shapes,
            matched_pieces: Default::default(),
            groups: Default::default(),
            tangled: Default::default(),
        };
        let (mut users, mut touching, mut judged) =
            (FxHashMap::<NodeId, Vec<u32>>::default(), Vec::new(), FxHashSet::default());
        for (edge, id) in graph.edges.iter().zip(0..) {
            side.callee(graph, edge).into_iter().for_each(|exit| users.entry(exit).or_default().push(id));
            touching.extend(side.piece(edge).map(|_| edge.from));
            if let Some(&Piece::Words(words)) = side.piece(edge)
                && judged.insert(words)
                && (!automaton.is_loose(words) || is_matched(automaton, words))
            {
                this.matched_pieces.insert(words);
            }
        }
        let users_of = |exit: &NodeId| users.get(exit).map_or(&[][..], Vec::as_slice);
        while let Some(node) = touching.pop() {
            if !std::mem::replace(&mut this.touches[graph.node(node).procedure as usize], true) {
                touching.extend(
                    graph.procedure_of(node).exits.iter().flat_map(users_of).map(|edge| graph.edge(*edge).from),
                );
            }
        }
        let mut pending = Vec::new();
        for procedure in graph.procedures.iter().filter(|it| this.touches[graph.node(it.entry).procedure as usize]) {
            this.shapes[procedure.entry as usize] = Some(vec![Shape::default()]);
            pending.extend(&graph.node(procedure.entry).outgoing);
        }
        while let Some(edge) = pending.pop().filter(|_| automaton.spend(1)).map(|edge| graph.edge(edge)) {
            if this.extend(graph, edge) {
                pending.extend(graph.node(edge.to).outgoing.iter().chain(users_of(&edge.to)));
            }
        }
        this.find_tangles(graph, automaton);
        this
    }

    /// Carries the shapes over an edge, and says whether that added any.
    fn extend(&mut self, graph: &Graph, edge: &Edge) -> bool {
        let own = |ends, starts| Some(vec![Added { ends, starts, is_foreign: false }]);
        let foreign = |shape: &Shape| Added { ends: shape.ends, starts: shape.starts, is_foreign: true };
        let added = match (self.side.piece(edge), self.callee(graph, edge)) {
            (Some(Piece::One(Action::Open(..))), _) => own(0, 1),
            (Some(Piece::One(Action::Close(..))), _) => own(1, 0),
            (Some(Piece::Words(words)), _) if !self.is_matched_piece(*words) => None,
            (_, Some(exit)) => self.shapes[exit as usize].as_ref().map(|all| all.iter().map(foreign).collect()),
            _ => own(0, 0),
        };
        let (before, Some(mut known)) = (&self.shapes[edge.from as usize], self.shapes[edge.to as usize].clone())
        else {
            return false;
        };
        if before.as_ref().is_some_and(Vec::is_empty) || added.as_ref().is_some_and(Vec::is_empty) {
            return false;
        }
        let count = known.len();
        let listed = before.as_ref().zip(added).and_then(|(before, added)| {
            for shape in before.iter().flat_map(|shape| added.iter().map(|it| shape.then(it))) {
                known.extend(Some(shape?).filter(|shape| !known.contains(shape)));
            }
            (known.len() <= MOST_SHAPES).then_some(known)
        });
        let has_changed = listed.as_ref().is_none_or(|listed| listed.len() > count);
        self.shapes[edge.to as usize] = listed;
        has_changed
    }

    fn find_tangles(&mut self, graph: &Graph, automaton: &mut Automaton) {
        let exits = graph
            .procedures
            .iter()
            .flat_map(|procedure| &procedure.exits)
            .copied()
            .filter(|exit| !self.is_matched(*exit));
        let mut calls: IndexMap<NodeId, Vec<&Edge>, FxBuildHasher> = IndexMap::default();
        for exit in exits {
            let edges: Vec<&Edge> = edges_to(graph, exit).map(|(_, edge)| edge).collect();
            if !automaton.spend(edges.len()) {
                return;
            }
            calls.insert(exit, edges.into_iter().filter(|edge| self.callee(graph, edge).is_some()).collect());
        }
        let callees = calls.iter().map(|(exit, edges)| (*exit, edges.iter().filter_map(|edge| edge.through).collect()));
        self.groups = groups(&callees.collect());
        let tangled =
            calls.iter().filter(|(exit, edges)| edges.iter().any(|edge| self.is_endless(graph, **exit, edge)));
        self.tangled = tangled.map(|(exit, _)| self.groups[exit]).collect();
    }

    fn callee(&self, graph: &Graph, edge: &Edge) -> Option<NodeId> {
        self.side.callee(graph, edge).filter(|exit| self.touches(graph, *exit))
    }

    pub fn touches(&self, graph: &Graph, exit: NodeId) -> bool {
        self.touches[graph.node(exit).procedure as usize]
    }

    pub fn is_matched(&self, exit: NodeId) -> bool {
        self.shapes[exit as usize].as_ref().is_some_and(|shapes| shapes.iter().all(|shape| *shape == Shape::default()))
    }

    pub fn is_matched_piece(&self, words: Vpe) -> bool {
        self.matched_pieces.contains(&words)
    }

    /// Whether splicing an exit's callees in would never end.
    pub fn is_tangled(&self, exit: NodeId) -> bool {
        self.groups.get(&exit).is_some_and(|group| self.tangled.contains(group))
    }

    /// Whether an edge on the way to an exit is a recursive call, not in tail position, that is not matched.
    pub fn is_endless(&self, graph: &Graph, exit: NodeId, edge: &Edge) -> bool {
        edge.to != exit
            && self
                .callee(graph, edge)
                .and_then(|callee| self.groups.get(&callee))
                .is_some_and(|it| Some(it) == self.groups.get(&exit))
    }

    /// Whether an edge on the way to an exit may hold one of that exit's unmatched tags.
    pub fn may_cut(&self, graph: &Graph, exit: NodeId, edge: &Edge) -> bool {
        let any =
            |test: fn(&Shape) -> bool| self.shapes[exit as usize].as_ref().is_none_or(|shapes| shapes.iter().any(test));
        any(|shape| shape.has_foreign_end || shape.foreign_starts != 0)
            && match (self.side.piece(edge), self.callee(graph, edge)) {
                (Some(Piece::Words(words)), _) => !self.is_matched_piece(*words),
                (Some(Piece::One(action)), _) => matches!(action, Action::Open(..) | Action::Close(..)),
                (_, callee) => callee.is_some_and(|callee| !self.is_matched(callee)),
            }
            || match self.side.piece(edge) {
                Some(Piece::One(Action::Open(..))) => any(|shape| shape.starts > 0),
                Some(Piece::One(Action::Close(..))) => any(|shape| shape.ends > 0),
                _ => false,
            }
    }
}

fn is_matched(automaton: &mut Automaton, words: Vpe) -> bool {
    automaton.attempt(100_000, |automaton| automaton.includes(words, Vpe::ANY)) == Some(Some(true))
}

//! From the graph to the words that it reads or writes on one stream, as states of the automaton.
//!
//! Each step is labelled with its edge, so a word that an inclusion refuses is a path of the program. A procedure
//! whose words are all matched becomes a call, which keeps any recursion exact. Others are spliced in; where they
//! are recursive too, each is first cut at its unmatched tags into pieces that are matched.

mod declared;
mod flatten;
mod shapes;
mod simplify;

pub use declared::Declarations;
pub use flatten::{before_eof, by_last_token, flatten};
pub use simplify::Simplifier;

use super::graph::{Edge, Graph, Kind, NodeId, Piece, Source, Stream};
use crate::alphabet::Format;
use crate::vpa::{Action, Automaton, Label, Step};
use crate::vpe::{Level, Node, Vpe, components};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};
use shapes::Shapes;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Reads(Stream),
    Writes(Stream),
}

impl Side {
    pub fn piece(self, edge: &Edge) -> Option<&Piece> {
        let (Side::Reads(own) | Side::Writes(own)) = self;
        let access = if let Side::Reads(_) = self { &edge.event.read } else { &edge.event.write };
        access.as_ref().filter(|(stream, _)| *stream == own).map(|(_, piece)| piece)
    }

    /// The exit of the procedure that an edge runs, unless that has a stream of its own by the same number.
    fn callee(self, graph: &Graph, edge: &Edge) -> Option<NodeId> {
        edge.through
            .filter(|exit| !matches!(graph.procedure_of(*exit).kind, Kind::Capture(own) if Side::Writes(own) == self))
    }
}

pub fn edge_of(label: Label) -> Option<u32> {
    label.checked_sub(1)
}

/// The paths of a procedure that lead to one exit.
struct Routine {
    /// The state of each node on them.
    states: FxHashMap<NodeId, Vpe>,
    /// What its callers use.
    whole: Vpe,
    is_cut: bool,
}

#[derive(Default)]
pub struct Projector {
    shapes: FxHashMap<Side, Shapes>,
    routines: IndexMap<(Side, NodeId), Routine, FxBuildHasher>,
    /// How many of them have their steps.
    done: usize,
    /// An exit whose words recursion keeps from being described.
    pub beyond: Option<NodeId>,
    /// What nodes that are read may be widened to.
    pub declarations: Declarations,
}

/// The nodes from which an exit can be reached.
fn leading_to(graph: &Graph, exit: NodeId) -> IndexSet<NodeId, FxBuildHasher> {
    let (mut nodes, mut done) = (IndexSet::from_iter([exit]), 0);
    while let Some(&node) = nodes.get_index(done) {
        nodes.extend(graph.node(node).incoming.iter().map(|edge| graph.edge(*edge).from));
        done += 1;
    }
    nodes
}

fn edges_to(graph: &Graph, exit: NodeId) -> impl Iterator<Item = (u32, &Edge)> {
    leading_to(graph, exit)
        .into_iter()
        .flat_map(|node| &graph.node(node).incoming)
        .map(|edge| (*edge, graph.edge(*edge)))
}

fn capture_side(graph: &Graph, exit: NodeId) -> Side {
    let Kind::Capture(stream) = graph.procedure_of(exit).kind else { unreachable!("nodes come from a capture") };
    Side::Writes(stream)
}

impl Projector {
    /// What the paths to an exit do to a stream.
    pub fn words(&mut self, graph: &Graph, automaton: &mut Automaton, side: Side, exit: NodeId) -> Vpe {
        let whole = self.routine(graph, automaton, side, exit);
        while self.done < self.routines.len() && automaton.spend(1) {
            self.done += 1;
            self.fill(graph, automaton, self.done - 1);
        }
        whole
    }

    /// Whether the paths through an edge's procedure are part of the words.
    pub fn follows(&self, graph: &Graph, side: Side, edge: &Edge) -> bool {
        side.callee(graph, edge)
            .is_some_and(|exit| self.shapes.get(&side).is_some_and(|shapes| shapes.touches(graph, exit)))
    }

    /// What some nodes may be, before adjacent texts are joined.
    pub fn nodes(&mut self, graph: &Graph, automaton: &mut Automaton, sources: &[Source]) -> Vpe {
        let mut parts = Vec::new();
        for source in sources {
            parts.extend(source.words().map(|words| automaton.within(Format::Xml, Level::Content, words)));
            parts.extend(
                graph
                    .exits_of(*source)
                    .into_iter()
                    .map(|exit| self.words(graph, automaton, capture_side(graph, exit), exit)),
            );
        }
        automaton.union(parts)
    }

    /// What reading some nodes may give.
    pub fn readable(&mut self, graph: &Graph, automaton: &mut Automaton, sources: &[Source]) -> Vpe {
        let words = self.nodes(graph, automaton, sources);
        if self.beyond.is_some() {
            return Vpe::ANY;
        }
        let flat = flatten::flatten_to(automaton, words, &mut self.declarations).0;
        automaton.merged(flat)
    }

    /// Grows whenever more becomes known of some nodes.
    pub fn size(&self, graph: &Graph, sources: &[Source]) -> usize {
        let mut nodes: IndexSet<NodeId, FxBuildHasher> =
            sources.iter().flat_map(|source| graph.exits_of(*source)).collect();
        let (mut size, mut done) = (0, 0);
        while let Some(&node) = nodes.get_index(done) {
            for edge in graph.node(node).incoming.iter().map(|edge| graph.edge(*edge)) {
                size += 1;
                nodes.extend([edge.from].into_iter().chain(edge.through));
                if let Some((_, Piece::Nodes(sources))) = &edge.event.write {
                    nodes.extend(sources.iter().flat_map(|source| graph.exits_of(*source)));
                }
            }
            done += 1;
        }
        size
    }

    fn routine(&mut self, graph: &Graph, automaton: &mut Automaton, side: Side, exit: NodeId) -> Vpe {
        if let Some(routine) = self.routines.get(&(side, exit)) {
            return routine.whole;
        } else if automaton.is_exhausted() {
            return Vpe::NEVER;
        }
        let is_cut = self.shapes.entry(side).or_insert_with(|| Shapes::new(graph, automaton, side)).is_tangled(exit);
        let state = |node| (node, if node == exit { Vpe::EMPTY } else { automaton.inner_state() });
        let states: FxHashMap<NodeId, Vpe> = leading_to(graph, exit).into_iter().map(state).collect();
        automaton.spend(8 * states.len());
        let whole = if is_cut { automaton.inner_state() } else { states[&graph.procedure_of(exit).entry] };
        self.routines.insert((side, exit), Routine { states, whole, is_cut });
        whole
    }

    fn fill(&mut self, graph: &Graph, automaton: &mut Automaton, index: usize) {
        let Some((&(side, exit), routine)) = self.routines.get_index(index) else { return };
        let (states, is_cut, whole) = (routine.states.clone(), routine.is_cut, routine.whole);
        for node in leading_to(graph, exit).into_iter().filter(|node| *node != exit) {
            let mut steps = Vec::new();
            for &edge in &graph.node(node).outgoing {
                if let Some(next) = states.get(&graph.edge(edge).to) {
                    self.steps(graph, automaton, (side, edge), *next, &mut steps);
                }
            }
            automaton.give(states[&node], steps);
        }
        if !is_cut {
            return;
        }
        let cuts: Vec<(u32, &Edge)> =
            edges_to(graph, exit).filter(|(_, edge)| self.shapes[&side].may_cut(graph, exit, edge)).collect();
        if cuts.iter().any(|(_, edge)| self.shapes[&side].is_endless(graph, exit, edge)) {
            self.beyond = Some(exit);
            return;
        }
        // From the entry, and from after each cut: a matched piece, and then a cut or the exit.
        let afters: Vec<Vpe> =
            cuts.iter().map(|(_, edge)| if edge.to == exit { Vpe::EMPTY } else { automaton.inner_state() }).collect();
        let mut stops = vec![(Vpe::EMPTY, Vpe::EMPTY)];
        for ((id, edge), after) in cuts.iter().zip(&afters) {
            let (before, mut steps) = (automaton.inner_state(), Vec::new());
            self.steps(graph, automaton, (side, *id), *after, &mut steps);
            automaton.give(before, steps);
            stops.push((states[&edge.from], before));
        }
        let starts = cuts.iter().map(|(_, edge)| edge.to).zip(afters).chain([(graph.procedure_of(exit).entry, whole)]);
        for (node, state) in starts.filter(|(node, _)| *node != exit) {
            let piece = |(stop, next): &(Vpe, Vpe)| {
                Step::new(Action::Call(automaton.intern(Node::Between(states[&node], *stop))), *next, 0)
            };
            let steps = stops.iter().map(piece).collect();
            automaton.give(state, steps);
        }
    }

    fn steps(
        &mut self,
        graph: &Graph,
        automaton: &mut Automaton,
        (side, id): (Side, u32),
        next: Vpe,
        steps: &mut Vec<Step>,
    ) {
        let (edge, label) = (graph.edge(id), id + 1);
        let call = |callee| Step::new(Action::Call(callee), next, label);
        let spliced =
            |automaton: &mut Automaton, words| Step::new(Action::Call(Vpe::EMPTY), automaton.then(words, next), label);
        match (side.piece(edge), edge.through.filter(|_| self.follows(graph, side, edge))) {
            (Some(Piece::One(action)), _) => steps.push(Step::new(*action, next, label)),
            (Some(Piece::Any { words, .. }), _) => steps.push(call(*words)),
            (Some(Piece::Words(words)), _) if self.shapes[&side].is_matched_piece(*words) => steps.push(call(*words)),
            (Some(Piece::Words(words)), _) => {
                // Ending on a step of its own, so that `next` is reached as itself.
                let landing = automaton.inner_state();
                automaton.give(landing, vec![Step::new(Action::Call(Vpe::EMPTY), next, 0)]);
                steps.push(Step::new(Action::Call(Vpe::EMPTY), automaton.then(*words, landing), label));
            }
            (Some(Piece::Nodes(sources)), _) if matches!(side, Side::Writes(stream) if !stream.format.merges_texts()) =>
            {
                steps.push(call(Projector::default().readable(graph, automaton, sources)));
            }
            (Some(Piece::Nodes(sources)), _) => {
                for source in sources {
                    if let Some(words) = source.words() {
                        steps.push(call(automaton.within(Format::Xml, Level::Content, words)));
                    }
                    let exits = graph.exits_of(*source).into_iter();
                    steps.extend(
                        exits.map(|exit| call(self.routine(graph, automaton, capture_side(graph, exit), exit))),
                    );
                }
            }
            (_, Some(exit)) => {
                let callee = self.routine(graph, automaton, side, exit);
                steps.push(if self.shapes[&side].is_matched(exit) { call(callee) } else { spliced(automaton, callee) });
            }
            _ => steps.push(call(Vpe::EMPTY)),
        }
    }
}

/// Which of some exits call each other, given each one's callees.
fn groups(callees: &IndexMap<NodeId, Vec<NodeId>, FxBuildHasher>) -> FxHashMap<NodeId, usize> {
    let indices = |exits: &Vec<NodeId>| exits.iter().filter_map(|exit| callees.get_index_of(exit)).collect();
    callees.keys().copied().zip(components(&Vec::from_iter(callees.values().map(indices)))).collect()
}

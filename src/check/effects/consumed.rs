//! What the calls of one function consume of an input, in the graph of a whole program.
//!
//! This is only a proposal for a signature, which is tried before it is printed: a call that leaves the element that
//! it starts in is not described truly.

use super::super::graph::{Edge, Graph, Kind, NodeId, Piece, Stream};
use crate::lower::FunctionId;
use crate::vpa::{Action, Automaton, Step};
use crate::vpe::{Element, Vpe};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

struct Consumption<'a> {
    graph: &'a Graph,
    input: Stream,
    /// For a node and an exit of its procedure: the words on the way from one to the other.
    states: IndexMap<(NodeId, NodeId), Vpe, FxBuildHasher>,
}

/// A state with calls, which has to be flattened.
pub fn consumed(graph: &Graph, automaton: &mut Automaton, function: FunctionId, input: Stream) -> Vpe {
    let mut consumption = Consumption { graph, input, states: IndexMap::default() };
    let calls = graph.procedures.iter().filter(|procedure| procedure.kind == Kind::Call(function));
    let wholes: Vec<Vpe> = calls.flat_map(|call| &call.exits).map(|exit| consumption.whole(automaton, *exit)).collect();
    let mut done = 0;
    while let Some((&(node, exit), &state)) = consumption.states.get_index(done).filter(|_| automaton.spend(1)) {
        let edges = graph.node(node).outgoing.iter().map(|edge| graph.edge(*edge));
        let steps = edges.map(|edge| consumption.step(automaton, edge, exit)).collect();
        automaton.give(state, steps);
        done += 1;
    }
    automaton.union(wholes)
}

impl Consumption<'_> {
    fn state(&mut self, automaton: &mut Automaton, node: NodeId, exit: NodeId) -> Vpe {
        *self.states.entry((node, exit)).or_insert_with(|| automaton.new_state(node == exit))
    }

    fn whole(&mut self, automaton: &mut Automaton, exit: NodeId) -> Vpe {
        self.state(automaton, self.graph.procedure_of(exit).entry, exit)
    }

    fn step(&mut self, automaton: &mut Automaton, edge: &Edge, exit: NodeId) -> Step {
        let next = self.state(automaton, edge.to, exit);
        let inner = edge.through.map_or(Vpe::EMPTY, |exit| self.whole(automaton, exit));
        let is_element = |exit: NodeId| self.graph.procedure_of(exit).kind == Kind::Element(self.input);
        let action = match edge.event.read.as_ref().filter(|(stream, _)| *stream == self.input).map(|(_, piece)| piece)
        {
            Some(&Piece::One(Action::Open(open, _))) if edge.through.is_some_and(is_element) => {
                Action::Element(Element { open, content: inner, close: automaton.ends_for(open), agree: true })
            }
            // The element has this end tag already.
            Some(Piece::One(Action::Close(..))) if edge.to == exit && is_element(exit) => Action::Call(Vpe::EMPTY),
            Some(Piece::One(action)) => *action,
            Some(Piece::Words(words) | Piece::Any { words, .. }) => Action::Call(*words),
            _ => Action::Call(inner),
        };
        Step::new(action, next, 0)
    }
}

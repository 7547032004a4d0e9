//! The cheapest paths through the graph, where a path costs the tokens that it reads.

use super::super::graph::{Event, Graph, Kind, NodeId};
use crate::alphabet::Token;
use crate::vpa::{Action, Automaton};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A token costs more than a branch on data, which makes a path less certain.
pub const TOKEN: u64 = 8;
const CHOICE: u64 = 3;
/// Few documents have an `xsi:type`.
const MARK: u64 = 4 * TOKEN;

/// A path with more events than this is not written out.
const LONGEST: usize = 400_000;

/// An event on a path.
#[derive(Clone)]
pub struct Traced {
    pub event: Event,
    /// The tokens that it reads, where they are already settled.
    pub tokens: Option<Vec<Token>>,
}

impl From<&Event> for Traced {
    fn from(event: &Event) -> Self {
        Traced { event: event.clone(), tokens: None }
    }
}

pub struct Paths {
    /// By node: the cost from its procedure's entry, and the last edge.
    inner: Vec<(u64, Option<u32>)>,
    /// By procedure: the cost from its job's start, and the last entrance.
    outer: Vec<(u64, Option<usize>)>,
}

pub fn cost(automaton: &mut Automaton, event: &Event) -> u64 {
    let read = event.read.as_ref().and_then(|(_, piece)| piece.action());
    let tokens = match read {
        Some(Action::Element(element)) => automaton.length(element.content).saturating_add(2),
        Some(_) => 1,
        None => 0,
    };
    let mark = read.filter(|read| automaton.is_marked(read.guard())).map_or(0, |_| MARK);
    tokens.saturating_mul(TOKEN).saturating_add(mark + event.choice.map_or(0, |_| CHOICE))
}

impl Paths {
    pub fn new(graph: &Graph, automaton: &mut Automaton) -> Self {
        let (mut inner, mut users) = (vec![None; graph.nodes.len()], vec![Vec::new(); graph.nodes.len()]);
        graph
            .edges
            .iter()
            .zip(0..)
            .for_each(|(edge, id)| edge.through.into_iter().for_each(|exit| users[exit as usize].push(id)));
        let mut queue: BinaryHeap<_> =
            graph.procedures.iter().map(|procedure| Reverse((0, procedure.entry, None))).collect();
        while let Some(Reverse((distance, node, edge))) = queue.pop() {
            if inner[node as usize].is_some() {
                continue;
            }
            inner[node as usize] = Some((distance, edge));
            for &id in graph.node(node).outgoing.iter().chain(&users[node as usize]) {
                let edge = graph.edge(id);
                let through = edge.through.map_or(Some((0, None)), |exit| inner[exit as usize]);
                if let Some(((before, _), (inside, _))) = inner[edge.from as usize].zip(through) {
                    queue.push(Reverse((
                        cost(automaton, &edge.event).saturating_add(before).saturating_add(inside),
                        edge.to,
                        Some(id),
                    )));
                }
            }
        }
        let inner: Vec<_> = inner.into_iter().map(|found| found.unwrap_or((u64::MAX, None))).collect();
        let (mut outer, mut entered) = (vec![None; graph.procedures.len()], vec![Vec::new(); graph.procedures.len()]);
        let mut queue = BinaryHeap::new();
        for (index, procedure) in graph.procedures.iter().enumerate() {
            queue.extend((procedure.kind == Kind::Root).then_some(Reverse((0, index, None))));
            procedure
                .entrances
                .iter()
                .enumerate()
                .for_each(|(which, it)| entered[graph.node(it.from).procedure as usize].push((index, which)));
        }
        while let Some(Reverse((distance, procedure, entrance))) = queue.pop() {
            if outer[procedure].is_none() {
                outer[procedure] = Some((distance, entrance));
                for &(callee, which) in &entered[procedure] {
                    let entrance = &graph.procedures[callee].entrances[which];
                    let costs = [
                        inner[entrance.from as usize].0,
                        cost(automaton, &entrance.event),
                        entrance.rest.saturating_mul(TOKEN),
                    ];
                    queue.push(Reverse((costs.into_iter().fold(distance, u64::saturating_add), callee, Some(which))));
                }
            }
        }
        Paths { inner, outer: outer.into_iter().map(|found| found.unwrap_or((u64::MAX, None))).collect() }
    }

    pub fn inside(&self, node: NodeId) -> u64 {
        self.inner[node as usize].0
    }

    pub fn total(&self, graph: &Graph, node: NodeId) -> u64 {
        self.outer[graph.node(node).procedure as usize].0.saturating_add(self.inside(node))
    }

    /// From the entry of a node's procedure. Calls that read nothing and choose nothing are not gone into.
    pub fn within(&self, graph: &Graph, node: NodeId) -> Option<Vec<Traced>> {
        enum Task<'a> {
            Node(NodeId),
            Event(&'a Event),
        }
        let (mut path, mut tasks) = (Vec::new(), vec![Task::Node(node)]);
        while let Some(task) = tasks.pop() {
            match task {
                Task::Event(event) => path.push(event.into()),
                Task::Node(node) => {
                    let Some(edge) = self.inner[node as usize].1.map(|edge| graph.edge(edge)) else { continue };
                    tasks.extend(
                        edge.through.filter(|exit| self.inside(*exit) > 0 || path.len() < 1000).map(Task::Node),
                    );
                    tasks.extend([Task::Event(&edge.event), Task::Node(edge.from)]);
                }
            }
            (path.len() <= LONGEST).then_some(())?;
        }
        Some(path)
    }

    /// From the start of a node's job.
    pub fn to(&self, graph: &Graph, mut node: NodeId) -> Option<Vec<Traced>> {
        let mut stretches = vec![self.within(graph, node)?];
        while let Some(which) = self.outer[graph.node(node).procedure as usize].1 {
            let entrance = &graph.procedure_of(node).entrances[which];
            node = entrance.from;
            stretches.extend([vec![(&entrance.event).into()], self.within(graph, node)?]);
        }
        Some(stretches.into_iter().rev().flatten().collect())
    }
}

//! The parts of the graph in which a run can go on for ever: the cycles that consume nothing.

use super::explore::Explorer;
use super::flow::Op;
use super::graph::{CUT, Edge, Event, Graph, Kind, NodeId, Piece};
use crate::vpe::components;
use rustc_hash::FxHashMap;

/// For each node, those that one idle step leads to: an idle edge, or the idle start of a call or a capture.
pub fn idle_steps(graph: &Graph, is_idle: impl Fn(NodeId, &Event) -> bool) -> Vec<Vec<usize>> {
    let users = graph.users();
    // The nodes that their procedure's entry leads to idly.
    let mut is_near = vec![false; graph.nodes.len()];
    let passes = |edge: &Edge, is_near: &[bool]| {
        is_idle(edge.from, &edge.event) && edge.through.is_none_or(|exit| is_near[exit as usize])
    };
    let mut pending: Vec<NodeId> = graph.procedures.iter().map(|procedure| procedure.entry).collect();
    while let Some(node) = pending.pop() {
        if !std::mem::replace(&mut is_near[node as usize], true) {
            let edges = graph.node(node).outgoing.iter().chain(&users[node as usize]).map(|edge| graph.edge(*edge));
            pending
                .extend(edges.filter(|edge| is_near[edge.from as usize] && passes(edge, &is_near)).map(|edge| edge.to));
        }
    }
    let mut steps = vec![Vec::new(); graph.nodes.len()];
    for edge in graph.edges.iter().filter(|edge| passes(edge, &is_near)) {
        steps[edge.from as usize].push(edge.to as usize);
    }
    for procedure in &graph.procedures {
        for entrance in procedure.entrances.iter().filter(|entrance| is_idle(entrance.from, &entrance.event)) {
            steps[entrance.from as usize].push(procedure.entry as usize);
        }
    }
    steps
}

/// For each node, whether it lies on a cycle of these steps.
pub fn on_cycles(steps: &[Vec<usize>]) -> Vec<bool> {
    let groups = components(steps);
    steps.iter().zip(&groups).map(|(nexts, own)| nexts.iter().any(|next| groups[*next] == *own)).collect()
}

/// For each node, whether it leads to one of `targets` within its procedure.
pub fn leading_to(graph: &Graph, targets: impl Iterator<Item = NodeId>) -> Vec<bool> {
    let (mut leads, mut pending) = (vec![false; graph.nodes.len()], Vec::from_iter(targets));
    while let Some(node) = pending.pop() {
        if !std::mem::replace(&mut leads[node as usize], true) {
            pending.extend(graph.node(node).incoming.iter().map(|edge| graph.edge(*edge).from));
        }
    }
    leads
}

/// For each node, whether a run from it can finish its job, whatever calls it is inside.
fn finishing(graph: &Graph) -> Vec<bool> {
    let users = graph.users();
    let mut exits: Vec<NodeId> = graph.procedures.iter().flat_map(|procedure| &procedure.exits).copied().collect();
    loop {
        let (finishes, count) = (leading_to(graph, exits.iter().copied()), exits.len());
        exits.retain(|exit| users[*exit as usize].iter().all(|edge| finishes[graph.edge(*edge).to as usize]));
        if exits.len() == count {
            return finishes;
        }
    }
}

/// Gives an exit to the runs that never end, so that what they have written can be checked. Gives that of each job.
///
/// Such a run comes again and again to a node on a cycle that consumes none of its job's inputs, or else stays in a
/// function with a declared effect. If it could finish from there, what it has written starts a word that is checked
/// anyway. From every other such node, an edge is added that leads straight out of the job.
pub fn cut_endless_runs(explorer: &mut Explorer) -> Vec<(usize, NodeId)> {
    let is_idle = |from: NodeId, event: &Event| match &event.read {
        Some((stream, Piece::One(_) | Piece::Any { .. })) => {
            let reads = &explorer.job(explorer.job_of(from)).reads;
            reads.iter().all(|reading| reading.stream != *stream)
        }
        _ => true,
    };
    let graph = &explorer.graph;
    let exits = graph.procedures.iter().flat_map(|procedure| &procedure.exits).copied();
    if leading_to(graph, exits).iter().all(|leads| *leads) {
        return Vec::new();
    }
    let (repeats, finishes) = (on_cycles(&idle_steps(graph, is_idle)), finishing(graph));
    let is_in_call = |node: usize| {
        explorer.flow.steps.get(graph.nodes[node].point as usize).is_some_and(|step| matches!(step.op, Op::Declared(_)))
    };
    let endless = (0..graph.nodes.len()).filter(|node| !finishes[*node] && (repeats[*node] || is_in_call(*node)));
    let cut_at = |node: usize| (node as NodeId, Event { point: graph.nodes[node].point, ..Event::default() }, None);
    let mut pending: Vec<(NodeId, Event, Option<NodeId>)> = endless.map(cut_at).collect();
    let (graph, mut cuts, mut roots) = (&mut explorer.graph, FxHashMap::default(), Vec::new());
    while let Some((from, event, through)) = pending.pop() {
        let procedure = graph.node(from).procedure;
        let to = *cuts.entry(procedure).or_insert_with(|| {
            let cut = graph.add_node(procedure, CUT);
            let procedure = &mut graph.procedures[procedure as usize];
            procedure.exits.push(cut);
            pending.extend(procedure.entrances.iter().map(|it| (it.from, it.event.clone(), Some(cut))));
            roots.extend((procedure.kind == Kind::Root).then_some((procedure.job, cut)));
            cut
        });
        graph.add_edge(Edge { from, to, event, through });
    }
    roots
}

//! What is safe but surely not meant.

use super::explore::{Explorer, Level};
use super::flow::{Op, Role};
use super::graph::{Kind, Piece};
use super::report::guards_at;
use crate::alphabet::{Name, NameSet, Pattern, closest_name};
use crate::diagnostic::{Diagnostic, Edit, Span};
use crate::lower::{Origin, PatternTerm};
use crate::vpa::{Automaton, Thread};
use crate::vpe::{Guard, Node, components};
use indexmap::IndexSet;

pub fn warnings(explorer: &mut Explorer) -> Vec<Diagnostic> {
    let (flow, program) = (explorer.flow, explorer.program);
    let mut warnings = Vec::new();
    for (step, point) in flow
        .steps
        .iter()
        .zip(0..)
        .filter(|(step, _)| step.function.is_some_and(|it| program.function(it).origin == Origin::Root))
    {
        match (&step.op, explorer.looks.get(&point)) {
            (
                Op::Test {
                    pattern: PatternTerm::Fixed(pattern),
                    role: role @ (Role::Written | Role::Attribute(_)),
                    ..
                },
                Some(looks),
            ) => {
                let looks = Vec::from_iter(looks.iter().copied());
                if !is_plainly_live(explorer.automaton, pattern, &looks) {
                    let guards = guards_at(explorer.automaton, looks.into_iter());
                    warnings.extend(dead_test(explorer, pattern, *role, &guards, step.span));
                }
            }
            (Op::Pattern(_, PatternTerm::Fixed(pattern)), _) if explorer.jobs.first().is_some() => {
                let types = explorer.jobs.keys().flat_map(|job| &job.reads).filter_map(|reading| reading.words);
                let nodes = types
                    .flat_map(|words| explorer.automaton.reachable(words, |_| true))
                    .map(|it| explorer.automaton.node(it));
                let guard = |node: &Node| {
                    if let Node::Token(open) | Node::Element(crate::vpe::Element { open, .. }) = node {
                        Some(*open)
                    } else {
                        None
                    }
                };
                let guards: IndexSet<Guard> = nodes.filter_map(guard).collect();
                let reads_nodes = flow.steps.iter().any(|step| matches!(step.op, Op::OpenNodes { .. }));
                warnings
                    .extend(dead_test(explorer, pattern, Role::Written, &guards, step.span).filter(|_| !reads_nodes));
            }
            _ => {}
        }
    }
    warnings.extend(idle_loops(explorer));
    explorer.automaton.refuel();
    warnings
}

/// Whether a test for one name can hold somewhere, found without listing all that can come.
fn is_plainly_live(automaton: &mut Automaton, pattern: &Pattern, looks: &[(Level, Guard)]) -> bool {
    let guard = automaton.guard(pattern);
    let Some(name) = automaton.start_name(guard) else { return false };
    let starts = automaton.and(guard, Guard::START);
    looks.iter().any(|(level, known)| {
        let wanted = automaton.and(starts, *known);
        automaton
            .openings(&[Thread::outermost(level.rest)], Some(name))
            .iter()
            .any(|it| automaton.meets(it.guard, wanted))
    })
}

/// `guards` hold every token that the test can meet.
fn dead_test(
    explorer: &mut Explorer,
    pattern: &Pattern,
    role: Role,
    guards: &IndexSet<Guard>,
    span: Span,
) -> Option<Diagnostic> {
    let (automaton, prefixes) = (&mut *explorer.automaton, &explorer.program.prefixes);
    let mut can_match = |pattern: &Pattern| {
        let guard = automaton.guard(pattern);
        guards.iter().any(|other| automaton.meets(guard, *other))
    };
    let is_dead = !can_match(pattern);
    let dead_name = pattern
        .start_names()
        .listed()
        .into_iter()
        .find(|name| !can_match(&Pattern::start_named(NameSet::single(*name))));
    if !is_dead && dead_name.is_none() || automaton.is_exhausted() {
        return None;
    }
    let possible = || guards.iter().flat_map(|guard| &automaton.pattern(*guard).starts);
    let misspelt = |warning: Diagnostic, from: String, to: Option<String>| match to {
        Some(to) => warning.with_help(format!("did you mean `{to}`?")).with_edit(Edit::Rename(from, to), span),
        None => warning,
    };
    if let Some(name) = dead_name {
        let names: Vec<Name> = possible().flat_map(|tags| tags.names.listed()).collect();
        let warning =
            Diagnostic::warning("never-matches", span, format!("<{}> can never come here", prefixes.element(name)));
        return Some(misspelt(
            warning,
            prefixes.element(name),
            closest_name(name, &names).map(|it| prefixes.element(it)),
        ));
    }
    let known: Vec<Name> = possible()
        .flat_map(|tags| tags.attributes.allowed().names())
        .filter(|it| !it.1.is_empty())
        .map(|it| it.0)
        .collect();
    let required = pattern.starts.iter().flat_map(|tags| tags.attributes.required()).copied();
    let absent = required.chain(if let Role::Attribute(name) = role { Some(name) } else { None });
    match absent.into_iter().find(|name| possible().all(|tags| tags.attributes.allowed().get(*name).is_empty())) {
        Some(name) => {
            let warning = Diagnostic::warning(
                "never-present",
                span,
                format!("no tag that can come here has the attribute `{}`", prefixes.attribute(name)),
            );
            Some(misspelt(
                warning,
                prefixes.attribute(name),
                closest_name(name, &known).map(|it| prefixes.attribute(it)),
            ))
        }
        None => Some(Diagnostic::warning("never-matches", span, "this test can never hold here")),
    }
}

/// The loops that can come back to where they were with nothing consumed or changed.
fn idle_loops(explorer: &Explorer) -> Vec<Diagnostic> {
    let graph = &explorer.graph;
    let is_idle = |event: &super::graph::Event| {
        !event.changes && !matches!(event.read, Some((_, Piece::One(_) | Piece::Rest(_))))
    };
    // The nodes that their procedure's entry leads to idly.
    let (mut idle, mut changed) = (vec![false; graph.nodes.len()], true);
    graph.procedures.iter().for_each(|procedure| idle[procedure.entry as usize] = true);
    let passes = |edge: &super::graph::Edge, idle: &[bool]| {
        is_idle(&edge.event) && edge.through.is_none_or(|exit| idle[exit as usize])
    };
    while std::mem::take(&mut changed) {
        for edge in &graph.edges {
            if idle[edge.from as usize] && !idle[edge.to as usize] && passes(edge, &idle) {
                (idle[edge.to as usize], changed) = (true, true);
            }
        }
    }
    let successors = |node: &super::graph::Node| {
        node.outgoing
            .iter()
            .map(|edge| graph.edge(*edge))
            .filter(|edge| passes(edge, &idle))
            .map(|edge| edge.to as usize)
            .collect()
    };
    let successors: Vec<Vec<usize>> = graph.nodes.iter().map(successors).collect();
    let groups = components(&successors);
    let repeats = (0..groups.len()).filter(|node| successors[*node].iter().any(|next| groups[*next] == groups[*node]));
    let steps = repeats.filter_map(|node| explorer.flow.steps.get(graph.nodes[node].point as usize));
    let is_own = |step: &&super::flow::Step| {
        step.is_loop && step.function.is_some_and(|it| explorer.program.function(it).origin == Origin::Root)
    };
    let spans: std::collections::BTreeSet<Span> = steps.filter(is_own).map(|step| step.span).collect();
    let warning = |span| {
        Diagnostic::warning("idle-loop", span, "this loop can repeat with nothing consumed or changed, and so for ever")
            .with_help("consume the node on every path, if only with `skip`")
    };
    spans.into_iter().map(warning).chain(endless_calls(explorer, successors)).collect()
}

/// Functions that come back to their start by `idle` edges and calls, and have no way from there to return.
fn endless_calls(explorer: &Explorer, mut idle: Vec<Vec<usize>>) -> Vec<Diagnostic> {
    let graph = &explorer.graph;
    let (mut returns, mut pending) = (vec![false; graph.nodes.len()], Vec::new());
    for procedure in &graph.procedures {
        pending.extend(&procedure.exits);
        for entrance in procedure.entrances.iter().filter(|_| matches!(procedure.kind, Kind::Call(_))) {
            idle[entrance.from as usize].push(procedure.entry as usize);
        }
    }
    while let Some(node) = pending.pop() {
        if !std::mem::replace(&mut returns[node as usize], true) {
            pending.extend(graph.node(node).incoming.iter().map(|edge| graph.edge(*edge).from));
        }
    }
    let groups = components(&idle);
    let endless = (0..groups.len())
        .filter(|node| !returns[*node] && idle[*node].iter().any(|next| groups[*next] == groups[*node]));
    let spans = endless.filter_map(|node| {
        let point = graph.nodes[node].point;
        let step = explorer.flow.steps.get(point as usize).filter(|step| !step.is_loop)?;
        let function = step.function.filter(|it| explorer.flow.routine(*it).start == point)?;
        Some(explorer.program.function(function)).filter(|it| it.origin == Origin::Root).map(|it| it.span)
    });
    let warning = |span| {
        Diagnostic::warning("idle-loop", span, "this function can call itself with nothing consumed, and never return")
            .with_help("consume the node before the call, if only with `skip`")
    };
    std::collections::BTreeSet::from_iter(spans).into_iter().map(warning).collect()
}

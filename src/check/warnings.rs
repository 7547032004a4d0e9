//! What is safe but surely not meant.

use super::explore::{Explorer, Siblings};
use super::flow::{Op, Role};
use super::graph::{Event, Piece};
use super::idle::{idle_steps, leading_to, on_cycles};
use super::report::guards_at;
use crate::alphabet::{Name, NameSet, Pattern, closest_name};
use crate::diagnostic::{Code, Diagnostic, Edit, Span};
use crate::lower::{Origin, PatternTerm};
use crate::vpa::{Automaton, Thread};
use crate::vpe::{Guard, Node};
use indexmap::IndexSet;
use std::collections::BTreeSet;

pub fn warnings(explorer: &mut Explorer) -> Vec<Diagnostic> {
    let (flow, program) = (explorer.flow, explorer.program);
    let mut warnings = Vec::new();
    // A type that is inferred says only what the program tells apart.
    let has_declared_inputs = !explorer.jobs.is_empty() && program.inputs.iter().all(|input| input.declared.is_some());
    for (step, point) in flow
        .steps
        .iter()
        .zip(0..)
        .filter(|(step, _)| step.function.is_some_and(|it| program.function(it).origin == Origin::Root))
    {
        match (
            &step.op,
            explorer.findings.looks.get(&point).filter(|_| !explorer.findings.held_unseen.contains(&point)),
        ) {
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
            (Op::Pattern(_, PatternTerm::Fixed(pattern)), _) if has_declared_inputs => {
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
fn is_plainly_live(automaton: &mut Automaton, pattern: &Pattern, looks: &[(Siblings, Guard)]) -> bool {
    let guard = automaton.guard(pattern);
    let Some(name) = automaton.start_name(guard) else { return false };
    let starts = automaton.and(guard, Guard::START);
    looks.iter().any(|(siblings, known)| {
        let wanted = automaton.and(starts, *known);
        automaton
            .openings(&[Thread::outermost(siblings.rest)], Some(name))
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
            Diagnostic::warning(Code::NeverMatches, span, format!("<{}> can never come here", prefixes.element(name)));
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
                Code::NeverPresent,
                span,
                format!("no tag that can come here has the attribute `{}`", prefixes.attribute(name)),
            );
            Some(misspelt(
                warning,
                prefixes.attribute(name),
                closest_name(name, &known).map(|it| prefixes.attribute(it)),
            ))
        }
        None => Some(Diagnostic::warning(Code::NeverMatches, span, "this test can never hold here")),
    }
}

/// The loops and the functions that can go round for ever.
fn idle_loops(explorer: &Explorer) -> Vec<Diagnostic> {
    let (graph, flow, program) = (&explorer.graph, explorer.flow, explorer.program);
    let consumes = |event: &Event| matches!(event.read, Some((_, Piece::One(_) | Piece::Any { .. } | Piece::Rest(_))));
    let repeats = on_cycles(&idle_steps(graph, |_, event| !consumes(event)));
    if !repeats.contains(&true) {
        return Vec::new();
    }
    let repeats_unchanged = on_cycles(&idle_steps(graph, |_, event| !consumes(event) && !event.changes));
    let exits = graph.procedures.iter().flat_map(|procedure| &procedure.exits).copied();
    // A run may stop inside a call as well.
    let calls =
        graph.procedures.iter().filter(|procedure| procedure.exits.is_empty() && !repeats[procedure.entry as usize]);
    let stops = graph.nodes.iter().zip(0..).filter(|(node, _)| node.stops).map(|(_, id)| id);
    let ends = leading_to(graph, exits.chain(stops).chain(calls.flat_map(|it| &it.entrances).map(|it| it.from)));
    let (mut loops, mut calls) = (BTreeSet::new(), BTreeSet::new());
    for (index, node) in graph.nodes.iter().enumerate().filter(|(index, _)| repeats[*index]) {
        let Some(step) = flow.steps.get(node.point as usize) else { continue };
        let Some(function) = step.function.filter(|it| program.function(*it).origin == Origin::Root) else { continue };
        if step.is_loop && (!ends[index] || repeats_unchanged[index]) {
            loops.insert(step.span);
        } else if !step.is_loop && !ends[index] && flow.routine(function).start == node.point {
            calls.insert(program.function(function).span);
        }
    }
    let of_loop = |span| {
        Diagnostic::warning(Code::IdleLoop, span, "this loop can repeat with nothing consumed, and so for ever")
            .with_help("consume the node on every path, if only with `skip`")
    };
    let of_call = |span| {
        Diagnostic::warning(
            Code::IdleLoop,
            span,
            "this function can call itself with nothing consumed, and never return",
        )
        .with_help("consume the node before the call, if only with `skip`")
    };
    loops.into_iter().map(of_loop).chain(calls.into_iter().map(of_call)).collect()
}

//! Passes over the elements in which no test of the program can match, so that the cost of a check follows what the
//! program touches and not the size of the schema.
//!
//! Before a run goes into an element, it is tried once on any element at all. Where a test tells start tags apart, the
//! trial takes the side of the ordinary ones, and notes the others as special. If it then has one way out, having
//! copied every token or written none, the same holds of every element that has no special tag at any depth: its runs
//! are among those of the trial. Such an element is consumed, and perhaps written, by one edge.

use super::domain::Value;
use super::findings::Findings;
use super::inlining::{Inlining, Push};
use super::outcome::Halt;
use super::position::{Mode, Position, Siblings};
use super::state::{Run, State};
use super::step::Stepper;
use super::table::{Table, Tabulator};
use crate::alphabet::{Format, Name};
use crate::check::flow::{Op, Point, Role, Slot};
use crate::check::graph::{Edge, Event, Graph, Kind, Stream};
use crate::check::idle::leading_to;
use crate::lower::Type;
use crate::vpe::{Guard, Level, Vpe};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// A trial that takes more steps than this is given up.
const MOST_STEPS: usize = 20_000;

/// What a run does with any element that holds no special tag.
pub(super) struct Shortcut {
    pub special: Guard,
    /// Where the element is copied to.
    pub output: Option<Stream>,
    pub changes: bool,
    /// After its end tag.
    pub exit: State,
    /// The tests that can hold on the way.
    pub held: Vec<Point>,
}

/// The trials that have been made, by job and by the state just inside the element.
#[derive(Default)]
pub(super) struct Probes(FxHashMap<(usize, State), Option<Rc<Shortcut>>>);

/// One trial, which has a graph of its own.
#[derive(Default)]
struct Trial {
    table: Table,
    graph: Graph,
    findings: Findings,
    inlining: Inlining,
    held: Vec<Point>,
}

/// Whether an operation shows no more of an input than tests do, and needs nothing but the trial's own graph.
fn is_plain(op: &Op) -> bool {
    match op {
        Op::Jump(_) | Op::Change | Op::Forget(_) | Op::Bool(..) | Op::Int(..) | Op::Load(..) | Op::Fetch { .. } => true,
        Op::Pattern(..) | Op::Closure(..) | Op::Call { .. } | Op::Return(_) => true,
        Op::Branch { .. } | Op::Equal { .. } | Op::Compare { .. } | Op::Primitive { .. } => true,
        Op::Test { .. } | Op::Consume { .. } | Op::Skip(_) | Op::Copy { .. } | Op::CopyEnd { .. } => true,
        Op::NewTag(..) | Op::WriteStart { .. } => true,
        Op::CopyStart { removed, .. } => removed.is_empty(),
        Op::Conform { ty, .. } => !matches!(ty, Type::Function(_)),
        _ => false,
    }
}

impl<'a> Stepper<'_, 'a> {
    /// What the run does with an ordinary element, whose start tag its operation consumes: into `tag`, if it copies.
    pub(super) fn shortcut(
        &mut self,
        run: &Run,
        position: &Position,
        tag: Option<Slot>,
    ) -> Result<Option<Rc<Shortcut>>, Halt> {
        let (input, point) = (position.stream, run.state.point);
        let is_nested = position.mode == Mode::Typed && input.format != Format::Tokens;
        if self.probes.is_none() || !is_nested || self.inlining.keeps(Push::Element(point)) {
            return Ok(None);
        }
        let content = self.automaton.within(input.format, Level::Content, Vpe::ANY);
        let inside = Siblings { is_copied: tag.is_some(), ..Siblings::new(content, Guard::END) };
        let mut entry = run.with(Position::inside(input, inside)).state;
        entry.point += 1;
        if let Some(tag) = tag {
            entry.environment.set(tag, Some(self.values.intern(Value::Tag { guard: Guard::START, agrees: true })));
        }
        entry.environment.keep(&self.flow.step(entry.point).live);
        let key = (self.job, entry);
        if let Some(known) = self.probes.as_ref().and_then(|probes| probes.0.get(&key)) {
            return Ok(known.clone());
        }
        let shortcut = match self.try_any_element(input, point, key.1.clone()) {
            Err(Halt::Budget) => return Err(Halt::Budget),
            found => found.ok().flatten().map(Rc::new),
        };
        self.probes.iter_mut().for_each(|probes| _ = probes.0.insert(key.clone(), shortcut.clone()));
        Ok(shortcut)
    }

    fn try_any_element(&mut self, input: Stream, point: Point, entry: State) -> Result<Option<Shortcut>, Halt> {
        let (mut trial, mut special) = (Trial::default(), Guard::NONE);
        let job = self.job;
        self.tabulator(&mut trial).procedure(Kind::Element(input), point, job, entry);
        for _ in 0..MOST_STEPS {
            let Some(mut run) = trial.table.pending.pop() else {
                return Ok(self.verdict(trial, input, point, special));
            };
            self.automaton.pay(1)?;
            let (from, step) = (run.from, self.flow.step(run.state.point));
            let is_watched = self.settings.focus.is_some_and(|focus| step.span.contains(focus));
            if !is_plain(&step.op) || is_watched && step.op.streams() != [None; 2] {
                return Ok(None);
            }
            let Trial { graph, findings, inlining, held, .. } = &mut trial;
            let Stepper { program, flow, settings, automaton, values, jobs, promises, .. } = self;
            let mut inner = Stepper {
                program,
                flow,
                settings,
                job,
                graph,
                automaton,
                values,
                jobs,
                findings,
                promises,
                inlining,
                probes: None,
            };
            if let Op::Test { ref pattern, role, .. } = step.op
                && let (Ok(guard), Some(position)) = (inner.guard(&run, pattern), run.state.position(input))
            {
                let unusual = inner.unusual_side(guard);
                special = inner.automaton.or(special, unusual);
                let position = position.knowing(inner.automaton.minus(position.known, unusual));
                held.extend(
                    (role != Role::Implied && position.admits(inner.automaton, guard)?).then_some(run.state.point),
                );
                run.state.place(position);
            }
            let outcome = inner.step(run)?;
            outcome.successors().for_each(|successor| self.tabulator(&mut trial).take(from, successor));
            if !trial.findings.is_clear() || trial.inlining.next().is_some() {
                return Ok(None);
            }
        }
        Ok(None)
    }

    fn tabulator<'t>(&'t mut self, trial: &'t mut Trial) -> Tabulator<'t, 'a> {
        let Trial { table, graph, .. } = trial;
        Tabulator { table, graph, flow: self.flow, values: self.values, automaton: self.automaton }
    }

    /// The start tags on which a test does not go as it does on a tag that no program names.
    fn unusual_side(&mut self, test: Guard) -> Guard {
        match self.automaton.pattern(test).matches_start(Name::new("", "·"), std::iter::empty()) {
            true => self.automaton.minus(Guard::START, test),
            false => self.automaton.and(Guard::START, test),
        }
    }

    /// `start` is the point that consumed the start tag.
    fn verdict(&mut self, trial: Trial, input: Stream, start: Point, special: Guard) -> Option<Shortcut> {
        let (graph, flow) = (&trial.graph, self.flow);
        let &[exit] = &graph.procedures[0].exits[..] else { return None };
        let output = graph.edges.iter().find_map(|edge| Some(edge.event.write.as_ref()?.0));
        let starts_copy = |point: Point| matches!(flow.step(point).op, Op::CopyStart { .. });
        let is_in_order = |edge: &Edge| {
            let Event { point, read, write, is_copy, choice, .. } = &edge.event;
            let is_mirrored = match (read, write) {
                (Some(_), Some(_)) => *is_copy,
                (Some(_), None) => output.is_none() || starts_copy(*point),
                (None, Some(_)) => starts_copy(point - 1),
                (None, None) => true,
            };
            let is_own =
                read.as_ref().is_none_or(|it| it.0 == input) && write.as_ref().is_none_or(|it| Some(it.0) == output);
            is_mirrored && is_own && choice.is_none()
        };
        let leaves = leading_to(graph, graph.procedures.iter().flat_map(|procedure| &procedure.exits).copied());
        let always_ends = leaves.iter().all(|it| *it) && !graph.nodes.iter().any(|node| node.stops);
        let is_uniform = always_ends && output.is_some() == starts_copy(start) && graph.edges.iter().all(is_in_order);
        let (changes, exit) = (graph.edges.iter().any(|edge| edge.event.changes), trial.table.state(exit).clone());
        is_uniform.then_some(Shortcut { special, output, changes, exit, held: trial.held })
    }
}

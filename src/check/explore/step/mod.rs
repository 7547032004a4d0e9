//! What each operation does to a state. A step reads the graph and never changes it: it only says where runs go.

mod blocks;
mod calls;
mod choices;
mod collections;
mod data;
mod declared;
mod finish;
mod looks;
mod moves;
mod paths;
mod reads;
mod tuples;
mod writes;

use super::Settings;
use super::domain::{Closure, Value, ValueId, Values};
use super::findings::{Findings, Reported};
use super::inlining::{Inlining, Push};
use super::jobs::{Job, Jobs, Subject};
use super::outcome::{Ending, Halt, Outcome, Stepped};
use super::position::Mode;
use super::probe::Probes;
use super::promises::{Auditor, Promises};
use super::state::Run;
use crate::check::flow::{Flow, Op, Slot, Stop};
use crate::check::graph::{Graph, Kind, Procedure, Stream};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::lower::{FunctionId, PatternTerm, Program, Type, Variable};
use crate::vpa::Automaton;
use crate::vpe::{Guard, Vpe};

/// Closures may hold closures to this depth.
const DEEPEST_CLOSURE: u32 = 48;

/// What a step works on.
pub(super) struct Stepper<'s, 'a> {
    pub program: &'a Program,
    pub flow: &'a Flow,
    pub settings: &'s Settings<'a>,
    pub job: usize,
    pub graph: &'s Graph,
    pub automaton: &'s mut Automaton,
    pub values: &'s mut Values<'a>,
    pub jobs: &'s mut Jobs,
    pub findings: &'s mut Findings,
    pub promises: &'s mut Promises,
    pub inlining: &'s mut Inlining,
    /// `None` inside a probe.
    pub probes: Option<&'s mut Probes>,
}

/// What a step needs, or the reason why the program is refused for lack of it.
type Needed<T> = Result<T, Reported>;

/// Goes on with what is needed, if it is there.
fn given<T>(needed: Needed<T>, go: impl FnOnce(T) -> Stepped) -> Stepped {
    needed.map_or_else(|reported| Ok(reported.into()), go)
}

impl<'a> Stepper<'_, 'a> {
    pub fn step(&mut self, mut run: Run) -> Stepped {
        if let Kind::Element(stream) = self.graph.procedure_of(run.from).kind
            && run.state.position(stream).is_none_or(|position| position.mode == Mode::Closed)
        {
            let event = run.event();
            return Ok(run.leave(event));
        }
        let step = self.flow.step(run.state.point);
        match step.op {
            Op::Stop(stop) => self.stop(&run, stop),
            Op::Jump(to) => Ok(run.pass(to)),
            Op::Change => Ok(Run { changes: true, ..run }.pass_on()),
            Op::Forget(to) => Ok(self.assign(run, to, None)),
            Op::Bool(to, truth) => Ok(self.give(run, to, Value::Bool(truth))),
            Op::Int(to, number) => Ok(self.give(run, to, Value::Int(super::domain::Interval::only(number)))),
            Op::Load(to, variable) => Ok(self.load(run, to, variable)),
            Op::Pattern(to, ref pattern) => {
                given(self.guard(&run, pattern), |guard| Ok(self.give(run, to, Value::Pattern(guard))))
            }
            Op::Closure(to, function) => self.closure(run, to, function),
            Op::Conform { to, from, ref ty } => {
                let (value, scope) = (self.get(&run, from), run.state.environment.clone());
                let value = self.conform(&mut run, value, ty, &scope, step.span);
                let is_kept = self.values.follows_data() && *ty != Type::Unit;
                let value = if is_kept { value } else { self.values.of_type(ty, &scope) };
                Ok(self.assign(run, to, value))
            }
            Op::Share { variable, from } => Ok(self.share(run, variable, from)),
            Op::Store { variable, from } => Ok(self.store(run, variable, from)),
            Op::Fetch { to, variable } => Ok(self.fetch(run, to, variable)),
            Op::List { to, ref items } => Ok(self.list(run, to, items)),
            Op::Primitive { to, primitive, ref operands } => self.primitive(run, to, primitive, operands),
            Op::Branch { condition, otherwise } => Ok(self.branch(run, condition, otherwise)),
            Op::Equal { operands, otherwise } => self.equal(run, operands, otherwise),
            Op::Compare { relation, operands, otherwise } => self.compare(run, relation, operands, otherwise),
            Op::Count { left, list } => Ok(self.count(run, left, list)),
            Op::Next { item, list, left, otherwise } => self.next_item(run, [item, list, left], otherwise),

            Op::Start => self.start(run),
            Op::Finish => self.finish(run),
            Op::Call { to, callee, ref arguments, position } => self.call_at(run, to, callee, arguments, position),
            Op::Declared(to) => self.act(run, to),
            Op::Return(slot) => self.give_back(run, slot),

            Op::Test { input, ref pattern, otherwise, .. } => given(self.guard(&run, pattern), |guard| {
                self.on_input(run, input, |it, run, at| it.test(run, at, guard, otherwise))
            }),
            Op::Expect { input, ref pattern } => self.on_input(run, input, |it, run, at| it.expect(run, at, pattern)),
            Op::Peek { to, input, part } => self.on_input(run, input, |it, run, at| it.peek(run, at, to, part)),
            Op::Spread { tag, input } => self.on_input(run, input, |it, run, at| it.spread(run, at, tag)),
            Op::Consume { input, ref pattern } => given(self.guard(&run, pattern), |guard| {
                self.on_input(run, input, |it, run, at| it.consume_in(run, at, guard))
            }),
            Op::Skip(input) => self.on_input(run, input, |it, run, at| it.node(run, at, None)),
            Op::Copy { input, output } => given(self.output(&run, output), |to| {
                self.on_input(run, input, |it, run, at| it.node(run, at, Some(to)))
            }),
            Op::CopyStart { input, tag, ref removed } => {
                self.on_input(run, input, |it, run, at| it.copy_start(run, at, tag, removed))
            }
            Op::CopyEnd { input, output } => given(self.output(&run, output), |to| {
                self.on_input(run, input, |it, run, at| it.copy_end(run, at, Some(to)))
            }),
            Op::Close(input) => self.on_input(run, input, |it, run, at| it.close(run, at)),
            Op::Fail { input, .. } => {
                self.on_input(run, input, |it, run, at| Ok(it.fault(&run, at, at.known, super::Problem::Rejected)))
            }
            Op::Probe(input) => self.on_input(run, input, |it, run, _| it.stop(&run, Stop::Broken)),

            Op::Write { output, value } => given(self.output(&run, output), |to| self.write_value(run, to, value)),
            Op::NewTag(tag, ref names) => Ok(self.new_tag(run, tag, names)),
            Op::NameTag { tag, name, namespace } => self.name_tag(run, tag, name, namespace),
            Op::SetAttribute { tag, name, value } => self.set_attribute(run, tag, name, value),
            Op::WriteStart { output, tag, pairing } => {
                given(self.output(&run, output), |to| self.write_start(run, to, tag, pairing))
            }
            Op::WriteEnd { output, tag, pairing } => {
                given(self.output(&run, output), |to| self.write_end(run, to, tag, pairing))
            }
            Op::WriteToken { output, ref pattern } => {
                given(self.output(&run, output), |to| Ok(self.write_token(run, to, pattern)))
            }

            Op::Path(ref op) => self.path_step(run, op),
            Op::OpenCapture(stream) => self.open_capture(run, stream),
            Op::CloseCapture { stream, .. } => self.close_capture(run, stream),
            Op::OpenNodes { .. } => Ok(super::outcome::Successor::Wait(run).into()),
            Op::CloseNodes { stream, .. } => self.close_nodes(run, stream),
        }
    }

    fn stop(&self, run: &Run, stop: Stop) -> Stepped {
        match (stop, self.settings.refused) {
            (Stop::Abort, _) => Ok(Ending::Aborts.into()),
            (Stop::NoValue, _) => Ok(Ending::NoValue.into()),
            (Stop::Broken | Stop::Unreachable, Some(reported)) => Ok(reported.into()),
            (Stop::Broken, None) => Err(unexpected(run, "a term with an error that was not reported")),
            (Stop::Unreachable, None) => Err(unexpected(run, "a value of the type `never`")),
        }
    }

    fn job(&self) -> &Job {
        self.jobs.get_index(self.job).expect("a job that was added").0
    }

    fn auditor(&mut self) -> Auditor<'_, 'a> {
        let Stepper { program, promises, jobs, values, automaton, findings, .. } = self;
        Auditor { program, promises, jobs, values, automaton, findings }
    }

    /// Of the run's term, or of the job if it is in none.
    fn span(&self, run: &Run) -> Span {
        let step = self.flow.step(run.state.point);
        if step.function.is_some() { step.span } else { self.job().span(self.program) }
    }

    fn get(&mut self, run: &Run, slot: Slot) -> Option<ValueId> {
        self.values.get(&run.state.environment, slot)
    }

    fn assign(&mut self, mut run: Run, to: Slot, value: Option<ValueId>) -> Outcome {
        let environment = &mut run.state.environment;
        environment.set(to, self.values.kept_in(to, value));
        if environment.len() > 16 {
            environment.keep(&self.flow.step(run.state.point + 1).live);
        }
        run.pass_on()
    }

    fn give(&mut self, run: Run, to: Slot, value: Value) -> Outcome {
        let value = self.values.intern(value);
        self.assign(run, to, Some(value))
    }

    fn load(&mut self, run: Run, to: Slot, variable: Variable) -> Outcome {
        let value = self.values.variable(&run.state.environment, variable);
        // An editor can ask what comes next where an input is passed on.
        if let Some(&Value::Input(input)) = value.map(|value| &self.values[value])
            && let Some(position) = run.state.position(input).filter(|_| self.settings.focus.is_some())
        {
            self.findings.look(run.state.point, position);
        }
        self.assign(run, to, value)
    }

    fn closure(&mut self, mut run: Run, to: Slot, id: FunctionId) -> Stepped {
        let function = self.program.function(id);
        let mut captured = run.state.environment.clone();
        captured.retain(|slot| function.captures.iter().any(|local| local.0 == slot));
        let depth_of = |value| if let Value::Closure(inner) = &self.values[value] { inner.depth + 1 } else { 0 };
        let depth = captured.values().map(depth_of).max().unwrap_or(0);
        if depth > DEEPEST_CLOSURE {
            return Err(Halt::NeedsSignature(run.state.point));
        }
        let mut closure = Some(self.values.intern(Value::Closure(Closure { function: id, captured, depth })));
        if function.parent.is_some() && function.effect.is_some() {
            // Its calls are not followed, so what it does to shared things is not seen.
            closure = self.values.escaped(&mut run.state.heap, closure);
            closure.into_iter().for_each(|closure| self.promises.expect(closure));
        }
        Ok(self.assign(run, to, closure))
    }

    /// Refuses the use of a function, stream or pattern of which nothing is known.
    fn unknown(&mut self, span: Span, what: &str) -> Reported {
        let error = Diagnostic::error(Code::NeedsSignature, span, format!("nothing is known here of {what}"));
        let help = "it has passed through a declared effect or a type parameter, which hides it; pass it directly";
        self.findings.error(span, error.with_help(help))
    }

    fn stream(&mut self, run: &Run, variable: Variable) -> Needed<Stream> {
        let value = self.values.variable(&run.state.environment, variable);
        self.values.stream(value).ok_or_else(|| self.unknown(self.span(run), "which stream this is"))
    }

    pub fn guard(&mut self, run: &Run, pattern: &PatternTerm) -> Needed<Guard> {
        Ok(match pattern {
            PatternTerm::Fixed(pattern) => self.automaton.guard(pattern),
            PatternTerm::Local(local) => match run.state.environment.get(local.0).map(|value| &self.values[value]) {
                Some(Value::Pattern(guard)) => *guard,
                _ => return Err(self.unknown(self.span(run), "which pattern this is")),
            },
            PatternTerm::Not(inner) => {
                let inner = self.guard(run, inner)?;
                self.automaton.minus(Guard::ANY, inner)
            }
            PatternTerm::And(left, right) => {
                let (left, right) = (self.guard(run, left)?, self.guard(run, right)?);
                self.automaton.and(left, right)
            }
            PatternTerm::Or(left, right) => {
                let (left, right) = (self.guard(run, left)?, self.guard(run, right)?);
                self.automaton.or(left, right)
            }
        })
    }

    /// Refuses the use of a stream that the effect being checked does not name.
    fn undeclared(&mut self, run: &Run, verb: &str) -> Reported {
        let (span, job) = (self.span(run), self.job());
        if self.program.functions.iter().any(|it| it.is_constant && it.span == job.span(self.program)) {
            let error = Diagnostic::error(
                Code::UndeclaredEffect,
                span,
                format!("this {verb} a stream, which a constant may not"),
            );
            return self.findings.misfit(
                span,
                run.from,
                error.with_label(job.span(self.program), "in the value of this constant"),
            );
        }
        let remark = match job.subject {
            Subject::Value(..) => {
                "this must have the effect of the type that is expected of it, which is `pure` if none is written"
            }
            _ => "this function declares its effect",
        };
        let message = format!("this {verb} a stream that the declared effect does not name");
        let error = Diagnostic::error(Code::UndeclaredEffect, span, message).with_label(job.span(self.program), remark);
        self.findings.misfit(span, run.from, error.with_help(format!("add a `{verb}` clause for the stream")))
    }

    /// A superset of a content that has few enough states to follow.
    pub fn loosened(&mut self, content: Vpe) -> Vpe {
        self.settings.loosening.map_or(content, |loosening| loosening.widened(self.automaton, content))
    }

    /// The procedures around a run, innermost first, by the way in which each was first entered.
    fn enclosing(&self, run: &Run) -> impl Iterator<Item = &Procedure> {
        // A probe's own procedure has no entrance from outside, only from the elements inside it.
        let outer = |inner: &&Procedure| {
            Some(self.graph.procedure_of(inner.entrances.first()?.from)).filter(|outer| outer.entry < inner.entry)
        };
        std::iter::successors(Some(self.graph.procedure_of(run.from)), outer)
    }

    /// Has the first of some pushes kept in the state that can be, from the next exploration on.
    fn inline(&mut self, run: &Run, pushes: &[Push]) -> Stepped {
        Ok(self.inlining.request(self.flow, run.state.point, pushes)?.into())
    }

    /// Has the innermost procedure, which is an element, kept in the state.
    fn inline_element(&mut self, run: &Run) -> Stepped {
        let (graph, point) = (self.graph, run.state.point);
        let procedure = graph.procedure_of(run.from);
        if !matches!(procedure.kind, Kind::Element(_)) {
            return Err(Halt::NeedsSignature(point));
        }
        let pushes = procedure.entrances.iter().map(|entrance| Push::Element(entrance.event.point));
        Outcome::of_each(pushes, Ending::Restarts, |push| self.inline(run, &[push]))
    }
}

fn unexpected(run: &Run, what: &'static str) -> Halt {
    Halt::Unexpected(run.state.point, what)
}

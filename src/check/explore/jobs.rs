//! The functions that are checked on their own: `main`, each one with a declared effect, and each function value
//! that goes where a declared effect is expected.

use super::super::flow::{Flow, Op, START};
use super::super::graph::{Event, Kind, NodeId, Piece, Source, Stream};
use super::super::words::Projector;
use super::calls::{Arguments, Manner};
use super::values::Reach;
use super::{Environment, Explorer, FAILED, Mode, Position, Problem, RETURNED, State, Value, ValueId, Walk};
use crate::alphabet::Format;
use crate::diagnostic::{Diagnostic, Span};
use crate::lower::{FunctionId, FunctionType, Type};
use crate::vpa::Action;
use crate::vpe::{Guard, Level, Vpe};
use indexmap::IndexSet;
use std::sync::Arc;

/// A `read` is explored this often as more becomes known of its nodes, before they are taken to be any.
const ROUNDS: usize = 4;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Job {
    pub subject: Subject,
    pub function: ValueId,
    pub arguments: Vec<Option<ValueId>>,
    pub reads: Vec<Reading>,
    /// With what may be written, and where that is declared.
    pub writes: Vec<(Stream, Vpe, Option<Span>)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Subject {
    Main(FunctionId),
    /// A function against its own effect.
    Declared(FunctionId),
    /// The value at this place against this type.
    Value(Span, Arc<FunctionType>, Environment),
    /// What a function does is being found out.
    Inferred(FunctionId),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Reading {
    pub stream: Stream,
    /// Each word ends with the token that is left. `None` if any token may come.
    pub words: Option<Vpe>,
    pub span: Option<Span>,
}

#[derive(Default)]
pub struct Progress {
    /// The exit by which the function returns.
    pub exit: Option<NodeId>,
    /// Where it turned out that a signature is needed.
    pub gave_up: Option<u32>,
    pub(super) reach: Reach,
}

/// Nodes that must be of a type.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Obligation {
    pub sources: Vec<Source>,
    pub words: Vpe,
    pub span: Span,
}

/// What waits until all else has been explored.
#[derive(Default)]
pub(super) struct Later {
    /// Each `read`, with the sizes that its nodes' description has had.
    pub reads: Vec<(Walk, Vec<usize>)>,
    /// Declared functions, which are checked even if nothing calls them.
    uncalled: IndexSet<ValueId>,
    called: IndexSet<ValueId>,
    /// Values that are expected to be of a declared type, and the streams and patterns that such values are given.
    promised: IndexSet<(ValueId, Subject)>,
    given: IndexSet<Vec<Option<ValueId>>>,
    has_defaults: bool,
}

impl Explorer<'_> {
    pub fn add_job(&mut self, job: Job) {
        if self.jobs.contains_key(&job) {
            return;
        }
        let mut progress = Progress::default();
        self.reach(job.arguments.iter().flatten().copied().chain([job.function]), &mut progress.reach);
        progress.reach.inputs.extend(job.reads.iter().map(|reading| reading.stream.number));
        progress.reach.outputs.extend(job.writes.iter().map(|writing| writing.0.number));
        let position = |it: &Reading| {
            Position::new(
                it.stream,
                it.words.unwrap_or(Vpe::NEVER),
                if it.words.is_some() { Mode::Typed } else { Mode::Free },
            )
        };
        let mut positions: Vec<Position> = job.reads.iter().map(position).collect();
        positions.sort_by_key(|position| position.stream);
        let is_possible =
            job.reads.iter().filter_map(|reading| reading.words).all(|words| self.automaton.is_inhabited(words));
        let index = self.jobs.insert_full(job, progress).0;
        if is_possible {
            self.procedure(
                Kind::Root,
                START,
                index,
                State { point: START, environment: Environment::default(), calls: Vec::new(), positions },
            );
        }
    }

    pub fn job(&self, index: usize) -> &Job {
        self.jobs.get_index(index).expect("a job that was added").0
    }

    pub fn top_level(&mut self, function: FunctionId) -> ValueId {
        self.values.intern(Value::Closure(function, Environment::default(), 0))
    }

    /// Sees to it that a function with a declared effect is checked, whether or not it is called.
    pub fn expect_check(&mut self, function: ValueId) {
        self.later.uncalled.insert(function);
    }

    /// What a check depends on of some arguments: the formats of streams, and patterns.
    fn kinds(&mut self, arguments: &Arguments) -> Vec<Option<ValueId>> {
        let kind = |argument: &(Option<ValueId>, Span)| match self.values[argument.0?] {
            Value::Input(Stream { format, .. }) => Some(self.values.intern(Value::Input(Stream { number: 0, format }))),
            Value::Output(Stream { format, .. }) => {
                Some(self.values.intern(Value::Output(Stream { number: 0, format })))
            }
            Value::Pattern(_) => argument.0,
            _ => None,
        };
        arguments.iter().map(kind).collect()
    }

    pub(super) fn check_with(&mut self, function: ValueId, arguments: &Arguments) {
        let kinds = self.kinds(arguments);
        self.later.called.insert(function);
        self.check_declared(function, &kinds);
    }

    fn check_declared(&mut self, function: ValueId, kinds: &[Option<ValueId>]) {
        if let Value::Closure(id, scope, _) = self.values[function].clone() {
            self.check_against(function, Subject::Declared(id), &self.program.function_type(id), scope, kinds);
        }
    }

    pub(super) fn note_opaque_call(&mut self, arguments: &Arguments) {
        let kinds = self.kinds(arguments);
        if kinds.iter().any(Option::is_some) && self.later.given.insert(kinds.clone()) {
            self.later
                .promised
                .clone()
                .into_iter()
                .for_each(|(value, subject)| self.check_promise(value, subject, &kinds));
        }
    }

    fn check_promise(&mut self, value: ValueId, subject: Subject, kinds: &[Option<ValueId>]) {
        let Subject::Value(_, ty, scope) = subject.clone() else { return };
        let is_alike = |(ty, kind): (&Type, &Option<ValueId>)| match kind.map(|kind| &self.values[kind]) {
            Some(Value::Input(_)) => *ty == Type::Input,
            Some(Value::Output(_)) => *ty == Type::Output,
            Some(_) => *ty == Type::Pattern,
            None => !matches!(ty, Type::Input | Type::Output | Type::Pattern),
        };
        if kinds.is_empty() || kinds.len() == ty.parameters.len() && ty.parameters.iter().zip(kinds).all(is_alike) {
            self.check_against(value, subject, &ty, scope, kinds);
        }
    }

    /// Values for a function's parameters, of which nothing is known but their types and `kinds`. Each stream is new.
    pub fn any_arguments(
        &mut self,
        function: ValueId,
        parameters: &[Type],
        scope: &mut Environment,
        kinds: &[Option<ValueId>],
    ) -> Option<Vec<Option<ValueId>>> {
        let mut reach = Reach::default();
        self.reach(scope.values().chain([function]), &mut reach);
        let firsts = [self.program.inputs.len(), self.program.outputs.len()].map(|count| count as u32);
        let mut arguments = Vec::new();
        for (index, ty) in parameters.iter().enumerate() {
            let kind = kinds.get(index).copied().flatten();
            let format = if let Some(Value::Input(it) | Value::Output(it)) = kind.map(|kind| &self.values[kind]) {
                it.format
            } else {
                Format::Xml
            };
            arguments.push(match ty {
                Type::Input => Some(self.values.intern(Value::Input(Stream {
                    number: (firsts[0]..).find(|it| reach.inputs.insert(*it))?,
                    format,
                }))),
                Type::Output => Some(self.values.intern(Value::Output(Stream {
                    number: (firsts[1]..).find(|it| reach.outputs.insert(*it))?,
                    format,
                }))),
                Type::Pattern => Some(kind?),
                Type::Function(function) if function.effect.is_none() => return None,
                _ => None,
            });
        }
        if let Value::Closure(id, ..) = self.values[function] {
            self.program
                .function(id)
                .parameters
                .iter()
                .zip(&arguments)
                .for_each(|(local, value)| scope.set(local.0, *value));
        }
        Some(
            arguments
                .into_iter()
                .zip(parameters)
                .map(|(argument, ty)| argument.or_else(|| self.of_type(ty, scope)))
                .collect(),
        )
    }

    fn check_against(
        &mut self,
        function: ValueId,
        subject: Subject,
        ty: &FunctionType,
        mut scope: Environment,
        kinds: &[Option<ValueId>],
    ) {
        let Some(effect) = ty.effect.as_ref().filter(|_| !self.trusts_effects) else { return };
        let outer = scope.clone();
        let Some(arguments) = self.any_arguments(function, &ty.parameters, &mut scope, kinds) else { return };
        let mut job = Job { subject, function, arguments, reads: Vec::new(), writes: Vec::new() };
        for (clause, is_read) in
            effect.reads.iter().map(|it| (it, true)).chain(effect.writes.iter().map(|it| (it, false)))
        {
            let Some(stream) = self.clause_stream(clause, &outer, &job.arguments) else { return };
            let words = self.automaton.within(stream.format, Level::Piece, clause.words);
            // No call can be made where two streams are the same.
            if if is_read {
                job.reads.iter().any(|it| it.stream == stream)
            } else {
                job.writes.iter().any(|it| it.0 == stream)
            } {
                return;
            } else if !is_read {
                job.writes.push((stream, words, Some(clause.span)));
            } else if self.automaton.nullable(words) {
                let error = Diagnostic::error(
                    "reads-too-far",
                    clause.span,
                    "each word of a `reads` effect ends with the token that is left, but this has the empty word",
                );
                return self.error(error.with_help("add the token that is left: `… . ~`"), clause.span);
            } else {
                job.reads.push(Reading { stream, words: Some(words), span: Some(clause.span) });
            }
        }
        self.add_job(job);
    }

    /// Checks a value that goes where a type is expected. Gives what it is known as from here, if that changes.
    pub(super) fn conform(
        &mut self,
        walk: &Walk,
        value: Option<ValueId>,
        ty: &Type,
        scope: &Environment,
        span: Span,
    ) -> Option<ValueId> {
        match (value.map(|value| self.values[value].clone()), ty) {
            (Some(Value::Text(values)), Type::Text(wanted)) if !values.is_subset(wanted) => {
                let example = values
                    .difference(wanted)
                    .example()
                    .map_or_else(|| "something else".into(), |text| format!("{text:?}"));
                let error =
                    Diagnostic::error("wrong-type", span, format!("expected `{wanted}`, but this can be {example}"));
                let misfit = (walk.from, self.job_of(walk.from), error);
                self.misfits.entry(span).or_insert(misfit);
                self.of_type(ty, scope)
            }
            (Some(Value::Nodes(sources)), Type::Nodes(Some(words)))
                if *words != Vpe::ANY && sources != [Source::Declared(*words)] =>
            {
                self.obligations.insert(Obligation { sources, words: *words, span });
                None
            }
            (actual, Type::Function(expected)) if expected.effect.is_some() => {
                let declared = self.of_type(ty, scope)?;
                match (value, actual, self.values[declared].clone()) {
                    (Some(value), _, _) if value == declared => {}
                    (Some(value), Some(_), Value::Declared(ty, scope)) => {
                        self.promise(value, Subject::Value(span, ty, scope))
                    }
                    _ => self.unknown_function(span),
                }
                Some(declared)
            }
            _ => None,
        }
    }

    fn promise(&mut self, value: ValueId, subject: Subject) {
        let Subject::Value(_, ty, _) = &subject else { return };
        if !ty.parameters.iter().any(|ty| matches!(ty, Type::Input | Type::Output | Type::Pattern)) {
            self.check_promise(value, subject, &[]);
        } else if self.later.promised.insert((value, subject.clone())) {
            self.later.given.clone().iter().for_each(|kinds| self.check_promise(value, subject.clone(), kinds));
        }
    }

    /// Starts whatever has been waiting, and says whether there was anything.
    pub(super) fn start_later(&mut self) -> bool {
        self.start_reads();
        while self.pending.is_empty()
            && let Some(function) = self.later.uncalled.pop()
        {
            if self.later.called.insert(function) {
                self.check_declared(function, &[]);
            }
        }
        if self.pending.is_empty()
            && self.later.given.is_empty()
            && !std::mem::replace(&mut self.later.has_defaults, true)
        {
            self.later
                .promised
                .clone()
                .into_iter()
                .for_each(|(value, subject)| self.check_promise(value, subject, &[]));
        }
        !self.pending.is_empty()
    }

    /// Explores each `read` whose nodes have grown since it was last explored.
    fn start_reads(&mut self) {
        let mut reads = std::mem::take(&mut self.later.reads);
        let (mut opened, mut projector) = (Vec::new(), Projector::default());
        let mut known: rustc_hash::FxHashMap<Vec<Source>, Vpe> = Default::default();
        for (walk, sizes) in reads.iter_mut().filter(|(_, sizes)| sizes.len() <= ROUNDS) {
            let Op::OpenNodes { stream, nodes } = self.flow.step(walk.state.point).op else { continue };
            let Some(Value::Nodes(sources)) =
                self.get(&walk.state.environment, nodes).map(|it| self.values[it].clone())
            else {
                continue;
            };
            let size = projector.size(&self.graph, &sources);
            if sizes.last() != Some(&size) {
                sizes.push(size);
                let words = known
                    .entry(sources)
                    .or_insert_with_key(|sources| projector.readable(&self.graph, self.automaton, sources));
                opened.push((walk.clone(), stream, if sizes.len() > ROUNDS { Vpe::ANY } else { *words }));
            }
        }
        self.later.reads = reads;
        opened.into_iter().for_each(|(walk, stream, words)| self.open_nodes(walk, stream, words));
    }

    pub(super) fn start(&mut self, walk: Walk) {
        let (job, span) = (self.job(self.job_of(walk.from)), self.span_in(&walk));
        let (function, arguments) = (job.function, job.arguments.iter().map(|argument| (*argument, span)).collect());
        let manner =
            if let Subject::Declared(_) | Subject::Inferred(_) = job.subject { Manner::Own } else { Manner::Inline };
        self.call(walk, Some(function), arguments, Flow::RESULT, manner);
    }

    /// Where a job is, for what belongs to no term of it.
    pub fn job_span(&self, job: usize) -> Span {
        match self.job(job).subject {
            Subject::Main(function) | Subject::Declared(function) | Subject::Inferred(function) => {
                self.program.function(function).span
            }
            Subject::Value(span, ..) => span,
        }
    }

    pub(super) fn span_in(&self, walk: &Walk) -> Span {
        let step = self.flow.step(walk.state.point);
        if step.function.is_some() { step.span } else { self.job_span(self.job_of(walk.from)) }
    }

    /// The function has returned: the current token of each input must be the last of its word.
    pub(super) fn finish(&mut self, mut walk: Walk) {
        let job = self.job_of(walk.from);
        if let Subject::Value(span, ty, scope) = self.job(job).subject.clone() {
            self.conform(&walk, walk.state.environment.get(Flow::RESULT), &ty.result, &scope, span);
        }
        let Some(position) = walk.state.positions.first().cloned() else {
            let done = State { point: RETURNED, environment: Environment::default(), ..walk.state.clone() };
            if self.graph.procedure_of(walk.from).kind != Kind::Root {
                return self.inline_element(&walk);
            }
            self.leave(walk.from, Self::event(&walk), None, done);
            let exits = &self.graph.procedure_of(walk.from).exits;
            self.jobs[job].exit = exits.iter().copied().find(|exit| self.graph.node(*exit).point == RETURNED);
            return;
        };
        let last = match position.mode {
            Mode::Typed => self.last_tokens(&walk, &position),
            Mode::Free | Mode::Closed => position.known,
        };
        if last == Guard::NONE {
            return;
        } else if position.level.close != Guard::NONE && self.graph.procedure_of(walk.from).kind != Kind::Root {
            return self.inline_element(&walk);
        }
        let is_free =
            self.job(job).reads.iter().any(|reading| reading.stream == position.stream && reading.words.is_none());
        let piece = if is_free { Piece::Words(self.automaton.token(last)) } else { Piece::Rest(last) };
        let event = Event { read: Some((position.stream, piece)), ..Self::event(&walk) };
        walk.state.positions.remove(0);
        self.arrive(walk.from, event, None, walk.state);
    }

    /// The current tokens after which the word ends. The others are reported.
    fn last_tokens(&mut self, walk: &Walk, position: &Position) -> Guard {
        let is_main = matches!(self.job(self.job_of(walk.from)).subject, Subject::Main(_));
        let (mut last, mut unread) = (Guard::NONE, Guard::NONE);
        for choice in self.choices(position, Guard::ANY) {
            let after = match (choice.action, choice.next, &position.outer[..]) {
                (Action::Element(_), ..) => None,
                (_, Some(next), _) => (position.level.close == Guard::NONE).then_some(next),
                // The level around this one is not known until the element is kept in the state.
                (_, None, []) => (!is_main).then_some(Vpe::EMPTY),
                (_, None, [.., outer]) if outer.close == Guard::NONE => Some(outer.rest),
                (_, None, _) => None,
            };
            let is_last = after.is_some_and(|after| self.automaton.live_moves(after).is_empty());
            let side = if is_last { &mut last } else { &mut unread };
            *side = if *side == Guard::NONE || is_last { self.automaton.or(*side, choice.guard()) } else { *side };
        }
        if unread != Guard::NONE {
            self.fault(walk, position.stream, unread, Problem::Unread);
        }
        last
    }

    /// The exit by which a job fails on a free input.
    pub fn failure(&self, job: usize) -> Option<NodeId> {
        let root = self.graph.procedures.iter().find(|it| it.kind == Kind::Root && self.job_of(it.entry) == job)?;
        root.exits.iter().copied().find(|exit| self.graph.node(*exit).point == FAILED)
    }

    pub(super) fn may_write(&mut self, walk: &Walk, output: Stream) -> bool {
        self.writers.entry(walk.state.point).or_default().push((walk.from, output));
        let (job, progress) = self.jobs.get_index(self.job_of(walk.from)).expect("a job that was added");
        let is_own =
            output.number as usize >= self.program.outputs.len() && !progress.reach.outputs.contains(&output.number);
        is_own || job.writes.iter().any(|writing| writing.0 == output) || {
            self.undeclared(walk, "writes");
            false
        }
    }

    pub(super) fn may_close(&mut self, walk: &Walk, input: Stream) -> bool {
        let job = self.job(self.job_of(walk.from));
        let declared =
            job.reads.iter().find(|reading| reading.stream == input && !matches!(job.subject, Subject::Main(_)));
        declared.and_then(|reading| reading.words).is_none_or(|words| {
            let (everything, eof) = (self.automaton.everything(), self.automaton.token(Guard::EOF));
            let ended = self.automaton.then(everything, eof);
            self.automaton.includes(words, ended) == Some(true)
        })
    }

    /// Reports the use of a stream that the effect being checked does not name.
    pub(super) fn undeclared(&mut self, walk: &Walk, verb: &str) {
        let (job, span) = (self.job_of(walk.from), self.span_in(walk));
        let error = Diagnostic::error(
            "undeclared-effect",
            span,
            format!("this {verb} a stream that the declared effect does not name"),
        );
        let error = match &self.job(job).subject {
            Subject::Value(..) => error.with_label(
                self.job_span(job),
                "this must have the effect of the type that is expected of it, which is `pure` if none is written",
            ),
            _ => error.with_label(self.job_span(job), "this function declares its effect"),
        };
        self.misfits.entry(span).or_insert((
            walk.from,
            job,
            error.with_help(format!("add a `{verb}` clause for the stream")),
        ));
    }
}

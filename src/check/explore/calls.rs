//! Calls and returns. A function with no declared effect is followed into; one with an effect acts as the effect says.

use super::super::flow::{FINISH, Flow, Op, Slot};
use super::super::graph::{Entrance, Event, Kind, Piece, Stream};
use super::reads::Choice;
use super::values::{Pending, Reach};
use super::{Activation, Environment, Explorer, Mode, Position, Problem, RETURNED, State, Value, ValueId, Walk};
use crate::diagnostic::{Diagnostic, Span};
use crate::lower::{Clause, ClauseStream, FunctionId, FunctionType, Origin};
use crate::vpa::{Action, Frame, Opening, Thread};
use crate::vpe::{Guard, Level, Vpe};

/// Calls that no procedure stands for may be nested this deep.
const DEEPEST_CALL: usize = 200;

pub(super) type Arguments = Vec<(Option<ValueId>, Span)>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Manner {
    Plain,
    Tail,
    /// The function is the one being checked, so its body runs whatever it declares.
    Own,
    Inline,
}

impl Explorer<'_> {
    pub(super) fn call_step(&mut self, walk: Walk, op: &Op) {
        let environment = &walk.state.environment;
        match *op {
            Op::Start => self.start(walk),
            Op::Finish => self.finish(walk),
            Op::Call { to, callee, ref arguments, is_tail } => {
                let callee = self.get(environment, callee);
                let arguments = arguments.iter().map(|(slot, span)| (self.get(environment, *slot), *span)).collect();
                self.call(walk, callee, arguments, to, if is_tail { Manner::Tail } else { Manner::Plain });
            }
            Op::Declared(to) => self.act(walk, to),
            Op::Return(slot) => {
                let value = self.get(environment, slot);
                self.give_back(walk, value);
            }
            _ => unreachable!("{op:?} is handled by its own step"),
        }
    }

    pub(super) fn call(&mut self, walk: Walk, callee: Option<ValueId>, arguments: Arguments, to: Slot, manner: Manner) {
        match callee.map(|callee| (callee, self.values[callee].clone())) {
            Some((callee, Value::Closure(id, mut scope, _))) => {
                let function = self.program.function(id);
                function.parameters.iter().zip(&arguments).for_each(|(local, argument)| scope.set(local.0, argument.0));
                function.itself.iter().for_each(|itself| scope.set(itself.0, Some(callee)));
                if function.effect.is_some() && manner != Manner::Own {
                    self.check_with(callee, &arguments);
                    return self.call_declared(walk, &self.program.function_type(id), &scope, &arguments);
                }
                let given = scope.clone();
                for (local, (value, span)) in function.parameters.iter().zip(&arguments) {
                    let ty = &self.program.local(*local).ty;
                    if let Some(narrowed) = self.conform(&walk, *value, ty, &given, *span) {
                        scope.set(local.0, Some(narrowed));
                    }
                }
                self.follow(walk, id, scope, to, manner);
            }
            Some((_, Value::Declared(ty, scope))) => {
                self.note_opaque_call(&arguments);
                self.call_declared(walk, &ty, &scope, &arguments);
            }
            _ => self.unknown_function(self.flow.step(walk.state.point).span),
        }
    }

    pub(super) fn unknown_function(&mut self, span: Span) {
        let error =
            Diagnostic::error("needs-signature", span, "nothing is known here of what this function reads and writes");
        self.error(error.with_help("it has passed through a function with type parameters; pass it directly"), span);
    }

    fn follow(&mut self, mut walk: Walk, id: FunctionId, environment: Environment, to: Slot, manner: Manner) {
        let (routine, event, step) = (self.flow.routine(id), Self::event(&walk), self.flow.step(walk.state.point));
        let is_own_group = step.function.is_some_and(|caller| self.flow.routine(caller).group == routine.group);
        let is_library = |function| self.program.function(function).origin == Origin::Library;
        // The step from the user's code into the library keeps its edge, which says where to report a fault.
        let is_jump = manner == Manner::Tail && is_own_group && step.function.map(is_library) == Some(is_library(id));
        let after = walk.state.point + 2;
        let mut own = std::mem::replace(&mut walk.state.environment, environment);
        own.keep(&self.flow.step(after).live);
        own.set(to, None);
        walk.state.point = routine.start;
        if is_jump || matches!(manner, Manner::Own | Manner::Inline) || self.inlined.functions.contains(&id) {
            if walk.state.calls.len() >= DEEPEST_CALL {
                return self.give_up(&walk);
            }
            walk.state.calls.extend((!is_jump).then(|| Activation { point: after, to, environment: own }.into()));
            return self.arrive(walk.from, event, None, walk.state);
        }
        let mut reach = Reach::default();
        self.reach(walk.state.environment.values(), &mut reach);
        let is_given =
            |it: &&Position| reach.inputs.contains(&it.stream.number) || routine.inputs.contains(&it.stream.number);
        let positions: Vec<Position> = walk.state.positions.iter().filter(is_given).cloned().collect();
        let given = positions.iter().map(|position| position.stream).collect();
        let inside = State { point: routine.start, environment: walk.state.environment, calls: Vec::new(), positions };
        let outside =
            State { point: after, environment: own, calls: walk.state.calls, positions: walk.state.positions };
        self.enter(Kind::Call(id), Entrance { from: walk.from, event, rest: 0 }, inside, outside, Some((to, given)));
    }

    fn give_back(&mut self, mut walk: Walk, value: Option<ValueId>) {
        let event = Self::event(&walk);
        if let Some(call) = walk.state.calls.pop() {
            (walk.state.point, walk.state.environment) = (call.point, call.environment.clone());
            walk.state.environment.set(call.to, value);
            return match call.point {
                FINISH => self.pending.push(walk),
                _ => self.arrive(walk.from, event, None, walk.state),
            };
        }
        let called = |procedure: &super::Procedure| {
            if let Kind::Call(function) = procedure.kind { Some(function) } else { None }
        };
        let innermost =
            self.enclosing(walk.from).enumerate().find_map(|(depth, procedure)| Some((depth, called(procedure)?)));
        match innermost {
            Some((0, _)) => {
                (walk.state.point, walk.state.environment) = (RETURNED, Self::result_environment(value));
                self.leave(walk.from, event, None, walk.state);
            }
            Some((_, function))
                if !self.flow.routine(function).nests && !self.inlined.functions.contains(&function) =>
            {
                self.inline(&walk, Some(function), None);
            }
            _ => self.inline_element(&walk),
        }
    }

    /// The stream that a clause names.
    pub(super) fn clause_stream(
        &mut self,
        clause: &Clause,
        scope: &Environment,
        arguments: &[Option<ValueId>],
    ) -> Option<Stream> {
        let value = match clause.stream {
            ClauseStream::Argument(index) => *arguments.get(index as usize)?,
            ClauseStream::Outer(variable) => self.variable(scope, variable),
        };
        if let Some(Value::Input(stream) | Value::Output(stream)) = value.map(|value| &self.values[value]) {
            return Some(*stream);
        }
        let message = "this effect names a stream that is not at hand where the function is called";
        self.error(Diagnostic::error("stream-escapes", clause.span, message), clause.span);
        None
    }

    fn call_declared(&mut self, mut walk: Walk, ty: &FunctionType, scope: &Environment, arguments: &Arguments) {
        for (ty, (value, span)) in ty.parameters.iter().zip(arguments) {
            self.conform(&walk, *value, ty, scope, *span);
        }
        let (values, effect) =
            (Vec::from_iter(arguments.iter().map(|argument| argument.0)), ty.effect.clone().unwrap_or_default());
        let mut pending = Pending { reads: Vec::new(), writes: Vec::new(), result: self.of_type(&ty.result, scope) };
        let mut named = Vec::new();
        for (clause, is_read) in
            effect.reads.iter().map(|it| (it, true)).chain(effect.writes.iter().map(|it| (it, false)))
        {
            let Some(stream) = self.clause_stream(clause, scope, &values) else { return };
            if named.contains(&(stream, is_read)) {
                let span = self.span_in(&walk);
                let error = Diagnostic::error(
                    "same-stream",
                    span,
                    "two of the streams that this function's effect names are the same here",
                );
                return self.error(error.with_label(clause.span, "this one has been named before"), span);
            }
            named.push((stream, is_read));
            let words = self.automaton.within(stream.format, Level::Piece, clause.words);
            match is_read {
                true => pending.reads.push((stream, vec![Thread::outermost(words)], clause.span)),
                false => pending.writes.push((stream, self.without_eof(words))),
            }
        }
        // An effect says nothing of variables.
        walk.changes = true;
        let pending = self.values.intern(Value::Pending(pending));
        self.assign(walk, Flow::PENDING, Some(pending));
    }

    /// No function writes `eof`.
    fn without_eof(&mut self, words: Vpe) -> Vpe {
        let types = &mut **self.automaton;
        let has_eof =
            |leaf: &Vpe| matches!(types.node(*leaf), crate::vpe::Node::Token(guard) if types.pattern(*guard).eof);
        if !types.leaves(words).iter().any(has_eof) {
            return words;
        }
        let (everything, eof) = (types.everything(), types.token(Guard::EOF));
        let ended = types.then(everything, eof);
        types.both([words], [ended])
    }

    fn act(&mut self, mut walk: Walk, to: Slot) {
        let Some(Value::Pending(mut pending)) =
            walk.state.environment.get(Flow::PENDING).map(|it| self.values[it].clone())
        else {
            return;
        };
        if let Some((input, threads, span)) = pending.reads.pop() {
            return self.act_on_input(walk, pending, input, &threads, span);
        }
        let Some((output, words)) = pending.writes.pop() else { return self.assign(walk, to, pending.result) };
        if self.may_write(&walk, output) {
            let event = Event { write: Some((output, Piece::Words(words))), ..Self::event(&walk) };
            walk.state.environment.set(Flow::PENDING, Some(self.values.intern(Value::Pending(pending))));
            self.arrive(walk.from, event, None, walk.state);
        }
    }

    /// Follows the input one token further through a declared effect. The function stops at the first word of it.
    fn act_on_input(&mut self, walk: Walk, pending: Pending, input: Stream, threads: &[Thread], span: Span) {
        let Some(position) = self.look(&walk, input) else { return };
        if position.mode == Mode::Free {
            return self.act_on_free_input(walk, pending, &position, threads[0].state);
        }
        for choice in self.choices(&position, Guard::ANY) {
            for (guard, threads, frame) in self.after_token(&position, choice, threads) {
                let (mut walk, mut pending) = (walk.clone(), pending.clone());
                let (point, stops) = (walk.state.point, self.automaton.accepts(&threads));
                if threads.is_empty() || !stops && self.automaton.meets(guard, Guard::EOF) {
                    self.fault(&walk, input, guard, Problem::Outside(span));
                    continue;
                }
                pending.reads.extend((!stops).then_some((input, threads, span)));
                walk.state.environment.set(Flow::PENDING, Some(self.values.intern(Value::Pending(pending))));
                if stops {
                    walk.state.position_mut(input).known = guard;
                    self.arrive(walk.from, Self::event(&walk), None, walk.state);
                } else {
                    let reading = self.readings.insert_full(frame).0 as u32;
                    self.consume(walk, input, choice.narrowed(guard), point, |level| level.reading = reading);
                }
            }
        }
    }

    /// Cuts a token by what an effect does with it.
    fn after_token(
        &mut self,
        position: &Position,
        choice: Choice,
        threads: &[Thread],
    ) -> Vec<(Guard, Vec<Thread>, Frame)> {
        let (automaton, whole) = (&mut *self.automaton, choice.guard());
        let options = match choice.action {
            Action::Close(..) if choice.next.is_none() => {
                automaton.closings(threads, &self.readings[position.level.reading as usize])
            }
            Action::Close(..) => automaton.closings(threads, &[]),
            Action::Element(_) | Action::Open(..) => {
                let openings = automaton.openings(threads, automaton.start_name(whole));
                let parts = automaton.parts(whole, &Vec::from_iter(openings.iter().map(|opening| opening.guard)));
                let entered = |(guard, holding): (Guard, Vec<usize>)| {
                    let (threads, frame) =
                        automaton.enter(Vec::<Opening>::from_iter(holding.iter().map(|index| openings[*index])));
                    (guard, threads, frame)
                };
                return parts.into_iter().map(entered).collect();
            }
            _ => automaton.internals(threads),
        };
        automaton
            .outcomes(whole, &options)
            .into_iter()
            .map(|(guard, threads)| (guard, threads, Frame::default()))
            .collect()
    }

    /// Here the effect is read as it stands: each word's last token becomes what is known of the next.
    fn act_on_free_input(&mut self, walk: Walk, pending: Pending, position: &Position, words: Vpe) {
        let (first, rest) = (self.automaton.token(position.known), self.automaton.everything());
        let starting = self.automaton.then(first, rest);
        let words = if position.known == Guard::ANY { words } else { self.automaton.both([words, starting], []) };
        if self.tracks_failures {
            let served = self.automaton.then(words, rest);
            let unserved = self.automaton.both([starting], [served]);
            self.note_failure(&walk, position.stream, unserved);
        }
        let pending = self.values.intern(Value::Pending(pending));
        for (consumed, last) in super::super::words::by_last_token(self.automaton, words) {
            let mut walk = walk.clone();
            walk.state.position_mut(position.stream).known = last;
            walk.state.environment.set(Flow::PENDING, Some(pending));
            let event = Event { read: Some((position.stream, Piece::Words(consumed))), ..Self::event(&walk) };
            self.arrive(walk.from, event, None, walk.state);
        }
    }
}

//! Calls and returns. A function with no declared effect is followed into, with all that is known of its arguments.

use super::Stepper;
use crate::alphabet::ValueSet;
use crate::check::explore::domain::{Environment, Value, ValueId};
use crate::check::explore::findings::{Obligation, Outside};
use crate::check::explore::inlining::Push;
use crate::check::explore::outcome::{Descent, Halt, Return, Stepped, Successor};
use crate::check::explore::state::{Activation, RETURNED, Run, State};
use crate::check::flow::{FINISH, Flow, Position, Slot};
use crate::check::graph::{Entrance, Kind, Procedure, Source};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::lower::MAY_BE_EMPTY;
use crate::lower::{FunctionId, Origin, Type};
use crate::vpe::Vpe;

/// Calls that no procedure stands for may be nested this deep.
const DEEPEST_CALL: usize = 200;

pub(super) struct Call {
    pub callee: Option<ValueId>,
    pub arguments: Vec<Option<ValueId>>,
    /// Of each argument.
    pub spans: Vec<Span>,
    pub to: Slot,
    pub manner: Manner,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Manner {
    Plain,
    Tail,
    /// The function is the one being checked, so its body runs whatever it declares.
    Own,
    /// The function is the job's, so it is kept in the state.
    Inline,
}

impl Stepper<'_, '_> {
    pub(super) fn call_at(
        &mut self,
        run: Run,
        to: Slot,
        callee: Slot,
        arguments: &[(Slot, Span)],
        position: Position,
    ) -> Stepped {
        let (arguments, spans) = arguments.iter().map(|(slot, span)| (self.get(&run, *slot), *span)).unzip();
        let manner = if position == Position::Tail { Manner::Tail } else { Manner::Plain };
        let call = Call { callee: self.get(&run, callee), arguments, spans, to, manner };
        self.call(run, &call)
    }

    pub(super) fn call(&mut self, mut run: Run, call: &Call) -> Stepped {
        match call.callee.map(|callee| (callee, self.values[callee].clone())) {
            Some((callee, Value::Closure(closure))) => {
                let (function, mut scope) = (self.program.function(closure.function), closure.captured);
                function.parameters.iter().zip(&call.arguments).for_each(|(local, value)| scope.set(local.0, *value));
                function.itself.iter().for_each(|itself| scope.set(itself.0, Some(callee)));
                if function.effect.is_some() && call.manner != Manner::Own {
                    self.auditor().note_call(callee, &call.arguments);
                    return self.call_declared(run, &self.program.function_type(closure.function), &scope, call);
                }
                let given = scope.clone();
                for ((local, value), span) in function.parameters.iter().zip(&call.arguments).zip(&call.spans) {
                    let value = self.conform(&mut run, *value, &self.program.local(*local).ty, &given, *span);
                    scope.set(local.0, self.values.kept_in(local.0, value));
                }
                self.follow(run, closure.function, scope, call)
            }
            Some((_, Value::Declared(ty, scope))) => {
                self.auditor().note_opaque_call(&call.arguments);
                self.call_declared(run, &ty, &scope, call)
            }
            _ => Ok(self.unknown(self.span(&run), "what this function reads and writes").into()),
        }
    }

    /// Checks a value that goes where a type is expected, and gives what is known of it from there on.
    pub(super) fn conform(
        &mut self,
        run: &mut Run,
        value: Option<ValueId>,
        ty: &Type,
        scope: &Environment,
        span: Span,
    ) -> Option<ValueId> {
        match (value.map(|value| self.values[value].clone()), ty) {
            (_, Type::Unit) => None,
            (Some(Value::Text(values)), Type::Text(wanted)) if !values.is_subset(wanted) => {
                let outside = Outside { texts: values.difference(wanted), positions: run.state.positions.clone() };
                let example =
                    outside.texts.example().map_or_else(|| "something else".into(), |text| format!("{text:?}"));
                let message = format!("expected `{wanted}`, but this can be {example}");
                let mut error = Diagnostic::error(Code::WrongType, span, message);
                error.help = (outside.texts == ValueSet::literal("")).then(|| MAY_BE_EMPTY.into());
                self.findings.text_misfit(span, run.from, error, outside);
                self.values.of_type(ty, scope)
            }
            (Some(Value::Nodes(sources)), Type::Nodes(Some(words))) => {
                if *words != Vpe::ANY && sources != [Source::Declared(*words)] {
                    self.findings.obligations.insert(Obligation { sources, words: *words, span });
                }
                value
            }
            (_, Type::Function(expected)) if expected.effect.is_some() => {
                let declared = self.values.of_type(ty, scope)?;
                // Its calls are not followed from here on.
                match (self.values.escaped(&mut run.state.heap, value), self.values[declared].clone()) {
                    (Some(value), _) if value == declared => {}
                    (Some(value), Value::Declared(ty, scope)) => self.auditor().promise(value, span, ty, scope),
                    _ => _ = self.unknown(span, "what this function reads and writes"),
                }
                Some(declared)
            }
            _ => value,
        }
    }

    fn follow(&mut self, mut run: Run, id: FunctionId, environment: Environment, call: &Call) -> Stepped {
        let (routine, event, step) = (self.flow.routine(id), run.event(), self.flow.step(run.state.point));
        let is_own_group = step.function.is_some_and(|caller| self.flow.routine(caller).group == routine.group);
        let is_library = |function| self.program.function(function).origin == Origin::Library;
        // The step from the user's code into the library keeps its edge, which says where to report a fault.
        let is_jump =
            call.manner == Manner::Tail && is_own_group && step.function.map(is_library) == Some(is_library(id));
        let after = run.state.point + 2;
        let mut own = std::mem::replace(&mut run.state.environment, environment);
        own.keep(&self.flow.step(after).live);
        own.set(call.to, None);
        if is_jump {
            return Ok(run.arrive(routine.start, event));
        } else if matches!(call.manner, Manner::Own | Manner::Inline) || self.inlining.keeps(Push::Call(id)) {
            if run.state.calls.len() >= DEEPEST_CALL {
                return Err(Halt::NeedsSignature(routine.start));
            }
            run.state.calls.push(Activation { point: after, to: call.to, environment: own }.into());
            return Ok(run.arrive(routine.start, event));
        }
        let State { environment, heap, calls, positions, .. } = run.state;
        let (reach, locations) = (self.values.reach(environment.values()), self.values.locations_in(&environment));
        let is_given = |number| reach.inputs.contains(&number) || routine.inputs.contains(&number);
        let given: Vec<_> = positions.iter().filter(|position| is_given(position.stream.number)).cloned().collect();
        let back = Return { to: call.to, inputs: given.iter().map(|position| position.stream).collect(), locations };
        let inside = State { environment, heap: heap.part(locations), positions: given, ..State::at(routine.start) };
        let outside = State { point: after, environment: own, heap, calls, positions };
        let entrance = Entrance { from: run.from, event, rest: 0 };
        Ok(Successor::Enter(Descent { kind: Kind::Call(id), entrance, inside, outside, call: Some(back) }.into())
            .into())
    }

    pub(super) fn give_back(&mut self, mut run: Run, slot: Slot) -> Stepped {
        let (value, event) = (self.get(&run, slot), run.event());
        let value = value.filter(|_| self.flow.types[slot as usize] != Type::Unit);
        if let Some(call) = run.state.calls.pop() {
            run.state.environment = call.environment.clone();
            run.state.environment.set(call.to, value);
            return Ok(if call.point == FINISH { run.pass(FINISH) } else { run.arrive(call.point, event) });
        }
        let called =
            |procedure: &Procedure| if let Kind::Call(function) = procedure.kind { Some(function) } else { None };
        let innermost =
            self.enclosing(&run).enumerate().find_map(|(depth, procedure)| Some((depth, called(procedure)?)));
        match innermost {
            Some((0, _)) => {
                (run.state.point, run.state.environment) = (RETURNED, Environment::default());
                run.state.environment.set(Flow::RESULT, value);
                Ok(run.leave(event))
            }
            Some((_, function)) if self.inlining.could_keep(self.flow, Push::Call(function)) => {
                self.inline(&run, &[Push::Call(function)])
            }
            _ => self.inline_element(&run),
        }
    }
}

//! The start and the end of a job.

use super::Stepper;
use super::calls::{Call, Manner};
use crate::check::explore::domain::{Environment, Value};
use crate::check::explore::findings::Problem;
use crate::check::explore::jobs::Subject;
use crate::check::explore::outcome::{Ending, Halt, Outcome, Stepped};
use crate::check::explore::position::{Mode, Position};
use crate::check::explore::state::{RETURNED, Run, State};
use crate::check::flow::{FINISH, Flow};
use crate::check::graph::{Event, Kind, Piece};
use crate::lower::Type;
use crate::vpa::Action;
use crate::vpe::Guard;

impl Stepper<'_, '_> {
    pub(super) fn start(&mut self, run: Run) -> Stepped {
        let job = self.job();
        let is_own = matches!(job.subject, Subject::Declared(_) | Subject::Inferred(_));
        let (callee, arguments, spans) =
            (Some(job.function), job.arguments.clone(), vec![self.span(&run); job.arguments.len()]);
        let manner = if is_own { Manner::Own } else { Manner::Inline };
        self.call(run, &Call { callee, arguments, spans, to: Flow::RESULT, manner })
    }

    /// The type by which callers know the job's result, with the streams that it may name.
    fn promised_result(&self) -> Option<(Type, Environment)> {
        let job = self.job();
        match (&job.subject, &self.values[job.function]) {
            (Subject::Value(_, ty, scope), _) => Some((ty.result.clone(), scope.clone())),
            (Subject::Declared(id), Value::Closure(closure)) => {
                let (function, mut scope) = (self.program.function(*id), closure.captured.clone());
                function.parameters.iter().zip(&job.arguments).for_each(|(local, value)| scope.set(local.0, *value));
                Some((function.result.clone(), scope))
            }
            _ => None,
        }
    }

    /// The function has returned: its result must be of its type, and the current token of each input must be the last
    /// of its word. The inputs are seen to one at a time.
    pub(super) fn finish(&mut self, mut run: Run) -> Stepped {
        let result = run.state.environment.get(Flow::RESULT);
        if let Some((ty, scope)) = self.promised_result() {
            if ty == Type::Never {
                return Err(super::unexpected(&run, "a value of the type `never`"));
            }
            let span = self.span(&run);
            self.conform(&mut run, result, &ty, &scope, span);
        }
        let is_outermost = self.graph.procedure_of(run.from).kind == Kind::Root;
        let Some(position) = run.state.positions.first().cloned() else {
            let event = run.event();
            return if is_outermost {
                Ok(Run { state: State::at(RETURNED), ..run }.leave(event))
            } else {
                self.inline_element(&run)
            };
        };
        let (last, unread) = match position.mode {
            Mode::Typed => self.last_tokens(&position)?,
            Mode::Free | Mode::Closed => (position.known, Guard::NONE),
        };
        let ways = [(unread, false), (last, true)].into_iter().filter(|(tokens, _)| *tokens != Guard::NONE);
        Outcome::of_each(ways, Ending::NoToken, |(tokens, are_last)| {
            if !are_last {
                return Ok(self.fault(&run, &position, tokens, Problem::Unread));
            } else if position.siblings.close != Guard::NONE && !is_outermost {
                return self.inline_element(&run);
            }
            let is_free = self.job().reading(position.stream).is_some_and(|reading| reading.words.is_none());
            let piece = if is_free { Piece::Words(self.automaton.token(tokens)) } else { Piece::Rest(tokens) };
            let mut run = run.clone();
            run.state.positions.remove(0);
            let event = Event { read: Some((position.stream, piece)), ..run.event() };
            Ok(run.arrive(FINISH, event))
        })
    }

    /// The current tokens after which the word ends, and some of those after which it does not.
    fn last_tokens(&mut self, position: &Position) -> Result<(Guard, Guard), Halt> {
        let (mut last, mut unread) = (Guard::NONE, Guard::NONE);
        for choice in position.choices(self.automaton, Guard::ANY)? {
            let after = match (choice.action, choice.next, position.outer.last()) {
                (Action::Element(_), ..) => None,
                (_, Some(next), _) => Some(next).filter(|_| position.siblings.close == Guard::NONE),
                // An element with which a word can end is always kept in the state.
                (_, None, outer) => outer.filter(|outer| outer.close == Guard::NONE).map(|outer| outer.rest),
            };
            if after.is_some_and(|after| self.automaton.live_moves(after).is_empty()) {
                last = self.automaton.or(last, choice.guard());
            } else if unread == Guard::NONE {
                unread = choice.guard();
            }
        }
        Ok(self.automaton.settled((last, unread))?)
    }
}

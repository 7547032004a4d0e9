//! A call of a function with a declared effect, which does whatever the effect allows.

use super::calls::Call;
use super::reads::Taking;
use super::{Needed, Stepper, given, unexpected};
use crate::check::explore::domain::{Environment, Pending, Value};
use crate::check::explore::findings::Problem;
use crate::check::explore::outcome::{Ending, Outcome, Stepped};
use crate::check::explore::position::{Choice, Mode, Position};
use crate::check::explore::state::Run;
use crate::check::flow::{Flow, Slot};
use crate::check::graph::{Event, Piece, Stream};
use crate::check::words::by_last_token;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::lower::{Clause, FunctionType, Type};
use crate::vpa::{Action, Opening, Openings, Thread};
use crate::vpe::{Guard, Level, Node, Vpe};

/// What an effect does with some tokens.
struct Reaction {
    tokens: Guard,
    threads: Vec<Thread>,
    /// For a start tag.
    frame: Openings,
}

impl Stepper<'_, '_> {
    pub(super) fn call_declared(
        &mut self,
        mut run: Run,
        ty: &FunctionType,
        scope: &Environment,
        call: &Call,
    ) -> Stepped {
        for ((ty, value), span) in ty.parameters.iter().zip(&call.arguments).zip(&call.spans) {
            if value.is_none() && matches!(ty, Type::Input | Type::Output | Type::Pattern) {
                return Ok(self.unknown(*span, "which stream or pattern this is").into());
            }
            self.conform(&mut run, *value, ty, scope, *span);
            self.values.escaped(&mut run.state.heap, *value);
        }
        given(self.pending(&run, ty, scope, call), |pending| {
            run.state.environment.set(Flow::PENDING, Some(self.values.intern(Value::Pending(pending))));
            // An effect says nothing of variables.
            let event = Event { changes: true, ..run.event() };
            Ok(run.advance(event))
        })
    }

    fn pending(&mut self, run: &Run, ty: &FunctionType, scope: &Environment, call: &Call) -> Needed<Pending> {
        let effect = ty.effect.clone().unwrap_or_default();
        let reads = self.named_streams(run, &effect.reads, scope, call)?.into_iter().zip(&effect.reads);
        let reads =
            reads.map(|((stream, words), clause)| (stream, vec![Thread::outermost(words)], clause.span)).collect();
        let writes = self.named_streams(run, &effect.writes, scope, call)?.into_iter();
        let writes = writes.map(|(stream, words)| (stream, self.without_eof(words))).collect();
        Ok(Pending { reads, writes, result: self.values.of_type(&ty.result, scope), returns: ty.result != Type::Never })
    }

    /// The stream and the words of each clause.
    fn named_streams(
        &mut self,
        run: &Run,
        clauses: &[Clause],
        scope: &Environment,
        call: &Call,
    ) -> Needed<Vec<(Stream, Vpe)>> {
        let mut named: Vec<(Stream, Vpe)> = Vec::new();
        for clause in clauses {
            let stream = self.auditor().clause_stream(clause, scope, &call.arguments)?;
            if named.iter().any(|(earlier, _)| *earlier == stream) {
                let span = self.span(run);
                let message = "two of the streams that this function's effect names are the same here";
                let error = Diagnostic::error(Code::SameStream, span, message);
                return Err(self.findings.error(span, error.with_label(clause.span, "this one has been named before")));
            }
            named.push((stream, self.automaton.within(stream.format, Level::Piece, clause.words)));
        }
        Ok(named)
    }

    /// No function writes `eof`.
    fn without_eof(&mut self, words: Vpe) -> Vpe {
        let types = &mut **self.automaton;
        let has_eof = |leaf: &Vpe| matches!(types.node(*leaf), Node::Token(guard) if types.pattern(*guard).eof);
        if !types.leaves(words).iter().any(has_eof) {
            return words;
        }
        let (everything, eof) = (types.everything(), types.token(Guard::EOF));
        let ended = types.then(everything, eof);
        types.both([words], [ended])
    }

    fn with_pending(&mut self, mut run: Run, pending: Pending) -> Run {
        run.state.environment.set(Flow::PENDING, Some(self.values.intern(Value::Pending(pending))));
        run
    }

    /// Does the next thing that is left of the effect.
    pub(super) fn act(&mut self, run: Run, to: Slot) -> Stepped {
        let (point, pending) = (run.state.point, run.state.environment.get(Flow::PENDING));
        let Some(Value::Pending(mut pending)) = pending.map(|pending| self.values[pending].clone()) else {
            return Err(unexpected(&run, "a declared effect with no call"));
        };
        if let Some((input, threads, span)) = pending.reads.pop() {
            return self.on_stream(run, input, |this, run, position| match position.mode {
                Mode::Free => this.act_on_free_input(run, pending, position, threads[0].state),
                Mode::Typed | Mode::Closed => this.act_on_input(run, &pending, position, &threads, span),
            });
        }
        match pending.writes.pop() {
            // It has no word to finish with, so it never returns.
            Some((_, words)) if !self.automaton.is_inhabited(words) => {
                Ok(self.automaton.settled(Ending::Aborts)?.into())
            }
            Some((output, words)) => given(self.writable(&run, output), |output| {
                let event = Event { write: Some((output, Piece::Words(words))), ..run.event() };
                Ok(self.with_pending(run, pending).arrive(point, event))
            }),
            None if pending.returns => Ok(self.assign(run, to, pending.result)),
            None => Ok(Ending::Aborts.into()),
        }
    }

    /// Follows the input one token further through a declared effect. The function stops at the first word of it.
    fn act_on_input(
        &mut self,
        run: Run,
        pending: &Pending,
        position: &Position,
        threads: &[Thread],
        span: Span,
    ) -> Stepped {
        let point = run.state.point;
        Outcome::of_each(position.choices(self.automaton, Guard::ANY)?, Ending::NoToken, |choice| {
            let reactions = self.reactions(position, choice, threads);
            Outcome::of_each(
                self.automaton.settled(reactions)?,
                Ending::NoToken,
                |Reaction { tokens, threads, frame }| {
                    let mut pending = pending.clone();
                    if self.automaton.accepts(&threads) {
                        return Ok(self
                            .with_pending(run.with(position.knowing(tokens)), pending)
                            .arrive(point, run.event()));
                    } else if threads.is_empty() || self.automaton.meets(tokens, Guard::EOF) {
                        return Ok(self.fault(&run, position, tokens, Problem::Outside(span)));
                    }
                    pending.reads.push((position.stream, threads, span));
                    let reading = self.values.readings.insert_full(frame).0 as u32;
                    let run = self.with_pending(run.clone(), pending);
                    self.take(run, position, Taking { reading, ..Taking::new(choice.narrowed(tokens), point) })
                },
            )
        })
    }

    /// Cuts a token by what an effect does with it.
    fn reactions(&mut self, position: &Position, choice: Choice, threads: &[Thread]) -> Vec<Reaction> {
        let (automaton, whole) = (&mut *self.automaton, choice.guard());
        let options = match choice.action {
            Action::Close(..) if choice.next.is_none() => {
                automaton.closings(threads, &self.values.readings[position.siblings.reading as usize])
            }
            Action::Close(..) => automaton.closings(threads, &[]),
            Action::Element(_) | Action::Open(..) => {
                let openings = automaton.openings(threads, automaton.start_name(whole));
                let parts = automaton.parts(whole, &Vec::from_iter(openings.iter().map(|opening| opening.guard)));
                let entered = |(tokens, holding): (Guard, Vec<usize>)| {
                    let taken: Vec<Opening> = holding.iter().map(|index| openings[*index]).collect();
                    let (threads, frame) = automaton.enter(taken);
                    Reaction { tokens, threads, frame }
                };
                return parts.into_iter().map(entered).collect();
            }
            Action::Internal(_) | Action::Call(_) => automaton.internals(threads),
        };
        let outcomes = automaton.outcomes(whole, &options).into_iter();
        outcomes.map(|(tokens, threads)| Reaction { tokens, threads, frame: Openings::default() }).collect()
    }

    /// Here the effect is read as it stands: each word's last token becomes what is known of the next.
    fn act_on_free_input(&mut self, run: Run, pending: Pending, position: &Position, words: Vpe) -> Stepped {
        let (first, rest) = (self.automaton.token(position.known), self.automaton.everything());
        let starting = self.automaton.then(first, rest);
        let words = if position.known == Guard::ANY { words } else { self.automaton.both([words, starting], []) };
        let (point, run, ways) =
            (run.state.point, self.with_pending(run, pending), by_last_token(self.automaton, words));
        Outcome::of_each(self.automaton.settled(ways)?, Ending::Excluded, |(consumed, last)| {
            let event = Event { read: Some((position.stream, Piece::Words(consumed))), ..run.event() };
            Ok(run.with(position.knowing(last)).arrive(point, event))
        })
    }
}

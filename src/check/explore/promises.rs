//! A declared effect is a promise that callers rely on. This makes a job of each promise, so that each is checked.
//!
//! A function with stream or pattern parameters is checked once for each choice of formats and patterns that it is
//! called with. A value that is known by its type alone may be called anywhere, so it is checked for every choice that
//! any such call makes.

use super::domain::{Environment, Value, ValueId, Values};
use super::findings::{Findings, Reported};
use super::jobs::{Job, Jobs, Reading, Subject};
use crate::alphabet::Format;
use crate::check::graph::Stream;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::lower::{Clause, ClauseStream, FunctionType, Program, Type};
use crate::vpa::Automaton;
use crate::vpe::Level;
use indexmap::IndexSet;

/// What a check depends on of some arguments: the formats of streams, and patterns.
type Kinds = Vec<Option<ValueId>>;

#[derive(Default)]
pub(super) struct Promises {
    /// Follow calls only: the functions that have declared effects are not checked.
    pub are_trusted: bool,
    /// Declared functions, which are checked even if nothing calls them.
    uncalled: IndexSet<ValueId>,
    called: IndexSet<ValueId>,
    /// Values that are expected to be of a declared type, and what such values are called with.
    promised: IndexSet<(ValueId, Subject)>,
    given: IndexSet<Kinds>,
    has_defaults: bool,
}

/// The promises with what they work on.
pub(super) struct Auditor<'s, 'a> {
    pub program: &'a Program,
    pub promises: &'s mut Promises,
    pub jobs: &'s mut Jobs,
    pub values: &'s mut Values<'a>,
    pub automaton: &'s mut Automaton,
    pub findings: &'s mut Findings,
}

fn varies(parameter: &Type) -> bool {
    matches!(parameter, Type::Input | Type::Output | Type::Pattern)
}

impl Promises {
    /// Sees to it that a function with a declared effect is checked, whether or not it is called.
    pub fn expect(&mut self, function: ValueId) {
        self.uncalled.insert(function);
    }
}

impl Auditor<'_, '_> {
    fn kinds(&mut self, arguments: &[Option<ValueId>]) -> Kinds {
        let kind = |argument: &Option<ValueId>| {
            let kind = match self.values[(*argument)?] {
                Value::Input(stream) => Value::Input(Stream { number: 0, ..stream }),
                Value::Output(stream) => Value::Output(Stream { number: 0, ..stream }),
                Value::Pattern(guard) => Value::Pattern(guard),
                _ => return None,
            };
            Some(self.values.intern(kind))
        };
        arguments.iter().map(kind).collect()
    }

    /// A function that declares its effect is called with these arguments.
    pub fn note_call(&mut self, function: ValueId, arguments: &[Option<ValueId>]) {
        let kinds = self.kinds(arguments);
        self.promises.called.insert(function);
        self.check_declared(function, &kinds);
    }

    /// A value that is known by its type is called with these arguments.
    pub fn note_opaque_call(&mut self, arguments: &[Option<ValueId>]) {
        let kinds = self.kinds(arguments);
        if kinds.iter().any(Option::is_some) && self.promises.given.insert(kinds.clone()) {
            self.check_promised(&kinds);
        }
    }

    /// A value is from now on known by a type with a declared effect, whose local streams are in `scope`.
    pub fn promise(&mut self, value: ValueId, span: Span, ty: std::sync::Arc<FunctionType>, scope: Environment) {
        let depends_on_calls = ty.parameters.iter().any(varies);
        let subject = Subject::Value(span, ty, scope);
        if !depends_on_calls {
            self.check_value(value, subject, &[]);
        } else if self.promises.promised.insert((value, subject.clone())) {
            for kinds in self.promises.given.clone() {
                self.check_value(value, subject.clone(), &kinds);
            }
        }
    }

    /// Once all calls have been seen: checks one more of what none has called. Says whether there was any.
    pub fn check_uncalled(&mut self) -> bool {
        if let Some(function) = self.promises.uncalled.pop() {
            if self.promises.called.insert(function) {
                self.check_declared(function, &[]);
            }
            return true;
        }
        let is_due = self.promises.given.is_empty() && !std::mem::replace(&mut self.promises.has_defaults, true);
        if is_due {
            self.check_promised(&[]);
        }
        is_due
    }

    fn check_promised(&mut self, kinds: &[Option<ValueId>]) {
        for (value, subject) in self.promises.promised.clone() {
            self.check_value(value, subject, kinds);
        }
    }

    fn check_declared(&mut self, function: ValueId, kinds: &[Option<ValueId>]) {
        if let Value::Closure(closure) = self.values[function].clone() {
            let ty = self.program.function_type(closure.function);
            self.check(function, Subject::Declared(closure.function), &ty, &closure.captured, kinds);
        }
    }

    fn check_value(&mut self, value: ValueId, subject: Subject, kinds: &[Option<ValueId>]) {
        let Subject::Value(_, ty, scope) = subject.clone() else { return };
        // A parameter of type `unit` takes anything.
        let is_alike = |(ty, kind): (&Type, &Option<ValueId>)| match (ty, kind.map(|kind| &self.values[kind])) {
            (Type::Input, Some(Value::Input(_))) | (Type::Output, Some(Value::Output(_))) => true,
            (Type::Pattern, Some(Value::Pattern(_))) => true,
            _ => !varies(ty),
        };
        if kinds.is_empty() || kinds.len() == ty.parameters.len() && ty.parameters.iter().zip(kinds).all(is_alike) {
            self.check(value, subject, &ty, &scope, kinds);
        }
    }

    /// Values for a function's parameters, of which nothing is known but their types and `kinds`. Each stream is new.
    /// `None` if one is a pattern that `kinds` does not give.
    pub fn any_arguments(
        &mut self,
        function: ValueId,
        parameters: &[Type],
        scope: &Environment,
        kinds: &[Option<ValueId>],
    ) -> Option<Vec<Option<ValueId>>> {
        let mut reach = self.values.reach(scope.values().chain([function]));
        let (inputs, outputs) = (self.program.inputs.len() as u32, self.program.outputs.len() as u32);
        let mut arguments = Vec::new();
        for (index, ty) in parameters.iter().enumerate() {
            let kind = kinds.get(index).copied().flatten();
            let format = self.values.stream(kind).map_or(Format::Xml, |stream| stream.format);
            arguments.push(match ty {
                Type::Input => {
                    let number = (inputs..).find(|number| reach.inputs.insert(*number))?;
                    Some(self.values.intern(Value::Input(Stream { number, format })))
                }
                Type::Output => {
                    let number = (outputs..).find(|number| reach.outputs.insert(*number))?;
                    Some(self.values.intern(Value::Output(Stream { number, format })))
                }
                Type::Pattern => Some(kind?),
                _ => None,
            });
        }
        let mut scope = scope.clone();
        if let Value::Closure(closure) = &self.values[function] {
            let locals = &self.program.function(closure.function).parameters;
            locals.iter().zip(&arguments).for_each(|(local, value)| scope.set(local.0, *value));
        }
        let typed = |(argument, ty): (Option<ValueId>, &Type)| argument.or_else(|| self.values.of_type(ty, &scope));
        Some(arguments.into_iter().zip(parameters).map(typed).collect())
    }

    /// The stream that a clause names.
    pub fn clause_stream(
        &mut self,
        clause: &Clause,
        scope: &Environment,
        arguments: &[Option<ValueId>],
    ) -> Result<Stream, Reported> {
        let value = match clause.stream {
            ClauseStream::Argument(index) => arguments.get(index as usize).copied().flatten(),
            ClauseStream::Outer(variable) => self.values.variable(scope, variable),
        };
        self.values.stream(value).ok_or_else(|| {
            let message = "this effect names a stream that is not at hand where the function is called";
            self.findings.error(clause.span, Diagnostic::error(Code::StreamEscapes, clause.span, message))
        })
    }

    fn check(
        &mut self,
        function: ValueId,
        subject: Subject,
        ty: &FunctionType,
        scope: &Environment,
        kinds: &[Option<ValueId>],
    ) {
        let Some(effect) = ty.effect.as_ref().filter(|_| !self.promises.are_trusted) else { return };
        // A call with a pattern of which nothing is known is refused, so only an uncalled function lacks one here.
        let Some(arguments) = self.any_arguments(function, &ty.parameters, scope, kinds) else { return };
        let mut job = Job { subject, function, arguments, reads: Vec::new(), writes: Vec::new() };
        for clause in &effect.reads {
            let Ok(stream) = self.clause_stream(clause, scope, &job.arguments) else { return };
            let words = self.automaton.within(stream.format, Level::Piece, clause.words);
            if job.reading(stream).is_some() {
                // A call in which two streams are the same is refused.
                return;
            } else if self.automaton.nullable(words) {
                let message =
                    "each word of a `reads` effect ends with the token that is left, but this has the empty word";
                let error = Diagnostic::error(Code::ReadsTooFar, clause.span, message);
                self.findings.error(clause.span, error.with_help("add the token that is left: `… . ~`"));
                return;
            }
            job.reads.push(Reading { stream, words: Some(words), span: Some(clause.span) });
        }
        for clause in &effect.writes {
            let Ok(stream) = self.clause_stream(clause, scope, &job.arguments) else { return };
            if job.may_write(stream) {
                return;
            }
            let words = self.automaton.within(stream.format, Level::Piece, clause.words);
            job.writes.push((stream, words, Some(clause.span)));
        }
        self.jobs.entry(job).or_default();
    }
}

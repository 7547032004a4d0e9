//! The rules for functions and calls.
//!
//! The paper's rule for `fun(f)(x) M` guesses the effect of `f`. Where none is declared we name it instead, by an
//! unknown for each ending and stream, and the body gives each unknown its equation. Which endings and streams there
//! are is a least fixed point: a function is derived again whenever one that it calls turns out to have more.

use super::effect::{Channel, Context, Effect, Ending, Judgement, Side, Value};
use super::verdict::Promise;
use super::{Notes, Purpose, Rules};
use crate::alphabet::Format;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::lower::{Clause, ClauseStream, FunctionId, FunctionType, LocalId, Term, Type, Variable};
use crate::vpe::{Guard, Level, Vpe, deeper};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::sync::Arc;

/// Recursion can wrap a function in ever more others. This many functions may be held in one value.
const LARGEST_VALUE: usize = 64;
/// What deriving a function costs the budget, beside its terms.
const INSTANCE_COST: usize = 200;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Closure {
    pub function: FunctionId,
    pub captured: Arc<Context>,
}

/// A function that is known by a type with an effect.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Declared {
    pub ty: Arc<FunctionType>,
    /// The local streams that the type names.
    pub scope: Arc<Context>,
}

/// A function's body in a context.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Subject {
    pub function: FunctionId,
    pub context: Context,
}

impl Subject {
    /// The streams that it is given.
    pub fn streams(&self) -> Vec<Channel> {
        let stream = |value: &Value| if let Value::Channel(stream) = value { Some(*stream) } else { None };
        self.context.values().filter_map(stream).collect()
    }
}

#[derive(Default)]
pub(super) struct Instance {
    /// What callers use: each of its words is an unknown.
    pub summary: Judgement,
    pub notes: Notes,
    unknowns: FxHashMap<(Ending, Channel), Vpe>,
    callers: IndexSet<usize, FxBuildHasher>,
}

/// An argument that has been evaluated.
#[derive(Clone)]
pub(super) struct Argument {
    pub value: Value,
    pub ty: Type,
    pub span: Span,
}

fn size(value: &Value) -> usize {
    match value {
        Value::Closure(closure) => 1 + closure.captured.values().map(size).sum::<usize>(),
        Value::Either(all) => all.iter().map(size).sum(),
        _ => 0,
    }
}

fn restricted(context: &Context, locals: &[LocalId]) -> Arc<Context> {
    Arc::new(locals.iter().filter_map(|local| Some((*local, context.get(local)?.clone()))).collect())
}

impl Rules<'_> {
    /// Any value of a type, whose local streams are those of `scope`.
    pub(super) fn any_of(&self, ty: &Type, scope: &Context) -> Value {
        match ty {
            Type::Function(function) if function.effect.is_some() => {
                Value::Declared(Declared { ty: function.clone(), scope: restricted(scope, &ty.local_streams()) })
            }
            _ => Value::Plain,
        }
    }

    /// ```text
    /// Γ, f : σ -ε→ τ, x : σ ⊢ M : τ; ε
    /// ─────────────────────────────────    The premise is derived at a call; if ε is declared, also with no call.
    ///  Γ ⊢ fun(f)(x) M : σ -ε→ τ; ∅
    /// ```
    pub(super) fn abstraction(&mut self, function: FunctionId, context: &Context, span: Span) -> Judgement {
        let definition = self.program.function(function);
        let value = Value::Closure(Closure { function, captured: restricted(context, &definition.captures) });
        if size(&value) > LARGEST_VALUE {
            return self.gap("functions that are nested without end", span);
        } else if definition.effect.is_some() && definition.parent.is_some() {
            self.notes.promises.push(Promise::Own(value.clone(), None));
        }
        Judgement::giving(value)
    }

    /// ```text
    /// Γ ⊢ M : σ -ε3→ τ; ε1    Γ ⊢ N : σ; ε2
    /// ─────────────────────────────────────
    ///     Γ ⊢ M N : τ; ε1 ⊙ ε2 ⊙ ε3
    /// ```
    pub(super) fn application(
        &mut self,
        callee: &Term,
        arguments: &[Term],
        context: &mut Context,
        span: Span,
    ) -> Judgement {
        let mut judgements = self.in_order(std::iter::once(callee).chain(arguments), context);
        if judgements.iter().all(Judgement::goes_on) {
            let evaluated = |(term, judgement): (&Term, &Judgement)| Argument {
                value: judgement.value(),
                ty: term.ty.clone(),
                span: term.span,
            };
            let arguments: Vec<Argument> = arguments.iter().zip(&judgements[1..]).map(evaluated).collect();
            let call = self.call(&judgements[0].value(), &arguments, span);
            judgements.push(call);
        }
        self.composed(judgements, Some(span))
    }

    /// The effect `ε3` of the function itself.
    pub(super) fn call(&mut self, callee: &Value, arguments: &[Argument], span: Span) -> Judgement {
        self.notes.branches_on_data |= callee.alternatives().len() > 1;
        let mut whole = Judgement::default();
        for callee in callee.alternatives() {
            let judgement = match callee {
                Value::Closure(closure) => self.call_closure(closure, arguments, span),
                Value::Declared(declared) => self.call_declared(&declared.ty, &declared.scope, arguments, span),
                _ => self.gap("a function that has passed through a type parameter", span),
            };
            if !judgement.goes_on() {
                self.notes.hangs.get_or_insert(span);
            }
            whole = self.either(whole, Judgement { may_spin: true, ..judgement });
        }
        whole
    }

    fn call_closure(&mut self, closure: &Closure, arguments: &[Argument], span: Span) -> Judgement {
        let ty = self.program.function_type(closure.function);
        let scope = self.subject(closure, arguments).context;
        if ty.effect.is_some() {
            let given = arguments.iter().map(|argument| super::verdict::Given::of(&argument.value)).collect();
            self.notes.promises.push(Promise::Own(Value::Closure(closure.clone()), Some(given)));
            return self.call_declared(&ty, &scope, arguments, span);
        }
        let conformed = |(argument, wanted): (&Argument, &Type)| Argument {
            value: self.conform(&argument.value, &argument.ty, wanted, &scope, argument.span),
            ..argument.clone()
        };
        let arguments: Vec<Argument> = arguments.iter().zip(&ty.parameters).map(conformed).collect();
        self.body(closure, &arguments)
    }

    /// The effect of a function's body, whatever the function declares.
    pub(super) fn body(&mut self, closure: &Closure, arguments: &[Argument]) -> Judgement {
        let instance = self.instance(self.subject(closure, arguments));
        self.notes.callees.push(instance);
        self.instances[instance].summary.clone()
    }

    /// `Γ, f : …, x : σ`
    pub(super) fn subject(&self, closure: &Closure, arguments: &[Argument]) -> Subject {
        let (function, mut context) = (self.program.function(closure.function), Context::clone(&closure.captured));
        context.extend(function.itself.map(|itself| (itself, Value::Closure(closure.clone()))));
        let known = function.parameters.iter().zip(arguments).filter(|(_, argument)| argument.value != Value::Plain);
        context.extend(known.map(|(local, argument)| (*local, argument.value.clone())));
        Subject { function: closure.function, context }
    }

    /// The stream that a clause of a declared effect names.
    pub(super) fn clause_stream(&self, clause: &Clause, scope: &Context, arguments: &[Argument]) -> Option<Channel> {
        match clause.stream {
            ClauseStream::Outer(variable) => self.stream(variable, scope),
            ClauseStream::Argument(index) => {
                if let Value::Channel(stream) = arguments.get(index as usize)?.value {
                    Some(stream)
                } else {
                    None
                }
            }
        }
    }

    fn call_declared(&mut self, ty: &FunctionType, scope: &Context, arguments: &[Argument], span: Span) -> Judgement {
        for (argument, wanted) in arguments.iter().zip(&ty.parameters) {
            self.conform(&argument.value, &argument.ty, wanted, scope, argument.span);
        }
        let (mut parts, mut named) = (Vec::new(), Vec::new());
        for clause in ty.effect.iter().flat_map(|effect| effect.clauses()) {
            let Some(stream) = self.clause_stream(clause, scope, arguments) else {
                return self.gap("an effect on a stream that is not at hand", span);
            };
            if named.contains(&stream) {
                let message = "two of the streams that this function's effect names are the same here";
                self.notes.errors.push(Diagnostic::error(Code::SameStream, span, message));
            }
            named.push(stream);
            self.notes.touched.entry(stream).or_insert(span);
            let words = self.automaton.within(stream.format, Level::Piece, clause.words);
            parts.push(match stream.side {
                Side::Reads => self.reading(stream, words),
                Side::Writes => Judgement::on(Ending::Value, stream, self.without_eof(words)),
            });
        }
        parts.push(Judgement::giving(self.any_of(&ty.result, scope)));
        self.composed(parts, Some(span))
    }

    /// No function writes `eof`.
    fn without_eof(&mut self, words: Vpe) -> Vpe {
        let parts = [self.automaton.everything(), self.automaton.token(Guard::EOF)];
        let ended = self.automaton.sequence(parts);
        let may_end = |types: &crate::vpe::Types, leaf| matches!(types.node(leaf), crate::vpe::Node::Token(guard) if types.pattern(*guard).eof);
        if self.automaton.leaves(words).into_iter().any(|leaf| may_end(self.automaton, leaf)) {
            self.automaton.both([words], [ended])
        } else {
            words
        }
    }

    /// The part of `σ <: τ` that lowering leaves open. Gives what the value is known as from here.
    pub(super) fn conform(
        &mut self,
        value: &Value,
        actual: &Type,
        wanted: &Type,
        scope: &Context,
        span: Span,
    ) -> Value {
        match (actual, wanted, self.any_of(wanted, scope)) {
            (Type::Text(actual), Type::Text(wanted), _) if !actual.is_subset(wanted) => {
                let message = format!("expected `{wanted}`, but by its type this is `{actual}`");
                self.notes.errors.push(Diagnostic::error(Code::WrongType, span, message));
            }
            (Type::Hole(..), Type::Text(wanted), _) if !wanted.is_all() => {
                self.partial_gap("a value whose type is only known from a later use", span);
            }
            (_, Type::Nodes(_), _) if actual != wanted => self.partial_gap("the type of `nodes`", span),
            (_, _, Value::Declared(declared)) => {
                let known = Value::Declared(declared.clone());
                let others = value.alternatives().iter().filter(|it| **it != known);
                self.notes.promises.extend(others.map(|it| Promise::Fits(it.clone(), declared.clone(), span)));
                return known;
            }
            (_, Type::Function(_) | Type::Input | Type::Output | Type::Pattern, _) => return value.clone(),
            _ => {}
        }
        Value::Plain
    }

    /// Arguments of which nothing is known but their types and what is `given`. Each stream is new.
    pub(super) fn any_arguments(
        &mut self,
        callee: &Value,
        parameters: &[Type],
        given: &[super::verdict::Given],
        scope: &Context,
    ) -> Vec<Argument> {
        use super::verdict::Given;
        let (locals, span) = match callee {
            Value::Closure(closure) => {
                let function = self.program.function(closure.function);
                (&function.parameters[..], function.span)
            }
            _ => (&[][..], Span::default()),
        };
        let (mut values, mut scope) = (Vec::new(), scope.clone());
        for (index, ty) in parameters.iter().enumerate() {
            let local = locals.get(index).copied();
            let format = if let Some(Given::Channel(format)) = given.get(index) { *format } else { Format::Xml };
            let value = match (ty, given.get(index)) {
                (Type::Input, _) => Value::Channel(self.fresh_stream(Side::Reads, format, local.map(Variable::Local))),
                (Type::Output, _) => {
                    Value::Channel(self.fresh_stream(Side::Writes, format, local.map(Variable::Local)))
                }
                (_, Some(Given::Pattern(guard))) => Value::Pattern(*guard),
                _ => Value::Plain,
            };
            scope.extend(local.map(|local| (local, value.clone())));
            values.push(value);
        }
        let argument = |(value, ty): (Value, &Type)| Argument {
            value: if value == Value::Plain { self.any_of(ty, &scope) } else { value },
            ty: ty.clone(),
            span,
        };
        values.into_iter().zip(parameters).map(argument).collect()
    }

    /// The number of a subject's instance, which is derived if it is new.
    pub(super) fn instance(&mut self, subject: Subject) -> usize {
        self.instances.get_index_of(&subject).unwrap_or_else(|| {
            let index = self.instances.insert_full(subject, Instance::default()).0;
            deeper(|| self.derive(index));
            index
        })
    }

    /// Derives again each function that has used an effect which has since changed.
    pub(super) fn settle(&mut self) {
        while let Some(index) = self.stale.pop().filter(|_| !self.automaton.is_exhausted()) {
            self.derive(index);
        }
    }

    fn derive(&mut self, index: usize) {
        let Some((subject, _)) = self.instances.get_index(index) else { return };
        let (function, mut context) = (self.program.function(subject.function), subject.context.clone());
        self.automaton.spend(INSTANCE_COST);
        let outer = std::mem::take(&mut self.notes);
        let body = self.term(&function.body, &mut context);
        let mut summary = Judgement { may_spin: true, ..body.clone() };
        for (ending, effect) in &mut summary.effects {
            *effect = self.named(index, *ending, effect, function.span);
        }
        if self.purpose == Purpose::Derivation {
            self.record("fun", function.span, summary.clone());
        }
        let notes = std::mem::replace(&mut self.notes, outer);
        for &callee in &notes.callees {
            self.instances[callee].callers.insert(index);
        }
        let instance = &mut self.instances[index];
        if instance.summary.effects != summary.effects || instance.summary.value != summary.value {
            self.stale.extend(&instance.callers);
        }
        (instance.summary, instance.notes) = (summary, notes);
    }

    /// An instance's own unknowns, with an effect for their equations.
    fn named(&mut self, index: usize, ending: Ending, effect: &Effect, span: Span) -> Effect {
        let mut named = Effect::new();
        for (&stream, &words) in effect {
            let unknowns = &mut self.instances[index].unknowns;
            let unknown = *unknowns.entry((ending, stream)).or_insert_with(|| self.automaton.declare("F"));
            self.equations.state(unknown, stream.side, words, span);
            named.insert(stream, unknown);
        }
        named
    }
}

//! The types of values, and declared effects.

use super::{Program, Variable};
use crate::alphabet::ValueSet;
use crate::diagnostic::Span;
use crate::vpe::{Printer, Vpe};
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// Of a term that gives no value, such as `fail`, `abort` or one that had an error: fits everywhere.
    Never,
    /// Of a place whose type had an error, which has been reported: takes any value, and gives none.
    Error,
    Unit,
    Bool,
    Int,
    Float,
    Decimal,
    Text(ValueSet),
    List(Arc<Type>),
    Map(Arc<Type>, Arc<Type>),
    Tuple(Arc<[Type]>),
    /// `None` is whatever the checker finds that a `capture` writes. Lists, maps and shared variables hold `Some`.
    Nodes(Option<Vpe>),
    Function(Arc<FunctionType>),
    Input,
    Output,
    Pattern,
    /// A type parameter of the enclosing top-level function.
    Generic(Arc<str>),
    /// What the empty list or map written at this place holds, until a later use shows it.
    Hole(Span, u8),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct FunctionType {
    pub parameters: Vec<Type>,
    pub result: Type,
    /// `None` is checked wherever it is called. Lists, maps, shared variables, annotated variables and declared
    /// results hold `Some`, which is `pure` where nothing was written.
    pub effect: Option<Effect>,
}

/// A declared effect; `pure` has no clauses.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Effect {
    pub reads: Vec<Clause>,
    pub writes: Vec<Clause>,
}

/// `reads s: S` or `writes t: S`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Clause {
    pub stream: ClauseStream,
    pub words: Vpe,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ClauseStream {
    /// The argument at this position of the function, or function type, that has the effect.
    Argument(u32),
    /// A stream in scope where the effect is written.
    Outer(Variable),
}

impl Type {
    pub fn text() -> Type {
        Type::Text(ValueSet::all())
    }

    pub fn string() -> Type {
        Type::Text(ValueSet::non_empty())
    }

    pub fn is_number(&self) -> bool {
        matches!(self, Type::Int | Type::Float | Type::Decimal)
    }

    /// The type parameters in it, each once.
    pub fn generics(&self) -> Vec<Arc<str>> {
        if let Type::Generic(name) = self {
            return vec![name.clone()];
        }
        let names: indexmap::IndexSet<Arc<str>> = self.parts().into_iter().flat_map(Type::generics).collect();
        names.into_iter().collect()
    }

    /// The types that it is made of.
    pub fn parts(&self) -> Vec<&Type> {
        match self {
            Type::List(item) => vec![item],
            Type::Map(key, value) => vec![key, value],
            Type::Tuple(items) => items.iter().collect(),
            Type::Function(function) => function.parameters.iter().chain([&function.result]).collect(),
            _ => Vec::new(),
        }
    }

    /// Whether it, or a type inside it, passes a test.
    pub fn holds(&self, test: &impl Fn(&Type) -> bool) -> bool {
        test(self) || self.parts().into_iter().any(|part| part.holds(test))
    }

    /// Replaces the types inside it for which `change` gives another.
    pub fn rewritten(&self, change: &impl Fn(&Type) -> Option<Type>) -> Type {
        change(self).unwrap_or_else(|| match self {
            Type::List(item) => Type::List(item.rewritten(change).into()),
            Type::Map(key, value) => Type::Map(key.rewritten(change).into(), value.rewritten(change).into()),
            Type::Tuple(items) => Type::Tuple(items.iter().map(|item| item.rewritten(change)).collect()),
            Type::Function(function) => {
                let parameters = function.parameters.iter().map(|it| it.rewritten(change)).collect();
                let (result, effect) = (function.result.rewritten(change), function.effect.clone());
                Type::Function(FunctionType { parameters, result, effect }.into())
            }
            other => other.clone(),
        })
    }

    /// The local streams that the effects in it name.
    pub fn local_streams(&self) -> Vec<super::LocalId> {
        let mut streams: Vec<_> = self.parts().into_iter().flat_map(Type::local_streams).collect();
        if let Type::Function(function) = self {
            streams.extend(function.effect.iter().flat_map(Effect::clauses).filter_map(|clause| match clause.stream {
                ClauseStream::Outer(Variable::Local(local)) => Some(local),
                _ => None,
            }));
        }
        streams
    }

    /// As a program would write it.
    pub fn spelling(&self, program: &Program, printer: &Printer) -> String {
        let spell = |ty: &Type| ty.spelling(program, printer);
        match self {
            Type::Never => "never".into(),
            Type::Unit => "unit".into(),
            Type::Bool => "bool".into(),
            Type::Int => "int".into(),
            Type::Float => "float".into(),
            Type::Decimal => "decimal".into(),
            Type::Text(values) => match values.to_string() {
                // By itself the word would name the numbers, not their texts.
                word if matches!(word.as_str(), "int" | "float" | "decimal" | "bool") => format!("text & {word}"),
                set => set,
            },
            Type::Tuple(items) => format!("({})", Vec::from_iter(items.iter().map(spell)).join(", ")),
            Type::List(item) => format!("list<{}>", spell(item)),
            Type::Map(key, value) => format!("map<{}, {}>", spell(key), spell(value)),
            Type::Nodes(words) => format!("nodes<{}>", printer.print(words.unwrap_or(Vpe::ANY))),
            Type::Function(function) => function.spelling(program, printer, &[]),
            Type::Input => "input".into(),
            Type::Output => "output".into(),
            Type::Pattern => "pattern".into(),
            Type::Generic(name) => name.to_string(),
            Type::Hole(..) | Type::Error => "_".into(),
        }
    }
}

impl Effect {
    pub fn clauses(&self) -> impl Iterator<Item = &Clause> {
        self.reads.iter().chain(&self.writes)
    }
}

impl FunctionType {
    /// With parameters' `names`, the first of which is the function's own.
    pub fn spelling(&self, program: &Program, printer: &Printer, names: &[&str]) -> String {
        let name = |index: usize| names.get(index + 1).map_or_else(|| format!("x{index}"), |name| name.to_string());
        let parameters = self.parameters.iter().enumerate().map(|(index, ty)| {
            let is_named = !names.is_empty() || matches!(ty, Type::Input | Type::Output);
            (if is_named { name(index) + ": " } else { String::new() }) + &ty.spelling(program, printer)
        });
        let own = names.first().map_or_else(String::new, |name| format!(" {name}"));
        let mut text = format!("fun{own}({})", parameters.collect::<Vec<_>>().join(", "));
        match &self.result {
            Type::Unit => {}
            result @ Type::Function(_) => text += &format!(" -> ({})", result.spelling(program, printer)),
            result => text += &format!(" -> {}", result.spelling(program, printer)),
        }
        let Some(effect) = &self.effect else { return text };
        for (word, clause) in
            effect.reads.iter().map(|it| ("reads", it)).chain(effect.writes.iter().map(|it| ("writes", it)))
        {
            let stream = match clause.stream {
                ClauseStream::Argument(index) => name(index as usize),
                ClauseStream::Outer(variable) => program.declaration(variable).0.to_owned(),
            };
            text += &format!(" {word} {stream}: {}", printer.print(clause.words));
        }
        if effect.clauses().next().is_none() { text + " pure" } else { text }
    }
}

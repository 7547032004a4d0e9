//! Value types and declared effects, as they are written.

use super::needs::Need;
use super::scope::Usage;
use super::{Clause, ClauseStream, Effect, FunctionType, LocalId, Lowerer, Type, Variable};
use crate::diagnostic::{Code, Span};
use crate::syntax::tree::{self, Direction, TypeKind, ValueTypeKind};

impl Lowerer<'_> {
    /// With `is_open`, a function type with no effect is checked where it is called; otherwise it is `pure`.
    pub(super) fn value_type(&mut self, tree: &tree::ValueType, is_open: bool) -> Type {
        match &tree.kind {
            ValueTypeKind::Unit => Type::Unit,
            ValueTypeKind::Bool => Type::Bool,
            ValueTypeKind::Int => Type::Int,
            ValueTypeKind::Float => Type::Float,
            ValueTypeKind::Input => Type::Input,
            ValueTypeKind::Output => Type::Output,
            ValueTypeKind::Pattern => Type::Pattern,
            ValueTypeKind::Error => Type::Error,
            ValueTypeKind::Inferred => {
                self.error(Code::WrongType, tree.span, "only a parameter of a function value may have no type");
                Type::Error
            }
            ValueTypeKind::Tuple(items) => Type::Tuple(items.iter().map(|item| self.stored_type(item)).collect()),
            ValueTypeKind::Group(inner) => self.value_type(inner, is_open),
            ValueTypeKind::Set(set) => match &set.kind {
                TypeKind::Never => Type::Never,
                TypeKind::Name(path) if path.module.is_none() && self.scope.generics.contains(&path.name.text) => {
                    Type::Generic(path.name.text.as_str().into())
                }
                TypeKind::Name(path) if path.name.text == "decimal" && self.is_built_in(path) => Type::Decimal,
                _ => self.values(set).map_or(Type::Error, Type::Text),
            },
            ValueTypeKind::List(item) => Type::List(self.stored_type(item).into()),
            ValueTypeKind::Map(key, value) => {
                let key_type = self.stored_type(key);
                self.require(Need::Compare, &key_type, key.span);
                Type::Map(key_type.into(), self.stored_type(value).into())
            }
            ValueTypeKind::Nodes(words) => {
                let vpe = self.checked_words(words);
                if self.world.automaton.is_loose(vpe) {
                    self.error(
                        Code::UnmatchedContent,
                        words.span,
                        "nodes are matched, but this holds `^` or a pattern that admits a tag",
                    );
                    return Type::Error;
                }
                Type::Nodes(Some(vpe))
            }
            ValueTypeKind::Function(signature) => {
                Type::Function(self.in_block(signature.span, |this| this.signature(signature, !is_open).1).into())
            }
        }
    }

    /// Whether the program has no type of this name.
    fn is_built_in(&mut self, path: &tree::Path) -> bool {
        path.module.is_none() && self.find_type(path) == Ok(None)
    }

    fn stored_type(&mut self, tree: &tree::ValueType) -> Type {
        let ty = self.value_type(tree, false);
        self.check_storable(&ty, tree.span);
        ty
    }

    /// Streams and patterns only go into functions.
    pub(super) fn check_returnable(&mut self, ty: &Type, span: Span) {
        if matches!(ty, Type::Input | Type::Output | Type::Pattern) {
            self.error(
                Code::WrongType,
                span,
                format!("an `{}` can be passed to a function, but not stored or returned", self.spell(ty)),
            );
        }
    }

    /// What is stored is known by its type alone, which must then mean the same everywhere.
    pub(super) fn check_storable(&mut self, ty: &Type, span: Span) {
        self.check_returnable(ty, span);
        if let Some(stream) = ty.local_streams().first() {
            let name = self.program.local(*stream).name.clone();
            self.error(
                Code::StreamEscapes,
                span,
                format!("a function whose effect names `{name}` cannot be stored where it may outlive that stream"),
            );
        }
    }

    /// Binds the parameters in the current block. With `is_pure`, that is the effect if none is written.
    pub(super) fn signature(&mut self, tree: &tree::Signature, is_pure: bool) -> (Vec<LocalId>, FunctionType) {
        self.signature_given(tree, is_pure, &[])
    }

    /// A parameter that has no type takes the one that is `given` for it.
    pub(super) fn signature_given(
        &mut self,
        tree: &tree::Signature,
        is_pure: bool,
        given: &[Type],
    ) -> (Vec<LocalId>, FunctionType) {
        let inferred = |position: usize| {
            given
                .get(position)
                .filter(|_| tree.parameters[position].annotation.kind == ValueTypeKind::Inferred)
                .cloned()
        };
        let (mut locals, usage) = (Vec::new(), Usage { is_annotated: true, ..Usage::default() });
        let is_declared = is_pure || tree.effect.is_some();
        for (position, parameter) in tree.parameters.iter().enumerate() {
            let nameless = tree::Name {
                text: String::new(),
                span: Span { end: parameter.annotation.span.start, ..parameter.annotation.span },
            };
            let name = parameter.name.as_ref().unwrap_or(&nameless);
            if !name.text.is_empty() && locals.iter().any(|local| self.program.local(*local).name == name.text) {
                self.error(Code::DuplicateName, name.span, format!("two parameters are named `{}`", name.text));
            }
            // A parameter's type may name a stream that comes after it.
            let ty = match parameter.annotation.kind {
                ValueTypeKind::Input => Type::Input,
                ValueTypeKind::Output => Type::Output,
                _ => inferred(position).unwrap_or(Type::Never),
            };
            locals.push(self.bind(name, ty, usage));
        }
        let parameter_type = |(position, parameter): (usize, &tree::Parameter)| {
            inferred(position).unwrap_or_else(|| self.value_type(&parameter.annotation, !is_declared))
        };
        let parameters: Vec<Type> = tree.parameters.iter().enumerate().map(parameter_type).collect();
        for (local, ty) in locals.iter().zip(&parameters) {
            self.program.locals[local.0 as usize].ty = ty.clone();
        }
        let result = tree.result.as_ref().map_or(Type::Unit, |result| self.value_type(result, false));
        if let Some(written) = &tree.result {
            self.check_returnable(&result, written.span);
        }
        let effect = tree.effect.as_ref().map(|effect| self.effect(effect, &locals)).or(is_pure.then(Effect::default));
        (locals, FunctionType { parameters, result, effect })
    }

    fn effect(&mut self, tree: &tree::Effect, parameters: &[LocalId]) -> Effect {
        let mut effect = Effect::default();
        for clause in &tree.clauses {
            let (wanted, clauses) = match clause.direction {
                Direction::Reads => (Type::Input, &mut effect.reads),
                Direction::Writes => (Type::Output, &mut effect.writes),
            };
            let (variable, words) = (self.stream(&clause.stream, wanted), self.checked_words(&clause.words));
            let Some(variable) = variable else { continue };
            let position = parameters.iter().position(|parameter| Variable::Local(*parameter) == variable);
            let stream =
                position.map_or(ClauseStream::Outer(variable), |position| ClauseStream::Argument(position as u32));
            if clauses.iter().any(|other| other.stream == stream) {
                self.error(
                    Code::DuplicateName,
                    clause.span,
                    format!("the effect names `{}` twice", clause.stream.text),
                );
            } else {
                clauses.push(Clause { stream, words, span: clause.span });
            }
        }
        effect
    }
}

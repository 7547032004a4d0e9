//! Calls, and the types that a call gives to a function's type parameters.

use super::{FunctionId, FunctionType, Lowerer, Primitive, Read, Symbol, Term, TermKind, Type};
use crate::diagnostic::Span;
use crate::syntax::tree;
use std::sync::Arc;

/// What is known of each type parameter, and whether a list or map has fixed it.
type Bindings = Vec<(Arc<str>, Type, bool)>;

fn is_generic(ty: &Type) -> bool {
    ty.holds(&|part| matches!(part, Type::Generic(_)))
}

fn substituted(ty: &Type, bindings: &Bindings) -> Type {
    ty.rewritten(&|part| match part {
        Type::Generic(name) => bindings.iter().find(|binding| binding.0 == *name).map(|binding| binding.1.clone()),
        _ => None,
    })
}

impl Lowerer<'_> {
    pub(super) fn call(
        &mut self,
        callee: &tree::Term,
        arguments: &[tree::Term],
        hint: Option<&Type>,
        span: Span,
    ) -> Term {
        let mut known = None;
        if let tree::TermKind::Name(path) = &callee.kind
            && (path.module.is_some()
                || !self.find_local(&path.name.text).is_some_and(|it| {
                    path.name.text != "name" || matches!(self.program.local(it).ty, Type::Function(_))
                }))
        {
            match self.find_value(path) {
                Err(()) => return self.in_vain(arguments, span),
                Ok(Some(symbol @ Symbol::Function(function))) => {
                    self.program.mentions.push((path.name.span, symbol));
                    known = Some(function);
                }
                _ if path.module.is_none() && path.name.text == "name" => return self.tag_name(arguments, span),
                _ => {}
            }
        }
        let callee = match known {
            Some(function) if self.functions[function.0 as usize].is_broken => return self.in_vain(arguments, span),
            Some(function) => Term::new(
                TermKind::Function(function),
                Type::Function(self.program.function_type(function).into()),
                callee.span,
            ),
            None => self.term(callee, None),
        };
        let ty = match self.resolved(&callee.ty) {
            Type::Function(ty) if ty.parameters.len() == arguments.len() => ty,
            Type::Never | Type::Hole(..) => return self.in_vain(arguments, span),
            other => {
                let (name, spelling) = (self.world.sources.slice(callee.span), self.spell(&other));
                let (code, message) = match &other {
                    Type::Function(ty) => (
                        "wrong-arguments",
                        format!("`{name}` takes {} argument(s), but is given {}", ty.parameters.len(), arguments.len()),
                    ),
                    _ => ("wrong-type", format!("`{name}` is not a function")),
                };
                self.error(code, span, message).notes.push(format!("its type is `{spelling}`"));
                return self.in_vain(arguments, span);
            }
        };
        let (arguments, result) = match known.filter(|function| self.functions[function.0 as usize].is_generic) {
            Some(_) => self.generic_arguments(&ty, arguments, hint, span),
            None => (
                arguments.iter().zip(&ty.parameters).map(|(it, ty)| self.argument(it, ty)).collect(),
                ty.result.clone(),
            ),
        };
        self.apply(known, callee, arguments, result, span)
    }

    fn apply(
        &mut self,
        known: Option<FunctionId>,
        callee: Term,
        arguments: Vec<Term>,
        result: Type,
        span: Span,
    ) -> Term {
        let Some(primitive) = known.and_then(|function| self.functions[function.0 as usize].primitive) else {
            known.into_iter().for_each(|function| self.want(function));
            return Term::new(TermKind::Call(callee.into(), arguments), result, span);
        };
        let first = arguments.first().map_or(Type::Never, |first| self.resolved(&first.ty));
        match (primitive, &first) {
            (_, Type::Never | Type::Hole(..)) | (Primitive::Length, Type::Text(_) | Type::List(_) | Type::Map(..)) => {}
            (Primitive::Contains, Type::Text(_)) => _ = self.admits(&arguments[1], &Type::text()),
            (Primitive::Contains, Type::List(item) | Type::Map(item, _)) => {
                self.check_comparable(item, arguments[0].span);
                self.admits(&arguments[1], &self.widened(item));
            }
            (Primitive::Length | Primitive::Contains, _) => {
                self.error(
                    "wrong-type",
                    arguments[0].span,
                    format!("expected a text, a list or a map, found `{}`", self.spell(&first)),
                );
                return Term::broken(span);
            }
            (Primitive::Sort, Type::List(item)) | (Primitive::Set, Type::Map(item, _)) => {
                self.check_comparable(item, arguments[0].span)
            }
            (Primitive::Show, Type::Int | Type::Float | Type::Bool) => {
                return self.shown(arguments.into_iter().next().unwrap_or(callee));
            }
            (Primitive::Show | Primitive::JoinAll | Primitive::Log, _)
                if first.holds(&|it| matches!(it, Type::Nodes(_) | Type::Function(_))) =>
            {
                self.error(
                    "wrong-type",
                    arguments[0].span,
                    format!("`{}` cannot be shown as text", self.spell(&first)),
                );
            }
            _ => {}
        }
        if let (true, Some(Term { kind: TermKind::Text(regex), span, .. })) =
            (primitive.takes_regex(), arguments.get(1))
            && let Err(mistake) = super::compile_regex(regex, (*span).into())
        {
            self.diagnostics.push(mistake);
        }
        Term::new(TermKind::Primitive(primitive, arguments), result, span)
    }

    /// Lowers the arguments of a call that cannot be made, for what an editor can learn from them.
    fn in_vain(&mut self, arguments: &[tree::Term], span: Span) -> Term {
        let reported = self.diagnostics.len();
        arguments.iter().for_each(|argument| drop(self.term(argument, None)));
        self.diagnostics.truncate(reported);
        Term::broken(span)
    }

    fn tag_name(&mut self, arguments: &[tree::Term], span: Span) -> Term {
        let [tree::Term { kind: tree::TermKind::Name(path), .. }] = arguments else {
            self.error("wrong-arguments", span, "`name` takes one input, as in `name(s)`");
            return Term::broken(span);
        };
        self.stream(&path.name, Type::Input)
            .map_or(Term::broken(span), |it| Term::new(TermKind::Read(it, Read::TagName), Type::string(), span))
    }

    /// An argument keeps its own type, so that the callee is checked with all that is known of it.
    fn argument(&mut self, tree: &tree::Term, ty: &Type) -> Term {
        let term = self.hinted(tree, Some(ty));
        if self.admits(&term, ty) { term } else { Term::broken(term.span) }
    }

    fn generic_arguments(
        &mut self,
        ty: &FunctionType,
        trees: &[tree::Term],
        hint: Option<&Type>,
        span: Span,
    ) -> (Vec<Term>, Type) {
        let mut bindings = Bindings::new();
        let mut arguments = Vec::new();
        for (tree, parameter) in trees.iter().zip(&ty.parameters) {
            let is_open =
                parameter.holds(&|part| matches!(part, Type::Generic(name) if bindings.iter().all(|it| it.0 != *name)));
            let hint = (!is_open).then(|| substituted(parameter, &bindings));
            let argument = self.hinted(tree, hint.as_ref());
            self.infer(parameter, &argument.ty, false, &mut bindings);
            arguments.push(argument);
        }
        if let Some(hint) = hint.filter(|_| trees.is_empty()) {
            self.infer(&ty.result, hint, false, &mut bindings);
        }
        let mut open = vec![&ty.result];
        open.extend(&ty.parameters);
        while let Some(part) = open.pop() {
            open.extend(part.parts());
            if let Type::Generic(name) = part
                && bindings.iter().all(|binding| binding.0 != *name)
            {
                bindings.push((name.clone(), self.resolved(&Type::Hole(span, bindings.len() as u8)), false));
            }
        }
        bindings.iter().for_each(|binding| self.check_storable(&binding.1, span));
        // The callee knows nothing of these values, and may store them or hand them back.
        let conform = |(argument, parameter): (Term, &Type)| {
            let expected = substituted(parameter, &bindings);
            match parameter {
                Type::Generic(_) => self.coerced(argument, &expected),
                Type::Function(_) if is_generic(parameter) && self.fits(&argument.ty, &expected) => argument,
                _ if self.admits(&argument, &expected) => {
                    if is_generic(parameter) {
                        self.coerced(argument, &expected)
                    } else {
                        argument
                    }
                }
                _ => Term::broken(argument.span),
            }
        };
        let arguments = arguments.into_iter().zip(&ty.parameters).map(conform).collect();
        (arguments, self.resolved(&substituted(&ty.result, &bindings)))
    }

    fn infer(&mut self, parameter: &Type, actual: &Type, is_exact: bool, bindings: &mut Bindings) {
        match (parameter, self.resolved(actual)) {
            (_, Type::Never) => {}
            (Type::Generic(name), actual) => {
                let actual = if is_exact { actual } else { self.widened(&actual) };
                match bindings.iter_mut().find(|binding| binding.0 == *name) {
                    None => bindings.push((name.clone(), actual, is_exact)),
                    Some(binding) if is_exact && !binding.2 => *binding = (name.clone(), actual, true),
                    Some(_) => {}
                }
            }
            (Type::List(item), Type::List(actual)) => self.infer(item, &actual, true, bindings),
            (Type::Map(key, value), Type::Map(actual_key, actual)) => {
                self.infer(key, &actual_key, true, bindings);
                self.infer(value, &actual, true, bindings);
            }
            (Type::Function(wanted), Type::Function(actual)) => {
                self.infer(&wanted.result, &actual.result, false, bindings);
                for (wanted, actual) in wanted.parameters.iter().zip(&actual.parameters) {
                    self.infer(wanted, actual, false, bindings);
                }
            }
            _ => {}
        }
    }
}

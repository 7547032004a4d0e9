//! Calls.

use super::needs::Need;
use super::{Conversion, FunctionId, Lowerer, Primitive, Symbol, Term, TermKind, Type};
use crate::diagnostic::{Code, Span};
use crate::syntax::tree;

/// These are built in, as no signature could describe them.
const PATH_FUNCTIONS: [&str; 5] = ["take", "first", "last", "len", "name"];

impl Lowerer<'_> {
    pub(super) fn call(
        &mut self,
        callee: &tree::Term,
        arguments: &[tree::Term],
        hint: Option<&Type>,
        span: Span,
    ) -> Term {
        if let Some(name) = callee.as_name().filter(|name| self.is_path_function(name, arguments)) {
            return self.path_call(name, arguments, span);
        }
        let mut known = None;
        if let tree::TermKind::Name(path) = &callee.kind
            && (path.module.is_some() || self.is_global_function(&path.name.text))
        {
            match self.find_value(path) {
                Err(()) => return self.in_vain(arguments, span),
                Ok(Some(symbol @ Symbol::Function(function))) if !self.program.function(function).is_constant => {
                    self.program.mentions.push((path.name.span, symbol));
                    known = Some(function);
                }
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
            Type::Never if matches!(callee.kind, TermKind::Broken) => return self.in_vain(arguments, span),
            // The callee is evaluated, and gives no function to call.
            Type::Never | Type::Hole(..) => {
                arguments.iter().for_each(|argument| drop(self.term(argument, None)));
                return Term::sequence(vec![callee], Term::unreachable(span), span);
            }
            other => {
                let (name, spelling) = (self.world.sources.slice(callee.span), self.spell(&other));
                let (code, message) = match &other {
                    Type::Function(ty) => (
                        Code::WrongArguments,
                        format!("`{name}` takes {} argument(s), but is given {}", ty.parameters.len(), arguments.len()),
                    ),
                    _ => (Code::WrongType, format!("`{name}` is not a function")),
                };
                self.error(code, span, message).notes.push(format!("its type is `{spelling}`"));
                return self.in_vain(arguments, span);
            }
        };
        match known.and_then(|function| self.functions[function.0 as usize].primitive) {
            Some(Primitive::Convert(Conversion::To(scalar))) => return self.conversion(scalar, &arguments[0], span),
            Some(primitive @ (Primitive::Attributes | Primitive::Namespace)) => {
                return self.tag_function(primitive, &arguments[0], ty.result.clone(), span);
            }
            _ => {}
        }
        let (arguments, result) = match known.filter(|function| self.functions[function.0 as usize].is_generic) {
            Some(function) => self.generic_arguments(function, arguments, hint, span),
            None => (
                arguments.iter().zip(&ty.parameters).map(|(it, ty)| self.argument(it, ty)).collect(),
                ty.result.clone(),
            ),
        };
        self.apply(known, callee, arguments, result, span)
    }

    /// Whether a call by this name passes over the variables in scope.
    fn is_global_function(&self, name: &str) -> bool {
        let is_function = |local| matches!(self.program.local(local).ty, Type::Function(_));
        self.find_local(name).is_none_or(|local| PATH_FUNCTIONS.contains(&name) && !is_function(local))
    }

    /// Whether a call is of a function on paths, which a program's own function of that name hides.
    fn is_path_function(&mut self, name: &tree::Name, arguments: &[tree::Term]) -> bool {
        if !PATH_FUNCTIONS.contains(&name.text.as_str()) || !self.is_global_function(&name.text) {
            return false;
        }
        let reported = self.diagnostics.len();
        let found = self.find_value(&tree::Path { module: None, name: name.clone(), span: name.span });
        self.diagnostics.truncate(reported);
        match found {
            Ok(Some(symbol @ Symbol::Function(function))) if !self.program.function(function).is_constant => {
                let is_length = self.functions[function.0 as usize].primitive == Some(Primitive::Length);
                let applies = is_length && arguments.len() == 1;
                self.program.mentions.extend(applies.then_some((name.span, symbol)));
                applies
            }
            other => other.is_ok(),
        }
    }

    fn path_call(&mut self, name: &tree::Name, arguments: &[tree::Term], span: Span) -> Term {
        let (name, usage) = match name.text.as_str() {
            name @ "take" => (name, "one input, as in `take(s)`"),
            name @ "name" => (name, "one input or path, as in `name(s)`"),
            name => (name, "one path, as in `r.a`"),
        };
        let [argument] = arguments else {
            self.error(Code::WrongArguments, span, format!("`{name}` takes {usage}"));
            return self.in_vain(arguments, span);
        };
        let argument = self.hinted(argument, None);
        match self.path_function(name, argument, span) {
            Ok(term) => term,
            Err(other) if name == "len" => self.primitive_call(Primitive::Length, vec![other], Type::Int, span),
            Err(other) if other.ty == Type::Never => other,
            Err(other) => {
                self.error(
                    Code::WrongType,
                    other.span,
                    format!("`{name}` takes {usage}, not `{}`", self.spell(&other.ty)),
                );
                Term::broken(span)
            }
        }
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
        self.primitive_call(primitive, arguments, result, span)
    }

    /// Asks of the arguments what the primitive's signature cannot say.
    fn primitive_call(&mut self, primitive: Primitive, mut arguments: Vec<Term>, result: Type, span: Span) -> Term {
        if matches!(primitive, Primitive::Show | Primitive::Log | Primitive::Contains) {
            let subject = self.as_text(arguments.remove(0));
            arguments.insert(0, subject);
        }
        let (first, place) = arguments.first().map_or((Type::Never, span), |it| (self.resolved(&it.ty), it.span));
        match (primitive, &first) {
            (_, Type::Never | Type::Hole(..)) | (Primitive::Length, Type::Text(_) | Type::List(_) | Type::Map(..)) => {}
            (Primitive::Contains, Type::Text(_)) => {
                let part = arguments.remove(1);
                arguments.push(self.admitted(part, &Type::text()));
            }
            (Primitive::Contains, Type::List(item) | Type::Map(item, _)) => {
                self.require(Need::Compare, item, place);
                let part = arguments.remove(1);
                arguments.push(self.coerced(part, &self.widened(item)));
            }
            (Primitive::Length | Primitive::Contains, _) => {
                self.error(
                    Code::WrongType,
                    place,
                    format!("expected a text, a list or a map, found `{}`", self.spell(&first)),
                );
                return Term::broken(span);
            }
            (Primitive::Sort, Type::List(item)) | (Primitive::Set, Type::Map(item, _)) => {
                self.require(Need::Compare, item, place)
            }
            (Primitive::SortByKeys, _) => self.require(Need::Compare, &arguments[1].ty, arguments[1].span),
            (Primitive::Show, Type::Int | Type::Float | Type::Decimal | Type::Bool) => {
                return self.shown(arguments.remove(0));
            }
            (Primitive::Show | Primitive::JoinAll | Primitive::Log, _) => self.require(Need::Show, &first, place),
            _ => {}
        }
        if let Some(Term { kind: TermKind::Text(second), span, .. }) = arguments.get(1)
            && let Err(mistake) = primitive.check_notation(second, (*span).into())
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

    fn argument(&mut self, tree: &tree::Term, ty: &Type) -> Term {
        let term = self.hinted(tree, Some(ty));
        self.admitted(term, ty)
    }
}

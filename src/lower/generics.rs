//! The types that a call gives to a function's type parameters.

use super::needs::{Instance, TypeParameter};
use super::{FunctionId, FunctionType, Lowerer, Symbol, Term, Type};
use crate::diagnostic::Span;
use crate::syntax::tree::{self, ValueTypeKind};
use indexmap::IndexMap;
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq)]
enum Bound {
    /// A later argument may fix another type.
    Loosely,
    /// By a list or map, whose items have just one type.
    Exactly,
}

/// What is known of the type parameters in one call.
struct Bindings {
    names: Vec<Arc<str>>,
    known: IndexMap<Arc<str>, (Type, Bound)>,
    call: Span,
}

impl Bindings {
    fn is_open(&self, ty: &Type) -> bool {
        ty.generics().iter().any(|name| !self.known.contains_key(name))
    }

    /// A parameter of which nothing is known becomes `never`.
    fn substituted(&self, ty: &Type) -> Type {
        ty.rewritten(&|part| match part {
            Type::Generic(name) => Some(self.known.get(name).map_or(Type::Never, |(ty, _)| ty.clone())),
            _ => None,
        })
    }

    /// Leaves it to later uses to show what the open parameters in `ty` are.
    fn close(&mut self, ty: &Type) {
        let inside = ty.generics();
        for (name, index) in self.names.iter().zip(0..).filter(|(name, _)| inside.contains(name)) {
            self.known.entry(name.clone()).or_insert((Type::Hole(self.call, index), Bound::Loosely));
        }
    }
}

impl Lowerer<'_> {
    /// The arguments of a call of a generic function, and the type of its result.
    pub(super) fn generic_arguments(
        &mut self,
        callee: FunctionId,
        trees: &[tree::Term],
        hint: Option<&Type>,
        span: Span,
    ) -> (Vec<Term>, Type) {
        let ty = Arc::new(self.program.function_type(callee));
        let whole = Type::Function(ty.clone());
        let mut bindings = Bindings { names: whole.generics(), known: IndexMap::new(), call: span };
        let arguments = self.inferring_arguments(&ty, trees, &mut bindings);
        if let Some(hint) = hint.filter(|_| trees.is_empty()) {
            self.infer(&ty.result, hint, Bound::Loosely, &mut bindings);
        }
        bindings.close(&whole);
        let is_primitive = self.functions[callee.0 as usize].primitive.is_some();
        for (name, (ty, _)) in &bindings.known {
            let (parameter, ty) = (TypeParameter { function: callee, name: name.clone() }, self.resolved(ty));
            self.check_storable(&ty, span);
            if let Some(caller) = self.scope.functions.first().filter(|_| !is_primitive) {
                self.needs.instances.push(Instance { parameter, ty, caller: caller.function, span });
            }
        }
        let conform = |(argument, parameter)| self.generic_argument(argument, parameter, &bindings);
        let arguments = arguments.into_iter().zip(&ty.parameters).map(conform).collect();
        (arguments, self.resolved(&bindings.substituted(&ty.result)))
    }

    /// Functions whose parameters have no types come last, when the other arguments have shown them.
    fn inferring_arguments(&mut self, ty: &FunctionType, trees: &[tree::Term], bindings: &mut Bindings) -> Vec<Term> {
        let mut order: Vec<(bool, usize)> = trees.iter().map(|tree| self.awaits_types(tree)).zip(0..).collect();
        order.sort_unstable();
        let mut arguments: Vec<Term> = trees.iter().map(|tree| Term::broken(tree.span)).collect();
        for (awaits_types, position) in order {
            let parameter = &ty.parameters[position];
            let has_hint = match parameter {
                Type::Function(function) if awaits_types => {
                    function.parameters.iter().for_each(|ty| bindings.close(ty));
                    true
                }
                _ => !bindings.is_open(parameter),
            };
            let hint = has_hint.then(|| self.resolved(&bindings.substituted(parameter)));
            let argument = self.hinted(&trees[position], hint.as_ref());
            // Where nothing says otherwise, a path stands for its text.
            arguments[position] = match (parameter, &hint) {
                (Type::Generic(_), None | Some(Type::Hole(..))) if argument.is_path() => self.as_text(argument),
                (_, Some(hint)) => self.path_as(argument, hint),
                (_, None) => self.path_as(argument, parameter),
            };
            self.infer(parameter, &arguments[position].ty, Bound::Loosely, bindings);
        }
        arguments
    }

    fn awaits_types(&mut self, argument: &tree::Term) -> bool {
        match &argument.kind {
            tree::TermKind::Group(inner) => self.awaits_types(inner),
            tree::TermKind::Function(function) => {
                function.signature.parameters.iter().any(|it| it.annotation.kind == ValueTypeKind::Inferred)
            }
            tree::TermKind::Name(path) if path.module.is_some() || self.find_local(&path.name.text).is_none() => {
                let reported = self.diagnostics.len();
                let found = self.find_value(path);
                // Its mistakes are reported when it is lowered.
                self.diagnostics.truncate(reported);
                matches!(found, Ok(Some(Symbol::Function(function))) if self.functions[function.0 as usize].is_generic)
            }
            _ => false,
        }
    }

    /// The callee knows nothing of a value of a parameter's type, and may store it or hand it back.
    fn generic_argument(&mut self, argument: Term, parameter: &Type, bindings: &Bindings) -> Term {
        let expected = self.resolved(&bindings.substituted(parameter));
        match (parameter, &expected) {
            _ if parameter.generics().is_empty() => self.admitted(argument, &expected),
            (Type::Function(declared), Type::Function(given)) => {
                let keeps_a_unit = given.result == Type::Unit && declared.result != Type::Unit;
                let argument = match keeps_a_unit && self.may_fit(&argument.ty, &expected) {
                    true => self.giving_unit(argument, &expected),
                    false => argument,
                };
                if self.fits(&argument.ty, &expected) { argument } else { self.coerced(argument, &expected) }
            }
            _ => self.coerced(argument, &expected),
        }
    }

    fn infer(&mut self, parameter: &Type, actual: &Type, bound: Bound, bindings: &mut Bindings) {
        match (parameter, self.resolved(actual)) {
            (_, Type::Never) => {}
            (Type::Generic(name), actual) => {
                let actual = if bound == Bound::Exactly { actual } else { self.widened(&actual) };
                let is_better = match bindings.known.get(name) {
                    Some((Type::Int, Bound::Loosely)) if actual == Type::Decimal => true,
                    Some((_, old)) => bound == Bound::Exactly && *old == Bound::Loosely,
                    None => true,
                };
                if is_better {
                    bindings.known.insert(name.clone(), (actual, bound));
                }
            }
            (Type::List(item), Type::List(actual)) => self.infer(item, &actual, Bound::Exactly, bindings),
            (Type::Map(key, value), Type::Map(actual_key, actual)) => {
                self.infer(key, &actual_key, Bound::Exactly, bindings);
                self.infer(value, &actual, Bound::Exactly, bindings);
            }
            (Type::Tuple(items), Type::Tuple(actual)) => {
                for (item, actual) in items.iter().zip(actual.iter()) {
                    self.infer(item, actual, bound, bindings);
                }
            }
            (Type::Function(wanted), Type::Function(actual)) => {
                self.infer(&wanted.result, &actual.result, Bound::Loosely, bindings);
                for (wanted, actual) in wanted.parameters.iter().zip(&actual.parameters) {
                    self.infer(wanted, actual, Bound::Loosely, bindings);
                }
            }
            _ => {}
        }
    }
}

//! What a generic function needs of its type parameters.
//!
//! Needs are inferred. A body that compares or shows a `T` needs that of `T`, and so does one that hands a `T` to a
//! function with that need. Once all bodies are lowered the needs are passed from callees to callers until nothing
//! changes, and each type that was given for a parameter is held to them.

use super::{FunctionId, Lowerer, Type};
use crate::diagnostic::{Code, Span};
use indexmap::IndexMap;
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Need {
    /// Equality and order, which the same types have. A map needs it of its keys.
    Compare,
    Show,
}

impl Need {
    const ALL: [Need; 2] = [Need::Compare, Need::Show];

    fn is_met_by(self, ty: &Type) -> bool {
        !ty.holds(&|part| match part {
            Type::Nodes(_) | Type::Function(_) | Type::Input | Type::Output | Type::Pattern => true,
            Type::Map(..) => self == Need::Compare,
            _ => false,
        })
    }

    fn participle(self) -> &'static str {
        match self {
            Need::Compare => "compared",
            Need::Show => "shown as text",
        }
    }
}

/// A type parameter of a top-level function.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct TypeParameter {
    pub function: FunctionId,
    pub name: Arc<str>,
}

/// The type that a call gives to a type parameter.
pub(super) struct Instance {
    pub parameter: TypeParameter,
    pub ty: Type,
    /// The top-level function that the call is in.
    pub caller: FunctionId,
    pub span: Span,
}

#[derive(Default)]
pub(super) struct Needs {
    /// With the place that has the need.
    found: IndexMap<(TypeParameter, Need), Span>,
    pub instances: Vec<Instance>,
}

impl Needs {
    /// Has `function` need something of each of its type parameters in `ty`.
    fn add(&mut self, function: FunctionId, need: Need, ty: &Type, span: Span) {
        for name in ty.generics() {
            self.found.entry((TypeParameter { function, name }, need)).or_insert(span);
        }
    }
}

impl Lowerer<'_> {
    /// Reports a type whose values cannot be compared or shown.
    pub(super) fn require(&mut self, need: Need, ty: &Type, span: Span) {
        let ty = self.resolved(ty);
        if !need.is_met_by(&ty) {
            let message = format!("values of type `{}` cannot be {}", self.spell(&ty), need.participle());
            self.error(Code::WrongType, span, message);
        } else if let Some(outermost) = self.scope.functions.first() {
            self.needs.add(outermost.function, need, &ty, span);
        }
    }

    pub(super) fn check_needs(&mut self) {
        let instances = std::mem::take(&mut self.needs.instances);
        let mut passed = 0;
        while let Some(((parameter, need), _)) = self.needs.found.get_index(passed) {
            let (parameter, need) = (parameter.clone(), *need);
            for instance in instances.iter().filter(|instance| instance.parameter == parameter) {
                self.needs.add(instance.caller, need, &instance.ty, instance.span);
            }
            passed += 1;
        }
        for instance in &instances {
            let place = |need: Need| Some((need, *self.needs.found.get(&(instance.parameter.clone(), need))?));
            let unmet = Need::ALL.into_iter().filter(|need| !need.is_met_by(&instance.ty)).find_map(place);
            if let Some((need, place)) = unmet {
                self.unmet(instance, need, place);
            }
        }
    }

    fn unmet(&mut self, instance: &Instance, need: Need, place: Span) {
        let TypeParameter { function, name } = &instance.parameter;
        let callee = self.program.function(*function).name.clone().unwrap_or_default();
        let (ty, participle) = (self.spell(&instance.ty), need.participle());
        let message = format!("`{callee}` needs a `{name}` that can be {participle}, but is given `{ty}`");
        let mut error = crate::diagnostic::Diagnostic::error(Code::WrongType, instance.span, message);
        if self.program.files.iter().any(|(file, _)| *file == place.file) {
            error = error.with_label(place, format!("`{name}` is {participle} here"));
        }
        self.diagnostics.push(error);
    }
}

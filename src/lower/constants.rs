//! `let` as an item.
//!
//! A constant is a `pure` function with no parameters, which computes its value at the first call and remembers it.
//! One that is a literal is put in the place of each use instead. A constant's type is its value's, so constants are
//! lowered before the functions, and each after those that it names.

use super::{Effect, FunctionId, Lowerer, Primitive, Term, TermKind, Type};
use crate::diagnostic::{Code, Span};
use crate::syntax::tree::{self, ItemKind};
use crate::vpe::deeper;

/// How far a constant has been lowered.
pub(super) enum Constant {
    Waiting,
    Begun,
    Literal(Term),
    Computed,
}

/// `value`, computed only the first time that the function is called.
fn remembered(function: FunctionId, value: Term, ty: &Type) -> Term {
    let span = value.span;
    let key = Term::int(function.0.into(), span);
    let is_known = Term::new(TermKind::Primitive(Primitive::IsRemembered, vec![key.clone()]), Type::Bool, span);
    let known = Term::new(TermKind::Primitive(Primitive::Recall, vec![key.clone()]), ty.clone(), span);
    let computed = Term::new(TermKind::Primitive(Primitive::Remember, vec![key, value]), ty.clone(), span);
    Term::new(TermKind::If(is_known.into(), known.into(), computed.into()), ty.clone(), span)
}

impl Lowerer<'_> {
    pub(super) fn declare_constant(&mut self, name: &tree::Name, whole: Span) -> FunctionId {
        let signature = tree::Signature { parameters: Vec::new(), result: None, effect: None, span: name.span };
        let tree = tree::Function { name: Some(name.clone()), type_parameters: Vec::new(), signature, body: None };
        let id = self.new_function(&tree, whole);
        let function = &mut self.program.functions[id.0 as usize];
        (function.is_constant, function.effect) = (true, Some(Effect::default()));
        self.constants.insert(id, Constant::Waiting);
        id
    }

    pub(super) fn define_constants(&mut self) {
        for id in Vec::from_iter(self.constants.keys().copied()) {
            self.define_constant(id);
        }
    }

    fn define_constant(&mut self, id: FunctionId) {
        while matches!(self.constants[&id], Constant::Waiting) {
            self.constants.insert(id, Constant::Begun);
            let start = self.checkpoint();
            self.lower_until_solved(id, |this, item| this.constant_value(id, item));
            if let Some(needed) = self.awaited.take() {
                self.roll_back(&start);
                deeper(|| self.define_constant(needed));
                self.constants.insert(id, Constant::Waiting);
                continue;
            }
            let function = &mut self.program.functions[id.0 as usize];
            let value = std::mem::replace(&mut function.body, Term::broken(function.span));
            let is_literal =
                matches!(value.kind, TermKind::Bool(_) | TermKind::Int(_) | TermKind::Float(_) | TermKind::Text(_));
            self.constants.insert(id, if is_literal { Constant::Literal(value.clone()) } else { Constant::Computed });
            function.body = remembered(id, value, &function.result);
        }
    }

    fn constant_value(&mut self, id: FunctionId, item: &tree::Item) -> Term {
        let ItemKind::Constant { name, annotation, value } = &item.kind else {
            unreachable!("only a constant has a value")
        };
        let reported = self.diagnostics.len();
        let declared = annotation.as_ref().map(|annotation| self.value_type(annotation, false));
        let value = self.term(value, declared.as_ref());
        let mut ty = declared.unwrap_or_else(|| self.stored(&value.ty));
        self.check_storable(&ty, value.span);
        if ty.holds(&|part| matches!(part, Type::Hole(..))) {
            let message = format!("nothing here shows what `{}` is to hold", name.text);
            self.error(Code::WrongType, name.span, message).help = Some("write its type, as in `: list<text>`".into());
        }
        if item.broken || self.has_error_since(reported) {
            ty = Type::Error;
        }
        self.program.functions[id.0 as usize].result = ty.clone();
        if value.ty == ty && !matches!(ty, Type::Function(_)) { value } else { self.coerced(value, &ty) }
    }

    /// The value of a constant; `None` if the function is no constant.
    pub(super) fn constant(&mut self, id: FunctionId, span: Span) -> Option<Term> {
        Some(match self.constants.get(&id)? {
            Constant::Literal(literal) => Term { span, ..literal.clone() },
            Constant::Computed => {
                let ty = self.program.function_type(id);
                let (result, ty) = (ty.result.clone(), Type::Function(ty.into()));
                let callee = Term::new(TermKind::Function(id), ty, span);
                Term::new(TermKind::Call(callee.into(), Vec::new()), result, span)
            }
            Constant::Begun => {
                let name = self.world.sources.slice(span);
                self.error(Code::CyclicConstant, span, format!("the value of `{name}` depends on itself"));
                Term::broken(span)
            }
            // The constant that is being lowered starts again once this one is known.
            Constant::Waiting => {
                self.awaited.get_or_insert(id);
                Term::broken(span)
            }
        })
    }
}

//! Function values: those that are written, and those that stand in for another function.

use super::scope::{Enclosing, Usage};
use super::{FunctionId, FunctionType, LocalId, Lowerer, Symbol, Term, TermKind, Type, Variable};
use crate::diagnostic::{Code, Span};
use crate::syntax::tree::{self, ValueTypeKind};

/// The holes of a function value are numbered down from here, clear of those of a call at the same place.
const RESULT_HOLE: u8 = u8::MAX;

/// A name that no program can write.
fn secret_name(text: impl std::fmt::Display, span: Span) -> tree::Name {
    tree::Name { text: format!("#{text}"), span }
}

fn mention(name: &tree::Name) -> tree::Term {
    let path = tree::Path { module: None, name: name.clone(), span: name.span };
    tree::Term { kind: tree::TermKind::Name(path), span: name.span }
}

/// `fun(x, y) { callee(x, y) }`, and with a `result`, `fun(x, y) { callee(x, y); result }`.
fn forwarder(callee: tree::Term, count: usize, result: Option<tree::TermKind>) -> tree::Function {
    let span = callee.span;
    let names: Vec<tree::Name> = (0..count).map(|position| secret_name(position, span)).collect();
    let call = tree::TermKind::Call { callee: callee.into(), arguments: names.iter().map(mention).collect() };
    let mut statements: Vec<_> = [call].into_iter().chain(result).map(|kind| tree::Term { kind, span }).collect();
    let value = statements.pop().map(Box::new);
    let annotation = tree::ValueType { kind: ValueTypeKind::Inferred, span };
    let parameter = |name| tree::Parameter { name: Some(name), annotation: annotation.clone() };
    let parameters = names.into_iter().map(parameter).collect();
    tree::Function {
        name: None,
        type_parameters: Vec::new(),
        signature: tree::Signature { parameters, result: None, effect: None, span },
        body: Some(tree::Block { statements, value, span }),
    }
}

impl Lowerer<'_> {
    pub(super) fn function_value(&mut self, tree: &tree::Function, hint: Option<&Type>, span: Span) -> Term {
        let enclosing = Enclosing::new(self.new_function(tree, span), self.scope.names.len());
        self.closure(enclosing, tree, hint, span)
    }

    /// A function value that the program has written as a block.
    pub(super) fn block_value(&mut self, tree: &tree::Function, ty: &Type, span: Span) -> Term {
        let enclosing = Enclosing::new(self.new_function(tree, span), self.scope.names.len());
        self.closure(Enclosing { is_block: true, ..enclosing }, tree, Some(ty), span)
    }

    fn closure(&mut self, enclosing: Enclosing, tree: &tree::Function, hint: Option<&Type>, span: Span) -> Term {
        let wanted = match hint.map(|hint| self.resolved(hint)) {
            Some(Type::Function(wanted)) => Some(wanted),
            _ => None,
        };
        let id = enclosing.function;
        self.scope.functions.push(enclosing);
        let given = self.given_parameters(&tree.signature, wanted.as_deref());
        let ty = self.in_block(span, |this| this.define_closure(id, tree, &given, wanted.as_deref()));
        let captures = self.scope.functions.pop().map(|it| it.captures).unwrap_or_default();
        self.program.functions[id.0 as usize].captures = captures;
        ty.map_or(Term::broken(span), |ty| Term::new(TermKind::Function(id), Type::Function(ty.into()), span))
    }

    /// The types of the parameters where none is written: those that are wanted, or else those that a call shows.
    fn given_parameters(&mut self, signature: &tree::Signature, wanted: Option<&FunctionType>) -> Vec<Type> {
        let mut given = Vec::new();
        for (position, parameter) in signature.parameters.iter().enumerate() {
            let span = parameter.name.as_ref().map_or(parameter.annotation.span, |name| name.span);
            let hole = Type::Hole(span, RESULT_HOLE - 1 - position.min(usize::from(RESULT_HOLE / 2)) as u8);
            let ty = wanted.and_then(|wanted| wanted.parameters.get(position)).unwrap_or(&hole);
            let ty = match self.resolved(ty) {
                open @ Type::Function(_) if signature.effect.is_some() => self.widened(&open),
                other => other,
            };
            // Once a call has filled the hole, the body is lowered again and this is taken back.
            if ty == hole && wanted.is_none() && parameter.annotation.kind == ValueTypeKind::Inferred {
                let message = format!("nothing shows what type `{}` has here", self.world.sources.slice(span));
                self.error(Code::WrongType, span, message).help =
                    Some("write the type, as in `fun(x: text) { … }`".into());
            }
            given.push(ty);
        }
        given
    }

    /// `None` if its signature has an error.
    fn define_closure(
        &mut self,
        id: FunctionId,
        tree: &tree::Function,
        given: &[Type],
        wanted: Option<&FunctionType>,
    ) -> Option<FunctionType> {
        let reported = self.diagnostics.len();
        let (parameters, mut ty) = self.signature_given(&tree.signature, false, given);
        let is_broken = self.has_error_since(reported);
        // While its result is being inferred, a call of itself gives whatever that turns out to be.
        let hole = Type::Hole(tree.signature.span, RESULT_HOLE);
        if tree.signature.result.is_none() && wanted.is_none_or(|wanted| wanted.result != Type::Unit) {
            ty.result = self.resolved(&hole);
        }
        let is_free = |name: &&tree::Name| parameters.iter().all(|it| self.program.local(*it).name != name.text);
        let name = tree.name.as_ref().filter(is_free);
        let itself = name.map(|name| self.bind(name, Type::Function(ty.clone().into()), Usage::default()));
        let known = Some(ty.result.clone()).filter(|result| *result != hole);
        let mut body = match &tree.body {
            Some(body) => self.function_body(body, known.as_ref()),
            None => Term::broken(tree.signature.span),
        };
        if known.is_none() {
            body = self.with_inferred_result(body, &tree.signature, itself);
            ty.result = body.ty.clone();
        }
        if tree.signature.result.is_none() {
            self.check_returnable(&ty.result, body.span);
        }
        let function = &mut self.program.functions[id.0 as usize];
        (function.parameters, function.itself, function.body) = (parameters, itself, body);
        (function.result, function.effect) = (ty.result.clone(), ty.effect.clone().filter(|_| !is_broken));
        (!is_broken).then_some(ty)
    }

    /// The body of a function with no `->`, with the type that callers get.
    fn with_inferred_result(&mut self, body: Term, signature: &tree::Signature, itself: Option<LocalId>) -> Term {
        if itself.is_some_and(|itself| self.usage(itself).is_used) {
            let found = if let Type::Hole(..) | Type::Never = body.ty { Type::Unit } else { self.widened(&body.ty) };
            self.holes.entry((signature.span, RESULT_HOLE)).or_insert(found);
        }
        if signature.effect.is_none() || matches!(body.ty, Type::Text(_)) {
            return body;
        }
        // Callers that see only a declared effect know the result by its type alone.
        let result = self.widened(&body.ty);
        self.coerced(body, &result)
    }

    /// A generic function as a value: one that calls it, and so gives types to its type parameters.
    pub(super) fn instantiated(&mut self, function: FunctionId, path: &tree::Path, hint: Option<&Type>) -> Term {
        let callee = tree::Term { kind: tree::TermKind::Name(path.clone()), span: path.span };
        let declared = self.program.function_type(function);
        // With no hint, a parameter whose type is not generic still has that type.
        let own = |(ty, index): (&Type, u8)| match ty.generics().is_empty() {
            true => ty.clone(),
            false => Type::Hole(path.span, RESULT_HOLE - 1 - index),
        };
        let parameters = declared.parameters.iter().zip(0..RESULT_HOLE / 2).map(own).collect();
        let fallback = Type::Function(FunctionType { parameters, result: Type::Never, effect: None }.into());
        let hint = hint.filter(|hint| matches!(self.resolved(hint), Type::Function(_))).unwrap_or(&fallback);
        let tree = forwarder(callee, declared.parameters.len(), None);
        self.unseen(|this| this.function_value(&tree, Some(hint), path.span))
    }

    /// A function that calls another, and then gives `()`. One of a type that says `unit` may give anything, which a
    /// generic function would not know to drop.
    pub(super) fn giving_unit(&mut self, function: Term, ty: &Type) -> Term {
        let (span, name) = (function.span, secret_name("callee", function.span));
        let count = if let Type::Function(ty) = ty { ty.parameters.len() } else { 0 };
        let tree = forwarder(mention(&name), count, Some(tree::TermKind::Unit));
        self.unseen(|this| {
            this.in_block(span, |this| {
                let local = this.bind(&name, function.ty.clone(), Usage::default());
                let binding = Term::unit(TermKind::Let(local, function.into()), span);
                Term::sequence(vec![binding], this.function_value(&tree, Some(ty), span), span)
            })
        })
    }

    /// Keeps the variables that `work` makes from editors.
    fn unseen(&mut self, work: impl FnOnce(&mut Self) -> Term) -> Term {
        let (first, mentioned) = (self.program.locals.len(), self.program.mentions.len());
        let term = work(self);
        for local in &mut self.program.locals[first..] {
            local.scope = Span::default();
        }
        let is_seen = |(_, symbol): &(Span, Symbol)| !matches!(symbol, Symbol::Variable(Variable::Local(_)));
        let mentions = self.program.mentions.split_off(mentioned);
        self.program.mentions.extend(mentions.into_iter().filter(is_seen));
        term
    }
}

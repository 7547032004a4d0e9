//! Values, variables and control flow.

use super::paths::Found;
use super::{Lowerer, Primitive, Symbol, Term, TermKind, Type};
use crate::alphabet::ValueSet;
use crate::diagnostic::Span;
use crate::syntax::tree;
use crate::vpe::deeper;

/// What a branch of an `if` asks.
enum Condition {
    Truth(Term),
    Found(Box<Found>),
}

impl Term {
    pub(super) fn new(kind: TermKind, ty: Type, span: Span) -> Term {
        Term { kind, ty, span }
    }

    /// Only for what has an error that is reported.
    pub(super) fn broken(span: Span) -> Term {
        Term::new(TermKind::Broken, Type::Never, span)
    }

    /// For where the types show that no run comes.
    pub(super) fn unreachable(span: Span) -> Term {
        let message = Term::text("this cannot be reached", span);
        Term::new(TermKind::Primitive(Primitive::Abort, vec![message]), Type::Never, span)
    }

    /// A place whose type had an error gives no value.
    pub(super) fn unless_faulty(self) -> Term {
        if self.ty == Type::Error { Term::broken(self.span) } else { self }
    }

    /// `before`, and then `last`, whose value it gives.
    pub(super) fn sequence(mut before: Vec<Term>, last: Term, span: Span) -> Term {
        if before.is_empty() && !matches!(last.kind, TermKind::Let(..)) {
            return last;
        }
        let ty = last.ty.clone();
        before.push(last);
        Term::new(TermKind::Sequence(before), ty, span)
    }

    pub(super) fn truth(truth: bool, span: Span) -> Term {
        Term::new(TermKind::Bool(truth), Type::Bool, span)
    }

    pub(super) fn int(number: i64, span: Span) -> Term {
        Term::new(TermKind::Int(number), Type::Int, span)
    }

    pub(super) fn unit(kind: TermKind, span: Span) -> Term {
        Term::new(kind, Type::Unit, span)
    }

    pub(super) fn text(text: &str, span: Span) -> Term {
        Term::new(TermKind::Text(text.into()), Type::Text(ValueSet::literal(text)), span)
    }
}

impl Lowerer<'_> {
    /// A term, which conforms to the expected type if there is one.
    pub(super) fn term(&mut self, tree: &tree::Term, expected: Option<&Type>) -> Term {
        deeper(|| match &tree.kind {
            tree::TermKind::Group(inner) => self.term(inner, expected),
            tree::TermKind::Block(block) => self.block(block, expected),
            tree::TermKind::If { branches, otherwise } => {
                self.conditional(branches, otherwise.as_ref(), expected, tree.span)
            }
            tree::TermKind::Match { subject, arms } => self.match_term(subject, arms, expected, tree.span),
            _ => {
                let term = self.hinted(tree, expected);
                if let Some(expected) = expected { self.coerced(term, expected) } else { term }
            }
        })
    }

    /// A term whose own type is kept. The hint only says what an empty list or map is to hold.
    pub(super) fn hinted(&mut self, tree: &tree::Term, hint: Option<&Type>) -> Term {
        use tree::TermKind as Tree;
        let span = tree.span;
        match &tree.kind {
            Tree::Error => Term::broken(span),
            Tree::Unit => Term::unit(TermKind::Unit, span),
            Tree::Bool(truth) => Term::truth(*truth, span),
            Tree::Int(number) => Term::int(*number, span),
            Tree::Float(number) => Term::new(TermKind::Float(*number), Type::Float, span),
            Tree::Text(text) => Term::text(text, span),
            Tree::List(items) => self.list(items, hint, span),
            Tree::Tuple(items) => self.tuple(items, hint, span),
            Tree::Name(path) => self.name(path, hint).unless_faulty(),
            Tree::Pattern(pattern) => self
                .pattern(pattern)
                .map_or(Term::broken(span), |it| Term::new(TermKind::Pattern(it), Type::Pattern, span)),
            Tree::Group(inner) => deeper(|| self.hinted(inner, hint)),
            Tree::Block(_) | Tree::If { .. } | Tree::Match { .. } => self.term(tree, None),
            Tree::Let { .. } => Term::unit(TermKind::Sequence(self.statement(tree)), span),
            Tree::Update { name, operation } => self.update(name, operation, span),
            Tree::Assign { name, value } => self.assignment(name, value, span),
            Tree::Function(function) => self.function_value(function, hint, span),
            Tree::Call { callee, arguments } => self.call(callee, arguments, hint, span).unless_faulty(),
            Tree::Not(operand) => self.not(operand, span),
            Tree::Negate(operand) => self.negation(operand, span),
            Tree::Binary { first, rest } => self.operations(first, rest),
            Tree::While { condition, body } => self.while_loop(condition, body, hint, span),
            Tree::For { binder, list, body } => self.for_term(binder, list, body, span),
            Tree::Return(value) => self.return_term(value.as_deref(), span),
            Tree::Break | Tree::Continue => self.loop_jump(tree),
            Tree::Val(_) | Tree::Select { .. } | Tree::Fallback { .. } | Tree::Found { .. } => self.path_term(tree),
            _ => self.stream_term(tree, hint).unwrap_or(Term::broken(span)),
        }
    }

    fn statement(&mut self, tree: &tree::Term) -> Vec<Term> {
        match &tree.kind {
            tree::TermKind::Let { mutable, binder, annotation, value } => {
                let bindings = self.bindings(*mutable, binder, annotation.as_deref(), value);
                bindings.into_iter().map(|binding| Term { span: tree.span, ..binding }).collect()
            }
            _ => vec![self.term(tree, Some(&Type::Unit))],
        }
    }

    pub(super) fn block(&mut self, tree: &tree::Block, expected: Option<&Type>) -> Term {
        self.in_block(tree.span, |this| {
            let mut terms: Vec<Term> = tree.statements.iter().flat_map(|statement| this.statement(statement)).collect();
            let unit = Term::unit(TermKind::Unit, tree.span);
            let last = match (&tree.value, expected) {
                (Some(value), _) => this.term(value, expected),
                (None, None | Some(Type::Unit)) => terms.pop().unwrap_or(unit),
                (None, Some(_)) if this.scope.is_broken => Term::broken(tree.span),
                (None, Some(_)) if terms.iter().any(|term| term.ty == Type::Never) => Term::unreachable(tree.span),
                (None, Some(expected)) => this.coerced(unit, expected),
            };
            Term::sequence(terms, last, tree.span)
        })
    }

    /// The type of a choice. Where the alternatives have nothing in common, none of their values is used.
    pub(super) fn choice_type<'t>(
        &mut self,
        alternatives: impl Iterator<Item = &'t Term>,
        expected: Option<&Type>,
    ) -> Type {
        let mut types = alternatives.map(|term| &term.ty);
        let joined = types.try_fold(Type::Never, |all, ty| self.joined(&all, ty));
        match (joined, expected) {
            (Some(Type::Never), _) => Type::Never,
            (_, Some(expected)) => self.resolved(expected),
            (joined, None) => joined.unwrap_or(Type::Unit),
        }
    }

    fn conditional(
        &mut self,
        branches: &[(tree::Term, tree::Block)],
        otherwise: Option<&tree::Block>,
        expected: Option<&Type>,
        span: Span,
    ) -> Term {
        let inner = if otherwise.is_some() { expected } else { Some(&Type::Unit) };
        let mut branches: Vec<_> = branches.iter().map(|(test, body)| self.branch(test, body, inner)).collect();
        let mut last = otherwise.map_or(Term::unit(TermKind::Unit, span), |block| self.block(block, expected));
        self.align_numbers(branches.iter_mut().map(|branch| &mut branch.1).chain([&mut last]));
        let ty = self.choice_type(branches.iter().map(|branch| &branch.1).chain([&last]), inner);
        let nest = |rest: Term, (test, body): (Condition, Term)| match test {
            Condition::Truth(test) => Term::new(TermKind::If(test.into(), body.into(), rest.into()), ty.clone(), span),
            Condition::Found(found) => self.if_found(*found, body, rest, &ty),
        };
        let term = branches.into_iter().rev().fold(last, nest);
        match expected {
            Some(expected) if otherwise.is_none() => self.coerced(term, expected),
            _ => term,
        }
    }

    fn branch(&mut self, test: &tree::Term, body: &tree::Block, expected: Option<&Type>) -> (Condition, Term) {
        if let tree::TermKind::Found { name, value } = &test.kind {
            let (found, body) = self.found(name, value, body, expected);
            return (Condition::Found(found.into()), body);
        }
        (Condition::Truth(self.term(test, Some(&Type::Bool))), self.block(body, expected))
    }

    fn list(&mut self, items: &[tree::Term], hint: Option<&Type>, span: Span) -> Term {
        let (item, items) = match hint.map(|hint| self.resolved(hint)) {
            Some(Type::List(item)) => (Type::clone(&item), items.iter().map(|it| self.term(it, Some(&item))).collect()),
            _ => {
                let mut items: Vec<Term> = items.iter().map(|item| self.term(item, None)).collect();
                self.align_numbers(&mut items);
                let joined = items.iter().try_fold(Type::Never, |all, item| self.joined(&all, &item.ty));
                let item = match joined {
                    Some(Type::Never) => self.resolved(&Type::Hole(span, 0)),
                    joined => self.widened(joined.as_ref().unwrap_or(&items[0].ty)),
                };
                self.check_storable(&item, span);
                (item.clone(), items.into_iter().map(|term| self.coerced(term, &item)).collect())
            }
        };
        Term::new(TermKind::List(items), Type::List(item.into()), span)
    }

    pub(super) fn name(&mut self, path: &tree::Path, hint: Option<&Type>) -> Term {
        if hint == Some(&Type::Pattern) && self.find_local(&path.name.text).is_none() {
            let pattern = self.pattern(&tree::Type { kind: tree::TypeKind::Name(path.clone()), span: path.span });
            return pattern
                .map_or(Term::broken(path.span), |it| Term::new(TermKind::Pattern(it), Type::Pattern, path.span));
        }
        match self.symbol(path) {
            Some(Symbol::Variable(variable)) => self.variable(variable, path.span),
            Some(Symbol::Function(function)) if let Some(value) = self.constant(function, path.span) => value,
            Some(Symbol::Function(function)) if self.functions[function.0 as usize].is_generic => {
                self.instantiated(function, path, hint)
            }
            Some(Symbol::Function(function)) if !self.functions[function.0 as usize].is_broken => {
                self.want(function);
                Term::new(
                    TermKind::Function(function),
                    Type::Function(self.program.function_type(function).into()),
                    path.span,
                )
            }
            _ => Term::broken(path.span),
        }
    }
}

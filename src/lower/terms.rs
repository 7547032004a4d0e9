//! Values, variables and control flow.

use super::scope::{Enclosing, Usage};
use super::{Lowerer, Symbol, Term, TermKind, Type, Variable};
use crate::alphabet::ValueSet;
use crate::diagnostic::Span;
use crate::syntax::tree;
use crate::vpe::deeper;

impl Term {
    pub(super) fn new(kind: TermKind, ty: Type, span: Span) -> Term {
        Term { kind, ty, span }
    }

    pub(super) fn broken(span: Span) -> Term {
        Term::new(TermKind::Broken, Type::Never, span)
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
            tree::TermKind::Match { subject, arms } => match subject.as_name() {
                Some(stream) => self.arms(stream, arms, expected, tree.span),
                None => self.unsupported(tree.span),
            },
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
            Tree::Bool(truth) => Term::new(TermKind::Bool(*truth), Type::Bool, span),
            Tree::Int(number) => Term::new(TermKind::Int(*number), Type::Int, span),
            Tree::Float(number) => Term::new(TermKind::Float(*number), Type::Float, span),
            Tree::Text(text) => Term::text(text, span),
            Tree::List(items) => self.list(items, hint, span),
            Tree::Name(path) => self.name(path, hint),
            Tree::Pattern(pattern) => self
                .pattern(pattern)
                .map_or(Term::broken(span), |it| Term::new(TermKind::Pattern(it), Type::Pattern, span)),
            Tree::Group(inner) => deeper(|| self.hinted(inner, hint)),
            Tree::Block(_) | Tree::If { .. } | Tree::Match { .. } => self.term(tree, None),
            Tree::Let { mutable, binder: tree::Binder::Name(name), annotation, value } => {
                self.binding(*mutable, name, annotation.as_deref(), value, span)
            }
            Tree::Assign { name, value } => self.assignment(name, value, span),
            Tree::Function(function) => self.function_value(function, hint, span),
            Tree::Call { callee, arguments } => self.call(callee, arguments, hint, span),
            Tree::Not(operand) => self.not(operand, span),
            Tree::Negate(operand) => self.negation(operand, span),
            Tree::Binary { first, rest } => self.operations(first, rest),
            Tree::While { condition, body } => {
                let (condition, body) = (self.term(condition, Some(&Type::Bool)), self.block(body, Some(&Type::Unit)));
                Term::unit(TermKind::While(condition.into(), body.into()), span)
            }
            Tree::For { binder: tree::Binder::Name(name), list, body } => self.for_each(name, list, body, span),
            Tree::Let { .. } | Tree::For { .. } | Tree::Tuple(_) | Tree::Update { .. } => self.unsupported(span),
            Tree::Return(_) | Tree::Break | Tree::Continue => self.unsupported(span),
            Tree::Val(_) | Tree::Select { .. } | Tree::Fallback { .. } | Tree::Found { .. } => self.path_term(tree),
            _ => self.stream_term(tree, hint).unwrap_or(Term::broken(span)),
        }
    }

    pub(super) fn unsupported(&mut self, span: Span) -> Term {
        self.error("syntax-error", span, "this form is not supported");
        Term::broken(span)
    }

    pub(super) fn block(&mut self, tree: &tree::Block, expected: Option<&Type>) -> Term {
        self.in_block(tree.span, |this| {
            let mut terms: Vec<Term> =
                tree.statements.iter().map(|statement| this.term(statement, Some(&Type::Unit))).collect();
            let stops = terms.iter().any(|term| term.ty == Type::Never) || this.scope.is_broken;
            match (&tree.value, expected) {
                (Some(value), _) => terms.push(this.term(value, expected)),
                (None, None | Some(Type::Unit)) if !terms.is_empty() => {}
                (None, Some(expected)) if !stops => {
                    terms.push(this.coerced(Term::unit(TermKind::Unit, tree.span), expected))
                }
                (None, Some(Type::Unit) | None) => terms.push(Term::unit(TermKind::Unit, tree.span)),
                (None, Some(_)) => terms.push(Term::broken(tree.span)),
            }
            let ty = terms.last().map_or(Type::Unit, |last| last.ty.clone());
            match &terms[..] {
                [only] if !matches!(only.kind, TermKind::Let(..)) => terms.swap_remove(0),
                _ => Term::new(TermKind::Sequence(terms), ty, tree.span),
            }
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
        let branches: Vec<_> =
            branches.iter().map(|(test, body)| (self.term(test, Some(&Type::Bool)), self.block(body, inner))).collect();
        let last = otherwise.map_or(Term::unit(TermKind::Unit, span), |block| self.block(block, expected));
        let ty = self.choice_type(branches.iter().map(|branch| &branch.1).chain([&last]), inner);
        let nest = |rest: Term, (test, body): (Term, Term)| {
            Term::new(TermKind::If(test.into(), body.into(), rest.into()), ty.clone(), span)
        };
        let term = branches.into_iter().rev().fold(last, nest);
        match expected {
            Some(expected) if otherwise.is_none() => self.coerced(term, expected),
            _ => term,
        }
    }

    fn list(&mut self, items: &[tree::Term], hint: Option<&Type>, span: Span) -> Term {
        let (item, items) = match hint.map(|hint| self.resolved(hint)) {
            Some(Type::List(item)) => (Type::clone(&item), items.iter().map(|it| self.term(it, Some(&item))).collect()),
            _ => {
                let items: Vec<Term> = items.iter().map(|item| self.term(item, None)).collect();
                let joined = items.iter().try_fold(Type::Never, |all, item| self.joined(&all, &item.ty));
                let item = match joined {
                    _ if items.is_empty() => self.resolved(&Type::Hole(span, 0)),
                    joined => self.widened(joined.as_ref().unwrap_or(&items[0].ty)),
                };
                self.check_storable(&item, span);
                (item.clone(), items.into_iter().map(|term| self.coerced(term, &item)).collect())
            }
        };
        Term::new(TermKind::List(items), Type::List(item.into()), span)
    }

    fn name(&mut self, path: &tree::Path, hint: Option<&Type>) -> Term {
        if hint == Some(&Type::Pattern) && self.find_local(&path.name.text).is_none() {
            let pattern = self.pattern(&tree::Type { kind: tree::TypeKind::Name(path.clone()), span: path.span });
            return pattern
                .map_or(Term::broken(path.span), |it| Term::new(TermKind::Pattern(it), Type::Pattern, path.span));
        }
        match self.symbol(path) {
            Some(Symbol::Variable(variable)) => {
                Term::new(TermKind::Variable(variable), self.resolved(&self.program.variable_type(variable)), path.span)
            }
            Some(Symbol::Function(function)) if self.functions[function.0 as usize].is_generic => {
                self.error("wrong-type", path.span, "a function with type parameters can only be called").help =
                    Some("wrap the call in a function value".into());
                Term::broken(path.span)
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

    fn binding(
        &mut self,
        is_mutable: bool,
        name: &tree::Name,
        annotation: Option<&tree::ValueType>,
        value: &tree::Term,
        span: Span,
    ) -> Term {
        let declared = annotation.map(|annotation| self.value_type(annotation, false));
        let mut value = self.term(value, declared.as_ref());
        let usage =
            Usage { is_mutable, is_annotated: is_mutable || declared.is_some(), is_watched: true, ..Usage::default() };
        let ty = match declared {
            Some(declared) => declared,
            None if is_mutable => {
                let widened = self.widened(&value.ty);
                value = self.coerced(value, &widened);
                widened
            }
            None => value.ty.clone(),
        };
        if is_mutable && matches!(ty, Type::Input | Type::Output | Type::Pattern) {
            self.check_storable(&ty, name.span);
        }
        Term::unit(TermKind::Let(self.bind(name, ty, usage), value.into()), span)
    }

    fn assignment(&mut self, name: &tree::Name, value: &tree::Term, span: Span) -> Term {
        let Some(local) =
            self.find_local(&name.text).filter(|local| self.scope.usage.get(local).is_some_and(|it| it.is_mutable))
        else {
            if self.symbol(&tree::Path { module: None, name: name.clone(), span: name.span }).is_some() {
                self.error("not-assignable", name.span, format!("`{}` cannot be assigned to", name.text)).help =
                    Some("only a variable declared with `var` can".into());
            }
            return Term::broken(span);
        };
        self.program.mentions.push((name.span, Symbol::Variable(Variable::Local(local))));
        self.capture(local);
        self.usage(local).is_assigned = true;
        let ty = self.program.local(local).ty.clone();
        Term::unit(TermKind::Assign(local, self.term(value, Some(&ty)).into()), span)
    }

    fn for_each(&mut self, name: &tree::Name, list: &tree::Term, body: &tree::Block, span: Span) -> Term {
        let mut list = self.term(list, None);
        let item = match self.resolved(&list.ty) {
            Type::List(item) => Type::clone(&item),
            Type::Never | Type::Hole(..) => Type::Never,
            other => {
                self.error("wrong-type", list.span, format!("expected a list, found `{}`", self.spell(&other))).help =
                    matches!(other, Type::Map(..)).then(|| "go over `keys(…)` or `values(…)`".into());
                list = Term::broken(list.span);
                Type::Never
            }
        };
        self.in_block(body.span, |this| {
            let local = this.bind(name, item, Usage { is_annotated: true, is_watched: true, ..Usage::default() });
            Term::unit(TermKind::For(local, list.into(), this.block(body, Some(&Type::Unit)).into()), span)
        })
    }

    fn function_value(&mut self, tree: &tree::Function, hint: Option<&Type>, span: Span) -> Term {
        let id = self.new_function(tree, span);
        self.scope.functions.push(Enclosing { function: id, first: self.scope.names.len(), captures: Vec::new() });
        let reported = self.diagnostics.len();
        let (ty, is_broken) = self.in_block(span, |this| {
            let (parameters, mut ty) = this.signature(&tree.signature, false);
            let is_broken = this.diagnostics.len() > reported;
            let wanted = match hint.map(|hint| this.resolved(hint)) {
                Some(Type::Function(hint)) if hint.result == Type::Unit => Some(Type::Unit),
                _ => None,
            };
            let result = tree.signature.result.as_ref().map(|_| ty.result.clone()).or(wanted);
            // While its result is being inferred, a call of itself gives whatever that turns out to be.
            let hole = Type::Hole(tree.signature.span, 0);
            ty.result = result.clone().unwrap_or_else(|| this.resolved(&hole));
            let name =
                tree.name.as_ref().filter(|name| parameters.iter().all(|it| this.program.local(*it).name != name.text));
            let itself = name.map(|name| this.bind(name, Type::Function(ty.clone().into()), Usage::default()));
            let known = Some(ty.result.clone()).filter(|result| *result != hole);
            let body = tree.body.as_ref().map_or(Term::broken(span), |body| this.block(body, known.as_ref()));
            if known.is_none() {
                if itself.is_some_and(|itself| this.usage(itself).is_used) {
                    let found =
                        if let Type::Hole(..) | Type::Never = body.ty { Type::Unit } else { this.widened(&body.ty) };
                    this.holes.entry((tree.signature.span, 0)).or_insert(found);
                } else if matches!(body.ty, Type::Input | Type::Output | Type::Pattern) {
                    this.check_storable(&body.ty, body.span);
                }
                // Callers that see only a declared effect know the result by its type alone.
                ty.result = if ty.effect.is_some() && !matches!(body.ty, Type::Text(_)) {
                    this.widened(&body.ty)
                } else {
                    body.ty.clone()
                };
            }
            let function = &mut this.program.functions[id.0 as usize];
            (function.parameters, function.itself, function.body) = (parameters, itself, body);
            (function.result, function.effect) = (ty.result.clone(), ty.effect.clone().filter(|_| !is_broken));
            (ty, is_broken)
        });
        self.program.functions[id.0 as usize].captures =
            self.scope.functions.pop().map(|it| it.captures).unwrap_or_default();
        if is_broken { Term::broken(span) } else { Term::new(TermKind::Function(id), Type::Function(ty.into()), span) }
    }
}

//! `let`, `var`, assignments and `for`, and the tuples that they take apart.

use super::scope::Usage;
use super::{LocalId, Lowerer, Primitive, Symbol, Term, TermKind, Type, Variable};
use crate::diagnostic::{Code, Span};
use crate::syntax::tree::{self, Binder};

impl Lowerer<'_> {
    /// The items are known by their types alone, as those of a list are.
    pub(super) fn tuple(&mut self, trees: &[tree::Term], hint: Option<&Type>, span: Span) -> Term {
        let (items, types): (Vec<Term>, Vec<Type>) = match hint.map(|hint| self.resolved(hint)) {
            Some(Type::Tuple(types)) if types.len() == trees.len() => {
                trees.iter().zip(types.iter()).map(|(tree, ty)| (self.term(tree, Some(ty)), ty.clone())).unzip()
            }
            _ => trees.iter().map(|tree| self.tuple_item(tree)).unzip(),
        };
        Term::new(TermKind::Primitive(Primitive::Tuple, items), Type::Tuple(types.into()), span)
    }

    fn tuple_item(&mut self, tree: &tree::Term) -> (Term, Type) {
        let item = self.term(tree, None);
        let item = if item.is_path() { self.as_text(item) } else { item };
        let ty = self.stored(&item.ty);
        self.check_storable(&ty, item.span);
        (self.coerced(item, &ty), ty)
    }

    /// The `Let`s of a `let` or `var`, which belong in the enclosing sequence.
    pub(super) fn bindings(
        &mut self,
        is_mutable: bool,
        binder: &Binder,
        annotation: Option<&tree::ValueType>,
        value: &tree::Term,
    ) -> Vec<Term> {
        let reported = self.diagnostics.len();
        let declared = annotation.map(|annotation| self.value_type(annotation, false));
        let value = self.term(value, declared.as_ref());
        let is_annotated = is_mutable || declared.is_some();
        let usage = Usage { is_mutable, is_annotated, is_watched: true, ..Usage::default() };
        let is_faulty = value.ty == Type::Never && self.has_error_since(reported);
        let ty = declared.or(is_faulty.then_some(Type::Error));
        let mut terms = Vec::new();
        self.bind_all(binder, value, ty, usage, &mut terms);
        terms
    }

    fn bind_all(&mut self, binder: &Binder, value: Term, declared: Option<Type>, usage: Usage, terms: &mut Vec<Term>) {
        let span = binder.span().to(value.span);
        match binder {
            Binder::Name(name) => {
                let (value, ty) = match declared {
                    Some(declared) => (value, declared),
                    None if usage.is_mutable => self.variable_value(value, name.span),
                    None => {
                        let ty = value.ty.clone();
                        (value, ty)
                    }
                };
                if usage.is_mutable {
                    self.check_returnable(&ty, name.span);
                }
                terms.push(Term::unit(TermKind::Let(self.bind(name, ty, usage), value.into()), span));
            }
            Binder::Tuple(binders, place) => {
                let whole = self.temporary(declared.clone().unwrap_or(value.ty.clone()), *place);
                terms.push(Term::unit(TermKind::Let(whole, value.into()), span));
                self.take_apart(whole, binders, declared.is_some(), usage, terms);
            }
        }
    }

    /// The first value of a `var` with no type, and the type that it then has.
    fn variable_value(&mut self, value: Term, span: Span) -> (Term, Type) {
        let ty = if value.ty == Type::Never { self.resolved(&Type::Hole(span, 0)) } else { self.widened(&value.ty) };
        (self.coerced(value, &ty), ty)
    }

    fn take_apart(&mut self, whole: LocalId, binders: &[Binder], is_typed: bool, usage: Usage, terms: &mut Vec<Term>) {
        let span = self.program.local(whole).span;
        let tuple = self.variable(Variable::Local(whole), span);
        let types = match &tuple.ty {
            Type::Tuple(types) if types.len() == binders.len() => types.to_vec(),
            Type::Never if matches!(tuple.kind, TermKind::Broken) => vec![Type::Error; binders.len()],
            Type::Never | Type::Hole(..) => vec![Type::Never; binders.len()],
            other => {
                let message = format!("expected a tuple of {}, found `{}`", binders.len(), self.spell(other));
                self.error(Code::WrongType, span, message);
                vec![Type::Error; binders.len()]
            }
        };
        for ((binder, ty), position) in binders.iter().zip(types).zip(0..) {
            let declared = (is_typed || ty == Type::Error).then(|| ty.clone());
            let item =
                Term::new(TermKind::Primitive(Primitive::Item(position), vec![tuple.clone()]), ty, binder.span());
            self.bind_all(binder, item.unless_faulty(), declared, usage, terms);
        }
    }

    /// `name = value`, where `value` is lowered knowing the variable's type.
    fn assigned(&mut self, name: &tree::Name, span: Span, value: impl FnOnce(&mut Self, &Type) -> Term) -> Term {
        let is_mutable = |local: &LocalId| self.scope.usage.get(local).is_some_and(|it| it.is_mutable);
        let Some(local) = self.find_local(&name.text).filter(is_mutable) else {
            if self.symbol(&tree::Path { module: None, name: name.clone(), span: name.span }).is_some() {
                self.error(Code::NotAssignable, name.span, format!("`{}` cannot be assigned to", name.text)).help =
                    Some("only a variable declared with `var` can".into());
            }
            return Term::broken(span);
        };
        self.program.mentions.push((name.span, Symbol::Variable(Variable::Local(local))));
        self.capture(local);
        self.usage(local).is_assigned = true;
        let ty = self.program.local(local).ty.clone();
        Term::unit(TermKind::Assign(local, value(self, &ty).into()), span)
    }

    pub(super) fn assignment(&mut self, name: &tree::Name, value: &tree::Term, span: Span) -> Term {
        self.assigned(name, span, |this, ty| this.term(value, Some(ty)))
    }

    /// `name += operand`, and its like.
    pub(super) fn update(&mut self, name: &tree::Name, operation: &tree::Operation, span: Span) -> Term {
        self.assigned(name, span, |this, ty| {
            let path = tree::Path { module: None, name: name.clone(), span: name.span };
            let mentioned = this.program.mentions.len();
            let old = this.name(&path, None);
            this.program.mentions.truncate(mentioned);
            let operand = this.hinted(&operation.operand, None);
            let new = this.operation(operation.operator, old, operand, span);
            this.coerced(new, ty)
        })
    }

    /// `for binder in list { body }`, given the list.
    pub(super) fn for_each(&mut self, binder: &Binder, mut list: Term, body: &tree::Block, span: Span) -> Term {
        let item = match self.resolved(&list.ty) {
            Type::List(item) => Type::clone(&item),
            Type::Never if matches!(list.kind, TermKind::Broken) => Type::Error,
            Type::Never | Type::Hole(..) => Type::Never,
            other => {
                self.error(Code::WrongType, list.span, format!("expected a list, found `{}`", self.spell(&other)))
                    .help =
                    matches!(other, Type::Map(..)).then(|| "go over `keys(…)`, `values(…)` or `entries(…)`".into());
                list = Term::broken(list.span);
                Type::Error
            }
        };
        self.in_block(body.span, |this| {
            let (usage, mut items) = (Usage { is_annotated: true, is_watched: true, ..Usage::default() }, Vec::new());
            let local = match binder {
                Binder::Name(name) => this.bind(name, item, usage),
                Binder::Tuple(binders, place) => {
                    let whole = this.temporary(item, *place);
                    this.take_apart(whole, binders, true, usage, &mut items);
                    whole
                }
            };
            this.loop_around(body, |round| {
                let round = Term::sequence(items, round, body.span);
                Term::unit(TermKind::For(local, list.into(), round.into()), span)
            })
        })
    }
}

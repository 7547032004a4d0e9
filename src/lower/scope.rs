//! The variables in scope inside a function, and what each function value captures.

use super::{FunctionId, Local, LocalId, Lowerer, Origin, Symbol, Term, TermKind, Type, Variable};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::syntax::tree;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Default)]
pub(super) struct Usage {
    pub is_mutable: bool,
    /// Its type is written, so it holds nothing narrower as far as lowering knows.
    pub is_annotated: bool,
    /// It is reported if it is never used.
    pub is_watched: bool,
    pub is_used: bool,
    pub is_assigned: bool,
    pub is_captured: bool,
    /// It has been compared, which may narrow it.
    pub is_compared: bool,
}

/// A function that is being lowered.
pub(super) struct Enclosing {
    pub function: FunctionId,
    /// Its own variables are those from this position in `names`.
    pub first: usize,
    pub captures: Vec<LocalId>,
    /// It is written as a block, so no `return` can mean it.
    pub is_block: bool,
}

impl Enclosing {
    pub fn new(function: FunctionId, first: usize) -> Self {
        Enclosing { function, first, captures: Vec::new(), is_block: false }
    }
}

#[derive(Default)]
pub(super) struct Scope {
    pub names: Vec<LocalId>,
    pub functions: Vec<Enclosing>,
    pub generics: Vec<String>,
    pub targets: super::jumps::Targets,
    pub usage: FxHashMap<LocalId, Usage>,
    /// The innermost block.
    pub block: Span,
    /// The item has a syntax error, so parts of it may be missing.
    pub is_broken: bool,
}

impl Lowerer<'_> {
    pub(super) fn new_local(&mut self, name: &tree::Name, ty: Type) -> LocalId {
        let scope = Span { start: name.span.end, end: self.scope.block.end.max(name.span.end), ..name.span };
        self.program.locals.push(Local { name: name.text.clone(), span: name.span, ty, scope, shared: false });
        let local = LocalId(self.program.locals.len() as u32 - 1);
        self.program.mentions.push((name.span, Symbol::Variable(Variable::Local(local))));
        local
    }

    pub(super) fn bind(&mut self, name: &tree::Name, ty: Type, usage: Usage) -> LocalId {
        let local = self.new_local(name, ty);
        self.scope.names.push(local);
        self.scope.usage.insert(local, usage);
        local
    }

    /// A variable that has no name, and that no function value can capture.
    pub(super) fn temporary(&mut self, ty: Type, span: Span) -> LocalId {
        self.program.locals.push(Local { name: String::new(), span, ty, scope: Span::default(), shared: false });
        LocalId(self.program.locals.len() as u32 - 1)
    }

    /// Has `setup` put a value in a temporary, and gives the term that reads it.
    pub(super) fn held(&mut self, value: Term, setup: &mut Vec<Term>) -> Term {
        let (local, span) = (self.temporary(value.ty.clone(), value.span), value.span);
        setup.push(Term::unit(TermKind::Let(local, value.into()), span));
        self.variable(Variable::Local(local), span)
    }

    /// The value of a variable.
    pub(super) fn variable(&self, variable: Variable, span: Span) -> Term {
        match self.resolved(&self.program.variable_type(variable)) {
            Type::Error => Term::broken(span),
            // It may have been given a value of any type.
            Type::Unit => Term::unit(TermKind::Unit, span),
            // It cannot have been given a value.
            ty @ (Type::Never | Type::Hole(..)) => Term { ty, ..Term::unreachable(span) },
            ty => Term::new(TermKind::Variable(variable), ty, span),
        }
    }

    /// Runs `work` in a block, whose variables are forgotten afterwards.
    pub(super) fn in_block<T>(&mut self, block: Span, work: impl FnOnce(&mut Self) -> T) -> T {
        let (outer, count) = (std::mem::replace(&mut self.scope.block, block), self.scope.names.len());
        let result = work(self);
        for local in self.scope.names.split_off(count) {
            self.retire(local);
        }
        self.scope.block = outer;
        result
    }

    fn retire(&mut self, id: LocalId) {
        let (usage, local) = (*self.usage(id), &mut self.program.locals[id.0 as usize]);
        local.shared = usage.is_assigned && usage.is_captured;
        let (name, span, ty, is_shared) = (local.name.clone(), local.span, local.ty.clone(), local.shared);
        if is_shared {
            self.check_storable(&ty, span);
        }
        let is_own = self.modules[self.module].origin == Origin::Root && !self.scope.is_broken;
        if usage.is_watched && !usage.is_used && is_own && !name.starts_with('_') {
            let warning = Diagnostic::warning(Code::UnusedName, span, format!("`{name}` is never used"));
            self.diagnostics.push(warning.with_help(format!("remove it, or call it `_{name}`")));
        }
    }

    pub(super) fn usage(&mut self, local: LocalId) -> &mut Usage {
        self.scope.usage.entry(local).or_default()
    }

    pub(super) fn find_local(&self, name: &str) -> Option<LocalId> {
        self.scope.names.iter().rev().copied().find(|local| self.program.local(*local).name == name)
    }

    pub(super) fn local_names(&self) -> impl Iterator<Item = &str> {
        self.scope.names.iter().map(|local| self.program.local(*local).name.as_str())
    }

    pub(super) fn use_variable(&mut self, variable: Variable, span: Span) {
        self.program.mentions.push((span, Symbol::Variable(variable)));
        if let Variable::Local(local) = variable {
            self.usage(local).is_used = true;
            self.capture(local);
        }
    }

    /// Has each function value between a variable and here capture it.
    pub(super) fn capture(&mut self, local: LocalId) {
        let Some(position) = self.scope.names.iter().rposition(|other| *other == local) else { return };
        for function in self.scope.functions.iter_mut().filter(|function| function.first > position) {
            self.scope.usage.entry(local).or_default().is_captured = true;
            if !function.captures.contains(&local) {
                function.captures.push(local);
            }
        }
    }

    /// What a name stands for as a value; `None` if that has been reported.
    pub(super) fn symbol(&mut self, path: &tree::Path) -> Option<Symbol> {
        let symbol = match self.find_local(&path.name.text).filter(|_| path.module.is_none()) {
            Some(local) => Some(Symbol::Variable(Variable::Local(local))),
            None => self.find_value(path).ok()?,
        };
        match symbol {
            Some(Symbol::Variable(variable)) => self.use_variable(variable, path.name.span),
            Some(symbol) => self.program.mentions.push((path.name.span, symbol)),
            None => self.unknown(path, false),
        }
        symbol
    }

    /// The stream that a name stands for, which must have the type `wanted`.
    pub(super) fn stream(&mut self, name: &tree::Name, wanted: Type) -> Option<Variable> {
        let found = match self.symbol(&tree::Path { module: None, name: name.clone(), span: name.span })? {
            Symbol::Variable(variable) => match self.program.variable_type(variable) {
                ty if ty == wanted => return Some(variable),
                Type::Error => return None,
                ty => format!("`{}`", self.spell(&ty)),
            },
            Symbol::Function(function) if self.program.function(function).is_constant => "a constant".into(),
            _ => "a function".into(),
        };
        let message = format!("`{}` must be an `{}` here, but is {found}", name.text, self.spell(&wanted));
        self.error(Code::WrongType, name.span, message);
        None
    }
}

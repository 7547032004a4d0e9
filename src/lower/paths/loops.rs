//! `for` over a path.

use super::{NODES, Selected, Start};
use crate::diagnostic::Span;
use crate::lower::scope::Usage;
use crate::lower::{LocalId, Lowerer, NodePart, PathTerm, Query, Term, TermKind, Type, Variable};
use crate::syntax::tree::{self, Binder};

impl Lowerer<'_> {
    /// Any `for`: over a path from an input, over a path from a value, or over a list.
    pub(in crate::lower) fn for_term(
        &mut self,
        binder: &Binder,
        over: &tree::Term,
        body: &tree::Block,
        span: Span,
    ) -> Term {
        let items = match (&over.kind, binder) {
            (tree::TermKind::Select { from, route }, Binder::Name(name)) => match self.start(from) {
                Start::Input(input) if !route.steps.is_empty() => {
                    return self.over_input(name, input, route, body, span);
                }
                start => self.select(start, route, over.span).unwrap_or(Term::broken(over.span)),
            },
            _ => self.term(over, None),
        };
        let Binder::Name(name) = binder else { return self.for_each(binder, items, body, span) };
        match self.selected(items) {
            Ok(Selected { nodes, attribute }) => self.with_node(name, attribute, body.span, |this, local, setup| {
                this.loop_around(body, |round| {
                    let body = Term::sequence(setup, round, body.span);
                    Term::path(PathTerm::For { local, nodes, body }, Type::Unit, span)
                })
            }),
            Err(list) => self.for_each(binder, list, body, span),
        }
    }

    fn over_input(
        &mut self,
        name: &tree::Name,
        input: Variable,
        route: &tree::Route,
        body: &tree::Block,
        span: Span,
    ) -> Term {
        let route = self.route(route, None);
        let attribute = route.as_ref().and_then(|route| route.attribute).map(|(name, _)| NodePart::Attribute(name));
        self.with_node(name, attribute, body.span, |this, local, setup| {
            this.input_loop_around(body, |round| {
                let body = Term::sequence(setup, round, body.span);
                route.map_or(Term::broken(span), |route| {
                    Term::path(PathTerm::Each { input, route, local, body }, Type::Unit, span)
                })
            })
        })
    }

    /// Gives `make` a variable for one node, and the terms after which `name` is that node, or else a part of it.
    fn with_node(
        &mut self,
        name: &tree::Name,
        part: Option<NodePart>,
        block: Span,
        make: impl FnOnce(&mut Self, LocalId, Vec<Term>) -> Term,
    ) -> Term {
        self.in_block(block, |this| {
            let usage = Usage { is_watched: true, ..Usage::default() };
            let Some(part) = part else {
                let node = this.bind(name, NODES, usage);
                return make(this, node, Vec::new());
            };
            let node = this.temporary(NODES, name.span);
            let text = this.variable(Variable::Local(node), name.span).query(Query::Only(part), name.span);
            let binding = Term::unit(TermKind::Let(this.bind(name, Type::text(), usage), text.into()), name.span);
            make(this, node, vec![binding])
        })
    }
}

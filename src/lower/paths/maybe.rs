//! What may give nothing, and the forms that say what happens then: `??`, `if let` and `f?:`.

use super::{NODES, Selected};
use crate::alphabet::{Pattern, ValueSet};
use crate::diagnostic::{Code, Span};
use crate::lower::scope::Usage;
use crate::lower::{LocalId, Lowerer, NodePart, PathTerm, PatternTerm, Query, Read, Term, TermKind, Type, Variable};
use crate::syntax::tree::{self, TermKind as Tree};
use crate::vpe::deeper;

/// A term that gives one value or none.
pub(in crate::lower) enum Maybe {
    /// The one node, or a part of it.
    Node {
        nodes: Term,
        part: Option<NodePart>,
    },
    /// After `setup`, there is a value if `test` holds.
    Guarded {
        setup: Vec<Term>,
        test: Term,
        value: Term,
    },
    /// The first if it gives a value, and otherwise the second.
    Either(Box<Maybe>, Box<Maybe>),
    Certain(Term),
}

/// A branch of an `if let`, without its body.
pub(in crate::lower) struct Found {
    maybe: Maybe,
    local: LocalId,
}

impl Maybe {
    /// With a node's text in place of the node.
    pub(super) fn texts(self, lowerer: &Lowerer) -> Maybe {
        match self {
            Maybe::Node { nodes, part: None } => Maybe::Node { nodes, part: Some(NodePart::Text) },
            Maybe::Certain(term) => Maybe::Certain(lowerer.as_text(term)),
            other => other,
        }
    }
}

impl Lowerer<'_> {
    pub(in crate::lower) fn maybe(&mut self, tree: &tree::Term) -> Maybe {
        let term = match &tree.kind {
            Tree::Group(inner) => return deeper(|| self.maybe(inner)),
            Tree::Fallback { value, default } => {
                let [first, second] = [value, default].map(|it| deeper(|| self.maybe(it)).texts(self));
                return Maybe::Either(self.uncertain(first).into(), second.into());
            }
            _ => self.hinted(tree, None),
        };
        self.maybe_of(term)
    }

    pub(in crate::lower) fn maybe_of(&mut self, term: Term) -> Maybe {
        let term = match self.maybe_converted(term) {
            Ok(conversion) => return conversion,
            Err(other) => other,
        };
        if let TermKind::Read(input, Read::Attribute(name, None)) = term.kind {
            let present = PatternTerm::Fixed(Pattern::attribute(name, ValueSet::all()));
            let test = Term::new(TermKind::Read(input, Read::Test(present)), Type::Bool, term.span);
            return Maybe::Guarded { setup: Vec::new(), test, value: term };
        }
        match self.selected(term) {
            Ok(Selected { nodes, attribute }) => Maybe::Node { nodes, part: attribute },
            Err(term) => Maybe::Certain(term),
        }
    }

    /// Reports what always gives a value.
    fn uncertain(&mut self, maybe: Maybe) -> Maybe {
        match maybe {
            Maybe::Certain(term) if term.ty != Type::Never => {
                let message = "this always gives a value, so there is nothing to fall back from";
                self.error(Code::WrongType, term.span, message).help = Some(
                    "only a path, an attribute or a conversion can give nothing; use it here, not a copy of its text"
                        .into(),
                );
                Maybe::Certain(Term::broken(term.span))
            }
            other => other,
        }
    }

    /// The type of its value.
    pub(super) fn maybe_type(&mut self, maybe: &Maybe) -> Type {
        match maybe {
            Maybe::Node { part: None, .. } => NODES,
            Maybe::Node { .. } => Type::text(),
            Maybe::Guarded { value, .. } | Maybe::Certain(value) => self.resolved(&value.ty),
            Maybe::Either(first, second) => {
                let (first, second) = (self.maybe_type(first), deeper(|| self.maybe_type(second)));
                self.joined(&first, &second).unwrap_or(first)
            }
        }
    }

    /// Runs `then` with the value in `local`, or else `otherwise`.
    pub(super) fn choose(&mut self, maybe: Maybe, local: LocalId, then: Term, otherwise: Term, ty: &Type) -> Term {
        let given = |this: &mut Self, value: Term, then: Term| {
            let (span, wanted) = (value.span, this.program.local(local).ty.clone());
            let value = if let Type::Text(_) = wanted { this.shown(value) } else { value };
            let binding = Term::unit(TermKind::Let(local, this.admitted(value, &wanted).into()), span);
            Term::sequence(vec![binding], then, span)
        };
        match maybe {
            Maybe::Node { nodes, part: None } => {
                let span = nodes.span;
                Term::path(PathTerm::IfFound { local, nodes, then, otherwise }, ty.clone(), span)
            }
            Maybe::Node { nodes, part: Some(part) } => {
                let (span, node) = (nodes.span, self.temporary(NODES, nodes.span));
                let text = self.variable(Variable::Local(node), span).query(Query::Only(part), span);
                let then = given(self, text, then);
                Term::path(PathTerm::IfFound { local: node, nodes, then, otherwise }, ty.clone(), span)
            }
            Maybe::Guarded { setup, test, value } => {
                let (span, then) = (value.span, given(self, value, then));
                let choice = Term::new(TermKind::If(test.into(), then.into(), otherwise.into()), ty.clone(), span);
                Term::sequence(setup, choice, span)
            }
            Maybe::Either(first, second) => {
                let rest = deeper(|| self.choose(*second, local, then.clone(), otherwise, ty));
                self.choose(*first, local, then, rest, ty)
            }
            Maybe::Certain(value) => given(self, value, then),
        }
    }

    /// `value ?? default`
    pub(super) fn fallback(&mut self, value: &tree::Term, default: &tree::Term, span: Span) -> Term {
        let maybe = self.maybe(value).texts(self);
        let maybe = self.uncertain(maybe);
        let default = match self.maybe_type(&maybe) {
            Type::Text(_) => self.attribute_value(default),
            Type::Never => self.term(default, None),
            other => self.term(default, Some(&other)),
        };
        Term { span, ..self.or_else(maybe, default) }
    }

    /// Its value, or else `default`, which is of the same type.
    pub(in crate::lower) fn or_else(&mut self, maybe: Maybe, default: Term) -> Term {
        let maybe = maybe.texts(self);
        let ty = match self.maybe_type(&maybe) {
            Type::Text(_) => Type::text(),
            other => other,
        };
        match maybe {
            Maybe::Guarded {
                value: Term { kind: TermKind::Read(input, Read::Attribute(name, None)), span, .. },
                ..
            } => Term::new(TermKind::Read(input, Read::Attribute(name, Some(default.into()))), ty, span),
            Maybe::Certain(value) => value,
            maybe => {
                let local = self.temporary(ty.clone(), default.span);
                let value = self.variable(Variable::Local(local), default.span);
                self.choose(maybe, local, value, default, &ty)
            }
        }
    }

    /// `if let name = value { body }`
    pub(in crate::lower) fn found(
        &mut self,
        name: &tree::Name,
        value: &tree::Term,
        body: &tree::Block,
        expected: Option<&Type>,
    ) -> (Found, Term) {
        let maybe = self.maybe(value);
        let maybe = self.uncertain(maybe);
        let ty = match &maybe {
            Maybe::Certain(Term { kind: TermKind::Broken, .. }) => Type::Error,
            _ => self.maybe_type(&maybe),
        };
        self.in_block(body.span, |this| {
            let local = this.bind(name, ty, Usage { is_watched: true, ..Usage::default() });
            (Found { maybe, local }, this.block(body, expected))
        })
    }

    pub(in crate::lower) fn if_found(&mut self, found: Found, then: Term, otherwise: Term, ty: &Type) -> Term {
        self.choose(found.maybe, found.local, then, otherwise, ty)
    }
}

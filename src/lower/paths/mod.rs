//! Paths, and the ways in which one stands for a text or a list.
//!
//! A path gives `nodes`. One that ends in an attribute gives that attribute's text, and is taken apart again where a
//! list, a count or "perhaps none" is wanted of it.

pub(super) mod core;
mod edits;
mod loops;
mod maybe;
mod rows;
mod tags;

pub(super) use maybe::{Found, Maybe};

use super::{Axis, Lowerer, NodePart, PathTerm, PatternTerm, Query, Read, Route, Step, Term, TermKind, Type, Variable};
use crate::alphabet::{Kind, Pattern};
use crate::diagnostic::{Code, Span};
use crate::syntax::tree::{self, TermKind as Tree};

const NODES: Type = Type::Nodes(None);

impl Term {
    fn path(path: PathTerm, ty: Type, span: Span) -> Term {
        Term::new(TermKind::Path(path.into()), ty, span)
    }

    fn query(self, query: Query, span: Span) -> Term {
        let ty = match query {
            Query::Select(_) | Query::First | Query::Last => NODES,
            Query::Count => Type::Int,
            Query::Only(_) => Type::text(),
            Query::All(_) => Type::List(Type::text().into()),
        };
        Term::path(PathTerm::Query { nodes: self, query }, ty, span)
    }

    /// The nodes that stand for this text, if some do.
    pub(super) fn without_text(self) -> Term {
        match self.kind {
            TermKind::Path(path) => match *path {
                PathTerm::Query { nodes, query: Query::Only(NodePart::Text) } => nodes,
                other => Term::path(other, self.ty, self.span),
            },
            _ => self,
        }
    }

    /// Whether it is written as a path to elements.
    pub(super) fn is_path(&self) -> bool {
        matches!(&self.kind, TermKind::Path(path) if matches!(**path, PathTerm::Query { .. })) && self.ty == NODES
    }
}

/// What a path selects: some elements, or an attribute of each.
pub(super) struct Selected {
    nodes: Term,
    attribute: Option<NodePart>,
}

impl Selected {
    fn part(&self) -> NodePart {
        self.attribute.unwrap_or(NodePart::Text)
    }
}

/// A path as it is written, with what it starts from.
enum Start {
    Input(Variable),
    Value(Term),
}

impl Lowerer<'_> {
    pub(super) fn path_term(&mut self, tree: &tree::Term) -> Term {
        let span = tree.span;
        let term = match &tree.kind {
            Tree::Val(operand) => Some(self.val(operand, span)),
            Tree::Select { from, route } => {
                let start = self.start(from);
                self.select(start, route, span)
            }
            Tree::Fallback { value, default } => Some(self.fallback(value, default, span)),
            Tree::Write { stream, written } => self.row(stream, written, span),
            Tree::Copy { .. } | Tree::CopyWith { .. } => self.edit(tree),
            Tree::Checked { stream, body } => {
                let (output, body) = (self.stream(stream, Type::Output), self.action(body.clone(), span));
                let body = Term::unit(TermKind::Call(body.into(), Vec::new()), span);
                output.map(|output| Term::path(PathTerm::Checked { output, body }, Type::Unit, span))
            }
            _ => None,
        };
        term.unwrap_or(Term::broken(span))
    }

    fn start(&mut self, tree: &tree::Term) -> Start {
        match self.hinted(tree, None) {
            Term { kind: TermKind::Variable(variable), ty: Type::Input, .. } => Start::Input(variable),
            value => Start::Value(value),
        }
    }

    fn val(&mut self, operand: &tree::Term, span: Span) -> Term {
        match self.start(operand) {
            Start::Input(input) => Term::new(TermKind::Read(input, Read::Value), Type::string(), span),
            // In a sequence, an attribute's text is no longer taken for a path.
            Start::Value(value) => {
                let text = self.admitted(value, &Type::text());
                let ty = text.ty.clone();
                Term::new(TermKind::Sequence(vec![text]), ty, span)
            }
        }
    }

    /// `None` if it has an error, which has been reported.
    fn select(&mut self, start: Start, tree: &tree::Route, span: Span) -> Option<Term> {
        let from = match (start, &tree.attribute) {
            (Start::Input(input), Some(attribute)) if tree.steps.is_empty() => {
                return Some(match self.xml_name(attribute, false) {
                    Some(name) => {
                        Term::new(TermKind::Read(input, Read::Attribute(name.name(), None)), Type::text(), span)
                    }
                    None => Term::new(TermKind::Read(input, Read::Unfinished), Type::Never, span),
                });
            }
            (Start::Input(input), _) => {
                let name = self.program.declaration(input).0;
                let help =
                    format!("go over it with `for x in …`, or start from one node, as in `let r = take({name})`");
                self.error(Code::WrongType, span, "a path from an input can only be looped over").help = Some(help);
                return None;
            }
            (Start::Value(from), _) => from,
        };
        match self.resolved(&from.ty) {
            Type::Nodes(_) => {}
            Type::Never | Type::Hole(..) => return Some(from),
            other => {
                let message = format!("a path starts from `nodes` or an input, not from `{}`", self.spell(&other));
                self.error(Code::WrongType, from.span, message);
                return None;
            }
        }
        let own = Step { axis: Axis::Child, pattern: Pattern::of_kind(Kind::Start), is_implied: true, span: from.span };
        let route = self.route(tree, Some(own))?;
        let attribute = route.attribute;
        let selected = from.query(Query::Select(route), span);
        Some(match attribute {
            Some((name, _)) => selected.query(Query::Only(NodePart::Attribute(name)), span),
            None => selected,
        })
    }

    /// `first` comes before the steps that are written.
    fn route(&mut self, tree: &tree::Route, first: Option<Step>) -> Option<Route> {
        let written: Vec<Option<Step>> = tree.steps.iter().map(|step| self.step(step)).collect();
        let attribute = tree.attribute.as_ref().map(|name| Some((self.xml_name(name, false)?.name(), name.span)));
        let steps: Vec<Step> = first.map(Some).into_iter().chain(written).collect::<Option<_>>()?;
        if steps.len() > Route::LONGEST {
            let message = format!("a path may have at most {} steps", Route::LONGEST - 1);
            self.error(Code::WrongType, tree.span, message).help = Some("give its first part a name with `let`".into());
            return None;
        }
        Some(Route { steps, attribute: attribute.map_or(Some(None), |it| it.map(Some))? })
    }

    fn step(&mut self, tree: &tree::Step) -> Option<Step> {
        let PatternTerm::Fixed(pattern) = self.pattern(&tree.test)? else {
            self.error(Code::NotAPattern, tree.test.span, "a step cannot use a `pattern` parameter");
            return None;
        };
        let pattern = pattern.intersection(&Pattern::of_kind(Kind::Start));
        Some(Step { axis: tree.axis, pattern, is_implied: false, span: tree.span })
    }

    /// The nodes of a path, or else the term.
    fn selected(&self, term: Term) -> Result<Selected, Term> {
        match term.kind {
            _ if matches!(self.resolved(&term.ty), Type::Nodes(_)) => Ok(Selected { nodes: term, attribute: None }),
            TermKind::Path(path) => match *path {
                PathTerm::Query { nodes, query: Query::Only(part @ NodePart::Attribute(_)) } => {
                    Ok(Selected { nodes, attribute: Some(part) })
                }
                other => Err(Term::path(other, term.ty, term.span)),
            },
            _ => Err(term),
        }
    }

    /// Nodes as the text of the one that there must be; anything else as it is.
    pub(super) fn as_text(&self, term: Term) -> Term {
        let span = term.span;
        if let Type::Nodes(_) = self.resolved(&term.ty) { term.query(Query::Only(NodePart::Text), span) } else { term }
    }

    /// A path as the list of its texts; anything else as it is.
    pub(super) fn as_texts(&self, term: Term) -> Term {
        let span = term.span;
        match self.selected(term) {
            Ok(selected) => {
                let part = selected.part();
                selected.nodes.query(Query::All(part), span)
            }
            Err(term) => term,
        }
    }

    /// A path as the text or the list that is expected of it.
    pub(super) fn path_as(&self, term: Term, expected: &Type) -> Term {
        match self.resolved(expected) {
            Type::Text(_) => self.as_text(term),
            Type::List(_) => self.as_texts(term),
            _ => term,
        }
    }

    /// `take(s)`, `first(P)`, `last(P)`, `len(P)` and `name(P)`. Gives the argument back if it is not for one of these.
    pub(super) fn path_function(&mut self, name: &str, argument: Term, span: Span) -> Result<Term, Term> {
        if let (TermKind::Variable(input), Type::Input) = (&argument.kind, &argument.ty) {
            return match name {
                "take" => Ok(Term::path(PathTerm::Take(*input), NODES, span)),
                "name" => Ok(Term::new(TermKind::Read(*input, Read::TagName), Type::string(), span)),
                _ => Err(argument),
            };
        }
        let query = match name {
            "first" => Query::First,
            "last" => Query::Last,
            "len" => Query::Count,
            "name" if matches!(self.resolved(&argument.ty), Type::Nodes(_)) => Query::Only(NodePart::Name),
            _ => return Err(argument),
        };
        let Selected { nodes, attribute } = self.selected(argument)?;
        let attribute = attribute.filter(|_| !matches!(query, Query::Count));
        Ok(attribute.into_iter().fold(nodes.query(query, span), |node, part| node.query(Query::Only(part), span)))
    }
}

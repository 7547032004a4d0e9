//! Paths, rows and edits.

pub(super) mod core;

use super::{Lowerer, Read, Term, TermKind, Type};
use crate::syntax::tree::{self, TermKind as Tree};

impl Lowerer<'_> {
    pub(super) fn path_term(&mut self, tree: &tree::Term) -> Term {
        let (operand, default) = match &tree.kind {
            Tree::Fallback { value, default } => (&**value, Some(default)),
            _ => (tree, None),
        };
        let (stream, read, ty) = match &operand.kind {
            Tree::Val(stream) if default.is_none() => (stream, Read::Value, Type::string()),
            Tree::Select { from, route } if route.steps.is_empty() => {
                let default = default.map(|default| self.attribute_value(default).into());
                match route.attribute.as_ref().and_then(|name| self.xml_name(name, false)) {
                    Some(name) => (from, Read::Attribute(name.name(), default), Type::text()),
                    None => (from, Read::Unfinished, Type::Never),
                }
            }
            _ => return self.unsupported(tree.span),
        };
        let Some(stream) = stream.as_name() else { return self.unsupported(tree.span) };
        let stream = self.stream(stream, Type::Input);
        stream.map_or(Term::broken(tree.span), |stream| Term::new(TermKind::Read(stream, read), ty, tree.span))
    }
}

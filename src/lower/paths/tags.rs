//! `attributes(x)` and `namespace_uri(x)`, of an input's current start tag or of one node.

use crate::alphabet::QName;
use crate::diagnostic::{Code, Span};
use crate::lower::{
    AttributeEdit, Lowerer, NodePart, PathTerm, Primitive, Query, TagName, Term, TermKind, Type, Variable, Write,
};
use crate::syntax::tree;

impl Lowerer<'_> {
    pub(in crate::lower) fn tag_function(
        &mut self,
        primitive: Primitive,
        argument: &tree::Term,
        result: Type,
        span: Span,
    ) -> Term {
        let (argument, mut setup) = (self.hinted(argument, None), Vec::new());
        let node = match (&argument.kind, self.resolved(&argument.ty)) {
            (_, Type::Never | Type::Hole(..)) => return argument,
            (&TermKind::Variable(input), Type::Input) if primitive == Primitive::Namespace => {
                return Term::path(PathTerm::Namespace(input), result, span);
            }
            (&TermKind::Variable(input), Type::Input) => self.with_attributes_of(input, span),
            (_, Type::Nodes(_)) => {
                let nodes = self.held(argument, &mut setup);
                // Asking for its name has the checker prove that there is just one.
                setup.push(nodes.clone().query(Query::Only(NodePart::Name), span));
                nodes
            }
            (_, other) => {
                self.error(
                    Code::WrongType,
                    argument.span,
                    format!("expected an input or a path, found `{}`", self.spell(&other)),
                );
                return Term::broken(span);
            }
        };
        Term::sequence(setup, Term::new(TermKind::Primitive(primitive, vec![node]), result, span), span)
    }

    /// `capture u { u!tag(..input)[] }`
    fn with_attributes_of(&mut self, input: Variable, span: Span) -> Term {
        let (output, body) = (self.temporary(Type::Output, span), Term::unit(TermKind::Unit, span).into());
        let (name, edits) = (TagName::Fixed(QName::new("", "", "tag")), vec![AttributeEdit::Spread(input, span)]);
        let write = Term::unit(TermKind::Write(Variable::Local(output), Write::Element { name, edits, body }), span);
        Term::new(TermKind::Capture(output, write.into()), Type::Nodes(None), span)
    }
}

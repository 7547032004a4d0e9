//! Rows: each field is an element that holds a text.

use super::{Maybe, NODES};
use crate::alphabet::QName;
use crate::diagnostic::{Code, Span};
use crate::lower::{Lowerer, PathTerm, Query, TagName, Term, TermKind, Type, Variable, Write};
use crate::syntax::tree::{self, Field, FieldCount, FieldValue, Fields, Written};
use crate::vpe::deeper;

/// Where a field goes, and its name there.
struct Cell {
    output: Variable,
    name: QName,
    span: Span,
}

impl Cell {
    fn around(&self, body: Term) -> Term {
        let element = Write::Element { name: TagName::Fixed(self.name.clone()), edits: Vec::new(), body: body.into() };
        Term::unit(TermKind::Write(self.output, element), self.span)
    }
}

impl Lowerer<'_> {
    /// `None` if it has an error, which has been reported.
    pub(super) fn row(&mut self, stream: &tree::Name, tree: &Written, span: Span) -> Option<Term> {
        let Written::Row { name, attributes, fields } = tree else { return None };
        let output = self.stream(stream, Type::Output)?;
        let Some(name) = name else { return Some(self.fields(output, fields)) };
        let (name, edits, body) = (self.xml_name(name, true), self.edits(attributes), self.fields(output, fields));
        let element = Write::Element { name: TagName::Fixed(name?), edits: edits?, body: body.into() };
        Some(Term::unit(TermKind::Write(output, element), span))
    }

    fn fields(&mut self, output: Variable, tree: &Fields) -> Term {
        let field = |field: &Field| deeper(|| self.field(output, field)).unwrap_or(Term::broken(field.span));
        Term::sequence(tree.fields.iter().map(field).collect(), Term::unit(TermKind::Unit, tree.span), tree.span)
    }

    fn field(&mut self, output: Variable, field: &Field) -> Option<Term> {
        let cell = Cell { output, name: self.xml_name(&field.name, true)?, span: field.span };
        Some(match (&field.value, field.count) {
            (FieldValue::Fields(fields), FieldCount::One) => cell.around(self.fields(output, fields)),
            (FieldValue::Fields(_), _) => {
                self.error(Code::WrongType, field.span, "a field that holds fields is written once").help =
                    Some("write the element with `t!name{ … }`, in an `if let` or a `for`".into());
                return None;
            }
            (FieldValue::Term(value), FieldCount::One) => {
                let value = self.term(value, None);
                self.program.fields.insert(value.span, field.name.span);
                self.filled(&cell, value)
            }
            (FieldValue::Term(value), FieldCount::Optional) => {
                self.program.fields.insert(value.span, field.name.span);
                let maybe = self.maybe(value).texts(self);
                self.optional_field(&cell, maybe)
            }
            (FieldValue::Term(items), FieldCount::Many) => {
                let items = self.term(items, None);
                self.repeated_field(&cell, items)?
            }
        })
    }

    fn filled(&mut self, cell: &Cell, value: Term) -> Term {
        let text = self.shown(value);
        let text = self.admitted(text, &Type::text());
        cell.around(Term::unit(TermKind::Write(cell.output, Write::Value(text.into())), cell.span))
    }

    fn optional_field(&mut self, cell: &Cell, maybe: Maybe) -> Term {
        let ty = self.maybe_type(&maybe);
        let local = self.temporary(ty, cell.span);
        let value = self.variable(Variable::Local(local), cell.span);
        let written = self.filled(cell, value);
        self.choose(maybe, local, written, Term::unit(TermKind::Unit, cell.span), &Type::Unit)
    }

    fn repeated_field(&mut self, cell: &Cell, items: Term) -> Option<Term> {
        let list = match self.selected(items) {
            Ok(selected) => {
                let local = self.temporary(NODES, cell.span);
                let node = self.variable(Variable::Local(local), cell.span);
                let body = self.filled(cell, node.query(Query::Only(selected.part()), cell.span));
                return Some(Term::path(PathTerm::For { local, nodes: selected.nodes, body }, Type::Unit, cell.span));
            }
            Err(list) => list,
        };
        let item = match self.resolved(&list.ty) {
            Type::List(item) => Type::clone(&item),
            Type::Never | Type::Hole(..) => return Some(list),
            other => {
                let message = format!("a field with `*` takes a path or a list, not `{}`", self.spell(&other));
                self.error(Code::WrongType, list.span, message);
                return None;
            }
        };
        let local = self.temporary(item, cell.span);
        let value = self.variable(Variable::Local(local), list.span);
        let body = self.filled(cell, value);
        Some(Term::unit(TermKind::For(local, list.into(), body.into()), cell.span))
    }
}

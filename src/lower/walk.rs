//! The terms inside a term.

use super::{AttributeEdit, Read, TagName, Term, TermKind, Write};

fn in_edits(edits: &[AttributeEdit]) -> impl Iterator<Item = &Term> {
    let parts = edits.iter().filter_map(|edit| match edit {
        AttributeEdit::Set { condition, value, .. } => Some(condition.iter().chain([value])),
        AttributeEdit::Spread(..) | AttributeEdit::Remove(_) => None,
    });
    parts.flatten()
}

impl Term {
    /// The terms that it is made of, in the order in which they stand. The body of a function is not among them.
    pub fn parts(&self) -> Vec<&Term> {
        match &self.kind {
            TermKind::Broken
            | TermKind::Unit
            | TermKind::Bool(_)
            | TermKind::Int(_)
            | TermKind::Float(_)
            | TermKind::Text(_)
            | TermKind::Pattern(_)
            | TermKind::Variable(_)
            | TermKind::Function(_)
            | TermKind::Copy { .. } => Vec::new(),
            TermKind::List(terms) | TermKind::Sequence(terms) | TermKind::Primitive(_, terms) => terms.iter().collect(),
            TermKind::Conform(inner)
            | TermKind::Labelled(_, inner)
            | TermKind::Leave(_, inner)
            | TermKind::Let(_, inner)
            | TermKind::Assign(_, inner)
            | TermKind::Capture(_, inner) => vec![inner],
            TermKind::If(condition, then, otherwise) => vec![condition, then, otherwise],
            TermKind::While(head, body) | TermKind::For(_, head, body) => vec![head, body],
            TermKind::WriteFile { name, body, .. } => vec![name, body],
            TermKind::ReadFrom { nodes, body, .. } => vec![nodes, body],
            TermKind::Call(callee, arguments) => [&**callee].into_iter().chain(arguments).collect(),
            TermKind::CopyElement { edits, body, .. } => in_edits(edits).chain([&**body]).collect(),
            TermKind::Path(path) => path.parts(),
            TermKind::Read(_, read) => read.parts(),
            TermKind::Write(_, write) => write.parts(),
        }
    }
}

impl Read {
    fn parts(&self) -> Vec<&Term> {
        match self {
            Read::Match(arms) => arms.iter().map(|arm| &arm.body).collect(),
            Read::Attribute(_, default) => default.as_deref().into_iter().collect(),
            Read::Element { body, .. } => vec![body],
            Read::Test(_)
            | Read::Value
            | Read::TagName
            | Read::Token(_)
            | Read::String(_)
            | Read::Text
            | Read::Skip
            | Read::Close
            | Read::Fail
            | Read::Unfinished => Vec::new(),
        }
    }
}

impl Write {
    fn parts(&self) -> Vec<&Term> {
        match self {
            Write::Value(value) => vec![value],
            Write::Start(_, edits) => in_edits(edits).collect(),
            Write::End(_) | Write::Symbol(_) => Vec::new(),
            Write::Element { name, edits, body } => {
                let computed = if let TagName::Computed(_, name) = name { Some(&**name) } else { None };
                computed.into_iter().chain(in_edits(edits)).chain([&**body]).collect()
            }
        }
    }
}

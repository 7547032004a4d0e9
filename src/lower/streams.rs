//! Reads and writes.

use super::scope::Usage;
use super::{Arm, AttributeEdit, Lowerer, PatternTerm, Read, TagName, Term, TermKind, Type, Write};
use crate::alphabet::{Kind, Namespace, Pattern};
use crate::diagnostic::{Code, Span};
use crate::syntax::tree::{self, AttributeEditKind, TermKind as Tree, TypeKind, Written};

impl Lowerer<'_> {
    /// `None` if it has an error, which has been reported.
    pub(super) fn stream_term(&mut self, tree: &tree::Term, hint: Option<&Type>) -> Option<Term> {
        // A body's value is the term's, and any will do for `unit`.
        let inner = hint.filter(|hint| **hint == Type::Unit);
        let (kind, ty) = match &tree.kind {
            Tree::Write { written, .. } if matches!(**written, Written::Row { .. }) => {
                return Some(self.path_term(tree));
            }
            Tree::Write { stream, written } => {
                let (stream, write) = (self.stream(stream, Type::Output), self.write(written, inner)?);
                let ty = if let Write::Element { body, .. } = &write { body.ty.clone() } else { Type::Unit };
                (TermKind::Write(stream?, write), ty)
            }
            Tree::WriteTo { stream, file, body } => (self.write_file(stream, file, body), Type::Unit),
            Tree::Copy { destination: Some(_), .. } | Tree::CopyWith { .. } | Tree::Checked { .. } => {
                return Some(self.path_term(tree));
            }
            Tree::Copy { from, to, attributes, body, .. } => {
                let (from, to, edits) =
                    (self.stream(from, Type::Input), self.stream(to, Type::Output), self.edits(attributes));
                match body.as_ref().map(|body| self.block(body, inner)) {
                    None => (TermKind::Copy { from: from?, to: to? }, Type::Unit),
                    Some(body) => {
                        let ty = body.ty.clone();
                        (TermKind::CopyElement { from: from?, to: to?, edits: edits?, body: body.into() }, ty)
                    }
                }
            }
            Tree::Capture { stream, body } => self.in_block(body.span, |this| {
                let stream = this.bind(stream, Type::Output, Usage::default());
                (TermKind::Capture(stream, this.block(body, Some(&Type::Unit)).into()), Type::Nodes(None))
            }),
            Tree::ReadFrom { stream, nodes, body } => {
                let nodes = self.term(nodes, Some(&Type::Nodes(None)));
                self.in_block(body.span, |this| {
                    let (stream, body) = (this.bind(stream, Type::Input, Usage::default()), this.block(body, inner));
                    if matches!(body.ty, Type::Input | Type::Output) {
                        this.check_returnable(&body.ty, body.span);
                    }
                    let ty = body.ty.clone();
                    (TermKind::ReadFrom { stream, nodes: nodes.into(), body: body.into() }, ty)
                })
            }
            _ => {
                let (stream, read, ty) = self.read(&tree.kind, inner)?;
                (TermKind::Read(self.stream(stream, Type::Input)?, read), ty)
            }
        };
        Some(Term::new(kind, ty, tree.span))
    }

    fn read<'t>(&mut self, tree: &'t Tree, inner: Option<&Type>) -> Option<(&'t tree::Name, Read, Type)> {
        Some(match tree {
            Tree::Test { stream, pattern } => match self.pattern(pattern) {
                Some(pattern) => (stream, Read::Test(pattern), Type::Bool),
                None => (stream, Read::Unfinished, Type::Never),
            },
            Tree::Read { stream, pattern } => match &pattern.kind {
                TypeKind::Name(path) if path.module.is_none() && path.name.text == "text" => {
                    (stream, Read::Text, Type::text())
                }
                _ => match self.pattern(pattern) {
                    Some(PatternTerm::Fixed(texts))
                        if !texts.is_empty() && texts.is_subset(&Pattern::of_kind(Kind::Text)) =>
                    {
                        (stream, Read::String(texts.clone()), Type::Text(texts.texts.clone()))
                    }
                    Some(pattern) => (stream, Read::Token(pattern), Type::Unit),
                    None => (stream, Read::Unfinished, Type::Never),
                },
            },
            Tree::ReadElement { stream, start, body } => {
                let (open, body) = (self.pattern(start), self.block(body, inner));
                let starts = Pattern::of_kind(Kind::Start);
                let open = match open? {
                    PatternTerm::Fixed(open) => PatternTerm::Fixed(open.intersection(&starts)),
                    open => PatternTerm::And(open.into(), PatternTerm::Fixed(starts).into()),
                };
                let ty = body.ty.clone();
                (
                    stream,
                    Read::Element { open, body: body.into(), close: PatternTerm::Fixed(self.implied_end(start)) },
                    ty,
                )
            }
            Tree::Skip(stream) => (stream, Read::Skip, Type::Unit),
            Tree::Close(stream) => (stream, Read::Close, Type::Unit),
            Tree::Fail(stream) => (stream, Read::Fail, Type::Never),
            _ => return None,
        })
    }

    pub(super) fn arms(
        &mut self,
        stream: &tree::Name,
        trees: &[tree::Arm],
        expected: Option<&Type>,
        span: Span,
    ) -> Term {
        let stream = self.stream(stream, Type::Input);
        let arm = |tree: &tree::Arm| {
            let (pattern, span) = match &tree.pattern {
                tree::ArmPattern::Otherwise => {
                    (Some(PatternTerm::Fixed(Pattern::any())), Span { end: tree.span.start + 1, ..tree.span })
                }
                tree::ArmPattern::Set(pattern) => (self.pattern(pattern), pattern.span),
                tree::ArmPattern::Literals(literals) => {
                    self.error(Code::WrongType, literals[0].span, "an input is matched against patterns of tokens");
                    (None, tree.span)
                }
            };
            let body = self.term(&tree.body, expected);
            Some(Arm { pattern: pattern?, span, body })
        };
        let arms: Vec<Option<Arm>> = trees.iter().map(arm).collect();
        let Some((stream, mut arms)) = stream.zip(arms.into_iter().collect::<Option<Vec<Arm>>>()) else {
            return Term::broken(span);
        };
        self.align_numbers(arms.iter_mut().map(|arm| &mut arm.body));
        let ty = self.choice_type(arms.iter().map(|arm| &arm.body), expected);
        Term::new(TermKind::Read(stream, Read::Match(arms)), ty, span)
    }

    fn write(&mut self, tree: &Written, inner: Option<&Type>) -> Option<Write> {
        Some(match tree {
            Written::Value(value) => {
                let value = self.term(value, None);
                let value = self.shown(value);
                if !matches!(self.resolved(&value.ty), Type::Text(_) | Type::Nodes(_) | Type::Never | Type::Hole(..)) {
                    let message = format!(
                        "only text, a number, a `bool` or `nodes` can be written, not `{}`",
                        self.spell(&value.ty)
                    );
                    self.error(Code::WrongType, value.span, message);
                    return None;
                }
                Write::Value(value.into())
            }
            Written::Start { name, attributes } => {
                let (name, edits) = (self.xml_name(name, true), self.edits(attributes));
                Write::Start(name?, edits?)
            }
            Written::End(name) => Write::End(self.xml_name(name, true)?),
            Written::Symbol(name) => Write::Symbol(name.text.as_str().into()),
            Written::Element { name, attributes, body } => {
                let (name, edits, body) = (self.xml_name(name, true), self.edits(attributes), self.block(body, inner));
                Write::Element { name: TagName::Fixed(name?), edits: edits?, body: body.into() }
            }
            Written::Row { .. } => return None,
            Written::Computed { name, attributes, body } => {
                let (name, edits, body) = (self.argument_text(name), self.edits(attributes), self.block(body, inner));
                let namespace = self.modules[self.module].prefixes.default.unwrap_or(Namespace::NONE);
                Write::Element { name: TagName::Computed(namespace, name.into()), edits: edits?, body: body.into() }
            }
        })
    }

    fn argument_text(&mut self, tree: &tree::Term) -> Term {
        let term = self.term(tree, None);
        self.admitted(term, &Type::text())
    }

    pub(super) fn attribute_value(&mut self, tree: &tree::Term) -> Term {
        let term = self.term(tree, None);
        let term = self.shown(term);
        self.admitted(term, &Type::text())
    }

    pub(super) fn edits(&mut self, trees: &[tree::AttributeEdit]) -> Option<Vec<AttributeEdit>> {
        let edit = |tree: &tree::AttributeEdit| match &tree.kind {
            AttributeEditKind::Spread(stream) => {
                Some(AttributeEdit::Spread(self.stream(stream, Type::Input)?, tree.span))
            }
            AttributeEditKind::Remove(name) => Some(AttributeEdit::Remove(self.xml_name(name, false)?.name())),
            AttributeEditKind::Set { name, value, condition } => {
                let condition = condition.as_ref().map(|condition| self.term(condition, Some(&Type::Bool)));
                let value = self.attribute_value(value);
                Some(AttributeEdit::Set { name: self.xml_name(name, false)?, condition, value })
            }
        };
        trees.iter().map(edit).collect::<Vec<_>>().into_iter().collect()
    }
}

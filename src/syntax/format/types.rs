//! Prints types and signatures.

use super::layout::Piece;
use super::printer::{Brackets, Gap, PARENTHESES, Printer, SQUARE};
use crate::diagnostic::Span;
use crate::syntax::tree::{
    AttributePattern, Direction, Parameter, Signature, Tag, Type, TypeKind, ValueType, ValueTypeKind,
};

impl Printer<'_> {
    pub fn words(&mut self, words: &Type) {
        match &words.kind {
            TypeKind::Start(tag) if tag.name.span.start == words.span.start => self.tag(tag),
            TypeKind::Start(tag) => {
                self.text("<");
                self.tag(tag);
                self.text(">");
            }
            TypeKind::Attribute(attribute) => self.attribute_pattern(attribute),
            TypeKind::Element { start, content, end } => {
                self.words(start);
                if content.span.range().is_empty() {
                    self.text("[]");
                } else {
                    self.enclosed_words(SQUARE, content);
                }
                end.iter().for_each(|end| self.words(end));
            }
            TypeKind::Not(inner) | TypeKind::Mark(inner) => {
                self.copy(Span { end: inner.span.start, ..words.span });
                self.words(inner);
            }
            TypeKind::Chain(_, operands) => {
                self.words(&operands[0]);
                self.indented(|printer| printer.operands(operands));
            }
            TypeKind::Repeat { body, .. } => {
                self.words(body);
                self.copy(Span { start: body.span.end, ..words.span });
            }
            TypeKind::Group(inner) => self.enclosed_words(PARENTHESES, inner),
            _ => self.copy(words.span),
        }
    }

    /// A type that has its lines to itself, so that its operators need no indenting.
    fn aligned_words(&mut self, words: &Type) {
        match &words.kind {
            TypeKind::Chain(_, operands) => {
                self.words(&operands[0]);
                self.operands(operands);
            }
            _ => self.words(words),
        }
    }

    /// The type of an item, which may start on the next line.
    pub fn definition(&mut self, words: &Type) {
        if self.token_at(words.span.start).starts_line {
            self.indented(|printer| {
                printer.gap(words.span.start, Gap::tight(None));
                printer.aligned_words(words);
            });
        } else {
            self.text(" ");
            self.words(words);
        }
    }

    /// All but the first.
    fn operands(&mut self, operands: &[Type]) {
        for pair in operands.windows(2) {
            let operator = Span { start: pair[0].span.end, end: pair[1].span.start, ..pair[0].span };
            self.operation(operator, pair[1].span, |printer| printer.words(&pair[1]));
        }
    }

    fn enclosed_words(&mut self, brackets: Brackets, inner: &Type) {
        let closer = self.closer_after(inner.span.end);
        self.group(|printer| {
            printer.bracketed(brackets, Some(inner.span.start), closer, |printer| printer.aligned_words(inner));
        });
    }

    fn tag(&mut self, tag: &Tag) {
        self.copy(tag.name.span);
        let Some(last) = tag.attributes.last() else {
            return self.text(if tag.open { "" } else { "()" });
        };
        let closer = self.closer_after(last.span.end);
        self.group(|printer| {
            printer.bracketed(PARENTHESES, Some(tag.attributes[0].span.start), closer, |printer| {
                for (index, attribute) in tag.attributes.iter().enumerate() {
                    if index > 0 {
                        printer.text(",");
                        printer.gap(attribute.span.start, Gap::loose(Some(" ")));
                    }
                    printer.attribute_pattern(attribute);
                }
                if tag.open {
                    printer.text(",");
                    printer.gap(printer.token_before(closer).start as u32, Gap::tight(Some(" ")));
                    printer.text("..");
                } else {
                    printer.pieces.push(Piece::Either("", ","));
                }
            });
        });
    }

    pub fn attribute_pattern(&mut self, attribute: &AttributePattern) {
        self.lead("@", attribute.name.span);
        self.text(if attribute.optional { "?" } else { "" });
        if let Some(values) = &attribute.values {
            self.text(" = ");
            self.words(values);
        }
    }

    /// `: T`, if there is one.
    pub fn annotation(&mut self, annotation: Option<&ValueType>) {
        if let Some(annotation) = annotation {
            self.text(": ");
            self.value_type(annotation);
        }
    }

    pub fn value_type(&mut self, value_type: &ValueType) {
        let mut enclosed = |open, inner: &[&ValueType], close| {
            self.text(open);
            for (index, inner) in inner.iter().enumerate() {
                self.text(if index > 0 { ", " } else { "" });
                self.value_type(inner);
            }
            self.text(close);
        };
        match &value_type.kind {
            ValueTypeKind::List(entry) => enclosed("list<", &[entry], ">"),
            ValueTypeKind::Map(key, value) => enclosed("map<", &[key, value], ">"),
            ValueTypeKind::Group(inner) => enclosed("(", &[inner], ")"),
            ValueTypeKind::Tuple(items) => enclosed("(", &items.iter().collect::<Vec<_>>(), ")"),
            ValueTypeKind::Set(set) => self.words(set),
            ValueTypeKind::Nodes(words) => {
                self.text("nodes<");
                self.words(words);
                self.text(">");
            }
            ValueTypeKind::Function(signature) => {
                self.text("fun");
                self.signature(signature);
            }
            _ => self.copy(value_type.span),
        }
    }

    pub fn signature(&mut self, signature: &Signature) {
        let span = |parameter: &Parameter| {
            parameter.name.as_ref().map_or(parameter.annotation.span, |name| name.span.to(parameter.annotation.span))
        };
        self.parenthesised(&signature.parameters, span, |printer, parameter| {
            if let Some(name) = &parameter.name {
                printer.copy(name.span);
                printer.text(if parameter.annotation.kind == ValueTypeKind::Inferred { "" } else { ": " });
            }
            printer.value_type(&parameter.annotation);
        });
        if let Some(result) = &signature.result {
            self.text(" -> ");
            self.value_type(result);
        }
        let Some(effect) = &signature.effect else { return };
        self.text(if effect.clauses.is_empty() { " pure" } else { "" });
        // Twice, to set the clauses apart from the body.
        self.pieces.extend([Piece::Open, Piece::Indent, Piece::Indent]);
        for clause in &effect.clauses {
            self.gap(clause.span.start, Gap::tight((!self.token_at(clause.span.start).starts_line).then_some(" ")));
            self.lead(if clause.direction == Direction::Reads { "reads " } else { "writes " }, clause.stream.span);
            self.text(": ");
            self.words(&clause.words);
        }
        self.pieces.extend([Piece::Dedent, Piece::Dedent, Piece::Close]);
    }
}

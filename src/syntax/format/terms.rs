//! Prints terms.

use super::printer::{BRACES, PARENTHESES, Printer, SQUARE};
use crate::diagnostic::Span;
use crate::syntax::tree::{AttributeEdit, AttributeEditKind, Block, Operation, Operator, Term, TermKind, Written};

impl Printer<'_> {
    pub fn term(&mut self, term: &Term) {
        let closer = term.span.end - 1;
        match &term.kind {
            TermKind::List(entries) => self.list(SQUARE, entries, |entry| entry.span, closer, Self::term),
            TermKind::Pattern(pattern) => self.words(pattern),
            TermKind::Group(inner) => self.group(|printer| {
                printer.bracketed(PARENTHESES, Some(inner.span.start), closer, |printer| printer.term(inner));
            }),
            TermKind::Block(block) => self.group(|printer| printer.block(BRACES, block)),
            TermKind::Let { mutable, name, annotation, value } => {
                self.lead(if *mutable { "var " } else { "let " }, name.span);
                if let Some(annotation) = annotation {
                    self.text(": ");
                    self.value_type(annotation);
                }
                self.term_after(" = ", value);
            }
            TermKind::Assign { name, value } => {
                self.copy(name.span);
                self.term_after(" = ", value);
            }
            TermKind::Function(function) => self.function(function),
            TermKind::Call { callee, arguments } => {
                self.term(callee);
                self.arguments(arguments, closer);
            }
            TermKind::Not(operand) | TermKind::Negate(operand) => {
                self.copy(Span { end: operand.span.start, ..term.span });
                self.term(operand);
            }
            TermKind::Binary { first, rest } => {
                self.term(first);
                self.indented(|printer| rest.iter().for_each(|operation| printer.binary(operation)));
            }
            TermKind::If { branches, otherwise } => self.conditional(branches, otherwise.as_ref()),
            TermKind::While { condition, body } => {
                self.term_after("while ", condition);
                self.braces(body);
            }
            TermKind::For { name, list, body } => {
                self.lead("for ", name.span);
                self.term_after(" in ", list);
                self.braces(body);
            }
            _ => self.stream_term(term),
        }
    }

    pub fn term_after(&mut self, text: &'static str, term: &Term) {
        self.text(text);
        self.term(term);
    }

    fn stream_term(&mut self, term: &Term) {
        match &term.kind {
            TermKind::Match { stream, arms } => {
                self.lead("match ", stream.span);
                self.text(" ");
                self.list(
                    BRACES,
                    arms,
                    |arm| arm.span,
                    term.span.end - 1,
                    |printer, arm| {
                        match &arm.pattern {
                            Some(pattern) => printer.words(pattern),
                            None => printer.text("_"),
                        }
                        printer.term_after(" => ", &arm.body);
                    },
                );
            }
            TermKind::Test { stream, pattern } => {
                self.copy(stream.span);
                self.lead(" ", Span { start: stream.span.end, end: pattern.span.start, ..term.span });
                self.text(" ");
                self.words(pattern);
            }
            TermKind::Val(stream) => self.lead("val ", stream.span),
            TermKind::Skip(stream) => self.lead("skip ", stream.span),
            TermKind::Close(stream) => self.lead("close ", stream.span),
            TermKind::Fail(stream) => self.lead("fail ", stream.span),
            TermKind::Attribute { stream, name, default } => {
                self.copy(stream.span.to(name.span));
                default.iter().for_each(|default| self.term_after(" ?? ", default));
            }
            TermKind::Read { stream, pattern: start } | TermKind::ReadElement { stream, start, .. } => {
                self.copy(stream.span);
                self.text("?");
                self.words(start);
                if let TermKind::ReadElement { body, .. } = &term.kind {
                    self.brackets(body);
                }
            }
            TermKind::Write { stream, written } => {
                self.copy(stream.span);
                self.text("!");
                self.written(written);
            }
            TermKind::Copy { from, to, attributes, body } => {
                self.lead("copy ", from.span);
                self.lead(" to ", to.span);
                self.text(if attributes.is_empty() { "" } else { " " });
                self.edits(attributes);
                if let Some(body) = body {
                    self.text(" ");
                    self.brackets(body);
                }
            }
            TermKind::Capture { stream, body } => {
                self.lead("capture ", stream.span);
                self.braces(body);
            }
            TermKind::ReadFrom { stream, nodes, body } => {
                self.lead("read ", stream.span);
                self.term_after(" from ", nodes);
                self.braces(body);
            }
            _ => self.copy(term.span),
        }
    }

    /// A last argument that is a function opens its body on the call's line.
    fn arguments(&mut self, arguments: &[Term], closer: u32) {
        let snug = arguments.last().is_some_and(|last| matches!(last.kind, TermKind::Function(_)))
            && !self.token_at(arguments[0].span.start).starts_line
            && !arguments.windows(2).any(|pair| self.has_comment(pair[0].span.end..pair[1].span.start));
        if !snug {
            return self.list(PARENTHESES, arguments, |argument| argument.span, closer, Self::term);
        }
        for (index, argument) in arguments.iter().enumerate() {
            self.term_after(if index == 0 { "(" } else { ", " }, argument);
        }
        self.text(")");
    }

    fn binary(&mut self, operation: &Operation) {
        // On a new line after `}`, these would start a statement.
        let ambiguous = matches!(operation.operator, Operator::Subtract | Operator::Less);
        if ambiguous && self.spelling(self.token_before(operation.span.start)) == "}" {
            self.lead(" ", operation.span);
            self.term_after(" ", &operation.operand);
        } else {
            self.operation(operation.span, operation.operand.span, |printer| printer.term(&operation.operand));
        }
    }

    /// The branches are all on one line, or all open.
    fn conditional(&mut self, branches: &[(Term, Block)], otherwise: Option<&Block>) {
        self.group(|printer| {
            for (index, (condition, body)) in branches.iter().enumerate() {
                printer.term_after(if index == 0 { "if " } else { " else if " }, condition);
                printer.text(" ");
                printer.block(BRACES, body);
            }
            if let Some(body) = otherwise {
                printer.text(" else ");
                printer.block(BRACES, body);
            }
        });
    }

    fn written(&mut self, written: &Written) {
        match written {
            Written::Value(value) => self.term(value),
            Written::Start { name, attributes } => {
                self.lead("<", name.span);
                self.edits(attributes);
                self.text(">");
            }
            Written::End(name) => {
                self.lead("</", name.span);
                self.text(">");
            }
            Written::Symbol(name) => self.lead("#", name.span),
            Written::Element { name, attributes, body } => {
                self.copy(name.span);
                self.edits(attributes);
                self.brackets(body);
            }
            Written::Computed { name, attributes, body } => {
                self.term_after("{", name);
                self.text("}");
                self.edits(attributes);
                self.brackets(body);
            }
        }
    }

    fn edits(&mut self, edits: &[AttributeEdit]) {
        if edits.is_empty() {
            return;
        }
        self.parenthesised(
            edits,
            |edit| edit.span,
            |printer, edit| match &edit.kind {
                AttributeEditKind::Set { name, value, condition } => {
                    printer.lead("@", name.span);
                    printer.term_after(" = ", value);
                    condition.iter().for_each(|condition| printer.term_after(" if ", condition));
                }
                AttributeEditKind::Remove(_) | AttributeEditKind::Spread(_) => printer.copy(edit.span),
            },
        );
    }
}

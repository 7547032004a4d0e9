//! Prints terms.

use super::printer::{BRACES, PARENTHESES, Printer, SQUARE};
use crate::diagnostic::Span;
use crate::syntax::tree::{
    Arm, ArmPattern, AttributeEdit, AttributeEditKind, Binder, Block, Operation, Operator, Term, TermKind, Written,
};

impl Printer<'_> {
    pub fn term(&mut self, term: &Term) {
        let closer = term.span.end - 1;
        match &term.kind {
            TermKind::List(entries) => self.list(SQUARE, entries, |entry| entry.span, closer, Self::term),
            TermKind::Tuple(items) => self.list(PARENTHESES, items, |item| item.span, closer, Self::term),
            TermKind::Pattern(pattern) => self.words(pattern),
            TermKind::Group(inner) => self.group(|printer| {
                printer.bracketed(PARENTHESES, Some(inner.span.start), closer, |printer| printer.term(inner));
            }),
            TermKind::Block(block) => self.group(|printer| printer.block(BRACES, block)),
            TermKind::Let { mutable, binder, annotation, value } => {
                self.text(if *mutable { "var " } else { "let " });
                self.binder(binder);
                self.annotation(annotation.as_deref());
                self.term_after(" = ", value);
            }
            TermKind::Found { name, value } => {
                self.lead("let ", name.span);
                self.term_after(" = ", value);
            }
            TermKind::Update { name, operation } => {
                self.copy(name.span);
                self.lead(" ", operation.span);
                self.term_after("= ", &operation.operand);
            }
            TermKind::Return(Some(value)) => self.term_after("return ", value),
            TermKind::Select { from, route } => {
                self.term(from);
                self.route(route);
            }
            TermKind::Fallback { value, default } => {
                self.term(value);
                self.term_after(" ?? ", default);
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
            TermKind::For { binder, list, body } => {
                self.text("for ");
                self.binder(binder);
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

    fn binder(&mut self, binder: &Binder) {
        match binder {
            Binder::Name(name) => self.copy(name.span),
            Binder::Tuple(parts, span) => self.list(PARENTHESES, parts, Binder::span, span.end - 1, Self::binder),
        }
    }

    fn arm(&mut self, arm: &Arm) {
        match &arm.pattern {
            ArmPattern::Otherwise => self.text("_"),
            ArmPattern::Set(pattern) => self.words(pattern),
            ArmPattern::Literals(literals) => {
                for (index, literal) in literals.iter().enumerate() {
                    self.lead(if index == 0 { "" } else { " | " }, literal.span);
                }
            }
        }
        self.term_after(" => ", &arm.body);
    }

    fn stream_term(&mut self, term: &Term) {
        match &term.kind {
            TermKind::Match { subject, arms } => {
                self.term_after("match ", subject);
                self.text(" ");
                self.list(BRACES, arms, |arm| arm.span, term.span.end - 1, Self::arm);
            }
            TermKind::Test { stream, pattern } => {
                self.copy(stream.span);
                self.lead(" ", Span { start: stream.span.end, end: pattern.span.start, ..term.span });
                self.text(" ");
                self.words(pattern);
            }
            TermKind::Val(operand) => self.term_after("val ", operand),
            TermKind::Skip(stream) => self.lead("skip ", stream.span),
            TermKind::Close(stream) => self.lead("close ", stream.span),
            TermKind::Fail(stream) => self.lead("fail ", stream.span),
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
            TermKind::Copy { from, to, destination, attributes, body } => {
                self.copy_head(from, to, destination.as_ref());
                self.text(if attributes.is_empty() { "" } else { " " });
                self.edits(attributes);
                if let Some(body) = body {
                    self.text(" ");
                    self.brackets(body);
                }
            }
            TermKind::CopyWith { from, to, destination, arms } => {
                self.copy_head(from, to, destination.as_ref());
                self.text(" with ");
                self.edit_arms(arms, term.span.end - 1);
            }
            TermKind::Checked { stream, body } => {
                self.lead("checked ", stream.span);
                self.braces(body);
            }
            TermKind::WriteTo { stream, file, body } => {
                self.stream("write ", stream);
                self.term_after(" to ", file);
                self.braces(body);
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
            Written::Row { name, attributes, fields } => {
                name.iter().for_each(|name| self.copy(name.span));
                self.edits(attributes);
                self.fields(fields);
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

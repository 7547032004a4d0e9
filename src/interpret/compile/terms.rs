//! Values, variables and control flow.

use super::operands::joined_terms;
use super::paths::as_path;
use super::{Compiler, Destination, Exit, Label};
use crate::interpret::Literal;
use crate::interpret::code::{Instruction, Operand, Slot};
use crate::lower::{Primitive, Read, Term, TermKind, Type};

impl Compiler<'_> {
    pub(super) fn term(&mut self, term: &Term, destination: Destination) {
        let free = self.free;
        stacker::maybe_grow(64 << 10, 1 << 20, || {
            self.at(term.span, |this| match destination {
                // Any type will do where `unit` is expected, so the value must be replaced.
                Destination::Slot(_) if term.ty == Type::Unit => {
                    this.kind(term, Destination::Discard);
                    this.deliver(this.unit(), destination);
                }
                _ => this.kind(term, destination),
            });
        });
        self.free = free + Slot::from(matches!(term.kind, TermKind::Let(..)));
    }

    fn kind(&mut self, term: &Term, destination: Destination) {
        if let Some(home) = self.known(term) {
            if destination != Destination::Discard {
                self.deliver_variable(&home, &term.ty, destination);
            }
            return;
        }
        match &term.kind {
            TermKind::Pattern(pattern) => {
                let pattern = self.pattern(pattern);
                self.deliver(pattern, destination);
            }
            TermKind::List(items) => {
                let first = self.consecutive(items);
                self.emit(Instruction::List { first, count: items.len() as u32 });
                self.hand_over(first, destination);
            }
            TermKind::Conform(inner) => self.term(inner, destination),
            TermKind::Sequence(terms) => {
                for (index, term) in terms.iter().enumerate() {
                    self.term(term, if index + 1 == terms.len() { destination } else { Destination::Discard });
                }
            }
            TermKind::If(condition, then, otherwise) => self.conditional(condition, then, otherwise, destination),
            TermKind::Labelled(label, body) => {
                self.exits.push(Exit { label: *label, destination, end: Label::default() });
                self.term(body, destination);
                self.exits.pop().into_iter().for_each(|exit| self.place(exit.end));
            }
            // A function may be inlined into a call of itself, so the innermost term with the label is meant.
            TermKind::Leave(label, value) if let Some(index) = self.exits.iter().rposition(|it| it.label == *label) => {
                let destination = self.exits[index].destination;
                self.term(value, destination);
                let mut end = std::mem::take(&mut self.exits[index].end);
                self.leave(&mut end, destination);
                self.exits[index].end = end;
            }
            TermKind::Primitive(Primitive::Join, _) => {
                let parts = self.operands(&joined_terms(term));
                self.produce(destination, |this, to| this.emit(Instruction::Join { to, parts }));
            }
            TermKind::Primitive(primitive, operands) => self.primitive(*primitive, operands, destination),
            TermKind::Call(callee, arguments) => self.call(callee, arguments, destination),
            TermKind::Read(input, read) => {
                let input = self.stream(*input);
                self.read(input, read, destination);
            }
            TermKind::Write(output, write) => {
                let output = self.stream(*output);
                self.write(output, write, destination);
            }
            TermKind::CopyElement { from, to, edits, body } => self.copy_element(*from, *to, edits, body, destination),
            TermKind::WriteFile { stream, name, body } => self.write_file(*stream, name, body, destination),
            TermKind::Capture(stream, body) => self.capture(*stream, body, destination),
            TermKind::ReadFrom { stream, nodes, body } => self.read_from(*stream, nodes, body, destination),
            _ if let Some(path) = as_path(term) => self.path(path, destination),
            statement => {
                self.statement(statement);
                self.deliver(self.unit(), destination);
            }
        }
    }

    fn statement(&mut self, statement: &TermKind) {
        match statement {
            TermKind::Let(local, value) => self.declare(*local, value),
            TermKind::Assign(local, value) => self.assign(*local, value),
            TermKind::While(condition, body) => {
                let (start, mut end) = (self.here(), Label::default());
                self.branch(condition, false, &mut end);
                self.repeat(body, start, end);
            }
            TermKind::For(local, list, body) => {
                let state = self.stored(list);
                let (to, operands) = (self.temporary(), [Operand::slot(state)].into());
                self.emit(Instruction::Primitive { primitive: Primitive::Length, to, operands });
                let (zero, taken) = (self.constant(Literal::Int(0)), self.temporary());
                self.deliver(zero, Destination::Slot(taken));
                self.bind(*local);
                let (start, mut end) = (self.here(), Label::default());
                self.jump(&mut end, Instruction::NextItem { state, target: 0 });
                self.repeat(body, start, end);
            }
            TermKind::Copy { from, to } => {
                self.code.copies = true;
                let (input, output) = (self.stream(*from), self.stream(*to));
                self.emit(Instruction::Copy { input, output });
            }
            _ => self.emit(Instruction::Broken),
        }
    }

    fn repeat(&mut self, body: &Term, start: u32, end: Label) {
        self.term(body, Destination::Discard);
        self.emit(Instruction::Repeat { target: start, live: self.free });
        self.place(end);
    }

    fn primitive(&mut self, primitive: Primitive, operands: &[Term], destination: Destination) {
        self.code.copies |= matches!(primitive, Primitive::Comment | Primitive::Instruction);
        let operands = self.operands(&Vec::from_iter(operands));
        self.produce(destination, |this, to| match (primitive, &*operands) {
            (Primitive::Add, &[left, right]) => this.emit(Instruction::Add { to, left, right }),
            _ => this.emit(Instruction::Primitive { primitive, to, operands }),
        });
    }

    fn conditional(&mut self, condition: &Term, then: &Term, otherwise: &Term, destination: Destination) {
        let (mut second, mut end) = (Label::default(), Label::default());
        self.branch(condition, false, &mut second);
        self.term(then, destination);
        if destination != Destination::Discard || !matches!(otherwise.kind, TermKind::Unit) {
            self.leave(&mut end, destination);
        }
        self.place(second);
        self.term(otherwise, destination);
        self.place(end);
    }

    /// Jumps to `label` if the condition's value is `when`, without ever storing that value where it can be helped.
    pub(super) fn branch(&mut self, condition: &Term, when: bool, label: &mut Label) {
        let free = self.free;
        stacker::maybe_grow(64 << 10, 1 << 20, || match &bare(condition).kind {
            TermKind::Bool(truth) if *truth == when => self.jump(label, Instruction::Jump(0)),
            TermKind::Bool(_) => {}
            TermKind::Primitive(Primitive::Not, operands) => self.branch(&operands[0], !when, label),
            TermKind::Read(input, Read::Test(pattern)) => {
                let input = self.stream(*input);
                self.test(input, pattern, when, label);
            }
            TermKind::Primitive(operator, operands) if is_comparison(*operator) => {
                let (left, right) = (self.operand_before(&operands[0], &operands[1..]), self.operand(&operands[1]));
                self.jump(label, Instruction::Compare { operator: *operator, left, right, when, target: 0 });
            }
            TermKind::If(left, right, otherwise) if matches!(otherwise.kind, TermKind::Bool(false)) => {
                self.short_circuit([left, right], false, when, label);
            }
            TermKind::If(left, then, right) if matches!(then.kind, TermKind::Bool(true)) => {
                self.short_circuit([left, right], true, when, label);
            }
            _ => {
                let condition = self.operand(condition);
                self.jump(label, Instruction::JumpIf { condition, when, target: 0 });
            }
        });
        self.free = free;
    }

    /// `&&` and `||`: a left side that is `decisive` is the answer.
    fn short_circuit(&mut self, [left, right]: [&Term; 2], decisive: bool, when: bool, label: &mut Label) {
        let mut end = Label::default();
        self.branch(left, decisive, if decisive == when { label } else { &mut end });
        self.branch(right, when, label);
        self.place(end);
    }
}

/// The term without what only the checker looks at.
pub(super) fn bare(mut term: &Term) -> &Term {
    while let TermKind::Conform(inner) = &term.kind
        && term.ty != Type::Unit
    {
        term = inner;
    }
    term
}

fn is_comparison(primitive: Primitive) -> bool {
    use Primitive::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
    matches!(primitive, Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual)
}

//! Patterns, reads and writes.

use super::homes::Home;
use super::operands::only_computes;
use super::terms::bare;
use super::{Compiler, Destination, Label};
use crate::alphabet::{Pattern, QName};
use crate::diagnostic::Span;
use crate::interpret::Literal;
use crate::interpret::code::{Connective, Handle, Instruction, Operand, TagEdits};
use crate::lower::{Arm, AttributeEdit, LocalId, PatternTerm, Read, TagName, Term, TermKind, Variable, Write};

impl Compiler<'_> {
    pub(super) fn fixed(&mut self, pattern: Pattern) -> Operand {
        if let Some(constant) = self.patterns.get(&pattern) {
            return *constant;
        }
        let constant = self.constant(Literal::Pattern(self.patterns.len() as u32));
        self.patterns.insert(pattern, constant);
        constant
    }

    pub(super) fn pattern_at(&self, index: usize) -> Option<&Pattern> {
        self.patterns.get_index(index).map(|(pattern, _)| pattern)
    }

    /// The pattern, if all the variables in it are known.
    pub(super) fn fold(&self, pattern: &PatternTerm) -> Option<Pattern> {
        Some(match pattern {
            PatternTerm::Fixed(pattern) => pattern.clone(),
            PatternTerm::Local(local) => match self.home(Variable::Local(*local)) {
                Home::Steady(operand) => self.pattern_at(self.fixed_index(operand)?)?.clone(),
                _ => return None,
            },
            PatternTerm::Not(inner) => Pattern::any().difference(&self.fold(inner)?),
            PatternTerm::And(left, right) => self.fold(left)?.intersection(&self.fold(right)?),
            PatternTerm::Or(left, right) => self.fold(left)?.union(&self.fold(right)?),
        })
    }

    pub(super) fn pattern(&mut self, pattern: &PatternTerm) -> Operand {
        if let Some(folded) = self.fold(pattern) {
            return self.fixed(folded);
        }
        let (connective, left, right) = match pattern {
            PatternTerm::Fixed(pattern) => return self.fixed(pattern.clone()),
            PatternTerm::Local(local) => return self.value_at(&self.home(Variable::Local(*local))),
            PatternTerm::Not(inner) => (Connective::Difference, self.fixed(Pattern::any()), self.pattern(inner)),
            PatternTerm::And(left, right) => (Connective::Intersection, self.pattern(left), self.pattern(right)),
            PatternTerm::Or(left, right) => (Connective::Union, self.pattern(left), self.pattern(right)),
        };
        let to = self.temporary();
        self.emit(Instruction::Combine { connective, to, left, right });
        Operand::slot(to)
    }

    fn pattern_handle(&mut self, pattern: &PatternTerm) -> Handle {
        let pattern = self.pattern(pattern);
        self.handle(pattern)
    }

    pub(super) fn test(&mut self, input: Handle, pattern: &PatternTerm, when: bool, label: &mut Label) {
        let pattern = self.pattern_handle(pattern);
        self.jump(label, Instruction::Test { input, pattern, when, target: 0 });
    }

    fn consume(&mut self, input: Handle, pattern: &PatternTerm) {
        let pattern = self.pattern_handle(pattern);
        self.emit(Instruction::Consume { input, pattern });
    }

    fn expect(&mut self, input: Handle, pattern: &Pattern) {
        let pattern = self.fixed(pattern.clone());
        self.emit(Instruction::Expect { input, pattern: self.handle(pattern) });
    }

    pub(super) fn read(&mut self, input: Handle, read: &Read, destination: Destination) {
        match read {
            Read::Test(pattern) => self.produce(destination, |this, to| {
                let (mut no, mut end) = (Label::default(), Label::default());
                this.test(input, pattern, false, &mut no);
                let from = this.constant(Literal::Bool(true));
                this.emit(Instruction::Load { to, from });
                this.jump(&mut end, Instruction::Jump(0));
                this.place(no);
                let from = this.constant(Literal::Bool(false));
                this.emit(Instruction::Load { to, from });
                this.place(end);
            }),
            Read::Match(arms) => self.arms(input, arms, destination),
            Read::Value => self.produce(destination, |this, to| this.emit(Instruction::Value { input, to })),
            Read::TagName => self.produce(destination, |this, to| this.emit(Instruction::TagName { input, to })),
            &Read::Attribute(name, None) => {
                self.produce(destination, |this, to| this.emit(Instruction::Attribute { input, name, to }));
            }
            &Read::Attribute(name, Some(ref default)) => self.produce(destination, |this, to| {
                let mut end = Label::default();
                this.jump(&mut end, Instruction::TryAttribute { input, name, to, target: 0 });
                this.term(default, Destination::Slot(to));
                this.place(end);
            }),
            Read::String(pattern) => {
                self.expect(input, pattern);
                self.read(input, &Read::Text, destination);
            }
            Read::Text if destination == Destination::Discard => self.emit(Instruction::TakeText { input, to: None }),
            Read::Text => {
                self.produce(destination, |this, to| this.emit(Instruction::TakeText { input, to: Some(to) }))
            }
            Read::Element { open, body, close } => {
                self.consume(input, open);
                self.enclosed(body, destination, |this| this.consume(input, close));
            }
            Read::Token(pattern) => {
                self.consume(input, pattern);
                self.deliver(self.unit(), destination);
            }
            Read::Skip => self.action(Instruction::Skip(input), destination),
            Read::Close => self.action(Instruction::Close(input), destination),
            Read::Unfinished => self.emit(Instruction::Broken),
            Read::Fail => self.emit(Instruction::Fail(input)),
        }
    }

    fn action(&mut self, instruction: Instruction, destination: Destination) {
        self.emit(instruction);
        self.deliver(self.unit(), destination);
    }

    /// A body whose value is delivered only once `close` has run.
    pub(super) fn enclosed(&mut self, body: &Term, destination: Destination, close: impl FnOnce(&mut Self)) {
        if destination == Destination::Return {
            return self.produce(destination, |this, to| this.enclosed(body, Destination::Slot(to), close));
        }
        self.term(body, destination);
        close(self);
    }

    fn arms(&mut self, input: Handle, arms: &[Arm], destination: Destination) {
        let mut end = Label::default();
        for arm in arms {
            let mut next = Label::default();
            self.test(input, &arm.pattern, false, &mut next);
            self.term(&arm.body, destination);
            self.leave(&mut end, destination);
            self.place(next);
        }
        self.emit(Instruction::Unmatched(input));
        self.place(end);
    }

    pub(super) fn write(&mut self, output: Handle, write: &Write, destination: Destination) {
        match write {
            Write::Value(value) => {
                self.write_value(output, value);
                self.deliver(self.unit(), destination);
            }
            Write::Start(name, edits) => {
                let edits = self.edits(edits);
                self.action(Instruction::Start { output, name: name.clone(), edits }, destination);
            }
            Write::End(name) => self.action(Instruction::End { output, name: name.clone() }, destination),
            Write::Symbol(symbol) => self.action(Instruction::Symbol { output, symbol: symbol.clone() }, destination),
            Write::Element { name: TagName::Fixed(name), edits, body }
                if let TermKind::Write(inner, Write::Value(value)) = &bare(body).kind
                    && edits.is_empty()
                    && only_computes(value, 8)
                    && self.stream(*inner) == output =>
            {
                self.field(output, name, value, body.span);
                self.deliver(self.unit(), destination);
            }
            Write::Element { name: TagName::Fixed(name), edits, body } => {
                let edits = self.edits(edits);
                self.emit(Instruction::Start { output, name: name.clone(), edits });
                self.enclosed(body, destination, |this| this.emit(Instruction::End { output, name: name.clone() }));
            }
            Write::Element { name: TagName::Computed(namespace, local), edits, body } => {
                let (local, edits) = (Operand::slot(self.stored(local)), self.edits(edits));
                self.emit(Instruction::StartComputed { output, namespace: *namespace, local, edits });
                self.enclosed(body, destination, |this| this.emit(Instruction::EndComputed(output)));
            }
        }
    }

    /// An element that holds one value, which can be computed before the start tag is written.
    fn field(&mut self, output: Handle, name: &QName, value: &Term, span: Span) {
        let (value, mut end) = (self.operand(value), Label::default());
        self.jump(&mut end, Instruction::Field { output, name: name.name(), value, target: 0 });
        self.emit(Instruction::Start { output, name: name.clone(), edits: TagEdits::None });
        self.at(span, |this| this.emit(Instruction::Write { output, value }));
        self.emit(Instruction::End { output, name: name.clone() });
        self.place(end);
    }

    /// A text that is read only to be written goes from one stream to the other without becoming a value.
    fn write_value(&mut self, output: Handle, value: &Term) {
        let value = bare(value);
        match &value.kind {
            TermKind::Read(input, Read::Element { open, body, close }) => {
                let input = self.stream(*input);
                self.at(value.span, |this| this.consume(input, open));
                self.write_value(output, body);
                self.at(value.span, |this| this.consume(input, close));
            }
            TermKind::Read(input, read @ (Read::String(_) | Read::Text)) => {
                let input = self.stream(*input);
                if let Read::String(pattern) = read {
                    self.at(value.span, |this| this.expect(input, pattern));
                }
                self.emit(Instruction::PassText { input, output });
            }
            _ => {
                let value = self.operand(value);
                self.emit(Instruction::Write { output, value });
            }
        }
    }

    /// Gives whether there are any.
    pub(super) fn edits(&mut self, edits: &[AttributeEdit]) -> TagEdits {
        if !edits.is_empty() {
            self.emit(Instruction::BeginEdits);
        }
        for edit in edits {
            let free = self.free;
            match edit {
                AttributeEdit::Spread(input, span) => {
                    let input = self.stream(*input);
                    self.at(*span, |this| this.emit(Instruction::Spread(input)));
                }
                AttributeEdit::Remove(name) => self.emit(Instruction::Remove(*name)),
                AttributeEdit::Set { name, condition, value } => {
                    let mut end = Label::default();
                    if let Some(condition) = condition {
                        self.branch(condition, false, &mut end);
                    }
                    let value = self.operand(value);
                    self.emit(Instruction::Set { name: name.clone(), value });
                    self.place(end);
                }
            }
            self.free = free;
        }
        if edits.is_empty() { TagEdits::None } else { TagEdits::Pending }
    }

    pub(super) fn copy_element(
        &mut self,
        from: Variable,
        to: Variable,
        edits: &[AttributeEdit],
        body: &Term,
        destination: Destination,
    ) {
        let (input, output, edits) = (self.stream(from), self.stream(to), self.edits(edits));
        self.code.copies = true;
        self.emit(Instruction::CopyStart { input, output, edits });
        self.enclosed(body, destination, |this| this.emit(Instruction::CopyEnd { input, output }));
    }

    pub(super) fn capture(&mut self, stream: LocalId, body: &Term, destination: Destination) {
        let slot = self.bind(stream);
        self.emit(Instruction::OpenCapture(slot));
        self.term(body, Destination::Discard);
        self.emit(Instruction::CloseCapture(slot));
        self.hand_over(slot, destination);
    }

    pub(super) fn write_file(&mut self, stream: LocalId, name: &Term, body: &Term, destination: Destination) {
        let block = self.program.file_outputs.get_index_of(&stream).expect("each block has its stream") as u32;
        let (name, to) = (self.operand(name), self.bind(stream));
        self.emit(Instruction::OpenFile { block, name, to });
        self.term(body, Destination::Discard);
        self.emit(Instruction::CloseFile);
        self.deliver(self.unit(), destination);
    }

    pub(super) fn read_from(&mut self, stream: LocalId, nodes: &Term, body: &Term, destination: Destination) {
        let (nodes, to) = (self.operand(nodes), self.bind(stream));
        self.emit(Instruction::OpenNodes { to, nodes });
        self.enclosed(body, destination, |this| this.emit(Instruction::CloseNodes));
    }
}

//! Values, variables, control flow and calls.

use super::{Compiler, Destination, Label};
use crate::interpret::Literal;
use crate::interpret::code::{Callee, Instruction, Operand, Slot};
use crate::lower::{FunctionId, LocalId, Primitive, Read, Term, TermKind, Type, Variable};

impl Compiler<'_> {
    pub(super) fn term(&mut self, term: &Term, destination: Destination) {
        let (span, free) = (std::mem::replace(&mut self.span, term.span), self.free);
        stacker::maybe_grow(64 << 10, 1 << 20, || match destination {
            // Any type will do where `unit` is expected, so the value must be replaced.
            Destination::Slot(_) if term.ty == Type::Unit => {
                self.kind(term, Destination::Discard);
                self.deliver(self.unit(), destination);
            }
            _ => self.kind(term, destination),
        });
        self.span = span;
        self.free = free + Slot::from(matches!(term.kind, TermKind::Let(..)));
    }

    fn kind(&mut self, term: &Term, destination: Destination) {
        if let Some(operand) = self.at_hand(term) {
            return self.deliver(operand, destination);
        }
        match &term.kind {
            TermKind::Variable(shared) => {
                let cell = self.variable(*shared);
                self.produce(destination, |this, to| this.emit(Instruction::ReadCell { to, cell }));
            }
            TermKind::Pattern(pattern) => {
                let pattern = self.pattern(pattern);
                self.deliver(pattern, destination);
            }
            TermKind::List(items) => {
                let first = self.consecutive(items);
                self.emit(Instruction::List { first, count: items.len() as u32 });
                self.hand_over(first, destination);
            }
            TermKind::Function(function) => self.closure(*function, destination),
            TermKind::Conform(inner) => self.term(inner, destination),
            TermKind::Sequence(terms) => {
                for (index, term) in terms.iter().enumerate() {
                    self.term(term, if index + 1 == terms.len() { destination } else { Destination::Discard });
                }
            }
            TermKind::If(condition, then, otherwise) => self.conditional(condition, then, otherwise, destination),
            TermKind::Primitive(Primitive::Join, _) => {
                let joined = self.join(term, None);
                self.hand_over(joined, destination);
            }
            TermKind::Primitive(primitive, operands) => self.primitive(*primitive, operands, destination),
            TermKind::Call(callee, arguments) => self.call(callee, arguments, destination),
            TermKind::Read(input, read) => self.read(self.variable(*input), read, destination),
            TermKind::Write(output, write) => self.write(self.variable(*output), write, destination),
            TermKind::CopyElement { from, to, edits, body } => self.copy_element(*from, *to, edits, body, destination),
            TermKind::Capture(stream, body) => self.capture(*stream, body, destination),
            TermKind::ReadFrom { stream, nodes, body } => self.read_from(*stream, nodes, body, destination),
            statement => {
                self.statement(statement);
                self.deliver(self.unit(), destination);
            }
        }
    }

    fn statement(&mut self, statement: &TermKind) {
        match statement {
            TermKind::Let(local, value) => {
                let slot = self.bind(*local);
                self.term(value, Destination::Slot(slot));
                if self.program.local(*local).shared {
                    self.emit(Instruction::NewCell(slot));
                }
            }
            TermKind::Assign(local, value) => self.assign(*local, value),
            TermKind::While(condition, body) => {
                let (start, mut end) = (self.target(), Label::default());
                self.branch(condition, false, &mut end);
                self.repeat(body, start, end);
            }
            TermKind::For(local, list, body) => {
                let state = self.stored(list);
                let length = self.temporary();
                self.deliver(Operand::slot(state), Destination::Slot(length));
                self.emit(Instruction::Primitive { primitive: Primitive::Length, first: length, count: 1 });
                let (zero, taken) = (self.constant(Literal::Int(0)), self.temporary());
                self.deliver(zero, Destination::Slot(taken));
                self.bind(*local);
                let (start, mut end) = (self.target(), Label::default());
                self.jump(&mut end, Instruction::NextItem { state, target: 0 });
                self.repeat(body, start, end);
            }
            TermKind::Copy { from, to } => {
                self.code.copies = true;
                self.emit(Instruction::Copy { input: self.variable(*from), output: self.variable(*to) });
            }
            _ => self.emit(Instruction::Broken),
        }
    }

    fn repeat(&mut self, body: &Term, start: u32, end: Label) {
        self.term(body, Destination::Discard);
        self.emit(Instruction::Repeat(start));
        self.place(end);
    }

    /// The operand of a term that needs no instruction.
    fn at_hand(&mut self, term: &Term) -> Option<Operand> {
        match &bare(term).kind {
            TermKind::Variable(Variable::Local(local)) if self.program.local(*local).shared => None,
            TermKind::Variable(variable) => Some(self.variable(*variable)),
            TermKind::Unit => Some(self.unit()),
            TermKind::Bool(_) | TermKind::Int(_) | TermKind::Float(_) | TermKind::Text(_) => {
                Literal::of(term).map(|literal| self.constant(literal))
            }
            _ => None,
        }
    }

    /// Computes a term into a new slot.
    pub(super) fn stored(&mut self, term: &Term) -> Slot {
        let slot = self.temporary();
        self.term(term, Destination::Slot(slot));
        self.free = slot + 1;
        slot
    }

    /// For a value that is used before anything else is evaluated.
    pub(super) fn operand(&mut self, term: &Term) -> Operand {
        self.at_hand(term).unwrap_or_else(|| Operand::slot(self.stored(term)))
    }

    /// For a value that is used only after `later` have been evaluated.
    fn operand_before(&mut self, term: &Term, later: &[Term]) -> Operand {
        if later.iter().any(|term| may_assign(term, 4)) { Operand::slot(self.stored(term)) } else { self.operand(term) }
    }

    /// Computes terms into the top slots, and gives the first, which exists even if there are none.
    fn consecutive(&mut self, terms: &[Term]) -> Slot {
        let first = self.free;
        self.most = self.most.max(first + 1);
        for term in terms {
            self.stored(term);
        }
        first
    }

    fn assign(&mut self, local: LocalId, value: &Term) {
        let from = match &bare(value).kind {
            TermKind::Primitive(Primitive::Join, _) => self.join(bare(value), Some(local)),
            _ if self.program.local(local).shared => self.stored(value),
            _ => return self.term(value, Destination::Slot(self.home(local))),
        };
        self.store(local, from);
    }

    fn store(&mut self, local: LocalId, from: Slot) {
        if self.program.local(local).shared {
            self.emit(Instruction::WriteCell { cell: Operand::slot(self.home(local)), from });
        } else {
            self.emit(Instruction::Move { to: self.home(local), from });
        }
    }

    /// A chain of `++`. The variable that will get the result lets go of its text first, which can then grow in place.
    fn join(&mut self, chain: &Term, assigned: Option<LocalId>) -> Slot {
        let (mut head, mut tails) = (chain, Vec::new());
        while let TermKind::Primitive(Primitive::Join, operands) = &head.kind {
            tails.extend(operands[1..].iter().rev());
            head = bare(&operands[0]);
        }
        let to = self.stored(head);
        let tails: Vec<_> = tails.into_iter().rev().map(|tail| self.stored(tail)).collect();
        if let Some(local) = assigned {
            let nothing = self.temporary();
            self.deliver(self.unit(), Destination::Slot(nothing));
            self.store(local, nothing);
        }
        for tail in tails {
            self.emit(Instruction::Append { to, tail: Operand::slot(tail) });
        }
        to
    }

    fn primitive(&mut self, primitive: Primitive, operands: &[Term], destination: Destination) {
        use Primitive::{Add, Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual, Subtract};
        if let Add | Subtract | Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual = primitive {
            let left = self.operand_before(&operands[0], &operands[1..]);
            let right = self.operand(&operands[1]);
            self.produce(destination, |this, to| {
                this.emit(Instruction::Binary { operator: primitive, to, left, right })
            });
        } else {
            let first = self.consecutive(operands);
            self.emit(Instruction::Primitive { primitive, first, count: operands.len() as u32 });
            self.hand_over(first, destination);
        }
    }

    fn closure(&mut self, function: FunctionId, destination: Destination) {
        let (first, captures) = (self.consecutive(&[]), &self.program.function(function).captures);
        for &local in captures {
            let to = self.temporary();
            self.emit(Instruction::Load { to, from: Operand::slot(self.home(local)) });
        }
        let routine = self.routine(function);
        self.emit(Instruction::Closure { routine, first, count: captures.len() as u32 });
        self.hand_over(first, destination);
    }

    fn call(&mut self, callee: &Term, arguments: &[Term], destination: Destination) {
        let callee = match bare(callee).kind {
            TermKind::Function(function) if self.program.function(function).parent.is_none() => {
                Callee::Routine(self.routine(function))
            }
            _ => Callee::Value(self.operand_before(callee, arguments)),
        };
        let first = self.consecutive(arguments);
        if destination == Destination::Return {
            return self.emit(Instruction::TailCall { callee, first });
        }
        self.emit(Instruction::Call { callee, first });
        self.hand_over(first, destination);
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
            TermKind::Read(input, Read::Test(pattern)) => self.test(self.variable(*input), pattern, when, label),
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

/// Could the term change a variable that lives in a slot? A call cannot. Looks only `depth` levels down.
fn may_assign(term: &Term, depth: usize) -> bool {
    let any = |terms: &[Term]| depth == 0 || terms.iter().any(|term| may_assign(term, depth - 1));
    match &bare(term).kind {
        TermKind::Unit | TermKind::Bool(_) | TermKind::Int(_) | TermKind::Float(_) | TermKind::Text(_) => false,
        TermKind::Variable(_) | TermKind::Function(_) | TermKind::Pattern(_) => false,
        TermKind::Primitive(_, operands) => any(operands),
        TermKind::Call(callee, arguments) => any(std::slice::from_ref(callee)) || any(arguments),
        _ => true,
    }
}

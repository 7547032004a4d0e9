//! From the core language to [`Code`], in one pass over the functions that `main` can reach.
//!
//! Slots are given out like a stack: a term frees, when it ends, all that it took. A term stores to its destination
//! only after its last use of a variable, so `x = e` can compute straight into `x`.

mod streams;
mod terms;
mod walks;

use super::Literal;
use super::code::{Address, Code, Instruction, Operand, Routine, Slot};
use crate::alphabet::Pattern;
use crate::diagnostic::Span;
use crate::lower::{FunctionId, LocalId, Origin, Program, Variable};
use indexmap::IndexSet;

pub fn compile(program: &Program, main: FunctionId) -> Code {
    let mut compiler = Compiler {
        program,
        code: Code { constants: vec![Literal::Unit], ..Code::default() },
        reached: IndexSet::from([main]),
        patterns: IndexSet::new(),
        homes: vec![0; program.locals.len()],
        free: 0,
        most: 0,
        span: Span::default(),
        in_library: false,
        last_target: 0,
    };
    while let Some(&function) = compiler.reached.get_index(compiler.code.routines.len()) {
        compiler.function(function);
    }
    Code { patterns: compiler.patterns.into_iter().collect(), ..compiler.code }
}

struct Compiler<'a> {
    program: &'a Program,
    code: Code,
    /// In the order of their routines.
    reached: IndexSet<FunctionId>,
    patterns: IndexSet<Pattern>,
    /// The slot of each local in the function being compiled.
    homes: Vec<Slot>,
    /// The lowest slot not in use.
    free: Slot,
    most: Slot,
    span: Span,
    in_library: bool,
    /// The latest address that something jumps to. Instructions are not fused across it.
    last_target: Address,
}

/// What becomes of a term's value.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Destination {
    Discard,
    Slot(Slot),
    Return,
}

/// The jumps to an address that is not yet known.
#[derive(Default)]
struct Label(Vec<usize>);

impl Compiler<'_> {
    fn function(&mut self, id: FunctionId) {
        let function = self.program.function(id);
        (self.free, self.most, self.in_library) = (0, 1, function.origin == Origin::Library);
        for &local in function.parameters.iter().chain(&function.captures).chain(&function.itself) {
            self.bind(local);
        }
        let start = self.target();
        self.term(&function.body, Destination::Return);
        let (parameters, knows_itself) = (function.parameters.len() as u32, function.itself.is_some());
        let mut routine = Routine { start, parameters, slots: self.most, knows_itself };
        self.find_walk(&mut routine);
        self.code.routines.push(routine);
    }

    fn routine(&mut self, function: FunctionId) -> u32 {
        self.reached.insert_full(function).0 as u32
    }

    fn temporary(&mut self) -> Slot {
        self.free += 1;
        self.most = self.most.max(self.free);
        self.free - 1
    }

    fn bind(&mut self, local: LocalId) -> Slot {
        self.homes[local.0 as usize] = self.temporary();
        self.home(local)
    }

    fn home(&self, local: LocalId) -> Slot {
        self.homes[local.0 as usize]
    }

    /// For a shared variable, its cell.
    fn variable(&self, variable: Variable) -> Operand {
        let (inputs, outputs) = (self.program.inputs.len(), self.program.outputs.len());
        match variable {
            Variable::Local(local) => Operand::slot(self.home(local)),
            Variable::Input(index) => Operand::global(index as usize),
            Variable::Output(index) => Operand::global(inputs + index as usize),
            Variable::Parameter(index) => Operand::global(inputs + outputs + index as usize),
        }
    }

    fn constant_at(&self, index: usize) -> Operand {
        Operand::global(self.program.inputs.len() + self.program.outputs.len() + self.program.parameters.len() + index)
    }

    fn unit(&self) -> Operand {
        self.constant_at(0)
    }

    fn constant(&mut self, literal: Literal) -> Operand {
        self.code.constants.push(literal);
        self.constant_at(self.code.constants.len() - 1)
    }

    fn emit(&mut self, instruction: Instruction) {
        self.code.instructions.push(instruction);
        self.code.spans.push((!self.in_library).then_some(self.span));
    }

    /// Emits an instruction whose target will be `label`.
    fn jump(&mut self, label: &mut Label, instruction: Instruction) {
        label.0.push(self.code.instructions.len());
        self.emit(instruction);
    }

    /// The address of the next instruction, for something to jump to.
    fn target(&mut self) -> Address {
        self.last_target = self.code.instructions.len() as Address;
        self.last_target
    }

    fn place(&mut self, label: Label) {
        for jump in label.0 {
            let here = self.target();
            match &mut self.code.instructions[jump] {
                Instruction::Jump(target)
                | Instruction::JumpIf { target, .. }
                | Instruction::NextItem { target, .. }
                | Instruction::Test { target, .. }
                | Instruction::TryConsume { target, .. }
                | Instruction::TryAttribute { target, .. } => *target = here,
                other => unreachable!("{other:?} is no jump"),
            }
        }
    }

    /// Ends one of several alternatives.
    fn leave(&mut self, end: &mut Label, destination: Destination) {
        if destination != Destination::Return {
            self.jump(end, Instruction::Jump(0));
        }
    }

    fn deliver(&mut self, from: Operand, destination: Destination) {
        match destination {
            Destination::Slot(to) if from != Operand::slot(to) => self.emit(Instruction::Load { to, from }),
            Destination::Return => self.emit(Instruction::Return(from)),
            _ => {}
        }
    }

    /// Delivers the value of a slot that is not needed again.
    fn hand_over(&mut self, from: Slot, destination: Destination) {
        match destination {
            Destination::Slot(to) if to != from => self.emit(Instruction::Move { to, from }),
            _ => self.deliver(Operand::slot(from), destination),
        }
    }

    /// Delivers what `compute` leaves in the slot that it is given.
    fn produce(&mut self, destination: Destination, compute: impl FnOnce(&mut Self, Slot)) {
        let to = if let Destination::Slot(to) = destination { to } else { self.temporary() };
        compute(self, to);
        self.hand_over(to, destination);
    }
}

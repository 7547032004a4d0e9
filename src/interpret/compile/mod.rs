//! From the core language to [`Code`], for the functions that `main` can reach.
//!
//! Slots are given out like a stack: a term frees, when it ends, all that it took. A term stores to its destination
//! only after its last use of a variable, so `x = e` can compute straight into `x`.
//!
//! A pass hopes for the best of every variable and function, and notes the [`Facts`] that prove it wrong. The code is
//! that of the first pass that notes nothing new, which is usually the second.

mod calls;
mod homes;
mod loops;
mod operands;
mod paths;
mod streams;
mod terms;
mod walks;

use super::Literal;
use super::code::{Address, Code, Instruction, Operand, Routine, Slot};
use crate::alphabet::Pattern;
use crate::diagnostic::Span;
use crate::lower::{FunctionId, LocalId, Program};
use homes::{Home, Shape};
use indexmap::{IndexMap, IndexSet};
use loops::Effects;
use rustc_hash::{FxHashMap, FxHashSet};

pub fn compile(program: &Program, main: FunctionId) -> Code {
    let mut facts = Facts::default();
    loop {
        let mut compiler = Compiler::new(program, facts.clone());
        compiler.routine(Instance { function: main, parameters: Vec::new(), captures: Vec::new() });
        while let Some(instance) = compiler.instances.get_index(compiler.code.routines.len()).cloned() {
            compiler.instance(&instance);
        }
        if compiler.facts == facts {
            return Code { patterns: compiler.patterns.into_keys().collect(), ..compiler.code };
        }
        facts = compiler.facts;
    }
}

/// What only shows after the code that depends on it has been emitted.
#[derive(Clone, Default, PartialEq)]
struct Facts {
    assigned: FxHashSet<LocalId>,
    /// Assigned variables that need a cell.
    boxed: FxHashSet<LocalId>,
    /// Variables that a routine is passed, and changes.
    changed: FxHashSet<LocalId>,
    recursive: FxHashSet<FunctionId>,
}

/// A function with what is known of its arguments and of the variables that it captures. Each is one routine.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Instance {
    function: FunctionId,
    parameters: Vec<Shape>,
    captures: Vec<Shape>,
}

struct Compiler<'a> {
    program: &'a Program,
    facts: Facts,
    code: Code,
    /// In the order of their routines.
    instances: IndexSet<Instance>,
    /// Each with the constant that holds it.
    patterns: IndexMap<Pattern, Operand>,
    /// The routine's own function, and those that are being inlined into it.
    calling: Vec<FunctionId>,
    /// For the variables of the last of those.
    homes: FxHashMap<LocalId, Home>,
    /// The variable that each slot was last given to.
    owners: FxHashMap<Slot, LocalId>,
    effects: Effects,
    /// A slot whose value is being computed, and the first of those that nothing needs once it has it.
    computing: Option<(Slot, Slot)>,
    /// The lowest slot not in use.
    free: Slot,
    most: Slot,
    /// The innermost term of the user's own code.
    span: Option<Span>,
    in_library: bool,
    /// The labelled terms around the one being compiled.
    exits: Vec<Exit>,
}

/// What becomes of the value of a labelled term, and the jumps to its end.
struct Exit {
    label: crate::lower::Label,
    destination: Destination,
    end: Label,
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

impl<'a> Compiler<'a> {
    fn new(program: &'a Program, facts: Facts) -> Self {
        Compiler {
            program,
            facts,
            code: Code { constants: vec![Literal::Unit], ..Code::default() },
            instances: IndexSet::new(),
            patterns: IndexMap::new(),
            calling: Vec::new(),
            homes: FxHashMap::default(),
            owners: FxHashMap::default(),
            effects: Effects::default(),
            computing: None,
            free: 0,
            most: 0,
            span: None,
            in_library: false,
            exits: Vec::new(),
        }
    }

    fn instance(&mut self, instance: &Instance) {
        let function = self.program.function(instance.function);
        (self.free, self.most) = (0, 1);
        let mut receive = |locals: &[LocalId], shapes: &[Shape]| -> Vec<Home> {
            locals.iter().zip(shapes).map(|(local, shape)| self.receive(*local, shape)).collect()
        };
        let arguments = receive(&function.parameters, &instance.parameters);
        let captures = receive(&function.captures, &instance.captures);
        let start = self.here();
        self.effects.passed = self.free;
        self.body(instance.function, arguments, &captures, Destination::Return);
        let mut routine = Routine { start, slots: self.most };
        self.find_walk(&mut routine);
        self.mark_loops();
        self.code.routines.push(routine);
    }

    fn routine(&mut self, instance: Instance) -> u32 {
        self.instances.insert_full(instance).0 as u32
    }

    fn temporary(&mut self) -> Slot {
        self.free += 1;
        self.most = self.most.max(self.free);
        self.free - 1
    }

    fn first_constant(&self) -> usize {
        self.program.inputs.len() + self.program.outputs.len() + self.program.parameters.len()
    }

    fn unit(&self) -> Operand {
        Operand::global(self.first_constant())
    }

    fn constant(&mut self, literal: Literal) -> Operand {
        self.code.constants.push(literal);
        Operand::global(self.first_constant() + self.code.constants.len() - 1)
    }

    fn emit(&mut self, instruction: Instruction) {
        self.note(&instruction);
        self.code.instructions.push(instruction);
        self.code.spans.push(self.span);
    }

    /// Reports the faults of what `emit` emits at `span`, unless that is in the library.
    fn at(&mut self, span: Span, emit: impl FnOnce(&mut Self)) {
        let outer = self.span;
        if !self.in_library {
            self.span = Some(span);
        }
        emit(self);
        self.span = outer;
    }

    /// Emits an instruction whose target will be `label`.
    fn jump(&mut self, label: &mut Label, instruction: Instruction) {
        label.0.push(self.code.instructions.len());
        self.emit(instruction);
    }

    /// The address of the next instruction, for something to jump to.
    fn here(&self) -> Address {
        self.code.instructions.len() as Address
    }

    fn place(&mut self, label: Label) {
        for jump in label.0 {
            let here = self.here();
            match &mut self.code.instructions[jump] {
                Instruction::Jump(target)
                | Instruction::JumpIf { target, .. }
                | Instruction::JumpIfUnit { target, .. }
                | Instruction::Seek { target, .. }
                | Instruction::Path { target, .. }
                | Instruction::NextNode { target, .. }
                | Instruction::Field { target, .. }
                | Instruction::NextItem { target, .. }
                | Instruction::Test { target, .. }
                | Instruction::Compare { target, .. }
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

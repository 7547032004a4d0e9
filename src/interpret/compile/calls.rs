//! Calls and closures.
//!
//! A call of a known function is replaced by its body, in which the closures passed to it are known in turn. So
//! `each(s, p, fun() { … })` becomes a plain loop. A recursive function gets a routine for each combination of
//! streams, patterns and closures that it is called with. Both stop at a budget, past which values are passed instead.

use super::homes::{Home, Shape};
use super::{Compiler, Destination, Instance};
use crate::interpret::code::{Callee, Instruction, Operand, Slot};
use crate::lower::{FunctionId, LocalId, Origin, Term};

/// Calls are inlined until the program has this many instructions, and to this depth.
const MOST_INSTRUCTIONS: usize = 30_000;
const DEEPEST: usize = 32;

/// A closure is passed as its parts if it has no more than these, until the program has so many routines.
const MOST_PARTS: usize = 32;
const MOST_ROUTINES: usize = 1000;

impl Compiler<'_> {
    pub(super) fn call(&mut self, callee: &Term, arguments: &[Term], destination: Destination) {
        let Some(Home::Function(function, captures)) = self.known(callee) else {
            let callee = Callee::Value(self.operand_before(callee, arguments));
            let first = self.consecutive(arguments);
            return self.emit_call(callee, first, destination);
        };
        let arguments: Vec<Home> = arguments.iter().map(|argument| self.steady(argument)).collect();
        if self.calling.contains(&function) {
            self.facts.recursive.insert(function);
        }
        let has_room = self.code.instructions.len() < MOST_INSTRUCTIONS && self.calling.len() < DEEPEST;
        if has_room && !self.facts.recursive.contains(&function) {
            return self.body(function, arguments, &captures, destination);
        }
        let declared = self.program.function(function);
        self.note_passing(&declared.parameters, &arguments);
        self.note_passing(&declared.captures, &captures);
        let mut parts = Vec::new();
        let parameters = self.shapes(&arguments, &mut parts);
        let captures = self.shapes(&captures, &mut parts);
        let routine = self.routine(Instance { function, parameters, captures });
        let first = self.gather(&parts);
        self.emit_call(Callee::Routine(routine), first, destination);
    }

    /// What a routine changes, its caller does.
    fn note_passing(&mut self, locals: &[LocalId], homes: &[Home]) {
        for (local, home) in locals.iter().zip(homes) {
            match *home {
                Home::Function(function, ref captures) if home.size() <= MOST_PARTS => {
                    self.note_passing(&self.program.function(function).captures, captures);
                }
                _ if !self.facts.changed.contains(local) => {}
                Home::Steady(holder) => self.note_change(holder),
                Home::Assigned(slot) | Home::Cell(slot) => self.note_change(Operand::slot(slot)),
                Home::Part(..) | Home::Function(..) => {}
            }
        }
    }

    /// The arguments are the slots from `first` up.
    fn emit_call(&mut self, callee: Callee, first: Slot, destination: Destination) {
        let count = self.free - first;
        if destination == Destination::Return {
            return self.emit(Instruction::TailCall { callee, first, count });
        }
        self.emit(Instruction::Call { callee, first, count });
        self.hand_over(first, destination);
    }

    /// Compiles a function's body here, with these homes for its parameters and for what it captures.
    pub(super) fn body(&mut self, id: FunctionId, arguments: Vec<Home>, captures: &[Home], destination: Destination) {
        let function = self.program.function(id);
        let parameters = function.parameters.iter().copied().zip(arguments);
        let captured = function.captures.iter().copied().zip(captures.iter().cloned());
        let itself = function.itself.map(|local| (local, Home::Function(id, captures.into())));
        let homes = std::mem::replace(&mut self.homes, parameters.chain(captured).chain(itself).collect());
        let in_library = std::mem::replace(&mut self.in_library, function.origin == Origin::Library);
        self.calling.push(id);
        self.term(&function.body, destination);
        self.calling.pop();
        (self.homes, self.in_library) = (homes, in_library);
    }

    /// Makes the value of a function, and gives its slot.
    pub(super) fn closure(&mut self, function: FunctionId, captures: &[Home]) -> Slot {
        let mut parts = Vec::new();
        let parameters = vec![Shape::Value; self.program.function(function).parameters.len()];
        let captures = self.shapes(captures, &mut parts);
        let routine = self.routine(Instance { function, parameters, captures });
        let first = self.gather(&parts);
        self.emit(Instruction::Closure { routine, first, count: parts.len() as u32 });
        self.free = first + 1;
        first
    }

    /// Copies values into the top slots, and gives the first.
    fn gather(&mut self, parts: &[Operand]) -> Slot {
        let first = self.consecutive(&[]);
        for &from in parts {
            let to = self.temporary();
            self.emit(Instruction::Load { to, from });
        }
        first
    }

    /// Splits variables into what a routine will know of them, and the `parts` that it must be passed.
    fn shapes(&mut self, homes: &[Home], parts: &mut Vec<Operand>) -> Vec<Shape> {
        let has_room = self.instances.len() < MOST_ROUTINES;
        let shape = |home: &Home| match *home {
            Home::Steady(operand) if has_room && self.fixed_index(operand).is_some() => Shape::Global(operand),
            Home::Function(function, ref captures) if has_room && home.size() <= MOST_PARTS => {
                Shape::Function(function, self.shapes(captures, parts))
            }
            Home::Assigned(slot) | Home::Cell(slot) => {
                self.facts.boxed.insert(self.owners[&slot]);
                parts.push(Operand::slot(slot));
                Shape::Cell
            }
            Home::Steady(_) | Home::Part(..) | Home::Function(..) => {
                parts.push(self.value_at(home));
                Shape::Value
            }
        };
        homes.iter().map(shape).collect()
    }
}

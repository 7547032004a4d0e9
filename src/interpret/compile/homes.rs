//! What the compiler knows of a variable: where it is, and for a stream, a pattern or a function, which one it is.

use super::Compiler;
use super::paths::Reach;
use crate::interpret::Literal;
use crate::interpret::code::{Handle, Operand, Slot};
use crate::lower::{FunctionId, LocalId, Variable};
use std::rc::Rc;

/// Where a variable's value is found.
#[derive(Clone, Debug)]
pub(super) enum Home {
    /// It stays the same for as long as the variable can be named.
    Steady(Operand),
    /// The same, for nodes of which only what is used has been kept.
    Part(Slot, Reach),
    /// A `var` that is assigned.
    Assigned(Slot),
    /// The same, in a cell, because a closure or another routine uses it.
    Cell(Slot),
    /// A function for which no value has been made, with the homes of what it captures.
    Function(FunctionId, Rc<[Home]>),
}

/// What a routine is compiled to know of an argument or a captured variable. The rest is passed, a slot for each part.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Shape {
    Value,
    Cell,
    /// A declared stream, or a pattern.
    Global(Operand),
    Function(FunctionId, Vec<Shape>),
}

impl Home {
    pub fn size(&self) -> usize {
        match self {
            Home::Function(_, captures) => 1 + captures.iter().map(Home::size).sum::<usize>(),
            _ => 1,
        }
    }
}

impl Compiler<'_> {
    pub(super) fn home(&self, variable: Variable) -> Home {
        let (inputs, outputs) = (self.program.inputs.len(), self.program.outputs.len());
        match variable {
            Variable::Local(local) => self.homes[&local].clone(),
            Variable::Input(index) => Home::Steady(Operand::global(index as usize)),
            Variable::Output(index) => Home::Steady(Operand::global(inputs + index as usize)),
            Variable::Parameter(index) => Home::Steady(Operand::global(inputs + outputs + index as usize)),
        }
    }

    /// Gives a variable that is never assigned a new slot.
    pub(super) fn bind(&mut self, local: LocalId) -> Slot {
        let slot = self.temporary();
        self.homes.insert(local, Home::Steady(Operand::slot(slot)));
        self.owners.insert(slot, local);
        slot
    }

    /// The home that a routine's next slots give to what was passed in this shape.
    pub(super) fn receive(&mut self, local: LocalId, shape: &Shape) -> Home {
        let mut own_slot = || {
            let slot = self.temporary();
            self.owners.insert(slot, local);
            slot
        };
        match shape {
            Shape::Value => Home::Steady(Operand::slot(own_slot())),
            Shape::Cell => Home::Cell(own_slot()),
            Shape::Global(operand) => Home::Steady(*operand),
            Shape::Function(function, shapes) => {
                let captures = self.program.function(*function).captures.iter().zip(shapes);
                Home::Function(*function, captures.map(|(local, shape)| self.receive(*local, shape)).collect())
            }
        }
    }

    pub(super) fn stream(&mut self, variable: Variable) -> Handle {
        let operand = self.value_at(&self.home(variable));
        self.note_stream(operand);
        self.handle(operand)
    }

    /// For an operand that holds a stream or a pattern.
    pub(super) fn handle(&self, operand: Operand) -> Handle {
        self.fixed_index(operand).map_or(Handle::slot(operand.index(0) as Slot), Handle::fixed)
    }

    /// Which stream or pattern a global is, if it is one.
    pub(super) fn fixed_index(&self, operand: Operand) -> Option<usize> {
        let (global, inputs) = (operand.as_global()?, self.program.inputs.len());
        if global < inputs + self.program.outputs.len() {
            return Some(global.checked_sub(inputs).unwrap_or(global));
        }
        match self.code.constants[global.checked_sub(self.first_constant())?] {
            Literal::Pattern(index) => Some(index as usize),
            _ => None,
        }
    }
}

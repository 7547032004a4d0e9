//! The instructions that make and change values.

use super::code::{Instruction, Operand, Slot};
use super::machine::Machine;
use super::value::Closure;
use super::{Text, Value};
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::lower::Primitive;
use std::cell::RefCell;
use std::rc::Rc;

/// Making a text counts as a step for so many bytes.
const BYTES_IN_A_STEP: usize = 64;

impl Machine<'_> {
    #[inline(always)]
    pub(super) fn add(&mut self, to: Slot, left: Operand, right: Operand) -> Result<(), Diagnostic> {
        match (self.get(left), self.get(right)) {
            (Value::Int(left), Value::Int(right)) if let Some(sum) = left.checked_add(*right) => {
                self.set(to, Value::Int(sum));
                Ok(())
            }
            _ => self.primitive(Primitive::Add, to, &[left, right]),
        }
    }

    #[inline(always)]
    pub(super) fn compare(&mut self, operator: Primitive, left: Operand, right: Operand) -> Result<bool, Diagnostic> {
        Ok(match (operator, self.get(left), self.get(right)) {
            (Primitive::Equal, Value::Text(left), Value::Text(right)) => left == right,
            (Primitive::NotEqual, Value::Text(left), Value::Text(right)) => left != right,
            (Primitive::Equal, Value::Int(left), Value::Int(right)) => left == right,
            (Primitive::Less, Value::Int(left), Value::Int(right)) => left < right,
            (Primitive::Greater, Value::Int(left), Value::Int(right)) => left > right,
            _ => self.apply(operator, &[left, right])?.as_bool(),
        })
    }

    #[inline(always)]
    fn apply(&mut self, primitive: Primitive, operands: &[Operand]) -> Result<Value, Diagnostic> {
        let value = |operand: Operand| &self.stack[operand.index(self.base)];
        match *operands {
            [] => self.primitives.call(primitive, &[]),
            [only] => self.primitives.call(primitive, &[value(only)]),
            [first, second] => self.primitives.call(primitive, &[value(first), value(second)]),
            [first, second, third] => self.primitives.call(primitive, &[value(first), value(second), value(third)]),
            _ => self.primitives.call(primitive, &Vec::from_iter(operands.iter().copied().map(value))),
        }
    }

    #[inline(never)]
    pub(super) fn primitive(&mut self, primitive: Primitive, to: Slot, operands: &[Operand]) -> Result<(), Diagnostic> {
        if let (Primitive::Push, &[list, item]) = (primitive, operands) {
            self.get(list).as_list().borrow_mut().push(self.get(item).copy());
            self.set(to, Value::Unit);
            return Ok(());
        }
        let value = self.apply(primitive, operands)?;
        let steps = if let Value::Text(text) = &value { text.len() / BYTES_IN_A_STEP } else { 0 };
        self.set(to, value);
        self.burn(steps)
    }

    #[inline(never)]
    pub(super) fn join(&mut self, to: Slot, parts: &[Operand]) -> Result<(), Diagnostic> {
        let length: usize = parts.iter().map(|part| self.get(*part).as_str().len()).sum();
        if length > self.most_text {
            let message =
                format!("this text is longer than {} bytes, the limit that --max-text-size sets", self.most_text);
            return Err(Diagnostic::limit(Code::InputLimit, Place::Nowhere, message));
        }
        let grows = parts[0] == Operand::slot(to) && !parts[1..].contains(&parts[0]);
        let (head, parts) = match &mut self.stack[self.base + to as usize] {
            Value::Text(head) if grows && !head.is_inline() => (std::mem::take(head), &parts[1..]),
            _ => (Text::default(), parts),
        };
        let added = length - head.len();
        let joined = head.extended(added, parts.iter().map(|part| self.get(*part).as_str()));
        self.set(to, joined.into());
        self.burn(added / BYTES_IN_A_STEP)
    }

    /// Moves a `for` to its next item, if it has one.
    #[inline]
    pub(super) fn next_item(&mut self, state: Slot) -> bool {
        let [list, length, taken, item] = &mut self.stack[self.base + state as usize..][..4] else { return false };
        let index = taken.as_int();
        let items = list.as_list().borrow();
        let Some(next) = items.get(index as usize).filter(|_| index < length.as_int()) else { return false };
        item.assign(next.copy());
        taken.assign(Value::Int(index + 1));
        true
    }

    fn cell(&self, slot: Slot) -> &RefCell<Value> {
        match self.get(Operand::slot(slot)) {
            Value::Cell(cell) => cell,
            other => other.mistyped("cell"),
        }
    }

    fn take_all(&mut self, first: Slot, count: u32) -> impl Iterator<Item = Value> {
        self.stack[self.base + first as usize..][..count as usize].iter_mut().map(std::mem::take)
    }

    #[inline(always)]
    pub(super) fn value_step(&mut self, instruction: &Instruction) -> Result<(), Diagnostic> {
        let (to, value) = match *instruction {
            Instruction::NewCell(slot) => (slot, Value::Cell(Rc::new(RefCell::new(self.take(slot))))),
            Instruction::ReadCell { to, cell } => (to, self.cell(cell).borrow().clone()),
            Instruction::WriteCell { cell, from } => {
                let value = self.take(from);
                self.cell(cell).replace(value);
                return Ok(());
            }
            Instruction::List { first, count } => (first, Value::list_of(self.take_all(first, count))),
            Instruction::Closure { routine, first, count } => (
                first,
                Value::Function(Closure { function: routine, captures: self.take_all(first, count).collect() }.into()),
            ),
            Instruction::Combine { connective, to, left, right } => {
                let (left, right) = (self.get(left).as_index(), self.get(right).as_index());
                (to, Value::Pattern(self.patterns.combine(connective, left, right)))
            }
            _ => {
                return Err(Diagnostic::error(
                    Code::SyntaxError,
                    Place::Nowhere,
                    "this part of the program has an error",
                ));
            }
        };
        self.set(to, value);
        Ok(())
    }
}

//! Finds the loops over an input whose rounds are independent, and for the others the variable that prevents it.
//!
//! This decides what is tried and what is said, never a result: a piece that turns out to have changed anything is
//! thrown away. So a change that is not seen here, as to a list that was taken out of a map, costs only time.

use super::Compiler;
use crate::interpret::code::{Address, Instruction, Loop, Operand};
use crate::lower::{Primitive, Variable};

/// What the instructions of one routine do that matters to the loops around them.
#[derive(Default)]
pub(super) struct Effects {
    /// How many slots the routine is passed.
    pub passed: u32,
    changes: Vec<Change>,
    /// Where a declared input is used, and which.
    reads: Vec<(Address, u32)>,
    loops: Vec<Found>,
}

struct Change {
    at: Address,
    holder: Operand,
    variable: Variable,
}

struct Found {
    start: Address,
    repeat: Address,
    input: u32,
    obstacle: Option<Variable>,
}

impl Compiler<'_> {
    /// For a variable that is assigned, or whose list or map is changed.
    pub(super) fn note_change(&mut self, holder: Operand) {
        let parameters = self.first_constant() - self.program.parameters.len()..self.first_constant();
        let variable = match holder.as_global() {
            Some(global) if parameters.contains(&global) => Variable::Parameter((global - parameters.start) as u32),
            Some(_) => return,
            None => {
                let slot = holder.index(0) as u32;
                let Some(&local) = self.owners.get(&slot) else { return };
                self.facts.changed.extend((slot < self.effects.passed).then_some(local));
                Variable::Local(local)
            }
        };
        self.effects.changes.push(Change { at: self.here(), holder, variable });
    }

    pub(super) fn note_stream(&mut self, stream: Operand) {
        if let Some(input) = stream.as_global().filter(|global| *global < self.program.inputs.len()) {
            self.effects.reads.push((self.here(), input as u32));
        }
    }

    /// For the instruction that is about to be emitted.
    pub(super) fn note(&mut self, instruction: &Instruction) {
        use Primitive::{Pop, Push, Remove, Set, SetAt};
        match *instruction {
            Instruction::Primitive { primitive: Push | Pop | SetAt | Set | Remove, ref operands, .. } => {
                self.note_change(operands[0]);
            }
            Instruction::Repeat { target, live } => self.note_loop(target, live),
            _ => {}
        }
    }

    fn note_loop(&mut self, start: Address, live: u32) {
        let Effects { changes, reads, .. } = &self.effects;
        let first = self.code.instructions.get(start as usize);
        let is_over_values = matches!(first, Some(Instruction::NextItem { .. } | Instruction::NextNode { .. }));
        let mut inputs = reads[reads.partition_point(|(at, _)| *at < start)..].iter().map(|(_, input)| *input);
        // A `for` over an input names it just before its first round.
        let seeks = if let Some(Instruction::Seek { input, .. }) = first { input.as_fixed() } else { None };
        let Some(input) = seeks.map(|input| input as u32).or(inputs.next()).filter(|_| !is_over_values) else { return };
        let inside = &changes[changes.partition_point(|change| change.at < start)..];
        let is_outer = |change: &&Change| change.holder.as_global().is_some() || change.holder.index(0) < live as usize;
        let changed = inside.iter().find(is_outer).map(|change| change.variable);
        let obstacle = changed.or_else(|| inputs.find(|other| *other != input).map(Variable::Input));
        self.effects.loops.push(Found { start, repeat: self.here(), input, obstacle });
    }

    /// At the end of a routine. The program's main loops are the outermost in the first routine that has any.
    pub(super) fn mark_loops(&mut self) {
        let (loops, is_first) = (std::mem::take(&mut self.effects).loops, self.code.main_loops.is_empty());
        let mut covered = Address::MAX;
        for Found { start, repeat, input, obstacle } in loops.into_iter().rev() {
            if is_first && repeat < covered {
                let (span, obstacle) =
                    (self.code.spans[repeat as usize], obstacle.map(|it| self.program.declaration(it)));
                let obstacle = obstacle.map(|(name, span)| (name.to_owned(), span));
                self.code.main_loops.insert(0, Loop { span, input, obstacle });
                covered = start;
            }
            let instruction = &mut self.code.instructions[repeat as usize];
            if let (&mut Instruction::Repeat { target, live }, None) = (&mut *instruction, obstacle) {
                *instruction = Instruction::Round { target, live, input };
                if let Instruction::Walk(walk) = &mut self.code.instructions[target as usize] {
                    walk.round = Some(repeat);
                }
            }
        }
    }
}

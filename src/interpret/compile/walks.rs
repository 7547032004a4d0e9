//! Recognises a function that walks a tree and copies whatever it has no other use for:
//!
//! `fun f(…) { while !(s |> </_>) { if … else if s |> <_> { copy s to t [f(…)] } else { copy s to t } } }`
//!
//! The instructions are followed, not the terms, so it does not matter how the tests are written.

use super::Compiler;
use crate::alphabet::{Attributes, NameSet, Pattern, ValueSet};
use crate::interpret::code::{Address, Callee, Handle, Instruction, Operand, Routine, TagEdits, Walk};

/// Past this many tests, a function is taken to be no walk.
const MOST_TESTS: usize = 256;

/// Some tokens, and the first instruction that acts on them.
struct Way {
    at: usize,
    tokens: Pattern,
}

impl Compiler<'_> {
    /// Puts a [`Instruction::Walk`] before the loop of the function that has just been compiled, if it is one.
    pub(super) fn find_walk(&mut self, routine: &mut Routine) {
        let Some((walk, plain, copy)) = self.as_walk(routine) else { return };
        let (start, head) = (routine.start, self.here());
        for instruction in &mut self.code.instructions[start as usize..] {
            if let Instruction::Repeat { target, .. } = instruction
                && *target == start
            {
                *target = head;
            }
        }
        let plain = self.fixed(plain);
        let walk = Walk { plain: self.handle(plain), ..walk };
        self.code.instructions.push(Instruction::Walk(walk.into()));
        self.code.spans.push(self.code.spans[copy]);
        routine.start = head;
    }

    /// With the tokens that it only copies, and where it copies a start tag.
    fn as_walk(&self, routine: &Routine) -> Option<(Walk, Pattern, usize)> {
        let (instructions, start) = (&self.code.instructions, routine.start);
        let Instruction::Test { input, .. } = instructions[start as usize] else { return None };
        let ways = self.ways(start, input)?;
        let is_return = |way: &&Way| matches!(instructions[way.at], Instruction::Return(_));
        let ending = ways.iter().filter(is_return).fold(Pattern::none(), |all, way| all.union(&way.tokens));
        Pattern::end(NameSet::all()).is_subset(&ending).then_some(())?;
        let (element, (output, call)) =
            ways.iter().find_map(|way| Some((way, self.descent(way.at, input, routine)?)))?;
        let mut plain = element.tokens.intersection(&Pattern::start(NameSet::all(), Attributes::free()));
        for way in &ways {
            if matches!(instructions[way.at], Instruction::Copy { input: from, output: to } if (from, to) == (input, output))
                && self.repeats(way.at + 1, start)
            {
                plain = plain.union(&way.tokens.intersection(&Pattern::text(&ValueSet::all())));
            }
        }
        Some((Walk { input, output, plain: Handle::fixed(0), call, start, round: None }, plain, element.at))
    }

    fn ways(&self, start: Address, from: Handle) -> Option<Vec<Way>> {
        let (mut ways, mut pending) = (Vec::new(), vec![Way { at: start as usize, tokens: Pattern::any() }]);
        while let Some(Way { at, tokens }) = pending.pop() {
            let at = self.code.past_jumps(at);
            match self.code.instructions[at] {
                Instruction::Test { input, pattern, when, target } if input == from => {
                    let pattern = self.pattern_at(pattern.as_fixed()?)?;
                    let (matched, unmatched) = if when { (target as usize, at + 1) } else { (at + 1, target as usize) };
                    pending.push(Way { at: matched, tokens: tokens.intersection(pattern) });
                    pending.push(Way { at: unmatched, tokens: tokens.difference(pattern) });
                }
                _ => ways.push(Way { at, tokens }),
            }
            pending.retain(|way| !way.tokens.is_empty());
            (ways.len() + pending.len() <= MOST_TESTS).then_some(())?;
        }
        Some(ways)
    }

    /// The output and the call, if `at` copies an element around a call of this function with the same arguments.
    fn descent(&self, at: usize, from: Handle, routine: &Routine) -> Option<(Handle, Address)> {
        let instructions = &self.code.instructions;
        let Instruction::CopyStart { input, output, edits: TagEdits::None } = instructions[at] else { return None };
        let call = (at + 1..instructions.len()).find(|at| !matches!(instructions[*at], Instruction::Load { .. }))?;
        let Instruction::Call { callee: Callee::Routine(callee), first, count } = instructions[call] else {
            return None;
        };
        let passes_on = |parameter: u32| {
            let load = &instructions[at + 1 + parameter as usize];
            matches!(*load, Instruction::Load { to, from } if to == first + parameter && from == Operand::slot(parameter))
        };
        let is_descent = input == from
            && callee as usize == self.code.routines.len()
            && call == at + 1 + count as usize
            && (0..count).all(passes_on)
            && matches!(instructions.get(call + 1)?, Instruction::CopyEnd { input: i, output: o } if (*i, *o) == (input, output))
            && self.repeats(call + 2, routine.start);
        is_descent.then_some((output, call as Address))
    }

    fn repeats(&self, at: usize, start: Address) -> bool {
        matches!(self.code.instructions[self.code.past_jumps(at)], Instruction::Repeat { target, .. } if target == start)
    }
}

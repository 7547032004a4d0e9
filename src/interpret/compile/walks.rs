//! Recognises a function that walks a tree and copies whatever it has no other use for:
//!
//! `fun f(…) { while !(s |> </_>) { if … else if s |> <_> { copy s to t [f(…)] } else { copy s to t } } }`
//!
//! The instructions are followed, not the terms, so it does not matter how the tests are written.

use super::Compiler;
use crate::alphabet::{Attributes, NameSet, Pattern, ValueSet};
use crate::interpret::Literal;
use crate::interpret::code::{Address, Callee, Instruction, Operand, Routine, Walk};

/// Past this many tests, a function is taken to be no walk.
const MOST_TESTS: usize = 256;

/// Some tokens, the first instruction that acts on them, and the pattern variables that they failed to match.
struct Way {
    at: usize,
    tokens: Pattern,
    unless: Vec<Operand>,
}

impl Compiler<'_> {
    /// Puts a [`Instruction::Walk`] before the loop of the function that has just been compiled, if it is one.
    pub(super) fn find_walk(&mut self, routine: &mut Routine) {
        let Some((walk, plain, copy)) = self.as_walk(routine) else { return };
        let (start, head) = (routine.start, self.target());
        for instruction in &mut self.code.instructions[start as usize..] {
            if matches!(instruction, Instruction::Repeat(target) if *target == start) {
                *instruction = Instruction::Repeat(head);
            }
        }
        let walk = Walk { plain: self.patterns.insert_full(plain).0 as u32, ..walk };
        self.code.instructions.push(Instruction::Walk(walk.into()));
        self.code.spans.push(self.code.spans[copy]);
        routine.start = head;
    }

    /// With the tokens that it only copies, and where it copies a start tag.
    fn as_walk(&self, routine: &Routine) -> Option<(Walk, Pattern, usize)> {
        let (instructions, start) = (&self.code.instructions, routine.start);
        let Instruction::Test { input, .. } = instructions[start as usize] else { return None };
        let ways = self.ways(start, input)?;
        let is_return = |way: &&Way| matches!(instructions[way.at], Instruction::Return(_)) && way.unless.is_empty();
        let ending = ways.iter().filter(is_return).fold(Pattern::none(), |all, way| all.union(&way.tokens));
        Pattern::end(NameSet::all()).is_subset(&ending).then_some(())?;
        let (element, (output, call)) =
            ways.iter().find_map(|way| Some((way, self.descent(way.at, input, routine)?)))?;
        let mut plain = element.tokens.intersection(&Pattern::start(NameSet::all(), Attributes::free()));
        let mut unless = element.unless.clone();
        for way in &ways {
            if matches!(instructions[way.at], Instruction::Copy { input: from, output: to } if (from, to) == (input, output))
                && self.repeats(way.at + 1, start)
            {
                plain = plain.union(&way.tokens.intersection(&Pattern::text(&ValueSet::all())));
                unless.extend(&way.unless);
            }
        }
        unless.dedup();
        Some((Walk { input, output, plain: 0, unless, call, start }, plain, element.at))
    }

    fn ways(&self, start: Address, from: Operand) -> Option<Vec<Way>> {
        let (mut ways, mut pending) =
            (Vec::new(), vec![Way { at: start as usize, tokens: Pattern::any(), unless: Vec::new() }]);
        while let Some(mut way) = pending.pop() {
            way.at = self.past_jumps(way.at);
            let (pattern, when, target) = match self.code.instructions[way.at] {
                Instruction::Test { input, pattern, when, target } if input == from => (pattern, when, target as usize),
                // What it consumes is no longer the loop's own token, so only the way past it counts.
                Instruction::TryConsume { input, pattern, target } if input == from => {
                    (pattern, false, target as usize)
                }
                _ => {
                    ways.push(way);
                    continue;
                }
            };
            let (matched, unmatched) = if when { (target, way.at + 1) } else { (way.at + 1, target) };
            match self.fixed_pattern(pattern) {
                Some(pattern) => {
                    if let Instruction::Test { .. } = self.code.instructions[way.at] {
                        pending.push(Way {
                            at: matched,
                            tokens: way.tokens.intersection(pattern),
                            unless: way.unless.clone(),
                        });
                    }
                    way.tokens = way.tokens.difference(pattern);
                }
                None => way.unless.push(pattern),
            }
            pending.push(Way { at: unmatched, ..way });
            pending.retain(|way| !way.tokens.is_empty());
            (ways.len() + pending.len() <= MOST_TESTS).then_some(())?;
        }
        Some(ways)
    }

    fn fixed_pattern(&self, operand: Operand) -> Option<&Pattern> {
        let constant = operand.as_global()?.checked_sub(self.constant_at(0).as_global()?)?;
        let Literal::Pattern(index) = self.code.constants[constant] else { return None };
        Some(&self.patterns[index as usize])
    }

    /// The output and the call, if `at` copies an element around a call of this function with the same arguments.
    fn descent(&self, at: usize, from: Operand, routine: &Routine) -> Option<(Operand, Address)> {
        let (instructions, call) = (&self.code.instructions, at + 1 + routine.parameters as usize);
        let Instruction::CopyStart { input, output, edited: false } = instructions[at] else { return None };
        let &Instruction::Call { callee: Callee::Routine(callee), first } = instructions.get(call)? else {
            return None;
        };
        let passes_on = |parameter: u32| {
            let load = &instructions[at + 1 + parameter as usize];
            matches!(*load, Instruction::Load { to, from } if to == first + parameter && from == Operand::slot(parameter))
        };
        let is_descent = input == from
            && callee as usize == self.code.routines.len()
            && (0..routine.parameters).all(passes_on)
            && matches!(instructions.get(call + 1)?, Instruction::CopyEnd { input: i, output: o } if (*i, *o) == (input, output))
            && self.repeats(call + 2, routine.start);
        is_descent.then_some((output, call as Address))
    }

    fn repeats(&self, at: usize, start: Address) -> bool {
        matches!(self.code.instructions[self.past_jumps(at)], Instruction::Repeat(target) if target == start)
    }

    fn past_jumps(&self, mut at: usize) -> usize {
        while let Instruction::Jump(target) = self.code.instructions[at] {
            at = target as usize;
        }
        at
    }
}

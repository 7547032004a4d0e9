//! Tests of the current token. A run of tests mostly depends on nothing but the token's kind and name, so the first
//! test remembers where each such token has led. A `match`, the loop around it and the read that an arm starts with
//! are then one look-up.

use super::code::{Address, Handle, Instruction};
use super::input::Key;
use super::machine::Machine;
use crate::diagnostic::Diagnostic;

/// No more routes than these are kept, however many names a document has.
const MOST_ROUTES: usize = 1 << 18;

#[derive(Clone, Copy)]
enum Route {
    Unknown,
    /// More than its key decides even the first test.
    Varies,
    Goes(Address),
    /// The same, with the tag consumed on the way.
    Consumes(Address),
}

pub struct Routes {
    /// By the address of the first test, and by key.
    known: Vec<Vec<Route>>,
    size: usize,
}

impl Routes {
    pub fn new(instructions: usize) -> Self {
        Routes { known: vec![Vec::new(); instructions], size: 0 }
    }

    fn remember(&mut self, at: usize, key: Key, route: Route) {
        let known = &mut self.known[at];
        let missing = (key.index() + 1).saturating_sub(known.len());
        if self.size + missing <= MOST_ROUTES {
            self.size += missing;
            known.resize(known.len() + missing, Route::Unknown);
            known[key.index()] = route;
        }
    }
}

impl Machine<'_> {
    /// Runs the `Test`, `Expect` or `Consume` at hand, and perhaps more of them. Gives the address to go on from.
    #[inline(always)]
    pub(super) fn route(&mut self, handle: Handle) -> Result<usize, Diagnostic> {
        let input = self.index(handle);
        let key = self.look(input)?;
        match self.routes.known[self.at].get(key.index()) {
            Some(Route::Goes(address)) => Ok(*address as usize),
            Some(Route::Consumes(address)) => {
                self.inputs[input].consume_whole();
                Ok(*address as usize)
            }
            Some(Route::Varies) => self.test_once(input),
            Some(Route::Unknown) | None => {
                let route = self.follow(handle, input);
                self.routes.remember(self.at, key, route);
                self.test_once(input)
            }
        }
    }

    /// Follows the instructions for as long as the current token's key decides them.
    #[cold]
    fn follow(&mut self, handle: Handle, index: usize) -> Route {
        let (instructions, token) = (&self.executable.code.instructions, &self.inputs[index]);
        let mut at = self.at;
        loop {
            let mut answer = |input: Handle, pattern: Handle| {
                let matcher = &mut self.patterns.all[pattern.as_fixed().filter(|_| input == handle)?];
                token.matches_by_key(matcher)
            };
            at = match instructions[at] {
                Instruction::Jump(target) => target as usize,
                Instruction::Test { input, pattern, when, target } if let Some(matches) = answer(input, pattern) => {
                    if matches == when {
                        target as usize
                    } else {
                        at + 1
                    }
                }
                Instruction::Expect { input, pattern } if answer(input, pattern) == Some(true) => at + 1,
                Instruction::Consume { input, pattern }
                    if token.is_at_tag() && answer(input, pattern) == Some(true) =>
                {
                    return Route::Consumes(self.executable.code.past_jumps(at + 1) as Address);
                }
                _ if at == self.at => return Route::Varies,
                _ => return Route::Goes(at as Address),
            };
        }
    }

    #[inline(never)]
    fn test_once(&mut self, input: usize) -> Result<usize, Diagnostic> {
        match self.executable.code.instructions[self.at] {
            Instruction::Test { pattern, when, target, .. } => {
                if self.matches(input, pattern)? == when {
                    return Ok(target as usize);
                }
            }
            Instruction::Expect { pattern, .. } if self.matches(input, pattern)? => {}
            Instruction::Consume { pattern, .. } if self.matches(input, pattern)? && self.pass(input)? => {}
            Instruction::Expect { pattern, .. } | Instruction::Consume { pattern, .. } => {
                return Err(self.unmatched(input, pattern));
            }
            ref other => unreachable!("{other:?} is no test"),
        }
        Ok(self.at + 1)
    }
}

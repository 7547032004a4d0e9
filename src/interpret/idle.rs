//! Stops a loop, or a tail call, that has gone round with no input consumed and no variable changed.
//!
//! Rounds are counted down, and reading a token starts the count again. When it runs out, the machine watches for a
//! while: it takes the outermost loop that it meets, and compares its state at two rounds in a row. Each
//! watch that finds nothing doubles the count, and may spend only a small share of it, so watching costs a few
//! instructions for each round however much the program holds.

use super::code::Instruction;
use super::machine::Machine;
use super::state::State;
use crate::diagnostic::{Code, Diagnostic, Place};
use std::cmp::Reverse;

/// The rounds without input before the first watch.
const PATIENCE: u64 = 256;

/// A watch lasts this share of the rounds before it, and a copy of the state may hold as many values.
const SHARE: u64 = 16;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Cycle {
    TailCall,
    Loop,
}

/// Where a round ends. A loop comes before those inside it, and a tail call before the loops of its call.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Spot {
    calls: usize,
    cycle: Cycle,
    address: Reverse<usize>,
}

pub struct Idleness {
    /// The rounds until the machine is next looked at.
    rounds_left: u64,
    /// How many there were before this watch, or will be before the next. Zero if a token has been read since the last.
    period: u64,
    watch: Option<Watch>,
}

struct Watch {
    rounds_left: u64,
    outermost: Spot,
    /// As it was at the first round there, until the second.
    state: Option<State>,
}

impl Idleness {
    pub fn new() -> Self {
        Idleness { rounds_left: PATIENCE, period: 0, watch: None }
    }

    #[inline(always)]
    pub fn note_input(&mut self) {
        (self.rounds_left, self.period) = (PATIENCE, 0);
    }
}

impl Machine<'_> {
    /// At the end of a round of a loop, or at a tail call whose arguments are in place. The machine goes on from
    /// `next`, with `live` slots in use.
    #[inline(always)]
    pub(super) fn end_round(&mut self, next: usize, live: u32) -> Result<(), Diagnostic> {
        self.idleness.rounds_left -= 1;
        if self.idleness.rounds_left == 0 { self.watch(next, live) } else { Ok(()) }
    }

    #[cold]
    #[inline(never)]
    fn watch(&mut self, next: usize, live: u32) -> Result<(), Diagnostic> {
        if self.idleness.period == 0 {
            (self.idleness.period, self.idleness.watch) = (PATIENCE, None);
        }
        let cycle = match self.executable.code.instructions[self.at] {
            Instruction::TailCall { .. } => Cycle::TailCall,
            _ => Cycle::Loop,
        };
        let here = Spot { calls: self.frames.len(), cycle, address: Reverse(self.at) };
        let share = self.idleness.period / SHARE;
        let mut watch = self.idleness.watch.take().unwrap_or(Watch {
            rounds_left: share,
            outermost: Spot { calls: usize::MAX, ..here },
            state: None,
        });
        if here < watch.outermost {
            // Loop after loop may be further out, and only a few of them can be paid for.
            watch.rounds_left /= 2;
            (watch.outermost, watch.state) = (here, self.state(next, live, share as usize));
        } else if here == watch.outermost
            && let Some(earlier) = watch.state.take()
            && self.state(next, live, share as usize) == Some(earlier)
        {
            return Err(idle(cycle));
        }
        if watch.rounds_left == 0 {
            self.idleness.period *= 2;
            self.idleness.rounds_left = self.idleness.period;
        } else {
            watch.rounds_left -= 1;
            (self.idleness.rounds_left, self.idleness.watch) = (1, Some(watch));
        }
        Ok(())
    }
}

fn idle(cycle: Cycle) -> Diagnostic {
    let what = match cycle {
        Cycle::Loop => "this loop has gone round",
        Cycle::TailCall => "this call has come back to itself",
    };
    let message = format!("{what} with no input consumed and no variable changed, so it would never end");
    Diagnostic::error(Code::IdleLoop, Place::Nowhere, message)
        .with_help("consume something on every path through it, with `skip` if nothing else")
}

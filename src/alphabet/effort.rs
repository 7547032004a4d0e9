//! Counts the work done on value sets and patterns, which have no budget of their own, so that a budget can pay for it.
//!
//! One search for a member has an allowance too, beyond which it answers "undecided".

use std::cell::Cell;

thread_local! {
    static UNPAID: Cell<u64> = const { Cell::new(0) };
}

const ALLOWANCE: u64 = 1_000_000;

#[inline]
pub(super) fn charge(steps: usize) {
    UNPAID.set(UNPAID.get().saturating_add(steps as u64));
}

/// The work done on this thread since the last call.
#[inline]
pub fn take_effort() -> u64 {
    UNPAID.take()
}

/// Runs one search, which `is_spent` tells when to give up.
pub(super) fn allowing<T>(search: impl FnOnce(&dyn Fn() -> bool) -> T) -> T {
    let start = UNPAID.get();
    search(&|| UNPAID.get().saturating_sub(start) > ALLOWANCE)
}

//! What the writers of a run changed or left out, to be said once at its end.

use crate::alphabet::QName;
use crate::diagnostic::{Code, Diagnostic, Place};
use std::sync::{Arc, Mutex, PoisonError};

#[derive(Clone, Debug, Default)]
pub struct Tally {
    /// CSV cells that were guarded against spreadsheets.
    pub guarded: u64,
    /// Attributes that had no place, and the first of them.
    pub left_out: u64,
    pub first_left_out: Option<QName>,
}

impl Tally {
    pub(super) fn add(&mut self, more: Tally) {
        self.guarded += more.guarded;
        self.left_out += more.left_out;
        self.first_left_out = self.first_left_out.take().or(more.first_left_out);
    }
}

/// The sum over all the outputs of a run. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct SharedTally(Arc<Mutex<Tally>>);

impl SharedTally {
    pub fn add(&self, more: Tally) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).add(more);
    }

    pub fn remarks(&self) -> Vec<Diagnostic> {
        let sum = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let counted = |count: u64, thing: &str| match count {
            1 => format!("1 {thing} was"),
            _ => format!("{count} {thing}s were"),
        };
        let left_out = sum.first_left_out.as_ref().map(|first| {
            let message = format!("{} left out, for want of a name in the type", counted(sum.left_out, "attribute"));
            Diagnostic::warning(Code::AttributesLeftOut, Place::Nowhere, message)
                .with_help(format!("to keep one, name it in the type: `(@{}?, ..)`", first.written()))
        });
        let guarded = (sum.guarded > 0).then(|| {
            let message = format!(
                "{} written after a `'`, so that no spreadsheet computes anything; --raw-cells leaves cells as they are",
                counted(sum.guarded, "cell")
            );
            Diagnostic::note(Code::GuardedCells, Place::Nowhere, message)
        });
        left_out.into_iter().chain(guarded).collect()
    }
}

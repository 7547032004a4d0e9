//! The repairs that are made before any markup is looked at. They may run ahead of the reader, so they keep their own
//! count of lines.

use crate::diagnostic::Diagnostic;
use crate::stream::notices::Repair;
use crate::stream::place::position;
use crate::stream::{Mark, Notices};

/// What a decoder does at a fault that it could mend.
pub(in crate::stream) enum AtFault {
    Fail,
    /// Fail, and name the flag.
    Offer,
    Mend(Mender),
}

pub(in crate::stream) struct Mender {
    notices: Notices,
    file: String,
    /// Of the offset `marked` in the text that is being appended to.
    mark: Mark,
    marked: usize,
}

impl AtFault {
    pub fn mend(notices: &Notices, file: &str) -> Self {
        AtFault::Mend(Mender { notices: notices.clone(), file: file.to_owned(), mark: Mark::START, marked: 0 })
    }

    /// What `text` holds now has been counted.
    pub(super) fn begin_block(&mut self, text: &str) {
        if let AtFault::Mend(mender) = self {
            mender.marked = text.len();
        }
    }

    pub(super) fn count_lines(&mut self, text: &str) {
        if let AtFault::Mend(mender) = self {
            (mender.mark, mender.marked) = (mender.mark.after(&text[mender.marked..]), text.len());
        }
    }

    /// Puts `stand_in` at the end of the text for a fault there, or else gives the error.
    pub(super) fn repair(
        &mut self,
        repair: Repair,
        error: Diagnostic,
        text: &mut String,
        stand_in: &str,
    ) -> Result<(), Diagnostic> {
        self.count_lines(text);
        match self {
            AtFault::Fail => Err(error),
            AtFault::Offer => Err(repair.offered(error)),
            AtFault::Mend(Mender { notices, file, mark, marked }) => {
                text.push_str(stand_in);
                notices.repaired(repair, file, || position(file, *mark, text, *marked));
                Ok(())
            }
        }
    }
}

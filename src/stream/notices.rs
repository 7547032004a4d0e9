//! What readers did short of failing: the repairs that they made, and the elements that they left out.

use crate::diagnostic::{Code, Diagnostic, Place, Position};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// This many files have their repairs counted apart, and this many elements that were left out are reported singly.
const LISTED: usize = 100;

/// A kind of fault that `--recover` mends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Repair {
    WrongEncoding,
    UndecodableBytes,
    ForbiddenCharacter,
    ForbiddenReference,
    SurrogatePair,
    BareAmpersand,
    UnknownEntity,
    Preamble,
    UndeclaredPrefix,
    BrokenDtd,
}

impl Repair {
    /// The fault, and what is done about it.
    fn described(self) -> (&'static str, &'static str) {
        match self {
            Repair::WrongEncoding => ("a declared encoding that the bytes contradict", "goes by the bytes"),
            Repair::UndecodableBytes => ("bytes that are not of the encoding", "reads them as U+FFFD"),
            Repair::ForbiddenCharacter => ("a character that XML forbids", "reads it as U+FFFD"),
            Repair::ForbiddenReference => ("a reference to a character that XML forbids", "reads it as U+FFFD"),
            Repair::SurrogatePair => ("a surrogate pair written as two references", "joins the pair"),
            Repair::BareAmpersand => ("a `&` that starts no reference", "keeps it as text"),
            Repair::UnknownEntity => ("an entity that is not declared", "keeps the reference as text"),
            Repair::Preamble => ("something before the start of the document", "passes over it"),
            Repair::UndeclaredPrefix => ("a prefix that is not declared", "gives it a namespace"),
            Repair::BrokenDtd => ("a broken internal DTD", "takes only the DTD's entities"),
        }
    }

    /// An error that this would have mended.
    pub fn offered(self, error: Diagnostic) -> Diagnostic {
        error.with_note(format!("--recover {}", self.described().1))
    }
}

#[derive(Debug)]
struct Tally {
    count: u64,
    first: Position,
}

#[derive(Debug, Default)]
struct Log {
    /// By file.
    repairs: BTreeMap<String, BTreeMap<Repair, Tally>>,
    further_repairs: BTreeMap<Repair, Tally>,
    left_out: Vec<Diagnostic>,
    left_out_count: u64,
}

/// Clones share one log, across threads too. Its size is bounded, whatever is read.
#[derive(Clone, Debug, Default)]
pub struct Notices(Arc<Mutex<Log>>);

impl Notices {
    fn log(&self) -> MutexGuard<'_, Log> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn repaired(&self, repair: Repair, file: &str, place: impl FnOnce() -> Position) {
        let log = &mut *self.log();
        if log.repairs.len() < LISTED && !log.repairs.contains_key(file) {
            log.repairs.insert(file.to_owned(), BTreeMap::new());
        }
        let tallies = log.repairs.get_mut(file).unwrap_or(&mut log.further_repairs);
        tallies.entry(repair).or_insert_with(|| Tally { count: 0, first: place() }).count += 1;
    }

    pub(super) fn left_out(&self, warning: Diagnostic) {
        let mut log = self.log();
        log.left_out_count += 1;
        if log.left_out.len() < LISTED {
            log.left_out.push(warning);
        }
    }

    /// A warning for each kind of repair in each file, and for the elements that were left out. The log starts afresh.
    pub fn take(&self) -> Vec<Diagnostic> {
        let log = std::mem::take(&mut *self.log());
        let files = log.repairs.into_values().map(|tallies| (tallies, ""));
        let mut warnings = Vec::new();
        for (tallies, scope) in files.chain([(log.further_repairs, " in this and further files")]) {
            let mut tallies = Vec::from_iter(tallies);
            tallies.sort_by_key(|(_, tally)| (tally.first.line, tally.first.column));
            for (repair, Tally { count, first }) in tallies {
                let (fault, remedy) = repair.described();
                let times = if count == 1 { "1 time".into() } else { format!("{count} times{scope}, first here") };
                let message = format!("{fault} ({times}): --recover {remedy}");
                warnings.push(Diagnostic::warning(Code::Repaired, first, message));
            }
        }
        warnings.extend(log.left_out);
        let total = match log.left_out_count {
            0 => return warnings,
            1 => "1 element was left out".to_owned(),
            count if count > LISTED as u64 => format!("{count} elements were left out; the first {LISTED} are above"),
            count => format!("{count} elements were left out"),
        };
        warnings.push(Diagnostic::warning(Code::SkippedElement, Place::Nowhere, total));
        warnings
    }
}

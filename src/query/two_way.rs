//! A marked expression in memory bounded by depth alone, by going over a spooled copy to the right, left and right.
//!
//! The first pass writes one record for each candidate: its fate, or a later candidate that shares it. The second
//! goes back over the records and settles them all. The third reads the document again, knowing every answer.

use super::cells::Truth;
use super::marked::{Ledger, Marked, Runs};
use super::results::failure;
use super::{Results, scan};
use crate::alphabet::{Kind, QName};
use crate::diagnostic::Diagnostic;
use crate::stream::{Input, ReadOptions, XmlReader};
use crate::vpa::Automaton;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

const REFUSED: u64 = 0;
const SELECTED: u64 = u64::MAX;

/// A record for each start tag. One that is never written is `REFUSED`.
struct Records {
    file: File,
    /// The number of the current start tag.
    current: u64,
    error: Option<io::Error>,
}

impl Records {
    fn set(&mut self, record: u64, value: u64) {
        let written =
            self.file.seek(SeekFrom::Start(8 * record)).and_then(|_| self.file.write_all(&value.to_le_bytes()));
        self.error = self.error.take().or(written.err());
    }

    fn get(&mut self, record: u64) -> Result<u64, Diagnostic> {
        let mut bytes = [0; 8];
        self.file.seek(SeekFrom::Start(8 * record)).and_then(|_| self.file.read_exact(&mut bytes)).map_err(failure)?;
        Ok(u64::from_le_bytes(bytes))
    }
}

impl Ledger for Records {
    type Entry = u64;

    fn start(&mut self) -> u64 {
        self.current
    }

    fn merge(&mut self, first: u64, second: u64) -> u64 {
        self.set(first.min(second), first.max(second));
        first.max(second)
    }

    fn decide(&mut self, entry: u64, is_selected: bool) {
        if is_selected {
            self.set(entry, SELECTED);
        }
    }
}

pub fn two_way(
    query: Marked,
    automaton: &mut Automaton,
    mut input: Input,
    options: &ReadOptions,
    results: &mut Results,
) -> Result<Option<QName>, Diagnostic> {
    let mut spool = tempfile::tempfile().map_err(failure)?;
    io::copy(&mut input, &mut spool).map_err(failure)?;
    let mut reader = || {
        let mut again = Input::new(&input.name, spool.rewind().and_then(|()| spool.try_clone()).map_err(failure)?);
        again.base.clone_from(&input.base);
        Ok::<_, Diagnostic>(XmlReader::new(again, options))
    };
    let (mut runs, mut first) = (
        Runs::new(query, automaton, Records { file: tempfile::tempfile().map_err(failure)?, current: 0, error: None }),
        reader()?,
    );
    loop {
        let kind = first.advance(&mut || ())?;
        first.hold_text(&mut || ())?;
        runs.take(&first, kind)?;
        runs.ledger.current += u64::from(kind == Kind::Start);
        if kind == Kind::Eof {
            break;
        }
    }
    let mut records = runs.ledger;
    records.set(records.current, REFUSED);
    for record in (0..records.current).rev() {
        let later = records.get(record)?;
        if (1..SELECTED).contains(&later) {
            let fate = records.get(later)?;
            records.set(record, fate);
        }
    }
    records.error.take().map_or(Ok(()), |error| Err(failure(error)))?;
    let mut next = 0..;
    scan(&mut reader()?, results, |_, kind| match next.by_ref().take(usize::from(kind == Kind::Start)).next() {
        Some(record) => Ok((records.get(record)? == SELECTED).into()),
        None => Ok(Truth::No),
    })
}

//! A query that gives a number, a text or a truth value. Its paths run side by side, and of each only a summary is kept.

use super::events::{Outcome, read_document};
use super::expression::Expression;
use super::plan::{Selector, Summary};
use super::results::{Results, Shown};
use super::selection::Selection;
use super::tree::{Evaluation, Tree, Value, number};
use crate::stream::XmlReader;
use std::io::{self, Write};

/// Ends each of the texts that an [`Operand`] is sent. No XML text holds it.
const END: char = '\0';

/// Takes the results of a path.
struct Operand {
    summary: Summary,
    /// The text that is arriving, or the first once that has ended.
    text: Vec<u8>,
    has_first: bool,
    sum: f64,
}

impl Write for Operand {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.has_first {
            return Ok(bytes.len());
        }
        let end = memchr::memchr(END as u8, bytes);
        self.text.extend_from_slice(&bytes[..end.unwrap_or(bytes.len())]);
        let Some(end) = end else { return Ok(bytes.len()) };
        if self.summary == Summary::Sum {
            self.sum += number(&String::from_utf8_lossy(&self.text));
            self.text.clear();
        } else {
            self.has_first = true;
        }
        Ok(end + 1)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Operand {
    fn shown(&self) -> Shown {
        match self.summary {
            Summary::Count | Summary::Exists => Shown::Count,
            Summary::Sum | Summary::FirstText => Shown::Text,
            Summary::FirstName(part) => Shown::Name(part),
        }
    }

    fn value(&self, count: u64) -> Value<'_> {
        match self.summary {
            Summary::Count => Value::Number(count as f64),
            Summary::Exists => Value::Truth(count > 0),
            Summary::Sum => Value::Number(self.sum),
            Summary::FirstText | Summary::FirstName(_) => Value::Text(String::from_utf8_lossy(&self.text)),
        }
    }
}

/// Prints the value for one document, and tells whether another follows.
pub fn calculate(
    calculation: &Expression,
    paths: &[(Selector, Summary)],
    reader: &mut XmlReader,
    out: &mut Results,
) -> Outcome<bool> {
    let operand =
        |(_, summary): &(_, Summary)| Operand { summary: *summary, text: Vec::new(), has_first: false, sum: 0.0 };
    let mut operands: Vec<_> = paths.iter().map(operand).collect();
    let mut results: Vec<_> = operands
        .iter_mut()
        .map(|operand| Results::new(operand.shown(), operand, out.memory).ending_with(END))
        .collect();
    let selections = paths.iter().zip(&mut results).map(|((selector, _), results)| Selection::new(selector, results));
    let has_next = read_document(reader, &mut Vec::from_iter(selections))?;
    let counts: Vec<_> = results.into_iter().map(|results| results.count).collect();
    let values: Vec<_> = operands.iter().zip(counts).map(|(operand, count)| operand.value(count)).collect();
    out.print(&Evaluation::new(&Tree::default(), &values).at(0, calculation).text())?;
    Ok(has_next)
}

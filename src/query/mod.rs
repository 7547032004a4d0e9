//! Picks nodes out of a document in one pass, by XPath or by a marked expression.
//!
//! Either kind says of each node, at its start, that it is selected, that it is not, or that this hangs on a cell
//! which a later token will decide. `results` keeps the candidates in order until then. What of an XPath cannot be
//! decided so, `plan` leaves to `tree`, on the least part of the document that will do.

mod calculate;
mod cells;
mod evaluate;
mod events;
mod expression;
mod formula;
mod functions;
mod holder;
mod marked;
mod plan;
mod projection;
mod results;
mod selection;
mod steps;
#[cfg(test)]
mod tests;
mod tree;
mod two_way;
mod xpath;

pub use marked::Marked;
pub use results::{Memory, Results, Shown};
pub use two_way::two_way;

use crate::alphabet::{Kind, QName};
use crate::diagnostic::{Code, Diagnostic, FileId};
use crate::stream::{Census, Input, Named, ReadOptions, Tag, XmlReader};
use cells::Truth;
use events::{Node, Sort, read_document};
use expression::{Axis, Expression, Test};
use functions::Type;
use plan::Plan;
use selection::Selection;

/// A compiled XPath.
pub struct XPath {
    query: Expression,
    plan: Plan,
}

impl XPath {
    pub fn compile(file: FileId, text: &str, prefixes: &[(String, String)]) -> Result<XPath, Diagnostic> {
        let query = xpath::parse(file, text, prefixes)?;
        Ok(XPath { plan: Plan::of(&query), query })
    }

    /// Whether it gives nodes, and not a number, a text or a truth value.
    pub fn selects_nodes(&self) -> bool {
        self.query.result() == Type::Nodes
    }

    /// A census of the names that it tests for.
    pub fn census(&self) -> Census {
        Census::of(self.query.steps().into_iter().filter_map(|step| match (&step.test, step.axis) {
            (Test::Names(names), Axis::Attribute) => names.as_single().map(Named::Attribute),
            (Test::Names(names), axis) if axis != Axis::Namespace => names.as_single().map(Named::Element),
            _ => None,
        }))
    }

    /// A reader of an input as [`Self::run`] needs it.
    pub fn reader(input: Input, options: &ReadOptions) -> XmlReader {
        XmlReader::new(input, &ReadOptions { several_documents: true, trivia: true, ..options.clone() })
    }

    /// Answers for each of the reader's documents in turn.
    pub fn run(&self, reader: &mut XmlReader, results: &mut Results) -> Result<(), Diagnostic> {
        if reader.advance(&mut || results.flush())? == Kind::Eof {
            return Err(Diagnostic::error(
                Code::TruncatedInput,
                reader.position(),
                "the input ends before its root element",
            ));
        }
        loop {
            let has_next = match &self.plan {
                Plan::Select(selector) => read_document(reader, &mut Selection::new(selector, results))?,
                Plan::Calculate(calculation, paths) => calculate::calculate(calculation, paths, reader, results)?,
            };
            if !has_next {
                return Ok(());
            }
        }
    }
}

/// Shows `results` every token, and asks `select` about each of them.
fn scan(
    reader: &mut XmlReader,
    results: &mut Results,
    mut select: impl FnMut(&XmlReader, Kind) -> Result<Truth, Diagnostic>,
) -> Result<Option<QName>, Diagnostic> {
    let mut root = None;
    loop {
        let kind = reader.advance(&mut || results.flush())?;
        reader.hold_text(&mut || ())?;
        results.text(reader.text())?;
        let selected = select(reader, kind)?;
        match kind {
            Kind::Start => {
                root.get_or_insert_with(|| reader.name().clone());
                results.open(&Node::Element(reader), reader, selected)?;
            }
            Kind::End => results.close(Sort::Element, reader)?,
            Kind::Eof => return Ok(root),
            Kind::Text | Kind::Symbol => {}
        }
    }
}

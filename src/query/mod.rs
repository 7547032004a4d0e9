//! Picks nodes out of a document in one pass, by XPath or by a marked expression.
//!
//! Either kind says of each node, at its start, that it is selected, that it is not, or that this hangs on a cell
//! which a later token will decide. `results` keeps the candidates in order until then.

mod cells;
mod evaluate;
mod formula;
mod marked;
mod results;
mod steps;
#[cfg(test)]
mod tests;
mod two_way;
mod xpath;

pub use marked::Marked;
pub use results::{Results, Shown};
pub use two_way::two_way;

use crate::alphabet::{Kind, QName};
use crate::diagnostic::{Diagnostic, FileId};
use crate::stream::{Tag, XmlReader};
use cells::Truth;
use evaluate::{Evaluator, Node};
use formula::Formulas;

/// A compiled XPath.
pub struct XPath(Formulas);

impl XPath {
    pub fn compile(file: FileId, text: &str, prefixes: &[(String, String)]) -> Result<XPath, Diagnostic> {
        Formulas::compile(&xpath::parse(file, text, prefixes)?).map(XPath)
    }

    /// Gives the root's name.
    pub fn run(&self, reader: &mut XmlReader, results: &mut Results) -> Result<Option<QName>, Diagnostic> {
        let (mut evaluator, mut root) = (Evaluator::new(&self.0), None);
        let selected = evaluator.open(&Node::Document);
        results.open(reader, selected, false)?;
        loop {
            let kind = reader.advance(&mut || results.flush())?;
            if kind == Kind::Text || reader.has_text() {
                self.text(reader, &mut evaluator, results)?;
            }
            match kind {
                Kind::Start => {
                    root.get_or_insert_with(|| reader.name().clone());
                    results.open(reader, evaluator.open(&Node::Element(reader)), true)?;
                    for (name, value) in reader.attributes().filter(|_| self.0.visits_attributes) {
                        let selected = evaluator.open(&Node::Attribute(name.name(), value));
                        evaluator.close();
                        results.attribute(reader, selected, name, value)?;
                    }
                }
                Kind::End | Kind::Eof => {
                    evaluator.close();
                    results.close(reader, kind == Kind::End)?;
                }
                Kind::Text | Kind::Symbol => {}
            }
            if kind == Kind::Eof {
                return Ok(root);
            }
        }
    }

    #[inline]
    fn text(&self, reader: &mut XmlReader, evaluator: &mut Evaluator, results: &mut Results) -> Result<(), Diagnostic> {
        if self.0.visits_texts {
            results.open(reader, evaluator.open(&Node::Text), false)?;
        }
        loop {
            evaluator.text(reader.text());
            results.text(reader)?;
            if !reader.has_more() {
                break;
            }
            reader.advance(&mut || results.flush())?;
        }
        if self.0.visits_texts {
            evaluator.close();
            results.close(reader, false)?;
        }
        Ok(())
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
        results.text(reader)?;
        let selected = select(reader, kind)?;
        match kind {
            Kind::Start => {
                root.get_or_insert_with(|| reader.name().clone());
                results.open(reader, selected, true)?;
            }
            Kind::End => results.close(reader, true)?,
            Kind::Eof => return Ok(root),
            Kind::Text | Kind::Symbol => {}
        }
    }
}

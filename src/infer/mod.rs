//! A schema from sample documents, in one pass.
//!
//! `survey` counts what each element holds under each parent, which takes memory by the number of distinct names and
//! not by the size of the documents. `model` turns the counts into a grammar that every document fits, and the other
//! modules print that in one notation each.

mod lstr;
mod model;
mod rnc;
mod survey;
mod texts;
mod xsd;

pub use model::Model;
pub use survey::{Extent, Survey};

use crate::alphabet::Format;
use crate::diagnostic::Diagnostic;
use crate::stream::{Input, ReadOptions};

/// A way to write a schema.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notation {
    /// The types of a program. That of a document is `Document`.
    #[default]
    Lstr,
    /// RELAX NG, in its compact syntax.
    Rnc,
    Xsd,
}

/// A schema that every document of these streams satisfies.
pub fn infer(
    inputs: impl IntoIterator<Item = Input>,
    format: Format,
    options: &ReadOptions,
    notation: Notation,
) -> Result<String, Diagnostic> {
    let mut survey = Survey::default();
    inputs.into_iter().try_for_each(|input| survey.read(input, format, options, Extent::Whole))?;
    Model::new(&survey)?.printed(notation)
}

impl Model {
    /// The type, in the language, of the elements with a local name.
    pub fn type_named(&self, local: &str) -> String {
        lstr::type_named(self, local)
    }

    pub fn printed(&self, notation: Notation) -> Result<String, Diagnostic> {
        match notation {
            Notation::Lstr => Ok(lstr::print(self)),
            Notation::Rnc => Ok(rnc::print(self)),
            Notation::Xsd => xsd::print(self),
        }
    }
}

/// `head`, and the parts with an operator between them: on one line if that is short, or else on one each.
fn laid_out(head: &str, parts: &[String], operator: &str, tail: &str) -> String {
    const WIDTH: usize = 100;
    let line = format!("{head}{}{tail}", parts.join(operator));
    if line.chars().count() <= WIDTH || parts.len() < 2 {
        return line;
    }
    format!("{}\n  {}\n{}", head.trim_end(), parts.join(&format!("{}\n  ", operator.trim_end())), tail.trim_start())
}

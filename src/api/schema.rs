//! Validating documents, and comparing schemas.

use super::source::with_opener;
use super::{Cancel, Diagnostic, Options, Source, in_world};
use crate::alphabet::Format;
use crate::verdict::subset::{self, Answer};
use crate::verdict::validate::{Given, Validation};
use crate::world::World;
use std::fmt;
use std::io::Read;

/// A DTD, a RELAX NG schema, an XML Schema or a type of a program.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # std::env::set_current_dir(&folder).unwrap();
/// std::fs::write("old.dtd", "<!ELEMENT r (a*)> <!ELEMENT a (#PCDATA)>").unwrap();
/// std::fs::write("new.rnc", "element r { element a { empty }+ }").unwrap();
/// let new = lamstr::Schema::load("new.rnc").unwrap();
/// assert!(new.validate(&b"<r><a/></r>"[..]).is_ok());
/// assert_eq!(new.validate(&b"<r/>"[..]).unwrap_err()[0].code, "incomplete-content");
/// assert_eq!(lamstr::counterexample("old.dtd#r", "new.rnc").unwrap().as_deref(), Some("<r/>"));
/// assert_eq!(lamstr::counterexample("new.rnc", "old.dtd#r").unwrap(), None);
/// ```
pub struct Schema {
    world: World,
    given: Given,
}

impl fmt::Debug for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Schema").finish_non_exhaustive()
    }
}

impl Schema {
    /// `reference` is a path or a URL in the XML catalogs, with an optional `#name` for the root.
    pub fn load(reference: &str) -> Result<Schema, Vec<Diagnostic>> {
        Schema::load_with(reference, &Options::default())
    }

    /// As [`Schema::load`]. The options hold for the documents that it validates too.
    pub fn load_with(reference: &str, options: &Options) -> Result<Schema, Vec<Diagnostic>> {
        in_world(options, |world| {
            let given = Given::schemas(world, &[reference.to_owned()])?;
            world.automaton.cancel_on(None);
            Ok(Schema { world: world.clone(), given })
        })
    }

    /// Reads one document, and gives up to a hundred of its errors.
    pub fn validate(&self, document: impl Read + Send) -> Result<(), Vec<Diagnostic>> {
        let mut validation = Validation::new(&self.world, &self.given, Validation::MOST_ERRORS);
        let source = Source::reader("<document>", document);
        let mut found = with_opener(&Cancel::default(), |opener| {
            let input = opener.open(source, Format::Xml, &self.world.options.limits);
            input.map_or_else(Vec::from, |input| validation.document(input))
        });
        found.retain(|diagnostic| diagnostic.is_error());
        if found.is_empty() { Ok(()) } else { Err(Diagnostic::all(&self.world.sources, &found)) }
    }
}

/// A smallest document of the first schema that the second refuses, or `None` if there is none. The schemas are
/// named as for [`Schema::load`]. The document is empty if it is too large to write out.
pub fn counterexample(smaller: &str, bigger: &str) -> Result<Option<String>, Vec<Diagnostic>> {
    in_world(&Options::default(), |world| {
        Ok(match subset::of_schemas(world, smaller, bigger, &[])?.answer {
            Answer::Yes | Answer::YesApartFromXsi => None,
            Answer::No(mut refusal) => Some(refusal.counterexample.take().unwrap_or_default()),
        })
    })
}

//! Which schema a document is validated by: one that was given, its DOCTYPE, or those of its `xsi:schemaLocation`.

use super::xsd::{self, SchemaFile, XSI_NAMESPACE};
use super::{Report, Schema, Validator, dtd};
use crate::alphabet::{Format, words};
use crate::diagnostic::{Code, Diagnostic, Sources};
use crate::stream::xml::dtd::Doctype;
use crate::stream::{Tag, XmlReader};
use crate::vpe::{Level, Vpe};
use crate::world::World;
use std::path::Path;
use std::sync::Arc;

/// How many schemas that documents have named are kept compiled.
const KEPT: usize = 8;

/// Validates one document after another.
pub struct Validators<'w> {
    world: &'w World,
    given: Vec<Validator>,
    /// The last is the latest.
    own: Vec<Own>,
}

/// A schema that a document has named.
struct Own {
    named: Named,
    /// What is to be said of the schema itself, for each document.
    problems: Vec<Diagnostic>,
    validator: Option<Validator>,
    sources: Sources,
}

enum Named {
    Doctype(Doctype),
    Locations(Vec<SchemaFile>),
}

impl PartialEq for Named {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Named::Doctype(own), Named::Doctype(other)) => Arc::ptr_eq(&own.dtd, &other.dtd) && own.root == other.root,
            (Named::Locations(own), Named::Locations(other)) => own == other,
            _ => false,
        }
    }
}

impl<'w> Validators<'w> {
    /// Each of `given` comes with its root, within the words of `xml`. With none, documents name their own.
    pub fn new(world: &'w World, given: &[(Arc<Schema>, Vpe)]) -> Self {
        let given = given.iter().map(|(schema, root)| Validator::new(schema.clone(), &world.automaton, *root));
        Validators { world, given: given.collect(), own: Vec::new() }
    }

    /// The texts that the latest document's diagnostics point into.
    pub fn sources(&self) -> &Sources {
        self.own.last().map_or(&self.world.sources, |own| &own.sources)
    }

    /// `base` is the document's file. An `Err` is what ended the reading.
    pub fn validate(&mut self, reader: &mut XmlReader, base: Option<&Path>, report: Report) -> Result<(), Diagnostic> {
        let first = reader.advance(&mut || ())?;
        if !self.given.is_empty() {
            let root = reader.name().name();
            let declaring = self.given.iter_mut().position(|validator| validator.declares_root(root));
            return self.given[declaring.unwrap_or(0)].validate(reader, first, report);
        }
        let named = self.named_by(reader, base)?;
        let known = self.own.iter().position(|own| own.named == named);
        let own = known.map(|index| self.own.remove(index)).unwrap_or_else(|| Own::load(named, self.world.clone()));
        self.own.drain(..self.own.len().saturating_sub(KEPT));
        let own = self.own.push_mut(own);
        let goes_on = own.problems.iter().cloned().try_for_each(&mut *report).is_continue();
        own.validator.as_mut().filter(|_| goes_on).map_or(Ok(()), |it| it.validate(reader, first, report))
    }

    /// What the reader's document names, as far as its root's start tag.
    fn named_by(&self, reader: &mut XmlReader, base: Option<&Path>) -> Result<Named, Diagnostic> {
        let (doctype, locations) = (reader.doctype().cloned(), locations(reader));
        // A DOCTYPE that only supplies entities is no schema.
        let is_schema = |doctype: &Doctype| locations.is_empty() || doctype.dtd.elements.contains_key(&doctype.root);
        if let Some(doctype) = doctype.filter(is_schema) {
            return Ok(Named::Doctype(doctype));
        } else if locations.is_empty() {
            let message = "this document has no DOCTYPE or `xsi:schemaLocation` to be validated by";
            let error = Diagnostic::error(Code::NoDoctype, reader.position(), message);
            return Err(error.with_help("name a schema with --schema, or pass --well-formed"));
        }
        reader.resolve_namespaces()?;
        let mut files = Vec::new();
        for (namespace, location) in locations {
            let is_roots = namespace == reader.name().uri();
            match SchemaFile::hinted(&namespace, &location, base, &self.world.options) {
                Ok(file) => files.push(file),
                Err(why) if is_roots => {
                    let message = format!("the schema `{location}` is not loaded: {why}");
                    return Err(Diagnostic::usage(Code::UnreadableFile, reader.position(), message)
                        .with_help("get a copy, and name it with --schema or list it in a --catalog"));
                }
                // It may never be needed, and a wildcard that needs it will say so.
                Err(why) => {
                    let message = format!("the schema `{location}` is left out: {why}");
                    reader.problems.push(Diagnostic::warning(Code::MissingSchema, reader.position(), message));
                }
            }
        }
        Ok(Named::Locations(files))
    }
}

/// Each namespace and location in the hints of a start tag that has been read with its names as written.
fn locations(reader: &XmlReader) -> Vec<(String, String)> {
    let mut locations = Vec::new();
    for (name, value) in reader.attributes() {
        let Some((prefix, local)) = name.written().split_once(':') else { continue };
        let words: Vec<&str> = words(value).collect();
        match local {
            _ if reader.resolve_prefix(prefix) != Some(XSI_NAMESPACE) => {}
            "schemaLocation" => locations.extend(words.chunks_exact(2).map(|pair| (pair[0].into(), pair[1].into()))),
            "noNamespaceSchemaLocation" => locations.push((String::new(), words.join(" "))),
            _ => {}
        }
    }
    locations
}

impl Own {
    fn load(named: Named, mut world: World) -> Own {
        let (schema, problems) = match &named {
            Named::Doctype(doctype) => {
                (Some(dtd::import(&doctype.dtd, Some(&doctype.root), &mut world)), doctype.dtd.problems.clone())
            }
            Named::Locations(files) => match xsd::import_all(files, &mut world) {
                Ok(mut schema) => {
                    let warnings = std::mem::take(&mut schema.warnings);
                    (Some(schema), warnings)
                }
                Err(problems) => (None, problems),
            },
        };
        let validator = schema.map(|schema| {
            let root = world.automaton.within(Format::Xml, Level::Whole, schema.start);
            Validator::new(schema.into(), &world.automaton, root)
        });
        Own { named, problems, validator, sources: world.sources }
    }
}

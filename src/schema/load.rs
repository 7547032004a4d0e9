//! Hands each schema to its language's importer.

use super::{Schema, dtd, relaxng, xsd};
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::xml::dtd::{Doctype, Dtd};
use crate::stream::{self, ReadOptions, Tag, XmlReader};
use crate::world::World;
use std::path::{Path, PathBuf};
use std::sync::Arc;

impl World {
    /// Imports the schema at a URL, or at a path relative to the file `base`.
    pub fn schema(&mut self, reference: &str, base: Option<&Path>) -> Result<Arc<Schema>, Vec<Diagnostic>> {
        let path = self.locate(reference, base).map_err(|error| vec![error])?;
        let schema = self.imported(&path, Self::import)?;
        self.files.extend(schema.dtd.iter().flat_map(|dtd| &dtd.files).cloned());
        Ok(schema)
    }

    /// Imports a DOCTYPE that has been read from a file, so that the file need not be read again for it.
    pub fn schema_of_doctype(&mut self, path: &Path, doctype: &Doctype) -> Arc<Schema> {
        let schema = Arc::new(dtd::import(&doctype.dtd, Some(&doctype.root), self));
        self.imports.insert(stream::identity(path), schema.clone());
        schema
    }

    fn import(&mut self, path: &Path) -> Result<Schema, Vec<Diagnostic>> {
        let one = |error| vec![error];
        self.files.push(path.to_owned());
        match self.language_of(path).map_err(one)? {
            "xsd" => xsd::import(path, self),
            language @ ("rng" | "rnc") => relaxng::import(path, language == "rnc", self).map_err(one),
            "xml" => match Doctype::of(path, &self.options).map_err(one)? {
                Some(doctype) => Ok(dtd::import(&doctype.dtd, Some(&doctype.root), self)),
                None => Err(one(Diagnostic::error(
                    Code::NoDoctype,
                    Place::File(path.display().to_string()),
                    "this is no schema, and has no DOCTYPE",
                ))),
            },
            _ => Ok(dtd::import(&Dtd::load(&path.to_string_lossy(), &self.options).map_err(one)?, None, self)),
        }
    }

    /// Imports XML Schemas as one, so that each one's wildcards and imports find the others' declarations.
    pub fn joined_schemas(&mut self, paths: &[PathBuf]) -> Result<Schema, Vec<Diagnostic>> {
        xsd::import_all(&Vec::from_iter(paths.iter().map(|path| xsd::SchemaFile::given(path))), self)
    }

    pub fn is_xml_schema(&self, path: &Path) -> bool {
        self.language_of(path) == Ok("xsd")
    }

    /// As the usual extension of its files.
    fn language_of(&self, path: &Path) -> Result<&'static str, Diagnostic> {
        let has_extension =
            |known: &&str| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(known));
        let known = ["dtd", "mod", "ent", "rng", "rnc", "xsd"].into_iter().find(has_extension);
        known.map_or_else(|| self.language_by_content(path), Ok)
    }

    /// The extension that a file ought to have.
    fn language_by_content(&self, path: &Path) -> Result<&'static str, Diagnostic> {
        let options =
            ReadOptions { names_as_written: false, purpose: stream::Purpose::WellFormed, ..self.options.clone() };
        let mut reader = XmlReader::new(stream::open(path)?, &options);
        if let Err(error) = reader.advance(&mut || ()) {
            let Place::Document(position) = &error.place else { return Err(error) };
            let excerpt = position.excerpt.trim_start();
            return if excerpt.contains("<!DOCTYPE") {
                Err(error)
            } else {
                Ok(if excerpt.starts_with(['<', '%']) { "dtd" } else { "rnc" })
            };
        }
        match reader.name().uri() {
            relaxng::NAMESPACE => Ok("rng"),
            xsd::XSD_NAMESPACE => Ok("xsd"),
            uri if uri.contains("schematron") => {
                Err(Diagnostic::limit(Code::Unsupported, reader.position(), "Schematron is not supported"))
            }
            _ => Ok("xml"),
        }
    }
}

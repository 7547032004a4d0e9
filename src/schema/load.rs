//! Finds the files that programs and schemas name, and hands each schema to its language's importer.

use super::{Schema, dtd, relaxng, xsd};
use crate::diagnostic::{Diagnostic, FileId, Place, Sources};
use crate::stream::xml::dtd::{Doctype, Dtd};
use crate::stream::{self, ReadOptions, Tag, XmlReader};
use crate::vpa::Automaton;
use rustc_hash::FxHashMap;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Everything that has been loaded: types, the texts that they come from, and how more is to be read.
#[derive(Clone, Default)]
pub struct World {
    pub automaton: Automaton,
    pub sources: Sources,
    pub options: ReadOptions,
    /// Texts that an editor holds, which count instead of their files.
    pub unsaved: FxHashMap<PathBuf, Arc<str>>,
    /// By canonical path.
    pub schemas: FxHashMap<PathBuf, Arc<Schema>>,
    /// XML Schemas are imported without the `xsi:` attributes that change nothing.
    pub is_plain: bool,
    /// Every file that has been read.
    pub files: Vec<PathBuf>,
}

impl World {
    /// The file that a path or URL in the file `base` stands for.
    pub fn locate(&self, reference: &str, base: Option<&Path>) -> Result<PathBuf, Diagnostic> {
        let plain = base.and_then(Path::parent).unwrap_or(Path::new("")).join(reference);
        if plain.is_file() {
            return Ok(plain);
        }
        let catalogs = &self.options.catalogs;
        catalogs.resolve(Some(reference), None).or_else(|| catalogs.locate(reference, base)).ok_or_else(|| {
            let message = format!("`{reference}` is in no XML catalog, and nothing is fetched from a network");
            Diagnostic::usage("unreadable-file", Place::Nowhere, message)
                .with_help("get a copy, and give its path or list it in a --catalog")
        })
    }

    /// Reads a program or schema into the sources.
    pub fn source(&mut self, path: &Path) -> Result<FileId, Diagnostic> {
        self.files.push(path.to_owned());
        let unsaved = (!self.unsaved.is_empty()).then(|| stream::identity(path));
        if let Some(text) = unsaved.and_then(|path| self.unsaved.get(&path)) {
            return Ok(self.sources.add(path.display().to_string(), &**text));
        }
        let (mut input, mut bytes) = (stream::open(path)?, Vec::new());
        let (name, most) = (input.name.clone(), self.options.limits.text.min(u32::MAX as usize));
        (&mut input).take(most as u64 + 1).read_to_end(&mut bytes).map_err(|error| {
            Diagnostic::usage("unreadable-file", Place::File(name.clone()), format!("cannot read {name}: {error}"))
        })?;
        if bytes.len() > most {
            let message = format!("{name} is longer than {most} bytes, the limit that --max-text-size sets");
            return Err(Diagnostic::limit("input-limit", Place::File(name), message));
        }
        let text = stream::decode_source(&name, &bytes)?;
        Ok(self.sources.add(name, text))
    }

    /// Imports the schema at a URL, or at a path relative to the file `base`.
    pub fn schema(&mut self, reference: &str, base: Option<&Path>) -> Result<Arc<Schema>, Vec<Diagnostic>> {
        let path = self.locate(reference, base).map_err(|error| vec![error])?;
        self.imported(&path, Self::import)
    }

    /// The schema in a file, which is imported only once.
    pub fn imported(
        &mut self,
        path: &Path,
        import: fn(&mut Self, &Path) -> Result<Schema, Vec<Diagnostic>>,
    ) -> Result<Arc<Schema>, Vec<Diagnostic>> {
        let identity = stream::identity(path);
        if let Some(schema) = self.schemas.get(&identity) {
            return Ok(schema.clone());
        }
        let schema = Arc::new(import(self, path)?);
        self.schemas.insert(identity, schema.clone());
        Ok(schema)
    }

    fn import(&mut self, path: &Path) -> Result<Schema, Vec<Diagnostic>> {
        let one = |error| vec![error];
        self.files.push(path.to_owned());
        let extension = path.extension().map(|extension| extension.to_string_lossy().to_ascii_lowercase());
        let known = extension.as_deref().filter(|it| ["dtd", "mod", "ent", "rng", "rnc", "xsd"].contains(it));
        match known.map_or_else(|| self.language_by_content(path), Ok).map_err(one)? {
            "xsd" => xsd::import(path, self),
            language @ ("rng" | "rnc") => relaxng::import(path, language == "rnc", self).map_err(one),
            "xml" => match Doctype::of(path, &self.options).map_err(one)? {
                Some(doctype) => Ok(dtd::import(&doctype.dtd, Some(&doctype.root), self)),
                None => Err(one(Diagnostic::error(
                    "no-doctype",
                    Place::File(path.display().to_string()),
                    "this is no schema, and has no DOCTYPE",
                ))),
            },
            _ => Ok(dtd::import(&Dtd::load(&path.to_string_lossy(), &self.options).map_err(one)?, None, self)),
        }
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
                Err(Diagnostic::limit("unsupported", reader.position(), "Schematron is not supported"))
            }
            _ => Ok("xml"),
        }
    }
}

//! Loading a DTD, on its own or for a DOCTYPE. One that no internal subset alters is parsed once and shared.

use super::cursor::unloadable;
use super::parser::Parser;
use super::reading::Reading;
use super::{Doctype, Dtd, Origin, Text};
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::xml::external::{self, Located, Role};
use crate::stream::xml::syntax::Declaration;
use crate::stream::{Purpose, ReadOptions, XmlReader, open};
use rustc_hash::FxHashMap;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

/// Everything that an external subset's meaning depends on.
#[derive(Debug, PartialEq, Eq, Hash)]
struct Key {
    file: Located,
    declaration: Declaration,
    whole: bool,
    allow_external: bool,
}

/// The external subsets loaded so far. Clones share them, across threads too.
#[derive(Clone, Debug, Default)]
pub struct DtdCache(Arc<Mutex<FxHashMap<Key, Arc<Dtd>>>>);

impl DtdCache {
    fn load(&self, file: Located, mut parser: Parser) -> Result<Arc<Dtd>, Diagnostic> {
        let key = Key {
            file: Located { path: crate::stream::identity(&file.path), ..file },
            declaration: parser.declaration,
            whole: parser.options.purpose == Purpose::Validate,
            allow_external: parser.options.allow_external,
        };
        let mut loaded = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(dtd) = loaded.get(&key) {
            return Ok(Arc::clone(dtd));
        }
        parser.external_subset(file)?;
        Ok(Arc::clone(loaded.entry(key).or_insert(Arc::new(parser.finish()))))
    }
}

impl Dtd {
    /// Loads all of the DTD that the user names by a path, a URL or a public identifier.
    pub fn load(reference: &str, options: &ReadOptions) -> Result<Arc<Dtd>, Diagnostic> {
        let Some(path) = options.catalogs.locate(reference, None) else {
            let message = format!("`{reference}` is in no XML catalog, and nothing is fetched from a network");
            return Err(Diagnostic::usage(Code::UnloadableDtd, Place::Nowhere, message)
                .with_help("get a copy, and give its path or list it in a --catalog"));
        };
        let options = ReadOptions { purpose: Purpose::Validate, ..options.clone() };
        let nothing = Reading::of_file(Text::new(reference.to_owned(), String::new()), 0, None);
        options.dtds.load(Located { path, trusted: true }, Parser::new(nothing, Declaration::default(), &options))
    }
}

impl Doctype {
    /// The DOCTYPE of a document, with all of its DTD.
    pub fn of(path: &Path, options: &ReadOptions) -> Result<Option<Doctype>, Diagnostic> {
        let options = ReadOptions { purpose: Purpose::Validate, ..options.clone() };
        XmlReader::new(open(path)?, &options).into_doctype()
    }

    /// Parses the DOCTYPE that `text` starts with, in the file `base`.
    pub(in crate::stream::xml) fn parse(
        text: Arc<Text>,
        base: Option<&Path>,
        declaration: Declaration,
        options: &ReadOptions,
    ) -> Result<Doctype, Diagnostic> {
        let mut parser = Parser::new(Reading::of_file(text, 0, base.map(Arc::from)), declaration, options);
        let start = parser.origin();
        parser.expect("<!DOCTYPE")?;
        parser.required_space()?;
        let root = parser.name("the root element's name")?;
        let origin: Origin = parser.since(start);
        let has_id = parser.space()? && parser.rest().starts_with(['S', 'P']);
        let id = has_id.then(|| parser.external_id(false)).transpose()?;
        parser.dtd.open = has_id;
        parser.space()?;
        let has_internal_subset = parser.eat("[");
        if has_internal_subset {
            parser.subset()?;
            parser.expect("]")?;
        }
        parser.close_declaration()?;
        if let Some(id) = id.filter(|_| parser.records()) {
            match external::locate(&id, Role::Declarations, options) {
                Ok(file) if has_internal_subset => parser.external_subset(file)?,
                Ok(file) => return Ok(Doctype { root, dtd: options.dtds.load(file, parser)? }),
                Err(refusal) => parser.go_without(origin.text.place(unloadable(&id.system, refusal), 0))?,
            }
        }
        Ok(Doctype { root, dtd: Arc::new(parser.finish()) })
    }
}

impl Parser<'_> {
    fn external_subset(&mut self, file: Located) -> Result<(), Diagnostic> {
        let frame = self.file(file)?;
        self.dtd.open = true;
        self.enter(frame);
        self.subset()
    }
}

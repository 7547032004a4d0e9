//! What does a query select in some documents?

use super::{Outcome, without_errors};
use crate::alphabet::{Format, Prefixes, QName};
use crate::diagnostic::{Code, Diagnostic, FileId, Place};
use crate::lower::{load_schema, lower_expressions};
use crate::query::{Marked, Results, XPath, two_way};
use crate::schema::{Found, mismatch};
use crate::stream::xml::dtd::Dtd;
use crate::stream::{Asker, Documents, ReadOptions, XmlReader};
use crate::vpa::Runtime;
use crate::vpe::Level;
use crate::world::World;
use std::path::{Path, PathBuf};

/// A prefix and its namespace.
type Prefix = (String, String);

#[derive(Clone, Copy, PartialEq)]
pub enum Notation {
    XPath,
    /// An expression with one `$`.
    Marked,
    /// The same, answered by a pass in each direction over a copy on disk.
    MarkedTwoWay,
}

pub struct Query<'a> {
    pub text: &'a str,
    pub notation: Notation,
    pub prefixes: Vec<Prefix>,
    /// A program whose types a marked expression can name.
    pub types: Option<&'a Path>,
    /// It validates the documents; a DTD only supplies their entities.
    pub schema: Option<&'a str>,
    /// The results are to be counted or placed, which a number or a text cannot be.
    pub needs_nodes: bool,
}

impl Query<'_> {
    /// Gives the notes and warnings.
    pub fn answer(mut self, world: &mut World, files: &[PathBuf], results: &mut Results) -> Outcome<Vec<Diagnostic>> {
        self.prefixes.iter_mut().for_each(|(_, uri)| *uri = world.options.renamed(uri).to_owned());
        let schema = self.load_schema(world)?;
        let file = world.sources.add("<query>", self.text);
        let documents = Documents::new(files, Format::Xml, &world.options.limits);
        match self.notation {
            Notation::XPath => Ok(self.by_xpath(world, file, documents, schema.as_ref(), results)?),
            Notation::Marked | Notation::MarkedTwoWay => self.by_mark(world, file, documents, schema.as_ref(), results),
        }
    }

    /// Gives what the documents are validated by, if anything.
    fn load_schema(&self, world: &mut World) -> Outcome<Option<Runtime>> {
        let Some(reference) = self.schema else { return Ok(None) };
        if [".dtd", ".ent", ".mod"].iter().any(|extension| reference.ends_with(extension)) {
            let dtd = Dtd::load(reference, &world.options)?;
            world.options.entities.push(dtd);
            return Ok(None);
        }
        let (schema, root) = load_schema(world, reference)?;
        world.options.entities.extend(schema.dtd.clone());
        let root = world.automaton.within(Format::Xml, Level::Whole, root);
        Ok(schema.dtd.is_none().then(|| Runtime::counting(world.automaton.stripped().into(), root)))
    }

    fn by_xpath(
        &self,
        world: &World,
        file: FileId,
        documents: Documents,
        schema: Option<&Runtime>,
        results: &mut Results,
    ) -> Result<Vec<Diagnostic>, Diagnostic> {
        let xpath = XPath::compile(file, self.text, &self.prefixes)?;
        if self.needs_nodes && !xpath.selects_nodes() {
            let message = "this query gives a value, and --count and --positions are about nodes";
            return Err(Diagnostic::usage(Code::WrongCall, Place::Nowhere, message));
        }
        let census = xpath.census();
        let options = ReadOptions { census: Some(census.clone()), ..world.options.clone() };
        for input in documents {
            xpath.run(&mut validated(XPath::reader(input?, &options), schema), results)?;
        }
        Ok(census.near_misses(Asker::Query))
    }

    fn by_mark(
        &self,
        world: &mut World,
        file: FileId,
        documents: Documents,
        schema: Option<&Runtime>,
        results: &mut Results,
    ) -> Outcome<Vec<Diagnostic>> {
        let (marked, mut notes) = self.marked(world, file)?;
        let (automaton, options) = (&mut world.automaton, &world.options);
        let mut root = None;
        for input in documents {
            root = if self.notation == Notation::MarkedTwoWay {
                two_way(marked, automaton, input?, options, results)?
            } else {
                marked.run(automaton, &mut validated(XmlReader::new(input?, options), schema), results)?
            };
        }
        notes.extend(root.filter(|_| results.count == 0).and_then(|root| default_namespace(&root, &self.prefixes)));
        Ok(notes)
    }

    /// The expression, with its warnings.
    fn marked(&self, world: &mut World, file: FileId) -> Outcome<(Marked, Vec<Diagnostic>)> {
        let declaration = |(prefix, uri): &Prefix| format!("namespace {prefix} = {uri:?}\n");
        let scope = match self.types {
            Some(path) => world.source(path)?,
            None => world.sources.add("<namespaces>", String::from_iter(self.prefixes.iter().map(declaration))),
        };
        // It is lowered with its mark and without, and so each of its diagnostics comes twice.
        let (types, _, mut diagnostics) = lower_expressions(world, (scope, self.types), &[file, file], true);
        diagnostics.truncate(diagnostics.len().div_ceil(2));
        let warnings = without_errors(diagnostics)?;
        if types[0] == types[1] {
            let message = "the expression has no `$` to say which element is selected";
            return Err(Diagnostic::usage(Code::BadQuery, Place::Nowhere, message).into());
        }
        Ok((Marked { marked: types[0], erased: types[1] }, warnings))
    }
}

fn validated(mut reader: XmlReader, schema: Option<&Runtime>) -> XmlReader {
    if let Some(runtime) = schema {
        reader.validate_each(runtime, |runtime, token| mismatch(runtime, &Found(token), &Prefixes::default()));
    }
    reader
}

/// Why an expression may have found nothing in the document of this root.
fn default_namespace(root: &QName, prefixes: &[Prefix]) -> Option<Diagnostic> {
    let uri = root.uri();
    if !root.prefix().is_empty() || uri.is_empty() || prefixes.iter().any(|(_, declared)| declared == uri) {
        return None;
    }
    let message = format!("nothing was found, and the document has the default namespace {uri}");
    let note = Diagnostic::note(Code::DefaultNamespace, Place::Nowhere, message);
    Some(note.with_help(format!("add `-n d={uri}`, and write each name as in `d:{}`", root.local())))
}

//! `lamstr query`

use super::output::Output;
use super::report::Reporter;
use crate::alphabet::{Format, Prefixes, QName};
use crate::diagnostic::{Diagnostic, FileId, Place, Severity};
use crate::lower::{load_schema, lower_expressions};
use crate::query::{Marked, Memory, Results, Shown, XPath, two_way};
use crate::schema::{Found, mismatch};
use crate::stream::xml::dtd::Dtd;
use crate::stream::{Asker, Documents, Input, ReadOptions, XmlReader};
use crate::vpa::Runtime;
use crate::vpe::Level;
use crate::world::World;
use std::path::PathBuf;

const EXAMPLES: &str = "Examples:
  lamstr query '//person[phone]/name' auction.xml --text
  lamstr query 'sum(//order[@paid = \"yes\"]/total)' 2024.xml 2025.xml.gz
  lamstr query -n a=http://www.w3.org/2005/Atom '//a:entry' feed.xml --count
  lamstr query -e 'r[any . $a[any] . b[any] . any]' row.xml";

/// Print the nodes or the value that an XPath or a marked expression gives, in one pass
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    query: String,
    /// Each document in these files or archives is asked in turn
    #[arg(value_name = "FILE", default_value = "-")]
    files: Vec<PathBuf>,
    /// Take entities from this DTD; or, with any other schema, validate each document as it is read
    #[arg(long, value_name = "SCHEMA")]
    schema: Option<String>,
    /// The query is an expression with one `$`, not an XPath
    #[arg(short, long = "expression")]
    expression: bool,
    /// With -e: have this program's types in scope
    #[arg(long, value_name = "FILE", requires = "expression", conflicts_with = "namespaces")]
    with: Option<PathBuf>,
    /// With -e: spool the document to disk, and use memory for its depth alone
    #[arg(long, requires = "expression", conflicts_with = "schema")]
    two_way: bool,
    /// Print how many nodes there are
    #[arg(long, group = "shown")]
    count: bool,
    /// Print each node's text
    #[arg(long, group = "shown")]
    text: bool,
    /// Print each node's line and column
    #[arg(long, group = "shown")]
    positions: bool,
    /// Declare a prefix
    #[arg(short = 'n', long = "namespace", value_name = "PREFIX=URI")]
    namespaces: Vec<String>,
    /// How much of the text of undecided nodes is held before it goes to a temporary file
    #[arg(long, value_name = "BYTES", default_value_t = Memory::DEFAULT.waiting, help_heading = "Limits")]
    max_memory: usize,
    /// How much of a document may be held, where a query cannot be answered as the nodes go by
    #[arg(long, value_name = "BYTES", default_value_t = Memory::DEFAULT.held, help_heading = "Limits")]
    max_held: usize,
}

type Prefix = (String, String);

impl Arguments {
    pub fn run(self, reporter: &mut Reporter, world: &mut World) -> Result<(), Diagnostic> {
        let mut prefixes = super::assignments(&self.namespaces, "-n ", "PREFIX=URI")?;
        prefixes.iter_mut().for_each(|(_, uri)| *uri = world.options.renamed(uri).to_owned());
        let Some(schema) = reporter.accept(self.load_schema(world), &world.sources) else { return Ok(()) };
        let flags = [(self.count, Shown::Count), (self.text, Shown::Text), (self.positions, Shown::Positions)];
        let shown = flags.into_iter().find_map(|(is_given, shown)| is_given.then_some(shown));
        let (query, mut output) = (world.sources.add("<query>", &self.query), Output::create("-".as_ref())?);
        let memory = Memory { waiting: self.max_memory, held: self.max_held };
        let mut results = Results::new(shown.unwrap_or(Shown::Xml), &mut output, memory);
        let notes = match self.expression {
            true => self.by_expression(query, &prefixes, schema.as_ref(), &mut results, world),
            false => self.by_xpath(query, &prefixes, schema.as_ref(), &mut results, world).map_err(|error| vec![error]),
        };
        let Some(notes) = reporter.accept(notes, &world.sources) else { return Ok(()) };
        results.finish()?;
        output.finish()?;
        reporter.report_all(&world.sources, &notes);
        Ok(())
    }

    /// Gives what the documents are validated by, if anything.
    fn load_schema(&self, world: &mut World) -> Result<Option<Runtime>, Vec<Diagnostic>> {
        let Some(reference) = &self.schema else { return Ok(None) };
        if [".dtd", ".ent", ".mod"].iter().any(|extension| reference.ends_with(extension)) {
            let dtd = Dtd::load(reference, &world.options).map_err(|error| vec![error])?;
            world.options.entities.push(dtd);
            return Ok(None);
        }
        let (schema, root) = load_schema(world, reference)?;
        world.options.entities.extend(schema.dtd.clone());
        let root = world.automaton.within(Format::Xml, Level::Whole, root);
        Ok(schema.dtd.is_none().then(|| Runtime::counting(world.automaton.stripped().into(), root)))
    }

    fn documents(&self, options: &ReadOptions) -> impl Iterator<Item = Result<Input, Diagnostic>> + use<> {
        Documents::new(&self.files, Format::Xml, &options.limits)
    }

    fn by_xpath(
        &self,
        query: FileId,
        prefixes: &[Prefix],
        schema: Option<&Runtime>,
        results: &mut Results,
        world: &World,
    ) -> Result<Vec<Diagnostic>, Diagnostic> {
        let xpath = XPath::compile(query, &self.query, prefixes)?;
        if !xpath.selects_nodes() && (self.count || self.positions) {
            let message = "this query gives a value, and --count and --positions are about nodes";
            return Err(Diagnostic::usage("wrong-call", Place::Nowhere, message));
        }
        let census = xpath.census();
        let options = ReadOptions { census: Some(census.clone()), ..world.options.clone() };
        for input in self.documents(&options) {
            xpath.run(&mut validated(XPath::reader(input?, &options), schema), results)?;
        }
        Ok(census.near_misses(Asker::Query))
    }

    fn by_expression(
        &self,
        query: FileId,
        prefixes: &[Prefix],
        schema: Option<&Runtime>,
        results: &mut Results,
        world: &mut World,
    ) -> Result<Vec<Diagnostic>, Vec<Diagnostic>> {
        let (marked, mut notes) = self.marked(query, prefixes, world)?;
        let mut root = None;
        for input in self.documents(&world.options) {
            let (automaton, options) = (&mut world.automaton, &world.options);
            let outcome = input.and_then(|input| match self.two_way {
                true => two_way(marked, automaton, input, options, results),
                false => marked.run(automaton, &mut validated(XmlReader::new(input, options), schema), results),
            });
            root = outcome.map_err(|error| vec![error])?;
        }
        notes.extend(root.filter(|_| results.count == 0).and_then(|root| default_namespace(&root, prefixes)));
        Ok(notes)
    }

    /// The expression, with its warnings.
    fn marked(
        &self,
        query: FileId,
        prefixes: &[Prefix],
        world: &mut World,
    ) -> Result<(Marked, Vec<Diagnostic>), Vec<Diagnostic>> {
        let declaration = |(prefix, uri): &Prefix| format!("namespace {prefix} = {uri:?}\n");
        let scope = match &self.with {
            Some(path) => world.source(path).map_err(|error| vec![error])?,
            None => world.sources.add("<namespaces>", String::from_iter(prefixes.iter().map(declaration))),
        };
        let (types, _, mut diagnostics) =
            lower_expressions(world, (scope, self.with.as_deref()), &[query, query], true);
        diagnostics.truncate(diagnostics.len().div_ceil(2));
        if diagnostics.iter().any(Diagnostic::is_error) {
            return Err(diagnostics);
        } else if types[0] == types[1] {
            let message = "the expression has no `$` to say which element is selected";
            return Err(vec![Diagnostic::usage("bad-query", Place::Nowhere, message)]);
        }
        Ok((Marked { marked: types[0], erased: types[1] }, diagnostics))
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
    let note = Diagnostic::error("default-namespace", Place::Nowhere, message).with_severity(Severity::Note);
    Some(note.with_help(format!("add `-n d={uri}`, and write each name as in `d:{}`", root.local())))
}

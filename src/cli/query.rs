//! `lamstr query`

use super::output::Output;
use super::report::Reporter;
use crate::diagnostic::Diagnostic;
use crate::query::{Memory, Results, Shown};
use crate::verdict::query::{Notation, Query};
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

impl Arguments {
    pub fn run(self, reporter: &mut Reporter, world: &mut World) -> Result<(), Diagnostic> {
        let notation = match (self.expression, self.two_way) {
            (false, _) => Notation::XPath,
            (true, false) => Notation::Marked,
            (true, true) => Notation::MarkedTwoWay,
        };
        let query = Query {
            text: &self.query,
            notation,
            prefixes: super::assignments(&self.namespaces, "-n ", "PREFIX=URI")?,
            types: self.with.as_deref(),
            schema: self.schema.as_deref(),
            needs_nodes: self.count || self.positions,
        };
        let flags = [(self.count, Shown::Count), (self.text, Shown::Text), (self.positions, Shown::Positions)];
        let shown = flags.into_iter().find_map(|(is_given, shown)| is_given.then_some(shown));
        let mut output = Output::create("-".as_ref())?;
        let memory = Memory { waiting: self.max_memory, held: self.max_held };
        let mut results = Results::new(shown.unwrap_or(Shown::Xml), &mut output, memory);
        let notes = query.answer(world, &self.files, &mut results);
        let Some(notes) = reporter.accept(notes, &world.sources) else { return Ok(()) };
        results.finish()?;
        output.finish()?;
        reporter.report_all(&world.sources, &notes);
        Ok(())
    }
}

//! `lamstr query`

use super::output::Output;
use super::report::Reporter;
use crate::diagnostic::{Diagnostic, Place, Severity};
use crate::lower::lower_expressions;
use crate::query::{Marked, Results, Shown, XPath, two_way};
use crate::stream::{self, XmlReader};
use crate::world::World;
use std::path::PathBuf;

const EXAMPLES: &str = "Examples:
  lamstr query '//person[phone]/name' auction.xml --text
  lamstr query -n a=http://www.w3.org/2005/Atom '//a:entry' feed.xml --count
  lamstr query -e 'r[any . $a[any] . b[any] . any]' row.xml";

/// Print the nodes that an XPath or a marked expression selects, in one pass
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    query: String,
    #[arg(default_value = "-")]
    file: PathBuf,
    /// The query is an expression with one `$`, not an XPath
    #[arg(short, long = "expression")]
    expression: bool,
    /// With -e: have this program's types in scope
    #[arg(long, value_name = "FILE", requires = "expression", conflicts_with = "namespaces")]
    with: Option<PathBuf>,
    /// With -e: spool the document to disk, and use memory for its depth alone
    #[arg(long, requires = "expression")]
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
    #[arg(long, value_name = "BYTES", default_value_t = Results::MEMORY, help_heading = "Limits")]
    max_memory: usize,
}

impl Arguments {
    pub fn run(self, reporter: &mut Reporter, world: &mut World) -> Result<(), Diagnostic> {
        let prefixes = super::assignments(&self.namespaces, "-n ", "PREFIX=URI")?;
        let shown = [(self.count, Shown::Count), (self.text, Shown::Text), (self.positions, Shown::Positions)]
            .into_iter()
            .find(|it| it.0);
        let (file, mut output) = (world.sources.add("<query>", &self.query), Output::create("-".as_ref())?);
        let mut results = Results::new(shown.map_or(Shown::Xml, |it| it.1), &mut output, self.max_memory);
        let root = if self.expression {
            let declarations: String =
                prefixes.iter().map(|(prefix, uri)| format!("namespace {prefix} = {uri:?}\n")).collect();
            let scope = if let Some(path) = &self.with {
                world.source(path)?
            } else {
                world.sources.add("<namespaces>", declarations)
            };
            let (types, _, mut diagnostics) =
                lower_expressions(world, (scope, self.with.as_deref()), &[file, file], true);
            diagnostics.truncate(diagnostics.len().div_ceil(2));
            if reporter.report_all(&world.sources, &diagnostics) {
                return Ok(());
            } else if types[0] == types[1] {
                return Err(Diagnostic::usage(
                    "bad-query",
                    Place::Nowhere,
                    "the expression has no `$` to say which element is selected",
                ));
            }
            let (query, input) = (
                Marked { marked: types[0], erased: types[1] },
                stream::open_all(
                    std::slice::from_ref(&self.file),
                    crate::alphabet::Format::Xml,
                    &world.options.limits,
                )?,
            );
            match self.two_way {
                true => two_way(query, &mut world.automaton, input, &world.options, &mut results)?,
                false => query.run(&mut world.automaton, &mut XmlReader::new(input, &world.options), &mut results)?,
            }
        } else {
            XPath::compile(file, &self.query, &prefixes)?.run(
                &mut XmlReader::new(
                    stream::open_all(
                        std::slice::from_ref(&self.file),
                        crate::alphabet::Format::Xml,
                        &world.options.limits,
                    )?,
                    &world.options,
                ),
                &mut results,
            )?
        };
        results.finish()?;
        if let Some(root) = root.filter(|root| {
            results.count == 0
                && root.prefix().is_empty()
                && !root.uri().is_empty()
                && prefixes.iter().all(|it| it.1 != root.uri())
        }) {
            let note = Diagnostic::error(
                "default-namespace",
                Place::Nowhere,
                format!("nothing was found, and the document has the default namespace {}", root.uri()),
            );
            let help = format!("add `-n d={}`, and write each name as in `d:{}`", root.uri(), root.local());
            reporter.report(&world.sources, &note.with_severity(Severity::Note).with_help(help));
        }
        output.finish()
    }
}

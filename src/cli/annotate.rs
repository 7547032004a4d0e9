//! `lamstr annotate`

use super::output::Output;
use super::report::Reporter;
use crate::alphabet::Format;
use crate::diagnostic::Diagnostic;
use crate::lower::load_schema;
use crate::schema::analysis::{Annotation, TypeNames, annotate};
use crate::stream::{self, XmlReader};
use crate::vpa::Runtime;
use crate::vpe::Level;
use crate::world::World;
use std::cell::RefCell;
use std::io::Write;
use std::path::PathBuf;

/// Print each element's type, as early as it is known
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  lamstr annotate --schema movies.lstr#Movie film.xml\n  lamstr annotate --schema order.xsd order.xml --json"
)]
pub struct Arguments {
    #[arg(long)]
    schema: String,
    #[arg(default_value = "-")]
    file: PathBuf,
    /// Print one JSON object a line
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub fn run(self, reporter: &mut Reporter, world: &mut World) -> Result<(), Diagnostic> {
        let Some((schema, root)) = reporter.accept(load_schema(world, &self.schema), &world.sources) else {
            return Ok(());
        };
        let (root, names) =
            (world.automaton.within(Format::Xml, Level::Whole, root), TypeNames::new(&schema, &world.automaton));
        world.options.entities.extend(schema.dtd.clone());
        world.options.several_documents = true;
        let (mut reader, output) = (
            XmlReader::new(
                stream::open_all(std::slice::from_ref(&self.file), Format::Xml, &world.options.limits)?,
                &world.options,
            ),
            RefCell::new(Output::create("-".as_ref())?),
        );
        let show = |Annotation { position, tag, types, is_at_end }: Annotation| {
            let (line, column, known, mut output) =
                (position.line, position.column, if is_at_end { "end" } else { "start" }, output.borrow_mut());
            let written = match self.json {
                true => writeln!(
                    output,
                    "{}",
                    serde_json::json!({ "line": line, "column": column, "tag": tag, "types": types, "known_at": known })
                ),
                false => writeln!(output, "{line}:{column}\t{tag}\t{}\t{known}", types.join(" | ")),
            };
            written.map_err(|error| output.failure(&error))
        };
        let mut runtime = Runtime::new(world.automaton.stripped().into(), root);
        let outcome = annotate(&mut reader, &mut runtime, &names, &mut || drop(output.borrow_mut().flush()), show);
        output.into_inner().finish().and(outcome)
    }
}

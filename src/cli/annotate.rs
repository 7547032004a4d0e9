//! `lamstr annotate`

use super::output::Output;
use super::report::Reporter;
use crate::diagnostic::Diagnostic;
use crate::schema::analysis::Annotation;
use crate::verdict::types;
use crate::world::World;
use serde_json::json;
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
        let output = RefCell::new(Output::create("-".as_ref())?);
        let show = |annotation: Annotation| {
            let mut output = output.borrow_mut();
            writeln!(output, "{}", self.line(&annotation)).map_err(|error| output.failure(&error))
        };
        let mut flush = || drop(output.borrow_mut().flush());
        let outcome = types::of_elements(world, &self.schema, std::slice::from_ref(&self.file), &mut flush, show);
        output.into_inner().finish()?;
        reporter.accept(outcome, &world.sources);
        Ok(())
    }

    fn line(&self, Annotation { position, tag, types, is_at_end }: &Annotation) -> String {
        let (line, column) = (position.line, position.column);
        let known_at = if *is_at_end { "end" } else { "start" };
        if self.json {
            json!({ "line": line, "column": column, "tag": tag, "types": types, "known_at": known_at }).to_string()
        } else {
            format!("{line}:{column}\t{tag}\t{}\t{known_at}", types.join(" | "))
        }
    }
}

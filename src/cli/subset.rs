//! `lamstr subset`

use super::output;
use super::report::Reporter;
use crate::alphabet::Format;
use crate::diagnostic::Diagnostic;
use crate::render::MessageFormat;
use crate::verdict::subset::{self, Answer, Verdict};
use crate::world::World;
use std::path::PathBuf;

const EXAMPLES: &str = "Examples:
  lamstr subset old.dtd#book new.xsd --counterexample gone.xml
  lamstr subset v1.xsd v2.xsd --map-namespace urn:v1=urn:v2
  lamstr subset -e 'a[b[]+]' 'a[b[]*]'";

/// Is every document of one schema a document of another?
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    #[arg(value_name = "A")]
    smaller: String,
    #[arg(value_name = "B")]
    bigger: String,
    /// A and B are expressions, not schemas
    #[arg(short, long = "expressions")]
    expressions: bool,
    /// With -e: have this program's types in scope
    #[arg(long, value_name = "FILE", requires = "expressions")]
    with: Option<PathBuf>,
    /// With -e: the format whose words count
    #[arg(long = "as", value_name = "FORMAT", default_value = "xml", value_parser = Format::ALL.map(Format::keyword))]
    format: String,
    /// Write the counterexample here instead of printing it
    #[arg(long, value_name = "PATH")]
    counterexample: Option<PathBuf>,
    /// Read A as if it had the namespace NEW wherever it has OLD
    #[arg(long, value_name = "OLD=NEW", conflicts_with = "expressions")]
    map_namespace: Vec<String>,
}

impl Arguments {
    pub fn run(self, reporter: &mut Reporter, world: &mut World) -> Result<(), Diagnostic> {
        let outcome = if self.expressions {
            let format = Format::from_keyword(&self.format).unwrap_or_default();
            subset::of_expressions(world, &self.smaller, &self.bigger, self.with.as_deref(), format)
        } else {
            let renamed = super::assignments(&self.map_namespace, "--map-namespace ", "OLD=NEW")?;
            subset::of_schemas(world, &self.smaller, &self.bigger, &renamed)
        };
        let Some(Verdict { answer, warnings }) = reporter.accept(outcome, &world.sources) else { return Ok(()) };
        reporter.report_all(&world.sources, &warnings);
        match answer {
            Answer::Yes => output::print("yes\n"),
            Answer::YesApartFromXsi => {
                output::print("yes, apart from `xsi:` attributes that only name the schema or repeat a type\n")
            }
            Answer::No(mut error) => {
                // The counterexample is this command's result, so a person need not see it in the message too.
                let is_for_a_tool = reporter.format() == MessageFormat::Json;
                let counterexample =
                    if is_for_a_tool { error.counterexample.clone() } else { error.counterexample.take() };
                reporter.report(&world.sources, &error);
                let path = self.counterexample.as_deref().unwrap_or("-".as_ref());
                counterexample.map_or(Ok(()), |text| output::write(path, text + "\n"))
            }
        }
    }
}

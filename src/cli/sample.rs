//! `lamstr sample`

use super::output;
use super::report::Reporter;
use crate::diagnostic::Diagnostic;
use crate::verdict::sample;
use crate::world::World;

/// Print a random valid document
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  lamstr sample docbookx.dtd#book --size 200\n  lamstr sample order.xsd --seed 7")]
pub struct Arguments {
    schema: String,
    /// The same seed gives the same document
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// About how many elements
    #[arg(long, value_name = "N", default_value_t = 20, value_parser = clap::value_parser!(u64).range(..=10_000_000))]
    size: u64,
}

impl Arguments {
    pub fn run(self, reporter: &mut Reporter, world: &mut World) -> Result<(), Diagnostic> {
        let outcome = sample::document(world, &self.schema, self.size, self.seed);
        reporter.accept(outcome, &world.sources).map_or(Ok(()), |document| output::print(document + "\n"))
    }
}

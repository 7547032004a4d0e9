//! `lamstr sample`

use super::output;
use super::report::Reporter;
use crate::diagnostic::{Diagnostic, Place};
use crate::lower::load_schema;
use crate::schema::Documents;
use crate::vpa::Witness;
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
        world.is_plain = true;
        let Some((schema, root)) = reporter.accept(load_schema(world, &self.schema), &world.sources) else {
            return Ok(());
        };
        let mut documents = Documents::new(schema, root, &mut world.automaton, &world.options);
        if !world.automaton.is_inhabited(documents.root) && !world.automaton.is_exhausted() {
            return Err(Diagnostic::error(
                "empty-type",
                Place::Nowhere,
                format!("no document is valid under {}", self.schema),
            ));
        } else if world.automaton.length(documents.root) > Witness::LONGEST as u64 {
            let message = format!(
                "the smallest valid document has more than {} tokens, which is the most that is written out",
                Witness::LONGEST
            );
            return Err(Diagnostic::limit("too-large", Place::Nowhere, message));
        }
        match documents.sample(&mut world.automaton, self.size, &mut fastrand::Rng::with_seed(self.seed)) {
            Some(document) => output::print(document + "\n"),
            None => Err(Diagnostic::limit(
                "undecided",
                Place::Nowhere,
                "no document was found that keeps the schema's datatypes, IDs and keys",
            )
            .with_help("try another --seed, or a higher --budget")),
        }
    }
}

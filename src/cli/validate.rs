//! `lamstr validate`

use super::jobs::{in_parallel, share_threads};
use super::progress::Progress;
use super::report::Reporter;
use crate::alphabet::Format;
use crate::diagnostic::{Diagnostic, Sources};
use crate::stream::Documents;
use crate::verdict::validate::{Given, Validation};
use crate::world::World;
use std::num::NonZeroUsize;
use std::path::PathBuf;

/// Validate documents in one pass, by their own DOCTYPE or xsi:schemaLocation unless told otherwise
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  lamstr validate dblp.xml.gz\n  lamstr validate --schema order.xsd orders/*.xml\n  lamstr validate --well-formed dump.xml"
)]
pub struct Arguments {
    #[arg(value_name = "FILE", default_value = "-")]
    files: Vec<PathBuf>,
    /// A .dtd, .rng, .rnc, .xsd or .lstr file or a URL, with an optional #name for the root; may be repeated
    #[arg(long, value_name = "SCHEMA")]
    schema: Vec<String>,
    /// Check only that the documents are well formed
    #[arg(long, conflicts_with = "schema")]
    well_formed: bool,
    /// Leave a file after this many errors; 0 is no limit
    #[arg(long, value_name = "N", default_value_t = Validation::MOST_ERRORS)]
    max_errors: usize,
    /// How many threads to use [default: one for each core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
}

/// A document's diagnostics, with the texts that they point into.
type Findings = (Vec<Diagnostic>, Sources);

impl Arguments {
    pub fn run(self, reporter: &mut Reporter, world: &mut World) -> Result<(), Diagnostic> {
        let given = if self.well_formed { Given::well_formed(world) } else { Given::schemas(world, &self.schema) };
        let Some(given) = reporter.accept(given, &world.sources) else { return Ok(()) };
        reporter.report_all(&world.sources, &given.warnings);
        share_threads(&mut world.options, self.jobs, self.files.len());
        let (this, world) = (&self, &*world);
        let start = || {
            let mut validation = Validation::new(world, &given, this.max_errors);
            move |path: &PathBuf| this.file(&mut validation, path, world)
        };
        let report = |_: &PathBuf, documents: Vec<Findings>| {
            documents.iter().for_each(|(found, sources)| _ = reporter.report_all(sources, found));
        };
        in_parallel(&self.files, self.jobs, start, report);
        Ok(())
    }

    /// An archive has several documents, and a fault in one does not stop the others.
    fn file(&self, validation: &mut Validation, path: &PathBuf, world: &World) -> Vec<Findings> {
        let mut findings = Vec::new();
        for input in Documents::new(std::slice::from_ref(path), Format::Xml, &world.options.limits) {
            let found = input.map_or_else(Vec::from, |input| {
                let _progress = (self.files.len() == 1).then(|| Progress::of(&input, false));
                validation.document(input)
            });
            findings.extend((!found.is_empty()).then(|| (found, validation.sources().clone())));
        }
        findings
    }
}

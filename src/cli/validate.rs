//! `lamstr validate`

use super::jobs::{in_parallel, share_threads};
use super::progress::Progress;
use super::report::Reporter;
use crate::diagnostic::{Diagnostic, Place, Severity, Sources};
use crate::lower::load_for_validation;
use crate::schema::{Validators, check_well_formed};
use crate::stream::{self, Purpose, XmlReader};
use crate::world::World;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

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
    #[arg(long, value_name = "N", default_value_t = 100)]
    max_errors: usize,
    /// How many threads to use [default: one for each core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
}

/// What one thread keeps from file to file.
struct Worker<'a> {
    arguments: &'a Arguments,
    world: &'a World,
    validators: Validators<'a>,
}

impl Arguments {
    pub fn run(self, reporter: &mut Reporter, world: &mut World) -> Result<(), Diagnostic> {
        world.options.purpose = Purpose::Validate;
        let Some(given) = reporter.accept(load_for_validation(world, &self.schema), &world.sources) else {
            return Ok(());
        };
        if self.well_formed {
            world.options.purpose = Purpose::WellFormed;
        }
        for (schema, _) in &given {
            reporter.report_all(&world.sources, &schema.warnings);
            if reporter.report_all(&world.sources, schema.dtd.as_ref().map_or(&[], |dtd| &dtd.problems)) {
                return Ok(());
            }
        }
        share_threads(&mut world.options, self.jobs, self.files.len());
        let (this, world) = (&self, &*world);
        let start = || {
            let mut worker = Worker { arguments: this, world, validators: Validators::new(world, &given) };
            move |path: &PathBuf| worker.file(path)
        };
        in_parallel(&self.files, self.jobs, start, |_, (found, sources)| _ = reporter.report_all(&sources, &found));
        Ok(())
    }
}

impl Worker<'_> {
    fn file(&mut self, path: &Path) -> (Vec<Diagnostic>, Sources) {
        let (mut found, most) = (Vec::<Diagnostic>::new(), self.arguments.max_errors);
        let mut errors = 0;
        let mut report = |diagnostic: Diagnostic| {
            errors += usize::from(diagnostic.is_error());
            found.extend((diagnostic.is_error() || found.len() < 100).then_some(diagnostic));
            if most == 0 || errors < most {
                return ControlFlow::Continue(());
            }
            let message = format!("stopped after {most} errors, the limit that --max-errors sets");
            found.push(
                Diagnostic::error("too-many-errors", Place::File(path.display().to_string()), message)
                    .with_severity(Severity::Note),
            );
            ControlFlow::Break(())
        };
        let ended = stream::open(path).and_then(|input| {
            let _progress = (self.arguments.files.len() == 1).then(|| Progress::of(&input, false));
            let (base, mut reader) = (input.base.clone(), XmlReader::new(input, &self.world.options));
            let ended = match self.arguments.well_formed {
                true => check_well_formed(&mut reader, &mut report),
                false => self.validators.validate(&mut reader, base.as_deref(), &mut report),
            };
            reader.problems.drain(..).filter(|_| ended.is_err()).for_each(|problem| _ = report(problem));
            ended
        });
        found.extend(ended.err());
        if found.is_empty() { Default::default() } else { (found, self.validators.sources().clone()) }
    }
}

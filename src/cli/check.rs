//! `lamstr check`

use super::output;
use super::report::Reporter;
use crate::diagnostic::Diagnostic;
use crate::verdict::check::{self, Judge};
use crate::watch::{self, Watched};
use crate::world::World;
use std::path::PathBuf;

/// Prove that programs accept every input of their types, and write only outputs of theirs
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  lamstr check phones.lstr\n  lamstr check phones.lstr --counterexample bad.xml\n  lamstr check order.xsd"
)]
pub struct Arguments {
    /// Programs, or schemas to check for correctness
    #[arg(value_name = "FILE", default_value = "-")]
    files: Vec<PathBuf>,
    /// Write the first error's input here
    #[arg(long, value_name = "PATH")]
    counterexample: Option<PathBuf>,
    /// Treat warnings as errors
    #[arg(long)]
    deny_warnings: bool,
    /// Judge by the paper's rules and inclusion alone, with no knowledge of the input
    #[arg(long)]
    rules_only: bool,
    /// Check again whenever a file, or one that it imports, changes
    #[arg(long)]
    watch: bool,
}

impl Arguments {
    pub fn run(self, reporter: &mut Reporter, world: &mut World) -> Result<(), Diagnostic> {
        if !self.watch {
            return self.check_all(reporter, world);
        }
        loop {
            let (mut world, mut reporter) = (world.clone(), Reporter::new(reporter.format()));
            let mut watched = Watched::default();
            watched.add(&self.files);
            world.options.dtds = Default::default();
            self.check_all(&mut reporter, &mut world)?;
            watched.add(&world.files);
            let verdict = if reporter.has_failed() { "Errors" } else { "No errors" };
            output::print(format!("{verdict}; watching for changes\n"))?;
            while !watched.has_changed() {
                std::thread::sleep(watch::PERIOD);
            }
        }
    }

    fn check_all(&self, reporter: &mut Reporter, world: &mut World) -> Result<(), Diagnostic> {
        let judge = if self.rules_only { Judge::Rules } else { Judge::Exploration };
        let mut wanted = self.counterexample.as_deref();
        for path in &self.files {
            let mut diagnostics = check::diagnostics(world, path, judge);
            if self.deny_warnings {
                check::deny_warnings(&mut diagnostics);
            }
            reporter.report_all(&world.sources, &diagnostics);
            if let Some(counterexample) = diagnostics.iter().find_map(|diagnostic| diagnostic.counterexample.as_ref())
                && let Some(path) = wanted.take()
            {
                output::write(path, format!("{counterexample}\n"))?;
            }
        }
        Ok(())
    }
}

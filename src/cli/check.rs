//! `lamstr check`

use super::output;
use super::report::Reporter;
use crate::check::{Checked, Depth, check, rules};
use crate::diagnostic::{Diagnostic, Severity};
use crate::watch::{self, Watched};
use crate::world::World;
use std::path::{Path, PathBuf};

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

pub fn load(world: &mut World, path: &Path, depth: Depth) -> Result<Checked, Diagnostic> {
    let file = world.source(path)?;
    Ok(check(world, file, Some(path).filter(|path| *path != Path::new("-")), depth))
}

fn by_rules(world: &mut World, path: &Path) -> Result<Vec<Diagnostic>, Diagnostic> {
    let checked = load(world, path, Depth::Unchecked)?;
    Ok(if checked.has_errors() { checked.diagnostics } else { rules::judge(&mut world.automaton, &checked.program) })
}

pub fn deny_warnings(diagnostics: &mut [Diagnostic]) {
    diagnostics.iter_mut().filter(|it| it.severity == Severity::Warning).for_each(|it| it.severity = Severity::Error);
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
        let mut wanted = self.counterexample.as_deref();
        for path in &self.files {
            let is_schema = path.extension().is_some_and(|it| {
                ["dtd", "rng", "rnc", "xsd", "xml"].iter().any(|known| it.eq_ignore_ascii_case(known))
            });
            let mut diagnostics = match is_schema || path.to_string_lossy().contains("://") {
                true => world.schema(&path.to_string_lossy(), None).map_or_else(
                    |errors| errors,
                    |schema| {
                        let problems = schema.dtd.iter().flat_map(|dtd| &dtd.problems);
                        problems.chain(&schema.warnings).cloned().collect()
                    },
                ),
                false if self.rules_only => by_rules(world, path).unwrap_or_else(|error| vec![error]),
                false => load(world, path, Depth::Full).map_or_else(|error| vec![error], |checked| checked.diagnostics),
            };
            if self.deny_warnings {
                deny_warnings(&mut diagnostics);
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

//! `lamstr fmt`

use std::path::{Path, PathBuf};

use super::output;
use super::report::Reporter;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::syntax;
use crate::world::World;

/// Lay programs out in the one style
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  lamstr fmt phones.lstr\n  lamstr fmt --check *.lstr")]
pub struct Arguments {
    /// The files to rewrite; `-` goes from standard input to standard output
    #[arg(value_name = "FILE", default_value = "-")]
    files: Vec<PathBuf>,
    /// Write nothing, and exit with 1 if any file would change
    #[arg(long)]
    check: bool,
}

impl Arguments {
    pub fn run(self, reporter: &mut Reporter, world: &mut World) -> Result<(), Diagnostic> {
        for path in &self.files {
            if let Err(diagnostic) = self.format(path, reporter, world) {
                reporter.report(&world.sources, &diagnostic);
            }
        }
        Ok(())
    }

    fn format(&self, path: &Path, reporter: &mut Reporter, world: &mut World) -> Result<(), Diagnostic> {
        let (file, sources) = (world.source(path)?, &world.sources);
        let text = &sources.get(file).text;
        match syntax::format(file, text) {
            Err(diagnostics) => {
                reporter.report_all(sources, &diagnostics);
                Ok(())
            }
            Ok(formatted) if formatted == *text && (self.check || path != Path::new("-")) => Ok(()),
            Ok(formatted) if self.check => {
                let same = text.bytes().zip(formatted.bytes()).take_while(|(old, new)| old == new).count();
                let help = format!("run `lamstr fmt {}`", path.display());
                Err(Diagnostic::error(
                    Code::NotFormatted,
                    Span::new(file, same..same),
                    "the layout differs from here on",
                )
                .with_help(help))
            }
            Ok(formatted) => output::write(path, formatted),
        }
    }
}

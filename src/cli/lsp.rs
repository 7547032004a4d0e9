//! `lamstr lsp`

use super::report::Reporter;
use crate::diagnostic::{Cause, Code, Diagnostic, Place};
use crate::lsp::{Ending, serve};
use crate::world::World;

/// Run the language server on standard input and output
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  lamstr lsp\n  lamstr lsp --catalog schemas/catalog.xml")]
pub struct Arguments {
    /// Accepted for the clients that pass it
    #[arg(long, hide = true)]
    stdio: bool,
}

impl Arguments {
    pub fn run(self, reporter: &mut Reporter, world: &World) -> Result<(), Diagnostic> {
        let lost = |error| {
            Diagnostic::usage(Code::UnwritableFile, Place::Nowhere, format!("cannot write to the client: {error}"))
        };
        if serve(world).map_err(lost)? == Ending::Abrupt {
            reporter.fail(Cause::Fault);
        }
        Ok(())
    }
}

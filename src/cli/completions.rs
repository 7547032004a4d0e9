//! `lamstr completions`

use clap::CommandFactory;

use super::{CommandLine, output};
use crate::diagnostic::Diagnostic;

/// Print a script that completes lamstr's commands in a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  lamstr completions bash > ~/.local/share/bash-completion/completions/lamstr")]
pub struct Arguments {
    /// The shell that will load the script
    shell: clap_complete::Shell,
}

impl Arguments {
    pub fn run(self) -> Result<(), Diagnostic> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut CommandLine::command(), "lamstr", &mut script);
        output::print(script)
    }
}

//! `lamstr man`

use std::io::{self, Write};
use std::path::Path;

use clap::CommandFactory;
use clap_mangen::Man;

use super::CommandLine;
use super::output::Output;
use crate::diagnostic::Diagnostic;

/// Print the manual page, in roff
#[derive(clap::Args)]
#[command(after_help = "Example:\n  lamstr man > ~/.local/share/man/man1/lamstr.1")]
pub struct Arguments {}

impl Arguments {
    pub fn run(self) -> Result<(), Diagnostic> {
        let mut output = Output::create(Path::new("-"))?;
        write_page(&mut output).map_err(|error| output.failure(&error))?;
        output.finish()
    }
}

/// One page with a section for each command, so that there is one file to install.
fn write_page(page: &mut impl Write) -> io::Result<()> {
    let mut lamstr = CommandLine::command().disable_help_subcommand(true);
    lamstr.build();
    let man = Man::new(lamstr.clone());
    man.render_title(page)?;
    man.render_name_section(page)?;
    man.render_synopsis_section(page)?;
    man.render_options_section(page)?;
    for command in lamstr.get_subcommands_mut() {
        writeln!(page, ".SH \"LAMSTR {}\"", command.get_name().to_uppercase())?;
        write_verbatim(page, &command.render_help().to_string())?;
    }
    writeln!(page, ".SH \"EXIT STATUS\"")?;
    write_verbatim(page, super::EXIT_STATUS.trim_start_matches("Exit status:\n"))
}

fn write_verbatim(page: &mut impl Write, text: &str) -> io::Result<()> {
    writeln!(page, ".nf")?;
    for line in text.lines() {
        writeln!(page, "\\&{}", line.replace('\\', "\\e").replace('-', "\\-").replace('\'', "\\(aq"))?;
    }
    writeln!(page, ".fi")
}

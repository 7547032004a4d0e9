//! The command line. Each command is a file with its `Arguments` and their `run`.

mod annotate;
mod check;
mod completions;
mod convert;
mod effects;
mod explain;
mod fmt;
mod formats;
mod help;
mod infer;
mod jobs;
#[cfg(feature = "lsp")]
mod lsp;
mod man;
mod memory;
mod options;
mod output;
mod program;
mod progress;
mod query;
mod rejects;
mod report;
mod run;
mod sample;
mod subset;
mod validate;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::diagnostic::{Code, Diagnostic, Place, Sources};
use crate::render::MessageFormat;
use crate::world::World;
pub use memory::Allocator;
use report::Reporter;

const EXIT_STATUS: &str = "\
Exit status:
  0  yes: well typed, valid, included, ran to its end
  1  no: the program, schema or document is at fault
  2  a wrong call, or a file could not be read or written
  3  a limit was reached, or the question is undecided";

/// One-pass XML processing, checked against the input's and the output's types before it runs
#[derive(Parser)]
#[command(name = "lamstr", version, disable_help_subcommand = true, after_help = EXIT_STATUS)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
    /// How diagnostics are written to standard error
    #[arg(long, global = true, value_name = "FORMAT", default_value = "human", display_order = 100)]
    message_format: MessageFormat,
    #[command(flatten)]
    options: options::Options,
}

#[derive(Subcommand)]
enum Command {
    Check(check::Arguments),
    Run(run::Arguments),
    Convert(convert::Arguments),
    Infer(infer::Arguments),
    Effects(effects::Arguments),
    Validate(validate::Arguments),
    Subset(subset::Arguments),
    Sample(sample::Arguments),
    Query(query::Arguments),
    Annotate(annotate::Arguments),
    Explain(explain::Arguments),
    Fmt(fmt::Arguments),
    #[cfg(feature = "lsp")]
    Lsp(lsp::Arguments),
    Help(help::Arguments),
    Completions(completions::Arguments),
    Man(man::Arguments),
}

impl Command {
    /// The exit status follows from what is reported, and an `Err` is reported last.
    fn run(self, reporter: &mut Reporter, world: &mut World) -> Result<(), Diagnostic> {
        match self {
            Command::Check(arguments) => arguments.run(reporter, world),
            Command::Run(arguments) => arguments.run(reporter, world),
            Command::Convert(arguments) => arguments.run(reporter, world),
            Command::Infer(arguments) => arguments.run(world),
            Command::Effects(arguments) => arguments.run(reporter, world),
            Command::Subset(arguments) => arguments.run(reporter, world),
            Command::Validate(arguments) => arguments.run(reporter, world),
            Command::Sample(arguments) => arguments.run(reporter, world),
            Command::Query(arguments) => arguments.run(reporter, world),
            Command::Annotate(arguments) => arguments.run(reporter, world),
            Command::Explain(arguments) => arguments.run(reporter, world),
            Command::Fmt(arguments) => arguments.run(reporter, world),
            #[cfg(feature = "lsp")]
            Command::Lsp(arguments) => arguments.run(reporter, world),
            Command::Help(arguments) => arguments.run(),
            Command::Completions(arguments) => arguments.run(),
            Command::Man(arguments) => arguments.run(),
        }
    }
}

/// Does what the process's arguments ask.
pub fn main() -> ExitCode {
    // The process is about to end, and freeing a large schema piece by piece takes time.
    obey(std::env::args_os().collect(), std::mem::forget)
}

/// As [`main`], for a caller that makes many calls in one process.
pub fn call(arguments: Vec<OsString>) -> ExitCode {
    obey(arguments, drop)
}

fn obey(mut arguments: Vec<OsString>, dispose: fn(World)) -> ExitCode {
    // A program with a `#!` line is started as `lamstr PROGRAM …`.
    let is_command = |name: &OsString| name.to_str().is_some_and(Command::has_subcommand);
    if arguments.get(1).is_some_and(|first| !is_command(first) && Path::new(first).is_file()) {
        arguments.insert(1, "run".into());
    }
    let command_line = match CommandLine::try_parse_from(arguments) {
        Ok(command_line) => command_line,
        Err(error) => return wrong_call(&error),
    };
    memory::prepare_refusal(command_line.message_format);
    stacker::grow(crate::STACK_SIZE, || {
        let mut reporter = Reporter::new(command_line.message_format);
        match command_line.options.world() {
            Err(diagnostic) => reporter.report(&Sources::default(), &diagnostic),
            Ok(mut world) => {
                let outcome = command_line.command.run(&mut reporter, &mut world);
                reporter.report_all(&world.sources, &world.options.notices.take());
                if let Err(diagnostic) = outcome {
                    reporter.report(&world.sources, &diagnostic);
                }
                dispose(world);
            }
        }
        reporter.exit_status()
    })
}

/// Splits each value of a flag at its first `=`. A refusal shows `prefix`, the value, and its proper `form`.
fn assignments(values: &[String], prefix: &str, form: &str) -> Result<Vec<(String, String)>, Diagnostic> {
    let split = |text: &String| match text.split_once('=') {
        Some((name, value)) => Ok((name.to_owned(), value.to_owned())),
        None => Err(Diagnostic::usage(
            Code::WrongCall,
            Place::Nowhere,
            format!("`{prefix}{text}` is not of the form {form}"),
        )),
    };
    values.iter().map(split).collect()
}

/// A tool that asked for JSON gets JSON, even when the rest of its call is wrong.
fn wrong_call(error: &clap::Error) -> ExitCode {
    let arguments: Vec<_> = std::env::args_os().collect();
    let wants_json = arguments.iter().any(|argument| argument == "--message-format=json")
        || arguments.windows(2).any(|pair| pair[0] == "--message-format" && pair[1] == "json");
    if !wants_json || !error.use_stderr() {
        error.exit();
    }
    let rendered = error.to_string();
    let summary = rendered.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
    let mut reporter = Reporter::new(MessageFormat::Json);
    reporter.report(&Sources::default(), &Diagnostic::usage(Code::WrongCall, Place::Nowhere, summary));
    reporter.exit_status()
}

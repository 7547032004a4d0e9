//! `lamstr help`

use super::output;
use crate::diagnostic::{Code, Diagnostic, Place, closest};
use clap::CommandFactory;

const EXPLANATIONS: &str = include_str!("../../docs/diagnostics.md");

/// Explain a command, or a diagnostic's code
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  lamstr help run\n  lamstr help missing-element")]
pub struct Arguments {
    #[arg(value_name = "COMMAND|CODE")]
    topic: Option<String>,
}

impl Arguments {
    pub fn run(self) -> Result<(), Diagnostic> {
        let mut command = super::CommandLine::command();
        command.build();
        let Some(topic) = self.topic else { return output::print(command.render_long_help().to_string()) };
        if let Some(command) = command.find_subcommand_mut(&topic) {
            return output::print(command.render_long_help().to_string());
        }
        let sections = || EXPLANATIONS.split("\n### ").skip(1).filter_map(|section| section.split_once('\n'));
        let Some((_, text)) = sections().find(|(code, _)| *code == topic) else {
            let mut error = Diagnostic::usage(
                Code::WrongCall,
                Place::Nowhere,
                format!("`{topic}` is neither a command nor a code"),
            );
            error.help =
                closest(&topic, sections().map(|(code, _)| code)).map(|likely| format!("did you mean `{likely}`?"));
            return Err(error);
        };
        let text = text.split("\n## ").next().unwrap_or_default().replace("```sh\n", "Example:\n  ").replace("```", "");
        output::print(format!("{topic}: {}\n", text.trim()))
    }
}

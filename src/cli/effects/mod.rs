//! `lamstr effects`

mod derivation;

use super::output;
use super::report::Reporter;
use crate::check::{Effects, FunctionEffect};
use crate::diagnostic::Diagnostic;
use crate::lower::Program;
use crate::verdict::effects;
use crate::world::World;
use serde_json::{Map, Value, json};
use std::path::PathBuf;

/// Print each function's type and effect, in a form that can be pasted back as its signature
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  lamstr effects phones.lstr\n  lamstr effects phones.lstr --json\n  lamstr effects phones.lstr --derivation main"
)]
pub struct Arguments {
    #[arg(value_name = "FILE", default_value = "-")]
    file: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Print how the paper's rules derive the effect of a function, or of each one: a line for each rule
    #[arg(long, value_name = "FUNCTION", num_args = 0..=1, default_missing_value = "", conflicts_with = "json")]
    derivation: Option<String>,
}

impl Arguments {
    pub fn run(self, reporter: &mut Reporter, world: &mut World) -> Result<(), Diagnostic> {
        let Some(program) = reporter.accept(effects::program(world, &self.file), &world.sources) else { return Ok(()) };
        let own = effects::own_functions(&program);
        if let Some(name) = &self.derivation {
            return derivation::print(reporter, world, &program, own, name);
        }
        let effects = Effects::infer(&mut world.automaton, &program, own);
        output::print(if self.json { as_json(world, &program, &effects) } else { as_text(&effects) })
    }
}

fn as_json(world: &World, program: &Program, inferred: &Effects) -> String {
    let function = |effect: &FunctionEffect| {
        let side = |index: usize| -> Map<_, _> {
            let clauses = effect.clauses.iter().flat_map(|sides| &sides[index]);
            clauses.map(|(name, words)| (name.clone(), json!(words))).collect()
        };
        let object = json!({
            "type": effect.head,
            "reads": side(0),
            "writes": side(1),
            "exact": effect.is_exact,
            "breaks_program": effect.breaks_program,
            "depends_on_arguments": effect.clauses.is_none(),
        });
        (program.function(effect.function).name.clone().unwrap_or_default(), object)
    };
    let functions: Map<String, Value> = inferred.functions.iter().map(function).collect();
    format!("{}\n", json!({ "types": effects::items(world, program, inferred).join("\n"), "functions": functions }))
}

fn as_text(effects: &Effects) -> String {
    let mut text: String = effects.new_items.iter().map(|item| format!("{item}\n")).collect();
    for function in &effects.functions {
        text += if text.is_empty() { "" } else { "\n" };
        text += if function.is_exact { "" } else { "// No exact expression was found: this one may be wider.\n" };
        if function.breaks_program {
            text += "// The program relies on more than this says, and would not check with it as the signature.\n";
        }
        text += &match (&function.clauses, function.effect()) {
            (Some(clauses), _) if clauses.iter().any(|side| !side.is_empty()) => {
                let lines = clauses
                    .iter()
                    .zip(["reads", "writes"])
                    .flat_map(|(all, word)| all.iter().map(move |(name, words)| format!("  {word} {name}: {words}\n")));
                format!("{}\n{}", function.head, lines.collect::<String>())
            }
            (_, Some(effect)) => format!("{} {effect}\n", function.head),
            (_, None) => format!(
                "// Its effect depends on its arguments, so it is checked wherever it is called.\n{}\n",
                function.head
            ),
        };
    }
    text
}

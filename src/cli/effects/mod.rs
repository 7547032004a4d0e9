//! `lamstr effects`

mod derivation;

use super::report::Reporter;
use super::{check, output};
use crate::check::{Checked, Depth, Effects};
use crate::diagnostic::Diagnostic;
use crate::lower::{FunctionId, Origin};
use crate::syntax::parse_file;
use crate::syntax::tree::ItemKind;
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
        let mut checked = check::load(world, &self.file, Depth::Unchecked)?;
        checked.diagnostics.retain(Diagnostic::is_error);
        if reporter.report_all(&world.sources, &checked.diagnostics) {
            return Ok(());
        }
        let own = checked
            .program
            .functions
            .iter()
            .zip(0..)
            .filter(|(it, _)| it.origin == Origin::Root && it.parent.is_none());
        let own: Vec<FunctionId> = own.map(|(_, id)| FunctionId(id)).collect();
        if let Some(name) = &self.derivation {
            return derivation::print(reporter, world, &checked.program, own, name);
        }
        let effects = Effects::infer(&mut world.automaton, &checked.program, own);
        output::print(if self.json { self.as_json(world, &checked, &effects) } else { as_text(&effects) })
    }

    /// The items that give a meaning to the names that the effects use.
    fn items(&self, world: &World, checked: &Checked, effects: &Effects) -> Vec<String> {
        let file = checked.program.files[0].0;
        let is_used = |name: &str| {
            checked.program.type_names.iter().any(|(known, vpe)| known == name && effects.own_types.contains(vpe))
        };
        let all = parse_file(file, &world.sources.get(file).text).0.items;
        let is_plain = |name: &crate::syntax::tree::Name| {
            let named = checked.program.type_names.iter().find(|(known, _)| *known == name.text);
            named.is_some_and(|(_, vpe)| {
                world
                    .automaton
                    .leaves(*vpe)
                    .iter()
                    .all(|it| matches!(world.automaton.node(*it), crate::vpe::Node::Token(_)))
            })
        };
        let own = all.iter().filter_map(|item| match &item.kind {
            // Patterns and value sets leave no trace in the types that are made of them.
            ItemKind::Type { name, .. } if is_used(&name.text) || !effects.own_types.is_empty() && is_plain(name) => {
                Some(world.sources.slice(item.span).to_owned())
            }
            ItemKind::Namespace { .. } => Some(world.sources.slice(item.span).to_owned()),
            ItemKind::Import { path, alias, .. }
                if !effects.own_types.is_empty() && !path.value.starts_with("std/") =>
            {
                let found = world.locate(&path.value, Some(&self.file)).ok()?.canonicalize().ok()?;
                Some(format!(
                    "import {:?}{}",
                    found.to_string_lossy(),
                    alias.as_ref().map_or_else(String::new, |it| format!(" as {}", it.text))
                ))
            }
            _ => None,
        });
        own.chain(effects.new_items.iter().cloned()).collect()
    }

    fn as_json(&self, world: &World, checked: &Checked, effects: &Effects) -> String {
        let function = |effect: &crate::check::FunctionEffect| {
            let side = |index: usize| {
                effect
                    .clauses
                    .iter()
                    .flat_map(|all| &all[index])
                    .map(|(name, words)| (name.clone(), json!(words)))
                    .collect::<Map<_, _>>()
            };
            let object = json!({
                "type": effect.head, "reads": side(0), "writes": side(1), "exact": effect.is_exact, "depends_on_arguments": effect.clauses.is_none(),
            });
            (checked.program.function(effect.function).name.clone().unwrap_or_default(), object)
        };
        let functions: Map<String, Value> = effects.functions.iter().map(function).collect();
        format!("{}\n", json!({ "types": self.items(world, checked, effects).join("\n"), "functions": functions }))
    }
}

fn as_text(effects: &Effects) -> String {
    let mut text: String = effects.new_items.iter().map(|item| format!("{item}\n")).collect();
    for function in &effects.functions {
        text += if text.is_empty() { "" } else { "\n" };
        text += if function.is_exact { "" } else { "// No exact expression was found: this one may be wider.\n" };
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

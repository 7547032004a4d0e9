//! What do a program's functions read and write?

use super::{Outcome, check, without_errors};
use crate::check::{Depth, Effects};
use crate::diagnostic::Diagnostic;
use crate::lower::{FunctionId, Origin, Program};
use crate::syntax::parse_file;
use crate::syntax::tree::{Item, ItemKind};
use crate::vpe::{Node, Vpe};
use crate::world::World;
use std::path::Path;

/// A program whose names and value types are right. Its effects need not be.
pub fn program(world: &mut World, path: &Path) -> Outcome<Program> {
    let mut checked = check::load(world, path, Depth::Unchecked)?;
    checked.diagnostics.retain(Diagnostic::is_error);
    without_errors(checked.diagnostics)?;
    Ok(checked.program)
}

/// The functions that are items of the root file.
pub fn own_functions(program: &Program) -> Vec<FunctionId> {
    let numbered = program.functions.iter().zip(0..);
    let own = numbered
        .filter(|(function, _)| function.origin == Origin::Root && function.parent.is_none() && !function.is_constant);
    own.map(|(_, id)| FunctionId(id)).collect()
}

/// The items that give a meaning to the names that the effects use, wherever they are pasted.
pub fn items(world: &World, program: &Program, effects: &Effects) -> Vec<String> {
    let (file, path) = &program.files[0];
    let uses_own_types = !effects.own_types.is_empty();
    // Patterns and value sets leave no trace in the types that are made of them, so all are given.
    let is_plain = |named: Vpe| {
        world.automaton.leaves(named).iter().all(|leaf| matches!(world.automaton.node(*leaf), Node::Token(_)))
    };
    let is_needed = |name: &str| {
        let mut named = program.type_names.iter().filter(|(known, _)| known == name);
        named.any(|(_, vpe)| effects.own_types.contains(vpe) || uses_own_types && is_plain(*vpe))
    };
    let spelling = |item: &Item| match &item.kind {
        ItemKind::Type { name, .. } if is_needed(&name.text) => Some(world.sources.slice(item.span).to_owned()),
        ItemKind::Namespace { .. } => Some(world.sources.slice(item.span).to_owned()),
        ItemKind::Import { path: reference, alias, .. } if uses_own_types && !reference.value.starts_with("std/") => {
            let found = world.locate(&reference.value, path.as_deref()).ok()?.canonicalize().ok()?;
            let alias = alias.as_ref().map_or_else(String::new, |alias| format!(" as {}", alias.text));
            Some(format!("import {:?}{alias}", found.to_string_lossy()))
        }
        _ => None,
    };
    let (tree, _) = parse_file(*file, &world.sources.get(*file).text);
    tree.items.iter().filter_map(spelling).chain(effects.new_items.iter().cloned()).collect()
}

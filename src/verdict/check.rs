//! Is a program, or a schema, correct?

use crate::check::{Checked, Depth, check, rules};
use crate::diagnostic::{Diagnostic, Severity};
use crate::world::World;
use std::path::Path;

/// The extensions of the files that are checked as schemas.
const SCHEMAS: [&str; 5] = ["dtd", "rng", "rnc", "xsd", "xml"];

/// Who judges a program.
#[derive(Clone, Copy)]
pub enum Judge {
    /// The whole checker, which knows the inputs' types.
    Exploration,
    /// The paper's rules and inclusion alone.
    Rules,
}

/// Checks the program in a file, or on standard input for `-`.
pub fn load(world: &mut World, path: &Path, depth: Depth) -> Result<Checked, Diagnostic> {
    let file = world.source(path)?;
    Ok(check(world, file, Some(path).filter(|path| *path != Path::new("-")), depth))
}

/// All that there is to say of a program or a schema.
pub fn diagnostics(world: &mut World, path: &Path, judge: Judge) -> Vec<Diagnostic> {
    let reference = path.to_string_lossy();
    let extension = path.extension().unwrap_or_default();
    if reference.contains("://") || SCHEMAS.iter().any(|known| extension.eq_ignore_ascii_case(known)) {
        return of_schema(world, &reference);
    }
    let depth = match judge {
        Judge::Exploration => Depth::Full,
        Judge::Rules => Depth::Unchecked,
    };
    match (load(world, path, depth), judge) {
        (Err(unreadable), _) => vec![unreadable],
        (Ok(checked), Judge::Rules) if !checked.has_errors() => rules::judge(&mut world.automaton, &checked.program),
        (Ok(checked), _) => checked.diagnostics,
    }
}

fn of_schema(world: &mut World, reference: &str) -> Vec<Diagnostic> {
    match world.schema(reference, None) {
        Ok(schema) => schema.dtd.iter().flat_map(|dtd| &dtd.problems).chain(&schema.warnings).cloned().collect(),
        Err(errors) => errors,
    }
}

pub fn deny_warnings(diagnostics: &mut [Diagnostic]) {
    diagnostics.iter_mut().filter(|it| it.severity == Severity::Warning).for_each(|it| it.severity = Severity::Error);
}

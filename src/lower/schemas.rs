//! What a reference to a schema stands for, where that may be a program's type.

use super::lower_expressions;
use crate::diagnostic::{Diagnostic, Place, closest};
use crate::schema::{Language, Schema};
use crate::vpe::Vpe;
use crate::world::World;
use std::path::Path;
use std::sync::Arc;

/// A file or URL, and the name after its `#`.
fn split(reference: &str) -> (&str, Option<&str>) {
    reference
        .rsplit_once('#')
        .filter(|_| !Path::new(reference).is_file())
        .map_or((reference, None), |(file, name)| (file, Some(name)))
}

/// A schema, and the type of its documents.
pub fn load_schema(world: &mut World, reference: &str) -> Result<(Arc<Schema>, Vpe), Vec<Diagnostic>> {
    let (file, name) = split(reference);
    let schema =
        if file.ends_with(".lstr") { world.imported(Path::new(file), program)? } else { world.schema(file, None)? };
    let unknown = |message: String| Diagnostic::usage("unknown-name", Place::Nowhere, message);
    let root = match name {
        None if schema.language == Language::Lamstr && schema.start == Vpe::NEVER => {
            Err(unknown(format!("{file} has no input with a type")).with_help(format!("name a type: {file}#Name")))
        }
        None => Ok(schema.start),
        Some(name) => schema.named(name).ok_or_else(|| {
            let mut error = unknown(format!("{file} has no element or type named `{name}`"));
            error.help = closest(name, schema.names.keys().map(String::as_str))
                .map(|likely| format!("did you mean `{likely}`?"));
            error
        }),
    };
    Ok((schema, root.map_err(|error| vec![error])?))
}

/// A program's types. Its start is its first input's type, or else its only type.
fn program(world: &mut World, path: &Path) -> Result<Schema, Vec<Diagnostic>> {
    let file = world.source(path).map_err(|error| vec![error])?;
    let (_, program, diagnostics) = lower_expressions(world, (file, Some(path)), &[], false);
    if diagnostics.iter().any(Diagnostic::is_error) {
        return Err(diagnostics);
    }
    let only = if let [(_, only)] = program.type_names[..] { Some(only) } else { None };
    let start = program.inputs.iter().find_map(|input| Some(input.declared?.0)).or(only).unwrap_or(Vpe::NEVER);
    let prefixes =
        program.prefixes.declared.iter().map(|(prefix, namespace)| (prefix.clone(), namespace.uri().into())).collect();
    let mut schema = Schema {
        names: program.type_names.iter().rev().cloned().collect(),
        prefixes,
        ..Schema::new(Language::Lamstr, start)
    };
    schema.names.reverse();
    if let Some(imported) = program.schemas.iter().find(|imported| !imported.checks.forms.is_empty()) {
        schema.checks = imported.checks.clone();
    }
    Ok(Schema { dtd: program.schemas.iter().find_map(|imported| imported.dtd.clone()), ..schema })
}

//! What a reference to a schema stands for, where that may be a program's type.

use super::{Lowerer, lower_expressions};
use crate::alphabet::Format;
use crate::diagnostic::{Code, Diagnostic, Place, closest};
use crate::schema::{Extra, Language, Schema};
use crate::stream::Purpose;
use crate::syntax::tree::{Setting, TermKind};
use crate::vpe::{Level, Vpe};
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
    rooted(schema, file, name)
}

/// Readies a world for validating documents by some schemas, of which the XML Schemas are joined. Gives each with
/// the type of its documents in `xml`.
pub fn load_for_validation(
    world: &mut World,
    references: &[String],
) -> Result<Vec<(Arc<Schema>, Vpe)>, Vec<Diagnostic>> {
    let (mut loaded, mut paths, mut root) = (Vec::new(), Vec::new(), None);
    for reference in references {
        let (file, name) = split(reference);
        let path = world.locate(file, None).ok().filter(|path| !file.ends_with(".lstr") && world.is_xml_schema(path));
        if let Some(path) = path {
            paths.push(path);
            root = root.or(name.map(|name| (file, name)));
        } else {
            world.options.names_as_written = references.len() == 1 && !file.ends_with(".lstr");
            loaded.push(load_schema(world, reference)?);
        }
    }
    if !paths.is_empty() {
        world.options.names_as_written = true;
        let (file, name) = root.unzip();
        loaded.push(rooted(world.joined_schemas(&paths)?.into(), file.unwrap_or_default(), name)?);
    }
    let are_all = |language| loaded.iter().all(|(schema, _)| schema.language == language);
    world.options.names_as_written = loaded.len() <= 1 && are_all(Language::Dtd);
    world.options.several_documents |= !loaded.is_empty() && are_all(Language::Lamstr);
    world.options.purpose = if loaded.is_empty() { Purpose::Validate } else { Purpose::Read };
    for (schema, root) in &mut loaded {
        world.options.entities.extend(schema.dtd.clone());
        *root = world.automaton.within(Format::Xml, Level::Whole, *root);
    }
    Ok(loaded)
}

/// A schema with its type of that name, or else its start.
fn rooted(schema: Arc<Schema>, file: &str, name: Option<&str>) -> Result<(Arc<Schema>, Vpe), Vec<Diagnostic>> {
    let unknown = |message: String| Diagnostic::usage(Code::UnknownName, Place::Nowhere, message);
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

impl Lowerer<'_> {
    /// What the options of an `import` rule out of a schema's types.
    pub(super) fn ruled_out(&mut self, options: &[Setting]) -> Vec<Extra> {
        let mut extras = Vec::new();
        for Setting { name, value } in options {
            match (Extra::ALL.into_iter().find(|extra| extra.option() == name.text), &value.kind) {
                (Some(extra), TermKind::Bool(is_allowed)) => extras.extend((!is_allowed).then_some(extra)),
                (Some(_), _) => _ = self.error(Code::WrongType, value.span, "this option is `true` or `false`"),
                (None, _) => {
                    let known = Extra::ALL.map(Extra::option);
                    let help = match closest(&name.text, known) {
                        Some(likely) => format!("did you mean `{likely}`?"),
                        None => format!("it has `{}`", known.join("`, `")),
                    };
                    let message = format!("an `import` has no option `{}`", name.text);
                    self.diagnostics.push(Diagnostic::error(Code::UnknownName, name.span, message).with_help(help));
                }
            }
        }
        extras
    }
}

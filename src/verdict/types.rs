//! Which type has each element of a document?

use super::Outcome;
use crate::alphabet::Format;
use crate::diagnostic::Diagnostic;
use crate::lower::load_schema;
use crate::schema::analysis::{Annotation, TypeNames, annotate};
use crate::stream::{self, XmlReader};
use crate::vpa::Runtime;
use crate::vpe::Level;
use crate::world::World;
use std::path::PathBuf;

/// Calls `show` with each element as early as its type is known, and `flush` before it waits for input.
pub fn of_elements(
    world: &mut World,
    schema: &str,
    files: &[PathBuf],
    flush: &mut impl FnMut(),
    show: impl FnMut(Annotation) -> Result<(), Diagnostic>,
) -> Outcome<()> {
    let (schema, root) = load_schema(world, schema)?;
    let root = world.automaton.within(Format::Xml, Level::Whole, root);
    let names = TypeNames::new(&schema, &world.automaton);
    world.options.entities.extend(schema.dtd.clone());
    world.options.several_documents = true;
    let mut reader = XmlReader::new(stream::open_all(files, Format::Xml, &world.options.limits)?, &world.options);
    let mut runtime = Runtime::new(world.automaton.stripped().into(), root);
    Ok(annotate(&mut reader, &mut runtime, &names, flush, show)?)
}

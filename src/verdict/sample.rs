//! What does a document of a schema look like?

use super::Outcome;
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::lower::load_schema;
use crate::schema::Documents;
use crate::vpa::Witness;
use crate::world::World;

/// A random valid document of about `size` elements.
pub fn document(world: &mut World, reference: &str, size: u64, seed: u64) -> Outcome<String> {
    world.is_plain = true;
    let (schema, root) = load_schema(world, reference)?;
    let automaton = &mut world.automaton;
    let mut documents = Documents::new(schema, root, automaton, &world.options);
    if !automaton.is_inhabited(documents.root) && !automaton.is_exhausted() {
        let message = format!("no document is valid under {reference}");
        return Err(Diagnostic::error(Code::EmptyType, Place::Nowhere, message).into());
    }
    let most = Witness::LONGEST;
    if automaton.length(documents.root) > most as u64 {
        let message =
            format!("the smallest valid document has more than {most} tokens, which is the most that is written out");
        return Err(Diagnostic::limit(Code::TooLarge, Place::Nowhere, message).into());
    }
    documents.sample(automaton, size, &mut fastrand::Rng::with_seed(seed)).ok_or_else(|| {
        let message = "no document was found that keeps the schema's datatypes, IDs and keys";
        let error = Diagnostic::limit(Code::Undecided, Place::Nowhere, message);
        error.with_help("try another --seed, or a higher --budget").into()
    })
}

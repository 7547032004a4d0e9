//! What does it cost to stream a schema?

use super::Outcome;
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::lower::load_schema;
use crate::schema::analysis::{Ambiguity, Diagram, Form, Grammar, Recognizable, TypeNames};
use crate::world::World;

pub struct Findings {
    pub grammar: Grammar,
    pub minimal: Grammar,
    pub recognizable: Recognizable,
    pub ambiguities: Vec<Ambiguity>,
}

struct Built {
    names: TypeNames,
    grammar: Grammar,
    minimal: Grammar,
}

fn within_budget(world: &World) -> Result<(), Diagnostic> {
    if world.automaton.is_exhausted() {
        return Err(world.automaton.undecided("building the schema's whole automaton", Place::Nowhere));
    }
    Ok(())
}

fn too_large(what: &str) -> Diagnostic {
    Diagnostic::limit(Code::TooLarge, Place::Nowhere, format!("{what} is too large to print, which is a fixed limit"))
}

fn build(world: &mut World, reference: &str) -> Outcome<Built> {
    world.is_plain = true;
    let (schema, root) = load_schema(world, reference)?;
    let names = TypeNames::new(&schema, &world.automaton);
    let grammar = Grammar::new(&mut world.automaton, root, &names);
    within_budget(world)?;
    let minimal = grammar.minimised(&mut world.automaton);
    within_budget(world)?;
    Ok(Built { names, grammar, minimal })
}

pub fn findings(world: &mut World, reference: &str) -> Outcome<Findings> {
    let Built { names, grammar, minimal } = build(world, reference)?;
    let ambiguities = grammar.ambiguities(&mut world.automaton, &names);
    within_budget(world)?;
    Ok(Findings { recognizable: minimal.recognizable(&mut world.automaton), grammar, minimal, ambiguities })
}

/// A DTD with more specific tags, which needs no stack.
pub fn refined(world: &mut World, reference: &str) -> Outcome<String> {
    Ok(build(world, reference)?.minimal.refined().ok_or_else(|| too_large("the refined DTD"))?)
}

pub fn diagram(world: &mut World, reference: &str, form: Form) -> Outcome<Diagram> {
    Ok(build(world, reference)?.minimal.diagram(form).ok_or_else(|| too_large("the finite automaton"))?)
}

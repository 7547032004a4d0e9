//! The library's public face. All else is private, so that it can change. What is here only grows.

mod convert;
mod diagnostic;
mod options;
mod program;
mod run;
mod schema;
mod source;

pub use crate::infer::Notation;
pub use crate::render::MessageFormat;
pub use convert::{Conversion, infer};
pub use diagnostic::{Diagnostic, Label};
pub use options::{Cancel, Format, Options};
pub use program::Program;
pub use run::Run;
pub use schema::{Schema, counterexample};
pub use source::Source;

use crate::verdict::Outcome;
use crate::world::World;

/// Runs some work on a fresh world, with room for the deepest recursion.
fn in_world<T>(options: &Options, work: impl FnOnce(&mut World) -> Outcome<T>) -> Result<T, Vec<Diagnostic>> {
    let mut world = options.world().map_err(|error| Diagnostic::all(&Default::default(), &[error]))?;
    world.automaton.cancel_on(Some(options.cancel.flag()));
    let outcome = stacker::grow(crate::STACK_SIZE, || work(&mut world));
    // To the checker, being cancelled is running out of budget.
    outcome.map_err(|errors| Diagnostic::all(&world.sources, &options.cancel.error().map_or(errors, Vec::from)))
}

//! What each command decides. The command line, the language server and the Rust API all ask here, so that they give
//! the same answers. Nothing here prints, or knows of a flag.

pub mod check;
pub mod effects;
pub mod explain;
pub mod query;
pub mod sample;
pub mod subset;
pub mod types;
pub mod validate;

use crate::diagnostic::Diagnostic;

/// An answer, or the errors that stand in its way.
pub type Outcome<T> = Result<T, Vec<Diagnostic>>;

/// Fails with all the diagnostics if one is an error, and else gives them back.
pub fn without_errors(diagnostics: Vec<Diagnostic>) -> Outcome<Vec<Diagnostic>> {
    if diagnostics.iter().any(Diagnostic::is_error) { Err(diagnostics) } else { Ok(diagnostics) }
}

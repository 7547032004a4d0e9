//! One-pass processing of XML, by programs that are proved to fit their input and output types.
//!
//! [`Program`] checks and runs a program, [`Schema`] validates documents, and [`counterexample`] decides whether every
//! document of one schema is a document of another.

mod alphabet;
mod api;
mod check;
#[doc(hidden)]
pub mod cli;
mod diagnostic;
#[allow(dead_code, unused_imports)]
mod infer;
mod interpret;
mod lower;
mod lsp;
mod query;
mod schema;
#[allow(dead_code, unused_imports)]
mod stream;
mod syntax;
mod vpa;
mod vpe;
mod watch;
mod world;

pub use api::{Diagnostic, Program, Schema, counterexample};

/// Room for passes that recurse over the deepest tree that the parsers admit. Only the pages in use cost anything.
const STACK_SIZE: usize = 64 << 20;

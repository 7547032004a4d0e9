//! One-pass processing of XML, by programs that are proved to fit their input and output types.
//!
//! [`Program`] checks and runs a program, [`Schema`] validates documents, and [`counterexample`] decides whether every
//! document of one schema is a document of another. [`infer()`] finds a schema, and a [`Conversion`] needs no program.
//! [`Options`] holds the limits and formats.
//!
//! With `default-features = false`, none of the command line is built. The features `bzip2`, `xz` and `zstd` read inputs
//! that are compressed in those ways, and `parquet` writes that format.

// Much of the crate is reached only through a front, and a build that has them all finds what is really unused.
#![cfg_attr(not(feature = "lsp"), allow(dead_code, unused_imports))]

mod alphabet;
mod api;
mod check;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod convert;
mod diagnostic;
mod infer;
mod interpret;
mod lower;
#[cfg(feature = "lsp")]
mod lsp;
mod query;
mod render;
mod schema;
mod stream;
mod syntax;
mod verdict;
mod vpa;
mod vpe;
mod watch;
mod world;

pub use api::{
    Cancel, Conversion, Diagnostic, Format, Label, MessageFormat, Notation, Options, Program, Run, Schema, Source,
    counterexample, infer,
};

/// Room for passes that recurse over the deepest tree that the parsers admit. Only the pages in use cost anything.
const STACK_SIZE: usize = 64 << 20;

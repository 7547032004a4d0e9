mod alphabet;
mod check;
#[doc(hidden)]
pub mod cli;
mod diagnostic;
mod interpret;
mod lower;
mod lsp;
mod query;
mod schema;
mod stream;
mod syntax;
mod vpa;
mod vpe;

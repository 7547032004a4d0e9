//! The language's text: tokens, an error-tolerant parser, the tree and the formatter.

mod format;
pub mod lexer;
mod literal;
mod operators;
mod parser;
pub mod tree;

pub use format::format;
pub use parser::{parse_file, parse_type};

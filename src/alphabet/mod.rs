//! Interned names, value sets, tokens, and the Boolean algebra of patterns.

mod name;
mod token;
mod values;

pub use name::{Name, Namespace, XML_NAMESPACE};
pub use token::{Format, Kind, QName, Token};
pub use values::{Datatype, Language, Regex, ValueSet, collapse, is_blank, is_space, words};

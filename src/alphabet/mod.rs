//! Interned names, value sets, tokens, and the Boolean algebra of patterns.

mod attributes;
mod display;
mod effort;
mod name;
mod name_map;
mod pattern;
mod scope;
mod token;
mod values;

pub use attributes::{AttributeValues, Attributes};
pub use display::Prefixes;
pub use effort::take_effort;
pub use name::{Name, Namespace, XML_NAMESPACE, closest_name};
pub use name_map::{NameMap, NameSet};
pub use pattern::{Parts, Pattern, StartTags};
pub use scope::Scope;
pub use token::{Format, Kind, QName, Token};
pub use values::{Datatype, Language, Regex, Scalar, ValueSet, collapse, is_blank, words};

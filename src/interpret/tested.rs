//! The names that a program tests its inputs for.

use super::Executable;
use super::code::Instruction;
use super::select::Selector;
use crate::stream::{Census, Named};

impl Executable {
    /// A census, for a run's options, of the names in its patterns and paths and of the attributes that it reads.
    pub fn census(&self) -> Census {
        let patterns = self.code.patterns.iter().chain(self.code.selectors.iter().flat_map(Selector::patterns));
        let mut names = Vec::new();
        for tags in patterns.flat_map(|pattern| &pattern.starts) {
            names.extend(tags.names.names().map(|(name, _)| Named::Element(name)));
            names.extend(tags.attributes.required().iter().copied().map(Named::Attribute));
        }
        for instruction in &self.code.instructions {
            if let Instruction::Attribute { name, .. } | Instruction::TryAttribute { name, .. } = instruction {
                names.push(Named::Attribute(*name));
            }
        }
        Census::of(names)
    }
}

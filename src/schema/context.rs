//! What the checks of identifiers and keys need of the reader or writer that they watch.

use crate::diagnostic::{Diagnostic, Position};

/// What may be asked about the current token, and where faults go.
pub trait Context {
    /// How many elements are open, counting the one that starts or ends.
    fn depth(&self) -> usize;

    /// The namespace that a prefix stands for; the empty prefix asks for the default namespace.
    fn namespace(&self, prefix: &str) -> Option<&str>;

    /// Whether the document's own DOCTYPE declares it.
    fn is_unparsed_entity(&self, name: &str) -> bool;

    /// To keep, for a fault that shows only later. `None` in an output.
    fn position(&mut self) -> Option<Position>;

    /// A fault with `Place::Nowhere` is put at the current token.
    fn report(&mut self, fault: Diagnostic);
}

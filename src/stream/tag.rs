//! A view of a start tag, wherever it is held, so that passing one on copies nothing.

use crate::alphabet::{Name, QName, Scope};

pub trait Tag {
    fn name(&self) -> &QName;

    fn attributes(&self) -> impl Iterator<Item = (&QName, &str)> + Clone;

    /// The attributes as patterns see them.
    #[inline]
    fn pairs(&self) -> impl Iterator<Item = (Name, &str)> + Clone {
        self.attributes().map(|(name, value)| (name.name(), value))
    }

    /// The value of one attribute.
    #[inline]
    fn value(&self, name: Name) -> Option<&str> {
        self.pairs().find(|(own, _)| *own == name).map(|(_, value)| value)
    }

    /// The prefixes that were in scope at the tag, if it comes from a document.
    #[inline]
    fn scope(&self) -> Option<&Scope> {
        None
    }

    /// The prefixes that were in scope at another tag, if it has attributes from there.
    #[inline]
    fn lender(&self) -> Option<&Scope> {
        None
    }

    /// The tag as XML, without its `>`, if it is at hand and declares nothing.
    fn raw(&self) -> Option<&str> {
        None
    }
}

impl Tag for (&QName, &[(QName, String)]) {
    fn name(&self) -> &QName {
        self.0
    }

    fn attributes(&self) -> impl Iterator<Item = (&QName, &str)> + Clone {
        self.1.iter().map(|(name, value)| (name, value.as_str()))
    }
}

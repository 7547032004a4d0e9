//! The namespace declarations that a place in a document sees.
//!
//! A scope is a list that shares its tail with the scope around it. So it is one pointer wherever it is kept, and a
//! writer tells what is new in it by the addresses alone.

use super::XML_NAMESPACE;
use std::sync::Arc;

/// Cheap to clone.
#[derive(Clone, Debug, Default)]
pub struct Scope(Option<Arc<Declaration>>);

#[derive(Debug)]
struct Declaration {
    prefix: Box<str>,
    uri: Box<str>,
    outer: Scope,
}

impl Scope {
    /// With one more declaration. The empty prefix stands for the default namespace.
    pub fn with(&self, prefix: &str, uri: &str) -> Scope {
        Scope(Some(Arc::new(Declaration { prefix: prefix.into(), uri: uri.into(), outer: self.clone() })))
    }

    /// With more declarations, of which later ones hide earlier ones.
    pub fn with_all<P: AsRef<str>, U: AsRef<str>>(&self, declarations: impl IntoIterator<Item = (P, U)>) -> Scope {
        declarations.into_iter().fold(self.clone(), |scope, (prefix, uri)| scope.with(prefix.as_ref(), uri.as_ref()))
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// Whether the two are one list, which equal scopes need not be.
    #[inline]
    pub fn is(&self, other: &Scope) -> bool {
        self.0.as_ref().map(Arc::as_ptr) == other.0.as_ref().map(Arc::as_ptr)
    }

    /// The innermost declaration's prefix and namespace, and the scope without it.
    pub fn innermost(&self) -> Option<(&str, &str, &Scope)> {
        self.0.as_deref().map(|it| (&*it.prefix, &*it.uri, &it.outer))
    }

    /// Each prefix with its namespace, innermost first, with those that are hidden.
    pub fn declarations(&self) -> impl Iterator<Item = (&str, &str)> {
        std::iter::successors(self.innermost(), |(.., outer)| outer.innermost()).map(|(prefix, uri, _)| (prefix, uri))
    }

    /// The namespace of a prefix. The empty prefix always has one, which may be empty.
    pub fn resolve(&self, prefix: &str) -> Option<&str> {
        let declared = self.declarations().find(|(declared, _)| *declared == prefix);
        declared.map(|(_, uri)| uri).or(match prefix {
            "" => Some(""),
            "xml" => Some(XML_NAMESPACE),
            _ => None,
        })
    }
}

/// A document decides how long the list is, so it is not dropped by recursion.
impl Drop for Declaration {
    fn drop(&mut self) {
        let mut next = self.outer.0.take();
        while let Some(mut declaration) = next.and_then(Arc::into_inner) {
            next = declaration.outer.0.take();
        }
    }
}

//! The prefixes in scope in an XML output.

use crate::alphabet::XML_NAMESPACE;
use std::collections::HashMap;

#[derive(Default)]
pub struct Namespaces {
    default: String,
    prefixed: HashMap<String, String>,
    /// For each declaration on an open element: its depth, its prefix, and the URI that it hides.
    hidden: Vec<(usize, String, Option<String>)>,
}

impl Namespaces {
    /// The empty prefix stands for the default namespace, which is always bound.
    #[inline]
    pub fn resolve(&self, prefix: &str) -> Option<&str> {
        match prefix {
            "" => Some(&self.default),
            "xml" => Some(XML_NAMESPACE),
            _ => self.prefixed.get(prefix).map(String::as_str),
        }
    }

    #[inline]
    pub fn binds(&self, prefix: &str, uri: &str) -> bool {
        self.resolve(prefix).is_some_and(|bound| bound.len() == uri.len() && (uri.is_empty() || bound == uri))
    }

    pub fn bind(&mut self, depth: usize, prefix: &str, uri: &str) {
        let hidden = match prefix {
            "" => Some(std::mem::replace(&mut self.default, uri.to_owned())),
            _ => self.prefixed.insert(prefix.to_owned(), uri.to_owned()),
        };
        self.hidden.push((depth, prefix.to_owned(), hidden));
    }

    /// Forgets what the element at `depth` declared.
    #[inline]
    pub fn leave(&mut self, depth: usize) {
        while let Some((_, prefix, hidden)) = self.hidden.pop_if(|(declared, ..)| *declared == depth) {
            match hidden {
                Some(uri) if prefix.is_empty() => self.default = uri,
                Some(uri) => drop(self.prefixed.insert(prefix, uri)),
                None => drop(self.prefixed.remove(&prefix)),
            }
        }
    }

    /// A prefix for an attribute in `uri` that changes the meaning of no other name: `wish`, if that will do.
    pub fn attribute_prefix(&self, wish: &str, uri: &str) -> String {
        let mut prefix = wish.to_owned();
        let mut tried = 0;
        while prefix.is_empty() || self.resolve(&prefix).is_some_and(|bound| bound != uri) {
            tried += 1;
            prefix = format!("ns{tried}");
        }
        prefix
    }
}

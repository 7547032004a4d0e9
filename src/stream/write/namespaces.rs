//! The prefixes in scope in an XML output.

use super::escape;
use crate::alphabet::{Scope, XML_NAMESPACE};
use crate::diagnostic::Diagnostic;
use crate::stream::xml::chars::{is_name_char, is_ncname};
use std::collections::{HashMap, HashSet};

/// A prefix and its namespace.
pub type Binding<'a> = (&'a str, &'a str);

#[derive(Clone)]
pub struct Namespaces {
    default: String,
    prefixed: HashMap<String, String>,
    /// One for each declaration on an open element.
    hidden: Vec<Hidden>,
    /// A scope of an input whose prefixes all mean the same here, so that tags copied from it declare nothing.
    mirrored: Option<Scope>,
}

/// What to go back to when an element ends.
#[derive(Clone)]
struct Hidden {
    depth: usize,
    prefix: String,
    uri: Option<String>,
    mirrored: Option<Scope>,
}

/// What is mirrored only saves work, and so does not count.
impl PartialEq for Namespaces {
    fn eq(&self, other: &Self) -> bool {
        fn declared(hidden: &Hidden) -> (usize, &str, Option<&str>) {
            (hidden.depth, &hidden.prefix, hidden.uri.as_deref())
        }
        (&self.default, &self.prefixed) == (&other.default, &other.prefixed)
            && self.hidden.iter().map(declared).eq(other.hidden.iter().map(declared))
    }
}

impl Default for Namespaces {
    fn default() -> Self {
        let mirrored = Some(Scope::default());
        Namespaces { default: String::new(), prefixed: HashMap::new(), hidden: Vec::new(), mirrored }
    }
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

    #[inline]
    pub fn mirrors(&self, scope: &Scope) -> bool {
        self.mirrored.as_ref().is_some_and(|mirrored| mirrored.is(scope))
    }

    /// Notes that what [`Self::lacking`] gave has been declared.
    pub fn mirror(&mut self, scope: &Scope) {
        self.mirrored = Some(scope.clone());
    }

    /// What must be declared for every prefix of a scope to keep its meaning, outermost first.
    pub fn lacking<'s>(&self, mut scope: &'s Scope) -> Vec<Binding<'s>> {
        let (mut lacking, mut seen) = (Vec::new(), HashSet::new());
        while !self.mirrors(scope) {
            let innermost = scope.innermost();
            // Around every document there is no default namespace.
            let (prefix, uri) = innermost.map_or(("", ""), |(prefix, uri, _)| (prefix, uri));
            if seen.insert(prefix) && !self.binds(prefix, uri) {
                lacking.push((prefix, uri));
            }
            let Some((.., outer)) = innermost else { break };
            scope = outer;
        }
        lacking.reverse();
        lacking
    }

    /// Whether the element at `depth`, which is the innermost, has declared a prefix.
    pub fn is_declared_at(&self, depth: usize, prefix: &str) -> bool {
        self.hidden.iter().rev().take_while(|it| it.depth == depth).any(|it| it.prefix == prefix)
    }

    /// Writes a declaration on the start tag at `depth`, unless it would change nothing.
    #[inline]
    pub fn declare(&mut self, out: &mut String, depth: usize, (prefix, uri): Binding) -> Result<(), Diagnostic> {
        if self.binds(prefix, uri) { Ok(()) } else { self.redeclare(out, depth, (prefix, uri)) }
    }

    /// Writes a declaration on the start tag at `depth`.
    pub fn redeclare(&mut self, out: &mut String, depth: usize, (prefix, uri): Binding) -> Result<(), Diagnostic> {
        let hidden = match prefix {
            "" => Some(std::mem::replace(&mut self.default, uri.to_owned())),
            _ => self.prefixed.insert(prefix.to_owned(), uri.to_owned()),
        };
        // A prefix that was not bound is in no scope that is mirrored.
        let mirrored = if hidden.is_some() { self.mirrored.take() } else { self.mirrored.clone() };
        self.hidden.push(Hidden { depth, prefix: prefix.to_owned(), uri: hidden, mirrored });
        out.push_str(if prefix.is_empty() { " xmlns" } else { " xmlns:" });
        out.push_str(prefix);
        escape::attribute_value(out, uri)
    }

    /// Forgets what the element at `depth` declared.
    #[inline]
    pub fn leave(&mut self, depth: usize) {
        while let Some(Hidden { prefix, uri, mirrored, .. }) = self.hidden.pop_if(|hidden| hidden.depth == depth) {
            self.mirrored = mirrored;
            match uri {
                Some(uri) if prefix.is_empty() => self.default = uri,
                Some(uri) => drop(self.prefixed.insert(prefix, uri)),
                None => drop(self.prefixed.remove(&prefix)),
            }
        }
    }

    /// A prefix for `uri` that changes the meaning of no other name, and is none of `taken`: `wish`, if that will do.
    pub fn free_prefix(&self, wish: &str, uri: &str, taken: &[Binding]) -> String {
        let is_free = |prefix: &str| {
            self.resolve(prefix).is_none_or(|bound| bound == uri)
                && taken.iter().all(|other| other.0 != prefix || other.1 == uri)
        };
        let mut prefix = wish.to_owned();
        let mut tried = 0;
        while prefix.is_empty() || !is_free(&prefix) {
            tried += 1;
            prefix = format!("ns{tried}");
        }
        prefix
    }
}

/// Whatever in a value could be a prefix: each name before a colon, as in a list of names or an XPath.
pub fn prefixes_in(value: &str) -> impl Iterator<Item = &str> {
    let before_colons = value.rsplit_once(':').into_iter().flat_map(|(before, _)| before.split(':'));
    before_colons.filter_map(|part| part.rsplit(|it| !is_name_char(it)).next()).filter(|name| is_ncname(name))
}

//! Names as a document spells them, each looked at once, and the namespaces that their prefixes stand for.

use super::syntax::malformed;
use crate::alphabet::{QName, Scope, XML_NAMESPACE};
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::ReadOptions;
use rustc_hash::FxHashMap;
use std::collections::HashMap;
use std::sync::Arc;

const XMLNS_NAMESPACE: &str = "http://www.w3.org/2000/xmlns/";

/// What a DTD does to the attributes of one element.
#[derive(Default)]
pub(super) struct AttributeList {
    /// Each with whether it is declared outside the document.
    pub defaults: Vec<(u32, Box<str>, bool)>,
    /// The attributes whose values are collapsed.
    pub tokenized: Vec<(u32, bool)>,
}

pub(super) struct Spelling {
    pub written: Box<str>,
    /// Its first bytes, and a mask of them.
    pub head: u128,
    pub mask: u128,
    local_start: usize,
    pub name: QName,
    /// For an element, the slot among the attribute names that predicts its first attribute.
    pub first_attribute: usize,
    /// The bindings under which `name` was resolved.
    pub generation: u64,
    pub is_declaration: bool,
    pub list: Option<Arc<AttributeList>>,
    /// The last tag that had this attribute.
    pub seen: u64,
}

impl Spelling {
    pub fn prefix(&self) -> &str {
        &self.written[..self.local_start.saturating_sub(1)]
    }

    pub fn local(&self) -> &str {
        &self.written[self.local_start..]
    }
}

#[derive(Default)]
pub(super) struct Spellings {
    pub all: Vec<Spelling>,
    /// Keys come from documents, so the hash is one that a document cannot make collide.
    ids: HashMap<Box<str>, u32>,
    /// Two for each name: the names that last came after it in two situations.
    pub predictions: Vec<[u32; 2]>,
    /// Recent names, by a cheap hash.
    recent: Vec<u32>,
    pub bytes: usize,
    /// How many tags have been read in full.
    pub tags: u64,
}

impl Spellings {
    const RECENT: usize = 1024;

    #[inline]
    pub fn name(&self, id: u32) -> &QName {
        &self.all[id as usize].name
    }

    #[inline]
    pub fn written(&self, id: u32) -> &str {
        &self.all[id as usize].written
    }

    #[inline]
    pub fn find(&mut self, written: &str) -> Option<u32> {
        use std::hash::BuildHasher;
        let slot =
            self.recent.get_mut(rustc_hash::FxBuildHasher.hash_one(written.as_bytes()) as usize % Self::RECENT)?;
        if *self.all[*slot as usize].written != *written {
            *slot = *self.ids.get(written)?;
        }
        Some(*slot)
    }

    /// Adds a name that is known to be an XML name.
    pub fn add(&mut self, written: &str) -> Result<u32, Diagnostic> {
        let local_start = written.find(':').map_or(0, |colon| colon + 1);
        if local_start == 1 || !super::chars::is_ncname(&written[local_start..]) {
            let message = format!("`{}` is not of the form `name` or `prefix:name`", super::shortened(written));
            return Err(malformed(message));
        }
        let is_declaration = written == "xmlns" || written.starts_with("xmlns:");
        let name = QName::new("", "", written);
        let head = written.bytes().take(16).rev().fold(0, |head, byte| head << 8 | u128::from(byte));
        let spelling = Spelling {
            written: written.into(),
            head,
            mask: u128::MAX >> (128 - 8 * written.len().min(16)),
            local_start,
            name,
            first_attribute: 0,
            generation: 0,
            is_declaration,
            list: None,
            seen: 0,
        };
        self.ids.insert(written.into(), self.all.len() as u32);
        self.all.push(spelling);
        self.predictions.extend([[0; 2]; 2]);
        self.recent.resize(Self::RECENT, 0);
        self.bytes += 200 + 3 * written.len();
        Ok(self.all.len() as u32 - 1)
    }

    /// Brings a name up to date with the bindings. With `as_written` its prefix is checked, but stays part of it.
    /// Tells whether the name is new.
    pub fn resolve(
        &mut self,
        id: u32,
        bindings: &Bindings,
        is_element: bool,
        as_written: bool,
    ) -> Result<bool, Diagnostic> {
        let spelling = &mut self.all[id as usize];
        let uri = match spelling.prefix() {
            "" if !is_element => "",
            "xmlns" if !is_element => XMLNS_NAMESPACE,
            prefix => bindings.resolve(prefix).ok_or_else(|| {
                Diagnostic::error(
                    Code::UndeclaredPrefix,
                    Place::Nowhere,
                    format!("the prefix `{prefix}` is not declared"),
                )
                .with_help(format!("add `xmlns:{prefix}=\"…\"` to this element or one around it"))
            })?,
        };
        // A name whose namespace is read as none has no prefix either.
        let prefix = if uri.is_empty() { "" } else { spelling.prefix() };
        let name = &spelling.name;
        let has_changed =
            !as_written && (name.uri() != uri || name.prefix() != prefix || name.local() != spelling.local());
        if has_changed {
            spelling.name = QName::new(uri, prefix, spelling.local());
        }
        Ok(std::mem::replace(&mut spelling.generation, bindings.generation) == 0 || has_changed)
    }
}

#[derive(Clone)]
struct Binding {
    depth: usize,
    prefix: Arc<str>,
    uri: Box<str>,
    hidden: Option<usize>,
}

impl Binding {
    /// Whether XML can say it: a prefix cannot be declared for no namespace.
    fn can_be_written(&self) -> bool {
        self.prefix.is_empty() || !self.uri.is_empty()
    }
}

#[derive(Clone)]
pub(super) struct Bindings {
    /// Each first namespace is read as the second.
    renamed: Vec<(String, String)>,
    stack: Vec<Binding>,
    current: FxHashMap<Arc<str>, usize>,
    /// Changes whenever a prefix changes its meaning.
    pub generation: u64,
    /// The depth of the innermost element that declares anything.
    pub depth: usize,
    /// The same bindings, in a form that outlasts them.
    pub scope: Scope,
}

impl Bindings {
    pub fn new(options: &ReadOptions) -> Self {
        let renamed = if options.renames_documents { options.renamed_namespaces.clone() } else { Vec::new() };
        let (stack, current, scope) = Default::default();
        Bindings { renamed, stack, current, generation: 1, depth: 0, scope }
    }

    /// Whether some names lose their prefix, so that no tag can be taken as it is written.
    pub fn drops_prefixes(&self) -> bool {
        self.renamed.iter().any(|(_, new)| new.is_empty())
    }

    /// After a root's own declarations: its names that are in no namespace may be read as in one.
    pub fn enter_root(&mut self) -> Result<(), Diagnostic> {
        let is_needed = !self.current.contains_key("") && self.renamed.iter().any(|(old, _)| old.is_empty());
        if is_needed { self.bind(1, "", "") } else { Ok(()) }
    }

    pub fn resolve(&self, prefix: &str) -> Option<&str> {
        match self.current.get(prefix) {
            Some(index) => Some(&self.stack[*index].uri),
            None if prefix == "xml" => Some(XML_NAMESPACE),
            None => prefix.is_empty().then_some(""),
        }
    }

    #[inline]
    pub fn default_namespace(&self) -> &str {
        if self.stack.is_empty() { "" } else { self.resolve("").unwrap_or_default() }
    }

    pub fn in_scope(&self) -> Vec<(&str, &str)> {
        let bindings = self.current.values().map(|index| &self.stack[*index]).filter(|it| it.can_be_written());
        let mut all: Vec<_> = bindings.map(|binding| (&*binding.prefix, &*binding.uri)).collect();
        all.sort_unstable();
        all
    }

    pub fn made_at(&self, depth: usize) -> impl Iterator<Item = (&str, &str)> {
        let count = self.stack.iter().rev().take_while(|binding| binding.depth == depth).count();
        let bindings = self.stack[self.stack.len() - count..].iter().filter(|binding| binding.can_be_written());
        bindings.map(|binding| (&*binding.prefix, &*binding.uri))
    }

    pub fn bind(&mut self, depth: usize, prefix: &str, uri: &str) -> Result<(), Diagnostic> {
        if prefix == "xmlns" || uri == XMLNS_NAMESPACE || (prefix == "xml") != (uri == XML_NAMESPACE) {
            return Err(malformed(
                "the prefixes `xml` and `xmlns`, and their namespaces, cannot be bound to anything else",
            ));
        } else if uri.is_empty() && !prefix.is_empty() {
            return Err(malformed(format!("the prefix `{prefix}` is bound to an empty namespace name")));
        }
        let uri = self.renamed.iter().find(|(old, _)| old == uri).map_or(uri, |(_, new)| new);
        self.generation += u64::from(self.resolve(prefix) != Some(uri));
        let prefix: Arc<str> = prefix.into();
        let hidden = self.current.insert(prefix.clone(), self.stack.len());
        let binding = self.stack.push_mut(Binding { depth, prefix, uri: uri.into(), hidden });
        if binding.can_be_written() {
            self.scope = self.scope.with(&binding.prefix, &binding.uri);
        }
        self.depth = depth;
        Ok(())
    }

    /// Forgets what was declared deeper than `depth`.
    pub fn leave(&mut self, depth: usize) {
        while let Some(binding) = self.stack.pop_if(|binding| binding.depth > depth) {
            self.generation += u64::from(binding.hidden.is_none_or(|hidden| self.stack[hidden].uri != binding.uri));
            if binding.can_be_written() {
                self.scope = self.scope.innermost().map(|(.., outer)| outer.clone()).unwrap_or_default();
            }
            match binding.hidden {
                Some(hidden) => self.current.insert(binding.prefix, hidden),
                None => self.current.remove(&binding.prefix),
            };
        }
        self.depth = self.stack.last().map_or(0, |binding| binding.depth);
    }
}

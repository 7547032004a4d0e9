//! Nodes as XML.

use super::{NodeId, Tree};
use crate::alphabet::Scope;
use crate::query::events::{Outcome, Sort};
use crate::query::functions::NamePart;
use crate::stream::escape;
use std::collections::BTreeMap;

/// Writes a node that has no children, from its name and its string value.
pub fn write_leaf(out: &mut String, sort: Sort, name: &str, value: &str) -> Outcome {
    match sort {
        Sort::Comment => out.extend(["<!--", value, "-->"]),
        Sort::Instruction => out.extend(["<?", name, if value.is_empty() { "" } else { " " }, value, "?>"]),
        Sort::Attribute | Sort::Namespace => {
            if sort == Sort::Namespace {
                out.push_str(if name.is_empty() { "xmlns" } else { "xmlns:" });
            }
            out.push_str(name);
            escape::attribute_value(out, value)?;
        }
        Sort::Text | Sort::Element | Sort::Document => escape::text(out, value)?,
    }
    Ok(())
}

/// What `scope` declares beyond `outer`, in the order in which it was written.
fn declared_within<'a>(mut scope: &'a Scope, outer: &Scope) -> Vec<(&'a str, &'a str)> {
    let mut declarations = Vec::new();
    while let Some((prefix, uri, rest)) = scope.innermost().filter(|_| !scope.is(outer)) {
        declarations.push((prefix, uri));
        scope = rest;
    }
    declarations.reverse();
    declarations
}

impl Tree {
    /// An element's own tag declares every namespace that is in scope.
    pub fn write(&self, root: NodeId, out: &mut String) -> Outcome {
        let mut open: Vec<NodeId> = Vec::new();
        for id in root..self.entry(root).end {
            match self.sort(id) {
                Sort::Document => {}
                Sort::Element => {
                    self.write_start_tag(id, open.last().copied(), out)?;
                    open.extend((!self.entry(id).is_marked).then_some(id));
                }
                sort if sort.is_aside() && id != root => {}
                sort => write_leaf(out, sort, self.name(id, NamePart::Written), self.string(id))?,
            }
            while let Some(element) = open.pop_if(|element| self.entry(*element).end == id + 1) {
                out.extend(["</", self.name(element, NamePart::Written), ">"]);
            }
        }
        Ok(())
    }

    fn write_start_tag(&self, id: NodeId, parent: Option<NodeId>, out: &mut String) -> Outcome {
        let entry = self.entry(id);
        let declarations = match parent {
            Some(parent) => declared_within(&entry.scope, &self.entry(parent).scope),
            None => BTreeMap::from_iter(declared_within(&entry.scope, &Scope::default())).into_iter().collect(),
        };
        let declarations = declarations.into_iter().map(|(prefix, uri)| (Sort::Namespace, prefix, uri));
        let attributes = self.asides(id).filter(|other| self.sort(*other) == Sort::Attribute);
        let attributes = attributes.map(|id| (Sort::Attribute, self.name(id, NamePart::Written), self.string(id)));
        out.extend(["<", self.name(id, NamePart::Written)]);
        for (sort, name, value) in declarations.chain(attributes) {
            out.push(' ');
            write_leaf(out, sort, name, value)?;
        }
        out.push_str(if entry.is_marked { "/>" } else { ">" });
        Ok(())
    }
}

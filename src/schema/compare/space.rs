//! White space that is all of an element's content. No type has a token for it, and schemas differ on whether an
//! element may hold it: RELAX NG's `empty` takes `<a> </a>`, and a DTD's `EMPTY` does not.

use super::Documents;
use crate::alphabet::{NameSet, Pattern, ValueSet};
use crate::vpe::{Element, Node, Types, Vpe, deeper};
use rustc_hash::FxHashMap;

/// Whether an element may hold white space alone though its type has no text for it.
fn ignores_space(types: &mut Types, documents: &Documents, vpe: Vpe, element: Element) -> bool {
    !documents.schema.without_space.contains(&vpe) && types.nullable(element.content)
}

/// Whether some name is of an element that ignores white space in the smaller, and of one that does not in the bigger.
pub fn may_differ_in_space(types: &mut Types, smaller: &Documents, bigger: &Documents) -> bool {
    let mut strict = NameSet::none();
    for vpe in types.reachable(bigger.root, |_| true) {
        if let (Node::Element(element), true) = (types.node(vpe), bigger.schema.without_space.contains(&vpe)) {
            strict = strict.union(&types.pattern(element.open).start_names());
        }
    }
    types.reachable(smaller.root, |_| true).into_iter().any(|vpe| {
        let Node::Element(element) = *types.node(vpe) else { return false };
        let is_named = !types.pattern(element.open).start_names().intersection(&strict).is_empty();
        is_named && ignores_space(types, smaller, vpe, element)
    })
}

/// The type of the documents, with such white space as a text.
pub fn with_space(types: &mut Types, documents: &Documents) -> Vpe {
    let mut named = types.reachable(documents.root, |_| true);
    named.retain(|vpe| types.name(*vpe).is_some() && *vpe != Vpe::ANY);
    let mut copies: FxHashMap<Vpe, Vpe> = named.iter().map(|vpe| (*vpe, types.declare("…"))).collect();
    copies.insert(Vpe::ANY, Vpe::ANY);
    for vpe in named {
        let body = spaced(types, documents, types.body(vpe), &mut copies);
        types.define(copies[&vpe], body);
    }
    spaced(types, documents, documents.root, &mut copies)
}

fn spaced(types: &mut Types, documents: &Documents, vpe: Vpe, copies: &mut FxHashMap<Vpe, Vpe>) -> Vpe {
    if let Some(copy) = copies.get(&vpe) {
        return *copy;
    }
    let children = types.children(vpe).into_iter();
    let mut parts: Vec<Vpe> = children.map(|child| deeper(|| spaced(types, documents, child, copies))).collect();
    let copy = match types.node(vpe).clone() {
        Node::Element(element) => {
            if ignores_space(types, documents, vpe, element) {
                parts.push(types.token_in(&Pattern::text(&ValueSet::blank())));
            }
            let content = types.union(parts);
            types.of_element(Element { content, ..element })
        }
        Node::Sequence(..) => types.sequence(parts),
        Node::Union(_) => types.union(parts),
        Node::Interleave(_) => types.interleave(parts),
        Node::Repeat(_, min, max) => types.repeat(parts[0], min, max),
        Node::Both(kept, _) => types.both(parts[..kept.len()].to_vec(), parts[kept.len()..].to_vec()),
        Node::Overlap(..) => types.overlap(parts[0], parts[1]),
        Node::Within(rules, _) => types.under(rules, parts[0]),
        _ => vpe,
    };
    *copies.entry(vpe).or_insert(copy)
}

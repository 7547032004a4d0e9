//! White space that is all of an element's content. No type has a token for it, and schemas differ on whether an
//! element may hold it: RELAX NG's `empty` takes `<a> </a>`, and a DTD's `EMPTY` does not.

use super::Documents;
use crate::alphabet::{NameSet, Pattern, ValueSet};
use crate::vpe::{Element, Node, Types, Vpe};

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
    let space = types.token_in(&Pattern::text(&ValueSet::blank()));
    let is_element = |types: &Types, vpe| matches!(types.node(vpe), Node::Element(_));
    let mut change = |types: &mut Types, vpe: Vpe, copy: Vpe| match (types.node(vpe).clone(), types.node(copy).clone())
    {
        (Node::Element(original), Node::Element(element)) if ignores_space(types, documents, vpe, original) => {
            let content = types.union([element.content, space]);
            types.of_element(Element { content, ..element })
        }
        _ => copy,
    };
    types.rewrite(&[documents.root], is_element, &mut change).of(documents.root)
}

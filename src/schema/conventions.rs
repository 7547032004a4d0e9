//! What schemas ask of the spelling of a document, which its tokens do not show.

use super::Schema;
use crate::alphabet::{Name, Prefixes, Scope};
use crate::stream::Conventions;
use crate::vpe::{Node, Types, Vpe};
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// For the words of `root`, which may be made of the types of several schemas.
pub fn conventions(schemas: &[Arc<Schema>], types: &Types, root: Option<Vpe>, prefixes: &Prefixes) -> Conventions {
    let forms = schemas.iter().flat_map(|schema| schema.checks.forms.values());
    let slots = forms.flat_map(|form| &form.attributes).filter(|(_, slot)| slot.needs_scope());
    let declared = prefixes.declared.iter().map(|(prefix, namespace)| (prefix, namespace.uri()));
    Conventions {
        qualified: slots.map(|(name, _)| *name).collect(),
        prefixes: Scope::default().with_all(declared),
        literal: root.and_then(|root| dtd_of(schemas, types, root)).and_then(|schema| schema.literal.clone()),
        ..Conventions::default()
    }
}

/// The DTD whose documents a type describes: every root is one of its elements.
fn dtd_of<'a>(schemas: &'a [Arc<Schema>], types: &Types, root: Vpe) -> Option<&'a Schema> {
    let mut dtds = schemas.iter().filter(|schema| schema.literal.is_some()).peekable();
    dtds.peek()?;
    let roots = types.leaves(root);
    let declares_roots = |schema: &&Arc<Schema>| {
        let elements: FxHashSet<Vpe> = schema.names.values().map(|named| types.resolved(*named)).collect();
        !roots.is_empty() && roots.iter().all(|root| elements.contains(root))
    };
    dtds.find(declares_roots).map(|schema| &**schema)
}

/// The `xmlns` attributes that a word of `root` may need where its DTD does not allow them.
pub fn doubtful_declarations(schemas: &[Arc<Schema>], types: &Types, root: Vpe) -> Vec<String> {
    let Some(literal) = dtd_of(schemas, types, root).and_then(|schema| schema.literal.as_deref()) else {
        return Vec::new();
    };
    let name = |vpe: &Vpe| if let Node::Element(it) = types.node(*vpe) { types.start_name(it.open) } else { None };
    let roots: Vec<Name> = types.leaves(root).iter().filter_map(name).collect();
    let all: Vec<Name> = types.reachable(root, |_| true).iter().filter_map(name).collect();
    let inherited: FxHashSet<(&str, &str)> = all.iter().flat_map(|element| literal.inherited(*element)).collect();
    let is_sure = |(prefix, uri): (&str, &str)| {
        let is_bound_by = |root: &Name| literal.elements.get(root).is_some_and(|it| it.may_declare(prefix, uri));
        let is_bound_at_root = uri.is_empty() || roots.iter().all(is_bound_by);
        let mut declarations = all.iter().filter_map(|it| literal.elements.get(it)).flat_map(|it| &it.declarations);
        is_bound_at_root && declarations.all(|it| it.prefix != prefix || it.uri.as_deref() == Some(uri))
    };
    let attribute =
        |(prefix, _): (&str, &str)| if prefix.is_empty() { "xmlns".into() } else { format!("xmlns:{prefix}") };
    let mut doubtful: Vec<String> = inherited.into_iter().filter(|it| !is_sure(*it)).map(attribute).collect();
    doubtful.sort();
    doubtful.dedup();
    doubtful
}

//! What a schema allows and few of its documents have. A counterexample is easier to recognise without these, and a
//! program may rule them out of the types that it imports.

use crate::alphabet::{Attributes, Name, NameMap, Pattern, StartTags, ValueSet};
use crate::schema::{Checks, Schema};
use crate::stream::XSI_NAMESPACE;
use crate::vpe::{Copies, Element, Node, Types, Vpe};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Extra {
    XsiType,
    XsiNil,
    /// Elements and attributes that only a wildcard admits.
    Wildcards,
}

impl Extra {
    pub const ALL: [Extra; 3] = [Extra::XsiType, Extra::XsiNil, Extra::Wildcards];

    /// The option of `import` that rules it out when `false`.
    pub fn option(self) -> &'static str {
        match self {
            Extra::XsiType => "xsi_type",
            Extra::XsiNil => "xsi_nil",
            Extra::Wildcards => "wildcards",
        }
    }

    pub fn described(self) -> &'static str {
        match self {
            Extra::XsiType => "`xsi:type`",
            Extra::XsiNil => "`xsi:nil`",
            Extra::Wildcards => "content that only a wildcard admits",
        }
    }

    /// Narrows some types to the words that have none of `extras`.
    pub fn rule_out(extras: &[Extra], types: &mut Types, roots: &[Vpe]) -> Copies {
        let starts = |types: &Types, element: Element| -> Vec<StartTags> {
            types.pattern(element.open).starts.iter().filter_map(|tags| narrowed(tags, extras)).collect()
        };
        let is_target = |types: &Types, vpe: Vpe| match *types.node(vpe) {
            Node::Element(element) => starts(types, element) != types.pattern(element.open).starts,
            _ => extras.contains(&Extra::Wildcards) && is_wildcard(types, vpe),
        };
        let mut change = |types: &mut Types, vpe: Vpe, copy: Vpe| match *types.node(copy) {
            Node::Element(element) if types.name(vpe).is_none() => {
                let open = Pattern::starts(starts(types, element));
                let open = types.guard(&open);
                types.of_element(Element { open, ..element })
            }
            _ => Vpe::NEVER,
        };
        types.rewrite(roots, is_target, &mut change)
    }

    pub(super) fn attribute(self) -> Option<Name> {
        match self {
            Extra::XsiType => Some(Name::new(XSI_NAMESPACE, "type")),
            Extra::XsiNil => Some(Name::new(XSI_NAMESPACE, "nil")),
            Extra::Wildcards => None,
        }
    }
}

/// Whether an expression is what the importers make of a wildcard, which may admit declared elements too.
pub(super) fn is_wildcard(types: &Types, vpe: Vpe) -> bool {
    let is_wild = |leaf: Vpe| matches!(types.node(leaf), Node::Element(it) if types.start_name(it.open).is_none());
    types.name(vpe) == Some("element") && types.leaves(vpe).into_iter().any(is_wild)
}

/// The start tags that have none of `extras`.
fn narrowed(tags: &StartTags, extras: &[Extra]) -> Option<StartTags> {
    let mut allowed = tags.attributes.allowed().clone();
    if extras.contains(&Extra::Wildcards) {
        tags.names.is_finite().then_some(())?;
        allowed = NameMap::constant(ValueSet::none());
        tags.attributes.allowed().names().for_each(|(name, values)| allowed.set(name, values.clone()));
    }
    extras.iter().filter_map(|extra| extra.attribute()).for_each(|name| allowed.set(name, ValueSet::none()));
    if allowed == *tags.attributes.allowed() {
        return Some(tags.clone());
    }
    let attributes = Attributes::new(allowed, tags.attributes.required().to_vec(), tags.attributes.demands().to_vec())?;
    Some(StartTags { names: tags.names.clone(), attributes: attributes.into() })
}

impl Schema {
    /// The schema of those of its documents that have none of `extras`.
    pub fn without(&self, extras: &[Extra], types: &mut Types) -> Schema {
        let roots: Vec<Vpe> = self.names.values().copied().chain([self.start]).collect();
        let copies = Extra::rule_out(extras, types, &roots);
        let forms = self.checks.forms.iter().map(|(vpe, form)| (copies.of(*vpe), form.clone())).collect();
        Schema {
            start: copies.of(self.start),
            names: self.names.iter().map(|(name, vpe)| (name.clone(), copies.of(*vpe))).collect(),
            checks: Checks { forms, keys: self.checks.keys.clone(), entities: self.checks.entities.clone() }.into(),
            without_space: self.without_space.iter().map(|vpe| copies.of(*vpe)).collect(),
            type_names: self.type_names.iter().map(|(vpe, name)| (copies.of(*vpe), name.clone())).collect(),
            ..self.clone()
        }
    }
}

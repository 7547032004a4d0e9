//! The global definitions: their names, `redefine`, and the resolution of references to them.

use super::{Builder, Built, Component, Redefinitions, Reported, Site, child, children};
use crate::alphabet::{Name, Namespace};
use crate::diagnostic::{Code, Diagnostic, Span, closest};
use crate::schema::document::Element;
use crate::schema::document::split_name;
use crate::schema::xsd::XSD_NAMESPACE;
use crate::schema::xsd::documents::Document;
use crate::schema::xsd::model::TypeId;

const LATER_TYPES: [&str; 5] = ["anyAtomicType", "dateTimeStamp", "dayTimeDuration", "yearMonthDuration", "error"];

/// A name is defined at most once in each of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Space {
    Type,
    Element,
    Attribute,
    Group,
    AttributeGroup,
    Notation,
}

impl Space {
    fn of(node: &Element) -> Option<Space> {
        Some(match node.name.local() {
            "simpleType" | "complexType" => Space::Type,
            "element" => Space::Element,
            "attribute" => Space::Attribute,
            "group" => Space::Group,
            "attributeGroup" => Space::AttributeGroup,
            "notation" => Space::Notation,
            _ => return None,
        })
    }

    fn noun(self) -> &'static str {
        match self {
            Space::Type => "type",
            Space::Element => "global element",
            Space::Attribute => "global attribute",
            Space::Group => "group",
            Space::AttributeGroup => "attribute group",
            Space::Notation => "notation",
        }
    }
}

pub(super) struct Definition<'a> {
    space: Space,
    name: Name,
    node: &'a Element,
    site: Site<'a>,
    state: State,
    /// How often its redefinition names it.
    mentions: usize,
}

enum State {
    Waiting,
    Building,
    Built(Component),
    Failed,
}

impl<'a> Builder<'a> {
    pub(super) fn declare(&mut self, documents: &'a [Document]) {
        for document in documents {
            for node in &document.root.children {
                self.declare_one(node, document, false);
            }
        }
        // A document comes before those that it redefines, whose own redefinitions apply first.
        for document in documents.iter().rev() {
            for node in children(&document.root, &["redefine"]).flat_map(|redefine| &redefine.children) {
                self.declare_one(node, document, true);
            }
        }
    }

    fn declare_one(&mut self, node: &'a Element, document: &'a Document, redefines: bool) {
        let Some(space) = Space::of(node) else { return };
        let name = Site { document, original: None }.global_name(node);
        if space == Space::Type && self.components.global_types.contains_key(&name) {
            // The schema for schemas spells out the built-in types.
            return;
        }
        let original = self.symbols.get(&(space, name)).copied();
        let (span, noun) = (node.span_of("name"), space.noun());
        match (original, redefines) {
            (Some(first), false) => {
                let first = &self.definitions[first];
                let gives_way = document.second_import && !std::ptr::eq(document, first.site.document);
                let report = if gives_way { Diagnostic::warning } else { Diagnostic::error };
                let problem =
                    report(Code::DuplicateDefinition, span, format!("the {noun} `{}` is defined twice", name.local()));
                self.problems.push(problem.with_label(first.node.span_of("name"), "first here"));
            }
            (None, true) => {
                let message = format!("there is no {noun} `{}` to redefine", name.local());
                self.problems.push(Diagnostic::error(Code::UnknownDefinition, span, message));
            }
            _ => {
                self.symbols.insert((space, name), self.definitions.len());
                let site = Site { document, original };
                self.definitions.push(Definition { space, name, node, site, state: State::Waiting, mentions: 0 });
            }
        }
    }

    pub(super) fn build_definitions(&mut self) -> Redefinitions {
        for ((_, name), index) in self.symbols.clone() {
            let Ok(component) = self.definition(index, self.definitions[index].node.span) else { continue };
            match component {
                Component::Type(id) => drop(self.components.global_types.insert(name, id)),
                Component::Element(id) => drop(self.components.global_elements.insert(name, id)),
                Component::Attribute(attribute) => drop(self.components.global_attributes.insert(name, attribute)),
                Component::Group(particle) => drop(self.components.groups.insert(name, particle)),
                Component::Attributes(_) | Component::Notation => {}
            }
        }
        let mut redefinitions = Redefinitions::default();
        for index in (0..self.definitions.len()).rev() {
            let _ = self.check_redefinition(index, &mut redefinitions);
        }
        redefinitions
    }

    fn check_redefinition(&mut self, index: usize, restrictions: &mut Redefinitions) -> Built<()> {
        let Some(original) = self.definitions[index].site.original else { return Ok(()) };
        let span = self.definitions[index].node.span;
        let pair = (self.definition(index, span)?, self.definition(original, span)?);
        match (pair, self.definitions[original].mentions) {
            ((Component::Type(new), Component::Type(old)), _) if self.components[new].base != old => {
                return Err(self.fault(span, "a redefined type must have its own name as its `base`"));
            }
            ((Component::Group(new), Component::Group(old)), 0) => restrictions.groups.push((new, old)),
            ((Component::Attributes(new), Component::Attributes(old)), 0) => {
                restrictions.attributes.push((new, old, span));
            }
            (_, 2..) => return Err(self.fault(span, "a redefinition may name its original only once")),
            _ => {}
        }
        Ok(())
    }

    fn definition(&mut self, index: usize, mention: Span) -> Built<Component> {
        let Definition { space, name, node, site, ref state, .. } = self.definitions[index];
        match state {
            State::Built(component) => return Ok(component.clone()),
            State::Failed => return Err(Reported),
            State::Building => {
                let message = format!("the {} `{}` is defined in terms of itself", space.noun(), name.local());
                return Err(self.report(Diagnostic::error(Code::CircularDefinition, mention, message)));
            }
            State::Waiting => self.definitions[index].state = State::Building,
        }
        // A type that is redefined keeps no name, so `xsi:type` cannot pick it.
        let current = (self.symbols.get(&(space, name)) == Some(&index)).then_some(name);
        let built = self.nested(mention, |builder| match space {
            Space::Type => builder.type_definition(node, current, site).map(Component::Type),
            Space::Element => builder.element(node, name, site).map(Component::Element),
            Space::Attribute => builder.attribute(node, name, site).map(Component::Attribute),
            Space::AttributeGroup => builder.attributes(node, site).map(Component::Attributes),
            Space::Group => {
                let model = child(node, &["all", "choice", "sequence"]).ok_or(Reported)?;
                builder.particle(model, site).map(Component::Group)
            }
            Space::Notation if node.attribute("public").or(node.attribute("system")).is_none() => {
                Err(builder.fault(node.span, "a notation needs `public` or `system`"))
            }
            Space::Notation => Ok(Component::Notation),
        });
        self.definitions[index].state = built.as_ref().map_or(State::Failed, |built| State::Built(built.clone()));
        built
    }

    pub(super) fn type_definition(&mut self, node: &'a Element, name: Option<Name>, site: Site<'a>) -> Built<TypeId> {
        let definition = self.nested(node.span, |builder| match node.name.local() {
            "simpleType" => builder.simple_type(node, name, site),
            _ => builder.complex_type(node, name, site),
        })?;
        self.add_type(definition)
    }

    /// The name that `written` stands for in an attribute of `node`.
    pub(super) fn reference(&mut self, written: &str, node: &Element, span: Span, site: Site) -> Built<Name> {
        let Some((prefix, local)) = split_name(written) else {
            return Err(self.fault(span, format!("{written:?} is not a name")));
        };
        let namespace = match node.scope.resolve(prefix) {
            Some("") if site.document.is_chameleon() => site.document.target,
            Some(uri) => Namespace::new(uri),
            None => return Err(self.fault(span, format!("the prefix `{prefix}` is not declared"))),
        };
        if !site.document.sees(namespace) {
            let message = match namespace.uri() {
                "" => format!("`{written}` is in no namespace, but this schema defines {}", site.document.target.uri()),
                uri => format!("`{written}` is in the namespace {uri}, which this schema does not import"),
            };
            return Err(self.report(Diagnostic::error(Code::UnknownDefinition, span, message)));
        }
        Ok(Name::new(namespace.uri(), local))
    }

    /// What an attribute of `node` names.
    pub(super) fn named(&mut self, space: Space, node: &Element, attribute: &str, site: Site) -> Built<Component> {
        let span = node.span_of(attribute);
        let name = self.reference(node.token(attribute).unwrap_or_default(), node, span, site)?;
        self.resolve(space, name, span, site)
    }

    pub(super) fn resolve(&mut self, space: Space, name: Name, span: Span, site: Site) -> Built<Component> {
        let original = site.original.filter(|&index| {
            let original = &self.definitions[index];
            (original.space, original.name) == (space, name)
        });
        if let Some(original) = original {
            self.definitions[original].mentions += 1;
        }
        if let Some(index) = original.or(self.symbols.get(&(space, name)).copied()) {
            return self.definition(index, span);
        }
        match self.components.global_types.get(&name) {
            Some(&built_in) if space == Space::Type => Ok(Component::Type(built_in)),
            _ => Err(self.report(self.unknown(space, name, span))),
        }
    }

    fn unknown(&self, space: Space, name: Name, span: Span) -> Diagnostic {
        let (uri, local) = (name.namespace().uri(), name.local());
        if space == Space::Type && uri == XSD_NAMESPACE && LATER_TYPES.contains(&local) {
            let message = format!("the type `{local}` is XSD 1.1, and only XSD 1.0 is supported");
            return Diagnostic::error(Code::Unsupported, span, message);
        }
        let problem =
            Diagnostic::error(Code::UnknownDefinition, span, format!("there is no {} `{name:?}`", space.noun()));
        let defined = self.symbols.keys().filter(|key| key.0 == space).map(|key| key.1);
        let built_in = self.components.global_types.keys().copied().filter(|_| space == Space::Type);
        let known: Vec<Name> = defined.chain(built_in).collect();
        let near = closest(local, known.iter().map(|known| known.local()));
        let spelt = |local: &str| known.iter().find(|known| known.local() == local);
        match spelt(local).or(near.and_then(spelt)) {
            Some(meant) => problem.with_help(format!("did you mean `{meant:?}`?")),
            None => problem,
        }
    }

    pub(super) fn named_type(&mut self, node: &Element, attribute: &str, site: Site) -> Built<TypeId> {
        match self.named(Space::Type, node, attribute, site)? {
            Component::Type(id) => Ok(id),
            _ => Err(Reported),
        }
    }

    /// The type that `node` names in `attribute` or holds as a child, if it does either.
    pub(super) fn given_type(&mut self, node: &'a Element, attribute: &str, site: Site<'a>) -> Built<Option<TypeId>> {
        match (node.attribute(attribute), child(node, &["simpleType", "complexType"])) {
            (Some(_), Some(inner)) => Err(self.fault(inner.span, format!("a type is already given by `{attribute}`"))),
            (Some(_), None) => self.named_type(node, attribute, site).map(Some),
            (None, Some(inner)) => self.type_definition(inner, None, site).map(Some),
            (None, None) => Ok(None),
        }
    }
}

//! Simple types: the built-in ones, and restrictions, lists and unions.

use super::symbols::Space;
use super::{Builder, Built, Component, Reported, Site, child, children};
use crate::alphabet::Name;
use crate::diagnostic::Span;
use crate::schema::datatype::{Facet, SimpleType};
use crate::schema::document::Element;
use crate::schema::xsd::model::{Attributes, Compositor, Content, Methods, Particle, Term, Type, TypeId};
use crate::schema::xsd::wildcard::Wildcard;
use crate::schema::xsd::{XSD_NAMESPACE, grammar};

/// Each after its base.
const BUILT_IN: &str = "anySimpleType string boolean decimal float double duration dateTime time date gYearMonth gYear \
    gMonthDay gDay gMonth hexBinary base64Binary anyURI QName NOTATION normalizedString token language NMTOKEN \
    NMTOKENS Name NCName ID IDREF IDREFS ENTITY ENTITIES integer nonPositiveInteger negativeInteger long int short \
    byte nonNegativeInteger unsignedLong unsignedInt unsignedShort unsignedByte positiveInteger";

impl<'a> Builder<'a> {
    /// `span` stands for the place of `anyType`'s content.
    pub(super) fn add_built_in_types(&mut self, span: Span) {
        let anything = Particle { min: 0, max: None, term: Term::Any(Wildcard::LAX), span };
        let particle = Particle::group(Compositor::Sequence, vec![anything], span);
        let any = Type {
            is_complex: true,
            attributes: Attributes { wildcard: Some(Wildcard::LAX), ..Attributes::default() },
            ..Type::restricting(TypeId::ANY, Content::Elements { particle, mixed: true }, None)
        };
        self.add_built_in("anyType", any);
        for local in BUILT_IN.split(' ') {
            let base = SimpleType::built_in_base(local).map(|base| Name::new(XSD_NAMESPACE, base));
            let base = base.and_then(|base| self.components.global_types.get(&base).copied());
            let top = if local == "anySimpleType" { TypeId::ANY } else { TypeId::ANY_SIMPLE };
            if let Some(datatype) = SimpleType::built_in(local) {
                self.add_built_in(local, Type::simple(base.unwrap_or(top), datatype, None));
            }
        }
    }

    fn add_built_in(&mut self, local: &str, definition: Type) {
        let name = Name::new(XSD_NAMESPACE, local);
        self.components.global_types.insert(name, TypeId(self.components.types.len() as u32));
        self.components.types.push(Type { name: Some(name), ..definition });
    }

    pub(super) fn simple_type(&mut self, node: &'a Element, name: Option<Name>, site: Site<'a>) -> Built<Type> {
        let step = child(node, &["restriction", "list", "union"]).ok_or(Reported)?;
        let mut definition = match step.name.local() {
            "restriction" => {
                let base = self.part(step, "base", Methods::RESTRICTION, site)?;
                if base == TypeId::ANY_SIMPLE {
                    return Err(self.fault(step.span, "`anySimpleType` cannot be restricted: start from `string`"));
                }
                self.restricted(base, step, site)?
            }
            "list" => {
                let item = self.part(step, "itemType", Methods::LIST, site)?;
                let list = SimpleType::list(&self.datatype(item, step.span)?);
                Type::simple(TypeId::ANY_SIMPLE, list.map_err(|why| self.fault(step.span, why))?, None)
            }
            _ => self.union(step, site)?,
        };
        if let (Some(name), Content::Simple(datatype, _)) = (name, &mut definition.content) {
            *datatype = datatype.clone().named(name.local());
        }
        Ok(Type { name, span: Some(node.span), finals: site.finals(node), ..definition })
    }

    /// The values of a type that `span` uses where only a simple one will do.
    pub(super) fn datatype(&mut self, id: TypeId, span: Span) -> Built<SimpleType> {
        let definition = &self.components[id];
        match definition.datatype() {
            Some(datatype) if !definition.is_complex => Ok(datatype.clone()),
            _ => {
                Err(self
                    .fault(span, format!("{} is a complex type, but a simple one is needed", definition.describe())))
            }
        }
    }

    fn part(&mut self, step: &'a Element, attribute: &str, method: Methods, site: Site<'a>) -> Built<TypeId> {
        let Some(part) = self.given_type(step, attribute, site)? else {
            return Err(self.fault(step.span, format!("`{}` needs `{attribute}` or a `simpleType`", step.name.local())));
        };
        self.check_final(part, method, step)?;
        Ok(part)
    }

    /// `base`, narrowed by the facets in `step`.
    pub(super) fn restricted(&mut self, base: TypeId, step: &Element, site: Site) -> Built<Type> {
        let datatype = self.datatype(base, step.span_of("base"))?;
        let nodes: Vec<_> = step.children.iter().filter(|node| grammar::is_facet(node)).collect();
        for node in nodes.iter().filter(|node| datatype.is_notation() && node.name.local() == "enumeration") {
            self.named(Space::Notation, node, "value", site)?;
        }
        let scopes: Vec<_> =
            nodes.iter().map(|node| |prefix: &str| node.scope.resolve(prefix).map(String::from)).collect();
        let facets = nodes.iter().zip(&scopes).map(|(node, scope)| Facet {
            name: node.name.local(),
            value: node.attribute("value").map_or("", |attribute| &attribute.value),
            fixed: super::flag(node, "fixed"),
            span: Some(node.span),
            scope,
        });
        let narrowed = datatype.restrict(&facets.collect::<Vec<_>>()).map_err(|problem| self.report(problem))?;
        Ok(Type { members: self.components[base].members.clone(), ..Type::simple(base, narrowed, Some(step.span)) })
    }

    fn union(&mut self, step: &'a Element, site: Site<'a>) -> Built<Type> {
        let span = step.span_of("memberTypes");
        let mut members = indexmap::IndexSet::new();
        for written in step.token("memberTypes").unwrap_or_default().split_ascii_whitespace() {
            let name = self.reference(written, step, span, site)?;
            let Component::Type(member) = self.resolve(Space::Type, name, span, site)? else { return Err(Reported) };
            self.check_final(member, Methods::UNION, step)?;
            members.insert(member);
        }
        for inner in children(step, &["simpleType"]) {
            members.insert(self.type_definition(inner, None, site)?);
        }
        if members.is_empty() {
            return Err(self.fault(step.span, "a union needs at least one member"));
        }
        let datatypes = members.iter().map(|&member| self.datatype(member, span)).collect::<Built<Vec<_>>>()?;
        let inner: Vec<_> = members.iter().flat_map(|&member| self.components[member].members.clone()).collect();
        members.extend(inner);
        Ok(Type { members, ..Type::simple(TypeId::ANY_SIMPLE, SimpleType::union(datatypes), None) })
    }
}

//! Attributes, their groups, and what a type inherits of them.

use super::symbols::Space;
use super::{Builder, Built, Component, Reported, Site, child, children};
use crate::alphabet::Name;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::schema::datatype::{Role, SimpleType};
use crate::schema::document::Element;
use crate::schema::xsd::XSI_NAMESPACE;
use crate::schema::xsd::model::{Attribute, Attributes, Preset, TypeId};
use crate::schema::xsd::wildcard::Wildcard;

impl<'a> Builder<'a> {
    /// A declaration, as an optional attribute.
    pub(super) fn attribute(&mut self, node: &'a Element, name: Name, site: Site<'a>) -> Built<Attribute> {
        if name.local() == "xmlns" || name.namespace().uri() == XSI_NAMESPACE {
            return Err(self.fault(node.span_of("name"), format!("the attribute `{name:?}` cannot be declared")));
        }
        let type_id = self.given_type(node, "type", site)?.unwrap_or(TypeId::ANY_SIMPLE);
        let datatype = self.datatype(type_id, node.span_of("type"))?;
        self.check_usable(&datatype, node.span)?;
        let preset = self.preset(node)?;
        preset.iter().try_for_each(|preset| self.check_preset(preset, &datatype))?;
        Ok(Attribute { name, span: node.span, type_id, datatype, required: false, preset })
    }

    pub(super) fn check_usable(&mut self, datatype: &SimpleType, span: Span) -> Built<()> {
        if datatype.is_notation() && !datatype.is_enumeration() {
            return Err(self.fault(span, "`NOTATION` can only be used through an enumeration of notations"));
        }
        Ok(())
    }

    pub(super) fn check_preset(&mut self, preset: &Preset, datatype: &SimpleType) -> Built<()> {
        match preset.value(datatype) {
            Ok(_) if is_id(datatype) => Err(self.fault(preset.span, "an ID cannot have a default or fixed value")),
            Ok(_) => Ok(()),
            Err(why) => Err(self.fault(preset.span, format!("{:?} is not of the declared type: {why}", preset.text))),
        }
    }

    fn attribute_use(&mut self, node: &'a Element, site: Site<'a>) -> Built<Attribute> {
        let required = node.token("use") == Some("required");
        if node.attribute("default").is_some() && node.token("use").is_some_and(|word| word != "optional") {
            return Err(self.fault(node.span_of("use"), "an attribute with a `default` must be optional"));
        }
        if node.attribute("ref").is_none() {
            let declared = self.attribute(node, site.local_name(node, "attributeFormDefault"), site)?;
            return Ok(Attribute { required, ..declared });
        }
        let Component::Attribute(global) = self.named(Space::Attribute, node, "ref", site)? else {
            return Err(Reported);
        };
        let own = self.preset(node)?;
        if let Some(own) = &own {
            self.check_preset(own, &global.datatype)?;
            if let Some(fixed) = global.preset.as_ref().filter(|preset| preset.fixed)
                && !(own.fixed && own.value(&global.datatype) == fixed.value(&global.datatype))
            {
                let problem =
                    Diagnostic::error(Code::BadSchema, own.span, "the attribute's fixed value cannot be changed");
                return Err(self.report(problem.with_label(fixed.span, "fixed here")));
            }
        }
        Ok(Attribute { required, span: node.span, preset: own.or(global.preset), ..global })
    }

    /// Those that the children of `node` give.
    pub(super) fn attributes(&mut self, node: &'a Element, site: Site<'a>) -> Built<Attributes> {
        let wildcard = child(node, &["anyAttribute"]).map(|any| Wildcard::read(any, site.document.target));
        let mut attributes = Attributes { wildcard, ..Attributes::default() };
        for inner in children(node, &["attribute", "attributeGroup"]) {
            if inner.name.local() == "attributeGroup" {
                if let Component::Attributes(group) = self.named(Space::AttributeGroup, inner, "ref", site)? {
                    self.merge(&mut attributes, group, Wildcard::intersection, inner.span)?;
                }
            } else if inner.token("use") != Some("prohibited") {
                let attribute = self.attribute_use(inner, site)?;
                self.insert(&mut attributes, attribute)?;
            }
        }
        self.check_one_id(attributes)
    }

    /// Those of a type whose `restriction` or `extension` is `step`.
    pub(super) fn derived_attributes(
        &mut self,
        step: &'a Element,
        base: TypeId,
        extends: bool,
        site: Site<'a>,
    ) -> Built<Attributes> {
        let mut own = self.attributes(step, site)?;
        let mut inherited = self.components[base].attributes.clone();
        for node in children(step, &["attribute"]).filter(|node| node.token("use") == Some("prohibited")) {
            let prohibited = self.attribute_use(node, site)?;
            if !extends {
                inherited.declared.shift_remove(&prohibited.name);
            }
        }
        if extends {
            // The union is processed as the type's own wildcard says.
            std::mem::swap(&mut inherited.wildcard, &mut own.wildcard);
            self.merge(&mut inherited, own, Wildcard::union, step.span)?;
        } else {
            inherited.declared.extend(own.declared);
            inherited.wildcard = own.wildcard;
        }
        self.check_one_id(inherited)
    }

    fn merge(
        &mut self,
        into: &mut Attributes,
        added: Attributes,
        combine: fn(&Wildcard, &Wildcard) -> Wildcard,
        span: Span,
    ) -> Built<()> {
        into.wildcard =
            into.wildcard.take().into_iter().chain(added.wildcard).reduce(|left, right| combine(&left, &right));
        if into.wildcard.as_ref().is_some_and(|wildcard| !wildcard.is_expressible()) {
            return Err(self.fault(span, "XSD 1.0 cannot express the `anyAttribute` that results here"));
        }
        added.declared.into_values().try_for_each(|attribute| self.insert(into, attribute))
    }

    fn insert(&mut self, into: &mut Attributes, attribute: Attribute) -> Built<()> {
        let (name, span) = (attribute.name, attribute.span);
        // One use may arrive by two groups.
        let Some(first) = into.declared.insert(name, attribute).filter(|first| first.span != span) else {
            return Ok(());
        };
        let message = format!("the attribute `{}` is declared twice for one element", name.local());
        Err(self
            .report(Diagnostic::error(Code::DuplicateDefinition, span, message).with_label(first.span, "first here")))
    }

    fn check_one_id(&mut self, attributes: Attributes) -> Built<Attributes> {
        let mut ids = attributes.declared.values().filter(|attribute| is_id(&attribute.datatype));
        if let (Some(first), Some(second)) = (ids.next(), ids.next()) {
            let problem = Diagnostic::error(Code::BadSchema, second.span, "an element may have only one ID attribute");
            return Err(self.report(problem.with_label(first.span, "the other")));
        }
        Ok(attributes)
    }
}

/// Whether a type is `ID` or a restriction of it.
pub fn is_id(datatype: &SimpleType) -> bool {
    datatype.role() == Some(Role::Id) && datatype.members().is_empty() && datatype.item().is_none()
}

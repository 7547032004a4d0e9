//! Complex types: what each inherits from its base, and what it adds.

use super::{Builder, Built, Reported, Site, child, flag};
use crate::alphabet::Name;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::schema::document::Element;
use crate::schema::xsd::model::{Compositor, Content, Methods, Particle, Type, TypeId};

impl<'a> Builder<'a> {
    pub(super) fn complex_type(&mut self, node: &'a Element, name: Option<Name>, site: Site<'a>) -> Built<Type> {
        let wrapper = child(node, &["simpleContent", "complexContent"]);
        let step =
            wrapper.map_or(Some(node), |wrapper| child(wrapper, &["restriction", "extension"])).ok_or(Reported)?;
        let base = if wrapper.is_some() { self.named_type(step, "base", site)? } else { TypeId::ANY };
        let extends = step.name.local() == "extension";
        let method = if extends { Methods::EXTENSION } else { Methods::RESTRICTION };
        self.check_final(base, method, step)?;
        let content = if wrapper.is_some_and(|wrapper| wrapper.name.local() == "simpleContent") {
            self.simple_content(step, base, extends, site)?
        } else {
            if !self.components[base].is_complex {
                return Err(self.bad_base(step.span, base, "is simple, so it needs `simpleContent`"));
            }
            let mixed = flag(wrapper.filter(|wrapper| wrapper.attribute("mixed").is_some()).unwrap_or(node), "mixed");
            let own = self.own_content(step, mixed, site)?;
            if extends { self.extended_content(base, own, step.span)? } else { own }
        };
        Ok(Type {
            name,
            is_complex: true,
            is_abstract: flag(node, "abstract"),
            method,
            finals: site.finals(node),
            block: site.block(node),
            attributes: self.derived_attributes(step, base, extends, site)?,
            ..Type::restricting(base, content, Some(node.span))
        })
    }

    fn bad_base(&mut self, span: Span, base: TypeId, why: &str) -> Reported {
        let base = &self.components[base];
        let problem = Diagnostic::error(Code::BadDerivation, span, format!("the base, {}, {why}", base.describe()));
        let problem = base.span.into_iter().fold(problem, |problem, span| problem.with_label(span, "defined here"));
        self.report(problem)
    }

    fn simple_content(&mut self, step: &'a Element, base: TypeId, extends: bool, site: Site<'a>) -> Built<Content> {
        let inner = child(step, &["simpleType"]).map(|inner| self.type_definition(inner, None, site)).transpose()?;
        let text = match (&self.components[base].content, inner) {
            (Content::Simple(datatype, text), _) if extends => {
                return Ok(Content::Simple(datatype.clone(), text.or(Some(base))));
            }
            (Content::Simple(_, Some(text)), _) => inner.unwrap_or(*text),
            (Content::Simple(_, None), _) => {
                return Err(self.bad_base(step.span, base, "is simple, so a complex type can only extend it"));
            }
            (Content::Elements { particle, mixed: true }, Some(inner)) if particle.is_emptiable() => inner,
            _ => return Err(self.bad_base(step.span, base, "does not have simple content")),
        };
        let narrowed = self.restricted(text, step, site)?;
        let narrowed = self.add_type(narrowed)?;
        Ok(Content::Simple(self.datatype(narrowed, step.span)?, Some(narrowed)))
    }

    fn own_content(&mut self, step: &'a Element, mixed: bool, site: Site<'a>) -> Built<Content> {
        let model = child(step, &["group", "all", "choice", "sequence"]);
        let particle = model.map(|model| self.particle(model, site)).transpose()?;
        let says_nothing = |model: &Element, particle: &Particle| {
            let childless = model.children.iter().all(|inner| inner.name.local() == "annotation");
            match model.name.local() {
                _ if particle.max == Some(0) => true,
                "group" => false,
                "choice" => childless && particle.min == 0,
                _ => childless,
            }
        };
        Ok(match model.zip(particle).filter(|(model, particle)| !says_nothing(model, particle)) {
            Some((_, particle)) => Content::Elements { particle, mixed },
            None if mixed => {
                Content::Elements { particle: Particle::group(Compositor::Sequence, Vec::new(), step.span), mixed }
            }
            None => Content::Empty,
        })
    }

    fn extended_content(&mut self, base: TypeId, own: Content, span: Span) -> Built<Content> {
        let Content::Elements { particle: added, mixed } = own else {
            return Ok(self.components[base].content.clone());
        };
        let is_blank =
            |particle: &Particle| particle.is_emptiable() && particle.as_group().is_some_and(|group| group.size == 0);
        let particle = match self.components[base].content.clone() {
            Content::Empty => added,
            Content::Simple(..) => {
                return Err(self.bad_base(span, base, "holds only text, so no element can be added"));
            }
            Content::Elements { mixed: inherited, .. } if inherited != mixed => {
                let why =
                    if inherited { "is mixed, so this type must be" } else { "is not mixed, so this type cannot be" };
                return Err(self.bad_base(span, base, why));
            }
            Content::Elements { particle, .. } if is_blank(&added) => particle,
            Content::Elements { particle, .. } if is_blank(&particle) => added,
            Content::Elements { particle, .. } => self.group(Compositor::Sequence, vec![particle, added], span)?,
        };
        Ok(Content::Elements { particle, mixed })
    }
}

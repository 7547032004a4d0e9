//! Content models.

use super::symbols::Space;
use super::{Builder, Built, Component, Reported, Site};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::schema::document::Element;
use crate::schema::xsd::grammar::count;
use crate::schema::xsd::model::{Compositor, Particle, Term};
use crate::schema::xsd::wildcard::Wildcard;

/// How many particles a content model may have with its groups written out. Groups can double it at each level.
const LARGEST: usize = 100_000;

impl<'a> Builder<'a> {
    pub(super) fn particle(&mut self, node: &'a Element, site: Site<'a>) -> Built<Particle> {
        let min = node.token("minOccurs").and_then(count).unwrap_or(1);
        let max = node.token("maxOccurs").map_or(Some(1), count);
        if let Some(max) = max.filter(|&max| max < min) {
            return Err(self.fault(node.span, format!("`minOccurs` is {min}, which is more than `maxOccurs`, {max}")));
        }
        let term = match node.name.local() {
            "any" => Term::Any(Wildcard::read(node, site.document.target)),
            "element" if node.attribute("ref").is_none() => {
                Term::Element(self.element(node, site.local_name(node, "elementFormDefault"), site)?)
            }
            "element" | "group" => {
                let space = if node.name.local() == "group" { Space::Group } else { Space::Element };
                match self.named(space, node, "ref", site)? {
                    Component::Element(id) => Term::Element(id),
                    Component::Group(group) => group.term,
                    _ => return Err(Reported),
                }
            }
            "all" => self.model_group(Compositor::All, node, site)?,
            "choice" => self.model_group(Compositor::Choice, node, site)?,
            _ => self.model_group(Compositor::Sequence, node, site)?,
        };
        // No document is long enough to tell such a count from `unbounded`.
        let particle = Particle { min, max: max.filter(|&max| max < u32::MAX), term, span: node.span };
        if particle.is_all() && particle.max.is_none_or(|max| max > 1) {
            return Err(self.fault(node.span, "an `all` group cannot be repeated"));
        }
        Ok(particle)
    }

    fn model_group(&mut self, compositor: Compositor, node: &'a Element, site: Site<'a>) -> Built<Term> {
        let inner = node.children.iter().filter(|inner| inner.name.local() != "annotation");
        // Each is built before any fault counts, so that all are reported.
        let built: Vec<_> =
            inner.map(|inner| self.nested(inner.span, |builder| builder.particle(inner, site))).collect();
        let mut particles = built.into_iter().collect::<Built<Vec<_>>>()?;
        particles.retain(|particle| particle.max != Some(0));
        Ok(self.group(compositor, particles, node.span)?.term)
    }

    pub(super) fn group(&mut self, compositor: Compositor, particles: Vec<Particle>, span: Span) -> Built<Particle> {
        for particle in &particles {
            let message = if particle.is_all() {
                "an `all` group must be the whole content of its type in XSD 1.0"
            } else if compositor == Compositor::All && particle.max != Some(1) {
                "repeating an element in `all` is XSD 1.1, and only XSD 1.0 is supported"
            } else {
                continue;
            };
            return Err(self.fault(particle.span, message));
        }
        let particle = Particle::group(compositor, particles, span);
        let group = particle.as_group().ok_or(Reported)?;
        self.check_depth(group.height, span)?;
        if group.size > LARGEST {
            let message = format!("with its groups written out this has over {LARGEST} parts, which is a fixed limit");
            return Err(self.report(Diagnostic::limit(Code::SchemaTooLarge, span, message)));
        }
        Ok(particle)
    }
}

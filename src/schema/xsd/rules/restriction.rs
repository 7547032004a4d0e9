//! Whether a complex type restricts its base: "Derivation Valid (Restriction, Complex)" in XSD's part 1.

use super::{Mismatch, particles};
use crate::diagnostic::Span;
use crate::schema::xsd::model::{Attributes, Components, Content, Methods, Type, keeps_fixed};

pub(super) fn attributes(
    components: &Components,
    own: &Attributes,
    base: &Attributes,
    span: Span,
) -> Result<(), Mismatch> {
    for attribute in own.declared.values() {
        let name = attribute.name.local();
        let Some(inherited) = base.declared.get(&attribute.name) else {
            if base.wildcard.as_ref().is_some_and(|wildcard| wildcard.admits(attribute.name)) {
                continue;
            }
            return Mismatch::new(attribute.span, None, format!("the base has no attribute `{name}`"));
        };
        let why = if inherited.required && !attribute.required {
            "must stay required"
        } else if !components.derives(attribute.type_id, inherited.type_id, Methods::NONE) {
            "must have a type derived from the one that it has there"
        } else if !keeps_fixed(&attribute.preset, &inherited.preset, Some(&attribute.datatype)) {
            "must keep its fixed value"
        } else {
            continue;
        };
        return Mismatch::new(attribute.span, inherited.span, format!("the attribute `{name}` {why}"));
    }
    if let Some(lost) = base.declared.values().find(|old| old.required && !own.declared.contains_key(&old.name)) {
        return Mismatch::new(span, lost.span, format!("the attribute `{}` must stay required", lost.name.local()));
    }
    match (&own.wildcard, &base.wildcard) {
        (None, _) => Ok(()),
        (Some(own), Some(base)) if own.is_subset(base) && own.process >= base.process => Ok(()),
        _ => Mismatch::new(span, None, "its `anyAttribute` admits more than the base does"),
    }
}

pub(super) fn content(components: &Components, own: &Type, base: &Type, span: Span) -> Result<(), Mismatch> {
    let why = match (&own.content, &base.content) {
        (Content::Simple(_, Some(own)), Content::Simple(_, Some(base)))
            if !components.derives(*own, *base, Methods::NONE) =>
        {
            "the type of its text is not derived from the base's"
        }
        (Content::Simple(..), _) | (Content::Empty, Content::Empty) => return Ok(()),
        (Content::Empty, Content::Elements { particle, .. }) if particle.is_emptiable() => return Ok(()),
        (Content::Empty, _) => "it is empty, which the base cannot be",
        (Content::Elements { mixed: true, .. }, Content::Elements { mixed: false, .. }) => {
            "it is mixed, and the base is not"
        }
        (Content::Elements { particle, .. }, Content::Elements { particle: inherited, .. }) => {
            return particles::check(components, particle, inherited);
        }
        (Content::Elements { particle, mixed: false }, Content::Empty)
            if particles::is_pointless(components, particle) =>
        {
            return Ok(());
        }
        (Content::Elements { .. }, _) => "the base holds no elements",
    };
    Mismatch::new(span, base.span, why)
}

//! What makes a schema incorrect even though all its components can be built.

mod ambiguity;
mod particles;
mod restriction;

use super::build::Redefinitions;
use super::model::{Components, Content, Methods, TypeId};
use crate::diagnostic::{Code, Diagnostic, Span};

/// Why something does not restrict its base.
struct Mismatch {
    span: Span,
    why: String,
    base: Option<Span>,
}

impl Mismatch {
    fn new<T>(span: Span, base: impl Into<Option<Span>>, why: impl Into<String>) -> Result<T, Mismatch> {
        Err(Mismatch { span, why: why.into(), base: base.into() })
    }

    fn diagnostic(self, base: &str) -> Diagnostic {
        let problem =
            Diagnostic::error(Code::BadRestriction, self.span, format!("this does not restrict {base}: {}", self.why));
        self.base.into_iter().fold(problem, |problem, span| problem.with_label(span, "in the base"))
    }
}

pub fn check(components: &Components, redefinitions: &Redefinitions, problems: &mut Vec<Diagnostic>) {
    let mut found = Vec::new();
    for definition in components.types.iter().filter(|definition| definition.is_complex) {
        let Some(span) = definition.span else { continue };
        if let Content::Elements { particle, .. } = &definition.content {
            found.extend(ambiguity::check(components, particle).err());
        }
        if definition.method == Methods::RESTRICTION && definition.base != TypeId::ANY {
            let base = &components[definition.base];
            let checked = restriction::attributes(components, &definition.attributes, &base.attributes, span)
                .and_then(|()| restriction::content(components, definition, base, span));
            found.extend(checked.err().map(|mismatch| mismatch.diagnostic(&base.describe())));
        }
    }
    let groups = redefinitions.groups.iter().map(|(new, old)| particles::check(components, new, old));
    let attributes = redefinitions.attributes.iter();
    let attributes = attributes.map(|(new, old, span)| restriction::attributes(components, new, old, *span));
    let mismatches = groups.chain(attributes).filter_map(Result::err);
    found.extend(mismatches.map(|mismatch| mismatch.diagnostic("the group that it redefines")));
    problems.extend(found);
}

//! The last step of lowering: whatever was left out must have an error to show for it.
//!
//! The checker follows no run past a `Broken` term, and says nothing of a broken stream. So one that came with no error
//! would let a wrong program pass. Should that ever happen, the program is undecided instead.

use super::{Lowerer, Read, Term, TermKind, Type};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::vpe::deeper;

fn is_faulty(ty: &Type) -> bool {
    ty.holds(&|part| *part == Type::Error)
}

/// The first place in a term that stands for an error.
fn gap(term: &Term) -> Option<Span> {
    if matches!(term.kind, TermKind::Broken | TermKind::Read(_, Read::Unfinished)) || is_faulty(&term.ty) {
        return Some(term.span);
    }
    deeper(|| term.parts().into_iter().find_map(gap))
}

impl Lowerer<'_> {
    pub(super) fn audit(&mut self) {
        if let Some(span) = self.first_gap().filter(|_| !self.has_error_since(0)) {
            let error = Diagnostic::limit(Code::Undecided, span, "this was not understood, so nothing is proved");
            self.diagnostics.push(error.with_note("this is a fault in lamstr"));
        }
    }

    fn first_gap(&self) -> Option<Span> {
        let program = &self.program;
        let streams = program.inputs.iter().chain(&program.outputs).filter(|stream| stream.broken);
        let locals = program.locals.iter().filter(|local| is_faulty(&local.ty));
        // The library's functions are lowered only if they are used.
        let is_lowered = |index: &usize| self.functions.get(*index).is_none_or(|declared| declared.is_wanted);
        let bodies = (0..program.functions.len()).filter(is_lowered).map(|index| &program.functions[index].body);
        let defaults = program.parameters.iter().flat_map(|parameter| &parameter.default);
        let gaps = bodies.chain(defaults).filter_map(gap);
        streams.map(|stream| stream.span).chain(locals.map(|local| local.span)).chain(gaps).next()
    }
}

#[cfg(test)]
mod tests {
    use super::{Code, Lowerer};
    use crate::world::World;

    #[test]
    fn a_program_whose_errors_were_lost_is_undecided() {
        for source in ["fun main() { missing() }", "input s : Missing fun main() {}", "fun f(x: list<Missing>) {}"] {
            let mut world = World::default();
            let file = world.sources.add("p.lstr", source);
            let mut lowerer = Lowerer::new(&mut world, file, None, true);
            lowerer.lower_bodies();
            lowerer.diagnostics.clear();
            lowerer.audit();
            assert_eq!(Vec::from_iter(lowerer.diagnostics.iter().map(|it| it.code)), [Code::Undecided], "{source}");
        }
    }
}

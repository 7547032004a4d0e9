//! Conversions between texts and numbers, and between numbers.

use super::paths::Maybe;
use super::{Conversion, Demand, Lowerer, Primitive, Term, TermKind, Type};
use crate::alphabet::Scalar;
use crate::diagnostic::Span;
use crate::schema::{computed, integers, spellings};
use crate::syntax::tree;

fn value_type(scalar: Scalar) -> Type {
    match scalar {
        Scalar::Int => Type::Int,
        Scalar::Float => Type::Float,
        Scalar::Decimal => Type::Decimal,
        Scalar::Bool => Type::Bool,
        Scalar::Date | Scalar::DateTime => Type::Text(computed(scalar)),
    }
}

fn convert(scalar: Scalar, operand: Term, span: Span) -> Term {
    Term::new(TermKind::Primitive(Primitive::Convert(Conversion::To(scalar)), vec![operand]), value_type(scalar), span)
}

impl Lowerer<'_> {
    /// `int(x)` and its like, where nothing says what happens if `x` spells no number.
    pub(super) fn conversion(&mut self, scalar: Scalar, operand: &tree::Term, span: Span) -> Term {
        let operand = self.hinted(operand, None);
        let ty = self.resolved(&operand.ty);
        if ty == value_type(scalar) && !matches!(ty, Type::Text(_)) {
            return operand;
        } else if ty.is_number() && scalar == Scalar::Decimal {
            return self.as_decimal(operand);
        } else if ty.is_number() && value_type(scalar).is_number() {
            return convert(scalar, operand, span);
        }
        // A whole number that is too large overflows, as a sum may.
        let values = if scalar == Scalar::Int { integers() } else { spellings(scalar) };
        let text = self.admitted(operand, &Type::text());
        self.program.demands.insert(span, Demand::Conversion(scalar));
        convert(scalar, Term::new(TermKind::Conform(text.into()), Type::Text(values), span), span)
    }

    /// A conversion of a text, as what gives nothing if it would fail, or if there is no such text. Any other term
    /// comes back.
    pub(super) fn maybe_converted(&mut self, term: Term) -> Result<Maybe, Term> {
        let Term { kind, ty, span } = term;
        let (conversion, mut operands) = match kind {
            TermKind::Primitive(Primitive::Convert(conversion), operands) if !operands[0].ty.is_number() => {
                (conversion, operands)
            }
            kind => return Err(Term::new(kind, ty, span)),
        };
        let text = match operands.remove(0) {
            Term { kind: TermKind::Conform(unproved), .. } if self.program.demands.remove(&span).is_some() => *unproved,
            text => text,
        };
        let text = self.maybe_of(text.without_text());
        operands.insert(0, self.or_else(text, Term::text(conversion.refused_text(), span)));
        let mut setup = Vec::new();
        let operands: Vec<Term> = operands.into_iter().map(|operand| self.held(operand, &mut setup)).collect();
        let test = Term::new(TermKind::Primitive(Primitive::Converts(conversion), operands.clone()), Type::Bool, span);
        let value = Term::new(TermKind::Primitive(Primitive::Convert(conversion), operands), ty, span);
        Ok(Maybe::Guarded { setup, test, value })
    }

    /// A value as one of the expected type, where the language makes that change unasked. Otherwise the value.
    pub(super) fn converted(&mut self, term: Term, expected: &Type) -> Term {
        let term = self.path_as(term, expected);
        let is_exact = matches!(term.kind, TermKind::Float(_)) || self.resolved(&term.ty) == Type::Int;
        if is_exact && self.resolved(expected) == Type::Decimal { self.as_decimal(term) } else { term }
    }

    /// A literal keeps the digits that it is written with.
    fn as_decimal(&self, number: Term) -> Term {
        let (span, written) = (number.span, self.world.sources.slice(number.span));
        let is_numeral = spellings(Scalar::Decimal).contains(written);
        let is_literal = matches!(number.kind, TermKind::Float(_)) && is_numeral;
        convert(Scalar::Decimal, if is_literal { Term::text(written, span) } else { number }, span)
    }

    /// Where one of several values is a `decimal` or a text, makes the other numbers or paths so too.
    pub(super) fn align_numbers<'t>(&mut self, terms: impl IntoIterator<Item = &'t mut Term>) {
        let terms: Vec<&mut Term> = terms.into_iter().collect();
        let mut types = terms.iter().map(|term| self.resolved(&term.ty));
        if let Some(leading) = types.find(|ty| matches!(ty, Type::Decimal | Type::Text(_))) {
            for term in terms {
                *term = self.converted(std::mem::replace(term, Term::broken(term.span)), &leading);
            }
        }
    }
}

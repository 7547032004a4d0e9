//! When one value type may stand for another.

use super::{Clause, Effect, FunctionType, Lowerer, Primitive, Term, TermKind, Type, Variable};
use crate::alphabet::{Format, ValueSet};
use crate::diagnostic::{Code, Span};
use crate::vpe::{Level, Vpe};

/// The help for a text that fits but for this.
pub const MAY_BE_EMPTY: &str = "it may be empty: test it with `x != \"\"`, or accept `text` here";

impl Lowerer<'_> {
    /// With what is known of its holes filled in.
    pub(super) fn resolved(&self, ty: &Type) -> Type {
        if self.holes.is_empty() {
            return ty.clone();
        }
        ty.rewritten(&|part| {
            if let Type::Hole(span, index) = part {
                self.holes.get(&(*span, *index)).map(|it| self.resolved(it))
            } else {
                None
            }
        })
    }

    /// The type of a place that first gets a value of this type, and may later get others.
    pub(super) fn widened(&self, ty: &Type) -> Type {
        match self.resolved(ty) {
            Type::Text(_) => Type::text(),
            Type::Nodes(None) => Type::Nodes(Some(Vpe::ANY)),
            Type::Tuple(items) => Type::Tuple(items.iter().map(|item| self.widened(item)).collect()),
            Type::Function(function) if function.effect.is_none() => {
                let closed = |ty: &Type| if let Type::Function(_) = ty { self.widened(ty) } else { ty.clone() };
                let (parameters, result) =
                    (function.parameters.iter().map(closed).collect(), self.widened(&function.result));
                Type::Function(FunctionType { parameters, result, effect: Some(Effect::default()) }.into())
            }
            other => other,
        }
    }

    /// The type of a place that only ever holds this value, and of which the checker knows nothing else.
    pub(super) fn stored(&self, ty: &Type) -> Type {
        match self.resolved(ty) {
            exact @ (Type::Text(_) | Type::Tuple(_)) => exact,
            other => self.widened(&other),
        }
    }

    fn fill(&mut self, hole: (Span, u8), ty: Type) -> bool {
        let is_finite = !ty.holds(&|part| *part == Type::Hole(hole.0, hole.1));
        if is_finite && ty != Type::Never {
            self.check_storable(&ty, hole.0);
            self.holes.insert(hole, ty);
        }
        is_finite
    }

    /// For the items of lists and maps, which are shared.
    fn is_same(&mut self, left: &Type, right: &Type) -> bool {
        match (self.resolved(left), self.resolved(right)) {
            (left, right) if left == right => true,
            (Type::Hole(span, index), other) | (other, Type::Hole(span, index)) => self.fill((span, index), other),
            (Type::Error, _) | (_, Type::Error) => true,
            (Type::Unit, _) | (_, Type::Unit) => false,
            (left, right) => self.fits(&left, &right) && self.fits(&right, &left),
        }
    }

    fn is_included(&mut self, smaller: Vpe, bigger: Vpe, format: Format, level: Level) -> bool {
        let automaton = &mut self.world.automaton;
        let smaller = automaton.within(format, level, smaller);
        automaton.attempt(u64::MAX, |automaton| automaton.includes(smaller, bigger)) == Some(Some(true))
    }

    /// Subeffecting: contravariant in what is read, covariant in what is written, and for every format.
    fn is_subeffect(&mut self, actual: &Effect, expected: &Effect) -> bool {
        let mut is_covered = |clauses: &[Clause], others: &[Clause], is_read: bool| {
            clauses.len() == others.len()
                && clauses.iter().all(|clause| {
                    let Some(other) = others.iter().find(|other| other.stream == clause.stream) else { return false };
                    let (smaller, bigger) =
                        if is_read { (other.words, clause.words) } else { (clause.words, other.words) };
                    smaller == bigger || self.is_included(smaller, bigger, Format::Tokens, Level::Piece)
                })
        };
        is_covered(&actual.reads, &expected.reads, true) && is_covered(&actual.writes, &expected.writes, false)
    }

    /// Whether the types alone show that every value of `actual` is one of `expected`.
    pub(super) fn fits(&mut self, actual: &Type, expected: &Type) -> bool {
        match (self.resolved(actual), self.resolved(expected)) {
            (Type::Never | Type::Error, _) | (_, Type::Unit | Type::Error) => true,
            (Type::Hole(span, index), Type::Hole(other, position)) if (span, index) == (other, position) => true,
            (actual, Type::Hole(span, index)) => {
                let widened = self.widened(&actual);
                self.fill((span, index), widened.clone()) && self.fits(&actual, &widened)
            }
            // Nothing has been put in, so nothing comes out.
            (Type::Hole(..), _) => true,
            (Type::Text(actual), Type::Text(expected)) => actual.is_subset(&expected),
            (Type::List(actual), Type::List(expected)) => self.is_same(&actual, &expected),
            (Type::Map(key, value), Type::Map(other_key, other)) => {
                self.is_same(&key, &other_key) && self.is_same(&value, &other)
            }
            (Type::Tuple(actual), Type::Tuple(expected)) => {
                // An item is not dropped when its type is forgotten, and comparing the tuples would show it.
                let mut fits = |(actual, expected)| match expected {
                    &Type::Unit => self.is_same(actual, expected),
                    _ => self.fits(actual, expected),
                };
                actual.len() == expected.len() && actual.iter().zip(expected.iter()).all(&mut fits)
            }
            (Type::Nodes(_), Type::Nodes(None | Some(Vpe::ANY))) => true,
            (Type::Nodes(Some(actual)), Type::Nodes(Some(expected))) => {
                self.is_included(actual, expected, Format::Xml, Level::Content)
            }
            (Type::Function(actual), Type::Function(expected)) => {
                self.has_shape(&actual, &expected)
                    && self.fits(&actual.result, &expected.result)
                    && match (&actual.effect, &expected.effect) {
                        (_, None) => true,
                        (None, Some(_)) => false,
                        // The same name may be another stream in another call.
                        _ if !Type::Function(actual.clone()).local_streams().is_empty() => false,
                        (Some(actual), Some(expected)) => self.is_subeffect(actual, expected),
                    }
            }
            (actual, expected) => actual == expected,
        }
    }

    fn has_shape(&mut self, actual: &FunctionType, expected: &FunctionType) -> bool {
        actual.parameters.len() == expected.parameters.len()
            && actual.parameters.iter().zip(&expected.parameters).all(|(own, given)| match (own, given) {
                // The checker conforms each argument where the call is made.
                (Type::Function(_), Type::Function(_)) if expected.effect.is_none() => self.may_fit(given, own),
                _ => self.fits(given, own),
            })
    }

    /// Whether all is in order but for what the checker decides.
    pub(super) fn may_fit(&mut self, actual: &Type, expected: &Type) -> bool {
        match (self.resolved(actual), self.resolved(expected)) {
            (Type::Text(_), Type::Text(_)) | (Type::Nodes(_), Type::Nodes(_)) => true,
            (Type::Function(actual), Type::Function(expected)) => {
                self.has_shape(&actual, &expected)
                    && match expected.effect {
                        Some(_) => self.may_fit(&actual.result, &expected.result),
                        None => self.fits(&actual.result, &expected.result),
                    }
            }
            (actual @ Type::Function(_), Type::Hole(span, index)) => self.fill((span, index), self.widened(&actual)),
            (actual, expected) => self.fits(&actual, &expected),
        }
    }

    /// Whether the checker could learn nothing about a text beyond its type.
    fn is_definite(&mut self, term: &Term) -> bool {
        match &term.kind {
            TermKind::Variable(Variable::Local(local)) => {
                self.usage(*local).is_annotated && !self.usage(*local).is_compared
            }
            TermKind::Primitive(primitive, _) => *primitive != Primitive::Join,
            TermKind::Text(_) | TermKind::Variable(_) | TermKind::Call(..) => true,
            _ => false,
        }
    }

    /// Reports a term that cannot have the expected type.
    pub(super) fn admits(&mut self, term: &Term, expected: &Type) -> bool {
        let is_strict = matches!(self.resolved(&term.ty), Type::Text(_)) && self.is_definite(term);
        if if is_strict { self.fits(&term.ty, expected) } else { self.may_fit(&term.ty, expected) } {
            return true;
        }
        let help = match (self.resolved(&term.ty), self.resolved(expected)) {
            (Type::Text(_) | Type::Nodes(_) | Type::Float, Type::Int) => Some("convert it with `int(x)`"),
            (Type::Decimal, Type::Int) => Some("convert it with `int(x)`, or give the variable the type `decimal`"),
            (Type::Text(_) | Type::Nodes(_) | Type::Decimal, Type::Float) => Some("convert it with `float(x)`"),
            (Type::Text(_) | Type::Nodes(_) | Type::Float, Type::Decimal) => Some("convert it with `decimal(x)`"),
            (Type::Int | Type::Float | Type::Decimal | Type::Bool, Type::Text(_)) => Some("convert it with `show(x)`"),
            (Type::Nodes(_), Type::Bool) => Some("test for a node with `if let x = …`, or with `len(…) > 0`"),
            (Type::Int, Type::Float) => Some("write it with a decimal point, or convert it with `float(x)`"),
            (Type::Text(own), Type::Text(wanted)) if own.difference(&wanted) == ValueSet::literal("") => {
                Some(MAY_BE_EMPTY)
            }
            (Type::List(item), Type::List(wanted))
                if matches!((&*item, &*wanted), (Type::Text(_), Type::Int | Type::Float | Type::Decimal)) =>
            {
                Some(
                    "these are texts: go over them with `for`, and convert each with `int(x)`, `float(x)` or `decimal(x)`",
                )
            }
            (Type::List(_), Type::List(_)) | (Type::Map(..), Type::Map(..)) => {
                Some("lists and maps are shared, so their item types must be the same")
            }
            _ => None,
        };
        let message = format!("expected `{}`, found `{}`", self.spell(expected), self.spell(&term.ty));
        self.error(Code::WrongType, term.span, message).help = help.map(str::to_owned);
        false
    }

    /// A term that may have the expected type. It keeps its own, so that the checker has all that is known of it.
    pub(super) fn admitted(&mut self, term: Term, expected: &Type) -> Term {
        let term = self.converted(term, expected);
        if self.admits(&term, expected) { term } else { Term::broken(term.span) }
    }

    /// A term as a value of the expected type.
    pub(super) fn coerced(&mut self, term: Term, expected: &Type) -> Term {
        let term = self.admitted(term, expected);
        let (expected, span) = (self.resolved(expected), term.span);
        let is_tracked = matches!(expected, Type::Text(_) | Type::Nodes(Some(_)) | Type::Function(_) | Type::Unit);
        let is_done = expected == Type::Unit && term.ty == Type::Unit || term.ty == Type::Never;
        if !is_tracked || is_done {
            return term;
        } else if matches!(term.kind, TermKind::Call(..))
            && !matches!(expected, Type::Function(_))
            && self.fits(&term.ty, &expected)
        {
            // A tail call stays one.
            return Term { ty: expected, ..term };
        }
        expected.local_streams().into_iter().for_each(|stream| self.capture(stream));
        Term::new(TermKind::Conform(term.into()), expected, span)
    }

    /// The type of a choice between two values; `None` if they have nothing in common.
    pub(super) fn joined(&mut self, left: &Type, right: &Type) -> Option<Type> {
        match (self.resolved(left), self.resolved(right)) {
            (Type::Never | Type::Hole(..), other) | (other, Type::Never | Type::Hole(..)) => Some(other),
            (left, right) if left == right => Some(left),
            (Type::Text(left), Type::Text(right)) => Some(Type::Text(left.union(&right))),
            (Type::Nodes(_), Type::Nodes(_)) => Some(Type::Nodes(None)),
            (Type::Tuple(left), Type::Tuple(right)) if left.len() == right.len() => {
                let items = left.iter().zip(right.iter()).map(|(left, right)| self.joined_items(left, right));
                items.collect::<Option<_>>().map(Type::Tuple)
            }
            (Type::Function(left), Type::Function(right)) => {
                let result = self.joined(&left.result, &right.result).unwrap_or(Type::Unit);
                let both = FunctionType { parameters: left.parameters.clone(), result, effect: None };
                self.has_shape(&right, &both).then(|| Type::Function(both.into()))
            }
            (left, right) => self.is_same(&left, &right).then_some(left),
        }
    }

    /// For the items of tuples, of which the checker knows nothing but the type.
    fn joined_items(&mut self, left: &Type, right: &Type) -> Option<Type> {
        let both = self.joined(left, right).map(|both| self.stored(&both))?;
        (self.fits(left, &both) && self.fits(right, &both)).then_some(both)
    }
}

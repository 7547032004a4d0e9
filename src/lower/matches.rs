//! `match` on a text, an `int` or a `bool`: a chain of comparisons.
//!
//! With no `_` arm the chain ends in a `Conform` to the texts that the arms cover, which the checker proves. Most
//! enumerations in schemas allow white space around their values, so there a text that no arm lists is tried without it.

use super::{Demand, Lowerer, Primitive, Term, TermKind, Type, Variable};
use crate::alphabet::{ValueSet, collapse};
use crate::diagnostic::{Code, Span};
use crate::syntax::tree::{self, ArmPattern};

/// The values that an arm is for.
struct Values {
    listed: Vec<Term>,
    /// It is for all but those.
    is_complement: bool,
}

fn test(primitive: Primitive, operands: Vec<Term>, span: Span) -> Term {
    Term::new(TermKind::Primitive(primitive, operands), Type::Bool, span)
}

fn choice(condition: Term, then: Term, otherwise: Term, ty: Type) -> Term {
    let span = condition.span;
    Term::new(TermKind::If(condition.into(), then.into(), otherwise.into()), ty, span)
}

fn either(left: Term, right: Term) -> Term {
    let span = left.span;
    choice(left, Term::truth(true, span), right, Type::Bool)
}

impl Values {
    fn test(&self, subject: &Term, span: Span) -> Term {
        let equal = |value: &Term| test(Primitive::Equal, vec![subject.clone(), value.clone()], span);
        let is_listed = self.listed.iter().map(equal).rev().reduce(|rest, first| either(first, rest));
        let is_listed = is_listed.unwrap_or(Term::truth(false, span));
        if self.is_complement { test(Primitive::Not, vec![is_listed], span) } else { is_listed }
    }

    fn texts(&self) -> ValueSet {
        let text = |term: &Term| if let TermKind::Text(text) = &term.kind { Some(text.clone()) } else { None };
        let listed = ValueSet::literals(self.listed.iter().filter_map(text));
        if self.is_complement { listed.complement() } else { listed }
    }

    fn has_truth(&self, wanted: bool) -> bool {
        self.is_complement || self.listed.iter().any(|term| matches!(term.kind, TermKind::Bool(it) if it == wanted))
    }
}

impl Lowerer<'_> {
    pub(super) fn match_term(
        &mut self,
        subject: &tree::Term,
        arms: &[tree::Arm],
        expected: Option<&Type>,
        span: Span,
    ) -> Term {
        let mentioned = self.program.mentions.len();
        let value = self.hinted(subject, None);
        match subject.as_name() {
            Some(_) if matches!(value.kind, TermKind::Broken) => value,
            Some(stream) if value.ty == Type::Input => {
                self.program.mentions.truncate(mentioned);
                self.arms(stream, arms, expected, span)
            }
            _ => self.match_value(value, arms, expected, span),
        }
    }

    fn match_value(&mut self, value: Term, arms: &[tree::Arm], expected: Option<&Type>, span: Span) -> Term {
        let value = match self.resolved(&value.ty) {
            Type::Int | Type::Bool | Type::Never | Type::Hole(..) => value,
            _ => self.admitted(value, &Type::text()),
        };
        let mut setup = Vec::new();
        let subject = self.kept(value, &mut setup);
        let values: Vec<Option<Values>> = arms.iter().map(|arm| self.arm_values(arm, &subject.ty)).collect();
        let mut bodies: Vec<Term> = arms.iter().map(|arm| self.term(&arm.body, expected)).collect();
        let Some(values) = values.into_iter().collect::<Option<Vec<Values>>>() else { return Term::broken(span) };
        self.align_numbers(&mut bodies);
        let ty = self.choice_type(bodies.iter(), expected);
        let mut tests: Vec<Term> = values.iter().zip(arms).map(|(it, arm)| it.test(&subject, arm.span)).collect();
        let is_whole = values.iter().any(|it| it.is_complement && it.listed.is_empty());
        let last = match &subject.ty {
            Type::Text(_) if !is_whole => {
                self.allow_padding(&subject, &values, &mut tests, &mut setup);
                self.unmatched(&subject, &values, span)
            }
            Type::Int if !is_whole => self.uncovered("every `int`", span),
            Type::Bool
                if let Some(missed) =
                    [true, false].into_iter().find(|it| !values.iter().any(|arm| arm.has_truth(*it))) =>
            {
                self.uncovered(&format!("`{missed}`"), span)
            }
            _ => Term::unreachable(span),
        };
        let nest = |rest, (test, body)| choice(test, body, rest, ty.clone());
        Term::sequence(setup, tests.into_iter().zip(bodies).rev().fold(last, nest), span)
    }

    /// A term that gives the same value each time. A variable stands for itself, so that each arm narrows it.
    fn kept(&mut self, value: Term, setup: &mut Vec<Term>) -> Term {
        if let TermKind::Variable(Variable::Local(local)) = value.kind {
            self.usage(local).is_compared = true;
            return value;
        }
        self.held(value, setup)
    }

    /// `None` if it has an error, which has been reported.
    fn arm_values(&mut self, arm: &tree::Arm, ty: &Type) -> Option<Values> {
        let is_void = matches!(ty, Type::Never | Type::Hole(..));
        let set = match &arm.pattern {
            ArmPattern::Otherwise => return Some(Values { listed: Vec::new(), is_complement: true }),
            ArmPattern::Literals(literals) => {
                let listed = literals.iter().map(|literal| self.term(literal, Some(ty).filter(|_| !is_void)));
                return Some(Values { listed: listed.collect(), is_complement: false });
            }
            ArmPattern::Set(set) => set,
        };
        let texts = self.values(set)?;
        let (others, is_complement) = (texts.complement(), texts.as_literals().is_none());
        match texts.as_literals().or(others.as_literals()) {
            Some(listed) if is_void || matches!(ty, Type::Text(_)) => {
                let listed = listed.iter().map(|text| Term::text(text, set.span)).collect();
                return Some(Values { listed, is_complement });
            }
            Some(_) => {
                _ = self.error(Code::WrongType, set.span, format!("expected `{}`, found a text", self.spell(ty)))
            }
            None => {
                self.error(Code::WrongType, set.span, "an arm lists texts, and cannot test for a datatype").help =
                    Some("to tell whether a text is a number, use `if let n = int(x)`".into());
            }
        }
        None
    }

    /// Has each test hold too where no arm fits the text as it is, and this one fits it without its padding.
    fn allow_padding(&mut self, subject: &Term, values: &[Values], tests: &mut [Term], setup: &mut Vec<Term>) {
        let span = subject.span;
        let Some(is_exact) = tests.iter().cloned().rev().reduce(|rest, first| either(first, rest)) else { return };
        let is_exact = self.held(is_exact, setup);
        let bare = Term::new(TermKind::Primitive(Primitive::Collapse, vec![subject.clone()]), Type::text(), span);
        for (test, values) in tests.iter_mut().zip(values).filter(|(_, values)| !values.is_complement) {
            let exact = std::mem::replace(test, Term::broken(span));
            *test = choice(is_exact.clone(), exact, values.test(&bare, span), Type::Bool);
        }
    }

    /// What follows the last arm, and the checker proves is never reached.
    fn unmatched(&mut self, subject: &Term, values: &[Values], span: Span) -> Term {
        let exact = values.iter().fold(ValueSet::none(), |all, values| all.union(&values.texts()));
        let listed: Vec<ValueSet> = values.iter().map(Values::texts).collect();
        let bare = listed.iter().filter_map(ValueSet::as_literals).flatten().filter(|text| collapse(text) == ***text);
        let covered = Type::Text(exact.union(&ValueSet::tokens(bare)));
        self.program.demands.insert(span, Demand::Coverage);
        let subject = Term::new(TermKind::Conform(subject.clone().into()), covered, span);
        let failure = Term::unit(TermKind::Primitive(Primitive::Unmatched, vec![subject]), span);
        Term::sequence(vec![failure], Term::unreachable(span), span)
    }

    fn uncovered(&mut self, missed: &str, span: Span) -> Term {
        self.error(Code::UnmatchedValue, span, format!("this `match` has no arm for {missed}")).help =
            Some("add an arm `_ => …`".into());
        Term::broken(span)
    }
}

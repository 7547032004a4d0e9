//! The operators on values.

use super::needs::Need;
use super::{Lowerer, Origin, Primitive, Term, TermKind, Type, Variable};
use crate::alphabet::{Scalar, ValueSet};
use crate::diagnostic::{Code, Diagnostic, Edit, Span};
use crate::schema::computed;
use crate::syntax::tree::{self, Operation, Operator};

impl Lowerer<'_> {
    pub(super) fn not(&mut self, operand: &tree::Term, span: Span) -> Term {
        Term::new(TermKind::Primitive(Primitive::Not, vec![self.term(operand, Some(&Type::Bool))]), Type::Bool, span)
    }

    pub(super) fn negation(&mut self, operand: &tree::Term, span: Span) -> Term {
        let operand = self.term(operand, None);
        let ty = if operand.ty.is_number() { operand.ty.clone() } else { Type::Int };
        Term::new(TermKind::Primitive(Primitive::Negate, vec![self.coerced(operand, &ty)]), ty, span)
    }

    pub(super) fn operations(&mut self, first: &tree::Term, rest: &[Operation]) -> Term {
        if self.is_misgrouped(first, rest) {
            return Term::broken(first.span);
        }
        let mut left = self.term(first, None);
        for Operation { operator, operand, .. } in rest {
            let right = self.hinted(operand, Some(&left.ty).filter(|ty| matches!(ty, Type::List(_))));
            left = self.operation(*operator, left, right, first.span.to(operand.span));
        }
        left
    }

    /// Reports the operands that end sooner than they seem to, and says whether that is an error.
    fn is_misgrouped(&mut self, first: &tree::Term, rest: &[Operation]) -> bool {
        use Operator::{Add, Divide, Join, Multiply, Remainder, Subtract};
        let Some(last) =
            rest.last().filter(|it| matches!(it.operator, Join | Add | Subtract | Multiply | Divide | Remainder))
        else {
            return false;
        };
        let wrap = |title: &str| Edit::Wrap { title: title.into(), before: "(".into(), after: ")".into() };
        if let tree::TermKind::Write { stream, written } = &first.kind
            && let tree::Written::Value(value) = &**written
        {
            let message = format!(
                "`{}!` takes one operand, so `{}` gets no value on its left",
                stream.text,
                rest[0].operator.spelling()
            );
            let error = Diagnostic::error(Code::WrongType, first.span, message).with_help(format!(
                "put all that is to be written in parentheses: `{}!(… {} …)`",
                stream.text,
                rest[0].operator.spelling()
            ));
            self.diagnostics.push(error.with_edit(wrap("Write all of it"), value.span.to(last.operand.span)));
            return true;
        }
        let operands = [first].into_iter().chain(rest.iter().map(|operation| &operation.operand));
        for (operand, next) in
            operands.zip(rest).filter(|_| self.modules[self.module].origin == Origin::Root).collect::<Vec<_>>()
        {
            if let tree::TermKind::Fallback { default, .. } = &operand.kind {
                let message = format!(
                    "the default ends before `{}`, which applies whether or not it is used",
                    next.operator.spelling()
                );
                let warning = Diagnostic::warning(Code::UnclearDefault, operand.span, message)
                    .with_help("say which is meant: `(a ?? b) ++ c` as it is now, or `a ?? (b ++ c)`")
                    .with_edit(wrap("Keep the meaning"), operand.span)
                    .with_edit(wrap("Make the rest part of the default"), default.span.to(last.operand.span));
                self.diagnostics.push(warning);
            }
        }
        false
    }

    pub(super) fn operation(&mut self, operator: Operator, mut left: Term, mut right: Term, span: Span) -> Term {
        let primitive = match operator {
            Operator::Or | Operator::And => {
                let (left, right) = (self.coerced(left, &Type::Bool), self.coerced(right, &Type::Bool));
                let settled = Term::new(TermKind::Bool(operator == Operator::Or), Type::Bool, left.span);
                let (then, otherwise) = if operator == Operator::Or { (settled, right) } else { (right, settled) };
                return Term::new(TermKind::If(left.into(), then.into(), otherwise.into()), Type::Bool, span);
            }
            Operator::Join => return self.join(left, right, span),
            Operator::Equal => Primitive::Equal,
            Operator::NotEqual => Primitive::NotEqual,
            Operator::Less => Primitive::Less,
            Operator::LessOrEqual => Primitive::LessOrEqual,
            Operator::Greater => Primitive::Greater,
            Operator::GreaterOrEqual => Primitive::GreaterOrEqual,
            Operator::Add => Primitive::Add,
            Operator::Subtract => Primitive::Subtract,
            Operator::Multiply => Primitive::Multiply,
            Operator::Divide => Primitive::Divide,
            Operator::Remainder => Primitive::Remainder,
        };
        (left, right) = (self.as_text(left), self.as_text(right));
        self.align_numbers([&mut left, &mut right]);
        if matches!(
            operator,
            Operator::Add | Operator::Subtract | Operator::Multiply | Operator::Divide | Operator::Remainder
        ) {
            let ty = [&left.ty, &right.ty].into_iter().find(|ty| ty.is_number()).cloned().unwrap_or(Type::Int);
            let operands = vec![self.coerced(left, &ty), self.coerced(right, &ty)];
            return Term::new(TermKind::Primitive(primitive, operands), ty, span);
        }
        for operand in [&left, &right] {
            if let TermKind::Variable(Variable::Local(local)) = operand.kind {
                self.usage(local).is_compared = true;
            }
        }
        let Some(ty) = self.joined(&left.ty, &right.ty) else {
            let message = format!(
                "`{}` cannot be compared with `{}`",
                self.spell(&self.widened(&left.ty)),
                self.spell(&self.widened(&right.ty))
            );
            self.error(Code::WrongType, span, message);
            return Term::broken(span);
        };
        self.require(Need::Compare, &ty, span);
        Term::new(TermKind::Primitive(primitive, vec![left, right]), Type::Bool, span)
    }

    fn join(&mut self, left: Term, right: Term, span: Span) -> Term {
        let (left, right) = (self.admitted(left, &Type::text()), self.admitted(right, &Type::text()));
        let values = |term: &Term| if let Type::Text(values) = &term.ty { values.clone() } else { ValueSet::none() };
        let ty = Type::Text(values(&left).concat(&values(&right)));
        Term::new(TermKind::Primitive(Primitive::Join, vec![left, right]), ty, span)
    }

    /// A number or `bool` as the text that is written for it; anything else as it is.
    pub(super) fn shown(&mut self, term: Term) -> Term {
        let values = match (&term.kind, self.resolved(&term.ty)) {
            (TermKind::Int(number), _) => {
                self.program.numerals.insert(term.span);
                return Term::text(&number.to_string(), term.span);
            }
            (TermKind::Bool(truth), _) => return Term::text(&truth.to_string(), term.span),
            (_, Type::Bool) => ValueSet::literals(["true", "false"]),
            (_, Type::Int) => computed(Scalar::Int),
            (_, Type::Decimal) => computed(Scalar::Decimal),
            (_, Type::Float) => computed(Scalar::Float),
            _ => return term,
        };
        let span = term.span;
        Term::new(TermKind::Primitive(Primitive::Show, vec![term]), Type::Text(values), span)
    }
}

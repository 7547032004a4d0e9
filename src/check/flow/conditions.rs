//! From conditions to branches, so that each way of a test knows what the test has shown.

use super::compile::{Compiler, Label};
use super::{Op, Operand, Relation, Role, Slot};
use crate::alphabet::{Name, NameSet, Pattern, ValueSet};
use crate::lower::{PatternTerm, Primitive, Read, Term, TermKind, Type, Variable};
use crate::vpe::deeper;

/// Whether a primitive is compiled as a branch.
pub(super) fn is_branch(primitive: Primitive, operands: &[Term]) -> bool {
    use Primitive::*;
    let are_ints = operands.iter().all(|operand| operand.ty == Type::Int);
    match primitive {
        Not => true,
        Equal | NotEqual if operands.iter().any(|operand| truth_of(operand).is_some()) => true,
        Equal | NotEqual => are_ints || operands.iter().all(|operand| matches!(operand.ty, Type::Text(_))),
        Less | LessOrEqual | Greater | GreaterOrEqual => are_ints,
        _ => false,
    }
}

fn truth_of(term: &Term) -> Option<bool> {
    if let TermKind::Bool(truth) = term.kind { Some(truth) } else { None }
}

/// The variable whose value a term gives.
fn variable_of(term: &Term) -> Option<Variable> {
    match &term.kind {
        TermKind::Variable(variable) => Some(*variable),
        TermKind::Conform(inner) if term.ty != Type::Unit => variable_of(inner),
        _ => None,
    }
}

/// Whether evaluating a term plainly assigns no variable.
fn is_calm(term: &Term) -> bool {
    match &term.kind {
        TermKind::Text(_) | TermKind::Int(_) | TermKind::Variable(_) => true,
        TermKind::Conform(inner) => is_calm(inner),
        _ => false,
    }
}

impl Compiler<'_> {
    pub(super) fn operands<'t>(&mut self, terms: impl Iterator<Item = &'t Term>) -> Vec<Operand> {
        let mut operands: Vec<Operand> = Vec::new();
        for term in terms {
            if !is_calm(term) {
                operands.iter_mut().for_each(|earlier| earlier.variable = None);
            }
            let variable = if let Some(Variable::Local(local)) = variable_of(term) { Some(local) } else { None };
            operands.push(Operand { slot: self.value(term), variable });
        }
        operands
    }

    fn pair(&mut self, left: &Term, right: &Term) -> [Operand; 2] {
        let operands = self.operands([left, right].into_iter());
        [operands[0], operands[1]]
    }

    /// Computes a condition as a value.
    pub(super) fn truth(&mut self, condition: &Term, to: Slot) {
        let (mut no, mut end) = (Label::new(), Label::new());
        self.condition(condition, &mut no);
        self.emit(Op::Bool(to, true));
        self.jump(&mut end, Op::Jump(0));
        self.place(no);
        self.emit(Op::Bool(to, false));
        self.place(end);
    }

    /// Goes on if the condition holds, and to `otherwise` if not.
    pub(super) fn condition(&mut self, condition: &Term, otherwise: &mut Label) {
        let span = std::mem::replace(&mut self.span, condition.span);
        deeper(|| match &condition.kind {
            TermKind::Bool(true) => {}
            TermKind::Sequence(terms) if let Some((last, before)) = terms.split_last() => {
                before.iter().for_each(|term| _ = self.value(term));
                self.condition(last, otherwise);
            }
            TermKind::Labelled(label, body) => self.labelled_condition(*label, body, otherwise),
            TermKind::Bool(false) => self.jump(otherwise, Op::Jump(0)),
            TermKind::Read(input, Read::Test(pattern)) => self.test(*input, pattern.clone(), Role::Written, otherwise),
            TermKind::Primitive(primitive, operands) if is_branch(*primitive, operands) => {
                self.relation(*primitive, operands, otherwise);
            }
            TermKind::If(first, then, second) => {
                let (mut no, mut end) = (Label::new(), Label::new());
                self.condition(first, &mut no);
                self.condition(then, otherwise);
                self.jump(&mut end, Op::Jump(0));
                self.place(no);
                self.condition(second, otherwise);
                self.place(end);
            }
            _ => {
                let condition = self.operands([condition].into_iter())[0];
                self.jump(otherwise, Op::Branch { condition, otherwise: 0 });
            }
        });
        self.span = span;
    }

    fn relation(&mut self, primitive: Primitive, terms: &[Term], otherwise: &mut Label) {
        use Primitive::*;
        let test = |this: &mut Self, no: &mut Label| match terms {
            [literal, other] | [other, literal] if let Some(truth) = truth_of(literal) => match truth {
                true => this.condition(other, no),
                false => this.relation(Not, std::slice::from_ref(other), no),
            },
            [left, right] if left.ty == Type::Int => {
                let [left, right] = this.pair(left, right);
                let (relation, operands) = match primitive {
                    Less | GreaterOrEqual => (Relation::Less, [left, right]),
                    Greater | LessOrEqual => (Relation::Less, [right, left]),
                    _ => (Relation::Equal, [left, right]),
                };
                this.jump(no, Op::Compare { relation, operands, otherwise: 0 });
            }
            [left, right] => this.equal(left, right, no),
            _ => this.condition(&terms[0], no),
        };
        if matches!(primitive, Equal | Less | Greater) {
            return test(self, otherwise);
        }
        let mut no = Label::new();
        test(self, &mut no);
        self.jump(otherwise, Op::Jump(0));
        self.place(no);
    }

    pub(super) fn test(&mut self, input: Variable, pattern: PatternTerm, role: Role, otherwise: &mut Label) {
        self.jump(otherwise, Op::Test { input, pattern, otherwise: 0, role });
    }

    /// Comparing part of the current token with a literal is a test of that token.
    fn equal(&mut self, left: &Term, right: &Term, otherwise: &mut Label) {
        let (subject, other) = if let TermKind::Text(_) = left.kind { (right, left) } else { (left, right) };
        let (TermKind::Read(input, read), TermKind::Text(literal)) = (&subject.kind, &other.kind) else {
            let operands = self.pair(left, right);
            return self.jump(otherwise, Op::Equal { operands, otherwise: 0 });
        };
        let (operands, only) = (self.pair(subject, other), ValueSet::literal(literal));
        let mut implied =
            |this: &mut Self, pattern| this.test(*input, PatternTerm::Fixed(pattern), Role::Implied, otherwise);
        match read {
            Read::Value => implied(self, Pattern::text(&only)),
            Read::Attribute(name, None) => implied(self, Pattern::attribute(*name, only)),
            Read::TagName => {
                // The same local name may come in any namespace, which no pattern can say.
                let names = NameSet::single(Name::new("", literal));
                let others = Pattern::start_named(names.clone()).union(&Pattern::end(names)).complement();
                let mut end = Label::new();
                self.test(*input, PatternTerm::Fixed(others), Role::Implied, &mut end);
                self.jump(otherwise, Op::Equal { operands, otherwise: 0 });
                self.place(end);
            }
            _ => self.jump(otherwise, Op::Equal { operands, otherwise: 0 }),
        }
    }
}

//! Operands and variables. A value is used where it lies, and copied only if something could change it first.

use super::homes::Home;
use super::terms::bare;
use super::{Compiler, Destination};
use crate::interpret::Literal;
use crate::interpret::code::{Instruction, Operand, Slot};
use crate::lower::{LocalId, PathTerm, Primitive, Term, TermKind, Type, Variable};

impl Compiler<'_> {
    /// The home of a term that needs no evaluation.
    pub(super) fn known(&mut self, term: &Term) -> Option<Home> {
        match &bare(term).kind {
            TermKind::Variable(variable) => Some(self.home(*variable)),
            TermKind::Unit => Some(Home::Steady(self.unit())),
            TermKind::Bool(_) | TermKind::Int(_) | TermKind::Float(_) | TermKind::Text(_) => {
                Literal::of(term).map(|literal| Home::Steady(self.constant(literal)))
            }
            TermKind::Pattern(pattern) => self.fold(pattern).map(|pattern| Home::Steady(self.fixed(pattern))),
            TermKind::Function(function) => {
                let captures = &self.program.function(*function).captures;
                Some(Home::Function(*function, captures.iter().map(|local| self.homes[local].clone()).collect()))
            }
            _ => None,
        }
    }

    /// Evaluates a term to a home that nothing later changes. It takes at most one slot.
    pub(super) fn steady(&mut self, term: &Term) -> Home {
        match self.known(term).or_else(|| self.selection(term)) {
            Some(home @ (Home::Steady(_) | Home::Part(..) | Home::Function(..))) => home,
            _ => Home::Steady(Operand::slot(self.stored(term))),
        }
    }

    /// The value that a variable has now.
    pub(super) fn value_at(&mut self, home: &Home) -> Operand {
        match *home {
            Home::Steady(operand) => operand,
            Home::Part(slot, reach) => {
                self.escape(Some(reach));
                Operand::slot(slot)
            }
            Home::Assigned(slot) => Operand::slot(slot),
            Home::Cell(cell) => {
                let to = self.temporary();
                self.emit(Instruction::ReadCell { to, cell });
                Operand::slot(to)
            }
            Home::Function(function, ref captures) => Operand::slot(self.closure(function, captures)),
        }
    }

    /// Computes a term into a new slot.
    pub(super) fn stored(&mut self, term: &Term) -> Slot {
        let slot = self.temporary();
        self.owners.remove(&slot);
        self.compute(term, slot);
        self.free = slot + 1;
        slot
    }

    fn compute(&mut self, term: &Term, to: Slot) {
        let outer = self.computing.replace((to, self.free));
        self.term(term, Destination::Slot(to));
        self.computing = outer;
    }

    /// Delivers a variable. A text is moved if the variable ends with the term whose value it is.
    pub(super) fn deliver_variable(&mut self, home: &Home, ty: &Type, destination: Destination) {
        let value = self.value_at(home);
        let slot = value.as_global().is_none().then(|| value.index(0) as Slot);
        match (slot, self.computing, ty) {
            (Some(slot), Some((to, ending)), Type::Text(_))
                if destination == Destination::Slot(to) && slot >= ending =>
            {
                self.hand_over(slot, destination);
            }
            _ => self.deliver(value, destination),
        }
    }

    /// For a value that is used before anything else is evaluated.
    pub(super) fn operand(&mut self, term: &Term) -> Operand {
        match self.known(term) {
            Some(home) => self.value_at(&home),
            None => Operand::slot(self.stored(term)),
        }
    }

    /// For a value that is used only after `later` have been evaluated.
    pub(super) fn operand_before<'t>(&mut self, term: &Term, later: impl IntoIterator<Item = &'t Term>) -> Operand {
        match self.known(term) {
            Some(Home::Assigned(_)) if !later.into_iter().all(|term| only_computes(term, 4)) => {
                Operand::slot(self.stored(term))
            }
            Some(home) => self.value_at(&home),
            None => Operand::slot(self.stored(term)),
        }
    }

    /// Evaluates terms in order, for an instruction that uses them all.
    pub(super) fn operands(&mut self, terms: &[&Term]) -> Box<[Operand]> {
        let later = |index: usize| terms[index + 1..].iter().copied();
        terms.iter().enumerate().map(|(index, term)| self.operand_before(term, later(index))).collect()
    }

    /// Computes terms into the top slots, and gives the first, which exists even if there are none.
    pub(super) fn consecutive(&mut self, terms: &[Term]) -> Slot {
        let first = self.free;
        self.most = self.most.max(first + 1);
        for term in terms {
            self.stored(term);
        }
        first
    }

    pub(super) fn declare(&mut self, local: LocalId, value: &Term) {
        let slot = self.free;
        self.most = self.most.max(slot + 1);
        let home = if self.facts.boxed.contains(&local) {
            self.stored(value);
            self.emit(Instruction::NewCell(slot));
            Home::Cell(slot)
        } else if self.facts.assigned.contains(&local) {
            Home::Assigned(self.stored(value))
        } else {
            self.steady(value)
        };
        self.owners.insert(slot, local);
        self.homes.insert(local, home);
    }

    pub(super) fn assign(&mut self, local: LocalId, value: &Term) {
        self.facts.assigned.insert(local);
        let is_join = matches!(bare(value).kind, TermKind::Primitive(Primitive::Join, _));
        let home = self.home(Variable::Local(local));
        if let Home::Assigned(slot) | Home::Cell(slot) = home {
            self.note_change(Operand::slot(slot));
        }
        match home {
            Home::Assigned(slot) if is_join => self.extend(slot, value),
            Home::Assigned(slot) => self.compute(value, slot),
            Home::Cell(cell) => {
                let from = if is_join { self.temporary() } else { self.stored(value) };
                if is_join {
                    self.extend_cell(cell, from, value);
                }
                self.emit(Instruction::WriteCell { cell, from });
            }
            // This pass did not know that the variable is assigned.
            Home::Steady(_) | Home::Part(..) | Home::Function(..) => self.term(value, Destination::Discard),
        }
    }

    /// `x = a ++ …`. If `a` is a copy of `x`, the variable lets go of its text first, which can then grow in place.
    fn extend(&mut self, variable: Slot, chain: &Term) {
        let copy = self.free;
        let parts = self.operands(&joined_terms(bare(chain)));
        if parts[0] != Operand::slot(copy) || parts.contains(&Operand::slot(variable)) {
            return self.at(chain.span, |this| this.emit(Instruction::Join { to: variable, parts }));
        }
        self.deliver(self.unit(), Destination::Slot(variable));
        self.at(chain.span, |this| this.emit(Instruction::Join { to: copy, parts }));
        self.hand_over(copy, Destination::Slot(variable));
    }

    /// The same for a variable in a cell, which leaves the text in `to`.
    fn extend_cell(&mut self, cell: Slot, to: Slot, chain: &Term) {
        let terms = joined_terms(bare(chain));
        self.term(terms[0], Destination::Slot(to));
        let parts = [Operand::slot(to)].into_iter().chain(self.operands(&terms[1..])).collect();
        let nothing = self.temporary();
        self.deliver(self.unit(), Destination::Slot(nothing));
        self.emit(Instruction::WriteCell { cell, from: nothing });
        self.at(chain.span, |this| this.emit(Instruction::Join { to, parts }));
    }
}

/// The operands of a chain of `++`, in order.
pub(super) fn joined_terms(chain: &Term) -> Vec<&Term> {
    let (mut head, mut terms) = (chain, Vec::new());
    while let TermKind::Primitive(Primitive::Join, operands) = &head.kind {
        terms.extend(operands[1..].iter().rev());
        head = bare(&operands[0]);
    }
    terms.push(head);
    terms.reverse();
    terms
}

/// Whether the term surely assigns no variable and touches no stream. Looks only `depth` levels down.
pub(super) fn only_computes(term: &Term, depth: usize) -> bool {
    let is_so = |term: &Term| depth > 0 && only_computes(term, depth - 1);
    match &bare(term).kind {
        TermKind::Unit | TermKind::Bool(_) | TermKind::Int(_) | TermKind::Float(_) | TermKind::Text(_) => true,
        TermKind::Variable(_) | TermKind::Function(_) | TermKind::Pattern(_) => true,
        TermKind::Primitive(_, operands) => operands.iter().all(is_so),
        TermKind::Path(path) => matches!(&**path, PathTerm::Query { nodes, .. } if is_so(nodes)),
        _ => false,
    }
}

//! `return`, `break` and `continue`, as `Leave`s of labelled terms. A term gets its label only if a jump uses it.

use super::{Label, LocalId, Lowerer, PathTerm, Primitive, Read, Term, TermKind, Type, Variable, Write};
use crate::diagnostic::{Code, Span};
use crate::syntax::tree;
use crate::vpe::deeper;

/// Where the jumps in a function lead.
#[derive(Default)]
pub(super) struct Targets {
    /// `None` in a constant.
    exit: Option<Exit>,
    /// The innermost is last.
    loops: Vec<Loop>,
}

#[derive(Default)]
struct Exit {
    label: Option<Label>,
    /// The type of the result, unless that is being inferred.
    expected: Option<Type>,
    returned: Vec<Type>,
}

#[derive(Default)]
struct Loop {
    end: Option<Label>,
    round: Option<Label>,
    /// Only a loop over an input has these. It must skip what is left before its function returns.
    returns: Option<Vec<Delayed>>,
}

/// A `return` that waits for the end of a loop.
struct Delayed {
    is_due: LocalId,
    /// A list that holds the value, unless that is `()`.
    holder: Option<LocalId>,
    ty: Type,
    span: Span,
}

fn labelled(label: Option<Label>, body: Term, ty: Type) -> Term {
    let (Some(label), span) = (label, body.span) else { return body };
    Term::new(TermKind::Labelled(label, body.into()), ty, span)
}

fn leave(label: Label, value: Term, span: Span) -> Term {
    Term::new(TermKind::Leave(label, value.into()), Type::Never, span)
}

/// Whether a jump may leave a term from inside it.
fn may_leave(term: &Term) -> bool {
    match &term.kind {
        TermKind::List(_)
        | TermKind::Conform(_)
        | TermKind::Let(..)
        | TermKind::Assign(..)
        | TermKind::Sequence(_)
        | TermKind::If(..)
        | TermKind::While(..)
        | TermKind::For(..)
        | TermKind::Labelled(..)
        | TermKind::Leave(..)
        | TermKind::Primitive(..)
        | TermKind::Call(..)
        | TermKind::Read(_, Read::Match(_) | Read::Attribute(..))
        | TermKind::Write(_, Write::Value(_)) => true,
        TermKind::Path(path) => {
            matches!(**path, PathTerm::Query { .. } | PathTerm::IfFound { .. } | PathTerm::For { .. })
        }
        _ => false,
    }
}

/// Finds the jumps to other labels than those that are `open`.
fn find_strays(term: &Term, open: &[Label], strays: &mut Vec<Span>) {
    let open = match &term.kind {
        TermKind::Labelled(label, _) => &[open, &[*label]].concat(),
        TermKind::Leave(label, _) if !open.contains(label) => return strays.push(term.span),
        _ if may_leave(term) => open,
        _ => &[],
    };
    deeper(|| term.parts().into_iter().for_each(|part| find_strays(part, open, strays)));
}

impl Lowerer<'_> {
    fn targets(&mut self) -> &mut Targets {
        &mut self.scope.targets
    }

    /// A label that nothing has yet.
    fn new_label(&mut self) -> Label {
        self.labels += 1;
        Label(self.labels)
    }

    /// The body of a function, whose result has this type if that is known.
    pub(super) fn function_body(&mut self, tree: &tree::Block, result: Option<&Type>) -> Term {
        let exit = Some(Exit { expected: result.cloned(), ..Exit::default() });
        let outer = std::mem::replace(self.targets(), Targets { exit, loops: Vec::new() });
        let body = self.block(tree, result);
        let Exit { label, returned, .. } = std::mem::replace(self.targets(), outer).exit.unwrap_or_default();
        let joined = |this: &mut Self| returned.iter().try_fold(body.ty.clone(), |all, ty| this.joined(&all, ty));
        let ty = result.cloned().or_else(|| joined(self)).unwrap_or(Type::Unit);
        labelled(label, body, ty)
    }

    /// The loop that `make` makes of a body.
    pub(super) fn loop_around(&mut self, body: &tree::Block, make: impl FnOnce(Term) -> Term) -> Term {
        let (body, Loop { end, round, .. }) = self.loop_body(body, Loop::default());
        labelled(end, make(labelled(round, body, Type::Unit)), Type::Unit)
    }

    /// The loop over an input that `make` makes of a body, which gives whether the loop is to go on.
    pub(super) fn input_loop_around(&mut self, tree: &tree::Block, make: impl FnOnce(Term) -> Term) -> Term {
        let (body, Loop { round, returns, .. }) =
            self.loop_body(tree, Loop { returns: Some(Vec::new()), ..Loop::default() });
        let body = Term::sequence(vec![body], Term::truth(true, tree.span), tree.span);
        let (repeated, returns) = (make(labelled(round, body, Type::Bool)), returns.unwrap_or_default());
        let span = repeated.span;
        let mut terms: Vec<Term> = returns.iter().flat_map(|delayed| self.not_yet_due(delayed)).collect();
        terms.push(repeated);
        terms.extend(returns.iter().map(|delayed| self.when_due(delayed)));
        if returns.is_empty() { terms.swap_remove(0) } else { Term::unit(TermKind::Sequence(terms), span) }
    }

    fn loop_body(&mut self, tree: &tree::Block, targets: Loop) -> (Term, Loop) {
        self.targets().loops.push(targets);
        let body = self.block(tree, Some(&Type::Unit));
        (body, self.targets().loops.pop().unwrap_or_default())
    }

    pub(super) fn while_loop(
        &mut self,
        condition: &tree::Term,
        body: &tree::Block,
        hint: Option<&Type>,
        span: Span,
    ) -> Term {
        let condition = self.term(condition, Some(&Type::Bool));
        let is_always = matches!(condition.kind, TermKind::Bool(true));
        let repeated = self.loop_around(body, |body| Term::unit(TermKind::While(condition.into(), body.into()), span));
        // A loop that only a `return` ends may stand where a value is expected.
        match is_always && matches!(repeated.kind, TermKind::While(..)) && hint.is_some_and(|hint| *hint != Type::Unit)
        {
            true => Term::sequence(vec![repeated], Term::unreachable(span), span),
            false => repeated,
        }
    }

    /// `break` if the loop is not to go on, and otherwise `continue`.
    pub(super) fn loop_jump(&mut self, tree: &tree::Term) -> Term {
        if self.targets().loops.is_empty() && self.is_in_block_value() {
            return self.stray(tree.span);
        }
        let (goes_on, span, fresh) = (tree.kind == tree::TermKind::Continue, tree.span, self.new_label());
        let nothing = Term::unit(TermKind::Unit, span);
        match self.targets().loops.last_mut() {
            Some(Loop { round, returns: Some(_), .. }) => {
                leave(*round.get_or_insert(fresh), Term::truth(goes_on, span), span)
            }
            Some(Loop { round, .. }) if goes_on => leave(*round.get_or_insert(fresh), nothing, span),
            Some(Loop { end, .. }) => leave(*end.get_or_insert(fresh), nothing, span),
            None => {
                let message = format!("`{}` is in no loop of this function", self.world.sources.slice(span));
                self.error(Code::MisplacedJump, span, message).help =
                    (self.scope.functions.len() > 1).then(|| "a function value is left with `return`".into());
                Term::broken(span)
            }
        }
    }

    pub(super) fn return_term(&mut self, value: Option<&tree::Term>, span: Span) -> Term {
        if self.is_in_block_value() {
            return self.stray(span);
        }
        let Some(expected) = self.targets().exit.as_ref().map(|exit| exit.expected.clone()) else {
            self.error(Code::MisplacedJump, span, "`return` is in no function");
            return Term::broken(span);
        };
        let unit = tree::Term { kind: tree::TermKind::Unit, span };
        let value = self.term(value.unwrap_or(&unit), expected.as_ref());
        self.returning(value, span)
    }

    fn returning(&mut self, value: Term, span: Span) -> Term {
        let fresh = self.new_label();
        let Some(position) = self.targets().loops.iter().rposition(|it| it.returns.is_some()) else {
            let exit = self.targets().exit.get_or_insert_default();
            exit.returned.push(value.ty.clone());
            return leave(*exit.label.get_or_insert(fresh), value, span);
        };
        let (delayed, steps) = self.delay(value, span);
        let over_input = &mut self.targets().loops[position];
        over_input.returns.get_or_insert_default().push(delayed);
        Term::sequence(steps, leave(*over_input.round.get_or_insert(fresh), Term::truth(false, span), span), span)
    }

    /// With the terms that put the value by.
    fn delay(&mut self, value: Term, span: Span) -> (Delayed, Vec<Term>) {
        let ty = self.stored(&value.ty);
        let (is_due, value) = (self.temporary(Type::Bool, span), self.coerced(value, &ty));
        let holder = (ty != Type::Unit).then(|| self.temporary(Type::List(ty.clone().into()), span));
        let kept = match holder {
            Some(holder) => {
                self.check_storable(&ty, span);
                Term::unit(
                    TermKind::Primitive(Primitive::Push, vec![self.variable(Variable::Local(holder), span), value]),
                    span,
                )
            }
            None => value,
        };
        let noted = Term::unit(TermKind::Assign(is_due, Term::truth(true, span).into()), span);
        (Delayed { is_due, holder, ty, span }, vec![kept, noted])
    }

    fn not_yet_due(&self, &Delayed { is_due, holder, span, .. }: &Delayed) -> Vec<Term> {
        let empty =
            |holder| (holder, Term::new(TermKind::List(Vec::new()), self.program.local(holder).ty.clone(), span));
        let values = [(is_due, Term::truth(false, span))].into_iter().chain(holder.map(empty));
        values.map(|(local, value)| Term::unit(TermKind::Let(local, value.into()), span)).collect()
    }

    fn when_due(&mut self, Delayed { is_due, holder, ty, span }: &Delayed) -> Term {
        let (span, nothing) = (*span, Term::unit(TermKind::Unit, *span));
        let value = holder.map_or(nothing.clone(), |holder| {
            let operands = vec![self.variable(Variable::Local(holder), span)];
            Term::new(TermKind::Primitive(Primitive::Item(0), operands), ty.clone(), span)
        });
        let (is_due, returning) = (self.variable(Variable::Local(*is_due), span), self.returning(value, span));
        Term::unit(TermKind::If(is_due.into(), returning.into(), nothing.into()), span)
    }

    fn is_in_block_value(&self) -> bool {
        self.scope.functions.last().is_some_and(|innermost| innermost.is_block)
    }

    fn stray(&mut self, span: Span) -> Term {
        let message = "a jump may not leave an element, or a block that opens, edits or checks a stream";
        self.error(Code::MisplacedJump, span, message).help =
            Some("set a variable here, and jump after the end".into());
        Term::broken(span)
    }

    /// Reports each jump that would leave a stream in the middle of an element, or of a block that it belongs to.
    pub(super) fn check_jumps(&mut self) {
        for index in 0..self.program.functions.len() {
            let mut strays = Vec::new();
            find_strays(&self.program.functions[index].body, &[], &mut strays);
            for span in strays {
                self.program.functions[index].body = self.stray(span);
            }
        }
    }
}

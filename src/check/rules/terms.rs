//! The rules for values, variables, sequences, branches and loops.

use super::effect::{Context, Effect, Ending, Judgement, Side, Value};
use super::{Purpose, Rules};
use crate::alphabet::Format;
use crate::diagnostic::Span;
use crate::lower::{Label, LocalId, PathTerm, Primitive, Term, TermKind, Type, Variable};
use crate::vpe::deeper;

impl Rules<'_> {
    /// `Γ ⊢ M : σ; ε`. Lowering has found `σ`.
    pub(super) fn term(&mut self, term: &Term, context: &mut Context) -> Judgement {
        if !self.automaton.spend(1) {
            return Judgement::default();
        }
        let (rule, judgement) = deeper(|| self.apply_rule(term, context));
        let judgement = match &term.ty {
            Type::Bool => judgement,
            Type::Function(_) if judgement.value.is_none() => {
                Judgement { value: Judgement::giving(self.any_of(&term.ty, context)).value, ..judgement }
            }
            Type::Function(_) | Type::Input | Type::Output | Type::Pattern | Type::Hole(..) => judgement,
            _ => Judgement { value: None, ..self.blurred(judgement) },
        };
        if self.purpose == Purpose::Derivation { self.record(rule, term.span, judgement) } else { judgement }
    }

    /// The rule for a term, with its name.
    fn apply_rule(&mut self, term: &Term, context: &mut Context) -> (&'static str, Judgement) {
        let span = term.span;
        match &term.kind {
            TermKind::Unit | TermKind::Int(_) | TermKind::Float(_) | TermKind::Text(_) => ("literal", Self::literal()),
            TermKind::Bool(truth) => ("literal", Judgement::of(Ending::Truth(*truth), Effect::new())),
            TermKind::Pattern(pattern) => match self.guard(pattern, context) {
                Some(guard) => ("literal", Judgement::giving(Value::Pattern(guard))),
                None => ("literal", self.gap("a pattern that is chosen at run time", span)),
            },
            TermKind::Variable(variable) => ("variable", self.variable(*variable, context)),
            TermKind::Function(function) => {
                let is_named = self.program.function(*function).parent.is_none();
                (if is_named { "variable" } else { "fun" }, self.abstraction(*function, context, span))
            }
            TermKind::Call(callee, arguments) => ("call", self.application(callee, arguments, context, span)),
            TermKind::Conform(inner) => ("subsume", self.subsumption(inner, &term.ty, context)),
            TermKind::Let(local, value) => ("let", self.binding(*local, value, context)),
            TermKind::Assign(_, value) => ("assign", self.term(value, context)),
            TermKind::Sequence(terms) => ("sequence", self.sequence(terms, context)),
            TermKind::If(test, then, otherwise) => ("if", self.conditional(test, then, otherwise, context)),
            TermKind::While(test, body) => ("while", self.while_loop(test, body, context, span)),
            TermKind::For(local, list, body) => ("for", self.for_loop(*local, list, body, context, span)),
            TermKind::List(items) => ("list", self.operation(items, context)),
            TermKind::Primitive(Primitive::Not, operands) => ("not", self.negation(operands, context)),
            TermKind::Primitive(Primitive::Abort, operands) => ("abort", self.abort(operands, context, span)),
            TermKind::Primitive(_, operands) => ("operator", self.operation(operands, context)),
            TermKind::Read(input, read) => self.read(*input, read, context, span),
            TermKind::Write(output, write) => self.write(*output, write, context, span),
            TermKind::Copy { from, to } => ("copy", self.copy(*from, *to, context, span)),
            TermKind::CopyElement { from, to, edits, body } => {
                ("copy", self.copy_element([*from, *to], edits, body, context, span))
            }
            TermKind::Capture(stream, body) => {
                self.partial_gap("`capture`", span);
                ("capture", self.with_own_stream(*stream, Side::Writes, body, context))
            }
            TermKind::WriteFile { .. } => ("write", self.gap("`write … to`", span)),
            TermKind::ReadFrom { stream, nodes, body } => {
                self.partial_gap("`read`", span);
                let nodes = self.term(nodes, context);
                let body = self.with_own_stream(*stream, Side::Reads, body, context);
                ("read", self.then(nodes, body))
            }
            TermKind::Path(path) => ("path", self.gap(path_construct(path), span)),
            TermKind::Labelled(label, body) => ("label", self.labelled(*label, body, context)),
            TermKind::Leave(label, value) => ("jump", self.jump(*label, value, context)),
            TermKind::Broken => ("error", self.gap("a term that has an error", span)),
        }
    }

    /// `Γ ⊢ * : unit; ∅` and `Γ ⊢ w : string; ∅`
    fn literal() -> Judgement {
        Judgement::plain()
    }

    /// `Γ ⊢ x : Γ(x); ∅`
    fn variable(&mut self, variable: Variable, context: &Context) -> Judgement {
        Judgement::giving(match (variable, self.stream(variable, context)) {
            (_, Some(stream)) => Value::Channel(stream),
            (Variable::Local(local), _) => context.get(&local).cloned().unwrap_or(Value::Plain),
            _ => Value::Plain,
        })
    }

    /// ```text
    /// Γ ⊢ M : σ; ε    σ <: τ
    /// ──────────────────────    Subeffecting is left to where an effect is declared: see `verdict`.
    ///     Γ ⊢ M : τ; ε
    /// ```
    fn subsumption(&mut self, term: &Term, wanted: &Type, context: &mut Context) -> Judgement {
        let judgement = self.term(term, context);
        if !judgement.goes_on() {
            return judgement;
        }
        let value = self.conform(&judgement.value(), &term.ty, wanted, context, term.span);
        Judgement { value: Judgement::giving(value).value, ..judgement }
    }

    /// The first premise of the paper's `let`; `sequence` has the rest. A `var` has conformed to its type, and all
    /// that is later assigned to it does too.
    fn binding(&mut self, local: LocalId, value: &Term, context: &mut Context) -> Judgement {
        let judgement = self.term(value, context);
        context.extend(judgement.value.clone().map(|value| (local, value)));
        judgement
    }

    /// ```text
    /// Γ ⊢ M : σ; ε1    Γ, x : σ ⊢ N : τ; ε2
    /// ─────────────────────────────────────
    ///   Γ ⊢ let x = M in N : τ; ε1 ⊙ ε2
    /// ```
    pub(super) fn sequence(&mut self, terms: &[Term], context: &mut Context) -> Judgement {
        let judgements = self.in_order(terms, context);
        self.composed(judgements, terms.first().map(|term| term.span))
    }

    /// The judgements of some terms, up to the first after which nothing runs.
    pub(super) fn in_order<'t>(
        &mut self,
        terms: impl IntoIterator<Item = &'t Term>,
        context: &mut Context,
    ) -> Vec<Judgement> {
        let mut judgements: Vec<Judgement> = Vec::new();
        for term in terms {
            if judgements.last().is_none_or(Judgement::goes_on) {
                judgements.push(self.term(term, context));
            }
        }
        judgements
    }

    /// `ε1 ⊙ (ε2 ⊙ …)`. Grouped to the right, the rest of an effect is a part of it, which keeps its automaton small.
    pub(super) fn composed(&mut self, judgements: Vec<Judgement>, span: Option<Span>) -> Judgement {
        let mut backwards = judgements.into_iter().rev();
        let last = backwards.next().unwrap_or_else(Judgement::plain);
        backwards.fold(last, |rest, first| self.followed_by(first, rest, span))
    }

    /// As `then`, noting where a loop leads to no end: no word of the effect shows what it writes.
    pub(super) fn followed_by(&mut self, first: Judgement, second: Judgement, span: Option<Span>) -> Judgement {
        if first.may_spin && first.goes_on() && !second.can_end() {
            self.notes.hangs = self.notes.hangs.or(span);
        }
        self.then(first, second)
    }

    /// An operator has the effects of its operands, and gives data.
    fn operation(&mut self, operands: &[Term], context: &mut Context) -> Judgement {
        let operands = self.sequence(operands, context);
        self.then(operands, Judgement::plain())
    }

    fn negation(&mut self, operands: &[Term], context: &mut Context) -> Judgement {
        let operand = self.sequence(operands, context);
        self.renamed(operand, |ending| if let Ending::Truth(truth) = ending { Ending::Truth(!truth) } else { ending })
    }

    /// Like `fail`, it has no words; but no input is at fault.
    fn abort(&mut self, operands: &[Term], context: &mut Context, span: Span) -> Judgement {
        let operands = self.sequence(operands, context);
        self.followed_by(operands, Judgement::default(), Some(span))
    }

    /// ```text
    ///         Γ ⊢ M : σ; ε, s?S1    Γ ⊢ N : σ; ε, s?S2
    /// ─────────────────────────────────────────────────────────────
    /// Γ ⊢ if (s ▷ p) then M else N : σ; ε, s?(p ⊕ S1) | (¬p ⊕ S2)
    /// ```
    /// Here `p` and `¬p` are the effects with which the test ends in each truth, so any condition will do.
    fn conditional(&mut self, test: &Term, then: &Term, otherwise: &Term, context: &mut Context) -> Judgement {
        let condition = self.term(test, context);
        self.branches(&condition, test.span, |rules, truth| rules.term(if truth { then } else { otherwise }, context))
    }

    /// A condition, and then what `branch` gives for each truth that it can have. Data can have both.
    pub(super) fn branches(
        &mut self,
        condition: &Judgement,
        span: Span,
        mut branch: impl FnMut(&mut Self, bool) -> Judgement,
    ) -> Judgement {
        self.notes.branches_on_data |= condition.effects.contains_key(&Ending::Value);
        let mut whole = condition.only(|ending| !ending.goes_on());
        for truth in [true, false] {
            let taken = condition.only(|ending| ending == Ending::Value || ending == Ending::Truth(truth));
            if taken.goes_on() {
                let body = branch(self, truth);
                let path = self.followed_by(taken, body, Some(span));
                whole = self.either(whole, path);
            }
        }
        whole
    }

    /// ```text
    /// Γ ⊢ M : unit; s?S1, t!S2    S <: (p ⊕ S1 ⊕ S) | ¬p
    /// ──────────────────────────────────────────────────    S is the least solution: see `solve`.
    ///      Γ ⊢ while (s ▷ p) M : unit; s?S, t!S2*
    /// ```
    fn while_loop(&mut self, test: &Term, body: &Term, context: &mut Context, span: Span) -> Judgement {
        let condition = self.term(test, context);
        self.repetition(&condition, body, context, span)
    }

    /// A loop whose condition is data.
    fn for_loop(&mut self, local: LocalId, list: &Term, body: &Term, context: &mut Context, span: Span) -> Judgement {
        let list = self.term(list, context);
        let item = self.any_of(&self.program.local(local).ty, context);
        context.insert(local, item);
        let rounds = self.repetition(&Judgement::plain(), body, context, span);
        self.followed_by(list, rounds, Some(span))
    }

    fn repetition(&mut self, condition: &Judgement, body: &Term, context: &mut Context, span: Span) -> Judgement {
        // One round ends in `true` if another follows, and in `false` if the loop is over.
        let ending_in = |truth| Judgement::of(Ending::Truth(truth), Effect::new());
        let round = self.branches(condition, span, |rules, truth| {
            let body = if truth { rules.term(body, context) } else { Judgement::plain() };
            rules.then(body, ending_in(truth))
        });
        let mut rounds = Effect::new();
        for (&stream, &words) in round.effects.get(&Ending::Truth(true)).into_iter().flatten() {
            rounds.insert(stream, self.equations.repeated(self.automaton, stream.side, words, span));
        }
        let rounds = Judgement { may_spin: true, ..Judgement::of(Ending::Value, rounds) };
        self.followed_by(rounds, round.only(|ending| ending != Ending::Truth(true)), Some(span))
    }

    /// `return`, `break` and `continue` end as their value does, but nothing runs between here and the label.
    fn jump(&mut self, label: Label, value: &Term, context: &mut Context) -> Judgement {
        let judgement = self.term(value, context);
        self.notes.jumps.extend(judgement.goes_on().then(|| (label, judgement.value())));
        self.renamed(judgement, |ending| match ending {
            Ending::Value => Ending::Jump(label.0, None),
            Ending::Truth(truth) => Ending::Jump(label.0, Some(truth)),
            other => other,
        })
    }

    fn labelled(&mut self, label: Label, body: &Term, context: &mut Context) -> Judgement {
        let judgement = self.term(body, context);
        let jumped = self.notes.jumps.extract_if(.., |(other, _)| *other == label).map(|(_, value)| value);
        let value =
            judgement.goes_on().then(|| judgement.value()).into_iter().chain(jumped).reduce(|all, it| all.or(&it));
        let landed = self.renamed(judgement, |ending| match ending {
            Ending::Jump(to, truth) if to == label.0 => truth.map_or(Ending::Value, Ending::Truth),
            other => other,
        });
        Judgement { value: value.filter(|value| *value != Value::Plain), ..landed }
    }

    /// A block that makes a stream. To the others, a test on that is a branch on data.
    fn with_own_stream(&mut self, local: LocalId, side: Side, body: &Term, context: &mut Context) -> Judgement {
        let stream = self.fresh_stream(side, Format::Xml, Some(Variable::Local(local)));
        context.insert(local, Value::Channel(stream));
        let mut judgement = self.term(body, context).only(|ending| ending != Ending::Failure(stream));
        judgement.effects.values_mut().for_each(|effect| _ = effect.remove(&stream));
        judgement
    }
}

/// What the program wrote for a term of paths.
fn path_construct(path: &PathTerm) -> &'static str {
    match path {
        PathTerm::Take(_) => "`take`",
        PathTerm::Mark(..) => "`copy … with`",
        PathTerm::Namespace(_) | PathTerm::MoveElement { .. } => "`copy … in`",
        PathTerm::Checked { .. } => "`checked`",
        _ => "a path",
    }
}

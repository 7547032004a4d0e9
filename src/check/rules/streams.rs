//! The rules for reads and writes. Each word that is read ends with the token that is seen and left.

use super::effect::{Channel, Context, Ending, Judgement, Side, Value};
use super::{Purpose, Rules};
use crate::alphabet::{Attributes, NameSet, Pattern, QName, ValueSet};
use crate::diagnostic::Span;
use crate::lower::{Arm, AttributeEdit, PatternTerm, Read, TagName, Term, TermKind, Type, Variable, Write};
use crate::vpe::{Guard, Vpe};

const CHOSEN_STREAM: &str = "a stream or pattern that is chosen at run time";

impl Rules<'_> {
    pub(super) fn stream(&self, variable: Variable, context: &Context) -> Option<Channel> {
        let (side, all, number) = match variable {
            Variable::Input(number) => (Side::Reads, &self.program.inputs, number),
            Variable::Output(number) => (Side::Writes, &self.program.outputs, number),
            Variable::Local(local) => {
                return if let Some(Value::Channel(stream)) = context.get(&local) { Some(*stream) } else { None };
            }
            Variable::Parameter(_) => return None,
        };
        Some(Channel { side, number, format: all[number as usize].format })
    }

    /// The stream that a term uses.
    pub(super) fn touch(&mut self, variable: Variable, context: &Context, span: Span) -> Option<Channel> {
        let stream = self.stream(variable, context)?;
        self.notes.touched.entry(stream).or_insert(span);
        Some(stream)
    }

    pub(super) fn guard(&mut self, pattern: &PatternTerm, context: &Context) -> Option<Guard> {
        Some(match pattern {
            PatternTerm::Fixed(pattern) => self.automaton.guard(pattern),
            PatternTerm::Local(local) => {
                let Value::Pattern(guard) = context.get(local)? else { return None };
                *guard
            }
            PatternTerm::Not(inner) => {
                let inner = self.guard(inner, context)?;
                self.automaton.minus(Guard::ANY, inner)
            }
            PatternTerm::And(left, right) => {
                let (left, right) = (self.guard(left, context)?, self.guard(right, context)?);
                self.automaton.and(left, right)
            }
            PatternTerm::Or(left, right) => {
                let (left, right) = (self.guard(left, context)?, self.guard(right, context)?);
                self.automaton.or(left, right)
            }
        })
    }

    pub(super) fn read(
        &mut self,
        variable: Variable,
        read: &Read,
        context: &mut Context,
        span: Span,
    ) -> (&'static str, Judgement) {
        let applied = self.touch(variable, context, span).and_then(|input| self.read_rule(input, read, context, span));
        applied.unwrap_or_else(|| ("read", self.gap(CHOSEN_STREAM, span)))
    }

    fn read_rule(
        &mut self,
        input: Channel,
        read: &Read,
        context: &mut Context,
        span: Span,
    ) -> Option<(&'static str, Judgement)> {
        Some(match read {
            Read::Test(pattern) => {
                let guard = self.guard(pattern, context)?;
                ("test", self.test(input, guard))
            }
            Read::Match(arms) => ("match", self.arms(input, arms, context)?),
            Read::Value => ("val", self.value_of(input)),
            Read::Attribute(name, default) => {
                let present = self.automaton.guard(&Pattern::attribute(*name, ValueSet::all()));
                ("attribute", self.attribute(input, present, default.as_deref(), context, span))
            }
            Read::TagName => {
                let tags = self.automaton.or(Guard::START, Guard::END);
                ("name", self.require(input, tags))
            }
            Read::Token(pattern) => {
                let guard = self.guard(pattern, context)?;
                ("read", self.token(input, guard))
            }
            Read::String(texts) => {
                let guard = self.automaton.guard(texts);
                ("read", self.token(input, guard))
            }
            Read::Text => ("read", self.optional_text(input, span)),
            Read::Element { open, body, close } => {
                let tags = [self.guard(open, context)?, self.guard(close, context)?];
                let body = self.content(input, body, context);
                ("element", self.element(input, tags, body, span))
            }
            Read::Skip => ("skip", self.skip(input)),
            Read::Close => ("close", self.close(input)),
            Read::Fail => ("fail", self.fail(input)),
            Read::Unfinished => ("error", self.gap("a term that has an error", span)),
        })
    }

    /// `s ▷ p` is true on `s?p` and false on `s?¬p`: the two guards in the paper's rule for `if`.
    fn test(&mut self, input: Channel, guard: Guard) -> Judgement {
        let others = self.automaton.minus(Guard::ANY, guard);
        let [holds, fails] = [guard, others].map(|guard| self.automaton.token(guard));
        self.either(Judgement::on(Ending::Truth(true), input, holds), Judgement::on(Ending::Truth(false), input, fails))
    }

    /// `Γ ⊢ fail_s : σ; s?∅`. It fails on every word.
    fn fail(&mut self, input: Channel) -> Judgement {
        let token = self.automaton.token(Guard::ANY);
        Judgement::on(Ending::Failure(input), input, self.automaton.repeat(token, 1, None))
    }

    /// `if (s ▷ p) then * else fail_s`, whose effect is `s?p`.
    fn require(&mut self, input: Channel, guard: Guard) -> Judgement {
        let test = self.test(input, guard);
        let failure = self.fail(input);
        let refused = self.then(test.only(|ending| ending == Ending::Truth(false)), failure);
        let passed = self.blurred(test.only(|ending| ending == Ending::Truth(true)));
        self.either(passed, refused)
    }

    /// `Γ ⊢ val_s : string; s?string`
    fn value_of(&mut self, input: Channel) -> Judgement {
        self.require(input, Guard::TEXT)
    }

    /// `Γ ⊢ s?~ : unit; s?~.~`. A word of one token ends too early for it.
    fn consume(&mut self, input: Channel) -> Judgement {
        let token = self.automaton.token(Guard::ANY);
        let two = self.automaton.then(token, token);
        self.either(Judgement::on(Ending::Value, input, two), Judgement::on(Ending::Failure(input), input, token))
    }

    /// `s?p` is `if (s ▷ p) then s?~ else fail_s`. Nothing follows `eof`, so it is never consumed.
    fn token(&mut self, input: Channel, guard: Guard) -> Judgement {
        let wanted = self.automaton.minus(guard, Guard::EOF);
        let (test, consume) = (self.require(input, wanted), self.consume(input));
        self.then(test, consume)
    }

    /// `s?text` is `if (s ▷ string) then s?~`.
    fn optional_text(&mut self, input: Channel, span: Span) -> Judgement {
        let test = self.test(input, Guard::TEXT);
        self.branches(&test, span, |rules, is_text| if is_text { rules.consume(input) } else { Judgement::plain() })
    }

    /// `s@id` is typed like `val`, with the pattern `@id`. A default runs at the other start tags.
    fn attribute(
        &mut self,
        input: Channel,
        present: Guard,
        default: Option<&Term>,
        context: &mut Context,
        span: Span,
    ) -> Judgement {
        let Some(default) = default else { return self.require(input, present) };
        let (start, test) = (self.require(input, Guard::START), self.test(input, present));
        let value =
            self.branches(
                &test,
                span,
                |rules, is_there| if is_there { Judgement::plain() } else { rules.term(default, context) },
            );
        self.then(start, value)
    }

    /// `match` is a chain of `if`s that ends in `fail_s`.
    fn arms(&mut self, input: Channel, arms: &[Arm], context: &mut Context) -> Option<Judgement> {
        let (mut whole, mut left) = (Judgement::default(), Guard::ANY);
        for arm in arms {
            let pattern = self.guard(&arm.pattern, context)?;
            let taken = self.automaton.and(left, pattern);
            left = self.automaton.minus(left, pattern);
            if taken != Guard::NONE {
                let test = Judgement::on(Ending::Value, input, self.automaton.token(taken));
                let body = self.term(&arm.body, context);
                let path = self.then(test, body);
                whole = self.either(whole, path);
            }
        }
        let (rest, failure) = (Judgement::on(Ending::Value, input, self.automaton.token(left)), self.fail(input));
        let refused = self.then(rest, failure);
        Some(self.either(whole, refused))
    }

    /// The body of `s?a[M]`. In a signature, the `s?~` of `s?a[s?~]` is taken to be a text if the input is `xml` with a
    /// type: as a tag it would need a later read to put the nesting right, and saying how would swamp the rest.
    fn content(&mut self, input: Channel, body: &Term, context: &mut Context) -> Judgement {
        let is_typed = self.program.inputs.get(input.number as usize).is_some_and(|it| it.declared.is_some());
        let is_one_token = matches!(&body.kind, TermKind::Read(own, Read::Token(PatternTerm::Fixed(pattern)))
            if self.stream(*own, context) == Some(input) && *pattern == Pattern::any());
        if self.purpose == Purpose::Signature && is_typed && input.format.merges_texts() && is_one_token {
            return self.token(input, Guard::TEXT);
        }
        self.term(body, context)
    }

    /// `s?a[M]` is `s?<a>; let x = M in s?</a>; x`.
    fn element(&mut self, input: Channel, [open, close]: [Guard; 2], body: Judgement, span: Span) -> Judgement {
        let (opening, closing) = (self.token(input, open), self.token(input, close));
        let mut whole = self.bracketed(opening, &body, closing);
        for (ending, effect) in whole.effects.iter_mut().filter(|(ending, _)| ending.goes_on() && body.may_spin) {
            // The body may call the function that it is in, which only a type with an element can describe.
            let inside = self.words(&body.effects[ending], input);
            effect.entry(input).and_modify(|words| {
                *words = self.equations.element(self.automaton, *words, [open, close], inside, span);
            });
        }
        whole
    }

    /// Three in a row, with the value of the second.
    fn bracketed(&mut self, before: Judgement, body: &Judgement, after: Judgement) -> Judgement {
        let mut rest = body.only(|ending| !ending.goes_on());
        for &ending in body.effects.keys().filter(|ending| ending.goes_on()) {
            let closed = self.then(body.only(|other| other == ending), after.clone());
            let closed = self.renamed(closed, |other| if other.goes_on() { ending } else { other });
            rest = self.either(rest, closed);
        }
        self.then(before, Judgement { value: body.value.clone(), ..rest })
    }

    /// A read that is known by its words. It fails on any word that does not start with one.
    pub(super) fn reading(&mut self, input: Channel, words: Vpe) -> Judgement {
        let (token, rest) = (self.automaton.token(Guard::ANY), self.automaton.everything());
        let (any, served) = (self.automaton.then(token, rest), self.automaton.then(words, rest));
        let refused = self.automaton.both([any], [served]);
        self.either(Judgement::on(Ending::Value, input, words), Judgement::on(Ending::Failure(input), input, refused))
    }

    /// `skip s : unit; s?node.~`
    fn skip(&mut self, input: Channel) -> Judgement {
        let parts = [self.automaton.any_node(), self.automaton.token(Guard::ANY)];
        let words = self.automaton.sequence(parts);
        self.reading(input, words)
    }

    /// `close s : unit; s?(¬eof)*.eof`
    fn close(&mut self, input: Channel) -> Judgement {
        let other = self.automaton.minus(Guard::ANY, Guard::EOF);
        let other = self.automaton.token(other);
        let parts = [self.automaton.star(other), self.automaton.token(Guard::EOF)];
        let words = self.automaton.sequence(parts);
        self.reading(input, words)
    }

    /// It reads as `skip` does. What it writes depends on the input, which the paper leaves open (its section 8).
    pub(super) fn copy(&mut self, from: Variable, to: Variable, context: &Context, span: Span) -> Judgement {
        self.partial_gap("`copy`", span);
        match self.touch(from, context, span).zip(self.touch(to, context, span)) {
            Some((input, _)) => self.skip(input),
            None => self.gap(CHOSEN_STREAM, span),
        }
    }

    /// It reads as `s?_[M]` does.
    pub(super) fn copy_element(
        &mut self,
        [from, to]: [Variable; 2],
        edits: &[AttributeEdit],
        body: &Term,
        context: &mut Context,
        span: Span,
    ) -> Judgement {
        self.partial_gap("`copy`", span);
        let Some((input, _)) = self.touch(from, context, span).zip(self.touch(to, context, span)) else {
            return self.gap(CHOSEN_STREAM, span);
        };
        let (edits, _) = self.attributes(NameSet::all(), edits, context);
        let body = self.term(body, context);
        let element = self.element(input, [Guard::START, Guard::END], body, span);
        self.followed_by(edits, element, Some(span))
    }

    pub(super) fn write(
        &mut self,
        variable: Variable,
        write: &Write,
        context: &mut Context,
        span: Span,
    ) -> (&'static str, Judgement) {
        let Some(output) = self.touch(variable, context, span) else { return ("write", self.gap(CHOSEN_STREAM, span)) };
        let judgement = match write {
            Write::Value(value) => self.write_text(output, value, context),
            Write::Start(name, edits) => self.write_start(output, NameSet::single(name.name()), edits, context),
            Write::End(name) => self.write_end(output, name),
            Write::Symbol(symbol) => self.write_token(output, &Pattern::symbol(ValueSet::literal(symbol))),
            Write::Element { name, edits, body } => {
                return ("element", self.write_element(output, name, edits, body, context, span));
            }
        };
        ("write", judgement)
    }

    /// `Γ ⊢ t!a : unit; t!a`
    fn write_token(&mut self, output: Channel, token: &Pattern) -> Judgement {
        Judgement::on(Ending::Value, output, self.automaton.token_in(token))
    }

    /// ```text
    ///   Γ ⊢ M : string; ε, t!S
    /// ─────────────────────────────    With the values of M's type for `string`; the empty one writes nothing.
    /// Γ ⊢ t!M : unit; ε, t!S.string
    /// ```
    fn write_text(&mut self, output: Channel, value: &Term, context: &mut Context) -> Judgement {
        let operand = self.term(value, context);
        let values = match &value.ty {
            Type::Nodes(_) => {
                self.partial_gap("writing `nodes`", value.span);
                ValueSet::all()
            }
            _ => self.texts(value),
        };
        let text = self.automaton.token_in(&Pattern::text(&values));
        let words = if values.contains("") { self.automaton.optional(text) } else { text };
        self.followed_by(operand, Judgement::on(Ending::Value, output, words), Some(value.span))
    }

    /// The texts that a term can give.
    fn texts(&mut self, term: &Term) -> ValueSet {
        match &term.ty {
            Type::Text(values) => values.clone(),
            Type::Never => ValueSet::none(),
            _ => {
                self.partial_gap("a value whose type is only known from a later use", term.span);
                ValueSet::all()
            }
        }
    }

    fn write_start(
        &mut self,
        output: Channel,
        names: NameSet,
        edits: &[AttributeEdit],
        context: &mut Context,
    ) -> Judgement {
        let (operands, tags) = self.attributes(names, edits, context);
        let tag = self.write_token(output, &tags);
        self.then(operands, tag)
    }

    fn write_end(&mut self, output: Channel, name: &QName) -> Judgement {
        self.write_token(output, &Pattern::end(NameSet::single(name.name())))
    }

    /// `t!a[M]` is `t!<a>; let x = M in t!</a>; x`.
    fn write_element(
        &mut self,
        output: Channel,
        name: &TagName,
        edits: &[AttributeEdit],
        body: &Term,
        context: &mut Context,
        span: Span,
    ) -> Judgement {
        let (naming, names) = match name {
            TagName::Fixed(name) => (Judgement::plain(), NameSet::single(name.name())),
            TagName::Computed(_, name) => {
                self.partial_gap("a computed name", name.span);
                (self.term(name, context), NameSet::all())
            }
        };
        let start = self.write_start(output, names.clone(), edits, context);
        let opening = self.then(naming, start);
        if !opening.goes_on() {
            return opening;
        }
        let (body, closing) = (self.term(body, context), self.write_token(output, &Pattern::end(names)));
        let rest = self.bracketed(Judgement::plain(), &body, closing);
        self.followed_by(opening, rest, Some(span))
    }

    /// The effect of working out a start tag's attributes, and the tags that can result.
    fn attributes(&mut self, names: NameSet, edits: &[AttributeEdit], context: &mut Context) -> (Judgement, Pattern) {
        let (mut operands, mut tags) = (Judgement::plain(), Pattern::start(names, Attributes::none()));
        for edit in edits {
            let (judgement, span) = match edit {
                AttributeEdit::Spread(variable, span) => {
                    self.partial_gap("copying attributes with `..`", *span);
                    match self.touch(*variable, context, *span) {
                        Some(input) => (self.require(input, Guard::START), *span),
                        None => (self.gap(CHOSEN_STREAM, *span), *span),
                    }
                }
                AttributeEdit::Remove(name) => {
                    tags = tags.map_attributes(|attributes| attributes.edited(*name, None));
                    continue;
                }
                AttributeEdit::Set { name, condition, value } => {
                    let (values, always) = (self.texts(value), Judgement::of(Ending::Truth(true), Default::default()));
                    let condition = condition.as_ref().map_or(always, |condition| self.term(condition, context));
                    let before = std::mem::replace(&mut tags, Pattern::none());
                    let judgement = self.branches(&condition, value.span, |rules, is_set| {
                        if !is_set {
                            tags = tags.union(&before);
                            return Judgement::plain();
                        } else if !values.is_empty() {
                            tags = tags.union(&before.map_attributes(|it| it.edited(name.name(), Some(&values))));
                        }
                        rules.term(value, context)
                    });
                    (judgement, value.span)
                }
            };
            operands = self.followed_by(operands, judgement, Some(span));
        }
        (operands, tags)
    }
}

//! Subeffecting: `main` against the types of the program's streams, and each function against what is declared of it.

use super::effect::{Channel, Ending, Judgement, Side, Value};
use super::functions::{Argument, Closure, Declared};
use super::{Gap, Notes, Purpose, Rules};
use crate::alphabet::Format;
use crate::diagnostic::{Cause, Code, Diagnostic, Span};
use crate::lower::{FunctionId, FunctionType, Origin, Program, Type};
use crate::stream::render;
use crate::vpa::{Automaton, Inclusion, Question, Witness};
use crate::vpe::{Guard, Level, Vpe};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// What a function's effect can depend on of an argument, if that effect is declared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Given {
    Channel(Format),
    Pattern(Guard),
    Other,
}

impl Given {
    pub fn of(value: &Value) -> Given {
        match value {
            Value::Channel(stream) => Given::Channel(stream.format),
            Value::Pattern(guard) => Given::Pattern(*guard),
            _ => Given::Other,
        }
    }
}

/// Something that a derivation has assumed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Promise {
    /// A closure has the effect that it declares: on what a call gives it or, with `None`, though nothing calls it.
    Own(Value, Option<Vec<Given>>),
    /// The function at this place has this type.
    Fits(Value, Declared, Span),
}

/// The words that a stream must be able to read, or may write.
struct Bound {
    stream: Channel,
    /// `None` for an input whose type is inferred.
    words: Option<Vpe>,
    span: Span,
}

/// The errors that the rules find in a program whose names and value types have none.
pub fn judge(automaton: &mut Automaton, program: &Program) -> Vec<Diagnostic> {
    automaton.refuel();
    let mut judge = Judge {
        rules: Rules::new(automaton, program, Purpose::Verdict),
        promises: IndexSet::default(),
        found: Vec::new(),
    };
    for (function, id) in program.functions.iter().zip(0..) {
        if function.effect.is_some() && function.parent.is_none() && function.origin != Origin::Library {
            judge.promises.insert(Promise::Own(top_level(FunctionId(id)), None));
        }
    }
    program.main.into_iter().for_each(|main| judge.main(main));
    judge.keep_promises();
    let Judge { rules, mut found, .. } = judge;
    if rules.automaton.is_exhausted() {
        let place = program.main.map(|main| program.function(main).span);
        return vec![rules.automaton.undecided("judging this program by the paper's rules", place)];
    }
    // A fault is one whatever else is not covered.
    if found.iter().any(|error| error.cause == Cause::Fault) {
        found.retain(|error| error.cause == Cause::Fault);
    }
    found.dedup();
    found
}

fn top_level(function: FunctionId) -> Value {
    Value::Closure(Closure { function, captured: Default::default() })
}

impl Notes {
    /// Whether an input alone decides which way each run goes.
    pub fn is_driven_by(&self, input: Channel) -> bool {
        !self.branches_on_data && self.touched.keys().all(|other| other.side == Side::Writes || *other == input)
    }
}

impl Rules<'_> {
    /// The instances whose effects are part of a derivation.
    pub(super) fn callees(&self, notes: &Notes) -> IndexSet<usize, FxBuildHasher> {
        let (mut all, mut done) = (IndexSet::from_iter(notes.callees.iter().copied()), 0);
        while let Some(&instance) = all.get_index(done) {
            all.extend(&self.instances[instance].notes.callees);
            done += 1;
        }
        all
    }

    /// Some notes, together with those of all that they call.
    pub(super) fn facts(&self, own: &Notes) -> Notes {
        let mut all = Notes::default();
        for notes in [own].into_iter().chain(self.callees(own).into_iter().map(|it| &self.instances[it].notes)) {
            all.gaps.extend(&notes.gaps);
            all.partial_gaps.extend(&notes.partial_gaps);
            all.errors.extend(notes.errors.iter().cloned());
            all.promises.extend(notes.promises.iter().cloned());
            all.branches_on_data |= notes.branches_on_data;
            all.hangs = all.hangs.or(notes.hangs);
            notes.touched.iter().for_each(|(stream, span)| _ = all.touched.entry(*stream).or_insert(*span));
        }
        all
    }

    /// The paper's effect on one stream: the words of the runs that give a value.
    pub(super) fn solved_stops(&mut self, judgement: &Judgement, stream: Channel) -> Result<Vpe, Gap> {
        let stops = self.stops(judgement, stream);
        self.equations.solve(self.automaton, stops)
    }

    /// The words on which some run fails or reads too far, and those on which some run stops before the last token.
    fn misfits(&mut self, judgement: &Judgement, input: Channel, stops: Vpe) -> Result<[Vpe; 2], Gap> {
        let failure = judgement.effects.get(&Ending::Failure(input));
        let fails = failure.map_or(Vpe::NEVER, |effect| self.words(effect, input));
        let token = self.automaton.token(Guard::ANY);
        let more = self.automaton.repeat(token, 1, None);
        Ok([self.equations.solve(self.automaton, fails)?, self.automaton.then(stops, more)])
    }

    /// The words on which no run fails and all stop at the last token; `stops` itself if that is all of them.
    pub(super) fn safe_words(&mut self, judgement: &Judgement, input: Channel, stops: Vpe) -> Result<Vpe, Gap> {
        let misfits = self.misfits(judgement, input, stops)?;
        let mut removed = misfits.map(|misfit| self.automaton.both([stops, misfit], [])).to_vec();
        removed.retain(|words| {
            let words = self.automaton.within(input.format, Level::Piece, *words);
            self.automaton.is_inhabited(words)
        });
        Ok(self.automaton.both([stops], removed))
    }
}

struct Judge<'a> {
    rules: Rules<'a>,
    promises: IndexSet<Promise, FxBuildHasher>,
    found: Vec<Diagnostic>,
}

impl Judge<'_> {
    /// An input's words are its documents and then `eof`. An output with no type need only be of its format.
    fn main(&mut self, main: FunctionId) {
        let (program, span) = (self.rules.program, self.rules.program.function(main).span);
        let mut bounds = Vec::new();
        for (stream, item) in self.rules.own_streams().into_iter().zip(program.inputs.iter().chain(&program.outputs)) {
            let types = &mut **self.rules.automaton;
            let declared = item.declared.map(|(words, _)| types.within(stream.format, Level::Whole, words));
            let eof = types.token(Guard::EOF);
            let words = match stream.side {
                Side::Reads => declared.map(|words| types.then(words, eof)),
                Side::Writes => declared.or_else(|| Some(types.universe(stream.format, Level::Whole))),
            };
            bounds.push(Bound { stream, words, span: item.declared.map_or(item.span, |(_, span)| span) });
        }
        self.hold(&bounds, span, |rules| rules.call(&top_level(main), &[], span));
    }

    fn keep_promises(&mut self) {
        let (mut done, mut uncalled) = (0, Vec::new());
        while !self.rules.automaton.is_exhausted() {
            match self.promises.get_index(done).cloned() {
                Some(Promise::Own(function, None)) => uncalled.push(function),
                Some(Promise::Own(function, Some(given))) => self.own_effect(&function, &given),
                Some(Promise::Fits(function, declared, span)) => self.fits(&function, &declared, span),
                None => {
                    let Some(function) = uncalled.pop() else { return };
                    let is_call = |promise: &Promise| matches!(promise, Promise::Own(it, Some(_)) if *it == function);
                    if !self.promises.iter().any(is_call) {
                        self.own_effect(&function, &[]);
                    }
                    continue;
                }
            }
            done += 1;
        }
    }

    /// The premise of the rule for `fun`, with the declared effect for `ε`.
    fn own_effect(&mut self, function: &Value, given: &[Given]) {
        let Value::Closure(closure) = function else { return };
        let (ty, span) =
            (self.rules.program.function_type(closure.function), self.rules.program.function(closure.function).span);
        // Until a call gives it a pattern, there is nothing to judge.
        if given.is_empty() && ty.parameters.contains(&Type::Pattern) {
            return;
        }
        let arguments = self.rules.any_arguments(function, &ty.parameters, given, &closure.captured);
        let scope = self.rules.subject(closure, &arguments).context;
        let result = self.rules.program.function(closure.function).body.ty.clone();
        self.hold_to_type(&ty, &scope, &arguments, span, &result, |rules| rules.body(closure, &arguments));
    }

    /// ```text
    /// σ2 <: σ1    τ1 <: τ2    ε1 <: ε2
    /// ────────────────────────────────    For streams of each format that the program has.
    ///    σ1 -ε1→ τ1 <: σ2 -ε2→ τ2
    /// ```
    fn fits(&mut self, function: &Value, Declared { ty, scope }: &Declared, span: Span) {
        let result = match function {
            Value::Closure(closure) => self.rules.program.function(closure.function).result.clone(),
            Value::Declared(declared) => declared.ty.result.clone(),
            _ => Type::Never,
        };
        let streams = self.rules.own_streams();
        let mut combinations = vec![Vec::new()];
        for parameter in &ty.parameters {
            let options: IndexSet<Given> = match parameter {
                Type::Input | Type::Output => {
                    let alike = streams.iter().filter(|it| (it.side == Side::Reads) == (*parameter == Type::Input));
                    alike.map(|stream| stream.format).chain([Format::Xml]).map(Given::Channel).collect()
                }
                _ => IndexSet::from([Given::Other]),
            };
            if !self.rules.automaton.spend(100 * combinations.len() * options.len()) {
                return;
            }
            let extended = |given: &Vec<Given>| Vec::from_iter(options.iter().map(|it| [&given[..], &[*it]].concat()));
            combinations = combinations.iter().flat_map(extended).collect();
        }
        for given in combinations {
            let mut arguments = self.rules.any_arguments(function, &ty.parameters, &given, scope);
            arguments.iter_mut().for_each(|argument| argument.span = span);
            self.hold_to_type(ty, scope, &arguments, span, &result, |rules| rules.call(function, &arguments, span));
        }
    }

    fn hold_to_type(
        &mut self,
        ty: &FunctionType,
        scope: &super::effect::Context,
        arguments: &[Argument],
        span: Span,
        result: &Type,
        derive: impl Fn(&mut Rules) -> Judgement,
    ) {
        let mut bounds: Vec<Bound> = Vec::new();
        for clause in ty.effect.iter().flat_map(|effect| effect.clauses()) {
            let Some(stream) = self.rules.clause_stream(clause, scope, arguments) else {
                let gap = Gap { construct: "an effect on a stream that is not at hand", span: clause.span };
                return self.found.push(gap.diagnostic());
            };
            // No call can be made where two streams are the same.
            if bounds.iter().any(|bound| bound.stream == stream) {
                return;
            }
            let words = self.rules.automaton.within(stream.format, Level::Piece, clause.words);
            bounds.push(Bound { stream, words: Some(words), span: clause.span });
        }
        self.hold(&bounds, span, |rules| {
            let judgement = derive(rules);
            if judgement.goes_on() {
                rules.conform(&judgement.value(), result, &ty.result, scope, span);
            }
            judgement
        });
    }

    /// `ε1 <: ε2`, where `derive` gives the first and `bounds` are the second.
    fn hold(&mut self, bounds: &[Bound], span: Span, derive: impl Fn(&mut Rules) -> Judgement) {
        // The first derivation finds the functions, whose effects are final once they have settled.
        derive(&mut self.rules);
        self.rules.settle();
        self.rules.notes = Notes::default();
        let judgement = derive(&mut self.rules);
        let facts = self.rules.facts(&self.rules.notes);
        self.promises.extend(facts.promises.iter().cloned());
        let writes = facts.touched.keys().any(|stream| stream.side == Side::Writes);
        let endless =
            facts.hangs.filter(|_| writes).map(|span| Gap { construct: "writing in a run that may not end", span });
        if let Some(gap) = facts.gaps.iter().chain(&facts.partial_gaps).next() {
            return self.found.push(gap.diagnostic());
        }
        self.found.extend(facts.errors.iter().cloned().chain(endless.map(Gap::diagnostic)));
        for (stream, place) in facts.touched.iter().filter(|(it, _)| bounds.iter().all(|bound| bound.stream != **it)) {
            let message =
                format!("this uses `{}`, which the declared effect does not name", self.rules.stream_name(*stream));
            self.found
                .push(Diagnostic::error(Code::UndeclaredEffect, *place, message).with_label(span, "declared for this"));
        }
        for bound in bounds {
            let outcome = match bound.stream.side {
                Side::Reads => self.reads(&judgement, bound, &facts, span),
                Side::Writes => self.writes(&judgement, bound, span),
            };
            self.found.extend(outcome.unwrap_or_else(|gap| Some(gap.diagnostic())));
        }
    }

    /// `s?S1 <: s?S2` if `S2 <: S1`.
    fn reads(
        &mut self,
        judgement: &Judgement,
        bound: &Bound,
        facts: &Notes,
        span: Span,
    ) -> Result<Option<Diagnostic>, Gap> {
        let (rules, input) = (&mut self.rules, bound.stream);
        let (stops, name) = (rules.solved_stops(judgement, input)?, rules.stream_name(input));
        let Some(given) = bound.words else {
            let misfits =
                if facts.is_driven_by(input) { [Vpe::NEVER; 2] } else { rules.misfits(judgement, input, stops)? };
            let parts = [rules.automaton.universe(input.format, Level::Whole), rules.automaton.token(Guard::EOF)];
            let documents = rules.automaton.sequence(parts);
            let (read, misfits) = (rules.automaton.both([documents, stops], []), rules.automaton.union(misfits));
            let message = format!("there is no `{name}` that `main` reads to its end without failing");
            let error = Diagnostic::error(Code::NoInputAccepted, bound.span, message);
            return Ok((rules.automaton.includes(read, misfits) == Some(true)).then_some(error));
        };
        if rules.automaton.nullable(given) {
            let message = "each word of a `reads` effect ends with the token that is left, but this has the empty word";
            return Ok(Some(Diagnostic::error(Code::ReadsTooFar, bound.span, message)));
        } else if facts.is_driven_by(input) && rules.automaton.includes(given, stops) == Some(true) {
            return Ok(None);
        }
        // With a branch on data a word has several runs, and one that aborts or never ends is at no fault.
        let [fails, stops_early] = rules.misfits(judgement, input, stops)?;
        for (misfit, fault) in [(fails, "a read may fail on"), (stops_early, "this may stop before the end of")] {
            let both = self.rules.automaton.both([given, misfit], []);
            if self.rules.automaton.is_inhabited(both) {
                let witness = self.rules.automaton.shortest(both);
                let error =
                    Diagnostic::error(Code::OutsideEffect, span, format!("by the paper's rules, {fault} `{name}`"));
                return Ok(Some(self.with_word(error.with_label(bound.span, "this has such a word"), &witness)));
            }
        }
        Ok(None)
    }

    /// `t!S1 <: t!S2` if `S1 <: S2`.
    fn writes(&mut self, judgement: &Judgement, bound: &Bound, span: Span) -> Result<Option<Diagnostic>, Gap> {
        let (output, allowed) = (bound.stream, bound.words.unwrap_or(Vpe::NEVER));
        let written = self.rules.solved_stops(judgement, output)?;
        let question = Question { merges_texts: output.format.merges_texts(), ..Question::new(written, allowed) };
        let Inclusion::Fails(witness) = self.rules.automaton.inclusion(question) else { return Ok(None) };
        let message =
            format!("by the paper's rules, this may write what `{}` does not allow", self.rules.stream_name(output));
        let error = Diagnostic::error(Code::InvalidOutput, span, message).with_label(bound.span, "what is allowed");
        Ok(Some(self.with_word(error, &witness)))
    }

    fn with_word(&self, error: Diagnostic, witness: &Witness) -> Diagnostic {
        match witness.tokens(self.rules.automaton).filter(|_| !witness.is_cut) {
            Some(tokens) if tokens.is_empty() => error.with_note("the word is empty"),
            Some(tokens) => error.with_note(format!("the word is {}", render(&tokens, Format::Tokens).trim_end())),
            None => error,
        }
    }
}

//! What must hold of every program.

use super::super::{Checked, Depth, Effects, check, rules};
use super::runs::{Outputs, as_type, documents, read_back, run};
use crate::alphabet::Token;
use crate::diagnostic::{Cause, Code, Diagnostic, Place};
use crate::lower::{FunctionId, Origin};
use crate::vpa::{Automaton, Runtime};
use crate::vpe::{Guard, Level, Types};
use crate::world::World;
use fastrand::Rng;
use std::collections::BTreeMap;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Far less than the default: the few programs that need more would take most of the time.
const BUDGET: u64 = 400_000;
/// How many inputs an accepted program is run on.
const RUNS: u64 = 8;
/// The ways in which the guarantee lets a run end early.
const EXCUSED: &[Code] = &[
    Code::Aborted,
    Code::Overflow,
    Code::DivisionByZero,
    Code::BadName,
    Code::BadCharacter,
    Code::BadArgument,
    Code::IdleLoop,
];

const OF_VALUES: &[Code] = &[Code::BadConversion, Code::UnmatchedValue, Code::WrongType];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Property {
    NothingPanics,
    /// A mistake in a construct, not in the product.
    GeneratedProgramsParse,
    /// The paper's corollary 7.8.
    AcceptedProgramsDoNotFail,
    OutputsAreValid,
    /// A program is refused if its output's type lacks a word that it has been seen to write. This finds a lost path
    /// however wide the type that the program happened to get.
    WhatIsWrittenIsForeseen,
    WhatTheRulesAcceptIsAccepted,
    /// Where one input alone decides which way a run goes.
    TheJudgesAgreeOnReads,
    PastedEffectsCheck,
}

pub struct Breach {
    pub property: Property,
    detail: String,
}

impl fmt::Display for Breach {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{:?}: {}", self.property, self.detail)
    }
}

fn demand(holds: bool, property: Property, detail: impl FnOnce() -> String) -> Result<(), Breach> {
    if holds { Ok(()) } else { Err(Breach { property, detail: detail() }) }
}

/// How often each thing happened.
#[derive(Default)]
pub struct Tally(BTreeMap<String, u64>);

impl Tally {
    fn count(&mut self, event: &str) {
        *self.0.entry(event.to_owned()).or_default() += 1;
    }

    /// Each property must have had its share of the programs, or it shows nothing.
    pub fn assert_is_balanced(&self) {
        let share = |event: &str| self.0.get(event).map_or(0, |count| 100 * count / self.0["programs"]);
        let least = [
            ("accepted", 25),
            ("refused", 20),
            ("accepted by the rules too", 8),
            ("compared on reads", 3),
            ("refused without a word that was written", 15),
            ("effects pasted", 3),
        ];
        assert!(share("effects that are said not to do") <= 1);
        for (event, percent) in least {
            assert!(share(event) >= percent, "{event}: only {}% of the programs", share(event));
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.0.iter().try_for_each(|(event, count)| writeln!(out, "{count:>8} {event}"))
    }
}

/// A program that has been through the checker.
pub struct Trial<'a> {
    source: &'a str,
    world: World,
    pub checked: Checked,
}

impl<'a> Trial<'a> {
    pub fn new(source: &'a str) -> Self {
        let mut world = World { automaton: Automaton::new(Types::default(), BUDGET), ..World::default() };
        let file = world.sources.add("random.lstr", source);
        Trial { source, checked: check(&mut world, file, None, Depth::Verdict), world }
    }

    fn error(&self) -> Option<&Diagnostic> {
        self.checked.diagnostics.iter().find(|diagnostic| diagnostic.is_error())
    }

    /// An error that says that the program is wrong, and not that the checker gave up.
    fn fault(&self) -> Option<String> {
        let error = self.error().filter(|error| error.cause == Cause::Fault && error.code != Code::NeedsSignature)?;
        Some(self.described(error))
    }

    fn described(&self, error: &Diagnostic) -> String {
        let place = if let Place::Source(span) = error.place { self.world.sources.slice(span) } else { "" };
        format!("{}: {} at `{place}`", error.code, error.message)
    }
}

pub fn hold(source: &str, seed: u64, tally: &mut Tally) -> Result<(), Breach> {
    catch_unwind(AssertUnwindSafe(|| hold_all(source, seed, tally))).unwrap_or_else(|panic| {
        let detail = panic.downcast_ref::<String>().cloned().or(panic.downcast_ref::<&str>().map(|it| it.to_string()));
        Err(Breach { property: Property::NothingPanics, detail: detail.unwrap_or_default() })
    })
}

fn hold_all(source: &str, seed: u64, tally: &mut Tally) -> Result<(), Breach> {
    let (mut trial, mut random) = (Trial::new(source), Rng::with_seed(seed));
    tally.count("programs");
    if let Some(error) = trial.error() {
        demand(!error.code.is_of_syntax(), Property::GeneratedProgramsParse, || trial.described(error))?;
        tally.count(if error.cause == Cause::Fault { "refused" } else { "undecided" });
        tally.count(&format!("with the error {}", error.code));
    }
    if trial.checked.is_whole {
        judges_agree(&mut trial, tally)?;
    }
    if trial.error().is_some() {
        return Ok(());
    }
    tally.count("accepted");
    let words = runs_go_well(&mut trial, &mut random, tally)?;
    for word in [words.iter().max_by_key(|word| word.len().min(60)), random.choice(&words)].into_iter().flatten() {
        is_foreseen(&trial, word, tally)?;
    }
    if seed.is_multiple_of(4) { pasted_effects_check(&mut trial, &mut random, tally) } else { Ok(()) }
}

/// Gives the words that were written to the last output, which is `t`.
fn runs_go_well(trial: &mut Trial, random: &mut Rng, tally: &mut Tally) -> Result<Vec<Vec<Token>>, Breach> {
    let Ok(executable) = trial.checked.executable(&trial.world) else { return Ok(Vec::new()) };
    let (automaton, mut words) = (std::sync::Arc::new(trial.world.automaton.stripped()), Vec::new());
    for size in 0..RUNS {
        let Some(documents) = documents(&mut trial.world.automaton, &executable, size, random) else { continue };
        tally.count("runs");
        // What `check` has listed as checked at run time may fail then.
        let is_deferred = trial.checked.diagnostics.iter().any(|it| it.code == Code::CheckedAtRunTime);
        let described = |error: &Diagnostic| format!("on {documents:?}: {}", trial.described(error));
        let is_excused =
            |error: &Diagnostic| error.cause == Cause::Limit || EXCUSED.contains(&error.code) || is_deferred;
        let outcome = run(&executable, &documents, Outputs::Trusted);
        // These runs are given no folder for the files of `write … to`.
        if outcome.as_ref().is_err_and(|error| error.cause == Cause::Usage) {
            continue;
        }
        if let Err(error) = &outcome {
            demand(is_excused(error), Property::AcceptedProgramsDoNotFail, || described(error))?;
            tally.count(&format!("runs that end with {}", error.code));
        }
        let is_promised =
            outcome.as_ref().err().is_none_or(|error| error.cause == Cause::Limit || error.code == Code::IdleLoop);
        if let Some(error) = is_promised.then(|| run(&executable, &documents, Outputs::Validated).err()).flatten() {
            demand(is_excused(&error), Property::OutputsAreValid, || described(&error))?;
        }
        for (written, plan) in outcome.iter().flatten().zip(&executable.outputs) {
            let detail = |why: &str| format!("on {documents:?}: {why}: {}", String::from_utf8_lossy(written));
            let Some(tokens) = read_back(written, plan.format) else { continue };
            let tokens = tokens.map_err(|why| Breach { property: Property::OutputsAreValid, detail: detail(&why) })?;
            if let Some(mut runtime) = plan.words.map(|words| Runtime::new(automaton.clone(), words)) {
                let is_valid = tokens.iter().chain([&Token::Eof]).all(|token| runtime.take(token));
                demand(is_valid, Property::OutputsAreValid, || detail("read back, this is not of its type"))?;
            }
            words.extend((plan.name == "t").then_some(tokens));
        }
    }
    Ok(words)
}

fn is_foreseen(trial: &Trial, word: &[Token], tally: &mut Tally) -> Result<(), Breach> {
    let Some(output) = trial.checked.program.outputs.iter().find(|output| output.name == "t") else { return Ok(()) };
    let Some(line) = trial.source.lines().find(|line| line.starts_with("output t")).filter(|_| word.len() <= 60) else {
        return Ok(());
    };
    let without = format!("output t : ~* \\ ({}) as {}", as_type(word), output.format.keyword());
    let source = trial.source.replacen(line, &without, 1);
    let stricter = Trial::new(&source);
    if stricter.checked.diagnostics.iter().any(|it| it.code == Code::CheckedAtRunTime) {
        return Ok(());
    }
    demand(stricter.error().is_some(), Property::WhatIsWrittenIsForeseen, || format!("accepted with `{without}`"))?;
    if stricter.error().is_some_and(|error| error.code.is_of_output()) {
        tally.count("refused without a word that was written");
    }
    Ok(())
}

fn judges_agree(trial: &mut Trial, tally: &mut Tally) -> Result<(), Breach> {
    let (program, is_refused) = (&trial.checked.program, trial.fault().is_some());
    let by_rules = rules::judge(&mut trial.world.automaton, program);
    // To an input with no type the rules give only the words that are safe at every branch on data. Where those have
    // no short expression, `check` takes a wider type and shows the fault, so the two are asked different questions.
    let mut has_narrowed = || {
        trial.world.automaton.refuel();
        let signature = program.main.and_then(|main| rules::signature(&mut trial.world.automaton, program, main));
        signature.is_none_or(|signature| signature.streams.iter().any(|stream| stream.is_narrowed))
    };
    let is_untyped = program.inputs.iter().any(|input| input.declared.is_none());
    if by_rules.is_empty() && is_refused && is_untyped && has_narrowed() {
        tally.count("accepted by the rules on a narrower input");
        return Ok(());
    }
    // The rules know nothing of the form of a table's type, and cannot see that a variable makes every run abort.
    if by_rules.is_empty()
        && trial.error().is_none_or(|it| ![Code::NotATable, Code::NoInputAccepted].contains(&it.code))
    {
        demand(trial.fault().is_none(), Property::WhatTheRulesAcceptIsAccepted, || trial.fault().unwrap_or_default())?;
        tally.count(if trial.error().is_none() { "accepted by the rules too" } else { "accepted by the rules alone" });
    }
    let (Some(main), [input], None) = (program.main, &program.inputs[..], trial.error()) else { return Ok(()) };
    let automaton = &mut trial.world.automaton;
    automaton.refuel();
    let Some(signature) = rules::signature(automaton, program, main).filter(|it| it.is_driven) else { return Ok(()) };
    let is_of_a_call = |error: &Diagnostic| {
        ![Code::OutsideEffect, Code::InvalidOutput].contains(&error.code) && error.cause == Cause::Fault
    };
    if by_rules.iter().any(|error| is_of_a_call(error) || error.code == Code::NotCovered) {
        // Inference leaves out the inputs that lead to a call which is wrong in itself, and a gap may hide such a call.
        return Ok(());
    } else if input.declared.is_some() {
        let place = Place::Source(program.function(main).span);
        let misread = by_rules.iter().find(|error| error.code == Code::OutsideEffect && error.place == place);
        demand(misread.is_none(), Property::TheJudgesAgreeOnReads, || format!("only the rules say {misread:?}"))?;
    } else if let Some((by_rules, explored)) = signature.streams[0].words.zip(trial.checked.plans[0][0].words) {
        let (eof, all) = (automaton.token(Guard::EOF), automaton.universe(input.format, Level::Whole));
        let (explored, documents) = (automaton.then(explored, eof), automaton.then(all, eof));
        let by_rules = automaton.both([documents, by_rules], []);
        for (smaller, bigger, who) in [(by_rules, explored, "the rules"), (explored, by_rules, "the exploration")] {
            let holds = automaton.includes(smaller, bigger) != Some(false);
            demand(holds, Property::TheJudgesAgreeOnReads, || format!("{who} alone can read some input"))?;
        }
    }
    tally.count("compared on reads");
    Ok(())
}

/// With its printed effect `main` keeps the program accepted, and any other function is accepted in a library.
fn pasted_effects_check(trial: &mut Trial, random: &mut Rng, tally: &mut Tally) -> Result<(), Breach> {
    let program = &trial.checked.program;
    let own = program.functions.iter().zip(0..).filter(|(it, _)| it.origin == Origin::Root && it.parent.is_none());
    let undeclared: Vec<u32> = own.filter(|(it, _)| it.effect.is_none() && !it.is_constant).map(|(_, id)| id).collect();
    let Some(function) = random.choice(undeclared).map(FunctionId) else { return Ok(()) };
    let effects = Effects::infer(&mut trial.world.automaton, program, [function]);
    let printed = &effects.functions[0];
    let Some(effect) = printed.effect().filter(|_| printed.is_exact) else { return Ok(()) };
    if printed.breaks_program {
        tally.count("effects that are said not to do");
        return Ok(());
    }
    let mut source = trial.source.to_owned();
    source.replace_range(program.function(function).signature.range(), &format!("{} {effect} ", printed.head));
    if program.main != Some(function) {
        source = source.replace("fun main(", "fun unused(");
    }
    source += &effects.new_items.join("\n");
    let pasted = Trial::new(&source);
    tally.count("effects pasted");
    // Behind a signature, a result is known by its type alone.
    let is_of_a_value = pasted.error().is_some_and(|it| OF_VALUES.contains(&it.code));
    demand(pasted.fault().is_none() || is_of_a_value, Property::PastedEffectsCheck, || {
        format!("{} {effect}\n{}\n{}", printed.head, effects.new_items.join("\n"), pasted.fault().unwrap_or_default())
    })
}

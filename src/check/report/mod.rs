//! From faults to messages. Each gets a smallest input that shows it, and the program is run on that to make sure.

mod claims;
mod expectations;
mod further;
mod inputs;
mod misfits;
mod outlook;
mod paths;
mod plain;
mod reads;
mod steps;
mod undecided;
mod wishes;
mod writes;

pub use expectations::Expectations;
pub(super) use expectations::guards_at;
pub use outlook::{Choice, Outlook, Reach};
pub(super) use plain::prefer_plain_inputs;
pub(super) use steps::dead_steps;
pub(super) use writes::Target;

use super::explore::{Explorer, Position, Subject};
use super::flow::{Op, Point, Relation};
use super::graph::Stream;
use crate::alphabet::{Format, Token};
use crate::diagnostic::{Code, Diagnostic, Place, Span};
use crate::interpret::{Executable, Literal, Settings, StreamPlan};
use crate::lower::{Origin, Primitive, Program};
use crate::schema::Documents;
use crate::stream::{Input, XSI_NAMESPACE, render};
use crate::vpa::Runtime;
use crate::vpe::Vpe;
use inputs::{Taste, Word};
use paths::{Paths, Traced};
use std::cell::Cell;
use std::sync::Arc;

/// The steps that a trial run may take, and how many random inputs are tried.
const FUEL: u64 = 200_000;
const TRIALS: u64 = 200;

/// The errors of a run that the checker rules out on inputs.
const READ_FAILURES: [Code; 5] =
    [Code::ReadFailed, Code::UnreadInput, Code::MissingElement, Code::MissingAttribute, Code::RepeatedElement];

/// Those that it rules out where a text is demanded to be in a set.
const UNMET_DEMANDS: [Code; 2] = [Code::BadConversion, Code::UnmatchedValue];

#[derive(Clone, Copy, PartialEq)]
pub enum Errors {
    /// Only whether there are any matters.
    Counted,
    /// Each gets its counterexample.
    Explained,
}

pub struct Reporter<'a> {
    pub(super) explorer: Explorer<'a>,
    pub(super) plans: &'a [Vec<StreamPlan>; 2],
    explains: bool,
    paths: Option<Paths>,
    executable: Option<Executable>,
    /// An output that replays hold to a wider type than its own, so that they get past the faults already reported.
    widened: Option<(usize, Vpe)>,
    /// By input, once one is needed: what makes its words valid by its schema.
    documents: Vec<Option<Documents>>,
    /// How many errors a run has shown.
    confirmed: Cell<usize>,
}

/// A run that failed in the program.
struct Failure {
    inputs: Vec<String>,
    /// Their tokens, counted.
    size: usize,
    error: Diagnostic,
    outputs: Vec<String>,
}

impl Failure {
    /// Runs `main`, with its parameters at their defaults.
    fn of_run(program: &Program, executable: &Executable, inputs: Vec<String>) -> Option<Failure> {
        let texts =
            inputs.iter().zip(&executable.inputs).map(|(text, plan)| Input::from_bytes(&plan.name, text.as_str()));
        let mut outputs = vec![Vec::new(); executable.outputs.len()];
        let sinks = outputs.iter_mut().map(|output| output as &mut dyn std::io::Write).collect();
        let parameters: Vec<Literal> = program.parameters.iter().map(Literal::usual).collect();
        let settings = Settings { unchecked: true, fuel: FUEL, call_depth: 10_000, ..Settings::default() };
        let mut error = executable.run(texts.collect(), sinks, &parameters, settings).err()?;
        error.labels.retain(|label| matches!(label.place, Place::Source(_)));
        let outputs = outputs.iter().map(|bytes| String::from_utf8_lossy(bytes).trim_end().to_owned()).collect();
        let failure = Failure { inputs, size: 0, error, outputs };
        let is_unmet = program.demands.contains_key(&failure.span()?) && UNMET_DEMANDS.contains(&failure.error.code);
        (is_unmet || failure.is_in_output() || READ_FAILURES.contains(&failure.error.code)).then_some(failure)
    }

    fn span(&self) -> Option<Span> {
        if let Place::Source(span) = self.error.place { Some(span) } else { None }
    }

    fn is_in_output(&self) -> bool {
        self.error.code.is_of_output()
    }
}

/// A random `xsi:schemaLocation` would only distract from the fault.
fn drop_schema_hints(token: &mut Token) {
    if let Token::Start(_, attributes) = token {
        attributes.retain(|(name, _)| name.uri() != XSI_NAMESPACE || matches!(name.local(), "type" | "nil"));
    }
}

/// What is known of how a fault comes about.
#[derive(Default)]
struct Evidence {
    words: Vec<(Stream, Word)>,
    failure: Option<Failure>,
}

impl<'a> Reporter<'a> {
    pub(super) fn new(explorer: Explorer<'a>, plans: &'a [Vec<StreamPlan>; 2], errors: Errors) -> Self {
        Reporter {
            explorer,
            plans,
            explains: errors == Errors::Explained,
            paths: None,
            executable: None,
            widened: None,
            documents: Vec::new(),
            confirmed: Cell::new(0),
        }
    }

    pub(super) fn confirmed(&self) -> usize {
        self.confirmed.get()
    }

    /// After the graph has changed.
    pub(super) fn forget_paths(&mut self) {
        self.paths = None;
    }

    fn paths(&mut self) -> (&Paths, &super::graph::Graph) {
        let Explorer { graph, automaton, .. } = &mut self.explorer;
        (self.paths.get_or_insert_with(|| Paths::new(graph, automaton)), graph)
    }

    fn runtime(&self, words: Vpe) -> Runtime {
        Runtime::new(Arc::new(self.explorer.automaton.stripped()), words)
    }

    fn is_main_job(&self, job: usize) -> bool {
        matches!(self.explorer.job(job).subject, Subject::Main(_))
    }

    pub(super) fn is_users(&self, point: Point) -> bool {
        self.explorer
            .flow
            .step(point)
            .function
            .is_some_and(|it| self.explorer.program.function(it).origin != Origin::Library)
    }

    /// Where to report what happens at a point after a path: in the user's code, and in the value being checked.
    fn blame(&self, job: Option<usize>, path: &[Traced], point: Point) -> Span {
        let (flow, fallback) = (self.explorer.flow, self.explorer.job_span(job.unwrap_or(0)));
        let enters_library = |pair: &&[Traced]| {
            matches!(flow.step(pair[0].event.point).op, Op::Call { .. })
                && self.is_users(pair[0].event.point)
                && !self.is_users(pair[1].event.point)
        };
        let last_call = path
            .last()
            .filter(|it| self.is_users(it.event.point))
            .or(path.windows(2).rfind(enters_library).map(|it| &it[0]));
        let span = match flow.step(point).function {
            None => fallback,
            Some(_) if self.is_users(point) => flow.step(point).span,
            Some(_) => last_call.map_or(fallback, |call| flow.step(call.event.point).span),
        };
        match job.map(|job| &self.explorer.job(job).subject) {
            Some(Subject::Value(value, ..)) if !value.contains(span) => *value,
            _ => span,
        }
    }

    /// A whole input in its format, mended so that its schema's IDs, keys and prefixes hold.
    fn example(&mut self, input: usize, tokens: &[Token]) -> String {
        let Explorer { program, automaton, .. } = &mut self.explorer;
        if self.documents.is_empty() {
            let is_xml = |input: &&crate::lower::DeclaredStream| input.format == Format::Xml && !input.broken;
            let roots = program.inputs.iter().map(|input| Some(input).filter(is_xml)?.declared);
            let documents =
                roots.map(|root| Documents::of_type(&program.schemas, root?.0, automaton, &program.prefixes));
            self.documents = documents.collect();
        }
        let mut tokens = tokens.strip_suffix(&[Token::Eof]).unwrap_or(tokens).to_vec();
        let Some(documents) = &mut self.documents[input] else { return render(&tokens, self.plans[0][input].format) };
        documents.mend(automaton, &mut tokens);
        documents.spell(&tokens)
    }

    fn is_valid(&mut self, input: usize, example: &str) -> bool {
        let documents = self.documents[input].as_mut().filter(|documents| documents.has_rules());
        documents.is_none_or(|documents| documents.fault(self.explorer.automaton, example).is_none())
    }

    /// Has replays hold an output to another type than its own, or with `None` no longer.
    fn replay_against(&mut self, target: Option<&Target>) {
        let widened = target.filter(|target| self.is_main(target)).map(|it| (it.stream.number as usize, it.words));
        if std::mem::replace(&mut self.widened, widened) != widened {
            self.executable = None;
        }
    }

    /// Runs the program on some inputs, if they can be made valid.
    fn replay(&mut self, inputs: Vec<Vec<Token>>) -> Option<Failure> {
        let (program, mut plans) = (self.explorer.program, self.plans.clone());
        plans[1].iter_mut().for_each(|plan| plan.checks.clear());
        self.widened.into_iter().for_each(|(output, words)| plans[1][output].words = Some(words));
        let size = inputs.iter().map(Vec::len).sum();
        let inputs: Vec<String> =
            inputs.iter().enumerate().map(|(input, tokens)| self.example(input, tokens)).collect();
        inputs.iter().enumerate().all(|(input, example)| self.is_valid(input, example)).then_some(())?;
        let main = program.main.filter(|_| plans[0].iter().all(|plan| plan.words.is_some()))?;
        let executable =
            self.executable.get_or_insert_with(|| Executable::new(program, main, self.explorer.automaton, plans));
        Failure::of_run(program, executable, inputs).map(|failure| Failure { size, ..failure })
    }

    /// The smallest of some random inputs on which the program fails in the wanted way.
    fn trial(&mut self, is_wanted: &dyn Fn(&Failure) -> bool) -> Option<Failure> {
        let (mut random, mut best) = (fastrand::Rng::with_seed(0), None::<Failure>);
        let size = |inputs: &[Vec<Token>]| inputs.iter().map(Vec::len).sum::<usize>();
        let mut left =
            if self.plans[0].is_empty() { 1 } else { TRIALS / (1 + self.explorer.automaton.size() as u64 / 2000) };
        for trial in 0..TRIALS {
            let sample = |plan: &StreamPlan| {
                self.explorer
                    .automaton
                    .attempt(100_000, |it| it.sample(plan.words?, trial % 4 + trial / 20, &mut random))?
            };
            let Some(mut inputs) = self.plans[0].iter().map(sample).collect::<Option<Vec<_>>>() else { continue };
            inputs.iter_mut().flatten().for_each(drop_schema_hints);
            if best.as_ref().is_none_or(|best| size(&inputs) < best.size) {
                let Some(rest) = left.checked_sub(1) else { break };
                (left, best) = (rest, self.replay(inputs).filter(is_wanted).or(best));
            }
        }
        best
    }

    /// Where no proof can be had, a failure may still be found by trying.
    pub(super) fn failure_by_trial(&mut self) -> Option<Diagnostic> {
        let failure = self.explains.then(|| self.trial(&|_| true))??;
        let (error, evidence) = (failure.error.clone(), Evidence { failure: Some(failure), ..Evidence::default() });
        Some(self.with_evidence(error, Some(0), &[], &evidence))
    }

    /// Looks for inputs on which a path is taken and the run fails in the wanted way.
    fn evidence(
        &mut self,
        job: usize,
        path: &[Traced],
        positions: &[Position],
        like: Option<Token>,
        is_wanted: &dyn Fn(&Failure) -> bool,
    ) -> Evidence {
        let mut evidence = Evidence::default();
        let numbers = [Taste::Counting(1), Taste::Counting(-9), Taste::Text("0"), Taste::Text("9999"), Taste::Text("")];
        for taste in [Taste::Plain]
            .into_iter()
            .chain(like.map(Taste::Like))
            .chain(numbers)
            .filter(|_| self.explains)
            .collect::<Vec<_>>()
        {
            let is_first = evidence.words.is_empty();
            self.explorer.automaton.refuel();
            let Some(words) = self.words(job, path, positions, taste) else { continue };
            if !self.is_main_job(job) {
                return Evidence { words, ..evidence };
            }
            let inputs = words.iter().take(self.plans[0].len()).map(|(_, word)| word.tokens.clone()).collect();
            evidence.failure = self.replay(inputs).filter(is_wanted);
            if is_first || evidence.failure.is_some() {
                evidence.words = words;
            }
            if evidence.failure.is_some() {
                return evidence;
            }
        }
        evidence.failure = (self.explains && self.is_main_job(job)).then(|| self.trial(is_wanted)).flatten();
        evidence
    }

    /// Adds the inputs, and if the program has not been seen to fail on them, the branches that it would have to take.
    fn with_evidence(
        &mut self,
        mut error: Diagnostic,
        job: Option<usize>,
        path: &[Traced],
        evidence: &Evidence,
    ) -> Diagnostic {
        let is_main = job.is_some_and(|job| self.is_main_job(job));
        self.confirmed.set(self.confirmed() + usize::from(evidence.failure.is_some()));
        let count = job.map_or(0, |job| self.explorer.job(job).reads.len());
        let texts: Vec<String> = match &evidence.failure {
            Some(failure) => failure.inputs.clone(),
            None if is_main => {
                let words = evidence.words.iter().take(count).enumerate();
                words.map(|(input, (_, word))| self.example(input, &word.tokens)).collect()
            }
            None => evidence.words.iter().take(count).map(|(_, word)| render(&word.tokens, Format::Tokens)).collect(),
        };
        for (index, text) in texts.into_iter().enumerate() {
            match self.plans[0].get(index).filter(|_| is_main) {
                _ if index == 0 => error.counterexample = Some(text),
                Some(plan) => {
                    error.notes.push(format!("that is `{}`, with `{}` as: {text}", self.plans[0][0].name, plan.name))
                }
                None => error.notes.push(format!("with another input as: {text}")),
            }
        }
        let choices = path
            .iter()
            .filter(|it| self.is_users(it.event.point))
            .filter_map(|it| Some((it.event.point, it.event.choice?)));
        let choices: indexmap::IndexSet<(Point, bool)> = choices.filter(|_| evidence.failure.is_none()).collect();
        for (point, way) in choices.iter().rev().take(6).rev() {
            let step = self.explorer.flow.step(*point);
            let remark = match (&step.op, way) {
                (Op::Equal { .. } | Op::Compare { relation: Relation::Equal, .. }, true) => "if these are equal",
                (Op::Equal { .. } | Op::Compare { relation: Relation::Equal, .. }, false) => "if these differ",
                (Op::Compare { .. }, _) => "depending on these numbers",
                (Op::Next { .. }, true) => "if the list has another item",
                (Op::Next { .. }, false) => "if the list has no more items",
                (Op::Primitive { primitive: Primitive::Length, .. }, true) => "if this is not zero",
                (Op::Primitive { primitive: Primitive::Length, .. }, false) => "if this is zero",
                (_, true) => "if this is true",
                (_, false) => "if this is false",
            };
            error = error.with_label(step.span, remark);
        }
        match (is_main && evidence.failure.is_none() && self.explains, choices.is_empty()) {
            (true, false) => error.with_note("this fault is possible, not certain: it depends on the data that the marked branches test"),
            (true, true) if path.iter().any(|it| matches!(self.explorer.flow.step(it.event.point).op, Op::Declared(_))) => {
                error.with_note("this fault is possible, not certain: a declared effect allows it, and callers see only the declaration")
            }
            (true, true) => error.with_note("this fault is possible, not certain: the types allow it, but no input was found on which the program fails"),
            (false, _) => error,
        }
    }

    pub(super) fn needs_signature(&self, point: Point) -> Diagnostic {
        let function = self.explorer.flow.step(point).function.filter(|_| self.is_users(point));
        let span = function
            .map_or_else(|| self.explorer.job_span(0), |function| self.explorer.program.function(function).span);
        Diagnostic::error(Code::NeedsSignature, span, "what this function reads or writes cannot be inferred")
            .with_note("its recursion does not follow the nesting of the tags that it reads and writes")
            .with_help(
                "declare its effect with `reads` and `writes`, or open and close each element in the same function",
            )
    }
}

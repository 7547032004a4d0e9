//! The rules of figure 3 in Pitcher's "Visibly Pushdown Expression Effects for XML Stream Processing".
//!
//! They give each term an effect from its text alone, bottom-up, and share nothing with the exploration but the core
//! language and the automaton. So the two can be held to each other.
//!
//! - `effect`: the judgements, and the operators that combine them;
//! - `terms`, `streams` and `functions`: a function for each rule;
//! - `solve`: exact solutions of the equations that loops and recursion give;
//! - `verdict`: subeffecting, by inclusion;
//! - `derivation`: the rules that were applied, as text.
//!
//! A function is derived once for each list of streams, patterns and functions that it is given. Only solving and
//! the verdict look at an automaton, and both are paid for from its budget.

mod derivation;
mod effect;
mod functions;
mod solve;
mod streams;
mod terms;
mod verdict;

pub use derivation::derivation;
pub use effect::{Channel, Side};
pub use verdict::judge;

use crate::alphabet::Format;
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::lower::{FunctionId, Label, Program, Type, Variable};
use crate::vpa::Automaton;
use crate::vpe::Vpe;
use effect::Judgement;
use functions::{Instance, Subject};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;
use solve::Equations;

/// A construct that the rules do not cover.
#[derive(Clone, Copy, Debug)]
pub struct Gap {
    pub construct: &'static str,
    pub span: Span,
}

impl Gap {
    fn diagnostic(self) -> Diagnostic {
        let message = format!("the paper's rules do not cover {}", self.construct);
        Diagnostic::limit(Code::NotCovered, self.span, message).with_help("plain `check` and `effects` go beyond them")
    }
}

/// What deriving one function showed, beside its effect.
#[derive(Default)]
struct Notes {
    /// Constructs of which nothing is known.
    gaps: Vec<Gap>,
    /// Constructs of which the rules know what they read, and no more.
    partial_gaps: Vec<Gap>,
    errors: Vec<Diagnostic>,
    /// Where each stream is first used.
    touched: IndexMap<Channel, Span, FxBuildHasher>,
    branches_on_data: bool,
    /// A place at which a run may go on for ever, with no way to an end.
    hangs: Option<Span>,
    /// The instances whose effects are part of this one.
    callees: Vec<usize>,
    /// The functions that it takes on trust, which have to be judged on their own.
    promises: Vec<verdict::Promise>,
    /// What the jumps to each label give.
    jumps: Vec<(Label, effect::Value)>,
    lines: Vec<derivation::Line>,
}

/// What the effects are wanted for.
#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Verdict,
    Signature,
    Derivation,
}

struct Rules<'a> {
    program: &'a Program,
    automaton: &'a mut Automaton,
    purpose: Purpose,
    /// The variable of each stream that is not one of the program's own.
    stream_names: Vec<Option<Variable>>,
    equations: Equations,
    instances: IndexMap<Subject, Instance, FxBuildHasher>,
    /// The instances that have used an effect which has since changed.
    stale: IndexSet<usize, FxBuildHasher>,
    /// Of the function that is being derived.
    notes: Notes,
}

impl<'a> Rules<'a> {
    fn new(automaton: &'a mut Automaton, program: &'a Program, purpose: Purpose) -> Self {
        Rules {
            program,
            automaton,
            purpose,
            stream_names: Vec::new(),
            equations: Equations::default(),
            instances: IndexMap::default(),
            stale: IndexSet::default(),
            notes: Notes::default(),
        }
    }

    /// Notes a construct that the rules do not cover. No run is followed past it.
    fn gap(&mut self, construct: &'static str, span: Span) -> Judgement {
        self.notes.gaps.push(Gap { construct, span });
        Judgement::default()
    }

    fn partial_gap(&mut self, construct: &'static str, span: Span) {
        self.notes.partial_gaps.push(Gap { construct, span });
    }

    /// A stream that is like no other.
    fn fresh_stream(&mut self, side: Side, format: Format, name: Option<Variable>) -> Channel {
        self.stream_names.push(name);
        let own = self.program.inputs.len().max(self.program.outputs.len());
        Channel { side, format, number: (own + self.stream_names.len() - 1) as u32 }
    }

    fn stream_variable(&self, stream: Channel) -> Option<Variable> {
        let own = self.program.inputs.len().max(self.program.outputs.len());
        match ((stream.number as usize).checked_sub(own), stream.side) {
            (Some(fresh), _) => self.stream_names[fresh],
            (None, Side::Reads) => Some(Variable::Input(stream.number)),
            (None, Side::Writes) => Some(Variable::Output(stream.number)),
        }
    }

    fn stream_name(&self, stream: Channel) -> &'a str {
        self.stream_variable(stream).map_or("_", |variable| self.program.declaration(variable).0)
    }

    /// The program's own inputs and outputs.
    fn own_streams(&self) -> Vec<Channel> {
        let inputs = (0..self.program.inputs.len() as u32).map(Variable::Input);
        let outputs = (0..self.program.outputs.len() as u32).map(Variable::Output);
        inputs.chain(outputs).filter_map(|variable| self.stream(variable, &Default::default())).collect()
    }

    /// Derives a top-level function on new `xml` streams. `None` if its effect depends on its other arguments.
    fn derive_top_level(&mut self, function: FunctionId) -> Option<usize> {
        let is_open =
            |ty: &Type| matches!(ty, Type::Pattern) || matches!(ty, Type::Function(it) if it.effect.is_none());
        let parameters = self.program.function_type(function).parameters;
        if parameters.iter().any(is_open) {
            return None;
        }
        let callee = functions::Closure { function, captured: Default::default() };
        let arguments =
            self.any_arguments(&effect::Value::Closure(callee.clone()), &parameters, &[], &Default::default());
        let instance = self.instance(self.subject(&callee, &arguments));
        self.settle();
        Some(instance)
    }
}

/// What the rules say of a function on one stream.
pub struct Derived {
    pub variable: Variable,
    pub stream: Channel,
    /// For an input, the words on which no run fails and all stop at the last token. `None` if they are not covered.
    pub words: Option<Vpe>,
    /// For an input: some word on which a run stops is left out, because a branch on data may take another way.
    pub is_narrowed: bool,
}

/// A function's effect by the rules.
pub struct Signature {
    pub streams: Vec<Derived>,
    /// The rules cover the whole function, and it has this effect with nothing left to prove.
    pub is_covered: bool,
    /// One input alone decides which way each run goes.
    pub is_driven: bool,
}

/// `None` if the function's effect depends on its arguments, or if the rules cannot tell which streams it uses.
pub fn signature(automaton: &mut Automaton, program: &Program, function: FunctionId) -> Option<Signature> {
    let mut rules = Rules::new(automaton, program, Purpose::Signature);
    let instance = rules.derive_top_level(function)?;
    let facts = rules.facts(&Notes { callees: vec![instance], ..Notes::default() });
    if !facts.gaps.is_empty() {
        return None;
    }
    let parameters = rules.instances.get_index(instance)?.0.streams();
    let own =
        rules.own_streams().into_iter().filter(|it| program.main == Some(function) || facts.touched.contains_key(it));
    let judgement = rules.instances[instance].summary.clone();
    let mut streams = Vec::new();
    for stream in
        own.chain(parameters.into_iter().filter(|it| it.side == Side::Reads || facts.touched.contains_key(it)))
    {
        let variable = rules.stream_variable(stream)?;
        let (mut words, mut is_narrowed) = (rules.solved_stops(&judgement, stream).ok(), false);
        if stream.side == Side::Writes {
            words = words.filter(|_| facts.partial_gaps.is_empty());
        } else if !facts.is_driven_by(stream) {
            let safe = words.and_then(|stops| rules.safe_words(&judgement, stream, stops).ok());
            (words, is_narrowed) = (safe, safe != words);
        }
        streams.push(Derived { variable, stream, words, is_narrowed });
    }
    let is_proved = facts.errors.is_empty() && facts.promises.is_empty() && facts.hangs.is_none();
    let is_covered = is_proved && facts.partial_gaps.is_empty() && streams.iter().all(|it| it.words.is_some());
    let is_driven = !facts.branches_on_data && facts.touched.keys().filter(|it| it.side == Side::Reads).count() <= 1;
    (!rules.automaton.is_exhausted()).then_some(Signature { streams, is_covered, is_driven })
}

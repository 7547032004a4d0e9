//! Builds the graph: an abstract run of the program on every input of its types at once.
//!
//! The call stack and each input's stack of open elements are all unbounded, so each push starts a procedure, which
//! is explored once for each state that it is entered in. That needs pushes and pops to nest. Where they do not, as
//! when a function reads a start tag and returns, the call or the element is kept in the state instead, and the
//! exploration starts again.
//!
//! | part | job |
//! |---|---|
//! | `step` | what each operation does to a state; `outcome` is what it may answer |
//! | `position`, `domain` | what a state knows of inputs, exactly, and of values |
//! | `selection` | what a path selects from a type |
//! | `table` | nodes, edges and procedures for the successors |
//! | `jobs`, `promises` | which functions are checked on their own |
//! | `probe` | passes over the elements in which no test can match |
//! | `findings` | what went wrong, for `report` |

mod domain;
mod findings;
mod inlining;
mod jobs;
mod outcome;
mod position;
mod probe;
mod promises;
pub mod selection;
mod state;
mod step;
mod table;

pub use domain::{Precision, Value};
pub use findings::{Claim, Excess, Fault, Misfit, Obligation, Outside, Problem, Reported};
pub use jobs::{Job, Reading, Subject};
pub use outcome::Halt;
pub use position::{Position, Siblings};

use super::flow::{Flow, Op, START};
use super::graph::{Graph, Kind, NodeId, Source};
use super::words::{Declarations, Projector};
use crate::diagnostic::{Code, Span};
use crate::lower::{FunctionId, Program};
use crate::vpa::{Automaton, Exhausted, Loosening};
use crate::vpe::Vpe;
use domain::{Environment, ValueId, Values};
use findings::Findings;
use inlining::Inlining;
use jobs::Jobs;
use outcome::Stepped;
use position::Mode;
use probe::Probes;
use promises::{Auditor, Promises};
use rustc_hash::FxHashMap;
use state::{RETURNED, Run, State};
use step::Stepper;
use table::{Table, Tabulator};

/// A `read` is explored this often as more becomes known of its nodes, before they are taken to be any.
const ROUNDS: usize = 4;

#[derive(Clone, Copy, Default)]
pub struct Settings<'a> {
    pub precision: Precision,
    /// Stands in for the contents that have too many states.
    pub loosening: Option<&'a Loosening>,
    /// Lowering has refused the program, so it may have parts that mean nothing.
    pub refused: Option<Reported>,
    /// An editor asks about this place, so no element is passed over there.
    pub focus: Option<Span>,
}

/// What is still to be explored.
#[derive(Default)]
struct Agenda {
    table: Table,
    promises: Promises,
    inlining: Inlining,
    probes: Probes,
    /// How many jobs have been started.
    started: usize,
    /// Each `read`, with the sizes that its nodes' description has had.
    reads: Vec<(Run, Vec<usize>)>,
}

pub struct Explorer<'a> {
    pub program: &'a Program,
    pub flow: &'a Flow,
    pub settings: Settings<'a>,
    pub automaton: &'a mut Automaton,
    pub values: Values<'a>,
    pub jobs: Jobs,
    pub graph: Graph,
    pub findings: Findings,
    agenda: Agenda,
}

impl<'a> Explorer<'a> {
    /// Explores the jobs that `start` adds, and all that they lead to. If the budget runs out, the error holds what
    /// there is of the graph, which proves nothing.
    pub fn run(
        program: &'a Program,
        flow: &'a Flow,
        mut automaton: &'a mut Automaton,
        settings: Settings<'a>,
        start: impl Fn(&mut Explorer),
    ) -> Result<Self, Box<Self>> {
        let mut inlining = Inlining::default();
        loop {
            let (values, agenda) =
                (Values::new(program, flow, settings.precision), Agenda { inlining, ..Agenda::default() });
            let (jobs, graph, findings) = Default::default();
            let mut explorer = Explorer { program, flow, settings, automaton, values, jobs, graph, findings, agenda };
            start(&mut explorer);
            match (explorer.explore(), explorer.agenda.inlining.next()) {
                (Err(Exhausted), _) => return Err(explorer.into()),
                (Ok(()), None) => return Ok(explorer.finished()),
                (Ok(()), Some(next)) => (automaton, inlining) = (explorer.automaton, next),
            }
        }
    }

    pub fn add_job(&mut self, job: Job) {
        self.jobs.entry(job).or_default();
    }

    /// Sees to it that a function with a declared effect is checked, whether or not it is called.
    pub fn expect_check(&mut self, function: FunctionId) {
        self.agenda.promises.expect(self.values.top_level(function));
    }

    /// From now on, the functions that have declared effects are not checked.
    pub fn trust_effects(&mut self) {
        self.agenda.promises.are_trusted = true;
    }

    /// Any arguments for a function; `None` if what it does depends on which they are.
    pub fn any_arguments(&mut self, id: FunctionId) -> Option<Vec<Option<ValueId>>> {
        let (function, parameters) = (self.values.top_level(id), self.program.function_type(id).parameters);
        let is_followed =
            |ty: &crate::lower::Type| matches!(ty, crate::lower::Type::Function(it) if it.effect.is_none());
        let arguments = self.auditor().any_arguments(function, &parameters, &Environment::default(), &[]);
        arguments.filter(|_| !parameters.iter().any(is_followed))
    }

    pub fn job(&self, index: usize) -> &Job {
        self.jobs.get_index(index).expect("a job that was added").0
    }

    pub fn job_of(&self, node: NodeId) -> usize {
        self.graph.procedure_of(node).job
    }

    pub fn job_span(&self, job: usize) -> Span {
        self.job(job).span(self.program)
    }

    fn auditor(&mut self) -> Auditor<'_, 'a> {
        let Explorer { program, automaton, values, jobs, findings, agenda, .. } = self;
        Auditor { program, promises: &mut agenda.promises, jobs, values, automaton, findings }
    }

    fn tabulator(&mut self) -> Tabulator<'_, 'a> {
        let Explorer { flow, automaton, values, graph, agenda, .. } = self;
        Tabulator { table: &mut agenda.table, graph, flow, values, automaton }
    }

    fn stepper(&mut self, job: usize) -> Stepper<'_, 'a> {
        let Explorer { program, flow, settings, automaton, values, jobs, graph, findings, agenda } = self;
        let Agenda { promises, inlining, probes, .. } = agenda;
        let probes = Some(probes);
        Stepper { program, flow, settings, job, graph, automaton, values, jobs, findings, promises, inlining, probes }
    }

    fn explore(&mut self) -> Result<(), Exhausted> {
        loop {
            self.automaton.pay(1)?;
            if let Some(run) = self.agenda.table.pending.pop() {
                self.follow(run, |stepper, run| stepper.step(run))?;
            } else if self.agenda.started < self.jobs.len() {
                self.start_job()?;
            } else if !self.start_reads()? && !self.auditor().check_uncalled() {
                return self.automaton.settled(());
            }
        }
    }

    /// The one place where a step's answer is acted on.
    fn follow(&mut self, run: Run, step: impl FnOnce(&mut Stepper, Run) -> Stepped) -> Result<(), Exhausted> {
        let (from, job) = (run.from, self.job_of(run.from));
        if self.jobs[job].halt.is_some() {
            return Ok(());
        }
        match step(&mut self.stepper(job), run) {
            Ok(outcome) => outcome.successors().for_each(|successor| self.tabulator().take(from, successor)),
            Err(Halt::Budget) => return Err(Exhausted),
            Err(Halt::Unexpected(..)) if self.settings.refused.is_some() => {}
            Err(halt) => self.jobs[job].halt = Some(halt),
        }
        Ok(())
    }

    fn start_job(&mut self) -> Result<(), Exhausted> {
        let index = self.agenda.started;
        self.agenda.started += 1;
        let job = self.job(index).clone();
        let mut reach = self.values.reach(job.arguments.iter().flatten().copied().chain([job.function]));
        reach.inputs.extend(job.reads.iter().map(|reading| reading.stream.number));
        reach.outputs.extend(job.writes.iter().map(|writing| writing.0.number));
        self.jobs[index].reach = reach;
        let mut state = State::at(START);
        for reading in &job.reads {
            state.place(match reading.words {
                // With no input there is no run.
                Some(words) if !self.automaton.is_inhabited(words) => return self.automaton.settled(()),
                Some(words) => Position::new(reading.stream, self.stepper(index).loosened(words), Mode::Typed),
                None => Position::new(reading.stream, Vpe::NEVER, Mode::Free),
            });
        }
        self.tabulator().procedure(Kind::Root, START, index, state);
        Ok(())
    }

    /// Explores each `read` whose nodes have grown since it was last explored, and says whether there was any.
    fn start_reads(&mut self) -> Result<bool, Exhausted> {
        let mut reads = std::mem::take(&mut self.agenda.reads);
        reads.extend(self.agenda.table.waiting.drain(..).map(|run| (run, Vec::new())));
        let (mut opened, mut projector) = (Vec::new(), Projector::default());
        if self.values.is_sketch() && self.graph.nodes.len() > table::CROWDED && !reads.is_empty() {
            let types = self.jobs.keys().flat_map(|job| &job.reads).filter_map(|reading| reading.words);
            projector.declarations = Declarations::of(self.automaton, types);
        }
        let mut sizes_now: FxHashMap<Vec<Source>, usize> = FxHashMap::default();
        let mut known: FxHashMap<Vec<Source>, Vpe> = FxHashMap::default();
        for (run, sizes) in reads.iter_mut().filter(|(_, sizes)| sizes.len() <= ROUNDS) {
            let sources = self.stepper(self.job_of(run.from)).awaited(run);
            let size = *sizes_now.entry(sources.clone()).or_insert_with(|| {
                let size = projector.size(&self.graph, &sources);
                self.automaton.spend(size / 4);
                size
            });
            self.automaton.pay(1)?;
            if sizes.last() != Some(&size) {
                sizes.push(size);
                let readable = |sources: &Vec<Source>| projector.readable(&self.graph, self.automaton, sources);
                let words =
                    if sizes.len() > ROUNDS { Vpe::ANY } else { *known.entry(sources).or_insert_with_key(readable) };
                opened.push((run.clone(), words));
            }
        }
        self.agenda.reads = reads;
        self.graph.is_blurred |= projector.declarations.is_used;
        let is_any = !opened.is_empty();
        for (run, words) in opened {
            self.follow(run, |stepper, run| stepper.resume(run, words))?;
        }
        Ok(is_any)
    }

    /// Notes what can be said only of the whole graph, and lets go of the states.
    fn finished(mut self) -> Self {
        for root in self.graph.procedures.iter().filter(|procedure| procedure.kind == Kind::Root) {
            self.jobs[root.job].exit = root.exits.iter().copied().find(|exit| self.graph.node(*exit).point == RETURNED);
        }
        let never_names = self.findings.computed_names.iter().filter(|(_, is_ever_a_name)| !**is_ever_a_name);
        for step in Vec::from_iter(never_names.map(|(point, _)| self.flow.step(*point))) {
            debug_assert!(matches!(step.op, Op::NameTag { .. }));
            let error =
                crate::diagnostic::Diagnostic::error(Code::BadName, step.span, "this is never an element's local name");
            self.findings.error(step.span, error.with_help("a computed name has no prefix, and is an XML name"));
        }
        Explorer { agenda: Agenda::default(), ..self }
    }
}

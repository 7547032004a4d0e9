//! Effects by exploration, for what the rules do not cover: a function is run on free inputs, or on given words.

use super::super::explore::{Explorer, Job, Reading, Settings, Subject, Value};
use super::super::flow::{Flow, Op};
use super::super::graph::{Event, Kind, Stream};
use super::super::words::{Projector, Side, flatten};
use super::consumed::consumed;
use super::{Found, Inferred};
use crate::lower::{FunctionId, Program, Type, Variable};
use crate::vpa::Automaton;
use crate::vpe::{Level, Vpe};

pub struct Exploration<'a> {
    pub program: &'a Program,
    pub flow: &'a Flow,
    pub function: FunctionId,
}

/// The words of the runs that return.
pub struct Stops {
    pub reads: Vec<Inferred>,
    /// One input alone decides which way each run goes, so that no other run fails on these words.
    pub is_driven: bool,
}

impl Exploration<'_> {
    /// `None` if they depend on the function's arguments.
    pub fn stops(&self, automaton: &mut Automaton) -> Option<Stops> {
        let mut explorer = self.explore(automaton, &[])?;
        let streams: Vec<Stream> = explorer.jobs.first()?.0.reads.iter().map(|reading| reading.stream).collect();
        // A declared effect may allow a call to stop at more than one place.
        let is_open =
            |event: &Event| event.choice.is_some() || matches!(self.flow.step(event.point).op, Op::Declared(_));
        let is_driven = streams.len() == 1 && !explorer.graph.edges.iter().any(|edge| is_open(&edge.event));
        let reads = streams.into_iter().map(|stream| self.projected(&mut explorer, Side::Reads(stream))).collect();
        Some(Stops { reads, is_driven })
    }

    pub fn can_fail(&self, automaton: &mut Automaton, reads: &[Inferred]) -> bool {
        self.explore(automaton, reads).is_none_or(|explorer| !explorer.findings.faults.is_empty())
    }

    /// What the function writes on given words. `None` if that depends on its arguments.
    pub fn writes(&self, automaton: &mut Automaton, reads: &[Inferred]) -> Option<Vec<Inferred>> {
        let mut explorer = self.explore(automaton, reads)?;
        let mut writes = Vec::new();
        for (stream, ..) in explorer.jobs.first()?.0.writes.clone() {
            let side = Side::Writes(stream);
            if self.is_main() || explorer.graph.edges.iter().any(|edge| side.piece(edge).is_some()) {
                writes.push(self.projected(&mut explorer, side));
            }
        }
        Some(writes)
    }

    /// For each of the program's inputs, what the calls of `callee` consume on given words. `None` if there are no calls.
    pub fn consumed_by(&self, automaton: &mut Automaton, reads: &[Inferred], callee: FunctionId) -> Option<Vec<Vpe>> {
        let explorer = self.explore(automaton, reads)?;
        explorer.graph.procedures.iter().find(|procedure| procedure.kind == Kind::Call(callee))?;
        let words = |(input, number): (&crate::lower::DeclaredStream, u32)| {
            let words = consumed(&explorer.graph, explorer.automaton, callee, Stream { number, format: input.format });
            flatten(explorer.automaton, words).0
        };
        Some(self.program.inputs.iter().zip(0..).map(words).collect())
    }

    fn explore<'e>(&'e self, automaton: &'e mut Automaton, reads: &[Inferred]) -> Option<Explorer<'e>> {
        Explorer::run(self.program, self.flow, automaton, Settings::default(), |explorer| self.start(explorer, reads))
            .ok()
    }

    fn is_main(&self) -> bool {
        self.program.main == Some(self.function)
    }

    /// Starts the function on any arguments. Inputs for which `reads` has no words are free.
    fn start(&self, explorer: &mut Explorer, reads: &[Inferred]) {
        explorer.trust_effects();
        let function = explorer.values.top_level(self.function);
        let Some(arguments) = explorer.any_arguments(self.function) else { return };
        let own = |streams: &[crate::lower::DeclaredStream]| {
            Vec::from_iter(streams.iter().zip(0..).map(|(it, number)| Stream { number, format: it.format }))
        };
        let (mut inputs, mut outputs) = (own(&self.program.inputs), own(&self.program.outputs));
        inputs.retain(|input| self.is_main() || self.flow.routine(self.function).inputs.contains(&input.number));
        for argument in arguments.iter().flatten() {
            match explorer.values[*argument] {
                Value::Input(stream) => inputs.push(stream),
                Value::Output(stream) => outputs.push(stream),
                _ => {}
            }
        }
        let reading = |stream: Stream| {
            let given =
                reads.iter().find(|it| it.variable == self.variable(Side::Reads(stream))).and_then(|it| it.found);
            let words = given.map(|found| explorer.automaton.within(stream.format, Level::Piece, found.words));
            Reading { stream, words, span: None }
        };
        let reads = inputs.into_iter().map(reading).collect();
        let writes = outputs.into_iter().map(|stream| (stream, Vpe::NEVER, None)).collect();
        explorer.add_job(Job { subject: Subject::Inferred(self.function), function, arguments, reads, writes });
    }

    /// The words on one side of the first job.
    fn projected(&self, explorer: &mut Explorer, side: Side) -> Inferred {
        let (mut projector, exit) = (Projector::default(), explorer.jobs[0].exit);
        let words = exit.map_or(Vpe::NEVER, |exit| projector.words(&explorer.graph, explorer.automaton, side, exit));
        let is_described = projector.beyond.is_none() && explorer.jobs[0].halt.is_none();
        let found = is_described.then(|| flatten(explorer.automaton, words));
        let (Side::Reads(stream) | Side::Writes(stream)) = side;
        let found = found.map(|(words, is_exact)| Found { words, is_exact });
        Inferred { variable: self.variable(side), format: stream.format, found }
    }

    /// The streams of parameters are numbered in order, after the program's own.
    fn variable(&self, side: Side) -> Variable {
        let (stream, own, kind) = match side {
            Side::Reads(stream) => (stream, &self.program.inputs, Type::Input),
            Side::Writes(stream) => (stream, &self.program.outputs, Type::Output),
        };
        let parameters = &self.program.function(self.function).parameters;
        let mut parameters = parameters.iter().filter(|local| self.program.local(**local).ty == kind);
        match (stream.number as usize).checked_sub(own.len()).and_then(|position| parameters.nth(position)) {
            Some(local) => Variable::Local(*local),
            None if kind == Type::Input => Variable::Input(stream.number),
            None => Variable::Output(stream.number),
        }
    }
}

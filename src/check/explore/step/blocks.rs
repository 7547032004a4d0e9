//! `capture` and `read`, which make streams of their own. Nothing that is used after the block may mention its stream.

use super::{Needed, Stepper, given, unexpected};
use crate::alphabet::Format;
use crate::check::explore::domain::{Reach, Value};
use crate::check::explore::findings::Problem;
use crate::check::explore::outcome::{Descent, Ending, Halt, Outcome, Stepped, Successor};
use crate::check::explore::position::{Mode, Position};
use crate::check::explore::state::Run;
use crate::check::flow::{Op, Slot};
use crate::check::graph::{Entrance, Event, Kind, Piece, Source, Stream};
use crate::diagnostic::{Code, Diagnostic};
use crate::vpe::{Guard, Level, Vpe};
use std::collections::BTreeSet;

/// This many streams of `capture` or `read` may be in reach at once.
const MOST_STREAMS: u32 = 32;

/// A stream that is none of the program's own, and is not taken.
fn fresh(run: &Run, own: usize, taken: &BTreeSet<u32>) -> Result<Stream, Halt> {
    let number = (own as u32..own as u32 + MOST_STREAMS).find(|number| !taken.contains(number));
    Ok(Stream { number: number.ok_or(Halt::NeedsSignature(run.state.point))?, format: Format::Xml })
}

impl Stepper<'_, '_> {
    /// Every stream that a run or its job has.
    fn streams_in_use(&self, run: &Run) -> Reach {
        let mut reach = self.values.reach(run.state.environments().flat_map(|environment| environment.values()));
        let own = &self.jobs[self.job].reach;
        reach.inputs.extend(run.state.positions.iter().map(|position| position.stream.number));
        reach.inputs.extend(&own.inputs);
        reach.outputs.extend(&own.outputs);
        reach
    }

    /// The stream of the block that ends here, unless something that is used later mentions it.
    fn ended_stream(&mut self, run: &Run, slot: Slot) -> Result<Needed<Stream>, Halt> {
        let mut later = run.state.environment.clone();
        later.keep(&self.flow.step(run.state.point + 1).live);
        let reach = self.values.reach(later.values());
        let (stream, is_mentioned) = match run.state.environment.get(slot).map(|value| &self.values[value]) {
            Some(Value::Input(stream)) => (*stream, reach.inputs.contains(&stream.number)),
            Some(Value::Output(stream)) => (*stream, reach.outputs.contains(&stream.number)),
            _ => return Err(unexpected(run, "the end of a block that has no stream")),
        };
        if !is_mentioned {
            return Ok(Ok(stream));
        }
        let span = self.span(run);
        let message = "something that mentions the stream of this block is used after the block has ended";
        Ok(Err(self.findings.error(span, Diagnostic::error(Code::StreamEscapes, span, message))))
    }

    pub(super) fn open_capture(&mut self, run: Run, slot: Slot) -> Stepped {
        let format =
            self.program.file_outputs.get(&crate::lower::LocalId(slot)).map_or(Format::Xml, |file| file.format);
        let stream = Stream { format, ..fresh(&run, self.program.outputs.len(), &self.streams_in_use(&run).outputs)? };
        let (entrance, mut inside) = (Entrance { from: run.from, event: run.event(), rest: 0 }, run.state.clone());
        inside.point += 1;
        inside.environment.set(slot, Some(self.values.intern(Value::Output(stream))));
        let descent = Descent { kind: Kind::Capture(stream), entrance, inside, outside: run.state, call: None };
        Ok(Successor::Enter(descent.into()).into())
    }

    pub(super) fn close_capture(&mut self, run: Run, slot: Slot) -> Stepped {
        given(self.ended_stream(&run, slot)?, |_| match self.graph.procedure_of(run.from).kind {
            Kind::Capture(_) => {
                let event = run.event();
                Ok(run.leave(event))
            }
            _ => self.inline_element(&run),
        })
    }

    /// The nodes that a run is waiting to read.
    pub fn awaited(&mut self, run: &Run) -> Vec<Source> {
        let nodes = match self.flow.step(run.state.point).op {
            Op::OpenNodes { nodes, .. } => self.get(run, nodes),
            Op::Path(ref op) => op.operand().and_then(|nodes| self.get(run, nodes)),
            _ => None,
        };
        match nodes.map(|nodes| &self.values[nodes]) {
            Some(Value::Nodes(sources)) => sources.clone(),
            _ => vec![Source::Declared(Vpe::ANY)],
        }
    }

    /// Goes on from waiting, now that the nodes are known to be among `words`.
    pub fn resume(&mut self, mut run: Run, words: Vpe) -> Stepped {
        match self.flow.step(run.state.point).op {
            Op::OpenNodes { stream, .. } => self.open_nodes(run, stream, words),
            Op::Path(ref op) if let Some(slot) = op.operand() => {
                let nodes = self.values.intern(Value::Nodes(vec![Source::Declared(words)]));
                run.state.environment.set(slot, Some(nodes));
                self.path_step(run, op)
            }
            _ => Err(unexpected(&run, "a wait for nodes that are not read")),
        }
    }

    fn open_nodes(&mut self, mut run: Run, slot: Slot, words: Vpe) -> Stepped {
        let stream = fresh(&run, self.program.inputs.len(), &self.streams_in_use(&run).inputs)?;
        let (words, eof) =
            (self.automaton.within(Format::Xml, Level::Content, words), self.automaton.token(Guard::EOF));
        let whole = self.automaton.then(words, eof);
        if !self.automaton.is_inhabited(whole) {
            return Ok(self.automaton.settled(Ending::NoValue)?.into());
        }
        run.state.place(Position::new(stream, self.loosened(whole), Mode::Typed));
        run.state.environment.set(slot, Some(self.values.intern(Value::Input(stream))));
        let event = Event { read: Some((stream, Piece::Opened(words))), ..run.event() };
        Ok(run.advance(event))
    }

    pub(super) fn close_nodes(&mut self, run: Run, slot: Slot) -> Stepped {
        given(self.ended_stream(&run, slot)?, |stream| {
            let position = run.state.position(stream).cloned();
            let position = position.ok_or(unexpected(&run, "the end of a `read` that has not begun"))?;
            self.requiring(run, &position, (Guard::EOF, Problem::Unread), |_, mut run, _| {
                run.state.positions.retain(|position| position.stream != stream);
                let event = run.event();
                Ok::<Outcome, Halt>(run.advance(event))
            })
        })
    }
}

//! Runs the rounds of a loop on several threads, each with a copy of the machine as it is between two rounds.
//!
//! A piece of the input counts only if its copy gets through it with no error and is then exactly as it was: in the
//! same round's end, with the same calls and values, and with each stream at the same point of its type. So the
//! result never rests on the compiler's opinion that the rounds are independent. See [`Schedule`] for the rest.

use super::files::{Folder, NewFile};
use super::input::Source;
use super::machine::Machine;
use super::output::{Output, OutputSeed, Written};
use super::patterns::Patterns;
use super::state::State;
use super::{Executable, Literal, Settings};
use crate::alphabet::{Format, QName};
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::{self, Desk, Piece, ReadOptions, Schedule, XmlReader};
use crate::vpa::Runtime;
use std::cell::RefCell;
use std::io::{self, Read, Write};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering;

/// A machine that holds more values than these is not copied.
const MOST_VALUES: usize = 100_000;

/// Where a round of a loop over an input ends.
#[derive(Clone, Copy, PartialEq)]
pub struct Round {
    pub input: usize,
    pub next: usize,
    pub live: u32,
}

/// What a machine does when an input's schedule is due.
#[derive(PartialEq)]
pub enum Role {
    Main,
    /// It works on a piece, at whose end it stops in this round.
    Copy {
        round: Round,
        has_stopped: bool,
    },
}

/// All that a copy is made from.
struct Seed<'a> {
    executable: &'a Executable,
    parameters: &'a [Literal],
    read: ReadOptions,
    unchecked: bool,
    indent: bool,
    raw_cells: bool,
    call_depth: usize,
    round: Round,
    state: State,
    runtime: Runtime,
    patterns: Patterns,
    computed: Vec<QName>,
    outputs: Vec<OutputSeed>,
}

/// What the rounds of one piece have done.
struct Done {
    outputs: Vec<Written>,
    logged: Vec<String>,
}

/// Stands for the other inputs, the sinks and the folder, which a copy has not. Using one makes its piece fail.
struct Absent;

impl Read for Absent {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

impl Write for Absent {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Folder for Absent {
    fn create(&self, _: &str) -> Result<Box<dyn NewFile>, Diagnostic> {
        Err(Diagnostic::usage(Code::UnwritableFile, Place::Nowhere, "a piece makes no files"))
    }
}

impl Seed<'_> {
    /// What each thread does.
    fn serve(&self, fork: XmlReader, desk: Desk<Done>) {
        let logged = Rc::new(RefCell::new(Vec::new()));
        let log = Rc::clone(&logged);
        let settings = Settings {
            read: self.read.clone(),
            unchecked: self.unchecked,
            indent: self.indent,
            raw_cells: self.raw_cells,
            call_depth: self.call_depth,
            log: Some(Box::new(move |line| log.borrow_mut().push(line.to_owned()))),
            folder: Some(Arc::new(Absent)),
            cancel: Some(desk.cancel.clone()),
            ..Settings::default()
        };
        let inputs = self.executable.inputs.iter().map(|plan| stream::Input::new(&plan.name, Absent)).collect();
        let mut sinks = Vec::from_iter(self.outputs.iter().map(|_| Absent));
        let sinks = sinks.iter_mut().map(|sink| sink as &mut dyn Write).collect();
        let Ok(mut copy) = Machine::new(self.executable, inputs, sinks, self.parameters, settings) else {
            return desk.serve(|_| None);
        };
        copy.restore(&self.state);
        (copy.patterns, copy.computed) = (self.patterns.clone(), self.computed.clone());
        let input = &mut copy.inputs[self.round.input];
        (input.source, input.runtime) = (Source::Xml(fork.into()), Some(self.runtime.clone()));
        for (output, seed) in copy.outputs.iter_mut().zip(&self.outputs) {
            output.as_stream().into_iter().for_each(|stream| stream.resume(seed));
        }
        let state = copy.state(self.round.next, self.round.live, MOST_VALUES);
        desk.serve(|piece| {
            copy.run_piece(piece, self.round)?;
            let standing = copy.inputs[self.round.input].runtime.as_ref()?.standing();
            let is_as_before = standing == self.runtime.standing()
                && (copy.outputs.len(), copy.editing, &copy.computed) == (self.outputs.len(), 0, &self.computed)
                && copy.state(self.round.next, self.round.live, MOST_VALUES).as_ref() == Some(state.as_ref()?);
            let outputs = copy.outputs.iter_mut().zip(&self.outputs);
            let outputs =
                outputs.map(|(output, seed)| output.as_stream()?.take_written(seed)).collect::<Option<_>>()?;
            is_as_before.then(|| Done { outputs, logged: logged.take() })
        });
    }
}

impl Machine<'_> {
    /// At the end of a round that other threads could take. Says whether the machine is to stop.
    #[inline(always)]
    pub(super) fn offer_round(&mut self, round: Round) -> bool {
        match &self.inputs[round.input].source {
            Source::Xml(reader) if self.schedules[round.input].is_due(reader) => self.when_due(round),
            _ => false,
        }
    }

    #[inline(never)]
    fn when_due(&mut self, round: Round) -> bool {
        let input = &self.inputs[round.input];
        let (Source::Xml(reader), true) = (&input.source, input.is_between_tokens()) else { return false };
        if let Role::Copy { round: own, has_stopped } = &mut self.role {
            *has_stopped = *own == round && reader.is_after_sibling();
            return *has_stopped;
        } else if self.schedules[round.input].chooses(reader) {
            self.share(round);
        }
        false
    }

    /// `None` unless it stops at the piece's end, with the reader as it was.
    fn run_piece(&mut self, piece: &mut Piece, round: Round) -> Option<()> {
        self.schedules[round.input].until(piece);
        self.role = Role::Copy { round, has_stopped: false };
        let Source::Xml(fork) = &mut self.inputs[round.input].source else { return None };
        let begun = fork.begin_piece(piece);
        let has_stopped = self.execute(round.next).is_ok() && matches!(self.role, Role::Copy { has_stopped: true, .. });
        let Source::Xml(fork) = &mut self.inputs[round.input].source else { unreachable!("a copy closes nothing") };
        (fork.end_piece(piece, begun) && has_stopped).then_some(())
    }

    fn share(&mut self, round: Round) {
        let (executable, parameters) = (self.executable, self.parameters);
        let has_own_streams =
            (self.inputs.len(), self.outputs.len()) == (executable.inputs.len(), executable.outputs.len());
        let state = self.state(round.next, round.live, MOST_VALUES);
        let state = state.filter(|_| has_own_streams && self.editing == 0 && self.settings.fuel == u64::MAX);
        let outputs: Option<Vec<_>> = self.outputs.iter_mut().map(|output| output.as_stream()?.seed()).collect();
        let (input, schedule) = (&mut self.inputs[round.input], &mut self.schedules[round.input]);
        let (Source::Xml(reader), Some(runtime)) = (&mut input.source, &input.runtime) else { return };
        let (Some(state), Some(outputs)) = (state, outputs) else { return schedule.put_off(reader) };
        let Settings { unchecked, indent, raw_cells, call_depth, .. } = self.settings;
        let seed = Seed {
            executable,
            parameters,
            read: self.settings.read.clone(),
            unchecked,
            indent,
            raw_cells,
            call_depth,
            round,
            state,
            runtime: runtime.clone(),
            patterns: self.patterns.clone(),
            computed: self.computed.clone(),
            outputs,
        };
        let commit = |done: Done| {
            let mut streams = Vec::from_iter(self.outputs.iter_mut().filter_map(Output::as_stream));
            let is_cancelled = self.settings.cancel.as_ref().is_some_and(|cancel| cancel.load(Ordering::Relaxed));
            if is_cancelled || !streams.iter().zip(&done.outputs).all(|(stream, written)| stream.can_join(written)) {
                return false;
            }
            streams.iter_mut().zip(done.outputs).for_each(|(stream, written)| stream.join(written));
            done.logged.iter().for_each(|line| self.primitives.log(line));
            true
        };
        let passed = schedule.share(reader, |fork, desk| seed.serve(fork, desk), commit);
        self.settings.shared_bytes.fetch_add(passed, Ordering::Relaxed);
    }

    pub(super) fn schedules(executable: &Executable, settings: &Settings) -> Vec<Schedule> {
        executable.inputs.iter().map(|_| Schedule::new(settings.read.sharing)).collect()
    }
}

impl Executable {
    /// A note for each main loop: whether its rounds run in parallel with these settings, and if not, why.
    pub fn describe_loops(&self, settings: &Settings) -> Vec<Diagnostic> {
        let note = |place: Place, message| Diagnostic::note(Code::Summary, place, message);
        let threads = settings.read.sharing.threads;
        let describe = |main: &super::code::Loop| {
            let place = main.span.unwrap_or(self.main).into();
            let hindrance = match &main.obstacle {
                Some((name, _)) => format!("each round depends on the one before, through `{name}`"),
                None => match self.hindrance(main.input as usize, settings) {
                    Some(hindrance) => hindrance.into(),
                    None => {
                        return note(
                            place,
                            format!("this loop runs in parallel, on {threads} threads, once its input is large"),
                        );
                    }
                },
            };
            let note = note(place, format!("this loop runs on one thread: {hindrance}"));
            main.obstacle
                .iter()
                .fold(note, |note, (name, span)| note.with_label(*span, format!("`{name}` is declared here")))
        };
        match &self.code.main_loops[..] {
            [] => vec![note(self.main.into(), "this program runs on one thread: it has no loop over an input".into())],
            loops => loops.iter().map(describe).collect(),
        }
    }

    /// What keeps independent rounds on one thread.
    fn hindrance(&self, input: usize, settings: &Settings) -> Option<&'static str> {
        let has_untyped_xml = self.outputs.iter().any(|plan| plan.format == Format::Xml && plan.words.is_none());
        let hindrances = [
            (self.inputs[input].format != Format::Xml, "only XML is cut into pieces"),
            (!self.files.is_empty(), "the program makes files, which is done in order"),
            (settings.read.recover, "--recover reports its repairs in order"),
            (settings.read.skipping.is_some(), "--skip-invalid reports what it leaves out in order"),
            (settings.fuel != u64::MAX, "--max-steps counts in order"),
            (settings.indent && has_untyped_xml, "--indent must look ahead in an output that has no type"),
            (
                settings.read.sharing.threads == 1,
                "its rounds are independent, but there is one thread for each file (see -j)",
            ),
        ];
        hindrances.into_iter().find(|(holds, _)| *holds).map(|(_, why)| why)
    }
}

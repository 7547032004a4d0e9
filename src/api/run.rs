//! One run of a program.

use super::source::with_opener;
use super::{Cancel, Diagnostic, Program, Source};
use crate::diagnostic::{self as inner, Code, Place};
use crate::interpret::{Folder, Log, NewFile, Settings, StreamPlan, bind_parameters};
use crate::stream::{Asker, Input, Notices, ReadOptions};
use std::io::{self, Write};
use std::sync::Arc;

type Create = dyn Fn(&str) -> io::Result<Box<dyn Write>> + Send + Sync;

/// A run that is being set up, from [`Program::start`]. Each of the program's streams must be given, by its name.
#[must_use = "nothing runs before `finish`"]
pub struct Run<'a> {
    program: &'a Program,
    inputs: Vec<(String, Source<'a>)>,
    outputs: Vec<(String, &'a mut dyn Write)>,
    parameters: Vec<(String, String)>,
    files: Files,
    log: Option<Log>,
    cancel: Cancel,
}

impl std::fmt::Debug for Run<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Run").field("inputs", &self.inputs).finish_non_exhaustive()
    }
}

fn wrong_call(message: String) -> inner::Diagnostic {
    inner::Diagnostic::usage(Code::WrongCall, Place::Nowhere, message)
}

/// What has been given for each of the program's streams, in their order.
fn in_order<T>(plans: &[StreamPlan], mut given: Vec<(String, T)>, side: &str) -> Result<Vec<T>, inner::Diagnostic> {
    let mut ordered = Vec::new();
    for plan in plans {
        let index = given.iter().position(|(name, _)| *name == plan.name);
        let index = index.ok_or_else(|| wrong_call(format!("the {side} `{}` is not given", plan.name)))?;
        ordered.push(given.remove(index).1);
    }
    match given.first() {
        Some((name, _)) => Err(wrong_call(format!("the program has no further {side} named `{name}`"))),
        None => Ok(ordered),
    }
}

impl<'a> Run<'a> {
    pub(super) fn new(program: &'a Program) -> Self {
        let (inputs, outputs, parameters, log, cancel) = Default::default();
        Run { program, inputs, outputs, parameters, files: Files(None), log, cancel }
    }

    pub fn input(mut self, name: &str, source: Source<'a>) -> Self {
        self.inputs.push((name.to_owned(), source));
        self
    }

    /// If the run fails, `sink` may have the start of an output.
    pub fn output(mut self, name: &str, sink: &'a mut dyn Write) -> Self {
        self.outputs.push((name.to_owned(), sink));
        self
    }

    /// Sets a `param`, to a value that is spelt as on the command line.
    pub fn parameter(mut self, name: &str, value: impl ToString) -> Self {
        self.parameters.push((name.to_owned(), value.to_string()));
        self
    }

    /// Opens the outputs of `write … to`, which is an error without this. A name may come straight from the input, so
    /// do not use it as a path unchecked.
    pub fn files(mut self, create: impl Fn(&str) -> io::Result<Box<dyn Write>> + Send + Sync + 'static) -> Self {
        self.files = Files(Some(Box::new(create)));
        self
    }

    /// Takes the lines of the program's `log`, which are otherwise dropped.
    pub fn log(mut self, log: impl FnMut(&str) + 'static) -> Self {
        self.log = Some(Box::new(log));
        self
    }

    /// Lets another thread stop it. A read or write that blocks is waited for.
    pub fn cancel(mut self, cancel: &Cancel) -> Self {
        self.cancel = cancel.clone();
        self
    }

    /// Runs it to its end, and gives its warnings.
    pub fn finish(self) -> Result<Vec<Diagnostic>, Diagnostic> {
        let (program, cancel) = (self.program, self.cancel.clone());
        match self.on_sources() {
            Ok(warnings) => Ok(Diagnostic::all(&program.sources, &warnings)),
            Err(error) => Err(Diagnostic::new(&program.sources, &cancel.error().unwrap_or(error))),
        }
    }

    fn on_sources(mut self) -> Result<Vec<inner::Diagnostic>, inner::Diagnostic> {
        let (plans, limits) = (&self.program.executable.inputs, &self.program.read.limits);
        let sources = in_order(plans, std::mem::take(&mut self.inputs), "input")?;
        with_opener(&self.cancel.clone(), |opener| {
            let inputs = sources.into_iter().zip(plans).map(|(source, plan)| opener.open(source, plan.format, limits));
            self.on_inputs(inputs.collect::<Result<_, _>>()?)
        })
    }

    pub(super) fn on_inputs(self, inputs: Vec<Input>) -> Result<Vec<inner::Diagnostic>, inner::Diagnostic> {
        let Program { executable, read, options, .. } = self.program;
        let outputs = in_order(&executable.outputs, self.outputs, "output")?;
        let parameters = bind_parameters(&executable.parameters, &self.parameters)?;
        // Runs on other threads must not share this one's warnings.
        let (notices, census) = (Notices::default(), executable.census());
        let settings = Settings {
            read: ReadOptions { notices: notices.clone(), census: Some(census.clone()), ..read.clone() },
            call_depth: options.max_call_depth,
            fuel: options.max_steps.unwrap_or(u64::MAX),
            log: self.log,
            folder: Some(Arc::new(self.files)),
            cancel: Some(self.cancel.flag()),
            ..Settings::default()
        };
        let tally = settings.tally.clone();
        executable.run(inputs, outputs, &parameters, settings)?;
        Ok([notices.take(), tally.remarks(), census.near_misses(Asker::Program)].concat())
    }
}

struct Files(Option<Box<Create>>);

struct File {
    name: String,
    sink: Box<dyn Write>,
}

fn unwritable(name: &str, error: &io::Error) -> inner::Diagnostic {
    inner::Diagnostic::usage(Code::UnwritableFile, Place::Nowhere, format!("cannot write {name}: {error}"))
}

impl Folder for Files {
    fn create(&self, name: &str) -> Result<Box<dyn NewFile>, inner::Diagnostic> {
        let create = self
            .0
            .as_ref()
            .ok_or_else(|| wrong_call("the program writes files, but `Run::files` is not set".into()))?;
        let sink = create(name).map_err(|error| unwritable(name, &error))?;
        Ok(Box::new(File { name: name.to_owned(), sink }))
    }
}

impl Write for File {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.sink.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink.flush()
    }
}

impl NewFile for File {
    fn name(&self) -> &str {
        &self.name
    }

    fn commit(mut self: Box<Self>) -> Result<(), inner::Diagnostic> {
        self.sink.flush().map_err(|error| unwritable(&self.name, &error))
    }
}

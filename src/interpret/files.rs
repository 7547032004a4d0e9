//! The outputs that a run begins as it goes: the files of `write … to`, and the prolog of any XML output.

use super::input::Source;
use super::machine::Machine;
use super::output::{Output, StreamOutput};
use super::reads::flush;
use crate::diagnostic::{Code, Diagnostic};
use crate::stream::Tag;
use crate::stream::xml::dtd::Dtd;
use std::io::{self, Write};

/// Where the files of `write … to` go.
pub trait Folder: Send + Sync {
    /// Errors have no place.
    fn create(&self, name: &str) -> Result<Box<dyn NewFile>, Diagnostic>;
}

/// A file that appears only once it is committed.
pub trait NewFile: Write {
    fn name(&self) -> &str;

    fn commit(self: Box<Self>) -> Result<(), Diagnostic>;
}

pub(super) enum Sink<'a> {
    Lent(&'a mut dyn Write),
    File(Box<dyn NewFile>),
    /// A file of a run that has no folder, since it only tries the program out.
    Nowhere(io::Sink),
}

impl Sink<'_> {
    pub fn writer(&mut self) -> &mut dyn Write {
        match self {
            Sink::Lent(sink) => *sink,
            Sink::File(file) => file,
            Sink::Nowhere(sink) => sink,
        }
    }
}

/// Refuses a tag to which a kept DOCTYPE would add a default, since it would not be read back as it was proved.
#[cold]
pub(super) fn refuse_defaults(dtd: &Dtd, tag: &impl Tag) -> Result<(), Diagnostic> {
    let element = tag.name();
    for (name, declaration) in dtd.elements.get(element.written()).into_iter().flat_map(|it| &it.attributes) {
        let Some(default) = declaration.default.value() else { continue };
        let changes_it = match name.split_once(':').unwrap_or((name, "")) {
            ("xmlns", prefix) => prefix == element.prefix() && default != element.uri(),
            _ => tag.attributes().all(|(own, _)| own.written() != name),
        };
        if changes_it {
            let message =
                format!("the DOCTYPE that is kept would give this `{}` {name}={default:?}", element.written());
            return Err(Diagnostic::error(Code::InvalidOutput, None, message)
                .with_help("write the attribute, or leave out `prolog`"));
        }
    }
    Ok(())
}

impl Machine<'_> {
    /// Adds an output for one of the program's `write … to` blocks.
    pub fn open_file(&mut self, block: usize, name: &str) -> Result<(), Diagnostic> {
        let sink = match &self.settings.folder {
            Some(folder) => Sink::File(folder.create(name)?),
            None if self.settings.unchecked => Sink::Nowhere(io::sink()),
            None => {
                return Err(Diagnostic::usage(
                    Code::WrongCall,
                    None,
                    "this run has no folder for the files of `write … to`",
                ));
            }
        };
        let stream =
            StreamOutput::new(self.executable, &self.executable.files[block], sink, self.parameters, &self.settings)?;
        self.outputs.push(Output::Stream(stream.into()));
        self.keep_prolog(self.outputs.len() - 1)
    }

    pub fn close_file(&mut self) -> Result<(), Diagnostic> {
        let Some(Output::Stream(mut stream)) = self.outputs.pop() else { unreachable!("blocks nest") };
        stream.finish()?;
        if let Sink::File(file) = stream.into_sink() { file.commit() } else { Ok(()) }
    }

    /// Starts an output with the declaration and DOCTYPE of an input, if its options say so.
    pub fn keep_prolog(&mut self, output: usize) -> Result<(), Diagnostic> {
        let Output::Stream(stream) = &self.outputs[output] else { return Ok(()) };
        let Some(input) = stream.prolog_of else { return Ok(()) };
        let (input, outputs) = (&mut self.inputs[input], &mut self.outputs);
        input.kind(&mut || flush(outputs))?;
        if let (Source::Xml(reader), Output::Stream(stream)) = (&input.source, &mut outputs[output]) {
            stream.bytes(reader.written_prolog());
            stream.kept_dtd = reader.doctype().filter(|_| stream.has_type()).map(|doctype| doctype.dtd.clone());
        }
        Ok(())
    }
}

//! The instructions that write and copy.

use super::Value;
use super::code::{Handle, Instruction, Operand, TagEdits};
use super::edits::{Edited, Edits};
use super::input::{Input, Source, with_token};
use super::machine::Machine;
use super::nodes::Nodes;
use super::output::Output;
use super::reads::{Outcome, flush};
use super::tape::Tape;
use crate::alphabet::{Kind, Name, QName};
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::xml::chars::is_ncname;
use crate::stream::xml::shortened;
use crate::stream::{Shape, Tag};

/// What becomes of the comments and processing instructions inside a text.
#[derive(Clone, Copy, PartialEq)]
enum Comments {
    Kept,
    Dropped,
}

/// Writes the current tag, with what stood before it.
#[inline]
fn copy_tag(input: &Input, output: &mut Output, kind: Kind, edits: Option<&Edits>) -> Outcome {
    with_token!(input, token => {
        if !input.is_bare {
            output.carry(token.text(), token.markup(), kind);
        }
        match (kind, edits) {
            (Kind::Start, None) => output.start(token),
            (Kind::Start, Some(edits)) => output.start(&Edited(token, edits)),
            _ => output.end(token.name()),
        }
    })
}

fn write_nodes(nodes: &Nodes, output: &mut Output) -> Outcome {
    for token in nodes.tokens() {
        if token.kind() == Kind::Text {
            output.bind_for_text(token.text(), token.scope())?;
            output.piece(token.text(), token.markup(), token.is_plain())?;
            output.end_text()?;
        } else {
            output.carry(token.text(), token.markup(), token.kind());
            if token.kind() == Kind::Start { output.start(&token) } else { output.end(token.tag_name()) }?;
        }
    }
    // What follows the last token belongs to the whole of a tape. It may be all that an element gets before its end.
    let (tape, is_whole) = (nodes.tape(), || nodes.tokens().count() == nodes.tape().len());
    if tape.get(tape.len()).markup().next().is_some() && is_whole() {
        output.carry("", tape.get(tape.len()).markup().map(|(_, markup)| (0, markup)), Kind::End);
    }
    Ok(())
}

impl Machine<'_> {
    /// Moves the current text to an output, a piece at a time.
    #[inline]
    fn pass_text(&mut self, input: usize, output: usize, comments: Comments) -> Outcome {
        self.last_text = self.at;
        with_token!(self.inputs[input], token => self.outputs[output].bind_for_text(token.text(), token.scope()))?;
        let with_markup = comments == Comments::Kept;
        loop {
            let (from, to) = (&self.inputs[input], &mut self.outputs[output]);
            with_token!(from, token => to.piece(token.text(), token.markup().filter(|_| with_markup), token.is_plain()))?;
            if !self.inputs[input].next_piece(&mut || flush(&mut self.outputs))? {
                return self.outputs[output].end_text();
            }
        }
    }

    #[inline(never)]
    pub(super) fn pass_any_text(&mut self, input: Handle, output: Handle) -> Outcome {
        if let (index, Kind::Text) = self.current(input)? {
            self.pass_text(index, self.index(output), Comments::Dropped)?;
            self.pass(index)?;
        }
        Ok(())
    }

    #[inline(never)]
    pub(super) fn copy(&mut self, input: Handle, output: Handle) -> Outcome {
        let (output, mut depth) = (self.index(output), 0usize);
        loop {
            let (index, kind) = self.current(input)?;
            match kind {
                Kind::Text => self.pass_text(index, output, Comments::Kept)?,
                Kind::Symbol => self.outputs[output].symbol(self.inputs[index].text())?,
                Kind::Eof => return Err(self.failed(index, Code::ReadFailed, "expected a node")),
                Kind::End if depth == 0 => return Err(self.failed(index, Code::ReadFailed, "expected a node")),
                Kind::Start if depth == 0 && self.record(index, output)? => return Ok(()),
                Kind::Start | Kind::End => {
                    copy_tag(&self.inputs[index], &mut self.outputs[output], kind, None)?;
                    depth = if kind == Kind::Start { depth + 1 } else { depth - 1 };
                }
            }
            self.pass(index)?;
            if depth == 0 {
                self.inputs[index].copied_to = Some(output);
                return Ok(());
            }
            self.last_text = self.at;
            self.run.copy(&mut self.inputs[index], &mut self.outputs[output], None, usize::MAX)?;
            depth += self.run.open.len();
        }
    }

    /// Copies the current element at once, if it goes from XML to a capture, and says whether it does.
    #[inline]
    fn record(&mut self, input: usize, output: usize) -> Outcome<bool> {
        let (input, (streams, later)) = (&mut self.inputs[input], self.outputs.split_at_mut(output));
        match (&input.source, later) {
            (Source::Xml(_), [Output::Capture(tape, _), ..]) => input.record(tape, &mut || flush(streams)),
            _ => Ok(false),
        }
    }

    #[inline]
    fn copy_one_tag(&mut self, input: Handle, output: Handle, kind: Kind, edits: TagEdits) -> Outcome {
        let wanted = if kind == Kind::Start { "expected a start tag" } else { "expected an end tag" };
        let (index, output) = (self.at_kind(input, kind, wanted)?, self.index(output));
        let edited = edits == TagEdits::Pending;
        self.editing -= usize::from(edited);
        copy_tag(&self.inputs[index], &mut self.outputs[output], kind, edited.then(|| &self.edits[self.editing]))?;
        self.inputs[index].consume_whole();
        self.inputs[index].copied_to = Some(output);
        Ok(())
    }

    #[inline(never)]
    pub(super) fn write(&mut self, output: Handle, value: Operand) -> Outcome {
        self.last_text = self.at;
        let output = self.index(output);
        let (output, value) = (&mut self.outputs[output], &self.stack[value.index(self.base)]);
        let Value::Nodes(nodes) = value else {
            output.piece(value.as_str(), std::iter::empty(), false)?;
            return output.end_text();
        };
        write_nodes(nodes, output)?;
        self.burn(nodes.weight())
    }

    /// Says whether it has been written.
    #[inline(never)]
    pub(super) fn field(&mut self, output: Handle, name: Name, value: Operand) -> Outcome<bool> {
        let output = self.index(output);
        match (&mut self.outputs[output], &self.stack[value.index(self.base)]) {
            (Output::Stream(stream), Value::Text(text)) => stream.field(name, text),
            _ => Ok(false),
        }
    }

    #[inline(never)]
    pub(super) fn start(&mut self, output: Handle, name: &QName, edits: TagEdits) -> Outcome {
        let output = self.index(output);
        if edits == TagEdits::None {
            return self.outputs[output].start(&(name, &[][..]));
        }
        self.editing -= 1;
        self.outputs[output].start(&(name, &self.edits[self.editing]))
    }

    #[inline(never)]
    pub(super) fn end(&mut self, output: Handle, name: &QName) -> Outcome {
        let output = self.index(output);
        self.outputs[output].end(name)
    }

    #[inline(always)]
    pub(super) fn write_step(&mut self, instruction: &Instruction) -> Outcome {
        match *instruction {
            Instruction::CopyStart { input, output, edits } => self.copy_one_tag(input, output, Kind::Start, edits)?,
            Instruction::CopyEnd { input, output } => self.copy_one_tag(input, output, Kind::End, TagEdits::None)?,
            Instruction::MoveStart { input, output, source, ref to, edits } => {
                self.move_start(input, output, source, to, edits)?
            }
            Instruction::MoveEnd { input, output } => self.move_end(input, output)?,
            Instruction::BeginEdits => {
                self.edits.resize_with(self.edits.len().max(self.editing + 1), Edits::default);
                self.edits[self.editing].clear();
                self.editing += 1;
            }
            Instruction::Spread(input) => {
                let index = self.at_kind(input, Kind::Start, "expected a start tag")?;
                with_token!(self.inputs[index], token => self.edits[self.editing - 1].spread(token));
            }
            Instruction::Remove(name) => self.edits[self.editing - 1].remove(name),
            Instruction::Set { ref name, value } => {
                self.edits[self.editing - 1].set(name, self.stack[value.index(self.base)].as_str())
            }
            Instruction::StartComputed { output, namespace, local, edits } => {
                let local = self.get(local).as_str();
                if !is_ncname(local) {
                    let message = format!("{:?} cannot name an element", shortened(local));
                    return Err(Diagnostic::error(Code::BadName, Place::Nowhere, message));
                }
                let name = QName::new(namespace.uri(), "", local);
                self.start(output, &name, edits)?;
                self.computed.push(name);
            }
            Instruction::EndComputed(output) => {
                if let Some(name) = self.computed.pop() {
                    self.end(output, &name)?;
                }
            }
            Instruction::Symbol { output, ref symbol } => {
                let output = self.index(output);
                self.outputs[output].symbol(symbol)?;
            }
            Instruction::OpenCapture(slot) => {
                self.outputs.push(Output::Capture(Tape::spare(), Shape::nodes()));
                self.set(slot, Value::Output(self.outputs.len() as u32 - 1));
            }
            Instruction::OpenFile { block, name, to } => {
                let name = self.get(name).as_str().to_owned();
                self.open_file(block as usize, &name)?;
                self.set(to, Value::Output(self.outputs.len() as u32 - 1));
            }
            Instruction::CloseFile => self.close_file()?,
            Instruction::CloseCapture(slot) => {
                let Some(Output::Capture(tape, shape)) = self.outputs.pop() else { unreachable!("captures nest") };
                shape.finish()?;
                self.set(slot, Value::Nodes(tape.into()));
            }
            _ => return self.value_step(instruction),
        }
        Ok(())
    }

    /// After `main`: every input must be at its end, and every output complete.
    pub(super) fn finish(&mut self) -> Outcome {
        let main = self.executable.main;
        let at_main = |mut error: Diagnostic| {
            if error.place == Place::Nowhere {
                error.place = main.into();
            }
            error
        };
        for index in 0..self.inputs.len() {
            self.check_end(index).map_err(at_main)?;
            let input = &self.inputs[index];
            if let Some(output) = input.copied_to.and_then(|output| self.outputs.get_mut(output)) {
                with_token!(input, token => output.carry("", token.markup(), Kind::Eof));
            }
        }
        self.outputs.iter_mut().try_for_each(|output| {
            if let Output::Stream(stream) = output { stream.finish().map_err(at_main) } else { Ok(()) }
        })
    }
}

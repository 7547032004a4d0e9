//! The instructions that read and write.

use super::Value;
use super::code::{Instruction, Operand};
use super::edits::{Edited, Edits};
use super::input::{Input, Source, with_token};
use super::machine::Machine;
use super::nodes::Nodes;
use super::output::Output;
use crate::alphabet::{Kind, Name, QName};
use crate::diagnostic::{Diagnostic, Place};
use crate::stream::xml::chars::is_ncname;
use crate::stream::xml::shortened;
use crate::stream::{Shape, Tag};

type Outcome<T = ()> = Result<T, Diagnostic>;

fn flush(outputs: &mut [Output]) {
    for output in outputs {
        if let Output::Stream(stream) = output {
            stream.flush();
        }
    }
}

/// Writes the current tag, with what stood before it.
#[inline]
fn copy_tag(input: &Input, output: &mut Output, kind: Kind, edits: Option<&Edits>) -> Outcome {
    with_token!(input, token => {
        if !input.is_bare {
            output.carry(token.text(), token.markup(), kind == Kind::End);
        }
        match (kind, edits) {
            (Kind::Start, None) => output.start(token),
            (Kind::Start, Some(edits)) => output.start(&Edited(token, edits)),
            _ => output.end(token.name()),
        }
    })
}

impl<'a> Machine<'a> {
    /// An input, and the kind of its current token.
    #[inline(always)]
    fn current(&mut self, input: Operand) -> Outcome<(usize, Kind)> {
        let index = self.get(input).as_index();
        Ok((index, self.inputs[index].kind(&mut || flush(&mut self.outputs))?))
    }

    #[inline(always)]
    fn output(&mut self, output: Operand) -> &mut Output<'a> {
        let index = self.get(output).as_index();
        &mut self.outputs[index]
    }

    #[inline(always)]
    pub(super) fn test(&mut self, input: Operand, pattern: Operand) -> Outcome<bool> {
        let (input, pattern) = (self.get(input).as_index(), self.get(pattern).as_index());
        self.inputs[input].matches(&mut self.patterns.all[pattern], &mut || flush(&mut self.outputs))
    }

    #[inline(always)]
    pub(super) fn expect(&mut self, input: Operand, pattern: Operand) -> Outcome {
        if self.test(input, pattern)? { Ok(()) } else { Err(self.unmatched(input, pattern)) }
    }

    #[inline(always)]
    pub(super) fn consume(&mut self, input: Operand, pattern: Operand) -> Outcome {
        let index = self.get(input).as_index();
        if self.pass(index)? { Ok(()) } else { Err(self.unmatched(input, pattern)) }
    }

    #[inline(always)]
    fn pass(&mut self, input: usize) -> Outcome<bool> {
        self.inputs[input].consume(&mut || flush(&mut self.outputs))
    }

    #[cold]
    fn unmatched(&mut self, input: Operand, pattern: Operand) -> Diagnostic {
        let pattern =
            self.patterns.all[self.get(pattern).as_index()].pattern.difference(&crate::alphabet::Pattern::eof());
        let wanted =
            if pattern.starts.len() > 3 { "another token".into() } else { self.executable.prefixes.pattern(&pattern) };
        self.failed(self.get(input).as_index(), "read-failed", &format!("expected {wanted}"))
    }

    #[cold]
    fn failed(&mut self, input: usize, code: &'static str, message: &str) -> Diagnostic {
        let input = &mut self.inputs[input];
        match input.kind(&mut || ()) {
            Ok(kind) => {
                let error =
                    Diagnostic::error(code, Place::Nowhere, format!("{message}, but found {}", input.found(kind)));
                input
                    .place()
                    .into_iter()
                    .fold(error, |error, (position, path)| error.with_label(position, format!("in {path}")))
            }
            Err(error) => error,
        }
    }

    #[inline(always)]
    fn at_kind(&mut self, input: Operand, wanted: Kind, message: &str) -> Outcome<usize> {
        let (index, kind) = self.current(input)?;
        if kind == wanted { Ok(index) } else { Err(self.failed(index, "read-failed", message)) }
    }

    pub(super) fn attribute(&mut self, input: Operand, name: Name) -> Outcome<Option<Value>> {
        let index = self.at_kind(input, Kind::Start, "expected a start tag")?;
        Ok(
            with_token!(self.inputs[index], token => token.pairs().find(|pair| pair.0 == name).map(|pair| pair.1.into())),
        )
    }

    #[inline]
    fn whole_text(&mut self, input: usize) -> Outcome<Value> {
        Ok(self.inputs[input].whole_text(&mut || flush(&mut self.outputs))?.into())
    }

    /// Moves the current text to an output, a piece at a time.
    #[inline]
    fn pass_text(&mut self, input: usize, output: usize, with_markup: bool) -> Outcome {
        self.last_text = self.at;
        with_token!(self.inputs[input], token => self.outputs[output].bind_for_text(token.text(), token.scope()))?;
        loop {
            let is_plain = matches!(&self.inputs[input].source, Source::Xml(reader) if reader.is_plain());
            let (from, to) = (&self.inputs[input], &mut self.outputs[output]);
            with_token!(from, token => to.piece(token.text(), token.markup().filter(|_| with_markup), is_plain))?;
            if !self.inputs[input].next_piece(&mut || flush(&mut self.outputs))? {
                return self.outputs[output].end_text();
            }
        }
    }

    fn copy(&mut self, input: Operand, output: Operand) -> Outcome {
        let (output, mut depth) = (self.get(output).as_index(), 0usize);
        loop {
            let (index, kind) = self.current(input)?;
            match kind {
                Kind::Text => self.pass_text(index, output, true)?,
                Kind::Symbol => self.outputs[output].symbol(self.inputs[index].text())?,
                Kind::Eof => return Err(self.failed(index, "read-failed", "expected a node")),
                Kind::End if depth == 0 => return Err(self.failed(index, "read-failed", "expected a node")),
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

    #[inline]
    fn copy_one_tag(&mut self, input: Operand, output: Operand, kind: Kind, edited: bool) -> Outcome {
        let index = self.at_kind(
            input,
            kind,
            if kind == Kind::Start { "expected a start tag" } else { "expected an end tag" },
        )?;
        let output = self.get(output).as_index();
        self.editing -= usize::from(edited);
        copy_tag(&self.inputs[index], &mut self.outputs[output], kind, edited.then(|| &self.edits[self.editing]))?;
        self.pass(index)?;
        self.inputs[index].copied_to = Some(output);
        Ok(())
    }

    fn write(&mut self, output: Operand, value: Operand) -> Outcome {
        self.last_text = self.at;
        let output = self.get(output).as_index();
        let (output, value) = (&mut self.outputs[output], &self.stack[value.index(self.base)]);
        let Value::Nodes(nodes) = value else {
            output.piece(value.as_str(), std::iter::empty(), false)?;
            return output.end_text();
        };
        for token in (0..nodes.len()).map(|index| nodes.get(index)) {
            if token.kind() == Kind::Text {
                output.bind_for_text(token.text(), token.scope())?;
                output.piece(token.text(), token.markup(), false).and_then(|()| output.end_text())?;
            } else {
                output.carry(token.text(), token.markup(), token.kind() == Kind::End);
                if token.kind() == Kind::Start { output.start(&token) } else { output.end(token.tag_name()) }?;
            }
        }
        self.burn(nodes.weight())
    }

    #[inline]
    fn start(&mut self, output: Operand, name: &QName, edited: bool) -> Outcome {
        let output = self.get(output).as_index();
        if !edited {
            return self.outputs[output].start(&(name, &[][..]));
        }
        self.editing -= 1;
        self.outputs[output].start(&(name, &self.edits[self.editing]))
    }

    #[inline(always)]
    pub(super) fn stream_step(&mut self, instruction: &Instruction) -> Outcome {
        match *instruction {
            Instruction::Expect { input, pattern } => self.expect(input, pattern)?,
            Instruction::TakeText { input, to } => {
                let (index, kind) = self.current(input)?;
                if let Some(to) = to {
                    let text = if kind == Kind::Text { self.whole_text(index)? } else { "".into() };
                    self.set(to, text);
                }
                if kind == Kind::Text {
                    self.pass(index)?;
                }
            }
            Instruction::PassText { input, output } => {
                if let (index, Kind::Text) = self.current(input)? {
                    self.pass_text(index, self.get(output).as_index(), false)?;
                    self.pass(index)?;
                }
            }
            Instruction::Skip(input) => {
                let index = self.get(input).as_index();
                if !self.inputs[index].skip(&mut || flush(&mut self.outputs))? {
                    return Err(self.failed(index, "read-failed", "expected a node"));
                }
            }
            Instruction::Write { output, value } => self.write(output, value)?,
            Instruction::Start { output, ref name, edited } => self.start(output, name, edited)?,
            Instruction::End { output, ref name } => self.output(output).end(name)?,
            Instruction::Copy { input, output } => self.copy(input, output)?,
            Instruction::CopyStart { input, output, edited } => {
                self.copy_one_tag(input, output, Kind::Start, edited)?
            }
            Instruction::CopyEnd { input, output } => self.copy_one_tag(input, output, Kind::End, false)?,
            _ => self.rare_step(instruction)?,
        }
        Ok(())
    }

    #[inline(never)]
    fn rare_step(&mut self, instruction: &Instruction) -> Outcome {
        match *instruction {
            Instruction::Value { input, to } => {
                let index = self.at_kind(input, Kind::Text, "expected a text")?;
                let text = self.whole_text(index)?;
                self.set(to, text);
            }
            Instruction::Attribute { input, name, to } => match self.attribute(input, name)? {
                Some(value) => self.set(to, value),
                None => {
                    let message = format!("expected the attribute `{}`", self.executable.prefixes.attribute(name));
                    return Err(self.failed(self.get(input).as_index(), "read-failed", &message));
                }
            },
            Instruction::TagName { input, to } => match self.current(input)? {
                (index, Kind::Start | Kind::End) => {
                    self.set(to, with_token!(self.inputs[index], token => token.name().local().into()))
                }
                (index, _) => return Err(self.failed(index, "read-failed", "expected a tag")),
            },
            Instruction::Close(input) => {
                let index = self.get(input).as_index();
                self.inputs[index].close();
            }
            Instruction::Fail(input) => {
                return Err(self.failed(self.get(input).as_index(), "read-failed", "the input is rejected"));
            }
            Instruction::Unmatched(input) => {
                return Err(self.failed(self.get(input).as_index(), "read-failed", "expected one of these arms"));
            }
            Instruction::OpenNodes { to, nodes } => {
                let Value::Nodes(nodes) = self.get(nodes).clone() else { self.get(nodes).mistyped("nodes") };
                self.burn(nodes.weight())?;
                self.inputs.push(Input::holding(nodes, &self.executable.prefixes, self.no_name));
                self.set(to, Value::Input(self.inputs.len() as u32 - 1));
            }
            Instruction::CloseNodes => {
                self.check_end(self.inputs.len() - 1)?;
                self.inputs.pop();
            }
            Instruction::OpenCapture(slot) => {
                self.outputs.push(Output::Capture(Nodes::default(), Shape::nodes()));
                self.set(slot, Value::Output(self.outputs.len() as u32 - 1));
            }
            Instruction::CloseCapture(slot) => {
                let Some(Output::Capture(nodes, shape)) = self.outputs.pop() else { unreachable!("captures nest") };
                shape.finish()?;
                self.set(slot, Value::Nodes(nodes.into()));
            }
            _ => return self.tag_step(instruction),
        }
        Ok(())
    }

    fn tag_step(&mut self, instruction: &Instruction) -> Outcome {
        match *instruction {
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
            Instruction::StartComputed { output, namespace, local, edited } => {
                let local = self.get(local).as_str();
                if !is_ncname(local) {
                    return Err(Diagnostic::error(
                        "bad-name",
                        Place::Nowhere,
                        format!("{:?} cannot name an element", shortened(local)),
                    ));
                }
                let name = QName::new(namespace.uri(), "", local);
                self.start(output, &name, edited)?;
                self.computed.push(name);
            }
            Instruction::EndComputed(output) => {
                if let Some(name) = self.computed.pop() {
                    self.output(output).end(&name)?;
                }
            }
            Instruction::Symbol { output, ref symbol } => self.output(output).symbol(symbol)?,
            _ => return self.value_step(instruction),
        }
        Ok(())
    }

    fn check_end(&mut self, input: usize) -> Outcome {
        match self.inputs[input].kind(&mut || flush(&mut self.outputs))? {
            Kind::Eof => Ok(()),
            _ => Err(self.failed(input, "unread-input", "expected the input to have been read to its end")),
        }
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
                with_token!(input, token => output.carry("", token.markup(), false));
            }
        }
        self.outputs.iter_mut().try_for_each(|output| {
            if let Output::Stream(stream) = output { stream.finish().map_err(at_main) } else { Ok(()) }
        })
    }
}

//! The instructions that read.

use super::Value;
use super::code::{Handle, Instruction, Slot};
use super::input::{Input, Key, Source, with_token};
use super::machine::Machine;
use super::output::Output;
use super::parallel::Role;
use crate::alphabet::{Kind, Name, Pattern};
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::Tag;

pub(super) type Outcome<T = ()> = Result<T, Diagnostic>;

/// For before a read that may block.
pub(super) fn flush(outputs: &mut [Output]) {
    for output in outputs {
        if let Output::Stream(stream) = output {
            stream.flush();
        }
    }
}

impl Machine<'_> {
    /// The key of an input's current token, which is read now if it has not been.
    #[inline(always)]
    pub(super) fn look(&mut self, input: usize) -> Outcome<Key> {
        match self.inputs[input].key {
            Key::UNREAD => self.load(input),
            key => Ok(key),
        }
    }

    #[inline(never)]
    fn load(&mut self, input: usize) -> Outcome<Key> {
        let input = &mut self.inputs[input];
        if !matches!(input.source, Source::Held(_)) {
            self.idleness.note_input();
        }
        input.load(&mut || flush(&mut self.outputs))?;
        Ok(input.key)
    }

    /// An input, and the kind of its current token.
    #[inline(always)]
    pub(super) fn current(&mut self, input: Handle) -> Outcome<(usize, Kind)> {
        let index = self.index(input);
        self.look(index)?;
        Ok((index, self.inputs[index].kind))
    }

    #[inline(always)]
    pub(super) fn at_kind(&mut self, input: Handle, wanted: Kind, message: &str) -> Outcome<usize> {
        let (index, kind) = self.current(input)?;
        if kind == wanted { Ok(index) } else { Err(self.failed(index, Code::ReadFailed, message)) }
    }

    pub(super) fn matches(&mut self, input: usize, pattern: Handle) -> Outcome<bool> {
        let pattern = self.index(pattern);
        self.inputs[input].matches(&mut self.patterns.all[pattern], &mut || flush(&mut self.outputs))
    }

    /// Consumes the current token, unless it is `eof`.
    #[inline(always)]
    pub(super) fn pass(&mut self, input: usize) -> Outcome<bool> {
        self.inputs[input].consume(&mut || flush(&mut self.outputs))
    }

    #[cold]
    pub(super) fn unmatched(&mut self, input: usize, pattern: Handle) -> Diagnostic {
        let pattern = self.patterns.all[self.index(pattern)].pattern.difference(&Pattern::eof());
        let wanted =
            if pattern.starts.len() > 3 { "another token".into() } else { self.executable.prefixes.pattern(&pattern) };
        self.failed(input, Code::ReadFailed, &format!("expected {wanted}"))
    }

    #[cold]
    pub(super) fn failed(&mut self, input: usize, code: Code, message: &str) -> Diagnostic {
        if let Err(error) = self.look(input) {
            return error;
        }
        let input = &self.inputs[input];
        let error =
            Diagnostic::error(code, Place::Nowhere, format!("{message}, but found {}", input.found(input.kind)));
        match input.place() {
            Some((position, path)) => error.with_label(position, format!("in {path}")),
            None => error,
        }
    }

    /// Stores an attribute's value, and says whether there is one.
    pub(super) fn attribute(&mut self, input: Handle, name: Name, to: Slot) -> Outcome<bool> {
        let index = self.at_kind(input, Kind::Start, "expected a start tag")?;
        let value = with_token!(self.inputs[index], token => token.value(name).map(Value::from));
        Ok(value.map(|value| self.set(to, value)).is_some())
    }

    #[inline(always)]
    pub(super) fn take_text(&mut self, input: Handle, to: Option<Slot>) -> Outcome {
        let index = self.index(input);
        match (self.look(index)? == Key::TEXT, to) {
            (true, Some(to)) => {
                let input = &mut self.inputs[index];
                let text = input.whole_text(&mut || flush(&mut self.outputs))?.into();
                input.consume_whole();
                self.set(to, text);
            }
            (true, None) => _ = self.pass(index)?,
            (false, Some(to)) => self.set(to, "".into()),
            (false, None) => {}
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn skip(&mut self, input: Handle) -> Outcome {
        let index = self.index(input);
        self.look(index)?;
        match self.inputs[index].skip(&mut || flush(&mut self.outputs))? {
            true => Ok(()),
            false => Err(self.failed(index, Code::ReadFailed, "expected a node")),
        }
    }

    pub(super) fn check_end(&mut self, input: usize) -> Outcome {
        self.look(input)?;
        match self.inputs[input].kind {
            Kind::Eof => Ok(()),
            _ => Err(self.failed(input, Code::UnreadInput, "expected the input to have been read to its end")),
        }
    }

    #[inline(never)]
    pub(super) fn read_step(&mut self, instruction: &Instruction) -> Outcome {
        match *instruction {
            Instruction::Value { input, to } => {
                let index = self.at_kind(input, Kind::Text, "expected a text")?;
                let text = self.inputs[index].whole_text(&mut || flush(&mut self.outputs))?.into();
                self.set(to, text);
            }
            Instruction::Attribute { input, name, to } => {
                if !self.attribute(input, name, to)? {
                    let message = format!("expected the attribute `{}`", self.executable.prefixes.attribute(name));
                    return Err(self.failed(self.index(input), Code::ReadFailed, &message));
                }
            }
            Instruction::TagName { input, to } => match self.current(input)? {
                (index, Kind::Start | Kind::End) => {
                    self.set(to, with_token!(self.inputs[index], token => token.name().local().into()))
                }
                (index, _) => return Err(self.failed(index, Code::ReadFailed, "expected a tag")),
            },
            Instruction::Namespace { input, to } => match self.current(input)? {
                (index, Kind::Start) => {
                    self.set(to, with_token!(self.inputs[index], token => token.name().uri().into()))
                }
                _ => self.set(to, "".into()),
            },
            Instruction::Take { input, selector, to } => self.take_node(input, selector, to)?,
            // The piece's text must be given back, and the rest is for the real machine to leave unread.
            Instruction::Close(input) if self.role != Role::Main && self.index(input) < self.schedules.len() => {
                return Err(Diagnostic::error(Code::ReadFailed, Place::Nowhere, "a piece cannot be closed"));
            }
            Instruction::Close(input) => {
                let index = self.index(input);
                self.inputs[index].close();
            }
            Instruction::Fail(input) => {
                return Err(self.failed(self.index(input), Code::ReadFailed, "the input is rejected"));
            }
            Instruction::Unmatched(input) => {
                return Err(self.failed(self.index(input), Code::ReadFailed, "expected one of these arms"));
            }
            Instruction::OpenNodes { to, nodes } => {
                let nodes = self.get(nodes).as_nodes().clone();
                self.burn(nodes.weight())?;
                self.inputs.push(Input::holding(nodes, &self.executable.prefixes, self.no_name));
                self.set(to, Value::Input(self.inputs.len() as u32 - 1));
            }
            Instruction::CloseNodes => {
                self.check_end(self.inputs.len() - 1)?;
                self.inputs.pop();
            }
            _ => return self.write_step(instruction),
        }
        Ok(())
    }
}

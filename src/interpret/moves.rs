//! `copy s to t in p`: copying an element into another namespace.

use super::code::{Handle, Operand, TagEdits};
use super::edits::{Edited, Edits};
use super::input::with_token;
use super::machine::Machine;
use super::reads::Outcome;
use crate::alphabet::{Kind, Name, QName, Scope};
use crate::lower::Destination;
use crate::stream::Tag;
use rustc_hash::FxHashMap;

/// The new name of each that an instruction has moved, by the instruction's address.
#[derive(Default)]
pub struct Moved(FxHashMap<(usize, Name), QName>);

impl Moved {
    fn name(&mut self, at: usize, old: &QName, to: &Destination) -> QName {
        let make = || QName::new(to.namespace.uri(), &to.prefix, old.local());
        let known = self.0.entry((at, old.name())).or_insert_with(make);
        // Names that nothing mentions may share a stand-in.
        if known.local() == old.local() { known.clone() } else { make() }
    }
}

/// A copied tag under another name.
struct Renamed<'a, T>(&'a T, &'a QName);

impl<T: Tag> Tag for Renamed<'_, T> {
    fn name(&self) -> &QName {
        self.1
    }

    fn attributes(&self) -> impl Iterator<Item = (&QName, &str)> + Clone {
        self.0.attributes()
    }

    /// It does not declare all that it saw, which would bring the old namespace along, but its values may need some.
    fn lender(&self) -> Option<&Scope> {
        self.0.lender().or(self.0.scope())
    }
}

impl Machine<'_> {
    pub(super) fn move_start(
        &mut self,
        input: Handle,
        output: Handle,
        source: Operand,
        to: &Destination,
        tag: TagEdits,
    ) -> Outcome {
        let (index, output) = (self.at_kind(input, Kind::Start, "expected a start tag")?, self.index(output));
        let edited = tag == TagEdits::Pending;
        self.editing -= usize::from(edited);
        let unchanged = Edits::default();
        let edits = if edited { &self.edits[self.editing] } else { &unchanged };
        let (input, sink) = (&mut self.inputs[index], &mut self.outputs[output]);
        with_token!(input, token => {
            if !input.is_bare {
                sink.carry(token.text(), token.markup(), Kind::Start);
            }
            let (old, source) = (token.name(), self.stack[source.index(self.base)].as_str());
            let name = if old.uri() == source { self.moved.name(self.at, old, to) } else { old.clone() };
            sink.start(&Renamed(&Edited(token, edits), self.computed.push_mut(name)))?;
        });
        input.consume_whole();
        Ok(())
    }

    pub(super) fn move_end(&mut self, input: Handle, output: Handle) -> Outcome {
        let (index, output) = (self.at_kind(input, Kind::End, "expected an end tag")?, self.index(output));
        let (input, sink) = (&mut self.inputs[index], &mut self.outputs[output]);
        if !input.is_bare {
            with_token!(input, token => sink.carry(token.text(), token.markup(), Kind::End));
        }
        self.computed.pop().map_or(Ok(()), |name| sink.end(&name))?;
        input.consume_whole();
        input.copied_to = Some(output);
        Ok(())
    }
}

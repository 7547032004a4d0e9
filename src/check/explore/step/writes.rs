//! The operations that write, and those that make the start tags to be written.

use super::{Needed, Stepper, unexpected};
use crate::alphabet::{Attributes, Format, Name, NameSet, Namespace, Pattern, StartTags};
use crate::check::explore::domain::Value;
use crate::check::explore::outcome::{Ending, Halt, Outcome, Stepped};
use crate::check::explore::state::Run;
use crate::check::flow::{Pairing, Slot};
use crate::check::graph::{Event, Piece, Stream};
use crate::lower::Variable;
use crate::stream::xml::chars::is_ncname;
use crate::vpa::Action;
use crate::vpe::{Guard, Level};

fn write(run: Run, output: Stream, piece: Piece) -> Outcome {
    let event = Event { write: Some((output, piece)), ..run.event() };
    run.advance(event)
}

impl Stepper<'_, '_> {
    /// The stream of an output, if this function may write it.
    pub(super) fn output(&mut self, run: &Run, output: Variable) -> Needed<Stream> {
        let stream = self.stream(run, output)?;
        self.writable(run, stream)
    }

    pub(super) fn writable(&mut self, run: &Run, output: Stream) -> Needed<Stream> {
        if self.settings.focus.is_some() {
            self.findings.writers.entry(run.state.point).or_default().push((run.from, output));
        }
        let is_given = (output.number as usize) < self.program.outputs.len()
            || self.jobs[self.job].reach.outputs.contains(&output.number);
        if !is_given || self.job().may_write(output) { Ok(output) } else { Err(self.undeclared(run, "writes")) }
    }

    pub(super) fn write_value(&mut self, run: Run, output: Stream, slot: Slot) -> Stepped {
        match self.get(&run, slot).map(|value| self.values[value].clone()) {
            Some(Value::Nodes(mut sources)) => {
                // An edge with no word would pass for a way to finish, and prove whatever was written before it.
                sources.retain(|source| {
                    let words = source.words().map(|words| self.automaton.within(Format::Xml, Level::Content, words));
                    words.is_none_or(|words| self.automaton.is_inhabited(words))
                });
                let sources = self.automaton.settled(sources)?;
                Ok(if sources.is_empty() { Ending::NoValue.into() } else { write(run, output, Piece::Nodes(sources)) })
            }
            Some(Value::Text(values)) => {
                let guard = self.automaton.guard(&Pattern::text(&values));
                let nothing = values.contains("").then_some(None);
                let ways = nothing.into_iter().chain((guard != Guard::NONE).then_some(Some(guard)));
                Outcome::of_each(ways, Ending::NoValue, |text| {
                    let write = text.map(|guard| (output, Piece::token(guard)));
                    Ok(run.clone().advance(Event { write, ..run.event() }))
                })
            }
            _ => Err(unexpected(&run, "a value to be written that is neither text nor nodes")),
        }
    }

    pub(super) fn write_token(&mut self, run: Run, output: Stream, pattern: &Pattern) -> Outcome {
        let guard = self.automaton.guard(pattern);
        let action = if pattern.ends.is_empty() { Action::Internal(guard) } else { Action::Close(guard, false) };
        write(run, output, Piece::One(action))
    }

    pub(super) fn write_start(&mut self, run: Run, output: Stream, tag: Slot, pairing: Pairing) -> Stepped {
        let (tags, agrees) = self.tag(&run, tag)?;
        let open = self.automaton.guard(&tags);
        Ok(write(run, output, Piece::One(Action::Open(open, pairing == Pairing::Tied && agrees))))
    }

    pub(super) fn write_end(&mut self, run: Run, output: Stream, tag: Slot, pairing: Pairing) -> Stepped {
        let close = Pattern::end(self.tag(&run, tag)?.0.start_names());
        let close = self.automaton.guard(&close);
        Ok(write(run, output, Piece::One(Action::Close(close, pairing == Pairing::Tied))))
    }

    /// The start tags in a slot, and whether a copied one has its end tag's name.
    pub(super) fn tag(&self, run: &Run, slot: Slot) -> Result<(Pattern, bool), Halt> {
        match run.state.environment.get(slot).map(|value| &self.values[value]) {
            Some(&Value::Tag { guard, agrees }) => Ok((self.automaton.pattern(guard).clone(), agrees)),
            _ => Err(unexpected(run, "a tag that has not been made")),
        }
    }

    pub(super) fn set_tag(&mut self, run: Run, slot: Slot, tags: &Pattern) -> Outcome {
        match self.automaton.guard(tags) {
            Guard::NONE => Ending::NoValue.into(),
            guard => self.give(run, slot, Value::Tag { guard, agrees: true }),
        }
    }

    pub(super) fn new_tag(&mut self, run: Run, slot: Slot, names: &NameSet) -> Outcome {
        self.set_tag(run, slot, &Pattern::start(names.clone(), Attributes::none()))
    }

    pub(super) fn name_tag(&mut self, run: Run, tag: Slot, name: Slot, namespace: Namespace) -> Stepped {
        let names = match self.text(&run, name).as_literals() {
            Some(locals) => {
                let names =
                    locals.iter().filter(|local| is_ncname(local)).map(|local| Name::new(namespace.uri(), local));
                names.fold(NameSet::none(), |all, name| all.union(&NameSet::single(name)))
            }
            None => NameSet::namespace(namespace),
        };
        *self.findings.computed_names.entry(run.state.point).or_default() |= !names.is_empty();
        if names.is_empty() {
            return Ok(Ending::Aborts.into());
        }
        let named = |tags: &StartTags| StartTags { names: names.clone(), ..tags.clone() };
        let tags = Pattern::starts(self.tag(&run, tag)?.0.starts.iter().map(named).collect());
        Ok(self.set_tag(run, tag, &tags))
    }

    pub(super) fn set_attribute(&mut self, run: Run, tag: Slot, name: Name, value: Option<Slot>) -> Stepped {
        let values = value.map(|value| self.text(&run, value));
        if values.as_ref().is_some_and(|values| values.is_empty()) {
            return Ok(Ending::NoValue.into());
        }
        let edited = self.tag(&run, tag)?.0.map_attributes(|attributes| attributes.edited(name, values.as_ref()));
        Ok(self.set_tag(run, tag, &edited))
    }
}

//! The operations that write, and the blocks that make streams of their own.

use super::super::flow::{Op, Slot};
use super::super::graph::{Entrance, Event, Kind, NodeId, Piece, Source, Stream};
use super::values::Reach;
use super::{Explorer, Mode, Position, Problem, State, Value, Walk};
use crate::alphabet::{Attributes, Format, Name, NameSet, Pattern, StartTags};
use crate::diagnostic::Diagnostic;
use crate::stream::xml::chars::is_ncname;
use crate::vpa::Action;
use crate::vpe::{Guard, Vpe};

/// This many streams of `capture` or `read` may be in reach at once.
const MOST_STREAMS: u32 = 32;

impl Explorer<'_> {
    pub(super) fn tag(&self, walk: &Walk, slot: Slot) -> (Pattern, bool) {
        match walk.state.environment.get(slot).map(|value| &self.values[value]) {
            Some(Value::Tag(guard, agrees)) => (self.automaton.pattern(*guard).clone(), *agrees),
            _ => unreachable!("a tag is made before it is used"),
        }
    }

    fn set_tag(&mut self, walk: Walk, slot: Slot, tags: &Pattern) {
        if !tags.is_empty() {
            let tag = self.values.intern(Value::Tag(self.automaton.guard(tags), true));
            self.assign(walk, slot, Some(tag));
        }
    }

    fn write(&mut self, walk: Walk, output: Option<Stream>, piece: Piece) {
        let event = Event { write: output.map(|output| (output, piece)), ..Self::event(&walk) };
        self.advance(walk, event);
    }

    pub(super) fn write_step(&mut self, walk: Walk, op: &Op, output: Option<Stream>) {
        let environment = &walk.state.environment;
        match *op {
            Op::Write { value, .. } => match self.get(environment, value).map(|value| self.values[value].clone()) {
                Some(Value::Nodes(sources)) => self.write(walk, output, Piece::Nodes(sources)),
                Some(Value::Text(values)) => {
                    let guard = self.automaton.guard(&Pattern::text(&values));
                    if values.contains("") {
                        self.advance(walk.clone(), Self::event(&walk));
                    }
                    if guard != Guard::NONE {
                        self.write(walk, output, Piece::token(guard));
                    }
                }
                _ => {}
            },
            Op::NewTag(tag, ref names) => self.set_tag(walk, tag, &Pattern::start(names.clone(), Attributes::none())),
            Op::NameTag { tag, name, namespace } => {
                let named = |local: &std::sync::Arc<str>| NameSet::single(Name::new(namespace.uri(), local));
                let names = match self.text(environment, name).as_literals() {
                    Some(locals) => {
                        locals.iter().filter(|it| is_ncname(it)).fold(NameSet::none(), |all, it| all.union(&named(it)))
                    }
                    None => NameSet::namespace(namespace),
                };
                let tags = self
                    .tag(&walk, tag)
                    .0
                    .starts
                    .iter()
                    .map(|tags| StartTags { names: names.clone(), ..tags.clone() })
                    .collect();
                self.set_tag(walk, tag, &Pattern::starts(tags));
            }
            Op::SetAttribute { tag, name, value } => {
                let values = value.map(|value| self.text(environment, value));
                if values.as_ref().is_none_or(|values| !values.is_empty()) {
                    let edited =
                        self.tag(&walk, tag).0.map_attributes(|attributes| attributes.edited(name, values.as_ref()));
                    self.set_tag(walk, tag, &edited);
                }
            }
            Op::WriteStart { tag, is_tied, .. } => {
                let (tags, agrees) = self.tag(&walk, tag);
                let open = self.automaton.guard(&tags);
                self.write(walk, output, Piece::One(Action::Open(open, is_tied && agrees)));
            }
            Op::WriteEnd { tag, is_tied, .. } => {
                let names = self.tag(&walk, tag).0.start_names();
                let close = self.automaton.guard(&Pattern::end(names));
                self.write(walk, output, Piece::One(Action::Close(close, is_tied)));
            }
            Op::WriteToken { ref pattern, .. } => {
                let guard = self.automaton.guard(pattern);
                let action =
                    if pattern.ends.is_empty() { Action::Internal(guard) } else { Action::Close(guard, false) };
                self.write(walk, output, Piece::One(action));
            }
            Op::OpenCapture(slot) => self.open_capture(walk, slot),
            Op::CloseCapture { .. } => match self.graph.procedure_of(walk.from).kind {
                Kind::Capture(_) => self.leave(walk.from, Self::event(&walk), None, walk.state),
                _ => self.inline_element(&walk),
            },
            Op::OpenNodes { .. } => self.later.reads.push((walk, Vec::new())),
            Op::CloseNodes { stream, value } => self.close_nodes(walk, stream, value),
            _ => unreachable!("{op:?} is handled by its own step"),
        }
    }

    /// A stream that nothing in reach has.
    fn fresh_stream(&mut self, walk: &Walk, is_input: bool) -> Option<Stream> {
        let (state, mut reach) = (&walk.state, Reach::default());
        self.reach(
            state.calls.iter().flat_map(|call| call.environment.values()).chain(state.environment.values()),
            &mut reach,
        );
        let own = &self.jobs[self.job_of(walk.from)].reach;
        reach
            .inputs
            .extend(state.positions.iter().map(|position| position.stream.number).chain(own.inputs.iter().copied()));
        reach.outputs.extend(&own.outputs);
        let (first, taken) = if is_input {
            (self.program.inputs.len(), reach.inputs)
        } else {
            (self.program.outputs.len(), reach.outputs)
        };
        let number = (first as u32..first as u32 + MOST_STREAMS).find(|number| !taken.contains(number));
        if number.is_none() {
            self.give_up(walk);
        }
        Some(Stream { number: number?, format: Format::Xml })
    }

    fn open_capture(&mut self, walk: Walk, slot: Slot) {
        let Some(stream) = self.fresh_stream(&walk, false) else { return };
        let (entrance, mut inside) =
            (Entrance { from: walk.from, event: Self::event(&walk), rest: 0 }, walk.state.clone());
        inside.point += 1;
        inside.environment.set(slot, Some(self.values.intern(Value::Output(stream))));
        self.enter(Kind::Capture(stream), entrance, inside, walk.state, None);
    }

    pub(super) fn after_capture(&mut self, state: &mut State, exit: NodeId) {
        if let Op::CloseCapture { to, .. } = self.flow.step(state.point).op {
            state.environment.set(to, Some(self.values.intern(Value::Nodes(vec![Source::Exit(exit)]))));
            state.point += 1;
        }
    }

    /// Starts a `read`, now that its nodes are known to be among `words`.
    pub(super) fn open_nodes(&mut self, mut walk: Walk, slot: Slot, words: Vpe) {
        let Some(stream) = self.fresh_stream(&walk, true) else { return };
        let (words, eof) =
            (self.automaton.within(Format::Xml, crate::vpe::Level::Content, words), self.automaton.token(Guard::EOF));
        let whole = self.automaton.then(words, eof);
        if self.automaton.is_inhabited(whole) {
            walk.state.positions.push(Position::new(stream, whole, Mode::Typed));
            walk.state.positions.sort_by_key(|position| position.stream);
            walk.state.environment.set(slot, Some(self.values.intern(Value::Input(stream))));
            let event = Event { read: Some((stream, Piece::Opened(words))), ..Self::event(&walk) };
            self.advance(walk, event);
        }
    }

    fn close_nodes(&mut self, mut walk: Walk, stream: Slot, value: Slot) {
        let Some(&Value::Input(stream)) = walk.state.environment.get(stream).map(|value| &self.values[value]) else {
            return;
        };
        let (Some(position), mut reach) = (walk.state.position(stream).cloned(), Reach::default()) else { return };
        self.reach(walk.state.environment.get(value), &mut reach);
        if reach.inputs.contains(&stream.number) {
            let span = self.flow.step(walk.state.point).span;
            let message = "this gives a function that mentions the stream of the `read`, which ends here";
            return self.error(Diagnostic::error("stream-escapes", span, message), span);
        }
        let unread = self.automaton.minus(position.known, Guard::EOF);
        if self.is_possible(&position, unread) {
            self.fault(&walk, stream, unread, Problem::Unread);
        }
        if self.is_possible(&position, Guard::EOF) {
            walk.state.positions.retain(|position| position.stream != stream);
            self.advance(walk.clone(), Self::event(&walk));
        }
    }
}

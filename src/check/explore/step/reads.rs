//! The operations that consume from an input.

use super::Stepper;
use crate::alphabet::{Attributes, Format, Name, Pattern, StartTags};
use crate::check::explore::domain::Value;
use crate::check::explore::findings::{Fault, Problem};
use crate::check::explore::inlining::Push;
use crate::check::explore::jobs::Subject;
use crate::check::explore::outcome::{Descent, Ending, Halt, Outcome, Stepped, Successor};
use crate::check::explore::position::{Choice, Mode, Position, Siblings};
use crate::check::explore::probe::Shortcut;
use crate::check::explore::state::{Run, State};
use crate::check::flow::{Point, Slot};
use crate::check::graph::{Entrance, Event, Kind, Piece, Stream};
use crate::diagnostic::{Code, Diagnostic};
use crate::vpa::Action;
use crate::vpe::{Element, Guard, Vpe};

/// Elements that no procedure stands for may be open to this depth.
const DEEPEST_ELEMENT: usize = 24;

/// How one token is consumed.
#[derive(Clone, Copy)]
pub(super) struct Taking {
    pub choice: Choice,
    /// Where the run goes on.
    pub next: Point,
    /// A `copy` takes it, to this output if it is an end tag.
    pub is_copied: bool,
    pub output: Option<Stream>,
    /// What a declared effect makes of it, if it is a start tag.
    pub reading: u32,
}

impl Taking {
    pub fn new(choice: Choice, next: Point) -> Self {
        Taking { choice, next, is_copied: false, output: None, reading: 0 }
    }
}

impl Stepper<'_, '_> {
    /// `s?p`.
    pub(super) fn consume_in(&mut self, run: Run, position: &Position, pattern: Guard) -> Stepped {
        let (wanted, next) = (self.automaton.minus(pattern, Guard::EOF), run.state.point + 1);
        self.requiring(run, position, (wanted, Problem::Wanted(wanted)), |this, run, position| {
            let takes_any_name =
                this.automaton.start_name(wanted).is_none() && this.automaton.meets(wanted, Guard::START);
            let shortcut = if takes_any_name { this.shortcut(&run, position, None)? } else { None };
            this.each_choice(&run, position, (wanted, shortcut.as_deref()), |this, choice| {
                this.take(run.clone(), position, Taking::new(choice, next))
            })
        })
    }

    /// Goes on by an edge that has consumed a whole node or a lone tag, unless a word of the effect ends with that.
    pub(in crate::check::explore) fn consumed(&mut self, run: Run, input: Stream, event: Event) -> Outcome {
        match run.state.position(input) {
            Some(Position { siblings, mode: Mode::Typed, .. })
                if siblings.close == Guard::NONE && self.automaton.nullable(siblings.rest) =>
            {
                let (from, positions, problem) = (run.from, run.state.positions, Problem::TooFar);
                self.findings
                    .fault(Fault { from, point: event.point, job: self.job, positions, stream: input, problem })
                    .into()
            }
            _ => Successor::Arrive(run.from, event, run.state).into(),
        }
    }

    /// Consumes one token.
    pub(super) fn take(&mut self, mut run: Run, position: &Position, taking: Taking) -> Stepped {
        let (input, choice) = (position.stream, taking.choice);
        if choice.next.is_none() && position.siblings.is_copied && !taking.is_copied {
            return Ok(self.fault(&run, position, choice.guard(), Problem::Unmatched));
        }
        let token = if let Action::Element(it) = choice.action { Action::Open(it.open, false) } else { choice.action };
        let close = Piece::One(Action::Close(choice.guard(), input.format != Format::Tokens));
        let write = taking.output.map(|output| (output, close));
        let event = Event { read: Some((input, Piece::One(token))), is_copy: write.is_some(), write, ..run.event() };
        let after = match (choice.action, choice.next, position.outer.split_last()) {
            (Action::Element(element), Some(rest), _) => {
                return self.descend(run, position.before(rest), element, taking, event);
            }
            (_, Some(rest), _) => position.before(rest),
            (_, None, Some((outer, others))) => {
                Position { siblings: *outer, outer: others.to_vec(), ..position.knowing(Guard::ANY) }
            }
            (_, None, None) => return self.ascend(run, input, taking.next, event),
        };
        run.state.point = taking.next;
        run.state.place(after);
        Ok(self.consumed(run, input, event))
    }

    /// Goes into an element. `after` is the position past it.
    fn descend(
        &mut self,
        mut run: Run,
        mut after: Position,
        element: Element,
        taking: Taking,
        event: Event,
    ) -> Stepped {
        let (input, own) = (after.stream, self.automaton.ends_for(element.open));
        let close = if element.agree { self.automaton.and(element.close, own) } else { element.close };
        let inside = Siblings::new(self.loosened(element.content), close);
        let inside = Siblings { is_copied: taking.is_copied, reading: taking.reading, ..inside };
        let point = std::mem::replace(&mut run.state.point, taking.next);
        // A word of an effect may end with the element's end tag, which `consumed` has to see.
        let may_end_word = after.siblings.close == Guard::NONE && self.automaton.nullable(after.siblings.rest);
        if !self.inlining.keeps(Push::Element(point)) && !may_end_word {
            let entrance = Entrance { from: run.from, event, rest: self.automaton.length(after.siblings.rest) };
            let inside = run.with(Position::inside(input, inside)).state;
            run.state.place(after);
            let descent = Descent { kind: Kind::Element(input), entrance, inside, outside: run.state, call: None };
            return Ok(Successor::Enter(descent.into()).into());
        } else if after.outer.len() >= DEEPEST_ELEMENT {
            return Err(Halt::NeedsSignature(point));
        }
        after.outer.push(std::mem::replace(&mut after.siblings, inside));
        run.state.place(after);
        Ok(Successor::Arrive(run.from, event, run.state).into())
    }

    /// Consumes the end tag of an element that a procedure stands for.
    fn ascend(&mut self, mut run: Run, input: Stream, next: Point, event: Event) -> Stepped {
        let own = self.enclosing(&run).find(|procedure| procedure.kind == Kind::Element(input));
        let own = own.map(|procedure| Push::Element(procedure.point));
        match self.graph.procedure_of(run.from).kind {
            Kind::Element(stream) if stream == input => {
                run.state.point = next;
                run.state.place(Position::new(input, Vpe::NEVER, Mode::Typed));
                Ok(run.leave(event))
            }
            Kind::Element(_) => self.inline_element(&run),
            Kind::Call(function) => self.inline(&run, &Vec::from_iter([Push::Call(function)].into_iter().chain(own))),
            Kind::Root | Kind::Capture(_) => self.inline(&run, own.as_slice()),
        }
    }

    /// `skip` and `copy`.
    pub(super) fn node(&mut self, run: Run, position: &Position, output: Option<Stream>) -> Stepped {
        let (input, ends) = (position.stream, self.automaton.or(Guard::END, Guard::EOF));
        let wanted = self.automaton.minus(Guard::ANY, ends);
        self.requiring(run, position, (wanted, Problem::WantedNode), |this, run, position| {
            let exit = State { point: run.state.point + 1, ..run.state.clone() };
            let whole = Shortcut { special: Guard::NONE, output, changes: false, exit, held: Vec::new() };
            this.each_choice(&run, position, (wanted, Some(&whole)), |this, choice| {
                let action = match (choice.action, position.mode) {
                    (Action::Open(open, _), Mode::Typed) => {
                        return Ok(this.fault(&run, position, open, Problem::WantedNode));
                    }
                    (Action::Open(open, _), _) => {
                        let agree = input.format != Format::Tokens;
                        Action::Element(Element { open, content: Vpe::ANY, close: Guard::END, agree })
                    }
                    (action, _) => action,
                };
                let rest = choice.next.ok_or(super::unexpected(&run, "a node that is an end tag"))?;
                let write = output.map(|output| (output, Piece::One(action)));
                let read = Some((input, Piece::One(action)));
                let event = Event { read, is_copy: write.is_some(), write, ..run.event() };
                let mut run = run.with(position.before(rest));
                run.state.point += 1;
                Ok(this.consumed(run, input, event))
            })
        })
    }

    pub(super) fn copy_start(&mut self, run: Run, position: &Position, tag: Slot, removed: &[Name]) -> Stepped {
        let (next, (edits, _)) = (run.state.point + 1, self.tag(&run, tag)?);
        let is_edited = !removed.is_empty() || edits.starts.iter().any(|edit| *edit.attributes != Attributes::none());
        self.requiring(run, position, (Guard::START, Problem::Wanted(Guard::START)), |this, run, position| {
            let shortcut = if is_edited { None } else { this.shortcut(&run, position, Some(tag))? };
            this.each_choice(&run, position, (Guard::START, shortcut.as_deref()), |this, choice| {
                let agrees = match choice.action {
                    Action::Element(element) => element.agree,
                    _ if position.mode == Mode::Free => position.stream.format != Format::Tokens,
                    _ => return Ok(this.fault(&run, position, choice.guard(), Problem::WantedNode)),
                };
                let guard = if is_edited {
                    this.edited(run.state.point, choice.guard(), removed, &edits)
                } else {
                    choice.guard()
                };
                let mut run = run.clone();
                run.state.environment.set(tag, Some(this.values.intern(Value::Tag { guard, agrees })));
                this.take(run, position, Taking { is_copied: true, ..Taking::new(choice, next) })
            })
        })
    }

    /// Start tags without some attributes, and with those of `edits`.
    fn edited(&mut self, point: Point, tags: Guard, removed: &[Name], edits: &Pattern) -> Guard {
        *self.values.edited.entry((point, tags, self.automaton.guard(edits))).or_insert_with(|| {
            let without = |all: &Attributes| removed.iter().fold(all.clone(), |all, name| all.edited(*name, None));
            let copied = self.automaton.pattern(tags).map_attributes(without);
            let with = |edit: &StartTags| copied.map_attributes(|it| it.overridden(&edit.attributes)).starts.clone();
            self.automaton.guard(&Pattern::starts(edits.starts.iter().flat_map(with).collect()))
        })
    }

    pub(super) fn copy_end(&mut self, run: Run, position: &Position, output: Option<Stream>) -> Stepped {
        let next = run.state.point + 1;
        self.requiring(run, position, (Guard::END, Problem::Wanted(Guard::END)), |this, run, position| {
            Outcome::of_each(position.choices(this.automaton, Guard::END)?, Ending::NoToken, |choice| {
                if position.mode != Mode::Free && (choice.next.is_some() || !position.siblings.is_copied) {
                    return Ok(this.fault(&run, position, choice.guard(), Problem::Unmatched));
                }
                let taking = Taking { is_copied: true, output, ..Taking::new(choice, next) };
                this.take(run.clone(), position, taking)
            })
        })
    }

    pub(super) fn close(&mut self, run: Run, position: &Position) -> Stepped {
        let input = position.stream;
        if position.outer.iter().chain([&position.siblings]).any(|siblings| siblings.is_copied) {
            return Ok(self.fault(&run, position, position.known, Problem::Unmatched));
        }
        let piece = match position.mode {
            Mode::Free => Piece::Words(self.all_that_is_left(position.known)),
            Mode::Typed if !self.may_close(input)? => {
                let span = self.span(&run);
                let message = "`close` reads to `eof`, but the declared effect has words that end before it";
                let error =
                    Diagnostic::error(Code::ReadsTooFar, span, message).with_help("end the effect with `~* . eof`");
                return Ok(self.findings.error(span, error).into());
            }
            Mode::Typed | Mode::Closed => Piece::Rest(position.known),
        };
        let event = Event { read: Some((input, piece)), ..run.event() };
        Ok(run.with(Position::new(input, Vpe::NEVER, Mode::Closed)).advance(event))
    }

    /// The words before `eof` on an input whose current token is in `known`.
    fn all_that_is_left(&mut self, known: Guard) -> Vpe {
        let types = &mut **self.automaton;
        let (first, other) = (types.minus(known, Guard::EOF), types.minus(Guard::ANY, Guard::EOF));
        let (first, other) = (types.token(first), types.token(other));
        let rest = types.star(other);
        let some = types.then(first, rest);
        if types.meets(known, Guard::EOF) { types.optional(some) } else { some }
    }

    fn may_close(&mut self, input: Stream) -> Result<bool, Halt> {
        let job = self.job();
        let declared = job.reading(input).filter(|_| !matches!(job.subject, Subject::Main(_)));
        let Some(words) = declared.and_then(|reading| reading.words) else { return Ok(true) };
        let (everything, eof) = (self.automaton.everything(), self.automaton.token(Guard::EOF));
        let ended = self.automaton.then(everything, eof);
        self.automaton.includes(words, ended).ok_or(Halt::Budget)
    }
}

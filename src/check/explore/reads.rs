//! The operations that look at an input or consume from it.

use super::super::flow::{Op, Part, Point, Slot};
use super::super::graph::{Entrance, Event, Kind, Piece, Stream};
use super::{Explorer, FAILED, Level, Mode, Position, Problem, State, Value, Walk};
use crate::alphabet::{Attributes, Name, Pattern, StartTags, ValueSet};
use crate::diagnostic::Diagnostic;
use crate::vpa::Action;
use crate::vpe::{Element, Guard, Node, Vpe};

/// Elements that no procedure stands for may be open to this depth.
const DEEPEST_ELEMENT: usize = 24;

/// One way in which an input can go on.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    /// Its guard is within what is known.
    pub action: Action,
    /// `None` for the end tag of the enclosing element.
    pub next: Option<Vpe>,
}

impl Choice {
    pub fn guard(&self) -> Guard {
        self.action.guard()
    }

    pub fn narrowed(self, guard: Guard) -> Choice {
        Choice { action: self.action.with_guard(guard), ..self }
    }
}

impl Position {
    pub(super) fn new(stream: Stream, rest: Vpe, mode: Mode) -> Self {
        let level = Level { rest, close: Guard::NONE, is_copied: false, reading: 0 };
        Position {
            stream,
            level,
            known: if mode == Mode::Closed { Guard::EOF } else { Guard::ANY },
            outer: Vec::new(),
            mode,
        }
    }
}

impl Explorer<'_> {
    /// The ways on from a position whose first token is in `within`.
    pub(super) fn choices(&mut self, position: &Position, within: Guard) -> Vec<Choice> {
        let within = self.automaton.and(position.known, within);
        let Level { rest, close, .. } = position.level;
        let mut choices: Vec<Choice> = match position.mode {
            _ if within == Guard::NONE => Vec::new(),
            Mode::Typed => self
                .automaton
                .live_moves(rest)
                .iter()
                .map(|it| Choice { action: it.action, next: Some(it.next) })
                .collect(),
            Mode::Free | Mode::Closed => {
                let loose = [
                    Action::Internal(Guard::INTERNAL),
                    Action::Open(Guard::START, false),
                    Action::Close(Guard::END, false),
                ];
                loose.map(|action| Choice { action, next: Some(rest) }).into()
            }
        };
        if close != Guard::NONE && self.automaton.nullable(rest) {
            choices.push(Choice { action: Action::Close(close, false), next: None });
        }
        self.automaton.spend(choices.len() / 8);
        choices.retain_mut(|choice| {
            *choice = choice.narrowed(self.automaton.and(choice.guard(), within));
            choice.guard() != Guard::NONE
        });
        choices
    }

    pub(super) fn is_possible(&mut self, position: &Position, within: Guard) -> bool {
        let (within, Level { rest, close, .. }) = (self.automaton.and(position.known, within), position.level);
        within != Guard::NONE
            && (position.mode != Mode::Typed
                || self.automaton.meets(close, within) && self.automaton.nullable(rest)
                || self.automaton.live_moves(rest).iter().any(|step| self.automaton.meets(step.guard(), within)))
    }

    /// Moves past the optional parts that what is known rules out. Otherwise a row of tests on a row of optional
    /// elements would be reached in a state for each earlier element.
    fn pass_optionals(&mut self, position: &mut Position) {
        let (automaton, before) = (&mut *self.automaton, position.level.rest);
        while position.mode == Mode::Typed
            && let Node::Within(rules, body) = *automaton.node(position.level.rest)
            && let Node::Sequence(first, rest) = *automaton.node(body)
            && automaton.nullable(first)
            && let firsts = automaton.firsts(first)
            && !automaton.meets(firsts, position.known)
        {
            position.level.rest = automaton.under(rules, rest);
        }
        if position.level.rest != before {
            let moves = automaton.live_moves(position.level.rest);
            let mut guards = moves.iter().map(|step| step.guard()).chain([position.level.close]);
            if guards.all(|guard| automaton.and(guard, position.known) == guard) {
                position.known = Guard::ANY;
            }
        }
    }

    /// Where an input is, if this function may look at it.
    pub(super) fn look(&mut self, walk: &Walk, input: Stream) -> Option<Position> {
        let Some(position) = walk.state.position(input) else {
            self.undeclared(walk, "reads");
            return None;
        };
        self.looks.entry(walk.state.point).or_default().insert((position.level, position.known));
        Some(position.clone())
    }

    /// Reports the tokens outside `wanted`, and says whether any are inside.
    fn require(&mut self, walk: &mut Walk, position: &Position, wanted: Guard, problem: Problem) -> bool {
        let others = self.automaton.minus(position.known, wanted);
        if !self.is_possible(position, others) {
            return true;
        }
        self.fault(walk, position.stream, others, problem);
        walk.state.position_mut(position.stream).known = self.automaton.and(position.known, wanted);
        self.is_possible(position, wanted)
    }

    pub(super) fn read_step(&mut self, mut walk: Walk, op: &Op, input: Stream, output: Option<Stream>) {
        let Some(position) = self.look(&walk, input) else { return };
        let next = walk.state.point + 1;
        match *op {
            Op::Test { ref pattern, otherwise, .. } => {
                let guard = self.guard(&walk.state.environment, pattern);
                let sides = [
                    (self.automaton.and(position.known, guard), next),
                    (self.automaton.minus(position.known, guard), otherwise),
                ];
                let sides: Vec<_> = sides.into_iter().filter(|side| self.is_possible(&position, side.0)).collect();
                for (known, point) in sides.iter().rev() {
                    let mut walk = walk.clone();
                    if sides.len() > 1 {
                        walk.state.position_mut(input).known = *known;
                        self.pass_optionals(walk.state.position_mut(input));
                    }
                    self.go(walk, *point);
                }
            }
            Op::Expect { ref pattern, .. } => {
                let wanted = self.automaton.guard(pattern);
                if self.require(&mut walk, &position, wanted, Problem::Wanted(wanted)) {
                    self.go(walk, next);
                }
            }
            Op::Peek { to, part, .. } => self.peek(walk, &position, to, part),
            Op::Spread { tag, .. } => self.spread(walk, &position, tag),
            Op::Consume { ref pattern, .. } => {
                let wanted = self.guard(&walk.state.environment, pattern);
                let mut wanted = self.automaton.minus(wanted, Guard::EOF);
                if position.mode == Mode::Free && self.is_whole_content(next - 1, input) {
                    wanted = self.automaton.and(wanted, Guard::INTERNAL);
                }
                self.require(&mut walk, &position, wanted, Problem::Wanted(wanted));
                for choice in self.choices(&position, wanted) {
                    self.consume(walk.clone(), input, choice, next, |_| {});
                }
            }
            Op::Skip(_) | Op::Copy { .. } => self.node(walk, &position, output),
            Op::CopyStart { tag, ref removed, .. } => self.copy_start(walk, &position, tag, removed),
            Op::CopyEnd { .. } => self.copy_end(walk, &position, output),
            Op::Close(_) => self.close(walk, &position),
            Op::Fail { .. } => self.fault(&walk, input, position.known, Problem::Rejected),
            _ => {}
        }
    }

    /// Whether this is the `s?~` of an `s?a[s?~]`. In an `xml` input with a type that is a text: as a tag it would
    /// need another read to put the nesting right, and saying how would swamp the printed effect.
    fn is_whole_content(&self, point: u32, input: Stream) -> bool {
        let [before, own, after] = [point - 1, point, point + 1].map(|point| self.flow.step(point));
        let is_typed = self
            .program
            .inputs
            .get(input.number as usize)
            .is_some_and(|it| it.declared.is_some() && it.format.merges_texts());
        let is_sugar =
            matches!((&before.op, &after.op), (Op::Consume { .. }, Op::Consume { .. })) && before.span == after.span;
        is_typed && is_sugar && before.span.contains(own.span)
    }

    fn peek(&mut self, walk: Walk, position: &Position, to: Slot, part: Part) {
        let mut all = ValueSet::none();
        if self.flow.step(walk.state.point + 1).live.contains(&to) {
            for choice in self.choices(position, Guard::ANY) {
                let pattern = self.automaton.pattern(choice.guard());
                all = all.union(&match part {
                    Part::Text => pattern.texts.clone(),
                    Part::Attribute(name) => pattern.attribute_values(name),
                    Part::Name => match pattern.start_names().union(&pattern.ends) {
                        names if names.is_finite() => ValueSet::literals(names.listed().into_iter().map(Name::local)),
                        _ => ValueSet::non_empty(),
                    },
                });
            }
        }
        let value = self.values.intern(Value::Text(all));
        self.assign(walk, to, Some(value));
    }

    fn spread(&mut self, walk: Walk, position: &Position, tag: Slot) {
        let (own, _) = self.tag(&walk, tag);
        let choices = self.choices(position, Guard::START);
        for choice in &choices {
            let given = self.automaton.pattern(choice.guard());
            let both = |own: &StartTags, given: &StartTags| StartTags {
                attributes: own.attributes.overridden(&given.attributes).into(),
                ..own.clone()
            };
            let spread =
                own.starts.iter().flat_map(|own| given.starts.iter().map(move |given| both(own, given))).collect();
            let value = Value::Tag(self.automaton.guard(&Pattern::starts(spread)), true);
            let (mut walk, value) = (walk.clone(), self.values.intern(value));
            if choices.len() > 1 {
                walk.state.position_mut(position.stream).known = choice.guard();
            }
            self.assign(walk, tag, Some(value));
        }
    }

    /// Notes words on which a run on a free input does not stop at their last token.
    pub(super) fn note_failure(&mut self, walk: &Walk, input: Stream, words: Vpe) {
        if self.tracks_failures {
            let failed =
                State { point: FAILED, environment: Default::default(), calls: Vec::new(), positions: Vec::new() };
            self.leave(
                walk.from,
                Event { read: Some((input, Piece::Words(words))), ..Self::event(walk) },
                None,
                failed,
            );
        }
    }

    /// Consumes one token and goes on at `next`. `adjust` may change the level that a start tag opens.
    pub(super) fn consume(
        &mut self,
        walk: Walk,
        input: Stream,
        choice: Choice,
        next: u32,
        adjust: impl FnOnce(&mut Level),
    ) {
        if choice.next.is_none() && walk.state.position(input).is_some_and(|position| position.level.is_copied) {
            return self.fault(&walk, input, choice.guard(), Problem::Unmatched);
        }
        self.take(walk, input, choice, next, None, adjust);
    }

    fn take(
        &mut self,
        mut walk: Walk,
        input: Stream,
        choice: Choice,
        next: u32,
        write: Option<(Stream, Piece)>,
        adjust: impl FnOnce(&mut Level),
    ) {
        let token = if let Action::Element(element) = choice.action {
            Action::Open(element.open, false)
        } else {
            choice.action
        };
        let event =
            Event { read: Some((input, Piece::One(token))), is_copy: write.is_some(), write, ..Self::event(&walk) };
        if walk.state.position_mut(input).mode == Mode::Free {
            let token = self.automaton.token(choice.guard());
            self.note_failure(&walk, input, token);
        }
        let (before, point) = (walk.clone(), std::mem::replace(&mut walk.state.point, next));
        let position = walk.state.position_mut(input);
        position.known = Guard::ANY;
        match (choice.action, choice.next) {
            (Action::Element(element), Some(after)) => {
                position.level.rest = after;
                let own = self.automaton.ends_for(element.open);
                let close = if element.agree { self.automaton.and(element.close, own) } else { element.close };
                let mut inside = Level { rest: element.content, close, is_copied: false, reading: 0 };
                adjust(&mut inside);
                if !self.inlined.elements.contains(&point) {
                    let (entrance, mut entry) =
                        (Entrance { from: walk.from, event, rest: self.automaton.length(after) }, walk.state.clone());
                    *entry.position_mut(input) =
                        Position { level: inside, ..Position::new(input, Vpe::NEVER, Mode::Typed) };
                    return self.enter(Kind::Element(input), entrance, entry, walk.state, None);
                } else if position.outer.len() >= DEEPEST_ELEMENT {
                    return self.give_up(&before);
                }
                position.outer.push(std::mem::replace(&mut position.level, inside));
            }
            (_, Some(after)) => position.level.rest = after,
            (_, None) => match position.outer.pop() {
                Some(outer) => position.level = outer,
                None => return self.leave_element(&before, input, event, walk.state),
            },
        }
        self.arrive(walk.from, event, None, walk.state);
    }

    fn leave_element(&mut self, walk: &Walk, input: Stream, event: Event, mut state: State) {
        let innermost = self.graph.procedure_of(walk.from);
        let own = self.enclosing(walk.from).find(|procedure| procedure.kind == Kind::Element(input)).map(|it| it.point);
        match innermost.kind {
            Kind::Element(stream) if stream == input => {
                *state.position_mut(input) = Position::new(input, Vpe::NEVER, Mode::Typed);
                self.leave(walk.from, event, None, state);
            }
            Kind::Element(_) => self.inline_element(walk),
            Kind::Call(function) => self.inline(walk, Some(function), own),
            Kind::Root | Kind::Capture(_) => self.inline(walk, None, own),
        }
    }

    /// Has the innermost procedure, which is an element, kept in the state instead.
    pub(super) fn inline_element(&mut self, walk: &Walk) {
        let points: Vec<_> = self.graph.procedure_of(walk.from).entrances.iter().map(|it| it.event.point).collect();
        points.into_iter().for_each(|point| self.inline(walk, None, Some(point)));
    }

    /// `skip` and `copy`.
    fn node(&mut self, mut walk: Walk, position: &Position, output: Option<Stream>) {
        let (input, ends) = (position.stream, self.automaton.or(Guard::END, Guard::EOF));
        let wanted = self.automaton.minus(Guard::ANY, ends);
        self.require(&mut walk, position, wanted, Problem::WantedNode);
        for mut choice in self.choices(position, wanted) {
            if let Action::Open(open, _) = choice.action {
                if position.mode == Mode::Typed {
                    self.fault(&walk, input, open, Problem::WantedNode);
                    continue;
                }
                let agree = input.format != crate::alphabet::Format::Tokens;
                choice.action = Action::Element(Element { open, content: Vpe::ANY, close: Guard::END, agree });
            }
            if position.mode == Mode::Free && self.tracks_failures {
                let words = self.unfinished_node(choice.action);
                self.note_failure(&walk, input, words);
            }
            let (mut walk, piece) = (walk.clone(), Piece::One(choice.action));
            let write = output.map(|output| (output, piece.clone()));
            let event = Event { read: Some((input, piece)), is_copy: write.is_some(), write, ..Self::event(&walk) };
            let position = walk.state.position_mut(input);
            (position.level.rest, position.known) = (choice.next.unwrap_or(Vpe::NEVER), Guard::ANY);
            self.advance(walk, event);
        }
    }

    /// The words that end before the token after a node.
    fn unfinished_node(&mut self, action: Action) -> Vpe {
        let types = &mut **self.automaton;
        let Action::Element(element) = action else { return types.token(action.guard()) };
        let (open, start, eof) = (types.token(element.open), types.token(Guard::START), types.token(Guard::EOF));
        let (inner, eof) = (types.union([Vpe::ANY, start]), types.optional(eof));
        let inner = types.star(inner);
        let parts = [types.sequence([open, inner, eof]), types.of_element(Element { agree: false, ..element })];
        types.union(parts)
    }

    fn copy_start(&mut self, mut walk: Walk, position: &Position, tag: Slot, removed: &[Name]) {
        let (input, next, (edits, _)) = (position.stream, walk.state.point + 1, self.tag(&walk, tag));
        let is_edited = !removed.is_empty() || edits.starts.iter().any(|edit| *edit.attributes != Attributes::none());
        let settings = self.automaton.guard(&edits);
        self.require(&mut walk, position, Guard::START, Problem::Wanted(Guard::START));
        for choice in self.choices(position, Guard::START) {
            let agrees = match choice.action {
                Action::Element(element) => element.agree,
                _ if position.mode == Mode::Free => input.format != crate::alphabet::Format::Tokens,
                _ => {
                    self.fault(&walk, input, choice.guard(), Problem::WantedNode);
                    continue;
                }
            };
            let guard = match is_edited {
                true => self.edited(walk.state.point, choice.guard(), removed, settings),
                false => choice.guard(),
            };
            let mut walk = walk.clone();
            walk.state.environment.set(tag, Some(self.values.intern(Value::Tag(guard, agrees))));
            self.take(walk, input, choice, next, None, |level| level.is_copied = true);
        }
    }

    /// Start tags without the attributes that the `copy` at `point` removes, and with those that it sets.
    fn edited(&mut self, point: Point, tags: Guard, removed: &[Name], settings: Guard) -> Guard {
        *self.edited.entry((point, tags, settings)).or_insert_with(|| {
            let without = |all: &Attributes| removed.iter().fold(all.clone(), |all, name| all.edited(*name, None));
            let copied = self.automaton.pattern(tags).map_attributes(without);
            let with = |edit: &StartTags| copied.map_attributes(|it| it.overridden(&edit.attributes)).starts.clone();
            let edited = self.automaton.pattern(settings).starts.iter().flat_map(with).collect();
            self.automaton.guard(&Pattern::starts(edited))
        })
    }

    fn copy_end(&mut self, mut walk: Walk, position: &Position, output: Option<Stream>) {
        let (input, next) = (position.stream, walk.state.point + 1);
        self.require(&mut walk, position, Guard::END, Problem::Wanted(Guard::END));
        for choice in self.choices(position, Guard::END) {
            if position.mode != Mode::Free && (choice.next.is_some() || !position.level.is_copied) {
                self.fault(&walk, input, choice.guard(), Problem::Unmatched);
                continue;
            }
            let close = Piece::One(Action::Close(choice.guard(), input.format != crate::alphabet::Format::Tokens));
            self.take(walk.clone(), input, choice, next, output.map(|output| (output, close)), |_| {});
        }
    }

    fn close(&mut self, mut walk: Walk, position: &Position) {
        let (input, mut event) = (position.stream, Self::event(&walk));
        let is_copied = position.outer.iter().chain([&position.level]).any(|level| level.is_copied);
        if is_copied {
            return self.fault(&walk, input, position.known, Problem::Unmatched);
        } else if position.mode == Mode::Free {
            let types = &mut **self.automaton;
            let (first, other) = (types.minus(position.known, Guard::EOF), types.minus(Guard::ANY, Guard::EOF));
            let (first, other) = (types.token(first), types.token(other));
            let rest = types.star(other);
            let some = types.then(first, rest);
            let words = if types.meets(position.known, Guard::EOF) { types.optional(some) } else { some };
            self.note_failure(&walk, input, some);
            event.read = Some((input, Piece::Words(words)));
        } else if position.mode == Mode::Typed && !self.may_close(&walk, input) {
            let span = self.flow.step(walk.state.point).span;
            let message = "`close` reads to `eof`, but the declared effect has words that end before it";
            return self.error(
                Diagnostic::error("reads-too-far", span, message).with_help("end the effect with `~* . eof`"),
                span,
            );
        } else {
            event.read = Some((input, Piece::Rest(position.known)));
        }
        *walk.state.position_mut(input) = Position::new(input, Vpe::NEVER, Mode::Closed);
        self.advance(walk, event);
    }
}

//! The operations of paths. Nodes are known by their type, to which `selection` applies the path.

use super::{Stepper, given, unexpected};
use crate::alphabet::{Format, ValueSet};
use crate::check::explore::domain::{Interval, Value};
use crate::check::explore::findings::{Claim, Excess};
use crate::check::explore::outcome::{Ending, Halt, Outcome, Stepped, Successor};
use crate::check::explore::position::{Mode, Position};
use crate::check::explore::selection::{Amount, Counts, Selection, Tests};
use crate::check::explore::state::Run;
use crate::check::flow::{Extent, Narrowing, PathOp, Point, Slot};
use crate::check::graph::{Event, Selected, Source, Trail};
use crate::diagnostic::{Code, Diagnostic};
use crate::lower::{NodePart, Route};
use crate::vpa::Action;
use crate::vpe::{Guard, Level, Vpe};
use indexmap::IndexMap;

/// What may be spent on using what a branch knows of some nodes.
const REFINING: u64 = 400_000;
/// A node that has no more names than this is followed for each of them.
const MOST_NAMES: usize = 16;

impl Stepper<'_, '_> {
    pub(super) fn path_step(&mut self, run: Run, op: &PathOp) -> Stepped {
        match *op {
            PathOp::Preview { to, input, extent, ref route, .. } => {
                self.on_input(run, input, |this, run, at| this.preview(run, at, to, extent, route.as_ref()))
            }
            PathOp::Select { to, from, ref route } => {
                self.on_nodes(run, from, |this, run, nodes| this.select(run, nodes, to, route))
            }
            PathOp::Pick { to, from, end } => self.on_nodes(run, from, |this, run, nodes| {
                let picked = nodes.selection.end(this.automaton, end);
                Ok(this.derived(run, to, nodes, picked))
            }),
            PathOp::Part { variable: Some(variable), to, from, part: NodePart::Name } if self.values.follows_data() => {
                self.on_nodes(run, from, |this, run, nodes| this.each_name(run, nodes, variable, to))
            }
            PathOp::Part { to, from, part, .. } => {
                self.on_nodes(run, from, |this, run, nodes| this.part(run, nodes, to, part))
            }
            PathOp::Parts { to, .. } if !self.values.follows_data() => Ok(self.assign(run, to, None)),
            PathOp::Parts { to, from, part } => self.on_nodes(run, from, |this, run, nodes| {
                let (least, most) = nodes.selection.counts.bounds();
                let size = Interval { least: least.into(), most: most.map_or(i64::MAX, i64::from) };
                let texts = this.values.selector.values(this.automaton, nodes.selection.words, part);
                Ok(this.list_of_texts(run, to, size, texts))
            }),
            PathOp::Found { node, from, ref narrows, otherwise } => {
                self.on_nodes(run, from, |this, run, nodes| this.found(run, nodes, node, narrows.as_ref(), otherwise))
            }
            PathOp::Begin { cursor, from } => self.on_nodes(run, from, |this, mut run, nodes| {
                let (selection, point) = (nodes.selection.walkable(this.automaton), run.state.point);
                let left = this.values.intern(Value::Cursor(Selected { selection, point, known: None, ..nodes }));
                run.state.environment.set(cursor, Some(left));
                Ok(advance(run, Trail::From(nodes.point)))
            }),
            PathOp::Next { item, cursor, otherwise } => self.next_node(run, item, cursor, otherwise),
            PathOp::Lend(input) => {
                self.on_input(run, input, |_, run, at| Ok(run.with(Position { is_lent: true, ..at.clone() }).pass_on()))
            }
            PathOp::Reclaim(input) => given(self.stream(&run, input), |stream| {
                let lent = run.state.position(stream).ok_or(unexpected(&run, "a loop whose input has gone"))?;
                Ok(run.with(Position { is_lent: false, ..lent.clone() }).pass_on())
            }),
            PathOp::Owe(input) => {
                self.on_input(run, input, |_, run, at| Ok(run.with(Position { is_owed: true, ..at.clone() }).pass_on()))
            }
            PathOp::Settle(input) => self.on_input(run, input, |this, run, at| Ok(this.settle(run, at))),
            PathOp::Namespace { to, input } => self.on_input(run, input, |this, run, at| this.namespace(run, at, to)),
            PathOp::MoveTag { tag, source, destination } => self.move_tag(run, tag, source, destination),
            PathOp::MoveEnd(input) => self.on_input(run, input, |this, run, at| this.copy_end(run, at, None)),
            PathOp::Checked { output, call } => given(self.output(&run, output), |output| {
                self.findings.checked.insert((call, output));
                Ok(run.pass_on())
            }),
        }
    }

    /// Acts on each kind of nodes that a slot may hold. Those of a capture have to wait until it has been explored.
    fn on_nodes(&mut self, run: Run, slot: Slot, mut act: impl FnMut(&mut Self, Run, Selected) -> Stepped) -> Stepped {
        let sources = match self.get(&run, slot).map(|value| &self.values[value]) {
            Some(Value::Nodes(sources)) => sources.clone(),
            Some(Value::Nothing) => Vec::new(),
            _ => return Err(unexpected(&run, "a path from something that is not nodes")),
        };
        match sources.into_iter().map(|source| self.as_selected(source)).collect::<Option<Vec<_>>>() {
            Some(all) => Outcome::of_each(all, Ending::NoValue, |nodes| {
                let outcome = act(self, run.clone(), nodes)?;
                Ok(self.automaton.settled(outcome)?)
            }),
            None => Ok(Successor::Wait(run).into()),
        }
    }

    fn as_selected(&mut self, source: Source) -> Option<Selected> {
        match source {
            Source::Selected(nodes) => Some(nodes),
            Source::Declared(words) => {
                // Where they came from is not known, so it may be an input that has no type.
                let is_tested = self.program.inputs.iter().any(|input| input.declared.is_none());
                let selection = self.values.selector.nodes(self.automaton, words);
                Some(Selected { selection, known: None, point: Point::MAX, is_tested })
            }
            Source::Exit(_) | Source::Capture(_) => None,
        }
    }

    fn hold(&mut self, run: &mut Run, slot: Slot, nodes: Selected) {
        let value = self.values.intern(Value::Nodes(vec![Source::Selected(nodes)]));
        run.state.environment.set(slot, Some(value));
    }

    /// Gives `to` some nodes that this operation has made of others.
    fn derived(&mut self, mut run: Run, to: Slot, from: Selected, selection: Selection) -> Outcome {
        let point = run.state.point;
        self.hold(&mut run, to, Selected { selection, known: None, point, ..from });
        advance(run, Trail::From(from.point))
    }

    fn preview(&mut self, run: Run, position: &Position, to: Slot, extent: Extent, route: Option<&Route>) -> Stepped {
        let tests = route.map_or_else(Tests::themselves, |route| Tests::new(self.automaton, route));
        let declared = self.program.inputs.get(position.stream.number as usize).map(|input| input.declared);
        let is_tested = position.mode == Mode::Free || declared == Some(None);
        let ways = match extent {
            Extent::Siblings => vec![(position.known, self.siblings(position)?)],
            Extent::Node => self.next_nodes(position)?,
        };
        Outcome::of_each(ways, Ending::NoToken, |(known, words)| {
            given(self.as_xml(&run, position, words)?, |words| {
                let (mut run, point) = (run.with(position.knowing(known)), run.state.point);
                let selection = self.values.selector.select(self.automaton, words, &tests);
                self.findings.starts.entry(point).or_default().insert(words);
                self.hold(&mut run, to, Selected { selection, known: None, point, is_tested });
                Ok(self.automaton.settled(advance(run, Trail::Input(position.stream, words)))?)
            })
        })
    }

    /// Words that start with the remaining siblings of an input.
    fn siblings(&mut self, position: &Position) -> Result<Vpe, Halt> {
        if position.mode == Mode::Free {
            return Ok(Vpe::ANY);
        } else if position.known == Guard::ANY {
            return Ok(position.siblings.rest);
        }
        let mut options = Vec::new();
        for choice in position.choices(self.automaton, Guard::ANY)? {
            options.push(match (self.node_of(choice.action), choice.next) {
                (Some(node), Some(next)) => self.automaton.then(node, next),
                _ => Vpe::EMPTY,
            });
        }
        Ok(self.automaton.union(options))
    }

    /// Each class of current tokens, with the nodes that start so. Where there is none, the `skip` that follows fails.
    fn next_nodes(&mut self, position: &Position) -> Result<Vec<(Guard, Vpe)>, Halt> {
        if position.mode == Mode::Free {
            return Ok(vec![(position.known, self.automaton.any_node())]);
        }
        let choices = position.choices(self.automaton, Guard::ANY)?;
        let mut ways: IndexMap<Guard, Vpe> = choices.iter().map(|choice| (choice.guard(), Vpe::EMPTY)).collect();
        self.automaton.spend(ways.len() * choices.len() / 16);
        for (guard, words) in &mut ways {
            let mut nodes = Vec::new();
            for choice in &choices {
                let shared = self.automaton.and(choice.guard(), *guard);
                nodes.extend(self.node_of(choice.action.with_guard(shared)));
            }
            *words = self.automaton.union(nodes);
        }
        Ok(ways.into_iter().collect())
    }

    fn node_of(&mut self, action: Action) -> Option<Vpe> {
        match action {
            Action::Element(element) => Some(self.automaton.of_element(element)),
            Action::Internal(guard) if guard != Guard::EOF => Some(self.automaton.token(guard)),
            _ => None,
        }
    }

    /// Nodes have the words of `xml`, which an input in another notation must be shown to keep to.
    fn as_xml(&mut self, run: &Run, position: &Position, words: Vpe) -> Result<super::Needed<Vpe>, Halt> {
        if !matches!(position.stream.format, Format::Tokens | Format::Sexp) || position.mode == Mode::Free {
            return Ok(Ok(words));
        }
        let nodes = self.values.selector.nodes(self.automaton, words).words;
        let xml = self.automaton.universe(Format::Xml, Level::Content);
        if self.automaton.includes(nodes, xml).ok_or(Halt::Budget)? {
            return Ok(Ok(words));
        }
        let (span, message) =
            (self.span(run), "a path works on nodes as `xml` has them, but this input may have others");
        let help = "its type must rule out symbols, two texts in a row, and an end tag with another name";
        Ok(Err(self.findings.error(span, Diagnostic::error(Code::WrongType, span, message).with_help(help))))
    }

    fn select(&mut self, run: Run, nodes: Selected, to: Slot, route: &Route) -> Stepped {
        let tests = Tests::new(self.automaton, route);
        self.findings.starts.entry(run.state.point).or_default().insert(nodes.selection.words);
        let mut selection = self.values.selector.select(self.automaton, nodes.selection.words, &tests);
        // What branches have shown is dear to use, and can only help where the count is in doubt.
        if let Some(known) = nodes.known.filter(|_| ![Counts::NONE, Counts::ONE].contains(&selection.counts)) {
            let refined = self.automaton.attempt(REFINING, |automaton| tests.select(automaton, known));
            selection = refined.filter(|refined| refined.counts != selection.counts).unwrap_or(selection);
        }
        Ok(self.derived(run, to, nodes, selection))
    }

    /// Notes that the nodes may be too few or too many, or that a run will test this.
    fn claim(&mut self, run: &Run, nodes: Selected, excess: Excess) -> Outcome {
        if nodes.is_tested {
            self.findings.tested.insert(run.state.point);
            return Ending::Aborts.into();
        }
        self.findings.claim(Claim { from: run.from, point: run.state.point, nodes, excess }).into()
    }

    fn part(&mut self, run: Run, nodes: Selected, to: Slot, part: NodePart) -> Stepped {
        let counts = nodes.selection.counts;
        let faults = [(counts.none, Excess::Missing), (counts.many, Excess::Repeated)];
        let faults = faults.into_iter().filter(|(is_possible, _)| *is_possible);
        let failure = Outcome::of_each(faults, Ending::NoValue, |(_, excess)| Ok(self.claim(&run, nodes, excess)))?;
        if !counts.one {
            return Ok(failure);
        }
        let is_used = self.flow.step(run.state.point + 1).live.contains(&to);
        let values = if is_used {
            self.values.selector.values(self.automaton, nodes.selection.words, part)
        } else {
            ValueSet::all()
        };
        let (mut run, one) = (run, Trail::Amount(nodes.point, Amount::Exactly(1)));
        run.state.environment.set(to, Some(self.values.intern(Value::Text(values))));
        Ok(failure.and(if counts == Counts::ONE { run.pass_on() } else { advance(run, one) }))
    }

    /// Follows each name that a variable's node can have, so that a later test on the name says what the node is.
    fn each_name(&mut self, run: Run, nodes: Selected, variable: Slot, to: Slot) -> Stepped {
        let kinds = nodes.selection.by_name(self.automaton).filter(|kinds| kinds.len() <= MOST_NAMES);
        Outcome::of_each(kinds.unwrap_or(vec![nodes.selection]), Ending::NoValue, |selection| {
            let (mut run, nodes) = (run.clone(), Selected { selection, known: None, ..nodes });
            self.hold(&mut run, variable, nodes);
            self.part(run, nodes, to, NodePart::Name)
        })
    }

    fn found(
        &mut self,
        run: Run,
        nodes: Selected,
        node: Option<Slot>,
        narrows: Option<&Narrowing>,
        otherwise: Point,
    ) -> Stepped {
        let (counts, point) = (nodes.selection.counts, run.state.point);
        let ways = [(counts.none, false), (counts.one || counts.many && node.is_none(), true)];
        let ways = ways.into_iter().filter(|(is_possible, _)| *is_possible);
        let outcome = Outcome::of_each(ways, Ending::NoValue, |(_, is_found)| {
            let (mut run, next) = (run.clone(), if is_found { point + 1 } else { otherwise });
            if let Some(narrowing) = narrows.filter(|_| counts.none && counts.some()) {
                self.learn(&mut run, next, narrowing, if is_found { Amount::AtLeast(1) } else { Amount::Exactly(0) });
            }
            if let Some(node) = node.filter(|_| is_found) {
                let selection = Selection::unordered(self.automaton, nodes.selection.words, Counts::ONE);
                self.hold(&mut run, node, Selected { selection, known: None, point, ..nodes });
            }
            let event = Event { trail: Some(Trail::Branch(nodes.point, is_found)), ..run.event() };
            Ok(run.arrive(next, event))
        })?;
        Ok(if counts.many && node.is_some() { outcome.and(self.claim(&run, nodes, Excess::Repeated)) } else { outcome })
    }

    /// Adds to what is known of a variable, if the branch at `next` uses it.
    fn learn(&mut self, run: &mut Run, next: Point, narrowing: &Narrowing, amount: Amount) {
        let value =
            self.get(run, narrowing.variable).filter(|_| self.flow.step(next).live.contains(&narrowing.variable));
        let Some(Value::Nodes(sources)) = value.map(|value| self.values[value].clone()) else { return };
        let tests = Tests::new(self.automaton, &narrowing.route);
        let fact = self.values.selector.selecting(self.automaton, &tests, amount);
        let narrowed = |source| match self.as_selected(source) {
            Some(nodes) => {
                let known = self.automaton.both([nodes.known.unwrap_or(nodes.selection.words), fact], []);
                Source::Selected(Selected { known: Some(known), ..nodes })
            }
            None => source,
        };
        let narrowed = Value::Nodes(sources.into_iter().map(narrowed).collect());
        run.state.environment.set(narrowing.variable, Some(self.values.intern(narrowed)));
    }

    fn next_node(&mut self, run: Run, item: Slot, cursor: Slot, otherwise: Point) -> Stepped {
        let Some(&Value::Cursor(left)) = run.state.environment.get(cursor).map(|value| &self.values[value]) else {
            return Err(unexpected(&run, "a loop over nodes that has not begun"));
        };
        let (point, may_end) = (run.state.point, self.automaton.nullable(left.selection.words));
        let ways = left.selection.firsts(self.automaton).into_iter().map(Some).chain(may_end.then_some(None));
        let outcome = Outcome::of_each(ways, Ending::NoValue, |way| {
            let mut run = run.clone();
            let event = Event { trail: Some(Trail::Branch(left.point, way.is_some())), changes: true, ..run.event() };
            let Some((node, rest)) = way else { return Ok(run.arrive(otherwise, event)) };
            self.hold(&mut run, item, Selected { selection: node, point, ..left });
            let rest = self.values.intern(Value::Cursor(Selected { selection: rest, ..left }));
            run.state.environment.set(cursor, Some(rest));
            Ok(run.advance(event))
        })?;
        Ok(self.automaton.settled(outcome)?)
    }
}

fn advance(run: Run, trail: Trail) -> Outcome {
    let event = Event { trail: Some(trail), ..run.event() };
    run.advance(event)
}

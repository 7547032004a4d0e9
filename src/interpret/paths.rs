//! The instructions for paths.

use super::code::{Handle, Operand, PathInstruction, Selection, Slot};
use super::input::with_token;
use super::machine::Machine;
use super::nodes::Nodes;
use super::reads::{Outcome, flush};
use super::record::Projection;
use super::select::{Move, Selector, Steps};
use super::tape::Tape;
use super::{Text, Value};
use crate::alphabet::Kind;
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::lower::NodePart;
use crate::stream::Tag;

/// The selectors of a run, and room for them to work in.
pub struct Paths {
    selectors: Vec<Selector>,
    projection: Projection,
    outer: Vec<Steps>,
    selected: Vec<u32>,
}

impl Paths {
    pub fn new(selectors: &[Selector]) -> Self {
        Paths { selectors: selectors.to_vec(), projection: Projection::default(), outer: vec![], selected: vec![] }
    }
}

/// A part of the node that starts at an index.
fn part_of(tape: &Tape, start: u32, part: NodePart) -> Text {
    let (node, tokens) = (tape.get(start as usize), start as usize..tape.after(start as usize));
    match (part, node.kind()) {
        (NodePart::Name, Kind::Start) => node.tag_name().local().into(),
        (NodePart::Name, _) => Text::default(),
        (NodePart::Attribute(name), _) => node.value(name).unwrap_or_default().into(),
        // Between two tags, one token can only be a text.
        (NodePart::Text, _) if tokens.len() == 3 => tape.get(tokens.start + 1).text().into(),
        (NodePart::Text, _) => {
            let texts = tokens.map(|index| tape.get(index)).filter(|token| token.kind() == Kind::Text);
            let texts = texts.map(|token| token.text());
            Text::default().extended(texts.clone().map(str::len).sum(), texts)
        }
    }
}

#[cold]
fn repeated(count: usize) -> Diagnostic {
    let message = format!("this selects {count} nodes, where there may be only one");
    Diagnostic::error(Code::RepeatedElement, Place::Nowhere, message)
        .with_help("take one with `first(…)`, or all of them with `for`, `join` or a field with `*`")
}

#[cold]
fn missing(part: NodePart) -> Diagnostic {
    let (code, what) = match part {
        NodePart::Attribute(_) => (Code::MissingAttribute, "attribute"),
        NodePart::Text | NodePart::Name => (Code::MissingElement, "element"),
    };
    Diagnostic::error(code, Place::Nowhere, format!("this selects no {what}, where there must be one"))
        .with_help("say what happens without it, with `??`, `if let` or a field with `?`")
}

/// Where the one node starts, if there is any.
#[inline(always)]
fn at_most_one(mut starts: impl Iterator<Item = u32>) -> Outcome<Option<u32>> {
    let first = starts.next();
    if starts.next().is_some() { Err(repeated(2 + starts.count())) } else { Ok(first) }
}

/// What a step makes of those of `nodes` that have these starts. `None` if its instruction jumps.
#[inline(always)]
fn apply(step: PathInstruction, nodes: &Nodes, mut starts: impl Iterator<Item = u32>) -> Outcome<Option<Value>> {
    Ok(Some(match step {
        PathInstruction::Pick => Value::Nodes(nodes.pick(starts)),
        PathInstruction::First => Value::Nodes(nodes.pick(starts.next())),
        PathInstruction::Last => Value::Nodes(nodes.pick(starts.last())),
        PathInstruction::Count => Value::Int(starts.count() as i64),
        PathInstruction::Only(part) => {
            part_of(nodes.tape(), at_most_one(starts)?.ok_or_else(|| missing(part))?, part).into()
        }
        PathInstruction::All(part) => Value::list_of(starts.map(|start| part_of(nodes.tape(), start, part).into())),
        PathInstruction::IfFound => return Ok(at_most_one(starts)?.map(|start| Value::Nodes(nodes.pick([start])))),
    }))
}

impl Machine<'_> {
    /// Says whether the instruction jumps.
    #[inline(never)]
    pub(super) fn path_step(&mut self, step: PathInstruction, from: Selection, to: Slot) -> Outcome<bool> {
        let nodes = self.stack[from.nodes.index(self.base)].as_nodes();
        let value = match from.selector {
            Some(selector) => {
                let Paths { selectors, outer, selected, .. } = &mut self.paths;
                selected.clear();
                selectors[selector as usize].select(nodes, outer, selected);
                apply(step, nodes, selected.iter().copied())?
            }
            None => apply(step, nodes, nodes.starts())?,
        };
        Ok(value.map(|value| self.set(to, value)).is_none())
    }

    /// Moves a `for` to its next node, if it has one.
    #[inline]
    pub(super) fn next_node(&mut self, nodes: Slot, to: Slot) -> bool {
        let (nodes, position) = (self.get(Operand::slot(nodes)).as_nodes(), self.get(Operand::slot(to - 1)).as_int());
        let Some((start, next)) = nodes.node_at(position as usize) else { return false };
        self.set(to, Value::Nodes(nodes.pick([start])));
        self.set(to - 1, Value::Int(next as i64));
        true
    }

    /// Consumes one node, and stores what the selector keeps of it.
    pub(super) fn take_node(&mut self, input: Handle, selector: u32, to: Slot) -> Outcome {
        let (input, kind) = self.current(input)?;
        self.set(to, Value::Unit);
        let first = self.paths.selectors[selector as usize].first;
        let nodes = if kind == Kind::Start { self.project(input, selector, first)? } else { self.hold(input)? };
        self.set(to, Value::Nodes(nodes));
        Ok(())
    }

    fn hold(&mut self, input: usize) -> Outcome<Nodes> {
        let mut tape = Tape::spare();
        let is_node = self.inputs[input].record(&mut tape, &mut || flush(&mut self.outputs))?;
        if is_node { Ok(tape.into()) } else { Err(self.failed(input, Code::ReadFailed, "expected a node")) }
    }

    fn project(&mut self, input: usize, selector: u32, live: Steps) -> Outcome<Nodes> {
        let (mut tape, Paths { selectors, projection, .. }) = (Tape::spare(), &mut self.paths);
        let (selector, mut stall) = (&mut selectors[selector as usize], || flush(&mut self.outputs));
        let is_node = projection.record(&mut self.inputs[input], selector, live, &mut tape, &mut stall)?;
        if is_node { Ok(tape.into()) } else { Err(self.failed(input, Code::ReadFailed, "expected a node")) }
    }

    /// One round of a `for` over an input: enters, leaves, skips or takes one element. `false` if none is left.
    ///
    /// The slots from `state` are whether the body is still to be run, a list of the steps that apply inside each
    /// element that has been entered, and the elements that this round selects.
    #[inline(never)]
    pub(super) fn seek(&mut self, handle: Handle, selector: u32, state: Slot) -> Outcome<bool> {
        let (input, mut kind) = self.current(handle)?;
        while matches!(kind, Kind::Text | Kind::Symbol) {
            self.pass(input)?;
            kind = self.current(handle)?.1;
        }
        self.set(state + 2, Value::Unit);
        let (is_wanted, entered) = (self.get(Operand::slot(state)).as_bool(), self.base + state as usize + 1);
        let mut entered = self.stack[entered].as_list().borrow_mut();
        if kind != Kind::Start {
            let leaves = entered.pop().is_some() && kind == Kind::End;
            if leaves {
                self.inputs[input].consume_whole();
            }
            return Ok(leaves);
        }
        let steps = &mut self.paths.selectors[selector as usize];
        let live = if is_wanted { entered.last().map_or(steps.first, |live| live.as_int() as Steps) } else { 0 };
        let Move { taken, inside } = with_token!(self.inputs[input], token => steps.step(live, token));
        let is_selected = taken & steps.selecting != 0;
        if !is_selected && inside != 0 {
            entered.push(Value::Int(inside as i64));
            self.inputs[input].consume_whole();
            return Ok(true);
        }
        drop(entered);
        if is_selected {
            let element = self.project(input, selector, live)?;
            self.set(state + 2, Value::Nodes(element.pick(self.paths.projection.selected.iter().copied())));
        } else {
            self.skip(handle)?;
        }
        Ok(true)
    }
}

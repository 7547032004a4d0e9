//! The instructions for paths.

use super::code::{Handle, Operand, PathInstruction, Slot};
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
        (NodePart::Attribute(name), _) => node.pairs().find(|pair| pair.0 == name).map_or("", |pair| pair.1).into(),
        // Between two tags, one token can only be a text.
        (NodePart::Text, _) if tokens.len() == 3 => tape.get(tokens.start + 1).text().into(),
        (NodePart::Text, _) => {
            let texts = tokens.map(|index| tape.get(index)).filter(|token| token.kind() == Kind::Text);
            let mut joined = Text::with_room(texts.clone().map(|token| token.text().len()).sum());
            texts.for_each(|token| joined.push_str(token.text()));
            joined
        }
    }
}

#[cold]
fn repeated(nodes: &Nodes) -> Diagnostic {
    let message = format!("this selects {} nodes, where there may be only one", nodes.starts().count());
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
#[inline]
fn at_most_one(nodes: &Nodes) -> Outcome<Option<u32>> {
    match nodes.node_at(0) {
        Some((_, next)) if nodes.node_at(next).is_some() => Err(repeated(nodes)),
        first => Ok(first.map(|(start, _)| start)),
    }
}

impl Machine<'_> {
    /// Says whether the instruction jumps.
    #[inline(never)]
    pub(super) fn path_step(&mut self, step: PathInstruction, from: Operand, to: Slot) -> Outcome<bool> {
        let nodes = self.stack[from.index(self.base)].as_nodes();
        let value = match step {
            PathInstruction::Select(selector) => {
                let Paths { selectors, outer, selected, .. } = &mut self.paths;
                selected.clear();
                selectors[selector as usize].select(nodes, outer, selected);
                Value::Nodes(nodes.pick(selected))
            }
            PathInstruction::First => Value::Nodes(nodes.pick(nodes.starts().next().as_slice())),
            PathInstruction::Last => Value::Nodes(nodes.pick(nodes.starts().last().as_slice())),
            PathInstruction::Count => Value::Int(nodes.starts().count() as i64),
            PathInstruction::Only(part) => {
                part_of(nodes.tape(), at_most_one(nodes)?.ok_or_else(|| missing(part))?, part).into()
            }
            PathInstruction::All(part) => {
                Value::list(nodes.starts().map(|start| part_of(nodes.tape(), start, part).into()).collect())
            }
            PathInstruction::IfFound => match at_most_one(nodes)? {
                Some(_) => Value::Nodes(nodes.clone()),
                None => return Ok(true),
            },
            PathInstruction::NextNode => {
                let Some((start, next)) = nodes.node_at(self.get(Operand::slot(to - 1)).as_int() as usize) else {
                    return Ok(true);
                };
                let node = nodes.pick(&[start]);
                self.set(to - 1, Value::Int(next as i64));
                Value::Nodes(node)
            }
        };
        self.set(to, value);
        Ok(false)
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
            self.set(state + 2, Value::Nodes(element.pick(&self.paths.projection.selected)));
        } else {
            self.skip(handle)?;
        }
        Ok(true)
    }
}

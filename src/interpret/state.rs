//! All that decides what a machine does next, but for what its inputs have yet to give.
//!
//! A state shares nothing with its machine, so it can be compared with a later one or sent to another thread. Values
//! that are one list, map or cell stay one.

use super::Value;
use super::input::{Key, Source};
use super::machine::{Frame, Machine};
use super::nodes::CursorPlace;
use super::tape::Tape;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// Values that are nested deeper than this are not copied.
const DEEPEST: usize = 100;

#[derive(PartialEq)]
pub struct State {
    next: usize,
    frames: Vec<Frame>,
    base: usize,
    /// The parameters, and the slots in use.
    stack: Vec<Saved>,
    constants: Vec<(i64, Saved)>,
    inputs: Vec<(Key, Option<(Saved, CursorPlace)>)>,
}

#[derive(PartialEq)]
enum Saved {
    Unit,
    Bool(bool),
    Int(i64),
    Float(u64),
    Decimal([u8; 16]),
    Text(Box<str>),
    List(Vec<Saved>),
    Tuple(Vec<Saved>),
    Map(Vec<(Saved, Saved)>),
    Function(u32, Vec<Saved>),
    Nodes(Box<Tape>, Vec<u32>),
    Input(u32),
    Output(u32),
    Pattern(u32),
    Cell(Box<Saved>),
    /// The list, map or cell with this number, in the order in which they were met.
    Again(usize),
}

struct Saver {
    /// Roughly how many more values may be copied.
    room: usize,
    met: FxHashMap<*const (), usize>,
}

impl Saver {
    fn spend(&mut self, values: usize) -> Option<()> {
        self.room = self.room.checked_sub(values)?;
        Some(())
    }

    fn all(&mut self, values: &[Value], depth: usize) -> Option<Vec<Saved>> {
        values.iter().map(|value| self.save(value, depth)).collect()
    }

    fn save(&mut self, value: &Value, depth: usize) -> Option<Saved> {
        self.spend(1)?;
        let depth = Some(depth + 1).filter(|depth| *depth <= DEEPEST)?;
        let address = match value {
            Value::List(list) => Some(Rc::as_ptr(list).cast()),
            Value::Map(map) => Some(Rc::as_ptr(map).cast()),
            Value::Cell(cell) => Some(Rc::as_ptr(cell).cast()),
            _ => None,
        };
        if let Some(address) = address {
            if let Some(number) = self.met.get(&address) {
                return Some(Saved::Again(*number));
            }
            self.met.insert(address, self.met.len());
        }
        Some(match value {
            Value::Unit => Saved::Unit,
            Value::Bool(truth) => Saved::Bool(*truth),
            Value::Int(number) => Saved::Int(*number),
            Value::Float(number) => Saved::Float(number.to_bits()),
            Value::Decimal(number) => Saved::Decimal(number.serialize()),
            Value::Text(text) => {
                self.spend(text.len() / 64)?;
                Saved::Text(Box::from(&**text))
            }
            Value::List(list) => Saved::List(self.all(&list.0.borrow(), depth)?),
            Value::Tuple(items) => Saved::Tuple(self.all(&items.0.borrow(), depth)?),
            Value::Map(map) => {
                let entries = map.0.borrow();
                self.room.checked_sub(entries.len())?;
                let entry = |(key, value)| Some((self.save(key, depth)?, self.save(value, depth)?));
                Saved::Map(entries.in_order().into_iter().map(entry).collect::<Option<_>>()?)
            }
            Value::Function(closure) => Saved::Function(closure.function, self.all(&closure.captures, depth)?),
            Value::Nodes(nodes) => {
                self.spend(nodes.tape().weight(0..nodes.tape().len()))?;
                Saved::Nodes(nodes.tape().clone().into(), nodes.starts().collect())
            }
            Value::Input(index) => Saved::Input(*index),
            Value::Output(index) => Saved::Output(*index),
            Value::Pattern(index) => Saved::Pattern(*index),
            Value::Cell(cell) => Saved::Cell(self.save(&cell.borrow(), depth)?.into()),
        })
    }
}

impl Machine<'_> {
    /// The state in which it goes on from `next` with `live` slots in use, unless that holds more than `most` values.
    pub(super) fn state(&self, next: usize, live: u32, most: usize) -> Option<State> {
        let mut saver = Saver { room: most.checked_sub(self.frames.len())?, met: FxHashMap::default() };
        let mut stack = saver.all(&self.stack[self.executable.parameter_globals()], 0)?;
        stack.extend(saver.all(&self.stack[self.frames[0].base..self.base + live as usize], 0)?);
        let constants = self.primitives.constants.iter().map(|(number, value)| Some((*number, saver.save(value, 0)?)));
        let constants = constants.collect::<Option<_>>()?;
        let mut inputs = Vec::new();
        for input in &self.inputs {
            let held = match &input.source {
                Source::Held(cursor) => {
                    Some((saver.save(&Value::Nodes(cursor.nodes.clone()), 0)?, cursor.place.clone()))
                }
                _ => None,
            };
            inputs.push((input.key, held));
        }
        Some(State { next, frames: self.frames.clone(), base: self.base, stack, constants, inputs })
    }
}

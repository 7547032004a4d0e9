//! All that decides what a machine does next, but for what its inputs have yet to give.
//!
//! A state shares nothing with its machine, so it can be compared with a later one or sent to another thread. Values
//! that are one list, map or cell stay one.

use super::Value;
use super::input::{Key, Source};
use super::machine::{Frame, Machine};
use super::nodes::{CursorPlace, Nodes};
use super::tape::Tape;
use super::value::{Closure, Entries};
use rust_decimal::Decimal;
use rustc_hash::FxHashMap;
use std::cell::RefCell;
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

/// Makes values again. It meets lists, maps and cells in the order in which they were saved.
#[derive(Default)]
struct Restorer {
    met: Vec<Value>,
}

impl Restorer {
    fn all(&mut self, saved: &[Saved]) -> Vec<Value> {
        saved.iter().map(|saved| self.restore(saved)).collect()
    }

    /// A container is there before its content, which may hold it.
    fn meet(&mut self, container: Value) -> Value {
        self.met.push_mut(container).clone()
    }

    fn restore(&mut self, saved: &Saved) -> Value {
        match saved {
            Saved::Unit => Value::Unit,
            Saved::Bool(truth) => Value::Bool(*truth),
            Saved::Int(number) => Value::Int(*number),
            Saved::Float(bits) => Value::Float(f64::from_bits(*bits)),
            Saved::Decimal(bytes) => Value::Decimal(Decimal::deserialize(*bytes)),
            Saved::Text(text) => Value::from(&**text),
            Saved::List(items) => {
                let list = self.meet(Value::list(Vec::new()));
                list.as_list().replace(self.all(items));
                list
            }
            Saved::Tuple(items) => Value::tuple(self.all(items)),
            Saved::Map(entries) => {
                let map = self.meet(Value::map(Entries::default()));
                for (key, value) in entries {
                    let (key, value) = (self.restore(key), self.restore(value));
                    map.as_map().borrow_mut().insert(key, value);
                }
                map
            }
            Saved::Function(function, captures) => {
                Value::Function(Closure { function: *function, captures: self.all(captures) }.into())
            }
            Saved::Nodes(tape, starts) => Value::Nodes(Nodes::from(Tape::clone(tape)).pick(starts.iter().copied())),
            Saved::Input(index) => Value::Input(*index),
            Saved::Output(index) => Value::Output(*index),
            Saved::Pattern(index) => Value::Pattern(*index),
            Saved::Cell(content) => {
                let cell = Rc::<RefCell<Value>>::default();
                self.meet(Value::Cell(cell.clone()));
                cell.replace(self.restore(content));
                Value::Cell(cell)
            }
            Saved::Again(number) => self.met[*number].clone(),
        }
    }
}

impl Machine<'_> {
    /// Takes on the calls and values of another machine of the same program. Its streams stay as they are.
    pub(super) fn restore(&mut self, state: &State) {
        let mut restorer = Restorer::default();
        let mut values = restorer.all(&state.stack).into_iter();
        self.executable.parameter_globals().zip(&mut values).for_each(|(global, value)| self.stack[global] = value);
        self.stack.truncate(state.frames[0].base);
        self.stack.extend(values);
        let most_slots = self.executable.code.routines.iter().map(|routine| routine.slots).max().unwrap_or(0);
        self.stack.resize(state.base + most_slots as usize, Value::Unit);
        (self.frames, self.base) = (state.frames.clone(), state.base);
        self.primitives.constants = state.constants.iter().map(|(id, saved)| (*id, restorer.restore(saved))).collect();
    }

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

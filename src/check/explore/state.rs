//! The state of the abstract run: a point of the program, what is known of its values, and where its inputs are.

use super::domain::{Environment, Heap};
use super::position::Position;
use crate::check::flow::{Point, Slot};
use crate::check::graph::{NodeId, Stream};
use std::rc::Rc;

/// The point of the exit that a call is left by.
pub(super) const RETURNED: Point = Point::MAX;

/// A call that no procedure stands for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Activation {
    pub point: Point,
    pub to: Slot,
    pub environment: Environment,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct State {
    pub point: Point,
    pub environment: Environment,
    pub heap: Heap,
    pub calls: Vec<Rc<Activation>>,
    /// In the order of their streams.
    pub positions: Vec<Position>,
}

/// A run on its way from a node to the next.
#[derive(Clone)]
pub(super) struct Run {
    pub from: NodeId,
    pub state: State,
    /// The point that it has come from.
    pub last: Point,
    /// It has changed something that a loop may be waiting for.
    pub changes: bool,
}

impl State {
    pub fn at(point: Point) -> Self {
        State { point, ..State::default() }
    }

    pub fn position(&self, stream: Stream) -> Option<&Position> {
        self.positions.iter().find(|position| position.stream == stream)
    }

    /// Adds a position, or replaces the one of its stream.
    pub fn place(&mut self, position: Position) {
        match self.positions.binary_search_by_key(&position.stream, |other| other.stream) {
            Ok(index) => self.positions[index] = position,
            Err(index) => self.positions.insert(index, position),
        }
    }

    /// Its own variables, and those of the calls that it keeps.
    pub fn environments(&self) -> impl Iterator<Item = &Environment> {
        self.calls.iter().map(|call| &call.environment).chain([&self.environment])
    }
}

impl Run {
    pub fn at(node: NodeId, state: State) -> Self {
        Run { from: node, last: state.point, state, changes: false }
    }

    pub fn with(&self, position: Position) -> Run {
        let mut run = self.clone();
        run.state.place(position);
        run
    }
}

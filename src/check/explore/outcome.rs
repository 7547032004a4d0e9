//! What a step of the abstract run may give.
//!
//! An exploration proves whatever lies after a path that it loses. So an [`Outcome`] cannot be empty: each way that a
//! step can go is a [`Successor`], and a way that leads nowhere says why. A step that cannot tell gives a [`Halt`].

use super::findings::Reported;
use super::state::{Run, State};
use crate::check::flow::{Point, Slot};
use crate::check::graph::{Entrance, Event, Kind, NodeId, Stream};
use crate::vpa::Exhausted;

pub(super) type Stepped = Result<Outcome, Halt>;

/// Why no run goes on from here.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    /// The run stops with an error that the guarantee allows: `abort`, or a bad computed name.
    Aborts,
    /// The program is refused for what happens here.
    Refused(Reported),
    /// The read fails, on an input whose type is being inferred from the runs that do not.
    Excluded,
    /// No token of the input's type leads here.
    NoToken,
    /// A value is needed from a set or a type that has none.
    NoValue,
    /// The exploration will start again, and find this run then.
    Restarts,
}

/// Why nothing can be said of the runs from here.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Halt {
    Budget,
    /// The function at this point cannot be followed without a declared effect.
    NeedsSignature(Point),
    /// The checker met what lowering should have ruled out.
    Unexpected(Point, &'static str),
}

impl From<Exhausted> for Halt {
    fn from(_: Exhausted) -> Self {
        Halt::Budget
    }
}

/// How a call gives its result back.
#[derive(Clone)]
pub(super) struct Return {
    pub to: Slot,
    /// The inputs that the callee is given.
    pub inputs: Vec<Stream>,
    /// The locations that the callee is given.
    pub locations: u64,
}

/// The start of a procedure.
pub(super) struct Descent {
    pub kind: Kind,
    pub entrance: Entrance,
    pub inside: State,
    /// As it is before the procedure, with any element consumed.
    pub outside: State,
    pub call: Option<Return>,
}

pub(super) enum Successor {
    /// Goes on at its point, with nothing read or written.
    Pass(Run),
    /// Goes on by an edge.
    Arrive(NodeId, Event, State),
    Enter(Box<Descent>),
    /// Leaves the innermost procedure by an edge.
    Leave(NodeId, Event, State),
    /// Stands at a `read`, until the rest of the exploration has shown what its nodes are.
    Wait(Run),
    End(Ending),
}

/// At least one successor.
#[must_use]
pub(super) struct Outcome {
    first: Successor,
    others: Vec<Successor>,
}

impl From<Successor> for Outcome {
    fn from(first: Successor) -> Self {
        Outcome { first, others: Vec::new() }
    }
}

impl From<Ending> for Outcome {
    fn from(ending: Ending) -> Self {
        Successor::End(ending).into()
    }
}

impl From<Reported> for Outcome {
    fn from(reported: Reported) -> Self {
        Ending::Refused(reported).into()
    }
}

impl Outcome {
    pub fn and(mut self, other: Outcome) -> Outcome {
        self.others.extend(other.successors());
        self
    }

    /// Takes each of some ways. If there are none, that is for the given reason.
    pub fn of_each<T>(ways: impl IntoIterator<Item = T>, reason: Ending, take: impl FnMut(T) -> Stepped) -> Stepped {
        let mut outcomes = ways.into_iter().map(take);
        let first = outcomes.next().unwrap_or(Ok(reason.into()))?;
        outcomes.try_fold(first, |all, outcome| Ok(all.and(outcome?)))
    }

    pub fn successors(self) -> impl Iterator<Item = Successor> {
        std::iter::once(self.first).chain(self.others)
    }
}

impl Run {
    pub(super) fn event(&self) -> Event {
        Event { point: self.state.point, changes: self.changes, ..Event::default() }
    }

    /// Goes on at `point`, with nothing read or written.
    pub(super) fn pass(mut self, point: Point) -> Outcome {
        self.last = std::mem::replace(&mut self.state.point, point);
        Successor::Pass(self).into()
    }

    pub(super) fn pass_on(self) -> Outcome {
        let next = self.state.point + 1;
        self.pass(next)
    }

    /// Goes on at `point`, by an edge.
    pub(super) fn arrive(mut self, point: Point, event: Event) -> Outcome {
        self.state.point = point;
        Successor::Arrive(self.from, event, self.state).into()
    }

    /// Goes on at the next point, by an edge.
    pub(super) fn advance(self, event: Event) -> Outcome {
        let next = self.state.point + 1;
        self.arrive(next, event)
    }

    /// Goes on at `point`, as one of two ways that data decides between.
    pub(super) fn choose(self, way: bool, point: Point) -> Outcome {
        let event = Event { choice: Some(way), ..self.event() };
        self.arrive(point, event)
    }

    pub(super) fn leave(self, event: Event) -> Outcome {
        Successor::Leave(self.from, event, self.state).into()
    }
}

//! Builds the graph: an abstract run of the program on every input of its types at once.
//!
//! The call stack and each input's stack of open elements are all unbounded, so each push starts a procedure, which
//! is explored once for each state that it is entered in (Sharir and Pnueli's tabulation). That needs pushes and pops
//! to nest. Where they do not, as when a function reads a start tag and returns, the call or the element is marked to
//! be kept in the state instead, and the run starts again.
//!
//! Where an input is, and what its next token can be, is tracked exactly. Values are tracked exactly until a point
//! has been reached with too many, and are joined from then on.

mod calls;
mod jobs;
mod reads;
mod steps;
mod values;
mod writes;

pub use jobs::{Job, Obligation, Reading, Subject};
pub use values::{Environment, Value, ValueId};

use super::flow::{Flow, Point, Slot};
use super::graph::{Edge, Entrance, Event, Graph, Kind, NodeId, Procedure, ProcedureId, Stream};
use crate::diagnostic::{Diagnostic, Span};
use crate::lower::{FunctionId, Program};
use crate::vpa::{Automaton, Frame};
use crate::vpe::{Guard, Vpe};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::rc::Rc;

/// A point is explored with this many different values before they are joined.
const VARIANTS: usize = 8;

/// What a new node takes from the budget, for the memory that it holds.
const NODE_COST: usize = 16;

/// The point of the exit that a call is left by, and of the one that stands for a run that has failed.
const RETURNED: Point = Point::MAX;
const FAILED: Point = Point::MAX - 1;

/// The enclosing element of an input, and what follows in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Level {
    pub rest: Vpe,
    /// Its end tags; `NONE` outside every element.
    pub close: Guard,
    /// Its start tag was copied, so that only the same `copy` may take its end tag.
    is_copied: bool,
    /// What a declared effect made of its start tag.
    reading: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Position {
    pub stream: Stream,
    pub level: Level,
    /// What tests have shown of the current token.
    pub known: Guard,
    /// The levels around it that no procedure stands for.
    outer: Vec<Level>,
    mode: Mode,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Mode {
    Typed,
    /// Any token may come. What is read is being inferred, so elements are not tracked.
    Free,
    Closed,
}

/// A call that no procedure stands for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Activation {
    point: Point,
    to: Slot,
    environment: Environment,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct State {
    point: Point,
    environment: Environment,
    calls: Vec<Rc<Activation>>,
    /// In the order of their streams.
    positions: Vec<Position>,
}

/// A run on its way from a node to the next.
#[derive(Clone)]
struct Walk {
    from: NodeId,
    state: State,
    changes: bool,
}

/// How to go on when a procedure is left.
struct Caller {
    entrance: usize,
    /// As it was before the procedure, with any element consumed.
    state: State,
    /// For a call: where its result goes, and which inputs it was given.
    call: Option<(Slot, Vec<Stream>)>,
}

/// What identifies the nodes whose values may be joined.
#[derive(PartialEq, Eq, Hash)]
enum Site {
    Inside(ProcedureId, State),
    Exit(ProcedureId, State),
    Entry(Kind, usize, State),
}

/// A way in which a run can go wrong.
#[derive(Clone, Debug)]
pub struct Fault {
    pub from: NodeId,
    pub point: Point,
    pub job: usize,
    /// The failing input's `known` is the tokens that it fails on.
    pub positions: Vec<Position>,
    pub stream: Stream,
    pub problem: Problem,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Problem {
    Wanted(Guard),
    WantedNode,
    Rejected,
    Unread,
    /// The body of a `copy` does not read a matched sequence.
    Unmatched,
    /// The token lies outside this declared effect of a callee.
    Outside(Span),
    /// The function consumes the last token of a word of its own effect.
    TooFar,
}

/// The calls and elements that are kept in the state.
#[derive(Clone, Default)]
pub struct Inlined {
    functions: FxHashSet<FunctionId>,
    elements: FxHashSet<Point>,
}

pub struct Explorer<'a> {
    pub program: &'a Program,
    pub flow: &'a Flow,
    pub automaton: &'a mut Automaton,
    pub graph: Graph,
    pub values: values::Values,
    pub jobs: IndexMap<Job, jobs::Progress, FxBuildHasher>,
    pub faults: Vec<Fault>,
    /// Errors that need no path.
    pub errors: IndexMap<(&'static str, Span), Diagnostic, FxBuildHasher>,
    pub obligations: IndexSet<Obligation, FxBuildHasher>,
    /// Where the input was, each time that an operation looked at it.
    pub looks: FxHashMap<Point, IndexSet<(Level, Guard), FxBuildHasher>>,
    /// The nodes that each operation that writes was reached from.
    pub writers: FxHashMap<Point, Vec<(NodeId, Stream)>>,
    /// Values that do not fit where they go.
    pub misfits: IndexMap<Span, (NodeId, usize, Diagnostic), FxBuildHasher>,
    /// Record how runs fail on free inputs, too.
    pub tracks_failures: bool,
    /// Follow calls only: the functions that have declared effects are not checked.
    pub trusts_effects: bool,
    inlined: Inlined,
    wanted_inlined: Inlined,
    sites: FxHashMap<Site, Vec<NodeId>>,
    states: Vec<Rc<State>>,
    callers: Vec<Vec<Rc<Caller>>>,
    /// By procedure.
    owners: Vec<usize>,
    readings: IndexSet<Frame, FxBuildHasher>,
    edited: FxHashMap<(Point, Guard, Guard), Guard>,
    pending: Vec<Walk>,
    later: jobs::Later,
}

impl<'a> Explorer<'a> {
    /// Explores the jobs that `start` adds, and all that they lead to.
    pub fn run(
        program: &'a Program,
        flow: &'a Flow,
        automaton: &'a mut Automaton,
        start: impl Fn(&mut Explorer),
    ) -> Self {
        let mut explorer = Explorer::new(program, flow, automaton, Inlined::default());
        loop {
            start(&mut explorer);
            explorer.explore();
            let (now, wanted) = (&explorer.inlined, &explorer.wanted_inlined);
            let is_settled = now.functions.len() + now.elements.len() == wanted.functions.len() + wanted.elements.len();
            if is_settled || explorer.automaton.is_exhausted() {
                return explorer;
            }
            explorer = Explorer::new(program, flow, explorer.automaton, explorer.wanted_inlined);
        }
    }

    fn new(program: &'a Program, flow: &'a Flow, automaton: &'a mut Automaton, inlined: Inlined) -> Self {
        Explorer {
            program,
            flow,
            automaton,
            graph: Graph::default(),
            values: Default::default(),
            jobs: Default::default(),
            faults: Vec::new(),
            errors: Default::default(),
            obligations: Default::default(),
            looks: Default::default(),
            writers: Default::default(),
            misfits: Default::default(),
            tracks_failures: false,
            trusts_effects: false,
            wanted_inlined: inlined.clone(),
            inlined,
            sites: Default::default(),
            states: Vec::new(),
            callers: Vec::new(),
            owners: Vec::new(),
            readings: IndexSet::from_iter([Frame::default()]),
            edited: Default::default(),
            pending: Vec::new(),
            later: Default::default(),
        }
    }

    fn explore(&mut self) {
        while !self.automaton.is_exhausted() && (!self.pending.is_empty() || self.start_later()) {
            while let Some(walk) = self.pending.pop().filter(|_| self.automaton.spend(1)) {
                if self.jobs[self.job_of(walk.from)].gave_up.is_none() {
                    self.step(walk);
                }
            }
        }
    }

    pub fn job_of(&self, node: NodeId) -> usize {
        self.owners[self.graph.node(node).procedure as usize]
    }

    fn error(&mut self, error: Diagnostic, span: Span) {
        self.errors.entry((error.code, span)).or_insert(error);
    }

    fn fault(&mut self, walk: &Walk, stream: Stream, tokens: Guard, problem: Problem) {
        let mut positions = walk.state.positions.clone();
        let Some(position) = positions.iter_mut().find(|position| position.stream == stream) else { return };
        position.known = tokens;
        if position.mode == Mode::Free {
            let (token, rest) = (self.automaton.token(tokens), self.automaton.everything());
            let words = self.automaton.then(token, rest);
            return self.note_failure(walk, stream, words);
        }
        self.faults.push(Fault {
            from: walk.from,
            point: walk.state.point,
            job: self.job_of(walk.from),
            positions,
            stream,
            problem,
        });
    }

    /// The node for a state, and whether it is new. The node's state may be wider.
    fn settle(&mut self, mut state: State, procedure: ProcedureId, site: impl FnOnce(State) -> Site) -> (NodeId, bool) {
        if let Some(step) = self.flow.steps.get(state.point as usize) {
            state.environment.keep(&step.live);
        }
        self.automaton.spend(2 + (state.environment.0.len() + state.calls.len()) / 4);
        let mut shape = State { environment: self.skeleton(&state.environment), ..state.clone() };
        shape.positions.iter_mut().for_each(|position| position.known = self.automaton.outline(position.known));
        let site = site(shape);
        let variants = self.sites.get(&site).map_or(&[][..], Vec::as_slice);
        if let Some(node) = variants.iter().find(|node| *self.states[**node as usize] == state) {
            return (*node, false);
        } else if let Some(&last) = variants.last().filter(|_| variants.len() >= VARIANTS) {
            for earlier in if variants.len() == VARIANTS { variants.to_vec() } else { vec![last] } {
                let earlier = self.states[earlier as usize].clone();
                state.environment = self.joined(&earlier.environment, &state.environment);
                for (position, old) in state.positions.iter_mut().zip(&earlier.positions) {
                    position.known = self.hull(old.known, position.known);
                }
            }
            if *self.states[last as usize] == state {
                return (last, false);
            }
        }
        self.automaton.spend(NODE_COST);
        let node = self.graph.add_node(procedure, state.point);
        self.states.push(state.into());
        self.sites.entry(site).or_default().push(node);
        (node, true)
    }

    fn walk_from(&mut self, node: NodeId) {
        self.pending.push(Walk { from: node, state: State::clone(&self.states[node as usize]), changes: false });
    }

    fn event(walk: &Walk) -> Event {
        Event { point: walk.state.point, changes: walk.changes, ..Event::default() }
    }

    /// Goes on at `point`. A node is made only where runs meet.
    fn go(&mut self, mut walk: Walk, point: Point) {
        let event = Self::event(&walk);
        walk.state.point = point;
        if self.flow.step(point).is_merge {
            self.arrive(walk.from, event, None, walk.state)
        } else {
            self.pending.push(walk)
        }
    }

    /// Goes on at the next point, by an edge.
    fn advance(&mut self, mut walk: Walk, event: Event) {
        walk.state.point += 1;
        self.arrive(walk.from, event, None, walk.state);
    }

    fn arrive(&mut self, from: NodeId, event: Event, through: Option<NodeId>, state: State) {
        if let Some((stream, _)) = event.read
            && let Some(Position { level, mode: Mode::Typed, .. }) = state.position(stream)
            && level.close == Guard::NONE
            && self.automaton.nullable(level.rest)
        {
            let (positions, job) = (state.positions.clone(), self.job_of(from));
            return self.faults.push(Fault {
                from,
                point: event.point,
                job,
                positions,
                stream,
                problem: Problem::TooFar,
            });
        }
        let procedure = self.graph.node(from).procedure;
        let (to, is_new) = self.settle(state, procedure, |shape| Site::Inside(procedure, shape));
        self.graph.add_edge(Edge { from, to, event, through });
        if is_new {
            self.walk_from(to);
        }
    }

    fn procedure(&mut self, kind: Kind, point: Point, job: usize, state: State) -> usize {
        let fresh = self.graph.procedures.len() as ProcedureId;
        let (entry, is_new) = self.settle(state, fresh, |shape| Site::Entry(kind, job, shape));
        if is_new {
            self.graph.procedures.push(Procedure { kind, point, entry, exits: Vec::new(), entrances: Vec::new() });
            self.callers.push(Vec::new());
            self.owners.push(job);
            self.walk_from(entry);
        }
        self.graph.node(entry).procedure as usize
    }

    /// Runs a procedure from `inside`, and goes on from `caller` when it is left.
    fn enter(
        &mut self,
        kind: Kind,
        entrance: Entrance,
        inside: State,
        state: State,
        call: Option<(Slot, Vec<Stream>)>,
    ) {
        let procedure = self.procedure(kind, entrance.event.point, self.job_of(entrance.from), inside);
        let caller = Rc::new(Caller { entrance: self.graph.procedures[procedure].entrances.len(), state, call });
        self.graph.procedures[procedure].entrances.push(entrance);
        self.callers[procedure].push(caller.clone());
        self.graph.procedures[procedure].exits.clone().into_iter().for_each(|exit| self.resume(&caller, exit));
    }

    /// Leaves the innermost procedure.
    fn leave(&mut self, from: NodeId, event: Event, through: Option<NodeId>, state: State) {
        let procedure = self.graph.node(from).procedure;
        let (exit, is_new) = self.settle(state, procedure, |shape| Site::Exit(procedure, shape));
        self.graph.add_edge(Edge { from, to: exit, event, through });
        if is_new {
            self.graph.procedures[procedure as usize].exits.push(exit);
            let callers = self.callers[procedure as usize].clone();
            crate::vpe::deeper(|| callers.iter().for_each(|caller| self.resume(caller, exit)));
        }
    }

    fn resume(&mut self, caller: &Caller, exit: NodeId) {
        let procedure = self.graph.procedure_of(exit);
        let Entrance { from, event, .. } = &procedure.entrances[caller.entrance];
        let (kind, from, event, mut state) =
            (procedure.kind, *from, event.clone(), State::clone(&self.states[exit as usize]));
        if state.point == FAILED {
            return self.leave(from, event, Some(exit), state);
        }
        match (kind, &caller.call) {
            (Kind::Element(stream), _) => {
                let mut pairs = state.positions.iter_mut().filter(|it| it.stream == stream && it.mode != Mode::Closed);
                if let Some((inside, outside)) = pairs.next().zip(caller.state.position(stream)) {
                    *inside = outside.clone();
                }
            }
            (Kind::Capture(_), _) => self.after_capture(&mut state, exit),
            (_, Some((to, given))) => {
                let mut after = caller.state.clone();
                after.environment.set(*to, state.environment.get(Flow::RESULT));
                after.positions.retain(|position| !given.contains(&position.stream));
                after.positions.append(&mut state.positions);
                after.positions.sort_by_key(|position| position.stream);
                state = after;
            }
            (_, None) => {}
        }
        self.arrive(from, event, Some(exit), state);
    }

    /// The runs whose pops do not nest with the innermost procedure are dropped, and found again after a restart.
    fn inline(&mut self, walk: &Walk, function: Option<FunctionId>, element: Option<Point>) {
        let function = function.filter(|it| !self.flow.routine(*it).nests && !self.inlined.functions.contains(it));
        match (function, element.filter(|point| !self.inlined.elements.contains(point))) {
            (Some(function), _) => drop(self.wanted_inlined.functions.insert(function)),
            (None, Some(point)) => drop(self.wanted_inlined.elements.insert(point)),
            (None, None) => self.give_up(walk),
        }
    }

    fn give_up(&mut self, walk: &Walk) {
        let job = self.job_of(walk.from);
        self.jobs[job].gave_up.get_or_insert(walk.state.point);
    }

    /// The procedures around a node, innermost first, by the way in which each was first entered.
    fn enclosing(&self, node: NodeId) -> impl Iterator<Item = &Procedure> {
        let outer = |procedure: &&Procedure| Some(self.graph.procedure_of(procedure.entrances.first()?.from));
        std::iter::successors(Some(self.graph.procedure_of(node)), outer)
    }
}

impl State {
    fn position(&self, stream: Stream) -> Option<&Position> {
        self.positions.iter().find(|position| position.stream == stream)
    }

    fn position_mut(&mut self, stream: Stream) -> &mut Position {
        self.positions
            .iter_mut()
            .find(|position| position.stream == stream)
            .expect("a position that has been looked at")
    }
}

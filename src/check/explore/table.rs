//! Turns the successors of steps into the graph (Sharir and Pnueli's tabulation).
//!
//! Each procedure is explored once for each state that it is entered in, and each of its exits is handed to each of its
//! callers. A site is a state without its data. It gets a few exact variants, and after those one that covers them all,
//! which can only widen a bounded number of times. So the graph is finite, and every state is covered by a node.

use super::domain::{Value, Values};
use super::outcome::{Descent, Ending, Return, Successor};
use super::position::{Mode, Position};
use super::state::{Run, State};
use crate::check::flow::{Flow, Op, Part, Point};
use crate::check::graph::{Edge, Event, Graph, Kind, NodeId, Procedure, ProcedureId, Source};
use crate::lower::{PatternTerm, Type};
use crate::vpa::Automaton;
use crate::vpe::Guard;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// What a new node and a new edge take from the budget, for the memory that they hold.
const NODE_COST: usize = 24;
const EDGE_COST: usize = 6;

/// A graph with more nodes than this is large. Tests make it small, so that their small programs count as large too.
pub(super) const CROWDED: usize = if cfg!(test) { 8 } else { 2000 };

/// How to go on when a procedure is left.
struct Caller {
    entrance: usize,
    outside: State,
    call: Option<Return>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Role {
    Inside(ProcedureId),
    Exit(ProcedureId),
    /// With its job.
    Entry(Kind, usize),
}

type Site = (Role, Rc<State>);

#[derive(Default)]
pub(super) struct Table {
    /// The variants of each site.
    sites: FxHashMap<Site, Vec<NodeId>>,
    /// For each skeleton, how many sites have been wanted for its courses.
    courses: FxHashMap<Site, usize>,
    /// By node.
    states: Vec<Rc<State>>,
    /// By procedure.
    callers: Vec<Vec<Rc<Caller>>>,
    tells_end_tags_apart: Option<bool>,
    /// The runs that have yet to take their next step.
    pub pending: Vec<Run>,
    /// The runs that stand at a `read`, and have not been seen to.
    pub waiting: Vec<Run>,
}

/// A table with what it works on.
pub(super) struct Tabulator<'s, 'a> {
    pub table: &'s mut Table,
    pub graph: &'s mut Graph,
    pub flow: &'a Flow,
    pub values: &'s mut Values<'a>,
    pub automaton: &'s mut Automaton,
}

/// Whether the program can learn an end tag's name without consuming it.
fn tells_end_tags_apart(flow: &Flow) -> bool {
    let is_partial = |op: &Op| match op {
        Op::Test { pattern, .. } | Op::Pattern(_, pattern) => names_an_end(pattern),
        Op::Peek { part: Part::Name, .. } => true,
        _ => false,
    };
    let reads = |ty: &Type| matches!(ty, Type::Function(it) if it.effect.iter().any(|effect| !effect.reads.is_empty()));
    flow.steps.iter().any(|step| is_partial(&step.op)) || flow.types.iter().any(reads)
}

fn names_an_end(pattern: &PatternTerm) -> bool {
    match pattern {
        PatternTerm::Fixed(pattern) => !pattern.ends.is_empty() && !pattern.ends.is_all(),
        PatternTerm::Local(_) => false,
        PatternTerm::Not(inner) => names_an_end(inner),
        PatternTerm::And(left, right) | PatternTerm::Or(left, right) => names_an_end(left) || names_an_end(right),
    }
}

impl Table {
    pub fn state(&self, node: NodeId) -> &State {
        &self.states[node as usize]
    }
}

impl Tabulator<'_, '_> {
    /// Takes in one successor of a run from the node `from`.
    pub fn take(&mut self, from: NodeId, successor: Successor) {
        match successor {
            // A node is made only where runs meet.
            Successor::Pass(run) if self.flow.step(run.state.point).is_merge => {
                let event = Event { point: run.last, ..run.event() };
                self.arrive(run.from, event, None, run.state);
            }
            Successor::Pass(run) => self.table.pending.push(run),
            Successor::Arrive(from, event, state) => self.arrive(from, event, None, state),
            Successor::Enter(descent) => self.enter(*descent),
            Successor::Leave(from, event, state) => self.leave(from, event, None, state),
            Successor::Wait(run) => self.table.waiting.push(run),
            Successor::End(Ending::Aborts | Ending::Refused(_) | Ending::Excluded) => {
                self.graph.nodes[from as usize].stops = true;
            }
            Successor::End(Ending::NoToken | Ending::NoValue | Ending::Restarts) => {}
        }
    }

    fn site(&mut self, role: Role, state: &State) -> Site {
        let skeleton = (role, Rc::new(self.values.skeleton(self.automaton, state)));
        if !self.values.follows_data() {
            return skeleton;
        }
        let course = (role, Rc::new(self.values.course(&skeleton.1, state)));
        if course == skeleton || self.table.sites.contains_key(&course) {
            return course;
        }
        let count = self.table.courses.entry(skeleton.clone()).or_default();
        *count += 1;
        if *count <= self.values.courses() { course } else { skeleton }
    }

    /// The node for a state, and whether it is new. The node's state may be wider.
    fn settle(&mut self, mut state: State, procedure: ProcedureId, role: Role) -> (NodeId, bool) {
        if let Some(step) = self.flow.steps.get(state.point as usize) {
            state.environment.keep(&step.live);
        }
        self.values.collect_garbage(&mut state);
        self.automaton.spend(EDGE_COST + (state.environment.len() + state.calls.len()) / 4);
        let site = self.site(role, &state);
        let variants = self.table.sites.get(&site).map_or(&[][..], Vec::as_slice);
        let exact = self.values.variants();
        if let Some(node) = variants.iter().find(|node| *self.table.state(**node) == state) {
            return (*node, false);
        } else if let Some(&last) = variants.last().filter(|_| variants.len() >= exact) {
            let earlier = if variants.len() == exact { variants } else { std::slice::from_ref(&last) };
            for node in earlier {
                self.values.widen(self.automaton, self.table.state(*node), &mut state);
            }
            if *self.table.state(last) == state {
                return (last, false);
            }
        }
        self.automaton.spend(NODE_COST + state.environment.len() / 2);
        let node = self.graph.add_node(procedure, state.point);
        self.table.states.push(if *site.1 == state { site.1.clone() } else { state.into() });
        self.table.sites.entry(site).or_default().push(node);
        (node, true)
    }

    fn start_from(&mut self, node: NodeId) {
        self.table.pending.push(Run::at(node, self.table.state(node).clone()));
    }

    fn arrive(&mut self, from: NodeId, event: Event, through: Option<NodeId>, state: State) {
        let procedure = self.graph.node(from).procedure;
        let (to, is_new) = self.settle(state, procedure, Role::Inside(procedure));
        self.graph.add_edge(Edge { from, to, event, through });
        if is_new {
            self.start_from(to);
        }
    }

    /// Forgets what a callee is unlikely to need of an input, so that more calls share a procedure.
    fn generalise(&mut self, position: &mut Position) {
        let flow = self.flow;
        let is_inside = position.siblings.close != Guard::NONE && position.outer.is_empty();
        if is_inside && !*self.table.tells_end_tags_apart.get_or_insert_with(|| tells_end_tags_apart(flow)) {
            position.siblings.close = Guard::END;
        }
        if self.values.is_sketch() && !self.automaton.pattern(position.known).start_names().is_finite() {
            let known = self.automaton.or(position.known, Guard::START);
            self.graph.is_blurred |= std::mem::replace(&mut position.known, known) != known;
        }
    }

    /// The procedure that starts in a state.
    pub fn procedure(&mut self, kind: Kind, point: Point, job: usize, state: State) -> usize {
        let fresh = self.graph.procedures.len() as ProcedureId;
        let (entry, is_new) = self.settle(state, fresh, Role::Entry(kind, job));
        if is_new {
            self.graph.procedures.push(Procedure { kind, job, point, entry, exits: Vec::new(), entrances: Vec::new() });
            self.table.callers.push(Vec::new());
            self.start_from(entry);
        }
        self.graph.node(entry).procedure as usize
    }

    fn enter(&mut self, Descent { kind, entrance, mut inside, outside, call }: Descent) {
        if call.is_some() && self.graph.nodes.len() > CROWDED {
            inside.positions.iter_mut().for_each(|position| self.generalise(position));
        }
        let job = self.graph.procedure_of(entrance.from).job;
        let procedure = self.procedure(kind, entrance.event.point, job, inside);
        let caller = Rc::new(Caller { entrance: self.graph.procedures[procedure].entrances.len(), outside, call });
        self.automaton.spend(NODE_COST / 2);
        self.graph.procedures[procedure].entrances.push(entrance);
        self.table.callers[procedure].push(caller.clone());
        for exit in self.graph.procedures[procedure].exits.clone() {
            self.resume(&caller, exit);
        }
    }

    fn leave(&mut self, from: NodeId, event: Event, through: Option<NodeId>, state: State) {
        let procedure = self.graph.node(from).procedure;
        let (exit, is_new) = self.settle(state, procedure, Role::Exit(procedure));
        self.graph.add_edge(Edge { from, to: exit, event, through });
        if is_new {
            self.graph.procedures[procedure as usize].exits.push(exit);
            let callers = self.table.callers[procedure as usize].clone();
            crate::vpe::deeper(|| callers.iter().for_each(|caller| self.resume(caller, exit)));
        }
    }

    fn resume(&mut self, caller: &Caller, exit: NodeId) {
        let procedure = self.graph.procedure_of(exit);
        let (kind, entrance) = (procedure.kind, &procedure.entrances[caller.entrance]);
        let (from, event) = (entrance.from, entrance.event.clone());
        let mut state = self.table.state(exit).clone();
        match (kind, &caller.call) {
            (_, Some(call)) => state = self.returned(&caller.outside, call, state),
            (Kind::Element(stream), None) => {
                let is_open = state.position(stream).is_some_and(|inside| inside.mode != Mode::Closed);
                if let Some(outside) = caller.outside.position(stream).filter(|_| is_open) {
                    state.place(outside.clone());
                }
                if caller.outside.position(stream).is_some_and(|outside| outside.siblings.is_choice) {
                    return self.leave(from, event, Some(exit), state);
                }
            }
            (Kind::Capture(_), None) => {
                if let Op::CloseCapture { to, .. } = self.flow.step(state.point).op {
                    self.values.captures.insert(exit, self.graph.procedure_of(exit).point);
                    state.environment.set(to, Some(self.values.intern(Value::Nodes(vec![Source::Exit(exit)]))));
                    state.point += 1;
                }
            }
            (Kind::Root | Kind::Call(_), None) => {}
        }
        self.arrive(from, event, Some(exit), state);
    }

    /// The caller's state, with what the callee has done to all that it was given.
    fn returned(&mut self, outside: &State, call: &Return, exit: State) -> State {
        let mut after = outside.clone();
        after.heap.take_back(&exit.heap, call.locations);
        let result = exit.environment.get(Flow::RESULT);
        let result = result.and_then(|result| self.values.adopted(result, &exit.heap, call.locations, &mut after));
        after.environment.set(call.to, result);
        after.positions.retain(|position| !call.inputs.contains(&position.stream));
        for mut position in exit.positions {
            // A callee cannot leave an element that a procedure stands for, and may not have known its end tags.
            let before = outside.position(position.stream).filter(|it| it.outer.is_empty());
            if let Some(before) = before.filter(|_| position.mode == Mode::Typed) {
                position.outer.first_mut().unwrap_or(&mut position.siblings).close = before.siblings.close;
            }
            after.place(position);
        }
        after
    }
}

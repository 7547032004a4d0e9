//! One operation of the abstract run. Those on values are here; the others are handed on.

use super::super::flow::{Op, Point, Slot};
use super::super::graph::{Event, Kind};
use super::{Explorer, Mode, Value, ValueId, Walk};
use crate::alphabet::ValueSet;
use crate::lower::FunctionId;

/// Closures may hold closures to this depth.
const DEEPEST_CLOSURE: u32 = 48;

impl Explorer<'_> {
    pub(super) fn step(&mut self, mut walk: Walk) {
        if let Kind::Element(stream) = self.graph.procedure_of(walk.from).kind
            && walk.state.position(stream).is_none_or(|position| position.mode == Mode::Closed)
        {
            return self.leave(walk.from, Self::event(&walk), None, walk.state);
        }
        let (point, environment) = (walk.state.point, &walk.state.environment);
        let step = self.flow.step(point);
        let (to, value) = match step.op {
            Op::Stop => return,
            Op::Change => {
                walk.changes = true;
                return self.go(walk, point + 1);
            }
            Op::Jump(to) => return self.go(walk, to),
            Op::Forget(to) => (to, None),
            Op::Bool(to, truth) => (to, Some(self.values.intern(Value::Bool(truth)))),
            Op::Load(to, variable) => {
                let value = self.variable(environment, variable);
                // An editor can ask what comes next where an input is passed on.
                if let Some(&Value::Input(input)) = value.map(|value| &self.values[value])
                    && let Some(position) = walk.state.position(input)
                {
                    self.looks.entry(point).or_default().insert((position.level, position.known));
                }
                (to, value)
            }
            Op::Pattern(to, ref pattern) => {
                let guard = self.guard(environment, pattern);
                (to, Some(self.values.intern(Value::Pattern(guard))))
            }
            Op::Closure(to, function) => match self.closure(&walk, function) {
                Some(closure) => (to, Some(closure)),
                None => return self.give_up(&walk),
            },
            Op::Conform { to, from, ref ty } => {
                let value = self.get(environment, from);
                self.conform(&walk, value, ty, environment, step.span);
                (to, self.of_type(ty, environment))
            }
            Op::Join { to, left, right } => {
                let joined = self.text(environment, left).concat(&self.text(environment, right));
                (to, Some(self.values.intern(Value::Text(joined))))
            }
            Op::Branch { condition, otherwise } => {
                return match environment.get(condition).map(|value| &self.values[value]) {
                    Some(&Value::Bool(truth)) => self.go(walk, if truth { point + 1 } else { otherwise }),
                    _ => [(walk.clone(), true), (walk, false)]
                        .into_iter()
                        .for_each(|(walk, way)| self.choose(walk, way, otherwise)),
                };
            }
            Op::Equal { left, right, narrows, otherwise } => {
                return self.compare(walk, [left, right], narrows, otherwise);
            }
            Op::Start | Op::Finish | Op::Call { .. } | Op::Declared(_) | Op::Return(_) => {
                return self.call_step(walk, &step.op);
            }
            _ => {
                let [input, output] = step.op.streams().map(|variable| variable.map(|it| self.stream(environment, it)));
                return match (input, output) {
                    (Some(None), _) | (_, Some(None)) => {}
                    (_, Some(Some(output))) if !self.may_write(&walk, output) => {}
                    (Some(Some(input)), output) => self.read_step(walk, &step.op, input, output.flatten()),
                    (None, output) => self.write_step(walk, &step.op, output.flatten()),
                };
            }
        };
        self.assign(walk, to, value);
    }

    pub(super) fn assign(&mut self, mut walk: Walk, to: Slot, value: Option<ValueId>) {
        let next = walk.state.point + 1;
        walk.state.environment.set(to, value);
        if walk.state.environment.0.len() > 16 {
            walk.state.environment.keep(&self.flow.step(next).live);
        }
        self.go(walk, next);
    }

    fn choose(&mut self, mut walk: Walk, way: bool, otherwise: Point) {
        let event = Event { choice: Some(way), ..Self::event(&walk) };
        walk.state.point = if way { walk.state.point + 1 } else { otherwise };
        self.arrive(walk.from, event, None, walk.state);
    }

    fn compare(&mut self, walk: Walk, slots: [Slot; 2], narrows: Option<Slot>, otherwise: Point) {
        let [left, right] = slots.map(|slot| self.text(&walk.state.environment, slot));
        let is_single = |values: &ValueSet| values.as_literals().is_some_and(|literals| literals.len() == 1);
        let (equal, unequal) =
            (left.intersection(&right), if is_single(&right) { left.difference(&right) } else { left });
        let ways: Vec<_> =
            [(true, equal), (false, unequal)].into_iter().filter(|(_, values)| !values.is_empty()).collect();
        for (way, values) in ways.iter().cloned() {
            let mut walk = walk.clone();
            let narrowed = self.values.intern(Value::Text(values));
            narrows.into_iter().for_each(|slot| walk.state.environment.set(slot, Some(narrowed)));
            let next = if way { walk.state.point + 1 } else { otherwise };
            if ways.len() == 1 { self.go(walk, next) } else { self.choose(walk, way, otherwise) }
        }
    }

    fn closure(&mut self, walk: &Walk, id: FunctionId) -> Option<ValueId> {
        let function = self.program.function(id);
        let mut captured = walk.state.environment.clone();
        captured.0.retain(|(slot, _)| function.captures.iter().any(|local| local.0 == *slot));
        let depth = |value| if let Value::Closure(.., depth) = self.values[value] { depth + 1 } else { 0 };
        let depth = captured.values().map(depth).max().unwrap_or(0);
        let closure = self.values.intern(Value::Closure(id, captured, depth));
        if function.parent.is_some() && function.effect.is_some() {
            self.expect_check(closure);
        }
        (depth <= DEEPEST_CLOSURE).then_some(closure)
    }
}

//! Variables, primitives and branches on data. A branch narrows the variables that it has tested.

use super::Stepper;
use crate::alphabet::ValueSet;
use crate::check::explore::domain::{Interval, Value, ValueId};
use crate::check::explore::outcome::{Ending, Outcome, Stepped};
use crate::check::explore::state::Run;
use crate::check::flow::{Operand, Point, Relation, Slot};
use crate::lower::{Primitive, Type};

/// The members of two intervals for which a relation, or its opposite, can hold.
fn related(relation: Relation, holds: bool, left: Interval, right: Interval) -> Option<[Interval; 2]> {
    let apart = |own: Interval, other: Interval| other.as_only().map_or(Some(own), |number| own.without(number));
    match (relation, holds) {
        (Relation::Equal, true) => left.meet(right).map(|both| [both; 2]),
        (Relation::Equal, false) => Some([apart(left, right)?, apart(right, left)?]),
        (Relation::Less, true) => Some([
            left.meet(Interval::up_to(right.most.checked_sub(1)?))?,
            right.meet(Interval::from(left.least.checked_add(1)?))?,
        ]),
        (Relation::Less, false) => {
            Some([left.meet(Interval::from(right.least))?, right.meet(Interval::up_to(left.most))?])
        }
    }
}

/// The texts on which a test is true and those on which it is false, or supersets of them.
fn sifted(texts: &ValueSet, test: impl Fn(&str) -> bool) -> [ValueSet; 2] {
    match texts.as_literals() {
        Some(literals) => [true, false].map(|way| ValueSet::literals(literals.iter().filter(|it| test(it) == way))),
        None if test("") => [texts.clone(), texts.clone()],
        None => [texts.intersection(&ValueSet::non_empty()), texts.clone()],
    }
}

impl Stepper<'_, '_> {
    /// What can be kept on the heap of a value that is put there. A reference in it goes out of sight.
    pub(super) fn stored(&mut self, run: &mut Run, value: Option<ValueId>) -> Option<ValueId> {
        let value = self.values.escaped(&mut run.state.heap, value)?;
        matches!(
            self.values[value],
            Value::Bool(_) | Value::Int(_) | Value::Text(_) | Value::Nodes(_) | Value::Tuple(_)
        )
        .then_some(value)
    }

    pub(super) fn share(&mut self, mut run: Run, variable: Slot, from: Slot) -> Outcome {
        let value = self.get(&run, from);
        let content = Value::Variable(self.stored(&mut run, value));
        let reference = self.values.allocate(&mut run.state, content);
        self.assign(run, variable, reference)
    }

    pub(super) fn store(&mut self, mut run: Run, variable: Slot, from: Slot) -> Outcome {
        let value = self.get(&run, from);
        self.set_shared(&mut run, variable, value);
        run.pass_on()
    }

    fn set_shared(&mut self, run: &mut Run, variable: Slot, value: Option<ValueId>) {
        let content = Value::Variable(self.stored(run, value));
        if let Some((location, _)) = self.values.referent(&run.state.heap, run.state.environment.get(variable)) {
            run.state.heap.replace(location, self.values.intern(content));
        }
    }

    pub(super) fn fetch(&mut self, run: Run, to: Slot, variable: Slot) -> Outcome {
        let value = match self.values.referent(&run.state.heap, run.state.environment.get(variable)) {
            Some((_, Value::Variable(Some(value)))) => Some(*value),
            _ => self.values.of_slot(&run.state.environment, variable),
        };
        self.assign(run, to, value)
    }

    /// Notes that the variable which an operand came from holds no more than `value`.
    pub(super) fn narrow(&mut self, run: &mut Run, operand: Operand, value: Value) {
        let Some(local) = operand.variable else { return };
        let value = self.values.intern(value);
        let value = self.values.kept_in(local.0, Some(value));
        if self.program.local(local).shared {
            self.set_shared(run, local.0, value);
        } else {
            run.state.environment.set(local.0, value);
        }
    }

    /// Takes each way of a branch that is possible: on if it holds, and to `otherwise` if not.
    fn fork<T>(
        &mut self,
        run: Run,
        ways: [Option<T>; 2],
        otherwise: Point,
        mut learn: impl FnMut(&mut Self, &mut Run, T),
    ) -> Stepped {
        let is_open = ways.iter().all(Option::is_some);
        let ways = [true, false].into_iter().zip(ways).filter_map(|(way, lesson)| Some((way, lesson?)));
        Outcome::of_each(ways, Ending::NoValue, |(way, lesson)| {
            let (mut run, next) = (run.clone(), if way { run.state.point + 1 } else { otherwise });
            learn(self, &mut run, lesson);
            Ok(if is_open { run.choose(way, next) } else { run.pass(next) })
        })
    }

    pub(super) fn branch(&mut self, run: Run, condition: Operand, otherwise: Point) -> Outcome {
        let next = run.state.point + 1;
        if let Some(&Value::Bool(truth)) = run.state.environment.get(condition.slot).map(|it| &self.values[it]) {
            return run.pass(if truth { next } else { otherwise });
        }
        let (mut yes, mut no) = (run.clone(), run);
        if self.values.follows_data() {
            self.narrow(&mut yes, condition, Value::Bool(true));
            self.narrow(&mut no, condition, Value::Bool(false));
        }
        yes.choose(true, next).and(no.choose(false, otherwise))
    }

    pub(super) fn text(&mut self, run: &Run, slot: Slot) -> ValueSet {
        let value = self.get(run, slot);
        self.values.text(value)
    }

    pub(super) fn equal(&mut self, run: Run, operands: [Operand; 2], otherwise: Point) -> Stepped {
        let [left, right] = operands.map(|operand| self.text(&run, operand.slot));
        let apart = |own: &ValueSet, other: &ValueSet| match other.as_literals() {
            Some([_]) => own.difference(other),
            _ => own.clone(),
        };
        let both = left.intersection(&right);
        let ways = [[both.clone(), both], [apart(&left, &right), apart(&right, &left)]];
        let ways = ways.map(|texts| Some(texts).filter(|texts| !texts.iter().any(ValueSet::is_empty)));
        self.fork(run, ways, otherwise, |this, run, texts| {
            operands.into_iter().zip(texts).for_each(|(operand, texts)| this.narrow(run, operand, Value::Text(texts)));
        })
    }

    pub(super) fn compare(
        &mut self,
        run: Run,
        relation: Relation,
        operands: [Operand; 2],
        otherwise: Point,
    ) -> Stepped {
        let [left, right] = operands.map(|operand| self.values.interval(run.state.environment.get(operand.slot)));
        let ways = [true, false].map(|holds| related(relation, holds, left, right));
        self.fork(run, ways, otherwise, |this, run, intervals| {
            operands.into_iter().zip(intervals).for_each(|(operand, it)| this.narrow(run, operand, Value::Int(it)));
        })
    }

    /// A primitive has one of two results, and each shows something of the text `subject`.
    pub(super) fn split_on_text(
        &mut self,
        run: Run,
        (to, subject): (Slot, Operand),
        ways: [(Value, ValueSet); 2],
    ) -> Stepped {
        let ways = ways.map(|way| Some(way).filter(|(_, texts)| !texts.is_empty()));
        self.split(run, to, ways, |this, run, (result, texts)| {
            this.narrow(run, subject, Value::Text(texts));
            result
        })
    }

    /// A primitive has one of two results, which `learn` gives.
    pub(super) fn split<T>(
        &mut self,
        run: Run,
        to: Slot,
        ways: [Option<T>; 2],
        mut learn: impl FnMut(&mut Self, &mut Run, T) -> Value,
    ) -> Stepped {
        let next = run.state.point + 1;
        self.fork(run, ways, next, |this, run, lesson| {
            let result = learn(this, run, lesson);
            let result = this.values.intern(result);
            run.state.environment.set(to, this.values.kept_in(to, Some(result)));
        })
    }

    pub(super) fn primitive(&mut self, mut run: Run, to: Slot, primitive: Primitive, operands: &[Operand]) -> Stepped {
        run.changes |= primitive.has_side_effect();
        let types: Vec<&Type> = operands.iter().map(|operand| &self.flow.types[operand.slot as usize]).collect();
        match (primitive, &types[..]) {
            (Primitive::Join, [_, _]) => {
                let joined = self.text(&run, operands[0].slot).concat(&self.text(&run, operands[1].slot));
                Ok(self.give(run, to, Value::Text(joined)))
            }
            _ if !self.values.follows_data() => Ok(self.assign(run, to, None)),
            (Primitive::Tuple, _) => Ok(self.tuple(run, to, operands)),
            (Primitive::Item(position), _) => Ok(self.item(run, to, operands[0].slot, position)),
            (_, [Type::Int] | [Type::Int, Type::Int]) => Ok(self.on_numbers(run, to, primitive, operands)),
            (_, [Type::Text(_), ..]) => self.on_text(run, to, primitive, operands),
            _ => self.on_collection(run, to, primitive, operands),
        }
    }

    /// A primitive of which nothing is known but its type. It may keep or change whatever it is given.
    pub(super) fn opaque(&mut self, mut run: Run, to: Slot, operands: &[Operand]) -> Outcome {
        for operand in operands {
            self.values.escaped(&mut run.state.heap, run.state.environment.get(operand.slot));
        }
        self.assign(run, to, None)
    }

    fn on_numbers(&mut self, run: Run, to: Slot, primitive: Primitive, operands: &[Operand]) -> Outcome {
        let number = |operand: &Operand| self.values.interval(run.state.environment.get(operand.slot));
        let result = match (primitive, &Vec::from_iter(operands.iter().map(number))[..]) {
            (Primitive::Negate, &[only]) => Interval::ZERO.minus(only),
            (Primitive::Add, &[left, right]) => left.plus(right),
            (Primitive::Subtract, &[left, right]) => left.minus(right),
            (Primitive::Multiply, &[left, right]) => left.times(right),
            (Primitive::Remainder, &[left, right]) => left.remainder(right),
            _ => return self.opaque(run, to, operands),
        };
        self.give(run, to, Value::Int(result))
    }

    fn on_text(&mut self, run: Run, to: Slot, primitive: Primitive, operands: &[Operand]) -> Stepped {
        let (subject, texts) = (operands[0], self.text(&run, operands[0].slot));
        let other = operands.get(1).map(|other| self.text(&run, other.slot));
        let part = if let Some([only]) = other.as_ref().and_then(ValueSet::as_literals) { Some(&**only) } else { None };
        let [yes, no] = match (primitive, part) {
            (Primitive::StartsWith, Some(part)) => sifted(&texts, |text| text.starts_with(part)),
            (Primitive::EndsWith, Some(part)) => sifted(&texts, |text| text.ends_with(part)),
            (Primitive::Contains, Some(part)) => sifted(&texts, |text| text.contains(part)),
            (Primitive::Length, _) => {
                let (some, none) = (ValueSet::non_empty(), ValueSet::literal(""));
                let ways = [(Interval::POSITIVE, some), (Interval::ZERO, none)];
                let ways = ways.map(|(length, those)| (Value::Int(length), texts.intersection(&those)));
                return self.split_on_text(run, (to, subject), ways);
            }
            (Primitive::Lower, _) => return Ok(self.mapped(run, to, &texts, str::to_lowercase)),
            (Primitive::Upper, _) => return Ok(self.mapped(run, to, &texts, str::to_uppercase)),
            _ => return self.on_collection(run, to, primitive, operands),
        };
        self.split_on_text(run, (to, subject), [(Value::Bool(true), yes), (Value::Bool(false), no)])
    }

    /// `change` gives an empty text only for an empty text.
    fn mapped(&mut self, run: Run, to: Slot, texts: &ValueSet, change: fn(&str) -> String) -> Outcome {
        let results = match texts.as_literals() {
            Some(literals) => ValueSet::literals(literals.iter().map(|text| change(text))),
            None if texts.contains("") => ValueSet::all(),
            None => ValueSet::non_empty(),
        };
        self.give(run, to, Value::Text(results))
    }
}

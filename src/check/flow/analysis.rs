//! Liveness, recursion and the inputs that each function can reach.

use super::{Counters, Flow, Op, Point, Position, Slot};
use crate::lower::{ClauseStream, PatternTerm, Program, Type, Variable};
use crate::vpe::components;
use std::collections::BTreeSet;

fn locals_of(pattern: &PatternTerm, used: &mut Vec<Slot>) {
    match pattern {
        PatternTerm::Fixed(_) => {}
        PatternTerm::Local(local) => used.push(local.0),
        PatternTerm::Not(inner) => locals_of(inner, used),
        PatternTerm::And(left, right) | PatternTerm::Or(left, right) => {
            [left, right].into_iter().for_each(|it| locals_of(it, used))
        }
    }
}

/// The program's inputs that the effects in a type name.
pub(in crate::check) fn inputs_of(ty: &Type, inputs: &mut BTreeSet<u32>) {
    ty.parts().into_iter().for_each(|part| inputs_of(part, inputs));
    if let Type::Function(function) = ty {
        inputs.extend(function.effect.iter().flat_map(|effect| &effect.reads).filter_map(
            |clause| match clause.stream {
                ClauseStream::Outer(Variable::Input(index)) => Some(index),
                _ => None,
            },
        ));
    }
}

impl Op {
    /// The input that it looks at, and the output that it writes.
    pub fn streams(&self) -> [Option<Variable>; 2] {
        match *self {
            Op::Test { input, .. }
            | Op::Expect { input, .. }
            | Op::Peek { input, .. }
            | Op::Consume { input, .. }
            | Op::Fail { input, .. }
            | Op::Spread { input, .. }
            | Op::CopyStart { input, .. }
            | Op::Skip(input)
            | Op::Close(input)
            | Op::Probe(input) => [Some(input), None],
            Op::Write { output, .. }
            | Op::WriteStart { output, .. }
            | Op::WriteEnd { output, .. }
            | Op::WriteToken { output, .. } => [None, Some(output)],
            Op::Copy { input, output } | Op::CopyEnd { input, output } => [Some(input), Some(output)],
            Op::Path(ref op) => op.streams(),
            _ => [None; 2],
        }
    }

    fn successors(&self, point: Point) -> Vec<Point> {
        match *self {
            Op::Finish | Op::Stop(_) | Op::Return(_) | Op::Fail { .. } | Op::Probe(_) => Vec::new(),
            Op::Jump(to) => vec![to],
            Op::Branch { otherwise, .. }
            | Op::Equal { otherwise, .. }
            | Op::Compare { otherwise, .. }
            | Op::Next { otherwise, .. }
            | Op::Test { otherwise, .. } => vec![point + 1, otherwise],
            Op::Path(ref op) => [point + 1].into_iter().chain(op.otherwise()).collect(),
            _ => vec![point + 1],
        }
    }

    /// The slots that it reads, and the one that it overwrites.
    fn slots(&self, program: &Program) -> (Vec<Slot>, Option<Slot>) {
        let local = |variable| if let Variable::Local(local) = variable { Some(local.0) } else { None };
        let mut used: Vec<Slot> = self.streams().into_iter().flatten().filter_map(local).collect();
        let (more, set): (Vec<Slot>, _) = match *self {
            Op::Finish => (vec![Flow::RESULT], None),
            Op::Forget(to)
            | Op::Bool(to, _)
            | Op::Int(to, _)
            | Op::Peek { to, .. }
            | Op::NewTag(to, _)
            | Op::OpenCapture(to) => (vec![], Some(to)),
            Op::Load(to, from) => (Vec::from_iter(local(from)), Some(to)),
            Op::Pattern(to, ref pattern) => {
                locals_of(pattern, &mut used);
                (vec![], Some(to))
            }
            Op::Test { ref pattern, .. } | Op::Consume { ref pattern, .. } => {
                locals_of(pattern, &mut used);
                (vec![], None)
            }
            Op::Closure(to, function) => {
                (program.function(function).captures.iter().map(|it| it.0).collect(), Some(to))
            }
            Op::Conform { to, from, ref ty } => {
                (ty.local_streams().iter().map(|it| it.0).chain([from]).collect(), Some(to))
            }
            Op::Share { variable: to, from } | Op::Fetch { to, variable: from } => (vec![from], Some(to)),
            Op::Store { variable, from } => (vec![variable, from], None),
            Op::List { to, ref items } => (items.clone(), Some(to)),
            Op::Primitive { to, ref operands, .. } => (operands.iter().map(|it| it.slot).collect(), Some(to)),
            Op::Equal { operands, .. } | Op::Compare { operands, .. } => (operands.map(|it| it.slot).into(), None),
            Op::Branch { condition, .. } => (vec![condition.slot], None),
            Op::Count { left, list } => (vec![list], Some(left)),
            Op::Next { item, list, left, .. } => (vec![list, left], Some(item)),
            Op::Call { callee, ref arguments, .. } => {
                (arguments.iter().map(|it| it.0).chain([callee]).collect(), Some(Flow::PENDING))
            }
            Op::Declared(to) => (vec![Flow::PENDING], Some(to)),
            Op::Return(slot) | Op::Write { value: slot, .. } => (vec![slot], None),
            Op::OpenNodes { stream, nodes } => (vec![nodes], Some(stream)),
            Op::CloseNodes { stream, value } => (vec![stream, value], None),
            Op::NameTag { tag, name, .. } => (vec![tag, name], None),
            Op::SetAttribute { tag, value, .. } => (value.into_iter().chain([tag]).collect(), None),
            Op::Spread { tag, .. }
            | Op::WriteStart { tag, .. }
            | Op::WriteEnd { tag, .. }
            | Op::CopyStart { tag, .. } => (vec![tag], None),
            Op::Path(ref op) => op.slots(),
            Op::CloseCapture { to, stream } => (vec![stream], Some(to)),
            Op::Start | Op::Stop(_) | Op::Change | Op::Jump(_) => (vec![], None),
            Op::Expect { .. } | Op::Skip(_) | Op::Close(_) | Op::Fail { .. } | Op::Probe(_) => (vec![], None),
            Op::WriteToken { .. } | Op::Copy { .. } | Op::CopyEnd { .. } => (vec![], None),
        };
        used.extend(more);
        (used, set)
    }
}

impl Flow {
    pub(super) fn analyse(&mut self, program: &Program) {
        let successors: Vec<Vec<Point>> =
            self.steps.iter().zip(0..).map(|(step, point)| step.op.successors(point)).collect();
        let mut is_reached = vec![false; self.steps.len()];
        self.routines.iter().for_each(|routine| is_reached[routine.start as usize] = true);
        for successor in successors.iter().flatten().map(|point| *point as usize) {
            self.steps[successor].is_merge |= std::mem::replace(&mut is_reached[successor], true);
        }
        self.find_live(program, &successors);
        self.find_groups(program);
        self.counters = Counters::new(self, program);
    }

    fn find_live(&mut self, program: &Program, successors: &[Vec<Point>]) {
        let is_tracked = |slot: &Slot| !matches!(self.types.get(*slot as usize), Some(Type::Unit | Type::Float));
        let slots: Vec<_> = self.steps.iter().map(|step| step.op.slots(program)).collect();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (point, (used, set)) in slots.iter().enumerate().rev() {
                let after = successors[point].iter().flat_map(|successor| &self.steps[*successor as usize].live);
                let mut live: Vec<Slot> =
                    after.filter(|slot| Some(**slot) != *set).chain(used).copied().filter(is_tracked).collect();
                live.sort_unstable();
                live.dedup();
                changed |= live != self.steps[point].live;
                self.steps[point].live = live;
            }
        }
    }

    fn find_groups(&mut self, program: &Program) {
        let count = self.routines.len();
        let (mut mentions, mut inputs) = (vec![Vec::new(); count], vec![BTreeSet::new(); count]);
        let mut nesting = Vec::new();
        for (point, step) in self.steps.iter().enumerate() {
            let Some(function) = step.function.map(|function| function.0 as usize) else { continue };
            match (&step.op, step.op.streams()[0]) {
                (Op::Load(_, Variable::Input(index)), _) => drop(inputs[function].insert(*index)),
                (_, Some(Variable::Input(index))) => drop(inputs[function].insert(index)),
                (Op::Call { callee, .. }, _) => inputs_of(&self.types[*callee as usize], &mut inputs[function]),
                _ => {}
            }
            let (slot, mentioned) = match step.op {
                Op::Closure(slot, mentioned) => (slot, mentioned.0 as usize),
                Op::Load(slot, Variable::Local(local)) if program.functions[function].itself == Some(local) => {
                    (slot, function)
                }
                _ => continue,
            };
            mentions[function].push(mentioned);
            let is_call = |step: &&super::Step| matches!(step.op, Op::Call { callee, .. } if callee == slot);
            let call = self.steps[point..].iter().take(64).find(is_call);
            if !matches!(call.map(|step| &step.op), Some(Op::Call { position: Position::Tail, .. })) {
                nesting.push((function, mentioned));
            }
        }
        let groups = components(&mentions);
        let mut order: Vec<usize> = (0..count).collect();
        order.sort_by_key(|function| groups[*function]);
        let (mut reached, mut nests) = (vec![BTreeSet::new(); count], vec![false; count]);
        for function in order {
            inputs_of(
                &Type::Function(program.function_type(crate::lower::FunctionId(function as u32)).into()),
                &mut inputs[function],
            );
            let below: Vec<u32> =
                mentions[function].iter().flat_map(|other| reached[groups[*other]].iter().copied()).collect();
            reached[groups[function]].extend(inputs[function].iter().copied().chain(below));
        }
        nesting.into_iter().for_each(|(from, to)| nests[groups[from]] |= groups[from] == groups[to]);
        for (routine, group) in self.routines.iter_mut().zip(groups) {
            (routine.group, routine.nests, routine.inputs) =
                (group, nests[group], reached[group].iter().copied().collect());
        }
    }
}

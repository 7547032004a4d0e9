//! Which integers are worth following, and how far.
//!
//! Slots between which a number can flow form a class. A class is followed if it is compared, up to the largest small
//! constant in it: its horizon. This only chooses what to forget, so nothing that is proved rests on it.

use super::{Flow, Op, Slot};
use crate::lower::{FunctionId, Primitive, Program, Type, Variable};
use crate::vpe::components;
use rustc_hash::FxHashMap;

/// Counting beyond this is not followed.
const FURTHEST: i64 = 100;
/// The size of a list or a map is followed this far, even if it is compared with nothing.
const SIZES: i64 = 4;

#[derive(Default)]
pub struct Counters {
    horizons: FxHashMap<Slot, i64>,
    /// The horizon of sizes.
    pub sizes: i64,
    /// The greatest horizon.
    pub furthest: i64,
}

/// The pairs of slots between which an integer can flow.
fn links(flow: &Flow, program: &Program) -> Vec<(Slot, Slot)> {
    let (mut links, mut calls) = (Vec::new(), Vec::new());
    let mut functions: FxHashMap<Slot, FunctionId> = FxHashMap::default();
    let mut results: FxHashMap<FunctionId, Slot> = FxHashMap::default();
    for (function, id) in program.functions.iter().zip(0..) {
        functions.extend(function.itself.map(|itself| (itself.0, FunctionId(id))));
    }
    for step in &flow.steps {
        match step.op {
            Op::Closure(to, function) => _ = functions.insert(to, function),
            Op::Load(to, Variable::Local(from)) => {
                functions.extend(functions.get(&from.0).map(|function| (to, *function)));
                links.push((to, from.0));
            }
            Op::Conform { to, from, .. } | Op::Fetch { to, variable: from } => links.push((to, from)),
            Op::Share { variable, from } | Op::Store { variable, from } => links.push((variable, from)),
            Op::Compare { operands: [left, right], .. } => links.push((left.slot, right.slot)),
            Op::Primitive { to, ref operands, .. } => links.extend(operands.iter().map(|operand| (to, operand.slot))),
            Op::Call { to, callee, ref arguments, .. } => calls.push((to, callee, arguments)),
            Op::Return(slot) => results.extend(step.function.map(|function| (function, slot))),
            _ => {}
        }
    }
    for (to, callee, arguments) in calls {
        let Some(function) = functions.get(&callee) else { continue };
        links.extend(results.get(function).map(|result| (to, *result)));
        links.extend(program.function(*function).parameters.iter().zip(arguments).map(|(local, it)| (local.0, it.0)));
    }
    links.retain(|(one, other)| [one, other].iter().all(|slot| flow.types[**slot as usize] == Type::Int));
    links
}

impl Counters {
    pub fn new(flow: &Flow, program: &Program) -> Self {
        let mut neighbours = vec![Vec::new(); flow.types.len()];
        for (one, other) in links(flow, program) {
            neighbours[one as usize].push(other as usize);
            neighbours[other as usize].push(one as usize);
        }
        let classes = components(&neighbours);
        let mut compared: FxHashMap<usize, i64> = FxHashMap::default();
        for step in &flow.steps {
            match &step.op {
                Op::Compare { operands, .. } => compared.extend([(classes[operands[0].slot as usize], 1)]),
                Op::Primitive { primitive: Primitive::At, operands, .. } => {
                    compared.extend(operands.get(1).map(|position| (classes[position.slot as usize], 1)));
                }
                _ => {}
            }
        }
        for step in &flow.steps {
            if let Op::Int(slot, number @ ..=FURTHEST) = step.op {
                compared.entry(classes[slot as usize]).and_modify(|horizon| *horizon = number.max(*horizon));
            }
        }
        let horizon = |(class, slot): (&usize, Slot)| Some((slot, *compared.get(class)?));
        let horizons: FxHashMap<Slot, i64> = classes.iter().zip(0..).filter_map(horizon).collect();
        let length = |step: &super::Step| match step.op {
            Op::Primitive { to, primitive: Primitive::Length, .. } => horizons.get(&to).copied(),
            _ => None,
        };
        let sizes = flow.steps.iter().filter_map(length).fold(SIZES, i64::max);
        Counters { furthest: compared.into_values().fold(sizes, i64::max), horizons, sizes }
    }

    /// `None` if the slot's numbers are not followed.
    pub fn horizon(&self, slot: Slot) -> Option<i64> {
        self.horizons.get(&slot).copied()
    }
}

//! Tuples: what is known of the texts in them.

use super::Stepper;
use crate::check::explore::domain::Value;
use crate::check::explore::outcome::Outcome;
use crate::check::explore::state::Run;
use crate::check::flow::{Operand, Slot};

impl Stepper<'_, '_> {
    pub(super) fn tuple(&mut self, mut run: Run, to: Slot, items: &[Operand]) -> Outcome {
        let mut known = Vec::new();
        for item in items {
            let value = self.get(&run, item.slot);
            let value = self.stored(&mut run, value);
            known.push(value.filter(|value| matches!(self.values[*value], Value::Text(_))));
        }
        self.give(run, to, Value::Tuple(known))
    }

    pub(super) fn item(&mut self, run: Run, to: Slot, tuple: Slot, position: usize) -> Outcome {
        let item = match run.state.environment.get(tuple).map(|tuple| &self.values[tuple]) {
            Some(Value::Tuple(items)) => items.get(position).copied().flatten(),
            _ => None,
        };
        self.assign(run, to, item)
    }
}

//! Labelled terms, and the jumps that leave them.

use super::compile::{Compiler, Label};
use super::{Op, Position, Slot, Stop};
use crate::lower::{self, Term};

/// A labelled term that is being compiled.
pub(super) struct Exit {
    label: lower::Label,
    outcome: Outcome,
    end: Label,
}

/// What becomes of its value.
enum Outcome {
    Kept {
        to: Slot,
        position: Position,
    },
    /// It is a condition, with the jumps for when it does not hold. So each way out stays a path of its own.
    Tested(Label),
}

impl Compiler<'_> {
    pub(super) fn labelled(&mut self, label: lower::Label, body: &Term, to: Slot, position: Position) {
        self.exits.push(Exit { label, outcome: Outcome::Kept { to, position }, end: Label::new() });
        self.term(body, to, position);
        self.exits.pop().into_iter().for_each(|exit| self.place(exit.end));
    }

    pub(super) fn labelled_condition(&mut self, label: lower::Label, body: &Term, otherwise: &mut Label) {
        self.exits.push(Exit { label, outcome: Outcome::Tested(Label::new()), end: Label::new() });
        self.condition(body, otherwise);
        if let Some(Exit { outcome: Outcome::Tested(failed), end, .. }) = self.exits.pop() {
            otherwise.extend(failed);
            self.place(end);
        }
    }

    pub(super) fn leave(&mut self, label: lower::Label, value: &Term) {
        let Some(index) = self.exits.iter().position(|exit| exit.label == label) else {
            return self.emit(Op::Stop(Stop::Broken));
        };
        let (mut failed, mut end) = (Label::new(), Label::new());
        match self.exits[index].outcome {
            Outcome::Kept { to, position } => self.term(value, to, position),
            Outcome::Tested(_) => self.condition(value, &mut failed),
        }
        self.jump(&mut end, Op::Jump(0));
        self.exits[index].end.extend(end);
        if let Outcome::Tested(all) = &mut self.exits[index].outcome {
            all.extend(failed);
        }
    }
}

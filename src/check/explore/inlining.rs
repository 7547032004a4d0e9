//! Which calls and elements are kept in the state, because their pushes and pops do not nest with the others.

use super::outcome::{Ending, Halt};
use crate::check::flow::{Flow, Point};
use crate::lower::FunctionId;
use rustc_hash::FxHashSet;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Push {
    Call(FunctionId),
    /// The operation at this point consumes a start tag.
    Element(Point),
}

#[derive(Default)]
pub(super) struct Inlining {
    current: FxHashSet<Push>,
    /// What the next exploration will keep in the state too.
    wanted: FxHashSet<Push>,
}

impl Inlining {
    pub fn keeps(&self, push: Push) -> bool {
        self.current.contains(&push)
    }

    /// Whether keeping it would be new, and bounded.
    pub fn could_keep(&self, flow: &Flow, push: Push) -> bool {
        !self.keeps(push) && !matches!(push, Push::Call(function) if flow.routine(function).nests)
    }

    /// Has the first of some pushes kept that can be. If none can, the run at `point` cannot be followed.
    pub fn request(&mut self, flow: &Flow, point: Point, pushes: &[Push]) -> Result<Ending, Halt> {
        let push = pushes.iter().find(|push| self.could_keep(flow, **push)).ok_or(Halt::NeedsSignature(point))?;
        self.wanted.insert(*push);
        Ok(Ending::Restarts)
    }

    /// For the next exploration, if this one has asked for one.
    pub fn next(&self) -> Option<Inlining> {
        let current = self.current.union(&self.wanted).copied().collect();
        (!self.wanted.is_empty()).then(|| Inlining { current, wanted: FxHashSet::default() })
    }
}

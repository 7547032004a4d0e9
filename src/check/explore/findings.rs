//! What an exploration notes on its way: faults, errors, what is left to prove, and what each operation saw.

use super::position::{Position, Siblings};
use crate::alphabet::ValueSet;
use crate::check::flow::Point;
use crate::check::graph::{NodeId, Selected, Source, Stream};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::vpe::{Guard, Vpe};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

/// Shows that the program is refused. Only this module makes one, when it notes why.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reported(());

/// A way in which a read can go wrong.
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

/// A value that does not fit where it goes, on the way from a node.
pub struct Misfit {
    pub from: NodeId,
    pub error: Diagnostic,
    pub outside: Option<Outside>,
}

/// The texts that lie outside the set that is wanted, and where the inputs are when one comes.
pub struct Outside {
    pub texts: ValueSet,
    pub positions: Vec<Position>,
}

/// Nodes that may be too few or too many for their use, on the way from a node.
#[derive(Clone, Copy)]
pub struct Claim {
    pub from: NodeId,
    pub point: Point,
    pub nodes: Selected,
    pub excess: Excess,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Excess {
    Repeated,
    Missing,
}

/// Nodes that must be of a type.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Obligation {
    pub sources: Vec<Source>,
    pub words: Vpe,
    pub span: Span,
}

#[derive(Default)]
pub struct Findings {
    pub faults: Vec<Fault>,
    pub claims: Vec<Claim>,
    /// The operations whose counts are left to the run.
    pub tested: FxHashSet<Point>,
    /// The words that each path was applied to.
    pub starts: FxHashMap<Point, IndexSet<Vpe, FxBuildHasher>>,
    /// The calls that stand for `checked` blocks, each with its output.
    pub checked: IndexSet<(Point, Stream), FxBuildHasher>,
    /// Errors that need no path.
    pub errors: IndexMap<(Code, Span), Diagnostic, FxBuildHasher>,
    pub misfits: IndexMap<Span, Misfit, FxBuildHasher>,
    pub obligations: IndexSet<Obligation, FxBuildHasher>,
    /// Where the input was, each time that an operation looked at it.
    pub looks: FxHashMap<Point, IndexSet<(Siblings, Guard), FxBuildHasher>>,
    /// The tests that can hold inside elements that were passed over, of which `looks` says nothing.
    pub held_unseen: FxHashSet<Point>,
    /// The nodes that each operation that writes was reached from.
    pub writers: FxHashMap<Point, Vec<(NodeId, Stream)>>,
    /// For each computed name, whether it was ever a name.
    pub computed_names: IndexMap<Point, bool, FxBuildHasher>,
}

impl Findings {
    pub(super) fn fault(&mut self, fault: Fault) -> Reported {
        self.faults.push(fault);
        Reported(())
    }

    pub(super) fn claim(&mut self, claim: Claim) -> Reported {
        self.claims.push(claim);
        Reported(())
    }

    pub(super) fn error(&mut self, span: Span, error: Diagnostic) -> Reported {
        self.errors.entry((error.code, span)).or_insert(error);
        Reported(())
    }

    pub(super) fn misfit(&mut self, span: Span, from: NodeId, error: Diagnostic) -> Reported {
        self.misfits.entry(span).or_insert(Misfit { from, error, outside: None });
        Reported(())
    }

    pub(super) fn text_misfit(&mut self, span: Span, from: NodeId, error: Diagnostic, outside: Outside) {
        self.misfits.entry(span).or_insert(Misfit { from, error, outside: Some(outside) });
    }

    pub(super) fn look(&mut self, point: Point, position: &Position) {
        self.looks.entry(point).or_default().insert((position.siblings, position.known));
    }

    /// Whether nothing is wrong, and nothing is left to prove.
    pub fn is_clear(&self) -> bool {
        self.faults.is_empty()
            && self.claims.is_empty()
            && self.errors.is_empty()
            && self.misfits.is_empty()
            && self.obligations.is_empty()
    }
}

impl Reported {
    /// If there is an error among these.
    pub fn among(diagnostics: &[Diagnostic]) -> Option<Reported> {
        diagnostics.iter().any(Diagnostic::is_error).then_some(Reported(()))
    }
}

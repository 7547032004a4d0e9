//! The functions that are checked on their own: `main`, each one with a declared effect, and each function value
//! that goes where a declared effect is expected.

use super::domain::{Environment, Reach, ValueId};
use super::outcome::Halt;
use crate::check::graph::{NodeId, Stream};
use crate::diagnostic::Span;
use crate::lower::{FunctionId, FunctionType, Program};
use crate::vpe::Vpe;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Job {
    pub subject: Subject,
    pub function: ValueId,
    pub arguments: Vec<Option<ValueId>>,
    pub reads: Vec<Reading>,
    /// With what may be written, and where that is declared.
    pub writes: Vec<(Stream, Vpe, Option<Span>)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Subject {
    Main(FunctionId),
    /// A function against its own effect.
    Declared(FunctionId),
    /// The value at this place against this type, whose local streams are given.
    Value(Span, Arc<FunctionType>, Environment),
    /// What a function does is being found out.
    Inferred(FunctionId),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Reading {
    pub stream: Stream,
    /// Each word ends with the token that is left. `None` if any token may come.
    pub words: Option<Vpe>,
    pub span: Option<Span>,
}

#[derive(Default)]
pub struct Progress {
    /// The exit by which the function returns.
    pub exit: Option<NodeId>,
    /// Why some of its runs could not be followed. Its part of the graph then proves nothing.
    pub halt: Option<Halt>,
    /// The streams that it has from the start.
    pub(super) reach: Reach,
}

pub type Jobs = IndexMap<Job, Progress, FxBuildHasher>;

impl Job {
    /// Where it is, for what belongs to no term of it.
    pub fn span(&self, program: &Program) -> Span {
        match self.subject {
            Subject::Main(function) | Subject::Declared(function) | Subject::Inferred(function) => {
                program.function(function).span
            }
            Subject::Value(span, ..) => span,
        }
    }

    pub(super) fn reading(&self, stream: Stream) -> Option<&Reading> {
        self.reads.iter().find(|reading| reading.stream == stream)
    }

    pub(super) fn may_write(&self, stream: Stream) -> bool {
        self.writes.iter().any(|writing| writing.0 == stream)
    }
}

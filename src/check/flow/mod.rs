//! The program as a flow graph of small operations on slots, which keeps only what can matter to a stream.

mod analysis;
mod compile;

pub(super) use analysis::inputs_of;

use crate::alphabet::{Name, NameSet, Pattern, ValueSet};
use crate::diagnostic::Span;
use crate::lower::{FunctionId, PatternTerm, Type, Variable};

/// A local variable, numbered as its `LocalId`, or a temporary.
pub type Slot = u32;

/// An index into [`Flow::steps`].
pub type Point = u32;

/// Where the checking of a function starts, and where that function returns to.
pub const START: Point = 0;
pub const FINISH: Point = 2;

#[derive(Debug)]
pub enum Op {
    Start,
    Finish,
    /// No run goes on.
    Stop,
    /// Something changes that a loop may be waiting for.
    Change,
    /// The value is known only by its type.
    Forget(Slot),
    Bool(Slot, bool),
    Load(Slot, Variable),
    Pattern(Slot, PatternTerm),
    Closure(Slot, FunctionId),
    Conform {
        to: Slot,
        from: Slot,
        ty: Type,
    },
    Join {
        to: Slot,
        left: Slot,
        right: Slot,
    },
    Jump(Point),
    /// Goes on if the condition holds.
    Branch {
        condition: Slot,
        otherwise: Point,
    },
    /// Goes on if two texts are equal. `narrows` is the variable that `left` was loaded from.
    Equal {
        left: Slot,
        right: Slot,
        narrows: Option<Slot>,
        otherwise: Point,
    },
    /// Always followed by `Declared`, which only a call with a declared effect goes through.
    Call {
        to: Slot,
        callee: Slot,
        arguments: Vec<(Slot, Span)>,
        is_tail: bool,
    },
    Declared(Slot),
    Return(Slot),

    Test {
        input: Variable,
        pattern: PatternTerm,
        otherwise: Point,
        role: Role,
    },
    /// Fails unless the token matches.
    Expect {
        input: Variable,
        pattern: Pattern,
    },
    /// What the current token holds.
    Peek {
        to: Slot,
        input: Variable,
        part: Part,
    },
    Consume {
        input: Variable,
        pattern: PatternTerm,
    },
    Skip(Variable),
    Close(Variable),
    Fail {
        input: Variable,
        is_match: bool,
    },
    /// A read that has an error.
    Probe(Variable),
    OpenNodes {
        stream: Slot,
        nodes: Slot,
    },
    CloseNodes {
        stream: Slot,
        value: Slot,
    },

    Write {
        output: Variable,
        value: Slot,
    },
    /// Starts a list of attributes, as the start tags that have them.
    NewTag(Slot, NameSet),
    /// A start tag with a computed local name.
    NameTag {
        tag: Slot,
        name: Slot,
        namespace: crate::alphabet::Namespace,
    },
    Spread {
        tag: Slot,
        input: Variable,
    },
    SetAttribute {
        tag: Slot,
        name: Name,
        value: Option<Slot>,
    },
    /// With `is_tied`, the end tag that matches it has its name by construction.
    WriteStart {
        output: Variable,
        tag: Slot,
        is_tied: bool,
    },
    WriteEnd {
        output: Variable,
        tag: Slot,
        is_tied: bool,
    },
    WriteToken {
        output: Variable,
        pattern: Pattern,
    },
    Copy {
        input: Variable,
        output: Variable,
    },
    /// Consumes a start tag, and puts it in `tag` with the attributes that `tag` had, less `removed`.
    CopyStart {
        input: Variable,
        tag: Slot,
        removed: Vec<Name>,
    },
    CopyEnd {
        input: Variable,
        output: Variable,
    },
    OpenCapture(Slot),
    CloseCapture {
        to: Slot,
        stream: Slot,
    },
}

/// Why a test is made, which decides whether it deserves a warning if it never holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Written,
    Attribute(Name),
    Implied,
}

#[derive(Clone, Copy, Debug)]
pub enum Part {
    Text,
    Attribute(Name),
    Name,
}

#[derive(Debug)]
pub struct Step {
    pub op: Op,
    pub span: Span,
    pub function: Option<FunctionId>,
    /// Several steps lead here.
    pub is_merge: bool,
    /// It is the test of a `while`.
    pub is_loop: bool,
    /// The slots that are used from here on, in order.
    pub live: Vec<Slot>,
}

/// What is known of a function from its text alone.
#[derive(Clone, Debug, Default)]
pub struct Routine {
    pub start: Point,
    /// Functions that may call each other have the same group.
    pub group: usize,
    /// Its group has a call to itself that is not a tail call.
    pub nests: bool,
    /// The program's inputs that it, or a function that it mentions, mentions.
    pub inputs: Vec<u32>,
}

pub struct Flow {
    pub steps: Vec<Step>,
    pub routines: Vec<Routine>,
    /// By slot: what its value is when nothing more is known.
    pub types: Vec<Type>,
}

impl Flow {
    /// Holds a result on its way to the caller.
    pub const RESULT: Slot = Slot::MAX;
    /// Holds what is left to do of a declared effect.
    pub const PENDING: Slot = Slot::MAX - 1;

    pub fn step(&self, point: Point) -> &Step {
        &self.steps[point as usize]
    }

    pub fn routine(&self, function: FunctionId) -> &Routine {
        &self.routines[function.0 as usize]
    }
}

fn only_text(values: &ValueSet) -> Option<&str> {
    if let Some([only]) = values.as_literals() { Some(only) } else { None }
}

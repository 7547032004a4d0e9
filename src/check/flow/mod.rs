//! The program as a flow graph of small operations on slots, which keeps only what can matter to a stream.

mod analysis;
mod compile;
mod conditions;
mod counters;
mod jumps;
mod paths;

pub(super) use analysis::inputs_of;
pub use paths::{Extent, Narrowing, PathOp};

use crate::alphabet::{Name, NameSet, Pattern};
use crate::diagnostic::Span;
use crate::lower::{FunctionId, LocalId, PatternTerm, Primitive, Type, Variable};
use counters::Counters;

/// A local variable, numbered as its `LocalId`, or a temporary.
pub type Slot = u32;

/// An index into [`Flow::steps`].
pub type Point = u32;

/// Where the checking of a function starts, and where that function returns to.
pub const START: Point = 0;
pub const FINISH: Point = 2;

/// Whether anything is left for a term's function to do after it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Position {
    Tail,
    Inner,
}

/// How a written start tag and its end tag come to have one name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pairing {
    /// By construction, whatever that name is.
    Tied,
    /// Each names itself.
    Free,
}

#[derive(Debug)]
pub enum Op {
    Start,
    Finish,
    Stop(Stop),
    /// Something changes that a loop may be waiting for.
    Change,
    /// The value is known only by its type.
    Forget(Slot),
    Bool(Slot, bool),
    Int(Slot, i64),
    Load(Slot, Variable),
    Pattern(Slot, PatternTerm),
    Closure(Slot, FunctionId),
    Conform {
        to: Slot,
        from: Slot,
        ty: Type,
    },
    /// Makes a `var` that closures share. Its slot holds a reference, and only `Store` and `Fetch` go through that.
    Share {
        variable: Slot,
        from: Slot,
    },
    Store {
        variable: Slot,
        from: Slot,
    },
    Fetch {
        to: Slot,
        variable: Slot,
    },
    List {
        to: Slot,
        items: Vec<Slot>,
    },
    Primitive {
        to: Slot,
        primitive: Primitive,
        operands: Vec<Operand>,
    },
    Jump(Point),
    /// Goes on if the condition holds.
    Branch {
        condition: Operand,
        otherwise: Point,
    },
    /// Goes on if two texts are equal.
    Equal {
        operands: [Operand; 2],
        otherwise: Point,
    },
    /// Goes on if two integers are so related.
    Compare {
        relation: Relation,
        operands: [Operand; 2],
        otherwise: Point,
    },
    /// Starts a `for`, with the rounds that are left.
    Count {
        left: Slot,
        list: Slot,
    },
    /// Goes on if the list has another item.
    Next {
        item: Slot,
        list: Slot,
        left: Slot,
        otherwise: Point,
    },
    /// Always followed by `Declared`, which only a call with a declared effect goes through.
    Call {
        to: Slot,
        callee: Slot,
        arguments: Vec<(Slot, Span)>,
        position: Position,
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
    WriteStart {
        output: Variable,
        tag: Slot,
        pairing: Pairing,
    },
    WriteEnd {
        output: Variable,
        tag: Slot,
        pairing: Pairing,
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
    Path(PathOp),
    OpenCapture(Slot),
    CloseCapture {
        to: Slot,
        stream: Slot,
    },
}

/// Why no run goes on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stop {
    Abort,
    /// A parameter of the type `never` is used.
    NoValue,
    /// The term had an error.
    Broken,
    /// A term of the type `never` has been evaluated, which no run should live to see.
    Unreachable,
}

/// A value that is tested.
#[derive(Clone, Copy, Debug)]
pub struct Operand {
    pub slot: Slot,
    /// The variable that still holds it, of which the test then says something too.
    pub variable: Option<LocalId>,
}

#[derive(Clone, Copy, Debug)]
pub enum Relation {
    Equal,
    Less,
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
    pub counters: Counters,
}

impl Flow {
    /// Holds a result on its way to the caller.
    pub const RESULT: Slot = Slot::MAX;
    /// Holds what is left to do of a declared effect.
    pub const PENDING: Slot = Slot::MAX - 1;

    pub fn step(&self, point: Point) -> &Step {
        &self.steps[point as usize]
    }

    /// Whether following data more closely could show anything more.
    pub fn has_data(&self) -> bool {
        let is_on_data = |op: &Op| match op {
            Op::Conform { ty, .. } => matches!(ty, Type::Text(_) | Type::Nodes(_)),
            Op::Branch { .. } | Op::Equal { .. } | Op::Compare { .. } | Op::Next { .. } => true,
            Op::Peek { .. } | Op::Share { .. } | Op::Primitive { .. } => true,
            _ => false,
        };
        self.steps.iter().any(|step| is_on_data(&step.op))
    }

    /// The names of the elements that the program tests for or writes.
    pub fn names(&self) -> impl Iterator<Item = Name> {
        self.steps.iter().flat_map(|step| match &step.op {
            Op::Test { pattern: PatternTerm::Fixed(pattern), .. }
            | Op::Consume { pattern: PatternTerm::Fixed(pattern), .. }
            | Op::Pattern(_, PatternTerm::Fixed(pattern)) => pattern.start_names().names().map(|it| it.0).collect(),
            Op::NewTag(_, names) => names.listed(),
            _ => Vec::new(),
        })
    }

    pub fn routine(&self, function: FunctionId) -> &Routine {
        &self.routines[function.0 as usize]
    }
}

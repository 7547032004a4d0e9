//! The compiled form of a program: instructions for a register machine.
//!
//! All values live in one stack. Its bottom holds the globals (inputs, outputs, parameters, constants), and each call
//! has a window of slots above them, which starts with its arguments and overlaps the caller's top slots.

use super::Literal;
use crate::alphabet::{Name, Namespace, Pattern, QName};
use crate::diagnostic::Span;
use crate::lower::Primitive;
use std::sync::Arc;

/// An index into the current call's window.
pub type Slot = u32;

/// An index into [`Code::instructions`].
pub type Address = u32;

/// A slot or a global.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operand(u32);

impl Operand {
    const GLOBAL: u32 = 1 << 31;

    pub fn slot(slot: Slot) -> Self {
        Operand(slot)
    }

    pub fn global(index: usize) -> Self {
        Operand(index as u32 | Self::GLOBAL)
    }

    pub fn as_global(self) -> Option<usize> {
        (self.0 & Self::GLOBAL != 0).then(|| self.index(0))
    }

    /// Its index in the stack, for a window that starts at `base`.
    #[inline]
    pub fn index(self, base: usize) -> usize {
        if self.0 & Self::GLOBAL == 0 { base + self.0 as usize } else { (self.0 ^ Self::GLOBAL) as usize }
    }
}

#[derive(Default)]
pub struct Code {
    pub instructions: Vec<Instruction>,
    /// Where each instruction's faults are reported. `None` in the library, whose faults belong to the user's call.
    pub spans: Vec<Option<Span>>,
    /// `main` is the first.
    pub routines: Vec<Routine>,
    pub constants: Vec<Literal>,
    pub patterns: Vec<Pattern>,
    /// Whether anything is copied, and so comments and dropped white space need to be kept.
    pub copies: bool,
}

/// A function. Its window holds its arguments, then what it captures, then itself if it asks for that.
#[derive(Clone, Copy, Default)]
pub struct Routine {
    pub start: Address,
    pub parameters: u32,
    pub slots: u32,
    pub knows_itself: bool,
}

/// The loop of a function that copies most tokens, calling itself for the content of each element.
#[derive(Debug)]
pub struct Walk {
    pub input: Operand,
    pub output: Operand,
    /// The tokens that it only copies are in this pattern, and in none of `unless`.
    pub plain: u32,
    pub unless: Vec<Operand>,
    /// Its call of itself, and the start of its loop.
    pub call: Address,
    pub start: Address,
}

#[derive(Clone, Copy, Debug)]
pub enum Callee {
    Routine(u32),
    Value(Operand),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Connective {
    Difference,
    Intersection,
    Union,
}

/// An instruction with `first` and `count` takes the values of those slots, and leaves its result in `first`.
#[derive(Debug)]
pub enum Instruction {
    Load {
        to: Slot,
        from: Operand,
    },
    Move {
        to: Slot,
        from: Slot,
    },
    NewCell(Slot),
    ReadCell {
        to: Slot,
        cell: Operand,
    },
    /// Moves the value.
    WriteCell {
        cell: Operand,
        from: Slot,
    },
    Binary {
        operator: Primitive,
        to: Slot,
        left: Operand,
        right: Operand,
    },
    Primitive {
        primitive: Primitive,
        first: Slot,
        count: u32,
    },
    Append {
        to: Slot,
        tail: Operand,
    },
    List {
        first: Slot,
        count: u32,
    },
    Closure {
        routine: u32,
        first: Slot,
        count: u32,
    },
    Combine {
        connective: Connective,
        to: Slot,
        left: Operand,
        right: Operand,
    },

    Jump(Address),
    /// A jump backwards, which counts as a step.
    Repeat(Address),
    JumpIf {
        condition: Operand,
        when: bool,
        target: Address,
    },
    /// The slots from `state` are a list, how many items it had at the start, how many were taken, and the item.
    NextItem {
        state: Slot,
        target: Address,
    },
    Call {
        callee: Callee,
        first: Slot,
    },
    TailCall {
        callee: Callee,
        first: Slot,
    },
    Return(Operand),
    /// Stands for a term that had an error.
    Broken,

    /// Jumps if whether the token matches equals `when`.
    Test {
        input: Operand,
        pattern: Operand,
        when: bool,
        target: Address,
    },
    /// Consumes the token if it matches, and jumps if not.
    TryConsume {
        input: Operand,
        pattern: Operand,
        target: Address,
    },
    Consume {
        input: Operand,
        pattern: Operand,
    },
    /// Fails unless the token matches.
    Expect {
        input: Operand,
        pattern: Operand,
    },
    Value {
        input: Operand,
        to: Slot,
    },
    /// Consumes a text if there is one.
    TakeText {
        input: Operand,
        to: Option<Slot>,
    },
    /// Consumes a text if there is one, and writes it without holding it.
    PassText {
        input: Operand,
        output: Operand,
    },
    Attribute {
        input: Operand,
        name: Name,
        to: Slot,
    },
    /// Jumps if the attribute is there.
    TryAttribute {
        input: Operand,
        name: Name,
        to: Slot,
        target: Address,
    },
    TagName {
        input: Operand,
        to: Slot,
    },
    Skip(Operand),
    Close(Operand),
    Fail(Operand),
    /// No arm of a `match` fits.
    Unmatched(Operand),
    OpenNodes {
        to: Slot,
        nodes: Operand,
    },
    CloseNodes,

    Write {
        output: Operand,
        value: Operand,
    },
    /// Begins a list of attributes, which the next instruction with `edited` at the same nesting uses up.
    BeginEdits,
    Spread(Operand),
    Remove(Name),
    Set {
        name: QName,
        value: Operand,
    },
    Start {
        output: Operand,
        name: QName,
        edited: bool,
    },
    End {
        output: Operand,
        name: QName,
    },
    StartComputed {
        output: Operand,
        namespace: Namespace,
        local: Operand,
        edited: bool,
    },
    EndComputed(Operand),
    Symbol {
        output: Operand,
        symbol: Arc<str>,
    },
    Copy {
        input: Operand,
        output: Operand,
    },
    CopyStart {
        input: Operand,
        output: Operand,
        edited: bool,
    },
    CopyEnd {
        input: Operand,
        output: Operand,
    },
    /// Does as many rounds of a loop as it can at once, and goes to the loop's start.
    Walk(Box<Walk>),
    OpenCapture(Slot),
    CloseCapture(Slot),
}

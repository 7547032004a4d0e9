//! The compiled form of a program: instructions for a register machine.
//!
//! All values live in one stack. Its bottom holds the globals (inputs, outputs, parameters, constants), and each call
//! has a window of slots above them, which starts with its arguments and overlaps the caller's top slots.

use super::Literal;
use super::select::Selector;
use crate::alphabet::{Name, Namespace, Pattern, QName};
use crate::diagnostic::Span;
use crate::lower::{Destination, NodePart, Primitive};
use std::sync::Arc;

/// An index into the current call's window.
pub type Slot = u32;

/// An index into [`Code::instructions`].
pub type Address = u32;

/// A slot or a global.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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

/// A stream or a pattern: its index in the machine's table of them, or the slot that holds that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Handle(u32);

impl Handle {
    const SLOT: u32 = 1 << 31;

    pub fn fixed(index: usize) -> Self {
        Handle(index as u32)
    }

    pub fn slot(slot: Slot) -> Self {
        Handle(slot | Self::SLOT)
    }

    #[inline(always)]
    pub fn as_fixed(self) -> Option<usize> {
        (self.0 & Self::SLOT == 0).then_some(self.0 as usize)
    }

    /// For a handle that is not fixed.
    #[inline(always)]
    pub fn holder(self) -> Operand {
        Operand::slot(self.0 & !Self::SLOT)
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
    pub selectors: Vec<Selector>,
    pub main_loops: Vec<Loop>,
    /// Whether anything is copied, and so comments and dropped white space need to be kept.
    pub copies: bool,
}

impl Code {
    /// The first instruction from `at` on that is no plain jump.
    pub fn past_jumps(&self, mut at: usize) -> usize {
        while let Instruction::Jump(target) = self.instructions[at] {
            at = target as usize;
        }
        at
    }
}

/// A function. Its window holds its arguments, then what it captures.
#[derive(Clone, Copy, Default)]
pub struct Routine {
    pub start: Address,
    pub slots: u32,
}

/// A loop over an input.
pub struct Loop {
    pub span: Option<Span>,
    pub input: u32,
    /// The name and declaration of a variable that ties each round to the one before.
    pub obstacle: Option<(String, Span)>,
}

/// The loop of a function that copies most tokens, calling itself for the content of each element.
#[derive(Debug)]
pub struct Walk {
    pub input: Handle,
    pub output: Handle,
    /// The tokens that it only copies are in this pattern.
    pub plain: Handle,
    /// Its call of itself, and the start of its loop.
    pub call: Address,
    pub start: Address,
    /// The loop's [`Instruction::Round`], if it has one.
    pub round: Option<Address>,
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

/// Whether a start tag takes the attributes that have been gathered since an [`Instruction::BeginEdits`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TagEdits {
    None,
    Pending,
}

/// What is made of some nodes.
#[derive(Clone, Copy, Debug)]
pub enum PathInstruction {
    /// The nodes themselves.
    Pick,
    First,
    Last,
    Count,
    Only(NodePart),
    All(NodePart),
    /// Their one node. Jumps if they have none.
    IfFound,
}

/// Some nodes, or what a selector picks from them, which then needs no value of its own.
#[derive(Clone, Copy, Debug)]
pub struct Selection {
    pub nodes: Operand,
    pub selector: Option<u32>,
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
        cell: Slot,
    },
    /// Moves the value.
    WriteCell {
        cell: Slot,
        from: Slot,
    },
    Add {
        to: Slot,
        left: Operand,
        right: Operand,
    },
    Primitive {
        primitive: Primitive,
        to: Slot,
        operands: Box<[Operand]>,
    },
    /// Joins texts. If the first is in `to`, it grows in place.
    Join {
        to: Slot,
        parts: Box<[Operand]>,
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
    /// A jump backwards, which counts as a step. The first `live` slots are in use there.
    Repeat {
        target: Address,
        live: u32,
    },
    /// The same in a loop over an input whose rounds are independent, so that other threads may take some.
    Round {
        target: Address,
        live: u32,
        input: u32,
    },
    JumpIf {
        condition: Operand,
        when: bool,
        target: Address,
    },
    JumpIfUnit {
        value: Operand,
        target: Address,
    },
    /// Jumps if the comparison's answer is `when`.
    Compare {
        operator: Primitive,
        left: Operand,
        right: Operand,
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
        count: u32,
    },
    TailCall {
        callee: Callee,
        first: Slot,
        count: u32,
    },
    Return(Operand),
    /// Stands for a term that had an error.
    Broken,

    /// Jumps if whether the token matches equals `when`.
    Test {
        input: Handle,
        pattern: Handle,
        when: bool,
        target: Address,
    },
    Consume {
        input: Handle,
        pattern: Handle,
    },
    /// Fails unless the token matches.
    Expect {
        input: Handle,
        pattern: Handle,
    },
    Value {
        input: Handle,
        to: Slot,
    },
    /// Consumes a text if there is one.
    TakeText {
        input: Handle,
        to: Option<Slot>,
    },
    /// Consumes a text if there is one, and writes it without holding it.
    PassText {
        input: Handle,
        output: Handle,
    },
    Attribute {
        input: Handle,
        name: Name,
        to: Slot,
    },
    /// Jumps if the attribute is there.
    TryAttribute {
        input: Handle,
        name: Name,
        to: Slot,
        target: Address,
    },
    TagName {
        input: Handle,
        to: Slot,
    },
    Skip(Handle),
    Close(Handle),
    Fail(Handle),
    /// No arm of a `match` fits.
    Unmatched(Handle),
    OpenNodes {
        to: Slot,
        nodes: Operand,
    },
    CloseNodes,
    Namespace {
        input: Handle,
        to: Slot,
    },
    /// Consumes a node, and stores its projection.
    Take {
        input: Handle,
        selector: u32,
        to: Slot,
    },
    /// One round of a `for` over an input. Jumps after the last.
    Seek {
        input: Handle,
        selector: u32,
        state: Slot,
        target: Address,
    },
    Path {
        step: PathInstruction,
        from: Selection,
        to: Slot,
        target: Address,
    },
    /// The node at the position in the slot before `to`, which moves on. Jumps after the last.
    NextNode {
        nodes: Slot,
        to: Slot,
        target: Address,
    },

    Write {
        output: Handle,
        value: Operand,
    },
    /// Begins a list of attributes, which the next instruction with [`TagEdits::Pending`] at the same nesting uses up.
    BeginEdits,
    Spread(Handle),
    Remove(Name),
    Set {
        name: QName,
        value: Operand,
    },
    Start {
        output: Handle,
        name: QName,
        edits: TagEdits,
    },
    End {
        output: Handle,
        name: QName,
    },
    /// Writes an element with this text and jumps, if the output can take it as one value.
    Field {
        output: Handle,
        name: Name,
        value: Operand,
        target: Address,
    },
    StartComputed {
        output: Handle,
        namespace: Namespace,
        local: Operand,
        edits: TagEdits,
    },
    EndComputed(Handle),
    Symbol {
        output: Handle,
        symbol: Arc<str>,
    },
    Copy {
        input: Handle,
        output: Handle,
    },
    CopyStart {
        input: Handle,
        output: Handle,
        edits: TagEdits,
    },
    CopyEnd {
        input: Handle,
        output: Handle,
    },
    /// As `CopyStart`, but a name in the namespace `source` moves to another.
    MoveStart {
        input: Handle,
        output: Handle,
        source: Operand,
        to: Box<Destination>,
        edits: TagEdits,
    },
    MoveEnd {
        input: Handle,
        output: Handle,
    },
    /// Does as many rounds of a loop as it can at once, and goes to the loop's start.
    Walk(Box<Walk>),
    OpenCapture(Slot),
    CloseCapture(Slot),
    /// `block` is in [`super::Executable::files`].
    OpenFile {
        block: u32,
        name: Operand,
        to: Slot,
    },
    CloseFile,
}

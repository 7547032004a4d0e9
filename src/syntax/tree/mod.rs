//! The syntax tree. Chains of one operator are flat and nesting is limited, so a pass may recurse over it.
//! An `Error` node stands where a syntax error has been reported: later stages say nothing more about it.

mod paths;
mod types;

use crate::diagnostic::Span;
pub use paths::*;
pub use types::*;

/// A name as written, without its backticks. Empty where it is missing, which has been reported.
#[derive(Clone, Debug, PartialEq)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// `name` or `module::name`. After a module the name may be any XML name, and then holds its `prefix:`.
#[derive(Clone, Debug, PartialEq)]
pub struct Path {
    pub module: Option<Name>,
    pub name: Name,
    pub span: Span,
}

/// The name of an element or attribute: `a`, `p:a`, `_` or `p:_`.
#[derive(Clone, Debug, PartialEq)]
pub struct XmlName {
    pub prefix: Option<Name>,
    pub local: Name,
    /// The local part is `_` without backticks.
    pub wildcard: bool,
    pub span: Span,
}

/// A string literal, with its escapes resolved.
#[derive(Clone, Debug, PartialEq)]
pub struct Literal {
    pub value: String,
    pub span: Span,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct File {
    pub items: Vec<Item>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Item {
    pub kind: ItemKind,
    pub span: Span,
    /// The `///` lines before the item, without their marks.
    pub doc: Option<String>,
    /// There is a syntax error inside, so parts may be missing.
    pub broken: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ItemKind {
    Import {
        path: Literal,
        alias: Option<Name>,
        options: Vec<Setting>,
    },
    /// With no prefix, `default namespace`.
    Namespace {
        prefix: Option<Name>,
        uri: Literal,
    },
    Type {
        name: Name,
        definition: Type,
    },
    Input(StreamHead),
    Output(StreamHead),
    Param {
        name: Name,
        annotation: Option<ValueType>,
        default: Option<Term>,
    },
    /// `let name = value;`
    Constant {
        name: Name,
        annotation: Option<ValueType>,
        value: Term,
    },
    Function(Box<Function>),
}

/// `name = value`, an option of a format or an import.
#[derive(Clone, Debug, PartialEq)]
pub struct Setting {
    pub name: Name,
    pub value: Term,
}

/// `s : S as format(options)`
#[derive(Clone, Debug, PartialEq)]
pub struct StreamHead {
    pub name: Name,
    pub annotation: Option<Type>,
    pub format: Option<Name>,
    pub options: Vec<Setting>,
}

/// A function item or a function value.
#[derive(Clone, Debug, PartialEq)]
pub struct Function {
    /// An item always has one.
    pub name: Option<Name>,
    /// Only an item has any.
    pub type_parameters: Vec<Name>,
    pub signature: Signature,
    /// Only an item may have none: it declares a primitive.
    pub body: Option<Block>,
}

/// `(x: A) -> R reads s: S writes t: T`
#[derive(Clone, Debug, PartialEq)]
pub struct Signature {
    pub parameters: Vec<Parameter>,
    pub result: Option<ValueType>,
    pub effect: Option<Effect>,
    /// From the opening parenthesis to the end of the effect.
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    /// May be left out only in a function type.
    pub name: Option<Name>,
    pub annotation: ValueType,
}

/// A declared effect; `pure` has no clause.
#[derive(Clone, Debug, PartialEq)]
pub struct Effect {
    pub clauses: Vec<Clause>,
    pub span: Span,
}

/// `reads s: S` or `writes t: S`
#[derive(Clone, Debug, PartialEq)]
pub struct Clause {
    pub direction: Direction,
    pub stream: Name,
    pub words: Type,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Reads,
    Writes,
}

/// The statements in `{ }` or `[ ]`; the span takes in the brackets.
#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    pub statements: Vec<Term>,
    /// The last statement, if no `;` follows it. With none the block's value is `()`.
    pub value: Option<Box<Term>>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    pub kind: TermKind,
    pub span: Span,
}

impl Term {
    /// The name, if the term is nothing but one.
    pub fn as_name(&self) -> Option<&Name> {
        match &self.kind {
            TermKind::Name(Path { module: None, name, .. }) => Some(name),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum TermKind {
    Unit,
    Bool(bool),
    /// A `-` straight before the digits is part of the literal.
    Int(i64),
    Float(f64),
    Text(String),
    List(Vec<Term>),
    /// `(a, b)`: two or more.
    Tuple(Vec<Term>),
    Name(Path),
    /// An argument that is a pattern and not just a name.
    Pattern(Box<Type>),
    Group(Box<Term>),
    Block(Block),
    /// `let` or `var`; only ever a statement or the `value` of a block.
    Let {
        mutable: bool,
        binder: Binder,
        annotation: Option<Box<ValueType>>,
        value: Box<Term>,
    },
    Assign {
        name: Name,
        value: Box<Term>,
    },
    /// `n += e`, `n -= e` or `x ++= e`
    Update {
        name: Name,
        operation: Box<Operation>,
    },
    /// `let x = e`; only ever a condition of an `if`.
    Found {
        name: Name,
        value: Box<Term>,
    },
    Return(Option<Box<Term>>),
    Break,
    Continue,
    Function(Box<Function>),
    /// Also `name(s)`.
    Call {
        callee: Box<Term>,
        arguments: Vec<Term>,
    },
    Not(Box<Term>),
    Negate(Box<Term>),
    /// Operators of one precedence, grouped to the left. A comparison has just one.
    Binary {
        first: Box<Term>,
        rest: Vec<Operation>,
    },
    /// `if`, each `else if`, and `else`.
    If {
        branches: Vec<(Term, Block)>,
        otherwise: Option<Block>,
    },
    While {
        condition: Box<Term>,
        body: Block,
    },
    For {
        binder: Binder,
        list: Box<Term>,
        body: Block,
    },
    /// On an input or on a value.
    Match {
        subject: Box<Term>,
        arms: Vec<Arm>,
    },
    /// `s |> p`
    Test {
        stream: Name,
        pattern: Box<Type>,
    },
    /// `val s` or `val P`
    Val(Box<Term>),
    /// `from.a..b@c`, with at least one step or the attribute. Also `s@id`.
    Select {
        from: Box<Term>,
        route: Box<Route>,
    },
    /// `value ?? default`
    Fallback {
        value: Box<Term>,
        default: Box<Term>,
    },
    /// `s?p`; in `s?string` and `s?text` the pattern is that `Name`.
    Read {
        stream: Name,
        pattern: Box<Type>,
    },
    /// `s?a[M]`, `s?a(@id)[M]` or `s?(p)[M]`; `start` is as in [`TypeKind::Element`].
    ReadElement {
        stream: Name,
        start: Box<Type>,
        body: Block,
    },
    Skip(Name),
    Close(Name),
    Fail(Name),
    /// `t!…`
    Write {
        stream: Name,
        written: Box<Written>,
    },
    /// `copy s to t in p (attributes) [body]`; there are no attributes without a body.
    Copy {
        from: Name,
        to: Name,
        destination: Option<Destination>,
        attributes: Vec<AttributeEdit>,
        body: Option<Block>,
    },
    /// `copy s to t in p with { arms }`
    CopyWith {
        from: Name,
        to: Name,
        destination: Option<Destination>,
        arms: Vec<EditArm>,
    },
    /// `checked t { M }`
    Checked {
        stream: Name,
        body: Block,
    },
    /// `write u : S as format to file { M }`
    WriteTo {
        stream: Box<StreamHead>,
        file: Box<Term>,
        body: Block,
    },
    Capture {
        stream: Name,
        body: Block,
    },
    /// `read r from v { M }`
    ReadFrom {
        stream: Name,
        nodes: Box<Term>,
        body: Block,
    },
    Error,
}

/// An operator with its right operand.
#[derive(Clone, Debug, PartialEq)]
pub struct Operation {
    pub operator: Operator,
    /// Of the operator.
    pub span: Span,
    pub operand: Term,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Add,
    Subtract,
    Join,
    Multiply,
    Divide,
    Remainder,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Arm {
    pub pattern: ArmPattern,
    pub body: Term,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ArmPattern {
    /// `_`
    Otherwise,
    /// A pattern of tokens, or a set of texts.
    Set(Type),
    /// `1 | 2` or `true`: literals that are not texts.
    Literals(Vec<Term>),
}

/// What a `let`, `var` or `for` binds.
#[derive(Clone, Debug, PartialEq)]
pub enum Binder {
    Name(Name),
    /// `(x, y)`
    Tuple(Vec<Binder>, Span),
}

impl Binder {
    pub fn span(&self) -> Span {
        match self {
            Binder::Name(name) => name.span,
            Binder::Tuple(_, span) => *span,
        }
    }
}

/// What follows `t!`. If nothing does, it is a `Value` that is an `Error`.
#[derive(Clone, Debug, PartialEq)]
pub enum Written {
    Value(Term),
    Start {
        name: XmlName,
        attributes: Vec<AttributeEdit>,
    },
    End(XmlName),
    Symbol(Name),
    Element {
        name: XmlName,
        attributes: Vec<AttributeEdit>,
        body: Block,
    },
    Computed {
        name: Term,
        attributes: Vec<AttributeEdit>,
        body: Block,
    },
    /// `t!{ fields }` or `t!a(attributes){ fields }`; there are no attributes without a name.
    Row {
        name: Option<XmlName>,
        attributes: Vec<AttributeEdit>,
        fields: Fields,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub struct AttributeEdit {
    pub kind: AttributeEditKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum AttributeEditKind {
    /// `@id = value if condition`
    Set { name: XmlName, value: Box<Term>, condition: Option<Box<Term>> },
    /// `-@old`
    Remove(XmlName),
    /// `..s`
    Spread(Name),
}

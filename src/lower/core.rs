//! The core language: a program with every name resolved and every value typed. The checker and the interpreter read it.

pub use super::paths::core::*;
use super::{Effect, FormatSetting, FunctionType, Primitive, Type};
use crate::alphabet::{Format, Name, Namespace, Pattern, Prefixes, QName, Scalar};
use crate::diagnostic::{FileId, Span};
use crate::schema::Schema;
use crate::vpe::Vpe;
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::PathBuf;
use std::sync::Arc;

/// A function in [`Program::functions`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FunctionId(pub u32);

/// A variable in [`Program::locals`]. Unique in the whole program, so closures and types name it without renumbering.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LocalId(pub u32);

/// Names a term that jumps can leave. Unique in the whole program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label(pub u32);

/// A program with its imports and the library functions that it uses.
#[derive(Clone, Debug, Default)]
pub struct Program {
    pub inputs: Vec<DeclaredStream>,
    pub outputs: Vec<DeclaredStream>,
    /// The stream of each `write … to`.
    pub file_outputs: IndexMap<LocalId, DeclaredStream>,
    /// Where a literal text stands for a literal number, which keeps its value set exact.
    pub numerals: FxHashSet<Span>,
    /// The names in backticks that are no XML names.
    pub loose_names: Vec<(Name, Span)>,
    pub parameters: Vec<Parameter>,
    pub functions: Vec<Function>,
    pub locals: Vec<Local>,
    pub main: Option<FunctionId>,
    /// The stream types that the root file can name, as it would write them (`Book`, `db::para`).
    pub type_names: Vec<(String, Vpe)>,
    /// The root file's namespaces.
    pub prefixes: Prefixes,
    /// The schemas that it imports.
    pub schemas: Vec<Arc<Schema>>,
    /// The root file, and the files that it imports.
    pub files: Vec<(FileId, Option<PathBuf>)>,
    /// Each place where a name is used or defined, for editors.
    pub mentions: Vec<(Span, Symbol)>,
    /// What the root file can name outside any function.
    pub visible: Vec<(String, Symbol)>,
    /// Why the `Conform` at a place is there, where the program has written no type.
    pub demands: FxHashMap<Span, Demand>,
    /// For the value of each field of a row that takes at most one, where the field's name is.
    pub fields: FxHashMap<Span, Span>,
}

/// What asks for a text to be in a set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Demand {
    /// `int(x)` and its like.
    Conversion(Scalar),
    /// A `match` with no `_` arm.
    Coverage,
}

/// What a name stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Symbol {
    Variable(Variable),
    Function(FunctionId),
    /// With the place of its definition.
    Type(Vpe, Option<Span>),
}

/// An `input` or `output` item, or the stream of a `write … to`.
#[derive(Clone, Debug)]
pub struct DeclaredStream {
    pub name: String,
    pub span: Span,
    pub format: Format,
    pub options: Vec<FormatSetting>,
    /// The type as written, and where.
    pub declared: Option<(Vpe, Span)>,
    /// The type has an error that was reported, so nothing can be said of this stream.
    pub broken: bool,
}

/// A `param` item.
#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    pub span: Span,
    pub ty: Type,
    /// A literal, or a list of them.
    pub default: Option<Term>,
}

/// A top-level function or a function value.
#[derive(Clone, Debug)]
pub struct Function {
    pub name: Option<String>,
    /// The name, or the `fun` of a value that has none.
    pub span: Span,
    /// From `fun` to the end of the signature, where an effect would be inserted.
    pub signature: Span,
    pub origin: Origin,
    pub doc: Option<String>,
    /// It gives the value of a `let` item.
    pub is_constant: bool,
    /// The function that a function value is written in.
    pub parent: Option<FunctionId>,
    pub parameters: Vec<LocalId>,
    /// The variable by which a named function value calls itself.
    pub itself: Option<LocalId>,
    /// The outer variables that it uses, with the streams that their types and its own effect name.
    pub captures: Vec<LocalId>,
    pub result: Type,
    pub effect: Option<Effect>,
    /// Conforms to `result`.
    pub body: Term,
}

/// Whose code a function is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Root,
    Import,
    /// The standard library: faults are reported at the user's call.
    Library,
}

/// A parameter, `let`, `var`, loop variable, or the stream of a `capture` or `read`.
#[derive(Clone, Debug)]
pub struct Local {
    pub name: String,
    pub span: Span,
    pub ty: Type,
    /// Where it can be named.
    pub scope: Span,
    /// A `var` that is both assigned and captured: it lives in a cell, and is known only by its type.
    pub shared: bool,
}

/// Anything that a name can stand for as a value. Streams are values too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Variable {
    Local(LocalId),
    Input(u32),
    Output(u32),
    Parameter(u32),
}

/// A pattern that may mention `pattern` parameters. Parts that don't are folded into `Fixed`.
#[derive(Clone, Debug)]
pub enum PatternTerm {
    Fixed(Pattern),
    Local(LocalId),
    Not(Box<PatternTerm>),
    And(Box<PatternTerm>, Box<PatternTerm>),
    Or(Box<PatternTerm>, Box<PatternTerm>),
}

/// A term, with the type of its value.
#[derive(Clone, Debug)]
pub struct Term {
    pub kind: TermKind,
    pub ty: Type,
    pub span: Span,
}

/// Operands are evaluated in the order of their fields.
#[derive(Clone, Debug)]
pub enum TermKind {
    /// Stands for what had an error. The checker follows no run past it.
    Broken,
    Unit,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(Arc<str>),
    Pattern(PatternTerm),
    List(Vec<Term>),
    Variable(Variable),
    /// A top-level function, or a closure over the function's `captures`.
    Function(FunctionId),
    /// The value flows into a place of this term's type. The checker proves what lowering could not (value sets that
    /// depend on the input, nodes, effects) and then knows the value by that type alone. Nothing happens at run time.
    Conform(Box<Term>),
    /// Binds a `let` or `var` for the rest of the enclosing sequence.
    Let(LocalId, Box<Term>),
    Assign(LocalId, Box<Term>),
    /// Gives the last term's value; never empty.
    Sequence(Vec<Term>),
    /// Also `&&` and `||`. Where `ty` is `unit`, the branches' values are ignored.
    If(Box<Term>, Box<Term>, Box<Term>),
    While(Box<Term>, Box<Term>),
    For(LocalId, Box<Term>, Box<Term>),
    /// Gives its body's value, or that of the first `Leave` with this label that is reached inside it.
    Labelled(Label, Box<Term>),
    /// Never leaves a function, the tags of an element, or a block that has a stream of its own.
    Leave(Label, Box<Term>),
    /// An operator or a built-in function. None touches a stream or calls a function.
    Primitive(Primitive, Vec<Term>),
    /// The checker conforms each argument to its parameter's type, unless that type is generic.
    Call(Box<Term>, Vec<Term>),
    Read(Variable, Read),
    Write(Variable, Write),
    /// `copy s to t`.
    Copy {
        from: Variable,
        to: Variable,
    },
    /// `copy s to t (edits) [body]`.
    CopyElement {
        from: Variable,
        to: Variable,
        edits: Vec<AttributeEdit>,
        body: Box<Term>,
    },
    Path(Box<PathTerm>),
    Capture(LocalId, Box<Term>),
    /// `write stream to name { body }`. The stream is in [`Program::file_outputs`].
    WriteFile {
        stream: LocalId,
        name: Box<Term>,
        body: Box<Term>,
    },
    /// `read stream from nodes { body }`.
    ReadFrom {
        stream: LocalId,
        nodes: Box<Term>,
        body: Box<Term>,
    },
}

/// What a term does with an input.
#[derive(Clone, Debug)]
pub enum Read {
    /// `s |> p`.
    Test(PatternTerm),
    /// Tests in order, and fails if no arm matches. A `_` arm has the pattern `~`.
    Match(Vec<Arm>),
    /// `val s`.
    Value,
    /// `s@id`, with the default that is evaluated only if the attribute is missing. Either way the token must be a start tag.
    Attribute(Name, Option<Box<Term>>),
    /// `name(s)`, at a start or end tag.
    TagName,
    /// `s?p`. Fails at `eof`, whatever the pattern.
    Token(PatternTerm),
    /// `s?string`, or `s?"yes"`: consumes a text in the pattern, and gives it.
    String(Pattern),
    /// `s?text`.
    Text,
    /// `s?a[M]`: two token reads around `M`, which need not be each other's tags.
    Element {
        open: PatternTerm,
        body: Box<Term>,
        close: PatternTerm,
    },
    Skip,
    Close,
    Fail,
    /// A read with an error. The checker notes what may come next here, for an editor, and goes no further.
    Unfinished,
}

#[derive(Clone, Debug)]
pub struct Arm {
    pub pattern: PatternTerm,
    /// Of the pattern.
    pub span: Span,
    pub body: Term,
}

/// What a term does with an output.
#[derive(Clone, Debug)]
pub enum Write {
    /// Text or nodes: numbers and `bool`s have been turned into text.
    Value(Box<Term>),
    Start(QName, Vec<AttributeEdit>),
    End(QName),
    Symbol(Arc<str>),
    /// `t!a(edits)[body]`.
    Element {
        name: TagName,
        edits: Vec<AttributeEdit>,
        body: Box<Term>,
    },
}

#[derive(Clone, Debug)]
pub enum TagName {
    Fixed(QName),
    /// `t!{e}`: a local name in this namespace.
    Computed(Namespace, Box<Term>),
}

/// One step in making a start tag's attributes. A later attribute replaces an earlier one.
#[derive(Clone, Debug)]
#[expect(clippy::large_enum_variant, reason = "nearly every edit is the large one")]
pub enum AttributeEdit {
    /// `..s`.
    Spread(Variable, Span),
    /// `-@old`.
    Remove(Name),
    /// `@name = value if condition`; the value is text.
    Set { name: QName, condition: Option<Term>, value: Term },
}

impl Program {
    pub fn function(&self, id: FunctionId) -> &Function {
        &self.functions[id.0 as usize]
    }

    /// The `output` items, and then the streams of `write … to`.
    pub fn all_outputs(&self) -> impl Iterator<Item = &DeclaredStream> {
        self.outputs.iter().chain(self.file_outputs.values())
    }

    /// The name of a variable, and where it is declared.
    pub fn declaration(&self, variable: Variable) -> (&str, Span) {
        match variable {
            Variable::Local(local) => (&self.local(local).name, self.local(local).span),
            Variable::Input(index) => (&self.inputs[index as usize].name, self.inputs[index as usize].span),
            Variable::Output(index) => (&self.outputs[index as usize].name, self.outputs[index as usize].span),
            Variable::Parameter(index) => (&self.parameters[index as usize].name, self.parameters[index as usize].span),
        }
    }

    /// Where a symbol is defined.
    pub fn place(&self, symbol: Symbol) -> Option<Span> {
        match symbol {
            Symbol::Variable(variable) => Some(self.declaration(variable).1),
            Symbol::Function(function) => Some(self.function(function).span),
            Symbol::Type(_, span) => span,
        }
    }

    pub fn variable_type(&self, variable: Variable) -> Type {
        match variable {
            Variable::Local(local) => self.local(local).ty.clone(),
            Variable::Input(_) => Type::Input,
            Variable::Output(_) => Type::Output,
            Variable::Parameter(index) => self.parameters[index as usize].ty.clone(),
        }
    }

    pub fn function_type(&self, id: FunctionId) -> FunctionType {
        let Function { parameters, result, effect, .. } = self.function(id);
        let parameters = parameters.iter().map(|local| self.local(*local).ty.clone()).collect();
        FunctionType { parameters, result: result.clone(), effect: effect.clone() }
    }

    pub fn local(&self, id: LocalId) -> &Local {
        &self.locals[id.0 as usize]
    }
}

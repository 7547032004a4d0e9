//! Paths in the core language.

use crate::alphabet::{Name, Namespace, Pattern, ValueSet};
use crate::diagnostic::Span;
use crate::lower::{AttributeEdit, LocalId, Term, Variable};
pub use crate::syntax::tree::Axis;

/// What a path selects from a sequence of nodes. The first step chooses among those nodes themselves (or, with `..`,
/// among them and all below them), so `r.a` has the steps `_` and `a`. Each element is selected once, in document
/// order. The nodes of a sequence are trees of their own, even if one was selected from inside another.
#[derive(Clone, Debug)]
pub struct Route {
    /// At least one, and at most [`Route::LONGEST`].
    pub steps: Vec<Step>,
    /// The last step selects only elements that have this attribute.
    pub attribute: Option<(Name, Span)>,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub axis: Axis,
    /// Start tags.
    pub pattern: Pattern,
    /// It is the `_` for the value that the path starts from.
    pub is_implied: bool,
    pub span: Span,
}

impl Route {
    /// A set of steps fits in a `u64`.
    pub const LONGEST: usize = 64;

    /// The start tags that each step takes, with the attribute's test in the last.
    pub fn tests(&self) -> Vec<(Axis, Pattern)> {
        let mut tests: Vec<_> = self.steps.iter().map(|step| (step.axis, step.pattern.clone())).collect();
        if let (Some((_, last)), Some((name, _))) = (tests.last_mut(), self.attribute) {
            *last = last.intersection(&Pattern::attribute(name, ValueSet::all()));
        }
        tests
    }
}

/// Operands are evaluated in the order of their fields.
#[derive(Clone, Debug)]
pub enum PathTerm {
    Query {
        nodes: Term,
        query: Query,
    },
    /// Runs `then` with `local` as the node, or `otherwise` if there is none. Fails if there are several.
    IfFound {
        local: LocalId,
        nodes: Term,
        then: Term,
        otherwise: Term,
    },
    /// Runs `body` with `local` as each of some nodes.
    For {
        local: LocalId,
        nodes: Term,
        body: Term,
    },
    /// Consumes the remaining siblings of an input, and runs `body` on each element that is selected from them. The
    /// body gives a `bool`: after `false` it is not run again. It does not use the input, and no jump leaves it.
    Each {
        input: Variable,
        route: Route,
        local: LocalId,
        body: Term,
    },
    /// Consumes one node and gives it, as a `capture` of a `copy` would.
    Take(Variable),
    /// Does nothing in a run. It shows the checker a part of a `copy … with` on this input.
    Mark(Variable, Mark),
    /// The namespace of the current token if that is a start tag, and otherwise `""`.
    Namespace(Variable),
    /// As `CopyElement`, but a start tag whose namespace is the text `source` moves to `destination`, with its end tag.
    MoveElement {
        from: Variable,
        to: Variable,
        source: Term,
        destination: Destination,
        edits: Vec<AttributeEdit>,
        body: Term,
    },
    /// `checked output { … }`, whose block is a function that `body` calls. The output's plan has it validated.
    Checked {
        output: Variable,
        body: Term,
    },
}

#[derive(Clone, Debug)]
pub enum Mark {
    /// An arm's path, none of whose steps should be in vain.
    Route(Route),
    /// Between these two, an arm must consume something.
    ArmStart,
    ArmEnd,
}

/// A namespace, with the prefix that the program has for it, which may be empty.
#[derive(Clone, Debug)]
pub struct Destination {
    pub namespace: Namespace,
    pub prefix: String,
}

/// What is asked of some nodes.
#[derive(Clone, Debug)]
pub enum Query {
    Select(Route),
    /// The first node, or none.
    First,
    Last,
    Count,
    /// A text. Fails unless there is exactly one node.
    Only(NodePart),
    /// A list with a text for each node.
    All(NodePart),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NodePart {
    /// All the text tokens in it.
    Text,
    /// Only ever asked of elements that have it.
    Attribute(Name),
    /// The local name; `""` for a text.
    Name,
}

impl PathTerm {
    /// The terms that it is made of.
    pub fn parts(&self) -> Vec<&Term> {
        match self {
            PathTerm::Query { nodes, .. } => vec![nodes],
            PathTerm::IfFound { nodes, then, otherwise, .. } => vec![nodes, then, otherwise],
            PathTerm::For { nodes, body, .. } => vec![nodes, body],
            PathTerm::Each { body, .. } | PathTerm::Checked { body, .. } => vec![body],
            PathTerm::MoveElement { source, edits, body, .. } => {
                let mut parts = vec![source];
                for edit in edits {
                    if let AttributeEdit::Set { condition, value, .. } = edit {
                        parts.extend(condition.iter().chain([value]));
                    }
                }
                parts.push(body);
                parts
            }
            PathTerm::Take(_) | PathTerm::Mark(..) | PathTerm::Namespace(_) => Vec::new(),
        }
    }
}

//! Visibly pushdown expressions, hash-consed in one store, with their simplifying constructors and their printer.

mod build;
mod components;
mod display;
mod guards;
mod measure;
mod rewrite;

pub use components::components;
pub use display::Printer;
pub use guards::Guard;
pub use measure::ENDLESS;
pub use rewrite::Copies;

use crate::alphabet::{Format, Name};
use crate::diagnostic::Span;
use guards::Guards;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::sync::Arc;

/// An expression in [`Types`]. It is also a state of the automaton: the words that may still come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Vpe(u32);

impl Vpe {
    pub const NEVER: Vpe = Vpe(0);
    pub const EMPTY: Vpe = Vpe(1);
    /// `any`: every matched word.
    pub const ANY: Vpe = Vpe(2);

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A start tag, matched content and an end tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Element {
    pub open: Guard,
    pub content: Vpe,
    pub close: Guard,
    /// The two tags have the same name.
    pub agree: bool,
}

/// Which part of a stream some words are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Level {
    /// A whole stream, without its `eof`.
    Whole,
    /// The inside of an element.
    Content,
    /// Any contiguous piece.
    Piece,
    /// A piece that is known to be inside an element, so that `eof` cannot come next.
    Nested,
}

/// The words that a format has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Rules {
    pub format: Format,
    pub level: Level,
    pub after_text: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Never,
    Empty,
    Token(Guard),
    Element(Element),
    Sequence(Vpe, Vpe),
    Union(Arc<[Vpe]>),
    Repeat(Vpe, u32, Option<u32>),
    /// The shuffle of matched words, a node at a time.
    Interleave(Arc<[Vpe]>),
    /// The words in all of the first and in none of the second.
    Both(Arc<[Vpe]>, Arc<[Vpe]>),
    Overlap(Vpe, Vpe),
    Named(u32),
    /// A state whose steps are given outright.
    State(u32),
    /// The matched words that lead from one state to another.
    Between(Vpe, Vpe),
    /// The words with no unmatched end tag.
    Unclosed(Vpe),
    Within(Rules, Vpe),
    /// The words with each run of texts joined.
    Merged(Vpe, After),
}

/// What has come just before some words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum After {
    /// Only those that start with no text can follow.
    Text,
    Other,
}

#[derive(Clone, Debug)]
struct Definition {
    name: Arc<str>,
    body: Vpe,
}

/// Every expression and guard. Ids stay valid in a clone.
#[derive(Clone, Debug)]
pub struct Types {
    nodes: indexmap::IndexSet<Node, FxBuildHasher>,
    definitions: Vec<Definition>,
    /// For each given state, whether it accepts.
    states: Vec<bool>,
    guards: Guards,
    measures: measure::Measures,
    /// Where tokens and elements are written.
    spans: FxHashMap<Vpe, Vec<Span>>,
    /// By element: the lists of its attributes as they are written, in an order that a pattern does not keep.
    attribute_orders: FxHashMap<Name, Vec<Arc<[Name]>>>,
    /// The work of making expressions, which no budget has been charged for yet.
    pub unpaid: usize,
    widest_interleaving: usize,
}

impl Default for Types {
    fn default() -> Self {
        let mut types = Types {
            nodes: [Node::Never, Node::Empty].into_iter().collect(),
            definitions: Vec::new(),
            states: Vec::new(),
            guards: Guards::default(),
            measures: measure::Measures::default(),
            spans: FxHashMap::default(),
            attribute_orders: FxHashMap::default(),
            unpaid: 0,
            widest_interleaving: 0,
        };
        let any = types.declare("any");
        let node = types.any_node();
        let body = types.star(node);
        types.define(any, body);
        types
    }
}

/// Runs one level of a recursion over expressions, which may be as deep as a schema is long.
#[inline]
pub fn deeper<R>(level: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(128 << 10, 4 << 20, level)
}

impl Types {
    #[inline]
    pub fn node(&self, vpe: Vpe) -> &Node {
        &self.nodes[vpe.index()]
    }

    /// Interns a node as it is, without simplifying.
    pub fn intern(&mut self, node: Node) -> Vpe {
        let parts = match &node {
            Node::Both(kept, removed) => kept.len() + removed.len(),
            Node::Interleave(parts) => parts.len(),
            _ => 0,
        };
        if let Node::Interleave(_) = node {
            self.widest_interleaving = self.widest_interleaving.max(parts);
        }
        let (index, is_new) = self.nodes.insert_full(node);
        self.unpaid += parts / 2 + if is_new { 4 } else { 0 };
        Vpe(index as u32)
    }

    /// The most parts that any interleaving has.
    pub fn widest_interleaving(&self) -> usize {
        self.widest_interleaving
    }

    /// How many expressions there are.
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    /// A name for an expression that is given later. It may occur in its own body, inside an element.
    pub fn declare(&mut self, name: &str) -> Vpe {
        self.definitions.push(Definition { name: name.into(), body: Vpe::NEVER });
        self.intern(Node::Named(self.definitions.len() as u32 - 1))
    }

    pub fn define(&mut self, named: Vpe, body: Vpe) {
        if let Node::Named(index) = *self.node(named) {
            self.definitions[index as usize].body = body;
            self.measures = measure::Measures::default();
        }
    }

    pub fn name(&self, vpe: Vpe) -> Option<&str> {
        let Node::Named(index) = self.node(vpe) else { return None };
        Some(&self.definitions[*index as usize].name)
    }

    /// What a name stands for; anything else stands for itself.
    pub fn body(&self, vpe: Vpe) -> Vpe {
        let Node::Named(index) = self.node(vpe) else { return vpe };
        self.definitions[*index as usize].body
    }

    /// The expression behind any names.
    pub fn resolved(&self, mut vpe: Vpe) -> Vpe {
        while let Node::Named(_) = self.node(vpe) {
            vpe = self.body(vpe);
        }
        vpe
    }

    pub fn new_state(&mut self, accepts: bool) -> Vpe {
        self.states.push(accepts);
        self.intern(Node::State(self.states.len() as u32 - 1))
    }

    /// A new state at which no word ends.
    pub fn inner_state(&mut self) -> Vpe {
        self.new_state(false)
    }

    /// The expressions that a node is made of, with an element's content.
    pub fn children(&self, vpe: Vpe) -> Vec<Vpe> {
        match self.node(vpe) {
            Node::Never | Node::Empty | Node::Token(_) | Node::State(_) => Vec::new(),
            Node::Element(element) => vec![element.content],
            Node::Sequence(left, right) | Node::Overlap(left, right) | Node::Between(left, right) => {
                vec![*left, *right]
            }
            Node::Union(parts) | Node::Interleave(parts) => parts.to_vec(),
            Node::Both(kept, removed) => [&kept[..], removed].concat(),
            Node::Repeat(body, ..) | Node::Unclosed(body) | Node::Within(_, body) | Node::Merged(body, _) => {
                vec![*body]
            }
            Node::Named(_) => vec![self.body(vpe)],
        }
    }

    /// Every expression that `root` mentions, itself first. `enter` says whether to look inside one.
    pub fn reachable(&self, root: Vpe, enter: impl Fn(&Node) -> bool) -> Vec<Vpe> {
        let mut seen = indexmap::IndexSet::<Vpe, FxBuildHasher>::from_iter([root]);
        let mut done = 0;
        while let Some(&vpe) = seen.get_index(done) {
            done += 1;
            if enter(self.node(vpe)) {
                seen.extend(self.children(vpe));
            }
        }
        seen.into_iter().collect()
    }

    /// The tokens and elements of an expression that are not inside an element.
    pub fn leaves(&self, root: Vpe) -> Vec<Vpe> {
        let mut leaves = self.reachable(root, |node| !matches!(node, Node::Element(_)));
        leaves.retain(|vpe| matches!(self.node(*vpe), Node::Token(_) | Node::Element(_)));
        leaves
    }

    /// Records a place where an expression is written.
    pub fn written_at(&mut self, vpe: Vpe, span: Span) -> Vpe {
        let spans = self.spans.entry(vpe).or_default();
        if spans.len() < 64 && !spans.contains(&span) {
            spans.push(span);
        }
        vpe
    }

    /// Records the order in which a program or schema lists an element's attributes.
    pub fn list_attributes(&mut self, element: Name, attributes: impl IntoIterator<Item = Name>) {
        let list: Arc<[Name]> = attributes.into_iter().collect();
        if list.len() > 1 {
            let lists = self.attribute_orders.entry(element).or_default();
            lists.retain(|known| *known != list);
            lists.push(list);
        }
    }

    /// Of the lists of an element's attributes that are most like these, the latest.
    pub fn attribute_order(&self, element: Name, attributes: &[Name]) -> &[Name] {
        let lists = self.attribute_orders.get(&element).into_iter().flatten();
        let shared = |list: &[Name]| list.iter().filter(|name| attributes.contains(name)).count();
        lists.max_by_key(|list| (shared(list), std::cmp::Reverse(list.len()))).map_or(&[], |list| list)
    }

    /// A place where an expression is written: inside `near` if there is one.
    pub fn span(&self, vpe: Vpe, near: Option<Span>) -> Option<Span> {
        let spans = self.spans.get(&vpe)?;
        spans.iter().find(|span| near.is_some_and(|near| near.contains(**span))).or(spans.first()).copied()
    }
}

//! What a schema costs to stream, after Kumar et al., Segoufin and Vianu, and Gauwin et al.
//!
//! The papers speak of specialized DTDs. A [`Grammar`] is one, read off the shared automaton: a module for each
//! element expression, whose states are that automaton's and whose letters are modules and texts.

mod annotate;
mod diagram;
mod documentation;
mod recognizable;
mod refine;
#[cfg(test)]
mod tests;
mod typing;

pub use annotate::{Annotation, annotate};
pub use diagram::{Diagram, Form};
pub use documentation::Documentation;
pub use recognizable::Recognizable;
pub use typing::Ambiguity;

use super::Schema;
use crate::alphabet::Format;
use crate::vpa::{Action, Automaton, finite};
use crate::vpe::{Element, Guard, Level, Node, Types, Vpe, components};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::collections::BTreeSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Letter {
    Text(Guard),
    Module(usize),
}

pub type State = finite::State<Letter>;

/// The automaton of one content, which starts in its first state.
#[derive(Clone)]
pub struct Module {
    /// `None` for the document itself.
    pub element: Option<Element>,
    pub name: String,
    pub tag: String,
    pub states: Vec<State>,
}

/// The document's own module comes first.
#[derive(Clone)]
pub struct Grammar {
    pub root: Vpe,
    pub modules: Vec<Module>,
}

/// What a schema calls the types of its element expressions.
pub struct TypeNames(FxHashMap<Vpe, String>);

impl TypeNames {
    pub fn new(schema: &Schema, types: &Types) -> Self {
        let mut names = schema.type_names.clone();
        // A name for just one element goes before a name for a choice that has it.
        for is_choice in [false, true] {
            for (name, named) in schema.names.iter().filter(|(name, _)| !name.starts_with('{')) {
                let body = types.body(*named);
                let parts = if let (Node::Union(parts), true) = (types.node(body), is_choice) {
                    parts.to_vec()
                } else {
                    vec![body]
                };
                parts
                    .into_iter()
                    .filter(|it| matches!(types.node(*it), Node::Element(_)))
                    .for_each(|it| _ = names.entry(it).or_insert(name.clone()));
            }
        }
        TypeNames(names)
    }

    /// A type with no name is called after its tag.
    pub fn of(&self, types: &Types, element: Vpe) -> String {
        self.0.get(&element).cloned().unwrap_or_else(|| {
            if let Node::Element(it) = types.node(element) { tag_of(types, it.open) } else { "_".into() }
        })
    }
}

fn tag_of(types: &Types, open: Guard) -> String {
    types.start_name(open).map_or("_", |name| name.local()).to_owned()
}

impl Grammar {
    /// Its result means nothing if the budget has run out.
    pub fn new(automaton: &mut Automaton, root: Vpe, names: &TypeNames) -> Self {
        let root = automaton.within(Format::Xml, Level::Whole, root);
        let mut found: indexmap::IndexMap<Option<Element>, Vpe, FxBuildHasher> =
            [(None, Vpe::NEVER)].into_iter().collect();
        let mut modules: Vec<Module> = Vec::new();
        while let Some((&element, &origin)) = found.get_index(modules.len()) {
            let mut vpes = IndexSet::<Vpe, FxBuildHasher>::from_iter([element.map_or(root, |element| element.content)]);
            let mut states = Vec::new();
            while let Some(&vpe) = vpes.get_index(states.len()).filter(|_| automaton.spend(20)) {
                let moves = automaton.live_moves(vpe);
                let edge = |step: &crate::vpa::Step| match step.action {
                    Action::Element(element) => {
                        let entry = found.entry(Some(element));
                        ((Letter::Module(entry.index()), entry.or_insert(step.origin)).0, vpes.insert_full(step.next).0)
                    }
                    other => (Letter::Text(other.guard()), vpes.insert_full(step.next).0),
                };
                states.push(State { edges: moves.iter().map(edge).collect(), accepts: automaton.nullable(vpe) });
            }
            let (name, tag) = element.map_or(("document".into(), String::new()), |it| {
                (names.of(automaton, origin), tag_of(automaton, it.open))
            });
            modules.push(Module { element, name, tag, states });
        }
        Grammar { root, modules }
    }

    /// Its states and transitions.
    pub fn size(&self) -> [usize; 2] {
        let states = || self.modules.iter().flat_map(|module| &module.states);
        [states().count(), states().map(|state| state.edges.len()).sum()]
    }

    /// With each module made deterministic over its letters, and minimal.
    pub fn minimised(&self, automaton: &mut Automaton) -> Grammar {
        let minimal = |module: &Module| Module { states: minimised(&module.states, automaton), ..module.clone() };
        Grammar { root: self.root, modules: self.modules.iter().map(minimal).collect() }
    }

    /// The modules that each module can hold directly.
    fn children(&self) -> Vec<Vec<usize>> {
        let held = |module: &Module| {
            let letters = module
                .states
                .iter()
                .flat_map(|state| &state.edges)
                .filter_map(|it| if let Letter::Module(it) = it.0 { Some(it) } else { None });
            BTreeSet::from_iter(letters).into_iter().collect()
        };
        self.modules.iter().map(held).collect()
    }

    /// The group of mutually recursive modules that each is in; `None` for one that cannot hold itself.
    pub fn recursion(&self) -> Vec<Option<usize>> {
        let children = self.children();
        let groups = components(&children);
        (0..groups.len())
            .map(|module| {
                children[module].iter().any(|child| groups[*child] == groups[module]).then_some(groups[module])
            })
            .collect()
    }

    /// How deep its documents' elements can nest, if there is a bound.
    pub fn depth(&self) -> Option<usize> {
        let children = self.children();
        let (groups, mut depths) = (components(&children), vec![0; self.modules.len()]);
        let mut order: Vec<usize> = (0..groups.len()).collect();
        order.sort_by_key(|module| groups[*module]);
        order.into_iter().for_each(|module| {
            depths[module] = children[module].iter().map(|child| depths[*child] + 1).max().unwrap_or(0)
        });
        self.recursion().iter().all(Option::is_none).then_some(depths[0])
    }
}

/// It has no word if the budget runs out.
fn minimised(states: &[State], automaton: &mut Automaton) -> Vec<State> {
    let expand = |set: &BTreeSet<usize>, _| {
        let edges = set.iter().flat_map(|member| states[*member].edges.iter().copied()).collect();
        let accepts = set.iter().any(|member| states[*member].accepts);
        automaton.spend(20 + set.len()).then_some(State { accepts, edges })
    };
    match finite::determinised(0, expand) {
        Some(deterministic) => finite::minimal(&deterministic),
        None => vec![State { accepts: false, edges: Vec::new() }],
    }
}

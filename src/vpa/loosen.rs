//! Stands in for the contents that have too many states: wide interleavings (`xs:all`) and large counts.
//!
//! An interleaving of n parts has a state for each subset of them. But if the parts have different names, it is the
//! intersection of n contents with two or three states each: one part as it is, among any number of the others. So a
//! question is asked in rounds. Each name has a colour, and a round keeps the parts of its own colour, with the few
//! that the program names. The smaller side only grows by this. The bigger side grows too, but a word that it has in
//! every round is one of its own. So a "yes" in all rounds is a yes, and a "no" is only a suspicion.

use super::Automaton;
use super::counts::has_huge_limit;
use crate::alphabet::{Name, NameSet};
use crate::vpe::{Node, Vpe, deeper};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::{Cell, RefCell};

/// Counts and interleavings up to these sizes are kept as they are.
const SMALL_COUNT: u32 = 24;
pub(super) const SMALL_INTERLEAVING: usize = 5;
/// The parts that a program names are kept in every round, unless there are more than this.
const MOST_NAMED: usize = 4;

#[derive(Default)]
pub struct Loosening {
    /// The names that the program mentions.
    named: FxHashSet<Name>,
    round: Cell<usize>,
    /// The last round that a bigger side needs.
    last_round: Cell<usize>,
    is_used: Cell<bool>,
    has_lifted_huge_limit: Cell<bool>,
    colours: RefCell<FxHashMap<Name, usize>>,
    /// In this round.
    widened: RefCell<FxHashMap<Vpe, Vpe>>,
    projected: RefCell<FxHashMap<Vpe, Vpe>>,
}

fn is_wide(node: &Node) -> bool {
    matches!(node, Node::Interleave(parts) if parts.len() > SMALL_INTERLEAVING)
}

/// The same kind of expression, with other operands; `None` if a smaller operand need not make it smaller.
pub(super) fn rebuilt(
    automaton: &mut Automaton,
    vpe: Vpe,
    mut change: impl FnMut(&mut Automaton, Vpe) -> Vpe,
) -> Option<Vpe> {
    let node = automaton.node(vpe).clone();
    let (Node::Sequence(..)
    | Node::Union(_)
    | Node::Repeat(..)
    | Node::Interleave(_)
    | Node::Within(..)
    | Node::Named(_)) = node
    else {
        return None;
    };
    let old = automaton.children(vpe);
    let new: Vec<Vpe> = old.iter().map(|child| deeper(|| change(automaton, *child))).collect();
    Some(match node {
        _ if new == old => vpe,
        Node::Union(_) => automaton.union(new),
        Node::Repeat(_, min, max) => automaton.repeat(new[0], min, max),
        Node::Interleave(_) => automaton.interleave(new),
        Node::Within(rules, _) => automaton.under(rules, new[0]),
        _ => automaton.sequence(new),
    })
}

/// The names of the elements at the top of an expression, and whether anything else is there.
fn letters(automaton: &Automaton, vpe: Vpe) -> (NameSet, bool) {
    let (mut names, mut has_others) = (NameSet::none(), false);
    for leaf in automaton.leaves(vpe) {
        match automaton.node(leaf) {
            Node::Element(element) => names = names.union(&automaton.pattern(element.open).start_names()),
            _ => has_others = true,
        }
    }
    (names, has_others)
}

/// The one wide interleaving of a content, if a word can pass through it only once. `others` gets all the rest.
fn only_interleaving(automaton: &Automaton, vpe: Vpe, others: &mut Vec<Vpe>) -> Option<Vpe> {
    let is_outside = |node: &Node| !matches!(node, Node::Element(_));
    let has_one = |vpe: &Vpe| automaton.reachable(*vpe, is_outside).iter().any(|it| is_wide(automaton.node(*it)));
    let mut vpe = Some(vpe).filter(has_one)?;
    loop {
        match automaton.node(vpe) {
            node if is_wide(node) => return Some(vpe),
            Node::Sequence(..) | Node::Union(_) | Node::Named(_) | Node::Within(..) | Node::Repeat(_, _, Some(1)) => {}
            _ => return None,
        }
        let (with, without): (Vec<Vpe>, Vec<Vpe>) = automaton.children(vpe).into_iter().partition(has_one);
        let [only] = with[..] else { return None };
        others.extend(without);
        vpe = only;
    }
}

/// Whether each token or element at the top of some expressions can belong to one of them only.
fn are_apart(automaton: &Automaton, parts: &[Vpe]) -> bool {
    let (mut names, mut has_others) = (NameSet::none(), false);
    parts.iter().all(|part| {
        let own = letters(automaton, *part);
        let is_apart = !(names.meets(&own.0) || has_others && own.1);
        (names, has_others) = (names.union(&own.0), has_others || own.1);
        is_apart
    })
}

impl Loosening {
    pub fn new(named: impl IntoIterator<Item = Name>) -> Self {
        Loosening { named: named.into_iter().collect(), ..Loosening::default() }
    }

    /// Whether anything has been loosened, so that a "no" may be wrong.
    pub fn is_used(&self) -> bool {
        self.is_used.get()
    }

    pub fn has_lifted_huge_limit(&self) -> bool {
        self.has_lifted_huge_limit.get()
    }

    /// Starts the next round, if a "yes" needs one more.
    pub fn advance(&self) -> bool {
        self.round.set(self.round.get() + 1);
        self.widened.borrow_mut().clear();
        self.projected.borrow_mut().clear();
        self.round.get() <= self.last_round.get()
    }

    /// A superset of a content. The contents of its elements stay as they are.
    pub fn widened(&self, automaton: &mut Automaton, content: Vpe) -> Vpe {
        if let Some(known) = self.widened.borrow().get(&content) {
            return *known;
        }
        automaton.spend(1);
        let inner = rebuilt(automaton, content, |automaton, child| self.widened(automaton, child)).unwrap_or(content);
        let widened = match *automaton.node(inner) {
            Node::Repeat(body, min, max) if max.unwrap_or(min) > SMALL_COUNT => {
                automaton.repeat(body, min.min(SMALL_COUNT), None)
            }
            ref node if is_wide(node) && is_wide(automaton.node(content)) => self.focused(automaton, inner).0,
            _ => inner,
        };
        self.has_lifted_huge_limit.set(self.has_lifted_huge_limit() || has_huge_limit(automaton.node(content)));
        self.is_used.set(self.is_used() || widened != content);
        self.widened.borrow_mut().insert(content, widened);
        widened
    }

    /// A superset of a content, such that a word that it has in every round is one of the content's.
    pub fn projected(&self, automaton: &mut Automaton, content: Vpe) -> Vpe {
        if let Some(known) = self.projected.borrow().get(&content) {
            return *known;
        }
        let mut others = Vec::new();
        let wide = only_interleaving(automaton, content, &mut others).filter(|wide| {
            let mut parts = automaton.children(*wide);
            parts.push(automaton.union(others));
            !automaton.is_loose(content) && are_apart(automaton, &parts)
        });
        let projected = wide.map_or(content, |wide| {
            let (focused, last_colour) = self.focused(automaton, wide);
            self.last_round.set(self.last_round.get().max(last_colour));
            replaced(automaton, content, wide, focused)
        });
        self.projected.borrow_mut().insert(content, projected);
        projected
    }

    /// An interleaving as this round has it, and the last colour among its parts.
    fn focused(&self, automaton: &mut Automaton, wide: Vpe) -> (Vpe, usize) {
        let parts = automaton.children(wide);
        automaton.spend(parts.len());
        let names: Vec<Vec<Name>> = parts.iter().map(|part| letters(automaton, *part).0.listed()).collect();
        let is_named = |names: &[Name]| names.iter().any(|name| self.named.contains(name));
        let keeps_named = names.iter().filter(|names| is_named(names)).count() <= MOST_NAMED;
        let mut colours = self.colours.borrow_mut();
        let taken: FxHashSet<usize> = names.iter().filter_map(|names| colours.get(names.first()?)).copied().collect();
        let mut free = (0..).filter(|colour| !taken.contains(colour));
        let (mut kept, mut others, mut last_colour) = (Vec::new(), Vec::new(), 0);
        for (part, names) in parts.into_iter().zip(names) {
            let name = names.first().filter(|_| !(keeps_named && is_named(&names)));
            let colour = name.map(|name| *colours.entry(*name).or_insert_with(|| free.next().unwrap_or_default()));
            last_colour = last_colour.max(colour.unwrap_or_default());
            match colour {
                Some(colour) if colour != self.round.get() => others.extend(automaton.leaves(part)),
                _ => kept.push(part),
            }
        }
        let any = automaton.union(others);
        kept.push(automaton.star(any));
        (automaton.interleave(kept), last_colour)
    }
}

fn replaced(automaton: &mut Automaton, vpe: Vpe, old: Vpe, new: Vpe) -> Vpe {
    if vpe == old {
        return new;
    }
    rebuilt(automaton, vpe, |automaton, child| replaced(automaton, child, old, new)).unwrap_or(vpe)
}

//! Which children the words of a content can have: how often, and in which order.
//!
//! An expression is summed up by its structure where it has one, so counts and interleavings are never unfolded. Any
//! other state is followed through its moves, once for each name in it.

use super::Occurs;
use super::table::MOST_COLUMNS;
use crate::alphabet::{Name, ValueSet};
use crate::vpa::{Action, Automaton};
use crate::vpe::{Element, Guard, Node, Vpe, deeper};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Key {
    Text,
    Named(Name),
    /// The names of a wildcard.
    Others,
}

#[derive(Clone, Debug)]
pub struct Part {
    pub occurs: Occurs,
    /// The texts or elements that it may be.
    pub actions: Vec<Action>,
}

#[derive(Clone, Debug, Default)]
pub struct Content {
    pub parts: IndexMap<Key, Part, FxBuildHasher>,
    /// Some word has children out of the order of `parts`.
    pub is_shuffled: bool,
    /// Some word has both a text and an element.
    pub is_mixed: bool,
    /// Some word has nothing.
    pub may_be_empty: bool,
    /// The children of every word, if they are plainly always the same.
    pub fixed: Option<Vec<Key>>,
}

impl Part {
    fn absorb(&mut self, other: &Part) {
        self.actions.extend(&other.actions);
        self.actions.sort_unstable();
        self.actions.dedup();
    }

    pub fn elements(&self) -> Vec<Element> {
        let element = |action: &Action| if let Action::Element(element) = action { Some(*element) } else { None };
        self.actions.iter().filter_map(element).collect()
    }
}

impl Content {
    fn empty() -> Content {
        Content { may_be_empty: true, fixed: Some(Vec::new()), ..Content::default() }
    }

    /// Gives the part's index.
    fn meet(&mut self, key: Key, action: Action) -> usize {
        let entry = self.parts.entry(key);
        let index = entry.index();
        let part = entry.or_insert(Part { occurs: Occurs::ONCE, actions: Vec::new() });
        part.actions.extend(Some(action).filter(|action| !part.actions.contains(action)));
        index
    }

    fn has_text(&self) -> bool {
        self.parts.contains_key(&Key::Text)
    }

    pub fn has_elements(&self) -> bool {
        self.parts.len() > usize::from(self.has_text())
    }

    fn then(mut self, next: &Content) -> Content {
        self.is_mixed |=
            next.is_mixed || (self.has_text() && next.has_elements()) || (self.has_elements() && next.has_text());
        self.is_shuffled |= next.is_shuffled;
        self.may_be_empty &= next.may_be_empty;
        self.fixed = self
            .fixed
            .zip(next.fixed.as_deref())
            .map(|(own, next)| [&own, next].concat())
            .filter(|all| all.len() <= MOST_COLUMNS);
        for (key, part) in &next.parts {
            let count = self.parts.len();
            let Some((index, _, own)) = self.parts.get_full_mut(key) else {
                self.parts.insert(*key, part.clone());
                continue;
            };
            own.occurs = Occurs { is_required: own.occurs.is_required || part.occurs.is_required, repeats: true };
            own.absorb(part);
            self.is_shuffled |= index + 1 < count;
        }
        self
    }

    pub fn or(mut self, other: &Content) -> Content {
        self.is_mixed |= other.is_mixed;
        self.is_shuffled |= other.is_shuffled;
        self.may_be_empty |= other.may_be_empty;
        self.fixed = self.fixed.filter(|own| Some(own) == other.fixed.as_ref());
        for (key, own) in &mut self.parts {
            own.occurs.is_required &= other.parts.get(key).is_some_and(|part| part.occurs.is_required);
        }
        // From the last, so that a new part can go just before the one that follows it.
        let mut follower = self.parts.len();
        for (key, part) in other.parts.iter().rev() {
            if let Some((index, _, own)) = self.parts.get_full_mut(key) {
                own.occurs.repeats |= part.occurs.repeats;
                own.absorb(part);
                self.is_shuffled |= index >= follower;
                follower = index;
            } else {
                let occurs = Occurs { is_required: false, ..part.occurs };
                self.parts.shift_insert(follower, *key, Part { occurs, ..part.clone() });
            }
        }
        self
    }

    fn repeated(mut self, least: u32, most: Option<u32>) -> Content {
        let repeats = most != Some(1);
        self.is_mixed |= repeats && self.has_text() && self.has_elements();
        self.is_shuffled |= repeats && self.parts.len() > 1;
        self.may_be_empty |= least == 0;
        let is_fixed =
            |once: &Vec<Key>| most == Some(least) && once.len().saturating_mul(least as usize) <= MOST_COLUMNS;
        self.fixed = self.fixed.filter(is_fixed).map(|once| once.repeat(least as usize));
        for part in self.parts.values_mut() {
            part.occurs.is_required &= least > 0;
            part.occurs.repeats |= repeats;
        }
        self
    }
}

/// Sums up contents, each once.
#[derive(Default)]
pub struct Contents(FxHashMap<Vpe, Option<Content>>);

/// A move between two states, by their indices.
struct Edge {
    to: usize,
    /// In the content's parts; white space and calls have none.
    part: Option<usize>,
}

impl Contents {
    /// `None` if it has no words.
    pub fn of(&mut self, automaton: &mut Automaton, words: Vpe) -> Option<Content> {
        if let Some(known) = self.0.get(&words) {
            return known.clone();
        }
        let content = deeper(|| self.sum_up(automaton, words));
        automaton.spend(1 + content.as_ref().map_or(0, |content| content.parts.len()));
        self.0.insert(words, content.clone());
        content
    }

    fn all(&mut self, automaton: &mut Automaton, parts: &[Vpe]) -> Vec<Option<Content>> {
        parts.iter().map(|part| self.of(automaton, *part)).collect()
    }

    fn sum_up(&mut self, automaton: &mut Automaton, words: Vpe) -> Option<Content> {
        match automaton.node(words).clone() {
            _ if automaton.is_exhausted() => None,
            Node::Never => None,
            Node::Empty => Some(Content::empty()),
            Node::Named(_) => self.of(automaton, automaton.body(words)),
            Node::Within(_, body) | Node::Merged(body, _) => self.of(automaton, body),
            Node::Sequence(..) | Node::Interleave(_) if automaton.is_loose(words) => follow(automaton, words),
            Node::Sequence(first, second) => Some(self.of(automaton, first)?.then(&self.of(automaton, second)?)),
            Node::Union(parts) => self.all(automaton, &parts).into_iter().flatten().reduce(|all, next| all.or(&next)),
            Node::Repeat(body, least, most) => match self.of(automaton, body) {
                Some(body) => Some(body.repeated(least, most)),
                None => (least == 0).then(Content::empty),
            },
            Node::Interleave(parts) => {
                let parts = self.all(automaton, &parts).into_iter().collect::<Option<Vec<_>>>()?;
                Some(Content { is_shuffled: true, fixed: None, ..parts.iter().fold(Content::empty(), Content::then) })
            }
            _ => follow(automaton, words),
        }
    }
}

/// The parts that an action may be. White space between elements is none.
fn keys(automaton: &mut Automaton, action: Action) -> Vec<Option<Key>> {
    match action {
        Action::Internal(guard) if automaton.meets(guard, Guard::TEXT) => {
            let texts = &automaton.pattern(guard).texts;
            let is_space =
                !texts.has_datatype() && texts.as_literals().is_none() && texts.is_subset(&ValueSet::blank());
            vec![(!is_space).then_some(Key::Text)]
        }
        Action::Element(element) => {
            let names = automaton.pattern(element.open).start_names();
            let listed = names.sorted_names().into_iter().filter(|(_, is_member)| **is_member);
            let others = (!names.is_finite()).then_some(Key::Others);
            listed.map(|(name, _)| Key::Named(name)).chain(others).map(Some).collect()
        }
        _ => Vec::new(),
    }
}

/// The states that the words of one state pass through. The first is that one.
#[derive(Default)]
struct Graph {
    edges: Vec<Vec<Edge>>,
    accepts: Vec<bool>,
}

/// Adds the parts that it meets to `content`. A call may return to any of its callers, which can only add words.
fn graph(automaton: &mut Automaton, start: Vpe, content: &mut Content) -> Option<Graph> {
    // Each with the callee that it belongs to.
    let mut states = IndexSet::<(Vpe, Option<Vpe>), FxBuildHasher>::from_iter([(start, None)]);
    let (mut graph, mut returns) = (Graph::default(), FxHashMap::<Vpe, Vec<usize>>::default());
    while let Some(&(state, owner)) = states.get_index(graph.edges.len()) {
        let mut outgoing = Vec::new();
        for step in automaton.live_moves(state).iter() {
            let to = states.insert_full((step.next, owner)).0;
            match step.action {
                Action::Call(Vpe::EMPTY) => outgoing.push(Edge { to, part: None }),
                Action::Call(callee) => {
                    returns.entry(callee).or_default().push(to);
                    outgoing.push(Edge { to: states.insert_full((callee, Some(callee))).0, part: None });
                }
                action => {
                    let parts = keys(automaton, action).into_iter().map(|key| key.map(|key| content.meet(key, action)));
                    outgoing.extend(parts.map(|part| Edge { to, part }));
                }
            }
        }
        automaton.spend(outgoing.len()).then_some(())?;
        graph.edges.push(outgoing);
    }
    for (&(state, owner), outgoing) in states.iter().zip(&mut graph.edges) {
        let ends = automaton.nullable(state);
        let callers = owner.filter(|_| ends).map_or(&[][..], |callee| &returns[&callee]);
        outgoing.extend(callers.iter().map(|to| Edge { to: *to, part: None }));
        graph.accepts.push(ends && owner.is_none());
    }
    Some(graph)
}

fn follow(automaton: &mut Automaton, start: Vpe) -> Option<Content> {
    let mut content = Content::default();
    let Graph { edges, accepts } = graph(automaton, start, &mut content)?;
    accepts.contains(&true).then_some(())?;
    content.may_be_empty = reached(&edges, vec![0], |edge| edge.part.is_none()).iter().any(|state| accepts[*state]);
    let (count, size) = (content.parts.len(), edges.iter().map(Vec::len).sum::<usize>());
    automaton.spend(count * size / 16).then_some(())?;

    // `follows[a][b]`: some word has the part `b` after the part `a`.
    let mut follows = vec![vec![false; count]; count];
    for (index, part) in content.parts.values_mut().enumerate() {
        let is_own = |edge: &Edge| edge.part == Some(index);
        let without = reached(&edges, vec![0], |edge| !is_own(edge));
        let after = reached(&edges, edges.iter().flatten().filter(|it| is_own(it)).map(|it| it.to).collect(), |_| true);
        for later in after.into_iter().flat_map(|state| &edges[state]).filter_map(|edge| edge.part) {
            follows[index][later] = true;
        }
        part.occurs = Occurs { is_required: !without.iter().any(|it| accepts[*it]), repeats: follows[index][index] };
    }
    if let Some(text) = content.parts.get_index_of(&Key::Text) {
        content.is_mixed = (0..count).any(|other| other != text && (follows[text][other] || follows[other][text]));
    }
    let mut content = in_order(content, &follows);
    let is_fixed = !content.is_shuffled && content.parts.values().all(|part| part.occurs == Occurs::ONCE);
    content.fixed = is_fixed.then(|| content.parts.keys().copied().collect());
    Some(content)
}

fn reached(edges: &[Vec<Edge>], mut pending: Vec<usize>, is_open: impl Fn(&Edge) -> bool) -> Vec<usize> {
    let (mut seen, mut found) = (vec![false; edges.len()], Vec::new());
    while let Some(state) = pending.pop() {
        if !std::mem::replace(&mut seen[state], true) {
            found.push(state);
            pending.extend(edges[state].iter().filter(|edge| is_open(edge)).map(|edge| edge.to));
        }
    }
    found
}

/// Puts each part after those that only ever precede it.
fn in_order(mut content: Content, follows: &[Vec<bool>]) -> Content {
    let precedes = |first: usize, second: usize| follows[first][second] && !follows[second][first];
    let mut left: Vec<usize> = (0..follows.len()).collect();
    let mut order: Vec<usize> = Vec::new();
    while !left.is_empty() {
        let is_free = |part: &usize| !left.iter().any(|other| precedes(*other, *part));
        let next = left.remove(left.iter().position(is_free).unwrap_or(0));
        content.is_shuffled |= order.iter().any(|earlier| follows[next][*earlier]);
        order.push(next);
    }
    let parts = order.into_iter().filter_map(|index| content.parts.get_index(index));
    content.parts = parts.map(|(key, part)| (*key, part.clone())).collect();
    content
}

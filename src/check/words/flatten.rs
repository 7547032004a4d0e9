//! Rewrites of a state's words that need its states one by one.

use super::Declarations;
use crate::vpa::{Action, Automaton, Step};
use crate::vpe::{Element, Guard, Node, Vpe, deeper};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

/// A call that is under way, and the places that it may return to.
struct Activation {
    callee: Vpe,
    outer: usize,
    returns: Vec<usize>,
}

struct Flattener<'a> {
    automaton: &'a mut Automaton,
    flat: FxHashMap<Vpe, Vpe>,
    has_calls: FxHashMap<Vpe, bool>,
    /// States whose steps still have contents that are not flat.
    pending: Vec<(Vpe, Vec<Step>)>,
    is_exact: bool,
}

/// The same words without calls, and whether that is certain. Where recursion is not inside an element, a call may
/// return to any of its callers (Mohri and Nederhof), which can only add words.
pub fn flatten(automaton: &mut Automaton, root: Vpe) -> (Vpe, bool) {
    flatten_to(automaton, root, &mut Declarations::default())
}

/// As `flatten`, with each element that fits its declaration taken to be any that does.
pub(super) fn flatten_to(automaton: &mut Automaton, root: Vpe, declarations: &mut Declarations) -> (Vpe, bool) {
    let (flat, has_calls, pending) = Default::default();
    let mut flattener = Flattener { automaton, flat, has_calls, pending, is_exact: true };
    let flat = flattener.content(root);
    while let Some((state, mut steps)) = flattener.pending.pop() {
        for step in &mut steps {
            if let Action::Element(element) = &mut step.action {
                let is_new = !flattener.flat.contains_key(&element.content) && flattener.has_calls(element.content);
                let declared = is_new.then(|| declarations.covering(flattener.automaton, *element)).flatten();
                flattener.flat.extend(declared.map(|declared| (element.content, declared)));
                element.content = flattener.content(element.content);
            }
        }
        flattener.automaton.give(state, steps);
    }
    (flat, flattener.is_exact)
}

impl Flattener<'_> {
    fn has_calls(&mut self, vpe: Vpe) -> bool {
        let is_loose = self.automaton.is_loose(vpe);
        match (self.automaton.node(vpe), self.has_calls.get(&vpe)) {
            (_, Some(known)) => *known,
            (Node::State(_), _) => true,
            // Only the unknowns of the paper's rules are names for states.
            (Node::Named(_), _) if !is_loose => false,
            _ => {
                self.has_calls.insert(vpe, false);
                let found = self.automaton.children(vpe).into_iter().any(|child| deeper(|| self.has_calls(child)));
                self.has_calls.insert(vpe, found);
                found
            }
        }
    }

    fn content(&mut self, root: Vpe) -> Vpe {
        if let Some(flat) = self.flat.get(&root) {
            return *flat;
        } else if !self.has_calls(root) {
            return root;
        }
        let mut places: IndexSet<(Vpe, usize), FxBuildHasher> = IndexSet::from_iter([(root, 0)]);
        let mut activations = vec![Activation { callee: root, outer: 0, returns: Vec::new() }];
        let mut made: FxHashMap<(Vpe, usize), usize> = FxHashMap::default();
        let (mut silent, mut tokens) = (Vec::<Vec<usize>>::new(), Vec::<Vec<(Step, usize)>>::new());
        while let Some(&(state, own)) = places.get_index(silent.len()).filter(|_| self.automaton.spend(1)) {
            let (mut quiet, mut loud) = (Vec::new(), Vec::new());
            for step in self.automaton.moves(state).iter() {
                let is_loose = matches!(step.action, Action::Open(..) | Action::Close(..));
                if is_loose && own != 0 || !self.automaton.is_live(step) {
                    continue;
                }
                let next = places.insert_full((step.next, own)).0;
                match step.action {
                    Action::Call(Vpe::EMPTY) => quiet.push(next),
                    Action::Call(callee) => {
                        let chain = std::iter::successors(Some(own), |it| (*it != 0).then(|| activations[*it].outer));
                        let inner = chain.take_while(|it| *it != 0).find(|it| activations[*it].callee == callee);
                        self.is_exact &= inner.is_none() || inner == Some(own) && step.next == Vpe::EMPTY;
                        let inner = inner.unwrap_or_else(|| {
                            *made.entry((callee, next)).or_insert_with(|| {
                                activations.push(Activation { callee, outer: own, returns: Vec::new() });
                                activations.len() - 1
                            })
                        });
                        activations[inner].returns.push(next);
                        quiet.push(places.insert_full((callee, inner)).0);
                    }
                    _ => loud.push((*step, next)),
                }
            }
            silent.push(quiet);
            tokens.push(loud);
        }
        if self.automaton.is_exhausted() {
            return Vpe::NEVER;
        }
        let mut accepts = vec![false; places.len()];
        for (index, (state, own)) in
            places.iter().enumerate().filter(|(_, place)| self.automaton.nullable(place.0)).map(|(i, p)| (i, *p))
        {
            accepts[index] = own == 0 && state != Vpe::NEVER;
            silent[index].extend(&activations[own].returns);
        }
        let mut closures: IndexMap<usize, (Vpe, Vec<usize>), FxBuildHasher> = IndexMap::default();
        for place in [0].into_iter().chain(tokens.iter().flatten().map(|token| token.1)) {
            closures.entry(place).or_insert_with(|| {
                let (mut closure, mut done) = (IndexSet::<usize, FxBuildHasher>::from_iter([place]), 0);
                while let Some(&member) = closure.get_index(done).filter(|_| self.automaton.spend(1)) {
                    closure.extend(&silent[member]);
                    done += 1;
                }
                (self.automaton.new_state(closure.iter().any(|member| accepts[*member])), closure.into_iter().collect())
            });
        }
        for (state, closure) in closures.values() {
            let steps =
                closure.iter().flat_map(|member| &tokens[*member]).map(|(step, next)| step.to(closures[next].0));
            self.pending.push((*state, steps.collect()));
        }
        *self.flat.entry(root).or_insert(closures[0].0)
    }
}

/// A copy of a state's automaton that accepts where `accepts` says, and may take `extra` steps.
fn copied(
    automaton: &mut Automaton,
    root: Vpe,
    mut change: impl FnMut(&mut Automaton, &[Step]) -> (bool, Vec<Step>),
) -> Vpe {
    let (mut states, mut done) = (IndexSet::<Vpe, FxBuildHasher>::from_iter([root]), Vec::new());
    while let Some(&state) = states.get_index(done.len()).filter(|_| automaton.spend(1)) {
        let steps = automaton.steps(state);
        states.extend(steps.iter().map(|step| step.next));
        let (accepts, extra) = change(automaton, &steps);
        done.push((automaton.new_state(accepts), steps, extra));
    }
    for (copy, steps, extra) in &done {
        let steps = steps.iter().filter_map(|step| Some(step.to(done.get(states.get_index_of(&step.next)?)?.0)));
        automaton.give(*copy, steps.chain(extra.iter().copied()).collect());
    }
    done.first().map_or(Vpe::NEVER, |first| first.0)
}

/// The words that `eof` turns into words of `root`.
pub fn before_eof(automaton: &mut Automaton, root: Vpe) -> Vpe {
    copied(automaton, root, |automaton, steps| {
        (
            steps.iter().any(|step| automaton.meets(step.guard(), Guard::EOF) && automaton.nullable(step.next)),
            Vec::new(),
        )
    })
}

/// Each set of last tokens, with the words that come before them.
pub fn by_last_token(automaton: &mut Automaton, root: Vpe) -> Vec<(Vpe, Guard)> {
    let last_of = |automaton: &mut Automaton, steps: &[Step]| {
        let ending: Vec<Step> = steps.iter().copied().filter(|step| automaton.nullable(step.next)).collect();
        let (elements, tokens): (Vec<Step>, Vec<Step>) =
            ending.into_iter().partition(|it| matches!(it.action, Action::Element(_)));
        (tokens.iter().fold(Guard::NONE, |all, step| automaton.or(all, step.guard())), elements)
    };
    let close_of =
        |step: &Step| if let Action::Element(Element { close, .. }) = step.action { close } else { Guard::NONE };
    let mut lasts = IndexSet::<Guard, FxBuildHasher>::default();
    copied(automaton, root, |automaton, steps| {
        let (tokens, elements) = last_of(automaton, steps);
        lasts.extend(elements.iter().map(close_of).chain([tokens]).filter(|last| *last != Guard::NONE));
        (false, Vec::new())
    });
    let before = |last: Guard| {
        let words = copied(automaton, root, |automaton, steps| {
            let (tokens, elements) = last_of(automaton, steps);
            let opened = |step: &Step| match step.action {
                Action::Element(element) if element.close == last => {
                    Some(Step::new(Action::Open(element.open, false), element.content, 0))
                }
                _ => None,
            };
            (tokens == last, elements.iter().filter_map(opened).collect())
        });
        (words, last)
    };
    lasts.into_iter().map(before).collect()
}

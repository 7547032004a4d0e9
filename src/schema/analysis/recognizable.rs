//! Can a finite automaton validate the well-formed documents of a schema (Segoufin and Vianu, section 4)?

use super::{Grammar, Letter, State};
use crate::alphabet::Format;
use crate::vpa::{Action, Automaton, Step};
use crate::vpe::{Level, Vpe};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// The standard automaton copies modules, and may be exponential.
const MOST_STATES: usize = 50_000;
const EFFORT: u64 = 5_000_000;

pub enum Recognizable {
    /// The standard automaton is exact.
    Yes,
    /// With the reason, in the paper's terms.
    No(String),
    Unknown,
}

/// The standard finite automaton. It starts in its first state.
pub struct Standard {
    /// Each state's module and place in it.
    pub places: Vec<(usize, usize)>,
    pub edges: Vec<(usize, Edge, usize)>,
}

#[derive(Clone, Copy)]
pub enum Edge {
    Open(usize),
    Close(usize),
    Text(crate::vpe::Guard),
}

/// A state of a module, or the one that accepts nothing.
type Place = Option<usize>;

struct Conditions<'a> {
    grammar: &'a Grammar,
    groups: Vec<Option<usize>>,
    automaton: &'a mut Automaton,
    included: FxHashSet<(usize, usize, usize)>,
}

fn after(states: &[State], place: Place, letter: Letter) -> Place {
    let edges = &states[place?].edges;
    edges.binary_search_by_key(&letter, |edge| edge.0).ok().map(|index| edges[index].1)
}

impl Grammar {
    /// A recursive group has one copy for each transition that enters it from outside.
    pub fn standard(&self) -> Option<Standard> {
        let (groups, mut standard) = (self.recursion(), Standard { places: Vec::new(), edges: Vec::new() });
        let (mut copies, mut firsts, mut pending) = (0, FxHashMap::default(), Vec::new());
        let mut first = |copy: usize, module: usize, standard: &mut Standard, pending: &mut Vec<_>| {
            *firsts.entry((copy, module)).or_insert_with(|| {
                pending.push((copy, module, standard.places.len()));
                standard.places.extend((0..self.modules[module].states.len()).map(|state| (module, state)));
                standard.places.len() - self.modules[module].states.len()
            })
        };
        first(0, 0, &mut standard, &mut pending);
        while let Some((copy, module, base)) = pending.pop() {
            for (from, (letter, to)) in self.modules[module]
                .states
                .iter()
                .enumerate()
                .flat_map(|(from, it)| it.edges.iter().map(move |edge| (from, *edge)))
            {
                let child = match letter {
                    Letter::Module(child) => child,
                    Letter::Text(guard) => {
                        standard.edges.push((base + from, Edge::Text(guard), base + to));
                        continue;
                    }
                };
                let is_own = groups[child].is_some() && groups[child] == groups[module];
                copies += usize::from(!is_own);
                let inner = first(if is_own { copy } else { copies }, child, &mut standard, &mut pending);
                standard.edges.push((base + from, Edge::Open(child), inner));
                let finals = self.modules[child].states.iter().enumerate().filter(|(_, state)| state.accepts);
                standard.edges.extend(finals.map(|(last, _)| (inner + last, Edge::Close(child), base + to)));
                (standard.places.len() <= MOST_STATES && standard.edges.len() <= 20 * MOST_STATES).then_some(())?;
            }
        }
        Some(standard)
    }

    /// The well-formed documents that the standard automaton accepts.
    pub fn standard_words(&self, automaton: &mut Automaton) -> Option<Vpe> {
        let standard = self.standard()?;
        let accepts = |&(module, state): &(usize, usize)| module == 0 && self.modules[0].states[state].accepts;
        let states: Vec<Vpe> = standard.places.iter().map(|place| automaton.new_state(accepts(place))).collect();
        let mut steps = vec![Vec::new(); states.len()];
        for (from, edge, to) in standard.edges {
            let action = match edge {
                Edge::Open(module) => Action::Open(self.modules[module].element?.open, false),
                Edge::Close(module) => Action::Close(self.modules[module].element?.close, false),
                Edge::Text(guard) => Action::Internal(guard),
            };
            steps[from].push(Step::new(action, states[to], 0));
        }
        states.iter().zip(steps).for_each(|(state, steps)| automaton.give(*state, steps));
        // The paper's documents have one root.
        let one = automaton.any_element();
        let words = automaton.both([states[0], one], []);
        Some(automaton.within(Format::Xml, Level::Whole, words))
    }

    /// For a minimised grammar.
    pub fn recognizable(&self, automaton: &mut Automaton) -> Recognizable {
        let groups = self.recursion();
        let Some(&group) = groups.iter().flatten().next() else { return Recognizable::Yes };
        // The lemmas are about DTDs, in which the tag tells the type.
        let opens: Vec<_> = self.modules.iter().filter_map(|module| Some(module.element?.open)).collect();
        let is_dtd = opens.iter().enumerate().all(|(index, open)| {
            opens[..index].iter().all(|other| {
                automaton.start_name(*open).zip(automaton.start_name(*other)).is_some_and(|it| it.0 != it.1)
                    || !automaton.meets(*open, *other)
            })
        });
        let broken = automaton.attempt(EFFORT, |automaton| {
            Conditions { grammar: self, groups: groups.clone(), automaton, included: Default::default() }.broken()
        });
        if let (true, Some(Some(reason))) = (is_dtd, broken) {
            return Recognizable::No(reason);
        }
        let children = self.children();
        let is_fully_recursive = (1..groups.len()).all(|module| {
            groups[module] == Some(group)
                || groups[module].is_none() && children[module].iter().all(|it| groups[*it].is_none())
        });
        match automaton
            .attempt(EFFORT, |automaton| {
                self.standard_words(automaton).and_then(|words| automaton.includes(words, self.root))
            })
            .flatten()
        {
            Some(true) => Recognizable::Yes,
            Some(false) if is_dtd && is_fully_recursive => Recognizable::No(
                "it is fully recursive, and its standard automaton accepts too much (theorem 4.1)".into(),
            ),
            _ => Recognizable::Unknown,
        }
    }
}

impl Conditions<'_> {
    fn broken(&mut self) -> Option<String> {
        let (modules, groups) = (&self.grammar.modules, self.groups.clone());
        let recursive = || (0..modules.len()).filter_map(|module| Some((module, groups[module]?)));
        let reason = |lemma, module: usize| {
            format!(
                "what may follow a child of `{}` depends on what came before a recursive one (lemma {lemma})",
                modules[module].tag
            )
        };
        let first = [false, true]
            .into_iter()
            .find_map(|chains| recursive().find(|(module, group)| !self.keeps_lemma_4_2(*module, *group, chains)));
        if let Some((module, _)) = first {
            return Some(reason("4.2", module));
        }
        let mut pairs =
            recursive().flat_map(|(inner, group)| (1..modules.len()).map(move |outer| (outer, inner, group)));
        pairs
            .find(|&(outer, inner, group)| {
                !self.keeps_lemma_4_4(outer, inner, group) || !self.keeps_lemma_4_4(inner, outer, group)
            })
            .map(|it| reason("4.4", it.0))
    }

    /// Each letter of a group with each state of a module that it leads to.
    fn entries(&self, module: usize, group: usize) -> BTreeSet<(Letter, usize)> {
        self.grammar.modules[module]
            .states
            .iter()
            .flat_map(|state| &state.edges)
            .copied()
            .filter(|edge| self.is_in(edge.0, group))
            .collect()
    }

    fn is_in(&self, letter: Letter, group: usize) -> bool {
        matches!(letter, Letter::Module(module) if self.groups[module] == Some(group))
    }

    /// Whether whatever may follow one state of a module may follow another.
    fn includes(&mut self, module: usize, smaller: usize, bigger: Place) -> bool {
        let (states, mut pending) = (&self.grammar.modules[module].states, vec![(smaller, bigger)]);
        while let Some((smaller, bigger)) = pending.pop() {
            // After a failure nothing more is asked, so what was assumed on the way does no harm.
            match bigger {
                Some(bigger) if smaller == bigger || !self.included.insert((module, smaller, bigger)) => {}
                Some(bigger) if states[bigger].accepts || !states[smaller].accepts => {
                    pending.extend(
                        states[smaller]
                            .edges
                            .iter()
                            .map(|(letter, next)| (*next, after(states, Some(bigger), *letter))),
                    );
                }
                _ => return false,
            }
        }
        true
    }

    /// Where a module can be after following a stretch of `guide`'s that starts at a state and ends on a letter of the group.
    fn stretches(
        &mut self,
        module: usize,
        from: Place,
        (guide, start): (usize, usize),
        group: usize,
    ) -> BTreeSet<(Letter, Place)> {
        let (states, guide) = (&self.grammar.modules[module].states, &self.grammar.modules[guide].states);
        let (mut seen, mut pending, mut ends) = (FxHashSet::default(), vec![(from, start)], BTreeSet::new());
        while let Some((place, state)) = pending.pop().filter(|_| self.automaton.spend(1)) {
            for &(letter, next) in &guide[state].edges {
                let moved = after(states, place, letter);
                ends.extend(self.is_in(letter, group).then_some((letter, moved)));
                pending.extend(seen.insert((moved, next)).then_some((moved, next)));
            }
            self.automaton.spend(guide[state].edges.len());
        }
        ends
    }

    fn keeps_lemma_4_2(&mut self, module: usize, group: usize, with_chains: bool) -> bool {
        let (own, members) = (
            self.entries(module, group),
            (0..self.groups.len()).filter(|it| with_chains && self.groups[*it] == Some(group)),
        );
        let guides: Vec<(Letter, (usize, usize))> = members
            .flat_map(|it| self.entries(it, group).into_iter().map(move |(letter, state)| (letter, (it, state))))
            .collect();
        let mut pending: Vec<(Letter, Place)> = own.iter().map(|(letter, state)| (*letter, Some(*state))).collect();
        let mut seen: FxHashSet<_> = pending.iter().copied().collect();
        while let Some((letter, place)) = pending.pop().filter(|_| self.automaton.spend(1 + guides.len() / 16)) {
            if !own.range((letter, 0)..=(letter, usize::MAX)).all(|(_, state)| self.includes(module, *state, place)) {
                return false;
            }
            for (_, guide) in guides.iter().filter(|guide| guide.0 == letter) {
                pending
                    .extend(self.stretches(module, place, *guide, group).into_iter().filter(|end| seen.insert(*end)));
            }
        }
        true
    }

    /// Whether `module` allows, between two letters of the group, what `other` does. The two may be one occurrence.
    fn keeps_lemma_4_4(&mut self, module: usize, other: usize, group: usize) -> bool {
        let theirs = self.entries(other, group);
        self.entries(module, group).into_iter().all(|(first, state)| {
            let mut own = self.stretches(module, Some(state), (module, state), group);
            own.insert((first, Some(state)));
            theirs.range((first, 0)..=(first, usize::MAX)).all(|(_, start)| {
                let mut borrowed = self.stretches(module, Some(state), (other, *start), group);
                borrowed.insert((first, Some(state)));
                let pairs =
                    own.iter().flat_map(|own| borrowed.iter().filter(|it| it.0 == own.0).map(|it| (own.1, it.1)));
                pairs.into_iter().all(|(own, borrowed)| own.is_none_or(|own| self.includes(module, own, borrowed)))
            })
        })
    }
}

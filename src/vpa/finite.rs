//! The classical constructions on finite automata over plain letters, for what is shown to a person: an inferred effect,
//! or a schema's content models. The letters stand for whole elements, and are taken to be disjoint.
//!
//! An automaton is a list of states, of which the first is the start. A missing edge rejects.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;
use std::collections::{BTreeMap, BTreeSet};
use std::hash::Hash;

/// A state with the edges that leave it. They lead to positions in the list, unless `Target` says otherwise.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct State<Letter, Target = usize> {
    pub accepts: bool,
    pub edges: Vec<(Letter, Target)>,
}

/// The subset construction, which can take exponential time.
///
/// `expand` is given a set of states and the number of sets found so far. It gives all that the set's members can do,
/// or `None` to give up.
pub fn determinised<Letter: Ord, Member: Ord + Hash + Clone>(
    start: Member,
    mut expand: impl FnMut(&BTreeSet<Member>, usize) -> Option<State<Letter, Member>>,
) -> Option<Vec<State<Letter>>> {
    let mut sets = IndexSet::<_, FxBuildHasher>::from_iter([BTreeSet::from([start])]);
    let mut states = Vec::new();
    while let Some(set) = sets.get_index(states.len()) {
        let State { accepts, edges } = expand(set, sets.len())?;
        let mut targets: BTreeMap<Letter, BTreeSet<Member>> = BTreeMap::new();
        for (letter, target) in edges {
            targets.entry(letter).or_default().insert(target);
        }
        let edges = targets.into_iter().map(|(letter, target)| (letter, sets.insert_full(target).0)).collect();
        states.push(State { accepts, edges });
    }
    Some(states)
}

/// States in blocks that are not yet known to differ.
struct Partition {
    block_of: Vec<usize>,
    blocks: Vec<BTreeSet<usize>>,
}

impl Partition {
    /// Parts `states` from the others of their blocks. The smaller half of each becomes a new block, at the end.
    fn split_by(&mut self, states: Vec<usize>) {
        let mut touched: BTreeMap<usize, BTreeSet<usize>> = BTreeMap::new();
        for state in states {
            touched.entry(self.block_of[state]).or_default().insert(state);
        }
        for (block, mut part) in touched {
            let whole = &mut self.blocks[block];
            if part.len() == whole.len() {
                continue;
            }
            for state in &part {
                whole.remove(state);
            }
            if part.len() > whole.len() {
                std::mem::swap(&mut part, whole);
            }
            for state in &part {
                self.block_of[*state] = self.blocks.len();
            }
            self.blocks.push(part);
        }
    }
}

/// The smallest automaton with the words of a deterministic one that has no dead state: Hopcroft's refinement, in which
/// each edge is looked at O(log n) times.
pub fn minimal<Letter: Ord + Copy>(states: &[State<Letter>]) -> Vec<State<Letter>> {
    let mut incoming = vec![Vec::new(); states.len()];
    for (from, state) in states.iter().enumerate() {
        state.edges.iter().for_each(|(letter, to)| incoming[*to].push((*letter, from)));
    }
    let block_of: Vec<usize> = states.iter().map(|state| usize::from(state.accepts)).collect();
    let members = |block| (0..states.len()).filter(|state| block_of[*state] == block).collect();
    let mut partition = Partition { blocks: vec![members(0), members(1)], block_of };
    // Each block splits the others once, and so does each new one as it is added.
    let mut splitter = 0;
    while let Some(block) = partition.blocks.get(splitter) {
        let mut sources: BTreeMap<Letter, Vec<usize>> = BTreeMap::new();
        for (letter, from) in block.iter().flat_map(|state| &incoming[*state]) {
            sources.entry(*letter).or_default().push(*from);
        }
        sources.into_values().for_each(|sources| partition.split_by(sources));
        splitter += 1;
    }
    let mut representatives: IndexMap<usize, &State<Letter>> = IndexMap::new();
    for (state, block) in states.iter().zip(&partition.block_of) {
        representatives.entry(*block).or_insert(state);
    }
    let renumbered =
        |(letter, to): &(Letter, usize)| Some((*letter, representatives.get_index_of(&partition.block_of[*to])?));
    let merged = |state: &&State<Letter>| State {
        accepts: state.accepts,
        edges: state.edges.iter().filter_map(renumbered).collect(),
    };
    representatives.values().map(merged).collect()
}

/// A way to write regular expressions.
pub trait Notation {
    type Expression;

    fn empty(&self) -> Self::Expression;

    fn choice(&mut self, left: Self::Expression, right: Self::Expression) -> Self::Expression;

    /// `first`, any number of `round`, and then `last`. `None` if that is too large.
    fn path(
        &mut self,
        first: &Self::Expression,
        round: Option<&Self::Expression>,
        last: &Self::Expression,
    ) -> Option<Self::Expression>;
}

/// An expression for an automaton whose letters are expressions, by eliminating its states. It can be exponentially
/// large, so the state that makes the fewest new paths goes first. `None` if it is too large, or has no word.
pub fn expression<N: Notation>(notation: &mut N, states: Vec<State<N::Expression>>) -> Option<N::Expression> {
    let (start, end) = (states.len(), states.len() + 1);
    let mut edges: IndexMap<(usize, usize), N::Expression, FxBuildHasher> = IndexMap::default();
    let add = |notation: &mut N, edges: &mut IndexMap<_, _, _>, ends: (usize, usize), label| {
        match edges.get_mut(&ends) {
            Some(earlier) => {
                let taken = std::mem::replace(earlier, notation.empty());
                *earlier = notation.choice(taken, label);
            }
            None => drop(edges.insert(ends, label)),
        };
    };
    edges.insert((start, 0), notation.empty());
    for (from, mut state) in states.into_iter().enumerate() {
        state.edges.sort_by_key(|(_, to)| *to);
        state.edges.into_iter().for_each(|(label, to)| add(notation, &mut edges, (from, to), label));
        edges.extend(state.accepts.then(|| ((from, end), notation.empty())));
    }
    let mut left: BTreeSet<usize> = (0..start).collect();
    while let Some(state) = cheapest(&left, edges.keys().copied(), end) {
        left.remove(&state);
        let round = edges.shift_remove(&(state, state));
        let incoming: Vec<_> = edges.extract_if(.., |(_, to), _| *to == state).collect();
        let outgoing: Vec<_> = edges.extract_if(.., |(from, _), _| *from == state).collect();
        for ((source, _), first) in &incoming {
            for ((_, target), last) in &outgoing {
                let path = notation.path(first, round.as_ref(), last)?;
                add(notation, &mut edges, (*source, *target), path);
            }
        }
    }
    edges.shift_remove(&(start, end))
}

/// The last of the states through which the fewest paths lead.
fn cheapest(states: &BTreeSet<usize>, edges: impl Iterator<Item = (usize, usize)>, last: usize) -> Option<usize> {
    let (mut outgoing, mut incoming) = (vec![0; last + 1], vec![0; last + 1]);
    for (from, to) in edges.filter(|(from, to)| from != to) {
        outgoing[from] += 1;
        incoming[to] += 1;
    }
    states.iter().rev().copied().min_by_key(|state| incoming[*state] * outgoing[*state])
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Regexes;

    impl Notation for Regexes {
        type Expression = String;

        fn empty(&self) -> String {
            String::new()
        }

        fn choice(&mut self, left: String, right: String) -> String {
            format!("(?:{left}|{right})")
        }

        fn path(&mut self, first: &String, round: Option<&String>, last: &String) -> Option<String> {
            Some(format!("{first}(?:{})*{last}", round.map_or("", String::as_str)))
        }
    }

    fn accepts(states: &[State<char>], from: usize, word: &str) -> bool {
        let goes_on =
            |(letter, to): &(char, usize)| word.strip_prefix(*letter).is_some_and(|rest| accepts(states, *to, rest));
        if word.is_empty() { states[from].accepts } else { states[from].edges.iter().any(goes_on) }
    }

    #[test]
    fn each_construction_keeps_the_words_and_no_two_minimal_states_agree() {
        let spell = |bits: u32| format!("{bits:b}")[1..].to_owned();
        let words: Vec<String> = (1..512).map(spell).collect();
        for seed in 0..60 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut state = |number: usize| {
                let mut edges: Vec<_> = (0..2).map(|_| (random.digit(2), random.usize(..3))).collect();
                // This edge leads on to the last state, so that none is dead.
                edges.extend((number < 2).then(|| (random.digit(2), number + 1)));
                State { accepts: number == 2 || random.bool(), edges }
            };
            let given: Vec<State<char>> = (0..3).map(&mut state).collect();
            let expand = |set: &BTreeSet<usize>, _| {
                let edges = set.iter().flat_map(|member| given[*member].edges.clone()).collect();
                Some(State { accepts: set.iter().any(|member| given[*member].accepts), edges })
            };
            let smallest = minimal(&determinised(0, expand).unwrap());
            let answers = |states, from| Vec::from_iter(words.iter().map(|word| accepts(states, from, word)));
            assert_eq!(answers(&smallest, 0), answers(&given, 0), "{seed}");
            let languages = BTreeSet::from_iter((0..smallest.len()).map(|from| answers(&smallest, from)));
            assert_eq!(languages.len(), smallest.len(), "{seed}");

            let spelt = |state: &State<char>| State {
                accepts: state.accepts,
                edges: state.edges.iter().map(|(letter, to)| (letter.to_string(), *to)).collect(),
            };
            let found = expression(&mut Regexes, smallest.iter().map(spelt).collect()).unwrap();
            let regex = regex::Regex::new(&format!("^{found}$")).unwrap();
            assert_eq!(Vec::from_iter(words.iter().map(|word| regex.is_match(word))), answers(&given, 0), "{seed}");
        }
    }
}

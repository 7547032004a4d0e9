//! The deterministic automaton of a marked expression, a node at a time and in both directions, built as it is needed.

use crate::alphabet::Name;
use crate::lower::mark;
use crate::query::marked::admits;
use crate::stream::{Tag, XmlReader};
use crate::vpa::{Action, Automaton, Thread};
use crate::vpe::{Element, Guard, Vpe};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

/// A set of threads: a state, or the threads that accept a suffix.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Set(usize);

/// Tokens that no guard tells apart.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Class(usize);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Letter {
    Text(Class),
    Start(Class),
    /// With the state at the end of the content.
    End(Class, Set),
}

/// What going left over a node finds.
#[derive(Clone, Copy)]
pub struct Crossing {
    pub is_marked: bool,
    /// The threads that accept from before it.
    pub accepting: Set,
    /// Those that accept from the end of its content, if a `$` in there could be accepted.
    pub inside: Option<Set>,
}

pub struct Tables<'a> {
    pub automaton: &'a mut Automaton,
    root: Vpe,
    mark: Name,
    threads: Vec<Thread>,
    elements: IndexSet<Element, FxBuildHasher>,
    guards: IndexSet<Guard, FxBuildHasher>,
    /// For each guard, whether it admits the tokens as they are, and with the `$`.
    classes: IndexSet<Vec<[bool; 2]>, FxBuildHasher>,
    sets: IndexSet<Vec<Thread>, FxBuildHasher>,
    letters: IndexSet<Letter, FxBuildHasher>,
    initials: FxHashMap<Option<Class>, Set>,
    forward: FxHashMap<(Set, u32), Set>,
    sources: FxHashMap<(u32, Set), Vec<Set>>,
    backward: FxHashMap<(Set, u32, Set), Crossing>,
}

impl<'a> Tables<'a> {
    pub fn new(automaton: &'a mut Automaton, root: Vpe) -> Self {
        let mut threads = IndexSet::<_, FxBuildHasher>::from_iter([Thread::outermost(root)]);
        let (mut elements, mut guards, mut done) = (IndexSet::default(), IndexSet::default(), 0);
        while let Some(&thread) = threads.get_index(done).filter(|_| automaton.spend(1)) {
            for step in automaton.live_moves(thread.state).iter() {
                guards.insert(step.guard());
                threads.insert(Thread { state: step.next, ..thread });
                if let Action::Element(element) = step.action {
                    guards.insert(element.close);
                    elements.insert(element);
                    threads.insert(Thread::inside(element.content));
                }
            }
            done += 1;
        }
        let (classes, sets, letters, initials, forward, sources, backward) = Default::default();
        let (mark, threads) = (mark(), threads.into_iter().collect());
        Tables {
            automaton,
            root,
            mark,
            threads,
            elements,
            guards,
            classes,
            sets,
            letters,
            initials,
            forward,
            sources,
            backward,
        }
    }

    pub fn text_class(&mut self, text: &str) -> Class {
        let admitted = self.guards.iter().map(|guard| [self.automaton.pattern(*guard).texts.contains(text), false]);
        Class(self.classes.insert_full(admitted.collect()).0)
    }

    /// Of a start tag together with its end tag.
    pub fn tag_class(&mut self, tag: &XmlReader) -> Class {
        let admitted = self.guards.iter().map(|guard| self.automaton.pattern(*guard)).map(|pattern| {
            [false, true]
                .map(|is_marked| pattern.ends.contains(tag.name().name()) || admits(pattern, tag, self.mark, is_marked))
        });
        Class(self.classes.insert_full(admitted.collect()).0)
    }

    pub fn number(&mut self, letter: Letter) -> u32 {
        self.letters.insert_full(letter).0 as u32
    }

    pub fn letter(&self, number: u32) -> Letter {
        self.letters[number as usize]
    }

    fn set(&mut self, mut threads: Vec<Thread>) -> Set {
        threads.sort_unstable();
        threads.dedup();
        self.automaton.spend(16 + threads.len());
        Set(self.sets.insert_full(threads).0)
    }

    fn admits(&self, class: Class, guard: Guard, is_marked: bool) -> bool {
        self.guards.get_index_of(&guard).is_some_and(|index| self.classes[class.0][index][usize::from(is_marked)])
    }

    /// The state at the start of the document, or inside a start tag. That has every content which the tag could have,
    /// so that what an element holds does not depend on what came before it.
    pub fn initial(&mut self, class: Option<Class>) -> Set {
        if let Some(known) = self.initials.get(&class) {
            return *known;
        }
        let opens = |it: &&Element| {
            class.is_some_and(|class| self.admits(class, it.open, false) || self.admits(class, it.open, true))
        };
        let contents = self.elements.iter().filter(opens).map(|element| Thread::inside(element.content));
        let initial = self.set(contents.chain(class.is_none().then_some(Thread::outermost(self.root))).collect());
        *self.initials.entry(class).or_insert(initial)
    }

    /// The ways on from a thread over a node's own tokens, each with the content that it asks of the node.
    fn ways(&mut self, thread: Thread, letter: Letter, is_marked: bool) -> Vec<(Option<Vpe>, Thread)> {
        let moves = self.automaton.live_moves(thread.state);
        let way = |step: &crate::vpa::Step| {
            let (fits, content) = match (letter, step.action) {
                (Letter::Text(class), Action::Internal(guard)) => (self.admits(class, guard, is_marked), None),
                (Letter::End(class, _), Action::Element(Element { open, content, close, .. })) => {
                    (self.admits(class, open, is_marked) && self.admits(class, close, false), Some(content))
                }
                _ => return None,
            };
            fits.then_some((content, Thread { state: step.next, ..thread }))
        };
        moves.iter().filter_map(way).collect()
    }

    /// Each of some threads, with each thread that a whole node takes it to.
    fn steps(&mut self, threads: &[Thread], letter: Letter, is_marked: bool) -> Vec<(Thread, Thread)> {
        let held = match letter {
            Letter::End(_, last) => self.automaton.finished_contents(&self.sets[last.0]),
            _ => Vec::new(),
        };
        self.automaton.spend(threads.len());
        let mut steps = Vec::new();
        for &thread in threads {
            let mut ways = self.ways(thread, letter, is_marked);
            ways.retain(|(content, _)| content.is_none_or(|content| held.binary_search(&content).is_ok()));
            steps.extend(ways.into_iter().map(|(_, next)| (thread, next)));
        }
        steps
    }

    pub fn forward(&mut self, state: Set, letter: u32) -> Set {
        if let Some(known) = self.forward.get(&(state, letter)) {
            return *known;
        }
        let steps = self.steps(&self.sets[state.0].clone(), self.letter(letter), false);
        let next = self.set(steps.into_iter().map(|step| step.1).collect());
        self.sources.entry((letter, next)).or_default().push(state);
        *self.forward.entry((state, letter)).or_insert(next)
    }

    /// The states from which [`Self::forward`] has come to this one.
    pub fn sources(&self, letter: u32, state: Set) -> &[Set] {
        self.sources.get(&(letter, state)).map_or(&[], Vec::as_slice)
    }

    /// The threads that accept the end of the document.
    pub fn ending_whole(&mut self) -> Set {
        self.ending(&[Vpe::NEVER])
    }

    fn ending(&mut self, contents: &[Vpe]) -> Set {
        let mut threads = self.threads.clone();
        threads.retain(|thread| contents.contains(&thread.origin) && self.automaton.nullable(thread.state));
        self.set(threads)
    }

    pub fn backward(&mut self, before: Set, number: u32, accepting: Set) -> Crossing {
        if let Some(known) = self.backward.get(&(before, number, accepting)) {
            return *known;
        }
        let (letter, state, after) = (self.letter(number), self.sets[before.0].clone(), self.sets[accepting.0].clone());
        let accepts = |thread: &Thread| after.binary_search(thread).is_ok();
        let is_marked = self.steps(&state, letter, true).iter().any(|step| accepts(&step.1));
        let steps = self.steps(&self.threads.clone(), letter, false);
        let earlier = self.set(steps.into_iter().filter(|step| accepts(&step.1)).map(|step| step.0).collect());
        let ways = state.into_iter().flat_map(|thread| self.ways(thread, letter, false));
        let contents: Vec<Vpe> = ways.filter(|way| accepts(&way.1)).filter_map(|way| way.0).collect();
        let crossing =
            Crossing { is_marked, accepting: earlier, inside: (!contents.is_empty()).then(|| self.ending(&contents)) };
        *self.backward.entry((before, number, accepting)).or_insert(crossing)
    }
}

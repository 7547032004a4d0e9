//! The patterns of a running program. Each remembers what it says of a name, so most tests are one look-up.

use super::code::Connective;
use crate::alphabet::{Kind, Name, Pattern};
use crate::stream::Tag;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq)]
enum Answer {
    Unknown,
    No,
    Yes,
    /// The attributes decide.
    Depends,
}

#[derive(Clone)]
pub struct Matcher {
    pub pattern: Pattern,
    /// What it says of every text, if that is the same.
    pub texts: Option<bool>,
    /// By name: for a start tag, and for an end tag.
    names: Vec<[Answer; 2]>,
}

impl Matcher {
    fn new(pattern: Pattern) -> Self {
        let texts =
            if pattern.texts.has_every_text() { Some(true) } else { (!pattern.admits(Kind::Text)).then_some(false) };
        Matcher { pattern, texts, names: Vec::new() }
    }

    #[inline]
    fn answer(&mut self, name: Name, side: usize) -> Answer {
        match self.names.get(name.index()) {
            Some(answers) if answers[side] != Answer::Unknown => answers[side],
            _ => self.learn(name)[side],
        }
    }

    #[cold]
    fn learn(&mut self, name: Name) -> [Answer; 2] {
        let mut named = self.pattern.starts.iter().filter(|tags| tags.names.contains(name)).peekable();
        let start = match named.peek() {
            None => Answer::No,
            Some(_) => {
                if named.any(|tags| tags.attributes.is_free()) {
                    Answer::Yes
                } else {
                    Answer::Depends
                }
            }
        };
        self.names.resize(self.names.len().max(name.index() + 1), [Answer::Unknown; 2]);
        self.names[name.index()] = [start, if self.pattern.ends.contains(name) { Answer::Yes } else { Answer::No }];
        self.names[name.index()]
    }

    /// `None` if the attributes decide.
    #[inline]
    pub fn start_named(&mut self, name: Name) -> Option<bool> {
        Some(self.answer(name, 0)).filter(|answer| *answer != Answer::Depends).map(|answer| answer == Answer::Yes)
    }

    pub fn start(&self, tag: &impl Tag) -> bool {
        self.pattern.matches_start(tag.name().name(), tag.pairs())
    }

    #[inline]
    pub fn end(&mut self, name: Name) -> bool {
        self.answer(name, 1) == Answer::Yes
    }
}

#[derive(Clone)]
pub struct Patterns {
    pub all: Vec<Matcher>,
    indices: FxHashMap<Pattern, u32>,
    combined: FxHashMap<(Connective, usize, usize), u32>,
}

impl Patterns {
    pub fn new(patterns: &[Pattern]) -> Self {
        let (all, indices) =
            (patterns.iter().cloned().map(Matcher::new).collect(), patterns.iter().cloned().zip(0..).collect());
        Patterns { all, indices, combined: FxHashMap::default() }
    }

    #[inline]
    pub fn combine(&mut self, connective: Connective, left: usize, right: usize) -> u32 {
        *self.combined.entry((connective, left, right)).or_insert_with(|| {
            let (left, right) = (&self.all[left].pattern, &self.all[right].pattern);
            let pattern = match connective {
                Connective::Difference => left.difference(right),
                Connective::Intersection => left.intersection(right),
                Connective::Union => left.union(right),
            };
            *self.indices.entry(pattern.clone()).or_insert_with(|| {
                self.all.push(Matcher::new(pattern));
                self.all.len() as u32 - 1
            })
        })
    }
}

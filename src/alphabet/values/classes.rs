//! A partition of the characters into the few classes that an automaton tells apart.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use std::hash::Hash;

/// Characters in the order in which examples prefer them.
const READABLE: &str = "xyzabcdefghijklmnopqrstuvw1023456789XYZABCDEFGHIJKLMNOPQRSTUVW-._:+";

/// Where the fitness of characters for examples changes, beyond ASCII.
const LANDMARKS: [u32; 5] = [0xC0, 0xD800, 0xE000, 0xFFFE, 0x10000];

#[derive(Clone, Debug)]
pub struct Classes {
    /// The first code point of each interval. Every ASCII character is an interval of its own.
    starts: Vec<u32>,
    /// The class of each interval.
    classes: Vec<u32>,
    /// The most readable member of each class, the best first.
    representatives: Vec<char>,
}

/// How fit a character is for an example; less is better.
fn rank(character: char) -> (usize, char) {
    let group = match character {
        '!'..='~' => READABLE.find(character).unwrap_or(100),
        ' ' => 101,
        '\u{C0}'.. if is_xml(character) => 102,
        _ if is_xml(character) => 103,
        _ => 104,
    };
    (group, character)
}

/// Whether a document can hold the character.
pub fn is_xml(character: char) -> bool {
    matches!(character, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..)
}

impl Classes {
    /// Groups characters by `signature`, which beyond ASCII may change only at the code points in `cuts`.
    pub fn by<K: Hash + Eq>(cuts: impl IntoIterator<Item = u32>, signature: impl Fn(char) -> K) -> Self {
        let mut starts: Vec<u32> = (0..=128).chain(LANDMARKS).chain(cuts).collect();
        starts.retain(|start| char::from_u32(*start).is_some());
        starts.sort_unstable();
        starts.dedup();
        let mut firsts: Vec<(usize, char)> =
            starts.iter().filter_map(|start| char::from_u32(*start)).enumerate().collect();
        firsts.sort_by_cached_key(|(_, first)| rank(*first));
        let mut found = IndexMap::<K, char, FxBuildHasher>::default();
        let mut classes = vec![0; starts.len()];
        for (interval, first) in firsts {
            let entry = found.entry(signature(first));
            classes[interval] = entry.index() as u32;
            entry.or_insert(first);
        }
        Classes { starts, classes, representatives: found.into_values().collect() }
    }

    /// Splits the classes further by `signature`, as in [`Self::by`].
    pub fn refined<K: Hash + Eq>(&self, cuts: &[u32], signature: impl Fn(char) -> K) -> Self {
        let cuts = self.starts.iter().chain(cuts).copied();
        Self::by(cuts, |character| (self.of(character), signature(character)))
    }

    pub fn cuts(&self) -> &[u32] {
        &self.starts
    }

    #[inline]
    pub fn of(&self, character: char) -> usize {
        let code = character as u32;
        let interval = if code < 128 { code as usize } else { self.starts.partition_point(|start| *start <= code) - 1 };
        self.classes[interval] as usize
    }

    pub fn representatives(&self) -> &[char] {
        &self.representatives
    }
}

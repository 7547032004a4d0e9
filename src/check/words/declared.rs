//! Describes captured elements by the inputs' own types where it can, which are far smaller than the graph that wrote them.

use crate::alphabet::Format;
use crate::vpa::{Automaton, Inclusion, Question};
use crate::vpe::{Element, Guard, Level, Node, Vpe};
use rustc_hash::FxHashMap;

/// After this many elements that do not fit their types, no more are tried.
const MOST_MISSES: usize = 3;
const EFFORT: u64 = 8_000_000;

#[derive(Default)]
pub struct Declarations {
    contents: FxHashMap<Guard, Vpe>,
    misses: usize,
    /// Some content has been replaced by a wider one.
    pub is_used: bool,
}

impl Declarations {
    pub fn of(automaton: &Automaton, types: impl Iterator<Item = Vpe>) -> Self {
        let declared =
            |vpe| if let Node::Element(it) = automaton.node(vpe) { Some((it.open, it.content)) } else { None };
        let contents = types.flat_map(|words| automaton.reachable(words, |_| true)).filter_map(declared).collect();
        Declarations { contents, ..Declarations::default() }
    }

    /// The declared content of an element with these start tags, if it has all that is written in this one.
    pub(super) fn covering(&mut self, automaton: &mut Automaton, written: Element) -> Option<Vpe> {
        let declared = *self.contents.get(&written.open).filter(|_| self.misses < MOST_MISSES)?;
        let declared = automaton.within(Format::Xml, Level::Content, declared);
        let question = Question { merges_texts: true, ..Question::new(written.content, declared) };
        let fits = matches!(automaton.attempt(EFFORT, |it| it.quick_inclusion(question)), Some(Inclusion::Holds(_)));
        self.misses += usize::from(!fits);
        self.is_used |= fits;
        fits.then_some(declared)
    }
}

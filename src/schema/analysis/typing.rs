//! Which tags have a type that is not settled at the start tag, or even at the end tag (Kumar et al.).
//!
//! Two runs are followed side by side over the same prefix, so the cost is quadratic in the automaton.

use super::TypeNames;
use crate::alphabet::{Format, Token};
use crate::stream::render;
use crate::vpa::{Action, Automaton, TagNames, Thread};
use crate::vpe::{Element, Vpe};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use std::collections::BTreeMap;

/// Two documents that agree up to a tag, and give it different types.
pub struct Ambiguity {
    pub tag: String,
    pub types: [String; 2],
    pub documents: [String; 2],
    /// They agree up to the end tag too.
    pub is_late: bool,
}

/// How a pair of states was reached from an earlier one.
#[derive(Clone, Copy)]
enum Way {
    Past(Action),
    /// Into an element, with each run's content and what follows it.
    Into(Element, [(Vpe, Vpe); 2]),
}

type Pairs = IndexMap<[Vpe; 2], Option<(usize, Way)>, FxBuildHasher>;

fn document(automaton: &mut Automaton, pairs: &Pairs, last: (usize, Way), side: usize, content: Vpe) -> Option<String> {
    let word = |automaton: &mut Automaton, words: Vpe| automaton.shortest(words).tokens(automaton);
    let (mut before, mut after): (Vec<Vec<Token>>, _) = (vec![word(automaton, content)?], Vec::new());
    for (_, way) in std::iter::successors(Some(last), |(from, _)| pairs[*from]) {
        before.push(match way {
            Way::Past(Action::Element(element)) => {
                Some(automaton.of_element(element)).and_then(|it| word(automaton, it))?
            }
            Way::Past(action) => vec![automaton.pattern(action.guard()).example()?],
            Way::Into(element, runs) => {
                let (open, close) = automaton.named_tags(element, TagNames::Alike);
                after.extend([automaton.pattern(close).example()?].into_iter().chain(word(automaton, runs[side].1)?));
                vec![automaton.pattern(open).example()?]
            }
        });
    }
    Some(render(&before.into_iter().rev().flatten().chain(after).collect::<Vec<_>>(), Format::Xml))
}

/// By tag. The result means nothing if the budget has run out.
pub fn ambiguities(automaton: &mut Automaton, root: Vpe, names: &TypeNames) -> Vec<Ambiguity> {
    let (mut pairs, mut found, mut done) =
        (Pairs::from_iter([([root, root], None)]), BTreeMap::<String, Ambiguity>::new(), 0);
    while let Some((&[left, right], _)) = pairs.get_index(done).filter(|_| automaton.spend(1)) {
        for step in automaton.live_moves(left).iter() {
            let (Action::Element(own), other) = (step.action, [Thread::outermost(right)]) else {
                for (guard, next) in automaton.internals(&[Thread::outermost(right)]) {
                    if automaton.meets(guard, step.guard()) {
                        pairs
                            .entry([step.next, next.state])
                            .or_insert(Some((done, Way::Past(Action::Internal(automaton.and(guard, step.guard()))))));
                    }
                }
                continue;
            };
            for opening in automaton.openings(&other, automaton.start_name(own.open)) {
                let Some(rival) = opening.element.filter(|rival| automaton.meets(rival.open, own.open)) else {
                    continue;
                };
                let shared = Element {
                    open: automaton.and(own.open, rival.open),
                    content: automaton.both([own.content, rival.content], []),
                    ..own
                };
                let (into, is_shared) = (
                    Way::Into(shared, [(own.content, step.next), (rival.content, opening.next.state)]),
                    automaton.is_inhabited(shared.content),
                );
                pairs.entry([own.content, rival.content]).or_insert(Some((done, into)));
                if is_shared {
                    pairs
                        .entry([step.next, opening.next.state])
                        .or_insert(Some((done, Way::Past(Action::Element(shared)))));
                }
                let tag = if step.origin == opening.origin { continue } else { super::tag_of(automaton, shared.open) };
                if found.get(&tag).is_none_or(|known| is_shared && !known.is_late) {
                    let contents = if is_shared { [shared.content; 2] } else { [own.content, rival.content] };
                    let documents = [0, 1].map(|side| {
                        document(automaton, &pairs, (done, into), side, contents[side]).unwrap_or_default()
                    });
                    let types = [step.origin, opening.origin].map(|origin| names.of(automaton, origin));
                    found.insert(tag.clone(), Ambiguity { tag, types, documents, is_late: is_shared });
                }
            }
        }
        done += 1;
    }
    found.into_values().collect()
}

impl super::Grammar {
    pub fn ambiguities(&self, automaton: &mut Automaton, names: &TypeNames) -> Vec<Ambiguity> {
        ambiguities(automaton, self.root, names)
    }
}

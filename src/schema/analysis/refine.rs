//! Segoufin and Vianu's theorem 5.2: with its parent's state in each tag, any DTD can be validated without a stack.

use super::{Grammar, Letter, State};
use crate::vpa::finite::{self, Notation};
use indexmap::IndexSet;

/// A content model longer than this is of no use.
const LONGEST: usize = 1 << 20;

/// A DTD's content models. The empty text is the empty sequence.
struct ContentModels;

impl Notation for ContentModels {
    type Expression = String;

    fn empty(&self) -> String {
        String::new()
    }

    fn choice(&mut self, left: String, right: String) -> String {
        if left == right {
            left
        } else if left.is_empty() || right.is_empty() {
            format!("({left}{right})?")
        } else {
            format!("({left} | {right})")
        }
    }

    fn path(&mut self, first: &String, round: Option<&String>, last: &String) -> Option<String> {
        let rounds = round.map_or_else(String::new, |round| format!("({round})*"));
        let parts: Vec<&str> = [first.as_str(), &rounds, last].into_iter().filter(|part| !part.is_empty()).collect();
        let sequence = if parts.len() > 1 { format!("({})", parts.join(", ")) } else { parts.concat() };
        (sequence.len() <= LONGEST).then_some(sequence)
    }
}

/// `spell` gives the tag of an edge from its letter and its target.
fn model(states: &[State], spell: impl Fn(Letter, usize) -> String) -> Option<String> {
    let spelt = |state: &State| {
        let edges = state.edges.iter().map(|(letter, to)| (spell(*letter, *to), *to)).collect();
        finite::State { accepts: state.accepts, edges }
    };
    finite::expression(&mut ContentModels, states.iter().map(spelt).collect())
}

impl Grammar {
    /// The refined DTD, without attributes. `None` if it is too large.
    pub fn refined(&self) -> Option<String> {
        let firsts: Vec<usize> = self
            .modules
            .iter()
            .scan(0, |next, module| Some(std::mem::replace(next, *next + module.states.len())))
            .collect();
        let mut tags: IndexSet<(usize, String)> = IndexSet::new();
        let mut models = Vec::new();
        for (module, first) in self.modules.iter().zip(firsts) {
            let spell = |letter, to: usize| {
                if let Letter::Module(child) = letter {
                    format!("{}.{}", self.modules[child].tag, first + to)
                } else {
                    "#PCDATA".into()
                }
            };
            let edges = || module.states.iter().flat_map(|state| &state.edges);
            tags.extend(edges().filter_map(|&(letter, to)| {
                if let Letter::Module(child) = letter { Some((child, spell(letter, to))) } else { None }
            }));
            let letters: std::collections::BTreeSet<String> = edges().map(|(letter, to)| spell(*letter, *to)).collect();
            models.push(match letters.first() {
                None => "EMPTY".to_owned(),
                Some(first) if first == "#PCDATA" => format!("({})*", Vec::from_iter(letters).join(" | ")),
                Some(_) => Some(model(&module.states, spell)?)
                    .map(|it| if it.starts_with('(') { it } else { format!("({it})") })?,
            });
        }
        let declarations: String =
            tags.iter().map(|(module, tag)| format!("<!ELEMENT {tag} {}>\n", models[*module])).collect();
        Some(format!(
            "<!-- Each tag ends in the state that its parent is in after it. A document is {}. -->\n{declarations}",
            models[0].replace("--", "- -")
        ))
    }
}

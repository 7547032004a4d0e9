//! Segoufin and Vianu's theorem 5.2: with its parent's state in each tag, any DTD can be validated without a stack.

use super::{Grammar, Letter, State};
use indexmap::{IndexMap, IndexSet};

/// A content model longer than this is of no use.
const LONGEST: usize = 1 << 20;

/// A content model for an automaton, by eliminating its states. The empty text is the empty sequence.
fn model(states: &[State], spell: impl Fn(Letter, usize) -> String) -> Option<String> {
    let (start, end) = (states.len(), states.len() + 1);
    let mut edges: IndexMap<(usize, usize), String> = IndexMap::from([((start, 0), String::new())]);
    let add = |edges: &mut IndexMap<_, String>, key, new: String| {
        let both = match edges.get(&key) {
            Some(old) if *old == new => return,
            Some(old) if old.is_empty() || new.is_empty() => format!("({old}{new})?"),
            Some(old) => format!("({old} | {new})"),
            None => new,
        };
        edges.insert(key, both);
    };
    for (from, state) in states.iter().enumerate() {
        state.edges.iter().for_each(|(letter, to)| add(&mut edges, (from, *to), spell(*letter, *to)));
        state.accepts.then(|| add(&mut edges, (from, end), String::new()));
    }
    for state in (0..states.len()).rev() {
        let around = edges.shift_remove(&(state, state)).map_or_else(String::new, |body| format!("({body})*"));
        let (into, from): (Vec<_>, Vec<_>) = (
            edges.extract_if(.., |key, _| key.1 == state).collect(),
            edges.extract_if(.., |key, _| key.0 == state).collect(),
        );
        for (((source, _), first), ((_, target), last)) in
            into.iter().flat_map(|into| from.iter().map(move |from| (into, from)))
        {
            let parts: Vec<&str> =
                [first, &around, last].into_iter().map(String::as_str).filter(|part| !part.is_empty()).collect();
            (parts.iter().map(|part| part.len()).sum::<usize>() <= LONGEST).then_some(())?;
            add(
                &mut edges,
                (*source, *target),
                if parts.len() > 1 { format!("({})", parts.join(", ")) } else { parts.concat() },
            );
        }
    }
    edges.shift_remove(&(start, end))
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

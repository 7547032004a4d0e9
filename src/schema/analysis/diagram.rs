//! A schema's automaton in the forms that the papers give it, as rules to print or draw.

use super::recognizable::Edge;
use super::{Grammar, Letter};

#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum Form {
    /// The visibly pushdown automaton, with a module for each type
    Vpa,
    /// Segoufin and Vianu's standard finite automaton
    Fsa,
    /// Gauwin, Niehren and Roos's streaming tree automaton
    Sta,
    /// The pushdown forest automaton
    Pfa,
}

pub struct Rule {
    /// `call`, `return` and `internal`; `open` and `close`; or `down`, `up` and `side`.
    pub kind: &'static str,
    pub from: usize,
    pub tag: String,
    /// What is pushed or popped, or the node state of a forest automaton.
    pub stack: Option<String>,
    /// `None` for `up`.
    pub to: Option<usize>,
}

/// It starts in its first state.
pub struct Diagram {
    /// Each with its module's name, and whether it accepts.
    pub states: Vec<(String, bool)>,
    pub rules: Vec<Rule>,
}

/// The label of a text, which the tree automata take for a leaf.
const TEXT: &str = "#text";

impl Grammar {
    /// `None` if the finite automaton is too large.
    pub fn diagram(&self, form: Form) -> Option<Diagram> {
        let state = |(module, state): (usize, usize)| {
            (self.modules[module].name.clone(), module == 0 && self.modules[0].states[state].accepts)
        };
        let rule = |kind, from, tag: &str, stack, to| Rule { kind, from, tag: tag.into(), stack, to };
        if form == Form::Fsa {
            let standard = self.standard()?;
            let edge = |&(from, edge, to): &(usize, Edge, usize)| match edge {
                Edge::Open(module) => rule("open", from, &self.modules[module].tag, None, Some(to)),
                Edge::Close(module) => rule("close", from, &self.modules[module].tag, None, Some(to)),
                Edge::Text(_) => rule("internal", from, TEXT, None, Some(to)),
            };
            return Some(Diagram {
                rules: standard.edges.iter().map(edge).collect(),
                states: standard.places.into_iter().map(state).collect(),
            });
        }
        let places = || {
            self.modules
                .iter()
                .enumerate()
                .flat_map(|(module, it)| (0..it.states.len()).map(move |state| (module, state)))
        };
        let firsts: Vec<usize> =
            places().enumerate().filter(|(_, place)| place.1 == 0).map(|(index, _)| index).collect();
        let (mut states, mut rules) = (Vec::from_iter(places().map(state)), Vec::new());
        let leaf = states.len();
        for (from, (module, own)) in places().enumerate() {
            for &(letter, next) in &self.modules[module].states[own].edges {
                let (to, pushed) = (Some(firsts[module] + next), Some(format!("q{from}")));
                let (tag, first, finals, node) = match letter {
                    Letter::Text(_) => (TEXT, leaf, vec![leaf], TEXT.to_owned()),
                    Letter::Module(child) => {
                        let finals = self.modules[child]
                            .states
                            .iter()
                            .zip(firsts[child]..)
                            .filter(|(it, _)| it.accepts)
                            .map(|it| it.1);
                        (
                            self.modules[child].tag.as_str(),
                            firsts[child],
                            finals.collect(),
                            format!("{}{child}", self.modules[child].name),
                        )
                    }
                };
                let (enter, leave) = if form == Form::Vpa { ("call", "return") } else { ("open", "close") };
                if form == Form::Pfa {
                    rules.extend([
                        rule("down", from, tag, None, Some(first)),
                        rule("side", from, "", Some(node.clone()), to),
                    ]);
                    rules.extend(finals.into_iter().map(|last| rule("up", last, tag, Some(node.clone()), None)));
                } else if form == Form::Vpa && first == leaf {
                    rules.push(rule("internal", from, tag, None, to));
                } else {
                    rules.push(rule(enter, from, tag, pushed.clone(), Some(first)));
                    rules.extend(finals.into_iter().map(|last| rule(leave, last, tag, pushed.clone(), to)));
                }
            }
        }
        states.extend(rules.iter().any(|rule| rule.from == leaf).then(|| (TEXT.to_owned(), false)));
        let mut seen = std::collections::HashSet::new();
        rules.retain(|rule| seen.insert((rule.kind, rule.from, rule.tag.clone(), rule.stack.clone(), rule.to)));
        Some(Diagram { states, rules })
    }
}

impl Diagram {
    /// For Graphviz.
    pub fn dot(&self) -> String {
        let mut text = String::from(
            "digraph {\n  rankdir=LR\n  node [shape=circle fontname=Helvetica]\n  edge [fontname=Helvetica fontsize=11]\n  start [shape=point]\n  start -> q0\n",
        );
        for (index, (module, accepts)) in self.states.iter().enumerate() {
            let ups = self.rules.iter().filter(|rule| rule.from == index && rule.to.is_none());
            let ups: String = ups.map(|rule| format!("\n↑ {}", rule.stack.as_deref().unwrap_or_default())).collect();
            text += &format!(
                "  q{index} [label={:?} shape=box style=rounded peripheries={}]\n",
                format!("q{index}\n{module}{ups}"),
                1 + u8::from(*accepts)
            );
        }
        let mut edges: indexmap::IndexMap<(usize, usize, bool), Vec<String>> = Default::default();
        for (Rule { kind, from, tag, stack, .. }, to) in self.rules.iter().filter_map(|rule| Some((rule, rule.to?))) {
            let (is_back, stack) = (matches!(*kind, "return" | "close" | "side"), stack.as_deref().unwrap_or_default());
            let label = match *kind {
                "internal" => tag.clone(),
                "side" => stack.to_owned(),
                _ => format!(
                    "<{}{tag}> {}{stack}",
                    if is_back { "/" } else { "" },
                    if stack.is_empty() {
                        ""
                    } else if is_back {
                        "pop "
                    } else {
                        "push "
                    }
                ),
            };
            edges.entry((*from, to, is_back)).or_default().push(label.trim_end().to_owned());
        }
        for ((from, to, is_back), labels) in edges {
            text += &format!(
                "  q{from} -> q{to} [label={:?}{}]\n",
                labels.join("\n"),
                if is_back { " style=dashed" } else { "" }
            );
        }
        text + "}\n"
    }
}

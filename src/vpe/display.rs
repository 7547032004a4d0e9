//! Expressions in the language's syntax, with as few parentheses as its precedences allow.

use super::{Element, Guard, Node, Types, Vpe, deeper};
use crate::alphabet::{Pattern, Prefixes};
use rustc_hash::FxHashMap;

/// How tightly a text binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Union,
    Boolean,
    Sequence,
    Repeat,
    Atom,
}

pub struct Printer<'a> {
    types: &'a Types,
    prefixes: &'a Prefixes,
    /// What to call expressions, where that is not their definition's own name.
    names: FxHashMap<Vpe, &'a str>,
    pub has_no_symbols: bool,
}

impl<'a> Printer<'a> {
    pub fn new(types: &'a Types, prefixes: &'a Prefixes, names: &'a [(String, Vpe)]) -> Self {
        Printer {
            types,
            prefixes,
            has_no_symbols: false,
            names: names.iter().rev().map(|(name, vpe)| (*vpe, name.as_str())).collect(),
        }
    }

    pub fn print(&self, vpe: Vpe) -> String {
        self.bound(vpe).0
    }

    fn at(&self, vpe: Vpe, least: Binding) -> String {
        let (text, binding) = deeper(|| self.bound(vpe));
        if binding < least { format!("({text})") } else { text }
    }

    fn joined(&self, parts: &[Vpe], operator: &str, least: Binding) -> String {
        parts.iter().map(|part| self.at(*part, least)).collect::<Vec<_>>().join(operator)
    }

    fn bound(&self, vpe: Vpe) -> (String, Binding) {
        let atom = |text: &str| (text.to_owned(), Binding::Atom);
        match self.types.node(vpe) {
            Node::Never => atom("never"),
            Node::Empty => atom("()"),
            Node::Named(_) => atom(self.names.get(&vpe).copied().or(self.types.name(vpe)).unwrap_or_default()),
            Node::Token(guard) => self.token(self.types.pattern(*guard)),
            Node::Element(element) => (self.element(element), Binding::Atom),
            Node::Sequence(first, second) => {
                // `.` and `^` bind alike and group to the left.
                let is_overlap = matches!(self.types.node(*second), Node::Overlap(..));
                let second = self.at(*second, if is_overlap { Binding::Repeat } else { Binding::Sequence });
                (format!("{} . {second}", self.at(*first, Binding::Sequence)), Binding::Sequence)
            }
            Node::Overlap(first, second) => (
                format!("({} ^ {})", self.at(*first, Binding::Sequence), self.at(*second, Binding::Repeat)),
                Binding::Atom,
            ),
            Node::Union(_) if self.is_node(vpe) => atom("node"),
            Node::Repeat(body, 0, None) if self.is_node(*body) => atom("any"),
            Node::Union(parts) => (self.joined(parts, " | ", Binding::Union), Binding::Union),
            Node::Interleave(parts) => (format!("({})", self.joined(parts, " && ", Binding::Repeat)), Binding::Atom),
            Node::Both(kept, removed) => {
                let removed = removed.iter().map(|part| format!(" \\ {}", self.at(*part, Binding::Sequence)));
                (self.joined(kept, " & ", Binding::Sequence) + &removed.collect::<String>(), Binding::Boolean)
            }
            Node::Repeat(body, 0, Some(1)) if *self.types.node(*body) == Node::Token(Guard::TEXT) => atom("text"),
            Node::Repeat(body, min, max) => {
                let count = match (min, max) {
                    (0, None) => "*".to_owned(),
                    (1, None) => "+".to_owned(),
                    (0, Some(1)) => "?".to_owned(),
                    (_, None) => format!("{{{min},}}"),
                    (_, Some(max)) => format!("{{{min},{max}}}"),
                };
                (self.at(*body, Binding::Atom) + &count, Binding::Repeat)
            }
            Node::Within(_, body) | Node::Unclosed(body) | Node::Merged(body, _) => self.bound(*body),
            Node::State(_) | Node::Between(..) => atom("…"),
        }
    }

    /// Whether it is `string | element`, with or without the symbols that only some formats have.
    fn is_node(&self, vpe: Vpe) -> bool {
        let Node::Union(parts) = self.types.node(vpe) else { return false };
        let is_leaf = |part: &&Vpe| {
            matches!(self.types.node(**part), Node::Token(_) | Node::Element(Element { content: Vpe::ANY, .. }))
        };
        let mut texts: Vec<String> =
            parts.iter().filter(|_| parts.len() == 2).filter(is_leaf).map(|part| self.print(*part)).collect();
        texts.sort();
        texts == ["element", "string | #_"] || self.has_no_symbols && texts == ["element", "string"]
    }

    fn token(&self, pattern: &Pattern) -> (String, Binding) {
        let (text, tight) = (self.prefixes.pattern(pattern), self.prefixes.tight(pattern));
        if text == tight { (text, Binding::Atom) } else { (text, Binding::Union) }
    }

    fn element(&self, element: &Element) -> String {
        let (open, close) = (self.types.pattern(element.open), self.types.pattern(element.close));
        let content =
            if element.content == Vpe::EMPTY { String::new() } else { self.at(element.content, Binding::Union) };
        let (head, implied) = self.prefixes.element_head(open);
        if head == "_" && element.content == Vpe::ANY && implied == close.ends {
            "element".into()
        } else if implied == close.ends || element.agree && open.start_names().difference(&close.ends).is_empty() {
            format!("{head}[{content}]")
        } else {
            format!("{}[{content}]{}", self.prefixes.tight(open), self.prefixes.tight(close))
        }
    }
}

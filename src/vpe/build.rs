//! Constructors. They simplify only by laws that hold whatever a name is defined as later.

use super::{Element, Guard, Level, Node, Rules, Types, Vpe};
use crate::alphabet::{Format, Pattern};

impl Types {
    pub fn token(&mut self, guard: Guard) -> Vpe {
        if guard == Guard::NONE { Vpe::NEVER } else { self.intern(Node::Token(guard)) }
    }

    pub fn token_in(&mut self, pattern: &Pattern) -> Vpe {
        let guard = self.guard(pattern);
        self.token(guard)
    }

    pub fn element(&mut self, open: Guard, content: Vpe, close: Guard) -> Vpe {
        let (open, close) = (self.and(open, Guard::START), self.and(close, Guard::END));
        self.of_element(Element { open, content, close, agree: false })
    }

    pub fn of_element(&mut self, element: Element) -> Vpe {
        let is_void = element.open == Guard::NONE || element.close == Guard::NONE || element.content == Vpe::NEVER;
        if is_void { Vpe::NEVER } else { self.intern(Node::Element(element)) }
    }

    /// An element whose end tag has one of the start tags' names.
    pub fn element_in(&mut self, open: &Pattern, content: Vpe) -> Vpe {
        let open = self.guard(open);
        let close = self.ends_for(open);
        self.element(open, content, close)
    }

    /// `element`
    pub fn any_element(&mut self) -> Vpe {
        self.element(Guard::START, Vpe::ANY, Guard::END)
    }

    /// `node`
    pub fn any_node(&mut self) -> Vpe {
        let leaves = self.or(Guard::TEXT, Guard::SYMBOL);
        let parts = [self.token(leaves), self.any_element()];
        self.union(parts)
    }

    /// `~*`
    pub fn everything(&mut self) -> Vpe {
        let token = self.token(Guard::ANY);
        self.star(token)
    }

    pub fn then(&mut self, first: Vpe, second: Vpe) -> Vpe {
        match (first, second) {
            (Vpe::NEVER, _) | (_, Vpe::NEVER) => Vpe::NEVER,
            (Vpe::EMPTY, only) | (only, Vpe::EMPTY) => only,
            _ => self.intern(Node::Sequence(first, second)),
        }
    }

    pub fn sequence(&mut self, parts: impl IntoIterator<Item = Vpe, IntoIter: DoubleEndedIterator>) -> Vpe {
        parts.into_iter().rev().fold(Vpe::EMPTY, |rest, part| self.then(part, rest))
    }

    pub fn union(&mut self, parts: impl IntoIterator<Item = Vpe>) -> Vpe {
        let mut flat = Vec::new();
        for part in parts {
            match self.node(part) {
                Node::Never => {}
                Node::Union(inner) => flat.extend(inner.iter()),
                _ => flat.push(part),
            }
        }
        flat.sort();
        flat.dedup();
        match flat[..] {
            [] => Vpe::NEVER,
            [only] => only,
            _ => self.intern(Node::Union(flat.into())),
        }
    }

    pub fn optional(&mut self, body: Vpe) -> Vpe {
        self.repeat(body, 0, Some(1))
    }

    pub fn star(&mut self, body: Vpe) -> Vpe {
        self.repeat(body, 0, None)
    }

    pub fn repeat(&mut self, body: Vpe, min: u32, max: Option<u32>) -> Vpe {
        match (self.node(body), min, max) {
            (_, _, Some(max)) if max < min => Vpe::NEVER,
            (Node::Empty, ..) | (_, _, Some(0)) | (Node::Never, 0, _) => Vpe::EMPTY,
            (Node::Never, ..) | (_, 1, Some(1)) | (Node::Repeat(_, 0, None), ..) => body,
            // Nested counts are one count where their sums leave no gap.
            (&Node::Repeat(inner, low @ (0 | 1), high), ..) => {
                let most = high.zip(max).map(|(high, max)| high.checked_mul(max));
                match most {
                    Some(None) => self.intern(Node::Repeat(body, min, max)),
                    _ => self.repeat(inner, low * min, most.flatten()),
                }
            }
            _ => self.intern(Node::Repeat(body, min, max)),
        }
    }

    /// The operands are matched.
    pub fn interleave(&mut self, parts: impl IntoIterator<Item = Vpe>) -> Vpe {
        let mut flat = Vec::new();
        for part in parts {
            match self.node(part) {
                Node::Never => return Vpe::NEVER,
                Node::Empty => {}
                Node::Interleave(inner) => flat.extend(inner.iter()),
                _ => flat.push(part),
            }
        }
        flat.sort();
        match flat[..] {
            [] => Vpe::EMPTY,
            [only] => only,
            _ => self.intern(Node::Interleave(flat.into())),
        }
    }

    /// The words in all of `kept`, of which there is at least one, and in none of `removed`.
    pub fn both(&mut self, kept: impl IntoIterator<Item = Vpe>, removed: impl IntoIterator<Item = Vpe>) -> Vpe {
        let (mut inside, mut outside) = (Vec::new(), Vec::from_iter(removed));
        for part in kept {
            match self.node(part) {
                Node::Never => return Vpe::NEVER,
                Node::Both(kept, removed) => {
                    inside.extend(kept.iter());
                    outside.extend(removed.iter());
                }
                _ => inside.push(part),
            }
        }
        outside.retain(|part| *part != Vpe::NEVER);
        for parts in [&mut inside, &mut outside] {
            parts.sort();
            parts.dedup();
        }
        match (&inside[..], &outside[..]) {
            _ if inside.iter().any(|part| outside.contains(part)) => Vpe::NEVER,
            ([only], []) => *only,
            _ => self.intern(Node::Both(inside.into(), outside.into())),
        }
    }

    pub fn overlap(&mut self, first: Vpe, second: Vpe) -> Vpe {
        match (first, second) {
            (Vpe::NEVER | Vpe::EMPTY, _) | (_, Vpe::NEVER | Vpe::EMPTY) => Vpe::NEVER,
            _ => self.intern(Node::Overlap(first, second)),
        }
    }

    /// The words of an expression that a format has.
    pub fn within(&mut self, format: Format, level: Level, body: Vpe) -> Vpe {
        self.under(Rules { format, level, after_text: false }, body)
    }

    pub fn under(&mut self, rules: Rules, body: Vpe) -> Vpe {
        match self.node(body) {
            Node::Never | Node::Empty => body,
            Node::Within(inner, _) if *inner == rules => body,
            _ => self.intern(Node::Within(rules, body)),
        }
    }

    /// Every word that a format has.
    pub fn universe(&mut self, format: Format, level: Level) -> Vpe {
        let is_matched = format != Format::Tokens && matches!(level, Level::Whole | Level::Content);
        let words = if is_matched { Vpe::ANY } else { self.everything() };
        self.within(format, level, words)
    }
}

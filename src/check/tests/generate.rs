//! Fills the holes of constructs. The notation is explained in `constructs`.

use super::constructs::{Construct, Effect, WORDS};
use super::types::{Bindings, Ty, pick, split};
use fastrand::Rng;
use std::collections::BTreeMap;

/// A piece of a program that any other of its type could replace.
#[derive(Clone)]
pub struct Node {
    pub ty: Ty,
    pub parts: Vec<Part>,
}

#[derive(Clone)]
pub enum Part {
    Text(String),
    Node(Node),
}

impl Node {
    pub fn simplest(ty: &Ty) -> Node {
        Node { ty: ty.clone(), parts: vec![Part::Text(ty.simplest())] }
    }

    pub fn text(&self) -> String {
        let text = |part: &Part| match part {
            Part::Text(text) => text.clone(),
            Part::Node(node) => node.text(),
        };
        self.parts.iter().map(text).collect()
    }
}

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    pub ty: Ty,
    pub is_mutable: bool,
}

#[derive(Clone, Default)]
pub struct Scope {
    pub variables: Vec<Variable>,
    /// The declared effect that holds here, with the number of variables from outside it.
    limit: Option<(&'static Effect, usize)>,
}

impl Scope {
    pub fn bind(&mut self, name: &str, ty: Ty) {
        self.variables.push(Variable { name: name.to_owned(), ty, is_mutable: false });
    }

    /// Whether a function with this effect may be called here.
    pub fn allows(&self, effect: &Effect) -> bool {
        self.limit.is_none_or(|(limit, _)| effect.streams.iter().all(|stream| limit.streams.contains(stream)))
    }

    fn usable(&self) -> impl Iterator<Item = &Variable> + Clone {
        let is_usable = |(index, variable): &(usize, &Variable)| match self.limit {
            Some((limit, outer)) if *index < outer => match variable.ty.head.as_str() {
                "input" | "output" => limit.streams.contains(&variable.name.as_str()),
                _ => variable.ty.parts.last().and_then(Ty::as_effect).is_none_or(|effect| self.allows(effect)),
            },
            _ => true,
        };
        self.variables.iter().enumerate().filter(is_usable).map(|(_, variable)| variable)
    }
}

/// What the marks in one use of a construct stand for.
#[derive(Default)]
pub struct Choices {
    pub types: Bindings,
    names: BTreeMap<String, String>,
}

pub struct Generator {
    pub random: Rng,
    /// With the types that they give.
    pub constructs: Vec<(&'static Construct, Ty)>,
    /// The weight of the constructs that can fail, in tenths of their own.
    pub daring: u32,
    /// One hole in this many is filled with no regard for its type, or for the effect around it.
    pub carelessness: u32,
    pub names: u32,
}

/// The text in the brackets that `text` starts with, and what follows them.
fn bracketed(text: &str, close: char) -> (&str, &str) {
    text[1..].split_once(close).unwrap_or_else(|| panic!("no `{close}` in {text}"))
}

impl Generator {
    /// A term of a type, made of about `size` constructs.
    pub fn term(&mut self, ty: &Ty, scope: &Scope, size: u32) -> Node {
        let weight = |construct: &Construct| match construct.text.contains("$(") {
            true if size == 0 => 0,
            false if size > 2 => construct.weight * if construct.is_risky { self.daring } else { 10 } / 4,
            _ => construct.weight * if construct.is_risky { self.daring } else { 10 },
        };
        let fitting = self.constructs.iter().filter(|(_, gives)| gives.matches(ty, &mut Bindings::new()));
        let options: Vec<(u32, &Construct)> = fitting.map(|(construct, _)| (weight(construct), *construct)).collect();
        for _ in 0..8 {
            let Some(construct) = pick(options.iter().copied(), &mut self.random) else { break };
            let mut choices = Choices::default();
            Ty::parse(construct.gives).matches(ty, &mut choices.types);
            if let Some(parts) = self.expand(construct.text, &mut choices, scope, size.saturating_sub(1)) {
                return Node { ty: ty.clone(), parts };
            }
        }
        Node::simplest(ty)
    }

    /// `None` if it needs a variable that is not in scope.
    pub fn expand(&mut self, template: &str, choices: &mut Choices, scope: &Scope, size: u32) -> Option<Vec<Part>> {
        let marks: Vec<&str> = template.split('$').skip(1).collect();
        // Variables come first, since their types bind those of the holes.
        for mark in &marks {
            self.choose_variable(mark, choices, scope)?;
        }
        let holes = marks.iter().filter(|mark| mark.starts_with('(')).count() as u32;
        let mut parts = vec![Part::Text(template.split('$').next()?.to_owned())];
        for mark in marks {
            let rest = match mark.chars().next()? {
                '(' => {
                    let (hole, rest) = bracketed(mark, ')');
                    let share = self.random.u32(size / holes / 2..=(size / holes * 3).div_ceil(2).min(size));
                    parts.extend(self.hole(hole, choices, scope, share));
                    rest
                }
                '[' => {
                    let (wanted, rest) = bracketed(mark, ']');
                    parts.push(Part::Text(choices.names[wanted].clone()));
                    rest
                }
                '<' => {
                    let (list, rest) = bracketed(mark, '>');
                    parts.push(Part::Text(self.word(list, 3)));
                    rest
                }
                letter => {
                    let text = match letter.is_uppercase() {
                        true => self.ty(&mark[..1], choices, scope).spelling(),
                        false => self.name(&mark[..1], choices),
                    };
                    parts.push(Part::Text(text));
                    &mark[1..]
                }
            };
            parts.push(Part::Text(rest.to_owned()));
        }
        Some(parts)
    }

    pub fn ty(&mut self, pattern: &str, choices: &mut Choices, scope: &Scope) -> Ty {
        Ty::parse(pattern).instance(&mut choices.types, &|effect| scope.allows(effect), &mut self.random)
    }

    fn name(&mut self, letter: &str, choices: &mut Choices) -> String {
        let fresh = || {
            self.names += 1;
            format!("{letter}{}", self.names)
        };
        choices.names.entry(letter.to_owned()).or_insert_with(fresh).clone()
    }

    fn choose_variable(&mut self, mark: &str, choices: &mut Choices, scope: &Scope) -> Option<()> {
        let (key, wanted) = match mark.chars().next()? {
            '[' => (bracketed(mark, ']').0, bracketed(mark, ']').0),
            's' | 'i' => (&mark[..1], "input"),
            't' | 'o' => (&mark[..1], "output"),
            _ => return Some(()),
        };
        if choices.names.contains_key(key) {
            return Some(());
        }
        let (pattern, must_be_mutable) = (Ty::parse(wanted.trim_start_matches("var ")), wanted.starts_with("var "));
        let fits =
            |it: &&Variable| (it.is_mutable || !must_be_mutable) && pattern.matches(&it.ty, &mut choices.types.clone());
        // The latest variables are the likeliest.
        let variable = pick((1..).zip(scope.usable().filter(fits)), &mut self.random)?;
        pattern.matches(&variable.ty, &mut choices.types);
        choices.names.insert(key.to_owned(), variable.name.clone());
        Some(())
    }

    /// `type`, then perhaps ` in effect`, then perhaps `| name: type, var name: type`.
    fn hole(&mut self, hole: &str, choices: &mut Choices, outer: &Scope, size: u32) -> Vec<Part> {
        let (head, bound) = hole.split_once('|').unwrap_or((hole, ""));
        let (pattern, effect) =
            head.split_once(" in ").map_or((head, None), |(pattern, effect)| (pattern, Some(effect)));
        let (mut ty, mut scope) = (self.ty(pattern, choices, outer), outer.clone());
        let effect = effect.and_then(|effect| self.ty(effect, choices, outer).as_effect());
        if let Some(effect) = effect {
            scope.limit = (!effect.clauses.is_empty()).then_some((effect, scope.variables.len()));
        }
        let is_careless = self.random.u32(..self.carelessness) == 0;
        if is_careless {
            scope.limit = None;
            ty = if self.random.bool() { ty } else { self.ty("A", &mut Choices::default(), outer) };
        }
        for (name, pattern) in split(bound, ',').into_iter().filter_map(|binding| binding.split_once(':')) {
            let (ty, is_mutable) = (self.ty(pattern, choices, outer), name.starts_with("var "));
            if ty.head == "output" {
                // Nodes that are written twice into their own variable would fill the memory within a few rounds.
                scope.variables.iter_mut().filter(|it| it.can_grow()).for_each(|it| it.ty = Ty::parse("hidden"));
            }
            scope.variables.push(Variable {
                name: self.name(name.trim_start_matches("var "), choices),
                ty,
                is_mutable,
            });
        }
        let node = self.term(&ty, &scope, size);
        let brackets = match node.text() {
            _ if pattern.trim() == "unit" || ty.head == "pattern" => "%",
            text if is_careless || text.contains(';') => "({ % })",
            text if text.contains(' ') || text.contains(['!', '?']) => "(%)",
            _ => "%",
        };
        let around = effect.map_or("%", |effect| effect.body).replace('%', brackets);
        let (before, after) = around.split_once('%').unwrap_or_default();
        vec![Part::Text(before.to_owned()), Part::Node(node), Part::Text(after.to_owned())]
    }

    /// One of a list of `WORDS`. Past some depth, it is one of the first two.
    pub fn word(&mut self, list: &str, depth: u32) -> String {
        let (_, words) = WORDS.iter().find(|(name, _)| *name == list).unwrap_or_else(|| panic!("no words `{list}`"));
        let word = words[self.random.usize(..if depth == 0 { 2 } else { words.len() })];
        let mut pieces = word.split('$');
        let mut text = pieces.next().unwrap_or_default().to_owned();
        for (list, rest) in pieces.map(|piece| bracketed(piece, '>')) {
            text += &(self.word(list, depth.saturating_sub(1)) + rest);
        }
        text
    }
}

impl Variable {
    fn can_grow(&self) -> bool {
        (self.ty.holds("nodes") || self.ty.holds("few")) && (self.is_mutable || !self.ty.parts.is_empty())
    }
}

//! The small part of XPath that selectors and fields are written in.

use crate::alphabet::{Name, Namespace};
use crate::diagnostic::{Code, Diagnostic};
use crate::schema::document::{Element, Scope, split_name};
use std::fmt;

/// A union of paths.
#[derive(Clone)]
pub struct XPath {
    pub paths: Vec<Path>,
}

/// Child steps, perhaps after `.//` and before an attribute.
#[derive(Clone)]
pub struct Path {
    anywhere: bool,
    steps: Vec<Test>,
    pub attribute: Option<Test>,
}

#[derive(Clone, Copy)]
pub enum Test {
    Any,
    Within(Namespace),
    Exactly(Name),
}

impl Test {
    fn parse(text: &str, scope: &Scope) -> Result<Test, String> {
        let namespace = |prefix| match prefix {
            "" => Ok(""),
            _ => scope.resolve(prefix).ok_or_else(|| format!("the prefix `{prefix}` is not declared")),
        };
        match (text.strip_suffix(":*").filter(|prefix| !prefix.is_empty()), split_name(text)) {
            _ if text == "*" => Ok(Test::Any),
            (Some(prefix), _) => Ok(Test::Within(Namespace::new(namespace(prefix)?))),
            (_, Some((prefix, local))) => Ok(Test::Exactly(Name::new(namespace(prefix)?, local))),
            _ => Err(format!("{text:?} is not a name, `*` or `.`")),
        }
    }

    pub fn admits(self, name: Name) -> bool {
        match self {
            Test::Any => true,
            Test::Within(namespace) => name.namespace() == namespace,
            Test::Exactly(wanted) => name == wanted,
        }
    }
}

impl Path {
    fn parse(text: &str, scope: &Scope, is_field: bool) -> Result<Path, String> {
        let below = text.split_once("//").filter(|(before, _)| before.trim_ascii() == ".").map(|(_, after)| after);
        let mut path = Path { anywhere: below.is_some(), steps: Vec::new(), attribute: None };
        for step in below.unwrap_or(text).split('/').map(str::trim_ascii) {
            let axis = |axis| step.strip_prefix(axis)?.trim_ascii_start().strip_prefix("::");
            match step.strip_prefix('@').or(axis("attribute")) {
                _ if path.attribute.is_some() => return Err("nothing can follow an attribute".into()),
                Some(_) if !is_field => return Err("a selector picks elements, not attributes".into()),
                Some(test) => path.attribute = Some(Test::parse(test.trim_ascii(), scope)?),
                None if step == "." => {}
                None => path.steps.push(Test::parse(axis("child").unwrap_or(step).trim_ascii(), scope)?),
            }
        }
        Ok(path)
    }

    /// Whether its steps lead from the element at depth `from` to the last of `open`, which holds the depth and name
    /// of at least those open elements that the path [looks at](Self::looks_at).
    pub fn reaches(&self, from: usize, open: &[(usize, Name)]) -> bool {
        let Some(&(depth, _)) = open.last() else { return false };
        let length = self.steps.len();
        let step_fits = |(up, (test, &(at, name))): (usize, (&Test, _))| at + up == depth && test.admits(name);
        (from + length == depth || (self.anywhere && from + length < depth))
            && length <= open.len()
            && self.steps.iter().rev().zip(open.iter().rev()).enumerate().all(step_fits)
    }

    /// The test on the element that it ends at, unless that is the one it starts from.
    pub fn last_step(&self) -> Option<Test> {
        self.steps.last().copied().or(self.anywhere.then_some(Test::Any))
    }

    pub fn looks_at(&self, name: Name) -> bool {
        (self.anywhere && self.steps.is_empty()) || self.steps.iter().any(|step| step.admits(name))
    }
}

impl XPath {
    /// The path of a `selector` or `field`.
    pub fn read(node: &Element) -> Result<XPath, Diagnostic> {
        let text = node.token("xpath").unwrap_or_default();
        let paths = text.split('|').map(|path| Path::parse(path, &node.scope, node.name.local() == "field"));
        paths.collect::<Result<_, _>>().map(|paths| XPath { paths }).map_err(|why| {
            Diagnostic::error(Code::BadSchema, node.span_of("xpath"), format!("XSD does not allow this path: {why}"))
        })
    }
}

impl fmt::Display for Test {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Test::Any => f.write_str("*"),
            Test::Within(namespace) => write!(f, "{{{}}}*", namespace.uri()),
            Test::Exactly(name) => write!(f, "{name:?}"),
        }
    }
}

impl fmt::Display for XPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let written = |path: &Path| {
            let steps = path.steps.iter().map(Test::to_string).chain(path.attribute.map(|test| format!("@{test}")));
            let steps = steps.collect::<Vec<_>>().join("/");
            format!("{}{}", if path.anywhere { ".//" } else { "" }, if steps.is_empty() { "." } else { &steps })
        };
        f.write_str(&self.paths.iter().map(written).collect::<Vec<_>>().join(" | "))
    }
}

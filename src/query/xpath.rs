//! The syntax of navigational XPath 1.0.

use crate::alphabet::{Name, NameSet, Namespace, XML_NAMESPACE};
use crate::diagnostic::{Diagnostic, FileId, Span};
use crate::stream::xml::chars::is_name_token;

const DEEPEST: usize = 200;
const LONGEST: usize = 2000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Axis {
    Child,
    Descendant,
    DescendantOrSelf,
    Parent,
    Ancestor,
    AncestorOrSelf,
    FollowingSibling,
    PrecedingSibling,
    Following,
    Preceding,
    Attribute,
    Own,
}

const AXES: [(&str, Axis); 12] = [
    ("child", Axis::Child),
    ("descendant", Axis::Descendant),
    ("descendant-or-self", Axis::DescendantOrSelf),
    ("parent", Axis::Parent),
    ("ancestor", Axis::Ancestor),
    ("ancestor-or-self", Axis::AncestorOrSelf),
    ("following-sibling", Axis::FollowingSibling),
    ("preceding-sibling", Axis::PrecedingSibling),
    ("following", Axis::Following),
    ("preceding", Axis::Preceding),
    ("attribute", Axis::Attribute),
    ("self", Axis::Own),
];

#[derive(Clone, Debug, PartialEq)]
pub enum Test {
    Names(NameSet),
    Text,
    Node,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub axis: Axis,
    pub test: Test,
    pub predicates: Vec<Expression>,
}

#[derive(Clone, Debug)]
pub enum Kind {
    Root,
    Context,
    Step(Box<Expression>, Step),
    /// `(e)[p]`
    Filter(Box<Expression>, Box<Expression>),
    Binary(&'static str, Box<Expression>, Box<Expression>),
    Call(String, Vec<Expression>),
    Literal(String),
    Number(f64),
}

#[derive(Clone, Debug)]
pub struct Expression(pub Kind, pub Span);

type Parsed<T = Expression> = Result<T, Diagnostic>;

pub fn unsupported<T>(span: Span, what: &str) -> Parsed<T> {
    Err(Diagnostic::usage("unsupported", span, format!("{what} is not supported in a query")))
}

struct Parser<'a> {
    file: FileId,
    text: &'a str,
    at: usize,
    depth: usize,
    size: usize,
    prefixes: &'a [(String, String)],
}

pub fn parse(file: FileId, text: &str, prefixes: &[(String, String)]) -> Parsed {
    let mut parser = Parser { file, text, at: 0, depth: 0, size: 0, prefixes };
    let expression = parser.binary(0)?;
    if parser.rest().is_empty() { Ok(expression) } else { parser.expected("the end of the query") }
}

/// From loosest to tightest.
const OPERATORS: [&[&str]; 7] =
    [&["or"], &["and"], &["=", "!="], &["<=", ">=", "<", ">"], &["+", "-"], &["*", "div", "mod"], &["|"]];

impl<'a> Parser<'a> {
    fn rest(&mut self) -> &'a str {
        self.at = self.text.len() - self.text[self.at..].trim_ascii_start().len();
        &self.text[self.at..]
    }

    fn word(&mut self) -> &'a str {
        let rest = self.rest();
        let end = rest.find(|it: char| it == ':' || !is_name_token(it.encode_utf8(&mut [0; 4]))).unwrap_or(rest.len());
        if rest.starts_with(|first: char| first.is_ascii_digit() || matches!(first, '-' | '.')) {
            ""
        } else {
            &rest[..end]
        }
    }

    fn eat(&mut self, mark: &str) -> bool {
        let is_next =
            if mark.starts_with(char::is_alphabetic) { self.word() == mark } else { self.rest().starts_with(mark) };
        self.at += if is_next { mark.len() } else { 0 };
        is_next
    }

    fn expected<T>(&mut self, what: &str) -> Parsed<T> {
        let length = self.rest().chars().next().map_or(0, char::len_utf8);
        Err(Diagnostic::usage("bad-query", Span::new(self.file, self.at..self.at + length), format!("expected {what}")))
    }

    fn made(&mut self, start: usize, kind: Kind) -> Parsed {
        let span = Span::new(self.file, start..self.at);
        self.size += 1;
        match self.size > LONGEST {
            true => Err(Diagnostic::limit(
                "nesting-limit",
                span,
                format!("the query has more than {LONGEST} parts, which is a fixed limit"),
            )),
            false => Ok(Expression(kind, span)),
        }
    }

    fn until(&mut self, closers: &[&str]) -> Parsed {
        self.depth += 1;
        if self.depth > DEEPEST {
            let message = format!("the query is nested more than {DEEPEST} deep, which is a fixed limit");
            return Err(Diagnostic::limit("nesting-limit", Span::new(self.file, self.at - 1..self.at), message));
        }
        let inner = self.binary(0)?;
        self.depth -= 1;
        if closers.iter().any(|closer| self.eat(closer)) {
            Ok(inner)
        } else {
            self.expected(&format!("`{}`", closers[0]))
        }
    }

    fn binary(&mut self, level: usize) -> Parsed {
        let Some(operators) = OPERATORS.get(level) else { return self.path() };
        let (start, mut left) = (self.text.len() - self.rest().len(), self.binary(level + 1)?);
        while let Some(operator) = operators.iter().find(|operator| self.eat(operator)) {
            let right = self.binary(level + 1)?;
            left = self.made(start, Kind::Binary(operator, left.into(), right.into()))?;
        }
        Ok(left)
    }

    fn path(&mut self) -> Parsed {
        let (rest, start, word) = (self.rest(), self.at, self.word());
        let is_number = rest.trim_start_matches(['-', '.']).starts_with(|first: char| first.is_ascii_digit());
        let mut path = if let Some(quote) = rest.chars().next().filter(|first| matches!(first, '"' | '\'')) {
            let Some((literal, _)) = rest[1..].split_once(quote) else {
                return self.expected("a literal that is closed");
            };
            self.at += literal.len() + 2;
            return self.made(start, Kind::Literal(literal.into()));
        } else if is_number {
            let length = 1 + rest[1..].find(|it: char| !it.is_ascii_digit() && it != '.').unwrap_or(rest.len() - 1);
            let Ok(number) = rest[..length].parse() else { return self.expected("a number") };
            self.at += length;
            return self.made(start, Kind::Number(number));
        } else if rest.starts_with('$') {
            return unsupported(Span::new(self.file, start..start + 1), "a variable");
        } else if self.eat("(") {
            let mut inner = self.until(&[")"])?;
            while self.eat("[") {
                let predicate = self.until(&["]"])?;
                inner = self.made(start, Kind::Filter(inner.into(), predicate.into()))?;
            }
            inner
        } else if !word.is_empty()
            && rest[word.len()..].trim_ascii_start().starts_with('(')
            && !matches!(word, "text" | "node")
        {
            let (_, _, mut arguments) = (self.eat(word), self.eat("("), Vec::new());
            while !(self.text[..self.at].ends_with(')') || arguments.is_empty() && self.eat(")")) {
                arguments.push(self.until(&[")", ","])?);
            }
            self.made(start, Kind::Call(word.into(), arguments))?
        } else if let Some(after) = rest.strip_prefix('/') {
            let is_alone = after.trim_ascii_start().chars().next().is_none_or(|next| ")]|,=".contains(next));
            self.at += usize::from(is_alone);
            self.made(start, Kind::Root)?
        } else {
            let context = self.made(start, Kind::Context)?;
            self.step(context, start)?
        };
        while self.eat("/") {
            if self.text[self.at..].starts_with('/') && self.eat("/") {
                path = self.made(
                    start,
                    Kind::Step(
                        path.into(),
                        Step { axis: Axis::DescendantOrSelf, test: Test::Node, predicates: Vec::new() },
                    ),
                )?;
            }
            path = self.step(path, start)?;
        }
        Ok(path)
    }

    fn step(&mut self, from: Expression, start: usize) -> Parsed {
        if let Some(axis) = [("..", Axis::Parent), (".", Axis::Own)].into_iter().find(|it| self.eat(it.0)) {
            return self
                .made(start, Kind::Step(from.into(), Step { axis: axis.1, test: Test::Node, predicates: Vec::new() }));
        }
        let (word, own) = (self.word(), self.at);
        let axis = match AXES.into_iter().find(|(name, _)| *name == word) {
            _ if !self.rest()[word.len()..].trim_ascii_start().starts_with("::") => {
                if self.eat("@") {
                    Axis::Attribute
                } else {
                    Axis::Child
                }
            }
            Some((_, axis)) if self.eat(word) && self.eat("::") => axis,
            _ => return unsupported(Span::new(self.file, own..own + word.len()), &format!("the axis `{word}`")),
        };
        let mut step = Step { axis, test: self.test()?, predicates: Vec::new() };
        while self.eat("[") {
            step.predicates.push(self.until(&["]"])?);
        }
        self.made(start, Kind::Step(from.into(), step))
    }

    fn test(&mut self) -> Parsed<Test> {
        let (word, start) = (self.word(), self.at);
        let span = Span::new(self.file, start..start + word.len());
        if word.is_empty() {
            return if self.eat("*") {
                Ok(Test::Names(NameSet::all()))
            } else {
                self.expected("a name, `*`, `text()` or `node()`")
            };
        }
        self.at += word.len();
        if self.text[self.at..].starts_with(':') && self.eat(":") {
            let declared = self.prefixes.iter().rfind(|(prefix, _)| prefix == word).map(|(_, uri)| uri.as_str());
            let Some(uri) = declared.or((word == "xml").then_some(XML_NAMESPACE)) else {
                return Err(Diagnostic::usage("bad-query", span, format!("the prefix `{word}` is not declared"))
                    .with_help(format!("add -n {word}=URI")));
            };
            return match self.word() {
                "" if self.eat("*") => Ok(Test::Names(NameSet::namespace(Namespace::new(uri)))),
                "" => self.expected("a name or `*`"),
                local => Ok((self.at += local.len(), Test::Names(NameSet::single(Name::new(uri, local)))).1),
            };
        }
        match (self.eat("("), word) {
            (false, _) => Ok(Test::Names(NameSet::single(Name::plain(word)))),
            (true, "text" | "node") if !self.eat(")") => self.expected("`)`"),
            (true, "text") => Ok(Test::Text),
            (true, "node") => Ok(Test::Node),
            (true, _) => unsupported(span, &format!("`{word}()`")),
        }
    }
}

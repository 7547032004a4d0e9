//! The syntax of XPath 1.0. The parser checks types too, and works out the parts that are constant.

use super::events::Sort;
use super::expression::{Axis, Expression, Kind, Step, Test};
use super::functions::{FUNCTIONS, Function, Type};
use super::tree::{Evaluation, Tree, Value};
use crate::alphabet::{Name, NameSet, Namespace, XML_NAMESPACE};
use crate::diagnostic::{Code, Diagnostic, FileId, Span, closest};
use crate::stream::xml::chars::is_name_token;

const DEEPEST: usize = 200;
const LONGEST: usize = 2000;

const AXES: [(&str, Axis); 13] = [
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
    ("namespace", Axis::Namespace),
    ("self", Axis::Own),
];

const NODE_TESTS: [(&str, Test); 4] = [
    ("node", Test::Node),
    ("text", Test::Leaf(Sort::Text)),
    ("comment", Test::Leaf(Sort::Comment)),
    ("processing-instruction", Test::Leaf(Sort::Instruction)),
];

type Parsed<T = Expression> = Result<T, Diagnostic>;

impl Expression {
    /// Itself, unless it is given something other than nodes where it needs them.
    fn checked(self) -> Parsed {
        let needs_nodes = match &self.0 {
            Kind::Call(function, _) => function.takes_nodes(),
            other => matches!(other, Kind::Step(..) | Kind::Filter(..) | Kind::Binary("|", ..)),
        };
        match self.operands().into_iter().find(|operand| needs_nodes && operand.result() != Type::Nodes) {
            Some(other) => Err(Diagnostic::usage(Code::BadQuery, other.1, "expected a path: this gives no nodes")),
            None => Ok(self),
        }
    }

    /// Its value, if its operands are constant.
    fn folded(self) -> Expression {
        let is_pure = matches!(self.0, Kind::Binary(..)) || matches!(self.0, Kind::Call(it, _) if it.is_pure());
        if !is_pure || !self.operands().into_iter().all(Expression::is_constant) {
            return self;
        }
        let kind = match Evaluation::new(&Tree::default(), &[]).at(0, &self) {
            Value::Number(number) => Kind::Number(number),
            Value::Truth(truth) => Kind::Call(Function::Constant(truth), Vec::new()),
            text => Kind::Literal(text.text().into_owned()),
        };
        Expression(kind, self.1)
    }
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
        Err(Diagnostic::usage(
            Code::BadQuery,
            Span::new(self.file, self.at..self.at + length),
            format!("expected {what}"),
        ))
    }

    fn made(&mut self, start: usize, kind: Kind) -> Parsed {
        let span = Span::new(self.file, start..self.at);
        self.size += 1;
        match self.size > LONGEST {
            true => Err(Diagnostic::limit(
                Code::NestingLimit,
                span,
                format!("the query has more than {LONGEST} parts, which is a fixed limit"),
            )),
            false => Expression(kind, span).checked().map(Expression::folded),
        }
    }

    fn until(&mut self, closers: &[&str]) -> Parsed {
        self.depth += 1;
        if self.depth > DEEPEST {
            let message = format!("the query is nested more than {DEEPEST} deep, which is a fixed limit");
            return Err(Diagnostic::limit(Code::NestingLimit, Span::new(self.file, self.at - 1..self.at), message));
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
        let (start, mut signs) = (self.text.len() - self.rest().len(), 0);
        while *operators == ["|"] && self.eat("-") {
            signs += 1;
        }
        let mut left = self.binary(level + 1)?;
        while let Some(operator) = operators.iter().find(|operator| self.eat(operator)) {
            let right = self.binary(level + 1)?;
            left = self.made(start, Kind::Binary(operator, left.into(), right.into()))?;
        }
        for _ in 0..signs {
            let minus_one = self.made(start, Kind::Number(-1.0))?;
            left = self.made(start, Kind::Binary("*", minus_one.into(), left.into()))?;
        }
        Ok(left)
    }

    /// After its `[`. A number that is not constant is spelt out as a test of position.
    fn predicate(&mut self) -> Parsed {
        let (start, predicate) = (self.at, self.until(&["]"])?);
        if predicate.result() != Type::Number || predicate.is_constant() {
            return Ok(predicate);
        }
        let position = self.made(start, Kind::Call(Function::Position, Vec::new()))?;
        self.made(start, Kind::Binary("=", position.into(), predicate.into()))
    }

    fn filters(&mut self, mut nodes: Expression, start: usize) -> Parsed {
        while self.eat("[") {
            let predicate = self.predicate()?;
            nodes = self.made(start, Kind::Filter(nodes.into(), predicate.into()))?;
        }
        Ok(nodes)
    }

    fn literal(&mut self) -> Parsed<Option<String>> {
        let rest = self.rest();
        let Some(quote) = rest.chars().next().filter(|first| matches!(first, '"' | '\'')) else { return Ok(None) };
        let Some((literal, _)) = rest[1..].split_once(quote) else { return self.expected("a literal that is closed") };
        self.at += literal.len() + 2;
        Ok(Some(literal.into()))
    }

    fn call(&mut self, name: &str, start: usize) -> Parsed {
        let span = Span::new(self.file, start..start + name.len());
        let Some((_, function, arity)) = FUNCTIONS.into_iter().find(|(known, ..)| *known == name) else {
            let mut error = Diagnostic::usage(Code::Unsupported, span, format!("XPath 1.0 has no function `{name}()`"));
            error.help =
                closest(name, FUNCTIONS.map(|(known, ..)| known)).map(|known| format!("did you mean `{known}()`?"));
            return Err(error);
        };
        let mut arguments = Vec::new();
        let mut has_more = self.eat(name) && self.eat("(") && !self.eat(")");
        while has_more {
            arguments.push(self.until(&[")", ","])?);
            has_more = self.text[..self.at].ends_with(',');
        }
        if !arity.contains(&arguments.len()) {
            let (least, most) = arity.into_inner();
            let wanted = match most {
                usize::MAX => format!("{least} or more"),
                _ if least == most => least.to_string(),
                _ => format!("{least} or {most}"),
            };
            let message = format!("`{name}()` takes {wanted} argument(s), and is given {}", arguments.len());
            return Err(Diagnostic::usage(Code::BadQuery, span, message));
        } else if arguments.is_empty() && *arity.end() == 1 {
            arguments.push(self.made(start, Kind::Context)?);
        }
        self.made(start, Kind::Call(function, arguments))
    }

    fn path(&mut self) -> Parsed {
        let (rest, start, word) = (self.rest(), self.at, self.word());
        let is_number = rest.trim_start_matches('.').starts_with(|first: char| first.is_ascii_digit());
        let mut path = if let Some(literal) = self.literal()? {
            return self.made(start, Kind::Literal(literal));
        } else if is_number {
            let length = 1 + rest[1..].find(|it: char| !it.is_ascii_digit() && it != '.').unwrap_or(rest.len() - 1);
            let Ok(number) = rest[..length].parse() else { return self.expected("a number") };
            self.at += length;
            return self.made(start, Kind::Number(number));
        } else if rest.starts_with('$') {
            let span = Span::new(self.file, start..start + 1);
            return Err(Diagnostic::usage(Code::Unsupported, span, "a variable is not supported in a query"));
        } else if self.eat("(") {
            let inner = self.until(&[")"])?;
            self.filters(inner, start)?
        } else if !word.is_empty()
            && rest[word.len()..].trim_ascii_start().starts_with('(')
            && NODE_TESTS.iter().all(|(test, _)| *test != word)
        {
            let call = self.call(word, start)?;
            self.filters(call, start)?
        } else if let Some(after) = rest.strip_prefix('/') {
            let is_alone = after.trim_ascii_start().chars().next().is_none_or(|next| ")]|,=!<>+".contains(next));
            self.at += usize::from(is_alone);
            self.made(start, Kind::Root)?
        } else {
            let context = self.made(start, Kind::Context)?;
            self.step(context, start)?
        };
        while self.eat("/") {
            if self.text[self.at..].starts_with('/') && self.eat("/") {
                path = self.made(start, Kind::Step(path.into(), Step::bare(Axis::DescendantOrSelf)))?;
            }
            path = self.step(path, start)?;
        }
        Ok(path)
    }

    fn step(&mut self, from: Expression, start: usize) -> Parsed {
        if let Some(axis) = [("..", Axis::Parent), (".", Axis::Own)].into_iter().find(|it| self.eat(it.0)) {
            return self.made(start, Kind::Step(from.into(), Step::bare(axis.1)));
        }
        let word = self.word();
        let axis = match AXES.into_iter().find(|(name, _)| *name == word) {
            _ if !self.rest()[word.len()..].trim_ascii_start().starts_with("::") => {
                if self.eat("@") {
                    Axis::Attribute
                } else {
                    Axis::Child
                }
            }
            Some((_, axis)) if self.eat(word) && self.eat("::") => axis,
            _ => return self.expected("the name of an axis"),
        };
        let mut step = Step { axis, test: self.test()?, predicates: Vec::new() };
        while self.eat("[") {
            step.predicates.push(self.predicate()?);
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
                return Err(Diagnostic::usage(Code::BadQuery, span, format!("the prefix `{word}` is not declared"))
                    .with_help(format!("add -n {word}=URI")));
            };
            return match self.word() {
                "" if self.eat("*") => Ok(Test::Names(NameSet::namespace(Namespace::new(uri)))),
                "" => self.expected("a name or `*`"),
                local => Ok((self.at += local.len(), Test::Names(NameSet::single(Name::new(uri, local)))).1),
            };
        }
        let Some((_, mut test)) = NODE_TESTS.into_iter().find(|(test, _)| *test == word && self.eat("(")) else {
            return Ok(Test::Names(NameSet::single(Name::plain(word))));
        };
        if test == Test::Leaf(Sort::Instruction) {
            test = self.literal()?.map_or(test, Test::Instruction);
        }
        if self.eat(")") { Ok(test) } else { self.expected("`)`") }
    }
}

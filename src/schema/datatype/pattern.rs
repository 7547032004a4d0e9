//! The regular expressions of XML Schema (part 2, appendix F), which have no anchors and match whole texts.

use super::{blocks, names};
use crate::alphabet::{Language, Regex};
use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, Hir, HirKind, Repetition};

const MOST_NESTING: usize = 200;

const CATEGORIES: &str =
    "L Lu Ll Lt Lm Lo M Mn Mc Me N Nd Nl No P Pc Pd Ps Pe Pi Pf Po Z Zs Zl Zp S Sm Sc Sk So C Cc Cf Co Cn";

/// Parses an expression, or says what is wrong with it.
pub fn parse(pattern: &str) -> Result<Hir, String> {
    let mut parser = Parser { rest: pattern, depth: 0 };
    let expression = parser.alternatives()?;
    if parser.rest.is_empty() { Ok(expression) } else { Err("a `)` closes nothing".into()) }
}

/// The language of one of the library's own expressions.
pub fn language(pattern: &str) -> Option<Language> {
    Regex::new(parse(pattern).ok()?)?.language().cloned()
}

struct Parser<'a> {
    rest: &'a str,
    depth: usize,
}

/// What an escape or a plain character stands for.
enum Item {
    One(char),
    Many(ClassUnicode),
}

fn range(first: char, last: char) -> ClassUnicode {
    ClassUnicode::new([ClassUnicodeRange::new(first, last)])
}

fn listed(characters: &str) -> ClassUnicode {
    ClassUnicode::new(characters.chars().map(|character| ClassUnicodeRange::new(character, character)))
}

fn negated(mut class: ClassUnicode) -> ClassUnicode {
    class.negate();
    class
}

/// A class in the syntax of `regex_syntax`, which has the Unicode tables.
fn unicode(class: &str) -> ClassUnicode {
    match regex_syntax::parse(class).map(Hir::into_kind) {
        Ok(HirKind::Class(Class::Unicode(class))) => class,
        Ok(HirKind::Literal(only)) => listed(&String::from_utf8_lossy(&only.0)),
        _ => ClassUnicode::empty(),
    }
}

impl Parser<'_> {
    fn eat(&mut self, expected: &str) -> bool {
        self.rest.strip_prefix(expected).map(|rest| self.rest = rest).is_some()
    }

    fn next(&mut self) -> Option<char> {
        let mut characters = self.rest.chars();
        let next = characters.next();
        self.rest = characters.as_str();
        next
    }

    /// Parses what stands between a bracket that has been read and `close`.
    fn nested<T>(&mut self, close: &str, inner: fn(&mut Self) -> Result<T, String>) -> Result<T, String> {
        self.depth += 1;
        if self.depth > MOST_NESTING {
            return Err(format!("brackets are nested more than {MOST_NESTING} deep"));
        }
        let parsed = inner(self)?;
        self.depth -= 1;
        if self.eat(close) { Ok(parsed) } else { Err(format!("a `{close}` is missing")) }
    }

    fn alternatives(&mut self) -> Result<Hir, String> {
        let mut branches = Vec::new();
        loop {
            let mut pieces = Vec::new();
            while !self.rest.is_empty() && !self.rest.starts_with(['|', ')']) {
                pieces.push(self.piece()?);
            }
            branches.push(Hir::concat(pieces));
            if !self.eat("|") {
                return Ok(Hir::alternation(branches));
            }
        }
    }

    fn piece(&mut self) -> Result<Hir, String> {
        let atom = self.atom()?;
        let (min, max) = match () {
            () if self.eat("?") => (0, Some(1)),
            () if self.eat("*") => (0, None),
            () if self.eat("+") => (1, None),
            () if self.eat("{") => {
                self.counts().ok_or("a count is written `{2}`, `{2,}` or `{2,5}`, the least first")?
            }
            () => return Ok(atom),
        };
        Ok(Hir::repetition(Repetition { min, max, greedy: true, sub: Box::new(atom) }))
    }

    fn counts(&mut self) -> Option<(u32, Option<u32>)> {
        let counts;
        (counts, self.rest) = self.rest.split_once('}')?;
        let number = |digits: &str| {
            (!digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit()))
                .then(|| digits.parse().unwrap_or(u32::MAX))
        };
        let (min, max) = counts.split_once(',').unwrap_or((counts, counts));
        let (min, max) = (number(min)?, if max.is_empty() { None } else { Some(number(max)?) });
        max.is_none_or(|max| min <= max).then_some((min, max))
    }

    fn atom(&mut self) -> Result<Hir, String> {
        let item = match self.next().ok_or("it ends too soon")? {
            '(' => return self.nested(")", Self::alternatives),
            '[' => Item::Many(self.nested("]", Self::class)?),
            '.' => Item::Many(negated(listed("\n\r"))),
            '\\' => self.escape()?,
            stray @ ('?' | '*' | '+' | '{') => return Err(format!("`{stray}` has nothing to repeat")),
            ']' => return Err("a `]` closes nothing".into()),
            plain => Item::One(plain),
        };
        Ok(Hir::class(Class::Unicode(match item {
            Item::One(character) => range(character, character),
            Item::Many(class) => class,
        })))
    }

    fn class(&mut self) -> Result<ClassUnicode, String> {
        let is_negated = self.eat("^");
        let mut class = self.class_part()?;
        while !self.rest.starts_with(']') && !self.rest.starts_with("-[") {
            class.union(&self.class_part()?);
        }
        if is_negated {
            class.negate();
        }
        if self.eat("-[") {
            class.difference(&self.nested("]", Self::class)?);
        }
        Ok(class)
    }

    fn class_part(&mut self) -> Result<ClassUnicode, String> {
        let first = match self.class_item()? {
            Item::One(first) => first,
            Item::Many(class) => return Ok(class),
        };
        if ["-]", "-[", "--["].iter().any(|end| self.rest.starts_with(end)) || !self.eat("-") {
            return Ok(range(first, first));
        }
        match self.class_item()? {
            Item::One(last) if first <= last => Ok(range(first, last)),
            Item::One(last) => Err(format!("the range `{first}-{last}` runs backwards")),
            Item::Many(_) => Err("a range must end in a single character".into()),
        }
    }

    fn class_item(&mut self) -> Result<Item, String> {
        match self.next().ok_or("a `]` is missing")? {
            '\\' => self.escape(),
            bracket @ ('[' | ']') => Err(format!("`{bracket}` needs a backslash here")),
            plain => Ok(Item::One(plain)),
        }
    }

    fn escape(&mut self) -> Result<Item, String> {
        let letter = self.next().ok_or("it ends in a backslash")?;
        let class = match (letter, letter.to_ascii_lowercase()) {
            ('n', _) => return Ok(Item::One('\n')),
            ('r', _) => return Ok(Item::One('\r')),
            ('t', _) => return Ok(Item::One('\t')),
            _ if r"\|.?*+(){}-[]^".contains(letter) => return Ok(Item::One(letter)),
            (_, 's') => listed(" \t\n\r"),
            (_, 'i') => names::name_characters(true),
            (_, 'c') => names::name_characters(false),
            (_, 'd') => unicode(r"\p{Nd}"),
            (_, 'w') => unicode(r"[^\p{P}\p{Z}\p{C}]"),
            (_, 'p') => self.property()?,
            _ => return Err(format!("`\\{letter}` is not an escape")),
        };
        Ok(Item::Many(if letter.is_ascii_uppercase() { negated(class) } else { class }))
    }

    fn property(&mut self) -> Result<ClassUnicode, String> {
        let name;
        (name, self.rest) =
            self.rest.strip_prefix('{').and_then(|rest| rest.split_once('}')).ok_or("`\\p` needs a name in braces")?;
        match name.strip_prefix("Is") {
            Some(block) => blocks::block(block).ok_or_else(|| format!("`{block}` is not a Unicode block")),
            None if CATEGORIES.split(' ').any(|known| known == name) => Ok(unicode(&format!(r"\p{{gc={name}}}"))),
            None => Err(format!("`{name}` is not a Unicode category")),
        }
    }
}

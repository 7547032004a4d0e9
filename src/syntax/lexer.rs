//! Cuts a text into tokens and comments. It never fails: the parser reports what is wrong with a token.
//!
//! What depends on context is left in pieces, which the parser joins where they touch: XML names (`a-1`, `p:a`),
//! and `->`, `>=`, `++` and `??`, whose halves also end a tag or repeat a type.

use std::ops::Range;

/// The words that are not identifiers. Any of them will do as an XML name.
#[rustfmt::skip]
pub const KEYWORDS: [&str; 28] = [
    "as", "capture", "close", "copy", "default", "else", "fail", "false", "for", "fun", "if", "import", "input", "let",
    "match", "namespace", "output", "param", "pure", "read", "reads", "skip", "true", "type", "val", "var", "while",
    "writes",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Word,
    Keyword,
    /// A name in backticks.
    Quoted,
    Int,
    Float,
    Text,
    /// An operator or other mark, in its ASCII spelling.
    Mark(Mark),
    Unknown,
}

/// One or two ASCII characters; [`mark`] makes one from its spelling.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mark(u8, u8);

/// `∅`, the one mark whose ASCII spelling is a word.
pub const NEVER: Kind = Kind::Mark(Mark(0, 0));

pub const fn mark(spelling: &str) -> Kind {
    let bytes = spelling.as_bytes();
    Kind::Mark(Mark(bytes[0], if bytes.len() > 1 { bytes[1] } else { 0 }))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token {
    pub kind: Kind,
    /// No other token comes before it on its line.
    pub starts_line: bool,
    pub start: usize,
    pub end: usize,
}

impl Token {
    pub fn range(&self) -> Range<usize> {
        self.start..self.end
    }

    /// 1 for an opening bracket, -1 for a closing one, else 0.
    pub fn nesting(&self) -> isize {
        match self.kind {
            Kind::Mark(Mark(b'(' | b'[' | b'{', _)) => 1,
            Kind::Mark(Mark(b')' | b']' | b'}', _)) => -1,
            _ => 0,
        }
    }
}

#[derive(Debug, Default)]
pub struct Lexed {
    pub tokens: Vec<Token>,
    /// Each `//` comment and the `#!` line, without the line's end.
    pub comments: Vec<Range<usize>>,
}

pub fn lex(text: &str) -> Lexed {
    let lexed = scan(text, true);
    // A quote left open pairs up with the next one, and so on to the end. Cutting strings at line ends finds it.
    let left_open = |token: &Token| token.kind == Kind::Text && !is_closed(&text[token.range()]);
    if lexed.tokens.last().is_some_and(left_open) { scan(text, false) } else { lexed }
}

/// Does a `Text` token have its closing quote?
pub fn is_closed(literal: &str) -> bool {
    let inside = literal[1..].strip_suffix('"');
    inside.is_some_and(|inside| inside.bytes().rev().take_while(|&byte| byte == b'\\').count() % 2 == 0)
}

pub fn starts_word(character: char) -> bool {
    character == '_' || character.is_alphabetic() || unicode_ident::is_xid_start(character)
}

pub fn continues_word(character: char) -> bool {
    character.is_alphanumeric() || unicode_ident::is_xid_continue(character)
}

fn scan(text: &str, multiline_strings: bool) -> Lexed {
    let mut lexed = Lexed::default();
    let (mut start, mut starts_line) = (0, true);
    while let Some(first) = text[start..].chars().next() {
        let rest = &text[start..];
        if first.is_whitespace() || first == '\u{feff}' {
            starts_line |= first == '\n';
            start += first.len_utf8();
        } else if rest.starts_with("//") || (start == 0 && rest.starts_with("#!")) {
            let end = start + rest_of_line(rest).len();
            lexed.comments.push(start..end);
            start = end;
        } else {
            let (kind, length) = token(first, rest, multiline_strings);
            lexed.tokens.push(Token { kind, starts_line, start, end: start + length });
            (start, starts_line) = (start + length, false);
        }
    }
    lexed
}

fn rest_of_line(rest: &str) -> &str {
    rest.lines().next().unwrap_or_default()
}

fn token(first: char, rest: &str, multiline_strings: bool) -> (Kind, usize) {
    let single = |kind| (kind, first.len_utf8());
    match first {
        '"' => (Kind::Text, string_length(rest.as_bytes(), multiline_strings)),
        '`' => match rest[1..].find(['`', '\n', '\r']) {
            Some(length) if length > 0 && rest[1 + length..].starts_with('`') => (Kind::Quoted, length + 2),
            _ => single(Kind::Unknown),
        },
        '0'..='9' => number(rest.as_bytes()),
        '▷' => single(mark("|>")),
        '⊕' => single(mark("^")),
        '¬' => single(mark("!")),
        '∅' => single(NEVER),
        _ if starts_word(first) => {
            let word = &rest[..rest.find(|character| !continues_word(character)).unwrap_or(rest.len())];
            let is_keyword = word.bytes().all(|byte| byte.is_ascii_lowercase()) && KEYWORDS.contains(&word);
            (if is_keyword { Kind::Keyword } else { Kind::Word }, word.len())
        }
        _ => match rest.get(..2) {
            Some(pair @ ("|>" | "||" | "&&" | "==" | "!=" | "<=" | "</" | "=>" | "::" | "..")) => (mark(pair), 2),
            _ if first.is_ascii_punctuation() => single(mark(&rest[..1])),
            _ => single(Kind::Unknown),
        },
    }
}

fn string_length(bytes: &[u8], multiline: bool) -> usize {
    let mut escaped = false;
    for (index, &byte) in bytes.iter().enumerate().skip(1) {
        match byte {
            b'"' if !escaped => return index + 1,
            b'\n' if !escaped && !multiline => return index,
            _ => escaped = !escaped && byte == b'\\',
        }
    }
    bytes.len()
}

fn number(bytes: &[u8]) -> (Kind, usize) {
    let digits =
        |from: usize| from + bytes[from..].iter().take_while(|byte| matches!(byte, b'0'..=b'9' | b'_')).count();
    let whole = digits(0);
    let fraction = if matches!(bytes[whole..], [b'.', b'0'..=b'9', ..]) { digits(whole + 1) } else { whole };
    let end = match bytes[fraction..] {
        [b'e' | b'E', b'0'..=b'9', ..] => digits(fraction + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits(fraction + 2),
        _ => fraction,
    };
    (if end == whole { Kind::Int } else { Kind::Float }, end)
}

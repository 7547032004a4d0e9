//! The parser's state: looking ahead, reporting mistakes, and finding its feet after one.

use std::ops::Range;

use crate::diagnostic::{Code, Diagnostic, FileId, Span};
use crate::syntax::lexer::{Kind, Token, mark};

/// The deepest nesting of brackets and prefix operators, and the tallest pile of suffixes.
pub const MAX_NESTING: usize = 1000;

pub struct Cursor<'a> {
    /// Without one, every span is the same, so that trees compare by their shape.
    file: Option<FileId>,
    pub text: &'a str,
    pub tokens: &'a [Token],
    pub position: usize,
    pub diagnostics: Vec<Diagnostic>,
    /// Mistakes met, including those not reported because they follow from another.
    pub mistakes: usize,
    pub own_names: OwnNames,
    last_mistake: Option<usize>,
    closers_muted: bool,
    /// For each level of nesting, the token that opened it and the one that will close it, if any.
    open: Vec<(usize, Option<Kind>)>,
    /// The layers that suffixes have added to the tallest operand so far.
    height: usize,
}

/// Where a pile starts, and the height of those beside it.
pub struct Pile(usize, usize);

impl<'a> Cursor<'a> {
    pub fn new(file: Option<FileId>, text: &'a str, tokens: &'a [Token]) -> Self {
        Cursor {
            file,
            text,
            tokens,
            position: 0,
            diagnostics: Vec::new(),
            mistakes: 0,
            own_names: OwnNames::default(),
            last_mistake: None,
            closers_muted: false,
            open: Vec::new(),
            height: 0,
        }
    }

    pub fn peek(&self, ahead: usize) -> Option<&'a Token> {
        self.tokens.get(self.position + ahead)
    }

    pub fn previous(&self) -> Option<&'a Token> {
        self.tokens[..self.position].last()
    }

    pub fn kind(&self, ahead: usize) -> Option<Kind> {
        self.peek(ahead).map(|token| token.kind)
    }

    /// The text of a token; empty past the end.
    pub fn spelling(&self, ahead: usize) -> &'a str {
        self.peek(ahead).map_or("", |token| &self.text[token.range()])
    }

    /// Is that token this word or mark?
    #[inline]
    pub fn is(&self, ahead: usize, spelling: &str) -> bool {
        match self.kind(ahead) {
            Some(Kind::Word | Kind::Keyword) => self.spelling(ahead) == spelling,
            Some(kind) => kind == mark(spelling),
            None => false,
        }
    }

    pub fn is_any(&self, ahead: usize, spellings: &[&str]) -> bool {
        spellings.iter().any(|spelling| self.is(ahead, spelling))
    }

    /// How many of the next tokens are among these.
    pub fn run_of(&self, spellings: &[&str]) -> usize {
        (0..).take_while(|ahead| self.is_any(*ahead, spellings)).count()
    }

    /// Does that token touch the one before it?
    pub fn touches(&self, ahead: usize) -> bool {
        let index = self.position + ahead;
        index > 0 && self.peek(ahead).is_some_and(|token| self.tokens[index - 1].end == token.start)
    }

    pub fn on_new_line(&self) -> bool {
        self.peek(0).is_none_or(|token| token.starts_line)
    }

    /// Is the next token on this line, or on one that is indented further? If not, a half-typed `s?` has ended.
    pub fn continues_line(&self) -> bool {
        let indentation = |token: &Token| {
            let line = self.text[..token.start].rsplit('\n').next().unwrap_or_default();
            line.len() - line.trim_start().len()
        };
        !self.on_new_line() || self.peek(0).map(indentation) > self.previous().map(indentation)
    }

    #[inline]
    pub fn eat(&mut self, spelling: &str) -> bool {
        let found = self.is(0, spelling);
        self.position += usize::from(found);
        found
    }

    /// Consumes an operator that is two tokens.
    pub fn eat_pair(&mut self, first: &str, second: &str) -> bool {
        let found = self.is(0, first) && self.is(1, second) && self.touches(1);
        self.position += 2 * usize::from(found);
        found
    }

    pub fn expect(&mut self, spelling: &str) {
        if !self.eat(spelling) {
            self.missing(&format!("`{spelling}`"));
        }
    }

    /// The bytes of some tokens; for none, the point after the token before.
    pub fn span(&self, tokens: Range<usize>) -> Span {
        let end = self.tokens[..tokens.end].last().map_or(0, |token| token.end);
        self.bytes(if tokens.is_empty() { end } else { self.tokens[tokens.start].start }..end)
    }

    pub fn since(&self, start: usize) -> Span {
        self.span(start..self.position)
    }

    pub fn bytes(&self, range: Range<usize>) -> Span {
        self.file.map_or_else(Span::default, |file| Span::new(file, range))
    }

    /// Reports a mistake, unless no `;` or line's end lies between it and the last one.
    pub fn report(&mut self, diagnostic: Diagnostic) {
        let fresh = self.last_mistake.is_none_or(|last| {
            let ends_statement = |index: usize| {
                self.tokens[index].kind == mark(";") || self.tokens.get(index + 1).is_some_and(|next| next.starts_line)
            };
            (last..self.position).any(ends_statement)
        });
        if fresh {
            self.diagnostics.push(diagnostic);
        }
        self.mistakes += 1;
        self.last_mistake = Some(self.position);
    }

    /// Reports that something should have come next; at the end of a line, that is where it points.
    pub fn missing(&mut self, expected: &str) {
        let diagnostic = self.complaint(expected, self.on_new_line() && self.position > 0);
        self.report(diagnostic);
    }

    /// Reports the next token as out of place.
    pub fn unexpected(&mut self, expected: &str) {
        let diagnostic = self.complaint(expected, false);
        self.report(diagnostic);
    }

    fn complaint(&self, expected: &str, at_line_end: bool) -> Diagnostic {
        let Some(token) = self.peek(0).filter(|_| !at_line_end) else {
            let message = match self.previous() {
                Some(token) => format!("expected {expected} after {}", self.describe(token)),
                None => format!("expected {expected}, found nothing"),
            };
            return Diagnostic::error(Code::SyntaxError, self.since(self.position), message);
        };
        let message = format!("expected {expected}, found {}", self.describe(token));
        let mut diagnostic = Diagnostic::error(Code::SyntaxError, self.bytes(token.range()), message);
        diagnostic.help = self.advice(expected).map(String::from);
        diagnostic
    }

    fn describe(&self, token: &Token) -> String {
        match (token.kind, &self.text[token.range()]) {
            (Kind::Text, _) => "a string".to_owned(),
            (Kind::Quoted, name) => name.to_owned(),
            (_, "`") => "a backtick".to_owned(),
            (_, spelling) => format!("`{spelling}`"),
        }
    }

    /// For habits from other languages.
    fn advice(&self, expected: &str) -> Option<&'static str> {
        Some(match self.spelling(0) {
            "'" => "strings go in double quotes",
            "`" => "a name in backticks ends with another backtick on the same line",
            "/" if self.is(1, "*") => "comments start with `//`",
            "fn" | "def" | "function" => "a function starts with `fun`",
            "=" if self.touches(0) && self.previous().is_some_and(|it| [mark("*"), mark("/")].contains(&it.kind)) => {
                "only `+=`, `-=` and `++=` are short: write `n = n * 2`"
            }
            "," if expected == "`]`" => "in a type, `.` puts one thing after another",
            _ if expected == "a name" && self.kind(0) == Some(Kind::Keyword) => "this word is reserved",
            _ => return None,
        })
    }

    /// Goes one level deeper, after the token that opens it.
    pub fn descend(&mut self, closer: Option<&str>) {
        self.open.push((self.position - 1, closer.map(mark)));
        if self.open.len() > MAX_NESTING {
            self.too_deep(self.since(self.position - 1));
            self.skip_all();
        }
    }

    pub fn ascend(&mut self) {
        self.open.pop();
    }

    pub fn begin_pile(&mut self) -> Pile {
        Pile(self.position, std::mem::take(&mut self.height))
    }

    /// For a rule that piles layers on an operand without recursing, and says how many: limits the height of the pile.
    #[inline]
    pub fn end_pile<T>(&mut self, pile: Pile, parsed: Option<(T, usize)>, stand_in: fn(Span) -> T) -> Option<T> {
        let height = std::mem::replace(&mut self.height, pile.1);
        let (node, layers) = parsed?;
        if height + layers > MAX_NESTING {
            self.too_deep(self.since(pile.0));
            return Some(stand_in(self.since(pile.0)));
        }
        self.height = pile.1.max(height + layers);
        Some(node)
    }

    pub fn too_deep(&mut self, span: Span) {
        if self.diagnostics.last().is_none_or(|last| last.code != Code::SyntaxTooDeep) {
            let message = format!("this is nested more than {MAX_NESTING} deep, which is the limit");
            let help = "give the inner part a name, as a `type` or a function";
            self.diagnostics.push(Diagnostic::limit(Code::SyntaxTooDeep, span, message).with_help(help));
        }
        self.mistakes += 1;
    }

    /// Consumes the innermost bracket's closer, or reports it and moves on to where it would be.
    pub fn close(&mut self, closer: &str) {
        let opener = self.open.last().map_or(0, |(opener, _)| *opener);
        if !self.is(0, closer) {
            let diagnostic = self.complaint(&format!("`{closer}`"), self.peek(0).is_none());
            if !self.closers_muted {
                self.report(diagnostic.with_label(self.span(opener..opener + 1), "to close this"));
            }
            self.mute_closers();
            self.skip_until(|cursor| cursor.is(0, ";") || cursor.on_new_line());
        }
        self.eat(closer);
        self.ascend();
    }

    /// Once one bracket is unaccounted for, complaints about the item's others would mislead.
    pub fn mute_closers(&mut self) {
        self.closers_muted = true;
    }

    /// Is there nothing left, or a closer that some open bracket waits for?
    pub fn at_closer(&self) -> bool {
        self.peek(0).is_none_or(|token| {
            token.nesting() < 0 && self.open.iter().rev().any(|(_, closer)| *closer == Some(token.kind))
        })
    }

    /// Skips tokens, brackets as a whole, until `stop` or an awaited closer.
    pub fn skip_until(&mut self, stop: impl Fn(&Self) -> bool) {
        let mut depth = 0;
        while let Some(token) = self.peek(0) {
            if depth == 0 && (stop(self) || self.at_closer()) {
                break;
            }
            depth = (depth + token.nesting()).max(0);
            self.position += 1;
        }
        self.last_mistake = Some(self.position);
    }

    /// Reports the next token, and skips it and what follows as [`Cursor::skip_until`] does.
    pub fn reject_until(&mut self, expected: &str, stop: impl Fn(&Self) -> bool) {
        self.unexpected(expected);
        let start = self.position;
        self.skip_until(|cursor| cursor.position > start && stop(cursor));
    }

    pub fn skip_all(&mut self) {
        self.position = self.tokens.len();
        self.last_mistake = Some(self.position);
    }
}

/// Which of the words of jumps a file may mean as names.
#[derive(Clone, Copy, Default)]
pub struct OwnNames {
    /// For each of `JUMPS`, whether the file declares it.
    pub declared: [bool; 3],
    /// The file takes in a library's names, so a call may be of one of its functions.
    pub imports_names: bool,
}

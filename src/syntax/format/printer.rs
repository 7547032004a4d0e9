//! What the formatter knows of the original text: its spelling, its line breaks and its comments.

use std::ops::Range;

use super::layout::Piece;
use crate::diagnostic::Span;
use crate::syntax::lexer::{Lexed, Token};

pub struct Printer<'a> {
    source: &'a str,
    tokens: &'a [Token],
    /// Those not yet printed. Each goes out at the first possible break that comes after it.
    comments: &'a [Range<usize>],
    pub pieces: Vec<Piece<'a>>,
}

/// What separates two things.
#[derive(Clone, Copy)]
pub struct Gap {
    /// What stands there on one line; with nothing, the line always breaks.
    pub flat: Option<&'static str>,
    /// May a blank line stay before the first comment, and before what follows the comments?
    pub blank_before: bool,
    pub blank_after: bool,
}

impl Gap {
    pub const fn tight(flat: Option<&'static str>) -> Self {
        Gap { flat, blank_before: false, blank_after: false }
    }

    pub const fn loose(flat: Option<&'static str>) -> Self {
        Gap { flat, blank_before: true, blank_after: true }
    }
}

/// Brackets, and whether they have a space inside on one line.
pub type Brackets = (&'static str, &'static str, &'static str);
pub const PARENTHESES: Brackets = ("(", "", ")");
pub const SQUARE: Brackets = ("[", "", "]");
pub const BRACES: Brackets = ("{", " ", "}");

impl<'a> Printer<'a> {
    pub fn new(source: &'a str, lexed: &'a Lexed) -> Self {
        Printer { source, tokens: &lexed.tokens, comments: &lexed.comments, pieces: Vec::new() }
    }

    pub fn text(&mut self, text: &'a str) {
        self.pieces.push(Piece::Text(text));
    }

    /// Prints the tokens of a span as they were spelt, with nothing between them.
    pub fn copy(&mut self, span: Span) {
        let tokens = &self.tokens[self.index_at(span.start)..self.index_at(span.end)];
        self.pieces.extend(tokens.iter().map(|token| Piece::Text(&self.source[token.range()])));
    }

    /// Prints a text and then a span.
    pub fn lead(&mut self, text: &'a str, span: Span) {
        self.text(text);
        self.copy(span);
    }

    fn index_at(&self, offset: u32) -> usize {
        self.tokens.partition_point(|token| token.start < offset as usize)
    }

    /// The first token at or after an offset.
    pub fn token_at(&self, offset: u32) -> &'a Token {
        &self.tokens[self.index_at(offset)]
    }

    /// The last token that starts before an offset.
    pub fn token_before(&self, offset: u32) -> &'a Token {
        &self.tokens[self.index_at(offset) - 1]
    }

    pub fn spelling(&self, token: &Token) -> &'a str {
        &self.source[token.range()]
    }

    /// The closing parenthesis of a list whose last entry, or else opening parenthesis, ends here.
    pub fn closer_after(&self, offset: u32) -> u32 {
        let rest = &self.tokens[self.index_at(offset)..];
        rest.iter().find(|token| token.nesting() < 0).map_or(offset, |token| token.start as u32)
    }

    pub fn has_comment(&self, range: Range<u32>) -> bool {
        let first = self.comments.partition_point(|comment| comment.start < range.start as usize);
        self.comments.get(first).is_some_and(|comment| comment.start < range.end as usize)
    }

    /// How many lines end in the white space before an offset.
    pub fn newlines_before(&self, offset: usize) -> usize {
        let before = &self.source[..offset];
        before[before.trim_end().len()..].matches('\n').count()
    }

    pub fn group(&mut self, print: impl FnOnce(&mut Self)) {
        self.pieces.push(Piece::Open);
        print(self);
        self.pieces.push(Piece::Close);
    }

    pub fn indented(&mut self, print: impl FnOnce(&mut Self)) {
        self.pieces.push(Piece::Indent);
        print(self);
        self.pieces.push(Piece::Dedent);
    }

    /// A possible break before what stood at `offset`, with the comments that came before that.
    pub fn gap(&mut self, offset: u32, gap: Gap) {
        let (comments, rest) = self.comments.split_at(self.comments.partition_point(|c| c.start < offset as usize));
        self.comments = rest;
        let mut blank = gap.blank_before;
        for (index, comment) in comments.iter().enumerate() {
            let newlines = self.newlines_before(comment.start);
            if index == 0 && newlines == 0 && !self.pieces.is_empty() {
                self.pieces.push(Piece::Comment(" "));
            } else {
                self.newline(blank && newlines > 1);
                blank = true;
            }
            self.pieces.push(Piece::Comment(self.source[comment.clone()].trim_end()));
        }
        let blank = blank && gap.blank_after && self.newlines_before(offset as usize) > 1;
        match gap.flat {
            Some(flat) if comments.is_empty() && !blank => self.pieces.push(Piece::Break(flat)),
            _ => self.newline(blank),
        }
    }

    fn newline(&mut self, blank: bool) {
        if !self.pieces.is_empty() {
            self.pieces.extend(std::iter::repeat_n(Piece::Newline, 1 + usize::from(blank)));
        }
    }

    /// Brackets around entries that start at `first`, in the caller's group. They stay open if they were.
    pub fn bracketed(&mut self, brackets: Brackets, first: Option<u32>, closer: u32, entries: impl FnOnce(&mut Self)) {
        let (open, padding, close) = brackets;
        self.text(open);
        self.indented(|printer| {
            if let Some(first) = first {
                let flat = (!printer.token_at(first).starts_line).then_some(padding);
                printer.gap(first, Gap { flat, blank_before: false, blank_after: true });
                entries(printer);
            }
            if first.is_some() || printer.has_comment(0..closer) {
                printer.gap(closer, Gap { flat: Some(padding), blank_before: first.is_some(), blank_after: false });
            }
        });
        self.text(close);
    }

    /// Entries between commas: all on one line, or one on each.
    pub fn list<T>(
        &mut self,
        brackets: Brackets,
        entries: &[T],
        span: fn(&T) -> Span,
        closer: u32,
        print: fn(&mut Self, &T),
    ) {
        self.group(|printer| {
            printer.bracketed(brackets, entries.first().map(|first| span(first).start), closer, |printer| {
                for (index, entry) in entries.iter().enumerate() {
                    if index > 0 {
                        printer.text(",");
                        printer.gap(span(entry).start, Gap::loose(Some(" ")));
                    }
                    print(printer, entry);
                }
                printer.pieces.push(Piece::Either("", ","));
            });
        });
    }

    /// A list in parentheses, of which only the entries' places are known.
    pub fn parenthesised<T>(&mut self, entries: &[T], span: fn(&T) -> Span, print: fn(&mut Self, &T)) {
        let closer = entries.last().map_or(0, |last| self.closer_after(span(last).end));
        self.list(PARENTHESES, entries, span, closer, print);
    }

    /// An operator and its right operand. A line that was broken there stays broken.
    pub fn operation(&mut self, operator: Span, operand: Span, print: impl FnOnce(&mut Self)) {
        let broken = self.token_at(operator.start).starts_line || self.token_at(operand.start).starts_line;
        self.group(|printer| {
            printer.gap(operand.start, Gap::tight((!broken).then_some(" ")));
            printer.copy(operator);
            printer.text(" ");
            print(printer);
        });
    }
}

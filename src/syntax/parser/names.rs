//! Names and literals: what is read straight off the tokens.

use super::cursor::Cursor;
use crate::diagnostic::{Code, Diagnostic};
use crate::syntax::lexer::{Kind, is_closed};
use crate::syntax::literal::unescape;
use crate::syntax::tree::{Literal, Name, Path, TermKind, XmlName};

impl Cursor<'_> {
    fn absent(&mut self, expected: &str) -> Name {
        self.missing(expected);
        Name { text: String::new(), span: self.since(self.position) }
    }

    /// Takes some tokens as one name.
    pub fn take_name(&mut self, tokens: usize) -> Name {
        let bytes = self.tokens[self.position].start..self.tokens[self.position + tokens - 1].end;
        self.position += tokens;
        let text = &self.text[bytes.clone()];
        let text = if text.as_bytes().contains(&b'`') { text.replace('`', "") } else { text.to_owned() };
        Name { text, span: self.bytes(bytes) }
    }

    pub fn identifier(&mut self) -> Option<Name> {
        (self.kind(0) == Some(Kind::Word)).then(|| self.take_name(1))
    }

    pub fn expect_identifier(&mut self) -> Name {
        self.identifier().unwrap_or_else(|| {
            let name = self.absent("a name");
            // Left in place, a reserved word would start something else.
            if self.kind(0) == Some(Kind::Keyword) && !self.on_new_line() { self.take_name(1) } else { name }
        })
    }

    /// A name that may be an import's, with `member` reading what follows the `::`.
    pub fn path(&mut self, first: Name, member: fn(&mut Self) -> Name) -> Path {
        if !self.eat("::") {
            return Path { module: None, span: first.span, name: first };
        }
        let name = member(self);
        Path { span: first.span.to(name.span), module: Some(first), name }
    }

    /// How many tokens from `ahead` make an XML name without a prefix.
    pub fn part_length(&self, ahead: usize) -> usize {
        let continues = |next: &usize| {
            self.touches(*next)
                && match self.kind(*next) {
                    Some(Kind::Word | Kind::Keyword | Kind::Int) => true,
                    Some(Kind::Float) => !self.spelling(*next).contains(['.', '+']),
                    _ => self.is(*next, "-"),
                }
        };
        match self.kind(ahead) {
            Some(Kind::Quoted) => 1,
            Some(Kind::Word | Kind::Keyword) => 1 + (ahead + 1..).take_while(continues).count(),
            _ => 0,
        }
    }

    /// How many of the next tokens make an XML name. A prefix whose local part is yet to be typed counts.
    pub fn xml_name_length(&self) -> usize {
        self.xml_name_length_at(0)
    }

    pub fn xml_name_length_at(&self, ahead: usize) -> usize {
        let first = self.part_length(ahead);
        let colon = ahead + first;
        if first == 0 || !self.is(colon, ":") || !self.touches(colon) {
            return first;
        }
        first + 1 + if self.touches(colon + 1) { self.part_length(colon + 1) } else { 0 }
    }

    /// Do an element's name and its content or attributes come next?
    pub fn at_element(&self) -> bool {
        let length = self.xml_name_length();
        let attributes = || {
            self.is_any(length + 1, &["@", ".."])
                || (self.is(length + 1, "-") && self.is(length + 2, "@"))
                || (self.is(length + 1, ")") && self.is(length + 2, "["))
        };
        length > 0 && (self.is(length, "[") || self.is(length - 1, ":") || (self.is(length, "(") && attributes()))
    }

    /// An XML name as one text, prefix and all.
    pub fn whole_name(&mut self) -> Name {
        match self.xml_name_length() {
            length if length > 0 && self.continues_line() => self.take_name(length),
            _ => self.absent("a name"),
        }
    }

    /// The XML name after a `<` or `@`.
    pub fn expect_xml_name(&mut self, expected: &str) -> XmlName {
        if self.part_length(0) > 0 && self.continues_line() {
            return self.xml_name();
        }
        let local = self.absent(expected);
        XmlName { prefix: None, wildcard: false, span: local.span, local }
    }

    /// The XML name that is known to come next.
    pub fn xml_name(&mut self) -> XmlName {
        self.xml_name_of(self.xml_name_length())
    }

    /// The XML name that the next `whole` tokens make.
    pub fn xml_name_of(&mut self, whole: usize) -> XmlName {
        let (start, first) = (self.position, self.part_length(0));
        let (mut prefix, mut local) = (None, self.take_name(first));
        if whole > first {
            self.position += 1;
            let rest = if whole > first + 1 { self.take_name(whole - first - 1) } else { self.absent("a local name") };
            prefix = Some(std::mem::replace(&mut local, rest));
        } else if let Some((before, behind)) = local.text.split_once(':')
            && !before.is_empty()
            && !behind.is_empty()
            && !local.text.contains(char::is_whitespace)
        {
            let bytes = self.tokens[start].range();
            let colon = bytes.start + 1 + before.len();
            prefix = Some(Name { text: before.to_owned(), span: self.bytes(bytes.start + 1..colon) });
            local = Name { text: behind.to_owned(), span: self.bytes(colon + 1..bytes.end - 1) };
        }
        let wildcard = local.text == "_" && self.previous().is_some_and(|token| token.kind != Kind::Quoted);
        XmlName { prefix, local, wildcard, span: self.since(start) }
    }

    pub fn literal(&mut self) -> Option<Literal> {
        let token = self.peek(0).filter(|token| token.kind == Kind::Text)?;
        let (spelling, span) = (self.spelling(0), self.bytes(token.range()));
        let closed = is_closed(spelling);
        let (value, wrong) = unescape(&spelling[1..spelling.len() - usize::from(closed)]);
        if !closed {
            self.report(Diagnostic::error(Code::SyntaxBadLiteral, span, "this string has no closing `\"`"));
            // It has swallowed the brackets that were to close on its line.
            self.mute_closers();
        } else if let Some(wrong) = wrong {
            let bytes = token.start + 1 + wrong.start..token.start + 1 + wrong.end;
            let help = r#"the escapes are \n \r \t \0 \\ \" \' \x7F and \u{10FFFF}"#;
            self.report(
                Diagnostic::error(Code::SyntaxBadLiteral, self.bytes(bytes), "this is not an escape").with_help(help),
            );
        }
        self.position += 1;
        Some(Literal { value, span })
    }

    pub fn expect_literal(&mut self) -> Literal {
        self.literal().unwrap_or_else(|| Literal { value: String::new(), span: self.absent("a string").span })
    }

    /// A number, with its sign.
    pub fn number(&mut self) -> Option<TermKind> {
        let (start, negative) = (self.position, self.is(0, "-"));
        let kind = self.kind(usize::from(negative)).filter(|kind| matches!(kind, Kind::Int | Kind::Float))?;
        let digits =
            if negative { "-" } else { "" }.to_owned() + &self.spelling(usize::from(negative)).replace('_', "");
        self.position += 1 + usize::from(negative);
        let value = match kind {
            Kind::Int => digits.parse().ok().map(TermKind::Int),
            _ => digits.parse().ok().filter(|value: &f64| value.is_finite()).map(TermKind::Float),
        };
        Some(value.unwrap_or_else(|| {
            self.report(Diagnostic::error(
                Code::SyntaxBadLiteral,
                self.since(start),
                "this number does not fit in 64 bits",
            ));
            TermKind::Error
        }))
    }
}

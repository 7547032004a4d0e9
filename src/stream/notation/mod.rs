//! The reader of the `tokens` and `sexp` formats.

pub(super) mod scanner;

use super::{Documents, Input, ReadOptions, Stall};
use crate::alphabet::{Format, QName, Token, XML_NAMESPACE};
use crate::diagnostic::{Diagnostic, Position};
pub(super) use scanner::is_word_byte;
use scanner::{Mark, Scanner};
use std::collections::HashSet;

type Attributes = Vec<(QName, String)>;

pub struct NotationReader {
    scanner: Scanner,
    sexp: bool,
    options: ReadOptions,
    /// The files and members of archives that follow this one.
    rest: Documents,
    /// The prefixes that names may use, with their URIs.
    prefixes: Vec<(String, String)>,
    start: Mark,
    /// The elements that a `)` will end.
    open: Vec<QName>,
    /// A `(` that was passed in looking for attributes, and opens a child instead.
    child: Option<Mark>,
}

impl NotationReader {
    pub fn new(mut input: Input, format: Format, mut prefixes: Vec<(String, String)>, options: &ReadOptions) -> Self {
        prefixes.push(("xml".into(), XML_NAMESPACE.into()));
        NotationReader {
            rest: input.take_rest(),
            scanner: Scanner::new(input, options),
            sexp: format == Format::Sexp,
            options: options.clone(),
            prefixes,
            start: Mark::default(),
            open: Vec::new(),
            child: None,
        }
    }

    /// Where the last token starts.
    pub fn position(&self) -> Position {
        self.scanner.position(self.start)
    }

    /// The next token. `stall` is called before a read that may block.
    pub fn next_token(&mut self, stall: Stall) -> Result<Token, Diagnostic> {
        if let Some(start) = self.child.take() {
            self.start = start;
            return self.list(stall);
        }
        loop {
            let first = self.skip_space(stall)?;
            self.start = self.scanner.mark();
            return match first {
                None => match self.open.last() {
                    Some(open) => Err(self.scanner.expected(&format!("the `)` that ends `({}`", open.written()))),
                    None => match self.rest.next().transpose()? {
                        Some(input) => {
                            self.scanner = Scanner::new(input, &self.options);
                            continue;
                        }
                        None => Ok(Token::Eof),
                    },
                },
                Some(b'"') => match self.scanner.string(stall)? {
                    text if text.is_empty() => continue,
                    text => Ok(Token::Text(text)),
                },
                Some(b'#') => {
                    self.scanner.bump();
                    Ok(Token::Symbol(self.word("a symbol", stall)?))
                }
                Some(first) if self.sexp => self.expression(first, stall),
                Some(b'<') => self.tag(stall),
                Some(_) => self.eof(stall),
            };
        }
    }

    /// Gives the byte after the white space and comments.
    fn skip_space(&mut self, stall: Stall) -> Result<Option<u8>, Diagnostic> {
        loop {
            self.scanner.skip_while(|byte| byte.is_ascii_whitespace(), stall)?;
            match self.scanner.peek(stall)? {
                Some(b';') if self.sexp => self.scanner.skip_while(|byte| byte != b'\n', stall)?,
                next => return Ok(next),
            }
        }
    }

    fn word(&mut self, what: &str, stall: Stall) -> Result<String, Diagnostic> {
        let sexp = self.sexp;
        match self.scanner.peek(stall)? {
            Some(b'"') => self.scanner.string(stall),
            Some(byte) if is_word_byte(byte, sexp) => self.scanner.take_while(|byte| is_word_byte(byte, sexp), stall),
            _ => Err(self.scanner.expected(what)),
        }
    }

    /// `local`, `prefix:local` or `{uri}local`.
    fn name(&mut self, stall: Stall) -> Result<QName, Diagnostic> {
        let start = self.scanner.mark();
        let mut uri = None;
        if self.scanner.eat(b'{', stall)? {
            uri = Some(match self.scanner.peek(stall)? {
                Some(b'"') => self.scanner.string(stall)?,
                _ => self.scanner.take_while(|byte| !matches!(byte, b'}' | b'\n'), stall)?,
            });
            self.scanner.expect(b'}', stall)?;
        }
        let quoted = self.scanner.peek(stall)? == Some(b'"');
        let word = self.word("a name", stall)?;
        let Some((prefix, local)) = word.split_once(':').filter(|_| uri.is_none() && !quoted) else {
            let uri = uri.unwrap_or_default();
            return Ok(QName::new(&uri, if uri == XML_NAMESPACE { "xml" } else { "" }, &word));
        };
        match self.prefixes.iter().find(|(known, _)| known == prefix) {
            Some((_, uri)) => Ok(QName::new(uri, prefix, local)),
            None => Err(self
                .scanner
                .malformed(start, format!("the program declares no prefix `{prefix}`"))
                .with_help(format!("spell the namespace out: `{{URI}}{local}`"))),
        }
    }

    fn eof(&mut self, stall: Stall) -> Result<Token, Diagnostic> {
        let wanted = "a tag, a \"text\" or a #symbol";
        match self.word(wanted, stall)? {
            word if word != "eof" => {
                Err(self.scanner.malformed(self.start, format!("expected {wanted}, found `{word}`")))
            }
            _ if self.skip_space(stall)?.is_some() => Err(self.scanner.expected("nothing after `eof`")),
            _ => Ok(Token::Eof),
        }
    }

    fn tag(&mut self, stall: Stall) -> Result<Token, Diagnostic> {
        self.scanner.bump();
        let is_end = self.scanner.eat(b'/', stall)?;
        let name = self.name(stall)?;
        let mut attributes = Vec::new();
        while self.skip_space(stall)?.is_some_and(|byte| is_word_byte(byte, false) || byte == b'"') && !is_end {
            let name = self.name(stall)?;
            self.skip_space(stall)?;
            self.scanner.expect(b'=', stall)?;
            self.attribute(&mut attributes, name, stall)?;
        }
        self.scanner.expect(b'>', stall)?;
        if is_end { Ok(Token::End(name)) } else { self.start_tag(name, attributes) }
    }

    fn attribute(&mut self, attributes: &mut Attributes, name: QName, stall: Stall) -> Result<(), Diagnostic> {
        if attributes.len() >= self.options.limits.attributes {
            return Err(self.scanner.at(self.start, self.options.limits.too_many_attributes()));
        }
        self.skip_space(stall)?;
        attributes.push((name, self.scanner.string(stall)?));
        Ok(())
    }

    fn start_tag(&self, name: QName, attributes: Attributes) -> Result<Token, Diagnostic> {
        let mut seen = HashSet::new();
        if let Some((twice, _)) = attributes.iter().find(|(name, _)| !seen.insert((name.uri(), name.local()))) {
            return Err(self.scanner.malformed(self.start, format!("`{}` is given twice", twice.written())));
        }
        Ok(Token::Start(name, attributes))
    }

    fn expression(&mut self, first: u8, stall: Stall) -> Result<Token, Diagnostic> {
        if self.scanner.eat(b'(', stall)? {
            return self.list(stall);
        }
        if first != b')' {
            return Ok(Token::Symbol(self.word("a list, a \"text\" or a symbol", stall)?));
        }
        self.scanner.bump();
        self.open
            .pop()
            .map(Token::End)
            .ok_or_else(|| self.scanner.malformed(self.start, "this `)` ends no list".into()))
    }

    /// What follows a `(`: a name, and perhaps `(@ (name "value") …)`.
    fn list(&mut self, stall: Stall) -> Result<Token, Diagnostic> {
        if self.open.len() >= self.options.limits.depth {
            return Err(self.scanner.at(self.start, self.options.limits.too_deep()));
        }
        if self.skip_space(stall)? == Some(b'@') {
            return Err(self.scanner.expected("a name (attributes come straight after one)"));
        }
        let name = self.name(stall)?;
        self.open.push(name.clone());
        let mut attributes = Vec::new();
        if self.skip_space(stall)? == Some(b'(') {
            self.child = Some(self.scanner.mark());
            self.scanner.bump();
            if self.skip_space(stall)? == Some(b'@') {
                self.child = None;
                self.scanner.bump();
                while self.skip_space(stall)? == Some(b'(') {
                    self.scanner.bump();
                    self.skip_space(stall)?;
                    let name = self.name(stall)?;
                    self.attribute(&mut attributes, name, stall)?;
                    self.skip_space(stall)?;
                    self.scanner.expect(b')', stall)?;
                }
                self.scanner.expect(b')', stall)?;
            }
        }
        self.start_tag(name, attributes)
    }
}

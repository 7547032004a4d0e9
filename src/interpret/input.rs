//! An input of a running program: one current token, which is read and validated only when it is first needed.

use super::StreamPlan;
use super::formats::TokenReader;
use super::nodes::{Cursor, Nodes};
use super::patterns::Matcher;
use super::tape::Tape;
use crate::alphabet::{Format, Kind, Name, Prefixes, Token};
use crate::diagnostic::{Diagnostic, Place, Position};
use crate::schema::{Found, mismatch};
use crate::stream::{self, FormatOptions, ReadOptions, Stall, Tag, XmlReader};
use crate::vpa::Runtime;

pub enum Source {
    Xml(Box<XmlReader>),
    /// With the current token, and the names of the open elements.
    Notation(Box<TokenReader>, Box<Tape>, Vec<Name>),
    Held(Cursor),
}

/// Runs `$body` with `$token` as the current token's tag, text and markup, whatever holds them.
macro_rules! with_token {
    ($input:expr, $token:ident => $body:expr) => {
        match &$input.source {
            $crate::interpret::input::Source::Xml(reader) => {
                let $token = &**reader;
                $body
            }
            $crate::interpret::input::Source::Notation(_, current, _) => {
                let $token = &current.get(0);
                $body
            }
            $crate::interpret::input::Source::Held(cursor) => {
                let $token = &cursor.token();
                $body
            }
        }
    };
}
pub(super) use with_token;

/// A small number for a token's kind and, if it is a tag, its name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Key(u32);

impl Key {
    /// The last token has been consumed, and the next is not yet needed.
    pub const UNREAD: Key = Key(0);
    pub const TEXT: Key = Key(1);
    const SYMBOL: Key = Key(2);
    const EOF: Key = Key(3);

    #[inline(always)]
    fn of(kind: Kind, name: Name) -> Key {
        match kind {
            Kind::Start => Key(4 + 2 * name.index() as u32),
            Kind::End => Key(5 + 2 * name.index() as u32),
            Kind::Text => Key::TEXT,
            Kind::Symbol => Key::SYMBOL,
            Kind::Eof => Key::EOF,
        }
    }

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

pub struct Input<'a> {
    pub source: Source,
    pub runtime: Option<Runtime>,
    prefixes: &'a Prefixes,
    /// These three are of the current token, unless the key is [`Key::UNREAD`].
    pub key: Key,
    pub kind: Kind,
    name: Name,
    /// The current token is the white space before this tag, which the reader already holds.
    waiting: Option<Kind>,
    /// The reader holds a token that nothing has looked at.
    pub ahead: Option<Kind>,
    /// What stood before the current tag has been a token of its own.
    pub is_bare: bool,
    /// The output that the last token was copied to, if it was.
    pub copied_to: Option<usize>,
}

impl<'a> Input<'a> {
    pub fn open(
        input: stream::Input,
        plan: &StreamPlan,
        runtime: Runtime,
        format_options: FormatOptions,
        options: &ReadOptions,
        prefixes: &'a Prefixes,
    ) -> Self {
        let source = if plan.format == Format::Xml {
            let (mut reader, prefixes) = (XmlReader::new(input, options), prefixes.clone());
            reader.skip_invalid(&runtime, move |runtime, token| mismatch(runtime, &Found(token), &prefixes));
            Source::Xml(reader.into())
        } else {
            let reader = TokenReader::new(input, plan, format_options, options, prefixes);
            Source::Notation(reader.into(), Box::default(), Vec::new())
        };
        Self::new(source, Some(runtime), prefixes, Name::plain(""))
    }

    /// An input over nodes.
    pub fn holding(nodes: Nodes, prefixes: &'a Prefixes, any_name: Name) -> Self {
        Self::new(Source::Held(Cursor::before(nodes)), None, prefixes, any_name)
    }

    fn new(source: Source, runtime: Option<Runtime>, prefixes: &'a Prefixes, name: Name) -> Self {
        Input {
            source,
            runtime,
            prefixes,
            key: Key::UNREAD,
            kind: Kind::Eof,
            name,
            waiting: None,
            ahead: None,
            is_bare: false,
            copied_to: None,
        }
    }

    /// The kind of the current token.
    #[inline(always)]
    pub fn kind(&mut self, stall: Stall) -> Result<Kind, Diagnostic> {
        if self.key == Key::UNREAD {
            self.load(stall)?;
        }
        Ok(self.kind)
    }

    /// Whether the reader stands just after the last token that was consumed.
    #[inline]
    pub fn is_between_tokens(&self) -> bool {
        self.key == Key::UNREAD && self.waiting.is_none() && self.ahead.is_none()
    }

    /// Whether white space before the reader's tag is a token. If so, the runtime has taken it.
    #[inline(always)]
    pub fn keeps_space(reader: &XmlReader, runtime: &mut Runtime, kind: Kind) -> bool {
        if kind == Kind::Text || !reader.has_text() || !runtime.admits_text() {
            return false;
        }
        runtime.keeps(reader.text(), reader.follower(kind)) && runtime.text(reader.text())
    }

    #[inline(always)]
    pub fn validate_xml(
        reader: &mut XmlReader,
        runtime: &mut Runtime,
        kind: Kind,
        stall: Stall,
    ) -> Result<bool, Diagnostic> {
        Ok(match kind {
            Kind::Start => runtime.start(reader.name().name(), reader.pairs()),
            Kind::End => runtime.end(reader.name().name()),
            Kind::Text => match runtime.any_text() {
                Some(fits) => fits,
                None => reader.hold_text(stall).map(|()| runtime.text(reader.text()))?,
            },
            Kind::Symbol | Kind::Eof => runtime.accepts(),
        })
    }

    /// Reads the next token, and makes it the current one.
    #[inline(always)]
    pub fn load(&mut self, stall: Stall) -> Result<(), Diagnostic> {
        let (Source::Xml(reader), Some(runtime), None, None) =
            (&mut self.source, &mut self.runtime, self.waiting, self.ahead)
        else {
            return self.load_rarely(stall);
        };
        self.is_bare = false;
        let kind = reader.advance_in_line(stall)?;
        if Self::keeps_space(reader, runtime, kind) {
            (self.waiting, self.kind, self.key) = (Some(kind), Kind::Text, Key::TEXT);
            return Ok(());
        }
        let fits = match kind {
            Kind::Start => {
                self.name = reader.name().name();
                runtime.start(self.name, reader.pairs())
            }
            Kind::End => {
                self.name = reader.name().name();
                runtime.end(self.name)
            }
            _ => Self::validate_xml(reader, runtime, kind, stall)?,
        };
        (self.kind, self.key) = (kind, Key::of(kind, self.name));
        if fits { Ok(()) } else { Err(self.invalid(kind)) }
    }

    /// For a token that the reader already holds, or one that is not XML.
    #[inline(never)]
    fn load_rarely(&mut self, stall: Stall) -> Result<(), Diagnostic> {
        self.kind = match &mut self.source {
            Source::Xml(_) => self.read_held(stall)?,
            Source::Held(cursor) => {
                cursor.advance();
                let token = cursor.token();
                if let Kind::Start | Kind::End = token.kind() {
                    self.name = token.tag_name().name();
                }
                token.kind()
            }
            Source::Notation(..) => self.read_other(stall)?,
        };
        self.key = Key::of(self.kind, self.name);
        Ok(())
    }

    #[inline(always)]
    fn read_held(&mut self, stall: Stall) -> Result<Kind, Diagnostic> {
        self.is_bare = self.waiting.is_some();
        let held = self.waiting.take().or(self.ahead.take());
        let (Source::Xml(reader), Some(runtime), Some(kind)) = (&mut self.source, &mut self.runtime, held) else {
            unreachable!("an XML input has a type, and this one holds a token")
        };
        if !self.is_bare && Self::keeps_space(reader, runtime, kind) {
            self.waiting = Some(kind);
            return Ok(Kind::Text);
        } else if !Self::validate_xml(reader, runtime, kind, stall)? {
            return Err(self.invalid(kind));
        } else if matches!(kind, Kind::Start | Kind::End) {
            self.name = reader.name().name();
        }
        Ok(kind)
    }

    #[inline(never)]
    fn read_other(&mut self, stall: Stall) -> Result<Kind, Diagnostic> {
        let Source::Notation(reader, current, open) = &mut self.source else { return Ok(Kind::Eof) };
        if current.get(0).kind() == Kind::End {
            open.pop();
        }
        current.clear();
        let token = reader.next_token(stall)?;
        current.token(&token);
        let fits = self.runtime.as_mut().is_none_or(|runtime| runtime.take(&token));
        if let Token::Start(name, _) | Token::End(name) = &token {
            self.name = name.name();
            open.extend((token.kind() == Kind::Start).then_some(self.name));
        }
        if fits { Ok(token.kind()) } else { Err(self.invalid(token.kind())) }
    }

    #[cold]
    pub fn invalid(&mut self, kind: Kind) -> Diagnostic {
        let (found, (position, path)) = (self.found(kind), self.place().unwrap_or_default());
        let Some(runtime) = &mut self.runtime else { unreachable!("only a type refuses a token") };
        let mut error = mismatch(runtime, &found, self.prefixes);
        error.place = Place::from(position);
        if path == "/" { error } else { error.with_note(format!("in {path}")) }
    }

    /// Where the current token is, and in which elements.
    pub fn place(&self) -> Option<(Position, String)> {
        match &self.source {
            Source::Xml(reader) => Some((reader.position(), reader.path())),
            Source::Notation(reader, _, open) => {
                Some((reader.position(), stream::path(open.iter().map(|name| name.local()))))
            }
            Source::Held(..) => None,
        }
    }

    pub fn found(&self, kind: Kind) -> Found {
        match kind {
            Kind::Start => with_token!(self, token => Found::start(token)),
            Kind::End => with_token!(self, token => Found(Token::End(token.name().clone()))),
            Kind::Text => Found(Token::Text(self.text().into())),
            Kind::Symbol => Found(Token::Symbol(self.text().into())),
            Kind::Eof => Found(Token::Eof),
        }
    }

    /// The current text, or the piece of it that is at hand.
    #[inline]
    pub fn text(&self) -> &str {
        with_token!(self, token => token.text())
    }

    /// The current text, all of it.
    #[inline]
    pub fn whole_text(&mut self, stall: Stall) -> Result<&str, Diagnostic> {
        if let Source::Xml(reader) = &mut self.source
            && reader.has_more()
        {
            reader.hold_text(stall)?;
        }
        Ok(self.text())
    }

    /// Moves to the current text's next piece, if it has one.
    #[inline(always)]
    pub fn next_piece(&mut self, stall: Stall) -> Result<bool, Diagnostic> {
        match &mut self.source {
            Source::Xml(reader) if reader.has_more() => reader.advance(stall).map(|_| true),
            _ => Ok(false),
        }
    }

    pub fn is_at_tag(&self) -> bool {
        matches!(self.kind, Kind::Start | Kind::End)
    }

    /// Whether the current token matches, if every token with its key gets the same answer.
    #[inline]
    pub fn matches_by_key(&self, matcher: &mut Matcher) -> Option<bool> {
        match self.kind {
            Kind::Start => matcher.start_named(self.name),
            Kind::End => Some(matcher.end(self.name)),
            Kind::Text => matcher.texts,
            Kind::Symbol => None,
            Kind::Eof => Some(matcher.pattern.eof),
        }
    }

    /// For a token that has been read.
    pub fn matches(&mut self, matcher: &mut Matcher, stall: Stall) -> Result<bool, Diagnostic> {
        Ok(match (self.matches_by_key(matcher), self.kind) {
            (Some(answer), _) => answer,
            (None, Kind::Start) => with_token!(self, token => matcher.start(token)),
            (None, Kind::Text) => matcher.pattern.texts.contains(self.whole_text(stall)?),
            (None, _) => matcher.pattern.symbols.contains(self.text()),
        })
    }

    /// Consumes the current token, which has been read, unless it is `eof`.
    #[inline(always)]
    pub fn consume(&mut self, stall: Stall) -> Result<bool, Diagnostic> {
        match self.kind {
            Kind::Eof => return Ok(false),
            Kind::Text => while self.next_piece(stall)? {},
            _ => {}
        }
        self.consume_whole();
        Ok(true)
    }

    /// The same for a tag, or a text that is all at hand.
    #[inline(always)]
    pub fn consume_whole(&mut self) {
        (self.key, self.copied_to) = (Key::UNREAD, None);
    }

    /// Consumes one node, whose first token has been read, and says whether there was one.
    #[inline(always)]
    pub fn skip(&mut self, stall: Stall) -> Result<bool, Diagnostic> {
        match (self.kind, &mut self.source) {
            (Kind::End | Kind::Eof, _) => return Ok(false),
            (Kind::Text | Kind::Symbol, _) => return self.consume(stall),
            (Kind::Start, Source::Held(cursor)) => cursor.go_to_end_tag(),
            (Kind::Start, Source::Xml(_)) => self.skip_content(stall)?,
            (Kind::Start, _) => return self.skip_tokens(stall),
        }
        self.consume_whole();
        Ok(true)
    }

    /// Validates the rest of the innermost open element of an XML input.
    #[inline(never)]
    pub fn skip_content(&mut self, stall: Stall) -> Result<(), Diagnostic> {
        let (Source::Xml(reader), Some(runtime)) = (&mut self.source, &mut self.runtime) else { return Ok(()) };
        let outer = reader.depth() - 1;
        while reader.depth() > outer {
            let kind = reader.advance_in_line(stall)?;
            Self::keeps_space(reader, runtime, kind);
            if !Self::validate_xml(reader, runtime, kind, stall)? {
                return Err(self.invalid(kind));
            }
            while reader.has_more() {
                reader.advance(stall)?;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn skip_tokens(&mut self, stall: Stall) -> Result<bool, Diagnostic> {
        let mut depth = 0usize;
        loop {
            match self.kind(stall)? {
                Kind::Start => depth += 1,
                Kind::End => depth -= 1,
                Kind::Eof => return Ok(false),
                Kind::Text | Kind::Symbol => {}
            }
            self.consume(stall)?;
            if depth == 0 {
                return Ok(true);
            }
        }
    }

    /// Leaves the rest unread.
    pub fn close(&mut self) {
        (self.source, self.runtime) = (Source::Held(Cursor::before(Tape::default().into())), None);
        (self.key, self.kind, self.waiting, self.copied_to) = (Key::EOF, Kind::Eof, None, None);
    }
}

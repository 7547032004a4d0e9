//! An input of a running program: one current token, which is read and validated only when it is first needed.

use super::StreamPlan;
use super::nodes::Nodes;
use super::patterns::Matcher;
use crate::alphabet::{Format, Kind, Name, Prefixes, Token};
use crate::diagnostic::{Diagnostic, Place, Position};
use crate::schema::{Found, mismatch};
use crate::stream::{self, NotationReader, ReadOptions, Stall, Tag, XmlReader};
use crate::vpa::Runtime;
use std::rc::Rc;

pub enum Source {
    Xml(Box<XmlReader>),
    /// With the current token, and the names of the open elements.
    Notation(Box<NotationReader>, Nodes, Vec<Name>),
    /// With the index of the token after the current one.
    Held(Rc<Nodes>, usize),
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
            $crate::interpret::input::Source::Held(nodes, next) => {
                let $token = &nodes.get(*next - 1);
                $body
            }
        }
    };
}
pub(super) use with_token;

pub struct Input<'a> {
    pub source: Source,
    pub runtime: Option<Runtime>,
    prefixes: &'a Prefixes,
    /// Of the current token; `None` once that has been consumed.
    current: Option<Kind>,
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
        options: &ReadOptions,
        prefixes: &'a Prefixes,
    ) -> Self {
        let source = if plan.format == Format::Xml {
            Source::Xml(XmlReader::new(input, options).into())
        } else {
            let declared = prefixes.declared.iter().map(|(prefix, namespace)| (prefix.clone(), namespace.uri().into()));
            let reader = NotationReader::new(input, plan.format, declared.collect(), options);
            Source::Notation(reader.into(), Nodes::default(), Vec::new())
        };
        Self::new(source, Some(runtime), prefixes, Name::plain(""))
    }

    /// An input over nodes.
    pub fn holding(nodes: Rc<Nodes>, prefixes: &'a Prefixes, any_name: Name) -> Self {
        Self::new(Source::Held(nodes, 0), None, prefixes, any_name)
    }

    fn new(source: Source, runtime: Option<Runtime>, prefixes: &'a Prefixes, name: Name) -> Self {
        Input {
            source,
            runtime,
            prefixes,
            current: None,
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
        match self.current {
            Some(kind) => Ok(kind),
            None => {
                let kind = self.load(stall)?;
                Ok(*self.current.insert(kind))
            }
        }
    }

    /// Whether the reader stands just after the last token that was consumed.
    #[inline]
    pub fn is_between_tokens(&self) -> bool {
        self.current.is_none() && self.waiting.is_none() && self.ahead.is_none()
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
            Kind::Text => {
                if reader.has_more() && runtime.needs_text() {
                    reader.hold_text(stall)?;
                }
                runtime.text(reader.text())
            }
            Kind::Symbol | Kind::Eof => runtime.accepts(),
        })
    }

    fn load(&mut self, stall: Stall) -> Result<Kind, Diagnostic> {
        let (Source::Xml(reader), Some(runtime)) = (&mut self.source, &mut self.runtime) else {
            return self.load_other(stall);
        };
        self.is_bare = self.waiting.is_some();
        let kind = match self.waiting.take() {
            Some(kind) => kind,
            None => {
                let kind = match self.ahead.take() {
                    Some(kind) => kind,
                    None => reader.advance(stall)?,
                };
                if Self::keeps_space(reader, runtime, kind) {
                    self.waiting = Some(kind);
                    return Ok(Kind::Text);
                }
                kind
            }
        };
        if !Self::validate_xml(reader, runtime, kind, stall)? {
            return Err(self.invalid(kind));
        } else if matches!(kind, Kind::Start | Kind::End) {
            self.name = reader.name().name();
        }
        Ok(kind)
    }

    #[inline(never)]
    fn load_other(&mut self, stall: Stall) -> Result<Kind, Diagnostic> {
        match &mut self.source {
            Source::Notation(reader, current, open) => {
                if current.get(0).kind() == Kind::End {
                    open.pop();
                }
                current.clear();
                let token = reader.next_token(stall)?;
                current.token(&token);
                let fits = self.runtime.as_mut().is_none_or(|runtime| runtime.take(&token));
                if let Token::Start(name, _) = &token {
                    open.push(name.name());
                }
                if !fits {
                    return Err(self.invalid(token.kind()));
                }
            }
            Source::Held(_, next) => *next += 1,
            Source::Xml(_) => {}
        }
        let held = match &self.source {
            Source::Notation(_, current, _) => current.get(0),
            Source::Held(nodes, next) => nodes.get(next - 1),
            Source::Xml(_) => return Ok(Kind::Eof),
        };
        if matches!(held.kind(), Kind::Start | Kind::End) {
            self.name = held.tag_name().name();
        }
        Ok(held.kind())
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

    #[inline(always)]
    pub fn matches(&mut self, matcher: &mut Matcher, stall: Stall) -> Result<bool, Diagnostic> {
        Ok(match self.kind(stall)? {
            Kind::Start => match matcher.start_named(self.name) {
                Some(answer) => answer,
                None => with_token!(self, token => matcher.start(token)),
            },
            Kind::End => matcher.end(self.name),
            Kind::Text => match matcher.texts {
                Some(answer) => answer,
                None => matcher.pattern.texts.contains(self.whole_text(stall)?),
            },
            Kind::Symbol => matcher.pattern.symbols.contains(self.text()),
            Kind::Eof => matcher.pattern.eof,
        })
    }

    /// Consumes the current token, which has been looked at, unless it is `eof`.
    #[inline(always)]
    pub fn consume(&mut self, stall: Stall) -> Result<bool, Diagnostic> {
        match self.current {
            Some(Kind::Eof) => return Ok(false),
            Some(Kind::Text) => while self.next_piece(stall)? {},
            _ => {}
        }
        (self.current, self.copied_to) = (None, None);
        Ok(true)
    }

    /// Consumes one node, and says whether there was one.
    pub fn skip(&mut self, stall: Stall) -> Result<bool, Diagnostic> {
        let mut depth = 0usize;
        loop {
            match self.kind(stall)? {
                Kind::Start => depth += 1,
                Kind::End if depth > 0 => depth -= 1,
                Kind::End | Kind::Eof => return Ok(false),
                Kind::Text | Kind::Symbol => {}
            }
            self.consume(stall)?;
            if depth == 0 {
                return Ok(true);
            } else if let (Source::Xml(reader), Some(runtime)) = (&mut self.source, &mut self.runtime) {
                let outer = reader.depth() - 1;
                while reader.depth() > outer {
                    let kind = reader.advance(stall)?;
                    Self::keeps_space(reader, runtime, kind);
                    if !Self::validate_xml(reader, runtime, kind, stall)? {
                        return Err(self.invalid(kind));
                    }
                    while reader.has_more() {
                        reader.advance(stall)?;
                    }
                }
                return Ok(true);
            }
        }
    }

    /// Leaves the rest unread.
    pub fn close(&mut self) {
        (self.source, self.runtime) = (Source::Held(Rc::default(), 1), None);
        (self.current, self.waiting, self.copied_to) = (Some(Kind::Eof), None, None);
    }
}

//! The JSON parser (RFC 8259), a step at a time and with a stack of its own. A number keeps the digits that it has.

use super::Reading;
use super::assemble::{Assembler, Form};
use crate::alphabet::{Format, Token};
use crate::diagnostic::{Diagnostic, Place, Position};
use crate::stream::notation::scanner::{Mark, Scanner};
use crate::stream::{Input, Limits, Stall};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Bracket {
    Object,
    Array,
}

/// What comes next.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Expecting {
    /// A value that must be there.
    Value,
    /// The first entry of an object or array, or its end.
    First,
    /// What follows a value.
    More,
}

pub struct JsonReader {
    scanner: Scanner,
    pub assembler: Assembler<Mark>,
    limits: Limits,
    /// A top-level array stands for its items.
    opens_arrays: bool,
    open: Vec<Bracket>,
    expecting: Expecting,
    /// Where the last token, or the step under way, starts.
    mark: Mark,
}

impl JsonReader {
    pub fn new(input: Input, reading: &Reading) -> Self {
        let is_json = reading.format == Format::Json;
        JsonReader {
            scanner: Scanner::new(input, &reading.read),
            assembler: Assembler::new(reading, "item"),
            limits: reading.read.limits,
            opens_arrays: is_json && !reading.layout.is_single,
            open: Vec::new(),
            expecting: if is_json { Expecting::Value } else { Expecting::More },
            mark: Mark::default(),
        }
    }

    pub fn position(&self) -> Position {
        self.scanner.position(self.mark)
    }

    /// `None` at the end of the document.
    pub fn next_token(&mut self, stall: Stall) -> Result<Option<Token>, Diagnostic> {
        loop {
            if let Some((token, mark)) = self.assembler.pop() {
                self.mark = mark;
                return Ok(Some(token));
            }
            let next = self.skip_space(stall)?;
            if next.is_none() && self.open.is_empty() && self.expecting == Expecting::More {
                return Ok(None);
            }
            self.step(next, stall).map_err(|error| match error.place {
                Place::Nowhere => self.scanner.at(self.mark, error),
                _ => error,
            })?;
        }
    }

    fn skip_space(&mut self, stall: Stall) -> Result<Option<u8>, Diagnostic> {
        self.scanner.skip_while(|byte| matches!(byte, b' ' | b'\t' | b'\r' | b'\n'), stall)?;
        self.mark = self.scanner.mark();
        self.scanner.peek(stall)
    }

    fn step(&mut self, next: Option<u8>, stall: Stall) -> Result<(), Diagnostic> {
        let Some(&bracket) = self.open.last().filter(|_| self.expecting != Expecting::Value) else {
            return self.value(next, stall);
        };
        let (closing, wanted) = if bracket == Bracket::Object { (b'}', "`,` or `}`") } else { (b']', "`,` or `]`") };
        if self.scanner.eat(closing, stall)? {
            self.open.pop();
            self.expecting = Expecting::More;
            return match bracket {
                Bracket::Object => self.assembler.close_object(self.mark),
                Bracket::Array => self.assembler.close_array(self.mark),
            };
        } else if self.expecting == Expecting::More && !self.scanner.eat(b',', stall)? {
            return Err(self.scanner.expected(wanted));
        }
        self.expecting = Expecting::Value;
        if bracket == Bracket::Object { self.key(stall) } else { Ok(()) }
    }

    fn key(&mut self, stall: Stall) -> Result<(), Diagnostic> {
        if self.skip_space(stall)? != Some(b'"') {
            return Err(self.scanner.expected("a member's name, in double quotes"));
        }
        let (start, key) = (self.mark, self.string(stall)?);
        self.skip_space(stall)?;
        self.scanner.expect(b':', stall)?;
        let (first, value) = (self.skip_space(stall)?, self.mark);
        let is_array = self.scanner.eat(b'[', stall)?;
        let is_empty = is_array && self.skip_space(stall)? == Some(b']');
        let form = match first {
            _ if is_empty => Form::Absent,
            Some(b'n') => Form::Absent,
            Some(b'{' | b'[') => Form::Compound,
            _ => Form::Single,
        };
        self.mark = start;
        self.assembler.member(&key, form)?;
        self.mark = value;
        if is_empty {
            self.scanner.bump();
            self.expecting = Expecting::More;
            return self.assembler.end_value();
        }
        if is_array { self.enter(Bracket::Array) } else { Ok(()) }
    }

    fn value(&mut self, first: Option<u8>, stall: Stall) -> Result<(), Diagnostic> {
        self.expecting = Expecting::More;
        let text = match first {
            Some(bracket @ (b'{' | b'[')) => {
                self.scanner.bump();
                return self.enter(if bracket == b'{' { Bracket::Object } else { Bracket::Array });
            }
            Some(b'"') => self.string(stall)?,
            Some(byte) if is_bare(byte) => match self.scanner.take_while(is_bare, stall)? {
                word if word == "null" => return self.assembler.null(self.mark),
                word if word == "true" || word == "false" || is_number(&word) => word,
                word => {
                    let word = crate::stream::xml::shortened(&word);
                    return Err(self.scanner.malformed(self.mark, format!("`{word}` is no JSON value")));
                }
            },
            _ => return Err(self.scanner.expected("a JSON value")),
        };
        self.assembler.text(text, self.mark)
    }

    fn enter(&mut self, bracket: Bracket) -> Result<(), Diagnostic> {
        if self.open.len() >= self.limits.depth {
            return Err(self.limits.too_deep());
        }
        self.open.push(bracket);
        self.expecting = Expecting::First;
        match bracket {
            Bracket::Object => self.assembler.open_object(self.mark),
            Bracket::Array if self.opens_arrays && self.open.len() == 1 => self.assembler.open_top_array(),
            Bracket::Array => self.assembler.open_array(self.mark),
        }
    }

    fn string(&mut self, stall: Stall) -> Result<String, Diagnostic> {
        let is_plain = |byte: u8| byte >= b' ' && byte != b'"' && byte != b'\\';
        let start = self.scanner.mark();
        self.scanner.bump();
        let mut text = self.scanner.take_while(is_plain, stall)?;
        while !self.scanner.eat(b'"', stall)? {
            let backslash = self.scanner.mark();
            if !self.scanner.eat(b'\\', stall)? {
                return Err(match self.scanner.peek(stall)? {
                    None | Some(b'\n' | b'\r') => {
                        self.scanner.malformed(start, "this string is not closed on its line".into())
                    }
                    Some(_) => self.scanner.malformed(backslash, "a control character must be escaped".into()),
                });
            } else if text.len() > self.limits.text {
                return Err(self.limits.too_much_held("this text"));
            }
            let escaped = self.escape(stall)?;
            text.push(
                escaped
                    .ok_or_else(|| self.scanner.malformed(backslash, "this escape stands for no character".into()))?,
            );
            text.push_str(&self.scanner.take_while(is_plain, stall)?);
        }
        Ok(text)
    }

    fn escape(&mut self, stall: Stall) -> Result<Option<char>, Diagnostic> {
        let Some(letter) = self.scanner.peek(stall)?.filter(u8::is_ascii) else { return Ok(None) };
        self.scanner.bump();
        Ok(match letter {
            b'"' | b'\\' | b'/' => Some(char::from(letter)),
            b'b' => Some('\u{8}'),
            b'f' => Some('\u{C}'),
            b'n' => Some('\n'),
            b'r' => Some('\r'),
            b't' => Some('\t'),
            b'u' => match self.code_unit(stall)? {
                Some(high @ 0xD800..0xDC00) if self.scanner.eat(b'\\', stall)? && self.scanner.eat(b'u', stall)? => {
                    self.code_unit(stall)?.and_then(|low| char::decode_utf16([high, low]).next()?.ok())
                }
                unit => unit.and_then(|unit| char::from_u32(unit.into())),
            },
            _ => None,
        })
    }

    fn code_unit(&mut self, stall: Stall) -> Result<Option<u16>, Diagnostic> {
        let mut unit = 0;
        for _ in 0..4 {
            let Some(digit) = self.scanner.peek(stall)?.and_then(|byte| char::from(byte).to_digit(16)) else {
                return Ok(None);
            };
            self.scanner.bump();
            unit = 16 * unit + digit as u16;
        }
        Ok(Some(unit))
    }
}

fn is_bare(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'+' | b'.')
}

fn is_number(word: &str) -> bool {
    fn after_digits(text: &str) -> Option<&str> {
        Some(text.trim_start_matches(|it: char| it.is_ascii_digit())).filter(|rest| rest.len() < text.len())
    }
    let unsigned = word.strip_prefix('-').unwrap_or(word);
    let rest = unsigned.strip_prefix('0').or_else(|| after_digits(unsigned));
    let rest = rest.and_then(|rest| rest.strip_prefix('.').map_or(Some(rest), after_digits));
    let rest = rest.and_then(|rest| match rest.strip_prefix(['e', 'E']) {
        Some(power) => after_digits(power.strip_prefix(['+', '-']).unwrap_or(power)),
        None => Some(rest),
    });
    rest == Some("")
}

//! The bytes, words and strings that the `tokens` and `sexp` formats are made of.

use crate::diagnostic::{Code, Diagnostic, Position};
use crate::stream::decode::Decoder;
use crate::stream::{Input, Limits, ReadOptions, Stall};

const EXCERPT: usize = 40;

/// Whether a byte can be part of a name or symbol that has no quotes.
pub fn is_word_byte(byte: u8, sexp: bool) -> bool {
    let delimiters: &[u8] = if sexp { b"\"();" } else { b"\"<>=/" };
    byte > b' ' && byte != 0x7F && !delimiters.contains(&byte)
}

/// A point in the input.
#[derive(Clone, Copy, Default)]
pub struct Mark {
    offset: u64,
    lines: u64,
    columns: u64,
}

pub struct Scanner {
    file: String,
    decoder: Decoder,
    /// Whether the decoder has more, or the fault that lies just after the buffer.
    more: Result<bool, Diagnostic>,
    buffer: Vec<u8>,
    next: usize,
    here: Mark,
    limits: Limits,
}

impl Scanner {
    pub fn new(input: Input, options: &ReadOptions) -> Self {
        let (file, limits) = (input.name.clone(), options.limits);
        let decoder = Decoder::for_notation(Box::new(input), options.encoding.clone());
        Scanner { file, decoder, more: Ok(true), buffer: Vec::new(), next: 0, here: Mark::default(), limits }
    }

    #[inline]
    pub fn peek(&mut self, stall: Stall) -> Result<Option<u8>, Diagnostic> {
        if self.next == self.buffer.len() {
            self.refill(stall)?;
        }
        Ok(self.buffer.get(self.next).copied())
    }

    /// Keeps a little of what was read, for excerpts.
    fn refill(&mut self, stall: Stall) -> Result<(), Diagnostic> {
        self.buffer.drain(..self.next.saturating_sub(4 * EXCERPT));
        self.next = self.buffer.len();
        let mut text = String::new();
        while text.is_empty() && self.more.clone().map_err(|error| self.at(self.here, error))? {
            stall();
            self.more = self.decoder.read(&mut text);
        }
        self.buffer.extend_from_slice(text.as_bytes());
        Ok(())
    }

    /// Passes the byte that [`Self::peek`] gave.
    #[inline]
    pub fn bump(&mut self) {
        match self.buffer[self.next] {
            b'\n' => (self.here.lines, self.here.columns) = (self.here.lines + 1, 0),
            0x80..0xC0 => {}
            _ => self.here.columns += 1,
        }
        self.next += 1;
        self.here.offset += 1;
    }

    pub fn eat(&mut self, byte: u8, stall: Stall) -> Result<bool, Diagnostic> {
        let found = self.peek(stall)? == Some(byte);
        if found {
            self.bump();
        }
        Ok(found)
    }

    pub fn expect(&mut self, byte: u8, stall: Stall) -> Result<(), Diagnostic> {
        if self.eat(byte, stall)? { Ok(()) } else { Err(self.expected(&format!("`{}`", char::from(byte)))) }
    }

    pub fn skip_while(&mut self, wanted: impl Fn(u8) -> bool, stall: Stall) -> Result<(), Diagnostic> {
        while self.peek(stall)?.is_some_and(&wanted) {
            self.bump();
        }
        Ok(())
    }

    pub fn take_while(&mut self, wanted: impl Fn(u8) -> bool, stall: Stall) -> Result<String, Diagnostic> {
        let (start, mut bytes) = (self.here, Vec::new());
        while let Some(byte) = self.peek(stall)?.filter(|byte| wanted(*byte)) {
            self.check_length(bytes.len(), start)?;
            bytes.push(byte);
            self.bump();
        }
        String::from_utf8(bytes).map_err(|_| self.malformed(start, "this is not UTF-8".into()))
    }

    fn check_length(&self, length: usize, start: Mark) -> Result<(), Diagnostic> {
        if length < self.limits.text { Ok(()) } else { Err(self.at(start, self.limits.too_much_held("this text"))) }
    }

    pub fn at(&self, mark: Mark, mut error: Diagnostic) -> Diagnostic {
        error.place = self.position(mark).into();
        error
    }

    /// A string in double quotes, with Rust's escapes.
    pub fn string(&mut self, stall: Stall) -> Result<String, Diagnostic> {
        let start = self.here;
        self.expect(b'"', stall)?;
        let mut text = String::new();
        loop {
            text.push_str(&self.take_while(|byte| !matches!(byte, b'"' | b'\\'), stall)?);
            if self.eat(b'"', stall)? {
                return Ok(text);
            }
            self.check_length(text.len(), start)?;
            let backslash = self.here;
            if !self.eat(b'\\', stall)? {
                return Err(self.malformed(start, "this string is never closed".into()));
            }
            let escaped = self.escape(stall)?;
            text.push(escaped.ok_or_else(|| self.malformed(backslash, "this escape stands for no character".into()))?);
        }
    }

    fn escape(&mut self, stall: Stall) -> Result<Option<char>, Diagnostic> {
        let Some(letter) = self.peek(stall)? else { return Ok(None) };
        self.bump();
        let code = |digits: &str| u32::from_str_radix(digits, 16).ok().and_then(char::from_u32);
        Ok(match letter {
            b'n' => Some('\n'),
            b'r' => Some('\r'),
            b't' => Some('\t'),
            b'0' => Some('\0'),
            b'"' | b'\'' | b'\\' => Some(char::from(letter)),
            b'x' => {
                let mut digits = String::new();
                while let Some(digit) = self.peek(stall)?.filter(|byte| byte.is_ascii_hexdigit() && digits.len() < 2) {
                    digits.push(char::from(digit));
                    self.bump();
                }
                code(&digits).filter(|character| digits.len() == 2 && character.is_ascii())
            }
            b'u' if self.eat(b'{', stall)? => {
                let digits = self.take_while(|byte| byte.is_ascii_hexdigit(), stall)?;
                if self.eat(b'}', stall)? { code(&digits) } else { None }
            }
            _ => None,
        })
    }

    pub fn mark(&self) -> Mark {
        self.here
    }

    pub fn position(&self, mark: Mark) -> Position {
        let (line, column) = (mark.lines + 1, mark.columns + 1);
        let mut position = Position { file: self.file.clone(), line, column, ..Position::default() };
        if let Some(at) = self.next.checked_sub((self.here.offset - mark.offset) as usize) {
            let before = String::from_utf8_lossy(&self.buffer[at.saturating_sub(EXCERPT)..at]);
            let after = String::from_utf8_lossy(&self.buffer[at..self.buffer.len().min(at + EXCERPT)]);
            let before = before.rsplit('\n').next().unwrap_or_default();
            let after = after.lines().next().unwrap_or_default();
            position.highlight = before.len()..before.len() + after.floor_char_boundary((self.next - at).max(1));
            position.excerpt = format!("{before}{after}");
        }
        position
    }

    pub fn malformed(&self, mark: Mark, message: String) -> Diagnostic {
        Diagnostic::error(Code::MalformedInput, self.position(mark), message)
    }

    /// The error at the byte that was last peeked at.
    pub fn expected(&self, wanted: &str) -> Diagnostic {
        let ahead = String::from_utf8_lossy(&self.buffer[self.next..self.buffer.len().min(self.next + 4)]);
        let found = match ahead.chars().next() {
            Some(character) => format!("`{}`", character.escape_debug().collect::<String>().replace("\\\"", "\"")),
            None => "the end of the input".to_owned(),
        };
        self.malformed(self.here, format!("expected {wanted}, found {found}"))
    }
}

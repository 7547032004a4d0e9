//! The rows of a CSV file, with the place of each cell. Until the header is found, it can go back to the first row.

use crate::diagnostic::{Code, Diagnostic, Position};
use crate::stream::decode::Decoder;
use crate::stream::place::position;
use crate::stream::{Input, Limits, Mark, ReadOptions, Stall};
use csv_core::{ReadFieldResult, Reader, ReaderBuilder};
use std::ops::Range;

struct Cell {
    /// In [`Rows::values`].
    value: Range<usize>,
    /// Where it starts, from the start of its row.
    offset: usize,
}

/// A point between two rows.
#[derive(Clone, Copy)]
pub struct Point {
    at: usize,
    line: u64,
}

pub struct Rows {
    file: String,
    decoder: Decoder,
    /// Whether the decoder has more, or the fault that lies just after the text.
    more: Result<bool, Diagnostic>,
    limits: Limits,
    text: String,
    /// Text before the current row is kept.
    pub keeps_all: bool,
    parser: Reader,
    /// Where the current row starts, and where it ends in `text`.
    start: Point,
    end: usize,
    values: Vec<u8>,
    cells: Vec<Cell>,
    /// What is wrong with the current row's quotes.
    pub fault: Option<Diagnostic>,
}

/// How many lines a text ends, in any convention.
fn line_ends(text: &str) -> u64 {
    let bytes = text.as_bytes();
    let is_last = |at: &usize| bytes[*at] == b'\n' || bytes.get(at + 1) != Some(&b'\n');
    memchr::memchr2_iter(b'\n', b'\r', bytes).filter(is_last).count() as u64
}

impl Rows {
    pub fn new(input: Input, options: &ReadOptions) -> Self {
        Rows {
            file: input.name.clone(),
            decoder: Decoder::for_notation(Box::new(input), options.encoding.clone()),
            more: Ok(true),
            limits: options.limits,
            text: String::new(),
            keeps_all: true,
            parser: Reader::new(),
            start: Point { at: 0, line: 1 },
            end: 0,
            values: vec![0; 1 << 10],
            cells: Vec::new(),
            fault: None,
        }
    }

    /// The start of the current row.
    pub fn point(&self) -> Point {
        self.start
    }

    /// Reads on from a point with this delimiter.
    pub fn restart(&mut self, point: Point, delimiter: u8) {
        (self.start, self.end) = (point, point.at);
        self.parser = ReaderBuilder::new().delimiter(delimiter).build();
    }

    /// The current row as it is written.
    pub fn raw(&self) -> &str {
        self.text[self.start.at..self.end].trim_end_matches(['\r', '\n'])
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// A cell that the row lacks is empty.
    pub fn cell(&self, index: usize) -> &str {
        let bytes = self.cells.get(index).map_or(&[][..], |cell| &self.values[cell.value.clone()]);
        std::str::from_utf8(bytes).expect("text without some ASCII is text")
    }

    /// Where a cell starts in the row.
    pub fn offset(&self, index: usize) -> usize {
        self.cells.get(index).map_or_else(|| self.raw().len(), |cell| cell.offset)
    }

    pub fn position(&self, offset: usize) -> Position {
        let row = &self.text[self.start.at..self.end.max(self.start.at + offset)];
        let on_line = row[..offset].rsplit(['\r', '\n']).next().unwrap_or_default();
        let mark =
            Mark { line: self.start.line + line_ends(&row[..offset]), column: on_line.chars().count() as u64 + 1 };
        let line = row[offset - on_line.len()..].split(['\r', '\n']).next().unwrap_or_default();
        let mut position = position(&self.file, mark, line, on_line.len());
        let next = self.cells.iter().map(|cell| cell.offset).find(|next| *next > offset);
        let end = position.highlight.start + next.map_or(line.len(), |next| next - offset - 1);
        position.highlight.end = position.excerpt.floor_char_boundary(end);
        position
    }

    pub fn error(&self, code: Code, offset: usize, message: String) -> Diagnostic {
        Diagnostic::error(code, self.position(offset), message)
    }

    pub fn placed(&self, offset: usize, mut error: Diagnostic) -> Diagnostic {
        error.place = self.position(offset).into();
        error
    }

    /// Says whether there is text after `end`.
    fn fill(&mut self, stall: Stall) -> Result<bool, Diagnostic> {
        while self.end == self.text.len() {
            if !self.more.clone().map_err(|error| self.placed(self.end - self.start.at, error))? {
                return Ok(false);
            } else if !self.keeps_all {
                self.text.drain(..self.start.at);
                (self.end, self.start.at) = (self.end - self.start.at, 0);
            }
            if self.text.len() > self.limits.text {
                let error = self.limits.too_much_held("this row").with_note("a quote in it may never be closed");
                return Err(self.placed(0, error));
            }
            stall();
            self.more = self.decoder.read(&mut self.text);
        }
        Ok(true)
    }

    /// Moves to the next row that is not empty, and says whether there is one.
    pub fn advance(&mut self, stall: Stall) -> Result<bool, Diagnostic> {
        while self.read_row(stall)? {
            // A row whose values are all blank is written with its first cell, alone, in quotes.
            let is_marked = self.raw().starts_with('"') && self.raw().matches('"').nth(2).is_none();
            let values = &self.values[..self.cells.last().map_or(0, |cell| cell.value.end)];
            if is_marked || self.fault.is_some() || !values.iter().all(u8::is_ascii_whitespace) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn read_row(&mut self, stall: Stall) -> Result<bool, Diagnostic> {
        self.cells.clear();
        self.fault = None;
        while self.fill(stall)? && matches!(self.text.as_bytes()[self.end], b'\r' | b'\n') {
            self.end += 1;
        }
        self.start = Point { at: self.end, line: self.start.line + line_ends(&self.text[self.start.at..self.end]) };
        if self.end == self.text.len() {
            return Ok(false);
        }
        let (mut cell, mut filled) = (Cell { value: 0..0, offset: 0 }, 0);
        loop {
            // The last line need not end. If a line end does not end it, it is inside quotes.
            let has_text = self.fill(stall)?;
            let input = if has_text { &self.text.as_bytes()[self.end..] } else { b"\n" };
            let (outcome, read, written) = self.parser.read_field(input, &mut self.values[filled..]);
            self.end += if has_text { read } else { 0 };
            filled += written;
            match outcome {
                ReadFieldResult::OutputFull => self.values.resize(2 * self.values.len(), 0),
                ReadFieldResult::InputEmpty if has_text => {}
                ReadFieldResult::InputEmpty | ReadFieldResult::End => {
                    self.fault =
                        Some(self.error(Code::MalformedInput, cell.offset, "this quote is never closed".into()));
                    return Ok(true);
                }
                ReadFieldResult::Field { record_end } => {
                    let raw = &self.text[self.start.at + cell.offset..self.end - usize::from(has_text)];
                    if self.fault.is_none() && goes_on_after_quotes(raw) {
                        let error = self.error(
                            Code::MalformedInput,
                            cell.offset,
                            "this cell goes on after its closing quote".into(),
                        );
                        self.fault = Some(error.with_help("inside quotes, a quote is written twice"));
                    }
                    self.cells.push(Cell { value: cell.value.start..filled, ..cell });
                    cell = Cell { value: filled..filled, offset: self.end - self.start.at };
                    if record_end {
                        return Ok(true);
                    }
                }
            }
        }
    }
}

fn goes_on_after_quotes(raw: &str) -> bool {
    let Some(opened) = raw.strip_prefix('"') else { return false };
    opened.trim_end_matches(' ').strip_suffix('"').is_none_or(|inside| inside.split("\"\"").any(|it| it.contains('"')))
}

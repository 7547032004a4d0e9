//! Indentation for an output that has no type to say where text may come.
//!
//! A line break is harmless only in an element that holds no text, which is not known until the element ends. So
//! breaks are noted beside the buffer, withdrawn when text turns up, and made real when the root ends. Whatever waits
//! beyond [`WINDOW`] bytes does so in a temporary file.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};
use std::ops::Range;

const WINDOW: usize = 2 << 20;

/// Deeper elements are indented no further, which keeps the output's size linear in its tokens.
const DEEPEST: usize = 64;

/// Stands for a break in the temporary file, before its depth. UTF-8 has no such byte.
const MARK: u8 = 0xFF;

/// A line break and the indentation after it.
pub fn line_break(depth: usize) -> &'static str {
    static DEEPEST_BREAK: std::sync::LazyLock<String> =
        std::sync::LazyLock::new(|| format!("\n{}", "  ".repeat(DEEPEST)));
    &DEEPEST_BREAK[..1 + 2 * depth.min(DEEPEST)]
}

struct Break {
    offset: usize,
    /// Of the tag that follows it.
    depth: usize,
}

/// Breaks are numbered in order, and those before `first` have left the buffer.
#[derive(Default)]
pub struct Breaks {
    noted: Vec<Break>,
    first: usize,
    /// For each open element, the number of the first break inside it.
    starts: Vec<usize>,
    /// The depth of the outermost open element that holds text.
    mixed: Option<usize>,
    waiting: Option<Waiting>,
}

/// The start of a root that is still open.
struct Waiting {
    file: BufWriter<File>,
    /// The number of its first break.
    first: usize,
    /// In order.
    withdrawn: Vec<Range<usize>>,
}

impl Breaks {
    pub fn note(&mut self, offset: usize, depth: usize) {
        if self.mixed.is_none() {
            self.noted.push(Break { offset, depth });
        }
    }

    pub fn start(&mut self) {
        self.starts.push(self.first + self.noted.len());
    }

    pub fn end(&mut self) {
        self.mixed.take_if(|depth| *depth == self.starts.len());
        self.starts.pop();
    }

    pub fn text(&mut self) {
        let (None, Some(&start)) = (self.mixed, self.starts.last()) else { return };
        self.mixed = Some(self.starts.len());
        self.noted.truncate(start.saturating_sub(self.first));
        if let Some(waiting) = self.waiting.as_mut().filter(|_| start < self.first) {
            waiting.withdrawn.retain(|inner| inner.start < start);
            waiting.withdrawn.push(start..self.first);
        }
    }

    /// Says that no more will be written.
    pub fn abandon(&mut self) {
        self.starts.clear();
    }

    /// Moves what is final from the buffer to the sink.
    pub fn hand_over(&mut self, out: &mut String, sink: &mut dyn Write) -> io::Result<()> {
        let undecided = self.starts.first().copied().filter(|_| self.mixed != Some(1)).unwrap_or(usize::MAX);
        if undecided >= self.first {
            self.waiting.take().map_or(Ok(()), |waiting| waiting.release(sink))?;
            let mut settled = Vec::new();
            let count = self.noted.len().min(undecided - self.first);
            self.take(out, count, &mut settled, |settled, depth| settled.extend(line_break(depth).bytes()));
            sink.write_all(&settled)?;
        }
        if out.len() > WINDOW {
            let (first, mut marked) = (self.first, Vec::new());
            self.take(out, self.noted.len(), &mut marked, |marked, depth| {
                marked.extend([MARK, depth.min(DEEPEST) as u8]);
            });
            let waiting = match &mut self.waiting {
                Some(waiting) => waiting,
                none => none.insert(Waiting { file: BufWriter::new(tempfile::tempfile()?), first, withdrawn: vec![] }),
            };
            waiting.file.write_all(&marked)?;
        }
        Ok(())
    }

    /// Moves `count` breaks, and all of the buffer that is before the next one.
    fn take(&mut self, out: &mut String, count: usize, to: &mut Vec<u8>, spell: impl Fn(&mut Vec<u8>, usize)) {
        let (mut copied, end) = (0, self.noted.get(count).map_or(out.len(), |next| next.offset));
        for Break { offset, depth } in self.noted.drain(..count) {
            to.extend(out[copied..offset].bytes());
            spell(to, depth);
            copied = offset;
        }
        to.extend(out[copied..end].bytes());
        if end > 0 {
            out.drain(..end);
            self.noted.iter_mut().for_each(|later| later.offset -= end);
        }
        self.first += count;
    }
}

impl Waiting {
    fn release(self, sink: &mut dyn Write) -> io::Result<()> {
        let mut file = self.file.into_inner()?;
        file.rewind()?;
        let (mut file, mut sink) = (BufReader::new(file), BufWriter::with_capacity(64 << 10, sink));
        let (mut number, mut withdrawn, mut stretch) = (self.first, self.withdrawn.iter().peekable(), Vec::new());
        while (&mut file).take(WINDOW as u64).read_until(MARK, &mut stretch)? > 0 {
            let is_break = stretch.pop_if(|last| *last == MARK).is_some();
            sink.write_all(&stretch)?;
            stretch.clear();
            if is_break {
                let mut depth = [0];
                file.read_exact(&mut depth)?;
                withdrawn.next_if(|range| range.end <= number);
                if withdrawn.peek().is_none_or(|range| !range.contains(&number)) {
                    sink.write_all(line_break(depth[0].into()).as_bytes())?;
                }
                number += 1;
            }
        }
        sink.flush()
    }
}

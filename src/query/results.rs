//! Candidates wait here, in document order, until they are decided and whole. Their text goes to a temporary file
//! once it passes a limit.

use super::cells::Truth;
use super::events::{Node, Sort};
use super::functions::NamePart;
use super::tree::write_leaf;
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::{Tag, XmlReader, escape};
use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

#[derive(Clone, Copy, PartialEq)]
pub enum Shown {
    Xml,
    Text,
    Positions,
    Count,
    Name(NamePart),
}

impl Shown {
    pub(super) fn has_content(self) -> bool {
        matches!(self, Shown::Xml | Shown::Text)
    }
}

/// Bounds on a query's memory, in bytes.
#[derive(Clone, Copy)]
pub struct Memory {
    /// The text of undecided nodes, beyond which it goes to a temporary file.
    pub waiting: usize,
    /// The parts of the document that are held as trees, beyond which the query fails.
    pub held: usize,
}

impl Memory {
    pub const DEFAULT: Memory = Memory { waiting: 4 << 20, held: 1 << 30 };
}

/// Candidates that follow each other and hang on the same truth.
struct Run {
    truth: Truth,
    count: u64,
    start: u64,
    /// `None` while it is open.
    end: Option<u64>,
    /// It lies inside another, so its line break is not in the spool.
    is_nested: bool,
    is_aside: bool,
}

pub struct Results<'a> {
    pub(super) shown: Shown,
    /// What follows each result.
    ending: char,
    out: &'a mut dyn Write,
    pub count: u64,
    runs: VecDeque<Run>,
    released: usize,
    /// The open candidates: the depth of each, and its number among all runs.
    open: Vec<(usize, usize)>,
    depth: usize,
    /// The spool is the file, and then the buffer.
    file: Option<File>,
    spilled: u64,
    buffer: String,
    /// The stretches of the spool that belong to attributes and the like, and not to the candidates around them.
    gaps: Vec<std::ops::Range<u64>>,
    /// The last start tag was its own end tag.
    is_closed: bool,
    pub(super) memory: Memory,
}

pub(super) fn failure(error: io::Error) -> Diagnostic {
    Diagnostic::usage(
        Code::UnwritableFile,
        Place::Nowhere,
        format!("cannot write the results, or their temporary file: {error}"),
    )
}

impl<'a> Results<'a> {
    pub fn new(shown: Shown, out: &'a mut dyn Write, memory: Memory) -> Self {
        let (runs, open, buffer) = Default::default();
        Results {
            shown,
            ending: '\n',
            out,
            count: 0,
            runs,
            released: 0,
            open,
            depth: 0,
            file: None,
            spilled: 0,
            buffer,
            gaps: Vec::new(),
            is_closed: false,
            memory,
        }
    }

    pub(super) fn ending_with(self, ending: char) -> Self {
        Results { ending, ..self }
    }

    /// A result that is decided, while no candidate waits.
    pub(super) fn print(&mut self, result: &str) -> Result<(), Diagnostic> {
        self.count += 1;
        if self.shown == Shown::Count { Ok(()) } else { write!(self.out, "{result}{}", self.ending).map_err(failure) }
    }

    /// A failure shows again at the next write.
    pub(super) fn flush(&mut self) {
        drop(self.out.flush());
    }

    fn here(&self) -> u64 {
        self.spilled + self.buffer.len() as u64
    }

    fn begin(&mut self, node: &Node, reader: &XmlReader, truth: Truth) {
        let has_content = self.shown.has_content();
        let mut run =
            Run { truth, count: 1, start: self.here(), end: None, is_nested: !self.open.is_empty(), is_aside: false };
        if self.shown == Shown::Positions {
            let position = reader.position();
            self.buffer += &format!("{}:{}\n", position.line, position.column);
        } else if let Shown::Name(part) = self.shown {
            self.buffer.push_str(node.name(part));
            self.buffer.push(self.ending);
        }
        if has_content {
            self.open.push((self.depth, self.released + self.runs.len()));
        } else {
            run.end = Some(self.here());
        }
        self.runs.push_back(run);
    }

    #[inline]
    pub(super) fn open(&mut self, node: &Node, reader: &XmlReader, truth: Truth) -> Result<(), Diagnostic> {
        self.depth += 1;
        let is_candidate = truth.known() != Some(false);
        if !is_candidate && self.open.is_empty() {
            return self.release();
        }
        let is_aside = match self.shown {
            Shown::Xml => node.sort() == Sort::Attribute,
            shown => shown == Shown::Text && node.value().is_some(),
        };
        match is_candidate {
            true if is_aside => self.aside(node, truth)?,
            true => self.begin(node, reader, truth),
            false => {}
        }
        match node {
            _ if self.shown != Shown::Xml => {}
            Node::Element(_) => self.start_tag(reader, is_candidate)?,
            Node::Comment(_) | Node::Instruction(..) => self.leaf(node)?,
            Node::Document | Node::Attribute(..) | Node::Text => {}
        }
        self.release()
    }

    fn leaf(&mut self, node: &Node) -> Result<(), Diagnostic> {
        write_leaf(&mut self.buffer, node.sort(), node.name(NamePart::Written), node.value().unwrap_or_default())
    }

    /// A candidate's own tag declares every namespace that is in scope.
    fn start_tag(&mut self, reader: &XmlReader, is_candidate: bool) -> Result<(), Diagnostic> {
        self.buffer.extend(["<", reader.name().written()]);
        let declarations: Vec<_> = if is_candidate { reader.namespaces() } else { reader.declarations().collect() };
        for (prefix, uri) in declarations {
            self.buffer.push(' ');
            write_leaf(&mut self.buffer, Sort::Namespace, prefix, uri)?;
        }
        for (name, value) in reader.attributes() {
            self.buffer.extend([" ", name.written()]);
            escape::attribute_value(&mut self.buffer, value)?;
        }
        self.is_closed = reader.is_empty_element();
        self.buffer.push_str(if self.is_closed { "/>" } else { ">" });
        Ok(())
    }

    /// A candidate that is no part of the content of the open ones, which go on after it.
    fn aside(&mut self, node: &Node, truth: Truth) -> Result<(), Diagnostic> {
        let start = self.here();
        match self.shown {
            Shown::Xml => self.leaf(node)?,
            _ => self.buffer.push_str(node.value().unwrap_or_default()),
        }
        self.buffer.push(self.ending);
        self.gaps.extend((!self.open.is_empty()).then_some(start..self.here()));
        self.runs.push_back(Run { truth, count: 1, start, end: Some(self.here()), is_nested: false, is_aside: true });
        Ok(())
    }

    #[inline]
    pub(super) fn text(&mut self, piece: &str) -> Result<(), Diagnostic> {
        match self.shown {
            _ if self.open.is_empty() => return Ok(()),
            Shown::Xml => escape::text(&mut self.buffer, piece)?,
            _ => self.buffer.push_str(piece),
        }
        self.release()
    }

    #[inline]
    pub(super) fn close(&mut self, sort: Sort, reader: &XmlReader) -> Result<(), Diagnostic> {
        let has_end_tag = sort == Sort::Element && !std::mem::take(&mut self.is_closed);
        if has_end_tag && self.shown == Shown::Xml && !self.open.is_empty() {
            self.buffer.extend(["</", reader.name().written(), ">"]);
        }
        if let Some((_, number)) = self.open.pop_if(|open| open.0 == self.depth) {
            let (here, run) =
                (self.here(), number.checked_sub(self.released).and_then(|index| self.runs.get_mut(index)));
            if let Some(run) = run {
                self.buffer.extend((!run.is_nested).then_some(self.ending));
                run.end = Some(here + u64::from(!run.is_nested));
            }
        }
        self.depth -= 1;
        self.release()
    }

    #[inline]
    fn release(&mut self) -> Result<(), Diagnostic> {
        if self.runs.is_empty() { Ok(()) } else { self.release_decided().map_err(failure) }
    }

    fn release_decided(&mut self) -> io::Result<()> {
        self.compact();
        while let Some(run) =
            self.runs.pop_front_if(|run| run.truth.known().is_some_and(|is_selected| !is_selected || run.end.is_some()))
        {
            self.open.retain(|open| open.1 != self.released);
            self.released += 1;
            if let (Some(true), Some(end)) = (run.truth.known(), run.end) {
                self.count += run.count;
                self.write_out(run.start, end, !run.is_aside)?;
                if run.is_nested {
                    write!(self.out, "{}", self.ending)?;
                }
            }
        }
        if self.runs.is_empty() {
            (self.spilled, self.file) = (0, None);
            self.buffer.clear();
            self.gaps.clear();
        } else if self.buffer.len() > self.memory.waiting {
            let file = if let Some(file) = &mut self.file { file } else { self.file.insert(tempfile::tempfile()?) };
            file.seek(SeekFrom::Start(self.spilled))?;
            file.write_all(self.buffer.as_bytes())?;
            self.spilled += std::mem::take(&mut self.buffer).len() as u64;
        }
        Ok(())
    }

    /// Keeps the queue short while something at its head waits.
    fn compact(&mut self) {
        while self.runs.pop_back_if(|run| run.end.is_some() && run.truth.known() == Some(false)).is_some() {}
        let [before, last] = [2, 1].map(|back| self.runs.len().checked_sub(back));
        if let Some((before, last)) = before.zip(last).filter(|_| self.gaps.is_empty()) {
            let (first, second) = (&self.runs[before], &self.runs[last]);
            if first.end == Some(second.start)
                && second.end.is_some()
                && !first.is_nested
                && !second.is_nested
                && first.truth.is(&second.truth)
            {
                (self.runs[before].end, self.runs[before].count) = (second.end, first.count + second.count);
                self.runs.pop_back();
            }
        }
    }

    fn write_out(&mut self, mut start: u64, end: u64, is_element: bool) -> io::Result<()> {
        let first = self.gaps.partition_point(|gap| gap.start < start);
        let inside = self.gaps[first..].iter().take_while(|gap| gap.start < end);
        let gaps: Vec<_> = inside.filter(|gap| **gap != (start..end) || is_element).cloned().collect();
        for gap in gaps.into_iter().chain(std::iter::once(end..end)) {
            if let Some(file) = self.file.as_mut().filter(|_| start < self.spilled) {
                file.seek(SeekFrom::Start(start))?;
                io::copy(&mut file.take(gap.start.min(self.spilled) - start), self.out)?;
            }
            let [from, to] = [start, gap.start].map(|offset| offset.saturating_sub(self.spilled) as usize);
            self.out.write_all(&self.buffer.as_bytes()[from..to])?;
            start = gap.end;
        }
        Ok(())
    }

    /// After the end of the document, when everything has been decided.
    pub fn finish(&mut self) -> Result<(), Diagnostic> {
        self.release()?;
        if self.shown == Shown::Count { writeln!(self.out, "{}", self.count).map_err(failure) } else { Ok(()) }
    }
}

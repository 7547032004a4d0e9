//! Indentation for an output that has no type to say where text may come.
//!
//! A line break is harmless only in an element that holds no text, which is not known until the element ends. So
//! breaks are noted beside the buffer, withdrawn when text turns up, and made real once they are [`WINDOW`] bytes old.

const WINDOW: usize = 1 << 20;

/// Deeper elements are indented no further, which keeps the output's size linear in its tokens.
const DEEPEST: usize = 64;

pub fn line_break(out: &mut String, depth: usize) {
    out.push('\n');
    out.extend(std::iter::repeat_n("  ", depth.min(DEEPEST)));
}

#[derive(Default)]
pub struct Breaks {
    /// Offsets in the buffer, ascending, each with the depth of the tag that follows it.
    noted: Vec<(usize, usize)>,
    /// For each open element, how many breaks had been noted at its start.
    starts: Vec<usize>,
    /// The depth of the outermost open element that holds text.
    mixed: Option<usize>,
}

impl Breaks {
    pub fn note(&mut self, offset: usize, depth: usize) {
        if self.mixed.is_none() {
            self.noted.push((offset, depth));
        }
    }

    pub fn start(&mut self) {
        self.starts.push(self.noted.len());
    }

    pub fn end(&mut self) {
        self.mixed.take_if(|depth| *depth == self.starts.len());
        self.starts.pop();
    }

    pub fn text(&mut self) {
        if let (None, Some(&start)) = (self.mixed, self.starts.last()) {
            self.mixed = Some(self.starts.len());
            self.noted.truncate(start);
        }
    }

    /// Makes real the breaks that can wait no longer, and gives the length of the buffer's final part.
    pub fn settle(&mut self, out: &mut String) -> usize {
        let first = if self.starts.is_empty() { out.len() } else { self.noted.first().map_or(out.len(), |at| at.0) };
        // Waiting for two windows, and settling one, moves each byte a bounded number of times.
        let overdue = if out.len() > 2 * WINDOW { out.floor_char_boundary(out.len() - WINDOW) } else { 0 };
        let end = first.max(overdue);
        let count = self.noted.partition_point(|&(offset, _)| offset < end);
        let mut settled = String::new();
        let mut copied = 0;
        for (offset, depth) in self.noted.drain(..count) {
            settled.push_str(&out[copied..offset]);
            line_break(&mut settled, depth);
            copied = offset;
        }
        out.replace_range(..copied, &settled);
        self.noted.iter_mut().for_each(|(offset, _)| *offset -= end);
        self.starts.iter_mut().for_each(|start| *start = start.saturating_sub(count));
        settled.len() + end - copied
    }
}

//! The CSV encoder (RFC 4180). A row's cells are held until it ends, since what one holds decides how it opens.

use super::{Encoder, misplaced};
use crate::alphabet::Scalar;
use crate::diagnostic::Diagnostic;
use crate::stream::layout::Table;
use crate::stream::scan::{self, equal};
use crate::stream::{FormatOptions, Limits};
use std::sync::LazyLock;

#[derive(Clone, Default)]
struct Cell {
    text: String,
    has_value: bool,
}

pub struct CsvEncoder {
    table: Table,
    delimiter: u8,
    join: Option<String>,
    raw_cells: bool,
    limits: Limits,
    /// The open groups of columns.
    open: Vec<usize>,
    cells: Vec<Cell>,
    /// How many cells have been guarded against spreadsheets.
    pub guarded: u64,
}

impl CsvEncoder {
    /// Writes the header.
    pub fn new(out: &mut String, table: Table, options: &FormatOptions, limits: Limits) -> Self {
        let title = |column: &usize| Cell { text: table.columns[*column].path.clone(), has_value: false };
        let mut encoder = CsvEncoder {
            cells: table.cells.iter().map(title).collect(),
            table,
            delimiter: options.delimiter.unwrap_or(b','),
            join: options.join.clone(),
            raw_cells: options.raw_cells,
            limits,
            open: Vec::new(),
            guarded: 0,
        };
        out.extend(options.bom.then_some('\u{FEFF}'));
        if options.header && !encoder.cells.is_empty() {
            // An attribute's `@` before a plain name is no formula.
            let is_plain = |cell: &Cell| {
                let is_name = |name: &str| name.chars().all(|it| it.is_alphanumeric() || "_:.-".contains(it));
                !needs_guard(&cell.text) || cell.text.strip_prefix('@').is_some_and(is_name)
            };
            encoder.raw_cells |= encoder.cells.iter().all(is_plain);
            encoder.write_row(out);
            encoder.raw_cells = options.raw_cells;
        }
        encoder.cells.fill(Cell::default());
        encoder.guarded = 0;
        encoder
    }

    #[inline]
    fn column(&self, member: usize) -> usize {
        self.open.last().map_or(0, |group| self.table.columns[*group].inner.start + member)
    }

    fn write_row(&mut self, out: &mut String) {
        // Readers skip a blank row, unless its first cell is quoted.
        let is_blank = self.cells.iter().all(|cell| cell.text.trim_ascii().is_empty());
        let delimiter = self.delimiter;
        let is_special = |word| equal(word, delimiter) | equal(word, b'"') | equal(word, b'\r') | equal(word, b'\n');
        for (index, Cell { text, has_value }) in self.cells.iter_mut().enumerate() {
            if index > 0 {
                out.push(char::from(delimiter));
            }
            if !self.raw_cells && needs_guard(text) {
                text.insert(0, '\'');
                self.guarded += 1;
            }
            if (is_blank && index == 0) || scan::any(text, is_special) {
                out.push('"');
                for piece in text.split_inclusive('"') {
                    out.push_str(piece);
                    out.extend(piece.ends_with('"').then_some('"'));
                }
                out.push('"');
            } else {
                out.push_str(text);
            }
            text.clear();
            *has_value = false;
        }
        out.push_str("\r\n");
    }
}

impl Encoder for CsvEncoder {
    #[inline]
    fn open(&mut self, _: &mut String, member: usize, _: usize) -> Result<(), Diagnostic> {
        self.open.push(self.column(member));
        Ok(())
    }

    #[inline]
    fn close(&mut self, out: &mut String) -> Result<(), Diagnostic> {
        self.open.pop();
        if self.open.is_empty() {
            self.write_row(out);
        }
        Ok(())
    }

    #[inline]
    fn value(
        &mut self,
        out: &mut String,
        member: usize,
        _: Option<Scalar>,
        text: Option<&str>,
    ) -> Result<(), Diagnostic> {
        let index = self.column(member);
        let column = &self.table.columns[index];
        let free = column.cells.clone().find(|cell| self.table.cells[*cell] == index && !self.cells[*cell].has_value);
        let cell = match (free, &self.join) {
            (Some(cell), _) => &mut self.cells[cell],
            (None, Some(join)) => {
                let cell = &mut self.cells[column.cells.start];
                if cell.text.len() > self.limits.text {
                    return Err(self.limits.too_much_held("a cell"));
                }
                cell.text.push_str(join);
                cell
            }
            (None, None) => return Err(misplaced(&column.path)),
        };
        cell.text.push_str(text.unwrap_or_default());
        cell.has_value = true;
        if self.open.is_empty() {
            self.write_row(out);
        }
        Ok(())
    }
}

/// Whether a cell gets a `'` before it: a spreadsheet would compute it, or a reader would take its own `'` for a guard.
#[inline]
pub fn needs_guard(cell: &str) -> bool {
    if cell.as_bytes().first().is_none_or(u8::is_ascii_alphanumeric) {
        return false;
    }
    let cell = cell.trim_start_matches('\'');
    cell.starts_with(['\t', '\r']) || (cell.trim_start().starts_with(['=', '+', '-', '@']) && !is_number(cell))
}

/// With a point or a comma, perhaps in groups of digits, and perhaps with an exponent or a `%`.
fn is_number(cell: &str) -> bool {
    const GROUPED: &str = r"[0-9]{1,3}([,.' \u{A0}\u{202F}’][0-9]{2,3})*[,.' \u{A0}\u{202F}’][0-9]{3}";
    static NUMBER: LazyLock<regex::Regex> = LazyLock::new(|| {
        let number = format!("^ *[-+](({GROUPED}|[0-9]+)([.,][0-9]*)?|[.,][0-9]+)([eE][-+]?[0-9]+| ?%)? *$");
        regex::Regex::new(&number).expect("a pattern that is written here")
    });
    super::number::Number::parse(cell).is_some() || NUMBER.is_match(cell)
}

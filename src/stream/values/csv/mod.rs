//! The CSV reader. Each row is handed to the assembler as an object, with its members in the type's order.

mod header;
mod rows;

use super::Reading;
use super::assemble::{Assembler, Form};
use crate::alphabet::{Scalar, Token};
use crate::diagnostic::{Code, Diagnostic, Position};
use crate::stream::layout::{Table, Value};
use crate::stream::write::needs_guard;
use crate::stream::{FormatOptions, Input, Stall};
use header::{Header, Search, lists_columns};
use rows::Rows;

pub struct CsvReader {
    file: File,
    /// A place is an offset in the current row.
    assembler: Assembler<usize>,
    offset: usize,
}

struct File {
    rows: Rows,
    table: Table,
    header: Header,
    options: FormatOptions,
    /// By cell of a row: whether it is in a column.
    is_named: Vec<bool>,
}

/// A cell without the `'` that kept a spreadsheet from computing it.
fn unguarded<'a>(cell: &'a str, options: &FormatOptions) -> &'a str {
    cell.strip_prefix('\'').filter(|rest| !options.raw_cells && needs_guard(rest)).unwrap_or(cell)
}

impl CsvReader {
    /// Reads the header.
    pub fn new(input: Input, table: Table, reading: &Reading, stall: Stall) -> Result<Self, Diagnostic> {
        let (mut rows, options) = (Rows::new(input, &reading.read), reading.options.clone());
        let header = Search { rows: &mut rows, table: &table, options: &options, stall }.run()?;
        rows.keeps_all = false;
        let mut is_named = vec![false; header.width];
        let named = header.sources.iter().flatten().chain(header.others.iter().map(|(index, _)| index));
        named.for_each(|index| is_named[*index] = true);
        let file = File { rows, table, header, options, is_named };
        Ok(CsvReader { file, assembler: Assembler::new(reading, "row"), offset: 0 })
    }

    pub fn position(&self) -> Position {
        self.file.rows.position(self.offset)
    }

    /// `None` at the end of the file.
    pub fn next_token(&mut self, stall: Stall) -> Result<Option<Token>, Diagnostic> {
        loop {
            if let Some((token, offset)) = self.assembler.pop() {
                self.offset = offset;
                return Ok(Some(token));
            }
            self.offset = 0;
            if !self.file.rows.advance(stall)? {
                return Ok(None);
            }
            self.file.check_row()?;
            self.file.row(&mut self.assembler).map_err(|error| self.file.rows.placed(0, error))?;
        }
    }
}

impl File {
    fn check_row(&mut self) -> Result<(), Diagnostic> {
        self.rows.fault.take().map_or(Ok(()), Err)?;
        let (found, width) = (self.rows.len(), self.header.width);
        let is_stray =
            |index: &usize| self.is_named.get(*index) != Some(&true) && !self.rows.cell(*index).trim().is_empty();
        if let Some(stray) = (0..found).find(is_stray) {
            let error =
                self.rows.error(Code::UnclearTable, self.rows.offset(stray), "this cell is in no column".into());
            let help = "a cell that holds the delimiter needs quotes, and a title above the header needs a type that names the columns";
            let named = self.is_named.iter().filter(|is_named| **is_named).count();
            return Err(error
                .with_note(format!("the row has {found} cells, and the header names {named}"))
                .with_help(help));
        }
        // Spreadsheets may leave out the empty cells at the end of a row. Only a type says which may be empty.
        if !lists_columns(&self.table) && self.is_named.iter().skip(found).any(|is_named| *is_named) {
            let message = format!("this row ends after {found} of its {width} cells");
            return Err(self.rows.error(Code::UnclearTable, self.rows.offset(found), message));
        }
        Ok(())
    }

    fn cell(&self, index: usize) -> &str {
        unguarded(self.rows.cell(index), &self.options)
    }

    fn row(&self, assembler: &mut Assembler<usize>) -> Result<(), Diagnostic> {
        if lists_columns(&self.table) {
            return self.column(assembler, 0);
        }
        assembler.open_object(0)?;
        self.others(assembler)?;
        assembler.close_object(0)
    }

    fn others(&self, assembler: &mut Assembler<usize>) -> Result<(), Diagnostic> {
        self.header.others.iter().try_for_each(|(index, name)| {
            assembler.member(name, Form::Compound)?;
            assembler.text(self.cell(*index).to_owned(), self.rows.offset(*index))
        })
    }

    /// Hands over the value of one of the table's columns.
    fn column(&self, assembler: &mut Assembler<usize>, index: usize) -> Result<(), Diagnostic> {
        let column = &self.table.columns[index];
        let source = self.header.sources[column.cells.clone()].iter().flatten().next();
        let offset = source.map_or(0, |source| self.rows.offset(*source));
        if let Value::Leaf(leaf) = column.member.value {
            return match source.map_or("", |source| self.cell(*source)) {
                "" if leaf.scalar.is_some() && leaf.is_nullable() => assembler.null(offset),
                // As a spreadsheet saves them.
                cell @ ("TRUE" | "FALSE" | "True" | "False") if leaf.scalar == Some(Scalar::Bool) => {
                    assembler.text(cell.to_lowercase(), offset)
                }
                cell => assembler.text(cell.to_owned(), offset),
            };
        }
        assembler.open_object(offset)?;
        for inner in column.inner.clone() {
            let own = &self.table.columns[inner];
            let mut sources = self.header.sources[own.cells.clone()].iter().flatten();
            if own.member.occurs.is_required || sources.any(|source| !self.cell(*source).is_empty()) {
                assembler.member(&own.member.key, Form::Single)?;
                self.column(assembler, inner)?;
            }
        }
        if index == 0 {
            self.others(assembler)?;
        }
        assembler.close_object(offset)
    }
}

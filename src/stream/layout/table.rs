//! A layout unfolded into the columns of a table.

use super::{Layout, Member, Role, Value};
use crate::diagnostic::{Code, Diagnostic, Place};
use std::ops::Range;

/// As many as a spreadsheet has.
pub const MOST_COLUMNS: usize = 1 << 14;
/// Readers of Parquet refuse schemas that are much deeper.
const DEEPEST: usize = 48;

/// A column, or a group of them.
#[derive(Debug)]
pub struct Column {
    pub member: Member,
    /// Its name, after those of the groups that it is in.
    pub path: String,
    /// In [`Table::columns`]: one for each member of its record.
    pub inner: Range<usize>,
    /// Where its cells are among those of a whole row.
    pub cells: Range<usize>,
}

#[derive(Debug)]
pub struct Table {
    /// The first is the row.
    pub columns: Vec<Column>,
    /// The column of each cell of a row.
    pub cells: Vec<usize>,
}

impl Table {
    /// Errors have no place.
    pub fn of(layout: &Layout) -> Result<Table, Diagnostic> {
        let mut table = Table { columns: Vec::new(), cells: Vec::new() };
        match &layout.top().members[..] {
            [] => return Ok(table),
            [row] => table.add(row, String::new()),
            _ => return Err(not_a_table("its rows have more than one name".into())),
        }
        table.unfold(layout, 0, 0)?;
        // A row that is a single value is named after itself.
        table.columns[0].path = table.columns[0].member.column.clone();
        Ok(table)
    }

    fn add(&mut self, member: &Member, path: String) {
        self.columns.push(Column { member: member.clone(), path, inner: 0..0, cells: 0..0 });
    }

    fn unfold(&mut self, layout: &Layout, index: usize, depth: usize) -> Result<(), Diagnostic> {
        let first_cell = self.cells.len();
        if let Value::Record(record) = self.columns[index].member.value {
            let (first, outer) = (self.columns.len(), self.columns[index].path.clone());
            for member in &layout.records[record].members {
                self.add(member, if depth == 0 { member.column.clone() } else { format!("{outer}.{}", member.column) });
            }
            self.columns[index].inner = first..self.columns.len();
            if depth == DEEPEST {
                return Err(not_a_table(format!("its columns would be nested more than {DEEPEST} deep")));
            }
            self.columns[index].inner.clone().try_for_each(|inner| self.unfold(layout, inner, depth + 1))?;
        } else {
            self.cells.push(index);
        }
        self.columns[index].cells = first_cell..self.cells.len();
        if self.cells.len() > MOST_COLUMNS {
            return Err(not_a_table(format!("it would have more than {MOST_COLUMNS} columns")));
        }
        Ok(())
    }

    /// In a flat row whose children are always the same, gives each a cell, even if several have one name.
    pub fn spread(&mut self, layout: &Layout) {
        let Some(Value::Record(row)) = self.columns.first().map(|row| row.member.value) else { return };
        let (row, is_flat) = (&layout.records[row], self.cells.len() + 1 == self.columns.len());
        let Some(fixed) = row.fixed.as_ref().filter(|_| is_flat && self.repeated().is_some()) else { return };
        self.cells = (0..row.attribute_count()).chain(fixed.iter().copied()).map(|member| 1 + member).collect();
        for column in &mut self.columns {
            (column.cells, column.member.occurs.repeats) = (0..self.cells.len(), false);
        }
    }

    /// The first column inside the row that may have several values.
    pub fn repeated(&self) -> Option<&Column> {
        self.columns.iter().skip(1).find(|column| column.member.occurs.repeats && column.member.role != Role::Others)
    }
}

fn not_a_table(reason: String) -> Diagnostic {
    Diagnostic::error(Code::NotATable, Place::Nowhere, format!("this is no table: {reason}"))
}

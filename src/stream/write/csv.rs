//! The CSV writer (RFC 4180). An outer element is a row, and each of its children a cell.

pub struct CsvWriter {
    raw_cells: bool,
    depth: usize,
    /// The cell is held until its end, because what it holds decides whether it opens with a quote.
    cell: String,
    cells_in_row: usize,
    row_is_blank: bool,
}

impl CsvWriter {
    pub fn new(out: &mut String, columns: &[String], raw_cells: bool) -> Self {
        // The columns are XML names, which need no quotes.
        out.push_str(&columns.join(","));
        out.push_str("\r\n");
        CsvWriter { raw_cells, depth: 0, cell: String::new(), cells_in_row: 0, row_is_blank: true }
    }

    pub fn start(&mut self) {
        self.depth += 1;
    }

    pub fn text(&mut self, text: &str) {
        self.cell.push_str(text);
    }

    pub fn end(&mut self, out: &mut String) {
        self.depth = self.depth.saturating_sub(1);
        match self.depth {
            0 => self.end_row(out),
            1 => self.end_cell(out),
            _ => {}
        }
    }

    fn end_row(&mut self, out: &mut String) {
        // Readers skip a blank line, so a lone empty cell is quoted.
        out.push_str(if self.row_is_blank { "\"\"\r\n" } else { "\r\n" });
        (self.cells_in_row, self.row_is_blank) = (0, true);
    }

    fn end_cell(&mut self, out: &mut String) {
        if self.cells_in_row > 0 {
            out.push(',');
        }
        self.row_is_blank = self.cells_in_row == 0 && self.cell.is_empty();
        self.cells_in_row += 1;
        if !self.raw_cells && is_formula(&self.cell) {
            self.cell.insert(0, '\'');
        }
        if self.cell.bytes().any(|byte| matches!(byte, b'"' | b',' | b'\r' | b'\n')) {
            out.push('"');
            out.push_str(&self.cell.replace('"', "\"\""));
            out.push('"');
        } else {
            out.push_str(&self.cell);
        }
        self.cell.clear();
    }
}

/// Would a spreadsheet evaluate this cell?
fn is_formula(cell: &str) -> bool {
    let is_number = || cell.ends_with(|last: char| last.is_ascii_digit() || last == '.') && cell.parse::<f64>().is_ok();
    cell.starts_with(['\t', '\r']) || (cell.trim_start().starts_with(['=', '+', '-', '@']) && !is_number())
}

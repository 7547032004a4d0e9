//! Finds a CSV file's delimiter and header, and the column of the type that each cell belongs to.

use super::rows::{Point, Rows};
use crate::diagnostic::{Code, Diagnostic, closest};
use crate::stream::layout::{Role, Table};
use crate::stream::{FormatOptions, Stall};

const DELIMITERS: [u8; 3] = [b',', b';', b'\t'];
/// The header is looked for in this many rows, and as many settle a doubt about the delimiter.
const FIRST_ROWS: usize = 32;

/// What a file's columns are.
#[derive(Default)]
pub struct Header {
    /// How many cells it has.
    pub width: usize,
    /// For each cell of the table, where the file has it.
    pub sources: Vec<Option<usize>>,
    /// The file's other columns that have names.
    pub others: Vec<(usize, String)>,
}

pub struct Search<'a> {
    pub rows: &'a mut Rows,
    pub table: &'a Table,
    pub options: &'a FormatOptions,
    pub stall: Stall<'a>,
}

/// A row that may be the header.
#[derive(Clone, Copy)]
struct Candidate {
    point: Point,
    delimiter: u8,
    known: usize,
}

pub fn lists_columns(table: &Table) -> bool {
    table.cells.iter().any(|cell| table.columns[*cell].member.role != Role::Others)
}

impl Search<'_> {
    /// Leaves the rows just before the first one with values.
    pub fn run(mut self) -> Result<Header, Diagnostic> {
        if !self.rows.advance(self.stall)? {
            return Ok(Header::default());
        }
        let mut delimiters = self.options.delimiter.map_or(DELIMITERS.to_vec(), |given| vec![given]);
        if let [b's', b'e', b'p', b'=', stated] = self.rows.raw().trim_matches('"').as_bytes() {
            delimiters = vec![*stated];
            self.rows.restart(self.rows.point(), b'\0');
            if !(self.rows.advance(self.stall)? && self.rows.advance(self.stall)?) {
                return Ok(Header::default());
            }
        }
        let first = self.rows.point();
        if self.options.header && lists_columns(self.table) {
            let found = self.named_header(first, &delimiters)?;
            self.go_to(found.point, found.delimiter, 1)?;
        } else {
            let delimiter = self.likeliest(first, &delimiters)?;
            self.go_to(first, delimiter, 1)?;
            if !self.options.header {
                let header = self.by_position();
                self.rows.restart(first, delimiter);
                return Ok(header);
            }
        }
        self.rows.fault.take().map_or(Ok(()), Err)?;
        let header = self.by_name();
        self.judge(&header).map_or(Ok(header), Err)
    }

    /// Reads `count` rows from a point, and says whether there were as many.
    fn go_to(&mut self, point: Point, delimiter: u8, count: usize) -> Result<bool, Diagnostic> {
        self.rows.restart(point, delimiter);
        (0..count).try_fold(true, |found, _| Ok(found && self.rows.advance(self.stall)?))
    }

    /// The first row that names the type's columns, or else the one that names most of them.
    fn named_header(&mut self, first: Point, delimiters: &[u8]) -> Result<Candidate, Diagnostic> {
        let mut best = Candidate { point: first, delimiter: delimiters[0], known: 0 };
        for count in 1..=FIRST_ROWS {
            let mut fits = false;
            for &delimiter in delimiters {
                if self.go_to(first, delimiter, count)? && self.rows.fault.is_none() {
                    let header = self.by_name();
                    let known = header.sources.iter().flatten().count();
                    if known > best.known {
                        best = Candidate { point: self.rows.point(), delimiter, known };
                        // A title may happen to be the name of one column.
                        fits = self.judge(&header).is_none() && (known > 1 || self.table.cells.len() == 1);
                    }
                }
            }
            if fits {
                break;
            }
        }
        if best.known == 0 {
            best.delimiter = self.likeliest(first, delimiters).unwrap_or(best.delimiter);
        }
        Ok(best)
    }

    /// How many cells each of the first rows has; none if its quotes do not fit this delimiter.
    fn widths(&mut self, first: Point, delimiter: u8, count: usize) -> Result<Vec<usize>, Diagnostic> {
        self.rows.restart(first, delimiter);
        let mut widths = Vec::new();
        while widths.len() < count && self.rows.advance(self.stall)? {
            widths.push(if self.rows.fault.is_some() { 0 } else { self.rows.len() });
        }
        Ok(widths)
    }

    /// The delimiter that cuts the first rows alike.
    fn likeliest(&mut self, first: Point, delimiters: &[u8]) -> Result<u8, Diagnostic> {
        let mut cutting = Vec::new();
        for &delimiter in delimiters {
            cutting.extend((self.widths(first, delimiter, 1)? > vec![1]).then_some(delimiter));
        }
        if let ([only], _) | (_, [only]) = (delimiters, &cutting[..]) {
            return Ok(*only);
        }
        // Where nothing cuts the first row, it is a title if something cuts those after it.
        let (tried, skipped) = if cutting.is_empty() { (delimiters, 1) } else { (&cutting[..], 0) };
        let mut steady = Vec::new();
        for &delimiter in tried {
            let widths = self.widths(first, delimiter, FIRST_ROWS)?;
            let widths = widths.get(skipped..).unwrap_or_default();
            let width = widths.first().copied().filter(|width| *width > 1 && widths.iter().all(|it| it == width));
            steady.extend(width.map(|width| (width, delimiter)));
        }
        steady.sort_by_key(|(width, _)| std::cmp::Reverse(*width));
        self.go_to(first, delimiters[0], 1)?;
        let doubt = match steady[..] {
            [] => return Ok(tried[0]),
            [(width, _), ..] if cutting.is_empty() => {
                format!("this row has one cell, and those below it have {width}: it may be a title")
            }
            [(most, one), (next, other), ..] if most == next => {
                format!("the cells may be separated by {:?} or by {:?}", char::from(one), char::from(other))
            }
            [(_, widest), ..] => return Ok(widest),
        };
        let help = "give the input a type that names its columns, or a delimiter: `as csv(delimiter = \",\")`";
        Err(self.rows.error(Code::UnclearTable, 0, doubt).with_help(help))
    }

    fn by_position(&self) -> Header {
        let listed = if lists_columns(self.table) { self.table.cells.len() } else { 0 };
        let others = (0..self.rows.len()).filter(|_| listed == 0).map(|index| (index, numbered(index)));
        let width = if listed == 0 { self.rows.len() } else { listed };
        Header { width, sources: (0..listed).map(Some).collect(), others: others.collect() }
    }

    /// Reads the current row as the header.
    fn by_name(&self) -> Header {
        let paths = || self.table.cells.iter().map(|cell| self.table.columns[*cell].path.as_str());
        let folded: Vec<String> = paths().map(|path| path.trim().to_lowercase()).collect();
        let mut header = Header { width: self.rows.len(), sources: vec![None; folded.len()], others: Vec::new() };
        let is_title = (1..header.width).all(|index| self.rows.cell(index).trim().is_empty());
        for index in 0..header.width {
            let name = super::unguarded(self.rows.cell(index), self.options);
            let own = name.trim().to_lowercase();
            let mut alike = (0..folded.len()).filter(|cell| folded[*cell] == own);
            let exact = paths().position(|path| path == name).or_else(|| paths().position(|path| path == name.trim()));
            match exact.or_else(|| alike.next().filter(|_| alike.next().is_none())) {
                Some(cell) if header.sources[cell].is_none() => header.sources[cell] = Some(index),
                _ if !own.is_empty() => header.others.push((index, name.trim().to_owned())),
                // A column with no name, such as an index, counts if a named one comes after it.
                _ if !is_title && (index..header.width).any(|later| !self.rows.cell(later).trim().is_empty()) => {
                    header.others.extend((!lists_columns(self.table)).then(|| (index, numbered(index))));
                }
                _ => {}
            }
        }
        header
    }

    /// The first column that must be there and is not, inside the group `index`.
    fn missing(&self, header: &Header, index: usize) -> Option<usize> {
        let column = &self.table.columns[index];
        if column.inner.is_empty() {
            return column.cells.clone().all(|cell| header.sources[cell].is_none()).then_some(index);
        }
        let required = column.inner.clone().filter(|inner| self.table.columns[*inner].member.occurs.is_required);
        required.into_iter().find_map(|inner| self.missing(header, inner))
    }

    /// What keeps the current row from being the header.
    fn judge(&self, header: &Header) -> Option<Diagnostic> {
        let name = |index: usize| self.rows.cell(index).trim();
        let is_typed = lists_columns(self.table);
        let again = |(index, own): &&(usize, String)| {
            (0..*index).any(|earlier| name(earlier) == own)
                || header.sources.iter().flatten().any(|known| name(*known).to_lowercase() == own.to_lowercase())
        };
        if let Some((index, twice)) = header.others.iter().find(again) {
            let message = format!("the header names `{twice}` twice");
            return Some(self.rows.error(Code::DuplicateMember, self.rows.offset(*index), message));
        } else if !is_typed {
            return None;
        } else if let Some(missing) = self.missing(header, 0) {
            let path = &self.table.columns[missing].path;
            let mut error = self.rows.error(Code::MissingMember, 0, format!("the header has no column `{path}`"));
            let names: Vec<&str> = (0..header.width.min(20)).map(name).collect();
            error.help = closest(path, names.iter().copied()).map(|likely| format!("is `{likely}` meant?"));
            if self.rows.raw().contains('\0') {
                error.help = Some("the file may be in UTF-16: pass --encoding UTF-16LE or UTF-16BE".into());
            }
            return Some(error.with_note(format!("its columns are {names:?}")));
        }
        let takes_others =
            self.table.columns[self.table.columns[0].inner.clone()].iter().any(|it| it.member.role == Role::Others);
        let (index, unknown) = header.others.first().filter(|_| !takes_others)?;
        let error = self.rows.error(
            Code::UnknownMember,
            self.rows.offset(*index),
            format!("the type has no column `{unknown}`"),
        );
        Some(error.with_help("add it to the type, or end the row's type with `. any` to allow other columns"))
    }
}

fn numbered(index: usize) -> String {
    format!("column{}", index + 1)
}

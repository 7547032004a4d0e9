//! A row of cells in a temporary file, of which a fixed number of pages are in memory.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

const CELL_BYTES: usize = 13;
const PAGE_CELLS: u64 = if cfg!(test) { 4 } else { 1024 };
const PAGES: u64 = if cfg!(test) { 2 } else { 64 };

#[derive(Clone, Copy)]
pub struct Cell {
    pub letter: u32,
    /// The cells of the node that ends here.
    pub length: u64,
    pub is_marked: bool,
}

struct Page {
    number: u64,
    bytes: Vec<u8>,
    is_changed: bool,
}

pub struct Tape {
    file: File,
    /// A page's place is its number modulo their count.
    pages: Vec<Page>,
    length: u64,
}

impl Tape {
    pub fn new() -> io::Result<Tape> {
        let page = |number| Page { number, bytes: vec![0; PAGE_CELLS as usize * CELL_BYTES], is_changed: false };
        Ok(Tape { file: tempfile::tempfile()?, pages: (0..PAGES).map(page).collect(), length: 0 })
    }

    pub fn len(&self) -> u64 {
        self.length
    }

    fn bytes(&mut self, at: u64, changes: bool) -> io::Result<&mut [u8]> {
        let number = at / PAGE_CELLS;
        let page = &mut self.pages[(number % PAGES) as usize];
        if page.number != number {
            let size = page.bytes.len() as u64;
            if std::mem::take(&mut page.is_changed) {
                self.file.seek(SeekFrom::Start(page.number * size))?;
                self.file.write_all(&page.bytes)?;
            }
            if number * PAGE_CELLS < self.length {
                self.file.seek(SeekFrom::Start(number * size))?;
                self.file.read_exact(&mut page.bytes)?;
            }
            page.number = number;
        }
        page.is_changed |= changes;
        Ok(&mut page.bytes[(at % PAGE_CELLS) as usize * CELL_BYTES..][..CELL_BYTES])
    }

    pub fn get(&mut self, at: u64) -> io::Result<Cell> {
        let mut wide = [0; 16];
        wide[..CELL_BYTES].copy_from_slice(self.bytes(at, false)?);
        let bits = u128::from_le_bytes(wide);
        Ok(Cell { length: bits as u64, letter: (bits >> 64) as u32, is_marked: bits >> 96 != 0 })
    }

    pub fn set(&mut self, at: u64, cell: Cell) -> io::Result<()> {
        let bits = u128::from(cell.length) | u128::from(cell.letter) << 64 | u128::from(cell.is_marked) << 96;
        self.bytes(at, true).map(|bytes| bytes.copy_from_slice(&bits.to_le_bytes()[..CELL_BYTES]))
    }

    pub fn push(&mut self, cell: Cell) -> io::Result<()> {
        self.set(self.length, cell).map(|()| self.length += 1)
    }
}

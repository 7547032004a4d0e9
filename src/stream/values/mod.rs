//! The readers of JSON and CSV. Each parses its format into values, and one assembler turns those into tokens.

mod assemble;
mod csv;
mod json;
mod markup;

use super::layout::{Layout, Table};
use super::{Documents, FormatOptions, Input, ReadOptions, Stall};
use crate::alphabet::{Format, Name, Token};
use crate::diagnostic::{Diagnostic, Position};
use std::sync::Arc;

enum Document {
    Json(Box<json::JsonReader>),
    Csv(Box<csv::CsvReader>),
}

/// How the documents of one stream are read.
pub struct Reading {
    pub format: Format,
    pub layout: Arc<Layout>,
    pub options: FormatOptions,
    pub read: ReadOptions,
}

pub struct ValueReader {
    reading: Reading,
    /// The first document, until a token is asked for.
    first: Option<Input>,
    document: Option<Document>,
    rest: Documents,
}

impl ValueReader {
    pub fn new(mut input: Input, reading: Reading) -> Self {
        ValueReader { reading, rest: input.take_rest(), first: Some(input), document: None }
    }

    /// Where the value that gave the last token starts.
    pub fn position(&self) -> Position {
        match &self.document {
            Some(Document::Json(reader)) => reader.position(),
            Some(Document::Csv(reader)) => reader.position(),
            None => Position::default(),
        }
    }

    /// The array that began just before the last token: the name of its object, and that of its items.
    pub fn take_array(&mut self) -> Option<(Name, Name)> {
        let json = if let Some(Document::Json(reader)) = &mut self.document { Some(reader) } else { None };
        json.and_then(|reader| reader.assembler.last_array.take())
    }

    /// The next token. `stall` is called before a read that may block.
    pub fn next_token(&mut self, stall: Stall) -> Result<Token, Diagnostic> {
        loop {
            let token = match &mut self.document {
                Some(Document::Json(reader)) => reader.next_token(stall)?,
                Some(Document::Csv(reader)) => reader.next_token(stall)?,
                None => None,
            };
            if let Some(token) = token {
                return Ok(token);
            }
            let Some(input) = self.first.take().map(Ok).or_else(|| self.rest.next()).transpose()? else {
                return Ok(Token::Eof);
            };
            self.document = Some(if self.reading.format.is_table() {
                let table = Table::of(&self.reading.layout)?;
                Document::Csv(csv::CsvReader::new(input, table, &self.reading, stall)?.into())
            } else {
                Document::Json(json::JsonReader::new(input, &self.reading).into())
            });
        }
    }
}

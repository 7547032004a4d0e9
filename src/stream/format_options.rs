//! The options that follow a format's name: `as csv(delimiter = ";")`.

use crate::alphabet::Format;

/// The type of an option's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OptionType {
    Text,
    Bool,
    Int,
    /// The name of an XML input.
    Input,
}

/// The value of an option.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum OptionValue {
    Text(String),
    Bool(bool),
    Int(i64),
    Input(usize),
}

/// What becomes of text that is mixed with elements.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mixed {
    #[default]
    Text,
    Xml,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FormatOptions {
    /// If there is none, a comma is written, and a file that is read says which it has.
    pub delimiter: Option<u8>,
    pub bom: bool,
    pub header: bool,
    /// What stands between the values of a cell that has several.
    pub join: Option<String>,
    /// Cells are neither guarded against spreadsheets nor freed of their guards.
    pub raw_cells: bool,
    pub mixed: Mixed,
    /// The digits after the point of a Parquet decimal.
    pub scale: u8,
    pub declaration: bool,
    pub doctype: Option<String>,
    /// The input whose declaration and DOCTYPE are kept.
    pub prolog: Option<usize>,
}

impl FormatOptions {
    /// The most digits that a Parquet decimal has.
    pub const PRECISION: u8 = 38;

    pub fn new(format: Format) -> Self {
        FormatOptions {
            delimiter: (format == Format::Tsv).then_some(b'\t'),
            bom: false,
            header: true,
            join: None,
            raw_cells: false,
            mixed: Mixed::Text,
            scale: 18,
            declaration: false,
            doctype: None,
            prolog: None,
        }
    }

    /// The options of a format that is read.
    pub fn of_input(format: Format) -> &'static [(&'static str, OptionType)] {
        use OptionType::{Bool, Text};
        match format {
            Format::Csv | Format::Tsv => &[("delimiter", Text), ("bom", Bool), ("header", Bool), ("mixed", Text)],
            Format::Json | Format::Jsonl => &[("mixed", Text)],
            _ => &[],
        }
    }

    /// The options of a format that is written.
    pub fn of_output(format: Format) -> &'static [(&'static str, OptionType)] {
        use OptionType::{Bool, Input, Int, Text};
        match format {
            Format::Csv | Format::Tsv => {
                &[("delimiter", Text), ("bom", Bool), ("header", Bool), ("join", Text), ("mixed", Text)]
            }
            Format::Parquet => &[("scale", Int), ("mixed", Text)],
            Format::Xml => &[("declaration", Bool), ("doctype", Text), ("prolog", Input)],
            _ => Self::of_input(format),
        }
    }

    /// Sets one of the format's options. A refusal says what the option must be.
    pub fn set(&mut self, name: &str, value: OptionValue) -> Result<(), &'static str> {
        match (name, value) {
            ("delimiter", OptionValue::Text(text)) => match text.as_bytes() {
                [byte] if !b"\"\r\n".contains(byte) => self.delimiter = Some(*byte),
                _ => return Err("one ASCII character, and no quote or line end"),
            },
            ("mixed", OptionValue::Text(text)) => match text.as_str() {
                "text" => self.mixed = Mixed::Text,
                "xml" => self.mixed = Mixed::Xml,
                _ => return Err("\"text\" or \"xml\""),
            },
            ("scale", OptionValue::Int(digits)) => match u8::try_from(digits) {
                Ok(digits @ ..=Self::PRECISION) => self.scale = digits,
                _ => return Err("from 0 to 38"),
            },
            ("doctype", OptionValue::Text(text)) if is_doctype(&text) => self.doctype = Some(text),
            ("doctype", _) => return Err("a name, and perhaps `SYSTEM \"…\"` or `PUBLIC \"…\" \"…\"`"),
            ("bom", OptionValue::Bool(flag)) => self.bom = flag,
            ("header", OptionValue::Bool(flag)) => self.header = flag,
            ("declaration", OptionValue::Bool(flag)) => self.declaration = flag,
            ("join", OptionValue::Text(text)) => self.join = Some(text),
            ("prolog", OptionValue::Input(input)) => self.prolog = Some(input),
            _ => return Err("of another type"),
        }
        Ok(())
    }
}

/// Whether `<!DOCTYPE text>` is well formed. An internal subset could change what the document says, so none is allowed.
fn is_doctype(text: &str) -> bool {
    const SYSTEM: &str = r#"("[^"\p{Cc}]*"|'[^'\p{Cc}]*')"#;
    const PUBLIC: &str = r#""[-a-zA-Z0-9 '()+,./:=?;!*#@$_%]*""#;
    let (name, identifiers) = text.split_at(text.find(' ').unwrap_or(text.len()));
    let form = regex::Regex::new(&format!("^( +(SYSTEM|PUBLIC +{PUBLIC}) +{SYSTEM})?$"));
    name.splitn(2, ':').all(super::xml::chars::is_ncname) && form.is_ok_and(|form| form.is_match(identifiers))
}

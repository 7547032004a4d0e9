//! What the commands that read and write several formats share.

use crate::alphabet::Format;
use crate::diagnostic::{Code, Diagnostic, Place};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use std::io::IsTerminal;
use std::path::Path;

fn parser(formats: impl Iterator<Item = Format>) -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(formats.map(Format::keyword)).map(|word| Format::from_keyword(&word).unwrap_or_default())
}

pub fn readable() -> impl TypedValueParser<Value = Format> {
    parser(Format::ALL.into_iter().filter(|format| format.is_readable()))
}

/// The formats whose documents have a schema to infer.
pub fn inferable() -> impl TypedValueParser<Value = Format> {
    parser(Format::ALL.into_iter().filter(|format| format.is_readable() && format.holds_elements()))
}

pub fn writable() -> impl TypedValueParser<Value = Format> {
    parser(Format::ALL.into_iter())
}

/// The format that a file's extension names, before any of compression.
pub fn named_by(path: &Path) -> Option<Format> {
    let name = path.file_name()?.to_string_lossy().to_lowercase();
    let mut extensions = name.split('.').skip(1).filter(|it| !["gz", "bz2", "zst", "xz"].contains(it));
    match extensions.by_ref().last()? {
        "ndjson" => Some(Format::Jsonl),
        extension => Format::from_keyword(extension),
    }
}

/// The format of files that are given with no program to say.
pub fn of_input(given: Option<Format>, first: &Path) -> Format {
    given.or_else(|| named_by(first).filter(|it| it.is_readable() && it.holds_elements())).unwrap_or_default()
}

/// An error if a format cannot go to this place, or a warning if the file's name says another.
pub fn doubt(path: Option<&Path>, format: Format) -> Option<Diagnostic> {
    let written = format.keyword();
    let Some(path) = path.filter(|path| *path != Path::new("-")) else {
        let message = "Parquet is not written to a terminal; name a file with -o";
        let is_unfit = format == Format::Parquet && std::io::stdout().is_terminal();
        return is_unfit.then(|| Diagnostic::usage(Code::WrongCall, Place::Nowhere, message));
    };
    let named = named_by(path).filter(|named| *named != format)?.keyword();
    let message = format!(
        "{} gets the format `{written}`, not `{named}`; `--to {named}` chooses that, where the program declares none",
        path.display()
    );
    Some(Diagnostic::warning(Code::OtherFormat, Place::Nowhere, message))
}

//! The readers and writers of each format.

mod catalog;
mod census;
mod decode;
mod format_options;
mod input;
pub mod layout;
mod notation;
mod notices;
mod options;
mod parallel;
mod place;
pub mod scan;
mod tag;
mod values;
mod write;
pub mod xml;

pub use catalog::{Catalogs, local_path};
pub use census::{Asker, Census, Named};
pub use decode::{Encoding, decode_source};
pub use format_options::{FormatOptions, Mixed, OptionType, OptionValue};
pub use input::{Documents, Input, decompress_on, open, open_all, read_failure};
pub use notation::NotationReader;
pub use notices::Notices;
pub use options::{Limits, Purpose, ReadOptions};
pub use parallel::{Desk, Schedule, Sharing};
pub use place::{Mark, path};
pub use tag::Tag;
pub use values::{Reading, ValueReader};
pub use write::{
    Conventions, LiteralDeclaration, LiteralElement, LiteralNames, Occasion, Shape, Share, SharedTally, Standing,
    Undeclarable, Writer, XSI_NAMESPACE, escape, prefixes_in, render, render_document,
};
pub use xml::pieces::Piece;
pub use xml::{Skipping, XmlReader};

use std::path::{Path, PathBuf};

/// Called before a read that may block, so that output does not wait for input.
pub type Stall<'a> = &'a mut dyn FnMut();

/// What tells one file from another: its canonical path, or the path as given if there is no such file.
pub fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

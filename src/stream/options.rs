//! How documents are read: encoding, what they may load, and limits.

use super::Sharing;
use super::xml::dtd::{Dtd, DtdCache};
use super::{Catalogs, Census, Notices, Skipping};
use crate::diagnostic::{Code, Diagnostic, Place};
use std::sync::Arc;

/// What a document is read for, which decides how much of its DTD must be there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Purpose {
    /// Its content is needed: a DTD may be missing, but no entity that is used.
    #[default]
    Read,
    /// Only well-formedness is asked: an entity that may have been declared elsewhere is a warning.
    WellFormed,
    /// It is validated by its DTD, all of which must load.
    Validate,
}

/// Cheap to clone; clones share the catalogs and DTDs that any of them has loaded.
#[derive(Clone, Debug)]
pub struct ReadOptions {
    /// Overrides what a document says of its own encoding.
    pub encoding: Option<String>,
    pub catalogs: Catalogs,
    /// Lets a document load any local DTD or entity.
    pub allow_external: bool,
    pub limits: Limits,
    /// Keeps comments and processing instructions.
    pub trivia: bool,
    /// Admits any number of documents in a row, each with its own prolog.
    pub several_documents: bool,
    pub purpose: Purpose,
    /// Gives names as a DTD sees them: a prefix is part of the name, and `xmlns` is an attribute.
    pub names_as_written: bool,
    /// DTDs that supply the entities that a document's own does not.
    pub entities: Vec<Arc<Dtd>>,
    /// Reads the common tokens by a short cut. Tokens and errors are the same without it.
    pub fast_path: bool,
    pub sharing: Sharing,
    pub dtds: DtdCache,
    /// Repairs ill-formed XML, where it is plain what was meant.
    pub recover: bool,
    /// What a reader leaves out once it is [told the type](super::XmlReader::skip_invalid).
    pub skipping: Option<Skipping>,
    pub notices: Notices,
    pub census: Option<Census>,
    /// Schemas are read as if they had the second of each of these namespaces instead of the first.
    pub renamed_namespaces: Vec<(String, String)>,
    /// So are documents.
    pub renames_documents: bool,
}

impl ReadOptions {
    pub fn renamed<'a>(&'a self, uri: &'a str) -> &'a str {
        self.renamed_namespaces.iter().find(|(old, _)| old == uri).map_or(uri, |(_, new)| new)
    }
}

impl Default for ReadOptions {
    fn default() -> Self {
        ReadOptions {
            encoding: None,
            catalogs: Catalogs::default(),
            allow_external: false,
            limits: Limits::default(),
            trivia: false,
            several_documents: false,
            purpose: Purpose::Read,
            names_as_written: false,
            entities: Vec::new(),
            fast_path: true,
            sharing: Sharing::among(1),
            dtds: DtdCache::default(),
            recover: false,
            skipping: None,
            notices: Notices::default(),
            census: None,
            renamed_namespaces: Vec::new(),
            renames_documents: false,
        }
    }
}

/// Bounds on the memory and time that a document can take. Sizes are bytes of UTF-8.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// Elements open at once.
    pub depth: usize,
    /// Bytes that entities may expand to, or an archive unpack to, for each byte read.
    pub amplification: u64,
    pub name: usize,
    pub tag: usize,
    /// Attributes in one tag.
    pub attributes: usize,
    /// Anything else that must be held whole.
    pub text: usize,
}

impl Limits {
    pub const DEFAULT: Limits = Limits {
        depth: 1_000_000,
        amplification: 100,
        name: 64 << 10,
        tag: 64 << 20,
        attributes: 100_000,
        text: 128 << 20,
    };

    /// How many objects may wait inside each other for their members. Each is copied once for each around it.
    pub(super) const WAITING_DEPTH: usize = 1000;

    pub(super) fn waiting_too_deep() -> Diagnostic {
        let message = format!(
            "objects that wait for their members are nested more than {} deep, a fixed limit",
            Self::WAITING_DEPTH
        );
        Diagnostic::limit(Code::InputLimit, Place::Nowhere, message)
    }

    pub(super) fn too_deep(&self) -> Diagnostic {
        reached(format!("elements are nested more than {} deep", self.depth), "--max-depth")
    }

    pub(super) fn too_amplified(&self, what_grows: &str) -> Diagnostic {
        let what = format!("{what_grows} to more than {} times the size of the input", self.amplification);
        reached(what, "--max-amplification")
    }

    pub(super) fn name_too_long(&self) -> Diagnostic {
        reached(format!("a name is longer than {} bytes", self.name), "--max-name-size")
    }

    pub(super) fn tag_too_long(&self) -> Diagnostic {
        reached(format!("a tag is longer than {} bytes", self.tag), "--max-tag-size")
    }

    pub(super) fn too_many_attributes(&self) -> Diagnostic {
        reached(format!("a tag has more than {} attributes", self.attributes), "--max-attributes")
    }

    pub(super) fn too_much_held(&self, what: &str) -> Diagnostic {
        reached(format!("{what} must be held whole, and is longer than {} bytes", self.text), "--max-text-size")
    }
}

impl Default for Limits {
    fn default() -> Self {
        Limits::DEFAULT
    }
}

fn reached(what: String, flag: &str) -> Diagnostic {
    Diagnostic::limit(Code::InputLimit, Place::Nowhere, format!("{what}, the limit that {flag} sets"))
        .with_help(format!("if you trust this input, raise {flag}"))
}

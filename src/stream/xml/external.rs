//! What a document may load, and how much its entities may expand.

use super::dtd::{ExternalId, Text};
use super::syntax::{self, Declaration};
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::catalog::local_path;
use crate::stream::decode::Decoder;
use crate::stream::{Limits, ReadOptions};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Entities may always expand to this much: a small document can have a large ratio in good faith.
const FREE_EXPANSION: u64 = 8 << 20;

/// What a reference costs beyond its text, so that empty entities are not free.
const REFERENCE_COST: u64 = 16;

/// The account of entity expansion against the input that pays for it.
#[derive(Clone, Copy, Default)]
pub struct Amplification {
    pub expanded: u64,
    /// Bytes of DTDs and external entities, each counted once.
    pub loaded: u64,
}

impl Amplification {
    pub fn charge(&mut self, entity: &Text, bytes_read: u64, limits: &Limits) -> Result<(), Diagnostic> {
        self.expanded += entity.content.len() as u64 + REFERENCE_COST;
        if self.is_within(bytes_read, limits) { Ok(()) } else { Err(limits.too_amplified("entities expand")) }
    }

    pub fn is_within(&self, bytes_read: u64, limits: &Limits) -> bool {
        self.expanded <= (bytes_read + self.loaded).saturating_mul(limits.amplification).max(FREE_EXPANSION)
    }
}

/// What an external file is wanted as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Declarations,
    /// Part of an entity's value, from where it can reach the output.
    Value,
    Content,
}

/// A file that may be read.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Located {
    pub path: PathBuf,
    /// The user or a catalog chose it, not the document.
    pub trusted: bool,
}

/// Why a file is not read, and what to do about it.
pub struct Refusal {
    pub reason: String,
    pub help: &'static str,
}

pub fn locate(id: &ExternalId, role: Role, options: &ReadOptions) -> Result<Located, Refusal> {
    let local = local_path(&id.system, id.base.as_deref());
    let is_relative = local_path(&id.system, None).is_some_and(|path| path.is_relative());
    // A file that lies beside the one that names it needs no catalog to be loaded.
    let beside = is_relative && local.as_ref().is_some_and(|path| path.is_file());
    let look_up = || options.catalogs.resolve(id.public.as_deref(), Some(&id.system));
    let listed = if beside && id.public.is_none() { None } else { look_up() };
    let located = match (listed, local) {
        (Some(path), _) => Located { path, trusted: true },
        (None, Some(path)) => Located { path, trusted: id.trusted },
        (None, None) => {
            let reason = "it is in no XML catalog, and nothing is fetched from a network".into();
            return Err(Refusal { reason, help: "get a copy, and name it with --schema or list it in a --catalog" });
        }
    };
    let is_dtd_file = |path: &Path| {
        path.extension().is_some_and(|end| ["dtd", "ent", "mod"].iter().any(|known| end.eq_ignore_ascii_case(known)))
    };
    let links_to_dtd_file = || located.path.canonicalize().ok().is_none_or(|target| is_dtd_file(&target));
    let refused = match role {
        _ if options.allow_external => None,
        Role::Content => Some("a document may not read a local file into its content"),
        _ if located.trusted => None,
        Role::Value => Some("a document may not read a local file into an entity"),
        Role::Declarations if is_relative && is_dtd_file(&located.path) && links_to_dtd_file() => None,
        Role::Declarations => Some("a document may load only .dtd, .ent and .mod files, by a relative path"),
    };
    if let Some(reason) = refused {
        return Err(Refusal { reason: reason.into(), help: "if you trust the document, pass --allow-external" });
    }
    if !located.path.is_file() {
        let reason = format!("there is no file {}", located.path.display());
        return Err(Refusal {
            reason,
            help: "put the file there, name a DTD with --schema, or list it in a --catalog",
        });
    }
    Ok(located)
}

/// An external entity's text, and where it starts after any text declaration.
pub fn load(path: &Path, document: Declaration, limits: &Limits) -> Result<(Arc<Text>, usize), Diagnostic> {
    let input = crate::stream::open(path)?;
    let name = input.name.clone();
    let mut decoder = Decoder::new(Box::new(input), None, false);
    let mut content = String::new();
    let outcome = loop {
        match decoder.read(&mut content) {
            Ok(_) if content.len() > limits.text => break Err(limits.too_much_held("an external entity")),
            Ok(true) => {}
            outcome => break outcome,
        }
    };
    let text = Text::new(name, content);
    outcome.map_err(|error| text.place(error, text.content.len()))?;
    if !syntax::starts_with_declaration(&text.content) {
        return Ok((text, 0));
    }
    let (declared, start) = syntax::declaration(&text.content, true).map_err(|flaw| text.place(flaw.error, flaw.at))?;
    if declared.later_version && !document.later_version {
        let message = "an XML 1.0 document may not use an entity of a later version";
        return Err(text.place(Diagnostic::error(Code::MalformedXml, Place::Nowhere, message), 0));
    }
    Ok((text, start))
}

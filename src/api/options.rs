//! What the command line's shared flags set.

use crate::alphabet;
use crate::diagnostic::{Cause, Code, Diagnostic, Place};
use crate::interpret::Settings;
use crate::stream::{self, Catalogs, Encoding, Limits};
use crate::vpa::{Automaton, DEFAULT_BUDGET};
use crate::world::{DefaultFormats, World};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Stops work from another thread. The work then fails with the code `cancelled`. Clones share one flag.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    pub(crate) fn flag(&self) -> Arc<AtomicBool> {
        self.0.clone()
    }

    /// Once it is set, this is the reason for any failure.
    pub(super) fn error(&self) -> Option<Diagnostic> {
        self.is_cancelled().then(|| Diagnostic::limit(Code::Cancelled, Place::Nowhere, "the work was cancelled"))
    }
}

/// A way to spell a stream.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    #[default]
    Xml,
    Tokens,
    Sexp,
    /// Output only.
    Text,
    Csv,
    Tsv,
    Json,
    Jsonl,
    /// Output only, and only with the Cargo feature `parquet`.
    Parquet,
}

impl Format {
    pub(super) fn inner(self) -> alphabet::Format {
        match self {
            Format::Xml => alphabet::Format::Xml,
            Format::Tokens => alphabet::Format::Tokens,
            Format::Sexp => alphabet::Format::Sexp,
            Format::Text => alphabet::Format::Text,
            Format::Csv => alphabet::Format::Csv,
            Format::Tsv => alphabet::Format::Tsv,
            Format::Json => alphabet::Format::Json,
            Format::Jsonl => alphabet::Format::Jsonl,
            Format::Parquet => alphabet::Format::Parquet,
        }
    }
}

/// How programs and schemas are loaded, and documents read. Start from the default, which is the command line's.
/// Each limit is the flag of the same name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// XML catalogs to look in before the system's.
    pub catalogs: Vec<PathBuf>,
    /// Lets a document load any local DTD or entity.
    pub allow_external: bool,
    /// The encoding of documents, whatever they say.
    pub encoding: Option<String>,
    /// Repairs ill-formed XML, and counts each kind of repair in a warning.
    pub recover: bool,
    /// The format of the inputs that declare none, and of those that are converted or inferred from.
    pub from: Format,
    /// The format of the outputs that declare none, and of a conversion's result.
    pub to: Format,
    pub budget: u64,
    pub max_depth: usize,
    pub max_amplification: u64,
    pub max_name_size: usize,
    pub max_tag_size: usize,
    pub max_attributes: usize,
    pub max_text_size: usize,
    pub max_call_depth: usize,
    pub max_steps: Option<u64>,
    /// Stops the call that is given these options. A program's runs have [their own](super::Run::cancel).
    pub cancel: Cancel,
}

impl Default for Options {
    fn default() -> Self {
        let limits = Limits::DEFAULT;
        Options {
            catalogs: Vec::new(),
            allow_external: false,
            encoding: None,
            recover: false,
            from: Format::Xml,
            to: Format::Xml,
            budget: DEFAULT_BUDGET,
            max_depth: limits.depth,
            max_amplification: limits.amplification,
            max_name_size: limits.name,
            max_tag_size: limits.tag,
            max_attributes: limits.attributes,
            max_text_size: limits.text,
            max_call_depth: Settings::CALL_DEPTH,
            max_steps: None,
            cancel: Cancel::default(),
        }
    }
}

impl Options {
    pub(crate) fn world(&self) -> Result<World, Diagnostic> {
        for catalog in &self.catalogs {
            stream::open(catalog)?;
        }
        if let Some(Err(mut unknown)) = self.encoding.as_deref().map(Encoding::from_label) {
            unknown.cause = Cause::Usage;
            return Err(unknown);
        }
        let formats = DefaultFormats { input: self.from.inner(), output: self.to.inner() };
        if !formats.input.is_readable() {
            let message = format!("`{}` is a format of outputs only", formats.input.keyword());
            return Err(Diagnostic::usage(Code::WrongCall, Place::Nowhere, message));
        }
        let automaton = Automaton::new(Default::default(), self.budget);
        let mut world = World { automaton, formats, ..World::default() };
        let read = &mut world.options;
        read.catalogs = Catalogs::new(&self.catalogs);
        read.allow_external = self.allow_external;
        read.encoding.clone_from(&self.encoding);
        read.recover = self.recover;
        read.limits = Limits {
            depth: self.max_depth,
            amplification: self.max_amplification,
            name: self.max_name_size,
            tag: self.max_tag_size,
            attributes: self.max_attributes,
            text: self.max_text_size,
        };
        Ok(world)
    }
}

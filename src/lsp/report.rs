//! The result of a full check.

use crate::diagnostic::{Diagnostic, FileId, Sources};
use std::path::PathBuf;

/// All that `check` says of a document.
pub struct Report {
    pub sources: Sources,
    pub file: FileId,
    pub diagnostics: Vec<Diagnostic>,
    /// Those that the check read.
    pub files: Vec<PathBuf>,
}

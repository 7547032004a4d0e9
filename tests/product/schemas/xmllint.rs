//! The outside judge of validity.

use crate::support::{Need, Outcome};
use std::path::{Path, PathBuf};
use std::process::Command;

pub struct Xmllint {
    schema: PathBuf,
}

/// Whether xmllint is installed. If not, says that the test is skipped.
pub fn is_installed() -> bool {
    !Need::Tool("xmllint").skips_test()
}

impl Xmllint {
    pub fn by(schema: impl AsRef<Path>) -> Self {
        Xmllint { schema: schema.as_ref().to_owned() }
    }

    /// Why a document is not valid, if it is not.
    pub fn refusal(&self, document: &str) -> Option<String> {
        let flag = match self.schema.extension().and_then(|extension| extension.to_str()) {
            Some("xsd") => "--schema",
            Some("rng") => "--relaxng",
            Some("dtd") => "--dtdvalid",
            _ => panic!("xmllint does not read {}", self.schema.display()),
        };
        let mut command = Command::new("xmllint");
        command.args(["--nonet", "--noout", flag]).arg(&self.schema).arg("-");
        let Outcome { status, stderr, .. } = Outcome::of(&mut command, document.as_bytes());
        // An undeclared prefix is an error that leaves the exit status alone.
        (status != 0 || stderr.contains("namespace error")).then_some(stderr)
    }

    #[track_caller]
    pub fn accepts(&self, document: &str) {
        if let Some(why) = self.refusal(document) {
            panic!("xmllint refuses {document}\n{why}\n{}", std::fs::read_to_string(&self.schema).unwrap());
        }
    }
}

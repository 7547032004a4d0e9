//! Reading a program's text.

use std::io::Read;
use std::path::Path;

use crate::diagnostic::{Diagnostic, FileId, Place, Sources};

/// The name that messages give to a file; `-` is standard input.
pub fn display_name(path: &Path) -> String {
    if path == Path::new("-") { "<stdin>".to_owned() } else { path.display().to_string() }
}

/// All the bytes of a file, or of standard input for `-`.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>, Diagnostic> {
    let bytes = if path == Path::new("-") {
        let mut bytes = Vec::new();
        std::io::stdin().read_to_end(&mut bytes).map(|_| bytes)
    } else {
        std::fs::read(path)
    };
    bytes.map_err(|error| {
        let name = display_name(path);
        Diagnostic::usage("cannot-read", Place::File(name.clone()), format!("cannot read `{name}`: {error}"))
    })
}

/// Decodes a file and adds it to `sources`.
pub fn load(path: &Path, sources: &mut Sources) -> Result<FileId, Diagnostic> {
    let name = display_name(path);
    let text = String::from_utf8_lossy(&read_bytes(path)?).into_owned();
    Ok(sources.add(name, text))
}

//! The open documents, what the checker has said of each, and the diagnostics that the client is yet to get.

use super::positions::{Lines, path_of, uri_of};
use crate::check::{Checked, Depth, check};
use crate::diagnostic::{Diagnostic, FileId, Place, Severity, Span};
use crate::lower::LIBRARY;
use crate::stream::identity;
use crate::world::World;
use indexmap::{IndexMap, IndexSet};
use serde_json::{Value, json};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

pub struct Analysis {
    pub world: World,
    pub checked: Checked,
    pub file: FileId,
}

struct Document {
    text: String,
    version: Value,
    analysis: Option<Analysis>,
    /// The files that its last analysis read.
    reads: Vec<PathBuf>,
}

pub struct Documents {
    pub is_utf8: bool,
    empty: World,
    /// Has the schemas that have been imported, so that they are compiled once.
    base: World,
    stamps: Vec<Option<SystemTime>>,
    open: IndexMap<String, Document>,
    unpublished: IndexSet<String>,
    /// Holds the library's files, for an editor to open.
    library: OnceLock<Option<tempfile::TempDir>>,
}

fn stamps(world: &World) -> Vec<Option<SystemTime>> {
    world.files.iter().map(|file| file.metadata().and_then(|it| it.modified()).ok()).collect()
}

impl Documents {
    pub fn new(empty: World) -> Self {
        let (open, unpublished, library) = Default::default();
        Documents { is_utf8: false, base: empty.clone(), empty, stamps: Vec::new(), open, unpublished, library }
    }

    pub fn notice(&mut self, method: &str, parameters: &Value) {
        let (named, is_utf8) = (&parameters["textDocument"], self.is_utf8);
        let uri = named["uri"].as_str().unwrap_or_default();
        match (method, self.open.get_mut(uri)) {
            ("textDocument/didOpen", _) if !uri.is_empty() => {
                let text = named["text"].as_str().unwrap_or_default().to_owned();
                self.open.insert(
                    uri.into(),
                    Document { text, version: named["version"].clone(), analysis: None, reads: Vec::new() },
                );
            }
            ("textDocument/didChange", Some(document)) => {
                for change in parameters["contentChanges"].as_array().into_iter().flatten() {
                    let range = if change["range"].is_object() {
                        Lines::new(&document.text, is_utf8).offsets(&change["range"])
                    } else {
                        0..document.text.len()
                    };
                    document.text.replace_range(range, change["text"].as_str().unwrap_or_default());
                }
                document.version = named["version"].clone();
            }
            ("textDocument/didClose", Some(_)) => drop(self.open.shift_remove(uri)),
            ("textDocument/didSave" | "workspace/didChangeWatchedFiles", _) => {}
            _ => return,
        }
        let changed = path_of(uri).map(|path| identity(&path));
        self.unpublished.extend((!uri.is_empty()).then(|| uri.to_owned()));
        for (other, document) in &mut self.open {
            if other == uri
                || uri.is_empty()
                || changed.as_ref().is_some_and(|changed| document.reads.contains(changed))
            {
                document.analysis = None;
                self.unpublished.insert(other.clone());
            }
        }
    }

    pub fn text(&self, uri: &str) -> Result<&str, String> {
        self.open.get(uri).map(|document| document.text.as_str()).ok_or_else(|| format!("{uri} is not open"))
    }

    pub fn lines(&self, uri: &str) -> Result<Lines<'_>, String> {
        Ok(Lines::new(self.text(uri)?, self.is_utf8))
    }

    pub fn uris(&self) -> Vec<String> {
        self.open.keys().cloned().collect()
    }

    /// Checks a text as if the document had it.
    pub fn analyse(&mut self, uri: &str, text: &str, depth: Depth, is_stale: Option<&Arc<AtomicBool>>) -> Analysis {
        if stamps(&self.base) != self.stamps {
            self.base = self.empty.clone();
            self.base.options.dtds = Default::default();
        }
        let (mut world, path) = (self.base.clone(), path_of(uri));
        world.unsaved = self
            .open
            .iter()
            .filter_map(|(uri, it)| Some((identity(&path_of(uri)?), it.text.as_str().into())))
            .collect();
        world.automaton.cancel_on(is_stale.cloned());
        let file =
            world.sources.add(path.as_ref().map_or_else(|| uri.to_owned(), |path| path.display().to_string()), text);
        let checked = check(&mut world, file, path.as_deref(), depth);
        world.automaton.cancel_on(None);
        world.imports.keys().for_each(|schema| drop(self.base.schema(&schema.to_string_lossy(), None)));
        self.stamps = stamps(&self.base);
        Analysis { world, checked, file }
    }

    pub fn analysis(&mut self, uri: &str) -> Result<&mut Analysis, String> {
        let text = self.text(uri)?.to_owned();
        let analysis = self.open[uri].analysis.take().unwrap_or_else(|| self.analyse(uri, &text, Depth::Full, None));
        self.open[uri].reads = analysis.world.files.iter().map(|file| identity(file)).collect();
        Ok(self.open[uri].analysis.insert(analysis))
    }

    /// An analysis that [`Self::analysis`] has made.
    pub fn known(&self, uri: &str) -> Result<&Analysis, String> {
        self.open.get(uri).and_then(|document| document.analysis.as_ref()).ok_or_else(|| format!("{uri} is not open"))
    }

    pub fn has_unpublished(&self) -> bool {
        !self.unpublished.is_empty()
    }

    /// The diagnostics of one document, unless a newer edit cuts its check short.
    pub fn publish_one(&mut self, is_stale: &Arc<AtomicBool>) -> Option<Value> {
        let uri = self.unpublished.shift_remove_index(0)?;
        let Ok(text) = self.text(&uri).map(str::to_owned) else {
            return Some(json!({ "uri": uri, "diagnostics": [] }));
        };
        if self.open[&uri].analysis.is_none() {
            let analysis = self.analyse(&uri, &text, Depth::Full, Some(is_stale));
            if is_stale.load(Ordering::Relaxed) {
                self.unpublished.insert(uri);
                return None;
            }
            self.open[&uri].analysis = Some(analysis);
        }
        self.analysis(&uri).ok()?;
        let analysis = self.known(&uri).ok()?;
        let diagnostics: Vec<Value> =
            analysis.checked.diagnostics.iter().map(|it| self.diagnostic(analysis, it)).collect();
        Some(json!({ "uri": uri, "version": self.open[&uri].version, "diagnostics": diagnostics }))
    }

    fn uri(&self, name: &str) -> String {
        let write_library = || {
            let folder =
                tempfile::tempdir().ok().filter(|folder| std::fs::create_dir(folder.path().join("std")).is_ok())?;
            LIBRARY
                .iter()
                .try_for_each(|(name, text)| std::fs::write(folder.path().join(name), text))
                .ok()
                .map(|()| folder)
        };
        let in_library = LIBRARY
            .iter()
            .any(|file| file.0 == name)
            .then(|| self.library.get_or_init(write_library).as_ref())
            .flatten();
        let path = identity(&in_library.map_or_else(|| name.into(), |folder| folder.path().join(name)));
        let open =
            self.open.keys().find(|uri| *uri == name || path_of(uri).is_some_and(|open| identity(&open) == path));
        open.cloned().unwrap_or_else(|| uri_of(&path))
    }

    pub fn location(&self, analysis: &Analysis, span: Span) -> Value {
        let source = analysis.world.sources.get(span.file);
        json!({ "uri": self.uri(&source.name), "range": Lines::new(&source.text, self.is_utf8).range(span.range()) })
    }

    pub fn diagnostic(&self, analysis: &Analysis, diagnostic: &Diagnostic) -> Value {
        let places = || {
            [(&diagnostic.place, "here")]
                .into_iter()
                .chain(diagnostic.labels.iter().map(|label| (&label.place, label.message.as_str())))
        };
        let own = places().find_map(|(place, _)| {
            if let Place::Source(span) = place { Some(*span).filter(|it| it.file == analysis.file) } else { None }
        });
        let related = |(place, message): (&Place, &str)| {
            let location = match place {
                Place::Source(span) => self.location(analysis, Some(*span).filter(|span| Some(*span) != own)?),
                Place::Document(at) => {
                    let position =
                        json!({ "line": at.line.saturating_sub(1), "character": at.column.saturating_sub(1) });
                    json!({ "uri": self.uri(&at.file), "range": { "start": position, "end": position } })
                }
                Place::Nowhere | Place::File(_) => return None,
            };
            Some(json!({ "location": location, "message": message }))
        };
        let remarks = diagnostic
            .counterexample
            .iter()
            .map(|it| ("Fails on", it))
            .chain(diagnostic.notes.iter().map(|it| ("Note", it)));
        let remarks = remarks
            .chain(diagnostic.help.iter().map(|it| ("Help", it)))
            .map(|(kind, text)| format!("\n{kind}: {}", &text[..text.floor_char_boundary(2000)]));
        json!({
            "range": self.location(analysis, own.unwrap_or(Span::new(analysis.file, 0..0)))["range"],
            "severity": match diagnostic.severity { Severity::Error => 1, Severity::Warning => 2, Severity::Note => 3 },
            "code": diagnostic.code,
            "source": "lamstr",
            "message": diagnostic.message.clone() + &remarks.collect::<String>(),
            "relatedInformation": Vec::from_iter(places().filter_map(related)),
        })
    }
}

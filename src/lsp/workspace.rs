//! The open documents and the folders around them. A copy is cheap, and is what a check or a request works on.

use super::Answer;
use super::positions::{Encoding, Lines, path_of, uri_of};
use super::report::Report;
use super::schemas::{Imports, SchemaCache};
use crate::Cancel;
use crate::diagnostic::{Sources, Span};
use crate::lower::LIBRARY;
use crate::stream::identity;
use crate::world::World;
use gen_lsp_types::{
    DidChangeTextDocumentParams, Location, TextDocumentContentChangeEvent, TextDocumentItem,
    TextDocumentPositionParams, Uri,
};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use tempfile::TempDir;

/// Folders that hold what tools made, and can be huge.
const NOT_SEARCHED: [&str; 2] = ["node_modules", "target"];

#[derive(Clone)]
pub struct Document {
    pub uri: Uri,
    /// `None` until it is first saved.
    pub path: Option<PathBuf>,
    pub text: Arc<str>,
    pub version: i32,
    /// Filled in when the check of this text ends: with `None` if it was given up.
    pub report: Arc<OnceLock<Option<Report>>>,
}

impl Document {
    fn new(uri: Uri, text: &str, version: i32) -> Self {
        Document { path: path_of(&uri), uri, text: text.into(), version, report: Arc::default() }
    }

    /// The same file, as if it had another text.
    pub fn with_text(&self, text: &str) -> Self {
        Document::new(self.uri.clone(), text, self.version)
    }
}

/// The standard library is built in, so an editor can open only a copy of it.
#[derive(Default)]
pub struct LibraryCopy(OnceLock<Option<TempDir>>);

impl LibraryCopy {
    fn path_of(&self, name: &str) -> Option<PathBuf> {
        let write = || -> std::io::Result<TempDir> {
            let folder = tempfile::tempdir()?;
            std::fs::create_dir(folder.path().join("std"))?;
            LIBRARY.iter().try_for_each(|(name, text)| std::fs::write(folder.path().join(name), text))?;
            Ok(folder)
        };
        LIBRARY.iter().find(|(own, _)| *own == name)?;
        Some(self.0.get_or_init(|| write().ok()).as_ref()?.path().join(name))
    }

    pub fn holds(&self, file: &Path) -> bool {
        self.0.get().into_iter().flatten().any(|folder| identity(file).starts_with(identity(folder.path())))
    }

    /// A cancelled check may outlive the server, and would keep the folder from being dropped.
    pub fn remove(&self) {
        self.0.get().into_iter().flatten().for_each(|folder| drop(std::fs::remove_dir_all(folder)));
    }
}

#[derive(Clone)]
pub struct Workspace {
    pub encoding: Encoding,
    pub folders: Vec<PathBuf>,
    pub schemas: Arc<SchemaCache>,
    pub library: Arc<LibraryCopy>,
    /// Stops the work that this snapshot was made for.
    pub cancel: Cancel,
    open: IndexMap<Uri, Document>,
}

impl Workspace {
    pub fn new(empty: World) -> Self {
        Workspace {
            encoding: Encoding::Utf16,
            folders: Vec::new(),
            schemas: Arc::new(SchemaCache::new(empty)),
            library: Arc::default(),
            cancel: Cancel::default(),
            open: IndexMap::new(),
        }
    }

    pub fn snapshot(&self) -> Self {
        Workspace { cancel: Cancel::default(), ..self.clone() }
    }

    pub fn open(&mut self, item: &TextDocumentItem) {
        self.open.insert(item.uri.clone(), Document::new(item.uri.clone(), &item.text, item.version));
    }

    pub fn edit(&mut self, edits: &DidChangeTextDocumentParams) {
        let Some(document) = self.open.get_mut(&edits.text_document.text_document_identifier.uri) else { return };
        let mut text = document.text.to_string();
        for change in &edits.content_changes {
            match change {
                TextDocumentContentChangeEvent::TextDocumentContentChangePartial(part) => {
                    let replaced = Lines::new(&text, self.encoding).offsets(part.range);
                    text.replace_range(replaced, &part.text);
                }
                TextDocumentContentChangeEvent::TextDocumentContentChangeWholeDocument(whole) => {
                    text.clone_from(&whole.text);
                }
            }
        }
        (document.text, document.version) = (text.into(), edits.text_document.version);
    }

    pub fn close(&mut self, uri: &Uri) {
        self.open.shift_remove(uri);
    }

    /// Makes room for the report of a new check, if the document is open.
    pub fn forget_report(&mut self, uri: &Uri) -> Option<Document> {
        let document = self.open.get_mut(uri)?;
        document.report = Arc::default();
        Some(document.clone())
    }

    pub fn document(&self, uri: &Uri) -> Answer<&Document> {
        self.open.get(uri).ok_or_else(|| format!("{uri} is not open"))
    }

    /// The document, and the byte of it, that a request is about.
    pub fn cursor(&self, at: &TextDocumentPositionParams) -> Answer<(&Document, usize)> {
        let document = self.document(&at.text_document.uri)?;
        Ok((document, self.lines(document).offset(at.position)))
    }

    pub fn lines<'a>(&self, document: &'a Document) -> Lines<'a> {
        Lines::new(&document.text, self.encoding)
    }

    /// The texts that count instead of their files.
    pub fn unsaved(&self) -> FxHashMap<PathBuf, Arc<str>> {
        self.open.values().filter_map(|it| Some((identity(it.path.as_ref()?), it.text.clone()))).collect()
    }

    pub fn imports(&self, document: &Document) -> Imports {
        self.schemas.imports(document.path.clone(), &document.text, self.unsaved())
    }

    /// The URI of a source: as the client spells it, if it is open.
    pub fn uri(&self, source_name: &str) -> Uri {
        let path = identity(&self.library.path_of(source_name).unwrap_or_else(|| source_name.into()));
        let is_it = |it: &&Document| match &it.path {
            Some(own) => identity(own) == path,
            None => it.uri.as_ref() == source_name,
        };
        self.open.values().find(is_it).map_or_else(|| uri_of(&path), |document| document.uri.clone())
    }

    pub fn location(&self, sources: &Sources, span: Span) -> Location {
        let source = sources.get(span.file);
        Location { uri: self.uri(&source.name), range: Lines::new(&source.text, self.encoding).range(span.range()) }
    }

    /// Every program, open or closed, in the workspace or beside a document.
    pub fn programs(&self, beside: &Document) -> Vec<Document> {
        let mut files = IndexSet::new();
        let mut folders = self.folders.clone();
        while let Some(folder) = folders.pop().filter(|_| !self.cancel.is_cancelled()) {
            folders.extend(list_programs(&folder, &mut files));
        }
        // A file that is opened on its own may lie in a home folder, so nothing below it is searched.
        if let Some(folder) = beside.path.as_deref().and_then(Path::parent) {
            list_programs(folder, &mut files);
        }
        let unsaved = self.unsaved();
        let closed = files.iter().filter(|file| !unsaved.contains_key(*file)).filter_map(|file| {
            let text = crate::stream::decode_source(&file.to_string_lossy(), &std::fs::read(file).ok()?).ok()?;
            Some(Document::new(uri_of(file), &text, 0))
        });
        self.open.values().cloned().chain(closed).collect()
    }
}

/// Adds a folder's programs to `files`, and gives the folders in it that are worth a search. Links to folders are not.
fn list_programs(folder: &Path, files: &mut IndexSet<PathBuf>) -> Vec<PathBuf> {
    let mut entries: Vec<_> = std::fs::read_dir(folder).into_iter().flatten().flatten().collect();
    entries.sort_by_key(|entry| entry.file_name());
    let mut folders = Vec::new();
    for entry in entries {
        let (path, name) = (entry.path(), entry.file_name().to_string_lossy().into_owned());
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            folders.extend((!name.starts_with('.') && !NOT_SEARCHED.contains(&name.as_str())).then_some(path));
        } else if name.ends_with(".lstr") && path.is_file() {
            files.insert(identity(&path));
        }
    }
    folders
}

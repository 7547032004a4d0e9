//! The documents that some paths stand for, in order: each file, or the wanted members of each archive.

use super::archive::{Archive, Kind};
use super::members::Selection;
use super::{Input, open_counting, peek, read_failure, refusal, size_of};
use crate::alphabet::Format;
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::Limits;
use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, PoisonError};

/// Each is opened only when it is asked for, which passes over what is left of the one before. Clones share their place.
#[derive(Clone, Default)]
pub struct Documents(Option<Arc<Mutex<Queue>>>);

struct Queue {
    paths: VecDeque<PathBuf>,
    archive: Option<Archive>,
    format: Format,
    limits: Limits,
    bytes_read: Arc<AtomicU64>,
}

/// The first document of these paths, with the others as its [rest](Input::take_rest). No path is standard input.
///
/// A file that is missing is an error now, before anything is written. A pipe is not read until the input is.
pub fn open_all(paths: &[PathBuf], format: Format, limits: &Limits) -> Result<Input, Diagnostic> {
    let standard = [PathBuf::from("-")];
    let paths = if paths.is_empty() { &standard } else { paths };
    let size = |path: &PathBuf| match split_member(path) {
        (file, _) if file == Path::new("-") => Ok(None),
        (file, _) => size_of(file, file.metadata()),
    };
    let sizes = paths.iter().map(size).collect::<Result<Vec<_>, _>>()?;
    let bytes_read = Arc::default();
    let mut rest = Documents::counting(paths, format, limits, Arc::clone(&bytes_read));
    let first = match sizes[0].and_then(|_| rest.next()) {
        Some(first) => first?,
        None => {
            let is_standard = paths[0] == Path::new("-");
            let name = if is_standard { "<stdin>".into() } else { paths[0].display().to_string() };
            let bytes = Box::new(Deferred { documents: rest.clone(), first: None });
            Input { base: (!is_standard).then(|| paths[0].clone()), ..Input::plain(name, bytes, bytes_read) }
        }
    };
    Ok(Input { size: sizes.into_iter().sum(), rest, ..first })
}

impl Documents {
    pub fn new(paths: &[PathBuf], format: Format, limits: &Limits) -> Self {
        Self::counting(paths, format, limits, Arc::default())
    }

    fn counting(paths: &[PathBuf], format: Format, limits: &Limits, bytes_read: Arc<AtomicU64>) -> Self {
        let queue = Queue { paths: paths.to_vec().into(), archive: None, format, limits: *limits, bytes_read };
        Documents(Some(Arc::new(Mutex::new(queue))))
    }

    /// Whether there is surely no further document.
    pub fn is_exhausted(&self) -> bool {
        self.0.as_ref().is_none_or(|queue| {
            let queue = queue.lock().unwrap_or_else(PoisonError::into_inner);
            queue.paths.is_empty() && queue.archive.is_none()
        })
    }
}

impl Iterator for Documents {
    type Item = Result<Input, Diagnostic>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut queue = self.0.as_ref()?.lock().unwrap_or_else(PoisonError::into_inner);
        loop {
            if let Some(member) = queue.archive.as_mut().and_then(Iterator::next) {
                return Some(member);
            }
            queue.archive = None;
            let path = queue.paths.pop_front()?;
            if let Some(document) = queue.open(&path).transpose() {
                return Some(document);
            }
        }
    }
}

impl Queue {
    /// The document at `path`; or nothing, if that is an archive, whose members then come next.
    fn open(&mut self, path: &Path) -> Result<Option<Input>, Diagnostic> {
        let (path, member) = split_member(path);
        let mut input = open_counting(path, Arc::clone(&self.bytes_read))?;
        let place = Place::File(input.name.clone());
        let failure = |error| {
            let mut error = read_failure(error);
            error.place = place.clone();
            error
        };
        input.recognise().map_err(failure)?;
        let (head, bytes) = peek(input.take_bytes(), Kind::is_undecided).map_err(failure)?;
        input.bytes = Box::new(bytes);
        match (Kind::of(&head), member) {
            (None, None) => Ok(Some(input)),
            (None, Some(member)) => {
                let message = format!("{} is no zip or tar archive, so it has no member `{member}`", input.name);
                Err(Diagnostic::usage(Code::UnreadableFile, place, message))
            }
            (Some(kind), member) => {
                let file = input.size.and_then(|_| as_zip(path));
                let selection = Selection { format: self.format, path: member.map(str::to_owned) };
                self.archive = Some(Archive::open(kind, input, file, selection, self.limits).map_err(failure)?);
                Ok(None)
            }
        }
    }
}

/// The file, if it is a zip archive without being decompressed first.
fn as_zip(path: &Path) -> Option<File> {
    let (mut file, mut head) = (File::open(path).ok()?, [0; 4]);
    file.read_exact(&mut head).ok()?;
    (Kind::of(&head) == Some(Kind::Zip)).then_some(file)
}

/// The file and the member that `archive#member` names. A file whose own name has a `#` comes first.
fn split_member(path: &Path) -> (&Path, Option<&str>) {
    let Some(text) = path.to_str().filter(|text| text.contains('#') && !path.exists()) else { return (path, None) };
    let mut splits = text.match_indices('#').map(|(at, _)| (Path::new(&text[..at]), Some(&text[at + 1..])));
    splits.find(|(file, _)| *file == Path::new("-") || file.exists()).unwrap_or((path, None))
}

/// The first of some documents, which is opened when it is first read.
struct Deferred {
    documents: Documents,
    first: Option<Input>,
}

impl Read for Deferred {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.first.is_none() {
            self.first = std::mem::take(&mut self.documents).next().transpose().map_err(refusal)?;
        }
        self.first.as_mut().map_or(Ok(0), |first| first.read(buffer))
    }
}

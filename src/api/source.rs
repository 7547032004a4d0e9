//! Where an input comes from.
//!
//! Readers own their bytes, since they may decompress on threads of their own. So a borrowed source stays on a scoped
//! thread, which reads from it only when it is asked to.

use super::Cancel;
use crate::alphabet::Format;
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::{self, Input, Limits};
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::Scope;

/// The bytes of one input. They are decompressed if they start as compressed bytes do.
pub struct Source<'a>(pub(super) Bytes<'a>);

pub(super) enum Bytes<'a> {
    Files(Vec<PathBuf>),
    Reader { name: String, reader: Box<dyn Read + Send + 'a> },
}

impl<'a> Source<'a> {
    /// Messages call it `name`.
    pub fn reader(name: impl Into<String>, reader: impl Read + Send + 'a) -> Self {
        Source(Bytes::Reader { name: name.into(), reader: Box::new(reader) })
    }

    /// A file; or a zip or tar archive, which stands for its members.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Source::files([path])
    }

    /// Files or archives whose documents are one stream, in this order.
    pub fn files(paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Source(Bytes::Files(paths.into_iter().map(Into::into).collect()))
    }
}

impl std::fmt::Debug for Source<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.0 {
            Bytes::Files(paths) => f.debug_tuple("Source").field(paths).finish(),
            Bytes::Reader { name, .. } => f.debug_tuple("Source").field(name).finish(),
        }
    }
}

/// To the rest of the crate, no file means standard input.
pub(super) fn at_least_one(paths: Vec<PathBuf>) -> Result<Vec<PathBuf>, Diagnostic> {
    if paths.is_empty() {
        Err(Diagnostic::usage(Code::WrongCall, Place::Nowhere, "no file is given"))
    } else {
        Ok(paths)
    }
}

/// A buffer to fill, or `None` to stop.
type Request = Option<Vec<u8>>;

/// Opens sources. When it is dropped, the threads that it has started end.
pub(super) struct Opener<'scope, 'a> {
    scope: &'scope Scope<'scope, 'a>,
    cancel: Cancel,
    threads: Vec<Sender<Request>>,
}

/// Does some work in which sources can be opened.
pub(super) fn with_opener<'a, T>(cancel: &Cancel, work: impl for<'scope> FnOnce(&mut Opener<'scope, 'a>) -> T) -> T {
    std::thread::scope(|scope| work(&mut Opener { scope, cancel: cancel.clone(), threads: Vec::new() }))
}

impl<'a> Opener<'_, 'a> {
    pub fn open(&mut self, source: Source<'a>, format: Format, limits: &Limits) -> Result<Input, Diagnostic> {
        let (name, mut reader) = match source.0 {
            Bytes::Files(paths) => return stream::open_all(&at_least_one(paths)?, format, limits),
            Bytes::Reader { name, reader } => (name, reader),
        };
        let ((requests, requested), (replier, replies)) = (channel::<Request>(), channel());
        let serve = move || {
            while let Ok(Some(mut buffer)) = requested.recv() {
                let filled = reader.read(&mut buffer).map(|count| {
                    buffer.truncate(count);
                    buffer
                });
                // If the other end is gone, the next request is to stop.
                drop(replier.send(filled));
            }
        };
        std::thread::Builder::new().spawn_scoped(self.scope, serve).map_err(stream::read_failure)?;
        self.threads.push(requests.clone());
        Ok(Input::new(name, Borrowed { requests, replies, cancel: self.cancel.clone() }))
    }
}

impl Drop for Opener<'_, '_> {
    fn drop(&mut self) {
        self.threads.iter().for_each(|thread| drop(thread.send(None)));
    }
}

struct Borrowed {
    requests: Sender<Request>,
    replies: Receiver<io::Result<Vec<u8>>>,
    cancel: Cancel,
}

impl Read for Borrowed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.cancel.is_cancelled() || self.requests.send(Some(vec![0; buffer.len()])).is_err() {
            return Err(io::ErrorKind::BrokenPipe.into());
        }
        let bytes = self.replies.recv().map_err(|_| io::ErrorKind::BrokenPipe)??;
        buffer[..bytes.len()].copy_from_slice(&bytes);
        Ok(bytes.len())
    }
}

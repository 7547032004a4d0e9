//! The members of a zip or tar archive, one after another and never unpacked to disk.
//!
//! Both crates lend a member only while the archive is borrowed, so a thread walks the archive and sends on what it
//! finds. It runs a few blocks ahead at most, and ends when nobody listens.

use super::compression::{Compression, Decompressor};
use super::members::{Selection, Wanted, starts_with_declaration};
use super::{Bytes, Input, peek, read_failure, refusal};
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::Limits;
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

const BLOCK: usize = 64 << 10;
const BLOCKS_AHEAD: usize = 8;

/// An archive may unpack to this many bytes however small it is.
const FREE_BYTES: u64 = 8 << 20;

/// How many names of unwanted members are kept for a message.
const KEPT_NAMES: usize = 1000;

const TAR_MAGIC: std::ops::Range<usize> = 257..262;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Zip,
    Tar,
}

impl Kind {
    pub fn of(head: &[u8]) -> Option<Kind> {
        if head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06") {
            return Some(Kind::Zip);
        }
        // No text has a zero after the magic's place, as the version or the padding of a header does.
        (head.get(TAR_MAGIC) == Some(b"ustar") && head.contains(&0)).then_some(Kind::Tar)
    }

    /// A tar archive starts with a file's name, so anything that is unlike one need not wait for the magic.
    pub fn is_undecided(head: &[u8]) -> bool {
        let mut name = head.iter().take_while(|byte| **byte != 0);
        head.len() < TAR_MAGIC.end && !name.any(|byte| *byte <= b' ' || b"<{[(\"#".contains(byte))
    }
}

enum Event {
    Member(String),
    Block(Vec<u8>),
    EndOfMember,
    /// Of the current member if there is one, and else of the archive.
    Failure(Diagnostic),
}

struct Events {
    receiver: Receiver<Event>,
    /// The number of the member whose blocks come next, if it has not ended.
    current: Option<u64>,
    members: u64,
}

fn lock(events: &Mutex<Events>) -> MutexGuard<'_, Events> {
    events.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The wanted members. Asking for the next passes over what is left of the last.
pub(super) struct Archive {
    name: String,
    base: Option<PathBuf>,
    bytes_read: Arc<AtomicU64>,
    events: Arc<Mutex<Events>>,
}

impl Archive {
    /// `file` is the input again, if it is a zip archive that can be read out of order as it is.
    pub fn open(
        kind: Kind,
        mut input: Input,
        file: Option<File>,
        selection: Selection,
        limits: Limits,
    ) -> io::Result<Self> {
        let (sender, receiver) = sync_channel(BLOCKS_AHEAD);
        let mut walk = Unpacker {
            archive: input.name.clone(),
            selection,
            limits,
            sender,
            read_before: input.bytes_read.load(Ordering::Relaxed).saturating_sub(BLOCK as u64),
            bytes_read: input.bytes_read(),
            unpacked: 0,
            passed: Vec::new(),
            has_sent: false,
        };
        let bytes = input.take_bytes();
        std::thread::Builder::new().name("archive".into()).spawn(move || {
            let outcome = match kind {
                Kind::Zip => walk.zip(bytes, file),
                Kind::Tar => walk.tar(bytes),
            };
            walk.finish(outcome);
        })?;
        let events = Arc::new(Mutex::new(Events { receiver, current: None, members: 0 }));
        Ok(Archive { name: input.name, base: input.base, bytes_read: input.bytes_read, events })
    }
}

impl Iterator for Archive {
    type Item = Result<Input, Diagnostic>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut events = lock(&self.events);
        loop {
            match events.receiver.recv().ok()? {
                Event::Block(_) => {}
                Event::EndOfMember => events.current = None,
                Event::Failure(error) => {
                    events.current = None;
                    return Some(Err(error));
                }
                Event::Member(name) => {
                    events.members += 1;
                    events.current = Some(events.members);
                    let member =
                        Member { events: Arc::clone(&self.events), number: events.members, block: Cursor::default() };
                    let name = format!("{}#{name}", self.name);
                    let input = Input::plain(name, Box::new(member), Arc::clone(&self.bytes_read));
                    return Some(Ok(Input { base: self.base.clone(), ..input }));
                }
            }
        }
    }
}

struct Member {
    events: Arc<Mutex<Events>>,
    number: u64,
    block: Cursor<Vec<u8>>,
}

impl Read for Member {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.block.position() == self.block.get_ref().len() as u64 {
            let mut events = lock(&self.events);
            if events.current != Some(self.number) {
                return Ok(0);
            }
            match events.receiver.recv() {
                Ok(Event::Block(block)) => self.block = Cursor::new(block),
                Ok(Event::EndOfMember) => events.current = None,
                Ok(Event::Failure(error)) => {
                    events.current = None;
                    return Err(refusal(error));
                }
                Ok(Event::Member(_)) | Err(_) => return Err(io::ErrorKind::UnexpectedEof.into()),
            }
        }
        self.block.read(buffer)
    }
}

/// Why a walk ends early.
enum Stop {
    NobodyListens,
    Failure(Diagnostic),
}

struct Unpacker {
    archive: String,
    selection: Selection,
    limits: Limits,
    sender: SyncSender<Event>,
    bytes_read: Arc<AtomicU64>,
    /// What `bytes_read` has counted of earlier files.
    read_before: u64,
    unpacked: u64,
    passed: Vec<String>,
    has_sent: bool,
}

impl Unpacker {
    fn tar(&mut self, bytes: Bytes) -> Result<(), Stop> {
        let mut archive = tar::Archive::new(BufReader::with_capacity(BLOCK, bytes));
        for entry in archive.entries().map_err(|error| self.failure(None, error))? {
            let entry = entry.map_err(|error| self.failure(None, error))?;
            let kind = entry.header().entry_type();
            if kind.is_file() || kind.is_gnu_sparse() || kind.is_contiguous() {
                let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
                if let Some(wanted) = self.wants(&name) {
                    let left = entry.size();
                    self.member(&name, wanted, Exactly { bytes: entry, left })?;
                }
            }
        }
        // The checksum of a compressed archive comes after its last member.
        let padding = io::copy(&mut archive.into_inner().take(FREE_BYTES), &mut io::sink());
        padding.map(drop).map_err(|error| self.failure(None, error))
    }

    fn zip(&mut self, bytes: Bytes, file: Option<File>) -> Result<(), Stop> {
        let is_counted = file.is_none();
        let file = file.map_or_else(|| self.spooled(bytes), Ok).map_err(|error| self.failure(None, error))?;
        let bytes_read = if is_counted { Arc::default() } else { Arc::clone(&self.bytes_read) };
        let file = BufReader::new(super::Counted(file, bytes_read));
        let mut archive = zip::ZipArchive::new(file).map_err(|error| self.failure(None, error.into()))?;
        for index in 0..archive.len() {
            let name = archive.name_for_index(index).and_then(Result::ok).unwrap_or_default().replace('\\', "/");
            let Some(wanted) = self.wants(&name) else { continue };
            match archive.by_index(index) {
                Ok(entry) if entry.is_file() => self.member(&name, wanted, entry)?,
                Err(error) if wanted == Wanted::Yes => {
                    let message = format!("the member cannot be read: {error}");
                    return Err(Stop::Failure(Diagnostic::error(
                        Code::DamagedArchive,
                        self.place(Some(&name)),
                        message,
                    )));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// A zip archive lists its members at its end, so one from a pipe waits, still packed, in a nameless file.
    fn spooled(&mut self, mut bytes: Bytes) -> io::Result<File> {
        let (mut file, mut length) = (tempfile::tempfile()?, 0);
        loop {
            match io::copy(&mut bytes.by_ref().take(BLOCK as u64), &mut file)? {
                0 => return file.rewind().map(|()| file),
                count => length += count,
            }
            self.check_amplification(length)?;
        }
    }

    fn wants(&mut self, name: &str) -> Option<Wanted> {
        let name = name.trim_start_matches("./");
        if name.ends_with('/') {
            return None;
        } else if !self.has_sent && self.passed.len() < KEPT_NAMES {
            self.passed.push(name.to_owned());
        }
        Some(self.selection.wants(name)).filter(|wanted| *wanted != Wanted::No)
    }

    fn member(&mut self, name: &str, wanted: Wanted, bytes: impl Read) -> Result<(), Stop> {
        let name = name.trim_start_matches("./");
        let opened = peek(bytes, Compression::is_undecided).and_then(|(head, bytes)| {
            let bytes: Box<dyn Read> = match Compression::of(&head) {
                Some(compression) => Box::new(Decompressor::new(compression, bytes)?),
                None => Box::new(bytes),
            };
            peek(bytes, |head| head.len() < 16)
        });
        let mut bytes = match opened {
            Ok((head, bytes)) if wanted == Wanted::Yes || starts_with_declaration(&head) => bytes,
            Err(error) if wanted == Wanted::Yes => return Err(self.failure(Some(name), error)),
            _ => return Ok(()),
        };
        self.has_sent = true;
        self.send(Event::Member(name.to_owned()))?;
        loop {
            let mut block = Vec::with_capacity(BLOCK);
            let outcome = bytes.by_ref().take(BLOCK as u64).read_to_end(&mut block);
            self.unpacked += block.len() as u64;
            if !block.is_empty() {
                self.send(Event::Block(block))?;
            }
            match outcome.and_then(|count| self.check_amplification(self.unpacked).map(|()| count)) {
                Ok(BLOCK) => {}
                Ok(_) => return self.send(Event::EndOfMember),
                Err(error) => return Err(self.failure(Some(name), error)),
            }
        }
    }

    fn check_amplification(&self, unpacked: u64) -> io::Result<()> {
        let packed = self.bytes_read.load(Ordering::Relaxed) - self.read_before;
        if unpacked > FREE_BYTES.max(packed.saturating_mul(self.limits.amplification)) {
            return Err(refusal(self.limits.too_amplified("the archive unpacks")));
        }
        Ok(())
    }

    fn send(&self, event: Event) -> Result<(), Stop> {
        self.sender.send(event).map_err(|_| Stop::NobodyListens)
    }

    fn place(&self, member: Option<&str>) -> Place {
        Place::File(member.map_or_else(|| self.archive.clone(), |member| format!("{}#{member}", self.archive)))
    }

    fn failure(&self, member: Option<&str>, error: io::Error) -> Stop {
        let mut error = read_failure(error);
        error.place = self.place(member);
        Stop::Failure(error)
    }

    fn finish(self, outcome: Result<(), Stop>) {
        let error = match outcome {
            Err(Stop::Failure(error)) => error,
            Ok(()) if !self.has_sent => self.selection.found_nothing(&self.archive, &self.passed),
            Ok(()) | Err(Stop::NobodyListens) => return,
        };
        self.send(Event::Failure(error)).ok();
    }
}

/// A member of a tar archive, which would else just end where the archive is cut.
struct Exactly<R> {
    bytes: R,
    left: u64,
}

impl<R: Read> Read for Exactly<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(buffer)?;
        if count == 0 && self.left > 0 && !buffer.is_empty() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        self.left = self.left.saturating_sub(count as u64);
        Ok(count)
    }
}

impl<R: Seek> Seek for super::Counted<R> {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

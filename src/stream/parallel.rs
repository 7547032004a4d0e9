//! Works through one document on several threads.
//!
//! The document is cut at guessed starts of records, and every piece is worked on as if it began in the state that
//! the work is in now. A piece counts only if those before it do, and it ends in that state again. From the first
//! that does not, the work goes on in the usual way, so a wrong guess costs time and never a result, and every error
//! is found by one thread reading in order. Memory is a few pieces and their results for each thread.

use super::XmlReader;
use super::xml::pieces::{Cutter, Piece};
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, channel, sync_channel};
use std::sync::{Arc, Mutex};

/// So many pieces are under way for each thread.
const PIECES_EACH: usize = 3;

/// One thread reads so many pieces' worth before the first attempt, and between two. An attempt that passes fewer
/// has not paid, and doubles the stretch to the next.
const GAP: u64 = 4;

const STACK: usize = 8 << 20;

/// How a document is shared out.
#[derive(Clone, Copy, Debug)]
pub struct Sharing {
    pub threads: usize,
    /// The size of a piece in bytes.
    pub piece: usize,
}

impl Sharing {
    pub const fn among(threads: usize) -> Self {
        Sharing { threads, piece: 256 << 10 }
    }
}

/// Chooses when to work in parallel, and at which depth: the least at which siblings keep coming.
pub struct Schedule {
    sharing: Sharing,
    /// Nothing is to be done at these offsets. A further document starts again below them.
    quiet: Range<u64>,
    gap: u64,
    /// While watching: the least depth so far, and the offset up to which to watch.
    watch: Option<(usize, u64)>,
}

struct Job<T> {
    piece: Piece,
    reply: SyncSender<(Piece, Option<T>)>,
}

/// Where a thread gets its pieces.
pub struct Desk<'a, T> {
    jobs: &'a Mutex<Receiver<Job<T>>>,
    /// Set when the pieces under way are no longer wanted.
    pub cancel: Arc<AtomicBool>,
}

impl<T> Desk<'_, T> {
    /// Gives each piece to `work`, until that fails. It must leave the piece's text as it was.
    pub fn serve(self, mut work: impl FnMut(&mut Piece) -> Option<T>) {
        let mut is_sound = true;
        while let Some(Job { mut piece, reply }) = self.jobs.lock().ok().and_then(|jobs| jobs.recv().ok()) {
            let result = (is_sound && !self.cancel.load(Ordering::Relaxed)).then(|| work(&mut piece)).flatten();
            is_sound = result.is_some();
            _ = reply.send((piece, result));
        }
    }
}

impl Schedule {
    pub fn new(sharing: Sharing) -> Self {
        let gap = GAP * sharing.piece as u64;
        Schedule { sharing, quiet: 0..if sharing.threads > 1 { gap / 2 } else { u64::MAX }, gap, watch: None }
    }

    /// For a thread that works on a piece: only its end is of interest.
    pub fn until(&mut self, piece: &Piece) {
        self.quiet = 0..piece.end();
    }

    #[inline(always)]
    pub fn is_due(&self, reader: &XmlReader) -> bool {
        !self.quiet.contains(&reader.progress())
    }

    /// When due, at a place where the work could be shared: whether to do it now.
    pub fn chooses(&mut self, reader: &XmlReader) -> bool {
        if !reader.is_after_sibling() || !reader.can_be_cut() {
            return false;
        }
        let (depth, offset, window) = (reader.depth(), reader.progress(), self.gap / GAP);
        let (least, end) = self.watch.get_or_insert((depth, offset + window));
        *least = depth.min(*least);
        let is_chosen = offset >= *end && depth == *least;
        if is_chosen || offset.abs_diff(*end) > window {
            self.watch = None;
        }
        is_chosen
    }

    /// The work could not be shared here.
    pub fn put_off(&mut self, reader: &XmlReader) {
        self.gap = self.gap.saturating_mul(2);
        self.quiet = reader.progress()..reader.progress().saturating_add(self.gap);
    }

    /// Works through as many pieces as it can, leaves the reader after them, and gives their length.
    ///
    /// `work` runs on each thread, with a fork of the reader. `commit` gets the results in order, and may refuse one
    /// without having used it.
    pub fn share<T: Send>(
        &mut self,
        reader: &mut XmlReader,
        work: impl Fn(XmlReader, Desk<T>) + Sync,
        mut commit: impl FnMut(T) -> bool,
    ) -> u64 {
        let ((sender, jobs), cancel) = (channel(), Arc::new(AtomicBool::new(false)));
        let (jobs, start) = (Mutex::new(jobs), reader.progress());
        std::thread::scope(|scope| {
            let spawn = |_: &usize| {
                let (fork, desk, work) = (reader.fork(), Desk { jobs: &jobs, cancel: cancel.clone() }, &work);
                let thread = std::thread::Builder::new().name("piece".into()).stack_size(STACK);
                thread.spawn_scoped(scope, move || work(fork, desk)).is_ok()
            };
            let threads = (0..self.sharing.threads).filter(spawn).count();
            let (mut cutter, mut tickets, mut is_cutting) = (Cutter::new(reader), VecDeque::new(), true);
            // The last piece before a failure is read again, so that a message can tell what came before its token.
            let mut last: Option<(Piece, T)> = None;
            let mut unpassed = Vec::new();
            loop {
                while is_cutting && tickets.len() < PIECES_EACH * threads {
                    let (piece, (reply, ticket)) = (cutter.cut(reader, self.sharing.piece), sync_channel(1));
                    is_cutting = piece.is_some_and(|piece| sender.send(Job { piece, reply }).is_ok());
                    tickets.extend(is_cutting.then_some(ticket));
                }
                let Some((piece, result)) = tickets.pop_front().map(redeem) else { break };
                let Some(result) = result else { break unpassed.push(piece) };
                if let Some((earlier, result)) = last.replace((piece, result)) {
                    if !reader.can_pass(&earlier) || !commit(result) {
                        break unpassed.extend([earlier].into_iter().chain(last.take().map(|(piece, _)| piece)));
                    }
                    cutter.pass(reader, earlier);
                }
            }
            cancel.store(true, Ordering::Relaxed);
            drop(sender);
            let later = tickets.into_iter().map(|ticket| redeem(ticket).0);
            cutter.give_back(reader, last.map(|(piece, _)| piece).into_iter().chain(unpassed).chain(later));
        });
        let (passed, usual) = (reader.progress() - start, GAP * self.sharing.piece as u64);
        self.gap = if passed < usual { self.gap } else { usual / 2 };
        self.put_off(reader);
        passed
    }
}

fn redeem<T>(ticket: Receiver<(Piece, Option<T>)>) -> (Piece, Option<T>) {
    ticket.recv().expect("a thread answers every job, unless it has panicked")
}

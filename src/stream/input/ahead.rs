//! Decompresses the parts of a source on several threads, ahead of the reader and in bounded memory.
//!
//! Each thread in turn cuts the next part and queues a ticket for it, which fixes the order, and then decodes it.

use std::io;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex};

static THREADS: AtomicUsize = AtomicUsize::new(1);

/// How many threads may decompress each file that the process opens from now on.
pub fn decompress_on(threads: usize) {
    THREADS.store(threads, Ordering::Relaxed);
}

pub(super) fn threads() -> usize {
    THREADS.load(Ordering::Relaxed)
}

/// A source that can be cut into parts which, if the cuts are right, need nothing from each other.
pub(super) trait Cutter: Send + 'static {
    type Part: Send;
    type Decoded: Send;

    fn cut(&mut self) -> io::Result<Option<Self::Part>>;

    fn decode(part: Self::Part) -> Self::Decoded;
}

type Ticket<C> = Receiver<io::Result<<C as Cutter>::Decoded>>;

pub(super) struct Ahead<C: Cutter> {
    /// `None` after the last part or an error.
    cutter: Arc<Mutex<Option<C>>>,
    tickets: Option<Receiver<Ticket<C>>>,
}

fn cut<C: Cutter>(cutter: &mut Option<C>) -> Option<io::Result<C::Part>> {
    let part = cutter.as_mut()?.cut().transpose();
    cutter.take_if(|_| !matches!(part, Some(Ok(_))));
    part
}

/// Ends when nobody takes the tickets. It is never joined, since it may be waiting on a pipe.
fn work<C: Cutter>(cutter: &Mutex<Option<C>>, tickets: &SyncSender<Ticket<C>>) -> Option<()> {
    loop {
        let (reply, ticket) = sync_channel(1);
        let mut cutter = cutter.lock().ok()?;
        let part = cut(&mut cutter)?;
        tickets.send(ticket).ok()?;
        drop(cutter);
        reply.send(part.map(C::decode)).ok()?;
    }
}

impl<C: Cutter> Ahead<C> {
    /// Until [`Self::spread`], each part is cut and decoded when it is asked for.
    pub fn new(cutter: C) -> Self {
        Ahead { cutter: Arc::new(Mutex::new(Some(cutter))), tickets: None }
    }

    pub fn spread(&mut self, threads: usize) {
        if threads < 2 || self.tickets.is_some() {
            return;
        }
        let (sender, tickets) = sync_channel(threads);
        let spawn = |_: &usize| {
            let (cutter, sender) = (Arc::clone(&self.cutter), sender.clone());
            std::thread::Builder::new().name("decompressor".into()).spawn(move || work(&cutter, &sender)).is_ok()
        };
        self.tickets = ((0..threads).filter(spawn).count() > 0).then_some(tickets);
    }

    pub fn next(&mut self) -> io::Result<Option<C::Decoded>> {
        let lost = || io::Error::other("decompression stopped unexpectedly");
        match &self.tickets {
            Some(tickets) => tickets.recv().ok().map(|ticket| ticket.recv().map_err(|_| lost())?).transpose(),
            None => cut(&mut *self.cutter.lock().map_err(|_| lost())?).map(|part| part.map(C::decode)).transpose(),
        }
    }
}

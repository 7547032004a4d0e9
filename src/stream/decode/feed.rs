//! Runs a decoder: in place for a small input, and ahead of the reader on a thread of its own for a large one.

use super::Decoder;
use crate::diagnostic::{Code, Diagnostic, Place};
use std::sync::mpsc::{Receiver, Sender, channel, sync_channel};
use std::time::Instant;

/// An input is large once it has given this many bytes.
const LARGE: usize = 1 << 20;
const BLOCKS_AHEAD: usize = 8;

/// A block of text. With the last one that a thread reads, the decoder comes back.
struct Block {
    text: String,
    outcome: Result<bool, Diagnostic>,
    decoder: Option<Box<Decoder>>,
}

pub struct Feed {
    decoder: Option<Box<Decoder>>,
    /// The blocks read ahead, and the way back for their buffers.
    thread: Option<(Receiver<Block>, Sender<String>)>,
    /// A block that has been waited for.
    arrived: Option<Block>,
    read_in_place: usize,
}

impl Feed {
    pub(in crate::stream) fn new(decoder: Decoder) -> Self {
        Feed { decoder: Some(Box::new(decoder)), thread: None, arrived: None, read_in_place: 0 }
    }

    /// As [`Decoder::read`]. `stall` is called first if the read may block.
    pub fn read(&mut self, text: &mut String, stall: &mut dyn FnMut()) -> Result<bool, Diagnostic> {
        if self.read_in_place >= LARGE {
            self.read_in_place = 0;
            self.start_thread();
        }
        if let Some(decoder) = &mut self.decoder {
            stall();
            let before = text.len();
            let outcome = decoder.read(text);
            self.read_in_place += text.len() - before;
            return outcome;
        }
        let lost = || Diagnostic::usage(Code::UnreadableFile, Place::Nowhere, "reading the input stopped unexpectedly");
        let (blocks, spare) = self.thread.as_ref().ok_or_else(lost)?;
        let block = self.arrived.take().map_or_else(|| blocks.try_recv(), Ok).or_else(|_| {
            stall();
            blocks.recv().map_err(|_| lost())
        })?;
        text.push_str(&block.text);
        spare.send(block.text).ok();
        self.decoder = block.decoder;
        block.outcome
    }

    /// Says whether a block can be read at once, after waiting for it until the deadline at most. None can after a
    /// declaration of another encoding, until the reader has come to that.
    pub fn wait(&mut self, deadline: Instant) -> bool {
        if self.decoder.as_ref().is_some_and(|decoder| decoder.offered.is_none()) {
            self.read_in_place = 0;
            self.start_thread();
        }
        if let (None, None, Some((blocks, _))) = (&self.arrived, &self.decoder, &self.thread) {
            self.arrived = blocks.recv_timeout(deadline.saturating_duration_since(Instant::now())).ok();
        }
        self.arrived.is_some()
    }

    /// The declaration at the end of the text so far starts a document: its encoding holds from here.
    pub fn accept_encoding(&mut self) {
        if let Some(decoder) = &mut self.decoder {
            decoder.accept_encoding();
        }
    }

    /// The thread is never joined, since it may be waiting on a pipe. It ends when nobody takes its blocks.
    fn start_thread(&mut self) {
        let (hand_over, handed) = channel::<Box<Decoder>>();
        let (sender, blocks) = sync_channel(BLOCKS_AHEAD);
        let (spare, spares) = channel::<String>();
        let read_ahead = move || {
            let mut held = handed.recv().ok();
            while let Some(decoder) = &mut held {
                let mut text = spares.try_recv().unwrap_or_default();
                text.clear();
                let outcome = decoder.read(&mut text);
                let goes_on = outcome == Ok(true) && decoder.offered.is_none();
                if sender.send(Block { text, outcome, decoder: held.take_if(|_| !goes_on) }).is_err() {
                    return;
                }
            }
        };
        if std::thread::Builder::new().name("decoder".into()).spawn(read_ahead).is_ok() {
            self.decoder = self.decoder.take().and_then(|decoder| hand_over.send(decoder).err()).map(|unsent| unsent.0);
            self.thread = Some((blocks, spare));
        }
    }
}

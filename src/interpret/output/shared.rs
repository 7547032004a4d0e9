//! An output as a thread that works on a piece has it: begun where the real one stands, and joined to that later.

use super::{Output, StreamOutput};
use crate::schema::Ids;
use crate::stream::{Shape, Share, Standing};
use crate::vpa::Runtime;

/// A piece whose output is longer is left to one thread, which need not hold it.
const LONGEST: usize = 3 << 20;

/// Where an output stands.
pub struct OutputSeed {
    writer: Standing,
    shape: Option<Shape>,
    runtime: Option<Runtime>,
    watched_depths: Vec<usize>,
    depth: usize,
    /// What has been kept of the text that is being written, if one is.
    text: Option<String>,
}

/// What the rounds of a piece have written.
pub struct Written {
    bytes: String,
    share: Share,
    ids: Vec<Ids>,
}

impl<'a> Output<'a> {
    pub fn as_stream(&mut self) -> Option<&mut StreamOutput<'a>> {
        if let Output::Stream(stream) = self { Some(stream) } else { None }
    }
}

impl StreamOutput<'_> {
    /// `None` where what comes next cannot be written without what has come.
    pub fn seed(&self) -> Option<OutputSeed> {
        if self.kept_dtd.is_some() || self.refusal.is_some() {
            return None;
        }
        Some(OutputSeed {
            writer: self.writer.standing()?,
            watched_depths: self.watchers.iter().map(|watcher| watcher.resting_depth()).collect::<Option<_>>()?,
            shape: self.shape.clone(),
            runtime: self.runtime.clone(),
            depth: self.depth,
            text: self.in_text.then(|| self.text.clone()),
        })
    }

    /// For a new stream whose sink takes nothing.
    pub fn resume(&mut self, seed: &OutputSeed) {
        self.buffer.clear();
        self.writer.resume(&seed.writer);
        self.watchers.iter_mut().zip(&seed.watched_depths).for_each(|(watcher, depth)| watcher.rest_at(*depth));
        (self.shape, self.runtime, self.depth) = (seed.shape.clone(), seed.runtime.clone(), seed.depth);
        (self.in_text, self.text, self.full) = (seed.text.is_some(), seed.text.clone().unwrap_or_default(), LONGEST);
    }

    /// `None` unless it stands where it was resumed.
    pub fn take_written(&mut self, seed: &OutputSeed) -> Option<Written> {
        let is_as_before = self.error.is_none()
            && self.refusal.is_none()
            && self.writer.standing()? == seed.writer
            && (&self.shape, self.depth, self.in_text.then_some(&self.text))
                == (&seed.shape, seed.depth, seed.text.as_ref())
            && self.runtime.as_ref().map(Runtime::standing) == seed.runtime.as_ref().map(Runtime::standing);
        let watched = self.watchers.iter_mut().zip(&seed.watched_depths);
        let ids = watched.map(|(watcher, depth)| watcher.take_ids(*depth)).collect::<Option<_>>()?;
        let room = String::with_capacity(self.buffer.len() + self.buffer.len() / 8);
        is_as_before.then(|| Written {
            bytes: std::mem::replace(&mut self.buffer, room),
            share: self.writer.take_share(),
            ids,
        })
    }

    pub fn can_join(&self, written: &Written) -> bool {
        self.error.is_none() && self.watchers.iter().zip(&written.ids).all(|(watcher, ids)| watcher.ids.can_join(ids))
    }

    /// An error shows at the next write.
    pub fn join(&mut self, Written { bytes, share, ids }: Written) {
        self.watchers.iter_mut().zip(ids).for_each(|(watcher, ids)| watcher.ids.join(ids));
        let joined = self.writer.join(share).and_then(|()| self.drain()).and_then(|()| {
            self.buffer = bytes;
            self.drain()
        });
        if let Err(error) = joined {
            (self.error, self.full) = (Some(error), 0);
        }
    }
}

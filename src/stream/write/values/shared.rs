//! The parts of a JSON, CSV or Parquet output that other threads write.

use super::json::JsonStanding;
use super::{OpenRecord, Shaper, ValueWriter};
use crate::diagnostic::Diagnostic;
use crate::stream::write::Share;

#[derive(PartialEq)]
pub struct ValueStanding {
    frames: Vec<OpenRecord>,
    json: Option<JsonStanding>,
}

/// What an encoder has been given, to be given to another. A Parquet file is then the same however it was shared out.
#[derive(Default)]
#[cfg_attr(not(feature = "parquet"), expect(dead_code, reason = "no other format is written by calls"))]
pub struct Calls {
    calls: Vec<Call>,
    texts: String,
}

#[cfg_attr(not(feature = "parquet"), expect(dead_code, reason = "no other format is written by calls"))]
enum Call {
    Open(usize),
    Close,
    /// With the length of its text.
    Value(usize, Option<usize>),
}

#[cfg(feature = "parquet")]
impl Calls {
    pub(super) fn open(&mut self, member: usize) {
        self.calls.push(Call::Open(member));
    }

    pub(super) fn close(&mut self) {
        self.calls.push(Call::Close);
    }

    pub(super) fn value(&mut self, member: usize, text: Option<&str>) {
        self.calls.push(Call::Value(member, text.map(str::len)));
        self.texts.push_str(text.unwrap_or_default());
    }

    fn repeat(&self, encoder: &mut impl super::Encoder) -> Result<(), Diagnostic> {
        let (mut texts, unused) = (self.texts.as_str(), &mut String::new());
        self.calls.iter().try_for_each(|call| match *call {
            Call::Open(member) => encoder.open(unused, member, 0),
            Call::Close => encoder.close(unused),
            Call::Value(member, length) => {
                let text;
                (text, texts) = texts.split_at(length.unwrap_or(0));
                encoder.value(unused, member, None, length.map(|_| text))
            }
        })
    }
}

impl<E> Shaper<E> {
    fn standing(&self, json: Option<JsonStanding>) -> Option<ValueStanding> {
        let holds_nothing = self.gathering.is_none() && self.text.is_empty() && self.others.is_empty();
        // A table holds the row that is open.
        (holds_nothing && (json.is_some() || self.frames.len() == 1))
            .then(|| ValueStanding { frames: self.frames.clone(), json })
    }
}

impl ValueWriter {
    pub fn standing(&self) -> Option<ValueStanding> {
        match self {
            ValueWriter::Json(walk) => walk.standing(Some(walk.encoder.standing()?)),
            ValueWriter::Csv(walk) => walk.standing(None),
            #[cfg(feature = "parquet")]
            ValueWriter::Parquet(walk) => walk.standing(None),
        }
    }

    pub fn resume(&mut self, standing: &ValueStanding) {
        match self {
            ValueWriter::Json(walk) => {
                walk.frames.clone_from(&standing.frames);
                standing.json.iter().for_each(|json| walk.encoder.resume(json));
            }
            ValueWriter::Csv(_) => {}
            #[cfg(feature = "parquet")]
            ValueWriter::Parquet(walk) => walk.encoder.calls = Some(Calls::default()),
        }
    }

    pub fn take_share(&mut self) -> Share {
        use std::mem::take;
        match self {
            ValueWriter::Json(walk) => Share { tally: take(&mut walk.tally), calls: Calls::default() },
            ValueWriter::Csv(walk) => {
                walk.tally.guarded = take(&mut walk.encoder.guarded);
                Share { tally: take(&mut walk.tally), calls: Calls::default() }
            }
            #[cfg(feature = "parquet")]
            ValueWriter::Parquet(walk) => {
                Share { tally: take(&mut walk.tally), calls: walk.encoder.calls.as_mut().map(take).unwrap_or_default() }
            }
        }
    }

    pub fn join(&mut self, share: Share) -> Result<(), Diagnostic> {
        match self {
            ValueWriter::Json(walk) => walk.tally.add(share.tally),
            ValueWriter::Csv(walk) => {
                walk.encoder.guarded += share.tally.guarded;
                walk.tally.add(share.tally);
            }
            #[cfg(feature = "parquet")]
            ValueWriter::Parquet(walk) => {
                walk.tally.add(share.tally);
                share.calls.repeat(&mut walk.encoder)?;
            }
        }
        Ok(())
    }
}

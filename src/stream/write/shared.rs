//! Lets a second writer go on from where one stands, so that the parts of an output can be written at once.
//!
//! A part is good if its writer ends up standing where it began. Its bytes then follow the first writer's.

use super::notation::NotationWriter;
use super::values::{Calls, ValueStanding};
use super::{Tally, Writer, XmlWriter};
use crate::diagnostic::Diagnostic;

/// All that decides how a writer spells what comes next.
#[derive(PartialEq)]
pub enum Standing {
    Xml(Box<XmlWriter>),
    Notation(NotationWriter),
    Text,
    Values(ValueStanding),
}

/// What a part holds beside its bytes.
#[derive(Default)]
pub struct Share {
    pub(super) tally: Tally,
    /// The values of a format whose bytes only the first writer can make.
    #[cfg_attr(not(feature = "parquet"), expect(dead_code, reason = "no other format is written by calls"))]
    pub(super) calls: Calls,
}

impl Writer {
    /// `None` while it holds anything back.
    pub fn standing(&self) -> Option<Standing> {
        Some(match self {
            Writer::Xml(xml) => Standing::Xml(xml.twin()?.into()),
            Writer::Notation(notation) => Standing::Notation(notation.clone()),
            Writer::Text => Standing::Text,
            Writer::Values(values) => Standing::Values(values.standing()?),
        })
    }

    /// For a new writer of the same stream.
    pub fn resume(&mut self, standing: &Standing) {
        match (self, standing) {
            (Writer::Xml(own), Standing::Xml(xml)) => *own = xml.twin().unwrap_or_default(),
            (Writer::Notation(own), Standing::Notation(notation)) => *own = notation.clone(),
            (Writer::Values(own), Standing::Values(values)) => own.resume(values),
            _ => {}
        }
    }

    pub fn take_share(&mut self) -> Share {
        if let Writer::Values(values) = self { values.take_share() } else { Share::default() }
    }

    pub fn join(&mut self, share: Share) -> Result<(), Diagnostic> {
        if let Writer::Values(values) = self { values.join(share) } else { Ok(()) }
    }
}

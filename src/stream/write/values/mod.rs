//! The writers of JSON, CSV and Parquet. One walk follows the stream's layout, and hands each value to an encoder as
//! soon as it is whole, so no tree is built.

mod csv;
mod json;
mod number;
#[cfg(feature = "parquet")]
mod parquet;
mod shared;
mod writer;

pub use self::csv::needs_guard;
pub use shared::{Calls, ValueStanding};
pub use writer::{ValueWriter, render};

use super::{Tally, XmlWriter};
use crate::alphabet::{Name, QName, Scalar, is_blank};
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::layout::{Holds, Layout, Leaf, Value};
use crate::stream::{FormatOptions, Limits, Mixed, Tag, XSI_NAMESPACE};
use std::sync::Arc;

/// Takes the members of nested records, each by its index in the innermost open one. At first that is the stream's.
pub trait Encoder {
    /// A member that is the record `record` begins.
    fn open(&mut self, out: &mut String, member: usize, record: usize) -> Result<(), Diagnostic>;

    fn close(&mut self, out: &mut String) -> Result<(), Diagnostic>;

    /// A member that is a single value, or null.
    fn value(
        &mut self,
        out: &mut String,
        member: usize,
        scalar: Option<Scalar>,
        text: Option<&str>,
    ) -> Result<(), Diagnostic>;
}

/// An element that is a record.
#[derive(Clone, PartialEq)]
struct OpenRecord {
    record: usize,
    /// Where the XML of its wildcard's children starts in [`Shaper::others`].
    others: usize,
}

/// A value whose tokens are being gathered.
#[derive(Clone, Copy)]
struct Gathering {
    member: usize,
    leaf: Leaf,
    is_xml: bool,
    /// How many elements are open inside it.
    depth: usize,
    ending: Ending,
}

/// What the end of the gathered element completes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Ending {
    Value,
    Nil,
    /// The value, and the record whose text it is.
    Record,
    /// One more of a wildcard's children.
    Other,
}

pub struct Shaper<E> {
    encoder: E,
    layout: Arc<Layout>,
    mixed: Mixed,
    limits: Limits,
    frames: Vec<OpenRecord>,
    gathering: Option<Gathering>,
    text: String,
    xml: XmlWriter,
    others: String,
    tally: Tally,
}

impl<E: Encoder> Shaper<E> {
    pub fn new(encoder: E, layout: Arc<Layout>, options: &FormatOptions, limits: Limits) -> Box<Self> {
        Box::new(Shaper {
            encoder,
            layout,
            mixed: options.mixed,
            limits,
            frames: vec![OpenRecord { record: 0, others: 0 }],
            gathering: None,
            text: String::new(),
            xml: XmlWriter::fragment(),
            others: String::new(),
            tally: Tally::default(),
        })
    }

    #[inline]
    pub fn start(&mut self, out: &mut String, tag: &impl Tag) -> Result<(), Diagnostic> {
        if let Some(gathering) = &mut self.gathering {
            gathering.depth += 1;
            return match gathering.leaf.holds {
                Holds::Text => Err(no_place(tag.name())),
                _ if gathering.is_xml => self.xml.start(&mut self.text, tag),
                _ => Ok(()),
            };
        }
        let parent = &self.layout.records[self.frames.last().map_or(0, |frame| frame.record)];
        let member = parent.child(tag.name().name()).ok_or_else(|| no_place(tag.name()))?;
        self.text.clear();
        match parent.members[member].value {
            Value::Leaf(leaf) if leaf.holds == Holds::Elements => {
                let is_other = parent.others == Some(member) && self.frames.len() > 1;
                self.gather(member, leaf, if is_other { Ending::Other } else { Ending::Value });
                self.xml.start(&mut self.text, tag)
            }
            Value::Leaf(leaf) => {
                let mut ending = Ending::Value;
                for (name, value) in tag.attributes() {
                    if leaf.may_be_nil && is_xsi(name.name(), "nil") && matches!(value.trim(), "true" | "1") {
                        ending = Ending::Nil;
                    }
                    leave_out(&mut self.tally, name);
                }
                self.gather(member, leaf, ending);
                Ok(())
            }
            Value::Record(record) => self.open(out, member, record, tag),
        }
    }

    /// Takes an element that holds just this text at once, if it is a single value here. Says whether it has.
    #[inline]
    pub fn field(&mut self, out: &mut String, name: Name, text: &str) -> Result<bool, Diagnostic> {
        let parent = &self.layout.records[self.frames.last().map_or(0, |frame| frame.record)];
        let fits = self.gathering.is_none() && text.len() + self.others.len() <= self.limits.text;
        match parent.child(name).map(|member| (member, parent.members[member].value)) {
            Some((member, Value::Leaf(leaf))) if fits && leaf.holds == Holds::Text => {
                self.text.clear();
                self.encoder.value(out, member, leaf.scalar, spelling(leaf, text)).map(|()| true)
            }
            _ => Ok(false),
        }
    }

    #[inline]
    fn gather(&mut self, member: usize, leaf: Leaf, ending: Ending) {
        let is_xml = leaf.holds != Holds::Text && (leaf.holds != Holds::Mixed || self.mixed == Mixed::Xml);
        self.gathering = Some(Gathering { member, leaf, is_xml, depth: 0, ending });
    }

    fn open(&mut self, out: &mut String, member: usize, index: usize, tag: &impl Tag) -> Result<(), Diagnostic> {
        self.encoder.open(out, member, index)?;
        self.frames.push(OpenRecord { record: index, others: self.others.len() });
        let record = &self.layout.records[index];
        // They go to the encoder in the order of their members, which is nearly always the order that they have.
        let members = tag.attributes().filter_map(|(name, value)| Some((record.attribute(name.name())?, value)));
        let mut write = |(member, value): (usize, &str)| {
            let Value::Leaf(leaf) = record.members[member].value else { return Ok(()) };
            self.encoder.value(out, member, leaf.scalar, spelling(leaf, value))
        };
        if members.clone().is_sorted_by_key(|(member, _)| member) {
            members.clone().try_for_each(&mut write)?;
        } else {
            let mut sorted: Vec<_> = members.collect();
            sorted.sort_unstable_by_key(|(member, _)| *member);
            sorted.into_iter().try_for_each(&mut write)?;
        }
        for (name, _) in tag.attributes().filter(|(name, _)| record.attribute(name.name()).is_none()) {
            leave_out(&mut self.tally, name);
        }
        if let Some(text) = record.text.filter(|text| record.members[*text].occurs.is_required)
            && let Value::Leaf(leaf) = record.members[text].value
        {
            self.gather(text, leaf, Ending::Record);
        }
        Ok(())
    }

    #[inline]
    pub fn text(&mut self, text: &str, plain: bool) -> Result<(), Diagnostic> {
        match self.gathering {
            Some(Gathering { is_xml: true, .. }) => self.xml.text(&mut self.text, text, plain)?,
            _ => self.text.push_str(text),
        }
        if self.text.len() + self.others.len() > self.limits.text {
            return Err(self.limits.too_much_held("a value that is written"));
        }
        Ok(())
    }

    #[inline]
    pub fn end(&mut self, out: &mut String, name: &QName) -> Result<(), Diagnostic> {
        let Some(gathering) = &mut self.gathering else { return self.close(out) };
        if gathering.is_xml && (gathering.depth > 0 || gathering.leaf.holds == Holds::Elements) {
            self.xml.end(&mut self.text, name);
        }
        if gathering.depth > 0 {
            gathering.depth -= 1;
            return self.text("", true);
        }
        let Gathering { member, leaf, ending, .. } = *gathering;
        self.gathering = None;
        match ending {
            Ending::Other => self.others.push_str(&self.text),
            Ending::Nil => self.encoder.value(out, member, leaf.scalar, None)?,
            Ending::Value | Ending::Record => {
                self.encoder.value(out, member, leaf.scalar, spelling(leaf, &self.text))?
            }
        }
        self.text.clear();
        if ending == Ending::Record { self.close(out) } else { Ok(()) }
    }

    fn close(&mut self, out: &mut String) -> Result<(), Diagnostic> {
        // A stray end tag is for the stream's shape to refuse.
        let is_inside = self.frames.len() > 1;
        let Some(frame) = self.frames.pop_if(|_| is_inside) else { return Ok(()) };
        let record = &self.layout.records[frame.record];
        // A record that may have text or children never has both, so this text is still in its turn.
        if let Some(text) = record.text.filter(|_| !self.text.is_empty())
            && let Value::Leaf(leaf) = record.members[text].value
        {
            self.encoder.value(out, text, leaf.scalar, spelling(leaf, &self.text))?;
        }
        if let Some(others) = record.others.filter(|_| self.others.len() > frame.others) {
            self.encoder.value(out, others, None, Some(&self.others[frame.others..]))?;
            self.others.truncate(frame.others);
        }
        self.text.clear();
        self.encoder.close(out)
    }
}

/// A text as its datatype reads it; nothing if that leaves no value.
#[inline]
fn spelling(leaf: Leaf, text: &str) -> Option<&str> {
    match leaf.scalar {
        None => Some(text),
        _ if leaf.may_be_empty && is_blank(text) => None,
        _ => Some(text.trim_ascii()),
    }
}

fn is_xsi(name: Name, local: &str) -> bool {
    name.local() == local && name.namespace().uri() == XSI_NAMESPACE
}

#[cold]
fn leave_out(tally: &mut Tally, name: &QName) {
    let says_nothing = ["nil", "schemaLocation", "noNamespaceSchemaLocation"].iter().any(|it| is_xsi(name.name(), it));
    if !says_nothing {
        tally.left_out += 1;
        tally.first_left_out.get_or_insert_with(|| name.clone());
    }
}

#[cold]
fn no_place(name: &QName) -> Diagnostic {
    let message = format!("`<{}>` is written where the output's type has no place for it", name.written());
    Diagnostic::error(Code::InvalidOutput, Place::Nowhere, message)
}

#[cold]
fn misplaced(name: &str) -> Diagnostic {
    let message = format!("`{name}` is written more often, or later, than the output's type allows");
    Diagnostic::error(Code::InvalidOutput, Place::Nowhere, message)
}

/// A value that does not fit the member `name`, which has room for `what`.
#[cold]
fn unfit(name: &str, text: &str, what: &str) -> Diagnostic {
    let text = crate::stream::xml::shortened(text);
    Diagnostic::error(Code::UnfitValue, Place::Nowhere, format!("`{name}` is written as {what}, which {text:?} is not"))
}

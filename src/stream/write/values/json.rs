//! The JSON encoder. Members are appended as they come wherever the type fixes their order.
//!
//! Where it does not, each child is moved aside when it ends, and the object is put together at its own end. The first
//! member of such an object to grow large stops waiting and streams, which changes only the order of the keys.

use super::number::{Number, boolean};
use super::{Encoder, misplaced, unfit};
use crate::alphabet::{Format, Scalar};
use crate::diagnostic::Diagnostic;
use crate::stream::layout::Layout;
use crate::stream::{Limits, scan};
use std::fmt::Write;
use std::sync::Arc;

/// A member streams once it has this many bytes.
const LARGE: usize = 256 << 10;

/// In a text of more bytes than this, a vector search pays for its start.
const LONG: usize = 128;

/// What is needed of a member, ready to append.
struct Key {
    /// `"name":`
    opening: String,
    repeats: bool,
}

#[derive(Clone, Default, PartialEq)]
struct Object {
    record: usize,
    /// No member before this one can be appended any more.
    next: usize,
    /// The member whose array is open.
    array: Option<usize>,
    has_members: bool,
    /// The values that wait, by member; empty if the children come in order.
    held: Vec<Held>,
    /// The member of the open child, if that is to wait, and where its value starts.
    waiting: Option<(usize, usize)>,
}

#[derive(Clone, PartialEq)]
enum Held {
    Values(String),
    Written,
}

pub struct JsonEncoder {
    layout: Arc<Layout>,
    /// By record and member.
    keys: Vec<Vec<Key>>,
    /// Whether the top-level values are the items of an array.
    is_array: bool,
    has_values: bool,
    objects: Vec<Object>,
    /// The objects whose open child is to wait, outermost first.
    waiting: Vec<usize>,
    held_bytes: usize,
    limits: Limits,
}

/// The values that are open.
#[derive(PartialEq)]
pub struct JsonStanding {
    has_values: bool,
    objects: Vec<Object>,
}

impl JsonEncoder {
    /// `None` while anything waits.
    pub fn standing(&self) -> Option<JsonStanding> {
        let holds_nothing = self.waiting.is_empty() && self.held_bytes == 0;
        holds_nothing.then(|| JsonStanding { has_values: self.has_values, objects: self.objects.clone() })
    }

    pub fn resume(&mut self, standing: &JsonStanding) {
        (self.has_values, self.objects) = (standing.has_values, standing.objects.clone());
    }

    pub fn new(layout: Arc<Layout>, format: Format, limits: Limits) -> Self {
        let key = |member: &crate::stream::layout::Member| {
            let mut opening = String::new();
            string(&mut opening, &member.key);
            Key { opening: opening + ":", repeats: member.occurs.repeats }
        };
        JsonEncoder {
            keys: layout.records.iter().map(|record| record.members.iter().map(key).collect()).collect(),
            is_array: format == Format::Json && !layout.is_single,
            layout,
            has_values: false,
            objects: Vec::new(),
            waiting: Vec::new(),
            held_bytes: 0,
            limits,
        }
    }

    fn key(&self, member: usize) -> &str {
        &self.layout.records[self.objects.last().map_or(0, |object| object.record)].members[member].key
    }

    /// Writes what goes before a value.
    #[inline]
    fn begin(&mut self, out: &mut String, member: usize) -> Result<(), Diagnostic> {
        let Some(object) = self.objects.last_mut() else {
            if self.is_array {
                out.push_str(if std::mem::replace(&mut self.has_values, true) { ",\n" } else { "[\n" });
            }
            return Ok(());
        };
        let keys = &self.keys[object.record];
        if object.array == Some(member) {
            out.push(',');
        } else if !object.held.is_empty() && member >= self.layout.records[object.record].attribute_count() {
            return self.wait(out, member);
        } else if member < object.next {
            return Err(misplaced(self.key(member)));
        } else {
            object.skip_to(out, keys, member);
            object.write_key(out, keys, member);
        }
        Ok(())
    }

    fn wait(&mut self, out: &str, member: usize) -> Result<(), Diagnostic> {
        let index = self.objects.len() - 1;
        let object = &mut self.objects[index];
        let repeats = self.keys[object.record][member].repeats;
        if !matches!(&object.held[member], Held::Values(values) if repeats || values.is_empty()) {
            return Err(misplaced(self.key(member)));
        } else if self.waiting.len() == Limits::WAITING_DEPTH {
            return Err(Limits::waiting_too_deep());
        }
        object.waiting = Some((member, out.len()));
        self.waiting.push(index);
        Ok(())
    }

    /// Writes what goes after a value.
    #[inline]
    fn end(&mut self, out: &mut String) -> Result<(), Diagnostic> {
        if !self.waiting.is_empty() {
            return self.end_while_waiting(out);
        } else if self.objects.is_empty() && !self.is_array {
            out.push('\n');
        }
        Ok(())
    }

    fn end_while_waiting(&mut self, out: &mut String) -> Result<(), Diagnostic> {
        self.stream_if_large(out);
        if let Some(object) = self.objects.last_mut()
            && let Some((member, start)) = object.waiting.take()
            && let Held::Values(values) = &mut object.held[member]
        {
            let before = values.len();
            values.extend((before > 0).then_some(','));
            values.push_str(&out[start..]);
            out.truncate(start);
            self.held_bytes += values.len() - before;
            self.waiting.pop();
        }
        if self.held_bytes + out.len() - self.settled(out) > self.limits.text {
            let error = self.limits.too_much_held("an object whose children come in no fixed order");
            return Err(error.with_note("written one at a time, its children would not have to wait"));
        }
        Ok(())
    }

    /// Lets the outermost child that is to wait stay where it is, with the earlier values of its member before it.
    fn stream_if_large(&mut self, out: &mut String) {
        let object = &mut self.objects[self.waiting[0]];
        let Some((member, start)) = object.waiting.filter(|_| object.array.is_none()) else { return };
        let Held::Values(values) = &object.held[member] else { return };
        if values.len() + out.len() - start < LARGE {
            return;
        }
        let (values, mut before) = (values.clone(), String::new());
        object.write_key(&mut before, &self.keys[object.record], member);
        before.push_str(&values);
        before.extend((!values.is_empty()).then_some(','));
        out.insert_str(start, &before);
        (object.held[member], object.waiting) = (Held::Written, None);
        self.held_bytes -= values.len();
        self.waiting.remove(0);
        self.move_starts(|start| start + before.len());
    }

    fn move_starts(&mut self, moved: impl Fn(usize) -> usize) {
        for index in &self.waiting {
            self.objects[*index].waiting.iter_mut().for_each(|(_, start)| *start = moved(*start));
        }
    }

    fn settled(&self, out: &str) -> usize {
        let outermost = self.waiting.first().and_then(|index| self.objects[*index].waiting);
        outermost.map_or(out.len(), |(_, start)| start)
    }

    /// How many bytes at the start of `out` are final. The caller must remove just those.
    pub fn settle(&mut self, out: &str) -> usize {
        let settled = self.settled(out);
        self.move_starts(|start| start - settled);
        settled
    }

    pub fn finish(&mut self, out: &mut String) {
        if self.is_array {
            out.push_str(if self.has_values { "\n]\n" } else { "[]\n" });
        }
    }
}

impl Object {
    #[inline]
    fn write_key(&mut self, out: &mut String, keys: &[Key], member: usize) {
        if std::mem::replace(&mut self.has_members, true) {
            out.push(',');
        }
        out.push_str(&keys[member].opening);
        if keys[member].repeats {
            out.push('[');
            self.array = Some(member);
        }
        self.next = member + 1;
    }

    #[inline]
    fn close_array(&mut self, out: &mut String) {
        if self.array.take().is_some() {
            out.push(']');
        }
    }

    /// Passes the members before `member`. One that may repeat is an array even if it never came.
    #[inline]
    fn skip_to(&mut self, out: &mut String, keys: &[Key], member: usize) {
        self.close_array(out);
        for skipped in (self.next..member).filter(|skipped| keys[*skipped].repeats) {
            self.write_key(out, keys, skipped);
            self.close_array(out);
        }
    }
}

impl Encoder for JsonEncoder {
    #[inline]
    fn open(&mut self, out: &mut String, member: usize, record: usize) -> Result<(), Diagnostic> {
        self.begin(out, member)?;
        out.push('{');
        let own = &self.layout.records[record];
        let held = if own.is_ordered { Vec::new() } else { vec![Held::Values(String::new()); own.members.len()] };
        self.objects.push(Object { record, held, ..Object::default() });
        Ok(())
    }

    #[inline]
    fn close(&mut self, out: &mut String) -> Result<(), Diagnostic> {
        let Some(mut object) = self.objects.pop() else { return Ok(()) };
        let keys = &self.keys[object.record];
        if object.held.is_empty() {
            object.skip_to(out, keys, keys.len());
        }
        for (member, held) in std::mem::take(&mut object.held).into_iter().enumerate() {
            object.close_array(out);
            if let Held::Values(values) = held
                && (keys[member].repeats || !values.is_empty())
            {
                object.write_key(out, keys, member);
                out.push_str(&values);
                self.held_bytes -= values.len();
            }
        }
        object.close_array(out);
        out.push('}');
        self.end(out)
    }

    #[inline]
    fn value(
        &mut self,
        out: &mut String,
        member: usize,
        scalar: Option<Scalar>,
        text: Option<&str>,
    ) -> Result<(), Diagnostic> {
        self.begin(out, member)?;
        match (scalar, text) {
            (_, None) => out.push_str("null"),
            (None | Some(Scalar::Date | Scalar::DateTime), Some(text)) => string(out, text),
            // JSON has no numbers for these.
            (Some(Scalar::Float), Some(text @ ("INF" | "-INF" | "NaN"))) => string(out, text),
            (Some(Scalar::Bool), Some(text)) => {
                let truth = boolean(text).ok_or_else(|| unfit(self.key(member), text, "true or false"))?;
                out.push_str(if truth { "true" } else { "false" });
            }
            (_, Some(text)) => {
                Number::parse(text).ok_or_else(|| unfit(self.key(member), text, "a number"))?.write_json(out);
            }
        }
        self.end(out)
    }
}

#[inline]
fn string(out: &mut String, text: &str) {
    out.push('"');
    if text.len() > LONG || scan::any(text, scan::json_special) {
        escaped(out, text)
    } else {
        out.push_str(text)
    }
    out.push('"');
}

fn escaped(out: &mut String, mut rest: &str) {
    // Without a branch, so that it is vectorised.
    let has_rare_control = rest.bytes().fold(false, |found, byte| found | ((byte < b' ') & (byte != b'\n')));
    let find = |text: &str| match has_rare_control {
        true => scan::find(text, scan::json_special),
        false => memchr::memchr3(b'"', b'\\', b'\n', text.as_bytes()),
    };
    while let Some(at) = find(rest) {
        out.push_str(&rest[..at]);
        match rest.as_bytes()[at] {
            b'"' => out.push_str("\\\""),
            b'\\' => out.push_str("\\\\"),
            b'\n' => out.push_str("\\n"),
            b'\r' => out.push_str("\\r"),
            b'\t' => out.push_str("\\t"),
            control => _ = write!(out, "\\u{control:04x}"),
        }
        rest = &rest[at + 1..];
    }
    out.push_str(rest);
}

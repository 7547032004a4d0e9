//! From objects, arrays and single values to tokens, in the order of a layout.
//!
//! A member's tokens are handed over as they come if every member before it has come. Otherwise they wait with their
//! object, under a limit. Errors have no place: the caller knows where it is.

use super::{Reading, markup};
use crate::alphabet::{Name, QName, Token};
use crate::diagnostic::{Code, Diagnostic, Place, closest};
use crate::stream::layout::{Holds, Layout, Leaf, Member, Record, Role, Value};
use crate::stream::{Limits, Mixed, XSI_NAMESPACE};
use rustc_hash::FxHashMap;
use std::collections::{HashSet, VecDeque};
use std::sync::Arc;

/// How many names that the type does not list are kept for their next use.
const KEPT_NAMES: usize = 4096;
/// What a token that waits is taken to cost, beside its text.
const TOKEN_SIZE: usize = 64;

/// What kind of value a member has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Single,
    Compound,
    /// `null`, or an array of nothing.
    Absent,
}

/// What the next value becomes.
#[derive(Clone)]
struct Slot {
    role: Role,
    /// Nothing where the type does not say.
    value: Option<Value>,
    repeats: bool,
    is_required: bool,
}

struct Object<M> {
    name: QName,
    record: Option<usize>,
    /// The start tag's attributes and place, until it is handed over.
    tag: Option<(Vec<(QName, String)>, M)>,
    /// By member.
    seen: Vec<bool>,
    /// The keys that are no member's.
    other_keys: HashSet<Box<str>>,
    /// Tokens that wait, each with its member.
    held: Vec<(usize, Token, M)>,
    /// The member that is being read into the queue from this index, only to wait.
    waiting: Option<(usize, usize)>,
    slot: Slot,
}

enum OpenValue<M> {
    Object(Object<M>),
    Array(Slot),
    /// An array that is an element of its own, and so ends the object below it.
    Items(Slot),
}

/// `M` is a place in the document.
pub struct Assembler<M> {
    layout: Arc<Layout>,
    /// By record: the member of each key.
    members: Vec<FxHashMap<String, usize>>,
    mixed: Mixed,
    limits: Limits,
    top: Slot,
    frames: Vec<OpenValue<M>>,
    queue: VecDeque<(Token, M)>,
    /// How many objects are waiting, and the size of all that waits.
    waiting: usize,
    held_bytes: usize,
    names: FxHashMap<Box<str>, QName>,
    /// The name of the last member that was an array, after that of its object.
    pub last_array: Option<(Name, Name)>,
}

impl Slot {
    fn of(member: &Member) -> Slot {
        let (repeats, is_required) = (member.occurs.repeats, member.occurs.is_required);
        Slot { role: member.role.clone(), value: Some(member.value), repeats, is_required }
    }

    fn untyped(role: Role) -> Slot {
        Slot { role, value: None, repeats: true, is_required: false }
    }
}

fn size(token: &Token) -> usize {
    TOKEN_SIZE
        + match token {
            Token::Text(text) => text.len(),
            Token::Start(_, attributes) => attributes.iter().map(|(_, value)| TOKEN_SIZE + value.len()).sum(),
            _ => 0,
        }
}

impl<M: Copy> Assembler<M> {
    /// `untyped` names the top-level elements where the type does not.
    pub fn new(reading: &Reading, untyped: &str) -> Self {
        let keys = |record: &Record| record.members.iter().map(|member| member.key.clone()).zip(0..).collect();
        let top = match reading.layout.top().members.first().filter(|member| member.role != Role::Others) {
            Some(member) => Slot { repeats: true, ..Slot::of(member) },
            None => Slot::untyped(Role::Child(QName::new("", "", untyped))),
        };
        Assembler {
            layout: reading.layout.clone(),
            members: reading.layout.records.iter().map(keys).collect(),
            mixed: reading.options.mixed,
            limits: reading.read.limits,
            top,
            frames: Vec::new(),
            queue: VecDeque::new(),
            waiting: 0,
            held_bytes: 0,
            names: FxHashMap::default(),
            last_array: None,
        }
    }

    /// The next token whose turn has come.
    #[inline]
    pub fn pop(&mut self) -> Option<(Token, M)> {
        if self.waiting == 0 { self.queue.pop_front() } else { None }
    }

    fn push(&mut self, token: Token, mark: M) {
        self.held_bytes += if self.waiting > 0 { size(&token) } else { 0 };
        self.queue.push_back((token, mark));
    }

    fn slot(&self) -> &Slot {
        match self.frames.last() {
            Some(OpenValue::Object(Object { slot, .. }) | OpenValue::Array(slot) | OpenValue::Items(slot)) => slot,
            None => &self.top,
        }
    }

    fn refusal(&self, code: Code, message: String) -> Diagnostic {
        let names = self.frames.iter().filter_map(|frame| match frame {
            OpenValue::Object(object) => Some(object.name.written()),
            _ => None,
        });
        let error = Diagnostic::error(code, Place::Nowhere, message);
        if names.clone().next().is_none() {
            error
        } else {
            error.with_note(format!("in {}", crate::stream::path(names)))
        }
    }

    fn wrong_form(&self, found: &str) -> Diagnostic {
        let slot = self.slot();
        let wanted = if let Some(Value::Record(_)) = slot.value { "an object" } else { "a single value" };
        let name = match &slot.role {
            Role::Attribute(name) => format!("@{}", name.local()),
            Role::Child(name) => name.local().to_owned(),
            Role::Text => "#text".to_owned(),
            Role::Others => "#any".to_owned(),
        };
        self.refusal(Code::MisshapenValue, format!("`{name}` is {found} here, but its type makes it {wanted}"))
    }

    fn name(&mut self, local: &str) -> Result<QName, Diagnostic> {
        if let Some(name) = self.names.get(local) {
            return Ok(name.clone());
        } else if local.len() > self.limits.name {
            return Err(self.limits.name_too_long());
        } else if self.names.len() == KEPT_NAMES {
            self.names.clear();
        }
        Ok(self.names.entry(local.into()).or_insert(QName::new("", "", local)).clone())
    }

    /// The slot for a key that is no member's, and the member whose turn it takes.
    fn other(&mut self, key: &str, form: Form) -> Result<(Slot, usize), Diagnostic> {
        let Some(OpenValue::Object(object)) = self.frames.last() else { unreachable!("a key is in an object") };
        let record = object.record.map(|record| &self.layout.records[record]);
        let turn = record.map_or(Some(0), |record| record.others);
        let attribute = key.strip_prefix('@').filter(|_| form == Form::Single && object.tag.is_some());
        if let Some(local) = attribute {
            return Ok((Slot::untyped(Role::Attribute(self.name(local)?)), 0));
        }
        let Some(turn) = turn.or((form == Form::Absent).then_some(0)) else {
            let keys = record.iter().flat_map(|record| &record.members).map(|member| member.key.as_str());
            let mut error = self.refusal(Code::UnknownMember, format!("the type has no member `{key}` here"));
            error.help = closest(key, keys).map(|likely| format!("did you mean `{likely}`?"));
            return Err(error);
        };
        let role = if key == "#text" && form == Form::Single { Role::Text } else { Role::Child(self.name(key)?) };
        Ok((Slot::untyped(role), turn))
    }

    /// The open object's next value has this key.
    pub fn member(&mut self, key: &str, form: Form) -> Result<(), Diagnostic> {
        let Some(OpenValue::Object(object)) = self.frames.last_mut() else { unreachable!("a key is in an object") };
        let record = object.record;
        let known = record.and_then(|record| Some((record, *self.members[record].get(key)?)));
        let is_new = match known {
            Some((_, member)) => !std::mem::replace(&mut object.seen[member], true),
            None => object.other_keys.insert(key.into()),
        };
        if !is_new {
            return Err(self.refusal(Code::DuplicateMember, format!("`{key}` is given twice")));
        } else if object.other_keys.len() * TOKEN_SIZE > self.limits.text {
            return Err(self.limits.too_much_held("the list of an object's keys"));
        }
        let (slot, turn) = match known {
            Some((record, member)) => (Slot::of(&self.layout.records[record].members[member]), member),
            None => self.other(key, form)?,
        };
        let Some(OpenValue::Object(object)) = self.frames.last_mut() else { return Ok(()) };
        let earlier = record.map_or(&[][..], |record| &self.layout.records[record].members[..turn]);
        let is_over =
            |(member, seen): (&Member, &bool)| member.role == Role::Text || (*seen && member.role != Role::Others);
        let is_in_turn = match slot.role {
            _ if form == Form::Absent && !slot.is_required => None,
            Role::Attribute(_) => None,
            Role::Text => Some(object.tag.is_none()),
            _ => Some(earlier.iter().zip(&object.seen).all(is_over)),
        };
        object.slot = slot;
        match is_in_turn {
            Some(true) => self.hand_over(turn),
            Some(false) if self.waiting == Limits::WAITING_DEPTH => return Err(Limits::waiting_too_deep()),
            Some(false) => {
                object.waiting = Some((turn, self.queue.len()));
                self.waiting += 1;
            }
            None => {}
        }
        Ok(())
    }

    /// Queues the open object's start tag, and its members up to `last`.
    fn hand_over(&mut self, last: usize) {
        let Some(OpenValue::Object(object)) = self.frames.last_mut() else { return };
        let tag = object.tag.take().map(|(attributes, mark)| (Token::Start(object.name.clone(), attributes), mark));
        let mut due: Vec<_> = object.held.extract_if(.., |(member, ..)| *member <= last).collect();
        due.sort_by_key(|(member, ..)| *member);
        tag.into_iter().for_each(|(tag, mark)| self.push(tag, mark));
        for (_, token, mark) in due {
            self.held_bytes -= size(&token);
            self.push(token, mark);
        }
    }

    /// The open object's member has no more values.
    pub fn end_value(&mut self) -> Result<(), Diagnostic> {
        if let Some(OpenValue::Object(object)) = self.frames.last_mut()
            && let Some((member, start)) = object.waiting.take()
        {
            object.held.extend(self.queue.drain(start..).map(|(token, mark)| (member, token, mark)));
            self.waiting -= 1;
        }
        if self.held_bytes > self.limits.text {
            let error = self.limits.too_much_held("an object whose members are not in the type's order");
            return Err(
                error.with_note("a member waits until those before it in the type have come, optional ones too")
            );
        }
        Ok(())
    }

    fn enter(&mut self, frame: OpenValue<M>) -> Result<(), Diagnostic> {
        // An element may be both an object and an item of an array.
        if self.frames.len() / 2 >= self.limits.depth {
            return Err(self.limits.too_deep());
        }
        self.frames.push(frame);
        Ok(())
    }

    pub fn open_object(&mut self, mark: M) -> Result<(), Diagnostic> {
        let (name, record) = match self.slot() {
            Slot { role: Role::Child(name), value: None, .. } => (name.clone(), None),
            Slot { role: Role::Child(name), value: Some(Value::Record(record)), .. } => (name.clone(), Some(*record)),
            _ => return Err(self.wrong_form("an object")),
        };
        self.enter(OpenValue::Object(Object {
            name,
            record,
            tag: Some((Vec::new(), mark)),
            seen: vec![false; record.map_or(0, |record| self.members[record].len())],
            other_keys: HashSet::new(),
            held: Vec::new(),
            waiting: None,
            slot: Slot::untyped(Role::Text),
        }))
    }

    pub fn close_object(&mut self, mark: M) -> Result<(), Diagnostic> {
        if let Some(OpenValue::Object(Object { record: Some(record), seen, .. })) = self.frames.last() {
            let members = self.layout.records[*record].members.iter().zip(seen);
            let mut absent = members.filter(|(member, seen)| !**seen && member.role != Role::Text);
            if let Some((member, _)) = absent.find(|(member, _)| member.occurs.is_required) {
                return Err(self.refusal(Code::MissingMember, format!("`{}` is missing here", member.key)));
            }
        }
        self.hand_over(usize::MAX);
        if let Some(OpenValue::Object(object)) = self.frames.pop() {
            self.push(Token::End(object.name), mark);
        }
        self.end_value()
    }

    /// The top-level elements are the items of the array that opens here.
    pub fn open_top_array(&mut self) -> Result<(), Diagnostic> {
        self.enter(OpenValue::Array(self.top.clone()))
    }

    pub fn open_array(&mut self, mark: M) -> Result<(), Diagnostic> {
        let slot = self.slot().clone();
        if let Some(OpenValue::Object(object)) = self.frames.last().filter(|_| slot.repeats) {
            if let Role::Child(name) = &slot.role {
                self.last_array = Some((object.name.name(), name.name()));
            }
            return self.enter(OpenValue::Array(slot));
        }
        let has_items = match slot.value {
            Some(Value::Record(record)) => {
                self.members[record].contains_key("item") || self.layout.records[record].others.is_some()
            }
            value => value.is_none(),
        };
        if !has_items {
            return Err(self.wrong_form("an array"));
        }
        self.open_object(mark)?;
        self.member("item", Form::Compound)?;
        self.enter(OpenValue::Items(self.slot().clone()))
    }

    pub fn close_array(&mut self, mark: M) -> Result<(), Diagnostic> {
        let is_element = matches!(self.frames.pop(), Some(OpenValue::Items(_)));
        self.end_value()?;
        if is_element { self.close_object(mark) } else { Ok(()) }
    }

    /// No value: nothing at all, unless the type needs an element here and has a way to leave it empty.
    pub fn null(&mut self, mark: M) -> Result<(), Diagnostic> {
        let Slot { role, value, is_required, .. } = self.slot().clone();
        let is_needed = is_required || !matches!(self.frames.last(), Some(OpenValue::Object(_)));
        match (value, role) {
            (Some(Value::Leaf(Leaf { may_be_nil: true, .. })), Role::Child(name)) if is_needed => {
                let nil = (QName::new(XSI_NAMESPACE, "xsi", "nil"), "true".to_owned());
                self.push(Token::Start(name.clone(), vec![nil]), mark);
                self.push(Token::End(name), mark);
                self.end_value()
            }
            (Some(Value::Leaf(Leaf { may_be_empty: true, .. })), _) if is_needed => self.text(String::new(), mark),
            _ => self.end_value(),
        }
    }

    /// A string, a number or a truth value.
    pub fn text(&mut self, text: String, mark: M) -> Result<(), Diagnostic> {
        let Slot { role, value, .. } = self.slot().clone();
        let holds = match value {
            Some(Value::Record(record)) => return self.lone_text(record, text, mark),
            Some(Value::Leaf(leaf)) => leaf.holds,
            None => Holds::Text,
        };
        let around = match role {
            Role::Attribute(name) => return self.attribute(name, text),
            Role::Child(name) if holds != Holds::Elements => Some(name),
            _ => None,
        };
        around.iter().for_each(|name| self.push(Token::Start(name.clone(), Vec::new()), mark));
        if holds != Holds::Text && (holds != Holds::Mixed || self.mixed == Mixed::Xml) {
            markup::nodes(&text, self.limits)?.into_iter().for_each(|token| self.push(token, mark));
        } else if !text.is_empty() {
            self.push(Token::Text(text), mark);
        }
        around.into_iter().for_each(|name| self.push(Token::End(name), mark));
        self.end_value()
    }

    fn attribute(&mut self, name: QName, value: String) -> Result<(), Diagnostic> {
        if let Some(OpenValue::Object(Object { tag: Some((attributes, _)), .. })) = self.frames.last_mut() {
            if attributes.len() >= self.limits.attributes {
                return Err(self.limits.too_many_attributes());
            }
            attributes.push((name, value));
        }
        Ok(())
    }

    /// A single value stands for an object that has only its text.
    fn lone_text(&mut self, record: usize, text: String, mark: M) -> Result<(), Diagnostic> {
        let record = &self.layout.records[record];
        let key = record.text.or(record.others).map(|member| record.members[member].key.clone());
        if key.is_none() && !text.is_empty() {
            return Err(self.wrong_form("a single value"));
        }
        self.open_object(mark)?;
        if let Some(key) = key {
            self.member(&key, Form::Single)?;
            self.text(text, mark)?;
        }
        self.close_object(mark)
    }
}

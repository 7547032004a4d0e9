//! The datatypes of XML Schema 1.0, part 2, which RELAX NG and DTDs use too.
//!
//! A simple type is a way to read a text as a [`Value`] and a flat list of checks on it, its own and inherited. Texts
//! are judged by running the checks. Automata are built only for patterns that are used and proofs that are asked for.

mod blocks;
mod built_in;
mod check;
mod decimal;
mod facet;
mod kind;
mod names;
mod pattern;
mod primitive;
mod scalar;
mod set;
#[cfg(test)]
mod tests;
mod time;
mod value;

pub use facet::Facet;
pub use scalar::{computed, integers, spellings};
pub use value::Value;

use crate::alphabet::{collapse, words};
use check::Check;
use kind::Primitive;
use std::borrow::Cow;
use std::sync::{Arc, OnceLock};
use value::Datum;

/// Gives the namespace of a prefix, and of `""` the default namespace.
pub type Scope<'a> = &'a dyn Fn(&str) -> Option<String>;

/// What a value means for the document beyond itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Id,
    IdRef,
    Entity,
}

/// A simple type. Cheap to clone.
#[derive(Clone, Debug)]
pub struct SimpleType(Arc<Derived>);

/// A definition, with what has been worked out from it.
#[derive(Debug)]
struct Derived {
    definition: Definition,
    key: OnceLock<Arc<str>>,
    outline: OnceLock<set::Outline>,
}

#[derive(Clone, Debug)]
struct Definition {
    name: String,
    /// The nearest built-in type that it is derived from.
    built_in: &'static str,
    variety: Variety,
    white_space: WhiteSpace,
    checks: Vec<Check>,
    /// The facets that a restriction may not change.
    fixed: Vec<&'static str>,
    role: Option<Role>,
}

#[derive(Clone, Debug)]
enum Variety {
    Atomic(Primitive),
    List(SimpleType),
    Union(Vec<SimpleType>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum WhiteSpace {
    Preserve,
    Replace,
    Collapse,
}

/// Why a text was refused. It is put into words only on demand, as refusals are common in unions and choices.
enum Refusal<'a> {
    Malformed,
    UnboundPrefix,
    Check(&'a Check),
    Item(&'a SimpleType, usize),
}

impl From<Definition> for SimpleType {
    fn from(definition: Definition) -> Self {
        SimpleType(Arc::new(Derived { definition, key: OnceLock::new(), outline: OnceLock::new() }))
    }
}

impl Definition {
    fn new(name: String, variety: Variety, white_space: WhiteSpace) -> Self {
        let (checks, fixed) = (Vec::new(), Vec::new());
        Definition { name, built_in: "anySimpleType", variety, white_space, checks, fixed, role: None }
    }
}

impl SimpleType {
    fn definition(&self) -> &Definition {
        &self.0.definition
    }

    /// Items separated by white space.
    pub fn list(item: &SimpleType) -> Result<Self, String> {
        if item.has(&|part| part.item().is_some()) {
            return Err(format!("the items of a list cannot be lists, as those of `{}` are", item.name()));
        }
        let list =
            Definition::new(format!("list of {}", item.name()), Variety::List(item.clone()), WhiteSpace::Collapse);
        Ok(Definition { role: item.role(), ..list }.into())
    }

    /// A text has the value that the first member to accept it gives.
    pub fn union(members: Vec<SimpleType>) -> Self {
        // Opening plain unions and dropping repeats keeps a chain of unions from doubling at each step.
        let opened = members.iter().flat_map(|member| match member.definition().checks[..] {
            [] if !member.members().is_empty() => member.members(),
            _ => std::slice::from_ref(member),
        });
        let mut seen = rustc_hash::FxHashSet::default();
        let members: Vec<_> = opened.filter(|member| seen.insert(Arc::as_ptr(&member.0))).cloned().collect();
        let name = members.iter().map(SimpleType::name).take(8).collect::<Vec<_>>().join(" or ");
        let role = members.iter().find_map(SimpleType::role);
        Definition { role, ..Definition::new(name, Variety::Union(members), WhiteSpace::Preserve) }.into()
    }

    /// The same type under the name that messages show.
    pub fn named(&self, name: &str) -> Self {
        Definition { name: name.into(), ..self.definition().clone() }.into()
    }

    pub fn name(&self) -> &str {
        &self.definition().name
    }

    /// The members of a union; none otherwise.
    pub fn members(&self) -> &[SimpleType] {
        if let Variety::Union(members) = &self.definition().variety { members } else { &[] }
    }

    /// The type of a list's items.
    pub fn item(&self) -> Option<&SimpleType> {
        if let Variety::List(item) = &self.definition().variety { Some(item) } else { None }
    }

    fn primitive(&self) -> Option<Primitive> {
        if let Variety::Atomic(primitive) = self.definition().variety { Some(primitive) } else { None }
    }

    /// Whether the type, its item type or a member passes the test.
    fn has(&self, test: &dyn Fn(&SimpleType) -> bool) -> bool {
        test(self) || self.members().iter().chain(self.item()).any(|part| part.has(test))
    }

    /// Whether values depend on the prefixes in scope, so that [`Self::value_set`] is only a superset.
    pub fn needs_scope(&self) -> bool {
        self.has(&|part| matches!(part.primitive(), Some(Primitive::QName | Primitive::Notation)))
    }

    pub fn is_notation(&self) -> bool {
        self.primitive() == Some(Primitive::Notation)
    }

    pub fn is_enumeration(&self) -> bool {
        self.definition().checks.iter().any(|check| matches!(check, Check::Enumeration(_)))
    }

    /// The role of the type, of its items, or of the first member that has one.
    pub fn role(&self) -> Option<Role> {
        self.definition().role
    }

    /// Calls `visit` on each ID, reference and entity name in a valid text.
    pub fn each_reference(&self, text: &str, visit: &mut dyn FnMut(Role, &str)) {
        let Some(role) = self.role() else { return };
        match &self.definition().variety {
            Variety::Atomic(_) => visit(role, &collapse(text)),
            Variety::List(item) => words(text).for_each(|word| item.each_reference(word, visit)),
            Variety::Union(members) => {
                if let Some(member) = members.iter().find(|member| member.accepts(text)) {
                    member.each_reference(text, visit);
                }
            }
        }
    }

    /// The text with the type's rule for white space applied.
    #[inline]
    pub fn normalize<'a>(&self, text: &'a str) -> Cow<'a, str> {
        match self.definition().white_space {
            WhiteSpace::Collapse => collapse(text),
            WhiteSpace::Replace if text.contains(['\t', '\n', '\r']) => text.replace(['\t', '\n', '\r'], " ").into(),
            _ => match self.members().iter().find(|member| member.accepts(text)) {
                Some(member) => member.normalize(text),
                None => text.into(),
            },
        }
    }

    /// Whether the text is valid in some scope.
    pub fn accepts(&self, text: &str) -> bool {
        match &self.definition().variety {
            Variety::Union(members) if self.definition().checks.is_empty() => {
                members.iter().any(|member| member.accepts(text))
            }
            _ => self.read(&self.normalize(text), None).is_ok(),
        }
    }

    /// The value of a text, or why it has none, as a clause.
    pub fn value(&self, text: &str, scope: Scope) -> Result<Value, String> {
        self.value_in(text, Some(scope))
    }

    fn value_in(&self, text: &str, scope: Option<Scope>) -> Result<Value, String> {
        let text = self.normalize(text);
        self.read(&text, scope)
            .map(|datum| Value(datum.into_owned()))
            .map_err(|refusal| self.explain(refusal, &text, scope))
    }

    /// Reads a normalised text.
    fn read<'a>(&self, text: &'a str, scope: Option<Scope>) -> Result<Datum<'a>, Refusal<'_>> {
        let datum = self.parse(text, scope)?;
        match self.definition().checks.iter().find(|check| !check.passes(text, &datum)) {
            Some(check) => Err(Refusal::Check(check)),
            None => Ok(datum),
        }
    }

    /// Reads a normalised text without the type's own checks.
    fn parse<'a>(&self, text: &'a str, scope: Option<Scope>) -> Result<Datum<'a>, Refusal<'_>> {
        match &self.definition().variety {
            Variety::Atomic(primitive) => primitive.parse(text, scope),
            Variety::List(item) => {
                let read = |(index, word)| item.read(word, scope).map_err(|_| Refusal::Item(item, index));
                words(text).enumerate().map(read).collect::<Result<_, _>>().map(Datum::List)
            }
            Variety::Union(members) => {
                let read = |member: &SimpleType| Some(member.read(&member.normalize(text), scope).ok()?.into_owned());
                members.iter().find_map(read).ok_or(Refusal::Malformed)
            }
        }
    }

    fn explain(&self, refusal: Refusal, text: &str, scope: Option<Scope>) -> String {
        match refusal {
            Refusal::Malformed if self.primitive().is_none() => {
                let names: Vec<_> = self.members().iter().map(SimpleType::name).collect();
                format!("it is none of {}", names.join(", "))
            }
            Refusal::Malformed | Refusal::Check(Check::Shape(_)) => built_in::mismatch(self.definition().built_in),
            Refusal::UnboundPrefix => "its prefix is not declared".into(),
            Refusal::Check(check) => check.explain(),
            Refusal::Item(item, index) => {
                let word = words(text).nth(index).unwrap_or_default();
                format!("its item {word:?} is refused, as {}", item.value_in(word, scope).err().unwrap_or_default())
            }
        }
    }
}

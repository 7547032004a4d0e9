//! The components of a schema, with every reference resolved.

use super::wildcard::Wildcard;
use crate::alphabet::Name;
use crate::diagnostic::Span;
use crate::schema::datatype::{SimpleType, Value};
use crate::schema::document::Scope;
use crate::schema::identity::Key;
use indexmap::{IndexMap, IndexSet};
use std::ops::{BitOr, Index, IndexMut};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TypeId(pub u32);

impl TypeId {
    pub const ANY: TypeId = TypeId(0);
    pub const ANY_SIMPLE: TypeId = TypeId(1);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ElementId(pub u32);

/// A set of the ways in which one type or element can come from another, as in `block` and `final`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Methods(u8);

impl Methods {
    pub const NONE: Methods = Methods(0);
    pub const EXTENSION: Methods = Methods(1);
    pub const RESTRICTION: Methods = Methods(2);
    pub const SUBSTITUTION: Methods = Methods(4);
    pub const LIST: Methods = Methods(8);
    pub const UNION: Methods = Methods(16);
    /// Those that `block` can name.
    pub const BLOCKABLE: Methods = Methods(7);

    pub fn parse(words: &str) -> Methods {
        let method = |word| match word {
            "extension" => Self::EXTENSION,
            "restriction" => Self::RESTRICTION,
            "substitution" => Self::SUBSTITUTION,
            "list" => Self::LIST,
            "union" => Self::UNION,
            _ => Methods(u8::MAX),
        };
        words.split_ascii_whitespace().map(method).fold(Self::NONE, BitOr::bitor)
    }

    pub fn meets(self, other: Methods) -> bool {
        self.0 & other.0 != 0
    }

    /// Whether it blocks all that `other` does.
    pub fn blocks_all_of(self, other: Methods) -> bool {
        other.0 & Self::BLOCKABLE.0 & !self.0 == 0
    }
}

impl BitOr for Methods {
    type Output = Methods;
    fn bitor(self, other: Methods) -> Methods {
        Methods(self.0 | other.0)
    }
}

/// A simple or complex type. A simple one has `Content::Simple` and no attributes.
#[derive(Clone)]
pub struct Type {
    pub name: Option<Name>,
    /// `None` for a built-in type.
    pub span: Option<Span>,
    pub is_complex: bool,
    pub is_abstract: bool,
    /// `anyType` is its own base.
    pub base: TypeId,
    pub method: Methods,
    pub finals: Methods,
    pub block: Methods,
    /// Of a union, with those of its members.
    pub members: IndexSet<TypeId>,
    pub attributes: Attributes,
    pub content: Content,
    /// How many definitions it is built upon, one on another.
    pub height: usize,
}

impl Type {
    pub fn simple(base: TypeId, datatype: SimpleType, span: Option<Span>) -> Type {
        Type::restricting(base, Content::Simple(datatype, None), span)
    }

    pub fn restricting(base: TypeId, content: Content, span: Option<Span>) -> Type {
        Type {
            name: None,
            span,
            is_complex: false,
            is_abstract: false,
            base,
            method: Methods::RESTRICTION,
            finals: Methods::NONE,
            block: Methods::NONE,
            members: IndexSet::new(),
            attributes: Attributes::default(),
            content,
            height: 0,
        }
    }

    /// The type of its text, if it holds only text.
    pub fn datatype(&self) -> Option<&SimpleType> {
        match &self.content {
            Content::Simple(datatype, _) => Some(datatype),
            _ => None,
        }
    }

    /// For messages.
    pub fn describe(&self) -> String {
        self.name.map_or_else(|| "an anonymous type".into(), |name| format!("`{}`", name.local()))
    }
}

#[derive(Clone)]
pub enum Content {
    Empty,
    /// In a complex type, with the simple type that the text has.
    Simple(SimpleType, Option<TypeId>),
    Elements {
        particle: Particle,
        mixed: bool,
    },
}

#[derive(Clone, Default)]
pub struct Attributes {
    pub declared: IndexMap<Name, Attribute>,
    pub wildcard: Option<Wildcard>,
}

/// An attribute's declaration, together with its use.
#[derive(Clone)]
pub struct Attribute {
    pub name: Name,
    pub span: Span,
    pub type_id: TypeId,
    pub datatype: SimpleType,
    pub required: bool,
    pub preset: Option<Preset>,
}

/// A `default` or `fixed` value.
#[derive(Clone)]
pub struct Preset {
    pub fixed: bool,
    pub text: String,
    pub scope: Scope,
    pub span: Span,
}

impl Preset {
    pub fn value(&self, datatype: &SimpleType) -> Result<Value, String> {
        datatype.value(&self.text, &|prefix| self.scope.resolve(prefix).map(String::from))
    }

    /// The type that has this one value.
    pub fn only(&self, datatype: &SimpleType) -> Result<SimpleType, String> {
        datatype.only(&self.text, &|prefix| self.scope.resolve(prefix).map(String::from))
    }
}

/// Whether `own` fixes the same value as `inherited`, if that fixes one.
pub fn keeps_fixed(own: &Option<Preset>, inherited: &Option<Preset>, datatype: Option<&SimpleType>) -> bool {
    let Some(inherited) = inherited.as_ref().filter(|preset| preset.fixed) else { return true };
    own.as_ref().is_some_and(|own| {
        own.fixed
            && datatype.map_or(own.text == inherited.text, |datatype| own.value(datatype) == inherited.value(datatype))
    })
}

/// An element's declaration.
pub struct Declaration {
    pub name: Name,
    pub span: Span,
    pub type_id: TypeId,
    pub nillable: bool,
    pub is_abstract: bool,
    pub preset: Option<Preset>,
    pub finals: Methods,
    pub block: Methods,
    /// Indices in [`Components::keys`].
    pub keys: Vec<usize>,
    pub head: Option<ElementId>,
    /// The other elements that may stand where this one is named.
    pub substitutes: Vec<ElementId>,
}

#[derive(Clone)]
pub struct Particle {
    pub min: u32,
    /// `None` is `unbounded`.
    pub max: Option<u32>,
    pub term: Term,
    pub span: Span,
}

#[derive(Clone)]
pub enum Term {
    Element(ElementId),
    Any(Wildcard),
    Group(Arc<Group>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compositor {
    Sequence,
    Choice,
    All,
}

pub struct Group {
    pub compositor: Compositor,
    pub particles: Vec<Particle>,
    /// How deep its groups nest, and how many particles it has once they are written out.
    pub height: usize,
    pub size: usize,
    emptiable: bool,
}

impl Particle {
    /// A group that occurs once.
    pub fn group(compositor: Compositor, particles: Vec<Particle>, span: Span) -> Particle {
        let groups = || particles.iter().filter_map(Particle::as_group);
        let height = 1 + groups().map(|group| group.height).max().unwrap_or(0);
        let size = groups().fold(particles.len(), |size, group| size.saturating_add(group.size));
        let emptiable = match compositor {
            Compositor::Choice => particles.iter().any(Particle::is_emptiable),
            _ => particles.iter().all(Particle::is_emptiable),
        };
        let term = Term::Group(Arc::new(Group { compositor, particles, height, size, emptiable }));
        Particle { min: 1, max: Some(1), term, span }
    }

    pub fn as_group(&self) -> Option<&Group> {
        match &self.term {
            Term::Group(group) => Some(group),
            _ => None,
        }
    }

    pub fn is_all(&self) -> bool {
        self.as_group().is_some_and(|group| group.compositor == Compositor::All)
    }

    pub fn is_emptiable(&self) -> bool {
        self.min == 0 || self.as_group().is_some_and(|group| group.emptiable)
    }
}

/// A whole schema.
#[derive(Default)]
pub struct Components {
    /// A type comes after its base.
    pub types: Vec<Type>,
    pub elements: Vec<Declaration>,
    pub keys: Vec<Key>,
    pub global_types: IndexMap<Name, TypeId>,
    pub global_elements: IndexMap<Name, ElementId>,
    pub global_attributes: IndexMap<Name, Attribute>,
    pub groups: IndexMap<Name, Particle>,
}

impl Components {
    /// A type, its base, and so on up to `anyType`.
    pub fn ancestry(&self, start: TypeId) -> impl Iterator<Item = TypeId> {
        std::iter::successors(Some(start), |&id| (id != TypeId::ANY).then(|| self[id].base))
    }

    /// Whether `derived` comes from `base`, or from a member of it, by none of the `blocked` methods.
    pub fn derives(&self, derived: TypeId, base: TypeId, blocked: Methods) -> bool {
        for step in self.ancestry(derived) {
            if step == base || (self[base].members.contains(&step) && !blocked.meets(Methods::RESTRICTION)) {
                return true;
            }
            if self[step].method.meets(blocked) {
                break;
            }
        }
        false
    }

    /// An element and its substitutes.
    pub fn stand_ins(&self, head: ElementId) -> impl Iterator<Item = ElementId> {
        std::iter::once(head).chain(self[head].substitutes.iter().copied())
    }
}

impl Index<TypeId> for Components {
    type Output = Type;
    fn index(&self, id: TypeId) -> &Type {
        &self.types[id.0 as usize]
    }
}

impl Index<ElementId> for Components {
    type Output = Declaration;
    fn index(&self, id: ElementId) -> &Declaration {
        &self.elements[id.0 as usize]
    }
}

impl IndexMut<ElementId> for Components {
    fn index_mut(&mut self, id: ElementId) -> &mut Declaration {
        &mut self.elements[id.0 as usize]
    }
}

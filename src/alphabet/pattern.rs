//! Sets of tokens, closed under the Boolean operations (Pitcher's lemma 4.1, with attributes and namespaces).

use super::{Attributes, Kind, Name, NameMap, NameSet, QName, Token, ValueSet};
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

/// The start tags with one of some names and one of some attribute lists. Never empty.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct StartTags {
    pub names: NameSet,
    pub attributes: Arc<Attributes>,
}

/// What a pattern holds of each kind of token.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Parts {
    /// A union.
    pub starts: Vec<StartTags>,
    pub ends: NameSet,
    /// Never holds `""`.
    pub texts: ValueSet,
    pub symbols: ValueSet,
    pub eof: bool,
}

/// A set of tokens. Cheap to clone and to hash. Equal sets may differ in structure.
#[derive(Clone, Debug)]
pub struct Pattern(Arc<(u64, Parts)>);

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0 == other.0
    }
}

impl Eq for Pattern {}

impl Hash for Pattern {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.0.hash(state);
    }
}

impl std::ops::Deref for Pattern {
    type Target = Parts;
    fn deref(&self) -> &Parts {
        &self.0.1
    }
}

impl Default for Parts {
    fn default() -> Self {
        let (texts, symbols) = (ValueSet::none(), ValueSet::none());
        Parts { starts: Vec::new(), ends: NameSet::none(), texts, symbols, eof: false }
    }
}

impl From<Parts> for Pattern {
    fn from(mut parts: Parts) -> Self {
        let mut starts: Vec<StartTags> = Vec::new();
        for mut tags in parts.starts.into_iter().filter(|tags| !tags.names.is_empty()) {
            while let Some((index, both)) =
                starts.iter().enumerate().find_map(|(index, other)| Some((index, other.merged(&tags)?)))
            {
                starts.swap_remove(index);
                tags = both;
            }
            starts.push(tags);
        }
        starts.sort();
        parts.starts = starts;
        if parts.texts.is_empty() {
            parts.texts = ValueSet::none();
        }
        Pattern(Arc::new((rustc_hash::FxBuildHasher.hash_one(&parts), parts)))
    }
}

impl StartTags {
    fn merged(&self, other: &Self) -> Option<Self> {
        if self.attributes == other.attributes {
            return Some(StartTags { names: self.names.union(&other.names), attributes: self.attributes.clone() });
        } else if self.names != other.names {
            let covers =
                |big: &Self, small: &Self| big.attributes.is_free() && small.names.difference(&big.names).is_empty();
            return if covers(self, other) { Some(self.clone()) } else { covers(other, self).then(|| other.clone()) };
        }
        Some(StartTags { names: self.names.clone(), attributes: self.attributes.merged(&other.attributes)?.into() })
    }

    fn intersection(&self, other: &Self) -> Option<Self> {
        if !self.names.meets(&other.names) {
            return None;
        }
        let attributes = match () {
            () if other.attributes.is_free() => self.attributes.clone(),
            () if self.attributes.is_free() => other.attributes.clone(),
            () => self.attributes.intersection(&other.attributes)?.into(),
        };
        Some(StartTags { names: self.names.intersection(&other.names), attributes })
    }

    fn difference(self, other: &Self) -> Vec<Self> {
        if !self.names.meets(&other.names) {
            return vec![self];
        }
        let shared = self.names.intersection(&other.names);
        let inside = self.attributes.difference(&other.attributes).into_iter();
        let inside = inside.map(|attributes| StartTags { names: shared.clone(), attributes: attributes.into() });
        let outside = StartTags { names: self.names.difference(&other.names), attributes: self.attributes.clone() };
        inside.chain((!outside.names.is_empty()).then_some(outside)).collect()
    }
}

impl Pattern {
    pub fn none() -> Self {
        Parts::default().into()
    }

    pub fn any() -> Self {
        let starts = Self::start_named(NameSet::all()).starts.clone();
        Parts { starts, ends: NameSet::all(), texts: ValueSet::non_empty(), symbols: ValueSet::all(), eof: true }.into()
    }

    pub fn start(names: NameSet, attributes: Attributes) -> Self {
        Self::starts(vec![StartTags { names, attributes: attributes.into() }])
    }

    pub fn starts(starts: Vec<StartTags>) -> Self {
        Parts { starts, ..Parts::default() }.into()
    }

    /// Start tags with any attributes.
    pub fn start_named(names: NameSet) -> Self {
        Self::start(names, Attributes::free())
    }

    /// Start tags that have an attribute with one of these values.
    pub fn attribute(name: Name, values: ValueSet) -> Self {
        let mut allowed = NameMap::constant(ValueSet::all());
        allowed.set(name, values);
        Attributes::new(allowed, vec![name], Vec::new()).map_or_else(Self::none, |it| Self::start(NameSet::all(), it))
    }

    pub fn end(ends: NameSet) -> Self {
        Parts { ends, ..Parts::default() }.into()
    }

    pub fn text(values: &ValueSet) -> Self {
        Parts { texts: values.intersection(&ValueSet::non_empty()), ..Parts::default() }.into()
    }

    pub fn symbol(symbols: ValueSet) -> Self {
        Parts { symbols, ..Parts::default() }.into()
    }

    pub fn eof() -> Self {
        Parts { eof: true, ..Parts::default() }.into()
    }

    /// Every token of a kind.
    pub fn of_kind(kind: Kind) -> Self {
        match kind {
            Kind::Start => Self::start_named(NameSet::all()),
            Kind::End => Self::end(NameSet::all()),
            Kind::Text => Self::text(&ValueSet::all()),
            Kind::Symbol => Self::symbol(ValueSet::all()),
            Kind::Eof => Self::eof(),
        }
    }

    /// Whether it holds a token of this kind.
    pub fn admits(&self, kind: Kind) -> bool {
        match kind {
            Kind::Start => !self.starts.is_empty(),
            Kind::End => !self.ends.is_empty(),
            Kind::Text => self.texts.as_literals().is_none_or(|texts| !texts.is_empty()),
            Kind::Symbol => !self.symbols.is_empty(),
            Kind::Eof => self.eof,
        }
    }

    pub fn is_empty(&self) -> bool {
        !Kind::ALL.into_iter().any(|kind| self.admits(kind))
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        self.difference(other).is_empty()
    }

    pub fn union(&self, other: &Self) -> Self {
        let starts = [&self.starts[..], &other.starts].concat();
        let (texts, symbols) = (self.texts.union(&other.texts), self.symbols.union(&other.symbols));
        Parts { starts, ends: self.ends.union(&other.ends), texts, symbols, eof: self.eof || other.eof }.into()
    }

    pub fn intersection(&self, other: &Self) -> Self {
        let pairs =
            self.starts.iter().flat_map(|left| other.starts.iter().filter_map(|right| left.intersection(right)));
        let (texts, symbols) = (self.texts.intersection(&other.texts), self.symbols.intersection(&other.symbols));
        let ends = self.ends.intersection(&other.ends);
        Parts { starts: pairs.collect(), ends, texts, symbols, eof: self.eof && other.eof }.into()
    }

    pub fn difference(&self, other: &Self) -> Self {
        let mut starts = self.starts.clone();
        for removed in &other.starts {
            starts = starts.into_iter().flat_map(|tags| tags.difference(removed)).collect();
            starts.sort();
            starts.dedup();
        }
        let (texts, symbols) = (self.texts.difference(&other.texts), self.symbols.difference(&other.symbols));
        Parts { starts, ends: self.ends.difference(&other.ends), texts, symbols, eof: self.eof && !other.eof }.into()
    }

    pub fn complement(&self) -> Self {
        Self::any().difference(self)
    }

    /// The names of its start tags.
    pub fn start_names(&self) -> NameSet {
        self.starts.iter().fold(NameSet::none(), |names, tags| names.union(&tags.names))
    }

    /// The same with any attributes and any text.
    pub fn outline(&self) -> Self {
        let starts = Self::start_named(self.start_names()).starts.clone();
        let texts = if self.admits(Kind::Text) { ValueSet::non_empty() } else { ValueSet::none() };
        Parts { starts, texts, ..Parts::clone(self) }.into()
    }

    /// A superset of both, with one conjunction for all its start tags.
    pub fn hull(&self, other: &Self) -> Self {
        let mut parts = Parts::clone(&self.union(other));
        let hull = parts.starts.drain(..).reduce(|left, right| StartTags {
            names: left.names.union(&right.names),
            attributes: left.attributes.hull(&right.attributes).into(),
        });
        parts.starts.extend(hull);
        parts.into()
    }

    /// Changes the attributes of every start tag.
    pub fn map_attributes(&self, change: impl Fn(&Attributes) -> Attributes) -> Self {
        let changed =
            |tags: &StartTags| StartTags { names: tags.names.clone(), attributes: change(&tags.attributes).into() };
        Parts { starts: self.starts.iter().map(changed).collect(), ..Parts::clone(self) }.into()
    }

    /// The values that an attribute may have in its start tags.
    pub fn attribute_values(&self, name: Name) -> ValueSet {
        self.starts.iter().fold(ValueSet::none(), |values, tags| values.union(tags.attributes.allowed().get(name)))
    }

    #[inline]
    pub fn matches_start<'a>(&self, name: Name, attributes: impl Iterator<Item = (Name, &'a str)> + Clone) -> bool {
        self.starts.iter().any(|tags| tags.names.contains(name) && tags.attributes.matches(attributes.clone()))
    }

    pub fn matches(&self, token: &Token) -> bool {
        match token {
            Token::Start(name, attributes) => {
                self.matches_start(name.name(), attributes.iter().map(|(name, value)| (name.name(), value.as_str())))
            }
            Token::End(name) => self.ends.contains(name.name()),
            Token::Text(text) => self.texts.contains(text),
            Token::Symbol(symbol) => self.symbols.contains(symbol),
            Token::Eof => self.eof,
        }
    }

    /// A small member. `choose` picks a text or an attribute's value.
    pub fn example_with(&self, mut choose: impl FnMut(&ValueSet) -> Option<String>) -> Option<Token> {
        let mut starts: Vec<_> = self.starts.iter().map(|tags| (tags, tags.attributes.smallest())).collect();
        starts.sort_by_key(|(tags, attributes)| (attributes.len(), !tags.names.is_finite(), tags.names.example()));
        let start = starts.into_iter().find_map(|(tags, attributes)| {
            let attributes = attributes.iter().map(|(name, values)| Some((QName::from(*name), choose(values)?)));
            Some(Token::Start(tags.names.example()?.into(), attributes.collect::<Option<_>>()?))
        });
        start
            .or_else(|| self.admits(Kind::Text).then(|| choose(&self.texts)).flatten().map(Token::Text))
            .or_else(|| self.ends.example().map(|name| Token::End(name.into())))
            .or_else(|| self.symbols.example().map(Token::Symbol))
            .or_else(|| self.eof.then_some(Token::Eof))
    }

    /// A small member. There is none only if the pattern is empty, or hangs on a datatype that is undecided.
    pub fn example(&self) -> Option<Token> {
        self.example_with(ValueSet::example)
    }
}

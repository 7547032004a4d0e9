//! What the elements of some documents hold, counted for each name under each parent's name.

use super::texts::{Sort, Texts};
use crate::alphabet::{Format, Kind, Name, QName, Token, is_blank};
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::layout::Layout;
use crate::stream::{FormatOptions, Input, ReadOptions, Reading, Tag, ValueReader, XSI_NAMESPACE, XmlReader};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashSet};

/// Documents with more distinct names than this use names as data, and no schema would help.
const MOST_NAMES: usize = 50_000;
/// No longer text is of a datatype.
const LONGEST_SCALAR: usize = 64;

pub type Map<K, V> = IndexMap<K, V, FxBuildHasher>;

/// How much of the documents is looked at.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    Whole,
    /// Enough to tell which element is the record.
    Beginning,
}

#[derive(Clone, Default)]
pub struct Attribute {
    /// How many elements have it, not counting those that may owe it to a DTD.
    pub count: u64,
    pub texts: Texts,
}

#[derive(Clone, Default)]
pub struct Child {
    /// How many elements have one.
    pub count: u64,
    pub repeats: bool,
    /// The depth of the innermost open element that has one, or zero.
    depth: usize,
    /// Where its own counts are.
    place: usize,
}

/// The counts of one name under one parent.
#[derive(Clone, Default)]
pub struct Counts {
    pub elements: u64,
    pub attributes: Map<Name, Attribute>,
    pub children: Map<Name, Child>,
    /// Which child has come straight after which other.
    pub follows: FxHashSet<(Name, Name)>,
    /// Those of the elements that have no children.
    pub texts: Texts,
    /// Some element without children has more than white space.
    pub has_lone_text: bool,
    /// Some element has both text and children.
    pub is_mixed: bool,
    /// How many elements and attributes there are in them all, with themselves.
    weight: u64,
}

struct Open {
    name: Name,
    place: usize,
    /// Where its entries in [`Survey::hidden`] start.
    first_hidden: usize,
    weight_before: u64,
    last_child: Option<Name>,
    has_words: bool,
}

#[derive(Default)]
pub struct Survey {
    /// By the parent's name and the element's own.
    pub places: Map<(Option<Name>, Name), Counts>,
    /// Each namespace with the first prefix that it had, which is empty for a default one.
    pub namespaces: Map<&'static str, String>,
    /// The members of an object have no order that a schema should keep.
    pub is_unordered: bool,
    /// How many top-level elements there were.
    pub roots: u64,
    open: Vec<Open>,
    /// Each child of an open element, by its index, with the depth that it had before.
    hidden: Vec<(usize, usize)>,
    weight: u64,
    names: usize,
    /// The start of the text since the last tag.
    text: String,
}

impl Counts {
    pub fn is_simple(&self) -> bool {
        self.attributes.is_empty() && self.children.is_empty()
    }

    pub fn merge(&mut self, other: &Counts) {
        self.elements += other.elements;
        for (name, attribute) in &other.attributes {
            let own = self.attributes.entry(*name).or_default();
            own.count += attribute.count;
            own.texts.merge(attribute.texts);
        }
        for (name, child) in &other.children {
            let own = self.children.entry(*name).or_default();
            own.count += child.count;
            own.repeats |= child.repeats;
        }
        self.follows.extend(&other.follows);
        self.texts.merge(other.texts);
        self.has_lone_text |= other.has_lone_text;
        self.is_mixed |= other.is_mixed;
    }
}

impl Survey {
    const BEGINNING: u64 = 200_000;

    /// Counts the documents of one stream.
    pub fn read(
        &mut self,
        input: Input,
        format: Format,
        options: &ReadOptions,
        extent: Extent,
    ) -> Result<(), Diagnostic> {
        if format != Format::Xml {
            return self.read_values(input, format, options);
        }
        let mut reader = XmlReader::new(input, &ReadOptions { several_documents: true, ..options.clone() });
        while extent == Extent::Whole || self.weight < Self::BEGINNING {
            let kind = reader.advance(&mut || ())?;
            self.text(reader.text());
            match kind {
                Kind::Start => {
                    let declared = reader.doctype().and_then(|it| it.dtd.elements.get(reader.name().written()));
                    let has_default = |name: &QName| {
                        let declaration = declared.and_then(|element| element.attributes.get(name.written()));
                        declaration.is_some_and(|attribute| attribute.default.value().is_some())
                    };
                    self.start(&reader, has_default).map_err(|mut error| {
                        error.place = reader.position().into();
                        error
                    })?;
                }
                Kind::End => self.end(),
                Kind::Text | Kind::Symbol => {}
                Kind::Eof => break,
            }
        }
        while !self.open.is_empty() {
            self.end();
        }
        Ok(())
    }

    fn read_values(&mut self, input: Input, format: Format, read: &ReadOptions) -> Result<(), Diagnostic> {
        self.is_unordered = true;
        let (layout, options) = (Layout::untyped().into(), FormatOptions::new(format));
        let mut reader = ValueReader::new(input, Reading { format, layout, options, read: read.clone() });
        let mut arrays = FxHashSet::default();
        loop {
            match reader.next_token(&mut || ())? {
                Token::Start(name, attributes) => self.start(&(&name, attributes.as_slice()), |_| false)?,
                Token::End(_) => self.end(),
                Token::Text(text) | Token::Symbol(text) => self.text(&text),
                Token::Eof => break,
            }
            // A member that is an array repeats, however few items it has had.
            arrays.extend(reader.take_array());
        }
        for ((_, name), counts) in &mut self.places {
            counts.children.iter_mut().for_each(|(child, seen)| seen.repeats |= arrays.contains(&(*name, *child)));
        }
        Ok(())
    }

    /// Takes note of a name that is new in its place.
    fn meet(&mut self, name: &QName) -> Result<(), Diagnostic> {
        self.names += 1;
        if self.names > MOST_NAMES || name.name().local() != name.local() {
            let message =
                format!("a schema is inferred for at most {MOST_NAMES} names, each under 256 bytes: a fixed limit");
            return Err(Diagnostic::limit(Code::InputLimit, Place::Nowhere, message));
        }
        self.namespaces.entry(name.name().namespace().uri()).or_insert_with(|| name.prefix().to_owned());
        Ok(())
    }

    fn place_of(&mut self, name: &QName) -> Result<usize, Diagnostic> {
        let (own, depth) = (name.name(), self.open.len());
        let Some(parent) = self.open.last_mut() else {
            self.roots += 1;
            return self.new_place(None, name);
        };
        let (parent_name, parent_place) = (parent.name, parent.place);
        let counts = &mut self.places[parent_place];
        if let Some(last) = parent.last_child.replace(own).filter(|last| *last != own) {
            counts.follows.insert((last, own));
        }
        let index = match counts.children.get_index_of(&own) {
            Some(index) => index,
            None => {
                let place = self.new_place(Some(parent_name), name)?;
                self.places[parent_place].children.insert_full(own, Child { place, ..Child::default() }).0
            }
        };
        let child = &mut self.places[parent_place].children[index];
        if child.depth == depth {
            child.repeats = true;
        } else {
            child.count += 1;
            self.hidden.push((index, std::mem::replace(&mut child.depth, depth)));
        }
        Ok(child.place)
    }

    fn new_place(&mut self, parent: Option<Name>, name: &QName) -> Result<usize, Diagnostic> {
        if let Some(place) = self.places.get_index_of(&(parent, name.name())) {
            return Ok(place);
        }
        self.meet(name)?;
        Ok(self.places.insert_full((parent, name.name()), Counts::default()).0)
    }

    fn start(&mut self, tag: &impl Tag, has_default: impl Fn(&QName) -> bool) -> Result<(), Diagnostic> {
        let (name, place) = (tag.name().name(), self.place_of(tag.name())?);
        let (first_hidden, weight_before) = (self.hidden.len(), self.weight);
        self.open.push(Open { name, place, first_hidden, weight_before, last_child: None, has_words: false });
        self.text.clear();
        self.weight += 1;
        self.places[place].elements += 1;
        for (name, value) in tag.attributes() {
            if !self.places[place].attributes.contains_key(&name.name()) {
                self.meet(name)?;
            }
            let attribute = self.places[place].attributes.entry(name.name()).or_default();
            attribute.count += u64::from(!has_default(name));
            attribute.texts.see(value);
            if name.uri() == XSI_NAMESPACE {
                attribute.texts = Texts::ANY;
            }
            self.weight += 1;
        }
        Ok(())
    }

    fn text(&mut self, piece: &str) {
        if let Some(open) = self.open.last_mut() {
            open.has_words = open.has_words || !is_blank(piece);
            if self.text.len() <= LONGEST_SCALAR {
                self.text.push_str(&piece[..piece.ceil_char_boundary(LONGEST_SCALAR + 1)]);
            }
        }
    }

    fn end(&mut self) {
        let Some(open) = self.open.pop() else { return };
        let counts = &mut self.places[open.place];
        counts.weight += self.weight - open.weight_before;
        if open.last_child.is_some() {
            counts.is_mixed |= open.has_words;
            for (child, depth) in self.hidden.drain(open.first_hidden..) {
                counts.children[child].depth = depth;
            }
        } else {
            counts.has_lone_text |= open.has_words;
            counts.texts.see(&self.text);
            if self.text.len() > LONGEST_SCALAR {
                counts.texts.sort = Sort::String;
            }
        }
        self.text.clear();
    }

    pub fn element_names(&self) -> Vec<Name> {
        let names: IndexSet<Name> = self.places.keys().map(|(_, name)| *name).collect();
        names.into_iter().collect()
    }

    /// The names that have come twice under one parent.
    pub fn repeated_names(&self) -> Vec<Name> {
        let children = self.places.values().flat_map(|counts| &counts.children);
        children.filter(|(_, child)| child.repeats).map(|(name, _)| *name).collect()
    }

    /// The local name of the element that the documents are mostly a list of: of the candidates, the one that holds most.
    pub fn record(&self, candidates: &[Name]) -> Option<&'static str> {
        let candidates: FxHashSet<&Name> = candidates.iter().collect();
        let places =
            self.places.keys().enumerate().filter(|(_, (parent, name))| parent.is_some() && candidates.contains(name));
        let heaviest = places
            .map(|(place, _)| place)
            .max_by_key(|place| (self.places[*place].weight, std::cmp::Reverse(*place)))?;
        let ((_, name), counts) = self.places.get_index(heaviest)?;
        // Where each file is one record, what repeats inside it is only a part.
        let is_list = !self.is_unordered && counts.weight * 2 > self.weight && counts.elements > self.roots;
        (self.roots == 1 || is_list).then(|| name.local())
    }
}

//! Spells a start tag, with the declarations that its names and its values need.
//!
//! A copied tag keeps the meaning of every prefix that was in scope, since any text below it may use one. Attributes
//! that were taken from another tag bring only the prefixes that they show. Under a DTD, names are spelt as there.

use super::conventions::{Conventions, LiteralDeclaration, LiteralElement, LiteralNames, Occasion, Undeclarable};
use super::escape;
use super::namespaces::{Binding, Namespaces, prefixes_in};
use crate::alphabet::{QName, Scope, XML_NAMESPACE, words};
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::Tag;
use crate::stream::xml::chars::is_ncname;
use std::borrow::Cow;

const XMLNS_NAMESPACE: &str = "http://www.w3.org/2000/xmlns/";

/// For a declaration that a DTD requires, of a prefix that none of its names can have.
const UNUSED_NAMESPACE: &str = "urn:unused";

/// One start tag being written.
pub struct StartTag<'a> {
    pub out: &'a mut String,
    /// Gets the element's name as it is spelt, for its end tag.
    pub spelling: &'a mut String,
    pub namespaces: &'a mut Namespaces,
    pub conventions: &'a Conventions,
    pub depth: usize,
}

/// Whether a tag can be written as it was read.
#[inline]
pub fn needs_no_change(tag: &impl Tag, namespaces: &Namespaces, conventions: &Conventions) -> bool {
    let is_bound = |name: &QName| namespaces.binds(name.prefix(), name.uri());
    let Some(literal) = &conventions.literal else {
        return tag.scope().is_some_and(|scope| namespaces.mirrors(scope)) && is_bound(tag.name());
    };
    let Some(element) = literal.elements.get(&tag.name().name()) else { return is_bound(tag.name()) };
    let is_idle = |declaration: &LiteralDeclaration| {
        let uri = wanted(declaration, tag.scope());
        declaration.occasion != Occasion::Always && uri.is_none_or(|uri| namespaces.binds(&declaration.prefix, uri))
    };
    let is_spelt = |name: &QName| name.uri().is_empty() || name.prefix() == element.prefix_of(name) && is_bound(name);
    tag.name().prefix() == element.prefix
        && is_bound(tag.name())
        && element.declarations.iter().all(is_idle)
        && tag.attributes().all(|(name, _)| is_spelt(name))
}

/// What a declaration that a DTD allows should bind on a tag, which may be a copy.
fn wanted<'a>(declaration: &'a LiteralDeclaration, scope: Option<&'a Scope>) -> Option<&'a str> {
    let own = declaration.uri.as_deref();
    let copied = scope.and_then(|scope| scope.resolve(&declaration.prefix));
    let copied = copied.filter(|uri| own.is_none_or(|own| own == *uri));
    match declaration.occasion {
        Occasion::Never => copied,
        Occasion::IfUnbound => own,
        Occasion::Always => own.or(copied).or(Some(UNUSED_NAMESPACE)),
    }
}

fn has_bare_name(value: &str) -> bool {
    words(value).any(is_ncname)
}

impl StartTag<'_> {
    #[inline]
    pub fn write(mut self, tag: &impl Tag) -> Result<(), Diagnostic> {
        check_name(tag.name(), Role::Element)?;
        match self.conventions.literal.as_deref() {
            Some(literal) => self.write_literally(tag, literal),
            None => self.write_freely(tag),
        }
    }

    #[inline]
    fn declare(&mut self, binding: Binding) -> Result<(), Diagnostic> {
        self.namespaces.declare(self.out, self.depth, binding)
    }

    #[inline]
    fn open(&mut self, prefix: &str, local: &str) {
        self.out.push('<');
        push_name(self.out, prefix, local);
        push_name(self.spelling, prefix, local);
    }

    #[inline]
    fn attribute(&mut self, prefix: &str, name: &QName, value: &str) -> Result<(), Diagnostic> {
        check_name(name, Role::Attribute)?;
        self.out.push(' ');
        push_name(self.out, prefix, name.local());
        escape::attribute_value(self.out, value)
    }

    /// The bindings that values from another tag rely on.
    fn borrowed<'t>(&self, tag: &'t impl Tag) -> Vec<Binding<'t>> {
        let Some(lender) = tag.lender() else { return Vec::new() };
        let mut borrowed = Vec::new();
        for (name, value) in tag.attributes() {
            let default = (self.conventions.is_qualified(name) && has_bare_name(value)).then_some("");
            let prefixes = prefixes_in(value).chain(default);
            borrowed.extend(prefixes.filter_map(|prefix| Some((prefix, lender.resolve(prefix)?))));
        }
        borrowed
    }

    #[inline]
    fn write_freely(&mut self, tag: &impl Tag) -> Result<(), Diagnostic> {
        let (name, mut borrowed) = (tag.name(), self.borrowed(tag));
        let scope = tag.scope().filter(|scope| !self.namespaces.mirrors(scope));
        let inherited = scope.map(|scope| self.namespaces.lacking(scope)).unwrap_or_default();

        // An element in no namespace rules out a default one, so bare names in its values must get a prefix.
        let bare_uri = borrowed.iter().find(|(prefix, uri)| prefix.is_empty() && !uri.is_empty()).map(|it| it.1);
        let displaced = bare_uri.filter(|_| name.uri().is_empty());
        borrowed.retain(|(prefix, _)| displaced.is_none() || !prefix.is_empty());

        let mut prefix = Cow::from(if name.uri() == XML_NAMESPACE { "xml" } else { name.prefix() });
        if borrowed.iter().any(|(other, uri)| *other == prefix && *uri != name.uri()) {
            prefix = self.namespaces.free_prefix("", name.uri(), &[&borrowed[..], &inherited].concat()).into();
        }
        self.open(&prefix, name.local());
        self.declare((&prefix, name.uri()))?;
        borrowed.iter().try_for_each(|binding| self.declare(*binding))?;
        let mut is_mirrored = true;
        for (other, uri) in inherited {
            if other == prefix || borrowed.iter().any(|binding| binding.0 == other) {
                is_mirrored &= self.namespaces.binds(other, uri);
            } else {
                self.declare((other, uri))?;
            }
        }
        if let Some(scope) = scope.filter(|_| is_mirrored && borrowed.is_empty()) {
            self.namespaces.mirror(scope);
        }
        tag.attributes().try_for_each(|(name, value)| self.free_attribute(name, value, displaced))
    }

    #[inline]
    fn free_attribute(&mut self, name: &QName, value: &str, displaced: Option<&str>) -> Result<(), Diagnostic> {
        let prefix: Cow<str> = match (name.prefix(), name.uri()) {
            (_, "") if self.conventions.qualified.is_empty() => return self.attribute("", name, value),
            (_, "") => "".into(),
            (_, XML_NAMESPACE) => "xml".into(),
            (prefix, uri) if !prefix.is_empty() && self.namespaces.binds(prefix, uri) => prefix.into(),
            (wish, uri) => self.bound_prefix(wish, uri)?.into(),
        };
        if !self.conventions.is_qualified(name) {
            return self.attribute(&prefix, name, value);
        }
        for used in prefixes_in(value) {
            if let (None, Some(uri)) = (self.namespaces.resolve(used), self.conventions.prefixes.resolve(used)) {
                self.declare((used, uri))?;
            }
        }
        let Some(uri) = displaced.filter(|_| has_bare_name(value)) else { return self.attribute(&prefix, name, value) };
        let added = self.bound_prefix("", uri)?;
        let qualify = |word: &str| if is_ncname(word) { format!("{added}:{word}") } else { word.to_owned() };
        self.attribute(&prefix, name, &words(value).map(qualify).collect::<Vec<_>>().join(" "))
    }

    /// A prefix for a namespace, declared if need be.
    fn bound_prefix(&mut self, wish: &str, uri: &str) -> Result<String, Diagnostic> {
        let prefix = self.namespaces.free_prefix(wish, uri, &[]);
        self.declare((&prefix, uri))?;
        Ok(prefix)
    }

    fn write_literally(&mut self, tag: &impl Tag, literal: &LiteralNames) -> Result<(), Diagnostic> {
        let (name, plain) = (tag.name(), LiteralElement::default());
        let element = literal.elements.get(&name.name()).unwrap_or(&plain);
        self.open(&element.prefix, name.local());
        let prefixed = tag.attributes().filter(|(name, _)| !name.uri().is_empty());
        let used = prefixed.map(|(name, _)| (element.prefix_of(name), name.uri()));
        for (prefix, uri) in [(element.prefix.as_str(), name.uri())].into_iter().chain(used) {
            let is_allowed = self.namespaces.binds(prefix, uri) || element.may_declare(prefix, uri);
            match self.conventions.undeclarable {
                Undeclarable::DefaultLeftOut if !is_allowed && prefix.is_empty() => {}
                Undeclarable::Refused | Undeclarable::DefaultLeftOut if !is_allowed => {
                    return Err(undeclarable(name, prefix, uri));
                }
                _ => self.declare((prefix, uri))?,
            }
        }
        for declaration in &element.declarations {
            let prefix = declaration.prefix.as_str();
            match wanted(declaration, tag.scope()).filter(|_| !self.namespaces.is_declared_at(self.depth, prefix)) {
                Some(uri) if declaration.occasion == Occasion::Always => {
                    self.namespaces.redeclare(self.out, self.depth, (prefix, uri))?;
                }
                Some(uri) => self.declare((prefix, uri))?,
                None => {}
            }
        }
        tag.attributes().try_for_each(|(name, value)| self.attribute(element.prefix_of(name), name, value))
    }
}

#[cold]
fn undeclarable(element: &QName, prefix: &str, uri: &str) -> Diagnostic {
    let attribute = if prefix.is_empty() { "xmlns".to_owned() } else { format!("xmlns:{prefix}") };
    let message = format!("<{}> needs `{attribute}=\"{uri}\"` here, which its DTD does not allow", element.local());
    Diagnostic::error(Code::UndeclaredPrefix, Place::Nowhere, message)
        .with_help(format!("write it inside an element that may have `{attribute}`, or add that to the DTD"))
}

#[inline]
fn push_name(out: &mut String, prefix: &str, local: &str) {
    if !prefix.is_empty() {
        out.push_str(prefix);
        out.push(':');
    }
    out.push_str(local);
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Element,
    Attribute,
}

/// Other formats have names that XML does not.
#[inline]
fn check_name(name: &QName, role: Role) -> Result<(), Diagnostic> {
    let is_declaration = role == Role::Attribute && name.uri().is_empty() && name.local() == "xmlns";
    if is_ncname(name.local()) && name.uri() != XMLNS_NAMESPACE && !is_declaration {
        return Ok(());
    }
    let role = if role == Role::Attribute { "an attribute" } else { "an element" };
    Err(Diagnostic::error(Code::BadName, Place::Nowhere, format!("{:?} cannot name {role} in XML", name.written())))
}

//! The schema for schemas: which attributes and children each element of a schema document may have.

use super::XSD_NAMESPACE;
use crate::diagnostic::{Code, Diagnostic, Span, closest};
use crate::schema::document::{Attribute, Element};
use crate::stream::xml::chars::is_ncname;
use rustc_hash::FxHashSet;

const SCHEMATRON: [&str; 2] = ["http://purl.oclc.org/dsdl/schematron", "http://www.ascc.net/xml/schematron"];
const VERSIONING: &str = "http://www.w3.org/2007/XMLSchema-versioning";
const LATER_ELEMENTS: &str = "assert assertion alternative openContent defaultOpenContent override explicitTimezone";
const LATER_ATTRIBUTES: &str =
    "defaultAttributes defaultAttributesApply xpathDefaultNamespace notNamespace notQName inheritable targetNamespace";

const FACETS: &str = "minExclusive|minInclusive|maxExclusive|maxInclusive|totalDigits|fractionDigits|length|minLength|\
                      maxLength|enumeration|whiteSpace|pattern*";
const MODEL: &str = "group|all|choice|sequence?";
const ATTRIBUTES: &str = "attribute|attributeGroup*";
const ELEMENT: &[&str] = &["simpleType|complexType?", "unique|key|keyref*"];
const COMPLEX: &[&str] = &["simpleContent|complexContent|group|all|choice|sequence?", ATTRIBUTES, "anyAttribute?"];
const PARTICLES: &[&str] = &["element|group|choice|sequence|any*"];

/// An element's attributes besides `id` (`!` marks a required one), and its children after a leading annotation.
fn shape(element: &Element, parent: &str) -> (&'static str, &'static [&'static str]) {
    let global = matches!(parent, "schema" | "redefine");
    let refers = element.attribute("ref").is_some();
    match element.name.local() {
        "schema" => (
            "targetNamespace version finalDefault blockDefault attributeFormDefault elementFormDefault",
            &[
                "include|import|redefine|annotation*",
                "simpleType|complexType|group|attributeGroup|element|attribute|notation|annotation*",
            ],
        ),
        "include" => ("schemaLocation!", &[]),
        "import" => ("namespace schemaLocation", &[]),
        "redefine" => ("schemaLocation!", &["simpleType|complexType|group|attributeGroup|annotation*"]),
        "annotation" => ("", &["appinfo|documentation*"]),
        "appinfo" | "documentation" => ("source", &[]),
        "notation" => ("name! public system", &[]),
        "element" if global => ("name! type substitutionGroup default fixed nillable abstract final block", ELEMENT),
        "element" if refers => ("ref! minOccurs maxOccurs", &[]),
        "element" => ("name! type minOccurs maxOccurs default fixed nillable block form", ELEMENT),
        "attribute" if global => ("name! type default fixed", &["simpleType?"]),
        "attribute" if refers => ("ref! use default fixed", &[]),
        "attribute" => ("name! type use default fixed form", &["simpleType?"]),
        "attributeGroup" if global => ("name!", &[ATTRIBUTES, "anyAttribute?"]),
        "attributeGroup" => ("ref!", &[]),
        "group" if global => ("name!", &["all|choice|sequence!"]),
        "group" => ("ref! minOccurs maxOccurs", &[]),
        "all" if parent == "group" => ("", &["element*"]),
        "all" => ("minOccurs maxOccurs", &["element*"]),
        "choice" | "sequence" if parent == "group" => ("", PARTICLES),
        "choice" | "sequence" => ("minOccurs maxOccurs", PARTICLES),
        "any" => ("namespace processContents minOccurs maxOccurs", &[]),
        "anyAttribute" => ("namespace processContents", &[]),
        "complexType" if global => ("name! mixed abstract final block", COMPLEX),
        "complexType" => ("mixed", COMPLEX),
        "simpleContent" => ("", &["restriction|extension!"]),
        "complexContent" => ("mixed", &["restriction|extension!"]),
        "restriction" if parent == "simpleType" => ("base", &["simpleType?", FACETS]),
        "restriction" if parent == "simpleContent" => ("base!", &["simpleType?", FACETS, ATTRIBUTES, "anyAttribute?"]),
        "extension" if parent == "simpleContent" => ("base!", &[ATTRIBUTES, "anyAttribute?"]),
        "restriction" | "extension" => ("base!", &[MODEL, ATTRIBUTES, "anyAttribute?"]),
        "simpleType" if global => ("name! final", &["restriction|list|union!"]),
        "simpleType" => ("", &["restriction|list|union!"]),
        "list" => ("itemType", &["simpleType?"]),
        "union" => ("memberTypes", &["simpleType*"]),
        "unique" | "key" => ("name!", &["selector!", "field+"]),
        "keyref" => ("name! refer!", &["selector!", "field+"]),
        "selector" | "field" => ("xpath!", &[]),
        "enumeration" | "pattern" => ("value!", &[]),
        _ => ("value! fixed", &[]),
    }
}

/// Whether an element of a schema document is a facet.
pub fn is_facet(element: &Element) -> bool {
    fits(FACETS, element)
}

/// Reports all that keeps a document from being a schema document.
pub fn check(root: &Element, problems: &mut Vec<Diagnostic>) {
    if root.name.namespace().uri() == XSD_NAMESPACE && root.name.local() == "schema" {
        Grammar { problems, ids: FxHashSet::default(), said: FxHashSet::default() }.element(root, "");
    } else {
        let message = format!("the root of a schema is `{{{XSD_NAMESPACE}}}schema`, not `{:?}`", root.name);
        problems.push(Diagnostic::error(Code::BadSchema, root.span, message));
    }
}

struct Grammar<'a> {
    problems: &'a mut Vec<Diagnostic>,
    ids: FxHashSet<&'a str>,
    /// The languages that were already named as not applied.
    said: FxHashSet<&'static str>,
}

fn choices(slot: &str) -> impl Iterator<Item = &str> {
    slot[..slot.len() - 1].split('|')
}

fn fits(slot: &str, child: &Element) -> bool {
    child.name.namespace().uri() == XSD_NAMESPACE && choices(slot).any(|name| name == child.name.local())
}

fn listed<'a>(words: impl Iterator<Item = &'a str>) -> String {
    words.map(|word| format!("`{word}`")).collect::<Vec<_>>().join(", ")
}

impl<'a> Grammar<'a> {
    fn error(&mut self, span: Span, message: String) {
        self.problems.push(Diagnostic::error(Code::BadSchema, span, message));
    }

    fn later_version(&mut self, span: Span, what: &str) {
        let message = format!("`{what}` here is XSD 1.1, and only XSD 1.0 is supported");
        self.problems.push(Diagnostic::error(Code::Unsupported, span, message));
    }

    fn not_applied(&mut self, span: Span, language: &'static str) {
        if self.said.insert(language) {
            let message = format!("{language} is not supported, so it has no effect here");
            self.problems.push(Diagnostic::warning(Code::Unsupported, span, message));
        }
    }

    fn element(&mut self, element: &'a Element, parent: &str) {
        let local = element.name.local();
        let (attributes, slots) = shape(element, parent);
        self.attributes(element, attributes);
        if matches!(local, "appinfo" | "documentation") {
            let rule = element.children.iter().find(|child| SCHEMATRON.contains(&child.name.namespace().uri()));
            return rule.into_iter().for_each(|rule| self.not_applied(rule.span, "Schematron"));
        }
        if !element.text.trim_ascii().is_empty() {
            self.error(element.span, format!("`{local}` may not hold text"));
        }
        let derives = |child: &Element| fits("simpleContent|complexContent!", child);
        let slots = if local == "complexType" && element.children.iter().any(derives) { &slots[..1] } else { slots };
        let mut rest = element.children.iter().peekable();
        for slot in (local != "annotation").then_some("annotation?").into_iter().chain(slots.iter().copied()) {
            let most = if slot.ends_with(['*', '+']) { usize::MAX } else { 1 };
            let taken = std::iter::from_fn(|| rest.next_if(|child| fits(slot, child))).take(most);
            if taken.map(|child| self.element(child, local)).count() == 0 && slot.ends_with(['!', '+']) {
                return self.error(element.span, format!("`{local}` needs a child: {}", listed(choices(slot))));
            }
        }
        let Some(child) = rest.next() else { return };
        let name = child.name.local();
        if child.name.namespace().uri() != XSD_NAMESPACE {
            self.error(child.span, format!("`{:?}` is not in XSD's namespace, {XSD_NAMESPACE}", child.name));
        } else if LATER_ELEMENTS.split(' ').any(|later| later == name) || (local, name) == ("all", "any") {
            self.later_version(child.span, name);
        } else {
            let mut problem = Diagnostic::error(Code::BadSchema, child.span, format!("`{name}` is not allowed here"));
            let order: Vec<_> = slots.iter().map(|slot| listed(choices(slot))).collect();
            if !order.is_empty() {
                problem = problem.with_note(format!("`{local}` holds, in order: {}", order.join("; ")));
            }
            self.problems.push(problem);
        }
    }

    fn attributes(&mut self, element: &'a Element, allowed: &'static str) {
        let local = element.name.local();
        let names = || allowed.split_whitespace().map(|name| name.trim_end_matches('!')).chain(["id"]);
        for attribute in &element.attributes {
            let name = attribute.name.local();
            match attribute.name.namespace().uri() {
                "" if names().any(|known| known == name) => self.value(local, attribute),
                "" if LATER_ATTRIBUTES.split(' ').any(|later| later == name) => {
                    self.later_version(attribute.span, name);
                }
                "" | XSD_NAMESPACE => {
                    let help = closest(name, names()).map(|near| format!("; did you mean `{near}`?"));
                    let help = help.unwrap_or_default();
                    self.error(attribute.span, format!("this `{local}` may not have `{:?}`{help}", attribute.name));
                }
                VERSIONING => self.not_applied(attribute.span, "XSD 1.1's conditional inclusion (`vc:`)"),
                _ => {}
            }
        }
        for required in allowed.split_whitespace().filter_map(|name| name.strip_suffix('!')) {
            if element.attribute(required).is_none() {
                self.error(element.span, format!("this `{local}` needs the attribute `{required}`"));
            }
        }
    }

    fn value(&mut self, element: &str, attribute: &'a Attribute) {
        let (name, value) = (attribute.name.local(), attribute.value.trim_ascii());
        let one_of = |words: &str| {
            (!words.split(' ').any(|word| word == value)).then(|| format!("one of {}", listed(words.split(' '))))
        };
        let some_of = |words: &str| {
            let known = |item| words.split(' ').any(|word| word == item);
            let fine = value == "#all" || value.split_ascii_whitespace().all(known);
            (!fine).then(|| format!("`#all` or a list of {}", listed(words.split(' '))))
        };
        let unless = |fine: bool, wanted: &str| (!fine).then(|| wanted.to_owned());
        let wanted = match (name, element) {
            ("id", _) => unless(is_ncname(value) && self.ids.insert(value), "a name that no other `id` has"),
            ("name", _) => unless(is_ncname(value), "a name with no colon"),
            ("targetNamespace", _) => unless(!value.is_empty(), "left out, rather than empty"),
            ("fixed", "element" | "attribute") => None,
            ("fixed" | "mixed" | "nillable" | "abstract", _) => one_of("true false 1 0"),
            ("form" | "elementFormDefault" | "attributeFormDefault", _) => one_of("qualified unqualified"),
            ("use", _) => one_of("optional required prohibited"),
            ("processContents", _) => one_of("strict lax skip"),
            ("minOccurs", _) => unless(count(value).is_some(), "a whole number"),
            ("maxOccurs", _) => unless(value == "unbounded" || count(value).is_some(), "a whole number or `unbounded`"),
            ("blockDefault", _) | ("block", "element") => some_of("extension restriction substitution"),
            ("finalDefault", _) => some_of("extension restriction list union"),
            ("final", "simpleType") => some_of("restriction list union"),
            ("block" | "final", _) => some_of("extension restriction"),
            ("namespace", "any" | "anyAttribute") => {
                let member = |item: &str| !item.starts_with("##") || matches!(item, "##targetNamespace" | "##local");
                let fine = matches!(value, "##any" | "##other") || value.split_ascii_whitespace().all(member);
                unless(fine, "`##any`, `##other`, or a list of URIs, `##targetNamespace` and `##local`")
            }
            _ => None,
        };
        if let Some(wanted) = wanted {
            self.error(attribute.span, format!("`{name}` is {value:?}, but must be {wanted}"));
        }
    }
}

/// A non-negative integer. One too large to count to is the largest that can be held.
pub fn count(value: &str) -> Option<u32> {
    let digits = value.strip_prefix(['+', '-']).unwrap_or(value);
    let number = (!digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit()))
        .then(|| digits.parse().unwrap_or(u32::MAX))?;
    (number == 0 || !value.starts_with('-')).then_some(number)
}

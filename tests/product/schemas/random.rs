//! Random schemas with namespaces, in each language: xmllint accepts their samples, the counterexamples of refused
//! edits, and what accepted edits write. `LAMSTR_SCHEMAS` sets how many of each, and `LAMSTR_SEED` the first.

use super::edits::{Change, Edit, Trial, Verdict};
use super::markup::{element_names, with_other_prefixes};
use super::xmllint::{self, Xmllint};
use crate::support::Sandbox;
use fastrand::Rng;
use std::collections::BTreeSet;

const ELEMENTS: usize = 6;

/// The element `e{index}`. Its children come later in the list, so every element has a finite instance.
struct Element {
    content: Content,
    children: Vec<(usize, Occurs)>,
    /// Each with whether it is required.
    attributes: Vec<(Attribute, bool)>,
    /// It is in the second namespace, or for an XML Schema in none.
    is_foreign: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Content {
    Empty,
    Text,
    Number,
    Mixed,
    Sequence,
    Choice,
    All,
}

#[derive(Clone, Copy, PartialEq)]
enum Occurs {
    Once,
    Optional,
    Any,
    AtLeastOnce,
}

#[derive(Clone, Copy, PartialEq)]
enum Attribute {
    Id,
    Reference,
    Listed,
    /// In a namespace.
    Link,
    /// A qualified name, or for a DTD an entity's.
    Name,
}

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

fn elements(random: &mut Rng) -> Vec<Element> {
    use {Attribute::*, Content::*, Occurs::*};
    let element = |index: usize| {
        let is_parent = index == 0 || index + 1 < ELEMENTS && random.bool();
        let content =
            pick(random, if is_parent { &[Mixed, Sequence, Sequence, Choice, All] } else { &[Empty, Text, Number] });
        let later: Vec<usize> =
            (index + 1..ELEMENTS).filter(|it| is_parent && (*it == index + 1 || random.bool())).collect();
        let counts: &[Occurs] = if content == All { &[Once, Optional] } else { &[Once, Optional, Any, AtLeastOnce] };
        let children = later.into_iter().map(|child| (child, pick(random, counts))).collect();
        // The root can have an ID, so that a reference can always be resolved.
        let kinds = [Id, Reference, Listed, Link, Name].into_iter();
        let kinds: Vec<Attribute> = kinds.filter(|kind| (index, *kind) == (0, Id) || random.u8(..3) == 0).collect();
        let attributes = kinds.into_iter().map(|kind| (kind, random.bool())).collect();
        Element { content, children, attributes, is_foreign: index > 0 && random.u8(..3) == 0 }
    };
    (0..ELEMENTS).map(element).collect()
}

fn dtd(elements: &[Element], random: &mut Rng) -> String {
    let name = |index: usize| format!("{}e{index}", if elements[index].is_foreign { "b:" } else { "" });
    let mut dtd = String::from("<!NOTATION png SYSTEM 'png'>\n<!ENTITY logo SYSTEM 'logo.png' NDATA png>\n");
    for (index, element) in elements.iter().enumerate() {
        let mark =
            |occurs: Occurs| if element.content == Content::Mixed { "" } else { ["", "?", "*", "+"][occurs as usize] };
        let children: Vec<String> =
            element.children.iter().map(|(child, occurs)| name(*child) + mark(*occurs)).collect();
        let content = match element.content {
            Content::Empty => "EMPTY".into(),
            Content::Text | Content::Number => "(#PCDATA)".into(),
            Content::Mixed => format!("(#PCDATA | {})*", children.join(" | ")),
            Content::Sequence | Content::All => format!("({})", children.join(", ")),
            Content::Choice => format!("({})", children.join(" | ")),
        };
        dtd += &format!("<!ELEMENT {0} {content}>\n<!ATTLIST {0}", name(index));
        for (kind, is_required) in &element.attributes {
            let declared = ["id ID", "ref IDREF", "kind (x | y)", "l:link CDATA", "src ENTITY"][*kind as usize];
            dtd += &format!(" {declared} {}", if *is_required { "#REQUIRED" } else { "#IMPLIED" });
        }
        let declarations =
            ["xmlns CDATA #FIXED 'urn:a'", "xmlns:b CDATA #FIXED 'urn:b'", "xmlns:l CDATA #FIXED 'urn:l'"];
        declarations.iter().filter(|_| index == 0 || random.u8(..4) == 0).for_each(|it| dtd += &format!(" {it}"));
        dtd += if random.u8(..8) == 0 { " xmlns:unused CDATA #REQUIRED>\n" } else { ">\n" };
    }
    dtd
}

fn xsd(elements: &[Element], random: &mut Rng) -> String {
    let mut xsd = String::from(
        "<schema xmlns='http://www.w3.org/2001/XMLSchema' xmlns:a='urn:a' targetNamespace='urn:a'>\n\
         <attribute name='link' type='anyURI'/>\n\
         <simpleType name='Kind'><restriction base='token'><enumeration value='x'/><enumeration value='y'/></restriction></simpleType>\n\
         <simpleType name='Name'><restriction base='QName' xmlns:v='urn:v'><enumeration value='v:one'/><enumeration value='a:two'/></restriction></simpleType>\n",
    );
    let unique = "<unique name='u'><selector xpath='a:e1 | e1'/><field xpath='@kind'/></unique>";
    xsd += &format!("<element name='e0' type='a:T0'>{}</element>\n", if random.bool() { unique } else { "" });
    for (index, element) in elements.iter().enumerate() {
        let mut attributes = String::new();
        for (kind, is_required) in &element.attributes {
            let kinds = ["name='id' type='ID'", "name='ref' type='IDREF'", "name='kind' type='a:Kind'", "ref='a:link'"];
            let declared = kinds.get(*kind as usize).unwrap_or(&"name='q' type='a:Name'");
            attributes +=
                &format!("<attribute {declared} use='{}'/>", if *is_required { "required" } else { "optional" });
        }
        let mut children = String::new();
        for &(child, occurs) in &element.children {
            let counts =
                ["", "minOccurs='0'", "minOccurs='0' maxOccurs='99'", "maxOccurs='unbounded'"][occurs as usize];
            let (form, is_nillable) =
                (if elements[child].is_foreign { "unqualified" } else { "qualified" }, random.bool());
            children += &format!(
                "<element name='e{child}' type='a:T{child}' form='{form}' nillable='{is_nillable}' {counts}/>"
            );
        }
        let wildcard = pick(random, &["", "", "<any namespace='urn:w' processContents='lax' minOccurs='0'/>"]);
        let extended = |kind: &str, base: &str, more: &str| {
            format!("<{kind}><extension base='{base}'>{more}</extension></{kind}>")
        };
        let body = match element.content {
            Content::Empty => attributes,
            Content::Text => extended("simpleContent", "string", &attributes),
            Content::Number => extended("simpleContent", "decimal", &attributes),
            Content::Mixed | Content::Sequence => format!("<sequence>{children}{wildcard}</sequence>{attributes}"),
            Content::Choice => format!("<choice>{children}</choice>{attributes}"),
            Content::All => format!("<all>{children}</all>{attributes}"),
        };
        let (is_mixed, is_derived) = (element.content == Content::Mixed, random.bool());
        let is_abstract = is_derived && random.bool();
        xsd +=
            &format!("<complexType name='T{index}' mixed='{is_mixed}' abstract='{is_abstract}'>{body}</complexType>\n");
        if is_derived {
            let kind = if matches!(element.content, Content::Text | Content::Number) {
                "simpleContent"
            } else {
                "complexContent"
            };
            let body = extended(kind, &format!("a:T{index}"), "<attribute name='more' type='int' use='required'/>");
            xsd += &format!("<complexType name='D{index}' mixed='{is_mixed}'>{body}</complexType>\n");
        }
    }
    xsd + "</schema>\n"
}

fn relax_ng(elements: &[Element], _: &mut Rng) -> String {
    let mut rng = String::from(
        "<grammar xmlns='http://relaxng.org/ns/structure/1.0' xmlns:v='urn:v' \
         datatypeLibrary='http://www.w3.org/2001/XMLSchema-datatypes'>\n<start><ref name='e0'/></start>\n",
    );
    let repeated = |occurs: Occurs, pattern: String| {
        let wrapper = ["group", "optional", "zeroOrMore", "oneOrMore"][occurs as usize];
        format!("<{wrapper}>{pattern}</{wrapper}>")
    };
    for (index, element) in elements.iter().enumerate() {
        let namespace = if element.is_foreign { "urn:b" } else { "urn:a" };
        rng += &format!("<define name='e{index}'><element name='e{index}' ns='{namespace}'>");
        for (kind, is_required) in &element.attributes {
            let declared = match kind {
                Attribute::Id => "name='id'><data type='ID'/>",
                Attribute::Reference => "name='ref'><data type='IDREF'/>",
                Attribute::Listed => "name='kind'><choice><value>x</value><value>y</value></choice>",
                Attribute::Link => "name='link' ns='urn:l'>",
                Attribute::Name => "name='q'><value type='QName'>v:one</value>",
            };
            let occurs = if *is_required { Occurs::Once } else { Occurs::Optional };
            rng += &repeated(occurs, format!("<attribute {declared}</attribute>"));
        }
        let children: String =
            element.children.iter().map(|it| repeated(it.1, format!("<ref name='e{}'/>", it.0))).collect();
        rng += &match element.content {
            Content::Empty => "<empty/>".into(),
            Content::Text => "<text/>".into(),
            Content::Number => "<data type='decimal'/>".into(),
            Content::Mixed => format!("<mixed>{children}</mixed>"),
            Content::Sequence => children,
            Content::Choice => format!("<choice>{children}</choice>"),
            Content::All => format!("<interleave>{children}</interleave>"),
        };
        rng += "</element></define>\n";
    }
    rng + "</grammar>\n"
}

fn holds_to_xmllint(file: &str, written: fn(&[Element], &mut Rng) -> String) {
    if !xmllint::is_installed() {
        return;
    }
    let number = |name: &str, usual: u64| std::env::var(name).map_or(usual, |number| number.parse().unwrap());
    let (first, sandbox, mut verdicts) = (number("LAMSTR_SEED", 0), Sandbox::new(), BTreeSet::new());
    let trial = Trial { sandbox: &sandbox, schema: sandbox.path(file), root: "e0".into() };
    for seed in first..first + number("LAMSTR_SCHEMAS", 5) {
        let mut random = Rng::with_seed(seed);
        let schema = written(&elements(&mut random), &mut random);
        sandbox.write(file, &schema);
        let sample = trial.sample(seed as usize, 15).unwrap_or_else(|why| panic!("seed {seed}: {why}{schema}"));
        Xmllint::by(&trial.schema).accepts(&sample);
        let (names, respelt) = (element_names(&sample), with_other_prefixes(&sample, &["type", "q"]));
        let other = names[random.usize(..names.len())].clone();
        for change in [Change::Drop, Change::Rename(other), Change::SetText("x"), Change::Rebuild, Change::Capture] {
            let is_same = matches!(change, Change::Rebuild | Change::Capture);
            let edit = Edit { element: names[random.usize(..names.len())].clone(), change };
            let verdict =
                trial.judge(&edit, &[&sample, &respelt]).unwrap_or_else(|why| panic!("seed {seed}: {why}\n{schema}"));
            assert!(
                !is_same || verdict == Verdict::Accepted,
                "seed {seed}: {verdict:?} for {:?}\n{respelt}\n{schema}",
                edit.element
            );
            verdicts.insert(verdict);
        }
    }
    assert!(verdicts.contains(&Verdict::Refused) && !verdicts.contains(&Verdict::Undecided), "{verdicts:?}");
}

#[test]
fn dtds() {
    holds_to_xmllint("random.dtd", dtd);
}

#[test]
fn xml_schemas() {
    holds_to_xmllint("random.xsd", xsd);
}

#[test]
fn relax_ng_schemas() {
    holds_to_xmllint("random.rng", relax_ng);
}

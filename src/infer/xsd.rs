//! A model as an XML Schema. One file describes one namespace, so the names of any other are left to wildcards.

use super::model::{Attribute, Content, Definition, Group, Model, Particle};
use super::texts::{Sort, Texts, xsd_name};
use crate::alphabet::{Name, Namespace, Scalar};
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::layout::Occurs;
use crate::stream::{XSI_NAMESPACE, escape};
use indexmap::IndexSet;

const ANY_NUMBER: &str = r#" minOccurs="0" maxOccurs="unbounded""#;

struct Printer<'a> {
    model: &'a Model,
    target: Namespace,
    out: String,
    depth: usize,
    /// The definitions that are used, and the datatypes that are used with the empty text.
    used: IndexSet<Name>,
    emptiable: IndexSet<Scalar>,
}

fn beyond(reason: &str) -> Diagnostic {
    Diagnostic::limit(
        Code::Unsupported,
        Place::Nowhere,
        format!("one XML Schema file cannot describe these documents: {reason}"),
    )
    .with_help("use `--as rnc` or `--as lstr`")
}

pub fn print(model: &Model) -> Result<String, Diagnostic> {
    let target = model.roots.first().map_or(Namespace::NONE, |root| root.name.namespace());
    let mut printer =
        Printer { model, target, out: String::new(), depth: 0, used: IndexSet::new(), emptiable: IndexSet::new() };
    if model.roots.iter().any(|root| root.name.namespace() != target) {
        return Err(beyond("their roots are in different namespaces"));
    } else if model.roots.iter().any(|root| printer.has_xsi(root, "type")) {
        return Err(beyond("a root names its own type, with `xsi:type`"));
    }
    let mut head = r#"schema xmlns:xs="http://www.w3.org/2001/XMLSchema""#.to_owned();
    if target != Namespace::NONE {
        for attribute in [" xmlns", " targetNamespace"] {
            head.push_str(attribute);
            escape::attribute_value(&mut head, target.uri())?;
        }
        head.push_str(r#" elementFormDefault="qualified""#);
    }
    printer.within(&head, |printer| {
        model.roots.iter().for_each(|root| printer.element(root, ""));
        let mut done = 0;
        while let Some(name) = printer.used.get_index(done) {
            printer.definition(&model.definitions[name]);
            done += 1;
        }
        std::mem::take(&mut printer.emptiable).into_iter().for_each(|scalar| printer.or_empty(scalar));
    });
    Ok(printer.out)
}

fn counts(occurs: Occurs) -> String {
    let least = if occurs.is_required { "" } else { r#" minOccurs="0""# };
    format!("{least}{}", if occurs.repeats { r#" maxOccurs="unbounded""# } else { "" })
}

impl Printer<'_> {
    fn line(&mut self, tag: &str) {
        self.out += &format!("{:1$}<{tag}>\n", "", 2 * self.depth);
    }

    fn empty(&mut self, tag: &str) {
        self.line(&format!("xs:{tag}/"));
    }

    fn within(&mut self, tag: &str, content: impl FnOnce(&mut Self)) {
        self.line(&format!("xs:{tag}"));
        self.depth += 1;
        content(self);
        self.depth -= 1;
        self.line(&format!("/xs:{}", tag.split(' ').next().unwrap_or_default()));
    }

    fn has_xsi(&self, particle: &Particle, local: &str) -> bool {
        let is_it = |attribute: &Attribute| attribute.name == Name::new(XSI_NAMESPACE, local);
        particle.texts.is_none() && self.model.definitions[&particle.name].attributes.iter().any(is_it)
    }

    fn is_foreign(&self, name: Name) -> bool {
        ![self.target, Namespace::NONE].contains(&name.namespace())
    }

    fn simple_type(&mut self, texts: Texts) -> String {
        match texts.sort {
            Sort::Scalar(scalar) if texts.has_empty => {
                self.emptiable.insert(scalar);
                format!("{}OrEmpty", xsd_name(scalar))
            }
            Sort::Scalar(scalar) => format!("xs:{}", xsd_name(scalar)),
            Sort::Nothing | Sort::String => "xs:string".to_owned(),
        }
    }

    fn or_empty(&mut self, scalar: Scalar) {
        let name = xsd_name(scalar);
        self.within(&format!(r#"simpleType name="{name}OrEmpty""#), |this| {
            this.within(&format!(r#"union memberTypes="xs:{name}""#), |this| {
                this.within("simpleType", |this| {
                    this.within(r#"restriction base="xs:string""#, |this| this.empty(r#"length value="0""#));
                });
            });
        });
    }

    fn element(&mut self, particle: &Particle, counts: &str) {
        let own_type = match particle.texts {
            Some(texts) => self.simple_type(texts),
            None => {
                self.used.insert(particle.name);
                self.model.definitions[&particle.name].label.clone()
            }
        };
        let form = if particle.name.namespace() == self.target { "" } else { r#" form="unqualified""# };
        let nillable = if self.has_xsi(particle, "nil") { r#" nillable="true""# } else { "" };
        self.empty(&format!(r#"element name="{}" type="{own_type}"{form}{nillable}{counts}"#, particle.name.local()));
    }

    fn definition(&mut self, definition: &Definition) {
        let is_mixed = matches!(definition.content, Content::Mixed(_) | Content::TextOrChildren(_));
        let tag =
            format!(r#"complexType name="{}"{}"#, definition.label, if is_mixed { r#" mixed="true""# } else { "" });
        self.within(&tag, |this| {
            match &definition.content {
                Content::Text(Texts { sort: Sort::Nothing, .. }) => {}
                Content::Text(texts) => {
                    let extension = format!(r#"extension base="{}""#, this.simple_type(*texts));
                    return this.within("simpleContent", |this| {
                        this.within(&extension, |this| this.attributes(&definition.attributes));
                    });
                }
                Content::Children(groups) | Content::TextOrChildren(groups) => this.children(groups),
                Content::Mixed(particles) => {
                    this.children(&[Group::Choice { particles: particles.clone(), is_required: false }]);
                }
            }
            this.attributes(&definition.attributes);
        });
    }

    fn attributes(&mut self, attributes: &[Attribute]) {
        let own = attributes.iter().filter(|attribute| attribute.name.namespace().uri() != XSI_NAMESPACE);
        let (foreign, known): (Vec<_>, Vec<_>) = own.partition(|attribute| self.is_foreign(attribute.name));
        for Attribute { name, is_required, texts } in known {
            let form = if name.namespace() == Namespace::NONE { "" } else { r#" form="qualified""# };
            let (own_type, usage) = (self.simple_type(*texts), if *is_required { r#" use="required""# } else { "" });
            self.empty(&format!(r#"attribute name="{}" type="{own_type}"{form}{usage}"#, name.local()));
        }
        if !foreign.is_empty() {
            self.empty(r###"anyAttribute namespace="##other" processContents="skip""###);
        }
    }

    fn children(&mut self, groups: &[Group]) {
        let is_foreign = |group: &Group| group.particles().iter().any(|particle| self.is_foreign(particle.name));
        let foreign = groups.iter().position(is_foreign).zip(groups.iter().rposition(is_foreign));
        let particles = || groups.iter().flat_map(Group::particles);
        if particles().any(|particle| !self.is_foreign(particle.name) && self.has_xsi(particle, "type")) {
            // The types that `xsi:type` names are not known, and only an element that is skipped may name one.
            return self.within("sequence", |this| this.empty(&format!(r#"any processContents="skip"{ANY_NUMBER}"#)));
        }
        let is_shuffled = groups.iter().any(|group| matches!(group, Group::All(_)));
        if is_shuffled && foreign.is_none() && particles().all(|particle| !particle.occurs.repeats) {
            return self.within("all", |this| particles().for_each(|it| this.element(it, &counts(it.occurs))));
        }
        // Two wildcards could compete for one element, so all that lies between the foreign children is one choice.
        let loose = foreign.map_or(0..0, |(first, last)| first..last + 1);
        self.within("sequence", |this| {
            groups[..loose.start].iter().for_each(|group| this.group(group));
            if !loose.is_empty() {
                this.choice(&Vec::from_iter(groups[loose.clone()].iter().flat_map(Group::particles).copied()));
            }
            groups[loose.end..].iter().for_each(|group| this.group(group));
        });
    }

    fn group(&mut self, group: &Group) {
        match group {
            Group::One(particle) => self.element(particle, &counts(particle.occurs)),
            _ => self.choice(group.particles()),
        }
    }

    fn choice(&mut self, particles: &[Particle]) {
        let (foreign, own): (Vec<&Particle>, Vec<_>) = particles.iter().partition(|it| self.is_foreign(it.name));
        self.within(&format!("choice{ANY_NUMBER}"), |this| {
            own.into_iter().for_each(|particle| this.element(particle, ""));
            if !foreign.is_empty() {
                this.empty(r###"any namespace="##other" processContents="skip""###);
            }
        });
    }
}

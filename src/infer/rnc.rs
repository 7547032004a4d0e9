//! A model in RELAX NG's compact syntax.

use super::laid_out;
use super::model::{Content, Definition, Group, Model, Particle, suffix};
use super::texts::{Sort, Texts, xsd_name};
use crate::alphabet::{Name, Namespace, XML_NAMESPACE};

pub fn print(model: &Model) -> String {
    let mut out = String::new();
    out.extend(model.prefixes.default.map(|default| format!("default namespace = {}\n", literal(default.uri()))));
    for (prefix, namespace) in &model.prefixes.declared {
        out += &format!("namespace {prefix} = {}\n", literal(namespace.uri()));
    }
    out.extend((!out.is_empty()).then_some('\n'));
    let roots: Vec<String> = model.roots.iter().map(|root| element(model, root)).collect();
    out += &format!("start = {}\n", roots.join(" | "));
    for (name, own) in &model.definitions {
        out += &format!("\n{}\n", definition(model, *name, own));
    }
    out
}

/// A literal has no escape for its own quote, so one with a quote in it is joined from pieces.
fn literal(text: &str) -> String {
    let escaped = text.replace('\\', "\\x{5C}").replace('\n', "\\x{A}").replace('\r', "\\x{D}");
    format!("\"{}\"", escaped.replace('"', "\" ~ '\"' ~ \""))
}

fn qualified(model: &Model, name: Name, unprefixed: Option<Namespace>) -> String {
    let declared = model.prefixes.declared.iter().find(|(_, namespace)| *namespace == name.namespace());
    match declared.filter(|_| Some(name.namespace()) != unprefixed) {
        Some((prefix, _)) => format!("{prefix}:{}", name.local()),
        None if name.namespace().uri() == XML_NAMESPACE => format!("xml:{}", name.local()),
        None => name.local().to_owned(),
    }
}

fn text(texts: Texts) -> String {
    match texts.sort {
        Sort::Nothing => "empty".to_owned(),
        Sort::String => "text".to_owned(),
        Sort::Scalar(scalar) => format!("xsd:{}{}", xsd_name(scalar), if texts.has_empty { "?" } else { "" }),
    }
}

fn definition(model: &Model, name: Name, definition: &Definition) -> String {
    let attributes = definition.attributes.iter().map(|attribute| {
        let values = if attribute.texts.sort == Sort::Nothing { Texts::ANY } else { attribute.texts };
        let (name, mark) = (qualified(model, attribute.name, None), if attribute.is_required { "" } else { "?" });
        format!("attribute {name} {{ {} }}{mark}", text(values))
    });
    let mut parts: Vec<String> = attributes.collect();
    let sequence = |groups: &[Group]| Vec::from_iter(groups.iter().map(|it| group(model, it)));
    match &definition.content {
        Content::Text(texts) => parts.extend((texts.sort != Sort::Nothing).then(|| text(*texts))),
        Content::Children(groups) => parts.extend(sequence(groups)),
        Content::TextOrChildren(groups) => parts.push(format!("(text | ({}))", sequence(groups).join(", "))),
        Content::Mixed(particles) => parts.push(format!("(text | {})*", choice(model, particles))),
    }
    let name = qualified(model, name, model.prefixes.default);
    laid_out(&format!("{} = element {name} {{ ", definition.label), &parts, ", ", " }")
}

fn element(model: &Model, particle: &Particle) -> String {
    match particle.texts {
        Some(texts) => {
            format!("element {} {{ {} }}", qualified(model, particle.name, model.prefixes.default), text(texts))
        }
        None => model.definitions[&particle.name].label.clone(),
    }
}

fn choice(model: &Model, particles: &[Particle]) -> String {
    Vec::from_iter(particles.iter().map(|particle| element(model, particle))).join(" | ")
}

fn group(model: &Model, group: &Group) -> String {
    let counted = |particle: &Particle| element(model, particle) + suffix(particle.occurs);
    match group {
        Group::One(particle) => counted(particle),
        Group::All(particles) => format!("({})", Vec::from_iter(particles.iter().map(counted)).join(" & ")),
        Group::Choice { particles, is_required } => {
            format!("({}){}", choice(model, particles), if *is_required { "+" } else { "*" })
        }
    }
}

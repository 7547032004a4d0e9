//! A model as the types of a program.

use super::laid_out;
use super::model::{Attribute, Content, Definition, Group, Model, Particle, suffix};
use super::texts::{Sort, Texts};
use crate::alphabet::Name;
use indexmap::IndexSet;

pub fn print(model: &Model) -> String {
    let roots: Vec<String> = model.roots.iter().map(|root| element(model, root)).collect();
    let mut out = model.prefixes.items();
    out.extend((!out.is_empty()).then_some('\n'));
    out += &format!("type Document = {}\n", roots.join(" | "));
    out.extend((!model.definitions.is_empty()).then_some('\n'));
    for (name, own) in &model.definitions {
        out += &definition(model, *name, own);
        out.push('\n');
    }
    out
}

pub fn type_named(model: &Model, local: &str) -> String {
    let inner = model.definitions.values().flat_map(|definition| definition.content.particles());
    let is_named =
        |particle: &&Particle| particle.name.local() == local || model.prefixes.element(particle.name) == local;
    let types: IndexSet<String> =
        model.roots.iter().chain(inner).filter(is_named).map(|it| element(model, it)).collect();
    let is_union = types.len() > 1;
    let union = Vec::from_iter(types).join(" | ");
    if is_union { format!("({union})") } else { union }
}

fn definition(model: &Model, name: Name, definition: &Definition) -> String {
    let attributes: Vec<String> = definition.attributes.iter().map(|it| attribute(model, it)).collect();
    let mut head = format!("type {} = {}", definition.label, model.prefixes.element(name));
    if !attributes.is_empty() {
        head = laid_out(&format!("{head}("), &attributes, ", ", ")");
    }
    head.push('[');
    let sequence = |groups: &[Group]| Vec::from_iter(groups.iter().map(|it| group(model, it)));
    match &definition.content {
        Content::Text(texts) => format!("{head}{}]", text(*texts)),
        Content::Children(groups) => match &groups[..] {
            [Group::All(particles)] => laid_out(&head, &counted(model, particles), " && ", "]"),
            _ => laid_out(&head, &sequence(groups), " . ", "]"),
        },
        Content::TextOrChildren(groups) => laid_out(&format!("{head}string | "), &sequence(groups), " . ", "]"),
        Content::Mixed(particles) => {
            let elements = particles.iter().map(|particle| element(model, particle));
            laid_out(
                &format!("{head}("),
                &Vec::from_iter(["string".to_owned()].into_iter().chain(elements)),
                " | ",
                ")*]",
            )
        }
    }
}

fn attribute(model: &Model, attribute: &Attribute) -> String {
    let name = model.prefixes.attribute(attribute.name);
    let name = format!("@{name}{}", if attribute.is_required { "" } else { "?" });
    match attribute.texts {
        Texts { sort: Sort::Scalar(scalar), has_empty: false } => format!("{name} = {}", scalar.keyword()),
        Texts { sort: Sort::Scalar(scalar), has_empty: true } => format!("{name} = ({} | \"\")", scalar.keyword()),
        _ => name,
    }
}

fn text(texts: Texts) -> String {
    match texts.sort {
        Sort::Nothing => String::new(),
        Sort::String => if texts.has_empty { "text" } else { "string" }.to_owned(),
        Sort::Scalar(scalar) => format!("{}{}", scalar.keyword(), if texts.has_empty { "?" } else { "" }),
    }
}

fn element(model: &Model, particle: &Particle) -> String {
    match particle.texts {
        Some(texts) => format!("{}[{}]", model.prefixes.element(particle.name), text(texts)),
        None => model.definitions[&particle.name].label.clone(),
    }
}

fn counted(model: &Model, particles: &[Particle]) -> Vec<String> {
    particles.iter().map(|particle| element(model, particle) + suffix(particle.occurs)).collect()
}

fn group(model: &Model, group: &Group) -> String {
    match group {
        Group::One(particle) => element(model, particle) + suffix(particle.occurs),
        Group::All(particles) => format!("({})", counted(model, particles).join(" && ")),
        Group::Choice { particles, is_required } => {
            let elements: Vec<String> = particles.iter().map(|particle| element(model, particle)).collect();
            format!("({}){}", elements.join(" | "), if *is_required { "+" } else { "*" })
        }
    }
}

//! From schema documents to components.
//!
//! A global definition is built when it is first named. The type of an element is put off until the definition that
//! holds the element is complete, so a definition that is met again while it is being built is a forbidden cycle.

mod attributes;
mod complex;
mod elements;
mod particles;
mod simple;
mod symbols;

use super::documents::Document;
use super::model::{Attribute, Attributes, Components, ElementId, Methods, Particle, Preset, Type, TypeId};
use crate::alphabet::{Name, Namespace};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::schema::document::Element;
use crate::vpe::deeper;
use indexmap::IndexMap;
use std::collections::VecDeque;
use symbols::{Definition, Space};

/// How deep definitions may be built upon each other, so that every later stage can recurse.
const DEEPEST: usize = 500;

/// A fault that has been reported.
struct Reported;

type Built<T> = Result<T, Reported>;

/// Where a piece of a schema stands.
#[derive(Clone, Copy)]
struct Site<'a> {
    document: &'a Document,
    /// The definition that this one redefines, and which its own name therefore means.
    original: Option<usize>,
}

#[derive(Clone)]
enum Component {
    Type(TypeId),
    Element(ElementId),
    Attribute(Attribute),
    Group(Particle),
    Attributes(Attributes),
    Notation,
}

/// The groups that redefine another without naming it, and so must restrict it; each before its original.
#[derive(Default)]
pub struct Redefinitions {
    pub groups: Vec<(Particle, Particle)>,
    pub attributes: Vec<(Attributes, Attributes, Span)>,
}

struct Builder<'a> {
    components: Components,
    problems: &'a mut Vec<Diagnostic>,
    definitions: Vec<Definition<'a>>,
    symbols: IndexMap<(Space, Name), usize>,
    /// The elements whose types are still to be built.
    untyped: VecDeque<(ElementId, &'a Element, Site<'a>)>,
    /// Each `keyref`, with the name of its key.
    key_references: Vec<(usize, Name, Span)>,
    depth: usize,
}

/// The components are complete only if no error was added to `problems`.
pub fn build<'a>(documents: &'a [Document], problems: &'a mut Vec<Diagnostic>) -> (Components, Redefinitions) {
    let mut builder = Builder {
        components: Components::default(),
        problems,
        definitions: Vec::new(),
        symbols: IndexMap::new(),
        untyped: VecDeque::new(),
        key_references: Vec::new(),
        depth: 0,
    };
    builder.add_built_in_types(documents[0].root.span);
    builder.declare(documents);
    let redefinitions = builder.build_definitions();
    builder.complete_elements();
    (builder.components, redefinitions)
}

impl Builder<'_> {
    fn report(&mut self, problem: Diagnostic) -> Reported {
        self.problems.push(problem);
        Reported
    }

    fn fault(&mut self, span: Span, message: impl Into<String>) -> Reported {
        self.report(Diagnostic::error(Code::BadSchema, span, message))
    }

    fn check_depth(&mut self, depth: usize, span: Span) -> Built<()> {
        if depth <= DEEPEST {
            return Ok(());
        }
        let message = format!("definitions build on each other more than {DEEPEST} deep, which is a fixed limit");
        let said = self.problems.iter().any(|problem| problem.message == message);
        Err(if said { Reported } else { self.report(Diagnostic::limit(Code::SchemaTooLarge, span, message)) })
    }

    /// Runs `build` one level deeper.
    fn nested<T>(&mut self, span: Span, build: impl FnOnce(&mut Self) -> Built<T>) -> Built<T> {
        self.check_depth(self.depth + 1, span)?;
        self.depth += 1;
        let built = deeper(|| build(self));
        self.depth -= 1;
        built
    }

    fn add_type(&mut self, mut definition: Type) -> Built<TypeId> {
        if let Some(span) = definition.span {
            let parts = definition.members.iter().chain([&definition.base]);
            definition.height = 1 + parts.map(|&part| self.components[part].height).max().unwrap_or(0);
            self.check_depth(definition.height, span)?;
        }
        self.components.types.push(definition);
        Ok(TypeId(self.components.types.len() as u32 - 1))
    }

    /// Fails if `base` is final for `method`, which `node` applies to it.
    fn check_final(&mut self, base: TypeId, method: Methods, node: &Element) -> Built<()> {
        let base = &self.components[base];
        if !base.finals.meets(method) {
            return Ok(());
        }
        let message = format!("{} is final: no type may come from it by {}", base.describe(), node.name.local());
        let problem = Diagnostic::error(Code::BadDerivation, node.span, message).with_label(base.span, "defined here");
        Err(self.report(problem))
    }

    fn preset(&mut self, node: &Element) -> Built<Option<Preset>> {
        let (attribute, fixed) = match (node.attribute("default"), node.attribute("fixed")) {
            (Some(_), Some(fixed)) => {
                return Err(self.fault(fixed.span, "a value cannot be both `default` and `fixed`"));
            }
            (Some(default), None) => (default, false),
            (None, Some(fixed)) => (fixed, true),
            (None, None) => return Ok(None),
        };
        Ok(Some(Preset { fixed, text: attribute.value.clone(), scope: node.scope.clone(), span: attribute.span }))
    }
}

impl Site<'_> {
    /// The name that a global definition or an identity constraint gives.
    fn global_name(self, node: &Element) -> Name {
        Name::new(self.document.target.uri(), node.token("name").unwrap_or_default())
    }

    /// The name that a local declaration gives. `default` is the schema's attribute for its form.
    fn local_name(self, node: &Element, default: &str) -> Name {
        let qualified = node.token("form").or(self.document.root.token(default)) == Some("qualified");
        let namespace = if qualified { self.document.target } else { Namespace::NONE };
        Name::new(namespace.uri(), node.token("name").unwrap_or_default())
    }

    fn block(self, node: &Element) -> Methods {
        Methods::parse(node.token("block").or(self.document.root.token("blockDefault")).unwrap_or_default())
    }

    fn finals(self, node: &Element) -> Methods {
        Methods::parse(node.token("final").or(self.document.root.token("finalDefault")).unwrap_or_default())
    }
}

fn flag(node: &Element, attribute: &str) -> bool {
    matches!(node.token(attribute), Some("true" | "1"))
}

fn children<'a>(node: &'a Element, names: &[&str]) -> impl Iterator<Item = &'a Element> {
    node.children.iter().filter(|child| names.contains(&child.name.local()))
}

fn child<'a>(node: &'a Element, names: &[&str]) -> Option<&'a Element> {
    children(node, names).next()
}

//! Element declarations, their identity constraints, and substitution groups.

use super::symbols::Space;
use super::{Builder, Built, Component, DEEPEST, Site, child, children, flag};
use crate::alphabet::Name;
use crate::diagnostic::{Code, Diagnostic};
use crate::schema::document::Element;
use crate::schema::identity::{Category, Key, XPath};
use crate::schema::xsd::model::{Content, Declaration, ElementId, Methods, TypeId};
use rustc_hash::{FxHashMap, FxHashSet};

impl<'a> Builder<'a> {
    /// A declaration, whose type and head wait for [`Self::complete_elements`].
    pub(super) fn element(&mut self, node: &'a Element, name: Name, site: Site<'a>) -> Built<ElementId> {
        let declaration = Declaration {
            name,
            span: node.span,
            type_id: TypeId::ANY,
            nillable: flag(node, "nillable"),
            is_abstract: flag(node, "abstract"),
            preset: self.preset(node)?,
            finals: site.finals(node),
            block: site.block(node),
            keys: children(node, &["unique", "key", "keyref"]).map(|key| self.key(key, site)).collect::<Built<_>>()?,
            head: None,
            substitutes: Vec::new(),
        };
        let id = ElementId(self.components.elements.len() as u32);
        self.components.elements.push(declaration);
        self.untyped.push_back((id, node, Site { original: None, ..site }));
        Ok(id)
    }

    fn key(&mut self, node: &Element, site: Site) -> Built<usize> {
        let index = self.components.keys.len();
        let mut path = |node: &Element| XPath::read(node).map_err(|problem| self.report(problem));
        let selector = path(child(node, &["selector"]).unwrap_or(node))?;
        let fields = children(node, &["field"]).map(path).collect::<Built<_>>()?;
        if let Some(written) = node.token("refer") {
            let referred = self.reference(written, node, node.span_of("refer"), site)?;
            self.key_references.push((index, referred, node.span_of("refer")));
        }
        let category = match node.name.local() {
            "unique" => Category::Unique,
            "key" => Category::Key,
            _ => Category::Reference(index),
        };
        let name = site.global_name(node);
        self.components.keys.push(Key { name, span: node.span, category, selector, fields, is_referred_to: false });
        Ok(index)
    }

    pub(super) fn complete_elements(&mut self) {
        let mut inheriting = FxHashSet::default();
        let mut sound = Vec::new();
        while let Some((id, node, site)) = self.untyped.pop_front() {
            if node.attribute("substitutionGroup").is_some()
                && let Ok(Component::Element(head)) = self.named(Space::Element, node, "substitutionGroup", site)
            {
                self.components[id].head = Some(head);
            }
            match self.given_type(node, "type", site) {
                Ok(Some(type_id)) => self.components[id].type_id = type_id,
                Ok(None) => drop(inheriting.insert(id)),
                Err(_) => continue,
            }
            sound.push(id);
        }
        for &id in sound.iter().filter(|id| inheriting.contains(id)) {
            if let Some(&typed) = self.heads(id).iter().find(|head| !inheriting.contains(head)) {
                self.components[id].type_id = self.components[typed].type_id;
            }
        }
        for id in sound {
            let _ = self.join_heads(id).and_then(|()| self.check_value(id));
        }
        self.link_keys();
    }

    /// The head of an element's substitution group, its head, and so on, cut off just past the limit.
    fn heads(&self, id: ElementId) -> Vec<ElementId> {
        std::iter::successors(self.components[id].head, |&head| self.components[head].head).take(DEEPEST + 1).collect()
    }

    fn join_heads(&mut self, id: ElementId) -> Built<()> {
        let heads = self.heads(id);
        let Declaration { name, span, type_id, .. } = self.components[id];
        if heads.contains(&id) {
            let message = format!("`{}` is in its own substitution group", name.local());
            return Err(self.report(Diagnostic::error(Code::CircularDefinition, span, message)));
        }
        self.check_depth(heads.iter().collect::<FxHashSet<_>>().len(), span)?;
        if let Some(head) = heads.first().map(|&head| &self.components[head])
            && !self.components.derives(type_id, head.type_id, head.finals)
        {
            let related = self.components.derives(type_id, head.type_id, Methods::NONE);
            let why = if related { "is derived in a way that is final for" } else { "is not derived from that of" };
            let message = format!("the type of `{}` {why} its head, `{}`", name.local(), head.name.local());
            return Err(
                self.report(Diagnostic::error(Code::BadDerivation, span, message).with_label(head.span, "the head"))
            );
        }
        for head in heads {
            let Declaration { type_id: general, block, .. } = self.components[head];
            let between = self.components.ancestry(type_id).take_while(|&step| step != general).skip(1);
            let blocked = between.chain([general]).fold(block, |blocked, step| blocked | self.components[step].block);
            if !block.meets(Methods::SUBSTITUTION) && self.components.derives(type_id, general, blocked) {
                self.components[head].substitutes.push(id);
            }
        }
        Ok(())
    }

    fn check_value(&mut self, id: ElementId) -> Built<()> {
        let Declaration { span, type_id, .. } = self.components[id];
        match (self.components[type_id].content.clone(), self.components[id].preset.clone()) {
            (Content::Simple(datatype, _), preset) => {
                self.check_usable(&datatype, span)?;
                preset.iter().try_for_each(|preset| self.check_preset(preset, &datatype))
            }
            (Content::Elements { particle, mixed: true }, _) if particle.is_emptiable() => Ok(()),
            (_, Some(preset)) => {
                Err(self.fault(preset.span, "only an element that may hold just text can have a value"))
            }
            (_, None) => Ok(()),
        }
    }

    fn link_keys(&mut self) {
        let keys = &mut self.components.keys;
        let mut named = FxHashMap::default();
        for (index, key) in keys.iter().enumerate() {
            if let Some(first) = named.insert(key.name, index) {
                let message = format!("the identity constraint `{}` is defined twice", key.name.local());
                let problem = Diagnostic::error(Code::DuplicateDefinition, key.span, message);
                self.problems.push(problem.with_label(keys[first].span, "first here"));
            }
        }
        for &(index, name, span) in &self.key_references {
            let referred = named.get(&name).filter(|&&key| !matches!(keys[key].category, Category::Reference(_)));
            let Some(&referred) = referred else {
                let message = format!("there is no `key` or `unique` named `{name:?}`");
                self.problems.push(Diagnostic::error(Code::UnknownDefinition, span, message));
                continue;
            };
            let (given, wanted) = (keys[index].fields.len(), keys[referred].fields.len());
            if given != wanted {
                let message =
                    format!("this reference and its key differ in their number of fields: {given} and {wanted}");
                self.problems
                    .push(Diagnostic::error(Code::BadSchema, span, message).with_label(keys[referred].span, "the key"));
            }
            keys[index].category = Category::Reference(referred);
            keys[referred].is_referred_to = true;
        }
    }
}

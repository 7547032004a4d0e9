//! What a schema's author has written about a declaration: `documentation` elements in XML Schema and RELAX NG, and
//! the comment just before it elsewhere. It is looked up only when an editor asks, so importing pays nothing for it.

use crate::diagnostic::{FileId, Span};
use crate::schema::document::Element;
use crate::world::World;
use rustc_hash::FxHashMap;
use std::path::Path;

pub struct Documentation<'w> {
    world: &'w World,
    /// `None` for a text that is no XML document.
    roots: FxHashMap<FileId, Option<Element>>,
}

impl<'w> Documentation<'w> {
    pub fn new(world: &'w World) -> Self {
        Documentation { world, roots: FxHashMap::default() }
    }

    fn root(&mut self, file: FileId) -> Option<&Element> {
        let World { options, sources, .. } = self.world;
        let parse = || Element::parse(file, Some(Path::new(&sources.get(file).name)), options, sources).ok();
        self.roots.entry(file).or_insert_with(parse).as_ref()
    }

    /// Of the element that is declared at a place, or else of its type.
    pub fn of_element(&mut self, declaration: Span) -> Option<String> {
        let before = self.world.sources.slice(Span { start: 0, end: declaration.start, ..declaration });
        let Some(root) = self.root(declaration.file) else { return comment_at_end(before) };
        let element = find(root, &|element| element.span.contains(declaration))?;
        own_text(element).or_else(|| own_text(type_of(root, element)?))
    }

    /// Of an attribute of that element. Only a schema in XML has these.
    pub fn of_attribute(&mut self, declaration: Span, local: &str) -> Option<String> {
        let root = self.root(declaration.file)?;
        let element = find(root, &|element| element.span.contains(declaration))?;
        let is_it = |it: &Element| it.name.local() == "attribute" && it.token("name") == Some(local);
        let own = [Some(element), type_of(root, element)].into_iter().flatten().find_map(|it| attribute_in(it, &is_it));
        // It comes from a group or a base type then. If several have its name, the wrong one's text would mislead.
        let only = || find(root, &is_it).filter(|first| find(root, &|it| is_it(it) && it.span != first.span).is_none());
        own_text(own.or_else(only)?)
    }
}

fn find<'a>(element: &'a Element, is_it: &dyn Fn(&Element) -> bool) -> Option<&'a Element> {
    if is_it(element) { Some(element) } else { element.children.iter().find_map(|child| find(child, is_it)) }
}

/// Leaves out the attributes of the elements that are declared inside.
fn attribute_in<'a>(owner: &'a Element, is_it: &dyn Fn(&Element) -> bool) -> Option<&'a Element> {
    let mut parts = owner.children.iter().filter(|child| child.name.local() != "element");
    parts.find_map(|part| if is_it(part) { Some(part) } else { attribute_in(part, is_it) })
}

fn type_of<'a>(root: &'a Element, declaration: &Element) -> Option<&'a Element> {
    let local = declaration.token("type")?.rsplit(':').next();
    root.children.iter().find(|child| child.name.local().ends_with("Type") && child.token("name") == local)
}

fn own_text(declaration: &Element) -> Option<String> {
    let annotations = declaration.children.iter().filter(|child| child.name.local() == "annotation");
    let parts = declaration.children.iter().chain(annotations.flat_map(|annotation| &annotation.children));
    let mut texts = Vec::new();
    parts.filter(|part| part.name.local() == "documentation").for_each(|part| gather(part, &mut texts));
    tidy(texts)
}

fn gather<'a>(element: &'a Element, texts: &mut Vec<&'a str>) {
    texts.push(&element.text);
    element.children.iter().for_each(|child| gather(child, texts));
}

/// The comment that ends a text, but for the start of a declaration's own line.
fn comment_at_end(text: &str) -> Option<String> {
    let (earlier, own_line) = text.rsplit_once('\n')?;
    if let Some(unclosed) = earlier.trim_end().strip_suffix("-->") {
        // One that shares its line with a declaration is about that one.
        let (before, comment) = unclosed.rsplit_once("<!--")?;
        let stands_alone = before.rsplit('\n').next()?.trim().is_empty();
        // Rows of dots or stars only rule a part off.
        let words = comment.split_whitespace().filter(|word| word.len() < 3 || word.contains(char::is_alphanumeric));
        return tidy(words.collect()).filter(|_| stands_alone);
    }
    let is_nested = own_line.contains(['{', '[']);
    let lines = earlier.lines().rev().map(str::trim_start);
    let mut comments: Vec<&str> =
        lines.map_while(|line| line.strip_prefix("##").or(line.strip_prefix("///"))).collect();
    comments.reverse();
    tidy(comments).filter(|_| !is_nested)
}

fn tidy(texts: Vec<&str>) -> Option<String> {
    let words: Vec<&str> = texts.into_iter().flat_map(str::split_whitespace).collect();
    (!words.is_empty()).then(|| words.join(" "))
}

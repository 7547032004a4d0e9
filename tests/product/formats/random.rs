//! Random types with no mixed content or interleaving, and documents of them as the XML writer spells them.

use fastrand::Rng;

const TEXTS: [&str; 8] = ["x", " ", "007", "a,b;\"c\"", "=1", "two\nlines", "é\\ &lt; 😀", "'@q"];

/// A datatype, with some of its texts.
type Values = (&'static str, &'static [&'static str]);

const VALUES: [Values; 7] = [
    ("string", &TEXTS),
    ("text", &["", "y"]),
    ("int", &["0", "-12"]),
    ("decimal", &["7.50", "-0.001"]),
    ("float", &["1.5e3", "INF"]),
    ("bool", &["true", "false"]),
    ("datetime", &["2024-02-29T10:00:00Z"]),
];

pub struct Element {
    name: &'static str,
    /// Each with `?` if it is optional.
    attributes: Vec<(&'static str, &'static str, Values)>,
    /// Each with its `?`, `*` or `+`. With none, the content is a text.
    children: Vec<(Element, &'static str)>,
    values: Values,
}

fn pick<T: Copy>(random: &mut Rng, all: &[T]) -> T {
    all[random.usize(..all.len())]
}

fn some_names(random: &mut Rng, most: usize) -> Vec<&'static str> {
    let mut names = vec!["id", "a", "b", "item", "text"];
    random.shuffle(&mut names);
    names.truncate(random.usize(..=most));
    names
}

impl Element {
    /// `counts` are those that a child may have.
    pub fn new(random: &mut Rng, name: &'static str, depth: usize, counts: &[&'static str]) -> Element {
        let mut names = some_names(random, 2);
        names.sort();
        let attributes =
            names.into_iter().map(|name| (name, pick(random, &["", "?"]), pick(random, &VALUES))).collect();
        let names = some_names(random, if depth > 0 { 4 } else { 0 });
        let child = |name| (Element::new(random, name, depth - 1, counts), pick(random, counts));
        let children = names.into_iter().map(child).collect();
        Element { name, attributes, children, values: pick(random, &VALUES) }
    }

    pub fn words(&self) -> String {
        let attributes = self.attributes.iter().map(|(name, mark, (values, _))| format!("@{name}{mark} = {values}"));
        let children = Vec::from_iter(self.children.iter().map(|(child, count)| child.words() + count));
        let content = if children.is_empty() { self.values.0.to_owned() } else { children.join(" . ") };
        format!("{}({})[{content}]", self.name, Vec::from_iter(attributes).join(", "))
    }

    pub fn document(&self, random: &mut Rng) -> String {
        let mut tag = self.name.to_owned();
        for (name, mark, (_, texts)) in &self.attributes {
            if mark.is_empty() || random.bool() {
                tag += &format!(" {name}=\"{}\"", pick(random, texts).replace('"', "&quot;").replace('\n', "&#10;"));
            }
        }
        let mut content = if self.children.is_empty() { pick(random, self.values.1) } else { "" }.to_owned();
        for (child, count) in &self.children {
            let times = usize::from(matches!(*count, "" | "+"))..=if matches!(*count, "*" | "+") { 3 } else { 1 };
            content.extend((0..random.usize(times)).map(|_| child.document(random)));
        }
        if content.is_empty() { format!("<{tag}/>") } else { format!("<{tag}>{content}</{}>", self.name) }
    }
}

/// A document with no plan: any names, namespaces, texts and attributes, in any order.
pub fn untidy(random: &mut Rng, depth: usize) -> String {
    let texts = ["", "", " ", "1", "2.50", "007", "true", "2024-02-29", "word"];
    let name = pick(random, &["a", "b", "c", "d.e", "p:a", "q:f", "element"]);
    let mut attributes = vec!["id", "p:id", "xml:lang", "n"];
    attributes.retain(|_| random.u8(..5) == 0);
    let attributes: String = attributes.iter().map(|name| format!(" {name}=\"{}\"", pick(random, &texts))).collect();
    let mut content = String::new();
    for _ in 0..random.usize(..=2 * depth) {
        content += if random.u8(..12) == 0 { pick(random, &texts) } else { "\n" };
        content += &untidy(random, depth - 1);
    }
    content += if content.is_empty() { pick(random, &texts) } else { "" };
    format!("<{name}{attributes}>{content}</{name}>")
}

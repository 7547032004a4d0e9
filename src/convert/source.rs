//! Programs that are put together for the user: around the body of `run -e`, and for `convert`.

use crate::alphabet::{Format, Name, Namespace, Prefixes};
use crate::check::{Checked, Depth, check};
use crate::diagnostic::{Code, Diagnostic, Place, Span};
use crate::lower::{LIBRARY, load_schema};
use crate::schema::{Language, Schema};
use crate::stream::identity;
use crate::stream::layout::{Direction, Layout, Request, Role};
use crate::vpa::Automaton;
use crate::vpe::{Node, Vpe};
use crate::world::World;
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};

/// What a program needs to type its input by a schema.
pub struct Typing {
    /// Imports or types.
    pub items: String,
    pub prefixes: Prefixes,
    /// The type of one document.
    pub document: String,
    /// The same as an expression, if it is imported.
    pub words: Option<Vpe>,
    /// Every element that the schema names.
    pub elements: Vec<Name>,
    /// What the program can call an element's type, where the schema has one name for all that it may be.
    pub types: FxHashMap<Name, String>,
}

impl Typing {
    /// By a SCHEMA of the command line.
    pub fn by_reference(world: &mut World, reference: &str) -> Result<Typing, Vec<Diagnostic>> {
        let (schema, root) = load_schema(world, reference)?;
        world.options.entities.extend(schema.dtd.clone());
        let (file, name) = match reference.rsplit_once('#').filter(|_| !Path::new(reference).is_file()) {
            Some((file, name)) => (file, Some(name)),
            None if schema.language == Language::Lamstr => {
                let own = schema.names.iter().find(|(_, words)| **words == root).map(|(name, _)| name.as_str());
                let unnamed =
                    || Diagnostic::usage(Code::UnknownName, Place::Nowhere, format!("name a type: {reference}#Name"));
                (reference, Some(own.ok_or_else(|| vec![unnamed()])?))
            }
            None => (reference, None),
        };
        Ok(Typing::by_import(world, file, &schema, (name.unwrap_or("start"), root)))
    }

    /// By the type `name`, which is `root`, of the schema in a file.
    pub fn by_import(world: &World, file: &str, schema: &Schema, (name, root): (&str, Vpe)) -> Typing {
        let automaton = &world.automaton;
        let (mut elements, mut variants) = (Vec::new(), FxHashMap::<Name, Vec<Vpe>>::default());
        for words in automaton.reachable(root, |_| true) {
            if let Node::Element(element) = automaton.node(words) {
                let names = automaton.pattern(element.open).start_names();
                for (name, _) in names.names().filter(|(_, is_member)| **is_member) {
                    elements.push(name);
                    variants.entry(name).or_default().push(words);
                }
            }
        }
        let is_used = |uri: &str| elements.iter().any(|name| name.namespace().uri() == uri);
        let declared = schema.prefixes.iter().filter(|(prefix, uri)| !["", "xml"].contains(&&**prefix) && is_used(uri));
        let mut declared: Vec<_> = declared.map(|(prefix, uri)| (prefix.clone(), Namespace::new(uri))).collect();
        declared.sort();
        declared.dedup_by(|later, earlier| later.0 == earlier.0);
        let default = elements.first().map(|root| root.namespace()).filter(|_| !is_used(""));
        elements.sort();
        elements.dedup();
        let named = |(name, variants): (Name, Vec<Vpe>)| {
            let own = automaton.leaves(*schema.names.get(name.local())?);
            let is_whole = own.len() == variants.len() && variants.iter().all(|variant| own.contains(variant));
            is_whole.then(|| (name, imported(name.local())))
        };
        Typing {
            items: format!("import {:?} as schema\n", identity(Path::new(file)).to_string_lossy()),
            prefixes: Prefixes { default, declared, invented: Some(Default::default()) },
            document: imported(name),
            words: Some(root),
            types: variants.into_iter().filter_map(named).collect(),
            elements,
        }
    }

    /// The elements that the schema allows more than once under one parent.
    pub fn repeatable(&self, automaton: &mut Automaton) -> Vec<Name> {
        let request =
            Request { format: Format::Json, direction: Direction::Writing, prefixes: &self.prefixes, numerals: &[] };
        let layout =
            self.words.and_then(|words| automaton.attempt(u64::MAX, |automaton| Layout::of(automaton, words, request)));
        let members = layout.iter().flat_map(|layout| &layout.records).flat_map(|record| &record.members);
        let repeated = members.filter(|member| member.occurs.repeats);
        repeated
            .filter_map(|member| if let Role::Child(name) = &member.role { Some(name.name()) } else { None })
            .collect()
    }

    /// The type of the stream that these files make.
    pub fn of_stream(&self, files: &[PathBuf], format: Format) -> String {
        let repeat = match format {
            Format::Csv | Format::Tsv | Format::Jsonl => "*",
            _ if files.len() > 1 || files.iter().any(|file| is_archive(file)) => "+",
            _ => "",
        };
        format!("{}{repeat}", self.document)
    }
}

/// How the program names a type of the schema.
fn imported(name: &str) -> String {
    let is_plain = name.chars().all(|it| it.is_alphanumeric() || matches!(it, '_' | ':'));
    if is_plain { format!("schema::{name}") } else { format!("schema::`{name}`") }
}

pub fn is_archive(file: &Path) -> bool {
    let name = file.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.split('.').skip(1).any(|extension| ["zip", "tar", "tgz", "tbz2", "txz", "tzst"].contains(&extension))
}

/// A program whose `main` has this body. The body comes first, so that its lines keep their numbers.
pub struct Snippet<'a> {
    pub body: &'a str,
    /// The schema, with the type of the input.
    pub typing: Option<(&'a Typing, String)>,
    /// Prefixes, each with its namespace. The empty one is the default.
    pub namespaces: &'a [(String, String)],
}

impl Snippet<'_> {
    const OPENING: &'static str = "fun main() { ";

    fn source(&self) -> String {
        let mut source = format!("{}{}\n}}\n", Self::OPENING, self.body);
        source.extend(LIBRARY.iter().map(|(name, _)| format!("import {name:?}\n")));
        let mut prefixes = self.typing.as_ref().map(|(typing, _)| typing.prefixes.clone()).unwrap_or_default();
        for (prefix, uri) in self.namespaces {
            prefixes.declared.retain(|(known, _)| known != prefix);
            match prefix.as_str() {
                "" => prefixes.default = Some(Namespace::new(uri)),
                _ => prefixes.declared.push((prefix.clone(), Namespace::new(uri))),
            }
        }
        source += &prefixes.items();
        match &self.typing {
            Some((typing, words)) => source += &format!("{}input s : {words}\n", typing.items),
            // A body that has no use for an input should not wait for one.
            None if !self.body.split(|it: char| !it.is_alphanumeric()).any(|word| word == "s") => {}
            None => source += "input s\n",
        }
        source + "output t\n"
    }

    /// Nothing is said of what is put around the body, short of an error.
    pub fn check(&self, world: &mut World, depth: Depth) -> Checked {
        let file = world.sources.add("-e", self.source());
        let mut checked = check(world, file, None, depth);
        let is_around = |span: &Span| span.file == file && span.start as usize > Self::OPENING.len() + self.body.len();
        checked.diagnostics.retain(|it| it.is_error() || !matches!(&it.place, Place::Source(span) if is_around(span)));
        checked
    }
}

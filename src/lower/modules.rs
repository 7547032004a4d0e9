//! Files, their imports, and what a name means at the top of each.

use super::{Lowerer, Origin, Symbol};
use crate::alphabet::{Name, NameSet, Namespace, Prefixes, QName, Scalar, XML_NAMESPACE};
use crate::diagnostic::{Code, Diagnostic, FileId, Place, Span, closest};
use crate::schema::{Extra, Schema};
use crate::stream::xml::chars::is_ncname;
use crate::syntax::parse_file;
use crate::syntax::tree::{self, ItemKind, XmlName};
use crate::vpe::Guard;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

macro_rules! library {
    ($($name:literal),*) => { [$((concat!("std/", $name, ".lstr"), include_str!(concat!("../../std/", $name, ".lstr")))),*] };
}

/// The standard library's files, the prelude first.
pub const LIBRARY: [(&str, &str); 11] =
    library!("prelude", "coding", "decimal", "json", "list", "math", "number", "regex", "stream", "text", "time");

const PRELUDE: usize = 1;

/// Imports may be nested this deep.
const DEEPEST: usize = 200;

pub(super) struct Module {
    pub origin: Origin,
    /// The same for every way to name the file.
    identity: PathBuf,
    pub tree: Rc<tree::File>,
    pub prefixes: Prefixes,
    pub imports: Vec<Import>,
    /// Into the lowerer's definitions.
    pub types: IndexMap<String, usize, FxBuildHasher>,
    pub values: IndexMap<String, Symbol>,
    /// The start and end tags of each name that has stood bare before `[`.
    pub tags: FxHashMap<String, (Guard, Guard)>,
    is_loading: bool,
}

#[derive(Clone)]
pub(super) struct Import {
    pub alias: Option<String>,
    pub span: Span,
    /// `None` if it could not be loaded, which has been reported.
    pub source: Option<Imported>,
    pub is_used: bool,
}

#[derive(Clone)]
pub(super) enum Imported {
    Module(usize),
    Schema(Arc<Schema>),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum TypeName {
    Defined(usize),
    OfSchema(crate::vpe::Vpe),
}

impl Lowerer<'_> {
    /// Loads the root as module 0, with all imports. The prelude has only functions, so types can do without its text.
    pub(super) fn load_root(&mut self, file: FileId, path: Option<&Path>, has_bodies: bool) {
        let identity = path.map(crate::stream::identity);
        self.add_module(file, identity.unwrap_or_default(), Origin::Root);
        self.program.files.push((file, path.map(Path::to_owned)));
        self.load_library((LIBRARY[0].0, if has_bodies { LIBRARY[0].1 } else { "" }), 0);
        self.load_imports(0, path, 0);
    }

    fn add_module(&mut self, file: FileId, identity: PathBuf, origin: Origin) -> usize {
        let (tree, diagnostics) = parse_file(file, &self.world.sources.get(file).text);
        self.diagnostics.extend(diagnostics);
        let prefixes = self.prefixes(&tree);
        let (imports, types, values, tags) = Default::default();
        self.modules.push(Module {
            origin,
            identity,
            tree: tree.into(),
            prefixes,
            imports,
            types,
            values,
            tags,
            is_loading: true,
        });
        self.modules.len() - 1
    }

    fn prefixes(&mut self, tree: &tree::File) -> Prefixes {
        let mut prefixes = Prefixes::default();
        for item in tree.items.iter().filter(|item| !item.broken) {
            let ItemKind::Namespace { prefix, uri } = &item.kind else { continue };
            let prefix = prefix.as_ref().map(|prefix| prefix.text.as_str());
            // A prefix cannot stand for no namespace.
            let renamed =
                Some(self.world.options.renamed(&uri.value)).filter(|new| prefix.is_none() || !new.is_empty());
            let namespace = Namespace::new(renamed.unwrap_or(&uri.value));
            let is_reserved = prefix == Some("xmlns") || uri.value == "http://www.w3.org/2000/xmlns/";
            match prefix {
                _ if is_reserved || (prefix == Some("xml")) != (uri.value == XML_NAMESPACE) => {
                    self.error(
                        Code::BadName,
                        item.span,
                        "the prefixes `xml` and `xmlns`, and their namespaces, are reserved",
                    );
                }
                None if prefixes.default.is_none() => prefixes.default = Some(namespace),
                Some(prefix) if prefixes.declared.iter().all(|(known, _)| known != prefix) => {
                    prefixes.declared.push((prefix.to_owned(), namespace));
                }
                _ => _ = self.error(Code::DuplicateName, item.span, "this namespace prefix is declared twice"),
            }
        }
        prefixes
    }

    fn load_library(&mut self, (name, text): (&str, &str), depth: usize) -> usize {
        let identity = PathBuf::from(format!("<{name}>"));
        self.modules.iter().position(|module| module.identity == identity).unwrap_or_else(|| {
            let file = self.world.sources.add(name, text);
            let module = self.add_module(file, identity, Origin::Library);
            self.load_imports(module, None, depth + 1);
            module
        })
    }

    fn load_imports(&mut self, module: usize, path: Option<&Path>, depth: usize) {
        for item in &self.modules[module].tree.clone().items {
            let ItemKind::Import { path: target, alias, options } = &item.kind else { continue };
            let ruled_out = self.ruled_out(options);
            let loaded = if item.broken { Err(Vec::new()) } else { self.import(target, &ruled_out, path, depth) };
            let source = loaded.map_err(|diagnostics| {
                for mut diagnostic in diagnostics {
                    if matches!(diagnostic.place, Place::Nowhere | Place::File(_)) {
                        diagnostic.place = target.span.into();
                    } else if diagnostic.place != target.span.into() {
                        diagnostic = diagnostic.with_label(target.span, "imported here");
                    }
                    self.diagnostics.push(diagnostic);
                }
            });
            let alias = alias.as_ref().map(|alias| alias.text.clone());
            if alias.is_some() && self.modules[module].imports.iter().any(|other| other.alias == alias) {
                self.error(Code::DuplicateName, item.span, "two imports have this name");
            }
            self.modules[module].imports.push(Import { alias, span: target.span, source: source.ok(), is_used: false });
        }
        self.modules[module].is_loading = false;
    }

    fn import(
        &mut self,
        target: &tree::Literal,
        ruled_out: &[Extra],
        from: Option<&Path>,
        depth: usize,
    ) -> Result<Imported, Vec<Diagnostic>> {
        let (reference, span) = (target.value.as_str(), target.span);
        if !ruled_out.is_empty() && (reference.starts_with("std/") || reference.ends_with(".lstr")) {
            return Err(vec![Diagnostic::error(Code::UnknownName, span, "only the import of a schema has options")]);
        } else if reference.starts_with("std/") {
            let found = LIBRARY
                .into_iter()
                .find(|(name, _)| *name == reference || name.strip_suffix(".lstr") == Some(reference));
            let names = LIBRARY.map(|(name, _)| name).join(", ");
            let missing = || Diagnostic::error(Code::UnknownName, span, format!("the library has no `{reference}`"));
            let found = found.ok_or_else(|| vec![missing().with_help(format!("it has {names}"))])?;
            return Ok(Imported::Module(self.load_library(found, depth)));
        } else if !reference.ends_with(".lstr") {
            let mut schema = self.world.schema(reference, from)?;
            if !ruled_out.is_empty() {
                schema = schema.without(ruled_out, &mut self.world.automaton).into();
            }
            self.program.schemas.push(schema.clone());
            return Ok(Imported::Schema(schema));
        }
        let path = self.world.locate(reference, from).map_err(|error| vec![error])?;
        let identity = crate::stream::identity(&path);
        match self.modules.iter().position(|module| module.identity == identity) {
            Some(known) if !self.modules[known].is_loading => return Ok(Imported::Module(known)),
            Some(known) => {
                let chain =
                    self.modules[known..].iter().filter(|module| module.is_loading).chain([&self.modules[known]]);
                let chain: Vec<_> =
                    chain.map(|it| it.identity.file_name().unwrap_or_default().to_string_lossy()).collect();
                let message = format!("these files import each other: {}", chain.join(" → "));
                return Err(vec![
                    Diagnostic::error(Code::ImportCycle, span, message)
                        .with_help("move what they share to a third file"),
                ]);
            }
            None if depth >= DEEPEST => {
                return Err(vec![Diagnostic::limit(
                    Code::NestingLimit,
                    span,
                    format!("imports are nested more than {DEEPEST} deep"),
                )]);
            }
            None => {}
        }
        let file = self.world.source(&path).map_err(|error| vec![error])?;
        self.program.files.push((file, Some(path.clone())));
        let module = self.add_module(file, identity, Origin::Import);
        self.load_imports(module, Some(&path), depth + 1);
        Ok(Imported::Module(module))
    }

    /// Looks a name up in the current file, its imports and the prelude. `Err` if that has been reported.
    fn look_up<T: PartialEq>(
        &mut self,
        path: &tree::Path,
        find: impl Fn(&Self, &Imported, &str) -> Option<T>,
    ) -> Result<Option<T>, ()> {
        let (name, alias) = (path.name.text.as_str(), path.module.as_ref().map(|module| &module.text));
        if let Some(own) = find(self, &Imported::Module(self.module), name).filter(|_| alias.is_none()) {
            return Ok(Some(own));
        }
        let imports = self.modules[self.module].imports.iter().enumerate().filter(|(_, it)| it.alias.as_ref() == alias);
        let imports: Vec<(usize, Option<Imported>)> =
            imports.map(|(index, import)| (index, import.source.clone())).collect();
        let is_public = |source: &&Imported| matches!(source, Imported::Schema(_)) || !name.starts_with('_');
        let found =
            imports.iter().filter_map(|(index, it)| Some((*index, find(self, it.as_ref().filter(is_public)?, name)?)));
        let mut found: Vec<(usize, T)> = found.collect();
        // A name that the library gains must not clash with one that a program already imports.
        let is_library = |index: usize| {
            let source = &self.modules[self.module].imports[index].source;
            matches!(source, Some(Imported::Module(module)) if self.modules[*module].origin == Origin::Library)
        };
        if !found.iter().all(|(index, _)| is_library(*index)) {
            found.retain(|(index, _)| !is_library(*index));
        }
        if found.iter().any(|other| other.1 != found[0].1) {
            self.error(Code::AmbiguousName, path.span, format!("two imports define `{name}`")).help =
                Some("import one of them `as` a name".into());
            return Err(());
        } else if let Some((index, found)) = found.pop() {
            self.modules[self.module].imports[index].is_used = true;
            return Ok(Some(found));
        } else if let Some(module) = path.module.as_ref().filter(|_| imports.is_empty()) {
            self.error(Code::UnknownName, module.span, format!("nothing is imported as `{}`", module.text));
            return Err(());
        }
        match find(self, &Imported::Module(PRELUDE), name).filter(|_| alias.is_none() && !name.starts_with('_')) {
            None if name.is_empty() || imports.iter().any(|(_, source)| source.is_none()) => Err(()),
            found => Ok(found),
        }
    }

    pub(super) fn find_value(&mut self, path: &tree::Path) -> Result<Option<Symbol>, ()> {
        self.look_up(path, |this, source, name| match source {
            Imported::Module(module) => this.modules[*module].values.get(name).copied(),
            Imported::Schema(_) => None,
        })
    }

    pub(super) fn find_type(&mut self, path: &tree::Path) -> Result<Option<TypeName>, ()> {
        self.look_up(path, |this, source, name| match source {
            Imported::Module(module) => this.modules[*module].types.get(name).copied().map(TypeName::Defined),
            Imported::Schema(schema) => {
                let prefixed = name.split_once(':').and_then(|(prefix, local)| {
                    let declared =
                        this.modules[this.module].prefixes.declared.iter().find(|(known, _)| known == prefix)?;
                    schema.named(&format!("{{{}}}{local}", declared.1.uri()))
                });
                prefixed.or_else(|| schema.named(name)).map(TypeName::OfSchema)
            }
        })
    }

    /// The names that the current file can use, as it would write them.
    pub(super) fn visible_names(&self) -> Vec<(String, Symbol)> {
        let own = [(None, Imported::Module(self.module))].into_iter();
        let imports =
            self.modules[self.module].imports.iter().filter_map(|it| Some((it.alias.clone(), it.source.clone()?)));
        let mut names = Vec::new();
        for (index, (alias, source)) in own.chain(imports).chain([(None, Imported::Module(PRELUDE))]).enumerate() {
            let written =
                |name: &str| alias.as_ref().map_or_else(|| name.to_owned(), |alias| format!("{alias}::{name}"));
            match &source {
                Imported::Module(module) => {
                    let types =
                        self.modules[*module].types.iter().map(|(name, it)| (name, self.definitions[*it].symbol()));
                    let all = types.chain(self.modules[*module].values.iter().map(|(name, symbol)| (name, *symbol)));
                    names.extend(all.filter(|it| index == 0 || !it.0.starts_with('_')).map(|it| (written(it.0), it.1)));
                }
                Imported::Schema(schema) => {
                    let plain = schema.names.iter().filter(|(name, _)| !name.contains(['{', '.']));
                    names.extend(plain.map(|(name, vpe)| (written(name), self.schema_symbol(*vpe))));
                }
            }
        }
        names
    }

    pub(super) fn schema_symbol(&self, vpe: crate::vpe::Vpe) -> Symbol {
        let types = &self.world.automaton;
        Symbol::Type(vpe, types.span(vpe, None).or_else(|| types.span(types.resolved(vpe), None)))
    }

    /// Reports a name that means nothing, with the one that was likely meant.
    pub(super) fn unknown(&mut self, path: &tree::Path, is_type: bool) {
        let written = self.world.sources.slice(path.span).to_owned();
        let visible = self.visible_names();
        let fitting = visible.iter().filter(|(_, symbol)| matches!(symbol, Symbol::Type(..)) == is_type);
        let built_in = ["string", "text", "node", "element", "any"].into_iter().chain(Scalar::ALL.map(Scalar::keyword));
        let built_in = built_in.filter(|_| is_type);
        let candidates = self.local_names().chain(fitting.map(|(name, _)| name.as_str())).chain(built_in);
        let likely = closest(&written, candidates).map(str::to_owned);
        let message =
            format!("there is no {} named `{written}`", if is_type { "type" } else { "variable or function" });
        let mut error = Diagnostic::error(Code::UnknownName, path.span, message);
        let defines = |text: &str| ["(", "<"].iter().any(|after| text.contains(&format!("\nfun {written}{after}")));
        if let Some((file, _)) = LIBRARY.iter().find(|(_, text)| !is_type && defines(text)) {
            error = error.with_help(format!("add `import \"{file}\"`"));
        } else if let Some(likely) = likely {
            error = error.with_help(format!("did you mean `{likely}`?")).with_fix(
                format!("Change to `{likely}`"),
                path.span,
                likely,
            );
        } else if is_type {
            error = error.with_help(format!("an element is written with its content: `{written}[…]`"));
        }
        self.diagnostics.push(error);
    }

    fn namespace(&mut self, name: &XmlName, is_element: bool) -> Option<Namespace> {
        let prefixes = &self.modules[self.module].prefixes;
        let is_xmlns = name.prefix.as_ref().map_or(!is_element && name.local.text == "xmlns", |it| it.text == "xmlns");
        let found = match name.prefix.as_ref().map(|prefix| prefix.text.as_str()) {
            _ if is_xmlns => {
                self.error(Code::BadName, name.span, "`xmlns` is not an attribute").help =
                    Some("declare `namespace p = \"…\"`; the output gets the declarations that it needs".into());
                return None;
            }
            None => Some(prefixes.default.filter(|_| is_element).unwrap_or(Namespace::NONE)),
            Some("xml") => Some(Namespace::new(XML_NAMESPACE)),
            Some(prefix) => {
                prefixes.declared.iter().find(|(known, _)| known == prefix).map(|(_, namespace)| *namespace)
            }
        };
        if let (None, Some(prefix)) = (found, &name.prefix) {
            self.error(Code::UnknownName, prefix.span, format!("the prefix `{}` is not declared", prefix.text)).help =
                Some(format!("add `namespace {} = \"…\"`", prefix.text));
        }
        found
    }

    /// The names that a tag or attribute pattern stands for.
    pub(super) fn name_set(&mut self, name: &XmlName, is_element: bool) -> Option<NameSet> {
        match (name.wildcard, &name.prefix) {
            (true, None) => Some(NameSet::all()),
            (true, Some(_)) => self.namespace(name, is_element).map(NameSet::namespace),
            (false, _) => self.xml_name(name, is_element).map(|name| NameSet::single(name.name())),
        }
    }

    pub(super) fn xml_name(&mut self, name: &XmlName, is_element: bool) -> Option<QName> {
        let (uri, local) = (self.namespace(name, is_element)?.uri(), &name.local.text);
        if local.is_empty() {
            return None;
        } else if name.wildcard {
            self.error(Code::BadName, name.span, "one name is needed here, not `_`");
            return None;
        }
        let interned = Name::new(uri, local);
        // Whether its stream's format has such a name is for the checker to say.
        if !is_ncname(local) && !self.program.loose_names.contains(&(interned, name.span)) {
            self.program.loose_names.push((interned, name.span));
        }
        Some(QName::new(uri, name.prefix.as_ref().filter(|_| !uri.is_empty()).map_or("", |prefix| &prefix.text), local))
    }
}

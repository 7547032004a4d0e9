//! Gathers the documents of a schema by following `include`, `import` and `redefine`. Each is read once for each
//! namespace that it is read into, so cycles end.

use super::{XSD_NAMESPACE, grammar};
use crate::alphabet::{Namespace, XML_NAMESPACE};
use crate::diagnostic::{Cause, Code, Diagnostic, Sources};
use crate::schema::document::Element;
use crate::stream::{ReadOptions, identity, local_path};
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// A schema document, as part of one namespace.
pub struct Document {
    pub root: Rc<Element>,
    /// Its `targetNamespace`, or, if it has none, that of the document that includes it.
    pub target: Namespace,
    /// Whether it gives way to an earlier import of its namespace from another file.
    pub second_import: bool,
    pub path: Option<PathBuf>,
    is_trusted: bool,
}

/// A file that a schema starts from.
#[derive(Clone, PartialEq)]
pub struct SchemaFile {
    path: PathBuf,
    /// The user or a catalog chose it. One that a document chose may lead only to what the document itself could.
    is_trusted: bool,
}

impl SchemaFile {
    pub fn given(path: &Path) -> Self {
        SchemaFile { path: path.to_owned(), is_trusted: true }
    }

    /// The file that a document in `base` names for a namespace, or why it is not read.
    pub fn hinted(
        namespace: &str,
        location: &str,
        base: Option<&Path>,
        options: &ReadOptions,
    ) -> Result<Self, &'static str> {
        let (catalogs, local) = (&options.catalogs, local_path(location, base));
        let Some(path) = local.clone().filter(|path| path.is_file()) else {
            let listed = catalogs.resolve(None, Some(location)).or_else(|| catalogs.resolve(None, Some(namespace)));
            let why = match local {
                Some(_) => "there is no such file",
                None => "it is in no XML catalog, and nothing is fetched from a network",
            };
            return listed.map(|path| Self::given(&path)).ok_or(why);
        };
        let is_xsd = |path: &Path| path.extension().is_some_and(|end| end.eq_ignore_ascii_case("xsd"));
        let is_relative = local_path(location, None).is_some_and(|path| path.is_relative());
        if options.allow_external || is_relative && is_xsd(&path) && is_xsd(&identity(&path)) {
            return Ok(SchemaFile { path, is_trusted: options.allow_external });
        }
        Err("without --allow-external, a document may load only .xsd files, by a relative path")
    }
}

impl Document {
    /// Whether it took its namespace from the document that includes it.
    pub fn is_chameleon(&self) -> bool {
        declared_target(&self.root) != self.target
    }

    /// Whether it may refer to the definitions of a namespace.
    pub fn sees(&self, namespace: Namespace) -> bool {
        let mut imports = self.root.children.iter().take_while(|child| child.attribute("name").is_none());
        let imports_it = |child: &Element| {
            child.name.local() == "import" && child.token("namespace").unwrap_or_default() == namespace.uri()
        };
        namespace == self.target || namespace.uri() == XSD_NAMESPACE || imports.any(imports_it)
    }
}

fn declared_target(root: &Element) -> Namespace {
    Namespace::new(root.token("targetNamespace").unwrap_or_default())
}

/// The documents in `files`, then all that they lead to, each after one that names it.
pub fn gather(
    files: &[SchemaFile],
    options: &ReadOptions,
    sources: &mut Sources,
    problems: &mut Vec<Diagnostic>,
) -> Result<Vec<Document>, Diagnostic> {
    let mut gatherer =
        Gatherer { options, sources, problems, files: Default::default(), seen: Default::default(), all: Vec::new() };
    for SchemaFile { path, is_trusted } in files.iter().cloned() {
        let root = gatherer.read(Some(&path))?;
        gatherer.add(Document {
            target: declared_target(&root),
            root,
            second_import: false,
            path: Some(path),
            is_trusted,
        });
    }
    let mut next = 0;
    while let Some(root) = gatherer.all.get(next).map(|document| document.root.clone()) {
        for child in &root.children {
            if matches!(child.name.local(), "include" | "import" | "redefine")
                && let Err(problem) = gatherer.follow(next, child)
            {
                gatherer.problems.push(problem);
            }
        }
        next += 1;
    }
    Ok(gatherer.all)
}

struct Gatherer<'a> {
    options: &'a ReadOptions,
    sources: &'a mut Sources,
    problems: &'a mut Vec<Diagnostic>,
    /// By canonical path; the built-in schema of `xml:` has none.
    files: FxHashMap<Option<PathBuf>, Rc<Element>>,
    seen: FxHashSet<(*const Element, Namespace)>,
    all: Vec<Document>,
}

impl Gatherer<'_> {
    fn read(&mut self, path: Option<&Path>) -> Result<Rc<Element>, Diagnostic> {
        let key = path.map(identity);
        if let Some(root) = self.files.get(&key) {
            return Ok(root.clone());
        }
        let root = Rc::new(match path {
            Some(path) => Element::load(path, self.options, self.sources)?,
            None => {
                let file = self.sources.add("<built-in xml.xsd>", include_str!("xml.xsd"));
                Element::parse(file, None, self.options, self.sources)?
            }
        });
        grammar::check(&root, self.problems);
        self.files.insert(key, root.clone());
        Ok(root)
    }

    fn add(&mut self, document: Document) {
        if self.seen.insert((Rc::as_ptr(&document.root), document.target)) {
            self.all.push(document);
        }
    }

    fn follow(&mut self, from: usize, directive: &Element) -> Result<(), Diagnostic> {
        let from = &self.all[from];
        let imports = directive.name.local() == "import";
        let target =
            if imports { Namespace::new(directive.token("namespace").unwrap_or_default()) } else { from.target };
        if imports && target == declared_target(&from.root) {
            let message = "a schema cannot import its own namespace";
            return Err(Diagnostic::error(Code::BadImport, directive.span, message).with_help("use `include`"));
        }
        let loaded = imports && self.all.iter().any(|document| document.target == target);
        let second_import = loaded || (!imports && from.second_import);
        let is_xml = imports && target.uri() == XML_NAMESPACE;
        if (is_xml && loaded)
            || (imports && target.uri() == XSD_NAMESPACE && directive.token("schemaLocation").is_none())
        {
            return Ok(());
        }
        let location = directive.token("schemaLocation");
        let catalogs = &self.options.catalogs;
        let path = location.and_then(|location| catalogs.locate(location, from.path.as_deref()));
        let by_namespace = || catalogs.resolve(None, Some(target.uri())).filter(|_| imports && !loaded && !is_xml);
        let mut path = path.filter(|path| path.is_file()).or_else(by_namespace);
        if path.is_none() && !is_xml {
            let Some(location) = location.filter(|_| !loaded) else { return Ok(()) };
            // XSD lets a location fail; a definition that is then missing is an error where it is named.
            let message = format!("`{location}` is neither a file nor in the XML catalogs, so it is left out");
            return Err(Diagnostic::warning(Code::MissingSchema, directive.span_of("schemaLocation"), message));
        }
        let mut is_trusted = from.is_trusted || path.is_none();
        if let Some(location) = location.filter(|_| !is_trusted) {
            let refused = |why| {
                let message = format!("the schema `{location}` is not loaded: {why}");
                Diagnostic::usage(Code::UnreadableFile, directive.span_of("schemaLocation"), message)
            };
            let file =
                SchemaFile::hinted(target.uri(), location, from.path.as_deref(), self.options).map_err(refused)?;
            (path, is_trusted) = (Some(file.path), file.is_trusted);
        }
        let root = self.read(path.as_deref()).map_err(|problem| match problem.cause {
            Cause::Limit => problem,
            _ => problem.with_label(directive.span, "named here"),
        })?;
        let declared = declared_target(&root);
        if declared != target && (imports || declared != Namespace::NONE) {
            let message = format!("this schema is for the namespace {:?}, not {:?}", declared.uri(), target.uri());
            let problem = Diagnostic::error(Code::BadImport, directive.span, message);
            return Err(problem.with_label(root.span_of("targetNamespace"), "its target namespace"));
        }
        self.add(Document { root, target, second_import, path, is_trusted });
        Ok(())
    }
}

//! Gathers the documents of a schema by following `include`, `import` and `redefine`. Each is read once for each
//! namespace that it is read into, so cycles end.

use super::{XSD_NAMESPACE, grammar};
use crate::alphabet::{Namespace, XML_NAMESPACE};
use crate::diagnostic::{Cause, Diagnostic, Sources};
use crate::schema::document::Element;
use crate::stream::ReadOptions;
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

/// The document at `path`, then all that it leads to, each after one that names it.
pub fn gather(
    path: &Path,
    options: &ReadOptions,
    sources: &mut Sources,
    problems: &mut Vec<Diagnostic>,
) -> Result<Vec<Document>, Diagnostic> {
    let mut gatherer =
        Gatherer { options, sources, problems, files: Default::default(), seen: Default::default(), all: Vec::new() };
    let root = gatherer.read(Some(path))?;
    gatherer.add(Document { target: declared_target(&root), root, second_import: false, path: Some(path.into()) });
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
        let key = path.map(crate::stream::identity);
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
            return Err(Diagnostic::error("bad-import", directive.span, message).with_help("use `include`"));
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
        let path = path.filter(|path| path.is_file()).or_else(by_namespace);
        if path.is_none() && !is_xml {
            let Some(location) = location.filter(|_| !loaded) else { return Ok(()) };
            // XSD lets a location fail; a definition that is then missing is an error where it is named.
            let message = format!("`{location}` is neither a file nor in the XML catalogs, so it is left out");
            return Err(Diagnostic::warning("missing-schema", directive.span_of("schemaLocation"), message));
        }
        let root = self.read(path.as_deref()).map_err(|problem| match problem.cause {
            Cause::Limit => problem,
            _ => problem.with_label(directive.span, "named here"),
        })?;
        let declared = declared_target(&root);
        if declared != target && (imports || declared != Namespace::NONE) {
            let message = format!("this schema is for the namespace {:?}, not {:?}", declared.uri(), target.uri());
            let problem = Diagnostic::error("bad-import", directive.span, message);
            return Err(problem.with_label(root.span_of("targetNamespace"), "its target namespace"));
        }
        self.add(Document { root, target, second_import, path });
        Ok(())
    }
}

//! Completion: what the types allow on a stream, and elsewhere the names that are in scope.

mod site;

use super::Answer;
use super::analysis::Analysis;
use super::hover::{Description, describe};
use super::paths;
use super::workspace::{Document, Workspace};
use crate::alphabet::{Kind, Name, Pattern};
use crate::diagnostic::Span;
use crate::lower::{LocalId, Program, Symbol, Variable};
use crate::syntax::lexer::KEYWORDS;
use crate::vpe::{Node, Types, Vpe};
use gen_lsp_types::{CompletionItem, CompletionItemKind, TextDocumentPositionParams, TextEdit};
use indexmap::IndexSet;
use site::{Probe, Site, Wanted, site};

pub const TRIGGERS: &[&str] = &["?", "!", "@", "<", ":", "."];

/// The types that need no declaration.
pub const TYPE_WORDS: &[&str] = &[
    "any", "bool", "date", "datetime", "decimal", "element", "eof", "float", "int", "list", "map", "never", "node",
    "nodes", "pattern", "string", "text", "unit",
];

/// Words that are keywords in their place, and names elsewhere.
pub const SOFT_KEYWORDS: &[&str] = &["break", "checked", "continue", "from", "in", "return", "to", "with", "write"];

pub fn completion(workspace: &Workspace, at: TextDocumentPositionParams) -> Answer<Vec<CompletionItem>> {
    let (document, cursor) = workspace.cursor(&at)?;
    Ok(match site(&document.text, cursor) {
        Site::Prose => Vec::new(),
        Site::Name { module } => names(&Analysis::of_names(workspace, document), cursor, module),
        Site::OnStream(probe) => on_stream(workspace, document, &probe),
    })
}

fn item(label: impl Into<String>, kind: CompletionItemKind) -> CompletionItem {
    CompletionItem { label: label.into(), kind: Some(kind), ..Default::default() }
}

fn names(analysis: &Analysis, cursor: usize, module: Option<&str>) -> Vec<CompletionItem> {
    let (program, here) = (&analysis.program, Span::new(analysis.file, cursor..cursor));
    let locals = program.locals.iter().zip(0..).filter(|(local, _)| local.scope.contains(here));
    let locals = locals.map(|(local, id)| (local.name.clone(), Symbol::Variable(Variable::Local(LocalId(id)))));
    let qualifier = module.map_or_else(String::new, |module| format!("{module}::"));
    let mut items = Vec::new();
    for (name, symbol) in locals.chain(program.visible.iter().cloned()) {
        let Some(label) = name.strip_prefix(&qualifier).filter(|label| !label.is_empty()) else { continue };
        let (kind, Description { code, remark }) = match symbol {
            Symbol::Function(_) => (CompletionItemKind::Function, describe(analysis, symbol)),
            Symbol::Variable(_) => (CompletionItemKind::Variable, describe(analysis, symbol)),
            // A schema has hundreds of types, which would take long to print.
            Symbol::Type(..) => (CompletionItemKind::Class, Description::default()),
        };
        items.push(CompletionItem { detail: Some(code), documentation: Some(remark.into()), ..item(label, kind) });
    }
    if module.is_none() {
        let words = KEYWORDS.iter().chain(SOFT_KEYWORDS).chain(TYPE_WORDS);
        items.extend(words.map(|word| item(*word, CompletionItemKind::Keyword)));
    }
    items
}

fn on_stream(workspace: &Workspace, document: &Document, probe: &Probe) -> Vec<CompletionItem> {
    let analysis = Analysis::focused(workspace, &document.with_text(&probe.text), probe.focus);
    let range = workspace.lines(document).range(probe.typed.clone());
    let mut items = match (&analysis.outlook, &probe.wanted) {
        (Some(outlook), Wanted::Step | Wanted::Attribute { .. }) => paths::choices(&analysis, outlook),
        _ => fitting(&analysis, probe),
    };
    for (rank, item) in items.iter_mut().enumerate() {
        item.sort_text = Some(format!("{rank:05}"));
        item.text_edit = Some(TextEdit { range, new_text: item.label.clone() }.into());
    }
    // A `.` also stands in types, and a `..` before a stream in a list of attributes.
    let is_no_step = matches!(probe.wanted, Wanted::Step) && analysis.outlook.is_none();
    if is_no_step || matches!(probe.wanted, Wanted::Write) {
        items.extend(names(&analysis, probe.focus, None));
    }
    items
}

fn fitting(analysis: &Analysis, probe: &Probe) -> Vec<CompletionItem> {
    let (program, types) = (&analysis.program, &*analysis.world.automaton);
    let expected = analysis.expectations.iter().find(|it| program.declaration(it.stream).0 == probe.stream);
    let declared = program.inputs.iter().chain(&program.outputs).find(|stream| stream.name == probe.stream);
    let whole_type = Vec::from_iter(declared.and_then(|stream| stream.declared).map(|(words, _)| words));
    // Where no run gets here, or following the runs takes too long, all that the stream's type has is offered.
    let next = expected.map_or_else(|| start_tags(types, &whole_type), |expected| vec![expected.tokens.clone()]);
    let elements = |tokens: &[Pattern]| -> Vec<String> {
        let names: IndexSet<Name> = tokens.iter().flat_map(|tokens| tokens.start_names().listed()).collect();
        names.into_iter().map(|name| program.prefixes.element(name)).collect()
    };
    let admits_text = next.iter().any(|tokens| tokens.admits(Kind::Text));
    let (labels, keywords): (Vec<String>, &[&str]) = match &probe.wanted {
        Wanted::Read => (elements(&next), if admits_text { &["string", "text"] } else { &[] }),
        Wanted::Write | Wanted::Tag => (elements(&next), &[]),
        Wanted::Step => return Vec::new(),
        Wanted::Arm => {
            let tags = elements(&next).iter().map(|name| format!("<{name}>")).collect();
            (tags, if admits_text { &["string", "_"] } else { &["_"] })
        }
        Wanted::LaterTag => {
            let later = start_tags(types, expected.map_or(&whole_type, |expected| &expected.rest));
            (elements(&[next, later].concat()), &[])
        }
        Wanted::Attribute { element, listed } => {
            // What may come next on an output is known by name only.
            let is_output = program.outputs.iter().any(|output| output.name == probe.stream);
            let tags = if is_output { start_tags(types, &whole_type) } else { next };
            let unlisted = attributes(program, &tags, *element).filter(|name| !listed.contains(&name.as_str()));
            return unlisted.map(|name| item(name, CompletionItemKind::Field)).collect();
        }
    };
    let keywords = keywords.iter().map(|word| item(*word, CompletionItemKind::Keyword));
    labels.into_iter().map(|label| item(label, CompletionItemKind::Class)).chain(keywords).collect()
}

/// Those of the elements in some types, at any depth.
fn start_tags(types: &Types, roots: &[Vpe]) -> Vec<Pattern> {
    let parts = roots.iter().flat_map(|root| types.reachable(*root, |_| true));
    let opens: IndexSet<_> = parts
        .filter_map(|part| match types.node(part) {
            Node::Element(element) => Some(element.open),
            _ => None,
        })
        .collect();
    opens.into_iter().map(|open| types.pattern(open).clone()).collect()
}

/// The attributes that some start tags name, sorted. With an `element`, only the tags of that name count.
fn attributes(program: &Program, tokens: &[Pattern], element: Option<&str>) -> impl Iterator<Item = String> {
    let mut names = std::collections::BTreeSet::new();
    for tags in tokens.iter().flat_map(|tokens| &tokens.starts) {
        let is_named = |wanted| tags.names.listed().iter().any(|name| program.prefixes.element(*name) == wanted);
        if element.is_none_or(|element| element == "_" || is_named(element)) {
            names.extend(tags.attributes.named().map(|name| program.prefixes.attribute(name)));
        }
    }
    names.into_iter()
}

//! Paths, as hover and completion show them.

use super::analysis::Analysis;
use crate::alphabet::{Name, ValueSet};
use crate::check::{Choice, Counts, Outlook, Reach};
use crate::schema::analysis::Documentation;
use crate::stream::XSI_NAMESPACE;
use crate::vpe::{Element, Node, Printer, Types, Vpe};
use gen_lsp_types::{CompletionItem, CompletionItemKind, CompletionItemLabelDetails, Position, Range, TextEdit};

/// How many nodes a path selects, in a word.
pub fn amount(counts: Counts) -> &'static str {
    match counts {
        Counts { many: true, .. } => "many",
        Counts { one: false, .. } => "none",
        Counts { none: true, .. } => "optional",
        Counts { none: false, .. } => "one",
    }
}

/// The type of the elements that are selected, or of their attribute.
pub fn spelling(Analysis { world, program, .. }: &mut Analysis, reach: &Reach, attribute: Option<Name>) -> String {
    let types = &mut *world.automaton;
    let Some(attribute) = attribute else {
        let elements: Vec<Vpe> = types.leaves(reach.words).into_iter().map(|leaf| without_xsi(types, leaf)).collect();
        let (element, (least, most)) = (types.union(elements), reach.counts.bounds());
        let selected = types.repeat(element, least, most);
        return Printer::new(types, &program.prefixes, &program.type_names).print(selected);
    };
    let values = types.leaves(reach.words).into_iter().filter_map(|leaf| match types.node(leaf) {
        Node::Element(owner) => Some(types.pattern(owner.open).attribute_values(attribute)),
        _ => None,
    });
    values.fold(ValueSet::none(), |all, values| all.union(&values)).to_string()
}

/// An XML Schema allows these attributes on every element, where they would crowd out all else.
fn without_xsi(types: &mut Types, leaf: Vpe) -> Vpe {
    let Node::Element(element) = *types.node(leaf) else { return leaf };
    let open = types.pattern(element.open).map_attributes(|attributes| {
        let unwanted = attributes.named().filter(|name| name.namespace().uri() == XSI_NAMESPACE);
        unwanted.fold(attributes.clone(), |kept, name| kept.edited(name, None))
    });
    let open = types.guard(&open);
    types.of_element(Element { open, ..element })
}

/// What the schema's author has to say of it.
pub fn remark(documentation: &mut Documentation, reach: &Reach, attribute: Option<Name>) -> Option<String> {
    match attribute {
        Some(attribute) => documentation.of_attribute(reach.declaration?, attribute.local()),
        None => documentation.of_element(reach.declaration?),
    }
}

/// The names that the type allows at a step.
pub fn choices(analysis: &Analysis, outlook: &Outlook) -> Vec<CompletionItem> {
    let (prefixes, mut documentation) = (&analysis.program.prefixes, Documentation::new(&analysis.world));
    let is_attribute = outlook.attribute.is_some();
    let item = |Choice { name, reach }: &Choice| {
        // The first step of a new program is where its author learns that the schema has a namespace.
        let needs_namespace = !is_attribute && !prefixes.can_name(name.namespace()) && prefixes.default.is_none();
        let (label, kind) = match (is_attribute, needs_namespace) {
            (true, _) => (prefixes.attribute(*name), CompletionItemKind::Field),
            (false, true) => (name.local().to_owned(), CompletionItemKind::Class),
            (false, false) => (prefixes.element(*name), CompletionItemKind::Class),
        };
        let amount = reach.as_ref().map(|reach| amount(reach.counts).to_owned());
        let remark = reach.as_ref().and_then(|reach| remark(&mut documentation, reach, is_attribute.then_some(*name)));
        CompletionItem {
            label,
            kind: Some(kind),
            label_details: Some(CompletionItemLabelDetails { detail: None, description: amount.clone() }),
            detail: amount,
            documentation: remark.map(Into::into),
            additional_text_edits: needs_namespace.then(|| vec![declaring_namespace(analysis, *name)]),
            ..Default::default()
        }
    };
    outlook.choices.iter().map(item).collect()
}

fn declaring_namespace(analysis: &Analysis, name: Name) -> TextEdit {
    let has_interpreter_line = analysis.world.sources.get(analysis.file).text.starts_with("#!");
    let start = Position { line: has_interpreter_line.into(), character: 0 };
    TextEdit {
        range: Range { start, end: start },
        new_text: format!("default namespace = {:?}\n", name.namespace().uri()),
    }
}

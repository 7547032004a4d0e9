//! The shape of each stream of JSON, CSV or Parquet, and what keeps a type from having one.

use crate::alphabet::{Format, Name, Pattern};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::interpret::StreamPlan;
use crate::lower::{AttributeEdit, DeclaredStream, Program, TagName, Term, TermKind, Write};
use crate::stream::layout::{Direction, Layout, Request, Table};
use crate::vpa::{Action, Automaton};
use crate::vpe::{Node, Vpe};
use indexmap::IndexSet;
use std::sync::Arc;

/// How many elements a note names.
const NAMED: usize = 4;

fn place(stream: &DeclaredStream) -> Span {
    stream.declared.map_or(stream.span, |(_, span)| span)
}

fn has_option(stream: &DeclaredStream, name: &str) -> bool {
    stream.options.iter().any(|setting| setting.name == name)
}

/// Those that declare no type have none: they are read in the order of their files.
pub(super) fn lay_out_inputs(
    automaton: &mut Automaton,
    program: &Program,
    plans: &mut [StreamPlan],
    found: &mut Vec<Diagnostic>,
) {
    for (input, plan) in program.inputs.iter().zip(plans).filter(|(input, _)| input.format.has_layout()) {
        plan.layout =
            plan.words.and_then(|words| lay_out(automaton, program, (input, Direction::Reading), words, found));
    }
    let mut streams = program.inputs.iter().chain(program.all_outputs());
    if program.main.is_some() && !streams.any(|stream| stream.format.has_layout()) {
        found.extend(program.loose_names.iter().map(|(name, span)| bad_name(*name, *span)));
    }
}

fn terms(program: &Program) -> impl Iterator<Item = &Term> {
    let mut pending: Vec<&Term> = program.functions.iter().map(|function| &function.body).collect();
    std::iter::from_fn(move || {
        let term = pending.pop()?;
        pending.extend(term.parts());
        Some(term)
    })
}

/// The literals that the program writes as numbers, and nowhere as texts.
fn numerals(program: &Program) -> Vec<&str> {
    let (mut numbers, mut texts) = (Vec::<&str>::new(), IndexSet::<&str>::new());
    for term in terms(program) {
        match &term.kind {
            TermKind::Text(text) if program.numerals.contains(&term.span) => numbers.push(text),
            TermKind::Text(text) => _ = texts.insert(text),
            _ => {}
        }
    }
    numbers.retain(|number| !texts.contains(number));
    numbers
}

/// Records the order in which the program's own tags give their attributes, for the outputs that declare no type.
pub(super) fn list_written_attributes(automaton: &mut Automaton, program: &Program) {
    if !program.all_outputs().any(|output| output.format.has_layout() && output.declared.is_none()) {
        return;
    }
    for term in terms(program) {
        if let TermKind::Write(
            _,
            Write::Start(name, edits) | Write::Element { name: TagName::Fixed(name), edits, .. },
        ) = &term.kind
        {
            let set = |edit: &AttributeEdit| {
                if let AttributeEdit::Set { name, .. } = edit { Some(name.name()) } else { None }
            };
            automaton.list_attributes(name.name(), edits.iter().filter_map(set));
        }
    }
}

/// Those that the exploration has not given one. This comes last, so that a trial run shows its output as XML.
pub(super) fn lay_out_outputs(
    automaton: &mut Automaton,
    program: &Program,
    plans: &mut [StreamPlan],
    found: &mut Vec<Diagnostic>,
) {
    for (output, plan) in program.all_outputs().zip(plans).filter(|(_, plan)| plan.layout.is_none()) {
        match plan.words {
            Some(words) if output.format.has_layout() => {
                plan.layout = lay_out(automaton, program, (output, Direction::Writing), words, found);
            }
            Some(words) if output.format == Format::Xml && !program.loose_names.is_empty() => {
                found.extend(names_beyond_xml(automaton, program, words));
            }
            // Nothing is known of what is written: the program has a fault, or never gets to its end.
            None if output.format.has_layout() => {
                plan.layout = lay_out(automaton, program, (output, Direction::Writing), Vpe::ANY, found);
            }
            _ => {}
        }
    }
}

/// The layout of a stream that has these words. Faults and notes are added to `found`.
pub(super) fn lay_out(
    automaton: &mut Automaton,
    program: &Program,
    (stream, direction): (&DeclaredStream, Direction),
    words: Vpe,
    found: &mut Vec<Diagnostic>,
) -> Option<Arc<Layout>> {
    automaton.refuel();
    let numerals = if stream.declared.is_none() { numerals(program) } else { Vec::new() };
    let request = Request { format: stream.format, direction, prefixes: &program.prefixes, numerals: &numerals };
    let layout = Layout::of(automaton, words, request);
    if automaton.is_exhausted() {
        found.push(automaton.undecided("finding the shape of this stream", place(stream)));
        automaton.refuel();
        return None;
    } else if let Err(mut error) = judge(&layout, stream, direction) {
        error.place = place(stream).into();
        found.push(error);
        return None;
    }
    if direction == Direction::Writing && !layout.mixed.is_empty() && !has_option(stream, "mixed") {
        let names = layout.mixed.iter().take(NAMED).map(|name| format!("`{}`", program.prefixes.element(*name)));
        let more = if layout.mixed.len() > NAMED { " and others" } else { "" };
        let message = format!("only the text is kept of {}{more}: markup is dropped", Vec::from_iter(names).join(", "));
        let help = format!("`as {}(mixed = \"xml\")` keeps it", stream.format.keyword());
        found.push(Diagnostic::note(Code::MarkupDropped, place(stream), message).with_help(help));
    }
    Some(layout.into())
}

fn judge(layout: &Layout, stream: &DeclaredStream, direction: Direction) -> Result<(), Diagnostic> {
    let format = stream.format.keyword();
    if let (Direction::Reading, [first, second, ..]) = (direction, &layout.top().members[..]) {
        let message = format!(
            "`{format}` does not name its top-level elements, so they cannot be both `{}` and `{}`",
            first.key, second.key
        );
        return Err(
            Diagnostic::error(Code::NotATable, None, message).with_help("give them one name, and optional children")
        );
    } else if !stream.format.is_table() {
        return Ok(());
    }
    let mut table = Table::of(layout)?;
    table.spread(layout);
    if stream.format == Format::Parquet && table.cells.is_empty() {
        return Err(Diagnostic::error(
            Code::NotATable,
            None,
            format!("no row is written to `{}`, so it has no columns", stream.name),
        ));
    }
    let has_lists = direction == Direction::Reading || stream.format == Format::Parquet || has_option(stream, "join");
    let Some(column) = table.repeated().filter(|_| !has_lists) else { return Ok(()) };
    let message = format!("`{}` may repeat in a row, and a cell of `{format}` has one value", column.path);
    let help = format!(
        "join its values with `join(…, \"; \")`, or those of every such cell with `as {format}(join = \"; \")`"
    );
    Err(Diagnostic::error(Code::NotATable, None, message).with_help(help))
}

/// An error for each name in backticks that XML does not have, if some of these words, which are XML, hold it.
pub(super) fn names_beyond_xml(automaton: &mut Automaton, program: &Program, words: Vpe) -> Vec<Diagnostic> {
    automaton.refuel();
    let (mut states, mut guards, mut done) = (IndexSet::from([words]), IndexSet::new(), 0);
    while let Some(&state) = states.get_index(done).filter(|_| automaton.spend(1)) {
        done += 1;
        match automaton.node(state).clone() {
            Node::State(_) | Node::Token(_) | Node::Element(_) => {
                for step in automaton.steps(state).iter() {
                    guards.insert(step.guard());
                    states.insert(step.next);
                    states.extend(match step.action {
                        Action::Element(element) => Some(element.content),
                        Action::Call(callee) => Some(callee),
                        _ => None,
                    });
                }
            }
            _ => states.extend(automaton.children(state)),
        }
    }
    let names = |pattern: &Pattern, name: Name| {
        pattern.starts.iter().any(|tags| {
            let attributes = &tags.attributes;
            (tags.names.is_finite() && tags.names.contains(name))
                || attributes.required().contains(&name)
                || attributes.allowed().names().any(|(listed, values)| listed == name && !values.is_empty())
        })
    };
    let is_written = |name: Name| guards.iter().any(|guard| names(automaton.pattern(*guard), name));
    program
        .loose_names
        .iter()
        .filter(|(name, _)| is_written(*name))
        .map(|(name, span)| bad_name(*name, *span))
        .collect()
}

fn bad_name(name: Name, span: Span) -> Diagnostic {
    Diagnostic::error(Code::BadName, span, format!("`{}` is not an XML name", name.local()))
        .with_note("only JSON, CSV and Parquet have such names")
}

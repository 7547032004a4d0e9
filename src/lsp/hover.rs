//! What the name under the cursor is.

use super::Answer;
use super::analysis::Analysis;
use super::paths;
use super::workspace::{Document, Workspace};
use crate::check::Outlook;
use crate::diagnostic::Span;
use crate::lower::{DeclaredStream, Symbol, Type, Variable};
use crate::schema::analysis::Documentation;
use crate::syntax::lexer::continues_word;
use crate::vpe::Printer;
use gen_lsp_types::{Hover, MarkupContent, MarkupKind, TextDocumentPositionParams};

/// A schema's type can fill many screens.
const LONGEST_TYPE: usize = 1000;

/// A symbol as a program would declare it, and what there is to say of it.
#[derive(Default)]
pub struct Description {
    pub code: String,
    pub remark: String,
}

pub fn describe(Analysis { world, program, .. }: &Analysis, symbol: Symbol) -> Description {
    let printer = Printer::new(&world.automaton, &program.prefixes, &program.type_names);
    let item = |keyword: &str, stream: &DeclaredStream| match stream.declared {
        Some((_, span)) => format!("{keyword} {} : {}", stream.name, world.sources.slice(span)),
        None => format!("{keyword} {}", stream.name),
    };
    let code = match symbol {
        Symbol::Variable(Variable::Input(index)) => item("input", &program.inputs[index as usize]),
        Symbol::Variable(Variable::Output(index)) => item("output", &program.outputs[index as usize]),
        Symbol::Variable(variable) => {
            let (name, _) = program.declaration(variable);
            format!("{name}: {}", program.variable_type(variable).spelling(program, &printer))
        }
        Symbol::Function(id) if program.function(id).is_constant => {
            let constant = program.function(id);
            format!("let {}: {}", world.sources.slice(constant.span), constant.result.spelling(program, &printer))
        }
        Symbol::Function(id) => world.sources.slice(program.function(id).signature).to_owned(),
        Symbol::Type(vpe, _) => {
            let body = printer.print(world.automaton.body(vpe));
            format!("type {} = {}", printer.print(vpe), shortened(body))
        }
    };
    let remark = match symbol {
        Symbol::Function(id) => program.function(id).doc.clone().unwrap_or_default(),
        Symbol::Variable(_) | Symbol::Type(..) => String::new(),
    };
    Description { code, remark }
}

pub fn hover(workspace: &Workspace, at: TextDocumentPositionParams) -> Answer<Option<Hover>> {
    let (document, offset) = workspace.cursor(&at)?;
    let mut analysis = Analysis::of_names(workspace, document);
    let found = match analysis.mention_at(offset) {
        Some((span, symbol)) => Some((span, of_symbol(workspace, document, &mut analysis, span, symbol))),
        None if document.text[offset..].starts_with(continues_word) => of_step(workspace, document, offset),
        None => None,
    };
    Ok(found.map(|(span, Description { code, remark })| {
        let contents = MarkupContent { kind: MarkupKind::Markdown, value: format!("```lamstr\n{code}\n```\n{remark}") };
        Hover { contents: contents.into(), range: Some(workspace.lines(document).range(span.range())) }
    }))
}

/// Its declaration, with what the checker can add.
fn of_symbol(
    workspace: &Workspace,
    document: &Document,
    analysis: &mut Analysis,
    span: Span,
    symbol: Symbol,
) -> Description {
    let mut description = describe(analysis, symbol);
    let program = &analysis.program;
    match symbol {
        Symbol::Function(id) if program.function(id).effect.is_none() && !program.function(id).is_constant => {
            if let Some(effects) = analysis.effects(vec![id]) {
                let lines = effects.functions[0].effect().into_iter().chain(effects.new_items);
                description.code.extend(lines.map(|line| format!("\n  {line}")));
            }
        }
        Symbol::Variable(stream) if matches!(program.variable_type(stream), Type::Input | Type::Output) => {
            let focused = Analysis::focused(workspace, document, span.range().start);
            if let Some(next) = focused.expectations.iter().find(|it| it.stream == stream) {
                description.remark = format!("Next here: `{}`", focused.program.prefixes.summary(&next.tokens));
            }
        }
        Symbol::Variable(nodes) if matches!(program.variable_type(nodes), Type::Nodes(None)) => {
            // The checker keeps the type of what each path starts from.
            let starts_path =
                |at: &Span| at.file == analysis.file && document.text[at.range().end..].starts_with(['.', '@']);
            let uses = program.mentions.iter().filter(|(_, other)| *other == symbol).map(|(at, _)| *at);
            let nearest = uses.filter(starts_path).min_by_key(|at| at.start.abs_diff(span.start));
            if let Some((_, step)) = nearest.and_then(|at| of_step(workspace, document, at.range().start)) {
                description =
                    Description { code: format!("{}: nodes<{}>", program.declaration(nodes).0, step.code), ..step };
            }
        }
        _ => {}
    }
    description
}

/// What a path selects up to and with the step at a byte.
fn of_step(workspace: &Workspace, document: &Document, offset: usize) -> Option<(Span, Description)> {
    let mut analysis = Analysis::focused(workspace, document, offset);
    let Outlook { span, attribute, reach, .. } = &analysis.outlook.take()?;
    let code = shortened(paths::spelling(&mut analysis, reach, *attribute));
    let mut remark = paths::amount(reach.counts).to_owned();
    if let Some(documentation) = paths::remark(&mut Documentation::new(&analysis.world), reach, *attribute) {
        remark += &format!("\n\n{documentation}");
    }
    Some((*span, Description { code, remark }))
}

fn shortened(spelling: String) -> String {
    let shown = &spelling[..spelling.floor_char_boundary(LONGEST_TYPE)];
    if shown.len() < spelling.len() { format!("{shown}…") } else { spelling }
}

//! What the name under the cursor is.

use super::Answer;
use super::analysis::Analysis;
use super::workspace::Workspace;
use crate::lower::{Stream, Symbol, Type, Variable};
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
    let item = |keyword: &str, stream: &Stream| match stream.declared {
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
        Symbol::Function(id) => world.sources.slice(program.function(id).signature).to_owned(),
        Symbol::Type(vpe, _) => {
            let body = printer.print(world.automaton.body(vpe));
            format!("type {} = {}", printer.print(vpe), &body[..body.floor_char_boundary(LONGEST_TYPE)])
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
    let Some((span, symbol)) = analysis.mention_at(offset) else { return Ok(None) };
    let Description { mut code, mut remark } = describe(&analysis, symbol);
    match symbol {
        Symbol::Function(id) if analysis.program.function(id).effect.is_none() => {
            if let Some(effects) = analysis.effects(vec![id]) {
                let lines = effects.functions[0].effect().into_iter().chain(effects.new_items);
                code.extend(lines.map(|line| format!("\n  {line}")));
            }
        }
        Symbol::Variable(stream) if matches!(analysis.program.variable_type(stream), Type::Input | Type::Output) => {
            let focused = Analysis::focused(workspace, document, span.range().start);
            if let Some(next) = focused.expectations.iter().find(|it| it.stream == stream) {
                remark = format!("Next here: `{}`", focused.program.prefixes.summary(&next.tokens));
            }
        }
        _ => {}
    }
    let contents = MarkupContent { kind: MarkupKind::Markdown, value: format!("```lamstr\n{code}\n```\n{remark}") };
    Ok(Some(Hover { contents: contents.into(), range: Some(workspace.lines(document).range(span.range())) }))
}

//! What a name is, where it is defined and where it is used.

use super::actions::effects;
use super::documents::{Analysis, Documents};
use crate::check::Depth;
use crate::diagnostic::Span;
use crate::lower::{Program, Symbol, Type, Variable};
use crate::syntax::lexer::{KEYWORDS, continues_word, starts_word};
use crate::vpe::Printer;
use indexmap::{IndexMap, IndexSet};
use serde_json::{Value, json};

/// The name under the cursor.
fn mention(documents: &mut Documents, uri: &str, parameters: &Value) -> Result<Option<(Span, Symbol)>, String> {
    let offset = documents.lines(uri)?.offset(&parameters["position"]);
    let analysis = documents.analysis(uri)?;
    let here = Span::new(analysis.file, offset..offset);
    Ok(analysis
        .checked
        .program
        .mentions
        .iter()
        .copied()
        .filter(|(span, _)| span.contains(here) && span.end > span.start)
        .max_by_key(|(span, _)| span.start))
}

/// A symbol as a program would declare it, and its doc comment.
pub fn describe(Analysis { world, checked, .. }: &Analysis, symbol: Symbol) -> (String, String) {
    let program: &Program = &checked.program;
    let printer = Printer::new(&world.automaton, &program.prefixes, &program.type_names);
    let stream = |word, stream: &crate::lower::Stream| {
        format!(
            "{word} {}{}",
            stream.name,
            stream.declared.map_or_else(String::new, |(_, span)| format!(" : {}", world.sources.slice(span)))
        )
    };
    match symbol {
        Symbol::Variable(Variable::Input(index)) => (stream("input", &program.inputs[index as usize]), String::new()),
        Symbol::Variable(Variable::Output(index)) => {
            (stream("output", &program.outputs[index as usize]), String::new())
        }
        Symbol::Variable(variable) => (
            format!(
                "{}: {}",
                program.declaration(variable).0,
                program.variable_type(variable).spelling(program, &printer)
            ),
            String::new(),
        ),
        Symbol::Function(id) => (
            world.sources.slice(program.function(id).signature).to_owned(),
            program.function(id).doc.clone().unwrap_or_default(),
        ),
        Symbol::Type(vpe, _) => {
            let body = printer.print(world.automaton.body(vpe));
            (format!("type {} = {}", printer.print(vpe), &body[..body.floor_char_boundary(1000)]), String::new())
        }
    }
}

pub fn hover(documents: &mut Documents, uri: &str, parameters: &Value) -> Result<Value, String> {
    let Some((span, symbol)) = mention(documents, uri, parameters)? else { return Ok(Value::Null) };
    let (mut code, mut remark) = describe(documents.known(uri)?, symbol);
    match symbol {
        Symbol::Function(id) if documents.known(uri)?.checked.program.function(id).effect.is_none() => {
            let effects = effects(documents.analysis(uri)?, vec![id]);
            code.extend(
                effects
                    .iter()
                    .flat_map(|it| it.functions[0].effect().into_iter().chain(it.new_items.clone()))
                    .map(|line| format!("\n  {line}")),
            );
        }
        Symbol::Variable(variable)
            if matches!(documents.known(uri)?.checked.program.variable_type(variable), Type::Input | Type::Output) =>
        {
            let text = documents.text(uri)?.to_owned();
            let focused = documents.analyse(uri, &text, Depth::Focused(span.start), None).checked;
            let tokens = focused
                .expectations
                .iter()
                .filter(|it| it.stream == variable)
                .map(|it| focused.program.prefixes.summary(&it.tokens));
            remark.extend(tokens.map(|tokens| format!("Next here: `{tokens}`")));
        }
        _ => {}
    }
    let contents = json!({ "kind": "markdown", "value": format!("```lamstr\n{code}\n```\n{remark}") });
    Ok(json!({ "contents": contents, "range": documents.lines(uri)?.range(span.range()) }))
}

pub fn definition(documents: &mut Documents, uri: &str, parameters: &Value) -> Result<Value, String> {
    let (symbol, analysis) = (mention(documents, uri, parameters)?, documents.known(uri)?);
    Ok(symbol
        .and_then(|(_, symbol)| analysis.checked.program.place(symbol))
        .map_or(Value::Null, |span| documents.location(analysis, span)))
}

/// Every mention, in the open documents and what they import, with whether it is the definition.
fn mentions(documents: &mut Documents, uri: &str, symbol: Symbol) -> Result<IndexSet<(Value, bool)>, String> {
    let place = |documents: &Documents, analysis: &Analysis, symbol| {
        analysis.checked.program.place(symbol).map(|span| documents.location(analysis, span))
    };
    let (wanted, mut found) = (place(documents, documents.known(uri)?, symbol), IndexSet::new());
    let start = documents.known(uri)?.checked.program.place(symbol).map(|span| span.start);
    for uri in documents.uris() {
        documents.analysis(&uri)?;
        let analysis = documents.known(&uri)?;
        let program = &analysis.checked.program;
        let is_same = |symbol: Symbol| {
            program.place(symbol).map(|span| span.start) == start && place(documents, analysis, symbol) == wanted
        };
        let same = program.mentions.iter().filter(|(_, symbol)| is_same(*symbol));
        found.extend(
            same.map(|(span, symbol)| (documents.location(analysis, *span), program.place(*symbol) == Some(*span))),
        );
    }
    Ok(found)
}

pub fn references(documents: &mut Documents, uri: &str, parameters: &Value) -> Result<Value, String> {
    let Some((_, symbol)) = mention(documents, uri, parameters)? else { return Ok(Value::Null) };
    let with_definition = parameters["context"]["includeDeclaration"] != false;
    Ok(mentions(documents, uri, symbol)?
        .into_iter()
        .filter(|(_, is_definition)| with_definition || !is_definition)
        .map(|it| it.0)
        .collect())
}

fn renamable(documents: &mut Documents, uri: &str, parameters: &Value) -> Result<(Span, Symbol), String> {
    let (span, symbol) = mention(documents, uri, parameters)?.ok_or("there is no name here")?;
    let program = &documents.known(uri)?.checked.program;
    let is_own = program.place(symbol).is_some_and(|place| program.files.iter().any(|(file, _)| *file == place.file));
    if is_own { Ok((span, symbol)) } else { Err("this name belongs to the library or to a schema".into()) }
}

pub fn prepare_rename(documents: &mut Documents, uri: &str, parameters: &Value) -> Result<Value, String> {
    let (span, _) = renamable(documents, uri, parameters)?;
    Ok(documents.lines(uri)?.range(span.range()))
}

pub fn rename(documents: &mut Documents, uri: &str, parameters: &Value) -> Result<Value, String> {
    let ((_, symbol), name) =
        (renamable(documents, uri, parameters)?, parameters["newName"].as_str().unwrap_or_default());
    let Analysis { checked, world, .. } = documents.known(uri)?;
    let own =
        |other: &Symbol| matches!(other, Symbol::Type(..)) == matches!(symbol, Symbol::Type(..)) && *other != symbol;
    let scope = if let Symbol::Variable(Variable::Local(local)) = symbol {
        Some(checked.program.local(local).scope)
    } else {
        None
    };
    let is_near = |span: &Span| {
        scope.map_or(checked.program.files.iter().any(|it| it.0 == span.file), |scope| scope.contains(*span))
    };
    if !name.starts_with(starts_word) || !name.chars().all(continues_word) || KEYWORDS.contains(&name) {
        return Err(format!("`{name}` cannot be a name"));
    } else if checked
        .program
        .mentions
        .iter()
        .any(|(span, other)| own(other) && is_near(span) && world.sources.slice(*span) == name)
    {
        return Err(format!("`{name}` is already in use here"));
    }
    let mut changes: IndexMap<String, Vec<Value>> = IndexMap::new();
    for (location, _) in mentions(documents, uri, symbol)? {
        changes
            .entry(location["uri"].as_str().unwrap_or_default().into())
            .or_default()
            .push(json!({ "range": location["range"], "newText": name }));
    }
    Ok(json!({ "changes": serde_json::Map::from_iter(changes.into_iter().map(|(uri, edits)| (uri, edits.into()))) }))
}

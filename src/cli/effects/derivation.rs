//! `lamstr effects --derivation`

use super::super::output;
use super::super::report::Reporter;
use crate::check::rules::derivation;
use crate::diagnostic::{Code, Diagnostic, Span, closest};
use crate::lower::{FunctionId, Program};
use crate::world::World;

/// As many characters of a term as a line shows.
const EXCERPT: usize = 28;

/// Prints the derivation of the function with this name or, if that is empty, of all.
pub fn print(
    reporter: &mut Reporter,
    world: &mut World,
    program: &Program,
    mut functions: Vec<FunctionId>,
    name: &str,
) -> Result<(), Diagnostic> {
    let name_of = |function: &FunctionId| program.function(*function).name.as_deref().unwrap_or_default();
    if !name.is_empty() && !functions.iter().any(|function| name_of(function) == name) {
        let mut error = Diagnostic::usage(Code::WrongCall, None, format!("this program has no function `{name}`"));
        error.help = closest(name, functions.iter().map(name_of)).map(|near| format!("did you mean `{near}`?"));
        return Err(error);
    }
    functions.retain(|function| name.is_empty() || name_of(function) == name);
    let derived = derivation(&mut world.automaton, program, &functions);
    let mut parts = Vec::new();
    for (function, steps) in &derived.functions {
        let file = &world.sources.get(program.function(*function).span.file).name;
        let mut text = format!("fun {}() in {file}\n", name_of(function));
        for step in steps {
            let (place, term) = (place(world, step.span), excerpt(world.sources.slice(step.span)));
            text += &format!("  {place:<7} {:<9} {term:<EXCERPT$}  {}\n", step.rule, step.effect);
            text.extend(step.equations.iter().map(|equation| format!("{:1$}where {equation}\n", "", EXCERPT + 24)));
        }
        parts.push(text);
    }
    output::print(parts.join("\n"))?;
    reporter.report_all(&world.sources, &derived.problems);
    Ok(())
}

fn place(world: &World, span: Span) -> String {
    let before = world.sources.slice(Span { start: 0, end: span.start, ..span });
    let column = before.rsplit('\n').next().unwrap_or_default().chars().count() + 1;
    format!("{}:{column}", before.matches('\n').count() + 1)
}

/// A term on one line, cut short.
fn excerpt(term: &str) -> String {
    let line = term.split_whitespace().take(EXCERPT).collect::<Vec<_>>().join(" ");
    if line.chars().count() <= EXCERPT { line } else { line.chars().take(EXCERPT - 1).chain(['…']).collect() }
}

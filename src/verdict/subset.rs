//! Is every document of one schema, or every word of one expression, also one of another?

use super::{Outcome, without_errors};
use crate::alphabet::Format;
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::lower::{load_schema, lower_expressions};
use crate::schema::{Comparison, Documents, Language, compare};
use crate::stream::render;
use crate::vpa::{Inclusion, Question, Witness};
use crate::vpe::Level;
use crate::world::World;
use std::path::Path;

pub enum Answer {
    Yes,
    /// Yes, if the `xsi:` attributes that change nothing are left out: only an XML Schema allows them everywhere.
    YesApartFromXsi,
    /// The error has the counterexample, unless that is too large to write out.
    No(Diagnostic),
}

pub struct Verdict {
    pub answer: Answer,
    pub warnings: Vec<Diagnostic>,
}

/// A document or word that tells the two apart.
enum Difference {
    Shortest(String),
    Short(String),
    TooLarge,
}

impl Difference {
    fn new(text: Option<String>, is_shortest: bool) -> Self {
        text.map_or(Difference::TooLarge, if is_shortest { Difference::Shortest } else { Difference::Short })
    }

    fn shown_in(self, mut error: Diagnostic) -> Answer {
        match self {
            Difference::Shortest(text) => error.counterexample = Some(text),
            Difference::Short(text) => {
                error.counterexample = Some(text);
                error = error
                    .with_note("the counterexample is a short one; finding the shortest would have taken too long");
            }
            Difference::TooLarge => {
                let most = Witness::LONGEST;
                error = error.with_note(format!(
                    "it is not shown: it has more than {most} tokens, which is the most that is written out"
                ));
            }
        }
        Answer::No(error)
    }
}

/// Compares two expressions over the pieces of streams of a format, with the types of the program `scope`.
pub fn of_expressions(
    world: &mut World,
    smaller: &str,
    bigger: &str,
    scope: Option<&Path>,
    format: Format,
) -> Outcome<Verdict> {
    let program = match scope {
        Some(path) => world.source(path)?,
        None => world.sources.add("", ""),
    };
    let expressions = [world.sources.add("<A>", smaller), world.sources.add("<B>", bigger)];
    let (types, _, diagnostics) = lower_expressions(world, (program, scope), &expressions, false);
    let warnings = without_errors(diagnostics)?;
    let automaton = &mut world.automaton;
    let [smaller, bigger] = [types[0], types[1]].map(|words| automaton.within(format, Level::Piece, words));
    let answer = match automaton.inclusion(Question::new(smaller, bigger)) {
        Inclusion::Holds(_) => Answer::Yes,
        Inclusion::Undecided => return Err(automaton.undecided("this inclusion", Place::Nowhere).into()),
        Inclusion::Fails(witness) => {
            let tokens = (!witness.is_cut).then(|| witness.tokens(automaton).ok_or_else(no_value)).transpose()?;
            let word = tokens.map(|tokens| render(&tokens, Format::Tokens));
            let error = Diagnostic::error(Code::NotIncluded, Place::Nowhere, "no: A has a word that B has not");
            Difference::new(word, witness.is_shortest).shown_in(error)
        }
    };
    Ok(Verdict { answer, warnings })
}

fn no_value() -> Diagnostic {
    let message = "undecided: the answer hangs on whether one datatype has a value that another has not, \
        which no --budget can settle";
    Diagnostic::limit(Code::Undecided, Place::Nowhere, message)
}

fn documents(world: &mut World, reference: &str) -> Outcome<Documents> {
    let (schema, root) = load_schema(world, reference)?;
    Ok(Documents::new(schema, root, &mut world.automaton, &world.options))
}

/// Compares two schemas. `renamed` lists namespaces of the smaller alone, each with the one that it is read as.
pub fn of_schemas(world: &mut World, smaller: &str, bigger: &str, renamed: &[(String, String)]) -> Outcome<Verdict> {
    world.options.renamed_namespaces.clear();
    world.options.renames_documents = false;
    let mut allowed = documents(world, bigger)?;
    let mut verdict = Verdict { answer: Answer::Yes, warnings: Vec::new() };
    if smaller == bigger && renamed.is_empty() {
        return Ok(verdict);
    }
    world.options.renamed_namespaces = renamed.to_vec();
    // A difference that needs no `xsi:` attribute is the one that a reader wants to see.
    for is_plain in [true, false] {
        if allowed.schema.language == Language::Xsd || !renamed.is_empty() {
            world.imports.clear();
        }
        world.is_plain = is_plain;
        let mut given = documents(world, smaller)?;
        if let Comparison::Refused { document, is_shortest } = compare(&mut world.automaton, &mut given, &mut allowed)?
        {
            let (document, reason) = document.unzip();
            verdict.answer = Difference::new(document, is_shortest).shown_in(refusal(smaller, bigger, reason));
            break;
        }
        if is_plain {
            verdict.warnings = [&given.schema.warnings[..], &allowed.schema.warnings].concat();
        }
        match (given.schema.language, allowed.schema.language) {
            (Language::Xsd, Language::Xsd) => continue,
            (Language::Xsd, _) => verdict.answer = Answer::YesApartFromXsi,
            _ => {}
        }
        break;
    }
    Ok(verdict)
}

fn refusal(smaller: &str, bigger: &str, reason: Option<Diagnostic>) -> Diagnostic {
    let because = reason.as_ref().map_or_else(String::new, |reason| format!(": {}", reason.message));
    let message = format!("no: {bigger} refuses a document of {smaller}{because}");
    let mut error = Diagnostic::error(Code::NotIncluded, Place::Nowhere, message);
    if let Some(reason) = reason {
        (error.labels, error.notes) = (reason.labels.clone(), reason.notes.clone());
    }
    error
}

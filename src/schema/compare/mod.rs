//! Is every document of one schema a document of another? The types are compared by inclusion. What types cannot
//! say is compared rule by rule, and whatever that leaves open is undecided unless a document settles it.

mod rules;
mod space;

use super::Language;
use super::documents::Documents;
use crate::alphabet::Token;
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::vpa::{Automaton, Inclusion, Question};
use crate::vpe::Types;
use space::{may_differ_in_space, with_space};

const SAMPLES: u64 = 300;

pub enum Comparison {
    Included,
    /// With a valid document of the first, unless it is too large, and why the second refuses it.
    Refused {
        document: Option<(String, Diagnostic)>,
        is_shortest: bool,
    },
}

fn undecided(message: String) -> Diagnostic {
    Diagnostic::limit(Code::Undecided, Place::Nowhere, format!("undecided, whatever the --budget: {message}"))
}

fn confirmed(
    automaton: &Automaton,
    smaller: &mut Documents,
    bigger: &mut Documents,
    document: String,
) -> Option<(String, Diagnostic)> {
    let reason = bigger.fault(automaton, &document).filter(|_| smaller.fault(automaton, &document).is_none())?;
    Some((document, reason))
}

/// Small random documents. In every other one, attributes of one name start out with one value.
fn by_sampling(automaton: &mut Automaton, smaller: &mut Documents, bigger: &mut Documents) -> Option<Comparison> {
    let mut random = fastrand::Rng::with_seed(0);
    let found = (0..SAMPLES).find_map(|trial| {
        let mut tokens =
            automaton.attempt(1_000_000, |automaton| automaton.sample(smaller.root, 1 + trial / 10, &mut random))??;
        if trial % 2 == 0 {
            let mut seen = rustc_hash::FxHashMap::default();
            let attributes =
                tokens.iter_mut().filter_map(|it| if let Token::Start(_, all) = it { Some(all) } else { None });
            attributes
                .flatten()
                .for_each(|(name, value)| *value = seen.entry(name.name()).or_insert(value.clone()).clone());
        }
        smaller.mend(automaton, &mut tokens);
        confirmed(automaton, smaller, bigger, smaller.spell(&tokens))
    });
    found.map(|document| Comparison::Refused { document: Some(document), is_shortest: false })
}

/// An `Err` says why the question is open.
pub fn compare(
    automaton: &mut Automaton,
    smaller: &mut Documents,
    bigger: &mut Documents,
) -> Result<Comparison, Diagnostic> {
    let mut answer = compare_types(automaton, Question::new(smaller.root, bigger.root), smaller, bigger);
    if matches!(answer, Ok(Comparison::Included)) && may_differ_in_space(automaton, smaller, bigger) {
        let question = Question::new(with_space(automaton, smaller), with_space(automaton, bigger));
        answer = compare_types(automaton, question, smaller, bigger);
    }
    if matches!(answer, Ok(Comparison::Included)) {
        answer = unproved(automaton, smaller, bigger).map_or(answer, Err);
    }
    answer.or_else(|open| by_sampling(automaton, smaller, bigger).ok_or(open))
}

fn compare_types(
    automaton: &mut Automaton,
    question: Question,
    smaller: &mut Documents,
    bigger: &mut Documents,
) -> Result<Comparison, Diagnostic> {
    automaton.refuel();
    let witness = match automaton.inclusion(question) {
        Inclusion::Holds(_) => return Ok(Comparison::Included),
        Inclusion::Fails(witness) => witness,
        Inclusion::Undecided => {
            let error = automaton.undecided("comparing the schemas", Place::Nowhere);
            automaton.refuel();
            return Err(error);
        }
    };
    let has_rules = !smaller.schema.checks.forms.is_empty();
    if witness.is_cut && !has_rules {
        return Ok(Comparison::Refused { document: None, is_shortest: false });
    }
    let Some(mut tokens) = witness.tokens(automaton).filter(|_| !witness.is_cut) else {
        let why = "the answer hangs on whether a datatype of the first schema has a value that the second's has not";
        return Err(undecided(why.into()));
    };
    smaller.mend(automaton, &mut tokens);
    let document = smaller.spell(&tokens);
    // A word of bare tags reads back as itself, so it is valid if the type is all that the schema asks.
    let is_bare =
        |token: &Token| matches!(token, Token::End(_)) || matches!(token, Token::Start(_, all) if all.is_empty());
    let found = match smaller.schema.language == Language::Lamstr && !has_rules && tokens.iter().all(is_bare) {
        true => bigger.fault(automaton, &document).map(|reason| (document.clone(), reason)),
        false => confirmed(automaton, smaller, bigger, document.clone()),
    };
    if found.is_none() {
        let why = "the types differ, but no document that shows it was found to keep the first schema's IDs and keys";
        return Err(undecided(why.into()).with_note(format!("the smallest difference is {document}")));
    }
    Ok(Comparison::Refused { document: found, is_shortest: witness.is_shortest })
}

/// Why the smaller's documents may yet be refused, though they are of the bigger's type.
fn unproved(types: &Types, smaller: &Documents, bigger: &Documents) -> Option<Diagnostic> {
    let unsupported = |of: &Documents| of.schema.warnings.iter().find(|it| it.code == Code::Unsupported).cloned();
    // A DTD has no rules that are not applied, but may have names that its types leave out.
    let unapplied = unsupported(bigger).filter(|_| bigger.schema.language != Language::Dtd);
    let left_out = unsupported(smaller).filter(|_| smaller.schema.language == Language::Dtd);
    let (message, place) = match (unapplied, left_out) {
        (Some(warning), _) => {
            ("the second schema has rules that are not supported, such as Schematron's".into(), warning.place.clone())
        }
        (_, Some(warning)) => {
            ("the first schema has names whose namespace it does not give".into(), warning.place.clone())
        }
        _ => {
            let demand = rules::unproved(types, smaller, bigger)?;
            (format!("the second schema demands that {demand}, which does not follow from the first"), Place::Nowhere)
        }
    };
    let mut error = undecided(message);
    error.place = place;
    Some(error)
}

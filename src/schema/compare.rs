//! Is every document of one schema a document of another? The types are compared by inclusion. What types cannot
//! say is compared rule by rule, and whatever that leaves open is undecided unless a document settles it.

use super::documents::Documents;
use super::{Constraint, Language, Rule};
use crate::alphabet::Token;
use crate::diagnostic::{Diagnostic, Place};
use crate::vpa::{Automaton, Inclusion, Question, Witness};
use crate::vpe::{Node, Vpe};
use rustc_hash::FxHashSet;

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
    Diagnostic::limit("undecided", Place::Nowhere, format!("undecided, whatever the --budget: {message}"))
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

/// Small random documents. Those that are not repaired have equal and dangling identifiers.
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
        smaller.repair(automaton, &mut tokens, true);
        confirmed(automaton, smaller, bigger, smaller.spell(&tokens))
    });
    found.map(|document| Comparison::Refused { document: Some(document), is_shortest: false })
}

pub fn compare(
    automaton: &mut Automaton,
    smaller: &mut Documents,
    bigger: &mut Documents,
) -> Result<Comparison, Diagnostic> {
    automaton.refuel();
    let open = match automaton.inclusion(Question::new(smaller.root, bigger.root)) {
        Inclusion::Undecided => {
            let error = automaton.undecided("comparing the schemas", Place::Nowhere);
            automaton.refuel();
            error
        }
        Inclusion::Fails(Witness { is_cut: true, .. }) if smaller.schema.checks.forms.is_empty() => {
            return Ok(Comparison::Refused { document: None, is_shortest: false });
        }
        Inclusion::Fails(witness) => match witness.tokens(automaton).filter(|_| !witness.is_cut) {
            None => undecided(
                "the answer hangs on whether a datatype of the first schema has a value that the second's has not"
                    .into(),
            ),
            Some(mut tokens) => {
                smaller.repair(automaton, &mut tokens, false);
                let document = smaller.spell(&tokens);
                // A word of bare tags reads back as itself, so it is valid if the type is all that the schema asks.
                let is_bare = |token: &Token| {
                    matches!(token, Token::End(_)) || matches!(token, Token::Start(_, all) if all.is_empty())
                };
                let is_valid = smaller.schema.language == Language::Lamstr
                    && smaller.schema.checks.forms.is_empty()
                    && tokens.iter().all(is_bare);
                let found = match is_valid {
                    true => bigger.fault(automaton, &document).map(|reason| (document.clone(), reason)),
                    false => confirmed(automaton, smaller, bigger, document.clone()),
                };
                match found {
                    Some(document) => return Ok(Comparison::Refused { document: Some(document), is_shortest: witness.is_shortest }),
                    None => undecided("the types differ, but no document that shows it was found to keep the first schema's IDs and keys".into())
                        .with_note(format!("the smallest difference is {document}")),
                }
            }
        },
        Inclusion::Holds(_) => match unproved(automaton, smaller, bigger) {
            None => return Ok(Comparison::Included),
            Some(constraint) => {
                undecided(format!("the second schema demands that {constraint}, and the first does not say so"))
            }
        },
    };
    by_sampling(automaton, smaller, bigger).ok_or(open)
}

/// A demand of the bigger schema that can concern a document of the smaller, and that the smaller does not make.
fn unproved(automaton: &mut Automaton, smaller: &Documents, bigger: &Documents) -> Option<Constraint> {
    if bigger.schema.checks.forms.is_empty() {
        return None;
    }
    let [own, other] = [smaller, bigger].map(|it| FxHashSet::<Vpe>::from_iter(automaton.reachable(it.root, |_| true)));
    let (made, demanded) = (
        smaller.schema.checks.constraints(|it| own.contains(&it)),
        bigger.schema.checks.constraints(|it| other.contains(&it)),
    );
    let opens = own
        .iter()
        .filter_map(|vpe| if let Node::Element(element) = automaton.node(*vpe) { Some(element.open) } else { None });
    let tags: Vec<_> = opens.flat_map(|open| &automaton.pattern(open).starts).collect();
    let applies = |constraint: &&Constraint| {
        let mut named = tags.iter().filter(|tags| constraint.element.is_none_or(|name| tags.names.contains(name)));
        named.any(|tags| constraint.attribute.is_none_or(|name| !tags.attributes.allowed().get(name).is_empty()))
    };
    let demanded_here: Vec<&Constraint> = demanded.iter().filter(applies).collect();
    // A reference that the smaller resolves needs its target to be an ID for the bigger too.
    let refers = demanded_here.iter().find(|constraint| constraint.rule == Rule::IdReference);
    let loses_ids = made.iter().any(|constraint| constraint.rule == Rule::Id && !demanded.contains(constraint));
    demanded_here
        .iter()
        .find(|constraint| !made.contains(constraint))
        .or(refers.filter(|_| loses_ids))
        .map(|it| Constraint::clone(it))
}

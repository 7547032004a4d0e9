//! Counterexamples that a person recognises. Where one has `xsi:type`, `xsi:nil` or the content of a wildcard, the
//! program is checked again on types that have none. Either that shows the same fault, or the message says what it needs.

use super::Failure;
use crate::check::attempts::Attempts;
use crate::diagnostic::{Cause, Diagnostic};
use crate::interpret::{Executable, StreamPlan};
use crate::schema::{Documents, Extra};
use crate::vpa::{Automaton, DEFAULT_BUDGET};
use crate::vpe::Vpe;
use std::collections::{BTreeMap, BTreeSet};

struct Plainer<'a> {
    attempts: &'a Attempts<'a>,
    automaton: &'a mut Automaton,
    /// The errors that remain without some extras.
    remaining: BTreeMap<Vec<Extra>, Vec<Diagnostic>>,
}

pub fn prefer_plain_inputs(attempts: &Attempts, automaton: &mut Automaton, errors: &mut Vec<Diagnostic>) {
    let program = attempts.program;
    let declared = program.inputs.first().and_then(|input| input.declared);
    let has_example = errors.iter().any(|error| error.counterexample.is_some());
    let Some((root, _)) = declared.filter(|_| has_example) else { return };
    let Some(mut documents) = Documents::of_type(&program.schemas, root, automaton, &program.prefixes) else { return };
    let mut plainer = Plainer { attempts, automaton, remaining: BTreeMap::new() };
    let (mut others, mut all_used, mut wild) = (Vec::new(), BTreeSet::new(), Vec::new());
    for (index, error) in errors.iter_mut().enumerate().filter(|(_, error)| error.counterexample.is_some()) {
        let used =
            error.counterexample.as_ref().map(|text| documents.extras(plainer.automaton, text)).unwrap_or_default();
        all_used.extend(used.iter().copied());
        if used.is_empty() {
            others.push(error);
        } else if plainer.simplify(error, &used).contains(&Extra::Wildcards) {
            wild.push(index);
        }
    }
    // An input that was not found to fail shows no extras, but its fault may go away with those of the others.
    let all_used = Vec::from_iter(all_used);
    for error in others.into_iter().filter(|_| !all_used.is_empty()) {
        let allowed: Vec<Extra> = Extra::ALL.into_iter().filter(|extra| !all_used.contains(extra)).collect();
        if plainer.errors_with(&allowed).iter().all(|other| other.cause == Cause::Fault && other.place != error.place) {
            plainer.explain(error, &all_used);
        }
    }
    // A wildcard admits the edited element once more, in any place, so such a fault mostly echoes another.
    let has_other = errors.iter().enumerate().any(|(index, error)| error.is_error() && !wild.contains(&index));
    for index in wild.into_iter().skip(usize::from(!has_other)).rev() {
        errors.remove(index);
    }
}

impl Plainer<'_> {
    /// Gives the extras that the error's counterexample is left with.
    fn simplify<'e>(&mut self, error: &mut Diagnostic, used: &'e [Extra]) -> &'e [Extra] {
        let singly = used.iter().map(std::slice::from_ref).filter(|_| used.len() > 1);
        for allowed in [&[][..]].into_iter().chain(singly) {
            if let Some(plainer) = self.same_fault(error, allowed) {
                *error = plainer;
                self.explain(error, allowed);
                return allowed;
            }
        }
        self.explain(error, used);
        used
    }

    /// The same error, shown on an input that has no extras but those allowed.
    fn same_fault(&mut self, error: &Diagnostic, allowed: &[Extra]) -> Option<Diagnostic> {
        let is_same = |other: &&Diagnostic| (other.code, &other.place) == (error.code, &error.place);
        let mut candidates: Vec<Diagnostic> = self.errors_with(allowed).iter().filter(is_same).cloned().collect();
        candidates.sort_by_key(|other| other.message != error.message);
        // The outputs' types have been narrowed too, which can make a fault of what is none.
        let is_real = |other: &Diagnostic| other.counterexample.as_ref().is_some_and(|text| self.fails_on(text));
        candidates.into_iter().find(|other| other.message == error.message || is_real(other))
    }

    fn errors_with(&mut self, allowed: &[Extra]) -> &[Diagnostic] {
        let ruled_out: Vec<Extra> = Extra::ALL.into_iter().filter(|extra| !allowed.contains(extra)).collect();
        self.remaining.entry(ruled_out).or_insert_with_key(|ruled_out| {
            // Inputs and outputs are narrowed together, so that what is only copied still has the type that it needs.
            let mut plans = self.attempts.plans.clone();
            let roots: Vec<Vpe> = plans.iter().flatten().filter_map(|plan| plan.words).collect();
            let copies = Extra::rule_out(ruled_out, self.automaton, &roots);
            let narrow = |plan: &mut StreamPlan| plan.words = plan.words.map(|words| copies.of(words));
            plans.iter_mut().flatten().for_each(narrow);
            let attempts = Attempts { plans: &plans, ..*self.attempts };
            let mut found = Vec::new();
            self.automaton.refuel();
            self.automaton
                .attempt(DEFAULT_BUDGET / 8, |automaton| found = attempts.verdict_on_any_input(automaton).diagnostics);
            found.retain(Diagnostic::is_error);
            found
        })
    }

    fn fails_on(&self, input: &str) -> bool {
        let (program, mut plans) = (self.attempts.program, self.attempts.plans.clone());
        let (Some(main), 1) = (program.main, plans[0].len()) else { return false };
        plans[1].iter_mut().for_each(|plan| plan.checks.clear());
        let executable = Executable::new(program, main, self.automaton, plans);
        Failure::of_run(program, &executable, vec![input.to_owned()]).is_some()
    }

    /// Says which extras the counterexample has, and whether the fault needs them.
    fn explain(&mut self, error: &mut Diagnostic, extras: &[Extra]) {
        if extras.is_empty() {
            return;
        }
        let is_needed = self.errors_with(&[]).iter().all(|other| other.cause == Cause::Fault);
        let described = extras.iter().map(|extra| extra.described()).collect::<Vec<_>>().join(" and ");
        error.notes.push(match is_needed {
            true => format!("this fault needs {described} in the input, which its schema allows"),
            false => format!("this input has {described}, which its schema allows"),
        });
        let options = extras.iter().map(|extra| format!("{} = false", extra.option())).collect::<Vec<_>>().join(", ");
        error.notes.push(format!("if your inputs have none, end the schema's `import` with `({options})`"));
    }
}

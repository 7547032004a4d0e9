//! What `copy … with` and `copy … in` need: arms that consume, and start tags that move to another namespace.

use super::Stepper;
use crate::alphabet::{Name, NameSet, Namespace, Pattern, StartTags, ValueSet};
use crate::check::explore::domain::Value;
use crate::check::explore::outcome::{Ending, Outcome, Stepped};
use crate::check::explore::position::Position;
use crate::check::explore::state::Run;
use crate::check::flow::Slot;
use crate::diagnostic::{Code, Diagnostic};
use crate::vpe::Guard;
use indexmap::IndexSet;

/// The names after those in one namespace have moved to another.
fn moved(names: &NameSet, source: Namespace, destination: Namespace) -> NameSet {
    let mut arrived = if *names.in_namespace(source) { NameSet::namespace(destination) } else { NameSet::none() };
    for (name, is_member) in names.names().filter(|(name, _)| name.namespace() == source) {
        arrived.set(Name::new(destination.uri(), name.local()), *is_member);
    }
    names.difference(&NameSet::namespace(source)).union(&arrived)
}

/// The namespaces of some names, unless there is no end to them.
fn namespaces(names: &NameSet) -> Option<IndexSet<Namespace>> {
    let whole = names.namespaces().filter(|(_, is_member)| **is_member).map(|(namespace, _)| namespace);
    (!*names.other()).then(|| whole.chain(names.listed().into_iter().map(Name::namespace)).collect())
}

impl Stepper<'_, '_> {
    /// An arm that left its element would be run on it again, for ever.
    pub(super) fn settle(&mut self, run: Run, position: &Position) -> Outcome {
        if !position.is_owed {
            return run.pass_on();
        }
        let span = self.span(&run);
        let error = Diagnostic::error(Code::UnreadContent, span, "this arm can end without consuming its element");
        self.findings.misfit(span, run.from, error.with_help("`skip`, `copy` or `take` it on every way through")).into()
    }

    pub(super) fn namespace(&mut self, run: Run, position: &Position, to: Slot) -> Stepped {
        let mut names = NameSet::none();
        for choice in position.choices(self.automaton, Guard::START)? {
            names = names.union(&self.automaton.pattern(choice.guard()).start_names());
        }
        let Some(namespaces) = namespaces(&names) else { return Ok(self.give(run, to, Value::Text(ValueSet::all()))) };
        let mut ways = vec![(self.automaton.minus(Guard::ANY, Guard::START), "")];
        for namespace in namespaces {
            ways.push((self.automaton.guard(&Pattern::start_named(NameSet::namespace(namespace))), namespace.uri()));
        }
        Outcome::of_each(ways, Ending::NoToken, |(tokens, uri)| {
            if !position.admits(self.automaton, tokens)? {
                return Ok(Ending::NoToken.into());
            }
            let run = run.with(position.knowing(self.automaton.and(position.known, tokens)));
            Ok(self.give(run, to, Value::Text(ValueSet::literal(uri))))
        })
    }

    pub(super) fn move_tag(&mut self, run: Run, tag: Slot, source: Slot, destination: Namespace) -> Stepped {
        let ((tags, agrees), sources) = (self.tag(&run, tag)?, self.text(&run, source));
        let rename = |names: &NameSet| {
            let each = |all: NameSet, source| all.union(&moved(names, source, destination));
            match (sources.as_literals(), namespaces(names)) {
                (Some(uris), _) => uris.iter().map(|uri| Namespace::new(uri)).fold(NameSet::none(), each),
                (None, Some(all)) => all.into_iter().fold(names.clone(), each),
                (None, None) => names.union(&NameSet::namespace(destination)),
            }
        };
        let renamed = tags.starts.iter().map(|tags| StartTags { names: rename(&tags.names), ..tags.clone() });
        let guard = self.automaton.guard(&Pattern::starts(renamed.collect()));
        Ok(self.give(run, tag, Value::Tag { guard, agrees }))
    }
}

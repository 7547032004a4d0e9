//! The messages for a path that may select too few nodes, or too many.

use super::paths::Traced;
use super::steps::AppliedPath;
use super::{Failure, Reporter};
use crate::check::explore::selection::{Amount, Counts};
use crate::check::explore::{Claim, Excess};
use crate::check::flow::{Op, PathOp, Point};
use crate::check::graph::{Event, Trail};
use crate::diagnostic::{Code, Diagnostic, Edit, Span};
use indexmap::IndexMap;

/// No more claims than this are worked out.
const MOST_CLAIMS: usize = 24;

/// The step of a path at which its count goes wrong.
struct Culprit {
    spelling: String,
    parent: String,
    is_attribute: bool,
    /// It never selects anything.
    is_dead: bool,
    declared: Option<Span>,
    index: usize,
}

impl Excess {
    fn is_in(self, counts: Counts) -> bool {
        if self == Excess::Missing { counts.none } else { counts.many }
    }
}

impl Reporter<'_> {
    /// One error for each place, by the cheapest way to it.
    pub(super) fn claim_errors(&mut self) -> Vec<(Span, Diagnostic)> {
        let mut cheapest: IndexMap<Point, ((Excess, u64), Claim)> = IndexMap::new();
        for claim in std::mem::take(&mut self.explorer.findings.claims) {
            let (paths, graph) = self.paths();
            let cost = (claim.excess, paths.total(graph, claim.from));
            if cheapest.get(&claim.point).is_none_or(|(known, _)| cost < *known) {
                cheapest.insert(claim.point, (cost, claim));
            }
        }
        cheapest.sort_by_cached_key(|point, _| self.explorer.flow.step(*point).span);
        cheapest.into_values().take(MOST_CLAIMS).map(|(_, claim)| self.claim_error(&claim)).collect()
    }

    fn claim_error(&mut self, claim: &Claim) -> (Span, Diagnostic) {
        self.explorer.automaton.refuel();
        let (job, (paths, graph)) = (self.explorer.job_of(claim.from), self.paths());
        let mut path = paths.to(graph, claim.from).unwrap_or_default();
        let span = self.blame(Some(job), &path, claim.point);
        let error = self.describe_claim(claim, self.selector_of(&path, claim.nodes.point), span);
        let amount = if claim.excess == Excess::Missing { Amount::Exactly(0) } else { Amount::AtLeast(2) };
        let trail = Some(Trail::Amount(claim.nodes.point, amount));
        path.push((&Event { point: claim.point, trail, ..Event::default() }).into());
        let is_wanted = |failure: &Failure| failure.span() == Some(span) && !failure.is_in_output();
        let evidence = self.evidence(job, &path, &[], None, &is_wanted);
        (span, self.with_evidence(error, Some(job), &path, &evidence))
    }

    /// The point of the path that selected the nodes which were made at `maker`.
    fn selector_of(&self, path: &[Traced], mut maker: Point) -> Point {
        for Traced { event, .. } in path.iter().rev() {
            let is_pick = matches!(self.explorer.flow.step(event.point).op, Op::Path(PathOp::Pick { .. }));
            if let Some(Trail::From(earlier)) = event.trail.filter(|_| is_pick && event.point == maker) {
                maker = earlier;
            }
        }
        maker
    }

    fn culprit(&mut self, selector: Point, excess: Excess) -> Option<Culprit> {
        let mut walk = AppliedPath::at(&mut self.explorer, selector)?;
        let dead = walk.first_step(|counts| !counts.some());
        let index = dead.or_else(|| walk.first_step(|counts| excess.is_in(counts)));
        let index = index.filter(|index| !walk.is_implied(*index))?;
        Some(Culprit {
            spelling: walk.spelling(index),
            parent: walk.parent(index),
            is_attribute: index == walk.route.steps.len(),
            is_dead: dead.is_some(),
            declared: walk.declaration(index),
            index,
        })
    }

    fn describe_claim(&mut self, claim: &Claim, selector: Point, span: Span) -> Diagnostic {
        let culprit = self.culprit(selector, claim.excess);
        let code = match (claim.excess, &culprit) {
            (Excess::Repeated, _) => Code::RepeatedElement,
            (_, Some(Culprit { is_attribute: true, .. })) => Code::MissingAttribute,
            _ => Code::MissingElement,
        };
        let message = match (claim.excess, &culprit) {
            (Excess::Missing, None) => "a node is needed here, but there may be none".to_owned(),
            (Excess::Repeated, None) => "there may be several nodes here, where there is room for one".to_owned(),
            (Excess::Missing, Some(Culprit { spelling, parent, is_dead, .. })) => {
                let verdict = if *is_dead { "never has one" } else { "need not have one" };
                format!("`{spelling}` is needed here, but {parent} {verdict}")
            }
            (Excess::Repeated, Some(Culprit { spelling, parent, .. })) => {
                format!("there is room for one `{spelling}` here, but {parent} may have several")
            }
        };
        let mut error = Diagnostic::error(code, span, message);
        if let Some(culprit) = &culprit {
            error = culprit.declared.into_iter().fold(error, |error, at| error.with_label(at, "in the input's type"));
            if let Some(mut walk) = AppliedPath::at(&mut self.explorer, selector) {
                error = walk.advise(error, culprit.index);
                if walk.goes_astray(|counts| claim.excess.is_in(counts)) {
                    error.labels.clear();
                    error =
                        error.with_help("this one is inside a wildcard: spell out the steps to those that you mean");
                }
            }
        }
        let is_mistaken = error.help.is_some() || culprit.is_some_and(|culprit| culprit.is_dead);
        if is_mistaken { error } else { self.with_remedies(error, claim, span) }
    }

    fn with_remedies(&self, mut error: Diagnostic, claim: &Claim, span: Span) -> Diagnostic {
        let after = |span: Span| Span { start: span.end, ..span };
        let needs_one = matches!(self.explorer.flow.step(claim.point).op, Op::Path(PathOp::Part { .. }));
        let field = self.explorer.program.fields.get(&span).copied();
        if claim.excess == Excess::Missing {
            let mut help = "give a default with `??`, or test for it with `if let`".to_owned();
            if let Some(field) = field {
                help = format!("put `?` after the field's name to leave it out, {help}");
                error = error.with_fix("Leave the field out where it is missing", after(field), "?");
            }
            return error.with_help(help).with_fix("Give a default", after(span), " ?? \"\"");
        }
        let mut help =
            "take one with `first(…)` or `last(…)`, `join(…, \", \")` their texts, or loop with `for`".to_owned();
        if let Some(field) = field.filter(|_| needs_one) {
            help = format!("put `*` after the field's name to write each, {help}");
            error = error.with_fix("Write the field for each", after(field), "*");
        }
        let wrap = |title: &str, before: &str, after: &str| Edit::Wrap {
            title: title.into(),
            before: before.into(),
            after: after.into(),
        };
        error = error.with_help(help).with_edit(wrap("Take the first", "first(", ")"), span);
        if needs_one { error.with_edit(wrap("Join the texts", "join(", ", \", \")"), span) } else { error }
    }

    /// Says which counts are not proved, for want of a type.
    pub(in crate::check) fn tested_claims(&self) -> Option<Diagnostic> {
        let spans = self.explorer.findings.tested.iter().map(|point| self.explorer.flow.step(*point).span);
        let mut spans = std::collections::BTreeSet::from_iter(spans).into_iter();
        let message = "checked at run time: how many nodes this selects, as the input has no type";
        let note = Diagnostic::note(Code::CheckedAtRunTime, spans.next()?, message);
        Some(spans.fold(note, |note, span| note.with_label(span, "and this")))
    }
}

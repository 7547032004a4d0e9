//! The messages for reads that can fail.

use super::super::explore::{Fault, Problem, Subject};
use super::super::flow::{FINISH, Op};
use super::inputs::Word;
use super::paths::TOKEN;
use super::{Failure, Reporter};
use crate::alphabet::{Kind, Name, Pattern, Token, closest_name};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::schema::Found;
use crate::vpa::Witness;
use crate::vpe::{Guard, Node};
use indexmap::IndexMap;

/// No more faults than this are worked out.
const MOST_FAULTS: usize = 24;

/// What a message is made from.
struct Scene {
    /// The input's name, as the failing term has it.
    input: String,
    found: Token,
    /// "a `person`", or "the input".
    parent: String,
    /// Where the enclosing element's type is, or else the input's.
    declared: Option<Span>,
    word: Word,
    span: Span,
}

pub(super) fn with_article(name: &str) -> String {
    // A single letter is read by its name.
    let vowels = if name.len() == 1 { "aefhilmnorsx" } else { "aeio" };
    format!(
        "{} `{name}`",
        if name.starts_with(|first: char| vowels.contains(first.to_ascii_lowercase())) { "an" } else { "a" }
    )
}

impl Reporter<'_> {
    pub(in crate::check) fn read_errors(&mut self) -> Vec<Diagnostic> {
        let mut errors: Vec<(Span, Diagnostic)> =
            self.explorer.findings.errors.iter().map(|(key, error)| (key.1, error.clone())).collect();
        for (span, misfit) in std::mem::take(&mut self.explorer.findings.misfits) {
            errors.push(self.misfit_error(span, misfit));
        }
        let mut cheapest: IndexMap<(u32, usize, Option<u32>), (u64, Fault)> = IndexMap::new();
        for fault in std::mem::take(&mut self.explorer.findings.faults) {
            let rests: Vec<u64> =
                fault.positions.iter().map(|position| self.explorer.automaton.length(position.siblings.rest)).collect();
            let is_shared = !self.is_users(fault.point) && fault.point != FINISH;
            let (paths, graph) = self.paths();
            let cost = rests
                .into_iter()
                .fold(paths.total(graph, fault.from), |sum, rest| sum.saturating_add(rest.saturating_mul(TOKEN)));
            let key = (fault.point, fault.job, is_shared.then(|| graph.node(fault.from).procedure));
            if cheapest.get(&key).is_none_or(|known| cost < known.0) {
                cheapest.insert(key, (cost, fault));
            }
        }
        cheapest.sort_by_cached_key(|_, (cost, fault)| {
            (fault.point == FINISH, self.explorer.flow.step(fault.point).span, *cost)
        });
        let mut unread = Vec::new();
        for (_, fault) in cheapest.into_values().take(MOST_FAULTS) {
            let (span, error) = self.read_error(&fault);
            if errors.iter().all(|(other, _)| *other != span) {
                (if fault.point == FINISH { &mut unread } else { &mut errors }).push((span, error));
            }
        }
        errors.extend(self.claim_errors());
        errors.sort_by_key(|(span, _)| *span);
        let mut errors: Vec<Diagnostic> = errors.into_iter().chain(unread).map(|(_, error)| error).collect();
        let mut halts =
            self.explorer.jobs.values().enumerate().filter_map(|(job, progress)| Some((job, progress.halt?)));
        if let Some((job, halt)) = halts.next().filter(|_| errors.is_empty()) {
            errors.push(self.halted(job, halt));
        }
        errors
    }

    fn read_error(&mut self, fault: &Fault) -> (Span, Diagnostic) {
        let (paths, graph) = self.paths();
        let path = paths.to(graph, fault.from);
        let whole = self.plans[0].get(fault.stream.number as usize).and_then(|plan| plan.words);
        let is_huge = whole.is_some_and(|words| self.explorer.automaton.length(words) > Witness::LONGEST as u64);
        let is_huge = is_huge && matches!(self.explorer.job(fault.job).subject, Subject::Main(_));
        let (is_cut, path) = (path.is_none() || is_huge, path.unwrap_or_default());
        let (mut span, is_users) = (self.blame(Some(fault.job), &path, fault.point), self.is_users(fault.point));
        let is_wanted = |failure: &Failure| !failure.is_in_output() && (failure.span() == Some(span) || !is_users);
        let evidence = if is_cut {
            Default::default()
        } else {
            self.evidence(fault.job, &path, &fault.positions, None, &is_wanted)
        };
        span = evidence.failure.as_ref().and_then(Failure::span).filter(|_| fault.point != FINISH).unwrap_or(span);
        let word = evidence
            .words
            .iter()
            .find(|(stream, _)| *stream == fault.stream)
            .map(|it| it.1.clone())
            .unwrap_or_default();
        let position = fault.positions.iter().find(|position| position.stream == fault.stream);
        let some = position
            .filter(|_| word.found.is_none())
            .and_then(|position| self.possible([(position.siblings, position.known)].into_iter()).example());
        let reading = self.explorer.job(fault.job).reads.iter().find(|reading| reading.stream == fault.stream);
        let declared = reading.and_then(|reading| reading.span);
        let variable = match self.explorer.flow.step(fault.point).op {
            Op::CloseNodes { stream, .. } => Some(crate::lower::Variable::Local(crate::lower::LocalId(stream))),
            ref other => other.streams()[0],
        };
        let named = variable.filter(|_| is_users).map(|it| self.explorer.program.declaration(it).0);
        let scene = Scene {
            input: named
                .or(self.plans[0].get(fault.stream.number as usize).map(|plan| plan.name.as_str()))
                .unwrap_or("s")
                .to_owned(),
            found: word.found.clone().or(some).unwrap_or(Token::Eof),
            parent: word.parent.as_ref().map_or_else(|| "the input".into(), |(name, _)| with_article(name.written())),
            declared: word
                .parent
                .as_ref()
                .and_then(|(_, origin)| self.explorer.automaton.span(*origin, declared))
                .or(declared),
            word,
            span,
        };
        let mut error = self.describe(fault, &scene);
        if is_cut {
            error.notes.push("the smallest input that shows this is too large to write out".into());
        } else if is_users && span != self.explorer.flow.step(fault.point).span {
            error = error.with_label(self.explorer.flow.step(fault.point).span, "it fails here");
        }
        (span, self.with_evidence(error, Some(fault.job), &path, &evidence))
    }

    fn describe(&mut self, fault: &Fault, scene: &Scene) -> Diagnostic {
        let Scene { input, parent, span, .. } = scene;
        let found = match &scene.found {
            Token::Text(_) => "text".to_owned(),
            token => Found(token.clone()).to_string(),
        };
        let error = |code, message: String| Diagnostic::error(code, *span, message);
        let is_main = self.is_main_job(fault.job);
        let error = match (fault.problem, &self.explorer.flow.step(fault.point).op) {
            (Problem::Wanted(wanted), _) => return self.wanted(fault, scene, wanted).with_label(*span, format!("finds {found}")),
            (Problem::Rejected, Op::Fail { is_match: true, .. }) => self.missing_arms(fault, scene, &found),
            (Problem::Rejected, _) => error(Code::RejectedInput, "this `fail` can be reached on an input that its type allows".into())
                .with_help("narrow the input's type so that it cannot be, or use `abort` to end the run"),
            (Problem::WantedNode, _) => error(Code::MissingNode, format!("a node is needed here, but {parent} may have no more"))
                .with_help(format!("guard it: if !({input} |> </_> | eof) {{ … }}")),
            (Problem::Unread, Op::Finish) if !is_main => error(Code::ReadsTooLittle, "this function can return before the last token of a word of its effect".into())
                .with_help("a `reads` effect is all that the function consumes, and then the one token that it leaves"),
            (Problem::Unread, op) => {
                let what = if let Op::Finish = op { "`main` can return" } else { "this `read` can end" };
                error(Code::UnreadInput, format!("{what} before `{input}` has been read to its end"))
                    .with_help(format!("read the rest, or leave it unread with `close {input}`"))
            }
            (Problem::TooFar, _) => error(Code::ReadsTooFar, "this consumes a token that the declared effect says is left unread".into())
                .with_help("each word of a `reads` effect ends with the token that is left; say what that cannot be, as in `a[]* . !<a>`"),
            (Problem::Unmatched, _) => error(Code::UnmatchedBody, "the body of a `copy` must read whole nodes, up to the element's end tag".into()),
            (Problem::Outside(clause), _) => error(Code::OutsideEffect, format!("{found} can come here, which the effect of this function does not allow"))
                .with_label(clause, "all that it is declared to read"),
        };
        let error = if fault.problem == Problem::TooFar {
            error
        } else {
            error.with_label(
                *span,
                format!("{} {found}", if fault.problem == Problem::Unread { "leaves" } else { "finds" }),
            )
        };
        scene.declared.into_iter().fold(error, |error, declared| error.with_label(declared, "the input's type"))
    }

    fn missing_arms(&mut self, fault: &Fault, scene: &Scene, found: &str) -> Diagnostic {
        let looks = self.explorer.findings.looks.get(&fault.point).cloned().unwrap_or_default();
        let missed = self.possible(looks.into_iter()).outline();
        let mut arms = self.explorer.program.prefixes.alternatives(&missed);
        if arms.len() > 8 {
            arms = vec!["_".into()];
        }
        let action = |arm: &str| {
            if arm.starts_with("</") || arm == "eof" { "()".to_owned() } else { format!("skip {}", scene.input) }
        };
        let text: String = arms.iter().map(|arm| format!(" {arm} => {},", action(arm))).collect();
        let first = self.explorer.flow.steps[..fault.point as usize]
            .iter()
            .filter(|step| scene.span.contains(step.span) && matches!(step.op, Op::Test { .. }))
            .map(|step| step.span)
            .min();
        let error = Diagnostic::error(Code::MissingCase, scene.span, format!("this `match` has no arm for {found}"))
            .with_help(format!("add{}", text.trim_end_matches(',')));
        match first.filter(|_| arms != ["_"] && self.is_users(fault.point)) {
            Some(first) => error.with_fix(
                "Add the missing arms",
                Span { end: first.start, ..first },
                format!("{} ", text.trim_start()),
            ),
            None => error,
        }
    }

    fn wanted(&mut self, fault: &Fault, scene: &Scene, wanted: Guard) -> Diagnostic {
        let Scene { input, parent, span, found, .. } = scene;
        let (pattern, prefixes) = (self.explorer.automaton.pattern(wanted).clone(), &self.explorer.program.prefixes);
        let looks = self.explorer.findings.looks.get(&fault.point).cloned().unwrap_or_default();
        let possible = self.possible(looks.into_iter());
        let (is_optional, test) = (!possible.intersection(&pattern).is_empty(), prefixes.pattern(&pattern));
        let error = |code, message: String| Diagnostic::error(code, *span, message);
        let attribute = pattern
            .starts
            .first()
            .and_then(|tags| tags.attributes.required().first())
            .filter(|_| pattern.start_names().is_all());
        let mut label = (scene.declared, "the input's type");
        let error = match (found, attribute, pattern.start_names().as_single()) {
            (Token::Start(name, _), Some(attribute), _) => {
                let (written, fallback) = (prefixes.attribute(*attribute), " ?? \"\"");
                let verdict = if is_optional { "need not have one" } else { "never has one" };
                let error = error(
                    Code::MissingAttribute,
                    format!("`@{written}` is read here, but {} {verdict}", with_article(name.written())),
                );
                let known: Vec<Name> =
                    possible.starts.iter().flat_map(|tags| tags.attributes.allowed().names()).map(|it| it.0).collect();
                match closest_name(*attribute, &known).filter(|_| !is_optional) {
                    Some(likely) => self.misspelt(error, *span, &written, &prefixes.attribute(likely)),
                    None => error.with_help(format!("give a default: {input}@{written}{fallback}")).with_fix(
                        "Give a default",
                        Span { start: span.end, ..*span },
                        fallback,
                    ),
                }
            }
            (Token::Start(name, _), _, Some(wanted)) if name.name() == wanted => error(
                Code::MissingAttribute,
                format!("{test} is read here, but {} may have other attributes", with_article(name.written())),
            ),
            (_, _, Some(name)) if !pattern.admits(Kind::End) && !pattern.admits(Kind::Text) => {
                let written = prefixes.element(name);
                let verdict = if is_optional { "need not have one" } else { "cannot have one at this point" };
                let error = error(Code::MissingElement, format!("`{written}` is read here, but {parent} {verdict}"));
                label = self
                    .child_span(scene, wanted)
                    .filter(|_| is_optional)
                    .map_or(label, |span| (Some(span), "optional in the input"));
                match closest_name(name, &possible.start_names().listed()) {
                    _ if is_optional => self.guarded(error, scene, &test),
                    Some(likely) => self.misspelt(error, *span, &written, &prefixes.element(likely)),
                    None => error.with_note(format!("what can come here is {}", prefixes.summary(&possible))),
                }
            }
            (Token::Text(_), ..) if pattern.admits(Kind::Text) => self.guarded(
                error(Code::UnexpectedToken, format!("{test} is read here, but the text may be another")),
                scene,
                &test,
            ),
            _ if pattern.is_subset(&Pattern::of_kind(Kind::Text)) && !pattern.is_empty() => {
                error(Code::MissingText, format!("a text is read here, but {parent} need not have one"))
                    .with_help(format!("`{input}?text` gives \"\" where there is none"))
            }
            (Token::Start(..) | Token::Text(_) | Token::Symbol(_), ..)
                if pattern.is_subset(&Pattern::of_kind(Kind::End)) && !pattern.is_empty() =>
            {
                error(Code::UnreadContent, format!("the end tag is read here, but {parent} may have more in it"))
                    .with_help(format!("read the rest, or pass it with `skip_rest({input})`"))
            }
            (Token::Eof, ..) => error(Code::ReadPastEnd, "this reads a token, but the input may have ended".into())
                .with_help(format!("guard it: if !({input} |> eof) {{ … }}")),
            _ => self.guarded(
                error(
                    Code::UnexpectedToken,
                    format!("{} is read here, but something else can come", prefixes.summary(&pattern)),
                ),
                scene,
                &test,
            ),
        };
        label.0.into_iter().fold(error, |error, span| error.with_label(span, label.1))
    }

    fn guarded(&self, error: Diagnostic, scene: &Scene, test: &str) -> Diagnostic {
        let condition = format!("{} |> {test}", scene.input);
        error
            .with_help(format!("guard it: if {condition} {{ … }}"))
            .with_edit(crate::diagnostic::Edit::Guard(condition), scene.span)
    }

    fn misspelt(&self, error: Diagnostic, span: Span, written: &str, likely: &str) -> Diagnostic {
        error
            .with_help(format!("did you mean `{likely}`?"))
            .with_edit(crate::diagnostic::Edit::Rename(written.into(), likely.into()), span)
    }

    /// Where the enclosing element's type has the child that is wanted.
    fn child_span(&mut self, scene: &Scene, wanted: Guard) -> Option<Span> {
        let automaton = &mut *self.explorer.automaton;
        let Node::Element(parent) = *automaton.node(scene.word.parent.as_ref()?.1) else { return None };
        let child = automaton.leaves(parent.content).into_iter().find(|leaf| match *automaton.node(*leaf) {
            Node::Element(child) => automaton.meets(child.open, wanted),
            _ => false,
        })?;
        let (own, optional) = (automaton.span(child, scene.declared)?, automaton.optional(child));
        Some(automaton.span(optional, scene.declared).filter(|span| span.contains(own)).unwrap_or(own))
    }
}

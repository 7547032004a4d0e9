//! The operations that look at an input and consume nothing.

use super::{Stepper, given};
use crate::alphabet::{Name, NameSet, Pattern, StartTags, ValueSet};
use crate::check::explore::domain::Value;
use crate::check::explore::findings::{Fault, Problem};
use crate::check::explore::outcome::{Ending, Outcome, Stepped};
use crate::check::explore::position::{Mode, Position};
use crate::check::explore::state::Run;
use crate::check::flow::{Part, Point, Slot};
use crate::check::graph::Stream;
use crate::diagnostic::{Code, Diagnostic};
use crate::lower::Variable;
use crate::vpe::Guard;

/// A name, attribute or text that has no more values than this is followed for each of them.
const MOST_CASES: usize = 64;

/// The values that a part of some tokens can have.
fn values_of(tokens: &Pattern, part: Part) -> ValueSet {
    match part {
        Part::Text => tokens.texts.clone(),
        Part::Attribute(name) => tokens.attribute_values(name),
        Part::Name => match tokens.start_names().union(&tokens.ends) {
            names if names.is_finite() => ValueSet::literals(names.listed().into_iter().map(Name::local)),
            _ => ValueSet::non_empty(),
        },
    }
}

/// Covers those of some tokens in which a part has this value.
fn having(tokens: &[Pattern], part: Part, value: &str) -> Pattern {
    match part {
        Part::Text => Pattern::text(&ValueSet::literal(value)),
        Part::Attribute(name) => Pattern::attribute(name, ValueSet::literal(value)),
        Part::Name => {
            let names = tokens.iter().flat_map(|tokens| tokens.start_names().union(&tokens.ends).listed());
            let named = names.filter(|name| name.local() == value).map(NameSet::single);
            let names = named.fold(NameSet::none(), |all, name| all.union(&name));
            Pattern::start_named(names.clone()).union(&Pattern::end(names))
        }
    }
}

impl Stepper<'_, '_> {
    pub(super) fn on_input(
        &mut self,
        run: Run,
        input: Variable,
        act: impl FnOnce(&mut Self, Run, &Position) -> Stepped,
    ) -> Stepped {
        given(self.stream(&run, input), |stream| self.on_stream(run, stream, act))
    }

    /// Acts on an input where it is, if this function may look at it.
    pub(super) fn on_stream(
        &mut self,
        run: Run,
        input: Stream,
        act: impl FnOnce(&mut Self, Run, &Position) -> Stepped,
    ) -> Stepped {
        let Some(position) = run.state.position(input).cloned() else {
            return Ok(self.undeclared(&run, "reads").into());
        };
        if position.is_lent {
            let (span, message) = (self.span(&run), "this uses an input inside a `for` that is going over it");
            let error = Diagnostic::error(Code::StreamInUse, span, message);
            return Ok(self.findings.misfit(span, run.from, error.with_help("use the loop's variable instead")).into());
        }
        self.findings.look(run.state.point, &position);
        act(self, run, &position)
    }

    /// The run fails if the input's current token is one of these.
    pub(super) fn fault(&mut self, run: &Run, position: &Position, tokens: Guard, problem: Problem) -> Outcome {
        if position.mode == Mode::Free {
            return Ending::Excluded.into();
        }
        let (from, point, positions) = (run.from, run.state.point, run.with(position.knowing(tokens)).state.positions);
        self.findings.fault(Fault { from, point, job: self.job, positions, stream: position.stream, problem }).into()
    }

    /// Fails on the tokens outside `wanted`, and acts on the others.
    pub(super) fn requiring(
        &mut self,
        run: Run,
        position: &Position,
        (wanted, problem): (Guard, Problem),
        act: impl FnOnce(&mut Self, Run, &Position) -> Stepped,
    ) -> Stepped {
        let others = self.automaton.minus(position.known, wanted);
        if !position.admits(self.automaton, others)? {
            return act(self, run, position);
        }
        let failure = self.fault(&run, position, others, problem);
        if !position.admits(self.automaton, wanted)? {
            return Ok(failure);
        }
        let position = position.knowing(self.automaton.and(position.known, wanted));
        Ok(failure.and(act(self, run.with(position.clone()), &position)?))
    }

    pub(super) fn expect(&mut self, run: Run, position: &Position, pattern: &Pattern) -> Stepped {
        let wanted = self.automaton.guard(pattern);
        self.requiring(run, position, (wanted, Problem::Wanted(wanted)), |_, run, _| Ok(run.pass_on()))
    }

    pub(super) fn test(&mut self, run: Run, position: &Position, guard: Guard, otherwise: Point) -> Stepped {
        let (yes, no) = (self.automaton.and(position.known, guard), self.automaton.minus(position.known, guard));
        Ok(match (position.admits(self.automaton, yes)?, position.admits(self.automaton, no)?) {
            (true, true) => {
                let failing = run.with(position.tested(self.automaton, no)).pass(otherwise);
                failing.and(run.with(position.tested(self.automaton, yes)).pass_on())
            }
            (true, false) => run.pass_on(),
            (false, true) => run.pass(otherwise),
            (false, false) => Ending::NoToken.into(),
        })
    }

    pub(super) fn peek(&mut self, run: Run, position: &Position, to: Slot, part: Part) -> Stepped {
        if !self.flow.step(run.state.point + 1).live.contains(&to) {
            return Ok(self.assign(run, to, None));
        }
        let choices = position.choices(self.automaton, Guard::ANY)?;
        let tokens: Vec<Pattern> =
            choices.iter().map(|choice| self.automaton.pattern(choice.guard()).clone()).collect();
        let all = tokens.iter().fold(ValueSet::none(), |all, tokens| all.union(&values_of(tokens, part)));
        let Some(cases) =
            all.as_literals().filter(|it| self.values.follows_data() && (2..=MOST_CASES).contains(&it.len()))
        else {
            return Ok(self.give(run, to, Value::Text(all)));
        };
        // A later test on the value then says something of the token too.
        Outcome::of_each(cases, Ending::NoValue, |case| {
            let those = self.automaton.guard(&having(&tokens, part, case));
            let run = run.with(position.knowing(self.automaton.and(position.known, those)));
            Ok(self.give(run, to, Value::Text(ValueSet::literal(case))))
        })
    }

    pub(super) fn spread(&mut self, run: Run, position: &Position, tag: Slot) -> Stepped {
        let (own, _) = self.tag(&run, tag)?;
        let choices = position.choices(self.automaton, Guard::START)?;
        Outcome::of_each(&choices, Ending::NoToken, |choice| {
            let given = self.automaton.pattern(choice.guard());
            let both = |own: &StartTags, given: &StartTags| StartTags {
                attributes: own.attributes.overridden(&given.attributes).into(),
                ..own.clone()
            };
            let spread = own.starts.iter().flat_map(|own| given.starts.iter().map(move |given| both(own, given)));
            let spread = Pattern::starts(spread.collect());
            let run = if choices.len() > 1 {
                run.with(Position { chosen: choice.guard(), ..position.knowing(choice.guard()) })
            } else {
                run.clone()
            };
            Ok(self.set_tag(run, tag, &spread))
        })
    }
}

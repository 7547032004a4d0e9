//! What is to be known of each input and output before the program is followed.

use super::Checker;
use super::effects::Inference;
use super::layouts::{lay_out_inputs, list_written_attributes};
use crate::diagnostic::{Code, Diagnostic};
use crate::interpret::StreamPlan;
use crate::lower::{DeclaredStream, Program};
use crate::schema::{Constraint, conventions, doubtful_declarations};
use crate::vpa::{Automaton, DEFAULT_BUDGET};
use crate::vpe::{Level, Vpe};
use rustc_hash::FxHashSet;

fn plan(automaton: &mut Automaton, program: &Program, stream: &DeclaredStream) -> StreamPlan {
    let words = stream
        .declared
        .filter(|_| !stream.broken)
        .map(|(words, _)| automaton.within(stream.format, Level::Whole, words));
    let declared = stream.declared.map(|(words, _)| words);
    let conventions = conventions(&program.schemas, automaton, declared, &program.prefixes);
    let (name, format) = (stream.name.clone(), stream.format);
    StreamPlan {
        name,
        format,
        words,
        options: stream.options.clone(),
        layout: None,
        has_deferred: false,
        checks: Vec::new(),
        conventions,
    }
}

impl Checker<'_> {
    pub(super) fn plan(&mut self, automaton: &mut Automaton) {
        let program = self.program;
        let inputs = program.inputs.iter().map(|input| plan(automaton, program, input)).collect();
        self.plans = [inputs, program.all_outputs().map(|output| plan(automaton, program, output)).collect()];
        lay_out_inputs(automaton, program, &mut self.plans[0], &mut self.found);
        list_written_attributes(automaton, program);
        if let Some(main) = program.main.filter(|_| program.inputs.iter().any(|input| input.declared.is_none())) {
            automaton.refuel();
            let inferred = Inference { program, flow: self.flow }.input_types(automaton, main);
            for (index, input) in
                program.inputs.iter().enumerate().filter(|(_, input)| input.declared.is_none() && !input.broken)
            {
                self.plan_inferred(
                    automaton,
                    index,
                    inferred.get(index).copied().flatten().map(|words| (input, words)),
                );
            }
        }
        for (input, plan) in program.inputs.iter().zip(&self.plans[0]) {
            automaton.refuel();
            if let Some((words, (_, span))) = plan.words.zip(input.declared)
                && automaton.attempt(DEFAULT_BUDGET / 10, |automaton| automaton.is_inhabited(words)) == Some(false)
            {
                let message = format!("no input in the format `{}` is of this type", input.format.keyword());
                self.found.push(Diagnostic::warning(Code::EmptyType, span, message));
            }
        }
        for (index, output) in program.all_outputs().enumerate().filter(|(_, output)| !output.broken) {
            self.plan_output(automaton, index, output);
        }
    }

    fn plan_inferred(&mut self, automaton: &mut Automaton, index: usize, inferred: Option<(&DeclaredStream, Vpe)>) {
        let input = &self.program.inputs[index];
        let words = inferred.map(|(input, words)| automaton.within(input.format, Level::Whole, words));
        let error = match words.map(|words| automaton.is_inhabited(words)) {
            _ if automaton.is_exhausted() => automaton.undecided("inferring this input's type", input.span),
            Some(true) => return self.plans[0][index].words = words,
            Some(false) => Diagnostic::error(
                Code::NoInputAccepted,
                input.span,
                format!("there is no `{}` that `main` reads to its end without failing", input.name),
            ),
            None => Diagnostic::error(
                Code::NeedsSignature,
                input.span,
                format!("what `main` reads of `{}` cannot be inferred", input.name),
            ),
        };
        if self.depth == super::Depth::Unchecked {
            self.plans[0][index].words = Some(automaton.universe(input.format, Level::Whole));
        } else if self.is_sound {
            self.found.push(error.with_help("give the input a type, and the fault will be shown on an example"));
        }
    }

    fn plan_output(&mut self, automaton: &mut Automaton, index: usize, output: &DeclaredStream) {
        let plan = &mut self.plans[1][index];
        let Some((words, span)) = output.declared.filter(|_| !self.program.schemas.is_empty()) else { return };
        for attribute in doubtful_declarations(&self.program.schemas, automaton, words) {
            let message = format!("checked at run time: whether the DTD allows `{attribute}` where it is needed");
            self.found.push(Diagnostic::note(Code::CheckedAtRunTime, span, message));
        }
        let used: FxHashSet<Vpe> = automaton.reachable(words, |_| true).into_iter().collect();
        for schema in &self.program.schemas {
            let constraints = schema.checks.constraints(|element| used.contains(&element));
            if constraints.is_empty() || plan.checks.iter().any(|known| std::sync::Arc::ptr_eq(known, &schema.checks)) {
                continue;
            }
            plan.checks.push(schema.checks.clone());
            let general = |it: Constraint| Constraint { element: it.element.filter(|_| it.attribute.is_none()), ..it };
            let is_usual = |element: Vpe| used.contains(&element) && !schema.checks.forms[&element].is_named_by_type();
            let usual = schema.checks.constraints(is_usual);
            let has_others = usual != constraints;
            let mut kinds: Vec<String> = usual.into_iter().map(|constraint| general(constraint).to_string()).collect();
            kinds.sort();
            kinds.dedup();
            kinds.extend(has_others.then(|| "an `xsi:type` names a type, whose own rules hold".to_owned()));
            let note = Diagnostic::note(
                Code::CheckedAtRunTime,
                span,
                format!("checked at run time: these rules of the schema of `{}`", output.name),
            );
            let more = (kinds.len() > 8).then(|| format!("and {} more", kinds.split_off(8).len()));
            self.found.push(kinds.into_iter().chain(more).fold(note, Diagnostic::with_note));
        }
    }
}

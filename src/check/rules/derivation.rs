//! A derivation as text: a line for each rule, after those of its premises, with the effect as the rule built it.

use super::effect::{Ending, Judgement, Side};
use super::{Notes, Purpose, Rules};
use crate::diagnostic::{Diagnostic, Span};
use crate::lower::{FunctionId, Program};
use crate::vpa::Automaton;
use crate::vpe::{Node, Printer, Vpe};
use indexmap::IndexSet;
use rustc_hash::FxHashSet;

/// An effect with more parts than this gets a name, so that no line repeats all those before it.
const LONGEST: usize = 16;

/// One use of a rule.
pub(super) struct Line {
    rule: &'static str,
    span: Span,
    judgement: Judgement,
}

/// One use of a rule, in the language's syntax.
pub struct Step {
    pub rule: &'static str,
    pub span: Span,
    pub effect: String,
    /// The equations of the names that first occur here.
    pub equations: Vec<String>,
}

/// The derivations of some functions and of all that they call, callees first.
#[derive(Default)]
pub struct Derivation {
    pub functions: Vec<(FunctionId, Vec<Step>)>,
    /// What the rules do not cover.
    pub problems: Vec<Diagnostic>,
}

/// A function whose effect depends on its arguments is derived where one of the others calls it.
pub fn derivation(automaton: &mut Automaton, program: &Program, functions: &[FunctionId]) -> Derivation {
    automaton.refuel();
    let mut rules = Rules::new(automaton, program, Purpose::Derivation);
    let callees = functions.iter().filter_map(|function| rules.derive_top_level(*function)).collect();
    let roots = Notes { callees, ..Notes::default() };
    if rules.automaton.is_exhausted() {
        let undecided = rules.automaton.undecided("this derivation", None);
        return Derivation { functions: Vec::new(), problems: vec![undecided] };
    }
    let facts = rules.facts(&roots);
    let gaps = facts.gaps.iter().chain(&facts.partial_gaps);
    let mut problems: Vec<Diagnostic> = gaps.take(1).map(|gap| gap.diagnostic()).collect();
    if let ([function], []) = (functions, &roots.callees[..]) {
        let construct = "a function whose effect depends on its arguments, except where it is called";
        problems.push(super::Gap { construct, span: program.function(*function).span }.diagnostic());
    }
    let mut order = Vec::new();
    rules.callees_first(&roots, &mut FxHashSet::default(), &mut order);
    let mut writer = Writer { rules: &rules, unknowns: IndexSet::new() };
    let functions = order.into_iter().filter_map(|index| rules.instances.get_index(index));
    let functions = functions
        .map(|(subject, instance)| {
            (subject.function, instance.notes.lines.iter().map(|line| writer.step(line)).collect())
        })
        .collect();
    Derivation { functions, problems }
}

impl Rules<'_> {
    pub(super) fn record(&mut self, rule: &'static str, span: Span, mut judgement: Judgement) -> Judgement {
        for (stream, words) in judgement.effects.values_mut().flatten() {
            if self.automaton.reachable(*words, |node| !matches!(node, Node::Named(_))).len() > LONGEST {
                let name = self.automaton.declare("S");
                self.equations.state(name, stream.side, std::mem::replace(words, name), span);
            }
        }
        self.notes.lines.push(Line { rule, span, judgement: judgement.clone() });
        judgement
    }

    fn callees_first(&self, notes: &Notes, seen: &mut FxHashSet<usize>, order: &mut Vec<usize>) {
        for &callee in &notes.callees {
            if seen.insert(callee) {
                crate::vpe::deeper(|| self.callees_first(&self.instances[callee].notes, seen, order));
                order.push(callee);
            }
        }
    }
}

struct Writer<'a> {
    rules: &'a Rules<'a>,
    /// In the order in which they are shown.
    unknowns: IndexSet<Vpe>,
}

impl Writer<'_> {
    fn step(&mut self, Line { rule, span, judgement }: &Line) -> Step {
        let mut shown = self.unknowns.len();
        let mut parts = Vec::new();
        for (ending, effect) in judgement.effects.iter().filter(|(ending, _)| !matches!(ending, Ending::Failure(_))) {
            let clause = |(stream, words): (&super::Channel, &Vpe)| {
                let verb = if stream.side == Side::Reads { "reads" } else { "writes" };
                format!("{verb} {}: {}", self.rules.stream_name(*stream), self.print(*words))
            };
            let clauses: Vec<String> = effect.iter().map(clause).collect();
            let effect = if clauses.is_empty() { "pure".to_owned() } else { clauses.join(" ") };
            parts.push(match ending {
                Ending::Truth(truth) => format!("if {truth}, {effect}"),
                Ending::Jump(..) => format!("by a jump, {effect}"),
                _ => effect,
            });
        }
        let mut equations = Vec::new();
        while let Some(&unknown) = self.unknowns.get_index(shown) {
            let words = self.rules.equations.of(unknown).unwrap_or(Vpe::NEVER);
            equations.push(format!("{} = {}", self.print(unknown), self.print(words)));
            shown += 1;
        }
        let effect = if parts.is_empty() { "never".to_owned() } else { parts.join("; ") };
        Step { rule, span: *span, effect, equations }
    }

    fn print(&mut self, words: Vpe) -> String {
        let (program, types) = (self.rules.program, &**self.rules.automaton);
        let mut names = program.type_names.clone();
        for unknown in self.rules.equations.mentioned(types, words) {
            let number = self.unknowns.insert_full(unknown).0 + 1;
            let mut name = format!("{}{number}", types.name(unknown).unwrap_or_default());
            while program.type_names.iter().any(|(taken, _)| *taken == name) {
                name.push('_');
            }
            names.push((name, unknown));
        }
        Printer::new(types, &program.prefixes, &names).print(words)
    }
}

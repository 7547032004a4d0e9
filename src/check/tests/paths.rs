//! Random paths on random types, held to a naive evaluator on trees.

use super::runs::{Outputs, documents, read_back, run};
use super::setting;
use crate::alphabet::{Format, Token};
use crate::check::{Depth, check};
use crate::diagnostic::Code;
use crate::interpret::Executable;
use crate::world::World;
use fastrand::Rng;
use std::collections::BTreeSet;
use std::ops::Range;

const NAMES: [&str; 3] = ["a", "b", "c"];

fn content(random: &mut Rng, depth: u32) -> String {
    let attributes = ["()", "()", "(@k)", r#"(@k? = ("x" | "y"))"#][random.usize(..4)];
    match random.u32(..if depth == 0 { 4 } else { 14 }) {
        0 => "()".into(),
        1 => format!("{}{attributes}[text]", NAMES[random.usize(..3)]),
        2 => format!("{}{attributes}[\"x\"]", NAMES[random.usize(..3)]),
        3 => ["Tree", "b[]", "c[]"][random.usize(..3)].into(),
        4..=7 => format!("{}{attributes}[{}]", NAMES[random.usize(..3)], content(random, depth - 1)),
        8 => format!("({}){}", content(random, depth - 1), ["?", "*", "+", "{1,2}"][random.usize(..4)]),
        choice => {
            let operator = [".", ".", "|", "&&", "\\"][choice as usize - 9];
            format!("({} {operator} {})", content(random, depth - 1), content(random, depth - 1))
        }
    }
}

struct Step {
    descends: bool,
    name: Option<&'static str>,
    /// The value that `@k` must have.
    value: Option<&'static str>,
}

impl Step {
    fn random(random: &mut Rng) -> Step {
        let (descends, name) = (random.u8(..3) == 0, NAMES.get(random.usize(..4)).copied());
        Step { descends, name, value: (random.u8(..8) == 0).then_some("x") }
    }

    fn spelling(&self) -> String {
        let test = self.value.map(|value| format!("(@k = {value:?})")).unwrap_or_default();
        format!("{}{}{test}", if self.descends { ".." } else { "." }, self.name.unwrap_or("_"))
    }

    fn takes(&self, token: &Token) -> bool {
        let Token::Start(name, attributes) = token else { return false };
        self.name.is_none_or(|own| own == name.local())
            && self.value.is_none_or(|own| attributes.iter().any(|(_, value)| value == own))
    }
}

/// The tokens of the element that starts at a position.
fn extent(tokens: &[Token], start: usize) -> Range<usize> {
    let mut depth = 0;
    let is_last = |token: &Token| {
        depth += i32::from(matches!(token, Token::Start(..))) - i32::from(matches!(token, Token::End(_)));
        depth == 0
    };
    start..start + 1 + tokens[start..].iter().position(is_last).unwrap()
}

/// Where the elements start that some steps select from the root.
fn select(tokens: &[Token], steps: &[Step]) -> BTreeSet<usize> {
    steps.iter().fold(BTreeSet::from([0]), |parents, step| {
        let mut found = BTreeSet::new();
        for parent in parents {
            let (mut at, end) = (parent + 1, extent(tokens, parent).end - 1);
            while at < end {
                found.extend(step.takes(&tokens[at]).then_some(at));
                at = if step.descends { at + 1 } else { extent(tokens, at).end };
            }
        }
        found
    })
}

fn tokens_of(document: &[u8]) -> Vec<Token> {
    read_back(document, Format::Xml).unwrap().unwrap()
}

/// A type and a path.
struct Trial {
    items: String,
    steps: Vec<Step>,
    random: Rng,
}

impl Trial {
    fn new(seed: u64) -> Trial {
        let mut random = Rng::with_seed(seed);
        let items =
            format!("type Tree = a[{} | b[]] input s : r[{}]", content(&mut random, 2), content(&mut random, 3));
        let steps = (0..random.u32(1..4)).map(|_| Step::random(&mut random)).collect();
        Trial { items, steps, random }
    }

    /// `PATH` in the body stands for the steps.
    fn source(&self, body: &str) -> String {
        let path: String = self.steps.iter().map(Step::spelling).collect();
        format!("{} output t fun main() {{ {} }}", self.items, body.replace("PATH", &path))
    }

    /// The program with some documents of its type, or else the input on which `check` says that it fails.
    fn accepted(&mut self, body: &str) -> Result<(Executable, Vec<String>), String> {
        let (mut world, source) = (World::default(), self.source(body));
        let file = world.sources.add("p.lstr", &source);
        let checked = check(&mut world, file, None, Depth::Full);
        if let Some(error) = checked.diagnostics.iter().find(|it| it.is_error()) {
            assert!([Code::MissingElement, Code::RepeatedElement].contains(&error.code), "{source}\n{error:?}");
            return Err(error.counterexample.clone().unwrap_or_else(|| panic!("{source}\n{error:?}")));
        }
        let executable = checked.executable(&world).unwrap();
        let sample = |size| documents(&mut world.automaton, &executable, size, &mut self.random)?.pop();
        let samples = (0..8).filter_map(sample).collect();
        Ok((executable, samples))
    }

    /// Holds what a program writes to what `expected` makes of the input and its selected elements.
    fn assert_writes(&mut self, body: &str, expected: impl Fn(&[Token], BTreeSet<usize>) -> Vec<Token>) -> usize {
        let (executable, samples) = self.accepted(body).unwrap();
        let mut selected = 0;
        for sample in samples {
            let written = run(&executable, std::slice::from_ref(&sample), Outputs::Trusted).unwrap().remove(0);
            let tokens = tokens_of(sample.as_bytes());
            let starts = select(&tokens, &self.steps);
            selected += starts.len();
            assert_eq!(tokens_of(&written), expected(&tokens, starts), "{}\n{sample}", self.source(body));
        }
        selected
    }
}

fn trials(count: u64) -> impl Iterator<Item = Trial> {
    let first = setting("LAMSTR_SEED", 0);
    (first..first + setting("LAMSTR_PATHS", count)).map(Trial::new)
}

#[test]
fn paths_select_what_a_naive_evaluator_does() {
    let copies = |tokens: &[Token], starts: BTreeSet<usize>| {
        starts.into_iter().flat_map(|start| tokens[extent(tokens, start)].to_vec()).collect()
    };
    let without = |tokens: &[Token], starts: BTreeSet<usize>| {
        let dropped: BTreeSet<usize> = starts.into_iter().flat_map(|start| extent(tokens, start)).collect();
        (0..tokens.len()).filter(|at| !dropped.contains(at)).map(|at| tokens[at].clone()).collect()
    };
    let mut selected = 0;
    for mut trial in trials(60) {
        selected += trial.assert_writes("t!take(s)PATH", copies);
        trial.assert_writes("for x in s.rPATH { t!x }", copies);
        trial.assert_writes("for r in s.r { for x in rPATH { t!x } }", copies);
        trial.assert_writes("copy s to t with { rPATH => skip s }", without);
    }
    assert!(selected > 40, "{selected}");
}

#[test]
fn counts_are_proved_exactly_when_they_hold() {
    let (mut proved, mut refused) = (0, 0);
    for mut trial in trials(200) {
        for (body, allowed) in [("t!o[t!val take(s)PATH]", 1..=1), ("t!o[t!take(s)PATH ?? 0]", 0..=1)] {
            let (verdict, source) = (trial.accepted(body), trial.source(body));
            let fits = |document: &str| allowed.contains(&select(&tokens_of(document.as_bytes()), &trial.steps).len());
            match verdict {
                Ok((_, samples)) => {
                    proved += usize::from(*allowed.start() == 1 && !samples.is_empty());
                    samples.iter().for_each(|sample| assert!(fits(sample), "{source}\n{sample}"));
                }
                Err(counterexample) => {
                    refused += 1;
                    assert!(!fits(&counterexample), "{source}\n{counterexample}");
                }
            }
        }
    }
    assert!(proved > 10 && refused > 50, "{proved} proved, {refused} refused");
}

//! Makes small edits under a schema, and holds each verdict to xmllint: what an accepted edit makes of samples is
//! valid, and a refused one turns its counterexample, which is valid, into a document that is not.
//!
//! `LAMSTR_SCHEMA=file.xsd#root` names another schema than ours, `LAMSTR_BINARY` another binary, and `LAMSTR_EDITS` the
//! most edits to make. The elements are those that samples have. `--nocapture` shows the counts.

use super::markup::{Name, element_names};
use super::xmllint::{self, Xmllint};
use crate::support::{Outcome, Sandbox, repository};
use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

/// Samples are made until this many in a row have no new element, or there are `MOST_SAMPLES`.
const FRUITLESS_SAMPLES: usize = 8;
const MOST_SAMPLES: usize = 100;

/// How many samples an accepted edit is run on.
const RUNS: usize = 2;

/// Only for a command that hangs: no verdict may depend on how busy the machine is.
const DEADLINE: Duration = Duration::from_secs(600);

pub enum Change {
    Drop,
    Rename(Name),
    SetText(&'static str),
    /// The same element, written anew with the attributes of the old.
    Rebuild,
    /// The same element, by way of memory.
    Capture,
}

pub struct Edit {
    pub element: Name,
    pub change: Change,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Accepted,
    /// Accepted, and then stopped on a sample by a rule that `check` had left to the run.
    Stopped,
    Refused,
    /// Refused for an undeclared element that names its type under a strict wildcard. XSD allows that; xmllint does not.
    Disputed,
    Undecided,
}

/// A schema on which lamstr and xmllint are compared.
pub struct Trial<'a> {
    pub sandbox: &'a Sandbox,
    pub schema: PathBuf,
    pub root: String,
}

impl Edit {
    fn program(&self, trial: &Trial, output_type: &str) -> String {
        let mut namespaces = String::new();
        let mut written = |prefix: &str, Name { uri, local }: &Name| match uri.as_str() {
            "" => format!("`{local}`"),
            _ => {
                namespaces += &format!("namespace {prefix} = {uri:?}\n");
                format!("`{prefix}:{local}`")
            }
        };
        let element = written("p0", &self.element);
        let body = match &self.change {
            Change::Drop => "skip s".to_owned(),
            Change::Rename(name) => format!("t!{}(..s)[s?_[copy_rest(s, t)]]", written("p1", name)),
            Change::SetText(text) => format!("copy s to t [skip_rest(s); t!{text:?}]"),
            Change::Rebuild => format!("t!{element}(..s)[s?_[copy_rest(s, t)]]"),
            Change::Capture => "let kept = capture u { copy s to u }; t!kept".to_owned(),
        };
        format!(
            "import \"std/stream.lstr\"\nimport {:?} as m\n{namespaces}input s : m::`{}`\noutput t{output_type}\n\
             fun main() {{ rewrite(s, t, <{element}>, fun() {{ {body} }}) }}\n",
            trial.schema, trial.root,
        )
    }
}

impl Trial<'_> {
    /// One that has not ended by the deadline is stopped, and counts as undecided.
    fn lamstr(&self, arguments: &[&str]) -> Outcome {
        let binary = std::env::var("LAMSTR_BINARY").unwrap_or_else(|_| env!("CARGO_BIN_EXE_lamstr").into());
        let (mut command, started) = (Command::new(Path::new(&binary).canonicalize().unwrap()), Instant::now());
        let [stdout, stderr] = ["stdout", "stderr"].map(|name| File::create(self.sandbox.path(name)).unwrap());
        command.args(arguments).args(["--message-format", "json"]).current_dir(self.sandbox.path("."));
        let mut child = command.stdout(stdout).stderr(stderr).spawn().unwrap();
        let status = loop {
            if let Some(status) = child.try_wait().unwrap() {
                break status.code().unwrap_or(-1);
            } else if started.elapsed() > DEADLINE {
                child.kill().and_then(|()| child.wait()).unwrap();
                break 3;
            }
            std::thread::sleep(Duration::from_millis(2));
        };
        Outcome { status, stdout: self.sandbox.read("stdout"), stderr: self.sandbox.read("stderr") }
    }

    /// An `Err` is what lamstr said instead.
    pub fn sample(&self, seed: usize, size: usize) -> Result<String, String> {
        let reference = format!("{}#{}", self.schema.display(), self.root);
        let made = self.lamstr(&["sample", &reference, "--seed", &seed.to_string(), "--size", &size.to_string()]);
        if made.status == 0 { Ok(made.stdout) } else { Err(made.stderr) }
    }

    /// An `Err` says how the verdict is wrong.
    pub fn judge(&self, edit: &Edit, samples: &[&str]) -> Result<Verdict, String> {
        let program = edit.program(self, &format!(" : m::`{}`", self.root));
        self.sandbox.write("edit.lstr", &program);
        let checked = self.lamstr(&["check", "edit.lstr"]);
        let said: Vec<serde_json::Value> = checked.stderr.lines().flat_map(serde_json::from_str).collect();
        let verdict = match checked.status {
            0 => self.judge_acceptance(samples, said.iter().any(|it| it["code"] == "checked-at-run-time")),
            1 => self.judge_refusal(edit, &said),
            3 => Ok(Verdict::Undecided),
            _ => Err(format!("check ends with {}", checked.status)),
        };
        verdict.map_err(|why| format!("{program}{}{why}", checked.stderr))
    }

    fn judge_acceptance(&self, samples: &[&str], may_stop: bool) -> Result<Verdict, String> {
        let mut verdict = Verdict::Accepted;
        for sample in samples {
            self.sandbox.write("input.xml", sample);
            let run = self.lamstr(&["run", "edit.lstr", "input.xml"]);
            let output = run.stdout;
            if run.status == 1 && may_stop {
                verdict = Verdict::Stopped;
            } else if run.status != 0 {
                return Err(format!("accepted, but fails on {sample}\n{}", run.stderr));
            } else if let Some(why) = Xmllint::by(&self.schema).refusal(&output) {
                return Err(format!("accepted, but turns {sample}\ninto {output}\n{why}"));
            }
        }
        Ok(verdict)
    }

    fn judge_refusal(&self, edit: &Edit, said: &[serde_json::Value]) -> Result<Verdict, String> {
        let xmllint = Xmllint::by(&self.schema);
        let counterexamples: Vec<&str> = said.iter().filter_map(|error| error["counterexample"].as_str()).collect();
        let mut is_disputed = false;
        for counterexample in &counterexamples {
            let Some(why) = xmllint.refusal(counterexample) else { continue };
            if !(why.contains("demanded by the strict wildcard") && counterexample.contains("xsi:type")) {
                return Err(format!("a counterexample is not valid: {why}"));
            }
            is_disputed = true;
        }
        if is_disputed {
            return Ok(Verdict::Disputed);
        }
        self.sandbox.write("input.xml", counterexamples.first().ok_or("refused with no counterexample")?);
        self.sandbox.write("untyped.lstr", edit.program(self, ""));
        let run = self.lamstr(&["run", "--unchecked", "untyped.lstr", "input.xml"]);
        let output = run.stdout;
        // To xmllint, any element that the schema declares may be the root.
        let keeps_root = element_names(&output).first() == element_names(counterexamples[0]).first();
        match xmllint.refusal(&output) {
            _ if run.status != 0 => Err(format!("the counterexample cannot be run: {}", run.stderr)),
            None if keeps_root => Err(format!("refused, but the counterexample becomes {output}which is valid")),
            _ => Ok(Verdict::Refused),
        }
    }
}

#[test]
fn every_small_edit_gets_the_verdict_that_xmllint_confirms() {
    if !xmllint::is_installed() {
        return;
    }
    let own = format!("{}#orders", repository("tests/product/schemas/orders.xsd").display());
    let reference = std::env::var("LAMSTR_SCHEMA").unwrap_or_else(|_| own.clone());
    let (schema, root) = reference.rsplit_once('#').unwrap_or((&reference, "start"));
    let schema = Path::new(schema).canonicalize().unwrap();
    let trial = Trial { sandbox: &Sandbox::new(), schema, root: root.into() };

    let (mut samples, mut holders, mut last_fruitful) = (Vec::new(), BTreeMap::<Name, Vec<usize>>::new(), 0);
    while samples.len() < MOST_SAMPLES.min(last_fruitful + 1 + FRUITLESS_SAMPLES) {
        let (seed, known) = (samples.len(), holders.len());
        let sample = trial.sample(seed, 100 + 10 * known).unwrap();
        Xmllint::by(&trial.schema).accepts(&sample);
        element_names(&sample).into_iter().for_each(|name| holders.entry(name).or_default().push(seed));
        last_fruitful = if holders.len() > known { seed } else { last_fruitful };
        samples.push(sample);
    }
    holders.values_mut().for_each(Vec::dedup);

    let others = holders.keys().cycle().skip(1);
    let changes = |other: &Name| [Change::Drop, Change::Rename(other.clone()), Change::SetText("1")];
    let pairs = holders.keys().zip(others).flat_map(|(name, other)| changes(other).map(|change| (name, change)));
    let mut edits: Vec<Edit> = pairs.map(|(name, change)| Edit { element: name.clone(), change }).collect();
    fastrand::Rng::with_seed(0).shuffle(&mut edits);
    edits.truncate(std::env::var("LAMSTR_EDITS").map_or(usize::MAX, |most| most.parse().unwrap()));

    let (mut counts, mut wrong) = (BTreeMap::<Verdict, usize>::new(), Vec::new());
    for edit in &edits {
        let holding: Vec<&str> = holders[&edit.element].iter().take(RUNS).map(|seed| samples[*seed].as_str()).collect();
        match trial.judge(edit, &holding) {
            Ok(verdict) => {
                *counts.entry(verdict).or_default() += 1;
                if verdict == Verdict::Undecided {
                    println!("undecided: {}", edit.program(&trial, "").lines().last().unwrap());
                }
            }
            Err(why) => wrong.push(why),
        }
    }
    let (elements, total) = (holders.len(), edits.len());
    println!("{reference}: {elements} elements, {total} edits: {counts:?}, {} wrong", wrong.len());
    assert!(wrong.is_empty(), "{}", wrong.join("\n\n"));
    let undecided = counts.get(&Verdict::Undecided).copied().unwrap_or_default();
    assert!(undecided * 100 <= total, "{undecided} of {total} edits are undecided");
    let has_both = [Verdict::Accepted, Verdict::Refused].iter().all(|verdict| counts.contains_key(verdict));
    assert!(reference != own || has_both || total < 3 * elements, "{counts:?}");
}

//! A `.lstr` file, and the claims in its `//:` lines.

use crate::outputs::{json_values, xml_tokens};
use crate::support::{Outcome, Sandbox};
use regex::Regex;
use serde_json::Value;
use std::path::Path;

struct Case {
    path: String,
    source: String,
    sandbox: Sandbox,
}

pub fn run(path: &Path) {
    let source = std::fs::read_to_string(path).unwrap();
    let case = Case { path: path.display().to_string(), source, sandbox: Sandbox::new() };
    let claims: Vec<_> = case.source.lines().filter_map(|line| line.strip_prefix("//: ")?.split_once(' ')).collect();
    assert!(!claims.is_empty(), "it claims nothing");
    for claim in claims {
        match claim {
            ("check", "ok") => drop(case.sandbox.run(&["check", &case.path]).exits(0)),
            ("check", "error") => case.is_refused(),
            ("check", "error replays") => {
                case.is_refused();
                case.replays();
            }
            ("refuse", input) => drop(case.sandbox.run_with_input(&["run", &case.path], input).exits(1)),
            ("run", claim) => case.runs(claim),
            (side @ ("reads" | "writes"), claim) => case.has_effect(side, claim),
            unknown => panic!("no such claim: {unknown:?}"),
        }
    }
}

fn errors(outcome: Outcome) -> Vec<Value> {
    outcome.exits(1).diagnostics().into_iter().filter(|diagnostic| diagnostic["severity"] == "error").collect()
}

impl Case {
    fn has_line(&self, regex: &str) -> bool {
        Regex::new(&format!("(?m)^{regex}")).unwrap().is_match(&self.source)
    }

    fn is_refused(&self) {
        let call = ["check", &self.path, "--message-format", "json", "--counterexample", "counterexample"];
        let errors = errors(self.sandbox.run(&call));
        let is_of_syntax = |error: &Value| error["code"].as_str().unwrap().contains("syntax");
        assert!(!errors.is_empty() && !errors.iter().any(is_of_syntax), "{errors:?}");
        let marked = self.source.lines().zip(1..).filter(|(line, _)| line.contains("// <- here"));
        let marked: Vec<Value> = marked.map(|(_, number)| Value::from(number)).collect();
        assert!(marked.is_empty() || marked.contains(&errors[0]["line"]), "{}", errors[0]);
    }

    /// The counterexample is a valid input, so it is the program that fails.
    fn replays(&self) {
        let call = ["run", "--unchecked", &self.path, "counterexample", "--message-format", "json"];
        let errors = errors(self.sandbox.run(&call));
        let is_in_program = |error: &Value| error["file"].as_str().is_some_and(|file| file.ends_with(".lstr"));
        assert!(errors.iter().any(is_in_program), "{errors:?}");
    }

    fn runs(&self, claim: &str) {
        let (input, expected) = claim.split_once(" => ").unwrap();
        let output = self.sandbox.run_with_input(&["run", &self.path], input).exits(0).stdout;
        if expected.starts_with('"') {
            assert_eq!(output, serde_json::from_str::<String>(expected).unwrap());
        } else if self.has_line("output.* as tokens") {
            assert_eq!(Vec::from_iter(output.split_whitespace()), Vec::from_iter(expected.split_whitespace()));
        } else if self.has_line("output.* as json") {
            assert_eq!(json_values(&output), json_values(expected));
        } else {
            assert_eq!(xml_tokens(&output), xml_tokens(expected));
        }
    }

    fn has_effect(&self, side: &str, claim: &str) {
        let (stream, expected) = claim.split_once(' ').unwrap();
        let printed = self.sandbox.run(&["effects", &self.path, "--json"]).exits(0).stdout;
        let effects: Value = serde_json::from_str(&printed).unwrap();
        let found = effects["functions"]["main"][side][stream].as_str().unwrap();

        // The claim may use types of the program that the effect does not.
        let mut types = effects["types"].as_str().unwrap().to_owned();
        for item in Regex::new(r"(?m)^(type \w+)\b.*").unwrap().captures_iter(&self.source) {
            if !types.contains(&format!("{} ", &item[1])) {
                types += &format!("\n{}", &item[0]);
            }
        }
        self.sandbox.write("types.lstr", types);
        let format = if self.has_line(&format!(r"(in|out)put +{stream}\b.* as tokens")) { "tokens" } else { "xml" };
        for (smaller, bigger) in [(found, expected), (expected, found)] {
            self.sandbox.run(&["subset", "-e", smaller, bigger, "--with", "types.lstr", "--as", format]).exits(0);
        }
    }
}

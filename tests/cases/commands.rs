//! A line of a `cases.jsonl` file: a command line, and what it must do.

use crate::outputs::{json_values, xml_tokens};
use crate::support::{Outcome, Sandbox};
use serde::Deserialize;
use serde_json::Value;
use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;

#[derive(Deserialize)]
#[serde(untagged)]
enum Exit {
    Is(i32),
    /// The output is judged only after a 0.
    OneOf(Vec<i32>),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Case {
    args: Vec<String>,
    #[serde(default)]
    stdin: String,
    #[serde(default)]
    env: BTreeMap<String, String>,
    exit: Exit,
    #[serde(default)]
    contains: Vec<String>,
    #[serde(default)]
    says: Vec<String>,
    #[serde(default)]
    has: BTreeMap<String, Value>,
    prints: Option<String>,
    json: Option<String>,
    same_as: Option<String>,
    valid_against: Option<String>,
    files: Option<BTreeMap<String, String>>,
}

pub fn run(table: &Path, row: &str) {
    let case: Case = serde_json::from_str(row).unwrap();
    let (folder, out) = (table.parent().unwrap(), Sandbox::new());
    let out_folder = out.path(".").canonicalize().unwrap();
    let mut command = out.command(&[]);
    command.args(case.args.iter().map(|argument| argument.replace("$OUT", &out_folder.to_string_lossy())));
    let outcome = Outcome::of(command.envs(&case.env).current_dir(folder), case.stdin.as_bytes());

    let is_right = match &case.exit {
        Exit::Is(status) => outcome.status == *status,
        Exit::OneOf(statuses) => statuses.contains(&outcome.status),
    };
    assert!(is_right, "{row}\n{outcome:#?}");
    for (parts, whole) in [(&case.contains, &outcome.stdout), (&case.says, &outcome.stderr)] {
        parts.iter().for_each(|part| assert!(whole.contains(part), "{part:?} is not in {whole:?}"));
    }
    if outcome.status == 0 || matches!(case.exit, Exit::Is(_)) {
        case.judge_output(&outcome.stdout, folder);
        if let Some(files) = case.files {
            assert_eq!(texts_in(&out_folder, ""), files);
        }
    }
}

impl Case {
    fn judge_output(&self, output: &str, folder: &Path) {
        if let Some(expected) = &self.prints {
            assert_eq!(output.trim(), expected);
        }
        if let Some(expected) = &self.json {
            assert_eq!(json_values(output), json_values(expected));
        }
        for (field, expected) in &self.has {
            assert_eq!(serde_json::from_str::<Value>(output).unwrap()[field], *expected, "{field}");
        }
        if let Some(file) = &self.same_as {
            assert_eq!(xml_tokens(output), xml_tokens(&std::fs::read_to_string(folder.join(file)).unwrap()));
        }
        if let Some(schema) = &self.valid_against {
            let flag = match schema.rsplit('.').next() {
                Some("xsd") => "--schema",
                Some("dtd") => "--dtdvalid",
                _ => "--relaxng",
            };
            let mut xmllint = Command::new("xmllint");
            xmllint.args(["--nonet", "--noout", flag, schema, "-"]).current_dir(folder);
            Outcome::of(&mut xmllint, output.as_bytes()).exits(0);
        }
    }
}

/// The files at any depth in a folder, each named with `prefix` before it.
fn texts_in(folder: &Path, prefix: &str) -> BTreeMap<String, String> {
    let mut texts = BTreeMap::new();
    for entry in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let (name, path) = (format!("{prefix}{}", entry.file_name().display()), entry.path());
        if path.is_dir() {
            texts.extend(texts_in(&path, &format!("{name}/")));
        } else {
            texts.insert(name, std::fs::read_to_string(path).unwrap().trim().to_owned());
        }
    }
    texts
}

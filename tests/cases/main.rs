//! Runs the cases in the folders beside this file, each as a test of its own. README.md says how one is written.

mod commands;
mod inclusions;
mod outputs;
mod programs;
#[path = "../product/support.rs"]
#[expect(dead_code, reason = "the product tests use the rest")]
mod support;

use libtest_mimic::{Arguments, Completion, Trial};
use std::path::{Path, PathBuf};
use support::{Need, repository};

const DOCBOOK: &str = "http://www.oasis-open.org/docbook/xml/4.5/docbookx.dtd";
const XHTML: &str = "http://www.w3.org/TR/xhtml1/DTD/xhtml1-strict.dtd";

/// What a case needs if its text holds these words.
const NEEDS: [(&str, Need); 3] =
    [("valid_against", Need::Tool("xmllint")), (DOCBOOK, Need::Catalogued(DOCBOOK)), (XHTML, Need::Catalogued(XHTML))];

/// `core/identity` for a program; `edges/messy:012` for a line of a table.
fn name_of(path: &Path) -> String {
    let named = if path.ends_with("cases.jsonl") { path.parent().unwrap().into() } else { path.with_extension("") };
    named.strip_prefix(repository("tests/cases")).unwrap().to_string_lossy().replace('\\', "/")
}

fn trial(name: String, text: &str, run: impl FnOnce() + Send + 'static) -> Trial {
    let needs: Vec<Need> = NEEDS.iter().filter(|(sign, _)| text.contains(sign)).map(|(_, need)| *need).collect();
    Trial::ignorable_test(name, move || {
        if let Some(missing) = needs.iter().find(|need| need.is_missing()) {
            return Ok(Completion::ignored_with(format!("needs {missing:?}")));
        }
        run();
        Ok(Completion::Completed)
    })
}

fn rows(table: &Path, run: fn(&Path, &str)) -> Vec<Trial> {
    let text = std::fs::read_to_string(table).unwrap();
    let rows = text.lines().zip(1..).filter(|(row, _)| !row.starts_with("//"));
    rows.map(|(row, line)| {
        let (name, table, own) = (format!("{}:{line:03}", name_of(table)), table.to_owned(), row.to_owned());
        trial(name, row, move || run(&table, &own))
    })
    .collect()
}

fn cases_at(path: PathBuf) -> Vec<Trial> {
    let table = path.join("cases.jsonl");
    if table.exists() {
        return rows(&table, commands::run);
    } else if let Ok(entries) = std::fs::read_dir(&path) {
        let mut children: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
        children.sort();
        return children.into_iter().flat_map(cases_at).collect();
    }
    match path.extension().and_then(|extension| extension.to_str()) {
        Some("tsv") => rows(&path, inclusions::run),
        Some("lstr") => {
            let source = std::fs::read_to_string(&path).unwrap();
            vec![trial(name_of(&path), &source, move || programs::run(&path))]
        }
        _ => Vec::new(),
    }
}

fn main() -> std::process::ExitCode {
    let cases = cases_at(repository("tests/cases"));
    assert!(!cases.is_empty());
    libtest_mimic::run(&Arguments::from_args(), cases).exit_code()
}

//! A line of a `.tsv` file: an inclusion, and the length of a shortest counterexample.

use crate::support::Sandbox;
use regex::Regex;
use std::path::Path;

pub fn run(table: &Path, row: &str) {
    let [smaller, bigger, format, shortest] = row.split('\t').collect::<Vec<_>>()[..] else { panic!("{row}") };
    let (sandbox, types) = (Sandbox::new(), table.with_extension("types").display().to_string());
    let outcome =
        sandbox.run(&["subset", "-e", smaller, bigger, "--as", format, "--with", &types, "--counterexample", "word"]);
    outcome.exits(if shortest == "-" { 0 } else { 1 });
    if shortest != "-" {
        let token = Regex::new(r#"<(?:"(?:\\.|[^"\\])*"|[^>"])*>|"(?:\\.|[^"\\])*"|#\S+|eof"#).unwrap();
        let word = sandbox.read("word");
        assert_eq!(token.find_iter(&word).count().to_string(), shortest, "{word}");
    }
}

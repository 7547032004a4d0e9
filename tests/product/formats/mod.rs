//! The formats other than XML; `infer` and `convert`; and programs that write many files.

mod convert;
mod csv;
mod files;
mod infer;
mod json;
mod notations;
#[cfg(feature = "parquet")]
mod parquet;
mod random;

use crate::support::{Outcome, Sandbox};

/// Runs a program on standard input, with short messages.
fn run(program: &str, input: impl AsRef<[u8]>, flags: &[&str]) -> Outcome {
    let arguments = [&["run", "p.lstr", "--message-format", "short"], flags].concat();
    Sandbox::new().write("p.lstr", program).run_with_input(&arguments, input)
}

/// A program that copies a stream of a type from one format to another.
fn copier(words: &str, from: &str, to: &str) -> String {
    format!("input s : {words} as {from} output t : {words} as {to} fun main() {{ copy_rest(s, t) }}")
}

#[track_caller]
fn assert_says(outcome: Outcome, status: i32, parts: &[&str]) {
    let said = outcome.exits(status).stderr;
    assert!(parts.iter().all(|part| said.contains(part)), "{parts:?} in {said}");
}

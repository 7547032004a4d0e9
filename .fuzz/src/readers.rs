//! The readers of inputs, under programs that are proved once, so that the time goes to reading.

use lamstr::{Options, Program, Source};
use std::path::Path;

const NESTED: &str = ": a[b(@c?)[int]* . c[text]?]*";
const FLAT: &str = ": a[b[int] . c[text]?]*";

/// Programs that copy an input of this notation to XML. None if it is no reader's.
pub fn programs(notation: &str) -> Vec<Program> {
    let inputs: &[(&str, &str)] = match notation {
        "json" => &[("", "json"), ("", "jsonl"), (NESTED, "json")],
        "csv" => &[("", "csv"), ("", "tsv"), (FLAT, "csv")],
        "archive" | "recover" => &[(": element*", "xml"), (NESTED, "xml")],
        _ => &[],
    };
    let mut options = Options::default();
    options.recover = notation == "recover";
    inputs.iter().map(|(words, format)| copier(words, format, &options)).collect()
}

fn copier(words: &str, format: &str, options: &Options) -> Program {
    let source = format!("input s {words} as {format} output t fun main() {{ while s |> <_> {{ copy s to t }} }}");
    Program::compile_with(&source, None, options).unwrap()
}

/// Whatever a run that succeeds has written must be well formed.
pub fn read(programs: &[Program], file: &Path) {
    thread_local!(static STRICT: Program = copier(": element*", "xml", &Options::default()));
    for program in programs {
        let mut written = Vec::new();
        let outcome = program.start().input("s", Source::file(file)).output("t", &mut written).finish();
        if outcome.is_ok() && !written.is_empty() {
            let source = Source::reader("written", &written[..]);
            STRICT.with(|strict| strict.start().input("s", source).output("t", &mut std::io::sink()).finish().unwrap());
        }
    }
}

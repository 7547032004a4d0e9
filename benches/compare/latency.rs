//! Waits that a person notices: for diagnostics in an editor, for a small program, for answers about inclusion,
//! and for the proof of an edit.

use crate::workloads::enlarged;
use crate::{Usage, lamstr, measure, median, named_by};
use fastrand::Rng;
use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::io::BufReader;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/lang-examples");

fn median_milliseconds(mut work: impl FnMut(usize)) -> f64 {
    let timed = |round| {
        let start = Instant::now();
        work(round);
        start.elapsed().as_secs_f64() * 1000.0
    };
    median((0..9).map(timed).collect())
}

fn edit_to_diagnostics(program: &Path) -> f64 {
    let mut server = Command::new(lamstr()).arg("lsp").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut to, mut from) = (server.stdin.take().unwrap(), BufReader::new(server.stdout.take().unwrap()));
    let (uri, text) = (format!("file://{}", program.display()), std::fs::read_to_string(program).unwrap());
    Message::from(Request::new(1.into(), "initialize".into(), json!({ "capabilities": {} }))).write(&mut to).unwrap();
    Message::read(&mut from).unwrap().unwrap();
    let mut ask = |method: &str, parameters: Value| {
        Message::from(Notification::new(format!("textDocument/{method}"), parameters)).write(&mut to).unwrap();
        Message::read(&mut from).unwrap().unwrap();
    };
    ask("didOpen", json!({ "textDocument": { "uri": uri, "languageId": "lamstr", "version": 0, "text": text } }));
    let median = median_milliseconds(|round| {
        let changes = json!([{ "text": format!("{text}// {round}") }]);
        ask("didChange", json!({ "textDocument": { "uri": uri, "version": round }, "contentChanges": changes }));
    });
    drop(to);
    server.wait().unwrap();
    median
}

fn status(arguments: &[&str], folder: &Path) -> Option<i64> {
    Command::new(lamstr()).args(arguments).current_dir(folder).output().unwrap().status.code().map(i64::from)
}

pub fn report() {
    println!("\n| wait | ms |\n|---|--:|");
    let start = |_| assert_eq!(status(&["run", "contents.lstr", "contents.in"], EXAMPLES.as_ref()), Some(0));
    println!("| a small program, from start to finish | {:.0} |", median_milliseconds(start));
    for folder in [Some(EXAMPLES.into()), named_by("PROGRAMS")].into_iter().flatten() {
        let mut paths: Vec<PathBuf> = std::fs::read_dir(&folder).unwrap().map(|it| it.unwrap().path()).collect();
        paths.retain(|path| path.extension().is_some_and(|it| it == "lstr"));
        let slowest = paths.iter().map(|path| edit_to_diagnostics(path)).fold(0.0, f64::max);
        let name = folder.file_name().unwrap().display();
        println!("| from an edit to its diagnostics, for the slowest program in `{name}` | {slowest:.0} |");
    }
    let Some(folder) = named_by("QUESTIONS") else { return };
    let (cases, start) = (std::fs::read_to_string(folder.join("cases.jsonl")).unwrap(), Instant::now());
    for case in cases.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
        let arguments: Vec<&str> = case["args"].as_array().unwrap().iter().filter_map(Value::as_str).collect();
        assert_eq!(status(&arguments, &folder), case["exit"].as_i64(), "{case}");
    }
    println!("| {} inclusions, a process each | {} |", cases.lines().count(), start.elapsed().as_millis());
    let largest = std::fs::read_to_string(folder.join("A0177.lstr")).unwrap();
    for seed in [1, 2] {
        std::fs::write(format!("{seed}.lstr"), enlarged(&largest, &mut Rng::with_seed(seed))).unwrap();
    }
    let subset = |_| assert_eq!(status(&["subset", "1.lstr#Root", "2.lstr#Root"], ".".as_ref()), Some(0));
    println!("| an inclusion that holds, between automata of 1,062 states | {:.0} |", median_milliseconds(subset));
}

/// The time and memory of `check`, for each program in a folder of edits to documents of large schemas.
pub fn report_edits() {
    let Some(folder) = named_by("EDITS") else { return eprintln!("checking edits is skipped: EDITS names no folder") };
    let cases = std::fs::read_to_string(folder.join("cases.jsonl")).unwrap();
    let mut by_schema = BTreeMap::<String, Vec<Usage>>::new();
    for case in cases.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
        let file = case["args"][1].as_str().filter(|file| case["args"][0] == "check" && file.ends_with(".lstr"));
        let Some(file) = file else { continue };
        let usage = measure(&format!("{} check {}", lamstr().display(), folder.join(file).display()));
        assert_eq!(usage.status.map(i64::from), case["exit"].as_i64(), "the verdict on {file}");
        by_schema.entry(file.split('/').next().unwrap_or(file).to_owned()).or_default().push(usage);
    }
    println!("\n| `check` under the schema | edits | most wall ms | most peak MB |\n|---|--:|--:|--:|");
    for (schema, usages) in by_schema {
        let most = |figure: fn(&Usage) -> f64| usages.iter().map(figure).fold(0.0, f64::max);
        let (wall, peak) = (most(|usage| 1000.0 * usage.wall), most(|usage| usage.megabytes));
        println!("| {schema} | {} | {wall:.0} | {peak:.0} |", usages.len());
    }
}

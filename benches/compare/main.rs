//! Runs lamstr and its peers side by side, checks that they agree, and prints a Markdown table.
//! Arguments pick the workloads whose names hold any of them. See docs/performance.md.

mod latency;
mod peers;
mod table;
mod workloads;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;
use table::{Group, Output};

/// What a run has cost.
#[derive(Clone, Copy)]
struct Usage {
    wall: f64,
    cpu: f64,
    megabytes: f64,
    status: Option<i32>,
}

/// The file or folder that a variable names, if there is one. A relative path starts from the project's root.
fn named_by(variable: &str) -> Option<PathBuf> {
    Some(Path::new(env!("CARGO_MANIFEST_DIR")).join(std::env::var_os(variable)?)).filter(|path| path.exists())
}

fn lamstr() -> PathBuf {
    named_by("LAMSTR").unwrap_or_else(|| env!("CARGO_BIN_EXE_lamstr").into())
}

fn measure(command: &str) -> Usage {
    let (start, script) = (Instant::now(), format!("exec {command} > out 2> errors"));
    let status = Command::new("time").args(["-q", "-o", "usage", "-f", "%U %S %M", "sh", "-c", &script]).status();
    let (status, wall) = (status.expect("GNU time is needed").code(), start.elapsed().as_secs_f64());
    let usage = std::fs::read_to_string("usage").unwrap();
    let usage: Vec<f64> = usage.split_whitespace().map(|number| number.parse().unwrap()).collect();
    Usage { wall, cpu: usage[0] + usage[1], megabytes: usage[2] / 1024.0, status }
}

fn median(mut figures: Vec<f64>) -> f64 {
    figures.sort_by(f64::total_cmp);
    figures[figures.len() / 2]
}

/// Every command must succeed, and those that write the result must agree on it. Ratios are to the last one.
fn compare(group: &Group, rounds: usize) {
    let (mut rows, mut agreed) = (vec![Vec::new(); group.tools.len()], None);
    for round in 0..rounds {
        for (tool, row) in group.tools.iter().zip(&mut rows) {
            let usage = measure(&tool.command);
            assert_eq!(usage.status, Some(0), "{}\n{}", tool.command, std::fs::read_to_string("errors").unwrap());
            row.push(usage);
            if round == 0 && tool.output != Output::Own {
                let digest = if tool.output == Output::Xml { peers::digest("out") } else { peers::checksum("out") };
                assert_eq!(*agreed.get_or_insert(digest), digest, "{} disagrees on {}", tool.name, group.name);
            }
        }
    }
    let middle = |row: &[Usage], figure: fn(&Usage) -> f64| median(row.iter().map(figure).collect());
    let times = |row: &[Usage]| (middle(row, |usage| usage.wall), middle(row, |usage| usage.cpu));
    let (base_wall, base_cpu) = times(&rows[rows.len() - 1]);
    for (tool, row) in group.tools.iter().zip(&rows) {
        let ((wall, cpu), peak) = (times(row), middle(row, |usage| usage.megabytes));
        let ratios = format!("{:.2} | {:.2}", wall / base_wall, cpu / base_cpu);
        println!("| {} | {} | {wall:.2} | {cpu:.2} | {peak:.0} | {ratios} |", group.name, tool.name);
    }
}

fn main() {
    let words: Vec<String> = std::env::args().skip(1).filter(|it| it != "--bench").collect();
    match words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["--bare", file] => return peers::bare(file),
        ["--by-hand", file] => return peers::kanji(file),
        _ => {}
    }
    let is_picked = |name: &str| words.is_empty() || words.iter().any(|word| name.contains(word));
    let rounds = std::env::var("ROUNDS").map_or(3, |rounds| rounds.parse().expect("ROUNDS is a number"));
    let folder = named_by("SCRATCH").unwrap_or_else(|| Path::new(env!("CARGO_TARGET_TMPDIR")).join("compare"));
    std::fs::create_dir_all(&folder).unwrap();
    std::env::set_current_dir(folder).unwrap();

    println!("| workload | tool | wall s | CPU s | peak MB | wall ratio | CPU ratio |\n|---|---|--:|--:|--:|--:|--:|");
    for mut group in table::groups().into_iter().filter(|group| is_picked(&group.name)) {
        if workloads::make(group.input).is_none() {
            eprintln!("{} is skipped: there is nothing to make {} from", group.name, group.input);
            continue;
        }
        for missing in group.tools.extract_if(.., |tool| !tool.is_installed()) {
            eprintln!("{} is skipped: it is not installed", missing.name);
        }
        compare(&group, rounds);
    }
    if is_picked("latency") {
        latency::report();
    }
    if is_picked("checking edits") {
        latency::report_edits();
    }
}

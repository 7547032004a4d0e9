//! Runs lamstr and its peers side by side, checks that they agree, and prints a Markdown table.
//! An argument picks the groups whose names hold it. See docs/performance.md.

mod latency;
mod peers;
mod workloads;

use std::path::Path;
use std::process::Command;
use std::time::Instant;

const ROUNDS: usize = 3;

/// The first queries of Franceschet's XPathMark.
const XPATHMARK: [(&str, &str); 8] = [
    ("XPathMark A1", "/site/closed_auctions/closed_auction/annotation/description/text/keyword"),
    ("XPathMark A2", "//closed_auction//keyword"),
    ("XPathMark A3", "/site/closed_auctions/closed_auction//keyword"),
    ("XPathMark A4", "/site/closed_auctions/closed_auction[annotation/description/text/keyword]/date"),
    ("XPathMark A5", "/site/closed_auctions/closed_auction[descendant::keyword]/date"),
    ("XPathMark A6", "/site/people/person[profile/gender and profile/age]/name"),
    ("XPathMark A7", "/site/people/person[phone or homepage]/name"),
    ("XPathMark A8", "/site/people/person[address and (phone or homepage) and (creditcard or profile)]/name"),
];

/// Wall seconds, CPU seconds and peak megabytes.
fn measure(command: &str) -> [f64; 3] {
    let start = Instant::now();
    let mut timed = Command::new("time");
    let status = timed.args(["-o", "usage", "-f", "%U %S %M", "sh", "-c", &format!("exec {command} > out")]).status();
    let wall = start.elapsed().as_secs_f64();
    assert!(status.expect("GNU time is needed").success(), "{command} failed");
    let usage = std::fs::read_to_string("usage").unwrap();
    let usage: Vec<f64> = usage.split_whitespace().map(|number| number.parse().unwrap()).collect();
    [wall, usage[0] + usage[1], usage[2] / 1024.0]
}

/// Every command must succeed and write the same document. Ratios are to the last one.
fn group(name: &str, commands: &[(&str, String)]) {
    let (mut rows, mut agreed) = (vec![Vec::new(); commands.len()], None);
    for round in 0..ROUNDS {
        for ((tool, command), row) in commands.iter().zip(&mut rows) {
            row.push(measure(command));
            if round == 0 && !["bare loop", "lamstr, on a tenth"].contains(tool) {
                let digest = peers::digest("out");
                assert_eq!(*agreed.get_or_insert(digest), digest, "{tool} disagrees on {name}");
            }
        }
    }
    rows.iter_mut().for_each(|row| row.sort_by(|left, right| left[0].total_cmp(&right[0])));
    let base = rows[rows.len() - 1][ROUNDS / 2];
    for ((tool, _), row) in commands.iter().zip(rows) {
        let [wall, cpu, peak] = row[ROUNDS / 2];
        println!(
            "| {name} | {tool} | {wall:.2} | {cpu:.2} | {peak:.0} | {:.2} | {:.2} |",
            wall / base[0],
            cpu / base[1]
        );
    }
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|it| it != "--bench").collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["--bare", file] => return peers::bare(file),
        ["--by-hand", file] => return peers::kanji(file),
        _ => {}
    }
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("compare");
    std::fs::create_dir_all(&folder).unwrap();
    std::env::set_current_dir(folder).unwrap();
    let has_xmark = workloads::make();

    let (own, programs) = (std::env::current_exe().unwrap(), concat!(env!("CARGO_MANIFEST_DIR"), "/benches"));
    let lamstr = |arguments: &str| ("lamstr", format!("{} {arguments}", env!("CARGO_BIN_EXE_lamstr")));
    let xmllint = |arguments: &str| ("xmllint", format!("xmllint --noout --stream {arguments}"));
    let jing = |schema: &str| ("Jing", format!("jing {schema} kanji.xml"));
    let bare = || ("bare loop", format!("{} --bare kanji.xml", own.display()));
    let by_doctype = |files: &str| vec![lamstr(&format!("validate {files}")), xmllint(&format!("--valid {files}"))];
    let saxon = "java -cp /usr/share/java/Saxon-HE.jar net.sf.saxon.Transform";
    let mut groups = vec![
        (
            "kanji job",
            vec![
                lamstr(&format!("run {programs}/kanji.lstr kanji.xml")),
                ("by hand", format!("{} --by-hand kanji.xml", own.display())),
                ("xsltproc", format!("xsltproc {programs}/kanji.xsl kanji.xml")),
                ("Saxon-HE", format!("{saxon} -s:kanji.xml -xsl:{programs}/kanji.xsl")),
                bare(),
            ],
        ),
        (
            "ten times the input",
            vec![
                lamstr(&format!("run {programs}/kanji.lstr kanji.xml")),
                ("lamstr, on a tenth", lamstr(&format!("run {programs}/kanji.lstr tenth.xml")).1),
            ],
        ),
        ("identity", vec![lamstr(&format!("run {programs}/identity.lstr kanji.xml")), bare()]),
        ("kanji by DTD", [by_doctype("kanji.xml"), vec![bare()]].concat()),
        (
            "kanji by XSD",
            vec![
                lamstr("validate --schema kanji.xsd kanji.xml"),
                jing("kanji.xsd"),
                xmllint("--schema kanji.xsd kanji.xml"),
            ],
        ),
        (
            "kanji by RELAX NG",
            vec![
                lamstr("validate --schema kanji.rng kanji.xml"),
                xmllint("--relaxng kanji.rng kanji.xml"),
                jing("kanji.rng"),
            ],
        ),
        ("wiki by DTD", by_doctype("wiki.xml")),
        ("map by DTD", by_doctype("map.xml")),
        ("CLDR by DTD", by_doctype("/usr/share/unicode/cldr/common/main/*.xml")),
    ];
    if has_xmark {
        groups.push(("XMark by DTD", by_doctype("xmark.xml")));
        for (name, query) in XPATHMARK {
            let peer = ("xmllint", format!("xmllint --xpath '{query}' xmark.xml"));
            groups.push((name, vec![lamstr(&format!("query '{query}' xmark.xml")), peer]));
        }
    }
    println!("| workload | tool | wall s | CPU s | peak MB | wall ratio | CPU ratio |\n|---|---|--:|--:|--:|--:|--:|");
    for (name, commands) in groups.iter().filter(|(name, _)| arguments.iter().all(|word| name.contains(word))) {
        group(name, commands);
    }
    if arguments.iter().all(|word| "latency".contains(word)) {
        latency::report();
    }
}

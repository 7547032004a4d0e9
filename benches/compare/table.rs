//! The workloads, and the tools that are compared on each.

use crate::named_by;
use std::process::{Command, Stdio};

const BENCHES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches");

/// The first queries of Franceschet's XPathMark.
const XPATHMARK: [&str; 8] = [
    "/site/closed_auctions/closed_auction/annotation/description/text/keyword",
    "//closed_auction//keyword",
    "/site/closed_auctions/closed_auction//keyword",
    "/site/closed_auctions/closed_auction[annotation/description/text/keyword]/date",
    "/site/closed_auctions/closed_auction[descendant::keyword]/date",
    "/site/people/person[profile/gender and profile/age]/name",
    "/site/people/person[phone or homepage]/name",
    "/site/people/person[address and (phone or homepage) and (creditcard or profile)]/name",
];

pub struct Group {
    pub name: String,
    /// The file that must be made first.
    pub input: &'static str,
    pub tools: Vec<Tool>,
}

pub struct Tool {
    pub name: &'static str,
    pub command: String,
    pub output: Output,
    /// A command that succeeds if the tool is there.
    probe: String,
}

/// How a tool's output is compared with the others'.
#[derive(Clone, Copy, PartialEq)]
pub enum Output {
    Xml,
    Bytes,
    /// Not at all: it does another job.
    Own,
}

impl Tool {
    fn new(name: &'static str, command: String, output: Output) -> Self {
        let probe = format!("command -v {}", command.split(' ').next().unwrap_or_default());
        Tool { name, command, output, probe }
    }

    pub fn is_installed(&self) -> bool {
        let probe = Command::new("sh").args(["-c", &self.probe]).stdout(Stdio::null()).stderr(Stdio::null()).status();
        probe.is_ok_and(|status| status.success())
    }
}

fn group(name: &str, input: &'static str, tools: impl IntoIterator<Item = Tool>) -> Group {
    Group { name: name.into(), input, tools: tools.into_iter().collect() }
}

fn lamstr(arguments: &str, output: Output) -> Tool {
    Tool::new("lamstr", format!("{} {arguments}", crate::lamstr().display()), output)
}

/// With all cores, and held to one.
fn lamstr_twice(arguments: &str, output: Output) -> [Tool; 2] {
    let all = lamstr(arguments, output);
    let one = Tool::new("lamstr, one core", format!("taskset -c 0 {}", all.command), output);
    [all, one]
}

fn own(name: &'static str, arguments: &str, output: Output) -> Tool {
    Tool::new(name, format!("{} {arguments}", std::env::current_exe().unwrap().display()), output)
}

fn bare(file: &str) -> Tool {
    own("bare loop", &format!("--bare {file}"), Output::Own)
}

fn xmllint(arguments: &str) -> Tool {
    Tool::new("xmllint", format!("xmllint --noout --stream {arguments}"), Output::Xml)
}

fn python(library: &'static str, output: Output) -> Tool {
    let python = named_by("PYTHON").map_or("python3".into(), |path| path.display().to_string());
    let tool = Tool::new(library, format!("{python} {BENCHES}/jobs/articles.py {library} articles.xml"), output);
    Tool { probe: format!("{python} -c 'import {library}'"), ..tool }
}

fn job(name: &str, program: &str, input: &'static str, flags: &str, peer: Option<Tool>) -> Group {
    let lamstr = lamstr_twice(&format!("run {BENCHES}/jobs/{program}.lstr {input} {flags}"), Output::Bytes);
    group(name, input, lamstr.into_iter().chain(peer).chain([bare(input)]))
}

fn jobs() -> Vec<Group> {
    let bibliography =
        |name| job(&format!("job: bibliography {name}"), &format!("bibliography-{name}"), "bibliography.xml", "", None);
    let packed = |name, input, unpack: &'static str| {
        let lamstr = lamstr_twice(&format!("run {BENCHES}/jobs/bibliography-table.lstr {input}"), Output::Bytes);
        group(name, input, lamstr.into_iter().chain([Tool::new(unpack, format!("{unpack} {input}"), Output::Own)]))
    };
    let others = [
        job(
            "job: articles to JSON lines",
            "articles",
            "articles.xml",
            "--to jsonl",
            Some(python("lxml", Output::Bytes)),
        ),
        job(
            "job: articles to Parquet",
            "articles",
            "articles.xml",
            "--to parquet",
            Some(python("xml2arrow", Output::Own)),
        ),
        job("job: places", "places", "places.xml", "", None),
        job("job: pages", "pages", "pages.xml", "", None),
        packed("job: table from bzip2", "bibliography.xml.bz2", "bzip2 -t"),
    ];
    ["count", "table", "filter", "lines"].map(bibliography).into_iter().chain(others).collect()
}

fn kanji() -> Vec<Group> {
    let run = |program: &str, file: &str| format!("run {BENCHES}/jobs/{program}.lstr {file}");
    let saxon = format!(
        "java -cp /usr/share/java/Saxon-HE.jar net.sf.saxon.Transform -s:kanji.xml -xsl:{BENCHES}/jobs/kanji.xsl"
    );
    let peers = [
        own("by hand", "--by-hand kanji.xml", Output::Xml),
        Tool::new("xsltproc", format!("xsltproc {BENCHES}/jobs/kanji.xsl kanji.xml"), Output::Xml),
        Tool { probe: "test -f /usr/share/java/Saxon-HE.jar".into(), ..Tool::new("Saxon-HE", saxon, Output::Xml) },
        bare("kanji.xml"),
    ];
    let tenth = Tool { name: "lamstr, on a tenth", ..lamstr(&run("kanji", "tenth.xml"), Output::Own) };
    let by_schema = |schema: &str| lamstr(&format!("validate --schema {schema} kanji.xml"), Output::Xml);
    let jing = |schema: &str| Tool::new("Jing", format!("jing {schema} kanji.xml"), Output::Xml);
    let identity = lamstr_twice(&run("identity", "kanji.xml"), Output::Bytes);
    let by_dtd = lamstr_twice("validate kanji.xml", Output::Xml);
    vec![
        group(
            "kanji to a list",
            "kanji.xml",
            lamstr_twice(&run("kanji", "kanji.xml"), Output::Xml).into_iter().chain(peers),
        ),
        group("ten times the input", "kanji.xml", [lamstr(&run("kanji", "kanji.xml"), Output::Own), tenth]),
        group("identity", "kanji.xml", identity.into_iter().chain([bare("kanji.xml")])),
        group("kanji by DTD", "kanji.xml", by_dtd.into_iter().chain([xmllint("--valid kanji.xml"), bare("kanji.xml")])),
        group(
            "kanji by XSD",
            "kanji.xsd",
            [by_schema("kanji.xsd"), jing("kanji.xsd"), xmllint("--schema kanji.xsd kanji.xml")],
        ),
        group(
            "kanji by RELAX NG",
            "kanji.rng",
            [by_schema("kanji.rng"), xmllint("--relaxng kanji.rng kanji.xml"), jing("kanji.rng")],
        ),
    ]
}

fn validation() -> Vec<Group> {
    const CLDR: &str = "/usr/share/unicode/cldr/common/main";
    let by_doctype = |name, input, files: &str| {
        group(name, input, [lamstr(&format!("validate {files}"), Output::Xml), xmllint(&format!("--valid {files}"))])
    };
    let wide = |name, schema: &str, input| {
        let arguments = format!("--schema {}/{schema} {input}", named_by("WIDE").unwrap_or_default().display());
        group(name, input, [lamstr(&format!("validate {arguments}"), Output::Xml), xmllint(&arguments)])
    };
    vec![
        by_doctype("wiki by DTD", "wiki.xml", "wiki.xml"),
        by_doctype("map by DTD", "map.xml", "map.xml"),
        by_doctype("CLDR by DTD", CLDR, &format!("{CLDR}/*.xml")),
        by_doctype("XMark by DTD", "xmark.xml", "xmark.xml"),
        wide("wide: 30 fields in any order", "all.xsd", "shuffled.xml"),
        wide("wide: 30 fields in order", "sequence.xsd", "ordered.xml"),
        wide("wide: up to 9,999,999 rows", "counted.xsd", "rows.xml"),
        wide("wide: any number of rows", "unbounded.xsd", "rows.xml"),
    ]
}

fn queries() -> Vec<Group> {
    let query = |(number, query)| {
        let peer = Tool::new("xmllint", format!("xmllint --xpath '{query}' xmark.xml"), Output::Xml);
        group(
            &format!("XPathMark A{number}"),
            "xmark.xml",
            [lamstr(&format!("query '{query}' xmark.xml"), Output::Xml), peer],
        )
    };
    (1..).zip(XPATHMARK).map(query).collect()
}

pub fn groups() -> Vec<Group> {
    [jobs(), kanji(), validation(), queries()].into_iter().flatten().collect()
}

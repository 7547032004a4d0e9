//! A run on several threads, with tiny pieces, writes and logs what one thread does, and fails in the same way at the
//! same place. So does a validation.

use crate::check::{Depth, check};
use crate::diagnostic::{Diagnostic, Place};
use crate::interpret::{Executable, Settings};
use crate::schema::Validators;
use crate::stream::{Input, Purpose, ReadOptions, Sharing, XmlReader};
use crate::world::World;
use fastrand::Rng;
use std::cell::RefCell;
use std::ops::ControlFlow;
use std::rc::Rc;
use std::sync::atomic::Ordering;

const TYPES: &str = "import \"std/stream.lstr\" import \"std/list.lstr\"
    type Record = rec(@id, @to?)[name[text] . n[text]* . Record?]
    input s : all[(Record | group[Record*])*]";

/// Each has its output, and its body.
const PROGRAMS: [(&str, &str); 14] = [
    ("as csv", "for r in s..rec { t!row{ id: r@id, name: r.name, n: join(r.n, \" \") } }"),
    ("as jsonl", "for r in s.all.rec { t!row{ name: r.name, n*: r..n } }"),
    ("as json", "t!doc[for r in s.all.rec { t!row{ to?: r@to } }]"),
    ("as json", "for r in s..rec(@to) { t!row{ id: r@id } }"),
    (
        if cfg!(feature = "parquet") { "as parquet" } else { "as tsv" },
        "for r in s..rec { t!row{ id: r@id, n: len(r.n) } }",
    ),
    (": o[element*]", "t!o[for r in s.all._ { if len(r..n) > 1 { t!r } }]"),
    ("", "rewrite(s, t, <n>, fun() { t!m[t!text_of(s)] })"),
    ("as text", "find(s, <rec>, fun() { log(s@id); t!(100 / (len(text_of(s)) % 97)) })"),
    ("as tokens", "s?all[while s |> <_> { t!{name(s)}[]; skip s }]"),
    ("as text", "let names = [\"a\", \"b\"]; for r in s..rec { t!at(names, len(r.n), \"-\") }"),
    ("as text", "for r in s..rec { if r.name == \"last\" { break } t!r@id }"),
    // The compiler sees neither change, so only comparing the copies can.
    ("as text", "let seen = [[0]]; for r in s..rec(@to) { let all = at(seen, 0, []); push(all, 1); t!len(all) }"),
    (
        "as text",
        "var n = 0; let next = [fun() pure { n += 1; n }]; find(s, <n>, fun() { skip s; for f in next { t!f() } })",
    ),
    ("as text", "s?<all>; while s |> <_> { if s |> <group> { close s } else { t!s@id; skip s } } close s"),
];

const DOCTYPE: &str = "<!DOCTYPE all [<!ELEMENT all (rec|group)*><!ELEMENT group (rec*)><!ELEMENT rec (name,n*,rec?)>
    <!ATTLIST rec id ID #REQUIRED to IDREF #IMPLIED><!ELEMENT name (#PCDATA)><!ELEMENT n (#PCDATA)>
    <!ENTITY e '<n>é</n>'>]>";

/// What a cutter may take for the end of a record and the start of the next.
const DECOY: &str = "</rec>\n<rec id='x'><name/></rec> <rec id='y'><name/></rec>";

fn record(random: &mut Rng, out: &mut String) {
    let reference = if random.u8(..12) == 0 { format!(" to='r{}'", out.len()) } else { String::new() };
    let name = match random.u8(..30) {
        0 => format!("<![CDATA[{DECOY}]]>"),
        1 => format!("a<!--{DECOY}-->b"),
        2 if random.u8(..8) == 0 => "last".into(),
        _ => (*random.choice(&["", "é\n", "=1", "a &amp; b", "\"x\", y"]).unwrap()).into(),
    };
    *out += &format!("<rec id='r{}'{reference}><name>{name}</name>", out.len());
    (0..random.u8(..3)).for_each(|_| *out += random.choice(["<n>1</n>", "<n/>", "&e;", "\n <n>22</n>"]).unwrap());
    if random.u8(..15) == 0 {
        record(random, out);
    }
    *out += "</rec>";
}

fn document(random: &mut Rng) -> String {
    let mut out = format!("{DOCTYPE}<all xmlns:p='urn:p'>");
    let gaps = ["", "\n", "\n", "\r\n  "];
    for _ in 0..150 {
        match random.u8(..70) {
            0 => out += &format!("<!--{DECOY}-->"),
            1 => out += &format!("<?pi {DECOY}?>"),
            2 => {
                out += "<group>";
                (0..random.u8(..20)).for_each(|_| record(random, &mut out));
                out += "</group>";
            }
            _ => record(random, &mut out),
        }
        out += random.choice(gaps).unwrap();
    }
    out += "</all>";
    let faults = ["<", "<x/>", "</rec>", "\u{1}", "&no;", "<rec id='r0'/>", "<rec id='z' to='none'><name/></rec>"];
    for _ in 0..*random.choice(&[0, 0, 1, 3]).unwrap() {
        let ends = Vec::from_iter(out.match_indices("</rec>").map(|(at, tag)| at + tag.len()));
        let twins = "<rec id='z'><name/></rec>";
        out.insert_str(
            *random.choice(&ends).unwrap(),
            if random.bool() { twins } else { random.choice(faults).unwrap() },
        );
    }
    out
}

/// All of it but the excerpts, which end where the buffer happens to.
fn described(mut error: Diagnostic) -> Diagnostic {
    let error_itself = &mut *error;
    for place in error_itself.labels.iter_mut().map(|label| &mut label.place).chain([&mut error_itself.place]) {
        if let Place::Document(position) = place {
            (position.excerpt, position.highlight) = Default::default();
        }
    }
    error
}

fn sharings(random: &mut Rng) -> [Sharing; 2] {
    [Sharing::among(1), Sharing { threads: random.usize(2..4), piece: random.usize(1..250) }]
}

/// What it writes, logs and has to say, and how many bytes other threads took.
fn run(executable: &Executable, document: &str, sharing: Sharing) -> (impl PartialEq + std::fmt::Debug + use<>, u64) {
    let (logged, mut written) = (Rc::new(RefCell::new(String::new())), Vec::new());
    let log = Rc::clone(&logged);
    let settings = Settings {
        read: ReadOptions { sharing, ..ReadOptions::default() },
        log: Some(Box::new(move |line| log.borrow_mut().push_str(line))),
        ..Settings::default()
    };
    let (shared, tally) = (settings.shared_bytes.clone(), settings.tally.clone());
    let error = executable.run(vec![Input::from_bytes("input", document)], vec![&mut written], &[], settings).err();
    let written = written.escape_ascii().to_string();
    ((written, logged.take(), error.map(described), tally.remarks()), shared.load(Ordering::Relaxed))
}

fn proved(output: &str, body: &str) -> Executable {
    let mut world = World::default();
    let file = world.sources.add("job.lstr", format!("{TYPES} output t {output} fun main() {{ {body} }}"));
    let checked = check(&mut world, file, None, Depth::Full);
    assert!(!checked.has_errors(), "{body}: {:?}", checked.diagnostics);
    checked.executable(&world).unwrap()
}

fn rounds() -> usize {
    std::env::var("LAMSTR_DOCUMENTS").map_or(6, |rounds| rounds.parse().unwrap())
}

#[test]
fn parallel_runs_are_sequential_ones() {
    let mut random = Rng::with_seed(1);
    for (output, body) in PROGRAMS {
        let executable = proved(output, body);
        let mut shared = 0;
        for _ in 0..rounds() {
            let (document, sharings) = (document(&mut random), sharings(&mut random));
            let [one, several] = sharings.map(|sharing| run(&executable, &document, sharing));
            assert_eq!(one.0, several.0, "{body}\n{sharings:?}\n{document}");
            shared += several.1;
        }
        assert!(shared > 0 || body.contains("var"), "{body} never ran in parallel");
    }
}

#[test]
fn records_with_a_comment_before_each_are_shared() {
    let executable = proved("as csv", "for r in s..rec { t!row{ id: r@id } }");
    let records = String::from_iter((0..200).map(|n| format!("<!-- {n} -->\n<rec id='r{n}'><name/></rec>\n")));
    let document = format!("<all>{records}</all>");
    let [one, two] = [1, 2].map(|threads| run(&executable, &document, Sharing { threads, piece: 100 }));
    assert_eq!(one.0, two.0);
    assert!(two.1 > 0, "it never ran in parallel");
}

#[test]
fn parallel_validations_are_sequential_ones() {
    let (mut random, mut world, mut valid) = (Rng::with_seed(2), World::default(), 0);
    (world.options.purpose, world.options.names_as_written) = (Purpose::Validate, true);
    let mut validators = Validators::new(&world, &[]);
    for _ in 0..10 * rounds() {
        let document = document(&mut random).replace(" xmlns:p='urn:p'", "");
        let [one, several] = sharings(&mut random).map(|sharing| {
            let options = ReadOptions { sharing, ..world.options.clone() };
            let (mut reader, mut faults) =
                (XmlReader::new(Input::from_bytes("input", &*document), &options), Vec::new());
            let mut report = |fault| {
                faults.push(described(fault));
                ControlFlow::Continue(())
            };
            let ended = validators.validate(&mut reader, None, &mut report);
            (faults, ended.err().map(described))
        });
        assert_eq!(one, several, "{document}");
        valid += usize::from(one == (Vec::new(), None));
    }
    assert!((2 * rounds()..9 * rounds()).contains(&valid), "{valid} were valid");
}

//! Random queries three ways: as they are planned, on a tree of the whole document, and by xmllint. And the two ways to
//! run a marked expression against each other.

mod random;

use super::plan::{Plan, Selector};
use super::{Marked, Memory, Results, Shown, XPath, two_way};
use crate::diagnostic::FileId;
use crate::stream::{Input, ReadOptions, XmlReader};
use crate::world::World;
use fastrand::Rng;
use random::{Markup, document, pick, query};
use std::process::Command;

fn printed(shown: Shown, waiting: usize, run: impl FnOnce(&mut Results)) -> String {
    let mut out = Vec::new();
    let mut results = Results::new(shown, &mut out, Memory { waiting, ..Memory::DEFAULT });
    run(&mut results);
    results.finish().unwrap();
    String::from_utf8(out).unwrap()
}

fn reader(document: &str) -> XmlReader {
    XmlReader::new(Input::from_bytes("tree", document), &ReadOptions::default())
}

fn planned(query: &str) -> XPath {
    XPath::compile(FileId::default(), query, &[]).unwrap_or_else(|error| panic!("{query}: {}", error.message))
}

/// Asking for the document's text as well defeats the projection.
fn on_whole_tree(query: &str) -> XPath {
    let query = match planned(query).selects_nodes() {
        true => format!("{query} | /self::node()[string(.) = 'never']"),
        false => format!("concat({query}, substring(/, 1, 0))"),
    };
    let query = planned(&query).query;
    XPath { plan: Plan::Select(Selector::on_document(&query)), query }
}

fn answer(query: &XPath, document: &str, shown: Shown, memory: usize) -> String {
    let mut reader = XPath::reader(Input::from_bytes("tree", document), &ReadOptions::default());
    printed(shown, memory, |results| query.run(&mut reader, results).unwrap())
}

fn seeds(usually: u64) -> std::ops::Range<u64> {
    0..std::env::var("LAMSTR_QUERIES").map_or(usually, |count| count.parse().unwrap())
}

#[test]
fn a_plan_answers_as_a_tree_of_the_whole_document_does() {
    let (mut fruitful, mut without_tree) = (0, 0);
    for seed in seeds(4000) {
        let mut random = Rng::with_seed(seed);
        let (document, text) = (document(Markup::With, &mut random), query(&mut random));
        let query = planned(&text);
        let ways = [(Shown::Xml, 16), (Shown::Xml, 1 << 20), (Shown::Text, 16), (Shown::Count, 16)];
        let (shown, memory) = ways[if query.selects_nodes() { seed as usize % 4 } else { 0 }];
        let expected = answer(&on_whole_tree(&text), &document, shown, memory);
        assert_eq!(answer(&query, &document, shown, memory), expected, "seed {seed}: {text} on {document}");
        fruitful += usize::from(!matches!(expected.trim(), "" | "0" | "false" | "NaN"));
        without_tree += usize::from(matches!(query.plan, Plan::Select(Selector { rest: None, .. })));
    }
    assert!(fruitful > 1000 && without_tree > 1000, "{fruitful} found anything, and {without_tree} needed no tree");
}

#[test]
fn queries_agree_with_xmllint() {
    if Command::new("xmllint").arg("--version").output().is_err() {
        assert!(std::env::var_os("CI").is_none(), "CI lacks xmllint");
        // The harness would swallow `eprintln!`, since the test passes.
        return std::io::Write::write_all(&mut std::io::stderr(), b"skipped: this test needs xmllint\n").unwrap();
    }
    let (file, mut fruitful) = (tempfile::NamedTempFile::new().unwrap(), 0);
    for seed in seeds(300) {
        let mut random = Rng::with_seed(seed);
        let (document, text) = (document(Markup::With, &mut random), query(&mut random));
        // Against the standard, libxml2 takes an element's content not to follow its attributes, and a document's first
        // child to precede nothing.
        let is_root_alone =
            !document[1..].starts_with(['!', '?']) && !document[..document.len() - 1].ends_with(['-', '?']);
        if text.contains('@') && text.contains("following::") || text.contains("preceding::") && !is_root_alone {
            continue;
        }
        let query = planned(&text);
        let asked = if query.selects_nodes() { format!("({text})[..]") } else { format!("string({text})") };
        std::fs::write(&file, &document).unwrap();
        let xmllint = Command::new("xmllint").args(["--xpath", &asked]).arg(file.path()).output();
        let expected = String::from_utf8(xmllint.expect("xmllint is installed").stdout).unwrap();
        let found = answer(&planned(&asked), &document, Shown::Xml, 1 << 20);
        assert_eq!(found, expected.replace("\n ", "\n").trim_start_matches(' '), "seed {seed}: {text} on {document}");
        fruitful += usize::from(!found.trim().is_empty());
    }
    assert!(fruitful > 60, "only {fruitful} queries found anything");
}

#[test]
fn ordinary_queries_hold_no_more_than_a_record() {
    let record = "<book id='b1' n='2'><title> A  b </title><tag>x</tag><tag>y</tag><price>2.5</price></book>";
    let document = format!("<shelf room='A'>{}</shelf>", record.repeat(200));
    for (query, expected) in [
        ("count(//book[count(tag) = 2]/@id)", "200"),
        ("count(//book[normalize-space(title) = 'A b'][price * @n > 4])", "200"),
        ("count(//*[starts-with(name(), 't')])", "600"),
        ("count(//book[position() mod 2 = 0])", "100"),
        ("count(//book/tag[. != ../tag[1]])", "200"),
        ("count(//text()[normalize-space()])", "800"),
        ("sum(//price) div count(//book)", "2.5"),
        ("concat(name(/*), /shelf/@*[last()], //tag = 'y')", "shelfAtrue"),
    ] {
        let mut out = Vec::new();
        let mut results = Results::new(Shown::Xml, &mut out, Memory { held: 1000, ..Memory::DEFAULT });
        let mut reader = XPath::reader(Input::from_bytes("shelf", &*document), &ReadOptions::default());
        assert_eq!(planned(query).run(&mut reader, &mut results), Ok(()), "{query}");
        assert_eq!(String::from_utf8(out).unwrap().trim(), expected, "{query}");
    }
}

#[test]
fn marked_expressions_agree_with_xpath_one_way_and_two_way() {
    let queries = [
        ("_[any . $a[any] . any . b[any] . any]", "/*/a[following-sibling::b]"),
        ("_[any . _[any . $_(@i)[any]] . any]", "/*/*/node()[last()][@i][not(@j)]"),
        ("_[node . $element . any] | _[$b[any] . any]", "/*/node()[2][self::*] | /*/node()[1][self::b]"),
        ("_[any . a[any] . node . $element . any]", "/*/*[preceding-sibling::node()[2][self::a]]"),
        (
            "_[any . _[any . b[any] . any . $a[any] . node+] . any]",
            "/*/*/a[preceding-sibling::b][following-sibling::node()]",
        ),
    ];
    let mut fruitful = 0;
    for (seed, (expression, xpath)) in (0..600).zip(queries.into_iter().cycle()) {
        let (tree, mut world) = (document(Markup::Without, &mut Rng::with_seed(seed)), World::default());
        let (scope, file) = (world.sources.add("", ""), world.sources.add("query", expression));
        let types = crate::lower::lower_expressions(&mut world, (scope, None), &[file, file], true).0;
        let (query, input) = (Marked { marked: types[0], erased: types[1] }, Input::from_bytes("tree", tree.clone()));
        let expected = answer(&on_whole_tree(xpath), &tree, Shown::Xml, 16);
        assert_eq!(
            printed(Shown::Xml, 16, |it| drop(query.run(&mut world.automaton, &mut reader(&tree), it).unwrap())),
            expected,
            "seed {seed}"
        );
        assert_eq!(
            printed(Shown::Xml, 16, |it| drop(
                two_way(query, &mut world.automaton, input, &world.options, it).unwrap()
            )),
            expected,
            "seed {seed}"
        );
        fruitful += usize::from(!expected.is_empty());
    }
    assert!(fruitful > 40, "only {fruitful} queries found anything");
}

#[test]
fn the_two_ways_agree_on_random_expressions() {
    fn row(depth: u32, random: &mut Rng) -> String {
        let piece = |random: &mut Rng| {
            pick("any;any;any;node;a[any]?;(node . node)*;(a[any] | string)*;_[b[any] . any]*;_(@i)[any]", random)
        };
        let [before, after] = [(); 2].map(|()| Vec::from_iter((0..2).map(|_| piece(random))).join(" . "));
        let marked = if depth == 0 {
            pick("$element;$a[any];$_[string]", random).into()
        } else {
            format!("_[{}]", row(depth - 1, random))
        };
        format!("{before} . {marked} . {after}")
    }
    let mut fruitful = 0;
    for seed in 0..600 {
        let (mut random, mut world) = (Rng::with_seed(seed), World::default());
        let (tree, expression) =
            (document(Markup::Without, &mut random), format!("_[{}]", row(seed as u32 % 3, &mut random)));
        let (scope, file) = (world.sources.add("", ""), world.sources.add("query", &expression));
        let types = crate::lower::lower_expressions(&mut world, (scope, None), &[file, file], true).0;
        let (query, input) = (Marked { marked: types[0], erased: types[1] }, Input::from_bytes("tree", tree.clone()));
        let one =
            printed(Shown::Positions, 16, |it| drop(query.run(&mut world.automaton, &mut reader(&tree), it).unwrap()));
        let two = printed(Shown::Positions, 16, |it| {
            drop(two_way(query, &mut world.automaton, input, &world.options, it).unwrap())
        });
        assert_eq!(one, two, "{expression} on {}", tree);
        fruitful += usize::from(!one.is_empty());
    }
    assert!(fruitful > 60, "only {fruitful} queries found anything");
}

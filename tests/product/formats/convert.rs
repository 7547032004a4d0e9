//! `lamstr convert`, and `lamstr run` with no program file.

use super::assert_says;
use crate::support::Sandbox;

const SHOP: &str = r#"<shop xmlns="urn:shop"><info><tag>a</tag><tag>b</tag></info>
<item z="1" a="x"><name>Tea</name><by><n>A</n></by><by><n>B</n></by></item><item z="2" a="y"><name>Ice</name></item></shop>"#;
const DOCTYPE: &str = "<!DOCTYPE l [<!ELEMENT l (e*)> <!ELEMENT e (n*)> <!ATTLIST e z CDATA 'd' a CDATA #IMPLIED> <!ELEMENT n (#PCDATA)>]>";

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("shop.xml", SHOP).write("typed.xml", format!("{DOCTYPE}<l><e><n>1</n></e><e a='x'/></l>"));
    sandbox
        .write("rows.csv", "First name;n\nZoë;1\nBo;\n")
        .write("rows.jsonl", r#"{"t": ["a"], "u": null} {"v": [], "t": []}"#);
    sandbox
}

#[test]
fn it_finds_the_records_and_their_shape() {
    for (file, format, expected) in [
        ("shop.xml", "csv", "z,a,name,by.n\r\n1,x,Tea,A; B\r\n2,y,Ice,\r\n"),
        ("typed.xml", "jsonl", "{\"@z\":\"d\",\"n\":[\"1\"]}\n{\"@z\":\"d\",\"@a\":\"x\",\"n\":[]}\n"),
        ("rows.csv", "json", "[\n{\"First name\":\"Zoë\",\"n\":1},\n{\"First name\":\"Bo\",\"n\":null}\n]\n"),
        ("rows.jsonl", "jsonl", "{\"t\":[\"a\"]}\n{\"t\":[]}\n"),
    ] {
        assert_eq!(sandbox().run(&["convert", file, "--to", format]).exits(0).stdout, expected);
    }
    assert_says(sandbox().run(&["convert", "shop.xml", "--to", "csv"]), 0, &["`item`"]);
    assert_says(
        sandbox().run(&["convert", "shop.xml", "--to", "csv", "--records", "iten"]),
        2,
        &["did you mean `item`"],
    );
}

#[test]
fn the_printed_program_and_a_pipe_give_the_same_bytes() {
    let formats = ["json", "csv", if cfg!(feature = "parquet") { "parquet" } else { "xml" }];
    for (file, format) in ["shop.xml", "typed.xml"].into_iter().flat_map(|file| formats.map(|format| (file, format))) {
        let script = format!(
            "convert='lamstr convert --to {format}'
            {{ $convert {file} > direct; $convert < {file} > piped; $convert {file} --print-program > p.lstr; }} 2> notes
            lamstr run p.lstr {file} > ran && cmp direct ran && cmp direct piped && test -s direct && echo same"
        );
        assert_eq!(sandbox().shell(&script), "same\n", "{file} to {format}");
    }
}

#[test]
fn a_document_that_its_doctype_refuses_can_be_converted_by_inference() {
    let xml = format!("{DOCTYPE}<l><other/></l>");
    assert_says(Sandbox::new().run_with_input(&["convert", "--to", "json"], &xml), 1, &["--infer"]);
    let inferred = Sandbox::new().run_with_input(&["convert", "--to", "json", "--infer"], &xml);
    assert_eq!(inferred.exits(0).stdout, "{\"other\":\"\"}\n");
}

#[test]
fn a_body_gets_its_streams_its_schema_and_the_library() {
    let sandbox = sandbox();
    sandbox.run(&["infer", "shop.xml", "-o", "shop.lstr"]).exits(0);
    let body = "for i in s..item { t!row{ z: sum([int(i@z), 1]) } }";
    let typed =
        sandbox.run(&["run", "-e", body, "shop.xml", "shop.xml", "--schema", "shop.lstr#Document", "--to", "tsv"]);
    assert_eq!((typed.stdout.as_str(), typed.stderr.as_str()), ("z\r\n2\r\n3\r\n2\r\n3\r\n", ""));
    let rows = [
        "run",
        "-e",
        "for r in s.row { t!val r.`First name` }",
        "rows.csv",
        "rows.csv",
        "--from",
        "csv",
        "--to",
        "text",
    ];
    assert_eq!(sandbox.run(&rows).exits(0).stdout, "ZoëBoZoëBo");
    let prefixed = ["run", "-e", "t!len(take(s)..p:item)", "-n", "p=urn:shop", "shop.xml", "--to", "text"];
    assert_eq!(sandbox.run(&prefixed).exits(0).stdout, "2");
}

#[test]
fn a_file_name_that_says_another_format_gets_a_warning() {
    assert_says(sandbox().run(&["run", "-e", "t!a[]", "-o", "out.parquet"]), 0, &["other-format", "--to parquet"]);
    assert_eq!(sandbox().run(&["run", "-e", "t!a[]", "-o", "out.jsonl.gz", "--to", "jsonl"]).exits(0).stderr, "");
}

#[test]
fn records_are_found_in_a_schema_where_anything_may_be_anywhere() {
    let names = Vec::from_iter((0..12).map(|number| format!("e{number}")));
    let declarations: String =
        names.iter().map(|name| format!("<!ELEMENT {name} ({} | x)*>", names.join(" | "))).collect();
    let sandbox = Sandbox::new();
    sandbox.write(
        "in.xml",
        format!("<!DOCTYPE e0 [{declarations} <!ELEMENT x (#PCDATA)>]><e0><e3><x>1</x></e3><x>2</x></e0>"),
    );
    let converted = sandbox.run(&["convert", "in.xml", "--records", "x", "--to", "jsonl"]);
    assert_eq!(converted.exits(0).stdout, "\"1\"\n\"2\"\n");
    let body = "find(s, <x>, fun() { t!row{ x: text_of(s) } })";
    let inferred = sandbox.run(&["run", "-e", body, "--schema", "in.xml", "in.xml", "--to", "csv"]);
    assert_eq!(inferred.exits(0).stdout, "x\r\n1\r\n2\r\n");
}

#[test]
fn a_schema_knows_the_record_of_a_document_that_has_only_one() {
    let converted =
        Sandbox::new().run_with_input(&["convert", "--to", "csv"], format!("{DOCTYPE}<l><e><n>1</n></e></l>"));
    assert_eq!(converted.exits(0).stdout, "z,a,n\r\nd,,1\r\n");
}

//! JSON, in and out.

use super::random::Element;
use super::{assert_says, copier, run};
use crate::support::{Need, Sandbox};

#[track_caller]
fn assert_gives(words: &str, xml: &str, json: &str) {
    assert_eq!(run(&copier(words, "xml", "jsonl"), xml, &[]).exits(0).stdout.trim_end(), json);
}

#[test]
fn xml_to_json_and_back_is_the_same_document() {
    for seed in 0..25 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let element = Element::new(random, "r", 2, &["", "?", "*", "+"]);
        let (words, format) = (element.words() + "*", ["json", "jsonl"][seed as usize % 2]);
        let xml: String = (0..8).map(|_| element.document(random) + "\n").collect();
        let json = run(&copier(&words, "xml", format), &xml, &[]).exits(0).stdout;
        assert_eq!(run(&copier(&words, format, "xml"), &json, &[]).exits(0).stdout, xml, "{words}\n{json}");
        assert!(serde_json::Deserializer::from_str(&json).into_iter::<serde_json::Value>().all(|value| value.is_ok()));
    }
}

#[test]
fn the_type_decides_the_shape() {
    assert_gives("r[a[int]* . b[text]? . c[bool]+]", "<r><c>1</c></r>", r#"{"a":[],"c":[true]}"#);
    assert_gives("r[a[decimal]*]", "<r><a> +007.50 </a><a>.5</a><a>-1.</a></r>", r#"{"a":[7.50,0.5,-1]}"#);
    assert_gives("r(@z = int, @a?)[int?]", r#"<r a="" z="1"/>"#, r##"{"@z":1,"@a":"","#text":null}"##);
    assert_gives("r[a[string | b[]]*]", "<r><a>x</a><a><b/></a></r>", r##"{"a":[{"#text":"x"},{"b":""}]}"##);
    assert_gives("r[b[text] && a[text]*]", "<r><a>1</a><b>2</b><a>3</a></r>", r#"{"b":"2","a":["1","3"]}"#);
    assert_gives("r[p[(string | i[text])*]]", "<r><p>a <i>b</i> c</p></r>", r#"{"p":"a b c"}"#);
    assert_gives("r[x[any]]", "<r><x>a<i k=\"1\"/>&lt;</x></r>", r#"{"x":"a<i k=\"1\"/>&lt;"}"#);
    assert_gives("r[a[] . (!<a>)[any]*]", "<r><a/><b/><c>1</c></r>", r##"{"a":"","#any":"<b/><c>1</c>"}"##);
    let clash = "namespace p = \"urn:p\" type T = r[a[text] . p:a[text] . T?]".to_owned() + &copier("T", "xml", "json");
    let both = "<a>1</a><a xmlns=\"urn:p\">2</a>";
    let nested = run(&clash, format!("<r>{both}<r>{both}</r></r>"), &[]).exits(0).stdout;
    assert_eq!(nested, "{\"a\":\"1\",\"p:a\":\"2\",\"r\":{\"a\":\"1\",\"p:a\":\"2\"}}\n");
}

#[test]
fn an_output_with_no_type_has_the_shape_of_what_is_written() {
    let program = r#"output t as jsonl
        fun main() {
          for x in ["", "ab"] { t!r(@z = 1, @a = "2")[t!n[if x == "" { t!0 } else { t!len(x) }]; t!{ b: true }] }
        }"#;
    let row = |n| format!("{{\"@z\":1,\"@a\":\"2\",\"n\":{n},\"b\":true}}\n");
    assert_eq!(run(program, "", &[]).exits(0).stdout, row(0) + &row(2));
}

#[test]
fn attributes_with_no_place_are_counted() {
    let outcome = run(&copier("r[a[text]*]", "xml", "json"), r#"<r k="1"><a k="2" l="3"/></r>"#, &[]);
    assert_says(outcome, 0, &["attributes-left-out", "3 attributes"]);
}

#[test]
fn one_large_member_streams_and_the_others_wait_under_a_limit() {
    let (program, limit) = (copier("r[(a[text] | b[text])*]", "xml", "json"), ["--max-text-size", "300000"]);
    let many = |name: &str| format!("<{name}>{}</{name}>", "x".repeat(997)).repeat(400);
    let json = run(&program, format!("<r><a>1</a>{}<a>2</a></r>", many("b")), &limit).exits(0).stdout;
    let value: serde_json::Value = serde_json::from_str(&json).unwrap();
    assert_eq!((&value["a"], value["b"].as_array().unwrap().len()), (&serde_json::json!(["1", "2"]), 400));
    assert_says(run(&program, format!("<r>{}{}</r>", many("a"), many("b")), &limit), 3, &["--max-text-size"]);

    let (program, items) = (copier("r[n[int] . a[int]*]", "json", "xml"), "1,".repeat(9999));
    run(&program, format!(r#"{{"n":1,"a":[{items}1]}}"#), &limit).exits(0);
    assert_says(run(&program, format!(r#"{{"a":[{items}1],"n":1}}"#), &limit), 3, &["--max-text-size"]);
}

#[test]
fn json_with_no_type_keeps_its_order_and_its_digits() {
    let json =
        r##"[{"#text": "t", "@k": 1}, {"z": 1.10e+400, "a": [[1], null, "\ud83d\ude00"], "e": [], "n": null}, 2]"##;
    let xml = run("input s as json output t fun main() { copy_rest(s, t) }", json, &[]).exits(0).stdout;
    let expected =
        "<item k=\"1\">t</item>\n<item><z>1.10e+400</z><a><item>1</item></a><a>😀</a></item>\n<item>2</item>\n";
    assert_eq!(xml, expected);
}

#[test]
fn a_wildcard_takes_the_members_that_the_type_does_not_name() {
    let xml = run(&copier("r[id[int] . any]", "json", "xml"), r#"{"x": {"y": [1, 2]}, "id": 3}"#, &[]).exits(0).stdout;
    assert_eq!(xml, "<r><id>3</id><x><y>1</y><y>2</y></x></r>\n");
}

#[test]
fn bad_json_is_refused_with_its_place() {
    let program = copier("r[id[int] . tag[text]*]*", "jsonl", "xml");
    for (json, says) in [
        ("{\"id\": 1,\n \"id\": 2}", "2:2: error[duplicate-member]"),
        ("{\"id\": 1, \"tags\": 2}", "1:11: error[unknown-member]"),
        ("{\"tag\": \"x\"}", "1:12: error[missing-member]"),
        ("{\"id\": [1]}", "1:8: error[misshapen-value]"),
        ("{\"tag\": [], \"id\": \"one\"}", "1:19: error[invalid-text]"),
        ("{\"id\": 01}", "1:8: error[malformed-input]"),
        ("{\"id\": 1,}", "1:10: error[malformed-input]"),
        ("{\"id\": 1, \"tag\": \"\\ud83d\"}", "1:19: error[malformed-input]"),
        ("{\"id\": 1, \"tag\": [\"a", "1:19: error[malformed-input]"),
    ] {
        assert_says(run(&program, json, &[]), 1, &[says]);
    }
    let deep = run("input s as json fun main() { skip_rest(s) }", "[".repeat(200), &["--max-depth", "100"]);
    assert_says(deep, 3, &["--max-depth"]);
}

#[test]
fn a_counterexample_is_in_its_streams_format_and_replays() {
    for format in ["json", "jsonl", "csv"] {
        let sandbox = Sandbox::new();
        let input = format!("input s : r[a[int] . b[text]?]* as {format}");
        sandbox.write("p.lstr", input + " fun main() { while s |> <r> { s?r[skip s; s?b[s?text]] } }");
        sandbox.run(&["check", "p.lstr", "--counterexample", "bad"]).exits(1);
        assert_says(sandbox.run(&["run", "--unchecked", "p.lstr", "bad"]), 1, &["read-failed"]);
    }
}

#[test]
fn jq_reads_what_is_written() {
    if !Need::Tool("jq").skips_test() {
        let sandbox = Sandbox::new();
        sandbox.write("in.xml", "<r><a>\"\\\t&#13;é</a><a>2</a></r>");
        assert_eq!(sandbox.shell("lamstr convert in.xml --to json | jq -j '.a[0]'"), "\"\\\t\ré");
    }
}

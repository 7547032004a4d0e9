//! `write … to`, and the prologs of XML outputs.

use super::{assert_says, run};
use crate::support::Sandbox;

const SPLIT: &str = "input s : r[page(@name)[text]*]
fun main() { for p in s.r.page { write u as text to p@name { u!val p; if val p == \"stop\" { abort(\"stopped\") } } } }";

/// What is said, and the files that there are afterwards.
fn split(sandbox: &Sandbox, pages: &[(&str, &str)]) -> String {
    let pages: String = pages.iter().map(|(name, text)| format!("<page name=\"{name}\">{text}</page>")).collect();
    sandbox.write("p.lstr", SPLIT).write("in.xml", format!("<r>{pages}</r>"));
    sandbox.shell("lamstr run p.lstr --out-dir top/out < in.xml 2>&1 | grep -o 'error.[a-z-]*'; grep -rs '' top | sort")
}

#[test]
fn a_file_appears_whole_and_once() {
    assert_eq!(split(&Sandbox::new(), &[("a/b c", "1"), ("a/../d", "2")]), "top/out/a/b c:1\ntop/out/d:2\n");
    assert_eq!(split(&Sandbox::new(), &[("a", "1"), ("./a", "2")]), "error[bad-file-name\ntop/out/a:1\n");
    assert_eq!(split(&Sandbox::new(), &[("a", "1"), ("b", "stop")]), "error[aborted\ntop/out/a:1\n");
}

#[test]
fn no_name_leads_outside_the_folder() {
    let sandbox = Sandbox::new();
    sandbox.shell("mkdir -p top/out; ln -s .. top/out/up");
    for name in ["../x", "a/../../x", &sandbox.path("top/x").to_string_lossy(), "up/x", "", "a/"] {
        assert_eq!(split(&sandbox, &[(name, "1")]), "error[bad-file-name\n", "{name}");
    }
}

#[test]
fn each_block_is_proved_and_shaped_like_any_output() {
    let program = |stream: &str, body: &str| format!("fun main() {{ write u {stream} to \"f\" {{ {body} }} }}");
    for (stream, body) in [
        (": a[b[]]", "u!a[]"),
        ("", "u!\"text\""),
        ("", "u!<a>"),
        ("as text", "u!a[]"),
        ("as csv", "u!r[u!a[]; while false { u!a[] }; for x in [1] { u!a[] }]"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("p.lstr", program(stream, body)).run(&["check", "p.lstr"]).exits(1);
    }
    let sandbox = Sandbox::new();
    sandbox.write(
        "p.lstr",
        "type Part = part(@id)[Part*] input s : Part
        fun part() { write u as json to s@id ++ \".json\" { s?part[while s |> <part> { u!r{ id: s@id }; part() }] } }
        fun main() { part() }",
    );
    sandbox.run_with_input(&["run", "p.lstr"], r#"<part id="a"><part id="b"/><part id="c"/></part>"#).exits(0);
    assert_eq!(
        (sandbox.read("a.json"), sandbox.read("c.json")),
        ("[\n{\"id\":\"b\"},\n{\"id\":\"c\"}\n]\n".into(), "[]\n".into())
    );
}

#[test]
fn a_kept_doctype_may_not_add_what_the_type_lacks() {
    let program = "input s : a(..)[] output t : a[] as xml(prolog = s) fun main() { skip s; t!a[] }";
    let document = "<!DOCTYPE a [<!ATTLIST a id CDATA 'x'>]><a/>";
    assert_says(run(program, document, &[]), 1, &["invalid-output", "id=\"x\""]);
}

#[test]
fn a_prolog_is_written_or_kept() {
    let page = run("output t as xml(declaration = true, doctype = \"html\") fun main() { t!html[] }", "", &[]);
    assert_eq!(page.exits(0).stdout, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<!DOCTYPE html>\n<html/>\n");
    assert_says(run("output t as xml(doctype = \"a><b\") fun main() { t!a[] }", "", &[]), 1, &["bad-option"]);
    let program = "input s : a[text] output t as xml(prolog = s) fun main() { t!a[s?a[t!s?text]] }";
    let kept = run(program, b"<?xml version='1.0' encoding='latin1'?><!DOCTYPE a [<!ENTITY e '\xE9'>]><a>&e;</a>", &[]);
    assert_eq!(
        kept.exits(0).stdout,
        "<?xml version='1.0' encoding='UTF-8'?>\n<!DOCTYPE a [<!ENTITY e 'é'>]>\n<a>é</a>\n"
    );
}

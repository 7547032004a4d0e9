//! The bytes of XML outputs: prefixes, a DTD's literal names, and indentation.

use crate::support::{Outcome, Sandbox};

const XSI: &str = r#"xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance""#;

fn run(sandbox: &Sandbox, program: &str, options: &[&str], input: &str) -> Outcome {
    sandbox.write("p.lstr", program).run_with_input(&[&["run", "p.lstr"], options].concat(), input)
}

/// What the body of `main` writes for the child of the input's root.
#[track_caller]
fn for_child(items: &str, body: &str, input: &str) -> String {
    let program = format!("{items}\ninput s : _[_[any]]\noutput t\nfun main() {{ s?_[{body}] }}");
    run(&Sandbox::new(), &program, &[], input).exits(0).stdout.trim_end().to_owned()
}

#[test]
fn a_copy_declares_what_was_in_scope() {
    let input = r#"<r xmlns="urn:d" xmlns:q="urn:q"><q:a>q:one two</q:a></r>"#;
    let expected = r#"<q:a xmlns:q="urn:q" xmlns="urn:d">q:one two</q:a>"#;
    assert_eq!(for_child("", "copy s to t", input), expected);
    assert_eq!(for_child("", "let kept = capture u { copy s to u }; t!kept", input), expected);
}

#[test]
fn a_copy_undoes_the_declarations_around_it() {
    let (items, input) = (r#"default namespace = "urn:new""#, r#"<r xmlns:q="urn:q"><q:a>bare</q:a></r>"#);
    let expected = r#"<out xmlns="urn:new"><q:a xmlns:q="urn:q" xmlns="">bare</q:a></out>"#;
    assert_eq!(for_child(items, "t!out[copy s to t]", input), expected);
}

#[test]
fn spread_attributes_bring_only_the_prefixes_that_they_show() {
    let input = r#"<r xmlns:q="urn:q" xmlns:idle="urn:idle"><a to="//q:b"/></r>"#;
    assert_eq!(for_child("", "t!b(..s)[]; skip s", input), r#"<b xmlns:q="urn:q" to="//q:b"/>"#);
    let rebinding = for_child(r#"namespace q = "urn:other""#, "t!q:b(..s)[]; skip s", input);
    assert_eq!(rebinding, r#"<ns1:b xmlns:ns1="urn:other" xmlns:q="urn:q" to="//q:b"/>"#);
}

#[test]
fn a_type_in_the_default_namespace_gets_a_prefix_on_an_element_in_none() {
    let input = format!(r#"<r xmlns="urn:d" {XSI}><a xsi:type="T"/></r>"#);
    assert_eq!(
        for_child("", "t!b(..s)[]; skip s", &input),
        format!(r#"<b {XSI} xmlns:ns1="urn:d" xsi:type="ns1:T"/>"#)
    );
}

#[test]
fn a_copied_text_binds_its_prefix_on_a_new_element() {
    let input = r#"<r xmlns:soap="urn:soap"><code>soap:Server</code></r>"#;
    assert_eq!(for_child("", "t!b[s?_[copy_rest(s, t)]]", input), r#"<b xmlns:soap="urn:soap">soap:Server</b>"#);
}

#[test]
fn a_written_type_binds_the_programs_prefix() {
    let items = r#"namespace xsi = "http://www.w3.org/2001/XMLSchema-instance"  namespace q = "urn:q""#;
    let written = for_child(items, r#"skip s; t!b(@xsi:type = "q:T")[]"#, "<r><a/></r>");
    assert_eq!(written, format!(r#"<b {XSI} xmlns:q="urn:q" xsi:type="q:T"/>"#));
}

const LINKS: &str = "<!ELEMENT r (m*)> <!ATTLIST r xmlns CDATA #FIXED 'urn:r' xmlns:l CDATA #FIXED 'urn:l'>
    <!ELEMENT m EMPTY> <!ATTLIST m l:to CDATA #IMPLIED>";

#[test]
fn a_dtd_decides_the_prefixes_and_where_they_are_declared() {
    let (sandbox, program) =
        (Sandbox::new(), "import \"s.dtd\" as d input s : d::r output t : d::r fun main() { copy s to t }");
    let input = r#"<x:r xmlns:x="urn:r" xmlns:idle="urn:idle"><x:m xmlns:y="urn:l" y:to="1"/></x:r>"#;
    let written = run(sandbox.write("s.dtd", LINKS), program, &[], input).exits(0).stdout;
    assert_eq!(written, "<r xmlns=\"urn:r\" xmlns:l=\"urn:l\"><m l:to=\"1\"/></r>\n");
}

#[test]
fn a_declaration_that_the_dtd_forbids_is_listed_and_stops_the_run() {
    let (sandbox, program) =
        (Sandbox::new(), "import \"s.dtd\" as d input s : d::m output t : d::m fun main() { copy s to t }");
    let stopped = run(sandbox.write("s.dtd", LINKS), program, &[], "<m xmlns='urn:r'/>").exits(1);
    assert!(stopped.stderr.contains("[undeclared-prefix]"), "{}", stopped.stderr);
    assert!(sandbox.run(&["check", "p.lstr"]).exits(0).stderr.contains("whether the DTD allows `xmlns`"));
    assert_eq!(sandbox.run(&["sample", "s.dtd#m"]).exits(0).stdout, "<m/>\n");
}

#[test]
fn entities_and_notations_must_be_declared() {
    let sandbox = Sandbox::new();
    let dtd = "<!NOTATION png SYSTEM 'png'> <!ENTITY logo SYSTEM 'l' NDATA png> <!ELEMENT f ANY>
        <!ATTLIST f src ENTITIES #IMPLIED kind NOTATION (png | gif) #IMPLIED>";
    sandbox.write("s.dtd", dtd).write("s.xsd", super::importers::xsd("<xs:element name='f' type='xs:ENTITY'/>"));
    for (schema, element, status) in [
        ("s.dtd", r#"f(@src = "logo", @kind = "png")[]"#, 0),
        ("s.dtd", r#"f(@src = "logo icon")[]"#, 1),
        ("s.dtd", r#"f(@kind = "gif")[]"#, 1),
        ("s.xsd", r#"f[t!"logo"]"#, 1),
    ] {
        run(&sandbox, &format!("import {schema:?} as d output t : d::f fun main() {{ t!{element} }}"), &[], "")
            .exits(status);
    }
}

#[track_caller]
fn indented(program: &str, input: &str) -> String {
    run(&Sandbox::new(), program, &["--indent"], input).exits(0).stdout
}

#[test]
fn indenting_waits_for_text_that_comes_megabytes_later() {
    let row = "x".repeat(1000);
    let rows = format!("var n = 0; while n < 5000 {{ t!b[t!{row:?}]; n = n + 1 }}");
    let written = indented(&format!("output t fun main() {{ t!r[t!p[{rows} t!\"end\"]; t!q[{rows}]] }}"), "");
    let (mixed, bare) = (format!("<b>{row}</b>").repeat(5000), format!("\n    <b>{row}</b>").repeat(5000));
    assert!(written == format!("<r>\n  <p>{mixed}end</p>\n  <q>{bare}\n  </q>\n</r>\n"));
}

#[test]
fn indenting_leaves_preserved_space_and_elements_that_may_hold_text() {
    let program =
        "type R = r[k(@xml:space)[a[]*] . p[a[] . string]] input s : R output t : R fun main() { copy s to t }";
    let written = indented(program, "<r><k xml:space='preserve'><a/> <a/></k><p><a/>x</p></r>");
    assert_eq!(written, "<r>\n  <k xml:space='preserve'><a/> <a/></k>\n  <p><a/>x</p>\n</r>\n");
}

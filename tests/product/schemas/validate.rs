//! Where `validate` finds its schemas: its options, a document's hints, and the catalogs.

use super::importers::xsd;
use crate::support::{Outcome, Sandbox};

fn with_schemas() -> Sandbox {
    let (sandbox, start) = (Sandbox::new(), "<schema xmlns='http://www.w3.org/2001/XMLSchema'");
    let any = "<complexType><sequence><any namespace='##other'/></sequence></complexType>";
    sandbox.write("box.xsd", format!("{start} targetNamespace='urn:box'><element name='box'>{any}</element></schema>"));
    sandbox.write("day.xsd", format!("{start} targetNamespace='urn:day'><element name='day' type='date'/></schema>"));
    sandbox
}

fn document(hints: &str, day: &str) -> String {
    format!(
        "<box xmlns='urn:box' xmlns:i='http://www.w3.org/2001/XMLSchema-instance' {hints}><day xmlns='urn:day'>{day}</day></box>"
    )
}

#[test]
fn schemas_given_together_serve_each_others_wildcards() {
    let (sandbox, both) = (with_schemas(), ["validate", "--schema", "box.xsd", "--schema", "day.xsd"]);
    sandbox.run_with_input(&both, document("", "2020-02-29")).exits(0);
    sandbox.run_with_input(&both, document("", "soon")).exits(1);
    let alone = sandbox.run_with_input(&both[..3], document("", "2020-02-29")).exits(1);
    assert!(alone.stderr.contains("has no declaration, which the strict wildcard here demands"), "{}", alone.stderr);
}

#[test]
fn among_schemas_of_other_kinds_the_root_chooses() {
    let sandbox = with_schemas();
    sandbox.write("n.rnc", "element n { xsd:int }");
    for (document, status) in
        [("<n>1</n>", 0), ("<n>x</n>", 1), ("<day xmlns='urn:day'>2020-01-01</day>", 0), ("<m/>", 1)]
    {
        sandbox.run_with_input(&["validate", "--schema", "n.rnc", "--schema", "day.xsd"], document).exits(status);
    }
}

#[test]
fn hints_are_relative_to_the_document() {
    let (sandbox, hints) = (with_schemas(), "i:schemaLocation='urn:box ../box.xsd\n urn:day ../day.xsd'");
    sandbox.write("in/good.xml", document(hints, "2020-02-29")).write("in/bad.xml", document(hints, "2021-02-29"));
    let outcome = sandbox.run(&["validate", "in/good.xml", "in/bad.xml", "--message-format", "json"]).exits(1);
    assert_eq!(Vec::from_iter(outcome.diagnostics().iter().map(|it| &it["file"])), ["in/bad.xml"]);
}

#[test]
fn a_hint_loads_only_schemas_by_relative_paths() {
    let sandbox = Sandbox::new();
    sandbox.write("n.xsd", xsd("<xs:element name='n'/>")).write("n.txt", xsd("<xs:element name='n'/>"));
    sandbox.write("via.xsd", xsd("<xs:include schemaLocation='n.txt'/>"));
    let hinted = |location: &str| {
        format!("<n xmlns:i='http://www.w3.org/2001/XMLSchema-instance' i:noNamespaceSchemaLocation='{location}'/>")
    };
    sandbox.run_with_input(&["validate"], hinted("n.xsd")).exits(0);
    for location in ["n.txt", "via.xsd", sandbox.path("n.xsd").to_str().unwrap()] {
        sandbox.run_with_input(&["validate"], hinted(location)).exits(2);
        sandbox.run_with_input(&["validate", "--allow-external"], hinted(location)).exits(0);
    }
}

/// What the entity `which` stands for under a catalog, if the DOCTYPE's identifiers are found at all.
fn found(entries: &str, identifiers: &str) -> Option<String> {
    let sandbox = Sandbox::new();
    let catalog =
        |entries: &str| format!("<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'>{entries}</catalog>");
    sandbox.write("main.xml", catalog(entries)).write("empty.xml", catalog(""));
    sandbox.write(
        "other.xml",
        catalog("<system systemId='urn:x:n' uri='b.dtd'/><public publicId='-//X//DTD N//EN' uri='b.dtd'/>"),
    );
    sandbox.write("a.dtd", "<!ENTITY which 'a'>").write("b.dtd", "<!ENTITY which 'b'>");
    let document = format!("<!DOCTYPE n {identifiers}><n>&which;</n>");
    let Outcome { status, stdout, .. } =
        sandbox.run_with_input(&["query", "/n", "--text", "--catalog", "main.xml"], document);
    (status == 0).then(|| stdout.trim().to_owned())
}

#[test]
fn delegation_ends_the_search_of_the_catalogs() {
    let delegate = |catalog: &str| format!("<delegateSystem systemIdStartString='urn:x:' catalog='{catalog}'/>");
    assert_eq!(found(&delegate("other.xml"), "SYSTEM 'urn:x:n'").as_deref(), Some("b"));
    assert_eq!(found(&(delegate("empty.xml") + &delegate("other.xml")), "SYSTEM 'urn:x:n'").as_deref(), Some("b"));
    assert_eq!(found(&(delegate("empty.xml") + "<nextCatalog catalog='other.xml'/>"), "SYSTEM 'urn:x:n'"), None);
}

#[test]
fn public_identifiers_are_unwrapped_and_obey_prefer() {
    let entry = "<public publicId='-//X//DTD N//EN' uri='a.dtd'/>";
    let (wrapped, both) = ("SYSTEM 'urn:publicid:-:X:DTD+N:EN'", "PUBLIC '-//X//DTD N//EN' 'urn:x:unknown'");
    assert_eq!([wrapped, both].map(|it| found(entry, it)), [Some("a".into()), Some("a".into())]);
    let yielding = format!("<group prefer='system'>{entry}</group>");
    assert_eq!([wrapped, both].map(|it| found(&yielding, it)), [Some("a".into()), None]);
}

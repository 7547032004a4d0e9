//! What the editor knows of paths.

use super::client::Client;
use serde_json::Value;

const HEAD: &str = "input s : lib[book(@id, @lang? = (\"en\" | \"fr\"))[title[text] . year[text]? . by[name[text]]*]*]\n\
    output t as text\n";

/// Each label with its mark, sorted.
fn marked(client: &mut Client, text: &str) -> String {
    let mark = |item: &Value| format!("{} {}", item["label"].as_str().unwrap(), item["detail"].as_str().unwrap());
    let mut marks: Vec<String> = client.offered(text).iter().map(mark).collect();
    marks.sort();
    marks.join(", ")
}

#[test]
fn steps_are_marked_one_optional_or_many() {
    let mut client = Client::start();
    for (body, expected) in [
        ("for b in s.‸", "lib one"),
        ("for b in s.lib.‸\n}", "book many"),
        ("for b in s..book { t!b.‸", "by many, title one, year optional"),
        ("for b in s..book { t!b.ti‸tle } }", "by many, title one, year optional"),
        ("for b in s..book { t!b..‸ } }", "by many, name many, title one, year optional"),
        ("for b in s..book { t!b@‸ } }", "id one, lang optional"),
        ("for b in s..book { t!first(b.by).‸ } }", "name optional"),
        ("for b in s..book { if let y = b.‸\n} }", "by many, title one, year optional"),
        ("for b in s..book { t!row{ id: b@id, names*: b.by.‸ } } }", "name many"),
        ("t!len(take(s).book@‸) }", "id many, lang many"),
        ("copy s to t with { ‸ } }", "lib one"),
        ("copy s to t with { lib.book.by => skip s, lib.‸ } }", "book many"),
    ] {
        assert_eq!(marked(&mut client, &format!("{HEAD}fun main() {{ {body}")), expected, "{body}");
    }
    assert!(client.labels("type A = a[]  type B = A . ‸").contains(&"A".into()));
}

#[test]
fn a_step_comes_with_the_schemas_documentation() {
    let xsd = r#"<schema xmlns="http://www.w3.org/2001/XMLSchema" xmlns:o="urn:o" targetNamespace="urn:o">
      <element name="r"><complexType>
        <sequence><element name="a" type="o:A"/></sequence>
        <attribute name="k"><annotation><documentation>A key.</documentation></annotation></attribute>
      </complexType></element>
      <complexType name="A"><annotation><documentation>About
        a.</documentation></annotation></complexType>
    </schema>"#;
    let rng = r#"<element name="r" xmlns="http://relaxng.org/ns/structure/1.0"
        xmlns:d="http://relaxng.org/ns/compatibility/annotations/1.0">
      <element name="a"><d:documentation>About a.</d:documentation><empty/></element>
    </element>"#;
    let rnc = "element r {\n  ## About\n  ## a.\n  element a { empty }\n}";
    let dtd = "<!ELEMENT r (a)>\n<!-- About a. -->\n<!ELEMENT a EMPTY>";
    let mut client = Client::start();
    for (name, schema, step, expected) in [
        ("r.xsd", xsd, ".", "About a."),
        ("r.xsd", xsd, "@", "A key."),
        ("r.rng", rng, ".", "About a."),
        ("r.rnc", rnc, ".", "About a."),
        ("r.dtd", dtd, ".", "About a."),
    ] {
        client.sandbox.write(name, schema);
        let offered =
            client.offered(&format!("import \"{name}\" as m  input s : m::r  fun main() {{ take(s){step}‸ }}"));
        assert_eq!(Vec::from_iter(offered.iter().map(|item| &item["documentation"])), [expected], "{name}");
    }
}

#[test]
fn a_step_into_a_namespace_declares_it() {
    let mut client = Client::start();
    client.sandbox.write("r.rnc", "default namespace = \"urn:r\"  element r { element a { empty } }");
    let offered = client.offered("import \"r.rnc\" as m  input s : m::start  fun main() { for r in s.‸ }");
    assert_eq!(offered[0]["label"], "r");
    assert_eq!(offered[0]["additionalTextEdits"][0]["newText"], "default namespace = \"urn:r\"\n");
}

#[test]
fn hover_shows_what_a_path_selects() {
    let mut client = Client::start();
    assert!(
        client
            .open(&format!("{HEAD}fun main() {{ for book in s..book {{ t!(book.year ?? (book@lang ?? \"\")) }} }}"))
            .is_empty()
    );
    for (after, expected) in [
        ("book.ye", "```lamstr\nyear[text]?\n```\noptional"),
        ("book@la", "```lamstr\n\"en\" | \"fr\"\n```\noptional"),
        ("for bo", "book: nodes<book("),
        ("s..bo", "many"),
    ] {
        let shown = client.ask("hover", after)["contents"]["value"].clone();
        assert!(shown.as_str().is_some_and(|shown| shown.contains(expected)), "{after}: {shown}");
    }
}

#[test]
fn quick_fixes_mend_a_path() {
    let mut client = Client::start();
    let head = HEAD.replace('\n', " ").replace("as text", "as csv");
    for (field, title) in [
        ("y: b.year", "Leave the field out"),
        ("y: b.year", "Give a default"),
        ("y?: b.by.name", "Take the first"),
        ("y: b.by.name", "Join"),
        ("y?: b.yaer", "year"),
    ] {
        let left =
            client.fix(&format!("{head}fun main() {{ for b in s..book {{ t!row{{ id: b@id, {field} }} }} }}"), title);
        assert_eq!(left, [] as [Value; 0], "{field}");
    }
}

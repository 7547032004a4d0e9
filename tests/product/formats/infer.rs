//! `lamstr infer`

use super::assert_says;
use super::random::untidy;
use crate::support::{Need, Sandbox};

#[test]
fn an_inferred_schema_accepts_its_documents_in_each_notation() {
    let has_xmllint = !Need::Tool("xmllint").is_missing();
    for seed in 0..12 {
        let (sandbox, random) = (Sandbox::new(), &mut fastrand::Rng::with_seed(seed));
        let default = ["", " xmlns=\"urn:d\"", " xmlns=\"urn:p\""][seed as usize % 3];
        for file in ["1.xml", "2.xml"] {
            let children: String = (0..random.usize(1..4)).map(|_| untidy(random, 2)).collect();
            sandbox.write(file, format!("<r{default} xmlns:p=\"urn:p\" xmlns:q=\"urn:q\">{children}</r>"));
        }
        for (notation, root) in [("lstr", "#Document"), ("rnc", ""), ("xsd", "")] {
            let file = format!("schema.{notation}");
            sandbox.run(&["infer", "1.xml", "2.xml", "--as", notation, "-o", &file]).exits(0);
            let validated = sandbox.run(&["validate", "--schema", &(file.clone() + root), "1.xml", "2.xml"]);
            assert_eq!(validated.status, 0, "seed {seed}: {}\n{}", validated.stderr, sandbox.read(&file));
        }
        if has_xmllint {
            let said = sandbox.shell("xmllint --noout --schema schema.xsd 1.xml 2.xml");
            assert!(said.ends_with("2.xml validates\n") && said.contains("1.xml validates\n"), "seed {seed}: {said}");
        }
    }
}

#[test]
fn it_says_what_was_seen() {
    let xml = r#"<log xmlns="urn:log" xmlns:x="urn:x">
        <entry n="1" x:by="007"><at>2024-01-01T10:00:00Z</at><size>1</size><a/><b/><p>one <em>word</em></p></entry>
        <entry n="2"><at>2024-01-02T10:00:00Z</at><size/><b/><a/><tag>x</tag><tag>y</tag></entry>
    </log>"#;
    let expected = r#"default namespace = "urn:log"
namespace x = "urn:x"

type Document = Log

type Log = log[Entry+]
type Entry = entry(@n = int, @x:by?)[at[datetime] . size[int?] . (a[] && b[]) . P? . tag[string]*]
type P = p[(string | em[string])*]
"#;
    assert_eq!(Sandbox::new().run_with_input(&["infer"], xml).exits(0).stdout, expected);
}

#[test]
fn an_element_inside_its_own_kind_is_counted_apart() {
    let inferred = Sandbox::new().run_with_input(&["infer"], "<a><a><b/><a><b/></a><b/></a></a>").exits(0).stdout;
    assert!(inferred.ends_with("type A = a[A? && b[]*]\n"), "{inferred}");
}

#[test]
fn bad_documents_give_no_schema() {
    assert_says(Sandbox::new().run_with_input(&["infer"], "<a><b></a>"), 1, &["<stdin>:1:7"]);
    assert_says(Sandbox::new().run_with_input(&["infer"], ""), 1, &["empty"]);
}

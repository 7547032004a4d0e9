//! `subset` on what types cannot say. It may be undecided there, but never says yes wrongly.

use super::importers::{xsd, xsd_root};
use crate::support::Sandbox;

const YES: i32 = 0;
const NO: i32 = 1;
const UNDECIDED: i32 = 3;

/// The exit status, once the Rust API has been seen to give the same answer.
#[track_caller]
fn answer(smaller: (&str, &str), bigger: (&str, &str)) -> i32 {
    let (sandbox, first, second) = (Sandbox::new(), format!("a.{}", smaller.0), format!("b.{}", bigger.0));
    let status = sandbox.write(&first, smaller.1).write(&second, bigger.1).run(&["subset", &first, &second]).status;
    let [first, second] = [first, second].map(|name| sandbox.path(&name).display().to_string());
    let by_library = match lamstr::counterexample(&first, &second) {
        Ok(counterexample) => counterexample.map_or(YES, |_| NO),
        Err(errors) => {
            if errors[0].is_undecided {
                UNDECIDED
            } else {
                panic!("{errors:?}")
            }
        }
    };
    assert_eq!(by_library, status);
    status
}

#[test]
fn white_space_in_an_empty_element_counts() {
    let (blank, empty) = (("rnc", "element r { empty }"), ("dtd", "<!ELEMENT r EMPTY>"));
    assert_eq!((answer(blank, empty), answer(empty, blank)), (NO, YES));
    assert_eq!(answer(blank, ("xsd", &xsd_root("", ""))), NO);
    assert_eq!(answer(blank, ("dtd", "<!ELEMENT r (#PCDATA)>")), YES);
}

fn keyed(attribute: &str) -> String {
    xsd(&format!(
        "<xs:element name='r'><xs:complexType><xs:sequence><xs:element name='i' maxOccurs='unbounded'>
         <xs:complexType><xs:attribute name='k' {attribute}/></xs:complexType></xs:element></xs:sequence></xs:complexType>
         <xs:unique name='u'><xs:selector xpath='i'/><xs:field xpath='@k'/></xs:unique></xs:element>"
    ))
}

#[test]
fn a_key_carries_over_only_where_values_compare_alike() {
    let compared = |smaller: &str, bigger: &str| answer(("xsd", &keyed(smaller)), ("xsd", &keyed(bigger)));
    assert_eq!(compared("type='xs:int'", "type='xs:decimal'"), YES);
    assert_ne!(compared("type='xs:string'", "type='xs:token'"), YES);
    assert_ne!(compared("type='xs:int'", "type='xs:int' default='1'"), YES);
}

#[test]
fn an_id_on_one_element_of_a_name_says_nothing_of_another() {
    let with = |second: &str| {
        let child = |kind: &str| {
            format!(
                "<xs:element name='i' maxOccurs='9'><xs:complexType><xs:attribute name='k' type='xs:{kind}'/></xs:complexType></xs:element>"
            )
        };
        let parent = |name: &str, kind: &str| {
            format!(
                "<xs:element name='{name}'><xs:complexType><xs:sequence>{}</xs:sequence></xs:complexType></xs:element>",
                child(kind)
            )
        };
        xsd_root(&format!("<xs:sequence>{}{}</xs:sequence>", parent("a", "ID"), parent("b", second)), "")
    };
    assert_ne!(answer(("xsd", &with("NCName")), ("xsd", &with("ID"))), YES);
    assert_eq!(answer(("xsd", &with("ID")), ("xsd", &with("ID"))), YES);
}

#[test]
fn entities_and_declarations_of_a_dtd_count() {
    let with = |more: &str| {
        format!(
            "<!NOTATION n SYSTEM 'n'> <!ENTITY a SYSTEM 'a' NDATA n> <!ELEMENT r EMPTY> <!ATTLIST r e ENTITY #REQUIRED> {more}"
        )
    };
    for more in ["<!ENTITY b SYSTEM 'b' NDATA n>", "<!ATTLIST r xmlns:x CDATA #IMPLIED>"] {
        assert_eq!(answer(("dtd", &with("")), ("dtd", &with(more))), YES);
        assert_ne!(answer(("dtd", &with(more)), ("dtd", &with(""))), YES);
    }
}

#[test]
fn a_name_in_another_namespace_is_another_value() {
    let with = |uri: &str| format!("namespace v = '{uri}' element r {{ attribute q {{ xsd:QName 'v:one' }} }}");
    assert_eq!(answer(("rnc", &with("urn:a")), ("rnc", &with("urn:b"))), NO);
    assert_eq!(answer(("rnc", &with("urn:a")), ("rnc", &with("urn:a"))), YES);
}

#[test]
fn schematron_rules_leave_it_undecided() {
    let with =
        |rules: &str| format!("<element name='r' xmlns='http://relaxng.org/ns/structure/1.0'>{rules}<text/></element>");
    let ruled = with("<pattern xmlns='http://purl.oclc.org/dsdl/schematron'/>");
    assert_eq!(answer(("rng", &with("")), ("rng", &ruled)), UNDECIDED);
    assert_eq!(answer(("rng", &ruled), ("rng", &with(""))), YES);
}

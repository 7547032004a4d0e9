//! What `check` says of an edit that is wrong under a schema.

use super::importers::xsd_root;
use crate::support::{Sandbox, repository};
use serde_json::Value;

fn errors(sandbox: &Sandbox, program: &str) -> Vec<Value> {
    let said = sandbox.write("p.lstr", program).run(&["check", "p.lstr", "--message-format", "json"]).diagnostics();
    said.into_iter().filter(|it| it["severity"] == "error").collect()
}

/// For a copy of orders in which `arms` take the elements that they match.
fn errors_in_orders(options: &str, arms: &str) -> Vec<Value> {
    let schema = repository("tests/product/schemas/orders.xsd");
    let program = format!(
        "import {schema:?} as m {options}\ndefault namespace = \"urn:orders\"\ninput s : m::orders\noutput t : m::orders
         fun main() {{ while !(s |> </_> | eof) {{ match s {{ {arms}, <_> => copy s to t [main()], _ => copy s to t }} }} }}"
    );
    errors(&Sandbox::new(), &program)
}

fn messages(errors: &[Value]) -> Vec<&str> {
    let mut messages: Vec<&str> = errors.iter().map(|error| error["message"].as_str().unwrap()).collect();
    messages.sort_unstable();
    messages.into_iter().map(|message| message.trim_start_matches("`t` is not of its type: ")).collect()
}

#[test]
fn a_fault_is_told_in_the_schemas_words() {
    for (body, expected) in [
        ("t!a[]", "`r` needs a `b` or `c` after `a`"),
        ("t!b[]", "`r` needs an `a` before `b`"),
        ("t!a[]; t!b[]; t!c[]", "`r` may not have a `c` after `b`"),
        ("t!a[]; t!a[]; t!b[]", "`r` may not have another `a`"),
        ("t!a[]; t!thereof[]", "`r` may not hold a `thereof`"),
    ] {
        let program = format!("output t : r[a[] . (b[] | c[])] fun main() {{ t!r[{body}] }}");
        assert_eq!(messages(&errors(&Sandbox::new(), &program)), [expected]);
    }
}

#[test]
fn independent_faults_are_all_reported() {
    let arms = "<due> => skip s, <price> => skip s, <count> => copy s to t [skip_rest(s); t!\"many\"],
        <order> => copy s to t (-@id) [main()]";
    let errors = errors_in_orders("", arms);
    let expected = [
        "<order> lacks the attribute `id`",
        "`line` needs a `price`",
        "`order` needs a `due` after `buyer`",
        "found the text \"many\"",
    ];
    assert_eq!(errors.len(), expected.len(), "{errors:#?}");
    assert!(messages(&errors).iter().zip(expected).all(|(said, start)| said.starts_with(start)), "{errors:#?}");
    assert!(errors.iter().all(|error| !error["counterexample"].as_str().unwrap().contains("xsi")), "{errors:#?}");
}

#[test]
fn a_fault_that_needs_a_derived_type_says_so_and_can_be_ruled_out() {
    let errors = errors_in_orders("", "<register> => skip s");
    assert_eq!(messages(&errors), ["`party` needs a `register` after `name`"]);
    assert!(errors[0]["notes"].to_string().contains("this fault needs `xsi:type` in the input"), "{errors:#?}");
    assert_eq!(errors_in_orders("(xsi_type = false)", "<register> => skip s"), [] as [Value; 0]);
}

#[test]
fn nil_and_wildcards_can_be_ruled_out() {
    let body = "<xs:sequence><xs:element name='a' type='xs:int' nillable='true'/>
        <xs:any namespace='##other' processContents='lax' minOccurs='0'/></xs:sequence>";
    let sandbox = Sandbox::new();
    sandbox.write("s.xsd", xsd_root(body, ""));
    let notes = |options: &str| {
        let program = format!("import \"s.xsd\" as m {options} input s : m::r fun main() {{ s?r[s?a[s?string]] }}");
        errors(&sandbox, &program).iter().map(|error| error["notes"].to_string()).collect::<String>()
    };
    assert!(notes("(wildcards = false)").contains("(xsi_nil = false)"));
    assert!(notes("(xsi_nil = false)").contains("(wildcards = false)"));
    assert_eq!(notes("(xsi_nil = false, wildcards = false)"), "");
}

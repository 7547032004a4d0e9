//! Extreme inputs get an answer or a refusal that names its limit.

use crate::support::Sandbox;

#[test]
fn a_counterexample_of_exponential_size_is_not_written_out() {
    let types: String = (0..60).map(|level| format!("type T{} = a[T{level} . T{level}]\n", level + 1)).collect();
    let program = format!("type T0 = a[] {types} input s : T60 fun main() {{ s?b[] }}");
    let outcome = Sandbox::new().run_with_input(&["check", "-"], program).exits(1);
    assert!(outcome.stderr.contains("missing-element") && !outcome.stderr.contains("Fails on"), "{}", outcome.stderr);
}

#[test]
fn a_text_cannot_grow_without_end() {
    let sandbox = Sandbox::new();
    sandbox.write("p.lstr", "fun main() { var x = \"a\"; while true { x = x ++ x } }");
    assert!(sandbox.run(&["run", "p.lstr", "--max-text-size", "9999"]).exits(3).stderr.contains("--max-text-size"));
}

#[test]
fn deep_brackets_are_refused_in_every_notation() {
    let sandbox = Sandbox::new();
    for (name, head, open) in
        [("p.lstr", "type T = ", "a["), ("s.dtd", "<!ELEMENT a ", "("), ("s.rnc", "", "element a {")]
    {
        let outcome = sandbox.write(name, head.to_owned() + &open.repeat(100_000)).run(&["check", name]);
        assert!(outcome.status % 2 == 1 && outcome.stderr.contains("limit"), "{name}: {}", outcome.stderr);
    }
}

#[test]
fn a_recursive_root_does_not_hide_that_a_schema_is_recognizable() {
    let sandbox = Sandbox::new();
    sandbox.write("s.dtd", "<!ELEMENT a (b*)><!ELEMENT b (a*)>");
    let findings: serde_json::Value = sandbox.run(&["explain", "s.dtd#a", "--json"]).exits(0).stdout.parse().unwrap();
    assert_eq!(findings["recognizable"], "yes");
}

#[test]
fn an_effect_that_is_dear_to_state_exactly_is_still_printed() {
    let program = "input s : r[a[]*] fun main() { var n = 0; s?r[while n < 2 && s |> <a> { s?a[s?text]; n = n + 1 } while s |> <a> { skip s }] }";
    let printed = Sandbox::new().run_with_input(&["effects", "-"], program).exits(0).stdout;
    assert!(printed.contains("reads s: r["), "{printed}");
}

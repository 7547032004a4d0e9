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

#[test]
fn a_difference_of_types_with_many_states_is_not_enumerated() {
    let types = "type X = a[] | b[] input s : r[X* \\ (X* . a[] . X{40,40})] fun main() { skip s }";
    let sandbox = Sandbox::new();
    let document = |first| format!("<r><{first}/>{}</r>", "<a/>".repeat(40));
    sandbox.write("p.lstr", types);
    sandbox.run_with_input(&["validate", "--schema", "p.lstr"], document("b")).exits(0);
    sandbox.run_with_input(&["validate", "--schema", "p.lstr"], document("a")).exits(1);
}

#[cfg(target_os = "linux")]
#[test]
fn running_out_of_memory_leaves_the_old_output() {
    let sandbox = Sandbox::new();
    sandbox.write("p.lstr", "output t fun f(x: text) -> int { 1 + f(x ++ \"abcdefgh\") } fun main() { log(f(\"\")) }");
    let printed = sandbox.write("o.xml", "old").shell("ulimit -v 400000; lamstr run p.lstr -o o.xml; echo $?");
    assert!(printed.contains("[memory-limit]") && printed.ends_with("3\n"), "{printed}");
    assert_eq!((sandbox.read("o.xml"), sandbox.files().len()), ("old".into(), 2));
}

#[cfg(unix)]
#[test]
fn an_interrupt_leaves_the_old_output() {
    let sandbox = Sandbox::new();
    sandbox.write("p.lstr", "input s : element output t fun main() { copy s to t }").write("o.xml", "old");
    let mut run = sandbox.command(&["run", "p.lstr", "-o", "o.xml"]).spawn().unwrap();
    let _open = run.stdin.take();
    while sandbox.files().len() < 3 {
        assert!(run.try_wait().unwrap().is_none());
        std::thread::yield_now();
    }
    sandbox.shell(&format!("kill -INT {}", run.id()));
    assert!(!run.wait().unwrap().success());
    assert_eq!((sandbox.read("o.xml"), sandbox.files().len()), ("old".into(), 2));
}

/// Each of these takes a few hundred thousand steps, and would take many millions if a step were made for each pair.
#[test]
fn wide_types_and_long_programs_fit_a_small_budget() {
    let each = |template: &str, separator| {
        Vec::from_iter((0..300).map(|it| template.replace('N', &it.to_string()))).join(separator)
    };
    for (content, body) in [
        (each("eN[]?", " . "), each("if s |> <eN> { s?eN[] }", "; ")),
        (
            format!("({})*", each("eN[]", " | ")),
            format!("while s |> <_> {{ match s {{ {} }} }}", each("<eN> => s?eN[]", ", ")),
        ),
    ] {
        let program = format!("input s : r[{content}] fun main() {{ s?r[{body}] }}");
        Sandbox::new().run_with_input(&["check", "-", "--budget", "600000"], program).exits(0);
    }
}

#[test]
fn a_counterexample_passes_the_optional_elements_that_were_tested() {
    let program = "input s : r[a[]? . b[]? . c[]?] fun main() { s?r[if s |> <a> { skip_rest(s) } else if s |> <b> { skip_rest(s) }] }";
    let outcome = Sandbox::new().run_with_input(&["check", "-", "--message-format", "json"], program).exits(1);
    assert_eq!(outcome.diagnostics()[0]["counterexample"], "<r><c/></r>");
}

#[test]
fn the_notations_name_the_flag_that_lifts_their_limit() {
    let long = "x".repeat(300);
    for (format, document) in [("sexp", format!("(a \"{long}\")\n")), ("tokens", format!("<a> \"{long}\" </a>\n"))] {
        let sandbox = Sandbox::new();
        let program = format!("input s : a[string] as {format} output t as {format} fun main() {{ copy s to t }}");
        sandbox.write("p.lstr", program).write("in", &document);
        assert_eq!(sandbox.run(&["run", "p.lstr", "in", "--max-text-size", "300"]).exits(0).stdout, document);
        let refused = sandbox.run(&["run", "p.lstr", "in", "--max-text-size", "299"]).exits(3);
        assert!(refused.stderr.contains("raise --max-text-size"), "{}", refused.stderr);
    }
}

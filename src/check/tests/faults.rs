//! Faults that random programs reach too seldom.

use super::super::{Depth, check, rules};
use crate::diagnostic::Code;
use crate::world::World;

/// The code of its first error, and a program that one small slip in the checker would let through.
const WRONG: &[(Code, &str)] = &[
    // A list is invariant.
    (Code::WrongType, r#"fun f(xs: list<text>) { push(xs, "") } fun main() { let xs: list<string> = ["x"]; f(xs) }"#),
    // What is written is covariant.
    (
        Code::WrongType,
        r#"output t fun wide() -> (fun() writes t: a[] | b[]) { fun() { t!b[] } }
           fun main() { (fun(make: fun() -> (fun() writes t: a[])) { make()() })(wide) }"#,
    ),
    // A choice has the texts of both sides.
    (
        Code::InvalidOutput,
        r#"output t : a[string] param c : bool = true
           fun main() { let x = if c { "x" } else { "" }; let (y, _z) = (x, 1); t!a[t!y] }"#,
    ),
    // Nodes are held to their type.
    (Code::InvalidOutput, r#"output t fun main() { let k: nodes<a[]> = capture u { u!b[] }; t!k }"#),
    // Stored functions differ by their results.
    (Code::WrongType, r#"fun main() { let f: list<(fun() -> text)> = []; let _g: list<(fun() -> int)> = f; }"#),
    // A closure shares a `var`.
    (
        Code::InvalidOutput,
        r#"output t : a[]
           fun main() { var c = true; let f = fun() { c = false }; f(); if c { t!a[] } else { t!b[] } }"#,
    ),
    // `++` has both its texts.
    (Code::InvalidOutput, r#"output t : a["x"] fun main() { let (y, _z) = ("x" ++ "y", 1); t!a[t!y] }"#),
    // `s?text` may be empty.
    (
        Code::InvalidOutput,
        r#"input s : a[text] output t : a[string] fun main() { let (y, _z) = (s?a[s?text], 1); t!a[t!y] }"#,
    ),
    // Functions cannot be compared.
    (Code::WrongType, r#"fun main() { let f = fun() { }; f == f }"#),
    // Nor can nodes, behind a type parameter.
    (Code::WrongType, r#"fun alike<T>(x: T) -> bool { x == x } fun main() { alike(capture u { }) }"#),
    // What is not less may be equal.
    (Code::InvalidOutput, r#"output t : a[] fun main() { var n = 1; if n < 1 { t!a[] } else { t!b[] } }"#),
    // Two texts of one set may differ.
    (
        Code::InvalidOutput,
        r#"output t : a[] param x : ("x" | "y") = "x" param y : ("x" | "y") = "y"
           fun main() { if x == y { t!a[] } else { t!b[] } }"#,
    ),
    // A false flag stays false.
    (
        Code::InvalidOutput,
        r#"output t : a[]? param c : bool = true
           fun main() { let d = c; if d { } else if d { t!a[] } else { t!b[] } }"#,
    ),
    // A counter can go down.
    (Code::InvalidOutput, r#"output t : a[] fun main() { var n = 1; n = n - 1; if n > 0 { t!a[] } else { t!b[] } }"#),
    // An empty text writes nothing.
    (Code::InvalidOutput, r#"output t : a[string] param x : text = "" fun main() { t!a[t!x] }"#),
    // A pure function writes nothing.
    (Code::UndeclaredEffect, r#"output t fun quiet() pure { t!a[] } fun main() { quiet() }"#),
    // `..s` keeps earlier attributes.
    (Code::InvalidOutput, r#"input s : a()[] output t : b()[] fun main() { t!b(@i = "x", ..s)[]; skip s }"#),
    // `eof` is never consumed.
    (Code::ReadPastEnd, r#"input s : () as tokens fun main() { s?~ }"#),
    // The body of a copy leaves the end tag.
    (Code::UnmatchedBody, r#"input s : a[a[]] output t fun main() { s?<a>; copy s to t [s?</a>] }"#),
    // `remove` can empty a map.
    (
        Code::InvalidOutput,
        r#"output t : a[]
           fun main() { let m = new_map(); set(m, "k", 1); remove(m, "k"); if len(m) > 0 { t!a[] } else { t!b[] } }"#,
    ),
    // `pop` can empty a list.
    (
        Code::InvalidOutput,
        r#"import "std/list.lstr" output t : a[]
           fun main() { let xs = [1]; pop(xs, 0); if len(xs) > 0 { t!a[] } else { t!b[] } }"#,
    ),
    // `set` may replace a key.
    (
        Code::InvalidOutput,
        r#"output t : a[] param x : text = "k"
           fun main() { let m = new_map(); set(m, "k", 1); set(m, x, 1); if len(m) > 1 { t!a[] } else { t!b[] } }"#,
    ),
    // The streams of an effect differ.
    (
        Code::SameStream,
        r#"output t fun two(x: output, y: output) writes x: () writes y: () { } fun main() { two(t, t) }"#,
    ),
    // A declared effect says nothing of lists.
    (
        Code::InvalidOutput,
        r#"output t : a[] fun add(xs: list<int>) pure { push(xs, 1) }
           fun main() { let xs: list<int> = []; add(xs); if len(xs) == 0 { t!a[] } else { t!b[] } }"#,
    ),
    // A function is held to the effect of its type.
    (Code::UndeclaredEffect, r#"output t fun main() { let f: fun() = fun() { t!b[] }; f() }"#),
    // A function is held to the result of its type.
    (Code::WrongType, r#"param x : text = "" fun main() { let _f: fun() -> string = fun() { x }; }"#),
    // A stream ends with its block.
    (Code::StreamEscapes, r#"fun main() { let f = read r from capture u { } { fun() { r |> <a> } }; f() }"#),
    // A returned function keeps its effect.
    (
        Code::UndeclaredEffect,
        r#"output t : a[] fun main() { let make = fun() pure { fun() { t!b[] } }; t!a[make()()] }"#,
    ),
    // A text grows past the cases that are kept apart.
    (
        Code::InvalidOutput,
        r#"input s : a[]* output t : b[(string \ "xxxxxxxxxxxxxxxxxxxx")]
           fun main() { var v = "x"; while s |> <a> { skip s; v = v ++ "x" }; t!b[t!v] }"#,
    ),
    // An element is not passed over if a test can match in it.
    (
        Code::InvalidOutput,
        r#"import "std/stream.lstr" input s : r[a[b[]]] output t : r[a[b[]]]
           fun main() { rewrite(s, t, <b>, fun() { skip s }) }"#,
    ),
    // One and one are many.
    (Code::RepeatedElement, r#"input s : r[a[] . a[]] output t fun main() { t!o[t!val take(s).a] }"#),
    // An endless run writes a valid start.
    (Code::InvalidOutput, r#"output t : a[] fun main() { var n = 0; while true { t!b[]; n = n + 1 } }"#),
];

#[test]
fn both_judges_refuse_what_is_only_just_wrong() {
    for (code, source) in WRONG {
        let mut world = World::default();
        let file = world.sources.add("a.lstr", *source);
        let checked = check(&mut world, file, None, Depth::Verdict);
        let error = checked.diagnostics.iter().find(|it| it.is_error());
        let is_meant = |found| found == *code || (*code, found) == (Code::InvalidOutput, Code::InvalidOutputText);
        assert!(error.is_some_and(|error| is_meant(error.code)), "{source}\n{error:?}");
        assert!(!checked.is_whole || !rules::judge(&mut world.automaton, &checked.program).is_empty(), "{source}");
    }
}

#[test]
fn a_lone_tag_is_refused_at_any_depth_of_copies_and_computed_names() {
    let wrappers = ["copy s to t [@]", "s?_[t!{name}[@]]"];
    for lone in ["t!</c>", "t!<c>", "t!</c>; t!<c>", "t!</c>; t!</c>", "t!<c>; t!<c>", "t!c[]"] {
        for choice in 0..8 {
            let nest = |body: String, level: usize| {
                wrappers[choice >> level & 1].replace('@', &body).replace("name", &format!("\"n{level}\""))
            };
            let body = (0..3).fold(lone.to_owned(), nest);
            let mut world = World::default();
            let file = world.sources.add("a.lstr", format!("input s : d[b[a[]]] output t fun main() {{ {body} }}"));
            assert_eq!(check(&mut world, file, None, Depth::Full).has_errors(), lone != "t!c[]", "{body}");
        }
    }
}

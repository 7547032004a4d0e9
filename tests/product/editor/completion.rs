//! What is offered at a `‸`.

use super::client::Client;

const HEAD: &str = "input s : r[a(@id, @lang?)[text] . (b[deep[]] | c-d(@n)[])]\n\
    output t : o[(x(@key, @note?)[] | y(@other)[])*]\n";

/// Each body is tried as the end of the file, and with its brackets closed and more code after it.
#[track_caller]
fn assert_offers(cases: &[(&str, &[&str])]) {
    let mut client = Client::start();
    for (body, expected) in cases {
        let mut closers = vec!['}'];
        for character in body.chars() {
            match character {
                '[' => closers.push(']'),
                '{' => closers.push('}'),
                ']' | '}' => drop(closers.pop()),
                _ => {}
            }
        }
        let closed = format!(" {}\nfun other() {{}}", String::from_iter(closers.iter().rev()));
        for end in ["", &closed] {
            assert_eq!(client.labels(&format!("{HEAD}fun main() {{ {body}{end}")), *expected, "{body}{end}");
        }
    }
}

#[test]
fn reads_and_tests() {
    assert_offers(&[
        ("s?r[skip s; s?‸", &["b", "c-d"]),
        ("s?r[skip s; s?c-‸d[]", &["b", "c-d"]),
        ("s?r[s?a[s?‸", &["string", "text"]),
        ("s?r[s?<‸", &["a"]),
        ("s?r[if s |> <‸", &["a"]),
        ("s?r[skip s; if s |> (<b> | <‸>) {}", &["b", "c-d"]),
        ("s?r[log(s@‸)", &["id", "lang"]),
        ("s?r[if s |> @‸ {}", &["id", "lang"]),
    ]);
}

#[test]
fn match_arms_leave_out_what_earlier_arms_take() {
    assert_offers(&[
        ("s?r[skip s; match s { ‸", &["<b>", "<c-d>", "_"]),
        ("s?r[skip s; match s { <‸", &["b", "c-d"]),
        ("s?r[skip s; match s { <b> => skip s, <‸> => skip s }", &["c-d"]),
        ("s?r[skip s; match s { <b> => { skip s }\n‸\n}", &["<c-d>", "_"]),
    ]);
}

#[test]
fn pattern_arguments_offer_all_that_is_yet_to_come() {
    let mut client = Client::start();
    for call in ["find(s, <‸", "find(s, <‸)", "each(s, <b> | <‸>, fun() { skip s })"] {
        let mut labels = client.labels(&format!("{HEAD}fun main() {{ s?r[skip s; {call}] }}"));
        labels.sort();
        assert_eq!(labels, ["b", "c-d", "deep"], "{call}");
    }
}

#[test]
fn attribute_lists() {
    assert_offers(&[
        ("t!o[t!x(@‸", &["key", "note"]),
        ("t!o[t!x(@key = trim(\"k\"), @‸)[]", &["note"]),
        ("t!o[t!<y(@‸)>", &["other"]),
        ("s?r[if s |> <a(@id, @‸)> {}", &["lang"]),
        ("s?r[copy s to t (-@‸) [skip_rest(s)]", &["id", "lang"]),
    ]);
}

#[test]
fn writes_offer_elements_and_then_values() {
    assert_eq!(Client::start().labels(&format!("{HEAD}fun main() {{ t!o[t!‸"))[..3], ["x", "y", "s"]);
}

#[test]
fn elsewhere_names_and_keywords() {
    let mut client = Client::start();
    for start in ["tr‸", "if !‸", "if 1 <‸", "log(\"a\"‸"] {
        let names = client.labels(&format!("{HEAD}fun main() {{ {start}"));
        assert!(["trim", "while", "main"].iter().all(|name| names.iter().any(|it| it == name)), "{start}");
    }
    let names = client.labels("import \"std/number.lstr\" as n fun main() { n::‸");
    assert!(names.contains(&"sum".into()) && !names.contains(&"trim".into()), "{names:?}");
}

#[test]
fn nothing_in_comments_and_strings() {
    assert_offers(&[("// s?‸\n", &[]), ("log(\"s?‸\")", &[]), ("log(\"ready?‸\n", &[])]);
}

//! Soundness (the paper's corollary 7.8): a random program that is accepted never fails on a random valid input, and
//! what it writes, read back, is of its type. `LAMSTR_PROGRAMS` sets how many are tried, from seed `LAMSTR_SEED`.

use super::{Depth, check};
use crate::alphabet::{Format, Token};
use crate::diagnostic::{Cause, Diagnostic, Place};
use crate::interpret::{Literal, Settings};
use crate::schema::{Language, Schema, Validator};
use crate::stream::{Input, NotationReader, render};
use crate::vpa::Runtime;
use crate::world::World;
use fastrand::Rng;

/// Each `$x` is replaced by one of the choices for `x`; the first three of each do not recurse.
const GRAMMAR: [(char, &[&str]); 9] = [
    ('n', &["a", "b", "a"]),
    ('w', &["text", "string", "(\"x\" | \"y\")", "(\"x\" | \"xx\" | \"\")", "(text \\ \"y\")"]),
    (
        'e',
        &[
            "reads s: (node | ()) . ~ writes t: any",
            "reads s: any . (</_> | eof) writes t: a[]*",
            "reads s: $t . ~ writes t: $t*",
            "reads s: ~ writes t: <a> | $t",
            "reads s: (<_> . ~ | !<_>) writes t: ($t | string)*",
            "reads s: (<a> ^ (node . ~)) | !<a> writes t: any . </a>?",
        ],
    ),
    ('p', &["<$n>", "<_>", "string", "</_> | eof", "@i", "@i = \"x\"", "!<$n>", "\"x\"", "</$n>"]),
    (
        'v',
        &["\"x\"", "v", "\"\"", "(s@i ?? \"y\")", "s?text", "(v ++ $v)", "n", "\"y\"", "name(s)", "s@i", "text_of(s)"],
    ),
    ('c', &["s |> $p", "n % 2 == 0", "v == \"x\"", "!(s |> $p)", "s |> $p && $c", "flag", "s |> <$n>"]),
    (
        't',
        &[
            "$n[text]",
            "$n[]",
            "$n(@i?)[$t?]",
            "($t | $t)",
            "($t . $t)",
            "$t*",
            "$n[$t*]",
            "$n[string]",
            "$n[any]",
            "$n[R]",
            "$t+",
            "$t{1,3}",
            "($t \\ $t)",
            "(node* & $t*)",
            "$n(@i = $w, ..)[$w]",
            "_[$t?]",
            "#y",
            "$n(@i = (\"x\" | \"y\"))[(\"x\" | $t)*]",
        ],
    ),
    (
        'o',
        &[
            "any",
            "r[any]",
            "r[(string | $n[any])*]",
            "r[$t*]",
            "r[In]",
            "r[(string | $t | $t)*]",
            "r[element*]",
            "r[(\"x\" | \"xx\" | \"y\" | element)*]",
            "r[(_(@i? = $w, @j? = $w)[any] | string)*]",
            "r[(node \\ $t)*]",
            "r[any \\ (any . $t . $t . any)]",
            "r[(_[text] | a[any])*]",
        ],
    ),
    (
        's',
        &[
            "t!$n[]",
            "n = n + 1",
            "if !(s |> </_> | eof) { skip s }",
            "t!$v",
            "t!$n[$s]",
            "$s; $s",
            "$s; $s",
            "if $c { $s } else { $s }",
            "if $c { $s }",
            "v = show($v)",
            "flag = $c",
            "while s |> <$n> { s?_[$s; skip_rest(s)] }",
            "while s |> <_> { $s; if s |> <_> { skip s } }",
            "if s |> <_> { s?_[$s; skip_rest(s)] }",
            "if s |> <_> { copy s to t [$s; copy_rest(s, t)] }",
            "if s |> <_> { copy s to t (-@i, @j = $v) [f()] }",
            "if s |> $p { copy s to t }",
            "if s |> <_> { t!$n(..s)[$s] }",
            "t!$n(@i = $v if $c)[$s]",
            "t!{\"a\" ++ v}[$s]",
            "t!<$n>; $s; t!</$n>",
            "t!<$n>",
            "t!</$n>",
            "s?~",
            "s?$n[$s]",
            "let k = capture t { $s }; $s; t!k",
            "read s from capture t { $s } { $s; skip_rest(s) }",
            "held = capture t { t!held; $s }",
            "t!held",
            "each(s, <$n>, fun() { $s; if s |> <_> { skip s } })",
            "find(s, <b>, fun() { $s; if s |> <_> { skip s } })",
            "f()",
            "g(s, t)",
            "h()",
            "match s { <a> => { $s }, string => { t!s?string }, _ => { $s } }",
            "for x in [$v, \"y\"] { t!x; $s }",
            "close s",
            "t!#y",
            "t!<$n(@i = $v)>; $s; t!</a>",
            "let k: nodes<($t | a[])*> = capture t { $s }; read s from k { $s; skip_rest(s) }; t!k",
            "let x: $w = $v; t!$n(@i = x)[t!x]",
            "both(s, s, t, t)",
            "read r from held { both(s, r, t, t); skip_rest(r) }",
            "held = capture u { both(s, s, t, u) }",
            "rewrite(s, t, $p, fun() { $s; skip s })",
            "copy_until(s, t, $p)",
            "let all = [capture t { $s }, held]; push(all, capture t { $s }); for k in all { t!k }",
            "var go = fun() { $s }; if $c { go = fun() { $s } }; go()",
            "let m: map<text, text> = new_map(); set(m, \"k\", $v); t!get(m, show($v), \"x\")",
            "let set_v = fun() { v = \"y\" }; v = \"x\"; if $c { set_v() }; t!$n(@i = v)[t!v]",
            "if s |> <_> { t!{name(s)}(..s, -@j)[s?_[$s; skip_rest(s)]] }",
            "if $c { fail s }",
            "if s |> <_> { copy s to t [if s |> <_> { copy s to t [$s; skip_rest(s)] }; $s; skip_rest(s)] }",
            "let m: map<text, int> = new_map(); set(m, show($v), 1); for x in keys(m) { $s }",
            "let go = fun() { $s }; go(); go()",
            "while !(s |> eof) { if s |> <a> { t!<a> } else if s |> </a> { t!</a> }; s?~ }",
        ],
    ),
];

fn expand(template: &str, depth: u32, random: &mut Rng) -> String {
    let mut pieces = template.split('$');
    let mut text = pieces.next().unwrap().to_owned();
    for piece in pieces {
        let choices = GRAMMAR.iter().find(|(letter, _)| piece.starts_with(*letter)).unwrap().1;
        let choice = choices[random.usize(..if depth == 0 { 2 } else { choices.len() })];
        text += &(expand(choice, depth.saturating_sub(1), random) + &piece[1..]);
    }
    text
}

fn program(random: &mut Rng) -> String {
    const LOCALS: &str = "var n = 0; var v = \"x\"; var flag = false; var held = capture u { };";
    let effect = if random.u8(..6) == 0 { "$e" } else { "" };
    let [from, to] = [(); 2].map(|()| ["xml", "xml", "xml", "xml", "tokens", "sexp"][random.usize(..6)]);
    let body = ["if s |> <a> { t!a[] }; if !(s |> </_> | eof) { skip s }", "t!a[]; skip_rest(s)", "$s; skip_rest(s)"]
        [random.usize(..3)];
    let (f, g) =
        (expand("$s; skip_rest(s)", 2, random), expand("$s", 2, random).replace("f()", "()").replace("h()", "()"));
    let both = [
        "copy r to u",
        "skip s; if r |> <b> { copy r to t }",
        "if r |> <_> { copy s to t [skip_rest(r); u!b[]] }",
        "t!a[u!\"x\"]; if r |> <_> { skip r; skip s }",
    ][random.usize(..4)];
    let template = format!(
        "import \"std/stream.lstr\"\ntype R = (b[R] | a[text])*\ntype In = $t\n\
         input s : r[In] as {from}\noutput t : $o as {to}\nfun f() {{ {LOCALS} {f} }}\n\
         fun both(s: input, r: input, t: output, u: output) {{ if s |> <_> {{ {both} }} }}\n\
         fun g(s: input, t: output) {{ {LOCALS} {g} }}\nfun h() {effect} {{ {LOCALS} {body} }}\n\
         fun main() {{ {LOCALS} s?r[t!r[$s; $s; skip_rest(s)]] }}\n",
    );
    expand(&template, 3, random)
}

/// Whether a run, with no type to hold its output to, goes on until it is stopped.
fn never_ends(source: &str, document: &str) -> bool {
    let lines = source.lines().map(|line| if line.starts_with("output t") { "output t as tokens" } else { line });
    let mut world = World::default();
    // A capture refuses a lone tag or a symbol at once, which would hide what the run does next.
    let lone = regex::Regex::new(r"t!(</?[ab](\(.*?\))?>|#y)").unwrap();
    let file = world.sources.add("untyped.lstr", lone.replace_all(&lines.collect::<Vec<_>>().join("\n"), "()"));
    let executable = check(&mut world, file, None, Depth::Verdict).executable(&world).unwrap();
    let (inputs, settings) =
        (vec![Input::from_bytes("input", document.to_owned())], Settings { fuel: 20_000, ..Settings::default() });
    executable
        .run(inputs, vec![&mut Vec::new()], &[] as &[Literal], settings)
        .is_err_and(|error| error.cause == Cause::Limit)
}

fn notation_fault(written: Vec<u8>, format: Format, runtime: &mut Runtime) -> Option<Diagnostic> {
    let mut reader = NotationReader::new(Input::from_bytes("output", written), format, Vec::new(), &Default::default());
    runtime.restart();
    loop {
        match reader.next_token(&mut || ()) {
            Err(error) => return Some(error),
            Ok(token) if !runtime.take(&token) => {
                return Some(Diagnostic::error("refused", Place::Nowhere, format!("{token:?}")));
            }
            Ok(Token::Eof) => return None,
            Ok(_) => {}
        }
    }
}

#[test]
fn accepted_programs_do_not_go_wrong() {
    let setting = |name, default| std::env::var(name).map_or(default, |count: String| count.parse::<u64>().unwrap());
    let (first, count, mut verdicts) = (setting("LAMSTR_SEED", 0), setting("LAMSTR_PROGRAMS", 400), [0u64; 2]);
    for seed in first..first + count {
        let (mut random, mut world) = (Rng::with_seed(seed), World::default());
        let source = program(&mut random);
        let file = world.sources.add("random.lstr", &source);
        let checked = check(&mut world, file, None, Depth::Verdict);
        assert!(checked.diagnostics.iter().all(|it| !it.code.contains("syntax")), "seed {seed}\n{source}");
        verdicts[usize::from(checked.has_errors())] += 1;
        if checked.has_errors() {
            continue;
        }
        let executable = checked.executable(&world).unwrap();
        let [input, output] = [&executable.inputs, &executable.outputs].map(|plans| plans[0].words.unwrap());
        let mut validator = Validator::new(Schema::new(Language::Lamstr, output).into(), &world.automaton, output);
        let (format, mut runtime) =
            (executable.outputs[0].format, Runtime::new(world.automaton.stripped().into(), output));
        for size in 0..12 {
            let Some(tokens) = world.automaton.sample(input, size, &mut random) else { continue };
            let (document, mut written) = (render(&tokens, executable.inputs[0].format), Vec::new());
            let settings = Settings { unchecked: size % 2 == 0, fuel: 2000, ..Settings::default() };
            let fault = match executable.run(
                vec![Input::from_bytes("input", document.clone())],
                vec![&mut written],
                &[] as &[Literal],
                settings,
            ) {
                Ok(()) if format != Format::Xml => notation_fault(written, format, &mut runtime),
                Ok(()) => validator.first_fault(&String::from_utf8_lossy(&written), &world.options),
                Err(error) => Some(error).filter(|error| error.cause != Cause::Limit && error.code != "bad-name"),
            };
            // Nothing is promised of the output of a run that never ends.
            let fault = fault.filter(|fault| !(fault.code.contains("-output") && never_ends(&source, &document)));
            assert_eq!(fault, None, "seed {seed} on {document}\n{source}");
        }
    }
    println!("{} accepted, {} rejected", verdicts[0], verdicts[1]);
    assert!(verdicts.iter().all(|share| *share > count / 10), "{verdicts:?}");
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

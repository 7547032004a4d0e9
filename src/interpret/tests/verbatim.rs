//! Copying runs of bytes gives what copying token by token does: the same output, and the same error at the same token.

use crate::check::{Depth, check};
use crate::interpret::{Literal, Settings};
use crate::stream::{Input, ReadOptions};
use crate::world::World;
use fastrand::Rng;

const TYPES: &str = "type T = (a(@i?)[T*] | b[(string | T)*] | c[] | d[\"x\"?])\ntype M = _[(string | M)*]\n";

const BODIES: [&str; 7] = [
    "while !(s |> </_> | eof) { if s |> <_> { copy s to t [main()] } else { copy s to t } }",
    "while !(s |> </_> | eof) { match s { <c> => { skip s }, <_> => { copy s to t [main()] }, _ => { copy s to t } } }",
    "while !(s |> </_> | eof) { if s |> \"x\" { t!\"y\"; s?~ } else if s |> <_> { copy s to t [main()] } else { copy s to t } }",
    "rewrite(s, t, <b> | @i = \"1\", fun() { t!b[t!\"]]\"; s?_[main()]] })",
    "rewrite(s, t, <d>, fun() { skip s; t!\"z\" })",
    "copy s to t",
    "t!(capture u { copy s to u })",
];

fn element(depth: u32, random: &mut Rng, out: &mut String) {
    let name = *random.choice(&["a", "a", "a", "b", "b", "b", "c", "d", "p:a"]).unwrap();
    let attributes = ["", "", "", "", "", " ", " i='1'", " i=\"&lt;\"", " xmlns:p='urn:q'", " xmlns='urn:d'"];
    *out += &format!("<{name}{}", attributes[random.usize(..attributes.len())]);
    if random.u8(..4) == 0 {
        return *out += "/>";
    }
    out.push('>');
    for _ in 0..random.u32(..=depth.min(4)) {
        match random.u8(..10) {
            0..5 => element(depth - 1, random, out),
            5..8 => *out += random.choice([" ", "\n  "]).unwrap(),
            _ => *out += random.choice(["x", "x", "]]", "t&amp;", "<!--c-->", "<![CDATA[>]]>"]).unwrap(),
        }
    }
    *out += &format!("</{name}>");
}

#[test]
fn runs_of_bytes_change_nothing() {
    let (mut random, mut outcomes) = (Rng::with_seed(1), [0; 2]);
    let types = ["element", "a[any]", "a[element*]", "a[M*]", "a[T*]"];
    for (body, input) in BODIES.into_iter().flat_map(|body| types.map(|input| (body, input))) {
        for output in types.map(|it| format!(": {it}")).into_iter().chain([String::new()]) {
            let source = format!(
                "import \"std/stream.lstr\"\n{TYPES}input s : {input} output t {output} fun main() {{ {body} }}"
            );
            let mut world = World::default();
            let file = world.sources.add("copy.lstr", &source);
            let checked = check(&mut world, file, None, Depth::Unchecked);
            assert!(!checked.has_errors(), "{:?}", checked.diagnostics);
            let executable = checked.executable(&world).unwrap();
            for _ in 0..40 {
                let mut document = "<a xmlns:p='urn:p'>".to_owned();
                (0..4).for_each(|_| element(5, &mut random, &mut document));
                document += &format!("</a>{:40}", "");
                let (unchecked, call_depth) = (random.bool(), *random.choice(&[3, 100, 100]).unwrap());
                let [fast, plain] = [true, false].map(|fast_path| {
                    let (read, mut written) = (ReadOptions { fast_path, ..ReadOptions::default() }, Vec::new());
                    let settings = Settings { read, unchecked, call_depth, ..Settings::default() };
                    let inputs = vec![Input::from_bytes("input", document.clone())];
                    let error = executable.run(inputs, vec![&mut written], &[] as &[Literal], settings).err();
                    // These programs are not proved, and a proved one drops what it writes from a wrong token on.
                    if !unchecked && !output.is_empty() && error.is_some() {
                        written.clear();
                    }
                    (String::from_utf8(written).unwrap(), error.map(|error| (error.code, error.message.clone())))
                });
                outcomes[usize::from(plain.1.is_some())] += 1;
                assert_eq!(fast, plain, "{source}\n{document}");
            }
        }
    }
    assert!(outcomes.iter().all(|count| *count > 1000), "{outcomes:?}");
}

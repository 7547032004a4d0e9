//! Documents that are ill formed, partly invalid, or in an unexpected namespace or encoding.

use crate::support::Sandbox;
use fastrand::Rng;

const COPY: &str = "input s : element* output t fun main() { while s |> <_> { copy s to t } }";

/// Each fault, and the document that it is read as.
const REPAIRS: [(&[u8], &str); 17] = [
    (b"<r a='&#xD83D;&#xDE00;'>&#55357;&#56832;</r>", "<r a=\"😀\">😀</r>"),
    (b"<r>&#55357;&#55357;&#56832;&#56832;</r>", "<r>\u{FFFD}😀\u{FFFD}</r>"),
    (b"<r a='&#0;'>&#x1b;&#99999999999;</r>", "<r a=\"\u{FFFD}\">\u{FFFD}\u{FFFD}</r>"),
    (b"<r>a\x0bb<![CDATA[\x00]]></r>", "<r>a\u{FFFD}b\u{FFFD}</r>"),
    (b"<r>caf\xe9 \xf0\x9f</r>", "<r>caf\u{FFFD} \u{FFFD}</r>"),
    (b"<?xml version='1.0' encoding='EUC-JP'?><r>\xa4\xa2\xff</r>", "<r>あ\u{FFFD}</r>"),
    (b"<?xml version='1.0' encoding='utf-16'?><r>\xc3\xa9</r>", "<r>é</r>"),
    (b"<r a='?x=1&y=2&amp;z'>R&D &#x; &</r>", "<r a=\"?x=1&amp;y=2&amp;z\">R&amp;D &amp;#x; &amp;</r>"),
    (b"<r a='&eacute;'>&nbsp;</r>", "<r a=\"&amp;eacute;\">&amp;nbsp;</r>"),
    (b"\n\n<?xml version='1.0' encoding='ISO-8859-1'?><r>\xe9</r>", "<r>é</r>"),
    (b"HTTP/1.1 200 OK\r\nLink: <x>\r\n\r\n<?xml version='1.0'?><r/>", "<r/>"),
    (b"<br />\n<b>Warning</b>: late<br />\n<?xml version='1.0'?><r/>", "<r/>"),
    (b"\xef\xbb\xbf\xef\xbb\xbf<r/>", "<r/>"),
    (b"<r><x:a y:b='1'/></r>", "<r><x:a xmlns:x=\"urn:undeclared:x\" xmlns:y=\"urn:undeclared:y\" y:b=\"1\"/></r>"),
    (b"<r xlink:href='a'/>", "<r xmlns:xlink=\"http://www.w3.org/1999/xlink\" xlink:href=\"a\"/>"),
    (b"<!DOCTYPE r [<!ATTLIST r a CDATA <!ENTITY e 'kept'> >]><r>&e;</r>", "<r>kept</r>"),
    (b"<!DOCTYPE r [<!ATTLIST r a CDATA 'open>]>\n<r>x</r>", "<r>x</r>"),
];

#[test]
fn each_repair_is_offered_and_made() {
    let sandbox = Sandbox::new();
    sandbox.write("copy.lstr", COPY);
    for (messy, expected) in REPAIRS {
        let refused = sandbox.run_with_input(&["run", "copy.lstr"], messy).exits(1);
        assert!(refused.stderr.contains("--recover"), "{}", refused.stderr);
        let repaired = sandbox.run_with_input(&["run", "copy.lstr", "--recover"], messy).exits(0);
        assert_eq!(repaired.stdout.trim_end(), expected);
        assert!(repaired.stderr.contains("[repaired]"), "{expected}");
    }
}

#[test]
fn repairs_are_counted_by_kind_from_their_first_place() {
    let document = format!("<r>{}<a>&</a>\n{}</r>", "<a>fine</a>\n".repeat(100_000), "<a>\u{1}&</a>\n".repeat(50_000));
    let call = ["query", "count(//a)", "--recover", "--message-format", "short"];
    let outcome = Sandbox::new().run_with_input(&call, document).exits(0);
    assert_eq!(outcome.stdout, "150001\n");
    let warnings = Vec::from_iter(outcome.stderr.lines());
    assert_eq!(warnings.len(), 2);
    assert!(warnings[0].starts_with("<stdin>:100001:4:") && warnings[0].contains("50001 times"), "{warnings:?}");
    assert!(warnings[1].starts_with("<stdin>:100002:4:") && warnings[1].contains("50000 times"), "{warnings:?}");
}

const WELL_FORMED: [&str; 4] = [
    "<?xml version='1.0'?>\n<!DOCTYPE r [<!ENTITY e '<b>é</b>'><!ATTLIST a k NMTOKEN 'd'>]><r><a/><a k=' x '>t&e;</a></r>",
    "<r xmlns='urn:d' xmlns:p='urn:p'><p:a p:i='&lt;&#x1F600;'>日本<?go now?></p:a>\n <!-- & --></r>",
    "<r><![CDATA[<?xml version='1.0' encoding='ISO-8859-1'?><a>é & &nbsp;]]>&#65;</r>",
    "<!-- <?xml version='1.0'?> --><r/> <?xml version='1.0'?><r a='1'>x</r>",
];

#[test]
fn recovering_changes_nothing_in_a_well_formed_document() {
    let sandbox = Sandbox::new();
    sandbox.write("copy.lstr", COPY);
    for document in WELL_FORMED {
        let strict = sandbox.run_with_input(&["run", "copy.lstr"], document).exits(0);
        let lenient = sandbox.run_with_input(&["run", "copy.lstr", "--recover"], document).exits(0);
        assert_eq!((lenient.stdout, lenient.stderr), (strict.stdout, strict.stderr));
    }
}

#[test]
fn a_damaged_document_gives_well_formed_output_or_a_placed_error() {
    const PIECES: [&[u8]; 14] =
        [b"&", b"&#", b"&#xD83D;", b"&x;", b"\0", b"\xff", b"\xe6", b"q:", b"<", b">", b"'", b"]", b" ", b""];
    let (sandbox, mut random) = (Sandbox::new(), Rng::with_seed(1));
    let files = Vec::from_iter((0..1500).map(|index| format!("{index}.xml")));
    for file in &files {
        let samples = WELL_FORMED.map(str::as_bytes).into_iter().chain(REPAIRS.map(|(messy, _)| messy));
        let mut bytes = random.choice(Vec::from_iter(samples)).unwrap().to_vec();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..bytes.len());
            drop(bytes.splice(at..at + random.usize(..2), random.choice(PIECES).unwrap().iter().copied()));
        }
        sandbox.write(file, bytes);
    }
    sandbox.write("copy.lstr", COPY);
    let call = ["run", "copy.lstr", "--recover", "--out-dir", "out", "--message-format", "json"];
    let outcome = sandbox.run(&Vec::from_iter(call.into_iter().chain(files.iter().map(String::as_str)))).exits(1);
    let errors = Vec::from_iter(outcome.diagnostics().into_iter().filter(|it| it["severity"] == "error"));
    assert!(errors.iter().all(|error| error["line"].is_number()));
    let written = std::fs::read_dir(sandbox.path("out")).unwrap().count();
    assert!(written > 200 && written + errors.len() == files.len(), "{written} written, {} errors", errors.len());
    assert_eq!(sandbox.shell("lamstr run copy.lstr out/* --out-dir again 2>&1 | grep -c error"), "0\n");
}

const ORDERS: &str = r#"default namespace = "urn:o"
input s : orders[order(@id)[item[text] . n[int]]+]
output t
fun main() { copy s to t }"#;

#[test]
fn invalid_records_are_left_out_and_kept() {
    let (sandbox, mut random) = (Sandbox::new(), Rng::with_seed(2));
    let (mut document, mut kept, mut rejects) = (String::new(), String::new(), String::new());
    for id in 0..4000 {
        let item = "x".repeat(if id % 1000 == 7 { 200_000 } else { random.usize(1..50) });
        let rest = ["<n>many</n>", "", "<n>1</n><n>2</n>"].get(random.usize(..30)).copied();
        let order = format!(" id=\"{id}\"><item>{item}</item>{}</order>", rest.unwrap_or("<n>1</n>"));
        document += &format!("<order{order}");
        match rest {
            Some(_) => rejects += &format!("<order xmlns=\"urn:o\"{order}\n"),
            None => kept += &format!("<order{order}"),
        }
    }
    sandbox.write("p.lstr", ORDERS).write("in.xml", format!("<orders xmlns=\"urn:o\">{document}</orders>"));
    let outcome = sandbox.run(&["run", "p.lstr", "in.xml", "--skip-invalid", "order", "--rejects", "bad.xml"]).exits(0);
    assert!(outcome.stdout == format!("<orders xmlns=\"urn:o\">{kept}</orders>\n"));
    assert!(sandbox.read("bad.xml") == rejects);
    assert!(outcome.stderr.contains(&format!("{} elements were left out", rejects.lines().count())));
}

#[test]
fn what_remains_must_be_of_the_type() {
    let sandbox = Sandbox::new();
    sandbox.write("p.lstr", ORDERS);
    let call = ["run", "p.lstr", "--skip-invalid", "order", "--rejects", "bad.xml"];
    let outcome = sandbox.run_with_input(&call, "<orders xmlns='urn:o'><order/></orders>").exits(1);
    assert!(outcome.stderr.contains("[incomplete-content]"), "{}", outcome.stderr);
    assert_eq!(sandbox.files(), ["p.lstr"]);
}

#[test]
fn the_innermost_invalid_element_goes_and_the_texts_around_it_join() {
    let sandbox = Sandbox::new();
    let program = "type P = p[(text | P)*] input s : r[n[int] . P*] output t fun main() { copy s to t }";
    sandbox.write("p.lstr", program);
    let document = "<r><n>1<p/>2</n><p>a<p>b<p><q/></p>c</p></p><p><q/><p/></p></r>";
    let outcome = sandbox.run_with_input(&["run", "p.lstr", "--skip-invalid", "p"], document).exits(0);
    assert_eq!(outcome.stdout, "<r><n>12</n><p>a<p>bc</p></p></r>\n");
}

#[test]
fn a_near_miss_is_explained_and_its_advice_works() {
    let sandbox = Sandbox::new();
    let body = "input s : element output t as text fun main() { find(s, <item>, fun() { t!text_of(s) }) }";
    sandbox.write("none.lstr", body).write("old.lstr", format!("default namespace = \"urn:old\"\n{body}"));
    for (program, document, mapping) in [
        ("none.lstr", "<r xmlns='urn:new'><item>a</item></r>", "urn:new="),
        ("none.lstr", "<r xmlns:p='urn:new'><p:item>a</p:item></r>", "urn:new="),
        ("old.lstr", "<r xmlns='urn:new'><item>a</item></r>", "urn:new=urn:old"),
        ("old.lstr", "<r><item>a</item></r>", "=urn:old"),
    ] {
        let missed = sandbox.run_with_input(&["run", program], document).exits(0);
        assert!(missed.stdout.is_empty() && missed.stderr.contains(&format!("'{mapping}'")), "{missed:?}");
        let mapped = sandbox.run_with_input(&["run", program, "--map-namespace", mapping], document).exits(0);
        assert_eq!((mapped.stdout.as_str(), mapped.stderr.as_str()), ("a", ""));
    }
    let upgrade = ["run", "old.lstr", "--map-namespace", "urn:old=urn:new"];
    assert_eq!(sandbox.run_with_input(&upgrade, "<r xmlns='urn:new'><item>a</item></r>").stdout, "a");
    let both = "<r xmlns:p='urn:new'><item>a</item><p:item>b</p:item></r>";
    assert_eq!(sandbox.run_with_input(&["run", "none.lstr"], both).stderr, "");
    let attribute = sandbox.run_with_input(&["query", "//@href"], "<r xmlns:x='urn:x'><a x:href='1'/></r>");
    assert!(attribute.stderr.contains("-n d=urn:x"), "{attribute:?}");
}

#[test]
fn japanese_encodings_follow_the_tables_that_they_name() {
    for (label, bytes, expected) in [
        ("Shift_JIS", &b"\x81\x60\x81\x61\x81\x7c\x81\x91\x81\x92\x81\xca"[..], "〜‖−¢£¬\n"),
        ("EUC-JP", b"\xa1\xc1\xa1\xc2\xa1\xdd\xa1\xf1\xa1\xf2\xa2\xcc", "〜‖−¢£¬\n"),
        ("Windows-31J", b"\x81\x60\x81\x7c", "～－\n"),
    ] {
        let document = [format!("<?xml version='1.0' encoding='{label}'?><r>").as_bytes(), bytes, b"</r>"].concat();
        assert_eq!(Sandbox::new().run_with_input(&["query", "string(/)"], document).stdout, expected);
    }
}

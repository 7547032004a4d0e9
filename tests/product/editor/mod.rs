//! The language server, over JSON-RPC.

mod client;
mod completion;
mod paths;

use crate::support::{Sandbox, files_in};
use client::Client;
use lsp_server::{Message, Notification};
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Write};

const GOOD: &str = "input s : r[a(@id)[text] . b[]?]\noutput t : o[x[text]]\n/// Reads the a.\n\
    fun first() -> text { s?a[s?text] }\nfun main() { s?r[let value = first(); t!o[t!x[t!trim(value)]]; skip_rest(s)] }\n";

#[test]
fn diagnostics_follow_edits_and_count_utf_16() {
    let mut client = Client::start();
    let found = client.open("input s : r[a[]?]\nfun main() { log(\"𝄞\"); s?r[s?a[]] }");
    assert_eq!(found[0]["code"], "missing-element");
    assert_eq!(found[0]["range"]["start"], json!({ "line": 1, "character": 28 }));
    assert!(found[0]["message"].as_str().unwrap().contains("<r/>"));
    let range = json!({ "start": { "line": 0, "character": 15 }, "end": { "line": 0, "character": 16 } });
    client.change(2, json!({ "range": range, "text": "" }));
    assert_eq!(client.diagnostics("p.lstr"), [] as [Value; 0]);
}

#[test]
fn positions_count_bytes_where_the_client_offers_utf_8() {
    let mut client = Client::with(json!({ "general": { "positionEncodings": ["utf-16", "utf-8"] } }), &[]);
    let found = client.open("fun main() { log(\"𝄞é\"); log(nothing) }");
    let range = json!({ "start": { "line": 0, "character": 32 }, "end": { "line": 0, "character": 39 } });
    assert_eq!(found[0]["range"], range);
    client.change(2, json!({ "range": range, "text": "\"x\"" }));
    assert_eq!(client.diagnostics("p.lstr"), [] as [Value; 0]);
}

/// With no budget to end it, its check would go on for years.
const HARD: &str = "type X = a[] | b[]\ninput s : r[X* \\ (X* . a[] . X{60,60})]\nfun main() { s?r[skip_rest(s)] }";

fn with_no_budget() -> Client {
    Client::with(json!({}), &["--budget", &u64::MAX.to_string()])
}

#[test]
fn a_newer_edit_cancels_a_running_check() {
    let mut client = with_no_budget();
    client.open_as("p.lstr", HARD);
    std::thread::sleep(std::time::Duration::from_millis(100));
    client.change(2, json!({ "text": GOOD }));
    let first = client.receive(|message| Some(message["params"].clone()));
    assert_eq!((&first["version"], &first["diagnostics"]), (&json!(2), &json!([])));
}

#[test]
fn an_endless_check_delays_nothing() {
    let mut client = with_no_budget();
    client.open_as("hard.lstr", HARD);
    assert!(client.open(GOOD).is_empty());
    assert_eq!(client.labels(&HARD.replace("skip_rest(s)", "s?‸"))[..2], ["a", "b"]);
    client.text = HARD.into();
    client.open_as("p.lstr", HARD);
    assert!(client.ask("hover", "skip_rest(").to_string().contains("input s : r["));
    assert!(client.ask("definition", "r[X").to_string().contains(r#""start":{"line":0,"character":5}"#));
    assert_eq!(client.request("shutdown", Value::Null), Value::Null);
}

#[test]
fn requests_out_of_turn_get_the_protocols_errors() {
    let mut client = Client::uninitialised(&[]);
    assert_eq!(client.ask("hover", "")["code"], -32002);
    client.open_as("p.lstr", GOOD);
    assert!(client.request("initialize", json!({ "capabilities": {} }))["capabilities"].is_object());
    assert!(client.ask("hover", "")["message"].as_str().unwrap().ends_with("is not open"));
    assert_eq!(client.request("initialize", json!({ "capabilities": {} }))["code"], -32600);
    assert_eq!(client.request("shutdown", Value::Null), Value::Null);
    assert_eq!(client.ask("hover", "")["code"], -32600);
    client.send(Notification::new("exit".into(), ()));
    assert!(client.server.wait().unwrap().success());
}

#[test]
fn a_schema_that_comes_or_changes_on_disk_is_noticed() {
    let mut client = Client::start();
    let found = client.open("import \"r.dtd\" as d input s : d::r fun main() { s?r[s?a[]] }");
    assert_eq!(found[0]["severity"], 1);
    let until = |client: &mut Client, code: Value| {
        while client.diagnostics("p.lstr").first().map_or(&Value::Null, |first| &first["code"]) != &code {}
    };
    client.sandbox.write("r.mod", "<!ELEMENT r (a?)>");
    client.sandbox.write("r.dtd", "<!ENTITY % r SYSTEM 'r.mod'> %r; <!ELEMENT a EMPTY>");
    until(&mut client, json!("missing-element"));
    client.sandbox.write("r.mod", "<!ELEMENT r (a)>");
    until(&mut client, Value::Null);
}

#[test]
fn references_and_renaming_cover_closed_files() {
    let mut client = Client::start();
    client.sandbox.write("jobs/a.lstr", "import \"../p.lstr\" as p fun main() { p::greet(); p::greet() }");
    client.sandbox.write("jobs/other.lstr", "fun greet() {} fun main() { greet() }");
    client.sandbox.write("p.lstr", "");
    client.open("fun greet() { log(\"hello\") }");
    assert_eq!(client.ask("references", "fun gr").as_array().unwrap().len(), 3);
    let changes = client.ask("rename", "fun gr")["changes"].clone();
    assert_eq!(changes.as_object().unwrap().len(), 2, "{changes}");
    let range = &changes[client.uri("jobs/a.lstr")][0]["range"];
    assert_eq!((&range["start"]["character"], &range["end"]["character"]), (&json!(40), &json!(45)));

    client.sandbox.write("jobs/b.lstr", "import \"../p.lstr\" fun renamed() {} fun main() { greet() }");
    assert!(client.ask("rename", "fun gr")["message"].as_str().unwrap().ends_with("b.lstr"));
}

#[test]
fn watching_checks_again_when_an_import_changes() {
    let sandbox = Sandbox::new();
    sandbox.write("lib.lstr", "type T = r[a[]?]");
    sandbox.write("p.lstr", "import \"lib.lstr\" input s : T fun main() { s?r[s?a[]] }");
    let mut watcher = sandbox.command(&["check", "--watch", "p.lstr"]).spawn().unwrap();
    let mut lines = BufReader::new(watcher.stdout.take().unwrap()).lines().map(Result::unwrap);
    let first = lines.next().unwrap();
    sandbox.write("lib.lstr", "type T = r[a[]]");
    let is_mended = lines.any(|line| line.starts_with("No errors"));
    watcher.kill().and_then(|()| watcher.wait()).unwrap();
    assert!(first.starts_with("Errors") && is_mended, "{first}");
}

#[test]
fn an_unsaved_import_rechecks_its_importer() {
    let mut client = Client::start();
    client.sandbox.write("lib.lstr", "type T = r[a[]]");
    assert!(client.open("import \"lib.lstr\" input s : T fun main() { s?r[s?a[]] }").is_empty());
    client.open_as("lib.lstr", "type T = r[a[]?]");
    assert_eq!(client.diagnostics("p.lstr")[0]["code"], "missing-element");
}

#[test]
fn hover_and_navigation() {
    let mut client = Client::start();
    assert!(client.open(GOOD).is_empty());
    let function = client.ask("hover", "= fir").to_string();
    assert!(function.contains("Reads the a.") && function.contains("reads s"), "{function}");
    assert!(client.ask("hover", "trim(val").to_string().contains("text"));
    let next = client.ask("hover", "skip_rest(").to_string();
    assert!(next.contains("<b>"), "{next}");
    assert!(client.ask("definition", "= fir").to_string().contains(r#""start":{"line":3,"character":4}"#));
    assert!(client.ask("definition", "t!tr").to_string().contains("prelude.lstr"));
    assert_eq!(client.ask("references", "= fir").as_array().unwrap().len(), 2);
    assert_eq!(client.ask("rename", "trim(val").to_string().matches("renamed").count(), 2);
}

#[test]
fn outline_and_formatting() {
    let mut client = Client::start();
    client.open(&GOOD.replace("output t", "output   t"));
    let symbols = client.ask("documentSymbol", "");
    assert_eq!(
        symbols.as_array().unwrap().iter().map(|it| &it["name"]).collect::<Vec<_>>(),
        ["s", "t", "first", "main"]
    );
    assert!(client.ask("formatting", "").to_string().contains("output t :"));
    let tokens = client.ask("semanticTokens/full", "")["data"].as_array().unwrap().clone();
    assert_eq!(tokens[..3], [0, 0, 5]);
    assert!(client.ask("inlayHint", "").to_string().contains("reads s"));
}

#[test]
fn quick_fixes_mend_the_program() {
    let mut client = Client::start();
    for (text, title) in [
        ("input s : r[a[]?] fun main() { s?r[s?a[]] }", "Guard"),
        ("input s : a[] | b[] fun main() { match s { <a> => skip s } }", "arm"),
        ("fun main() { log(trimm(\"a\")) }", "trim"),
        ("input s : a[] fun main() { s?a[] }", "signature"),
    ] {
        assert_eq!(client.fix(text, title), [] as [Value; 0], "{text}");
    }
}

#[test]
fn bad_messages_do_not_end_the_server() {
    let mut client = Client::start();
    client.server.stdin.as_mut().unwrap().write_all(b"Content-Length: 5\r\n\r\n{oops").unwrap();
    assert!(Message::read(&mut client.replies).unwrap_err().to_string().contains("-32700"));
    assert_eq!(client.request("no/such", json!({}))["code"], -32601);
    assert!(client.request("textDocument/hover", json!(7))["code"].is_i64());
    assert!(client.open(GOOD).is_empty());
}

#[test]
fn the_librarys_own_files_have_no_diagnostics() {
    let mut client = Client::start();
    for file in files_in("std", "lstr") {
        let name = format!("std/{}", file.file_name().unwrap().display());
        client.open_as(&name, &std::fs::read_to_string(&file).unwrap());
        assert_eq!(client.diagnostics(&name), [] as [Value; 0], "{name}");
    }
    assert_eq!(client.open("fun trim(x: text) -> text;")[0]["code"], "syntax-error");
}

//! The language server, over JSON-RPC.

use crate::support::Sandbox;
use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout};

struct Client {
    server: Child,
    replies: BufReader<ChildStdout>,
    sandbox: Sandbox,
    text: String,
}

impl Client {
    fn start() -> Self {
        Self::with(json!({}), &[])
    }

    fn with(capabilities: Value, flags: &[&str]) -> Self {
        let sandbox = Sandbox::new();
        let mut server = sandbox.command(&["lsp"]).args(flags).spawn().unwrap();
        let replies = BufReader::new(server.stdout.take().unwrap());
        let mut client = Client { server, replies, sandbox, text: String::new() };
        assert!(
            client.request("initialize", json!({ "capabilities": capabilities }))["capabilities"]["hoverProvider"]
                == true
        );
        client
    }

    fn uri(&self, name: &str) -> String {
        format!("file://{}", self.sandbox.path(name).display())
    }

    fn send(&mut self, message: impl Into<Message>) {
        message.into().write(self.server.stdin.as_mut().unwrap()).unwrap();
    }

    fn receive<T>(&mut self, pick: impl Fn(Value) -> Option<T>) -> T {
        let next = || serde_json::to_value(Message::read(&mut self.replies).unwrap().unwrap()).ok();
        std::iter::from_fn(next).find_map(pick).unwrap()
    }

    fn request(&mut self, method: &str, parameters: Value) -> Value {
        self.send(Request::new(1.into(), method.into(), parameters));
        self.receive(|reply| (reply["id"] == 1).then(|| reply.get("error").unwrap_or(&reply["result"]).clone()))
    }

    fn diagnostics(&mut self, name: &str) -> Vec<Value> {
        let uri = self.uri(name);
        self.receive(|it| it["params"]["diagnostics"].as_array().filter(|_| it["params"]["uri"] == uri).cloned())
    }

    fn open_as(&mut self, name: &str, text: &str) {
        let document = json!({ "uri": self.uri(name), "languageId": "lamstr", "version": 1, "text": text });
        self.send(Notification::new("textDocument/didOpen".into(), json!({ "textDocument": document })));
    }

    fn change(&mut self, version: u32, change: Value) {
        let document = json!({ "uri": self.uri("p.lstr"), "version": version });
        let parameters = json!({ "textDocument": document, "contentChanges": [change] });
        self.send(Notification::new("textDocument/didChange".into(), parameters));
    }

    fn open(&mut self, text: &str) -> Vec<Value> {
        self.text = text.into();
        self.open_as("p.lstr", text);
        self.diagnostics("p.lstr")
    }

    /// Asks at the end of the last `after` in the text.
    fn ask(&mut self, method: &str, after: &str) -> Value {
        let before = &self.text[..self.text.rfind(after).unwrap() + after.len()];
        let character = before.rsplit('\n').next().unwrap().encode_utf16().count();
        let parameters = json!({
            "textDocument": { "uri": self.uri("p.lstr") },
            "position": { "line": before.matches('\n').count(), "character": character },
            "range": { "start": { "line": 0, "character": 0 }, "end": { "line": 99, "character": 0 } },
            "context": { "includeDeclaration": true, "diagnostics": [] },
            "newName": "renamed",
        });
        self.request(&format!("textDocument/{method}"), parameters)
    }

    fn completions(&mut self, text: &str, after: &str) -> Vec<String> {
        self.open(text);
        let answer = self.ask("completion", after);
        let items = answer.get("items").unwrap_or(&answer).as_array().unwrap();
        items.iter().map(|item| item["label"].as_str().unwrap().to_owned()).collect()
    }

    /// Applies the quick fix whose title holds `title`, and gives the diagnostics that are left.
    fn fix(&mut self, text: &str, title: &str) -> Vec<Value> {
        self.open(text);
        let actions = self.ask("codeAction", "fun ma");
        let action = actions.as_array().unwrap().iter().find(|it| it["title"].as_str().unwrap().contains(title));
        let edits = &action.unwrap_or_else(|| panic!("{actions}"))["edit"]["changes"][self.uri("p.lstr")];
        let offset = |edit: &Value, side: &str| edit["range"][side]["character"].as_u64().unwrap() as usize;
        let mut mended = text.to_owned();
        for edit in edits.as_array().unwrap().iter().rev() {
            mended.replace_range(offset(edit, "start")..offset(edit, "end"), edit["newText"].as_str().unwrap());
        }
        assert_ne!(mended, text);
        self.open(&mended)
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        drop(self.server.stdin.take());
        self.server.wait().unwrap();
    }
}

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

/// With no budget to end it, the first check would go on for years.
#[test]
fn a_newer_edit_cancels_a_running_check() {
    let mut client = Client::with(json!({}), &["--budget", &u64::MAX.to_string()]);
    let hard = "type X = a[] | b[]\ninput s : r[X* \\ (X* . a[] . X{60,60})]\nfun main() { s?r[skip_rest(s)] }";
    client.open_as("p.lstr", hard);
    std::thread::sleep(std::time::Duration::from_millis(100));
    client.change(2, json!({ "text": GOOD }));
    let first = client.receive(|message| Some(message["params"].clone()));
    assert_eq!((&first["version"], &first["diagnostics"]), (&json!(2), &json!([])));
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
fn completion_knows_the_types_in_a_half_typed_file() {
    let mut client = Client::start();
    let head = "input s : r[a(@id, @lang?)[] . (b[] | c[])]\noutput t : o[x[] | y[]]\n";
    assert_eq!(client.completions(&format!("{head}fun main() {{ s?r[skip s; s?"), "s?"), ["b", "c"]);
    assert_eq!(client.completions(&format!("{head}fun main() {{ s?r[if s |> <"), "|> <"), ["a"]);
    assert_eq!(client.completions(&format!("{head}fun main() {{ s?r[log(s@"), "s@"), ["id", "lang"]);
    assert_eq!(client.completions(&format!("{head}fun main() {{ t!o[t!"), "t!")[..3], ["x", "y", "s"]);
    let names = client.completions(&format!("{head}fun main() {{ tr"), "tr");
    assert!(["trim", "while", "main"].iter().all(|name| names.iter().any(|it| it == name)));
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

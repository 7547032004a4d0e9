//! Plays the editor.

use crate::support::Sandbox;
use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};
use std::io::BufReader;
use std::process::{Child, ChildStdout};

pub struct Client {
    pub server: Child,
    pub replies: BufReader<ChildStdout>,
    pub sandbox: Sandbox,
    pub text: String,
}

impl Client {
    pub fn start() -> Self {
        Self::with(json!({}), &[])
    }

    /// A server that has had no message yet.
    pub fn uninitialised(flags: &[&str]) -> Self {
        let sandbox = Sandbox::new();
        let mut server = sandbox.command(&["lsp"]).args(flags).spawn().unwrap();
        let replies = BufReader::new(server.stdout.take().unwrap());
        Client { server, replies, sandbox, text: String::new() }
    }

    pub fn with(capabilities: Value, flags: &[&str]) -> Self {
        let mut client = Self::uninitialised(flags);
        let answer = client.request("initialize", json!({ "capabilities": capabilities, "rootUri": client.uri("") }));
        assert_eq!(answer["capabilities"]["hoverProvider"], true);
        client
    }

    pub fn uri(&self, name: &str) -> String {
        format!("file://{}", self.sandbox.path(name).display())
    }

    pub fn send(&mut self, message: impl Into<Message>) {
        message.into().write(self.server.stdin.as_mut().unwrap()).unwrap();
    }

    pub fn receive<T>(&mut self, pick: impl Fn(Value) -> Option<T>) -> T {
        let next = || serde_json::to_value(Message::read(&mut self.replies).unwrap().unwrap()).ok();
        std::iter::from_fn(next).find_map(pick).unwrap()
    }

    pub fn request(&mut self, method: &str, parameters: Value) -> Value {
        self.send(Request::new(1.into(), method.into(), parameters));
        self.receive(|reply| (reply["id"] == 1).then(|| reply.get("error").unwrap_or(&reply["result"]).clone()))
    }

    pub fn diagnostics(&mut self, name: &str) -> Vec<Value> {
        let uri = self.uri(name);
        self.receive(|it| it["params"]["diagnostics"].as_array().filter(|_| it["params"]["uri"] == uri).cloned())
    }

    pub fn open_as(&mut self, name: &str, text: &str) {
        let document = json!({ "uri": self.uri(name), "languageId": "lamstr", "version": 1, "text": text });
        self.send(Notification::new("textDocument/didOpen".into(), json!({ "textDocument": document })));
    }

    pub fn change(&mut self, version: u32, change: Value) {
        let document = json!({ "uri": self.uri("p.lstr"), "version": version });
        let parameters = json!({ "textDocument": document, "contentChanges": [change] });
        self.send(Notification::new("textDocument/didChange".into(), parameters));
    }

    pub fn open(&mut self, text: &str) -> Vec<Value> {
        self.text = text.into();
        self.open_as("p.lstr", text);
        self.diagnostics("p.lstr")
    }

    /// Asks at the end of the last `after` in the text.
    pub fn ask(&mut self, method: &str, after: &str) -> Value {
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

    /// The items that are offered at the `‸` in a text.
    pub fn offered(&mut self, marked: &str) -> Vec<Value> {
        let (before, after) = marked.split_once('‸').unwrap();
        self.text = format!("{before}{after}");
        self.open_as("p.lstr", &self.text.clone());
        self.ask("completion", before).as_array().unwrap().clone()
    }

    pub fn labels(&mut self, marked: &str) -> Vec<String> {
        self.offered(marked).iter().map(|item| item["label"].as_str().unwrap().to_owned()).collect()
    }

    /// Applies the quick fix whose title holds `title`, and gives the diagnostics that are left.
    pub fn fix(&mut self, text: &str, title: &str) -> Vec<Value> {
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

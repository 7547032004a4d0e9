//! The language server. Protocol types stay in here; everything that it knows comes from the same checker as `check`.

mod actions;
mod completion;
mod documents;
mod navigation;
mod outline;
mod positions;
#[cfg(test)]
mod tests;

use crate::world::World;
use documents::Documents;
use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use serde_json::{Value, json};
use std::io::{self, BufRead, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Sender, channel};

type Handler = fn(&mut Documents, &str, &Value) -> Result<Value, String>;

const REQUESTS: [(&str, Handler); 11] = [
    ("textDocument/hover", navigation::hover),
    ("textDocument/definition", navigation::definition),
    ("textDocument/references", navigation::references),
    ("textDocument/prepareRename", navigation::prepare_rename),
    ("textDocument/rename", navigation::rename),
    ("textDocument/completion", completion::completion),
    ("textDocument/codeAction", actions::code_actions),
    ("textDocument/inlayHint", actions::inlay_hints),
    ("textDocument/formatting", outline::formatting),
    ("textDocument/documentSymbol", outline::symbols),
    ("textDocument/semanticTokens/full", outline::semantic_tokens),
];

/// `None` stands for a message that could not be read.
fn read_messages(mut input: impl BufRead, sender: &Sender<Option<Message>>, is_stale: &AtomicBool) {
    loop {
        let message = match Message::read(&mut input) {
            Ok(Some(message)) => Some(message),
            Err(error) if error.kind() == io::ErrorKind::InvalidData => None,
            Ok(None) | Err(_) => return,
        };
        if matches!(&message, Some(Message::Notification(it)) if it.method == "textDocument/didChange") {
            is_stale.store(true, Ordering::Relaxed);
        }
        if sender.send(message).is_err() {
            return;
        }
    }
}

/// Serves standard input and output, and says whether the client asked for the end.
pub fn serve(world: &World) -> io::Result<bool> {
    let (is_stale, (sender, messages)) = (Arc::new(AtomicBool::new(false)), channel());
    let (mut documents, mut out, mut is_shut_down) = (Documents::new(world.clone()), io::stdout(), false);
    let flag = is_stale.clone();
    std::thread::Builder::new().spawn(move || read_messages(io::stdin().lock(), &sender, &flag))?;
    loop {
        is_stale.store(false, Ordering::Relaxed);
        let message = match messages.try_recv() {
            Ok(message) => message,
            Err(_) if documents.has_unpublished() => {
                if let Some(parameters) =
                    catch_unwind(AssertUnwindSafe(|| documents.publish_one(&is_stale))).unwrap_or_default()
                {
                    Message::from(Notification::new("textDocument/publishDiagnostics".into(), parameters))
                        .write(&mut out)?;
                }
                continue;
            }
            Err(_) => match messages.recv() {
                Ok(message) => message,
                Err(_) => return Ok(is_shut_down),
            },
        };
        match message {
            Some(Message::Request(request)) => {
                is_shut_down |= request.method == "shutdown";
                Message::from(answer(&mut documents, request)).write(&mut out)?;
            }
            Some(Message::Notification(notification)) if notification.method == "exit" => return Ok(is_shut_down),
            Some(Message::Notification(Notification { method, params })) => documents.notice(&method, &params),
            Some(Message::Response(_)) => {}
            None => {
                let body = json!({ "jsonrpc": "2.0", "id": null, "error": { "code": ErrorCode::ParseError as i32, "message": "not a message" } }).to_string();
                write!(out, "Content-Length: {}\r\n\r\n{body}", body.len()).and_then(|()| out.flush())?;
            }
        }
    }
}

fn answer(documents: &mut Documents, Request { id, method, params }: Request) -> Response {
    let failure = |code: ErrorCode, message: String| Response::new_err(id.clone(), code as i32, message);
    match (method.as_str(), REQUESTS.iter().find(|(name, _)| *name == method), params["textDocument"]["uri"].as_str()) {
        ("initialize", ..) => Response::new_ok(id, initialize(documents, &params)),
        ("shutdown", ..) => Response::new_ok(id, Value::Null),
        (_, None, _) => failure(ErrorCode::MethodNotFound, format!("`{method}` is not supported")),
        (_, _, None) => failure(ErrorCode::InvalidParams, "the request names no document".into()),
        (_, Some((_, handler)), Some(uri)) => match catch_unwind(AssertUnwindSafe(|| handler(documents, uri, &params)))
        {
            Ok(Ok(result)) => Response::new_ok(id, result),
            Ok(Err(message)) => failure(ErrorCode::RequestFailed, message),
            Err(_) => failure(ErrorCode::InternalError, "this is a fault in lamstr".into()),
        },
    }
}

fn initialize(documents: &mut Documents, parameters: &Value) -> Value {
    let offered = parameters["capabilities"]["general"]["positionEncodings"].as_array();
    documents.is_utf8 = offered.is_some_and(|encodings| encodings.contains(&json!("utf-8")));
    json!({
        "serverInfo": { "name": "lamstr", "version": env!("CARGO_PKG_VERSION") },
        "capabilities": {
            "positionEncoding": if documents.is_utf8 { "utf-8" } else { "utf-16" },
            "textDocumentSync": { "openClose": true, "change": 2, "save": true },
            "hoverProvider": true, "definitionProvider": true, "referencesProvider": true, "documentSymbolProvider": true,
            "documentFormattingProvider": true, "inlayHintProvider": true, "renameProvider": { "prepareProvider": true },
            "codeActionProvider": { "codeActionKinds": ["quickfix"] },
            "completionProvider": { "triggerCharacters": ["?", "!", "@", "<", ":"] },
            "semanticTokensProvider": { "full": true, "legend": { "tokenTypes": outline::TOKEN_TYPES, "tokenModifiers": [] } },
        },
    })
}

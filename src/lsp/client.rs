//! Messages from and to the client, on standard input and output.

use gen_lsp_types::{Diagnostic, Notification as _, PublishDiagnosticsNotification, PublishDiagnosticsParams, Uri};
use lsp_server::{ErrorCode, Message, Notification, RequestId, Response};
use std::io::{self, Write};

pub enum Received {
    Message(Message),
    Unreadable,
    End,
}

pub fn receive() -> Received {
    match Message::read(&mut io::stdin().lock()) {
        Ok(Some(message)) => Received::Message(message),
        Err(error) if error.kind() == io::ErrorKind::InvalidData => Received::Unreadable,
        Ok(None) | Err(_) => Received::End,
    }
}

/// Any thread may send: a message is written whole, under the lock of standard output.
pub fn send(message: impl Into<Message>) -> io::Result<()> {
    message.into().write(&mut io::stdout().lock())
}

pub fn refusal(id: RequestId, code: ErrorCode, message: impl Into<String>) -> Response {
    Response::new_err(id, code as i32, message.into())
}

pub fn publish(uri: Uri, version: Option<i32>, diagnostics: Vec<Diagnostic>) -> io::Result<()> {
    let parameters = PublishDiagnosticsParams { uri, version, diagnostics };
    send(Notification::new(PublishDiagnosticsNotification::METHOD.into(), parameters))
}

/// The answer to what is no message has a null `id`, which a [`Response`] cannot have.
pub fn refuse_unreadable() -> io::Result<()> {
    let code = ErrorCode::ParseError as i32;
    let body = format!(r#"{{"jsonrpc":"2.0","id":null,"error":{{"code":{code},"message":"not a message"}}}}"#);
    let mut out = io::stdout().lock();
    write!(out, "Content-Length: {}\r\n\r\n{body}", body.len())?;
    out.flush()
}

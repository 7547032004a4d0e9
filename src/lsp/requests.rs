//! The requests that the server answers, and how it tells the client of them.

use super::client::refusal;
use super::positions::Encoding;
use super::workspace::Workspace;
use super::{Answer, actions, completion, hover, outline, references};
use gen_lsp_types::{
    CodeActionKind, CodeActionOptions, CompletionOptions, InitializeResult, LspRequestMethod as Method,
    PositionEncodingKind, RenameOptions, SemanticTokensLegend, SemanticTokensOptions, ServerCapabilities, ServerInfo,
    TextDocumentSyncKind, TextDocumentSyncOptions, WorkspaceFoldersServerCapabilities, WorkspaceOptions,
};
use lsp_server::{ErrorCode, Request, Response};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::panic::{AssertUnwindSafe, catch_unwind};

pub fn respond(workspace: &Workspace, request: Request) -> Response {
    match Method::from(request.method.as_str()) {
        Method::TextDocumentHover => call(hover::hover, workspace, request),
        Method::TextDocumentDefinition => call(references::definition, workspace, request),
        Method::TextDocumentReferences => call(references::references, workspace, request),
        Method::TextDocumentPrepareRename => call(references::prepare_rename, workspace, request),
        Method::TextDocumentRename => call(references::rename, workspace, request),
        Method::TextDocumentCompletion => call(completion::completion, workspace, request),
        Method::TextDocumentCodeAction => call(actions::code_actions, workspace, request),
        Method::TextDocumentInlayHint => call(actions::inlay_hints, workspace, request),
        Method::TextDocumentFormatting => call(outline::formatting, workspace, request),
        Method::TextDocumentDocumentSymbol => call(outline::symbols, workspace, request),
        Method::TextDocumentSemanticTokensFull => call(outline::semantic_tokens, workspace, request),
        _ => refusal(request.id, ErrorCode::MethodNotFound, format!("`{}` is not supported", request.method)),
    }
}

fn call<Parameters: DeserializeOwned, Result: Serialize>(
    handler: fn(&Workspace, Parameters) -> Answer<Result>,
    workspace: &Workspace,
    Request { id, params, .. }: Request,
) -> Response {
    let parameters = match serde_json::from_value(params) {
        Ok(parameters) => parameters,
        Err(error) => return refusal(id, ErrorCode::InvalidParams, error.to_string()),
    };
    match catch_unwind(AssertUnwindSafe(|| handler(workspace, parameters))) {
        // What was worked out after the cancelling means nothing.
        _ if workspace.cancel.is_cancelled() => refusal(id, ErrorCode::RequestCanceled, "cancelled"),
        Ok(Ok(result)) => Response::new_ok(id, result),
        Ok(Err(message)) => refusal(id, ErrorCode::RequestFailed, message),
        Err(_) => refusal(id, ErrorCode::InternalError, "this is a fault in lamstr"),
    }
}

pub fn capabilities(encoding: Encoding) -> InitializeResult {
    let owned = |words: &[&str]| words.iter().map(|word| word.to_string()).collect::<Vec<_>>();
    let position_encoding = match encoding {
        Encoding::Utf8 => PositionEncodingKind::UTF8,
        Encoding::Utf16 => PositionEncodingKind::UTF16,
    };
    let sync = TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(TextDocumentSyncKind::Incremental),
        save: Some(true.into()),
        ..Default::default()
    };
    let rename = RenameOptions { prepare_provider: Some(true), ..Default::default() };
    let actions = CodeActionOptions { code_action_kinds: Some(vec![CodeActionKind::QuickFix]), ..Default::default() };
    let completion = CompletionOptions { trigger_characters: Some(owned(completion::TRIGGERS)), ..Default::default() };
    let legend = SemanticTokensLegend { token_types: owned(outline::TOKEN_TYPES), token_modifiers: Vec::new() };
    let tokens = SemanticTokensOptions { legend, full: Some(true.into()), ..Default::default() };
    let folders = WorkspaceFoldersServerCapabilities { supported: Some(true), change_notifications: Some(true.into()) };
    let capabilities = ServerCapabilities {
        position_encoding: Some(position_encoding),
        text_document_sync: Some(sync.into()),
        hover_provider: Some(true.into()),
        definition_provider: Some(true.into()),
        references_provider: Some(true.into()),
        document_symbol_provider: Some(true.into()),
        document_formatting_provider: Some(true.into()),
        inlay_hint_provider: Some(true.into()),
        rename_provider: Some(rename.into()),
        code_action_provider: Some(actions.into()),
        completion_provider: Some(completion),
        semantic_tokens_provider: Some(tokens.into()),
        workspace: Some(WorkspaceOptions { workspace_folders: Some(folders), ..Default::default() }),
        ..Default::default()
    };
    let server_info = ServerInfo { name: "lamstr".into(), version: Some(env!("CARGO_PKG_VERSION").into()) };
    InitializeResult { capabilities, server_info: Some(server_info) }
}

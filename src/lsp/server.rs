//! The loop that takes the client's messages in order, and hands all real work to other threads.

use super::checks::{Checks, Finished};
use super::client::{self, Received, refusal};
use super::positions::{Encoding, path_of};
use super::workspace::Workspace;
use super::{requests, spawn};
use crate::Cancel;
use crate::watch::PERIOD;
use crate::world::World;
use gen_lsp_types::{
    CancelParams, DidChangeTextDocumentParams, DidChangeWorkspaceFoldersParams, DidCloseTextDocumentParams,
    DidOpenTextDocumentParams, Id, InitializeParams, LspNotificationMethod, LspRequestMethod, PositionEncodingKind,
    WorkspaceFolders,
};
use lsp_server::{ErrorCode, Message, Notification, Request, RequestId, Response};
use serde_json::from_value;
use std::io;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::JoinHandle;
use std::time::Instant;

/// How a session ended.
#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    AfterShutdown,
    Abrupt,
}

enum Event {
    Client(Received),
    Checked(Finished),
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Uninitialised,
    Serving,
    ShutDown,
}

/// A request that a thread has been given.
struct Pending {
    id: RequestId,
    cancel: Cancel,
    thread: JoinHandle<()>,
}

struct Server {
    phase: Phase,
    workspace: Workspace,
    checks: Checks,
    pending: Vec<Pending>,
}

/// Serves standard input and output until the client leaves.
pub fn serve(world: &World) -> io::Result<Ending> {
    let (sender, events) = channel();
    let results = sender.clone();
    // Once the loop has ended, nobody wants a result.
    let checks = Checks::new(move |finished| drop(results.send(Event::Checked(finished))));
    spawn(move || forward_messages(&sender))?;
    let workspace = Workspace::new(world.clone());
    let mut server = Server { phase: Phase::Uninitialised, workspace, checks, pending: Vec::new() };
    let served = server.run(&events);
    server.finish_work();
    server.workspace.library.remove();
    served.map(|()| if server.phase == Phase::ShutDown { Ending::AfterShutdown } else { Ending::Abrupt })
}

fn forward_messages(sender: &Sender<Event>) {
    loop {
        let received = client::receive();
        let is_last = matches!(received, Received::End);
        if sender.send(Event::Client(received)).is_err() || is_last {
            return;
        }
    }
}

impl Server {
    fn run(&mut self, events: &Receiver<Event>) -> io::Result<()> {
        let mut last_look = Instant::now();
        loop {
            match events.recv_timeout(PERIOD) {
                Ok(Event::Client(Received::Message(Message::Request(request)))) => self.request(request)?,
                Ok(Event::Client(Received::Message(Message::Notification(notification)))) => {
                    if notification.method == LspNotificationMethod::Exit.as_str() {
                        return Ok(());
                    } else if self.phase == Phase::Serving {
                        self.notification(notification)?;
                    }
                }
                Ok(Event::Client(Received::Unreadable)) => client::refuse_unreadable()?,
                Ok(Event::Client(Received::End)) => return Ok(()),
                Ok(Event::Checked(finished)) => self.checks.publish(finished)?,
                Ok(Event::Client(Received::Message(Message::Response(_)))) | Err(_) => {}
            }
            // Many clients watch no files, and none watches the schemas outside the workspace.
            if last_look.elapsed() >= PERIOD {
                self.checks.follow_disk(&mut self.workspace)?;
                last_look = Instant::now();
            }
        }
    }

    fn request(&mut self, request: Request) -> io::Result<()> {
        let id = request.id.clone();
        let response = match (self.phase, LspRequestMethod::from(request.method.as_str())) {
            (Phase::Uninitialised, LspRequestMethod::Initialize) => {
                // Some clients spell a capability wrongly, and are better served without any than not at all.
                self.initialise(from_value(request.params).unwrap_or_default());
                Response::new_ok(id, requests::capabilities(self.workspace.encoding))
            }
            (Phase::Uninitialised, _) => refusal(id, ErrorCode::ServerNotInitialized, "`initialize` must come first"),
            (Phase::ShutDown, _) => refusal(id, ErrorCode::InvalidRequest, "the server has been shut down"),
            (Phase::Serving, LspRequestMethod::Initialize) => {
                refusal(id, ErrorCode::InvalidRequest, "`initialize` has come already")
            }
            (Phase::Serving, LspRequestMethod::Shutdown) => {
                self.phase = Phase::ShutDown;
                self.finish_work();
                Response::new_ok(id, ())
            }
            (Phase::Serving, _) => return self.delegate(request),
        };
        client::send(response)
    }

    fn initialise(&mut self, parameters: InitializeParams) {
        let offered = parameters.capabilities.general.and_then(|general| general.position_encodings);
        if offered.is_some_and(|encodings| encodings.contains(&PositionEncodingKind::UTF8)) {
            self.workspace.encoding = Encoding::Utf8;
        }
        #[expect(deprecated, reason = "clients with no workspace folders give only the root")]
        let roots = match parameters.workspace_folders_initialize_params.workspace_folders {
            Some(WorkspaceFolders::WorkspaceFolderList(folders)) => folders.into_iter().map(|it| it.uri).collect(),
            Some(WorkspaceFolders::Null) | None => Vec::from_iter(parameters.root_uri),
        };
        self.workspace.folders = roots.iter().filter_map(path_of).collect();
        self.phase = Phase::Serving;
    }

    fn delegate(&mut self, request: Request) -> io::Result<()> {
        let (id, snapshot) = (request.id.clone(), self.workspace.snapshot());
        let cancel = snapshot.cancel.clone();
        // If the client is gone, the loop finds that out too.
        let thread = spawn(move || drop(client::send(requests::respond(&snapshot, request))))?;
        self.pending.retain(|pending| !pending.thread.is_finished());
        self.pending.push(Pending { id, cancel, thread });
        Ok(())
    }

    /// A notification has no answer, so one that is malformed is dropped.
    fn notification(&mut self, Notification { method, params }: Notification) -> io::Result<()> {
        let changed = match LspNotificationMethod::from(method.as_str()) {
            LspNotificationMethod::TextDocumentDidOpen => {
                let Ok(DidOpenTextDocumentParams { text_document }) = from_value(params) else { return Ok(()) };
                self.workspace.open(&text_document);
                text_document.uri
            }
            LspNotificationMethod::TextDocumentDidChange => {
                let Ok(edits) = from_value::<DidChangeTextDocumentParams>(params) else { return Ok(()) };
                self.workspace.edit(&edits);
                edits.text_document.text_document_identifier.uri
            }
            LspNotificationMethod::TextDocumentDidClose => {
                let Ok(DidCloseTextDocumentParams { text_document }) = from_value(params) else { return Ok(()) };
                self.workspace.close(&text_document.uri);
                text_document.uri
            }
            LspNotificationMethod::TextDocumentDidSave | LspNotificationMethod::WorkspaceDidChangeWatchedFiles => {
                return self.checks.follow_disk(&mut self.workspace);
            }
            LspNotificationMethod::WorkspaceDidChangeWorkspaceFolders => {
                from_value(params).into_iter().for_each(|change| self.change_folders(change));
                return Ok(());
            }
            LspNotificationMethod::CancelRequest => {
                from_value(params).into_iter().for_each(|cancelled| self.cancel(cancelled));
                return Ok(());
            }
            _ => return Ok(()),
        };
        self.checks.follow_edit(&mut self.workspace, &changed)
    }

    fn change_folders(&mut self, DidChangeWorkspaceFoldersParams { event }: DidChangeWorkspaceFoldersParams) {
        let removed: Vec<_> = event.removed.iter().filter_map(|folder| path_of(&folder.uri)).collect();
        self.workspace.folders.retain(|folder| !removed.contains(folder));
        self.workspace.folders.extend(event.added.iter().filter_map(|folder| path_of(&folder.uri)));
    }

    fn cancel(&self, CancelParams { id }: CancelParams) {
        let id = match id {
            Id::Int(number) => RequestId::from(number),
            Id::String(name) => RequestId::from(name),
        };
        self.pending.iter().filter(|pending| pending.id == id).for_each(|pending| pending.cancel.cancel());
    }

    /// Gives up the checks, and lets each request get its answer.
    fn finish_work(&mut self) {
        self.checks.cancel_all();
        for pending in self.pending.drain(..) {
            // A request's thread catches its own panics.
            drop(pending.thread.join());
        }
    }
}

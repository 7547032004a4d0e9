//! The full check of each open document, in the background.
//!
//! A document has at most one check that counts. Whatever outdates it (an edit to the document or to an import, or a
//! file that changes on disk) cancels it and starts another, so what is published is never stale.

use super::report::Report;
use super::workspace::{Document, Workspace};
use super::{client, spawn};
use crate::Cancel;
use crate::watch::Watched;
use gen_lsp_types::{Diagnostic, Uri};
use indexmap::IndexMap;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;

struct Check {
    cancel: Cancel,
    reads: Watched,
}

/// What a check's thread sends back.
pub struct Finished {
    uri: Uri,
    version: i32,
    cancel: Cancel,
    diagnostics: Vec<Diagnostic>,
    /// With the files that its schemas include, which were not known when it started.
    files: Vec<PathBuf>,
}

pub struct Checks {
    latest: IndexMap<Uri, Check>,
    /// Called on a check's own thread.
    deliver: Arc<dyn Fn(Finished) + Send + Sync>,
}

impl Checks {
    pub fn new(deliver: impl Fn(Finished) + Send + Sync + 'static) -> Self {
        Checks { latest: IndexMap::new(), deliver: Arc::new(deliver) }
    }

    /// A document has been opened, edited or closed.
    pub fn follow_edit(&mut self, workspace: &mut Workspace, changed: &Uri) -> io::Result<()> {
        let path = super::positions::path_of(changed);
        let importers = self.outdated(|reads| path.as_ref().is_some_and(|path| reads.contains(path)));
        self.restart(workspace, changed)?;
        importers.iter().filter(|uri| *uri != changed).try_for_each(|uri| self.restart(workspace, uri))
    }

    /// Files may have changed on disk.
    pub fn follow_disk(&mut self, workspace: &mut Workspace) -> io::Result<()> {
        self.outdated(Watched::has_changed).iter().try_for_each(|uri| self.restart(workspace, uri))
    }

    pub fn publish(&mut self, finished: Finished) -> io::Result<()> {
        let Some(check) = self.latest.get_mut(&finished.uri).filter(|_| !finished.cancel.is_cancelled()) else {
            return Ok(());
        };
        check.reads.add(&finished.files);
        client::publish(finished.uri, Some(finished.version), finished.diagnostics)
    }

    pub fn cancel_all(&mut self) {
        self.latest.drain(..).for_each(|(_, check)| check.cancel.cancel());
    }

    fn outdated(&self, is_outdated: impl Fn(&Watched) -> bool) -> Vec<Uri> {
        self.latest.iter().filter(|(_, check)| is_outdated(&check.reads)).map(|(uri, _)| uri.clone()).collect()
    }

    fn restart(&mut self, workspace: &mut Workspace, uri: &Uri) -> io::Result<()> {
        if let Some(stale) = self.latest.shift_remove(uri) {
            stale.cancel.cancel();
        }
        let Some(document) = workspace.forget_report(uri) else {
            return client::publish(uri.clone(), None, Vec::new());
        };
        let (snapshot, deliver) = (workspace.snapshot(), self.deliver.clone());
        let mut reads = Watched::default();
        reads.add(&snapshot.imports(&document).files);
        self.latest.insert(uri.clone(), Check { cancel: snapshot.cancel.clone(), reads });
        spawn(move || deliver(check(&snapshot, &document)))?;
        Ok(())
    }
}

/// Always fills in the document's report, since a request may be waiting for it.
fn check(snapshot: &Workspace, document: &Document) -> Finished {
    let report = document.report.get_or_init(|| {
        if snapshot.cancel.is_cancelled() {
            return None;
        }
        let report = catch_unwind(AssertUnwindSafe(|| Report::new(snapshot, document))).ok();
        report.filter(|_| !snapshot.cancel.is_cancelled())
    });
    let (diagnostics, files) = match report {
        Some(report) => (report.for_client(snapshot), report.files.clone()),
        None => (vec![super::diagnostics::unfinished()], Vec::new()),
    };
    let (uri, cancel) = (document.uri.clone(), snapshot.cancel.clone());
    Finished { uri, version: document.version, cancel, diagnostics, files }
}

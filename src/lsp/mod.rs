//! The language server. Protocol types stay in here; everything that it knows comes from the same checker as `check`.
//!
//! One loop (`server`) owns the open documents and does no analysis. Each check and each request runs on a thread of
//! its own, on a snapshot of the documents (`workspace`), so none waits for another.

mod actions;
mod analysis;
mod checks;
mod client;
mod completion;
mod diagnostics;
mod hover;
mod outline;
mod paths;
mod positions;
mod references;
mod report;
mod requests;
mod schemas;
mod server;
#[cfg(test)]
mod tests;
mod workspace;

pub use server::{Ending, serve};

use std::io;
use std::thread::{Builder, JoinHandle};

/// The result of a request, or why there is none, in words for the user.
type Answer<T> = Result<T, String>;

/// Starts a thread with room for the checker's recursion.
fn spawn(work: impl FnOnce() + Send + 'static) -> io::Result<JoinHandle<()>> {
    Builder::new().stack_size(crate::STACK_SIZE).spawn(work)
}

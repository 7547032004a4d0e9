//! The flags that leave invalid elements out of a run's inputs.

use super::output::Output;
use crate::diagnostic::Diagnostic;
use crate::stream::{ReadOptions, Skipping};
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    /// Leave out each element of this name that breaks the input's type, and report it
    #[arg(long, value_name = "NAME")]
    skip_invalid: Vec<String>,
    /// Keep the elements that are left out in this file
    #[arg(long, value_name = "PATH", requires = "skip_invalid")]
    rejects: Option<PathBuf>,
}

/// The file of rejects, which readers on any thread write to until it is finished.
struct Shared(Option<Output>);

impl Write for Shared {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.as_mut().ok_or(io::ErrorKind::BrokenPipe)?.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.as_mut().map_or(Ok(()), Output::flush)
    }
}

impl Arguments {
    /// Does some work with options that leave elements out. The rejects appear only if it succeeds.
    pub fn around(
        &self,
        mut options: ReadOptions,
        work: impl FnOnce(ReadOptions) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let output = self.rejects.as_deref().map(Output::create).transpose()?;
        let shared = Arc::new(Mutex::new(Shared(output)));
        if !self.skip_invalid.is_empty() {
            let rejects = self.rejects.is_some().then(|| Arc::clone(&shared) as Arc<Mutex<dyn Write + Send>>);
            options.skipping = Some(Skipping { names: self.skip_invalid.clone(), rejects });
        }
        let outcome = work(options);
        let output = shared.lock().unwrap_or_else(PoisonError::into_inner).0.take();
        outcome.and_then(|()| output.map_or(Ok(()), Output::finish))
    }
}

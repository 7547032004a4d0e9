//! A progress bar for long runs, on a terminal only.

use crate::stream::Input;
use indicatif::{ProgressBar, ProgressStyle};
use std::io::IsTerminal;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::Duration;

const PATIENCE: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(200);

/// The bar is cleared when this is dropped.
pub struct Progress(Option<(Sender<()>, JoinHandle<()>)>);

impl Progress {
    /// `prints` says that results go to standard output, which the bar must not be mixed with.
    pub fn of(input: &Input, prints: bool) -> Self {
        if !std::io::stderr().is_terminal() || prints && std::io::stdout().is_terminal() {
            return Progress(None);
        }
        let (size, read, (stop, stopped)) = (input.size, input.bytes_read(), channel());
        let show = move || {
            let mut wait = PATIENCE;
            let bar = size.map_or_else(ProgressBar::no_length, ProgressBar::new);
            let template = if size.is_some() {
                "{wide_bar} {bytes}/{total_bytes} {bytes_per_sec} {eta}"
            } else {
                "{bytes} {bytes_per_sec}"
            };
            bar.set_style(ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()));
            while stopped.recv_timeout(std::mem::replace(&mut wait, TICK)) == Err(RecvTimeoutError::Timeout) {
                bar.set_position(read.load(Ordering::Relaxed));
            }
            bar.finish_and_clear();
        };
        Progress(std::thread::Builder::new().spawn(show).ok().map(|thread| (stop, thread)))
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            drop(thread.join());
        }
    }
}

//! Work on many files at once, reported in the order in which they were given.

use crate::stream::{self, ReadOptions, Sharing};
use crate::vpe::deeper;
use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::channel;

/// One thread decodes and cuts a file, and cannot keep more than these busy.
const MOST_FOR_ONE_FILE: usize = 16;

/// The threads that `-j` asks for: by default, one for each core.
fn count(jobs: Option<NonZeroUsize>) -> usize {
    jobs.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get)
}

/// Gives each of so many files, which are worked on at once, its share of the threads.
pub fn share_threads(options: &mut ReadOptions, jobs: Option<NonZeroUsize>, files: usize) {
    options.sharing = Sharing::among((count(jobs) / files.max(1)).clamp(1, MOST_FOR_ONE_FILE));
    stream::decompress_on(options.sharing.threads);
}

/// Each thread makes a worker with `start`, and gives it items until none is left. `finish` sees the results in order.
pub fn in_parallel<T: Sync, R: Send, W: FnMut(&T) -> R>(
    items: &[T],
    threads: Option<NonZeroUsize>,
    start: impl Fn() -> W + Sync,
    mut finish: impl FnMut(&T, R),
) {
    let threads = count(threads).min(items.len());
    let (next, (sender, results)) = (AtomicUsize::new(0), channel());
    let work = |deliver: &mut dyn FnMut(usize, R)| {
        let mut worker = start();
        while let index = next.fetch_add(1, Ordering::Relaxed)
            && let Some(item) = items.get(index)
        {
            deliver(index, deeper(|| worker(item)));
        }
    };
    std::thread::scope(|scope| {
        let spawn = |_: &usize| {
            let (sender, work) = (sender.clone(), &work);
            let builder = std::thread::Builder::new().stack_size(16 << 20);
            builder.spawn_scoped(scope, move || work(&mut |index, result| drop(sender.send((index, result))))).is_ok()
        };
        if threads <= 1 || (0..threads).filter(spawn).count() == 0 {
            return work(&mut |index, result| finish(&items[index], result));
        }
        drop(sender);
        let (mut early, mut due) = (BTreeMap::new(), 0);
        for (index, result) in results {
            early.insert(index, result);
            while let Some(result) = early.remove(&due) {
                finish(&items[due], result);
                due += 1;
            }
        }
    });
}

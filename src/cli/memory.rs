//! Running out of memory is a limit like any other: a message, status 3, and no temporary file. Rust's own way is to
//! abort, and only an allocator can step in before that.

use super::output::remove_temporaries;
use crate::diagnostic::{Code, Diagnostic, Place, Sources};
use crate::render::{MessageFormat, Renderer};
use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

/// Rendered while there is still memory to do it.
static REFUSAL: OnceLock<String> = OnceLock::new();

pub(super) fn prepare_refusal(format: MessageFormat) {
    REFUSAL.get_or_init(|| {
        let message = "this needs more memory than the system allows, which `ulimit -v` may set";
        let error = Diagnostic::limit(Code::MemoryLimit, Place::Nowhere, message)
            .with_help("a run holds only its calls, texts, lists, maps and captures; look for one that keeps growing");
        Renderer::new(format).render(&Sources::default(), &error)
    });
}

#[cold]
fn refuse() {
    static IS_REFUSING: AtomicBool = AtomicBool::new(false);
    thread_local!(static IS_THIS_THREAD: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });
    // Failing again on the way out is left to Rust.
    let Some(refusal) = REFUSAL.get().filter(|_| !IS_THIS_THREAD.replace(true)) else { return };
    while IS_REFUSING.swap(true, Ordering::Relaxed) {
        std::thread::sleep(std::time::Duration::from_secs(1));
    }
    let _ = std::io::stderr().write_all(refusal.as_bytes());
    remove_temporaries();
    std::process::exit(3);
}

#[inline(always)]
fn granted(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        refuse();
    }
    block
}

/// The system's allocator, which ends the process in good order when it fails.
pub struct Allocator;

// SAFETY: each call and its result are passed on unchanged, so the system allocator's guarantees hold. Nothing unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { System.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

//! A temporary file that is renamed over its target on success, and removed on failure or interruption.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

/// Every temporary that exists. It is locked while one is made, renamed or removed, so an interrupt misses none.
static TEMPORARIES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn temporaries() -> MutexGuard<'static, Vec<PathBuf>> {
    TEMPORARIES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Before the process ends at once. This does not wait, since its caller may be the one that holds the lock.
pub fn remove_temporaries() {
    for temporary in TEMPORARIES.try_lock().iter().flat_map(|all| all.iter()) {
        let _ = fs::remove_file(temporary);
    }
}

pub struct Staged {
    temporary: PathBuf,
    target: PathBuf,
}

impl Staged {
    /// Stages a replacement for `path`, unless that is a device, a pipe or the like.
    pub fn beside(path: &Path) -> io::Result<Option<(File, Staged)>> {
        let Some(target) = follow_links(path) else { return Ok(None) };
        let permissions = match fs::metadata(&target) {
            // Renaming would get round a file's protection against writing.
            Ok(metadata) if metadata.is_file() => {
                Some(OpenOptions::new().write(true).open(&target).map(|_| metadata.permissions())?)
            }
            Ok(_) => return Ok(None),
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(error),
        };
        let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        #[cfg(unix)]
        clean_up_on_signals()?;
        let (file, temporary) = {
            let mut temporaries = temporaries();
            let made = tempfile::Builder::new().prefix(".lamstr-").make_in(folder, |name| File::create_new(name))?;
            let (file, temporary) = made.keep()?;
            temporaries.push(temporary.clone());
            (file, temporary)
        };
        let staged = Staged { temporary, target };
        if let Some(permissions) = permissions {
            file.set_permissions(permissions)?;
        }
        Ok(Some((file, staged)))
    }

    pub fn commit(self) -> io::Result<()> {
        let mut temporaries = temporaries();
        fs::rename(&self.temporary, &self.target)?;
        temporaries.retain(|temporary| *temporary != self.temporary);
        Ok(())
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        let mut temporaries = temporaries();
        for temporary in temporaries.extract_if(.., |temporary| *temporary == self.temporary) {
            // The failure that led here is the one worth reporting.
            let _ = fs::remove_file(temporary);
        }
    }
}

/// Where symbolic links lead, whether or not a file is there; nothing if they name an open descriptor.
fn follow_links(path: &Path) -> Option<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        if path.starts_with("/proc") || path.starts_with("/dev/fd") {
            return None;
        }
        let Ok(link) = fs::read_link(&path) else { break };
        path.pop();
        path.push(link);
    }
    Some(path)
}

#[cfg(unix)]
fn clean_up_on_signals() -> io::Result<()> {
    use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};

    static WATCHING: Mutex<bool> = Mutex::new(false);
    let mut watching = WATCHING.lock().unwrap_or_else(PoisonError::into_inner);
    if *watching {
        return Ok(());
    }
    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGXFSZ])?;
    std::thread::Builder::new().spawn(move || {
        // Once caught, the signal for too large a file becomes an ordinary failure to write.
        for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
            let temporaries = temporaries();
            for temporary in temporaries.iter() {
                let _ = fs::remove_file(temporary);
            }
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    })?;
    *watching = true;
    Ok(())
}

//! A temporary file that is renamed over its target on success, and removed on failure or interruption.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

/// Every temporary that exists. It is locked while one is made, renamed or removed, so an interrupt misses none.
static TEMPORARIES: Mutex<Vec<Temporary>> = Mutex::new(Vec::new());

struct Temporary {
    path: PathBuf,
    /// The same however the user spelt it.
    target: PathBuf,
}

fn temporaries() -> MutexGuard<'static, Vec<Temporary>> {
    TEMPORARIES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Before the process ends at once. This does not wait, since its caller may be the one that holds the lock.
pub fn remove_temporaries() {
    for temporary in TEMPORARIES.try_lock().iter().flat_map(|all| all.iter()) {
        let _ = fs::remove_file(&temporary.path);
    }
}

pub struct Staged {
    temporary: PathBuf,
    target: PathBuf,
    /// The new file, if it takes the place of an old one.
    replacement: Option<File>,
}

impl Staged {
    /// Stages a replacement for `path`, unless that is a device, a pipe or the like. A file has one at a time.
    pub fn beside(path: &Path) -> io::Result<Option<(File, Staged)>> {
        let Some(target) = follow_links(path) else { return Ok(None) };
        let old = match fs::metadata(&target) {
            // Renaming would get round a file's protection against writing.
            Ok(metadata) if metadata.is_file() => Some(OpenOptions::new().write(true).open(&target).map(|_| metadata)?),
            Ok(_) => return Ok(None),
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(error),
        };
        let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let identity = folder.canonicalize()?.join(target.file_name().unwrap_or_default());
        #[cfg(unix)]
        clean_up_on_signals()?;
        let (file, temporary) = {
            let mut temporaries = temporaries();
            if temporaries.iter().any(|other| other.target == identity) {
                return Err(io::Error::new(io::ErrorKind::AlreadyExists, "another output goes to the same file"));
            }
            let made = tempfile::Builder::new().prefix(".lamstr-").make_in(folder, |name| File::create_new(name))?;
            let (file, temporary) = made.keep()?;
            temporaries.push(Temporary { path: temporary.clone(), target: identity });
            (file, temporary)
        };
        let mut staged = Staged { temporary, target, replacement: None };
        if let Some(old) = old {
            #[cfg(unix)]
            keep_owner(&file, &old);
            file.set_permissions(old.permissions())?;
            staged.replacement = Some(file.try_clone()?);
        }
        Ok(Some((file, staged)))
    }

    pub fn commit(self) -> io::Result<()> {
        // Otherwise a crash soon after could leave neither the old content nor the new.
        self.replacement.iter().try_for_each(File::sync_all)?;
        let mut temporaries = temporaries();
        fs::rename(&self.temporary, &self.target)?;
        temporaries.retain(|temporary| temporary.path != self.temporary);
        Ok(())
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        let mut temporaries = temporaries();
        for temporary in temporaries.extract_if(.., |temporary| temporary.path == self.temporary) {
            // The failure that led here is the one worth reporting.
            let _ = fs::remove_file(temporary.path);
        }
    }
}

/// Only a privileged user may give a file away, but any member of its group may keep that.
#[cfg(unix)]
fn keep_owner(file: &File, old: &fs::Metadata) {
    use std::os::unix::fs::{MetadataExt, fchown};

    let _ = fchown(file, Some(old.uid()), Some(old.gid())).or_else(|_| fchown(file, None, Some(old.gid())));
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

/// Whether the process was started with a signal ignored, where the system tells.
#[cfg(unix)]
fn is_ignored(signal: i32) -> Option<bool> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    Some(u64::from_str_radix(mask.trim(), 16).ok()? >> (signal - 1) & 1 == 1)
}

#[cfg(unix)]
fn clean_up_on_signals() -> io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ};

    static WATCHING: Mutex<bool> = Mutex::new(false);
    let mut watching = WATCHING.lock().unwrap_or_else(PoisonError::into_inner);
    if *watching {
        return Ok(());
    }
    // Catching a hangup would undo `nohup`.
    let hangup = Some(SIGHUP).filter(|signal| is_ignored(*signal) == Some(false));
    let mut signals =
        signal_hook::iterator::Signals::new([SIGINT, SIGQUIT, SIGTERM, SIGXFSZ].into_iter().chain(hangup))?;
    std::thread::Builder::new().spawn(move || {
        // Once caught, the signal for too large a file becomes an ordinary failure to write.
        for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
            let temporaries = temporaries();
            for temporary in temporaries.iter() {
                let _ = fs::remove_file(&temporary.path);
            }
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    })?;
    *watching = true;
    Ok(())
}

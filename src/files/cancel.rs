//! Stopping a run from another thread.

use crate::error::{Error, Result};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A handle that stops a run. Its clones stop the same run.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<Shared>);

#[derive(Debug, Default)]
struct Shared {
    cancelled: AtomicBool,
    /// The paths that the run's unfinished files may have.
    unfinished: Mutex<Vec<PathBuf>>,
}

impl Cancel {
    /// Removes the run's unfinished files, and makes it return [`Error::Cancelled`] once each
    /// thread has ended its replicate. Finished parts are kept.
    ///
    /// The run puts no file in place after this returns, so the process may exit at once.
    pub fn cancel(&self) {
        let unfinished = self.unfinished();
        self.0.cancelled.store(true, Ordering::Relaxed);
        unfinished.iter().for_each(|path| _ = std::fs::remove_file(path));
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.0.cancelled.load(Ordering::Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    fn unfinished(&self) -> MutexGuard<'_, Vec<PathBuf>> {
        self.0.unfinished.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Holds cancellation off while the guard lives. The guard is the list of unfinished files.
    pub(super) fn hold(&self) -> Result<MutexGuard<'_, Vec<PathBuf>>> {
        let unfinished = self.unfinished();
        self.check().map(|()| unfinished)
    }

    pub(super) fn forget(&self, path: &Path) {
        self.unfinished().retain(|listed| listed != path);
    }
}

//! Stopping a run from another thread.

use crate::error::{Error, IoContext, Result};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};

/// A handle that stops a run. Its clones stop the same run.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<CancelState>);

#[derive(Default)]
struct CancelState {
    cancelled: AtomicBool,
    /// The paths that the run's unfinished files may have.
    unfinished: Mutex<Vec<PathBuf>>,
    /// What must not outlive the run, such as a program that it started; the oldest first.
    cleanups: Mutex<Vec<Arc<Action>>>,
    /// Set once the run is in [`ACTIVE`].
    is_listed: OnceLock<()>,
}

/// The runs that have made a file or started a command, each after the id of its process: a fork
/// inherits this list, and must leave its parent's runs alone.
static ACTIVE: Mutex<Vec<(u32, Weak<CancelState>)>> = Mutex::new(Vec::new());

/// `None` once it has been carried out.
type Action = Mutex<Option<Box<dyn FnOnce() + Send>>>;

fn carry_out(action: &Action) {
    let mut action = action.lock().unwrap_or_else(PoisonError::into_inner);
    action.take().into_iter().for_each(|action| action());
}

/// An action that is done once: when this is dropped, or when the run is cancelled.
pub struct Cleanup(Arc<Action>);

impl Drop for Cleanup {
    fn drop(&mut self) {
        carry_out(&self.0);
    }
}

impl std::fmt::Debug for CancelState {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter
            .debug_struct("CancelState")
            .field("cancelled", &self.cancelled)
            .finish_non_exhaustive()
    }
}

impl Cancel {
    /// Removes the run's unfinished files, ends the commands that it started, and makes it return [`Error::Cancelled`] once each
    /// thread has ended its replicate. Finished parts are kept.
    ///
    /// The run puts no file in place after this returns, so the process may exit at once.
    pub fn cancel(&self) {
        let unfinished = self.unfinished();
        self.0.cancelled.store(true, Ordering::Relaxed);
        unfinished.iter().for_each(|path| _ = std::fs::remove_file(path));
        self.cleanups().iter().rev().for_each(|action| carry_out(action));
    }

    /// Cancels every run of this process. Any later run blocks before its first file.
    #[cfg(all(unix, feature = "cli"))]
    pub(super) fn cancel_all_before_exit() {
        let active = ACTIVE.lock().unwrap_or_else(PoisonError::into_inner);
        let ours = active.iter().filter(|(process, _)| *process == std::process::id());
        ours.filter_map(|(_, run)| run.upgrade()).for_each(|run| Self(run).cancel());
        std::mem::forget(active);
    }

    fn join_active(&self) {
        self.0.is_listed.get_or_init(|| {
            let mut active = ACTIVE.lock().unwrap_or_else(PoisonError::into_inner);
            active.retain(|(_, run)| run.strong_count() > 0);
            active.push((std::process::id(), Arc::downgrade(&self.0)));
        });
    }

    fn cleanups(&self) -> MutexGuard<'_, Vec<Arc<Action>>> {
        self.0.cleanups.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts something, which gives the action that ends it. Cancelling waits for both.
    pub(crate) fn with_cleanup<T, F: FnOnce() + Send + 'static>(
        &self,
        start: impl FnOnce() -> (T, F),
    ) -> Result<(T, Cleanup)> {
        self.join_active();
        let mut cleanups = self.cleanups();
        self.check()?;
        let (started, action) = start();
        let action: Arc<Action> = Arc::new(Mutex::new(Some(Box::new(action))));
        cleanups.retain(|earlier| Arc::strong_count(earlier) > 1);
        cleanups.push(action.clone());
        Ok((started, Cleanup(action)))
    }

    /// A new folder among the system's temporary files, by its absolute path. It is removed when the
    /// [`Cleanup`] is dropped, or the run is cancelled.
    pub(crate) fn temporary_folder(&self) -> Result<(PathBuf, Cleanup)> {
        let (path, removal) = self.with_cleanup(|| {
            let folder = tempfile::Builder::new().prefix("spreadlab-").rand_bytes(12).tempdir();
            let path = folder.as_ref().map(|folder| folder.path().to_owned());
            (path.map_err(std::io::Error::kind), move || drop(folder))
        })?;
        let path = path.map_err(std::io::Error::from).and_then(std::path::absolute);
        Ok((path.doing("create a folder in", &std::env::temp_dir())?, removal))
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.0.cancelled.load(Ordering::Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    fn unfinished(&self) -> MutexGuard<'_, Vec<PathBuf>> {
        self.0.unfinished.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Holds cancellation off while the guard lives. The guard is the list of unfinished files.
    pub(super) fn hold(&self) -> Result<MutexGuard<'_, Vec<PathBuf>>> {
        self.join_active();
        let unfinished = self.unfinished();
        self.check().map(|()| unfinished)
    }

    pub(super) fn forget(&self, path: &Path) {
        self.unfinished().retain(|listed| listed != path);
    }
}

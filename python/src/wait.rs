//! Long work goes to other threads, so that the caller's can answer Ctrl-C.

use crate::errors::{exception, new_pool};
use pyo3::prelude::*;
use spreadlab::Error;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

const POLL: Duration = Duration::from_millis(50);

/// Work in progress. If this is dropped, the work goes on to its end unheeded.
pub struct Work<T>(Mutex<Receiver<std::thread::Result<Result<T, Error>>>>);

impl<T: Send + 'static> Work<T> {
    /// On a pool of its own, with a thread for each CPU unless `threads` says otherwise.
    pub fn start(
        py: Python,
        threads: Option<usize>,
        work: impl FnOnce() -> Result<T, Error> + Send + 'static,
    ) -> PyResult<Self> {
        let pool = new_pool(py, threads)?;
        let (sender, receiver) = channel();
        pool.spawn(move || _ = sender.send(catch_unwind(AssertUnwindSafe(work))));
        Ok(Self(Mutex::new(receiver)))
    }

    /// Waits without the GIL, and calls `tick` now and then. Fails if that does, or a signal's handler.
    pub fn wait(
        &self,
        py: Python,
        mut tick: impl FnMut() -> PyResult<()>,
    ) -> PyResult<Result<T, Error>> {
        loop {
            if let Some(outcome) = py.detach(|| self.0.lock().ok()?.recv_timeout(POLL).ok()) {
                return Ok(outcome.unwrap_or_else(|panic| resume_unwind(panic)));
            }
            py.check_signals()?;
            tick()?;
        }
    }

    pub fn result(&self, py: Python) -> PyResult<T> {
        self.wait(py, || Ok(()))?.map_err(|error| exception(py, error))
    }
}

//! A forked process has its parent's memory, but none of its threads.
//!
//! Our own pools of threads last for one call, so a fork does them no harm. polars, which makes the
//! summary of a study, has one pool for ever, and a fork would wait for its threads without end.

use crate::errors::raise;
use polars_core::runtime::THREAD_POOL;
use pyo3::prelude::*;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU32, Ordering};

/// The last process that began a study.
static LAST_TO_RUN: AtomicU32 = AtomicU32::new(0);

/// Fails if another process started the pool of polars.
pub fn check_can_run_study(py: Python) -> PyResult<()> {
    let process = std::process::id();
    if LazyLock::get(&THREAD_POOL).is_some() && LAST_TO_RUN.load(Ordering::SeqCst) != process {
        let message = "this process is a fork of one that has run a study, so it lacks the threads \
            that a study needs. Start workers with spawn: multiprocessing.get_context(\"spawn\")";
        return Err(raise(py, "SpreadlabError", message.into()));
    }
    LAST_TO_RUN.store(process, Ordering::SeqCst);
    Ok(())
}

//! The crate's errors as the exceptions of `spreadlab.errors`.

use pyo3::prelude::*;
use spreadlab::Error;
use std::panic::resume_unwind;
use std::thread;

pub fn raise(py: Python, class: &str, message: String) -> PyErr {
    let exception = || py.import("spreadlab.errors")?.getattr(class)?.call1((message,));
    exception().map_or_else(|error| error, PyErr::from_value)
}

pub fn exception(py: Python, error: Error) -> PyErr {
    let class = match error {
        Error::Input(_) => "InputError",
        Error::Io { .. } => "FileError",
        Error::WouldDiscard(_) => "WouldDiscardError",
        Error::FolderChanged(_) => "FolderChangedError",
        Error::Incomplete(_) => "IncompleteError",
        Error::NewerFormat(_) => "NewerFormatError",
        _ => "SpreadlabError",
    };
    // These are the errors whose advice is in terms of the command's flags.
    let hint = match error {
        Error::Input(_) | Error::WouldDiscard(_) | Error::Incomplete(_) => {
            "\n(In Python, write any --some-flag VALUE as some_flag=VALUE.)"
        }
        _ => "",
    };
    raise(py, class, format!("{error}{hint}"))
}

/// A new pool, with a thread for each CPU unless `threads` says otherwise. rayon's global pool is
/// never used, as a fork would inherit it without its threads.
pub fn new_pool(py: Python, threads: Option<usize>) -> PyResult<rayon::ThreadPool> {
    if threads == Some(0) {
        return Err(raise(py, "InputError", "threads: give 1 or more, or None for all".into()));
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build();
    pool.map_err(|cause| raise(py, "SpreadlabError", format!("cannot start threads: {cause}")))
}

/// Does the work without the GIL, on a new pool.
pub fn detached<T: Send>(
    py: Python,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> PyResult<T> {
    let pool = new_pool(py, None)?;
    // The caller may be an estimator, on a thread of a study's pool. If that thread waited in
    // `install`, rayon would give it another part meanwhile, and call the estimator within itself.
    let outcome = py.detach(|| thread::scope(|scope| scope.spawn(|| pool.install(work)).join()));
    outcome.unwrap_or_else(|panic| resume_unwind(panic)).map_err(|error| exception(py, error))
}

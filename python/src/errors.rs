//! The crate's errors as the exceptions of `spreadlab.errors`.

use pyo3::prelude::*;
use spreadlab::Error;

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
    let message = error.to_string();
    let hint = if message.contains(" --") {
        "\n(In Python, write --some-flag VALUE as some_flag=VALUE.)"
    } else {
        ""
    };
    raise(py, class, message + hint)
}

/// Does the work without the GIL.
pub fn detached<T: Send>(
    py: Python,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> PyResult<T> {
    py.detach(work).map_err(|error| exception(py, error))
}

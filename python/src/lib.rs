//! `spreadlab._native`: the public API of the crate, for the Python package beside this folder.

mod errors;
mod fit;
mod fork;
mod simulate;
mod study;
mod table;
mod wait;

use pyo3::prelude::*;
use std::ffi::OsString;
use std::path::PathBuf;

/// The `spreadlab` command. It owns the process, so unlike the library it may exit.
#[pyfunction]
fn main(py: Python, script: PathBuf, arguments: Vec<OsString>) -> PyResult<u8> {
    let command_line = spreadlab::CommandLine::of_script(script, arguments);
    // polars takes the size of its pool only from here.
    py.import("os")?
        .getattr("environ")?
        .set_item("POLARS_MAX_THREADS", command_line.threads().to_string())?;
    Ok(py.detach(|| command_line.run_to_exit_code()))
}

/// Runs a study, unless a fork would make it hang. A fatal signal meanwhile leaves nothing behind.
#[pyfunction]
fn run(request: study::Request, listener: &Bound<PyAny>) -> PyResult<(Vec<PathBuf>, bool)> {
    fork::check_can_run_study(listener.py())?;
    let _signals = spreadlab::SignalGuard::all();
    study::run(request, listener)
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<table::Table>()?;
    module.add_class::<fit::Answer>()?;
    module.add_class::<study::Study>()?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(fit::fit, module)?)?;
    module.add_function(wrap_pyfunction!(simulate::simulate, module)?)?;
    module.add_function(wrap_pyfunction!(run, module)?)
}

//! `fit`, and its answer.

use crate::errors::{detached, raise};
use crate::table::{Table, import};
use crate::wait::Work;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList};
use spreadlab::Error;
use spreadlab::fit::{Branching, Check, Contact, Data, DiscreteContact, Fit, Hosts};
use std::path::PathBuf;

#[pyclass(frozen, module = "spreadlab._native")]
pub struct Answer(spreadlab::fit::Answer);

#[pymethods]
impl Answer {
    fn estimates(&self, py: Python) -> PyResult<Option<Table>> {
        detached(py, || Table::of(&self.0.to_arrow()?))
    }

    fn risks(&self, py: Python) -> PyResult<Option<Table>> {
        detached(py, || Table::of(&self.0.risks()?))
    }

    fn quantiles(&self, py: Python) -> PyResult<Option<Table>> {
        detached(py, || Table::of(&self.0.quantiles()?))
    }

    fn checks(&self) -> String {
        Check::to_json(self.0.checks())
    }

    fn notes(&self) -> Vec<String> {
        self.0.notes().to_vec()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }

    fn text(&self, py: Python) -> PyResult<String> {
        detached(py, || Ok(self.0.text()))
    }

    fn figure(&self, py: Python) -> PyResult<String> {
        detached(py, || Ok(self.0.figure()))
    }

    fn report(&self, py: Python) -> PyResult<String> {
        detached(py, || self.0.report())
    }
}

fn fit_with<F: Fit>(
    data: &Data,
    flags: &[(String, String)],
) -> Result<spreadlab::fit::Answer, Error> {
    F::from_flags(flags.iter().map(|(name, value)| (name.as_str(), value.as_str())))?.fit(data)
}

pub fn unknown_model(py: Python, model: &str) -> PyErr {
    raise(
        py,
        "InputError",
        format!(
            "the model `{model}` is unknown; give contact, discrete-contact, hosts or branching"
        ),
    )
}

/// `data` is a list of paths, the bytes of a file, or a frame.
#[pyfunction]
pub fn fit(
    model: &str,
    data: &Bound<PyAny>,
    flags: Vec<(String, String)>,
    threads: Option<usize>,
) -> PyResult<Answer> {
    let py = data.py();
    let fit = match model {
        "contact" => fit_with::<Contact>,
        "discrete-contact" => fit_with::<DiscreteContact>,
        "hosts" => fit_with::<Hosts>,
        "branching" => fit_with::<Branching>,
        _ => return Err(unknown_model(py, model)),
    };
    let data = match data.cast::<PyBytes>() {
        Ok(bytes) => Data::bytes("array", bytes.as_bytes()),
        Err(_) if data.is_instance_of::<PyList>() => Data::paths(data.extract::<Vec<PathBuf>>()?),
        Err(_) => Data::arrow("frame", [import(data)?]),
    };
    Work::start(py, threads, move || fit(&data, &flags))?.result(py).map(Answer)
}

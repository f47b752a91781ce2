//! `run`, and a stored study.

use crate::errors::{detached, exception, raise};
use crate::table::{Table, import};
use crate::wait::Work;
use pyo3::prelude::*;
use spreadlab::arrow::array::RecordBatch;
use spreadlab::study::{Cancel, Check, Dataset, Event, Runner};
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, channel};
use std::sync::{Arc, OnceLock};

#[pyclass(frozen, module = "spreadlab._native")]
pub struct Study(spreadlab::study::Study);

#[pymethods]
impl Study {
    /// The study in a folder, or those of a pipeline.
    #[staticmethod]
    fn open(py: Python, folder: PathBuf) -> PyResult<Vec<Self>> {
        detached(py, || match spreadlab::study::Study::open_pipeline(&folder)? {
            studies if studies.is_empty() => {
                Ok(vec![Self(spreadlab::study::Study::open(&folder)?)])
            }
            studies => Ok(studies.into_iter().map(Self).collect()),
        })
    }

    fn name(&self) -> &str {
        self.0.name()
    }

    fn folder(&self) -> PathBuf {
        self.0.folder().into()
    }

    fn summary(&self, py: Python) -> PyResult<Table> {
        detached(py, || self.0.summary().map(Table))
    }

    fn checks(&self, py: Python) -> PyResult<String> {
        detached(py, || Ok(Check::to_json(&self.0.checks()?)))
    }

    /// Fails unless the dataset of this name has every part.
    fn check_complete(&self, py: Python, dataset: &str) -> PyResult<()> {
        let all = [Dataset::Snapshots, Dataset::Masks, Dataset::Estimates, Dataset::Forecasts];
        detached(py, || {
            all.into_iter()
                .filter(|candidate| candidate.name() == dataset)
                .try_for_each(|dataset| self.0.read(dataset).map(drop))
        })
    }
}

/// An event on its way to the caller's thread.
enum Message {
    Note(String),
    Warning(String),
    Progress(String, f64),
}

/// What `run` is given: an instance of `spreadlab._study._Request`.
#[derive(FromPyObject)]
pub struct Request {
    path: Option<PathBuf>,
    text: Option<String>,
    out: Option<PathBuf>,
    settings: Vec<String>,
    overwrite: bool,
    threads: Option<usize>,
    functions: Vec<Function>,
}

/// An instance of `spreadlab._study._Function`.
#[derive(FromPyObject)]
struct Function {
    role: String,
    name: String,
    version: String,
    former_digest: Option<String>,
    #[pyo3(attribute("call"))]
    callable: Py<PyAny>,
}

/// The first exception that a function raised. Its attribute `item` says where in the batch.
type Raised = Arc<OnceLock<PyErr>>;

fn call(
    function: &Py<PyAny>,
    table: &RecordBatch,
    (told, cost, records_errors): (&str, f64, bool),
    raised: &Raised,
) -> Result<RecordBatch, (String, Option<usize>)> {
    let answer = Python::try_attach(|py| {
        let answer = function
            .bind(py)
            .call1((Table(table.clone()), told, cost, records_errors))
            .and_then(|frame| import(&frame));
        answer.map_err(|error| {
            let item = error.value(py).getattr("item").and_then(|item| item.extract()).ok();
            let message = error.value(py).to_string();
            if !records_errors {
                _ = raised.set(error);
            }
            (message, item)
        })
    });
    answer.unwrap_or_else(|| Err(("Python has shut down".into(), None)))
}

fn pass_on(messages: &Receiver<Message>, listener: &Bound<PyAny>) -> PyResult<()> {
    for message in messages.try_iter() {
        match message {
            Message::Note(text) => listener.call_method1("note", (text,)),
            Message::Warning(text) => listener.call_method1("warning", (text,)),
            Message::Progress(study, done) => listener.call_method1("progress", (study, done)),
        }?;
    }
    Ok(())
}

/// Gives the folder of each study, and whether they are a pipeline.
#[pyfunction]
pub fn run(request: Request, listener: &Bound<PyAny>) -> PyResult<(Vec<PathBuf>, bool)> {
    let (py, cancel, raised) = (listener.py(), Cancel::default(), Raised::default());
    let mut runner = request
        .path
        .map_or_else(|| Runner::from_yaml(request.text.unwrap_or_default()), Runner::new);
    if let Some(out) = request.out {
        runner = runner.out(out);
    }
    for setting in &request.settings {
        runner = runner.set(setting).map_err(|error| exception(py, error))?;
    }
    for Function { role, name, version, former_digest, callable } in request.functions {
        let raised = raised.clone();
        let function = move |table: &RecordBatch, told: &str, cost, records_errors| {
            call(&callable, table, (told, cost, records_errors), &raised)
        };
        runner = runner.python_function(&role, &name, &version, former_digest, function);
    }
    let (sender, messages) = channel();
    let runner = runner.overwrite(request.overwrite).cancel_with(&cancel).on_event(move |event| {
        _ = sender.send(match event {
            Event::Note(text) => Message::Note(text.into()),
            Event::Warning(text) => Message::Warning(text.into()),
            Event::Progress { study, done, .. } => Message::Progress(study.into(), done),
            _ => return,
        });
    });
    let work = Work::start(py, request.threads, move || runner.run())?;
    let outcome = work.wait(py, || pass_on(&messages, listener)).or_else(|interruption| {
        py.detach(|| cancel.cancel());
        listener.call_method0("stop")?;
        // The run puts its folder in order before it ends. A second Ctrl-C does not wait for that.
        _ = work.wait(py, || Ok(()))?;
        Err(interruption)
    })?;
    pass_on(&messages, listener)?;
    let run = outcome.map_err(|error| match raised.get() {
        Some(cause) => {
            let error = raise(py, "EstimatorError", error.to_string());
            error.set_cause(py, cause.cause(py).or_else(|| Some(cause.clone_ref(py))));
            error
        }
        None => exception(py, error),
    })?;
    let is_pipeline = run.index.is_some() || run.studies.len() > 1;
    Ok((run.studies.into_iter().map(|study| study.folder).collect(), is_pipeline))
}

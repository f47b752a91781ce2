//! Tables to and from Python, through the Arrow C stream interface.

use crate::errors::raise;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use spreadlab::Error;
use spreadlab::arrow::array::{RecordBatch, RecordBatchIterator, RecordBatchReader};
use spreadlab::arrow::compute::concat_batches;
use spreadlab::arrow::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use std::ffi::CStr;

const CAPSULE: &CStr = c"arrow_array_stream";

/// A table that polars, pyarrow and DuckDB can take.
#[pyclass(frozen, module = "spreadlab._native")]
pub struct Table(pub RecordBatch);

impl Table {
    /// `None` if there is no batch.
    pub fn of(batches: &[RecordBatch]) -> Result<Option<Self>, Error> {
        let joined =
            batches.first().map(|first| concat_batches(&first.schema(), batches)).transpose();
        joined
            .map(|batch| batch.map(Self))
            .map_err(|cause| Error::Failed(format!("cannot build a table: {cause}")))
    }
}

#[pymethods]
impl Table {
    /// The interface allows a requested schema to be passed over.
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        drop(requested_schema);
        let reader = RecordBatchIterator::new([Ok(self.0.clone())], self.0.schema());
        PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(Box::new(reader)), CAPSULE)
    }
}

/// The rows of anything that has `__arrow_c_stream__`.
pub fn import(frame: &Bound<PyAny>) -> PyResult<RecordBatch> {
    let capsule = frame.call_method0("__arrow_c_stream__")?.cast_into::<PyCapsule>()?;
    let pointer = capsule.pointer_checked(Some(CAPSULE))?;
    // SAFETY: a capsule of this name holds an ArrowArrayStream, and it lives to the end of this
    // function. The stream is moved out, and a released one is left for the capsule's destructor.
    let reader = unsafe { RecordBatchStreamReader::from_raw(pointer.as_ptr().cast()) };
    let joined = reader.and_then(|reader| {
        concat_batches(&reader.schema(), &reader.collect::<Result<Vec<_>, _>>()?)
    });
    joined.map_err(|cause| {
        raise(frame.py(), "InputError", format!("the frame cannot be read as a table: {cause}"))
    })
}

//! Tables to and from Python, through the Arrow C stream interface.

use crate::errors::raise;
use arrow_ipc::{reader::StreamReader, writer::StreamWriter};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use spreadlab::Error;
use spreadlab::arrow::array::{RecordBatch, RecordBatchIterator, RecordBatchReader};
use spreadlab::arrow::compute::concat_batches;
use spreadlab::arrow::error::ArrowError;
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
    #[new]
    fn new(frame: &Bound<PyAny>) -> PyResult<Self> {
        import(frame).map(Self)
    }

    /// In Arrow's IPC stream format, which any later version can read.
    fn to_bytes(&self, py: Python) -> PyResult<Vec<u8>> {
        let write = || {
            let mut writer = StreamWriter::try_new(Vec::new(), self.0.schema_ref())?;
            writer.write(&self.0)?;
            writer.into_inner()
        };
        write()
            .map_err(|cause| raise(py, "SpreadlabError", format!("cannot save a table: {cause}")))
    }

    #[staticmethod]
    fn from_bytes(py: Python, bytes: &[u8]) -> PyResult<Self> {
        joined(py, StreamReader::try_new(bytes, None)).map(Self)
    }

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
    joined(frame.py(), reader)
}

fn joined(py: Python, reader: Result<impl RecordBatchReader, ArrowError>) -> PyResult<RecordBatch> {
    let batch = reader.and_then(|reader| {
        concat_batches(&reader.schema(), &reader.collect::<Result<Vec<_>, _>>()?)
    });
    batch.map_err(|cause| {
        raise(py, "InputError", format!("the frame cannot be read as a table: {cause}"))
    })
}

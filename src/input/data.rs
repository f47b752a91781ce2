//! Where observations come from.

use super::sheet::Sheet;
use arrow::array::RecordBatch;
use std::path::PathBuf;

/// One file, or a table in memory.
#[derive(Clone, Debug)]
pub enum Input {
    Path(PathBuf),
    Bytes {
        name: String,
        bytes: Vec<u8>,
    },
    Arrow {
        name: String,
        batches: Vec<RecordBatch>,
    },
    /// Rows that have been taken out of a larger file.
    Cells {
        name: String,
        sheet: Sheet,
    },
}

impl Input {
    /// The name that messages and the `source` column show.
    pub fn name(&self) -> String {
        match self {
            Self::Path(path) if path == "-" => "standard input".into(),
            Self::Path(path) => path.display().to_string(),
            Self::Bytes { name, .. } | Self::Arrow { name, .. } | Self::Cells { name, .. } => {
                name.clone()
            }
        }
    }
}

/// The observations to fit. Nothing is read until the fit.
#[derive(Clone, Debug)]
pub struct Data(pub(crate) Vec<Input>);

impl Data {
    /// A file of text, Parquet, a workbook or a raster; `-` is standard input.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self::paths([path])
    }

    /// For maps: one file for each time, oldest first.
    pub fn paths(paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self(paths.into_iter().map(|path| Input::Path(path.into())).collect())
    }

    /// The contents of such a file. `name` goes into messages and the `source` column.
    pub fn bytes(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        Self(vec![Input::Bytes { name: name.into(), bytes: bytes.into() }])
    }

    /// A table in batches of one schema, read as a Parquet file of it would be. `name` goes into
    /// messages and the `source` column.
    pub fn arrow(name: impl Into<String>, batches: impl IntoIterator<Item = RecordBatch>) -> Self {
        Self(vec![Input::Arrow { name: name.into(), batches: batches.into_iter().collect() }])
    }

    pub(crate) fn name(&self) -> String {
        self.0.first().map(Input::name).unwrap_or_default()
    }
}

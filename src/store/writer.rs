//! Writes one Parquet file, a row group at a time, with its stamp and its checksum.

use super::columns::Batch;
use super::footer::{BLANK_CHECKSUM, CHECKSUM_KEY, seal};
use super::stamp::STAMP_KEY;
use super::typed_row::Columns;
use super::{Folder, Stamp};
use crate::error::{Error, IoContext, Result};
use crate::files::atomic::Draft;
use arrow::array::RecordBatch;
use arrow::datatypes::{DataType, Field};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::basic::{Compression, ZstdLevel};
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

pub struct Writer {
    pub batch: Batch,
    parquet: ArrowWriter<BufWriter<File>>,
    draft: Draft,
    /// It goes into the footer at the end.
    pub stamp: Stamp,
    /// The rows that no entry of the stamp counts yet.
    rows: u64,
}

/// Columns whose values seldom repeat, so that a dictionary would only cost time.
const UNIQUE: [&str; 5] = ["estimate", "std_error", "ci_low", "ci_high", "mask_removed"];

fn properties(fields: &[Field]) -> WriterProperties {
    let mut properties = WriterProperties::builder()
        .set_compression(Compression::ZSTD(ZstdLevel::default()))
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_offset_index_disabled(true);
    // The columns of a cell hardly change, so their codes are too few to be worth compressing.
    let of_cell = fields
        .iter()
        .take_while(|field| !["replicate", "observed_at"].contains(&field.name().as_str()));
    for field in of_cell.filter(|field| !field.data_type().is_nested()) {
        properties = properties
            .set_column_compression(field.name().as_str().into(), Compression::UNCOMPRESSED);
    }
    for field in fields {
        let (path, binary) = (field.name().as_str(), *field.data_type() == DataType::Binary);
        if binary || UNIQUE.contains(&path) {
            // Random bits and full-precision floats hardly compress.
            properties = properties.set_column_dictionary_enabled(path.into(), false);
            properties = properties.set_column_compression(path.into(), Compression::UNCOMPRESSED);
        }
        if binary {
            properties =
                properties.set_column_statistics_enabled(path.into(), EnabledStatistics::None);
        }
    }
    properties.build()
}

fn failure(target: &Path, error: ParquetError) -> Error {
    let cause = match error {
        ParquetError::External(inner) => {
            inner.downcast().map_or_else(io::Error::other, |cause| *cause)
        }
        other => io::Error::other(other),
    };
    Error::Io { action: "write", path: target.into(), cause }
}

impl Writer {
    pub fn new(folder: &Folder, target: &Path, fields: Vec<Field>, stamp: Stamp) -> Result<Self> {
        let draft = folder.draft(target)?;
        let options = ArrowWriterOptions::new()
            .with_properties(properties(&fields))
            .with_skip_arrow_metadata(true);
        let (batch, file) =
            (Batch::new(fields), draft.file.as_file().try_clone().doing("write", target)?);
        let sink = BufWriter::with_capacity(1 << 16, file);
        let parquet = ArrowWriter::try_new_with_options(sink, batch.schema.clone(), options)
            .map_err(|e| failure(target, e))?;
        Ok(Self { batch, parquet, draft, stamp, rows: 0 })
    }

    pub fn push(&mut self, row: &impl Columns) -> Result<()> {
        self.batch.push(row);
        self.rows += 1;
        if self.batch.is_full() { self.flush() } else { Ok(()) }
    }

    /// Counts the rows pushed since the last call to the entry that holds this replicate of this cell.
    pub fn count_rows(&mut self, cell_id: &str, replicate: u64) {
        let mut entries = self.stamp.cells.iter_mut();
        if let Some(entry) =
            entries.find(|own| own.cell_id == cell_id && own.range().contains(&replicate))
        {
            entry.rows += std::mem::take(&mut self.rows);
        }
    }

    fn flush(&mut self) -> Result<()> {
        let batch = self.batch.take()?;
        self.append(&batch)
    }

    /// Adds rows that were built elsewhere, as a row group.
    pub fn append(&mut self, batch: &RecordBatch) -> Result<()> {
        self.parquet
            .write(batch)
            .and_then(|()| self.parquet.flush())
            .map_err(|error| failure(&self.draft.target, error))
    }

    /// Completes the file, short of putting it in place.
    pub fn close(mut self) -> Result<Draft> {
        self.flush()?;
        let Self { mut parquet, mut draft, stamp, .. } = self;
        parquet.append_key_value_metadata(KeyValue::new(
            STAMP_KEY.into(),
            serde_json::to_string(&stamp).ok(),
        ));
        parquet.append_key_value_metadata(KeyValue::new(
            CHECKSUM_KEY.into(),
            BLANK_CHECKSUM.to_owned(),
        ));
        parquet.finish().map_err(|error| failure(&draft.target, error))?;
        parquet.inner_mut().flush().doing("write", &draft.target)?;
        seal(&mut draft)?;
        Ok(draft)
    }
}

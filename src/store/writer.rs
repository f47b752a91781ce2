//! Writes one Parquet file, a row group at a time, with its stamp and its checksum.

use super::columns::Batch;
use super::footer::{BLANK_CHECKSUM, CHECKSUM_KEY, seal};
use super::schema::CellColumns;
use super::stamp::STAMP_KEY;
use super::typed_row::Columns;
use super::{Folder, Stamp, StampEntry};
use crate::config::{Cell, Design};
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
    batch: Batch,
    parquet: ArrowWriter<BufWriter<File>>,
    draft: Draft,
    /// This goes into the footer when the file is closed.
    pub stamp: Stamp,
    /// The index of the stamp's entry to which rows are being added.
    entry: Option<usize>,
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
        Ok(Self { batch, parquet, draft, stamp, entry: None })
    }

    /// Says which replicate the next rows belong to. It must be one that the stamp lists.
    pub fn begin_replicate(&mut self, design: &Design, cell: &Cell, replicate: u64) {
        let holds =
            |entry: &StampEntry| entry.cell_id == cell.id && entry.range().contains(&replicate);
        if !self.entry.is_some_and(|index| holds(&self.stamp.cells[index])) {
            self.entry = self.stamp.cells.iter().position(holds);
            self.batch.share(CellColumns::of(design, cell).values(&design.about()));
        }
    }

    /// Adds a row to the present replicate. The columns that describe its cell are filled in.
    pub fn push(&mut self, row: &impl Columns) -> Result<()> {
        self.batch.push(row);
        if let Some(index) = self.entry {
            self.stamp.cells[index].rows += 1;
        }
        if self.batch.is_full() { self.flush() } else { Ok(()) }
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

    /// Completes the file, which is then a draft that is ready to be committed.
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

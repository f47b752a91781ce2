//! Writes one Parquet file, a row group at a time, with its stamp and its checksum.

use super::columns::Batch;
use super::footer::{BLANK_CHECKSUM, CHECKSUM_KEY, seal};
use super::runs::{encode, runs_of};
use super::schema::CellColumns;
use super::stamp::STAMP_KEY;
use super::typed_row::Columns;
use super::{Folder, Stamp, StampEntry};
use crate::config::{Cell, Design};
use crate::error::{Error, IoContext, Result};
use crate::files::atomic::Draft;
use crate::stats::measures::MEASURES;
use arrow::array::RecordBatch;
use arrow::datatypes::{DataType, Field, Fields, SchemaRef};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{
    ArrowRowGroupWriterFactory, ArrowWriterOptions, compute_leaves,
};
use parquet::basic::{Compression, ZstdLevel};
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

pub struct Writer {
    batch: Batch,
    parquet: Parquet<BufWriter<File>>,
    draft: Draft,
    /// This goes into the footer when the file is closed.
    pub stamp: Stamp,
    /// The index of the stamp's entry to which rows are being added.
    entry: Option<usize>,
}

/// A column is written as runs if they have at least this many rows on average.
const SHORTEST_RUNS: usize = 32;

/// Columns whose values seldom repeat, so that a dictionary would only cost time.
const UNIQUE: [&str; 5] = ["estimate", "std_error", "ci_low", "ci_high", "mask_removed"];

fn properties(fields: &Fields) -> WriterProperties {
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
        if MEASURES.iter().any(|(measure, _)| *measure == path.trim_end_matches("_mcse")) {
            properties = properties.set_column_dictionary_enabled(path.into(), false);
        }
        if binary {
            properties =
                properties.set_column_statistics_enabled(path.into(), EnabledStatistics::None);
        }
    }
    properties.build()
}

/// A Parquet file that is being written.
struct Parquet<W: Write + Send> {
    file: SerializedFileWriter<W>,
    encoders: ArrowRowGroupWriterFactory,
}

impl<W: Write + Send> Parquet<W> {
    fn new(sink: W, schema: SchemaRef) -> parquet::errors::Result<Self> {
        let options = ArrowWriterOptions::new()
            .with_properties(properties(schema.fields()))
            .with_skip_arrow_metadata(true);
        let (file, encoders) =
            ArrowWriter::try_new_with_options(sink, schema, options)?.into_serialized_writer()?;
        Ok(Self { file, encoders })
    }

    fn add_row_group(&mut self, batch: &RecordBatch) -> parquet::errors::Result<()> {
        if batch.num_rows() == 0 {
            return Ok(());
        }
        // A column of structs has a leaf for each of their fields, and any other column has one.
        let schema = self.file.schema_descr();
        let leaves: Vec<_> = (0..schema.num_columns())
            .map(|leaf| (schema.get_column_root_idx(leaf), schema.column(leaf)))
            .collect();
        let number = self.file.flushed_row_groups().len();
        let mut encoders = self.encoders.create_column_writers(number)?.into_iter();
        let mut group = self.file.next_row_group()?;
        for leaves in leaves.chunk_by(|a, b| a.0 == b.0) {
            let (field, column) =
                (batch.schema_ref().field(leaves[0].0), batch.column(leaves[0].0));
            let encoders: Vec<_> = encoders.by_ref().take(leaves.len()).collect();
            if let Some(runs) = runs_of(column, batch.num_rows().div_ceil(SHORTEST_RUNS)) {
                for (_, leaf) in leaves {
                    let (bytes, description) = encode(column, &runs, leaf.clone())?;
                    group.append_column(&bytes, description)?;
                }
                continue;
            }
            for (mut encoder, values) in encoders.into_iter().zip(compute_leaves(field, column)?) {
                encoder.write(&values)?;
                encoder.close()?.append_to_row_group(&mut group)?;
            }
        }
        group.close().map(drop)
    }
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
        let (batch, file) =
            (Batch::new(fields), draft.file.as_file().try_clone().doing("write", target)?);
        let sink = BufWriter::with_capacity(1 << 16, file);
        let parquet = Parquet::new(sink, batch.schema.clone()).map_err(|e| failure(target, e))?;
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
        self.parquet.add_row_group(batch).map_err(|error| failure(&self.draft.target, error))
    }

    /// Completes the file, which is then a draft that is ready to be committed.
    pub fn close(mut self) -> Result<Draft> {
        self.flush()?;
        let Self { parquet: Parquet { file: mut parquet, .. }, mut draft, stamp, .. } = self;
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::typed_row::list_of;
    use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
    use parquet::file::metadata::ParquetMetaData;
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};
    use serde_json::{Value, json};

    fn read(bytes: Vec<u8>) -> (RecordBatch, std::sync::Arc<ParquetMetaData>) {
        let reader = ParquetRecordBatchReaderBuilder::try_new(bytes::Bytes::from(bytes)).unwrap();
        let metadata = reader.metadata().clone();
        (reader.with_batch_size(1 << 20).build().unwrap().next().unwrap().unwrap(), metadata)
    }

    /// Values for every type of column. Lists may be empty, or need codes of two bytes.
    fn cell(number: i64) -> Value {
        let floats: Vec<f64> = (0..number.pow(3).abs()).map(|item| item as f64 / 8.0).collect();
        json!({
            "int": number,
            "float": number as f64 / 3.0,
            "text": "é".repeat(number.unsigned_abs() as usize),
            "flag": number > 0,
            "floats": floats,
            "ints": [number, 7, number],
            "records": [{"a": number, "b": "x"}],
            "date": "2024-03-01",
        })
    }

    proptest! {
        #![proptest_config(Config { cases: 60, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn runs_read_back_with_the_statistics_that_the_parquet_crate_gives(
            runs in prop::collection::vec((prop::option::of(-3..8i64), 1..200usize), 1..5),
        ) {
            let record = [("a", DataType::Int64), ("b", DataType::Utf8)];
            let record = record.into_iter().map(|(name, kind)| Field::new(name, kind, true)).collect();
            let types = [
                ("int", DataType::Int64),
                ("float", DataType::Float64),
                ("text", DataType::Utf8),
                ("flag", DataType::Boolean),
                ("floats", list_of(DataType::Float64)),
                ("ints", list_of(DataType::Int64)),
                ("records", list_of(DataType::Struct(record))),
                ("date", DataType::Date32),
            ];
            let mut rows = Batch::new(types.iter().map(|(name, kind)| Field::new(*name, kind.clone(), true)).collect());
            for (number, length) in runs {
                let values = number.map_or(Value::Null, cell);
                rows.share(types.iter().map(|(name, _)| ((*name).into(), values[name].clone())).collect());
                rows.push_shared(length + 1);
            }
            // A summary's row groups are slices.
            let batch = rows.take().unwrap();
            let batch = batch.slice(1, batch.num_rows() - 1);

            let mut ours = Parquet::new(Vec::new(), batch.schema()).unwrap();
            ours.add_row_group(&batch).unwrap();
            let mut plain = ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
            plain.write(&batch).unwrap();
            let [(found, ours), (_, plain)] = [ours.file.into_inner(), plain.into_inner()].map(|bytes| read(bytes.unwrap()));
            prop_assert_eq!(found.columns(), batch.columns());
            for (ours, plain) in ours.row_group(0).columns().iter().zip(plain.row_group(0).columns()) {
                let facts = |chunk: &parquet::file::metadata::ColumnChunkMetaData| {
                    let known = chunk.statistics().unwrap();
                    // The two may differ in the sign of a 0.
                    let negative_zero = (-0.0f64).to_le_bytes();
                    let bound = |bytes: &[u8]| if bytes == negative_zero { vec![0; 8] } else { bytes.to_vec() };
                    (chunk.num_values(), known.null_count_opt(), known.min_bytes_opt().map(bound), known.max_bytes_opt().map(bound))
                };
                prop_assert_eq!(facts(ours), facts(plain), "{}", ours.column_path());
            }
        }
    }
}

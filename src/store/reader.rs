//! Reads one of our Parquet files, a row group at a time, once its checksum has been verified.

use super::columns::value_at;
use super::{Dataset, Fault, Folder, Stamp, footer};
use crate::config::{Design, Part};
use crate::error::{Error, IoContext, Result};
use crate::files::atomic::Draft;
use arrow::array::{Array, ArrayRef, AsArray, RecordBatch};
use arrow::datatypes::{Float64Type, Int64Type, Schema};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ParquetRecordBatchReaderBuilder};
use serde_json::Value;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

type Builder = ParquetRecordBatchReaderBuilder<File>;

/// One row of a batch. A column that is absent, or null here, gives `None`.
#[derive(Clone)]
pub struct Row {
    pub batch: Arc<RecordBatch>,
    pub index: usize,
}

impl Row {
    fn column(&self, name: &str) -> Option<&ArrayRef> {
        self.batch.column_by_name(name).filter(|column| column.is_valid(self.index))
    }

    pub fn int(&self, name: &str) -> Option<i64> {
        Some(self.column(name)?.as_primitive_opt::<Int64Type>()?.value(self.index))
    }

    /// A float, or a count as one.
    pub fn float(&self, name: &str) -> Option<f64> {
        let floats = self.column(name)?.as_primitive_opt::<Float64Type>();
        floats
            .map(|floats| floats.value(self.index))
            .or_else(|| self.int(name).map(|count| count as f64))
    }

    pub fn text(&self, name: &str) -> Option<&str> {
        Some(self.column(name)?.as_string_opt::<i32>()?.value(self.index))
    }

    pub fn bytes(&self, name: &str) -> Option<&[u8]> {
        Some(self.column(name)?.as_binary_opt::<i32>()?.value(self.index))
    }

    pub fn date(&self, name: &str) -> Option<chrono::NaiveDate> {
        self.value(name).as_str()?.parse().ok()
    }

    pub fn ints(&self, name: &str) -> Option<Vec<i64>> {
        let items = self.column(name)?.as_list_opt::<i32>()?.value(self.index);
        Some(items.as_primitive_opt::<Int64Type>()?.values().to_vec())
    }

    pub fn value(&self, name: &str) -> Value {
        self.column(name).map_or(Value::Null, |column| value_at(column, self.index))
    }

    pub fn all(batch: RecordBatch) -> impl Iterator<Item = Self> {
        let batch = Arc::new(batch);
        (0..batch.num_rows()).map(move |index| Self { batch: batch.clone(), index })
    }
}

pub struct Reader {
    pub stamp: Stamp,
    path: PathBuf,
    file: File,
    metadata: ArrowReaderMetadata,
    columns: ProjectionMask,
    next_group: usize,
    /// The next row of [`Self::rows`], if its batch is loaded.
    cursor: Option<Row>,
}

fn unreadable(path: &Path, why: impl std::fmt::Display) -> Error {
    Error::Failed(format!(
        "{} cannot be used ({why}). Nothing else is affected: `spreadlab run` rebuilds it",
        path.display()
    ))
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self> {
        Self::verified(path, || ())
    }

    /// Opens a part's file. A damaged one is marked, so that the next run rebuilds it.
    pub fn of_part(study: &Design, folder: &Folder, part: &Part, dataset: Dataset) -> Result<Self> {
        let name = study.file_name(part);
        let reader =
            Self::verified(&folder.file(dataset, &name), || _ = folder.suspect(dataset, &name))?;
        match reader.stamp.fingerprint == Stamp::fingerprint(study, part.cell, dataset) {
            true => Ok(reader),
            false => Err(unreadable(&reader.path, "a run with another config has replaced it")),
        }
    }

    fn verified(path: &Path, on_damage: impl Fn()) -> Result<Self> {
        let (stamp, file) = Stamp::open(path, true).map_err(|fault| match fault {
            Fault::Fatal(error) => error,
            Fault::Absent => unreadable(path, "it is missing"),
            Fault::Foreign => unreadable(path, "spreadlab did not write it"),
            Fault::Damaged(why) => {
                on_damage();
                unreadable(path, why)
            }
        })?;
        let metadata = ArrowReaderMetadata::load(&file, Default::default())
            .map_err(|why| unreadable(path, why))?;
        Ok(Self {
            stamp,
            path: path.into(),
            file,
            metadata,
            columns: ProjectionMask::all(),
            next_group: 0,
            cursor: None,
        })
    }

    /// A copy of the file that older readers can open too, ready to take its place.
    pub fn resealed(self, folder: &Folder) -> Result<Draft> {
        footer::reseal(self.file, &self.path, folder.draft(&self.path)?)
    }

    /// Starts again, and reads only these columns.
    pub fn select(mut self, names: &[&str]) -> Self {
        let places = names.iter().filter_map(|name| self.metadata.schema().index_of(name).ok());
        self.columns = ProjectionMask::roots(self.metadata.parquet_schema(), places);
        Self { next_group: 0, cursor: None, ..self }
    }

    /// Without the footer's pairs, as the batches have it.
    pub fn schema(&self) -> Arc<Schema> {
        Arc::new(Schema::new(self.metadata.schema().fields().clone()))
    }

    /// Every replicate has the same rows, in the same order.
    pub fn rows_per_replicate(&self) -> usize {
        (self.metadata.metadata().file_metadata().num_rows() as u64 / self.stamp.replicates.max(1))
            as usize
    }

    /// The next row group.
    pub fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        let Some(group) = self.metadata.metadata().row_groups().get(self.next_group) else {
            return Ok(None);
        };
        let (index, rows) = (self.next_group, group.num_rows() as usize);
        self.next_group += 1;
        self.read(|builder| builder.with_row_groups(vec![index]).with_batch_size(rows))
    }

    /// The first batch of a reader that `configure` sets up.
    fn read(&self, configure: impl Fn(Builder) -> Builder) -> Result<Option<RecordBatch>> {
        let file = self.file.try_clone().doing("read", &self.path)?;
        let builder = Builder::new_with_metadata(file, self.metadata.clone())
            .with_projection(self.columns.clone());
        configure(builder)
            .build()
            .map_err(|why| self.malformed(why))?
            .next()
            .transpose()
            .map_err(|why| self.malformed(why))
    }

    /// The rows of the first replicate, without decoding the rest.
    pub fn first_replicate(&self) -> Result<RecordBatch> {
        let count = self.rows_per_replicate();
        let batch = self.read(|builder| builder.with_batch_size(count))?;
        let batch = batch.filter(|batch| batch.num_rows() == count && count > 0);
        batch.ok_or_else(|| self.malformed("it has too few rows"))
    }

    /// The next `count` rows.
    pub fn rows(&mut self, count: usize) -> Result<Vec<Row>> {
        let mut rows = Vec::with_capacity(count);
        while rows.len() < count {
            match self.cursor.take().filter(|row| row.index < row.batch.num_rows()) {
                Some(row) => {
                    self.cursor = Some(Row { index: row.index + 1, ..row.clone() });
                    rows.push(row);
                }
                None => {
                    let batch =
                        self.next_batch()?.ok_or_else(|| self.malformed("it has too few rows"))?;
                    self.cursor = Some(Row { batch: Arc::new(batch), index: 0 });
                }
            }
        }
        Ok(rows)
    }

    pub fn malformed(&self, why: impl std::fmt::Display) -> Error {
        unreadable(&self.path, why)
    }
}

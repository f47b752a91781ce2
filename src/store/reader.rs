//! Reads one of our Parquet files, a row group at a time, once its checksum has been verified.

use super::columns::value_at;
use super::{Folder, Location, Stamp, StoredFile, Unreadable, footer};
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
use std::sync::atomic::Ordering;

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

    /// With NaN for an item that is null.
    pub fn floats(&self, name: &str) -> Option<Vec<f64>> {
        let items = self.column(name)?.as_list_opt::<i32>()?.value(self.index);
        let items = items.as_primitive_opt::<Float64Type>()?;
        Some(items.iter().map(|item| item.unwrap_or(f64::NAN)).collect())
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
}

fn unreadable(path: &Path, why: impl std::fmt::Display) -> Error {
    Error::Failed(format!(
        "{} cannot be used ({why}). Nothing else is affected: `spreadlab run` rebuilds it",
        path.display()
    ))
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self> {
        Self::opened(path, true, || ())
    }

    /// Opens a file of a dataset, wherever a handover has moved it. A damaged one is marked, so that
    /// the next run rebuilds it.
    pub fn of_file(folder: &Folder, file: &StoredFile) -> Result<Self> {
        let home = folder.file(file.dataset, &file.name);
        let locations =
            [Location::Dataset, Location::Outdated, Location::Discarded, Location::Kept];
        let mut paths = locations.into_iter().map(|location| folder.path_at(location, file));
        let path = paths.find(|path| path.exists()).unwrap_or(home.clone());
        let mark = || _ = (path == home).then(|| folder.suspect(file.dataset, &file.name));
        let reader = Self::opened(&path, !file.is_verified.load(Ordering::Relaxed), mark)?;
        if reader.stamp.fingerprint != file.fingerprint {
            return Err(unreadable(&path, "a run with another config has replaced it"));
        }
        file.is_verified.store(true, Ordering::Relaxed);
        Ok(reader)
    }

    fn opened(path: &Path, verify: bool, on_damage: impl Fn()) -> Result<Self> {
        let (stamp, file) = Stamp::open(path, verify).map_err(|reason| match reason {
            Unreadable::Fatal(error) => error,
            Unreadable::Absent => unreadable(path, "it is missing"),
            Unreadable::Foreign => unreadable(path, "spreadlab did not write it"),
            Unreadable::Damaged(why) => {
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
        })
    }

    /// A draft that can replace the file, with a footer that polars 1.20 to 1.42 can read too.
    pub fn resealed(self, folder: &Folder) -> Result<Draft> {
        footer::reseal(self.file, &self.path, folder.draft(&self.path)?)
    }

    /// Starts again, and reads only these columns.
    pub fn select(mut self, names: &[&str]) -> Self {
        let indices = names.iter().filter_map(|name| self.metadata.schema().index_of(name).ok());
        self.columns = ProjectionMask::roots(self.metadata.parquet_schema(), indices);
        Self { next_group: 0, ..self }
    }

    /// The schema of its batches, which leaves out the metadata of the footer.
    pub fn schema(&self) -> Arc<Schema> {
        Arc::new(Schema::new(self.metadata.schema().fields().clone()))
    }

    pub fn row_count(&self) -> usize {
        self.metadata.metadata().file_metadata().num_rows() as usize
    }

    /// The next row group.
    pub fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        self.next_group += 1;
        let is_left = self.next_group <= self.metadata.metadata().num_row_groups();
        is_left.then(|| self.group(self.next_group - 1)).transpose()
    }

    /// Finds the row group that holds `row`. Gives the number of the group's first row, and the group.
    pub(super) fn group_with(&self, row: u64) -> Result<(u64, RecordBatch)> {
        let mut first = 0;
        for (index, group) in self.metadata.metadata().row_groups().iter().enumerate() {
            if row < first + group.num_rows() as u64 {
                return Ok((first, self.group(index)?));
            }
            first += group.num_rows() as u64;
        }
        Err(self.malformed("it has too few rows"))
    }

    fn group(&self, index: usize) -> Result<RecordBatch> {
        let file = self.file.try_clone().doing("read", &self.path)?;
        let builder =
            ParquetRecordBatchReaderBuilder::new_with_metadata(file, self.metadata.clone())
                .with_projection(self.columns.clone())
                .with_row_groups(vec![index])
                .with_batch_size(self.metadata.metadata().row_group(index).num_rows() as usize);
        match builder.build().map_err(|why| self.malformed(why))?.next() {
            Some(batch) => batch.map_err(|why| self.malformed(why)),
            None => Err(self.malformed("it has an empty row group")),
        }
    }

    pub fn malformed(&self, why: impl std::fmt::Display) -> Error {
        unreadable(&self.path, why)
    }
}

//! Reads pieces from their files. Small cells share a row group, so the latest ones are kept.

use super::holdings::{Piece, StoredFile};
use super::{Folder, Reader, Row};
use crate::error::Result;
use arrow::array::RecordBatch;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

/// The most row groups that are kept. The replicates of neighbouring cells may lie in that many files.
const KEPT: usize = 32;

/// A row group that has been read, but not to its end.
struct Loaded {
    file: Arc<StoredFile>,
    first_row: u64,
    batch: Arc<RecordBatch>,
}

impl Loaded {
    fn end(&self) -> u64 {
        self.first_row + self.batch.num_rows() as u64
    }
}

pub struct Shelf<'a> {
    folder: Folder,
    /// Every column if absent.
    columns: Option<Vec<&'a str>>,
    open: Option<(Arc<StoredFile>, Reader)>,
    loaded: Vec<Loaded>,
}

impl<'a> Shelf<'a> {
    pub fn new(folder: &Folder) -> Self {
        Self { folder: folder.clone(), columns: None, open: None, loaded: Vec::new() }
    }

    /// One that reads only these columns, where a file has them.
    pub fn of_columns(folder: &Folder, columns: impl IntoIterator<Item = &'a str>) -> Self {
        Self { columns: Some(columns.into_iter().collect()), ..Self::new(folder) }
    }

    /// The place in `loaded` of the row group that holds this row.
    fn load(&mut self, file: &Arc<StoredFile>, row: u64) -> Result<usize> {
        let holds = |own: &Loaded| {
            Arc::ptr_eq(&own.file, file) && (own.first_row..own.end()).contains(&row)
        };
        if let Some(place) = self.loaded.iter().rposition(holds) {
            return Ok(place);
        }
        let reader = match self.open.take().filter(|(open, _)| Arc::ptr_eq(open, file)) {
            Some((_, reader)) => reader,
            None => {
                let reader = Reader::of_file(&self.folder, file)?;
                match &self.columns {
                    Some(columns) => reader.select(columns),
                    None => reader,
                }
            }
        };
        let (first_row, batch) = reader.group_with(row)?;
        self.open = Some((file.clone(), reader));
        self.loaded.drain(..self.loaded.len().saturating_sub(KEPT - 1));
        self.loaded.push(Loaded { file: file.clone(), first_row, batch: Arc::new(batch) });
        Ok(self.loaded.len() - 1)
    }

    /// Takes the first of these rows of a file, as far as its row group goes. Gives that group, and
    /// their places in it.
    fn take(
        &mut self,
        file: &Arc<StoredFile>,
        rows: &mut Range<u64>,
    ) -> Result<(Arc<RecordBatch>, Range<usize>)> {
        let place = self.load(file, rows.start)?;
        let loaded = &self.loaded[place];
        let end = rows.end.min(loaded.end());
        let taken = (rows.start - loaded.first_row) as usize..(end - loaded.first_row) as usize;
        rows.start = end;
        let batch = if end == loaded.end() {
            self.loaded.remove(place).batch
        } else {
            loaded.batch.clone()
        };
        Ok((batch, taken))
    }

    fn take_batch(&mut self, file: &Arc<StoredFile>, rows: &mut Range<u64>) -> Result<RecordBatch> {
        self.take(file, rows).map(|(batch, taken)| batch.slice(taken.start, taken.len()))
    }

    /// The rows of the pieces, a few megabytes at a time, up to the first error.
    pub fn into_batches(
        mut self,
        pieces: Vec<Piece>,
    ) -> impl Iterator<Item = Result<RecordBatch>> + use<'a> {
        let mut left: VecDeque<_> =
            pieces.into_iter().map(|piece| (piece.rows(), piece.file)).collect();
        std::iter::from_fn(move || {
            left.pop_front_if(|(rows, _)| rows.is_empty());
            let (rows, file) = left.front_mut()?;
            Some(self.take_batch(file, rows).inspect_err(|_| left.clear()))
        })
    }

    /// Calls `take` with all the rows of a piece, a few megabytes at a time.
    pub fn each_batch(
        &mut self,
        piece: &Piece,
        mut take: impl FnMut(RecordBatch) -> Result<()>,
    ) -> Result<()> {
        let mut rows = piece.rows();
        while !rows.is_empty() {
            take(self.take_batch(&piece.file, &mut rows)?)?;
        }
        Ok(())
    }

    /// The rows of one of a piece's replicates.
    pub fn rows(&mut self, piece: &Piece, replicate: u64) -> Result<Vec<Row>> {
        let (mut found, mut rows) = (Vec::new(), piece.narrowed(replicate..replicate + 1).rows());
        while !rows.is_empty() {
            let (batch, taken) = self.take(&piece.file, &mut rows)?;
            found.extend(taken.map(|index| Row { batch: batch.clone(), index }));
        }
        Ok(found)
    }
}

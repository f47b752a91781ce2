//! Reads pieces from their files. Small cells share a row group, so the latest groups are cached.

use super::holdings::Piece;
use super::{Folder, Reader, Row, StoredFile};
use crate::error::Result;
use arrow::array::RecordBatch;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

/// The most row groups that are cached. The replicates of neighbouring cells may lie in that many files.
const CACHED_GROUPS: usize = 32;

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

/// A reader of pieces, with a cache. Pieces are best asked for in order.
pub struct Shelf<'a> {
    folder: Folder,
    /// The columns to read; all of them if absent.
    columns: Option<Vec<&'a str>>,
    open: Option<(Arc<StoredFile>, Reader)>,
    loaded: Vec<Loaded>,
}

impl<'a> Shelf<'a> {
    pub fn new(folder: &Folder) -> Self {
        Self { folder: folder.clone(), columns: None, open: None, loaded: Vec::new() }
    }

    /// A shelf that reads only these columns, where a file has them.
    pub fn of_columns(folder: &Folder, columns: impl IntoIterator<Item = &'a str>) -> Self {
        Self { columns: Some(columns.into_iter().collect()), ..Self::new(folder) }
    }

    /// Reads the row group that holds this row, unless it is cached. Gives its index in `loaded`.
    fn load(&mut self, file: &Arc<StoredFile>, row: u64) -> Result<usize> {
        let holds = |group: &Loaded| {
            Arc::ptr_eq(&group.file, file) && (group.first_row..group.end()).contains(&row)
        };
        if let Some(index) = self.loaded.iter().rposition(holds) {
            return Ok(index);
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
        self.loaded.drain(..self.loaded.len().saturating_sub(CACHED_GROUPS - 1));
        self.loaded.push(Loaded { file: file.clone(), first_row, batch: Arc::new(batch) });
        Ok(self.loaded.len() - 1)
    }

    /// Takes rows off the front of `rows`, up to the end of their row group. Gives that group, and
    /// the indices of the taken rows in it.
    fn take(
        &mut self,
        file: &Arc<StoredFile>,
        rows: &mut Range<u64>,
    ) -> Result<(Arc<RecordBatch>, Range<usize>)> {
        let index = self.load(file, rows.start)?;
        let loaded = &self.loaded[index];
        let end = rows.end.min(loaded.end());
        let taken = (rows.start - loaded.first_row) as usize..(end - loaded.first_row) as usize;
        rows.start = end;
        let batch = if end == loaded.end() {
            self.loaded.remove(index).batch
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

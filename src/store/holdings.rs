//! Which file holds which replicates of a dataset.

use super::{Stamp, StampEntry, StoredFile};
use crate::config::Segment;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

/// Successive replicates of one cell in one file.
#[derive(Clone, Debug)]
pub struct Piece {
    pub segment: Segment,
    pub file: Arc<StoredFile>,
    /// The row of the file at which its first replicate starts.
    pub first_row: u64,
    /// The number of rows of each replicate.
    pub rows_each: u64,
}

impl Piece {
    /// The pieces of a file: one for each entry of its stamp for which `cell_of` gives a cell.
    pub fn all(
        file: &Arc<StoredFile>,
        stamp: &Stamp,
        cell_of: impl Fn(&StampEntry) -> Option<usize>,
    ) -> Vec<Self> {
        let (mut pieces, mut first_row) = (Vec::new(), 0u64);
        for entry in &stamp.cells {
            pieces.extend(cell_of(entry).map(|cell| Self {
                segment: Segment { cell, replicates: entry.range() },
                file: file.clone(),
                first_row,
                rows_each: entry.rows / entry.replicates.max(1),
            }));
            first_row = first_row.saturating_add(entry.rows);
        }
        pieces
    }

    /// The part of this piece that holds these replicates, which must all be in it.
    pub fn narrowed(&self, replicates: Range<u64>) -> Self {
        let first_row =
            self.first_row + (replicates.start - self.segment.replicates.start) * self.rows_each;
        Self { segment: Segment { cell: self.segment.cell, replicates }, first_row, ..self.clone() }
    }

    pub fn rows(&self) -> Range<u64> {
        self.first_row..self.first_row + self.segment.count() * self.rows_each
    }
}

/// Pieces that do not overlap, by their cell and first replicate.
#[derive(Clone, Debug, Default)]
pub struct Holdings(BTreeMap<(usize, u64), Piece>);

impl Holdings {
    /// Adds those replicates of `piece` that no other piece holds yet.
    pub fn fill(&mut self, piece: &Piece) {
        for gap in self.gaps(&piece.segment) {
            self.0.insert((gap.cell, gap.replicates.start), piece.narrowed(gap.replicates));
        }
    }

    /// By cell, then by replicate.
    pub fn pieces(&self) -> impl Iterator<Item = &Piece> {
        self.0.values()
    }

    /// In order of replicate.
    pub fn of_cell(&self, cell: usize) -> impl DoubleEndedIterator<Item = &Piece> {
        self.0.range((cell, 0)..(cell + 1, 0)).map(|(_, piece)| piece)
    }

    pub fn find(&self, cell: usize, replicate: u64) -> Option<&Piece> {
        let (_, piece) = self.0.range((cell, 0)..=(cell, replicate)).next_back()?;
        piece.segment.replicates.contains(&replicate).then_some(piece)
    }

    /// The replicates of a segment that no piece holds.
    pub fn gaps(&self, Segment { cell, replicates }: &Segment) -> Vec<Segment> {
        let first = self.find(*cell, replicates.start);
        let from = first.map_or(replicates.start, |piece| piece.segment.replicates.start);
        let within = self.0.range((*cell, from)..(*cell, replicates.end));
        let held = within.map(|(_, piece)| piece.segment.replicates.clone());
        let (mut gaps, mut next) = (Vec::new(), replicates.start);
        for Range { start, end } in held.chain(std::iter::once(replicates.end..replicates.end)) {
            gaps.extend((next < start).then_some(Segment { cell: *cell, replicates: next..start }));
            next = end;
        }
        gaps
    }

    pub fn holds(&self, segment: &Segment) -> bool {
        self.gaps(segment).is_empty()
    }

    pub fn overlaps(&self, segment: &Segment) -> bool {
        self.gaps(segment) != std::slice::from_ref(segment)
    }

    /// The number of replicates of a cell that the pieces hold.
    pub fn count(&self, cell: usize) -> u64 {
        self.of_cell(cell).map(|piece| piece.segment.count()).sum()
    }
}

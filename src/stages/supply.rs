//! Supplies a replicate's run, regions and earlier estimates: from a current file, or else from an
//! outdated one, or else by working them out.

use super::reuse::{Estimated, Indices, Lacking, estimate_columns};
use super::worker::Worker;
use crate::config::truth::RunAndTruths;
use crate::config::{Design, Segment};
use crate::error::Result;
use crate::models::{Region, SlotEstimates};
use crate::own::{Calls, Tabular};
use crate::store::codec::{Codec, region};
use crate::store::holdings::Piece;
use crate::store::inventory::Inventory;
use crate::store::{Dataset, Folder, Shelf, StoredFile};
use std::collections::VecDeque;
use std::sync::Arc;

/// Runs are estimated together only if each has at most this many estimates, as all must be held.
const MOST_ESTIMATES_AHEAD: usize = 1000;

/// One for each part that is being written.
pub struct Supply<'a, M: Codec> {
    inventory: &'a Inventory,
    /// Absent where a user's simulator must not be started.
    calls: Option<&'a Calls<'a>>,
    indices: Indices<'a>,
    snapshots: Shelf<'a>,
    masks: Shelf<'a>,
    estimates: Shelf<'a>,
    /// The outdated files that turned out to be damaged or gone. Their rows are worked out anew.
    unusable: Vec<Arc<StoredFile>>,
    /// The present replicate's run, and any later ones that were simulated with it, by their numbers.
    runs: VecDeque<(u64, RunAndTruths<M>)>,
    /// The estimates of those runs, if the model has made them together.
    estimated: VecDeque<(u64, SlotEstimates<M::Details>)>,
    /// The end of the present segment. No replicate from there on is simulated.
    segment_end: u64,
    /// The number of replicates that it has simulated, or taken from observed files.
    pub produced: u64,
}

impl<'a, M: Codec + Tabular> Supply<'a, M> {
    pub fn new(
        design: &'a Design,
        folder: &'a Folder,
        inventory: &'a Inventory,
        calls: Option<&'a Calls<'a>>,
    ) -> Self {
        Self {
            inventory,
            calls,
            indices: Indices::new(design),
            snapshots: Shelf::new(folder),
            masks: Shelf::of_columns(
                folder,
                region::COLUMNS.into_iter().chain(["observed_at", "mask_id"]),
            ),
            estimates: Shelf::of_columns(folder, estimate_columns::<M>()),
            unusable: Vec::new(),
            runs: VecDeque::new(),
            estimated: VecDeque::new(),
            segment_end: 0,
            produced: 0,
        }
    }

    pub fn begin_segment(&mut self, segment: &Segment) {
        self.segment_end = segment.replicates.end;
        self.runs.clear();
        self.estimated.clear();
    }

    /// Reads a replicate from its current file, or else from an outdated one if it can.
    fn read<T>(
        &mut self,
        dataset: Dataset,
        cell: usize,
        replicate: u64,
        read: impl Fn(&mut Self, &Piece) -> Result<T>,
    ) -> Result<Option<T>> {
        let inventory = self.inventory;
        if let Some(piece) = inventory.stored(dataset).find(cell, replicate) {
            return read(self, piece).map(Some);
        }
        let mut pieces = inventory.reusable(dataset, cell, replicate);
        Ok(pieces.find_map(|piece| self.read_outdated(piece, &read)))
    }

    /// `None` if the piece's file is damaged or gone.
    fn read_outdated<T>(
        &mut self,
        piece: &Piece,
        read: impl FnOnce(&mut Self, &Piece) -> Result<T>,
    ) -> Option<T> {
        if self.unusable.iter().any(|file| Arc::ptr_eq(file, &piece.file)) {
            return None;
        }
        read(self, piece).inspect_err(|_| self.unusable.push(piece.file.clone())).ok()
    }

    /// The run of a replicate of the present segment. Replicates must be asked for in order.
    pub fn run(&mut self, worker: &Worker<M>, replicate: u64) -> Result<&RunAndTruths<M>> {
        while self.runs.pop_front_if(|(number, _)| *number < replicate).is_some() {}
        if self.runs.is_empty() {
            let read = |supply: &mut Self, piece: &Piece| {
                worker.read(&mut supply.snapshots, piece, replicate)
            };
            match self.read(Dataset::Snapshots, worker.index, replicate, read)? {
                Some(run) => self.runs.push_back((replicate, run)),
                None => {
                    self.runs.extend(
                        (replicate..).zip(worker.obtain(replicate..self.segment_end, self.calls)?),
                    );
                    self.produced += self.runs.len() as u64;
                }
            }
        }
        Ok(&self.runs[0].1)
    }

    /// A replicate's built-in estimates, if the model can make them together with those of the runs
    /// that were simulated with it. `regions` are its own.
    pub fn estimates_together(
        &mut self,
        worker: &Worker<M>,
        replicate: u64,
        regions: &[Vec<Region>],
    ) -> Result<Option<SlotEstimates<M::Details>>> {
        self.run(worker, replicate)?;
        while self.estimated.pop_front_if(|(number, _)| *number < replicate).is_some() {}
        let is_worthwhile = self.runs.len() > 1 && worker.cell.estimates <= MOST_ESTIMATES_AHEAD;
        if self.estimated.is_empty() && is_worthwhile && worker.design.simulates_itself() {
            let runs: Vec<&M::Run> = self.runs.iter().map(|(_, run)| &run.run).collect();
            let found = M::estimate_together(&worker.job(replicate, runs[0], regions), &runs);
            self.estimated.extend((replicate..).zip(found.into_iter().flatten()));
        }
        Ok(self.estimated.pop_front().map(|(_, estimates)| estimates))
    }

    /// A replicate's regions, by look and then by mask.
    pub fn regions(&mut self, worker: &Worker<M>, replicate: u64) -> Result<Vec<Vec<Region>>> {
        let read = |supply: &mut Self, piece: &Piece| supply.masks.rows(piece, replicate);
        let Some(rows) = self.read(Dataset::Masks, worker.index, replicate, read)? else {
            return Ok(worker.regions(&self.run(worker, replicate)?.run));
        };
        let mut regions = worker.old_regions(&self.indices, &rows);
        if regions[0].contains(&None) {
            worker.fill_regions(&self.run(worker, replicate)?.run, &mut regions);
        }
        Ok(regions.into_iter().map(|at_look| at_look.into_iter().flatten().collect()).collect())
    }

    /// The rows of earlier configs that the study still wants, from whichever files have them.
    pub fn old_estimates(&mut self, worker: &Worker<M>, replicate: u64) -> Vec<Estimated<M>> {
        let (inventory, mut gathered) = (self.inventory, Vec::new());
        for piece in inventory.reusable(Dataset::Estimates, worker.index, replicate) {
            let lacking = Lacking::among(worker.design, &gathered);
            if lacking.is_empty() {
                break;
            }
            let rows = self.estimates_in(worker, piece, replicate).into_iter();
            gathered.extend(rows.filter(|row| lacking.has(row.slot.mask, row.slot.estimator)));
        }
        gathered
    }

    /// The rows of a replicate in one file that the study wants; none if it cannot be read.
    pub fn estimates_in(
        &mut self,
        worker: &Worker<M>,
        piece: &Piece,
        replicate: u64,
    ) -> Vec<Estimated<M>> {
        let read = |supply: &mut Self, piece: &Piece| supply.estimates.rows(piece, replicate);
        let rows = self.read_outdated(piece, read).unwrap_or_default();
        worker.old_estimates(&self.indices, &rows, &piece.file)
    }
}

//! What is stored of a replicate is read, and the rest is worked out.

use super::reuse::{Found, Lacking, Places, estimate_columns};
use super::task::Gap;
use super::worker::Worker;
use crate::config::Design;
use crate::error::Result;
use crate::models::Region;
use crate::store::codec::{Codec, region};
use crate::store::holdings::Piece;
use crate::store::inventory::Inventory;
use crate::store::{Dataset, Folder, Shelf, StoredFile};
use std::collections::VecDeque;
use std::sync::Arc;

/// Where a replicate's run, regions and earlier estimates come from.
pub struct Supply<'a, M: Codec> {
    inventory: &'a Inventory,
    places: Places<'a>,
    snapshots: Shelf<'a>,
    masks: Shelf<'a>,
    estimates: Shelf<'a>,
    /// The outdated files that turned out to be damaged or gone. Their rows are worked out anew.
    unusable: Vec<Arc<StoredFile>>,
    /// Runs of the present gap, each after its number: the one in hand, and any that came with it.
    runs: VecDeque<(u64, M::Run)>,
    pub produced: u64,
}

impl<'a, M: Codec> Supply<'a, M> {
    pub fn new(design: &'a Design, folder: &'a Folder, inventory: &'a Inventory) -> Self {
        Self {
            inventory,
            places: Places::new(design),
            snapshots: Shelf::new(folder),
            masks: Shelf::of_columns(
                folder,
                region::COLUMNS.into_iter().chain(["observed_at", "mask_id"]),
            ),
            estimates: Shelf::of_columns(folder, estimate_columns::<M>()),
            unusable: Vec::new(),
            runs: VecDeque::new(),
            produced: 0,
        }
    }

    pub fn begin_gap(&mut self) {
        self.runs.clear();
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

    /// The run of a replicate of the gap. Replicates must be asked for in order.
    pub fn run(&mut self, worker: &Worker<M>, gap: &Gap, replicate: u64) -> Result<&M::Run> {
        while self.runs.pop_front_if(|(number, _)| *number < replicate).is_some() {}
        if self.runs.is_empty() {
            let read = |supply: &mut Self, piece: &Piece| {
                worker.read(&mut supply.snapshots, piece, replicate)
            };
            match self.read(Dataset::Snapshots, worker.index, replicate, read)? {
                Some(run) => self.runs.push_back((replicate, run)),
                None => {
                    self.runs.extend(
                        (replicate..).zip(worker.produce(replicate..gap.segment.replicates.end)?),
                    );
                    self.produced += self.runs.len() as u64;
                }
            }
        }
        Ok(&self.runs[0].1)
    }

    /// By look, then by mask.
    pub fn regions(
        &mut self,
        worker: &Worker<M>,
        gap: &Gap,
        replicate: u64,
    ) -> Result<Vec<Vec<Region>>> {
        let read = |supply: &mut Self, piece: &Piece| supply.masks.rows(piece, replicate);
        let Some(rows) = self.read(Dataset::Masks, worker.index, replicate, read)? else {
            return Ok(worker.regions(self.run(worker, gap, replicate)?));
        };
        let mut regions = worker.old_regions(&self.places, &rows);
        if regions[0].contains(&None) {
            worker.fill_regions(self.run(worker, gap, replicate)?, &mut regions);
        }
        Ok(regions.into_iter().map(|at_look| at_look.into_iter().flatten().collect()).collect())
    }

    /// The rows of earlier configs that the study still wants, from whichever files have them.
    pub fn old_estimates(&mut self, worker: &Worker<M>, replicate: u64) -> Vec<Found<M>> {
        let (inventory, mut found) = (self.inventory, Vec::new());
        for piece in inventory.reusable(Dataset::Estimates, worker.index, replicate) {
            let lacking = Lacking::among(worker.design, &found);
            if lacking.is_empty() {
                break;
            }
            let rows = self.estimates_in(worker, piece, replicate).into_iter();
            found.extend(rows.filter(|row| lacking.has(row.slot.mask, row.slot.estimator)));
        }
        found
    }

    /// The rows of a replicate in one file that the study wants; none if it cannot be read.
    pub fn estimates_in(
        &mut self,
        worker: &Worker<M>,
        piece: &Piece,
        replicate: u64,
    ) -> Vec<Found<M>> {
        let read = |supply: &mut Self, piece: &Piece| supply.estimates.rows(piece, replicate);
        let rows = self.read_outdated(piece, read).unwrap_or_default();
        worker.old_estimates(&self.places, &rows, &piece.file)
    }
}

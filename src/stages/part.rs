//! Takes a part through its stages, one replicate at a time, so that memory does not grow with it.

use super::reuse::{Lacking, Places, estimate_columns};
use super::worker::Worker;
use crate::config::{Design, Segment, Typed};
use crate::error::Result;
use crate::files::atomic::Draft;
use crate::models::{Detailed, Region, Slot};
use crate::store::codec::{Codec, region};
use crate::store::holdings::{Piece, StoredFile};
use crate::store::inventory::Inventory;
use crate::store::schema::{CellColumns, Look, MaskRow, Masked, SnapshotHead};
use crate::store::{Dataset, Folder, Row, Shelf, Stamp, Writer, schema};
use std::collections::VecDeque;
use std::sync::Arc;

/// Progress is reported after about this much work, in nanoseconds.
const TICK: f64 = 5e6;

/// Replicates that the same datasets lack.
#[derive(Clone, Debug)]
pub struct Gap {
    pub segment: Segment,
    pub datasets: Vec<Dataset>,
}

/// What is to be done for one part: it gives one file in each dataset that has a gap.
#[derive(Clone, Debug)]
pub struct Task {
    pub share: usize,
    pub gaps: Vec<Gap>,
}

impl Task {
    pub fn segments(&self) -> impl Iterator<Item = &Segment> {
        self.gaps.iter().map(|gap| &gap.segment)
    }

    /// What its file in a dataset will hold. Gaps that meet are one segment.
    pub fn segments_of(&self, dataset: Dataset) -> Vec<Segment> {
        let mut joined: Vec<Segment> = Vec::new();
        for Gap { segment, .. } in self.gaps.iter().filter(|gap| gap.datasets.contains(&dataset)) {
            match joined.last_mut() {
                Some(last)
                    if (last.cell, last.replicates.end)
                        == (segment.cell, segment.replicates.start) =>
                {
                    last.replicates.end = segment.replicates.end;
                }
                _ => joined.push(segment.clone()),
            }
        }
        joined
    }
}

/// A task's files, short of being put in place.
pub struct Written {
    pub drafts: Vec<Draft>,
    /// The replicates that had to be simulated or taken from observed files.
    pub produced: u64,
}

/// Where a replicate's run, regions and earlier estimates come from.
struct Supply<'a, M: Codec> {
    inventory: &'a Inventory,
    places: Places<'a>,
    snapshots: Shelf<'a>,
    masks: Shelf<'a>,
    estimates: Shelf<'a>,
    /// The outdated files that turned out to be damaged or gone. Their rows are worked out anew.
    unusable: Vec<Arc<StoredFile>>,
    /// Runs of the present gap, each after its number: the one in hand, and any that came with it.
    runs: VecDeque<(u64, M::Run)>,
    produced: u64,
}

impl<'a, M: Codec> Supply<'a, M> {
    /// Reads a replicate from its current file, or else from an outdated one if it can.
    fn read<T>(
        &mut self,
        dataset: Dataset,
        cell: usize,
        replicate: u64,
        read: impl FnOnce(&mut Self, &Piece) -> Result<T>,
    ) -> Result<Option<T>> {
        let inventory = self.inventory;
        if let Some(piece) = inventory.stored(dataset).find(cell, replicate) {
            return read(self, piece).map(Some);
        }
        let is_usable =
            |piece: &&Piece| !self.unusable.iter().any(|file| Arc::ptr_eq(file, &piece.file));
        let Some(piece) = inventory.reusable(dataset).find(cell, replicate).filter(is_usable)
        else {
            return Ok(None);
        };
        Ok(read(self, piece).inspect_err(|_| self.unusable.push(piece.file.clone())).ok())
    }

    /// The run of a replicate of the gap. Replicates must be asked for in order.
    fn run(&mut self, worker: &Worker<M>, gap: &Gap, replicate: u64) -> Result<&M::Run> {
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
    fn regions(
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

    /// The rows of an earlier config, and the latest correction that they include.
    fn old_estimates(&mut self, cell: usize, replicate: u64) -> Result<Option<(Vec<Row>, u32)>> {
        let read = |supply: &mut Self, piece: &Piece| {
            Ok((supply.estimates.rows(piece, replicate)?, piece.file.revision))
        };
        self.read(Dataset::Estimates, cell, replicate, read)
    }
}

/// Does a task, and reports expected nanoseconds of work as they are done.
pub fn write<M: Codec>(
    study: &Design,
    typed: &Typed<M>,
    folder: &Folder,
    inventory: &Inventory,
    task: &Task,
    progress: &dyn Fn(f64),
) -> Result<Written> {
    let writer = |dataset: Dataset| {
        let segments = task.segments_of(dataset);
        let stamp = Stamp::of_segments(study, &segments, dataset);
        let path = folder.file(dataset, &stamp.file_name());
        (!segments.is_empty())
            .then(|| Writer::new(folder, &path, schema::of_dataset::<M>(dataset), stamp))
            .transpose()
    };
    let mut writers =
        [writer(Dataset::Snapshots)?, writer(Dataset::Masks)?, writer(Dataset::Estimates)?];
    let mut supply = Supply::<M> {
        inventory,
        places: Places::new(study),
        snapshots: Shelf::new(folder),
        masks: Shelf::of_columns(
            folder,
            region::COLUMNS.into_iter().chain(["observed_at", "mask_id"]),
        ),
        estimates: Shelf::of_columns(folder, estimate_columns::<M>()),
        unusable: Vec::new(),
        runs: VecDeque::new(),
        produced: 0,
    };
    let mut unreported = 0.0;
    for gap in &task.gaps {
        let worker = Worker::new(study, typed, gap.segment.cell)?;
        let mut wanted = Dataset::ALL.into_iter().map(|dataset| gap.datasets.contains(&dataset));
        let mut open = writers.each_mut().map(|writer| {
            let is_wanted = wanted.next() == Some(true);
            writer.as_mut().filter(|_| is_wanted)
        });
        let shared = CellColumns::of(study, worker.cell).values(&M::about());
        open.iter_mut().flatten().for_each(|writer| writer.batch.share(shared.clone()));
        supply.runs.clear();
        for replicate in gap.segment.replicates.clone() {
            folder.cancel.check()?;
            worker.write_replicate(&mut supply, gap, replicate, &mut open)?;
            unreported += worker.cell.cost;
            if unreported >= TICK {
                progress(std::mem::take(&mut unreported));
            }
        }
        open.into_iter()
            .flatten()
            .for_each(|writer| writer.count_rows(&worker.cell.id, gap.segment.replicates.start));
    }
    progress(unreported);
    let drafts = writers.into_iter().flatten().map(Writer::close).collect::<Result<_>>()?;
    Ok(Written { drafts, produced: supply.produced })
}

impl<M: Codec> Worker<'_, M> {
    fn look(&self, replicate: u64, look: usize) -> Look {
        Look { replicate, observed_at: self.cell.looks[look] }
    }

    fn write_replicate(
        &self,
        supply: &mut Supply<M>,
        gap: &Gap,
        replicate: u64,
        [snapshots, masks, estimates]: &mut [Option<&mut Writer>; 3],
    ) -> Result<()> {
        if let Some(writer) = snapshots {
            M::encode(supply.run(self, gap, replicate)?, &self.cell.looks, |look, state| {
                let head = SnapshotHead { look: self.look(replicate, look), encoding: M::ENCODING };
                writer.push(&(head, state))
            })?;
        }
        let mut regions = None;
        if let Some(writer) = masks {
            self.write_masks(
                writer,
                replicate,
                regions.insert(supply.regions(self, gap, replicate)?),
            )?;
        }
        let Some(writer) = estimates else { return Ok(()) };
        let old = supply.old_estimates(self.index, replicate)?;
        let mut found = old.map_or(Vec::new(), |(rows, revision)| {
            self.old_estimates(&supply.places, &rows, revision)
        });
        let lacking = (!found.is_empty()).then(|| Lacking::among(self.study, &found));
        if lacking.as_ref().is_none_or(|lacking| !lacking.is_empty()) {
            let regions = regions.map_or_else(|| supply.regions(self, gap, replicate), Ok)?;
            let job = self.job(replicate, supply.run(self, gap, replicate)?, &regions);
            match lacking {
                Some(lacking) => self.fill_estimates(&job, &lacking, &mut found),
                None => {
                    let mut outcome = Ok(());
                    M::estimate(&job, &mut |slot, region, detailed| {
                        if outcome.is_ok() {
                            let truth = self.truth(region, detailed.estimate.parameter);
                            outcome = self
                                .write_estimate(writer, replicate, slot, region, truth, &detailed);
                        }
                    });
                    return outcome;
                }
            }
        }
        found.sort_by_key(|row| row.slot);
        found.iter().try_for_each(|row| {
            self.write_estimate(writer, replicate, row.slot, &row.region, row.truth, &row.detailed)
        })
    }

    fn write_masks(
        &self,
        writer: &mut Writer,
        replicate: u64,
        regions: &[Vec<Region>],
    ) -> Result<()> {
        let mut bytes = Vec::new();
        for (look, regions) in regions.iter().enumerate() {
            for (mask, region) in self.study.masks.iter().zip(regions) {
                let masked = Masked::new(self.look(replicate, look), mask, region);
                let encoded = region.runs().map(|runs| region::encode(runs, &mut bytes));
                writer.push(&MaskRow { masked, runs: encoded.map(|()| bytes.as_slice()) })?;
            }
        }
        Ok(())
    }

    fn write_estimate(
        &self,
        writer: &mut Writer,
        replicate: u64,
        slot: Slot,
        region: &Region,
        truth: Option<f64>,
        detailed: &Detailed<M::Details>,
    ) -> Result<()> {
        let masked =
            Masked::new(self.look(replicate, slot.look), &self.study.masks[slot.mask], region);
        writer.push(&schema::estimate_row(
            masked,
            &self.study.estimators[slot.estimator],
            truth,
            detailed,
        ))
    }
}

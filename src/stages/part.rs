//! Takes a part through its stages, one replicate at a time, so that memory does not grow with it.

use super::deferred::{Deferred, Waiting};
use super::reuse::{Found, Lacking};
use super::supply::Supply;
use super::task::{Gap, Task};
use super::worker::Worker;
use crate::config::{Design, Typed};
use crate::error::Result;
use crate::files::atomic::Draft;
use crate::models::{Region, Slot};
use crate::own::{Calls, Tabular};
use crate::store::codec::{Codec, region};
use crate::store::inventory::Inventory;
use crate::store::schema::{Look, MaskRow, Masked, SnapshotHead};
use crate::store::{Dataset, Folder, Stamp, Writer, schema};

/// Progress is reported after about this much work, in nanoseconds.
const TICK: f64 = 5e6;

/// A task's files, short of being put in place.
pub struct Written {
    pub drafts: Vec<Draft>,
    /// The replicates that had to be simulated or taken from observed files.
    pub produced: u64,
}

/// What the tasks of a run share.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub design: &'a Design,
    pub folder: &'a Folder,
    pub inventory: &'a Inventory,
    /// Absent in a trial, which must not run own estimators.
    pub calls: Option<&'a Calls<'a>>,
    /// Takes expected nanoseconds of work as they are done.
    pub progress: &'a (dyn Fn(f64) + Sync),
}

/// Does a task.
pub fn write<M: Codec + Tabular>(
    context: Context,
    typed: &Typed<M>,
    task: &Task,
) -> Result<Written> {
    let Context { design, folder, inventory, calls, progress } = context;
    let writer = |dataset: Dataset| {
        let segments = task.segments_of(dataset);
        let stamp = Stamp::of_segments(design, &segments, dataset);
        let path = folder.file(dataset, &stamp.file_name());
        (!segments.is_empty())
            .then(|| Writer::new(folder, &path, schema::of_dataset::<M>(dataset), stamp))
            .transpose()
    };
    let mut writers =
        [writer(Dataset::Snapshots)?, writer(Dataset::Masks)?, writer(Dataset::Estimates)?];
    let mut supply = Supply::<M>::new(design, folder, inventory);
    let workers: Vec<_> = task
        .gaps
        .iter()
        .map(|gap| Worker::new(design, typed, gap.segment.cell))
        .collect::<Result<_>>()?;
    let mut deferred = (!typed.own.is_empty()).then(|| Deferred::new(&typed.own, calls));
    let mut unreported = 0.0;
    for (place, (gap, worker)) in task.gaps.iter().zip(&workers).enumerate() {
        let wanted = Dataset::ALL.map(|dataset| gap.datasets.contains(&dataset));
        supply.begin_gap();
        for replicate in gap.segment.replicates.clone() {
            folder.cancel.check()?;
            for writer in open(&mut writers, wanted).into_iter().flatten() {
                writer.begin_replicate(design, worker.cell, replicate);
            }
            let [snapshots, masks, estimates] = open(&mut writers, wanted);
            let regions =
                worker.write_observation(&mut supply, gap, replicate, snapshots, masks)?;
            match (estimates, &mut deferred) {
                (None, _) => {}
                (Some(writer), None) => {
                    worker.write_estimates(&mut supply, gap, replicate, regions, writer)?
                }
                (Some(_), Some(deferred)) => {
                    let found =
                        worker.request_estimates(&mut supply, gap, replicate, regions, deferred)?;
                    deferred.wait(Waiting { worker: place, replicate, found });
                }
            }
            unreported += worker.cell.cost;
            let mut is_due = unreported >= TICK;
            if let (Some(deferred), Some(writer)) =
                (&mut deferred, &mut writers[Dataset::Estimates as usize])
            {
                // A batch goes on into the next cell if its estimators are told the same there.
                let is_last = replicate + 1 == gap.segment.replicates.end
                    && workers
                        .get(place + 1)
                        .is_none_or(|next| M::told(&next.known) != M::told(&worker.known));
                is_due = is_last || deferred.is_full();
                if is_due {
                    write_waiting(writer, &workers, deferred.answer(&workers)?)?;
                }
            }
            if is_due {
                progress(std::mem::take(&mut unreported));
            }
        }
    }
    progress(unreported);
    let drafts = writers.into_iter().flatten().map(Writer::close).collect::<Result<_>>()?;
    Ok(Written { drafts, produced: supply.produced })
}

/// The writers of the datasets that are wanted.
fn open(writers: &mut [Option<Writer>; 3], wanted: [bool; 3]) -> [Option<&mut Writer>; 3] {
    let mut wanted = wanted.into_iter();
    writers.each_mut().map(|writer| {
        let is_wanted = wanted.next() == Some(true);
        writer.as_mut().filter(|_| is_wanted)
    })
}

fn write_waiting<M: Codec>(
    writer: &mut Writer,
    workers: &[Worker<M>],
    mut waiting: Vec<Waiting<M>>,
) -> Result<()> {
    for Waiting { worker, replicate, found } in &mut waiting {
        let worker = &workers[*worker];
        writer.begin_replicate(worker.design, worker.cell, *replicate);
        worker.write_found(writer, *replicate, found)?;
    }
    Ok(())
}

/// By look, then by mask; absent if they have not been needed yet.
type Regions = Option<Vec<Vec<Region>>>;

impl<M: Codec> Worker<'_, M> {
    fn look(&self, replicate: u64, look: usize) -> Look {
        Look { replicate, observed_at: self.cell.looks[look] }
    }

    fn write_observation(
        &self,
        supply: &mut Supply<M>,
        gap: &Gap,
        replicate: u64,
        snapshots: Option<&mut Writer>,
        masks: Option<&mut Writer>,
    ) -> Result<Regions> {
        if let Some(writer) = snapshots {
            M::encode(supply.run(self, gap, replicate)?, &self.cell.looks, |look, state| {
                let head = SnapshotHead { look: self.look(replicate, look), encoding: M::ENCODING };
                writer.push(&(head, state))
            })?;
        }
        let Some(writer) = masks else { return Ok(None) };
        let regions = supply.regions(self, gap, replicate)?;
        self.write_masks(writer, replicate, &regions).map(|()| Some(regions))
    }

    /// For a study with no own estimator.
    fn write_estimates(
        &self,
        supply: &mut Supply<M>,
        gap: &Gap,
        replicate: u64,
        regions: Regions,
        writer: &mut Writer,
    ) -> Result<()> {
        let mut found = supply.old_estimates(self, replicate);
        let lacking = (!found.is_empty()).then(|| Lacking::among(self.design, &found));
        if lacking.as_ref().is_none_or(|lacking| !lacking.is_empty()) {
            let regions = regions.map_or_else(|| supply.regions(self, gap, replicate), Ok)?;
            let job = self.job(replicate, supply.run(self, gap, replicate)?, &regions);
            let Some(lacking) = lacking else {
                // They come in order, so none need be held.
                let mut outcome = Ok(());
                M::estimate(&job, &mut |slot, region, detailed| {
                    if outcome.is_ok() {
                        let truth = self.truth(region, detailed.estimate.parameter);
                        let row = schema::estimate_row(
                            self.masked(replicate, slot, region),
                            &self.design.estimators[slot.estimator],
                            truth,
                            &detailed,
                        );
                        outcome = writer.push(&row);
                    }
                });
                return outcome;
            };
            self.fill_estimates(&job, &lacking, &mut found);
        }
        self.write_found(writer, replicate, &mut found)
    }

    /// Gives the rows that are stored or built in, and requests the others.
    fn request_estimates(
        &self,
        supply: &mut Supply<M>,
        gap: &Gap,
        replicate: u64,
        regions: Regions,
        deferred: &mut Deferred<M>,
    ) -> Result<Vec<Found<M>>>
    where
        M: Tabular,
    {
        let mut found = supply.old_estimates(self, replicate);
        let lacking = Lacking::among(self.design, &found);
        if !lacking.is_empty() {
            let regions = regions.map_or_else(|| supply.regions(self, gap, replicate), Ok)?;
            let job = self.job(replicate, supply.run(self, gap, replicate)?, &regions);
            self.fill_estimates(&job, &lacking, &mut found);
            deferred.request(&job, |slot, _| lacking.has(slot.mask, slot.estimator))?;
        }
        Ok(found)
    }

    fn write_masks(
        &self,
        writer: &mut Writer,
        replicate: u64,
        regions: &[Vec<Region>],
    ) -> Result<()> {
        let mut bytes = Vec::new();
        for (look, regions) in regions.iter().enumerate() {
            for (mask, region) in self.design.masks.iter().zip(regions) {
                let masked = Masked::new(self.look(replicate, look), mask, region);
                let encoded = region.runs().map(|runs| region::encode(runs, &mut bytes));
                writer.push(&MaskRow { masked, runs: encoded.map(|()| bytes.as_slice()) })?;
            }
        }
        Ok(())
    }

    fn masked(&self, replicate: u64, slot: Slot, region: &Region) -> Masked<'_> {
        Masked::new(self.look(replicate, slot.look), &self.design.masks[slot.mask], region)
    }

    fn write_found(
        &self,
        writer: &mut Writer,
        replicate: u64,
        found: &mut [Found<M>],
    ) -> Result<()> {
        found.sort_by_key(|row| row.slot);
        found.iter().try_for_each(|Found { slot, region, truth, detailed, status }| {
            let label = &self.design.estimators[slot.estimator];
            let mut row = schema::estimate_row(
                self.masked(replicate, *slot, region),
                label,
                *truth,
                detailed,
            );
            row.0.status = status.as_deref().unwrap_or(row.0.status);
            writer.push(&row)
        })
    }
}

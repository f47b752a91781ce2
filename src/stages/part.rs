//! Writes the files of one part. Each replicate goes through all its stages before the next begins,
//! so that memory does not grow with the part.

use super::pending::{Pending, PendingReplicate};
use super::plan::WorkPlan;
use super::reuse::{Estimated, Lacking};
use super::supply::Supply;
use super::worker::Worker;
use crate::config::truth::RunAndTruths;
use crate::config::{Part, Typed};
use crate::error::Result;
use crate::files::atomic::Draft;
use crate::models::{Region, Slot};
use crate::own::{Calls, Tabular};
use crate::store::codec::{Codec, region};
use crate::store::schema::{Look, MaskRow, Masked, SnapshotHead, TruthColumns};
use crate::store::{Dataset, Stamp, Writer, schema};

/// Progress is reported after about this much work, in nanoseconds.
const TICK: f64 = 5e6;

/// The files of a part, ready to be committed.
pub struct Written {
    pub drafts: Vec<Draft>,
    /// The number of replicates that had to be simulated or taken from observed files.
    pub produced: u64,
}

/// Writes a draft for each dataset that lacks some of `part`, which is one of the plan's `todo`.
///
/// `calls` is absent in a trial, which must not run the user's code. `progress` is given the
/// expected nanoseconds of each bit of work as it is done.
pub fn write<M: Codec + Tabular>(
    plan: &WorkPlan,
    typed: &Typed<M>,
    part: &Part,
    calls: Option<&Calls>,
    progress: &(dyn Fn(f64) + Sync),
) -> Result<Written> {
    let mut snapshots = writer(plan, part, Dataset::Snapshots)?;
    let mut masks = writer(plan, part, Dataset::Masks)?;
    let mut estimates = writer(plan, part, Dataset::Estimates)?;
    let workers =
        part.segments.iter().map(|segment| Worker::new(&plan.design, typed, segment.cell));
    let workers: Vec<_> = workers.collect::<Result<_>>()?;
    let mut supply = Supply::<M>::new(&plan.design, plan.folder, &plan.inventory, calls);
    let mut pending = Pending::new(&typed.own_estimators, calls);
    let mut unreported = 0.0;
    for (index, (segment, worker)) in part.segments.iter().zip(&workers).enumerate() {
        let [needs_snapshots, needs_masks, needs_estimates, _] =
            Dataset::ALL.map(|dataset| plan.must_write(dataset, segment));
        // A batch for the user's estimators can span cells only if they are told the same of each.
        let ends_batch = workers
            .get(index + 1)
            .is_none_or(|next| M::told(&next.known) != M::told(&worker.known));
        supply.begin_segment(segment);
        for replicate in segment.replicates.clone() {
            plan.folder.cancel.check()?;
            if let Some(writer) = snapshots.as_mut().filter(|_| needs_snapshots) {
                worker.write_snapshots(writer, replicate, supply.run(worker, replicate)?)?;
            }
            let mut regions = None;
            if let Some(writer) = masks.as_mut().filter(|_| needs_masks) {
                let regions = regions.insert(supply.regions(worker, replicate)?);
                worker.write_masks(writer, replicate, regions)?;
            }
            if needs_estimates {
                let rows = worker.estimate(&mut supply, replicate, regions, &mut pending)?;
                pending.push(PendingReplicate { worker, replicate, rows });
            }
            let is_last = ends_batch && replicate + 1 == segment.replicates.end;
            if let Some(writer) = estimates.as_mut().filter(|_| is_last || pending.is_due()) {
                for PendingReplicate { worker, replicate, rows } in pending.finish()? {
                    worker.write_estimates(writer, replicate, rows)?;
                }
            }
            unreported += worker.cell.cost;
            if unreported >= TICK && pending.is_empty() {
                progress(std::mem::take(&mut unreported));
            }
        }
    }
    progress(unreported);
    let writers = [snapshots, masks, estimates].into_iter().flatten();
    Ok(Written {
        drafts: writers.map(Writer::close).collect::<Result<_>>()?,
        produced: supply.produced,
    })
}

/// Starts the part's file in a dataset; `None` if the dataset needs none.
pub(super) fn writer(plan: &WorkPlan, part: &Part, dataset: Dataset) -> Result<Option<Writer>> {
    let segments = plan.contents(part, dataset);
    if segments.is_empty() {
        return Ok(None);
    }
    let stamp = Stamp::of_segments(&plan.design, &segments, dataset);
    let path = plan.folder.file(dataset, &stamp.file_name());
    Writer::new(plan.folder, &path, schema::of_dataset(&plan.design, dataset), stamp).map(Some)
}

impl<M: Codec + Tabular> Worker<'_, M> {
    /// Gives a replicate's stored estimates and those of the built-in estimators, and asks `pending`
    /// for the rest. `regions` are by look and then by mask, if they have been worked out already.
    fn estimate(
        &self,
        supply: &mut Supply<M>,
        replicate: u64,
        regions: Option<Vec<Vec<Region>>>,
        pending: &mut Pending<M>,
    ) -> Result<Vec<Estimated<M>>> {
        let mut rows = supply.old_estimates(self, replicate);
        let lacking = Lacking::among(self.design, &rows);
        if !lacking.is_empty() {
            let regions = regions.map_or_else(|| supply.regions(self, replicate), Ok)?;
            let made = match rows.is_empty() {
                true => supply.estimates_together(self, replicate, &regions)?,
                false => None,
            };
            let run = supply.run(self, replicate)?;
            let job = self.job(replicate, &run.run, &regions);
            match made {
                Some(made) => rows.extend(made.into_iter().map(|(slot, detailed)| {
                    let estimator = self.typed.built_in_indices[slot.estimator];
                    let region = &regions[slot.look][slot.mask];
                    self.row(run, Slot { estimator, ..slot }, region, detailed)
                })),
                None => self.fill_estimates(run, &job, &lacking, &mut rows),
            }
            pending.request(self, run, &job, |slot, _| lacking.has(slot.mask, slot.estimator))?;
        }
        Ok(rows)
    }

    fn look(&self, replicate: u64, look: usize) -> Look {
        Look { replicate, observed_at: self.cell.looks[look] }
    }

    fn write_snapshots(
        &self,
        writer: &mut Writer,
        replicate: u64,
        RunAndTruths { run, truths }: &RunAndTruths<M>,
    ) -> Result<()> {
        writer.begin_replicate(self.design, self.cell, replicate);
        M::encode(run, &self.cell.looks, |look, state| {
            let head = SnapshotHead { look: self.look(replicate, look), encoding: M::ENCODING };
            writer.push(&((head, state), TruthColumns::new(self.design, truths)))
        })
    }

    fn write_masks(
        &self,
        writer: &mut Writer,
        replicate: u64,
        regions: &[Vec<Region>],
    ) -> Result<()> {
        writer.begin_replicate(self.design, self.cell, replicate);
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

    /// Writes all the estimates of a replicate, by look, mask and estimator, wherever each came from.
    fn write_estimates(
        &self,
        writer: &mut Writer,
        replicate: u64,
        mut rows: Vec<Estimated<M>>,
    ) -> Result<()> {
        writer.begin_replicate(self.design, self.cell, replicate);
        rows.sort_by_key(|row| row.slot);
        for Estimated { slot, region, truth, detailed, status } in &rows {
            let (mask, estimator) =
                (&self.design.masks[slot.mask], &self.design.estimators[slot.estimator]);
            let masked = Masked::new(self.look(replicate, slot.look), mask, region);
            let (mut head, details) = schema::estimate_row(masked, estimator, *truth, detailed);
            head.status = status.as_deref().unwrap_or(head.status);
            writer.push(&(head, details))?;
        }
        Ok(())
    }
}

//! Takes what an earlier config has stored of a replicate, and works out only the rest.

use super::worker::Worker;
use crate::config::Design;
use crate::config::truth::RunAndTruths;
use crate::models::{Detailed, Details, Estimate, Job, Model, Region, Slot, Status};
use crate::store::codec::{Codec, region};
use crate::store::{Row, StoredFile};
use std::collections::{BTreeMap, HashMap};

/// One row of the estimates, whether it was read, computed, or answered by a user's estimator.
pub struct Estimated<M: Model> {
    /// The indices of its look, mask and estimator.
    pub slot: Slot,
    pub region: Region,
    pub truth: Option<f64>,
    pub detailed: Detailed<M::Details>,
    /// A status in the words of a user's estimator. It is written instead of the estimate's.
    pub status: Option<Box<str>>,
}

/// The indices of a study's masks and estimators, by their ids.
pub struct Indices<'a> {
    masks: HashMap<&'a str, usize>,
    estimators: HashMap<&'a str, usize>,
}

impl<'a> Indices<'a> {
    pub fn new(design: &'a Design) -> Self {
        Self {
            masks: design.masks.iter().map(|mask| mask.id.as_str()).zip(0..).collect(),
            estimators: design
                .estimators
                .iter()
                .map(|estimator| estimator.id.as_str())
                .zip(0..)
                .collect(),
        }
    }

    fn mask(&self, row: &Row) -> Option<usize> {
        self.masks.get(row.text("mask_id")?).copied()
    }
}

/// The columns of stored estimates that [`Worker::old_estimates`] reads.
pub fn estimate_columns<M: Model>() -> impl Iterator<Item = &'static str> {
    let common = [
        "observed_at",
        "mask_id",
        "estimator_id",
        "parameter",
        "truth",
        "estimate",
        "std_error",
        "ci_low",
        "ci_high",
        "status",
    ];
    common.into_iter().chain(region::COLUMNS).chain(M::Details::NAMES.iter().copied())
}

fn chosen<T: Clone>(items: &[T], indices: &[usize]) -> Vec<T> {
    indices.iter().map(|index| items[*index].clone()).collect()
}

/// The pairs of a mask and an estimator that have no estimate yet.
pub struct Lacking {
    estimators: usize,
    /// By mask, then by estimator.
    is_lacking: Vec<bool>,
}

impl Lacking {
    pub fn among<M: Model>(design: &Design, rows: &[Estimated<M>]) -> Self {
        let estimators = design.estimators.len();
        let mut is_lacking = vec![true; design.masks.len() * estimators];
        for Estimated { slot, .. } in rows {
            is_lacking[slot.mask * estimators + slot.estimator] = false;
        }
        Self { estimators, is_lacking }
    }

    pub fn has(&self, mask: usize, estimator: usize) -> bool {
        self.is_lacking[mask * self.estimators + estimator]
    }

    pub fn is_empty(&self) -> bool {
        !self.is_lacking.contains(&true)
    }
}

impl<M: Codec> Worker<'_, M> {
    fn look_of(&self, row: &Row) -> Option<usize> {
        let at = row.float("observed_at")?;
        self.cell.looks.binary_search_by(|look| look.total_cmp(&at)).ok()
    }

    /// Decodes a replicate's rows of `masks/`, by look and then by mask. A new mask has `None`.
    pub(super) fn old_regions(&self, indices: &Indices, rows: &[Row]) -> Vec<Vec<Option<Region>>> {
        let mut regions = vec![vec![None; self.design.masks.len()]; self.cell.looks.len()];
        for row in rows {
            if let Some((look, mask)) = self.look_of(row).zip(indices.mask(row)) {
                regions[look][mask] = Some(region::decode(row));
            }
        }
        regions
    }

    /// Works out the regions that are `None`.
    pub(super) fn fill_regions(&self, run: &M::Run, regions: &mut [Vec<Option<Region>>]) {
        let absent: Vec<usize> =
            (0..regions[0].len()).filter(|mask| regions[0][*mask].is_none()).collect();
        for (at_look, new) in
            regions.iter_mut().zip(self.regions_of(run, &chosen(&self.typed.masks, &absent)))
        {
            absent.iter().zip(new).for_each(|(mask, region)| at_look[*mask] = Some(region));
        }
    }

    /// Decodes rows of `estimates/`, and leaves out those of masks, estimators or versions of them
    /// that the study no longer has.
    pub(super) fn old_estimates(
        &self,
        indices: &Indices,
        rows: &[Row],
        file: &StoredFile,
    ) -> Vec<Estimated<M>> {
        let decode = |row: &Row| {
            let estimator = *indices.estimators.get(row.text("estimator_id")?)?;
            let slot = Slot { look: self.look_of(row)?, mask: indices.mask(row)?, estimator };
            let parameter = row.text("parameter")?;
            let status = row.text("status")?;
            let estimate = Estimate {
                parameter: M::estimand(parameter)?,
                value: row.float("estimate"),
                std_error: row.float("std_error"),
                interval: row.float("ci_low").zip(row.float("ci_high")),
                status: Status::named(status).unwrap_or(Status::NotApplicable),
            };
            let details = M::Details::from_counts(|name| row.int(name).map(i64::unsigned_abs));
            let region = region::decode(row);
            let estimated = Estimated {
                slot,
                region,
                truth: row.float("truth"),
                detailed: Detailed { estimate, details },
                status: Status::named(status).is_none().then(|| status.into()),
            };
            let label = &self.design.estimators[estimator];
            let is_same_version =
                match file.own_versions.get(&label.id) {
                    Some(version) => self.typed.own_estimators.iter().any(|candidate| {
                        candidate.index == estimator && candidate.accepts(version)
                    }),
                    None => label.version.is_none(),
                };
            (label.revision <= file.revision && is_same_version).then_some(estimated)
        };
        rows.iter().filter_map(decode).collect()
    }

    /// Computes the built-in estimates that are lacking, and adds them to `rows`. `whole` is the job
    /// of all the masks and built-in estimators.
    pub(super) fn fill_estimates(
        &self,
        run: &RunAndTruths<M>,
        whole: &Job<M>,
        lacking: &Lacking,
        rows: &mut Vec<Estimated<M>>,
    ) {
        let built_in = &self.typed.built_in_indices;
        if rows.is_empty() {
            rows.reserve(self.cell.estimates);
            return self.compute(run, whole, |mask| mask, |estimator| built_in[estimator], rows);
        }
        // Masks that lack the same estimators make one job.
        let mut jobs: BTreeMap<Vec<usize>, Vec<usize>> = BTreeMap::new();
        for mask in 0..whole.masks.len() {
            let estimators =
                (0..built_in.len()).filter(|index| lacking.has(mask, built_in[*index]));
            jobs.entry(estimators.collect()).or_default().push(mask);
        }
        for (estimators, masks) in &jobs {
            let regions: Vec<_> =
                whole.regions.iter().map(|at_look| chosen(at_look, masks)).collect();
            let job = Job {
                masks: &chosen(whole.masks, masks),
                estimators: &chosen(whole.estimators, estimators),
                regions: &regions,
                ..*whole
            };
            self.compute(
                run,
                &job,
                |mask| masks[mask],
                |estimator| built_in[estimators[estimator]],
                rows,
            );
        }
    }

    /// Does a job. The two functions turn an index within the job into one within the study.
    fn compute(
        &self,
        run: &RunAndTruths<M>,
        job: &Job<M>,
        mask_index: impl Fn(usize) -> usize,
        estimator_index: impl Fn(usize) -> usize,
        rows: &mut Vec<Estimated<M>>,
    ) {
        if job.estimators.is_empty() {
            return;
        }
        M::estimate(job, &mut |slot, region, detailed| {
            let (mask, estimator) = (mask_index(slot.mask), estimator_index(slot.estimator));
            rows.push(self.row(run, Slot { mask, estimator, ..slot }, region, detailed));
        });
    }

    /// A new built-in estimate as a row. `slot` has the indices within the study.
    pub(super) fn row(
        &self,
        run: &RunAndTruths<M>,
        slot: Slot,
        region: &Region,
        detailed: Detailed<M::Details>,
    ) -> Estimated<M> {
        let truth = self.truth(run, slot.look, region, detailed.estimate.parameter);
        Estimated { slot, region: region.clone(), truth, detailed, status: None }
    }
}

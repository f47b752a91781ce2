//! Takes what an earlier config has stored of a replicate, and works out only the rest.

use super::worker::Worker;
use crate::config::Design;
use crate::models::{Detailed, Details, Estimate, Job, Model, Region, Slot, Status};
use crate::store::codec::{Codec, region};
use crate::store::{Row, StoredFile};
use std::collections::{BTreeMap, HashMap};

/// One row of the estimates.
pub struct Found<M: Model> {
    pub slot: Slot,
    pub region: Region,
    pub truth: Option<f64>,
    pub detailed: Detailed<M::Details>,
    /// A status in the words of an own estimator. It stands for that of the estimate.
    pub status: Option<Box<str>>,
}

/// The places of a study's masks and estimators, by their ids.
pub struct Places<'a> {
    masks: HashMap<&'a str, usize>,
    estimators: HashMap<&'a str, usize>,
}

impl<'a> Places<'a> {
    pub fn new(design: &'a Design) -> Self {
        Self {
            masks: design.masks.iter().map(|mask| mask.id.as_str()).zip(0..).collect(),
            estimators: design.estimators.iter().map(|own| own.id.as_str()).zip(0..).collect(),
        }
    }

    fn mask(&self, row: &Row) -> Option<usize> {
        self.masks.get(row.text("mask_id")?).copied()
    }
}

/// The columns of stored estimates that [`Worker::old_estimates`] reads.
pub fn estimate_columns<M: Model>() -> impl Iterator<Item = &'static str> {
    let own = [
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
    own.into_iter().chain(region::COLUMNS).chain(M::Details::NAMES.iter().copied())
}

fn chosen<T: Clone>(items: &[T], places: &[usize]) -> Vec<T> {
    places.iter().map(|place| items[*place].clone()).collect()
}

/// The pairs of a mask and an estimator that have no estimate yet.
pub struct Lacking {
    estimators: usize,
    /// By mask, then by estimator.
    is_lacking: Vec<bool>,
}

impl Lacking {
    pub fn among<M: Model>(design: &Design, found: &[Found<M>]) -> Self {
        let estimators = design.estimators.len();
        let mut is_lacking = vec![true; design.masks.len() * estimators];
        for Found { slot, .. } in found {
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

    /// By look, then by mask: the regions that these rows of `masks/` have.
    pub(super) fn old_regions(&self, places: &Places, rows: &[Row]) -> Vec<Vec<Option<Region>>> {
        let mut regions = vec![vec![None; self.design.masks.len()]; self.cell.looks.len()];
        for row in rows {
            if let Some((look, mask)) = self.look_of(row).zip(places.mask(row)) {
                regions[look][mask] = Some(region::decode(row));
            }
        }
        regions
    }

    /// Works out the regions that are absent.
    pub(super) fn fill_regions(&self, run: &M::Run, regions: &mut [Vec<Option<Region>>]) {
        let absent: Vec<usize> =
            (0..regions[0].len()).filter(|mask| regions[0][*mask].is_none()).collect();
        for (at_look, new) in
            regions.iter_mut().zip(self.regions_of(run, &chosen(&self.typed.masks, &absent)))
        {
            absent.iter().zip(new).for_each(|(mask, region)| at_look[*mask] = Some(region));
        }
    }

    /// Those of these rows of `estimates/` that the study still wants.
    pub(super) fn old_estimates(
        &self,
        places: &Places,
        rows: &[Row],
        file: &StoredFile,
    ) -> Vec<Found<M>> {
        let decode = |row: &Row| {
            let estimator = *places.estimators.get(row.text("estimator_id")?)?;
            let slot = Slot { look: self.look_of(row)?, mask: places.mask(row)?, estimator };
            let parameter = row.text("parameter")?;
            let status = row.text("status")?;
            let estimate = Estimate {
                parameter: M::ESTIMANDS.iter().find(|name| **name == parameter)?,
                value: row.float("estimate"),
                std_error: row.float("std_error"),
                interval: row.float("ci_low").zip(row.float("ci_high")),
                status: Status::named(status).unwrap_or(Status::NotApplicable),
            };
            let details = M::Details::from_counts(|name| row.int(name).map(i64::unsigned_abs));
            let region = region::decode(row);
            let found = Found {
                slot,
                region,
                truth: row.float("truth"),
                detailed: Detailed { estimate, details },
                status: Status::named(status).is_none().then(|| status.into()),
            };
            let label = &self.design.estimators[estimator];
            let is_same_version = match file.own_versions.get(&label.id) {
                Some(version) => {
                    self.typed.own.iter().any(|own| own.place == estimator && own.accepts(version))
                }
                None => label.version.is_none(),
            };
            (label.revision <= file.revision && is_same_version).then_some(found)
        };
        rows.iter().filter_map(decode).collect()
    }

    /// Adds the built-in estimates that are lacking.
    pub(super) fn fill_estimates(
        &self,
        whole: &Job<M>,
        lacking: &Lacking,
        found: &mut Vec<Found<M>>,
    ) {
        let places = &self.typed.places;
        // Masks that lack the same estimators make one job.
        let mut jobs: BTreeMap<Vec<usize>, Vec<usize>> = BTreeMap::new();
        for mask in 0..whole.masks.len() {
            let estimators = (0..places.len()).filter(|index| lacking.has(mask, places[*index]));
            jobs.entry(estimators.collect()).or_default().push(mask);
        }
        for (estimators, masks) in jobs.iter().filter(|(estimators, _)| !estimators.is_empty()) {
            let regions: Vec<_> =
                whole.regions.iter().map(|at_look| chosen(at_look, masks)).collect();
            let job = Job {
                masks: &chosen(whole.masks, masks),
                estimators: &chosen(whole.estimators, estimators),
                regions: &regions,
                ..*whole
            };
            M::estimate(&job, &mut |slot, region, detailed| {
                found.push(Found {
                    slot: Slot {
                        mask: masks[slot.mask],
                        estimator: places[estimators[slot.estimator]],
                        ..slot
                    },
                    region: region.clone(),
                    truth: self.truth(region, detailed.estimate.parameter),
                    detailed,
                    status: None,
                });
            });
        }
    }
}

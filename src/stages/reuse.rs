//! Takes what an earlier config has stored of a replicate, and works out only the rest.

use super::worker::Worker;
use crate::config::Design;
use crate::models::{Detailed, Details, Estimate, Job, Model, Region, Slot, Status};
use crate::store::Row;
use crate::store::codec::{Codec, region};
use crate::store::holdings::StoredFile;
use std::collections::HashMap;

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
    pub fn new(study: &'a Design) -> Self {
        Self {
            masks: study.masks.iter().map(|mask| mask.id.as_str()).zip(0..).collect(),
            estimators: study.estimators.iter().map(|own| own.id.as_str()).zip(0..).collect(),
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

/// The masks and the estimators that have no estimate yet.
pub struct Lacking {
    masks: Vec<usize>,
    estimators: Vec<usize>,
}

impl Lacking {
    pub fn among<M: Model>(study: &Design, found: &[Found<M>]) -> Self {
        let absent = |count: usize, place: fn(&Slot) -> usize| {
            let mut is_absent = vec![true; count];
            found.iter().for_each(|row| is_absent[place(&row.slot)] = false);
            (0..count).filter(|own| is_absent[*own]).collect()
        };
        Self {
            masks: absent(study.masks.len(), |slot| slot.mask),
            estimators: absent(study.estimators.len(), |slot| slot.estimator),
        }
    }

    pub fn has(&self, mask: usize, estimator: usize) -> bool {
        self.masks.binary_search(&mask).is_ok() || self.estimators.binary_search(&estimator).is_ok()
    }

    pub fn is_empty(&self) -> bool {
        self.masks.is_empty() && self.estimators.is_empty()
    }
}

impl<M: Codec> Worker<'_, M> {
    fn look_of(&self, row: &Row) -> Option<usize> {
        let at = row.float("observed_at")?;
        self.cell.looks.binary_search_by(|look| look.total_cmp(&at)).ok()
    }

    /// By look, then by mask: the regions that these rows of `masks/` have.
    pub(super) fn old_regions(&self, places: &Places, rows: &[Row]) -> Vec<Vec<Option<Region>>> {
        let mut regions = vec![vec![None; self.study.masks.len()]; self.cell.looks.len()];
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
            let label = &self.study.estimators[estimator];
            (label.revision <= file.revision
                && label.version.as_ref() == file.own_versions.get(&label.id))
            .then_some(found)
        };
        rows.iter().filter_map(decode).collect()
    }

    /// Adds the built-in estimates that are lacking: every estimator on the new masks, and the new
    /// estimators on the others.
    pub(super) fn fill_estimates(
        &self,
        whole: &Job<M>,
        lacking: &Lacking,
        found: &mut Vec<Found<M>>,
    ) {
        let old_masks: Vec<usize> = (0..whole.masks.len())
            .filter(|mask| lacking.masks.binary_search(mask).is_err())
            .collect();
        let places = &self.typed.places;
        let all_estimators: Vec<usize> = (0..places.len()).collect();
        let mut new_estimators = all_estimators.clone();
        new_estimators.retain(|own| lacking.estimators.binary_search(&places[*own]).is_ok());
        for (masks, estimators) in
            [(&lacking.masks, &all_estimators), (&old_masks, &new_estimators)]
        {
            if masks.is_empty() || estimators.is_empty() {
                continue;
            }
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

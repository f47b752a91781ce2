//! What a model provides so that its observations can be fitted.

use super::estimation::EstimationOptions;
use crate::check::Check;
use crate::config::{EstimatorLabel, MaskLabel};
use crate::error::Result;
use crate::input::{Observation, Readable};
use crate::models::{Detailed, Job, Model, Region, with_ids};
use crate::report::chart::Chart;
use crate::stats::stream::Stream;
use crate::text::grid::Grid;
use arrow::array::RecordBatch;
use std::sync::Arc;

/// One row of the answer.
#[derive(Clone)]
pub struct Line<M: Model> {
    pub mask: Arc<MaskLabel>,
    pub region: Region,
    pub estimator: Arc<EstimatorLabel>,
    pub found: Detailed<M::Details>,
}

/// The fit of one observation.
pub struct Fitted<M: Fittable> {
    pub lines: Vec<Line<M>>,
    /// What the data say, in sentences.
    pub findings: Vec<String>,
    /// What the tables show, for a reader who has only the rows.
    pub advice: Option<String>,
    pub checks: Vec<Check>,
    pub extras: M::Extras,
}

/// An observation, with the options of its fit.
pub struct Request<'a, M: Fittable> {
    pub observation: &'a Observation<M>,
    pub estimation: &'a EstimationOptions,
    pub options: &'a M::FitOptions,
}

pub trait Fittable: Readable {
    /// Its own options for estimating.
    type FitOptions: Send + Sync;
    /// What its tables and its figure need beside the rows.
    type Extras: Send + Sync;

    fn fit(request: &Request<Self>) -> Result<Fitted<Self>>;

    /// The answer in a few sentences, which come before the tables.
    fn headline(_fitted: &Fitted<Self>) -> &[String] {
        &[]
    }

    /// A table of one row and a single panel, which stand for a group among several.
    fn in_brief(_request: &Request<Self>, _fitted: &Fitted<Self>) -> Option<(Grid, Chart)> {
        None
    }

    /// For people, the estimates first.
    fn tables(request: &Request<Self>, fitted: &Fitted<Self>) -> Vec<Grid>;

    fn chart(request: &Request<Self>, fitted: &Fitted<Self>) -> Chart;

    /// Each site's risk of infection, if the model gives one.
    fn risks(
        _request: &Request<Self>,
        _fitted: &Fitted<Self>,
        _source: &str,
    ) -> Result<Option<RecordBatch>> {
        Ok(None)
    }

    /// The checks of a fit on this mask alone, for a study.
    fn check(observation: &Observation<Self>, mask: &Self::Mask) -> Result<Vec<Check>>;
}

/// Every estimator on every mask, by mask.
pub fn estimate<M: Model>(
    observation: &Observation<M>,
    masks: impl IntoIterator<Item = M::Mask>,
    estimators: &[M::Estimator],
    seed: u64,
) -> Result<Vec<Line<M>>> {
    let known = &M::known(&observation.params)?;
    let masks = &with_ids(masks);
    masks.iter().try_for_each(|(_, mask)| M::check_mask(mask))?;
    estimators.iter().try_for_each(|estimator| M::check_estimator(estimator, known))?;
    let mask_label =
        |(id, mask): &(String, M::Mask)| Arc::new(MaskLabel::with_id::<M>(id.clone(), mask));
    let mask_labels: Vec<_> = masks.iter().map(mask_label).collect();
    let labels: Vec<_> = estimators.iter().map(EstimatorLabel::of::<M>).map(Arc::new).collect();
    let run = &observation.run;
    let looks = &[observation.observed_at];
    let regions = &M::regions(known, run, looks, masks);
    let estimators = &with_ids(estimators.iter().cloned());
    let job = Job { known, run, looks, masks, regions, estimators, stream: Stream::of_fit(seed) };
    let mut lines = Vec::new();
    M::estimate(&job, &mut |slot, region, found| {
        lines.push(Line {
            mask: mask_labels[slot.mask].clone(),
            region: region.clone(),
            estimator: labels[slot.estimator].clone(),
            found,
        });
    });
    Ok(lines)
}

/// Tells the reader that the text leads with an estimator that they did not name, and the rows do not.
pub fn answered_by(estimator: &str, reason: &str) -> String {
    format!(
        "{reason}, so this answer is by `{estimator}`. CSV, JSON and data frames have its rows only with --estimator {estimator}."
    )
}

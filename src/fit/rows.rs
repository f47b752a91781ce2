//! The rows of a fit: how they are made, and how they become Arrow.

use crate::config::values::to_map;
use crate::config::{EstimatorLabel, MaskLabel};
use crate::error::{Error, Result};
use crate::input::Observation;
use crate::models::{Detailed, Job, Model, Region, with_ids};
use crate::stats::stream::Stream;
use crate::store::codec::Codec;
use crate::store::columns::Batch;
use crate::store::schema::{self, CellColumns, Look, Masked};
use arrow::array::RecordBatch;
use std::sync::Arc;

/// One row of `--format csv`.
#[derive(Clone)]
pub struct EstimateRow<M: Model> {
    pub mask: Arc<MaskLabel>,
    pub region: Region,
    pub estimator: Arc<EstimatorLabel>,
    pub found: Detailed<M::Details>,
}

/// Every estimator on every mask, by mask.
pub fn estimate<M: Model>(
    observation: &Observation<M>,
    masks: impl IntoIterator<Item = M::Mask>,
    estimators: &[M::Estimator],
    seed: u64,
) -> Result<Vec<EstimateRow<M>>> {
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
    let mut rows = Vec::new();
    M::estimate(&job, &mut |slot, region, found| {
        rows.push(EstimateRow {
            mask: mask_labels[slot.mask].clone(),
            region: region.clone(),
            estimator: labels[slot.estimator].clone(),
            found,
        });
    });
    Ok(rows)
}

/// Gathers rows into batches with the columns of a study's `estimates/`, but for the newer parameters
/// of the simulator. Those are always null here, and scripts may count on each column's position.
pub struct ArrowRows<'a> {
    batch: Batch,
    /// The indices of the columns that are handed over.
    kept: Vec<usize>,
    take: &'a mut dyn FnMut(RecordBatch) -> Result<()>,
}

impl<'a> ArrowRows<'a> {
    /// `take` is given each batch as it fills.
    pub fn new<M: Codec>(take: &'a mut dyn FnMut(RecordBatch) -> Result<()>) -> Self {
        let fields = schema::estimates::<M>();
        let is_kept = |index: &usize| {
            let parameter = fields[*index].name().strip_prefix("param_");
            parameter.is_none_or(|name| !M::LATER_PARAMETERS.contains(&name))
        };
        let kept = (0..fields.len()).filter(is_kept).collect();
        Self { batch: Batch::new(fields), kept, take }
    }

    fn hand_over(&mut self) -> Result<()> {
        let batch = self.batch.take()?.project(&self.kept);
        (self.take)(batch.map_err(|cause| Error::Failed(format!("cannot make the rows: {cause}")))?)
    }

    /// Adds the rows of one file or group. It has no `observation` if it could not be fitted.
    pub fn add<M: Model>(
        &mut self,
        source: &str,
        observation: Option<&Observation<M>>,
        rows: &[EstimateRow<M>],
    ) -> Result<()> {
        let (params, derived, observed_at) = match observation {
            Some(Observation { params, observed_at, .. }) => (
                to_map(params),
                M::known(params).ok().map(|known| M::derived(&known)),
                *observed_at,
            ),
            None => (to_map(&M::Parameters::default()), None, 0.0),
        };
        let derived = derived.unwrap_or_else(|| vec![f64::NAN; M::DERIVED.len()]);
        let columns = CellColumns {
            study: None,
            cell_id: None,
            source: Some(source),
            params: &params,
            derived,
        };
        self.batch.share(columns.values(&M::about()));
        for row in rows {
            if self.batch.is_full() {
                self.hand_over()?;
            }
            let masked = Masked::new(Look { replicate: 0, observed_at }, &row.mask, &row.region);
            self.batch.push(&schema::estimate_row(masked, &row.estimator, None, &row.found));
        }
        Ok(())
    }

    /// Hands over the last batch, even if it is empty.
    pub fn finish(mut self) -> Result<()> {
        self.hand_over()
    }
}

//! The cells of a row, in the order of `schema`. Studies and `fit` both fill their rows here.

use super::columns::{Batch, Datum};
use crate::models::{About, Estimate, Params, Region, Spec};
use serde_json::Value;

/// The values of [`super::schema::cell`].
pub fn cell_values(
    about: &About,
    study: Option<&str>,
    cell_id: Option<&str>,
    source: Option<&str>,
    params: &Params,
    derived: &[f64],
) -> Vec<Value> {
    let names = [study, Some(about.name), cell_id, source].map(Value::from);
    let params = about.parameters.iter().map(|key| params.get(key.name).clone());
    names.into_iter().chain(params).chain(derived.iter().map(|x| (*x).into())).collect()
}

/// A mask or an estimator, with its descriptive columns worked out once.
pub struct Described {
    pub id: String,
    pub name: &'static str,
    fraction: Option<f64>,
    pub interval: Option<(String, f64)>,
}

impl Described {
    /// For what has no spec: a sliding window, or a forecast.
    pub fn plain(name: &'static str, id: String) -> Self {
        Self { id, name, fraction: None, interval: None }
    }

    pub fn new(spec: &Spec) -> Self {
        let interval = spec.interval().map(|(method, level)| (method.into(), level));
        Self { id: spec.id(), name: spec.name, fraction: spec.fraction(), interval }
    }
}

impl Batch {
    /// Begins a row of snapshots, masks or estimates. The cell's values are the shared ones.
    pub fn look(&mut self, replicate: u64, observed_at: f64) -> &mut Self {
        self.row().extend(&[replicate.into(), observed_at.into()])
    }

    pub fn mask(&mut self, mask: &Described, region: &Region) -> &mut Self {
        let window = region.window();
        let dates = window.and_then(|window| window.dates);
        self.extend(&[
            mask.id.as_str().into(),
            mask.name.into(),
            mask.fraction.into(),
            window.map(|window| window.start).into(),
            window.map(|window| window.end).into(),
            dates.map(|dates| dates.0).into(),
            dates.map(|dates| dates.1).into(),
            region.size.into(),
            region.removed.into(),
        ])
    }

    pub fn estimate(
        &mut self,
        about: &About,
        estimator: &Described,
        truth: Option<f64>,
        estimate: &Estimate,
    ) -> &mut Self {
        let interval = estimator.interval.as_ref();
        self.extend(&[
            estimator.id.as_str().into(),
            estimator.name.into(),
            interval.map(|(method, _)| method.as_str()).into(),
            interval.map(|(_, level)| *level).into(),
            estimate.parameter.into(),
            truth.into(),
            estimate.value.into(),
            estimate.std_error.into(),
            estimate.interval.map(|ends| ends.0).into(),
            estimate.interval.map(|ends| ends.1).into(),
            estimate.status.name().into(),
        ])
        .extend(&estimate.details.map(Datum::from)[..about.details.len()])
    }
}

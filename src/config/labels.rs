//! Masks and estimators as plain data, for their columns and for reports.

use super::own::OwnEstimator;
use crate::models::Model;
use crate::settings::Variants;

#[derive(Clone, Debug)]
pub struct MaskLabel {
    pub id: String,
    pub name: &'static str,
    pub fraction: Option<f64>,
}

impl MaskLabel {
    pub fn of<M: Model>(mask: &M::Mask) -> Self {
        Self::with_id::<M>(mask.id(), mask)
    }

    /// For a mask whose id is at hand.
    pub fn with_id<M: Model>(id: String, mask: &M::Mask) -> Self {
        Self { id, name: mask.name(), fraction: M::fraction(mask) }
    }
}

#[derive(Clone, Debug)]
pub struct EstimatorLabel {
    pub id: String,
    pub name: String,
    /// Its method for intervals and their level, unless it gives none.
    pub interval: Option<(&'static str, f64)>,
    /// The latest correction that changed its rows; 0 if there has been none.
    pub revision: u32,
    /// Whether it has a prior, and flags the estimates that show little else.
    pub has_prior: bool,
    /// Only the user's estimators have one. It changes with anything that may change their answers.
    pub version: Option<String>,
}

impl EstimatorLabel {
    pub fn of<M: Model>(estimator: &M::Estimator) -> Self {
        let method = M::method(estimator);
        Self {
            id: estimator.id(),
            name: estimator.name().into(),
            interval: Some(method.interval()).filter(|(name, _)| *name != "none"),
            revision: method.revision(),
            has_prior: method.has_prior(),
            version: None,
        }
    }

    pub fn of_own(OwnEstimator { keys, version, .. }: &OwnEstimator) -> Self {
        Self {
            id: keys.name.clone(),
            name: keys.name.clone(),
            interval: Some(("own", keys.level)),
            revision: 0,
            has_prior: false,
            version: Some(version.clone()),
        }
    }
}

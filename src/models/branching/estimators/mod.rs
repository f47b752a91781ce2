//! The estimators of the branching process. Each has a file, and a variant of [`AnyEstimator`].

mod bounds;
mod clse;
mod conditioned_clse;
mod method;
mod mle;
mod perron;
mod posterior;
mod smooth;
mod survival_mle;
pub(super) mod together;

pub use clse::{Clse, ClseInterval};
pub use conditioned_clse::{ConditionedClse, ConditionedClseInterval};
pub(crate) use method::Details;
pub use mle::{Mle, MleInterval};
pub use perron::{Perron, PerronInterval};
pub use posterior::{Posterior, PosteriorInterval, PosteriorPoint};
pub use smooth::{Smooth, SmoothInterval};
pub use survival_mle::{SurvivalMle, SurvivalMleInterval};

use super::offspring::Offspring;
use crate::settings::Checked;

crate::settings::variants! {
    /// Any estimator of the branching process, with its options.
    pub enum AnyEstimator: method::Estimator {
        /// θ from the observed growth rate.
        Perron(Perron) = "perron",
        /// Conditional least squares, in closed form.
        Clse(Clse) = "clse",
        /// Least squares for the process conditioned on surviving each step.
        ConditionedClse(ConditionedClse) = "conditioned-clse",
        /// Maximum likelihood.
        Mle(Mle) = "mle",
        /// Maximum likelihood given survival to the end.
        SurvivalMle(SurvivalMle) = "survival-mle",
        /// The mean of the gamma posterior, for b = 0.
        Posterior(Posterior) = "posterior",
        /// A smooth curve through counts as they are published.
        Smooth(Smooth) = "smooth",
    }
}

impl AnyEstimator {
    /// The weights that it is told, if its options `a` and `b` put others in place of those `known`.
    /// The shorter list goes on with zeros.
    pub(crate) fn told(&self, known: &Offspring) -> Checked<Option<Offspring>> {
        let (Self::Perron(Perron { a, b, .. })
        | Self::Clse(Clse { a, b, .. })
        | Self::ConditionedClse(ConditionedClse { a, b, .. })
        | Self::Mle(Mle { a, b, .. })
        | Self::SurvivalMle(SurvivalMle { a, b, .. })
        | Self::Posterior(Posterior { a, b, .. })
        | Self::Smooth(Smooth { a, b, .. })) = self;
        if a.is_none() && b.is_none() {
            return Ok(None);
        }
        let used_lags = known.b.iter().rposition(|mean| *mean != 0.0).map_or(0, |last| last + 1);
        let mut a = a.clone().unwrap_or_else(|| known.a.clone());
        let mut b = b.clone().unwrap_or_else(|| known.b[..used_lags].into());
        let order = a.len().max(b.len());
        a.resize(order, 0.0);
        b.resize(order, 0.0);
        Offspring::new(a, b).map(Some)
    }
}

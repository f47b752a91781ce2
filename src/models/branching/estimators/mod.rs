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

pub use clse::{Clse, ClseInterval};
pub use conditioned_clse::{ConditionedClse, ConditionedClseInterval};
pub(crate) use method::Details;
pub use mle::{Mle, MleInterval};
pub use perron::{Perron, PerronInterval};
pub use posterior::{Posterior, PosteriorInterval, PosteriorPoint};
pub use smooth::{Smooth, SmoothInterval};
pub use survival_mle::{SurvivalMle, SurvivalMleInterval};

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

//! The estimators of the contact process. Each has a file, and a variant of [`AnyEstimator`].

mod method;
mod ratio;

pub(crate) use method::{Details, Sample};
pub use ratio::{Ratio, RatioInterval};

crate::settings::variants! {
    /// Any estimator of the contact process, with its options.
    pub enum AnyEstimator: method::Estimator {
        /// Infected sites over infected neighbours of healthy sites.
        Ratio(Ratio) = "ratio",
    }
}

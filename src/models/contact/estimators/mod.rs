//! The estimators of the contact process. Each has a file, and a variant of [`AnyEstimator`].

mod method;
mod pair_balance;
mod ratio;

pub(crate) use method::{Details, Sample};
pub use pair_balance::PairBalance;
pub(crate) use pair_balance::{Balance, IMBALANCE};
pub use ratio::{Ratio, RatioInterval};

crate::settings::variants! {
    /// Any estimator of the contact process, with its options.
    pub enum AnyEstimator: method::Estimator {
        /// Infected sites over infected neighbours of healthy sites.
        Ratio(Ratio) = "ratio",
        /// No estimate of λ, but a test of the model: the `imbalance` between two estimates.
        PairBalance(PairBalance) = "pair-balance",
    }
}

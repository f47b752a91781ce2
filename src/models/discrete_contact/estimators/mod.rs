//! The estimators of the discrete contact process. Each has a file, and a variant of
//! [`AnyEstimator`].

mod background_mple;
mod method;
mod mple;

pub use background_mple::{BackgroundInterval, BackgroundMple};
pub(crate) use method::Details;
pub use mple::{Mple, MpleInterval};

crate::settings::variants! {
    /// Any estimator of the discrete contact process, with its options.
    pub enum AnyEstimator: method::Estimator {
        /// Maximum marginal pseudo-likelihood.
        Mple(Mple) = "mple",
        /// The same with infection from outside, on any neighbourhood.
        BackgroundMple(BackgroundMple) = "background-mple",
    }
}

//! What an estimator of the discrete contact process is given, and what it answers.

use crate::models::discrete_contact::census::Census;
use crate::models::{Estimate, Method, details};

details! {
    pub struct Details {
        /// The sites that were occupied or next to an occupied one, summed over the steps.
        informative_sites,
        /// The births on sites with no occupied neighbour.
        impossible_births,
    }
}

impl Details {
    pub fn of(census: &Census) -> Self {
        Self {
            informative_sites: Some(census.sites.iter().sum()),
            impossible_births: Some(census.impossible),
        }
    }
}

pub trait Estimator: Method {
    /// Whether it needs [`Census::pairs`], which take most of the time of counting.
    fn needs_pairs(&self) -> bool;

    /// The estimates of γ and λ.
    fn estimate(&self, census: &Census) -> [Estimate; 2];
}

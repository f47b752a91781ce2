//! What an estimator of the discrete contact process is given, and what it answers.

use crate::models::discrete_contact::census::Census;
use crate::models::discrete_contact::sample::Sample;
use crate::models::{Estimate, Method, details};
use crate::settings::Checked;

details! {
    pub struct Details {
        /// The sites that tell something, summed over the steps. For `mple`, those that were
        /// occupied or next to an occupied one.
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
    /// Refuses options that are each within range, and yet cannot be used.
    fn check(&self) -> Checked<()> {
        Ok(())
    }

    /// Whether it asks for [`Sample::census`], which is then taken once for all looks.
    fn needs_census(&self) -> bool {
        false
    }

    /// Whether it needs [`Census::pairs`], which take most of the time of counting.
    fn needs_pairs(&self) -> bool {
        false
    }

    /// The estimates of γ, λ and any further parameter.
    fn estimate(&self, sample: &Sample) -> (Vec<Estimate>, Details);
}

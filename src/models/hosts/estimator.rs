//! The estimators of spread among hosts.

use super::parameters::EXPONENT;
use super::surveys::{Covariate, Surveys};
use crate::models::{Estimate, Method, Status, details};
use crate::settings::{Rules, settings, variants};

details! {
    pub struct Details {
        /// The hosts that were healthy before a step and surveyed after it, summed over the steps.
        hosts_at_risk,
        /// Those of them that were then infected.
        new_cases,
    }
}

settings! {
    /// Fits a kernel of distance, beside a smooth surface of risk and a factor for each survey.
    pub struct Kernel {
        /// Holds the exponent at this value, in place of estimating it.
        exponent: Option<f64> [EXPONENT] = None,
        /// Whether risk may vary smoothly over the plot.
        surface: bool = true,
        /// Whether each survey has a factor of its own.
        survey_factors: bool = true,
        /// The interval's confidence level.
        level: f64 [Rules::LEVEL] = 0.95,
    }
}

variants! {
    /// Any estimator of spread among hosts, with its options.
    pub enum AnyEstimator: Method {
        /// A kernel of distance, beside a smooth surface of risk.
        Kernel(Kernel) = "kernel",
    }
}

impl Method for Kernel {
    fn interval(&self) -> (&'static str, f64) {
        ("profile", self.level)
    }

    fn cost(&self, simulation: f64) -> f64 {
        let fits = if self.exponent.is_some() { 1.0 } else { 3.0 };
        fits * (1e7 + 2000.0 * simulation.sqrt())
    }
}

impl Kernel {
    /// The rows that it gives where nothing can be estimated.
    pub(crate) fn missing(&self, surveys: &Surveys, status: Status) -> Vec<Estimate> {
        let names = ["lambda", "background", "exponent", "share"].into_iter();
        let names = names.filter(|name| *name != "exponent" || self.exponent.is_none());
        let names = names.chain(surveys.covariates.iter().map(Covariate::parameter));
        names.map(|name| Estimate::missing(name, status)).collect()
    }
}

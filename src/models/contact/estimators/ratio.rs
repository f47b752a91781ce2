//! The estimator λ̂ = n/k, formula (3.6) of Fiocco & van Zwet (1999).
//!
//! In equilibrium recoveries (rate n) balance infections (rate λk).

use super::method::{Details, Estimator, Sample};
use crate::models::contact::bootstrap::simulation_error;
use crate::models::contact::covariance::covariance_error;
use crate::models::contact::split::split_error;
use crate::models::contact::tally::Counts;
use crate::models::{Detailed, Estimate, Method, Status};
use crate::settings::{Checked, Rules, choice, invalid, settings};
use crate::stats::quantile::{normal_multiplier, student_multiplier};

choice! {
    /// A way to the standard error of [`Ratio`].
    pub enum RatioInterval {
        /// The spread of the estimates over parts of the mask.
        Split = "split",
        /// Their spread over simulated snapshots like this one.
        Simulation = "simulation",
        /// A sum over the pairs of nearby sites.
        Covariance = "covariance",
        /// No interval.
        None = "none",
    }
}

settings! {
    /// The estimator λ̂ = n/k.
    pub struct Ratio {
        /// The method for the interval.
        interval: RatioInterval = RatioInterval::Split,
        /// The interval's confidence level.
        level: f64 [Rules::LEVEL] = 0.95,
        /// The parts of `split`, a square number.
        parts: u64 [Rules::count(4, 1024)] = 16,
        /// The runs of `simulation`.
        runs: u64 [Rules::count(10, 100_000)] = 200,
        /// How far `covariance` sums, along each axis.
        distance: u32 [Rules::count(1, 50)] = 3,
    }
}

impl Ratio {
    /// The standard error and the multiple of it that gives the interval, and for `split` its parts.
    fn error(
        &self,
        sample: &Sample,
        counts: Counts,
        lambda: f64,
    ) -> Option<(f64, f64, Option<u64>)> {
        let Sample { tally, mask, region, stream } = *sample;
        let student = |sample: u64| student_multiplier(self.level, sample as f64 - 1.0);
        match self.interval {
            RatioInterval::Split => {
                let (error, parts) = split_error(tally, region.runs()?, self.parts.isqrt())?;
                Some((error, student(parts), Some(parts)))
            }
            RatioInterval::Simulation => {
                let error = simulation_error(tally, mask, region, lambda, self.runs, stream())?;
                Some((error, student(self.runs), None))
            }
            RatioInterval::Covariance => {
                let error = covariance_error(tally, region.runs()?, counts, self.distance as i32)?;
                Some((error, normal_multiplier(self.level), None))
            }
            RatioInterval::None => None,
        }
    }
}

impl Method for Ratio {
    fn interval(&self) -> (&'static str, f64) {
        (self.interval.name(), self.level)
    }

    fn cost(&self, simulation: f64) -> f64 {
        match self.interval {
            RatioInterval::Split | RatioInterval::None => 0.05 * simulation,
            RatioInterval::Covariance => {
                0.02 * f64::from(self.distance * self.distance) * simulation
            }
            // Five pilot runs, and no run much longer than those.
            RatioInterval::Simulation => 1.5e7 + 1.5 * self.runs as f64 * simulation.min(3e6),
        }
    }
}

impl Estimator for Ratio {
    fn check(&self) -> Checked<()> {
        match self.parts.isqrt().pow(2) == self.parts {
            true => Ok(()),
            false => {
                invalid("parts", format!("{} is not a square; give 4, 9, 16, 25, …", self.parts))
            }
        }
    }

    fn estimate(&self, sample: &Sample) -> Detailed<Details> {
        let counts = sample.tally.of_region(sample.region);
        let mut estimate = match counts.ratio() {
            _ if sample.region.size == Some(0) => Estimate::missing("lambda", Status::EmptyMask),
            None => Estimate::missing("lambda", Status::NoExposure),
            Some(0.0) => Estimate::new("lambda", 0.0, Status::Boundary),
            Some(lambda) => Estimate::new("lambda", lambda, Status::Ok),
        };
        let mut details = Details { n: Some(counts.n), k: Some(counts.k), parts: None };
        if let Some(lambda) = estimate.value.filter(|lambda| *lambda > 0.0)
            && let Some((error, multiplier, parts)) = self.error(sample, counts, lambda)
        {
            estimate = estimate.with_wald(error, multiplier).clipped(0.0, f64::INFINITY);
            details.parts = parts;
        }
        Detailed { estimate, details }
    }
}

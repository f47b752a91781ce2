//! The estimator λ̂ = n/k, formula (3.6) of Fiocco & van Zwet (1999).
//!
//! In equilibrium recoveries (rate n) balance infections (rate λk).

use super::Mask;
use super::bootstrap::simulation_error;
use super::covariance::covariance_error;
use super::split::split_error;
use super::tally::{Counts, Tally};
use crate::models::keys::{Checked, invalid};
use crate::models::{Estimate, Params, Region, Status};
use crate::stats::quantile::{normal_multiplier, student_multiplier};
use crate::stats::stream::Stream;

#[derive(Clone, Debug)]
pub enum Ratio {
    /// Student's multiplier for 2², 3², … parts, up to the number asked for.
    Split(Vec<f64>),
    Simulation {
        runs: u64,
        multiplier: f64,
    },
    Covariance {
        distance: i32,
        multiplier: f64,
    },
    Bare,
}

pub fn counts(tally: &Tally, region: &Region) -> Counts {
    region.runs().map_or_else(|| tally.everything(), |runs| tally.within(runs))
}

impl Ratio {
    pub fn new(options: &Params) -> Checked<Self> {
        let (level, parts) = (options.real("level")?, options.count("parts")?);
        if parts.isqrt().pow(2) != parts {
            return invalid("parts", format!("{parts} is not a square; give 4, 9, 16, 25, …"));
        }
        let student = |sample: i64| student_multiplier(level, sample as f64 - 1.0);
        let (runs, distance) = (options.count("runs")?, options.count("distance")? as i32);
        Ok(match options.word("interval") {
            "split" => Self::Split((2..=parts.isqrt()).map(|side| student(side * side)).collect()),
            "simulation" => Self::Simulation { runs: runs as u64, multiplier: student(runs) },
            "covariance" => Self::Covariance { distance, multiplier: normal_multiplier(level) },
            _ => Self::Bare,
        })
    }

    pub(super) fn estimate(
        &self,
        tally: &Tally,
        mask: Mask,
        region: &Region,
        stream: impl Fn() -> Stream,
    ) -> Estimate {
        let counts = counts(tally, region);
        let estimate = match counts.ratio() {
            _ if region.size == Some(0) => Estimate::missing("lambda", Status::EmptyMask),
            None => Estimate::missing("lambda", Status::NoExposure),
            Some(0.0) => Estimate::new("lambda", 0.0, Status::Boundary),
            Some(lambda) => Estimate::new("lambda", lambda, Status::Ok),
        };
        let estimate = estimate.with_detail(0, counts.n).with_detail(1, counts.k);
        let Some(lambda) = estimate.value.filter(|lambda| *lambda > 0.0) else { return estimate };
        let with_interval = || match *self {
            Self::Split(ref multipliers) => {
                let (error, parts) =
                    split_error(tally, region.runs()?, multipliers.len() as u64 + 1)?;
                Some(
                    estimate
                        .with_wald(error, multipliers[parts.isqrt() as usize - 2])
                        .with_detail(2, parts),
                )
            }
            Self::Simulation { runs, multiplier } => {
                let error = simulation_error(tally, mask, region, lambda, runs, stream())?;
                Some(estimate.with_wald(error, multiplier))
            }
            Self::Covariance { distance, multiplier } => {
                let error = covariance_error(tally, region.runs()?, counts, distance)?;
                Some(estimate.with_wald(error, multiplier))
            }
            Self::Bare => None,
        };
        with_interval().unwrap_or(estimate).clipped(0.0, f64::INFINITY)
    }
}

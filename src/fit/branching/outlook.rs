//! A nowcast or a forecast as a value: its targets with their quantiles, and its rows.

use super::measure::Rows;
use crate::config::{EstimatorLabel, MaskLabel};
use crate::fit::rows::EstimateRow;
use crate::models::branching::Clock;
use crate::models::branching::estimators::AnyEstimator;
use crate::models::{Detailed, Estimate, Region, Shape, Status};
use std::ops::RangeInclusive;
use std::sync::Arc;

pub use crate::models::branching::predictions::HUB_LEVELS;

/// The levels of the two ends of an interval.
pub fn ends_of(level: f64) -> [f64; 2] {
    [0.5 - level / 2.0, 0.5 + level / 2.0]
}

/// What is expected of the cases of some steps.
#[derive(Clone)]
pub struct Target {
    pub steps: RangeInclusive<i64>,
    pub median: f64,
    pub interval: (f64, f64),
    /// At [`HUB_LEVELS`].
    pub quantiles: [f64; 23],
    /// For a nowcast: the cases that are reported so far.
    pub reported: Option<f64>,
    /// The probabilities that the epidemic has died out by then, and that no case comes later.
    pub ending: Option<[f64; 2]>,
}

impl Target {
    /// `level` is that of the interval.
    pub fn new(steps: RangeInclusive<i64>, level: f64, quantile: impl Fn(f64) -> f64) -> Self {
        Self {
            steps,
            median: quantile(0.5),
            interval: ends_of(level).map(&quantile).into(),
            quantiles: HUB_LEVELS.map(&quantile),
            reported: None,
            ending: None,
        }
    }

    pub fn length(&self) -> i64 {
        self.steps.end() - self.steps.start() + 1
    }
}

/// What an outlook rests on.
pub enum Basis {
    Nowcast {
        /// The share of a count that is usually in after each delay.
        shares_by_delay: Vec<f64>,
        /// The past origins that its errors were learnt from.
        origins: usize,
        has_short_history: bool,
        has_falls: bool,
    },
    Learned {
        groups: usize,
    },
    Flat,
    Curve,
    /// A curve whose end the counts do not measure, so that only its prior bounds the paths.
    CurvePrior,
    Process {
        /// The estimator of θ and its window; `None` if no case is left to infect.
        trend: Option<(AnyEstimator, String)>,
        /// Whether that window is longer than the last one, which does not measure θ.
        is_lengthened: bool,
        dispersion: f64,
        eventual_extinction: f64,
    },
}

pub struct Outlook {
    pub clock: Clock,
    pub level: f64,
    pub targets: Vec<Target>,
    /// The same in the file's own periods, where `targets` are single steps of longer periods.
    pub by_period: Option<Vec<Target>>,
    pub basis: Basis,
}

impl Outlook {
    /// Whether the counts say enough for people to be shown it.
    pub fn is_shown(&self) -> bool {
        !matches!(self.basis, Basis::CurvePrior)
    }

    pub fn rows(&self) -> Rows {
        let (mask, estimator, parameter) = match self.basis {
            Basis::Nowcast { .. } => ("nowcast", "nowcast", "nowcast"),
            Basis::Learned { .. } => ("forecast", "learned", "cases"),
            Basis::Flat => ("forecast", "flat", "cases"),
            Basis::Curve | Basis::CurvePrior | Basis::Process { .. } => {
                ("forecast", "forecast", "cases")
            }
        };
        let mask = Arc::new(MaskLabel { id: mask.into(), name: mask, fraction: None });
        let estimator = Arc::new(EstimatorLabel {
            id: estimator.into(),
            name: estimator.into(),
            interval: Some(("prediction", self.level)),
            revision: 0,
            has_prior: false,
            version: None,
        });
        let status = if self.is_shown() { Status::Ok } else { Status::PriorOnly };
        let mut rows = Rows::new();
        for Target { steps, median, interval: (low, high), ending, .. } in &self.targets {
            let cases = Estimate::new(parameter, *median, status).with_interval(*low, *high);
            let chances = ["extinction", "no_later_case"].into_iter().zip(ending.iter().flatten());
            let chances = chances.map(|(name, chance)| Estimate::new(name, *chance, status));
            let window = self.clock.window(*steps.start(), *steps.end());
            rows.extend([cases].into_iter().chain(chances).map(|estimate| EstimateRow {
                mask: mask.clone(),
                region: Region { shape: Shape::Window(window), size: None, removed: None },
                estimator: estimator.clone(),
                found: Detailed { estimate, details: Default::default() },
            }));
        }
        rows
    }
}

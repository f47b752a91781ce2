//! `--forecast`: future counts, by the curve of `smooth` or by the branching process itself.

use super::Rows;
use super::analysis::Analysis;
use super::measure;
use super::trend::Trend;
use crate::config::{EstimatorLabel, MaskLabel};
use crate::error::{Result, refuse};
use crate::fit::rows::EstimateRow;
use crate::models::branching::Clock;
use crate::models::branching::estimators::{AnyEstimator, Smooth};
use crate::models::branching::forecast::{Forecast, PATHS, Prediction};
use crate::models::{Detailed, Estimate, Region, Shape, Status};
use crate::stats::stream::Stream;
use std::ops::Range;
use std::sync::Arc;

/// The forecast of one step.
pub struct FutureStep {
    pub step: i64,
    pub median: f64,
    pub interval: (f64, f64),
    /// The probabilities that the epidemic has died out by then, and that no case comes later.
    pub ending: Option<[f64; 2]>,
}

/// What a forecast rests on.
pub enum Basis {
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
    pub steps: Vec<FutureStep>,
    pub basis: Basis,
}

impl Outlook {
    /// Continues the curve of `smooth`, if that gives an estimate for the steps `latest`.
    pub fn of_curve(analysis: &Analysis, latest: Range<usize>, horizon: usize) -> Result<Self> {
        let Analysis { estimation, series, .. } = analysis;
        let end = latest.end;
        let Some(curve) = analysis.terms.curve(end) else {
            refuse!("--forecast: there are too few cases to forecast from; give more counts")
        };
        let rng = &mut Stream::of_fit(estimation.seed).named("forecast").generator();
        let summary = |(step, mut draws): (i64, Vec<f64>)| {
            draws.sort_by(f64::total_cmp);
            let [low, median, high] = [-1.0, 0.0, 1.0].map(|side| {
                let share = 0.5 + side * estimation.level / 2.0;
                draws[(share * (draws.len() - 1) as f64).round() as usize]
            });
            FutureStep { step, median, interval: (low, high), ending: None }
        };
        let steps =
            (end as i64 + 1..).zip(curve.forecast(horizon, PATHS, rng)).map(summary).collect();
        let theta = measure::by_smooth(&Smooth::default(), analysis, latest).found.estimate;
        let basis = if theta.value.is_some() { Basis::Curve } else { Basis::CurvePrior };
        Ok(Self { clock: series.clock, level: estimation.level, steps, basis })
    }

    /// Simulates the process, with θ as it was in the steps `latest`.
    pub fn of_trend(analysis: &Analysis, latest: Range<usize>, horizon: usize) -> Result<Self> {
        let Analysis { estimation, series, offspring, .. } = analysis;
        let end = latest.end;
        let history = &series.counts[end..end + series.order];
        let mut forecast =
            Forecast { offspring, history, theta: 0.0, theta_sd: 0.0, dispersion: 1.0 };
        let trend = Trend::for_forecast(analysis, latest.clone());
        match &trend {
            Some(trend) => {
                let value = trend.found.estimate.value.unwrap_or(0.0);
                // With no cases there is no standard error. The likelihood is then exponential in θ.
                let unseen = trend.information.recip();
                (forecast.theta, forecast.theta_sd) = match trend.found.estimate.std_error {
                    Some(error) => (value, error),
                    None => (value.max(unseen), (value.max(unseen) * unseen).sqrt()),
                };
                forecast.dispersion = trend.dispersion;
            }
            None if history.iter().all(|count| *count == 0) => {}
            None => refuse!(
                "--forecast: too few cases have been infectious to measure θ, so there is nothing to forecast from; give more counts, or an earlier --from"
            ),
        }
        let stream = Stream::of_fit(estimation.seed).named("forecast");
        let future = |(step, Prediction { median, low, high, extinct, quiet })| FutureStep {
            step,
            median,
            interval: (low, high),
            ending: Some([extinct, quiet]),
        };
        let predictions = forecast.run(horizon, estimation.level, stream)?;
        let basis = Basis::Process {
            is_lengthened: trend.as_ref().is_some_and(|trend| trend.steps != latest),
            trend: trend.map(|trend| (trend.estimator, analysis.label(&trend.steps))),
            dispersion: forecast.dispersion,
            eventual_extinction: forecast.eventual_extinction(stream.named("extinction")),
        };
        let steps = (end as i64 + 1..).zip(predictions).map(future).collect();
        Ok(Self { clock: series.clock, level: estimation.level, steps, basis })
    }

    /// Whether the counts say enough for people to be shown it.
    pub fn is_shown(&self) -> bool {
        !matches!(self.basis, Basis::CurvePrior)
    }

    /// The rows of each step, under a mask and an estimator that are both called `forecast`.
    pub fn rows(&self) -> Rows {
        const NAME: &str = "forecast";
        let mask = Arc::new(MaskLabel { id: NAME.into(), name: NAME, fraction: None });
        let estimator = Arc::new(EstimatorLabel {
            id: NAME.into(),
            name: NAME.into(),
            interval: Some(("prediction", self.level)),
            revision: 0,
            has_prior: false,
            version: None,
        });
        let status = if self.is_shown() { Status::Ok } else { Status::PriorOnly };
        let mut rows = Rows::new();
        for &FutureStep { step, median, interval: (low, high), ending } in &self.steps {
            let cases = Estimate::new("cases", median, status).with_interval(low, high);
            let chances =
                ["extinction", "no_later_case"].into_iter().zip(ending.into_iter().flatten());
            let chances = chances.map(|(name, chance)| Estimate::new(name, chance, status));
            rows.extend([cases].into_iter().chain(chances).map(|estimate| EstimateRow {
                mask: mask.clone(),
                region: Region {
                    shape: Shape::Window(self.clock.window(step, step)),
                    size: None,
                    removed: None,
                },
                estimator: estimator.clone(),
                found: Detailed { estimate, details: Default::default() },
            }));
        }
        rows
    }
}

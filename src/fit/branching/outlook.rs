//! `--forecast`: future counts and the probability of extinction, as rows and as a table.

use super::analysis::Analysis;
use super::trend::Trend;
use crate::config::{EstimatorLabel, MaskLabel};
use crate::error::{Result, refuse};
use crate::fit::fittable::Line;
use crate::models::branching::forecast::{Forecast, PATHS, Prediction};
use crate::models::branching::{Branching, Clock};
use crate::models::{Detailed, Estimate, Region, Shape, Status};
use crate::stats::stream::Stream;
use crate::text::grid::{Cell, Grid, significant};
use std::sync::Arc;

/// A row for a future step, under a mask and an estimator that are both called `forecast`.
pub fn forecast_line(clock: &Clock, step: i64, level: f64, estimate: Estimate) -> Line<Branching> {
    const NAME: &str = "forecast";
    let interval = Some(("prediction", level));
    Line {
        mask: Arc::new(MaskLabel { id: NAME.into(), name: NAME, fraction: None }),
        region: Region {
            shape: Shape::Window(clock.window(step, step)),
            size: None,
            removed: None,
        },
        estimator: Arc::new(EstimatorLabel {
            id: NAME.into(),
            name: NAME.into(),
            interval,
            revision: 0,
            has_prior: false,
            version: None,
        }),
        found: Detailed { estimate, details: Default::default() },
    }
}

pub struct Outlook {
    /// Each with its step.
    pub predictions: Vec<(i64, Prediction)>,
    eventual_extinction: f64,
    dispersion: f64,
    /// The estimator and the steps behind it.
    basis: String,
}

impl Outlook {
    pub fn new(analysis: &Analysis, steps: usize) -> Result<Self> {
        let latest = analysis.windows.steps[analysis.windows.steps.len() - 1].clone();
        let end = latest.end;
        let history = &analysis.series.counts[end..end + analysis.series.order];
        let mut forecast = Forecast {
            offspring: analysis.offspring,
            history,
            theta: 0.0,
            theta_sd: 0.0,
            dispersion: 1.0,
        };
        let basis = match Trend::for_forecast(analysis, latest.clone()) {
            Some(trend) => {
                let value = trend.theta.value.unwrap_or(0.0);
                // With no cases there is no standard error. The likelihood is then exponential in θ.
                let unseen = trend.information.recip();
                (forecast.theta, forecast.theta_sd) = match trend.theta.std_error {
                    Some(error) => (value, error),
                    None => (value.max(unseen), (value.max(unseen) * unseen).sqrt()),
                };
                forecast.dispersion = trend.dispersion;
                let why = if trend.steps == latest {
                    ""
                } else {
                    ", as the last window does not measure it"
                };
                format!(
                    "each with its own θ drawn around the estimate by {} on {}{why}",
                    trend.estimator,
                    analysis.label(&trend.steps)
                )
            }
            None if history.iter().all(|count| *count == 0) => {
                "in which no case is left to infect".into()
            }
            None => refuse!(
                "--forecast: too few cases have been infectious to measure θ, so there is nothing to forecast from; give more counts, or an earlier --from"
            ),
        };
        let stream = Stream::of_fit(analysis.estimation.seed).named("forecast");
        Ok(Self {
            predictions: (end as i64 + 1..)
                .zip(forecast.run(steps, analysis.estimation.level, stream)?)
                .collect(),
            eventual_extinction: forecast.eventual_extinction(stream.named("extinction")),
            dispersion: forecast.dispersion,
            basis,
        })
    }

    /// Three rows for each step.
    pub fn lines(&self, analysis: &Analysis) -> Vec<Line<Branching>> {
        let of_step = |&(step, Prediction { median, low, high, extinct, quiet }): &(i64, _)| {
            [
                Estimate::new("cases", median, Status::Ok).with_interval(low, high),
                Estimate::new("extinction", extinct, Status::Ok),
                Estimate::new("no_later_case", quiet, Status::Ok),
            ]
            .map(|estimate| {
                forecast_line(&analysis.series.clock, step, analysis.estimation.level, estimate)
            })
        };
        self.predictions.iter().flat_map(of_step).collect()
    }

    pub fn table(&self, analysis: &Analysis) -> Grid {
        let row = |&(step, Prediction { median, low, high, extinct, quiet }): &(i64, _)| {
            vec![
                Cell::text(analysis.series.clock.label(step)),
                Cell::number(median),
                Cell::number(format!("{low} to {high}")),
                Cell::number(format!("{extinct:.3}")),
                Cell::number(format!("{quiet:.3}")),
            ]
        };
        let noise = match self.dispersion > 1.0 {
            true => format!(
                " Counts vary {} times as much as Poisson counts, which puts a median below the mean.",
                significant(self.dispersion, 3)
            ),
            false => String::new(),
        };
        let interval = analysis.estimation.interval_heading();
        let extinct = format!("last {} counts all 0", analysis.offspring.last_lag());
        let header = ["when", "median cases", &interval, &extinct, "no later case"];
        Grid {
            note: format!("From {PATHS} paths, {}; no further imports.{noise}", self.basis),
            ..Grid::new("Forecast", &header, self.predictions.iter().map(row).collect())
        }
    }

    pub fn finding(&self) -> String {
        format!(
            "The probability that the epidemic dies out in the end, if θ stays as it is, is {:.3}.",
            self.eventual_extinction
        )
    }
}

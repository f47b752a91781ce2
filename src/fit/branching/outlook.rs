//! `--forecast`: future counts and the probability of extinction, as rows and as a table.

use super::Fit;
use super::trend::Trend;
use crate::error::{Result, refuse};
use crate::fit::{Answer, Line};
use crate::models::branching::forecast::{Forecast, PATHS, Prediction};
use crate::models::{Estimate, Region, Shape, Status};
use crate::report::grid::{Cell, Grid, significant};
use crate::store::rows::Described;
use std::rc::Rc;

pub struct Outlook {
    /// Each with its step.
    pub predictions: Vec<(i64, Prediction)>,
    eventual_extinction: f64,
    dispersion: f64,
    /// The estimator and the steps behind it.
    basis: String,
}

impl Outlook {
    pub fn new(fit: &Fit, steps: usize) -> Result<Self> {
        let latest = fit.windows.steps[fit.windows.steps.len() - 1].clone();
        let end = latest.end;
        let history = &fit.series.counts[end..end + fit.series.order];
        let mut forecast = Forecast {
            offspring: fit.offspring,
            history,
            theta: 0.0,
            theta_sd: 0.0,
            dispersion: 1.0,
        };
        let basis = match Trend::for_forecast(fit, latest.clone())? {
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
                    fit.label(&trend.steps)
                )
            }
            None if history.iter().all(|count| *count == 0) => {
                "in which no case is left to infect".into()
            }
            None => refuse!(
                "--forecast: too few cases have been infectious to measure θ, so there is nothing to forecast from; give more counts, or an earlier --from"
            ),
        };
        let stream = fit.common.stream().named("forecast");
        Ok(Self {
            predictions: (end as i64 + 1..)
                .zip(forecast.run(steps, fit.common.level, stream)?)
                .collect(),
            eventual_extinction: forecast.eventual_extinction(stream.named("extinction")),
            dispersion: forecast.dispersion,
            basis,
        })
    }

    pub fn tell(self, fit: &Fit, answer: &mut Answer) {
        let clock = &fit.series.clock;
        let mut method = Described::plain("forecast", "forecast".into());
        method.interval = Some(("prediction".into(), fit.common.level));
        let (mask, estimator, mut rows) =
            (Rc::new(Described::plain("forecast", "forecast".into())), Rc::new(method), Vec::new());
        for (step, Prediction { median, low, high, extinct, quiet }) in self.predictions {
            let region = Region {
                shape: Shape::Window(clock.window(step, step)),
                size: None,
                removed: None,
            };
            for estimate in [
                Estimate::new("cases", median, Status::Ok).with_interval(low, high),
                Estimate::new("extinction", extinct, Status::Ok),
                Estimate::new("no_later_case", quiet, Status::Ok),
            ] {
                answer.lines.push(Line {
                    mask: mask.clone(),
                    region: region.clone(),
                    estimator: estimator.clone(),
                    estimate,
                });
            }
            rows.push(vec![
                Cell::text(clock.label(step)),
                Cell::number(median),
                Cell::number(format!("{low} to {high}")),
                Cell::number(format!("{extinct:.3}")),
                Cell::number(format!("{quiet:.3}")),
            ]);
        }
        let noise = match self.dispersion > 1.0 {
            true => format!(
                " Counts vary {} times as much as Poisson counts, which puts a median below the mean.",
                significant(self.dispersion, 3)
            ),
            false => String::new(),
        };
        answer.tables.push(Grid {
            note: format!("From {PATHS} paths, {}; no further imports.{noise}", self.basis),
            ..Grid::new(
                "Forecast",
                &[
                    "when",
                    "median cases",
                    &fit.common.interval_heading(),
                    &format!("last {} counts all 0", fit.offspring.last_lag()),
                    "no later case",
                ],
                rows,
            )
        });
        answer.findings.push(format!(
            "The probability that the epidemic dies out in the end, if θ stays as it is, is {:.3}.",
            self.eventual_extinction
        ));
    }
}

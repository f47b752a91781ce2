//! `--forecast`: future counts and the probability of extinction, as rows and as a table.

use super::Fit;
use crate::error::{Result, refuse};
use crate::fit::{Answer, Line};
use crate::models::branching::forecast::{Forecast, PATHS, Prediction};
use crate::models::{Estimate, Region, Shape, Status};
use crate::report::grid::{Cell, Grid};
use crate::store::rows::Described;
use std::rc::Rc;

pub struct Outlook {
    /// Each with its step.
    pub predictions: Vec<(i64, Prediction)>,
    eventual_extinction: f64,
    /// The estimator behind it.
    basis: String,
}

impl Outlook {
    pub fn new(fit: &Fit, latest: &Line, steps: usize) -> Result<Self> {
        let Some(theta) = latest.estimate.value else {
            refuse!(
                "--forecast: the last window has no estimate of θ, as no case could infect in it; give a longer one"
            );
        };
        // With no cases there is no standard error. The likelihood is then exponential in θ.
        let latest_steps = fit.windows.steps[fit.windows.steps.len() - 1].clone();
        let unseen = fit.terms.between(latest_steps).sum(|term| term.a).recip();
        let (theta, theta_sd) = latest
            .estimate
            .std_error
            .map_or((theta.max(unseen), (theta.max(unseen) * unseen).sqrt()), |error| {
                (theta, error)
            });
        let end = fit.windows.whole().end;
        let forecast = Forecast {
            offspring: fit.offspring,
            history: &fit.series.counts[end..end + fit.series.order],
            theta,
            theta_sd,
            dispersion: fit
                .dispersion
                .filter(|_| fit.overdispersed())
                .map_or(1.0, |dispersion| dispersion.ratio),
        };
        let stream = fit.common.stream().named("forecast");
        Ok(Self {
            predictions: (end as i64 + 1..)
                .zip(forecast.run(steps, fit.common.level, stream)?)
                .collect(),
            eventual_extinction: forecast.eventual_extinction(stream.named("extinction")),
            basis: latest.estimator.id.clone(),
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
        answer.tables.push(Grid {
            note: format!("From {PATHS} paths, each with its own θ drawn around the estimate by {}; no further imports.", self.basis),
            ..Grid::new("Forecast", &["when", "median cases", &fit.common.interval_heading(), "extinct by then", "no later case"], rows)
        });
        answer.findings.push(format!(
            "The probability that the epidemic dies out in the end, if θ stays as it is, is {:.3}.",
            self.eventual_extinction
        ));
    }
}

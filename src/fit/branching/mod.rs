//! `fit branching`: θ by every estimator, over phases or sliding windows, and whether it grows.

mod analysis;
mod checks;
mod figure;
mod outlook;
mod table;
mod trend;
mod windows;

pub use windows::WindowOptions;

use super::estimation::EstimationOptions;
use super::fittable::{Fittable, Fitted, Request, estimate};
use crate::check::Check;
use crate::error::Result;
use crate::input::Observation;
use crate::models::branching::estimators::{AnyEstimator, Clse};
use crate::models::branching::{Branching, Mask, Offspring};
use crate::report::chart::Chart;
use crate::settings::Variants;
use crate::text::grid::Grid;
use crate::text::some_of;
use analysis::Analysis;
use outlook::Outlook;
use trend::Trend;
use windows::Windows;

/// What `--estimator all` stands for. Scripts count on its rows, so it does not grow.
const ALL: [&str; 6] = ["perron", "clse", "conditioned-clse", "mle", "survival-mle", "posterior"];

/// The runs of the bootstrap cost about this many draws in all, within 20 to 1,000 runs a window.
const BOOTSTRAP_DRAWS: usize = 20_000_000;

pub struct Extras {
    offspring: Offspring,
    windows: Windows,
    /// That of each phase, or of the last sliding window.
    trends: Vec<Trend>,
    outlook: Option<Outlook>,
    /// The number of rows before those of the forecast.
    estimates: usize,
}

impl Extras {
    fn analysis<'a>(&'a self, request: &Request<'a, Branching>) -> Analysis<'a> {
        Analysis::new(request.estimation, &request.observation.run, &self.offspring, &self.windows)
    }
}

fn estimators(analysis: &Analysis, rho: bool) -> Result<Vec<AnyEstimator>> {
    let Analysis { estimation, offspring, windows, .. } = analysis;
    let is_unnamed = estimation.estimator.is_empty();
    let method = estimation.interval.as_ref();
    let defaults: Vec<&str> = match offspring.is_renewal() {
        true if is_unnamed
            && windows.sliding
            && method.is_none_or(|own| own.eq_ignore_ascii_case("quantiles")) =>
        {
            vec!["posterior"]
        }
        _ if is_unnamed && windows.sliding => vec!["clse"],
        is_renewal => ALL.into_iter().filter(|name| is_renewal || *name != "posterior").collect(),
    };
    let steps: usize = windows.steps.iter().map(|steps| steps.len()).sum();
    let runs = (BOOTSTRAP_DRAWS / (steps * (1 + offspring.order() / 8)).max(1)).clamp(20, 1000);
    let mut estimators = estimation.estimators(&defaults, |name| {
        let mut options = vec![("rho", rho.into())];
        if name == "perron" {
            options.extend([("interval", "bootstrap".into()), ("runs", runs.into())]);
        }
        options
    })?;
    if is_unnamed && method.is_none() && !windows.sliding && analysis.overdispersed() {
        estimators.push(Clse { rho, ..analysis.quasi_poisson() }.into());
    }
    Ok(estimators)
}

impl Fittable for Branching {
    type FitOptions = WindowOptions;
    type Extras = Extras;

    fn fit(&Request { observation, estimation, options }: &Request<Self>) -> Result<Fitted<Self>> {
        let series = &observation.run;
        let offspring = observation.params.offspring()?;
        let windows = Windows::new(options, series)?;
        let analysis = &Analysis::new(estimation, series, &offspring, &windows);
        let estimators = estimators(analysis, options.rho)?;
        let mut lines = estimate(observation, windows.masks(series), &estimators, estimation.seed)?;
        let estimates = lines.len();
        let judged = &windows.steps[if windows.sliding { windows.steps.len() - 1 } else { 0 }..];
        let trends: Vec<Trend> =
            judged.iter().map(|steps| Trend::new(analysis, steps.clone())).collect();
        let outlook = options.forecast.map(|steps| Outlook::new(analysis, steps)).transpose()?;
        lines.extend(outlook.iter().flat_map(|outlook| outlook.lines(analysis)));
        let mut findings: Vec<String> =
            trends.iter().map(|trend| trend.verdict(analysis)).collect();
        findings.extend(analysis.dispersion.map(checks::dispersion_finding));
        findings.extend(outlook.as_ref().map(Outlook::finding));
        let advice = (!windows.sliding).then(|| {
            let spans = windows.steps.iter().map(|steps| analysis.terms.between(steps.clone()));
            let names: Vec<String> =
                spans.map(|span| analysis.recommended(&span).name().into()).collect();
            format!("Recommended: {}.", some_of(&names))
        });
        let checks = checks::all(analysis, &trends[trends.len() - 1]);
        let extras = Extras { offspring, windows, trends, outlook, estimates };
        Ok(Fitted { lines, findings, advice, checks, extras })
    }

    fn tables(request: &Request<Self>, Fitted { lines, extras, .. }: &Fitted<Self>) -> Vec<Grid> {
        let analysis = &extras.analysis(request);
        let forecast = extras.outlook.as_ref().map(|outlook| outlook.table(analysis));
        std::iter::once(table::table(analysis, &lines[..extras.estimates]))
            .chain(forecast)
            .collect()
    }

    fn chart(request: &Request<Self>, Fitted { lines, extras, .. }: &Fitted<Self>) -> Chart {
        let lines = &lines[..extras.estimates];
        figure::chart(&extras.analysis(request), lines, &extras.trends, extras.outlook.as_ref())
    }

    fn check(observation: &Observation<Self>, mask: &Mask) -> Result<Vec<Check>> {
        let series = &observation.run;
        let steps = series.steps_of(&mask.region(&series.clock, series.steps()));
        if steps.is_empty() {
            let message = "the series does not hold this window whole, so there is no estimate";
            return Ok(vec![Check::new("estimable", false, message)]);
        }
        let offspring = observation.params.offspring()?;
        let windows = Windows { steps: vec![steps.clone()], sliding: false };
        let estimation = EstimationOptions::default();
        let analysis = &Analysis::new(&estimation, series, &offspring, &windows);
        Ok(checks::all(analysis, &Trend::new(analysis, steps)))
    }
}

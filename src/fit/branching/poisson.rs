//! A fit by the estimators of the Poisson model, with its verdict, forecast and checks.

use super::analysis::Analysis;
use super::checks;
use super::latest::Latest;
use super::outlook::Outlook;
use super::trend::Trend;
use super::windows::{WindowOptions, Windows};
use crate::check::Check;
use crate::error::{Result, refuse};
use crate::fit::fittable::{Line, Request, estimate};
use crate::models::branching::estimators::{AnyEstimator, Clse};
use crate::models::branching::{Branching, Offspring};
use crate::settings::Variants;
use crate::text::some_of;

/// What `--estimator all` stands for. Scripts count on its rows, so it does not grow.
const ALL: [&str; 6] = ["perron", "clse", "conditioned-clse", "mle", "survival-mle", "posterior"];

/// The runs of the bootstrap cost about this many draws in all, within 20 to 1,000 runs a window.
const BOOTSTRAP_DRAWS: usize = 20_000_000;

/// A fit by the estimators of the Poisson model.
pub struct Poisson {
    pub windows: Windows,
    /// That of each phase, or of the last sliding window.
    pub trends: Vec<Trend>,
    pub outlook: Option<Outlook>,
    /// The number of its rows before those of the forecast.
    pub estimates: usize,
    pub latest: Latest,
}

fn estimators(analysis: &Analysis, given: &WindowOptions) -> Result<Vec<AnyEstimator>> {
    let rho = given.rho;
    let Analysis { estimation, offspring, windows, .. } = analysis;
    let is_unnamed = estimation.estimator.is_empty();
    let method = estimation.interval.as_ref();
    let defaults: Vec<&str> = match offspring.is_renewal() {
        _ if is_unnamed && !given.doubts().is_empty() => vec!["posterior"],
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
        if ["posterior", "smooth"].contains(&name) {
            options.extend(given.doubts());
        }
        if name == "perron" {
            options.extend([("interval", "bootstrap".into()), ("runs", runs.into())]);
        }
        options
    })?;
    if is_unnamed
        && method.is_none()
        && given.doubts().is_empty()
        && !windows.sliding
        && analysis.overdispersed()
    {
        estimators.push(Clse { rho, ..analysis.quasi_poisson() }.into());
    }
    Ok(estimators)
}

/// The rows, findings and checks of the Poisson model's estimators.
pub struct PoissonAnswer {
    pub fit: Poisson,
    pub lines: Vec<Line<Branching>>,
    pub findings: Vec<String>,
    pub advice: Option<String>,
    pub checks: Vec<Check>,
    /// The `smooth` estimators that were named beside them.
    pub smooth: Vec<AnyEstimator>,
}

fn is_smooth(estimator: &AnyEstimator) -> bool {
    matches!(estimator, AnyEstimator::Smooth(_))
}

pub fn fit_poisson(
    &Request { observation, estimation, options }: &Request<Branching>,
    offspring: &Offspring,
) -> Result<PoissonAnswer> {
    let series = &observation.run;
    let windows = Windows::new(options, series)?;
    let analysis = &Analysis::new(estimation, series, offspring, &windows);
    let (smooth, estimators): (Vec<_>, Vec<_>) =
        estimators(analysis, options)?.into_iter().partition(is_smooth);
    let is_uncertain = !options.doubts().is_empty();
    if let Some(other) = estimators.iter().find(|own| is_uncertain && own.name() != "posterior") {
        refuse!(
            "--si-mean-sd and --si-sd-sd are for `smooth` and `posterior`, not `{}`; name one of those with --estimator",
            other.name()
        );
    }
    let mut lines = estimate(observation, windows.masks(series), &estimators, estimation.seed)?;
    let estimates = lines.len();
    let judged = &windows.steps[if windows.sliding { windows.steps.len() - 1 } else { 0 }..];
    let mut trends: Vec<Trend> =
        judged.iter().map(|steps| Trend::new(analysis, steps.clone())).collect();
    if is_uncertain {
        // The verdict must be as unsure as the rows.
        let thetas = lines
            .iter()
            .rev()
            .filter(|line| line.found.estimate.parameter == "theta")
            .step_by(estimators.len());
        for (trend, line) in trends.iter_mut().rev().zip(thetas) {
            (trend.theta, trend.estimator) = (line.found.estimate, line.estimator.name.clone());
        }
    }
    let outlook = options
        .forecast
        .filter(|_| smooth.is_empty())
        .map(|steps| Outlook::new(analysis, steps))
        .transpose()?;
    lines.extend(outlook.iter().flat_map(|outlook| outlook.lines(analysis)));
    let mut findings: Vec<String> = trends.iter().map(|trend| trend.verdict(analysis)).collect();
    findings.extend(analysis.dispersion.map(checks::dispersion_finding));
    findings.extend(outlook.as_ref().map(Outlook::finding));
    let advice = (!windows.sliding).then(|| {
        let spans = windows.steps.iter().map(|steps| analysis.terms.between(steps.clone()));
        let names: Vec<String> =
            spans.map(|span| analysis.recommended(&span).name().into()).collect();
        format!("Recommended: {}.", some_of(&names))
    });
    let last = &trends[trends.len() - 1];
    let checks = checks::all(analysis, last);
    let latest = Latest::new(
        offspring,
        &series.clock,
        &last.steps,
        &last.estimator,
        last.is_measured().then_some(last.theta),
    );
    Ok(PoissonAnswer {
        fit: Poisson { windows, trends, outlook, estimates, latest },
        lines,
        findings,
        advice,
        checks,
        smooth,
    })
}

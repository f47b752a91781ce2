//! `fit branching`: θ by every estimator, over phases or sliding windows, and whether it grows.

mod analysis;
mod checks;
mod figure;
mod latest;
mod outlook;
mod smoothed;
mod table;
mod trend;
mod windows;

pub use windows::WindowOptions;

use super::estimation::{EstimationOptions, Named};
use super::fittable::{Fittable, Fitted, Line, Request, estimate};
use crate::check::Check;
use crate::error::{Result, refuse};
use crate::input::Observation;
use crate::models::branching::estimators::{AnyEstimator, Clse, Smooth};
use crate::models::branching::{Branching, Mask, Offspring};
use crate::report::chart::Chart;
use crate::settings::Variants;
use crate::text::grid::Grid;
use crate::text::some_of;
use analysis::Analysis;
use latest::Latest;
use outlook::Outlook;
use smoothed::Smoothed;
use trend::Trend;
use windows::Windows;

/// What `--estimator all` stands for. Scripts count on its rows, so it does not grow.
const ALL: [&str; 6] = ["perron", "clse", "conditioned-clse", "mle", "survival-mle", "posterior"];

/// The runs of the bootstrap cost about this many draws in all, within 20 to 1,000 runs a window.
const BOOTSTRAP_DRAWS: usize = 20_000_000;

/// `smooth` leads the answer unasked only for a series within these lengths.
const SMOOTHED_STEPS: std::ops::RangeInclusive<usize> = 14..=20_000;

/// The checks of the Poisson model whose failure `smooth` mends.
const MENDED: [&str; 2] = ["dispersion", "mid-epidemic-start"];

/// A fit by the estimators of the Poisson model.
struct Poisson {
    windows: Windows,
    /// That of each phase, or of the last sliding window.
    trends: Vec<Trend>,
    outlook: Option<Outlook>,
    /// The number of its rows before those of the forecast.
    estimates: usize,
    latest: Latest,
}

/// At least one of the two fits is there. If both are, `smooth` leads.
pub struct Extras {
    offspring: Offspring,
    poisson: Option<Poisson>,
    smoothed: Option<Smoothed>,
    headline: Vec<String>,
}

impl Extras {
    fn analysis<'a>(
        &'a self,
        request: &Request<'a, Branching>,
        poisson: &'a Poisson,
    ) -> Analysis<'a> {
        Analysis::new(
            request.estimation,
            &request.observation.run,
            &self.offspring,
            &poisson.windows,
        )
    }

    fn latest(&self) -> Option<&Latest> {
        self.smoothed
            .as_ref()
            .map(|own| &own.latest)
            .or(self.poisson.as_ref().map(|own| &own.latest))
    }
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
struct PoissonAnswer {
    fit: Poisson,
    lines: Vec<Line<Branching>>,
    findings: Vec<String>,
    advice: Option<String>,
    checks: Vec<Check>,
    /// The `smooth` estimators that were named beside them.
    smooth: Vec<AnyEstimator>,
}

fn is_smooth(estimator: &AnyEstimator) -> bool {
    matches!(estimator, AnyEstimator::Smooth(_))
}

fn fit_poisson(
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
            (trend.theta, trend.estimator) = (line.found.estimate, line.estimator.name.into());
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

impl Fittable for Branching {
    type FitOptions = WindowOptions;
    type Extras = Extras;

    fn fit(request: &Request<Self>) -> Result<Fitted<Self>> {
        let &Request { observation, estimation, options } = request;
        let (series, offspring) = (&observation.run, observation.params.offspring()?);
        let is_all =
            matches!(&estimation.estimator[..], [word] if word.trim().eq_ignore_ascii_case("all"));
        let named = if is_all {
            Vec::new()
        } else {
            Named::all::<AnyEstimator>("--estimator", &estimation.estimator)?
        };
        let has_others = is_all || named.iter().any(|own| own.name != "smooth");
        if series.reports.is_some() && has_others {
            refuse!(
                "only `smooth` can fit counts that are unknown, incomplete or of several steps; remove --estimator. The others take --missing zero, and a serial interval in rows"
            );
        }
        let is_smooth_alone = series.reports.is_some() || !(has_others || named.is_empty());
        let poisson = (!is_smooth_alone).then(|| fit_poisson(request, &offspring)).transpose()?;
        let smooth_options =
            |_: &str| [vec![("rho", options.rho.into())], options.doubts()].concat();
        let asked = match &poisson {
            Some(poisson) => poisson.smooth.clone(),
            None => estimation.estimators(&["smooth"], smooth_options)?,
        };
        let checks = poisson.iter().flat_map(|own| &own.checks);
        let failed: Vec<&str> = checks
            .filter(|own| !own.passed)
            .map(|own| own.check.as_str())
            .filter(|name| MENDED.contains(name))
            .collect();
        let may_lead = estimation.estimator.is_empty()
            && estimation.interval.is_none()
            && offspring.is_renewal()
            && SMOOTHED_STEPS.contains(&series.steps());
        let (mut smoothed, mut why) = (None, None);
        if !asked.is_empty() {
            smoothed = Some(Smoothed::new(series, &offspring, &asked, estimation, options)?);
        } else if may_lead && !failed.is_empty() {
            let [si_mean_sd, si_sd_sd] =
                [options.si_mean_sd, options.si_sd_sd].map(|doubt| doubt.unwrap_or(0.0));
            let smooth =
                Smooth { level: estimation.level, si_mean_sd, si_sd_sd, ..Smooth::default() };
            smoothed =
                Smoothed::new(series, &offspring, &[smooth.into()], estimation, options).ok();
            why = smoothed.as_ref().map(|_| format!(
                "The counts fail the Poisson model's check of {}, so this answer is by `smooth`. CSV and JSON have its rows only with --estimator smooth.",
                failed.join(" and ")
            ));
        }
        let (mut lines, mut findings, mut advice, mut checks) =
            (Vec::new(), Vec::new(), None, Vec::new());
        let poisson = poisson.map(|answer| {
            (lines, findings, advice, checks) =
                (answer.lines, answer.findings, answer.advice, answer.checks);
            answer.fit
        });
        if let Some(smoothed) = &mut smoothed {
            if !asked.is_empty() {
                lines.append(&mut smoothed.lines);
            }
            (findings, advice) = (smoothed.findings.clone(), None);
        }
        if poisson.is_none() {
            checks.extend(smoothed.as_ref().and_then(Smoothed::check_end));
        }
        let mut extras = Extras { offspring, poisson, smoothed, headline: Vec::new() };
        let sentence =
            extras.latest().map(|latest| latest.sentence(&estimation.interval_heading()));
        extras.headline.extend(sentence.into_iter().chain(why));
        Ok(Fitted { lines, findings, advice, checks, extras })
    }

    fn headline(fitted: &Fitted<Self>) -> &[String] {
        &fitted.extras.headline
    }

    fn in_brief(request: &Request<Self>, fitted: &Fitted<Self>) -> Option<(Grid, Chart)> {
        let checks = request.observation.remarks.checks.iter().chain(&fitted.checks);
        let failed: Vec<&str> =
            checks.filter(|own| !own.passed).map(|own| own.check.as_str()).collect();
        let mut chart = Self::chart(request, fitted);
        chart.panels.remove(0);
        chart.legend.drain(..chart.legend.len() - 2);
        Some((fitted.extras.latest()?.grid(&request.estimation.interval_heading(), &failed), chart))
    }

    fn tables(request: &Request<Self>, Fitted { lines, extras, .. }: &Fitted<Self>) -> Vec<Grid> {
        let mut tables = extras.smoothed.as_ref().map_or(Vec::new(), |own| own.tables.clone());
        // Estimates that have failed their checks are shown only if they were asked for.
        let is_shown = extras.smoothed.is_none() || !request.estimation.estimator.is_empty();
        if let Some(poisson) = extras.poisson.as_ref().filter(|_| is_shown) {
            let analysis = &extras.analysis(request, poisson);
            tables.push(table::table(analysis, &lines[..poisson.estimates]));
            tables.extend(poisson.outlook.as_ref().map(|outlook| outlook.table(analysis)));
        }
        tables
    }

    fn chart(request: &Request<Self>, Fitted { lines, extras, .. }: &Fitted<Self>) -> Chart {
        match (&extras.smoothed, &extras.poisson) {
            (Some(smoothed), _) => smoothed.chart(&extras.offspring, request.estimation),
            (None, Some(poisson)) => {
                let analysis = &extras.analysis(request, poisson);
                figure::chart(
                    analysis,
                    &lines[..poisson.estimates],
                    &poisson.trends,
                    poisson.outlook.as_ref(),
                )
            }
            (None, None) => Chart::default(),
        }
    }

    fn check(observation: &Observation<Self>, mask: &Mask) -> Result<Vec<Check>> {
        let series = &observation.run;
        let steps = series.steps_of(&mask.region(&series.clock, series.steps()));
        if steps.is_empty() {
            let message = "the series does not hold this window whole, so there is no estimate";
            return Ok(vec![Check::new("estimable", false, message)]);
        }
        if series.reports.is_some() {
            let message = "some counts are unknown, incomplete or of several steps, which only `smooth` can fit; any other estimator takes them as 0, or spread evenly";
            return Ok([Check::new("regular-reports", false, message)]
                .into_iter()
                .chain(checks::incomplete_end(series, series.steps()))
                .collect());
        }
        let offspring = observation.params.offspring()?;
        let windows = Windows { steps: vec![steps.clone()], sliding: false };
        let estimation = EstimationOptions::default();
        let analysis = &Analysis::new(&estimation, series, &offspring, &windows);
        Ok(checks::all(analysis, &Trend::new(analysis, steps)))
    }
}

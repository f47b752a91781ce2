//! `fit branching`: θ by every estimator, over phases or sliding windows, and whether it grows.

mod analysis;
mod checks;
mod figure;
mod latest;
mod outlook;
mod poisson;
mod smoothed;
mod table;
mod trend;
mod windows;

pub use windows::WindowOptions;

use super::estimation::{EstimationOptions, Named};
use super::fittable::{Fittable, Fitted, Request, answered_by};
use crate::check::Check;
use crate::error::{Result, refuse};
use crate::input::Observation;
use crate::models::branching::estimators::{AnyEstimator, Smooth};
use crate::models::branching::{Branching, Mask, Offspring};
use crate::report::chart::Chart;
use crate::text::grid::Grid;
use analysis::Analysis;
use latest::Latest;
use poisson::{Poisson, fit_poisson};
use smoothed::Smoothed;
use trend::Trend;
use windows::Windows;

/// `smooth` leads the answer unasked only for a series within these lengths.
const SMOOTHED_STEPS: std::ops::RangeInclusive<usize> = 14..=20_000;

/// The checks of the Poisson model whose failure `smooth` mends.
const MENDED: [&str; 2] = ["dispersion", "mid-epidemic-start"];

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
            smoothed = Some(Smoothed::new(observation, &offspring, &asked, estimation, options)?);
        } else if may_lead && !failed.is_empty() {
            let [si_mean_sd, si_sd_sd] =
                [options.si_mean_sd, options.si_sd_sd].map(|doubt| doubt.unwrap_or(0.0));
            let smooth =
                Smooth { level: estimation.level, si_mean_sd, si_sd_sd, ..Smooth::default() };
            smoothed =
                Smoothed::new(observation, &offspring, &[smooth.into()], estimation, options).ok();
            let reason =
                format!("The counts fail the Poisson model's check of {}", failed.join(" and "));
            why = smoothed.as_ref().map(|_| answered_by("smooth", &reason));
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
        let is_cut_short = checks.iter().any(|own| own.check == "incomplete-end" && !own.passed);
        let caution = is_cut_short.then(|| "The last days look incomplete, so this is likely too low: give --incomplete, or an earlier --to.".into());
        extras.headline.extend(sentence.into_iter().chain(caution).chain(why));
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

//! Makes the nowcast, and the forecast by each forecaster.

use super::analysis::Analysis;
use super::measure;
use super::outlook::{Basis, HUB_LEVELS, Outlook, Target, ends_of};
use super::trend::Trend;
use super::windows::{Forecaster, WindowOptions};
use crate::error::{Result, refuse};
use crate::models::branching::Periods;
use crate::models::branching::estimators::Smooth;
use crate::models::branching::forecast::{Forecast, PATHS};
use crate::models::branching::forecasters::{self, Horizons, most_ahead};
use crate::models::branching::predictions::{self, Learned, OpenTotal, curve_rank};
use crate::stats::poisson::MAX_MEAN;
use crate::stats::stream::Stream;
use std::ops::Range;

/// The levels of the hubs and of an interval's ends, in order.
fn all_levels(level: f64) -> Vec<f64> {
    let mut levels = [&HUB_LEVELS[..], &ends_of(level)].concat();
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    levels
}

/// `learned` for every group, from all those whose periods are as long as its own. A group is
/// `None` if its fit will be refused anyway.
pub fn learn(
    groups: Vec<Option<Periods>>,
    options: &WindowOptions,
    steps: usize,
    level: f64,
) -> Vec<Learned> {
    let reach =
        |periods: &Periods| Some((periods.ahead(steps), periods.total(options.total).ok()?));
    predictions::learn(groups, reach, &all_levels(level))
}

/// The counts of the periods that are still open, if the series has report times.
pub fn nowcast(
    analysis: &Analysis,
    periods: &Periods,
    options: &WindowOptions,
) -> Result<Option<Outlook>> {
    let Analysis { estimation, series, windows, .. } = analysis;
    let total = if series.triangle().is_some() { periods.total(options.total)? } else { 1 };
    let Some((nowcast, totals)) = predictions::nowcast(series, total) else { return Ok(None) };
    let target = |OpenTotal { steps, reported, law }| Target {
        reported,
        ..Target::new(steps, estimation.level, |level| law.quantile(level))
    };
    let fitted =
        totals.into_iter().filter(|total| *total.steps.end() <= windows.whole().end as i64);
    let targets = fitted.map(target).collect();
    let basis = Basis::Nowcast {
        origins: nowcast.settled_origins(),
        has_short_history: nowcast.has_short_history(),
        has_falls: nowcast.has_falls,
        shares_by_delay: nowcast.shares_by_delay,
    };
    Ok(Some(Outlook {
        clock: series.clock,
        level: estimation.level,
        targets,
        by_period: None,
        basis,
    }))
}

/// What a forecast is asked for.
pub struct Question<'a> {
    pub analysis: &'a Analysis<'a>,
    pub periods: &'a Periods,
    pub options: &'a WindowOptions,
    /// The steps ahead.
    pub steps: usize,
}

impl Question<'_> {
    fn outlook(&self, targets: Vec<Target>, basis: Basis) -> Outlook {
        let Analysis { series, estimation, .. } = self.analysis;
        Outlook { clock: series.clock, level: estimation.level, targets, by_period: None, basis }
    }

    /// By `learned`, whose answer is given, or by `flat`.
    pub fn by_regression(&self, forecaster: Forecaster, learned: Learned) -> Result<Outlook> {
        let Periods { length, end, spacing, ref history } = *self.periods;
        let (ahead, total) =
            (self.periods.ahead(self.steps), self.periods.total(self.options.total)?);
        if ahead > most_ahead(spacing) {
            refuse!(
                "--forecast {}: `{}` reaches at most {} steps ahead; give fewer, or --forecaster model",
                self.steps,
                forecaster.name(),
                most_ahead(spacing) * length as usize
            );
        }
        let level = self.analysis.estimation.level;
        let levels = &all_levels(level);
        let forecast = match forecaster {
            Forecaster::Flat => {
                forecasters::flat(history, &Horizons { spacing, ahead, total, levels })
                    .map(|quantiles| (quantiles, Basis::Flat))
            }
            _ => learned.map(|(quantiles, groups)| (quantiles, Basis::Learned { groups })),
        };
        let Some((quantiles, basis)) = forecast else {
            refuse!(
                "--forecaster {}: there are too few counts of one length to learn from; give more, or --forecaster model",
                forecaster.name()
            )
        };
        let target = |(values, period): (&Vec<f64>, i64)| {
            let last = end + period * length;
            let quantile = |at: f64| values[levels.partition_point(|level| *level < at)].round();
            Target::new(last - total as i64 * length + 1..=last, level, quantile)
        };
        Ok(self.outlook(quantiles.iter().zip(1..).map(target).collect(), basis))
    }

    /// The steps that paths must run for: those asked for, and the rest of their last period.
    fn steps_of_paths(&self) -> usize {
        let last = self.periods.end + self.periods.ahead(self.steps) as i64 * self.periods.length;
        self.steps.max((last - self.analysis.windows.whole().end as i64).max(0) as usize)
    }

    /// `rank` gives the index of a quantile among the sorted paths.
    fn of_paths(
        &self,
        paths: &[Vec<f64>],
        rank: fn(f64) -> usize,
        basis: Basis,
    ) -> Result<Outlook> {
        let (seen, Periods { length, end, .. }) =
            (self.analysis.windows.whole().end as i64, self.periods);
        let target = |last: i64, steps: i64| {
            let totals = self.periods.totals(seen, paths, last - steps + 1, last)?;
            Some(Target::new(last - steps + 1..=last, self.analysis.estimation.level, |level| {
                totals[rank(level)].round()
            }))
        };
        let total = self.periods.total(self.options.total)? as i64 * length;
        let by_period = || {
            let periods = 1..=self.periods.ahead(self.steps) as i64;
            periods.filter_map(|period| target(end + period * length, total)).collect()
        };
        if self.options.total.is_some() {
            return Ok(self.outlook(by_period(), basis));
        }
        let by_step =
            (seen + 1..=seen + self.steps as i64).filter_map(|step| target(step, 1)).collect();
        Ok(Outlook { by_period: (*length > 1).then(by_period), ..self.outlook(by_step, basis) })
    }

    /// Continues the curve of `smooth`.
    pub fn by_curve(&self) -> Result<Outlook> {
        let (analysis, latest) = (self.analysis, self.analysis.windows.latest_week());
        let Some(curve) = analysis.terms.curve(latest.end) else {
            refuse!("--forecast: there are too few cases to forecast from; give more counts")
        };
        let theta = measure::by_smooth(&Smooth::default(), analysis, latest).found.estimate;
        let outlook = |steps: usize| {
            let rng = &mut Stream::of_fit(analysis.estimation.seed).named("forecast").generator();
            let basis = if theta.value.is_some() { Basis::Curve } else { Basis::CurvePrior };
            (curve.forecast(steps, PATHS, rng), basis)
        };
        let (paths, basis) = outlook(self.steps_of_paths());
        let mut found = self.of_paths(&paths, curve_rank, basis)?;
        // Longer paths have other draws, and the rows of single steps keep those of their own length.
        if found.by_period.is_some() && paths.len() > self.steps {
            let (paths, basis) = outlook(self.steps);
            let level = analysis.estimation.level;
            let target = |(mut counts, step): (Vec<f64>, i64)| {
                counts.sort_unstable_by(f64::total_cmp);
                Target::new(step..=step, level, |level| counts[curve_rank(level)])
            };
            let targets =
                paths.into_iter().zip(analysis.windows.whole().end as i64 + 1..).map(target);
            found = Outlook { targets: targets.collect(), basis, ..found };
        }
        Ok(found)
    }

    /// Simulates the branching process, with θ as it was in the steps `latest`.
    pub fn by_process(&self, latest: Range<usize>) -> Result<Outlook> {
        let analysis = self.analysis;
        let Analysis { estimation, series, offspring, .. } = analysis;
        let history = &series.counts[latest.end..latest.end + series.order];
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
        let predictions = forecast.run(self.steps, stream).into_iter();
        let (paths, endings): (Vec<_>, Vec<_>) =
            predictions.map(|step| (step.counts, [step.extinct, step.quiet])).unzip();
        let basis = Basis::Process {
            is_lengthened: trend.as_ref().is_some_and(|trend| trend.steps != latest),
            trend: trend.map(|trend| (trend.estimator, analysis.label(&trend.steps))),
            dispersion: forecast.dispersion,
            eventual_extinction: forecast.eventual_extinction(stream.named("extinction")),
        };
        let mut outlook =
            self.of_paths(&paths, |level| ((level * PATHS as f64) as usize).min(PATHS - 1), basis)?;
        for target in &mut outlook.targets {
            target.ending = Some(endings[*target.steps.end() as usize - latest.end - 1]);
        }
        if let Some(step) = outlook.targets.iter().position(|target| target.interval.1 >= MAX_MEAN)
        {
            refuse!(
                "the forecast passes {MAX_MEAN:e} cases after {step} steps; ask for fewer with --forecast"
            );
        }
        Ok(outlook)
    }
}

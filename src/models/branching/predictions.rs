//! Nowcasts and forecasts of series, by each forecaster: what a fit and a backtest share.

use super::estimators::{AnyEstimator, Smooth};
use super::forecast::PATHS;
use super::forecasters::{self, History, Horizons, Quantiles, most_ahead};
use super::nowcast::{FinalCount, Nowcast};
use super::offspring::Offspring;
use super::periods::Periods;
use super::reports::Report;
use super::series::{Series, Terms};
use crate::settings::choice;
use crate::stats::quantile::normal_quantile;
use crate::stats::stream::Stream;
use std::ops::RangeInclusive;

/// Any change to what the nowcast or a forecaster gives must raise this, so that backtests redo
/// their stored forecasts.
pub const REVISION: u32 = 1;

/// The levels of the quantiles that the forecast hubs ask for.
pub const HUB_LEVELS: [f64; 23] = [
    0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75,
    0.8, 0.85, 0.9, 0.95, 0.975, 0.99,
];

choice! {
    /// A method for the forecast.
    pub enum Forecaster {
        /// The fitted model, carried forward.
        Model = "model",
        /// A regression on how these counts, and those of the other groups, have changed before.
        Learned = "learned",
        /// The last count, with the errors that it would have had: the forecast hubs' baseline.
        Flat = "flat",
    }
}

choice! {
    /// How to allow for reports that are still to come.
    pub enum NowcastMethod {
        /// By the delays of earlier reports.
        Ladder = "ladder",
        /// Not at all: take the counts as they stand.
        None = "none",
    }
}

/// A group's forecast by `learned`, and the number of groups that it was learnt from.
pub type Learned = Option<(Quantiles, usize)>;

/// `learned` for every group, from all those whose periods are as long as its own. For such periods,
/// `reach` gives how many to forecast and how many make a total, or `None` for no forecast.
pub fn learn(
    groups: Vec<Option<Periods>>,
    reach: impl Fn(&Periods) -> Option<(usize, usize)>,
    levels: &[f64],
) -> Vec<Learned> {
    let mut learned = vec![None; groups.len()];
    let mut waiting: Vec<(usize, Periods)> = groups
        .into_iter()
        .enumerate()
        .filter_map(|(index, periods)| Some((index, periods?)))
        .collect();
    while let Some((_, first)) = waiting.first() {
        let (spacing, length, wanted) = (first.spacing, first.length, reach(first));
        let alike = waiting
            .extract_if(.., |(_, periods)| (periods.spacing, periods.length) == (spacing, length));
        let (indices, histories): (Vec<usize>, Vec<History>) =
            alike.map(|(index, periods)| (index, periods.history)).unzip();
        let Some((ahead, total)) = wanted.filter(|(ahead, _)| *ahead <= most_ahead(spacing)) else {
            continue;
        };
        let forecasts =
            forecasters::learned(&histories, &Horizons { spacing, ahead, total, levels });
        for (index, forecast) in indices.into_iter().zip(forecasts) {
            learned[index] = forecast.map(|quantiles| (quantiles, histories.len()));
        }
    }
    learned
}

/// The total of some periods, the last of which is still filling up.
pub struct OpenTotal {
    pub steps: RangeInclusive<i64>,
    /// The cases that are in so far, unless the last period's are unknown.
    pub reported: Option<f64>,
    pub law: FinalCount,
}

/// The nowcast of a series that has report times, with the total of the `total` periods that end at
/// each open one.
pub fn nowcast(series: &Series, total: usize) -> Option<(Nowcast, Vec<OpenTotal>)> {
    let (triangle, reports) = series.triangle().zip(series.reports.as_ref())?;
    let nowcast = Nowcast::of(triangle);
    let count_of = |period: usize| {
        let index =
            reports.all.binary_search_by_key(&triangle.ends[period], |report| report.last).ok()?;
        Some(reports.all[index].count as f64)
    };
    let steps_of = |first: usize, last: usize| triangle.first_step(first)..=triangle.ends[last];
    let open_total = |last: usize| {
        let first = (last + 1).checked_sub(total).filter(|_| nowcast.counts_of(last).is_some())?;
        let reported = (first..=last).map(count_of).sum::<Option<f64>>()?;
        let law = nowcast.total(first..=last, reported);
        Some(OpenTotal { steps: steps_of(first, last), reported: Some(reported), law })
    };
    let mut totals: Vec<OpenTotal> = nowcast.open_periods().filter_map(open_total).collect();
    let known = (0..triangle.periods()).rposition(|period| count_of(period).is_some());
    let unreported = known.map_or(0..0, |last| last + 1..triangle.periods());
    for (last, law) in unreported.clone().zip(unreported_totals(series, unreported.len(), total)) {
        let Some(first) = (last + 1).checked_sub(total) else { continue };
        totals.push(OpenTotal { steps: steps_of(first, last), reported: None, law });
    }
    Some((nowcast, totals))
}

/// The totals that end at each of the last `count` periods, whose counts are unknown. They are
/// forecast from the periods before, if those are enough.
fn unreported_totals(series: &Series, count: usize, total: usize) -> Vec<FinalCount> {
    const UPPER: f64 = 0.975;
    if count == 0 {
        return Vec::new();
    }
    let Periods { spacing, mut history, .. } = Periods::of(series, series.steps());
    history.counts.truncate(history.counts.len().saturating_sub(count));
    for errors in &mut history.errors {
        errors.drain(..count.min(errors.len()));
    }
    let wanted = Horizons { spacing, ahead: count, total, levels: &[0.5, UPPER] };
    let law = |quantiles: Vec<f64>| {
        let [centre, upper] = [quantiles[0], quantiles[1]].map(libm::log1p);
        FinalCount::Unreported { centre, scale: (upper - centre) / normal_quantile(UPPER) }
    };
    let forecast = forecasters::learned(&[history], &wanted).pop().flatten();
    forecast.into_iter().flatten().map(law).collect()
}

/// The index of a quantile among the sorted paths of a curve.
pub fn curve_rank(level: f64) -> usize {
    (level * (PATHS - 1) as f64).round() as usize
}

/// A group as it was known at an origin.
pub struct AtOrigin {
    pub series: Series,
    /// The number of periods from its last to the origin's.
    pub gap: usize,
}

/// What is asked at an origin. Its numbers are of periods.
#[derive(Clone, Copy)]
pub struct Wanted<'a> {
    pub ahead: usize,
    pub total: usize,
    pub levels: &'a [f64],
}

impl AtOrigin {
    /// The same, with no case in the periods of its gap.
    pub fn with_zeros_in_gap(self) -> Self {
        let (length, Self { mut series, gap }) = (self.own_periods().length, self);
        for _ in 0..gap {
            let last = series.steps() as i64 + length;
            let report = Report { first: last + 1 - length, last, count: 0 };
            series.reports.iter_mut().for_each(|reports| reports.all.push(report));
            for counts in series.imported.iter_mut().chain([&mut series.counts]) {
                counts.resize(counts.len() + length as usize, 0);
            }
        }
        Self { series, gap: 0 }
    }

    fn own_periods(&self) -> Periods {
        Periods::of(&self.series, self.series.steps())
    }

    fn periods(&self) -> Periods {
        self.own_periods().extended(self.gap)
    }

    /// By the curve of `smooth`.
    fn by_curve(&self, offspring: &Offspring, wanted: Wanted, stream: Stream) -> Option<Quantiles> {
        let (periods, seen) = (self.own_periods(), self.series.steps());
        if self.gap > most_ahead(periods.spacing) {
            return None;
        }
        let terms = Terms::new(offspring, &self.series);
        let curve = terms.curve(seen)?;
        // Where the last week gives no θ, as after a long run of zeros, paths would show only the prior.
        let last_week = terms.between(seen.saturating_sub(periods.length.max(7) as usize)..seen);
        let smooth = AnyEstimator::from(Smooth::default());
        smooth.method().estimate(&last_week, &|| stream).estimate.value?;
        let last = |ahead: usize| periods.end + (self.gap + ahead) as i64 * periods.length;
        let steps = (last(wanted.ahead) - seen as i64).max(0) as usize;
        let paths = curve.forecast(steps, PATHS, &mut stream.generator());
        let quantiles = |ahead: usize| {
            let first = last(ahead) - wanted.total as i64 * periods.length + 1;
            let totals = periods.totals(seen as i64, &paths, first, last(ahead))?;
            Some(wanted.levels.iter().map(|level| totals[curve_rank(*level)]).collect())
        };
        (1..=wanted.ahead).map(quantiles).collect()
    }

    /// For the origin's period and the `back` before it, newest first: the quantiles of its total once
    /// all reports are in. One that is no longer open is as it stands, and one that is unknown is `None`.
    pub fn nowcasts(&self, back: usize, wanted: Wanted) -> Vec<Option<Vec<f64>>> {
        let open = nowcast(&self.series, wanted.total).map_or(Vec::new(), |(_, totals)| totals);
        let Periods { length, end, .. } = self.own_periods();
        let reports = self.series.reports.as_ref().map_or(&[][..], |reports| &reports.all);
        let of = |before: usize| {
            let last = end - before.checked_sub(self.gap)? as i64 * length;
            if let Some(total) = open.iter().find(|total| *total.steps.end() == last) {
                return Some(
                    wanted.levels.iter().map(|level| total.law.quantile(*level)).collect(),
                );
            }
            let count = |index: i64| {
                let found =
                    reports.binary_search_by_key(&(last - index * length), |report| report.last);
                Some(reports[found.ok()?].count as f64)
            };
            let reported: Option<f64> = (0..wanted.total as i64).map(count).sum();
            Some(vec![reported?; wanted.levels.len()])
        };
        (0..=back).map(of).collect()
    }
}

impl Forecaster {
    /// For each group, whole counts for the periods after the origin; `None` if it has too few counts.
    /// Only `model` needs the `offspring`, and draws from the `stream`.
    pub(crate) fn forecast(
        self,
        groups: &[AtOrigin],
        offspring: &Offspring,
        wanted: Wanted,
        stream: Stream,
    ) -> Vec<Option<Quantiles>> {
        let Wanted { ahead, total, levels } = wanted;
        let flat = |group: &AtOrigin| {
            let Periods { spacing, history, .. } = group.periods();
            forecasters::flat(&history, &Horizons { spacing, ahead, total, levels })
        };
        let mut forecasts: Vec<Option<Quantiles>> = match self {
            Self::Model => {
                groups.iter().map(|group| group.by_curve(offspring, wanted, stream)).collect()
            }
            Self::Flat => groups.iter().map(flat).collect(),
            Self::Learned => {
                let periods = groups.iter().map(|group| Some(group.periods())).collect();
                let learned = learn(periods, |_| Some((ahead, total)), levels);
                learned.into_iter().map(|found| found.map(|(quantiles, _)| quantiles)).collect()
            }
        };
        forecasts.iter_mut().flatten().flatten().flatten().for_each(|value| *value = value.round());
        forecasts
    }
}

//! `learned`: a forecast that learns from its own past, in all groups together.
//!
//! For each lead, every past origin of every group gives an example: what was known, and the change
//! that followed. Each member is fitted to those, and their quantiles are averaged on the log scale.

use super::features::{Group, Origin, Pooled, STATE_WEEKS, State, seasonal_change, shared_values};
use super::member::{Example, Fitted, Member, Situation};
use super::series::{Series, Target};
use super::spread::{at_least_poisson, normal_scores, root_mean_square, widen};
use super::{History, Horizons, Quantiles};
use libm::{expm1, log1p, tanh};
use std::collections::BTreeSet;

/// A group needs this many weeks of known counts to be forecast.
const LEAST_WEEKS: usize = 4;

/// Origins in a group's first weeks know too little of its growth to be learnt from.
const SKIPPED_WEEKS: usize = 2;

/// The member `Season` joins in once a group is this many weeks long.
const SEASON_WEEKS: usize = 40;

/// A forecast for each group, in their order. It is `None` for one with under four weeks of known
/// counts, or with fewer than the periods to forecast.
///
/// No group learns from a period after its own last. So the groups are fitted once for each
/// different end, and time grows with the number of those.
pub fn learned(groups: &[History], horizons: &Horizons) -> Vec<Option<Quantiles>> {
    let mut forecasts = vec![None; groups.len()];
    let ends: BTreeSet<i64> = groups.iter().filter_map(History::end).collect();
    for end in ends {
        let (indices, cut): (Vec<usize>, Vec<Group>) = (groups.iter().enumerate())
            .filter_map(|(index, history)| {
                Some((index, Group::new(Series::new(history, end, horizons)?)))
            })
            .unzip();
        let mut requests: Vec<Request> = (indices.iter().enumerate())
            .filter(|(_, index)| groups[**index].end() == Some(end))
            .filter_map(|(group, index)| Request::new(&cut, group, &groups[*index], horizons))
            .collect();
        answer(&mut requests, &cut, horizons);
        for request in requests {
            forecasts[indices[request.group]] = Some(request.quantiles);
        }
    }
    forecasts
}

/// A group that is to be forecast.
struct Request {
    /// Its index among the groups that are learnt from.
    group: usize,
    now: Origin,
    /// The latest weeks and their last origin, as corrected by each past error of the nowcast.
    corrected: Vec<(Series, Origin)>,
    leads: Vec<usize>,
    quantiles: Quantiles,
}

impl Request {
    fn new(groups: &[Group], group: usize, history: &History, horizons: &Horizons) -> Option<Self> {
        let Group { series, origins } = &groups[group];
        let now = *origins.last().filter(|_| series.can_forecast(horizons, LEAST_WEEKS))?;
        let correct = |errors: &Vec<f64>| {
            let series = series.corrected(errors, horizons.total.max(STATE_WEEKS * series.week));
            let index = series.last();
            let origin = Origin { index, state: State::at(&series, index), ..now };
            (series, origin)
        };
        let corrected = history.errors.iter().map(correct).collect();
        let leads = series.leads().take(horizons.ahead).collect();
        Some(Self { group, now, corrected, leads, quantiles: Vec::new() })
    }

    /// The quantiles of one target, at the levels whose normal scores are `scores`.
    fn forecast(
        &self,
        series: &Series,
        now: &Situation,
        members: &[Fitted],
        target: Target,
        scores: &[f64],
    ) -> Vec<f64> {
        let average = |value: &dyn Fn(&Fitted) -> f64| {
            members.iter().map(value).sum::<f64>() / members.len() as f64
        };
        let centre_of = |situation: &Situation| average(&|member| member.centre(situation));
        let log_total =
            |series: &Series, centre: f64| log1p(series.past_part(target) + expm1(centre).max(0.0));
        let centre = centre_of(now);
        let log_median = log_total(series, centre);
        let nowcast_error = root_mean_square(self.corrected.iter().map(|(series, origin)| {
            log_total(series, centre_of(&now.corrected(series, *origin, target))) - log_median
        }));

        let largest = series.counts.iter().copied().fold(0.0, f64::max);
        let record = log1p(largest * target.future_periods() as f64).max(centre);
        let past = series.past_part(target);
        let quantile = |(level, score): (usize, &f64)| {
            let distance = average(&|member| member.distance(self.group, now, level));
            let future = expm1(restrain(centre + distance, record, target.weeks(series.week)));
            let total = past + at_least_poisson(future, expm1(centre).max(0.0), *score);
            expm1(widen(log1p(total), log_median, *score, nowcast_error)).max(0.0)
        };
        scores.iter().enumerate().map(quantile).collect()
    }
}

/// Bends a quantile on the log scale to stay within 1 + weeks/2 of the `record`. The errors of a
/// rise from nearly nothing would otherwise give absurd upper bounds at the top of a wave.
fn restrain(quantile: f64, record: f64, weeks: f64) -> f64 {
    let room = 1.0 + weeks / 2.0;
    if quantile > record { record + room * tanh((quantile - record) / room) } else { quantile }
}

/// Fills in the quantiles of the requests, lead by lead.
fn answer(requests: &mut [Request], groups: &[Group], horizons: &Horizons) {
    let week = horizons.spacing.week();
    let origins = || groups.iter().flat_map(|group| &group.origins);
    let pooled = Pooled::new(origins().map(|origin| (origin, shared_values(origin))));
    let oldest = origins().map(|origin| origin.age).max().unwrap_or(0);
    let long = groups.iter().any(|group| group.series.counts.len() >= SEASON_WEEKS * week);
    let members: &[Member] = if long { &[Member::Trend, Member::Season] } else { &[Member::Trend] };
    let scores = normal_scores(horizons.levels);
    let leads: BTreeSet<usize> =
        requests.iter().flat_map(|request| &request.leads).copied().collect();
    for lead in leads {
        let target = Target { lead, total: horizons.total };
        let changes: Vec<_> = groups.iter().map(|group| past_changes(group, target)).collect();
        let pooled_changes =
            Pooled::new(changes.iter().flatten().map(|(origin, change)| (*origin, [*change])));
        let seasons: Vec<f64> = (0..=oldest)
            .map(|age| seasonal_change(&pooled_changes, age, horizons.spacing))
            .collect();
        let situation = |series: &Series, origin: Origin| {
            let pooled = pooled.at(origin.age).unwrap_or_default();
            Situation::new(series, origin, target, pooled, seasons[origin.age])
        };
        let examples_of = |(group, changes): (&Group, Vec<(&Origin, f64)>)| {
            (changes.into_iter())
                .filter(|(origin, _)| origin.index >= SKIPPED_WEEKS * week)
                .map(|(origin, change)| Example {
                    situation: situation(&group.series, *origin),
                    change,
                })
                .collect()
        };
        let examples: Vec<Vec<Example>> = groups.iter().zip(changes).map(examples_of).collect();
        let fit = |member: &Member| Fitted::new(*member, &examples, target, week, horizons.levels);
        let fitted: Vec<Fitted> = members.iter().map(fit).collect();
        for request in requests.iter_mut().filter(|request| request.leads.contains(&lead)) {
            let series = &groups[request.group].series;
            let now = situation(series, request.now);
            let quantiles = request.forecast(series, &now, &fitted, target, &scores);
            request.quantiles.push(quantiles);
        }
    }
}

/// Each origin whose target is known by now, with log(1 + outcome) less log(1 + base).
fn past_changes(group: &Group, target: Target) -> Vec<(&Origin, f64)> {
    let change = |origin: &Origin| {
        let outcome = group.series.outcome(origin.index, target)?;
        Some(log1p(outcome) - log1p(origin.state.base(target)))
    };
    group.origins.iter().filter_map(|origin| Some((origin, change(origin)?))).collect()
}

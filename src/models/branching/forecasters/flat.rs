//! `flat`: the forecast hubs' baseline, which says that nothing will change.

use super::series::{Series, Target};
use super::spread::{
    at_least_poisson, cautious_size, mean, normal_scores, root_mean_square, shape, widen,
};
use super::{History, Horizons, Quantiles};

/// It needs this many weeks of known counts.
const LEAST_WEEKS: usize = 2;

/// Before any error is seen, the count is guessed to change by this share of itself in a week, or
/// by as much as it usually does if that is more.
const GUESSED_CHANGE: f64 = 0.3;

/// The last count (of the same weekday, for daily data), with the quantiles of that rule's past
/// errors and their negatives. Errors are differences of counts, at the same lead.
///
/// `None` with under two weeks of known counts, or fewer than the periods to forecast.
pub fn flat(history: &History, horizons: &Horizons) -> Option<Quantiles> {
    let series = Series::new(history, history.end()?, horizons)?;
    if !series.can_forecast(horizons, LEAST_WEEKS) {
        return None;
    }
    let reach = series.week.max(horizons.total);
    let corrected: Vec<Series> =
        history.errors.iter().map(|errors| series.corrected(errors, reach)).collect();
    let scores = normal_scores(horizons.levels);
    let forecast = |lead| {
        let target = Target { lead, total: horizons.total };
        let (past, future) = (series.past_part(target), series.repeated(series.last(), target));
        let centre = past + future;
        let nowcast_error = root_mean_square(corrected.iter().map(|series| {
            series.past_part(target) + series.repeated(series.last(), target) - centre
        }));
        let errors = error_quantiles(&series, target, horizons.levels);
        let quantile = |(error, score): (&f64, &f64)| {
            let quantile = past + at_least_poisson(future + error, future, *score);
            widen(quantile, centre, *score, nowcast_error).max(0.0)
        };
        errors.iter().zip(&scores).map(quantile).collect()
    };
    Some(series.leads().take(horizons.ahead).map(forecast).collect())
}

/// The quantiles of the error in the part of the target that is still to come.
fn error_quantiles(series: &Series, target: Target, levels: &[f64]) -> Vec<f64> {
    let error = |origin| Some(series.outcome(origin, target)? - series.repeated(origin, target));
    let mut errors: Vec<f64> =
        (series.week - 1..series.last()).filter_map(error).map(f64::abs).collect();
    // Errors from origins less than a lead apart share periods, so they are not independent.
    let evidence = errors.len() as f64 / target.lead as f64;
    let seen = mean(&errors);
    if seen > 0.0 {
        errors.iter_mut().for_each(|error| *error /= seen);
    }
    let weeks = target.weeks(series.week);
    let changes: Vec<f64> = (series.counts.windows(series.week + 1))
        .map(|counts| (counts[series.week] - counts[0]).abs())
        .collect();
    let guess = (GUESSED_CHANGE * weeks.sqrt() * series.repeated(series.last(), target))
        .max(mean(&changes) * target.future_periods() as f64);
    let size = cautious_size(seen, guess, evidence);
    shape(&mut errors, evidence, levels).iter().map(|shape| size * shape).collect()
}

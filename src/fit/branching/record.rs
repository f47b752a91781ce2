//! How the forecaster would have done against `flat` on the user's own past: a small backtest.

use super::analysis::Analysis;
use super::evidence::Evidence;
use super::outlook::Basis;
use super::predict::Question;
use super::windows::{Forecaster, Windows};
use super::wording::period_name;
use crate::fit::fittable::{Fitted, Task};
use crate::models::branching::forecasters::{Quantiles, most_ahead};
use crate::models::branching::predictions::{AtOrigin, HUB_LEVELS, Wanted};
use crate::models::branching::scores::Score;
use crate::models::branching::{Branching, Periods};
use crate::stats::stream::Stream;
use crate::text::counted;
use rayon::prelude::*;

/// The past origins: at most so many, and no sentence with fewer than so many.
const MOST_ORIGINS: usize = 12;
const LEAST_ORIGINS: usize = 3;

/// The model is fitted anew at each origin, so it is tried on at most so many groups, and steps.
const MODEL_GROUPS: usize = 6;
const MODEL_STEPS: usize = 2000;

type Fit<'a> = (Task<'a, Branching>, &'a Fitted<Branching>);

fn basis<'a>((_, fitted): &Fit<'a>) -> Option<&'a Basis> {
    Some(&fitted.evidence.forecast.as_ref()?.as_ref().ok()?.basis)
}

fn forecaster(fit: &Fit) -> Option<Forecaster> {
    match basis(fit)? {
        Basis::Learned { .. } => Some(Forecaster::Learned),
        Basis::Curve | Basis::Process { .. } => Some(Forecaster::Model),
        Basis::Flat | Basis::CurvePrior | Basis::Nowcast { .. } => None,
    }
}

/// The forecast of the model that leads now, had the series ended earlier.
fn by_model(fit: &Fit, then: &AtOrigin, wanted: Wanted) -> Option<Quantiles> {
    let (Task { estimation, options, .. }, Fitted { evidence, .. }) = fit;
    if !matches!(basis(fit)?, Basis::Process { .. }) {
        let stream = Stream::of_fit(estimation.seed).named("forecast");
        let groups = std::slice::from_ref(then);
        return Forecaster::Model.forecast(groups, &evidence.offspring, wanted, stream).remove(0);
    }
    // The window that it forecasts from is as long as it is now.
    let end = then.series.steps();
    let latest = end.saturating_sub(evidence.latest().steps.len())..end;
    let windows = &Windows { steps: vec![latest.clone()], sliding: false, ..evidence.windows };
    let analysis = &Analysis::new(estimation, &then.series, &evidence.offspring, windows);
    let periods = &Periods::of(&then.series, end);
    let outlook = Question { analysis, periods, options, steps: wanted.ahead }.by_process(latest);
    let targets = outlook.ok().filter(|outlook| outlook.targets.len() == wanted.ahead)?.targets;
    Some(targets.iter().map(|target| target.quantiles.into()).collect())
}

/// Sums over the targets that both forecasters have.
#[derive(Clone, Copy, Default)]
struct Tally {
    targets: usize,
    own: f64,
    flat: f64,
    /// The outcomes within the forecaster's 95% interval.
    held: usize,
}

/// Scores the forecasts from the origin that lies `back` periods before the end.
fn score_origin(fits: &[&Fit], method: Forecaster, back: usize, wanted: Wanted) -> Tally {
    let at_origin = |fit: &&Fit| {
        let Evidence { series, periods, .. } = &fit.1.evidence;
        let steps = usize::try_from(periods.end - back as i64 * periods.length).ok()?;
        (steps > 1).then(|| AtOrigin { series: series.cut_after(steps), gap: 0 })
    };
    let (fits, groups): (Vec<&Fit>, Vec<AtOrigin>) =
        fits.iter().filter_map(|fit| Some((*fit, at_origin(fit)?))).unzip();
    let Some(first) = fits.first() else { return Tally::default() };
    let by = |method: Forecaster| {
        method.forecast(&groups, &first.1.evidence.offspring, wanted, Stream::of_fit(0))
    };
    let own = match method {
        Forecaster::Model => {
            fits.iter().zip(&groups).map(|(fit, then)| by_model(fit, then, wanted)).collect()
        }
        other => by(other),
    };
    let mut tally = Tally::default();
    for ((fit, own), flat) in fits.iter().zip(own).zip(by(Forecaster::Flat)) {
        let counts = &fit.1.evidence.periods.history.counts;
        for ((own, flat), ahead) in own.iter().flatten().zip(flat.iter().flatten()).zip(1..) {
            let outcome = (counts.len() + ahead).checked_sub(back).and_then(|end| {
                counts
                    .get(end.checked_sub(wanted.total)?..end)?
                    .iter()
                    .copied()
                    .sum::<Option<f64>>()
            });
            let Some(outcome) = outcome else { continue };
            let score = |values: &[f64]| {
                Score::of(HUB_LEVELS.into_iter().zip(values.iter().copied()), outcome).total
            };
            tally.targets += 1;
            tally.own += score(own);
            tally.flat += score(flat);
            tally.held +=
                usize::from((own[1]..=own[HUB_LEVELS.len() - 2]).contains(&outcome.round()));
        }
    }
    tally
}

/// `None` if no forecast is shown, or it is by `flat`.
pub fn sentence(all: &[Fit]) -> Option<String> {
    let by = |method: Forecaster| all.iter().filter(move |fit| forecaster(fit) == Some(method));
    let method = [Forecaster::Model, Forecaster::Learned]
        .into_iter()
        .max_by_key(|method| by(*method).count())?;
    let (Task { options, observation, .. }, Fitted { evidence, .. }) = by(method).next()?;
    let Periods { length, spacing, .. } = evidence.periods;
    let is_alike = |fit: &&Fit| fit.1.evidence.periods.length == length;
    let mut fits: Vec<&Fit> = by(method).filter(is_alike).collect();
    if method == Forecaster::Model {
        fits = fits.iter().copied().step_by(fits.len().div_ceil(MODEL_GROUPS)).collect();
        if evidence.series.steps() > MODEL_STEPS {
            return None;
        }
    }
    let ahead = evidence.periods.ahead(options.forecast?).min(most_ahead(spacing));
    let wanted =
        Wanted { ahead, total: evidence.periods.total(options.total).ok()?, levels: &HUB_LEVELS };

    // The origins are spread over the last two thirds of the counts, or over their last year or so.
    let known: usize = fits.iter().map(|fit| fit.1.evidence.periods.history.counts.len()).max()?;
    let year = if evidence.series.clock.is_daily() && length == 1 { 364 } else { 52 };
    let stride = ((2 * known / 3).saturating_sub(ahead).min(year) / MOST_ORIGINS).max(1);
    let backs: Vec<usize> = (0..MOST_ORIGINS)
        .map(|index| ahead + index * stride)
        .filter(|back| 3 * back <= 2 * known)
        .collect();
    let tallies: Vec<(usize, Tally)> = (backs.into_par_iter())
        .map(|back| (back, score_origin(&fits, method, back, wanted)))
        .filter(|(_, tally)| tally.targets > 0)
        .collect();
    let sum = |of: fn(&Tally) -> f64| tallies.iter().map(|(_, tally)| of(tally)).sum::<f64>();
    if tallies.len() < LEAST_ORIGINS || sum(|tally| tally.flat) == 0.0 {
        return Some(format!(
            "There are too few past counts to try `{}` against `flat`.",
            method.name()
        ));
    }
    let ratio = sum(|tally| tally.own) / sum(|tally| tally.flat);
    let groups = match fits.len() {
        _ if all.len() == 1 => String::new(),
        tried => format!(" in {}", counted(tried, "group")),
    };
    // Without the nowcast's triangle, the counts of each origin are no longer at hand.
    let is_revised = observation.counts.has_report_times && evidence.series.triangle().is_none();
    Some(format!(
        "Tried{groups} from {} over the last {}{}, `{}` had {ratio:.2} times the error of `flat`, which expects no change (by the weighted interval score); its 95% intervals held {:.0}% of the outcomes.",
        counted(tallies.len(), "origin"),
        counted(tallies[tallies.len() - 1].0, period_name(evidence)),
        if is_revised { " (on the counts as they stand now)" } else { "" },
        method.name(),
        100.0 * sum(|tally| tally.held as f64) / sum(|tally| tally.targets as f64),
    ))
}

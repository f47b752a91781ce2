//! `fit branching`: θ over phases or sliding windows, whether the epidemic grows, and a forecast.
//!
//! There are two families of estimators: `smooth`, and those of the Poisson model. `estimators.rs`
//! says which give the rows, and `leader.rs` which gives the headline. `measure.rs` makes the
//! leader's estimates, and `predict.rs` the nowcast and the forecast. The other files check, word and draw.

mod analysis;
mod count_checks;
mod estimators;
mod evidence;
mod figure;
mod hub;
mod leader;
mod measure;
mod outlook;
mod poisson_checks;
mod predict;
mod record;
mod table;
mod trend;
mod windows;
mod wording;

pub use windows::{Forecaster, WindowOptions};

use super::estimation::Estimation;
use super::fittable::{Fittable, Fitted, Task, Wording};
use super::headline::{Direction, Headline};
use super::rows::estimate;
use crate::check::Check;
use crate::error::{Result, refuse};
use crate::input::Observation;
use crate::models::branching::estimators::Smooth;
use crate::models::branching::predictions::Learned;
use crate::models::branching::{Branching, Mask, Offspring, Periods, Series};
use crate::report::chart::Chart;
use crate::settings::Variants;
use crate::text::grid::Grid;
use analysis::Analysis;
use arrow::array::RecordBatch;
use estimators::RowEstimators;
use evidence::{Evidence, Noise};
use leader::{Facts, Leader};
use measure::{Measured, Rows};
use outlook::{Basis, Outlook};
use predict::Question;
use std::ops::Range;
use windows::Windows;

fn noise(leader: &Leader, analysis: &Analysis) -> Noise {
    if !leader.is_smooth() {
        return Noise::Poisson(analysis.dispersion);
    }
    let steps = analysis.windows.whole();
    analysis.terms.curve(steps.end).map_or(Noise::Unknown, |curve| Noise::Curve {
        expected: steps.map(|step| curve.expected(step as i64 + 1)).collect(),
        size: curve.size(),
        weekdays: curve.weekday_range(),
    })
}

/// The forecast of the text. `learned` leads unasked where `smooth` does, if it has enough to learn from.
fn leading_forecast(
    question: &Question,
    leader: &Leader,
    latest: &Range<usize>,
    learned: Learned,
) -> Result<Outlook> {
    let is_learned = leader.is_smooth() && learned.is_some() && question.periods.suit_learning();
    let usual = if is_learned { Forecaster::Learned } else { Forecaster::Model };
    match question.options.forecaster.unwrap_or(usual) {
        Forecaster::Model if leader.is_smooth() => question.by_curve(),
        Forecaster::Model => question.by_process(latest.clone()),
        other => question.by_regression(other, learned),
    }
}

/// The rows of θ and ρ; and those of them, or of the leader, that the table shows.
fn estimate_rows(
    &Task { observation, estimation, options }: &Task<Branching>,
    analysis: &Analysis,
    (leader, measured): (&Leader, &[Measured]),
    asked: &RowEstimators,
    poisson_rows: Rows,
) -> [Rows; 2] {
    let of_leader = || measure::rows(analysis, measured, options.rho);
    if observation.params.a.is_none() {
        let mut rows = measure::rows(analysis, measured, true);
        rows.retain(|row| row.found.estimate.parameter == "rho");
        return [rows.clone(), rows];
    }
    if estimation.is_auto() || observation.counts.has_report_times && estimation.is_open() {
        let rows = of_leader();
        return [rows.clone(), rows];
    }
    if asked.smooth.is_empty() {
        let shown = if leader.is_smooth() { of_leader() } else { poisson_rows.clone() };
        return [poisson_rows, shown];
    }
    let smooth_rows = measure::smooth_rows(analysis, &asked.smooth, measured);
    let shown = [&smooth_rows[..], &poisson_rows].concat();
    [[poisson_rows, smooth_rows].concat(), shown]
}

/// Whether the command could have been given to a release whose only forecaster was the model. The
/// rows of such a command keep that forecast, because scripts rely on it.
fn keeps_model_forecast(&Task { observation, estimation, options }: &Task<Branching>) -> bool {
    observation.params.a.is_some()
        && !observation.counts.has_report_times
        && !estimation.is_auto()
        && options.total.is_none()
        && options.forecaster.is_none_or(|forecaster| forecaster == Forecaster::Model)
}

impl Fittable for Branching {
    type FitOptions = WindowOptions;
    type Evidence = Evidence;
    type Pooled = Learned;

    const PRINTS_EACH_GROUP: bool = false;

    fn pool(tasks: &[Task<Self>]) -> Vec<Learned> {
        let may_learn = |task: &&Task<Self>| {
            matches!(task.options.forecaster, None | Some(Forecaster::Learned))
        };
        let Some((task, steps)) =
            tasks.first().filter(may_learn).and_then(|task| Some((task, task.options.forecast?)))
        else {
            return vec![None; tasks.len()];
        };
        let periods = |Task { observation, options, .. }: &Task<Self>| {
            let series = observation.series_of_all_rows();
            Some(Periods::of(&series, Windows::new(options, &series, true).ok()?.whole().end))
        };
        predict::learn(
            tasks.iter().map(periods).collect(),
            task.options,
            steps,
            task.estimation.level,
        )
    }

    fn fit(task: &Task<Self>, learned: Learned) -> Result<Fitted<Self>> {
        let &Task { observation, estimation, options } = task;
        if options.forecaster.is_some() && options.forecast.is_none() {
            refuse!("--forecaster needs --forecast N, the number of steps ahead");
        }
        let has_serial_interval = observation.params.a.is_some();
        let offspring = match has_serial_interval {
            true => observation.params.offspring()?,
            false => Offspring::of_growth(),
        };
        let windows_of = |series: &Series| Windows::new(options, series, has_serial_interval);

        // The Poisson model needs a history, so it sees fewer steps than `smooth` does.
        let has_poisson = estimators::has_poisson_rows(estimation, options, observation)?;
        let poisson_windows = has_poisson.then(|| windows_of(&observation.run)).transpose()?;
        let poisson = poisson_windows
            .as_ref()
            .map(|windows| Analysis::new(estimation, &observation.run, &offspring, windows));
        let poisson = poisson.as_ref();
        let all_rows = observation.series_of_all_rows();
        let smooth_windows = windows_of(&all_rows)?;
        let smoothed = &Analysis::new(estimation, &all_rows, &offspring, &smooth_windows);

        let asked = RowEstimators::new(estimation, options, &offspring, poisson)?;
        let leader = Leader::choose(estimation, options, &asked, poisson.map(Facts::of));
        let analysis = poisson.filter(|_| !leader.is_smooth()).unwrap_or(smoothed);
        let Analysis { series, windows, .. } = *analysis;

        // `auto` needs the rows of the Poisson model's estimators only if one of them leads.
        let is_needed = !estimation.is_auto() || matches!(leader, Leader::Named(_));
        let poisson_rows = match poisson.filter(|_| is_needed) {
            Some(Analysis { series, windows, .. }) => {
                estimate(observation, windows.masks(series), &asked.poisson, estimation.seed)?
            }
            None => Rows::new(),
        };
        let latest = leader.latest_window(analysis, options);
        let measured = measure::all(&leader, analysis, options, &latest, &poisson_rows);
        let [mut rows, shown] =
            estimate_rows(task, analysis, (&leader, &measured), &asked, poisson_rows);

        let periods = Periods::of(series, windows.whole().end);
        let nowcast = predict::nowcast(analysis, &periods, options)?;
        rows.extend(nowcast.iter().flat_map(Outlook::rows));
        let mut forecast = None;
        if let Some(steps) = options.forecast {
            let question = &Question { analysis, periods: &periods, options, steps };
            let leading = leading_forecast(question, &leader, &latest, learned);
            let is_by_curve =
                matches!(leading, Ok(Outlook { basis: Basis::Curve | Basis::CurvePrior, .. }));
            let by_model = match poisson.filter(|_| asked.smooth.is_empty()) {
                _ if !keeps_model_forecast(task) => None,
                None => (!is_by_curve).then(|| question.by_curve()),
                Some(_) if !leader.is_smooth() && latest == *windows.last() => None,
                Some(analysis) => {
                    let periods = &Periods::of(analysis.series, analysis.windows.whole().end);
                    Some(
                        Question { analysis, periods, options, steps }
                            .by_process(analysis.windows.last().clone()),
                    )
                }
            };
            // Only a forecast that the rows need may refuse the whole fit.
            forecast = Some(match by_model {
                Some(by_model) => {
                    rows.extend(by_model?.rows());
                    leading
                }
                None => {
                    let leading = leading?;
                    rows.extend(leading.rows());
                    Ok(leading)
                }
            });
        }

        let (last, symbol) =
            (&measured[measured.len() - 1], evidence::symbol(&offspring, has_serial_interval));
        let smooth = leader
            .smooth()
            .cloned()
            .unwrap_or(Smooth { level: estimation.level, ..Smooth::default() });
        let wild = offspring
            .is_renewal()
            .then(|| count_checks::wild_counts(smoothed, &smooth, last, symbol))
            .flatten();
        let is_disputed = wild.as_ref().is_some_and(|wild| wild.is_disputed);
        let mut checks = Vec::from_iter(wild.map(|wild| wild.check));
        checks.extend(count_checks::all(series, windows.whole().end, nowcast.as_ref()));
        let mut other_checks = Vec::new();
        if let Some(poisson) = poisson {
            let judged = (!leader.is_smooth()).then_some(&latest);
            let assumptions = poisson_checks::of_poisson_model(poisson, judged);
            let dispersion = poisson_checks::dispersion(poisson);
            let shows_poisson = !leader.is_smooth() || !asked.smooth.is_empty();
            if !shows_poisson {
                other_checks.extend(assumptions.into_iter().chain(dispersion));
            } else if estimation.is_auto() {
                // The leader allows for the dispersion, and `auto` shows no other estimator.
                checks.extend(assumptions);
                other_checks.extend(dispersion);
            } else {
                checks.extend(assumptions.into_iter().chain(dispersion));
            }
        }

        let threshold = offspring.critical_theta();
        let headline = Headline {
            symbol,
            estimate: last.found.estimate,
            estimator: last.label(),
            window: analysis.label(&latest),
            threshold,
            direction: match is_disputed {
                true => Direction::Disputed,
                false => Direction::of(&last.found.estimate, threshold),
            },
        };
        let phases = poisson.filter(|poisson| !poisson.windows.sliding && !estimation.is_auto());
        let recommended = phases.iter().flat_map(|poisson| {
            poisson.windows.steps.iter().map(|steps| {
                let estimator = poisson.recommended(&poisson.terms.between(steps.clone()));
                (poisson.window(steps), estimator.name())
            })
        });
        let evidence = Evidence {
            offspring: offspring.clone(),
            has_serial_interval,
            series: series.clone(),
            windows: windows.clone(),
            recommended: recommended.collect(),
            noise: noise(&leader, analysis),
            leader,
            measured,
            shown,
            periods,
            nowcast,
            forecast,
            rows_keep_model_forecast: keeps_model_forecast(task),
        };
        Ok(Fitted { rows, headline, checks, other_checks, evidence })
    }

    fn wording(task: &Task<Self>, fitted: &Fitted<Self>) -> Wording {
        wording::all(task, &fitted.headline, &fitted.evidence)
    }

    fn tables(_: &Task<Self>, Fitted { evidence, .. }: &Fitted<Self>) -> Vec<Grid> {
        let mut tables = vec![table::estimates(evidence)];
        tables
            .extend(evidence.nowcast.iter().filter_map(|nowcast| table::delays(nowcast, evidence)));
        let outlooks = evidence.nowcast.iter().chain(evidence.forecast.iter().flatten());
        tables.extend(outlooks.filter_map(|outlook| table::outlook(outlook, evidence)));
        tables
    }

    fn track_record(fits: &[(Task<Self>, &Fitted<Self>)]) -> Option<String> {
        record::sentence(fits)
    }

    fn chart(task: &Task<Self>, fitted: &Fitted<Self>) -> Chart {
        figure::chart(task, fitted)
    }

    fn quantiles(task: &Task<Self>, fitted: &Fitted<Self>) -> Result<Option<RecordBatch>> {
        hub::quantiles(task, &fitted.evidence)
    }

    fn check(observation: &Observation<Self>, mask: &Mask) -> Result<Vec<Check>> {
        let series = &observation.run;
        let steps = series.steps_of(&mask.region(&series.clock, series.steps()));
        if steps.is_empty() {
            let message = "the series does not hold this window whole, so there is no estimate";
            return Ok(vec![Check::new("estimable", false, message)]);
        }
        let (offspring, estimation) = (observation.params.offspring()?, Estimation::default());
        let windows =
            Windows { steps: vec![steps.clone()], sliding: false, latest_length: steps.len() };
        let analysis = &Analysis::new(&estimation, series, &offspring, &windows);
        let nowcast =
            predict::nowcast(analysis, &Periods::of(series, steps.end), &WindowOptions::default())?;
        let mut checks = Vec::new();
        if series.reports.is_some() {
            let message = "some counts are unknown, incomplete or of several steps, which only `smooth` can fit; any other estimator takes them as they stand, as 0, or spread evenly";
            checks.push(Check::new("regular-reports", false, message));
        } else {
            checks.extend(poisson_checks::of_poisson_model(analysis, None));
            checks.extend(poisson_checks::dispersion(analysis));
        }
        // `smooth` fits the whole series, whatever the window.
        let seen = if series.reports.is_some() { series.steps() } else { steps.end };
        checks.extend(count_checks::all(series, seen, nowcast.as_ref()));
        Ok(checks)
    }
}

//! `fit branching`: θ over phases or sliding windows, whether the epidemic grows, and a forecast.
//!
//! There are two families of estimators: `smooth`, and those of the Poisson model. `estimators.rs`
//! says which give the rows, and `leader.rs` which gives the headline. `measure.rs` makes the
//! leader's estimates, and `outlook.rs` the forecasts. The other files check, word and draw.

mod analysis;
mod checks;
mod estimators;
mod figure;
mod leader;
mod measure;
mod outlook;
mod table;
mod trend;
mod windows;
mod wording;

pub use windows::WindowOptions;

use super::estimation::Estimation;
use super::fittable::{Fittable, Fitted, Task, Wording};
use super::headline::{Direction, Headline};
use super::rows::{EstimateRow, estimate};
use crate::check::Check;
use crate::error::Result;
use crate::input::Observation;
use crate::models::Window;
use crate::models::branching::diagnostics::Dispersion;
use crate::models::branching::{Branching, Mask, Offspring, Series};
use crate::report::chart::Chart;
use crate::settings::Variants;
use crate::text::grid::Grid;
use analysis::Analysis;
use estimators::RowEstimators;
use leader::{Facts, Leader};
use measure::Measured;
use outlook::Outlook;
use windows::Windows;

type Rows = Vec<EstimateRow<Branching>>;

pub struct Evidence {
    offspring: Offspring,
    /// The counts and their windows, as the leader sees them.
    series: Series,
    windows: Windows,
    leader: Leader,
    /// The leader's estimate in each window, and then in the latest week if that is the headline's.
    measured: Vec<Measured>,
    /// The estimates that the table shows.
    shown: Rows,
    /// For each phase of a fit by the Poisson model, the name of the estimator that suits it.
    recommended: Vec<(Window, &'static str)>,
    noise: Noise,
    /// The leader's forecast, or why there is none, if one was asked for.
    outlook: Option<Result<Outlook>>,
}

/// How the counts vary about what the leader expects.
enum Noise {
    Poisson(Option<Dispersion>),
    Curve {
        /// The expected cases of each fitted step, without its weekday's factor.
        expected: Vec<f64>,
        /// The k of the reports, whose variance is μ + μ²/k.
        size: f64,
        /// The least and the greatest weekday factor.
        weekdays: Option<(f64, f64)>,
    },
    /// There are too few cases for a curve.
    Unknown,
}

impl Evidence {
    /// The estimate of the headline.
    fn latest(&self) -> &Measured {
        &self.measured[self.measured.len() - 1]
    }
}

/// The series with the file's first row as its step 1: `smooth` needs no history.
fn from_first_row(Observation { run, history_rows, .. }: &Observation<Branching>) -> Series {
    let mut series = run.clone();
    for counts in series.imported.iter_mut().chain([&mut series.counts]) {
        counts.splice(0..0, vec![0; *history_rows]);
    }
    series.clock.origin -= *history_rows as i64 * series.clock.stride;
    series
}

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

impl Fittable for Branching {
    type FitOptions = WindowOptions;
    type Evidence = Evidence;

    const PRINTS_EACH_GROUP: bool = false;

    fn fit(&Task { observation, estimation, options }: &Task<Self>) -> Result<Fitted<Self>> {
        let offspring = observation.params.offspring()?;
        let windows = estimators::has_poisson_rows(estimation, &observation.run)?
            .then(|| Windows::new(options, &observation.run))
            .transpose()?;
        let poisson = windows
            .as_ref()
            .map(|windows| Analysis::new(estimation, &observation.run, &offspring, windows));
        let poisson = poisson.as_ref();
        let asked = RowEstimators::new(estimation, options, &offspring, poisson)?;
        let leader = Leader::choose(estimation, options, &asked, poisson.map(Facts::of));

        // The rows of the Poisson model's estimators. `auto` needs them only if one of them leads.
        let is_needed = !estimation.is_auto() || matches!(leader, Leader::Named(_));
        let poisson_rows = match poisson.filter(|_| is_needed) {
            Some(Analysis { series, windows, .. }) => {
                estimate(observation, windows.masks(series), &asked.poisson, estimation.seed)?
            }
            None => Rows::new(),
        };

        let series =
            if leader.is_smooth() { from_first_row(observation) } else { observation.run.clone() };
        let windows = Windows::new(options, &series)?;
        let analysis = &Analysis::new(estimation, &series, &offspring, &windows);
        let latest = leader.latest_window(analysis, options);
        let measured = measure::all(&leader, analysis, options, &latest, &poisson_rows);
        let outlook = options.forecast.map(|horizon| match leader.is_smooth() {
            true => Outlook::of_curve(analysis, windows.latest_week(options), horizon),
            false => Outlook::of_trend(analysis, latest.clone(), horizon),
        });

        let (mut rows, shown);
        // The forecast of the rows is the leader's, unless they are by other estimators or windows.
        let mut has_leaders_forecast = true;
        if estimation.is_auto() {
            rows = measure::rows(analysis, &measured, options.rho);
            shown = rows.clone();
        } else if asked.smooth.is_empty() {
            shown = match leader.is_smooth() {
                true => measure::rows(analysis, &measured, options.rho),
                false => poisson_rows.clone(),
            };
            rows = poisson_rows;
            has_leaders_forecast = !leader.is_smooth() && latest == *windows.last();
        } else {
            let smooth_rows = measure::smooth_rows(analysis, &asked.smooth, &measured);
            shown = [&smooth_rows[..], &poisson_rows].concat();
            rows = [poisson_rows, smooth_rows].concat();
        }
        let outlook = match (outlook, poisson.zip(options.forecast)) {
            (Some(outlook), _) if has_leaders_forecast => {
                let outlook = outlook?;
                rows.extend(outlook.rows());
                Some(Ok(outlook))
            }
            (outlook, Some((poisson, horizon))) => {
                let last = poisson.windows.last().clone();
                rows.extend(Outlook::of_trend(poisson, last, horizon)?.rows());
                outlook
            }
            (outlook, None) => outlook,
        };

        let mut checks = Vec::from_iter(checks::incomplete_end(&series, windows.whole().end));
        let mut other_checks = Vec::new();
        if let Some(poisson) = poisson {
            let shows_poisson = !leader.is_smooth() || !asked.smooth.is_empty();
            let judged = (!leader.is_smooth()).then_some(&latest);
            let list = if shows_poisson { &mut checks } else { &mut other_checks };
            list.extend(checks::of_poisson_model(poisson, judged));
            // The leader allows for the dispersion, so only other estimators' rows suffer from it.
            let list = if shows_poisson && !estimation.is_auto() {
                &mut checks
            } else {
                &mut other_checks
            };
            list.extend(checks::dispersion(poisson));
        }

        let last = &measured[measured.len() - 1];
        let threshold = offspring.critical_theta();
        let headline = Headline {
            symbol: wording::symbol(&offspring),
            estimate: last.found.estimate,
            estimator: last.label(),
            window: analysis.label(&latest),
            threshold,
            direction: Direction::of(&last.found.estimate, threshold),
        };
        let phases = poisson.filter(|poisson| !poisson.windows.sliding && !estimation.is_auto());
        let recommended = phases.iter().flat_map(|poisson| {
            poisson.windows.steps.iter().map(|steps| {
                let estimator = poisson.recommended(&poisson.terms.between(steps.clone()));
                (poisson.window(steps), estimator.name())
            })
        });
        let (recommended, noise) = (recommended.collect(), noise(&leader, analysis));
        let evidence = Evidence {
            offspring: offspring.clone(),
            series,
            windows,
            leader,
            measured,
            shown,
            recommended,
            noise,
            outlook,
        };
        Ok(Fitted { rows, headline, checks, other_checks, evidence })
    }

    fn wording(task: &Task<Self>, fitted: &Fitted<Self>) -> Wording {
        wording::all(task.estimation, &fitted.headline, &fitted.evidence)
    }

    fn tables(_: &Task<Self>, Fitted { evidence, .. }: &Fitted<Self>) -> Vec<Grid> {
        let outlook = evidence.outlook.iter().flatten();
        let forecast = outlook.filter_map(|outlook| table::forecast(outlook, &evidence.offspring));
        [table::estimates(evidence)].into_iter().chain(forecast).collect()
    }

    fn chart(task: &Task<Self>, fitted: &Fitted<Self>) -> Chart {
        figure::chart(task, fitted)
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
        let (offspring, estimation) = (observation.params.offspring()?, Estimation::default());
        let windows = Windows { steps: vec![steps.clone()], sliding: false };
        let analysis = &Analysis::new(&estimation, series, &offspring, &windows);
        let mut checks = checks::of_poisson_model(analysis, None);
        checks.extend(checks::incomplete_end(series, steps.end));
        checks.extend(checks::dispersion(analysis));
        Ok(checks)
    }
}

//! A fit by `smooth`: its rows, its latest estimate, its forecast and its figure.

use super::checks::incomplete_end;
use super::latest::{Latest, label, symbol};
use super::outlook::forecast_line;
use super::windows::{WindowOptions, Windows};
use crate::check::Check;
use crate::config::{EstimatorLabel, MaskLabel};
use crate::error::{Result, refuse};
use crate::fit::cells::result_cells;
use crate::fit::estimation::EstimationOptions;
use crate::fit::fittable::Line;
use crate::input::Observation;
use crate::models::branching::estimators::AnyEstimator;
use crate::models::branching::forecast::PATHS;
use crate::models::branching::{Branching, Offspring, Series, Span, Terms};
use crate::models::{Detailed, Estimate, Status};
use crate::report::chart::{Axis, Chart, Mark, Panel, Point, Swatch};
use crate::report::picture::time_axis;
use crate::settings::Variants;
use crate::stats::stream::Stream;
use crate::text::grid::{Cell, Grid, significant};
use std::ops::Range;
use std::sync::Arc;

/// The steps of the latest estimate and of the figure's windows, unless the options give others.
const USUAL_WINDOW: usize = 7;

/// The most windows in the table, and the highest θ that sets the scale of the figure.
const PRINTED_WINDOWS: usize = 2000;
const DRAWN_THETA: f64 = 5.0;

const BARS: &str = "#c6cbd1";

pub struct Smoothed {
    series: Series,
    pub lines: Vec<Line<Branching>>,
    pub latest: Latest,
    pub findings: Vec<String>,
    pub tables: Vec<Grid>,
    /// The expected cases of each step, θ at the end of each window, and the forecast.
    expected: Vec<Point>,
    thetas: Vec<Option<Point>>,
    forecast: Vec<Point>,
    steps: Range<usize>,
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

impl Smoothed {
    /// The first of `estimators`, which are all `smooth`, gives the latest estimate and the figure.
    pub fn new(
        observation: &Observation<Branching>,
        offspring: &Offspring,
        estimators: &[AnyEstimator],
        estimation: &EstimationOptions,
        options: &WindowOptions,
    ) -> Result<Self> {
        let series = from_first_row(observation);
        let (windows, clock) = (Windows::new(options, &series)?, series.clock);
        let (whole, terms) = (windows.whole(), Terms::new(offspring, &series));
        let estimate = |estimator: &AnyEstimator, steps: &Range<usize>| {
            let span = Span { seen: whole.end, ..terms.between(steps.clone()) };
            estimator.method().estimate(&span, &|| Stream::of_fit(estimation.seed))
        };
        estimators.iter().try_for_each(|own| own.method().check(offspring))?;
        let labels: Vec<_> =
            estimators.iter().map(EstimatorLabel::of::<Branching>).map(Arc::new).collect();
        let (mut lines, mut rows) = (Vec::new(), Vec::new());
        for (steps, mask) in windows.steps.iter().zip(windows.masks(&series)) {
            let region = mask.region(&clock, series.steps());
            let mask = Arc::new(MaskLabel::of::<Branching>(&mask));
            for (estimator, own) in estimators.iter().zip(&labels) {
                let theta = estimate(estimator, steps);
                let rho = Detailed { estimate: offspring.growth_estimate(theta.estimate), ..theta };
                for found in
                    [theta].into_iter().chain(estimator.method().wants_rho().then_some(rho))
                {
                    lines.push(Line {
                        mask: mask.clone(),
                        region: region.clone(),
                        estimator: own.clone(),
                        found,
                    });
                }
                if rows.len() < PRINTED_WINDOWS {
                    let [value, error, interval, status] = result_cells(&theta.estimate);
                    let [growth, ..] = result_cells(&rho.estimate);
                    rows.push(vec![
                        Cell::text(label(&clock, steps)),
                        Cell::text(&own.id),
                        value,
                        error,
                        interval,
                        growth,
                        status,
                    ]);
                }
            }
        }
        let interval = estimation.interval_heading();
        let header =
            ["window", "estimator", symbol(offspring), "std_error", &interval, "ρ", "status"];
        let more = (windows.steps.len() * estimators.len() > rows.len())
            .then_some("More windows are in the output of --format csv.");
        let title =
            format!("Estimates of {}, from a smooth curve through the counts", symbol(offspring));
        let table =
            Grid { note: more.unwrap_or_default().into(), ..Grid::new(title, &header, rows) };

        let length = options.window.unwrap_or(USUAL_WINDOW).min(whole.len());
        let is_chosen = windows.steps.len() > 1 || options.from.is_some();
        let last = if is_chosen {
            windows.steps[windows.steps.len() - 1].clone()
        } else {
            whole.end - length..whole.end
        };
        let latest = Latest::new(
            offspring,
            &clock,
            &last,
            estimators[0].name(),
            Some(estimate(&estimators[0], &last).estimate),
        );
        let at = |step: usize| clock.time(step as i64) as f64;
        let point = |end: usize| {
            let theta = estimate(&estimators[0], &(end - length..end)).estimate;
            let most = DRAWN_THETA * offspring.critical_theta().abs();
            let range = theta.interval.map(|(low, high)| (low, high.min(most)));
            Some(Point { x: at(end), y: theta.value.filter(|value| *value < most)?, range })
        };
        let thetas = (whole.start + length..=whole.end).map(point).collect();
        let curve = terms.curve(whole.end);
        let expected = curve.iter().flat_map(|curve| {
            (whole.start + 1..=whole.end)
                .map(|step| Point::bare(at(step), curve.expected(step as i64)))
        });
        let mut fit = Self {
            series: series.clone(),
            lines,
            latest,
            findings: Vec::new(),
            tables: vec![table.pruned()],
            expected: expected.collect(),
            thetas,
            forecast: Vec::new(),
            steps: whole.clone(),
        };
        if let Some(curve) = &curve {
            let weekdays = curve.weekday_range().map(|(low, high)| {
                format!(" Weekdays report {low:.2} to {high:.2} times the week's mean.")
            });
            let noise = 100.0 / curve.size().sqrt();
            fit.findings.push(format!(
                "Beyond Poisson noise, a report varies by {noise:.0}%.{}",
                weekdays.unwrap_or_default()
            ));
        }
        if let Some(steps) = options.forecast {
            let rng = &mut Stream::of_fit(estimation.seed).named("forecast").generator();
            // Where the counts do not measure the curve's end, only its prior bounds the paths.
            let end = estimate(&estimators[0], &(whole.end - length..whole.end)).estimate;
            let status = if end.value.is_some() { Status::Ok } else { Status::PriorOnly };
            match &curve {
                Some(curve) => {
                    fit.add_forecast(curve.forecast(steps, PATHS, rng), status, estimation)
                }
                None => refuse!(
                    "--forecast: there are too few cases to forecast from; give more counts"
                ),
            }
        }
        Ok(fit)
    }

    pub fn check_end(&self) -> Option<Check> {
        incomplete_end(&self.series, self.steps.end)
    }

    fn add_forecast(
        &mut self,
        draws: Vec<Vec<f64>>,
        status: Status,
        estimation: &EstimationOptions,
    ) {
        let (clock, mut rows) = (self.series.clock, Vec::new());
        for (step, mut draws) in (self.steps.end as i64 + 1..).zip(draws) {
            draws.sort_by(f64::total_cmp);
            let quantile = |side: f64| {
                draws[((0.5 + side * estimation.level / 2.0) * (draws.len() - 1) as f64).round()
                    as usize]
            };
            let [low, median, high] = [-1.0, 0.0, 1.0].map(quantile);
            let cases = Estimate::new("cases", median, status).with_interval(low, high);
            self.lines.push(forecast_line(&clock, step, estimation.level, cases));
            self.forecast.push(Point {
                x: clock.time(step) as f64,
                y: median,
                range: Some((low, high)),
            });
            rows.push(vec![
                Cell::text(clock.label(step)),
                Cell::number(median),
                Cell::number(format!("{low} to {high}")),
            ]);
        }
        if status == Status::PriorOnly {
            self.forecast.clear();
            self.findings.push(
                "No forecast is shown: the latest counts say too little about the trend. Its rows show the prior, and have the status prior_only.".into(),
            );
            return;
        }
        self.tables.push(Grid {
            note: format!("Local cases as they would be reported, from {PATHS} paths on which the curve goes on ever less surely."),
            ..Grid::new("Forecast", &["when", "median cases", &estimation.interval_heading()], rows)
        });
    }

    /// The counts with the curve and the forecast, then θ.
    pub fn chart(&self, offspring: &Offspring, estimation: &EstimationOptions) -> Chart {
        let Self { series, steps, .. } = self;
        let data = series.published(steps.end);
        let shown = data.reports.iter().filter(|report| report.first > steps.start as i64);
        let bars: Vec<[f64; 4]> = shown
            .map(|report| {
                let [from, to] = [report.first - 1, report.last].map(|step| {
                    (series.clock.time(step) + series.clock.time(step + 1)) as f64 / 2.0
                });
                [from, to, 0.0, report.count as f64 / (report.last - report.first + 1) as f64]
            })
            .collect();
        // A wide forecast would flatten the data.
        let highest = bars
            .iter()
            .map(|bar| bar[3])
            .chain(self.forecast.iter().map(|point| point.y))
            .fold(1.0, f64::max);
        let clipped = |point: &Point| Point {
            range: point.range.map(|(low, high)| (low, high.min(2.0 * highest))),
            ..*point
        };
        let mut marks = vec![Mark::Boxes(BARS, bars), Mark::Line(1, self.expected.clone())];
        marks.extend(
            (!self.forecast.is_empty())
                .then(|| Mark::Line(2, self.forecast.iter().map(clipped).collect())),
        );
        let axis = |more: usize| {
            time_axis(&series.clock, steps.start as i64 + 1, (steps.end + more) as i64)
        };
        let counts = Panel {
            title: "The counts".into(),
            x: axis(self.forecast.len()),
            y: Axis::new("cases a step"),
            marks,
            is_map: false,
        };
        let unbroken = self.thetas.split(Option::is_none).filter(|points| !points.is_empty());
        let mut marks = vec![Mark::Level(offspring.critical_theta())];
        marks.extend(
            unbroken.map(|points| Mark::Line(0, points.iter().flatten().copied().collect())),
        );
        let (symbol, interval) = (symbol(offspring), estimation.interval_heading());
        let thetas = Panel {
            title: format!("{symbol} by smooth, at each window's end"),
            x: axis(0),
            y: Axis::new(symbol),
            marks,
            is_map: false,
        };
        let mut legend = vec![
            (Swatch::Fill(BARS), "reported".into()),
            (Swatch::Series(1), "fitted curve".into()),
        ];
        legend.extend(
            (!self.forecast.is_empty())
                .then(|| (Swatch::Series(2), format!("forecast and {interval}"))),
        );
        legend.extend([
            (Swatch::Series(0), format!("{symbol} and {interval}")),
            (Swatch::Reference, format!("critical {symbol}")),
        ]);
        let most = DRAWN_THETA * offspring.critical_theta().abs();
        let is_cut = thetas.marks.iter().flat_map(Mark::extent).any(|(_, theta)| theta >= most);
        let note = if is_cut {
            format!("The panel of {symbol} stops at {}.", significant(most, 2))
        } else {
            String::new()
        };
        Chart {
            title: "Branching process".into(),
            panels: vec![counts, thetas],
            legend,
            note,
            columns: 0,
        }
    }
}

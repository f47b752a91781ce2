//! The figures of a backtest.

use crate::config::backtest::Forecast;
use crate::error::Result;
use crate::models::branching::{Calendar, Clock};
use crate::report::chart::{Axis, Chart, Frame, Mark, PALETTE, Panel, Point, Swatch, Width};
use crate::report::picture::time_axis;
use crate::stages::backtest::{Scores, Stored, Tally};
use crate::store::backtest_schema::ScoreRow;
use crate::store::inventory::Inventory;
use crate::store::{Dataset, Folder};
use crate::text::printable;

/// The last colour is black, and is kept for what happened.
const OUTCOME_SERIES: usize = PALETTE.len() - 1;

/// Forecasts are drawn for at most so many locations and forecasters, from about so many origins.
const DRAWN_LOCATIONS: usize = 3;
const DRAWN_FORECASTERS: usize = 4;
const DRAWN_ORIGINS: usize = 16;

const SCALES: [&str; 2] = ["on counts", "on log(1 + count)"];

/// The scores, with the forecasters that there is room for.
pub struct Drawn<'a> {
    scores: &'a Scores<'a>,
    ids: &'a [String],
    /// The indices of all the forecasters, best first.
    order: &'a [usize],
    /// Those that get a line: the first, and the best of the others. Each has the style of its place here.
    shown: Vec<usize>,
}

/// A relative score with its interval, on one of the [`SCALES`].
fn relative(row: &ScoreRow, scale: usize, x: f64) -> Option<Point> {
    let (y, low, high) = [
        (row.relative_wis, row.relative_wis_low, row.relative_wis_high),
        (row.relative_log_wis, row.relative_log_wis_low, row.relative_log_wis_high),
    ][scale];
    // An interval from very few origins would squeeze all else together.
    let y = y?;
    Some(Point { x, y, range: low.zip(high).map(|(low, high)| (low, high.min(3.0 * y.max(1.0)))) })
}

impl<'a> Drawn<'a> {
    pub fn new(scores: &'a Scores<'a>, ids: &'a [String], order: &'a [usize]) -> Self {
        let others = order.iter().copied().filter(|index| *index > 0).take(OUTCOME_SERIES - 1);
        let mut shown: Vec<usize> = [0].into_iter().chain(others).collect();
        shown.sort_unstable();
        Self { scores, ids, order, shown }
    }

    /// A line for each forecaster that is shown; none if no forecaster has a point.
    fn lines(&self, points: impl Fn(usize) -> Vec<Point>) -> Vec<Mark> {
        let lines = self.shown.iter().map(|forecaster| points(*forecaster)).enumerate();
        lines
            .filter(|(_, points)| !points.is_empty())
            .map(|(series, points)| Mark::Line(series, points))
            .collect()
    }

    fn chart(&self, title: &str, mut panels: Vec<Panel>, note: &str) -> Chart {
        panels.retain(|panel| panel.marks.iter().any(|mark| matches!(mark, Mark::Line(..))));
        let key = |(series, forecaster): (usize, &usize)| {
            (Swatch::Series(series), self.ids[*forecaster].clone())
        };
        let more = match self.shown.len() < self.ids.len() {
            true => format!(
                " Only the first forecaster and the best {} others are drawn.",
                self.shown.len() - 1
            ),
            false => String::new(),
        };
        Chart {
            title: title.into(),
            panels,
            columns: 0,
            legend: self.shown.iter().enumerate().map(key).collect(),
            note: format!("{note}{more}"),
        }
    }

    /// An axis whose values are instants.
    fn time_axis(&self, first: i64, last: i64) -> Axis {
        let first_day = self.scores.backtest.history.date(1);
        let calendar =
            first_day.map(|first| Calendar { first, days: 1, months: 0, keeps_day: false });
        time_axis(&Clock { calendar, ..Clock::STEPS }, first, last, last)
    }

    pub fn ranking(&self, overall: &[ScoreRow]) -> Chart {
        let names = self
            .order
            .iter()
            .zip(0..)
            .map(|(index, place)| (f64::from(place), self.ids[*index].clone()));
        let panel = |scale: usize| {
            let points =
                self.order.iter().zip(0..).filter_map(|(index, place)| {
                    relative(&overall[*index], scale, f64::from(place))
                });
            let points: Vec<Point> = points.collect();
            (points.len() > 1).then(|| Panel {
                title: SCALES[scale].into(),
                x: Axis::new(format!("score relative to {}", self.ids[0])),
                y: Axis { names: names.clone().collect(), is_reversed: true, ..Axis::default() },
                marks: vec![Mark::Upright(1.0), Mark::Across(OUTCOME_SERIES, points)],
                frame: Frame::List,
                width: Width::Half,
            })
        };
        Chart {
            title: "The ranking".into(),
            panels: (0..2).filter_map(panel).collect(),
            note: "Lower is better. Counts weigh large places and peaks most; logarithms weigh all alike. Bars are 95% intervals.".into(),
            ..Chart::default()
        }
    }

    /// `rows` are by forecaster and then by horizon.
    pub fn by_horizon(&self, rows: &[Vec<ScoreRow>]) -> Chart {
        let horizons = self.scores.backtest.horizons();
        let is_few = horizons.clone().count() <= 8;
        let names =
            horizons.filter(|_| is_few).map(|horizon| (horizon as f64, horizon.to_string()));
        let x = Axis { names: names.collect(), ..Axis::new("steps after the origin") };
        let panel = |label: String,
                     level: Option<f64>,
                     point: &dyn Fn(&ScoreRow, f64) -> Option<Point>| {
            let points = |forecaster: usize| {
                rows[forecaster].iter().filter_map(|row| point(row, row.horizon? as f64)).collect()
            };
            let marks = level.map(Mark::Level).into_iter().chain(self.lines(points)).collect();
            Panel { x: x.clone(), y: Axis::new(label), marks, ..Panel::default() }
        };
        let mut panels = vec![panel("weighted interval score".into(), None, &|row, x| {
            Some(Point::bare(x, row.wis?))
        })];
        if self.ids.len() > 1 {
            panels.push(panel(format!("relative to {}", self.ids[0]), None, &|row, x| {
                relative(row, 0, x)
            }));
        }
        panels.push(panel("coverage of 95% intervals".into(), Some(0.95), &|row, x| {
            Some(Point::bare(x, row.coverage_95?))
        }));
        self.chart("By horizon", panels, "Bands are 95% intervals.")
    }

    pub fn over_time(&self) -> Chart {
        let origins = &self.scores.backtest.history.origins;
        let panel = |scale: usize| {
            let points = |forecaster: usize| {
                let tallies = self.scores.by_origin(forecaster, None);
                let point = |(tally, index): (&Tally, usize)| {
                    Some(Point::bare(
                        origins[index].instant as f64,
                        tally.mean(tally.scores[scale].total)?,
                    ))
                };
                tallies.iter().zip(0..).filter_map(point).collect()
            };
            Panel {
                title: SCALES[scale].into(),
                x: Axis {
                    label: "origin".into(),
                    ..self.time_axis(origins[0].instant, origins[origins.len() - 1].instant)
                },
                y: Axis::new("weighted interval score"),
                marks: self.lines(points),
                width: Width::Half,
                ..Panel::default()
            }
        };
        self.chart(
            "Over time",
            (0..2).map(panel).collect(),
            "The mean score of the forecasts from each origin.",
        )
    }

    pub fn calibration(&self, overall: &[ScoreRow]) -> Chart {
        let points = |forecaster: usize| {
            let (targets, below) = (overall[forecaster].n as f64, &self.scores.below[forecaster]);
            let point = |(level, below): (&f64, &f64)| Point::bare(*level, below / targets);
            self.scores.levels.iter().zip(below).filter(|_| targets > 0.0).map(point).collect()
        };
        let diagonal = Mark::Reference(vec![Point::bare(0.0, 0.0), Point::bare(1.0, 1.0)]);
        let panel = Panel {
            x: Axis::new("level of the quantile"),
            y: Axis::new("share of outcomes below it"),
            marks: [diagonal].into_iter().chain(self.lines(points)).collect(),
            ..Panel::default()
        };
        let note = "An honest forecaster follows the dashed line. Above it, forecasts were too high; flatter than it, too sure. An outcome that equals a quantile counts half.";
        self.chart("Calibration", vec![panel], note)
    }

    /// The median of each horizon, with the widest interval that is scored, up to the 95% one.
    fn fan(&self, origin: usize, forecasts: &[Forecast], location: usize) -> Vec<Point> {
        let backtest = self.scores.backtest;
        let point = |forecast: &Forecast| {
            let is_drawn = |(level, _): &&(f64, f64)| {
                (0.025..=0.975).contains(level) && self.scores.levels.contains(level)
            };
            let quantiles: Vec<f64> =
                forecast.quantiles.iter().filter(is_drawn).map(|(_, value)| *value).collect();
            Some(Point {
                x: backtest.history.periods[backtest.target(origin, forecast.horizon)?] as f64,
                y: *quantiles.get(quantiles.len() / 2)?,
                range: Some((quantiles[0], quantiles[quantiles.len() - 1])),
            })
        };
        forecasts
            .iter()
            .filter(|forecast| forecast.location == location)
            .filter_map(point)
            .collect()
    }

    /// Forecasts from origins that lie apart, over what happened, in the largest locations.
    pub fn forecasts(&self, folder: &Folder, inventory: &Inventory) -> Result<Chart> {
        let backtest = self.scores.backtest;
        let (history, horizons) = (&backtest.history, backtest.horizons());
        let span = horizons.clone().count();
        let first = backtest.target(0, horizons.start() - span as i64).unwrap_or(0);
        let last = backtest.target(history.origins.len() - 1, *horizons.end()).unwrap_or(first);
        let outcomes = |location: usize| -> Vec<Point> {
            let point = |period: usize| {
                Some(Point::bare(
                    history.periods[period] as f64,
                    history.total(location, period, backtest.keys.total)? as f64,
                ))
            };
            (first..=last).filter_map(point).collect()
        };
        let mut locations: Vec<usize> = (0..history.locations.len()).collect();
        locations.sort_by_cached_key(|location| {
            -(outcomes(*location).iter().map(|point| point.y).sum::<f64>() as i64)
        });
        locations.truncate(DRAWN_LOCATIONS);

        let stride =
            span.div_ceil(backtest.keys.every).max(history.origins.len().div_ceil(DRAWN_ORIGINS));
        let best = self
            .order
            .iter()
            .filter_map(|index| Some((self.shown.binary_search(index).ok()?, *index)));
        let (mut stored, mut fans) = (Stored::new(backtest, folder), Vec::new());
        for (series, forecaster) in best.take(DRAWN_FORECASTERS) {
            let mut marks = vec![Vec::new(); locations.len()];
            for origin in (0..history.origins.len()).step_by(stride) {
                let Some(piece) =
                    inventory.stored(Dataset::Forecasts).find(backtest.cell(origin, forecaster), 0)
                else {
                    continue;
                };
                let forecasts = stored.read(piece)?.unwrap_or_default();
                for (marks, location) in marks.iter_mut().zip(&locations) {
                    match self.fan(origin, &forecasts, *location) {
                        points if points.is_empty() => {}
                        points if points.len() == 1 => marks.push(Mark::Dots(series, points)),
                        points => marks.push(Mark::Line(series, points)),
                    }
                }
            }
            fans.push((forecaster, marks));
        }

        let (mut panels, mut is_cut) = (Vec::new(), false);
        for (place, location) in locations.iter().enumerate() {
            // The panels of a location share a scale, which a wild interval must not stretch.
            let outcomes = outcomes(*location);
            let limit = 2.0 * outcomes.iter().map(|point| point.y).fold(1.0, f64::max);
            let all = fans.iter().flat_map(|(_, marks)| &marks[place]).flat_map(Mark::extent);
            let highest = all.map(|(_, y)| y).fold(limit / 2.0, f64::max);
            is_cut |= highest > limit;
            for (forecaster, marks) in fans.iter().filter(|(_, marks)| !marks[place].is_empty()) {
                let mut marks = marks[place].clone();
                for mark in &mut marks {
                    let (Mark::Line(_, points) | Mark::Dots(_, points)) = mark else { continue };
                    let cut = |value: f64| value.clamp(0.0, limit);
                    for point in points {
                        (point.y, point.range) =
                            (cut(point.y), point.range.map(|(low, high)| (cut(low), cut(high))));
                    }
                }
                marks.push(Mark::Line(OUTCOME_SERIES, outcomes.clone()));
                let place = (history.locations.len() > 1)
                    .then(|| format!(", {}", printable(&history.locations[*location])));
                panels.push(Panel {
                    title: format!("{}{}", self.ids[*forecaster], place.unwrap_or_default()),
                    x: self.time_axis(history.periods[first], history.periods[last]),
                    y: Axis { range: Some((0.0, 1.03 * highest.min(limit))), ..Axis::new("cases") },
                    marks,
                    width: if fans.len() == 3 { Width::Third } else { Width::Half },
                    ..Panel::default()
                });
            }
        }
        let lowest = self.scores.levels.iter().find(|level| **level >= 0.025).unwrap_or(&0.5);
        let mut note = format!(
            "Medians and {:.0}% intervals, from some of the origins.",
            100.0 * (1.0 - 2.0 * lowest)
        );
        note.extend(
            (history.locations.len() > locations.len())
                .then_some(" These locations have the most cases."),
        );
        note.extend(is_cut.then_some(" The scale stops at twice the highest outcome."));
        let legend = vec![(Swatch::Series(OUTCOME_SERIES), "what happened".into())];
        Ok(Chart { title: "The forecasts".into(), panels, columns: 0, legend, note })
    }
}

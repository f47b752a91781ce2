//! The figure of a fit of counts: the recent weeks large, and the whole series small below them.

use super::analysis::Analysis;
use super::evidence::{Evidence, Noise};
use super::measure::{self, Measured};
use super::outlook::{Basis, Outlook, Target};
use super::wording::{period_name, step_name};
use crate::fit::cells::{Levels, interval_heading};
use crate::fit::fittable::{Fitted, Task};
use crate::fit::headline::Headline;
use crate::models::Status;
use crate::models::branching::Branching;
use crate::report::chart::{Axis, Chart, Frame, Mark, Panel, Point, Swatch, Width};
use crate::report::picture::time_axis;
use crate::text::grid::significant;
use std::ops::Range;

const BARS: &str = "#c6cbd1";

/// The styles of the lines, as numbers of series.
const THETA: usize = 0;
const EXPECTED: usize = 1;
const FORECAST: usize = 2;
const NOWCAST: usize = 3;

/// The panels of θ stop at this many times its critical value.
const DRAWN_THETA: f64 = 5.0;

/// The large panels show this many steps of daily counts, or this many reports of other counts.
const RECENT_DAYS: usize = 56;
const RECENT_REPORTS: usize = 26;

/// What is drawn, over the whole fit. A line is a list of pieces, each of points in time order.
struct Drawing<'a> {
    evidence: &'a Evidence,
    headline: &'a Headline,
    /// Each report as a bar, [from, to, 0, its cases per step].
    bars: Vec<[f64; 4]>,
    expected: Vec<Vec<Point>>,
    thetas: Vec<Vec<Point>>,
    forecast: Option<&'a Outlook>,
}

impl<'a> Drawing<'a> {
    fn new(
        task: &Task<Branching>,
        Fitted { headline, evidence, .. }: &'a Fitted<Branching>,
    ) -> Self {
        let Evidence { series, offspring, windows, leader, noise, .. } = evidence;
        let analysis = &Analysis::new(task.estimation, series, offspring, windows);
        let (whole, clock) = (windows.whole(), &series.clock);
        let time = |step: usize| clock.time(step as i64) as f64;
        let edge = |step: i64| (clock.time(step) + clock.time(step + 1)) as f64 / 2.0;
        let reports = series.published(whole.end).reports.into_iter();
        let bars = reports.filter(|report| report.first > whole.start as i64).map(|report| {
            let per_step = report.count as f64 / (report.last - report.first + 1) as f64;
            [edge(report.first - 1), edge(report.last), 0.0, per_step]
        });

        let phases = &evidence.measured[..windows.steps.len()];
        let is_curve =
            leader.is_smooth() || phases.len() == 1 && leader.follows_the_present(analysis);
        let expected = match noise {
            Noise::Curve { expected, .. } => {
                let points = (whole.start + 1..).zip(expected);
                vec![points.map(|(step, cases)| Point::bare(time(step), *cases)).collect()]
            }
            _ if windows.sliding || is_curve => Vec::new(),
            _ => {
                let of_phase = |Measured { steps, found, .. }: &Measured| {
                    let (theta, span) =
                        (found.estimate.value?, analysis.terms.between(steps.clone()));
                    let terms = (steps.start + 1..).zip(span.terms);
                    Some(
                        terms
                            .map(|(step, term)| Point::bare(time(step), term.mean(theta)))
                            .collect(),
                    )
                };
                phases.iter().filter_map(of_phase).collect()
            }
        };

        let most = DRAWN_THETA * headline.threshold.abs();
        let point = |step: usize, measured: &Measured| {
            let theta = measured.found.estimate;
            let range = theta.interval.map(|(low, high)| (low, high.min(most)));
            let x = series.by_infection(clock.window(step as i64, step as i64)).end as f64;
            Some(Point { x, y: theta.value.filter(|value| *value < most)?, range })
        };
        let at_end = |measured: &Measured| point(measured.steps.end, measured);
        let points: Vec<Option<Point>> = if windows.sliding {
            phases.iter().map(at_end).collect()
        } else if is_curve {
            let length = windows.latest_week().len();
            let week = |end| measure::in_window(leader, analysis, task.options, end - length..end);
            (whole.start + length..=whole.end).map(|end| at_end(&week(end)?)).collect()
        } else {
            // A level line for each phase, with a break after it.
            let level = |phase: &'a Measured| {
                (phase.steps.start + 1..=phase.steps.end)
                    .map(move |step| point(step, phase))
                    .chain([None])
            };
            phases.iter().flat_map(level).collect()
        };
        let pieces = points.split(Option::is_none).filter(|piece| !piece.is_empty());
        Self {
            evidence,
            headline,
            bars: bars.collect(),
            expected,
            thetas: pieces.map(|piece| piece.iter().flatten().copied().collect()).collect(),
            forecast: evidence.forecast.iter().flatten().find(|outlook| outlook.is_shown()),
        }
    }

    /// The steps of the large panels: all of them, unless that is far more than the recent ones.
    fn recent(&self) -> Range<usize> {
        let (whole, clock) = (self.evidence.windows.whole(), &self.evidence.series.clock);
        let is_daily = clock.calendar.is_none_or(|calendar| calendar.days == 1);
        let last_report =
            self.bars.last().map_or(1.0, |bar| (bar[1] - bar[0]) / clock.stride as f64);
        let length = match is_daily {
            true => RECENT_DAYS.max(RECENT_REPORTS * last_report as usize),
            false => RECENT_REPORTS,
        };
        if whole.len() <= 2 * length { whole } else { whole.end - length..whole.end }
    }

    /// The pieces of a line from a time on.
    fn lines(series: usize, pieces: &[Vec<Point>], from: f64) -> impl Iterator<Item = Mark> {
        let kept = move |piece: &Vec<Point>| {
            piece[piece.partition_point(|point| point.x < from)..].to_vec()
        };
        pieces
            .iter()
            .map(kept)
            .filter(|piece| !piece.is_empty())
            .map(move |piece| Mark::Line(series, piece))
    }

    /// The counts and θ over some steps, on one axis of time.
    fn panels(&self, steps: Range<usize>, with_forecast: bool, width: Width) -> [Panel; 2] {
        let clock = &self.evidence.series.clock;
        let future =
            self.forecast.filter(|_| with_forecast).map_or(&[][..], |outlook| &outlook.targets);
        let (first, last) = (
            steps.start as i64 + 1,
            future.last().map_or(steps.end as i64, |target| *target.steps.end()),
        );
        let from = clock.time(first) as f64;
        let half_step = clock.stride as f64 / 2.0;
        let range = Some((from - half_step, clock.time(last) as f64 + half_step));
        let x = Axis { range, ..time_axis(clock, first, last, steps.end as i64) };

        let bars: Vec<_> = self.bars.iter().filter(|bar| bar[1] > from).copied().collect();
        let nowcast = self
            .evidence
            .nowcast
            .as_ref()
            .filter(|_| with_forecast)
            .map_or(&[][..], |nowcast| &nowcast.targets);
        // A total is drawn as its mean per step, at its middle. A wide forecast would flatten the data.
        let medians =
            future.iter().chain(nowcast).map(|target| target.median / target.length() as f64);
        let ceiling = 2.0 * bars.iter().map(|bar| bar[3]).chain(medians).fold(1.0, f64::max);
        let point = |target: &Target| {
            let (length, (low, high)) = (target.length() as f64, target.interval);
            Point {
                x: (clock.time(*target.steps.start()) + clock.time(*target.steps.end())) as f64
                    / 2.0,
                y: target.median / length,
                range: Some((low / length, (high / length).min(ceiling))),
            }
        };
        let mut marks = vec![Mark::Boxes(BARS, bars)];
        marks.extend(Self::lines(EXPECTED, &self.expected, from));
        for (series, targets) in [(NOWCAST, nowcast), (FORECAST, future)] {
            marks.extend(Self::lines(series, &[targets.iter().map(point).collect()], from));
        }
        let title = match (steps == self.evidence.windows.whole(), future.is_empty()) {
            (true, true) => "All the counts",
            (true, false) => "The counts, and the forecast",
            (false, true) => "The latest counts",
            (false, false) => "The latest counts, and the forecast",
        };
        let y = Axis::new(format!("cases per {}", step_name(clock)));
        let counts =
            Panel { title: title.into(), x: x.clone(), y, marks, frame: Frame::Plot, width };

        let Headline { symbol, estimator, threshold, .. } = self.headline;
        let mut marks = vec![Mark::Level(*threshold)];
        marks.extend(Self::lines(THETA, &self.thetas, from));
        let title = format!("{symbol} over the same times, by {}", estimator.name);
        [counts, Panel { title, x, y: Axis::new(*symbol), marks, frame: Frame::Plot, width }]
    }

    /// The share of a count that is usually in after each delay.
    fn delays(&self) -> Option<Panel> {
        let Basis::Nowcast { shares_by_delay, .. } = &self.evidence.nowcast.as_ref()?.basis else {
            return None;
        };
        let points = shares_by_delay
            .iter()
            .zip(0..)
            .map(|(share, delay)| Point::bare(f64::from(delay), 100.0 * share));
        Some(Panel {
            title: "The delays of reports".into(),
            x: Axis::new(format!("{}s later", period_name(self.evidence))),
            y: Axis::new("per cent reported"),
            marks: vec![Mark::Level(100.0), Mark::Line(NOWCAST, points.collect())],
            frame: Frame::Plot,
            width: Width::Half,
        })
    }

    /// Every estimator's θ, each on a line of its own, if they share one window.
    fn estimators(&self) -> Option<Panel> {
        let Evidence { windows, shown, leader, .. } = self.evidence;
        let rows = shown.iter().filter(|row| {
            row.found.estimate.parameter == "theta"
                && row.found.estimate.status != Status::PriorOnly
        });
        let rows: Vec<_> = rows.filter(|row| row.found.estimate.value.is_some()).collect();
        let is_several = rows.iter().any(|row| row.estimator.id != rows[0].estimator.id);
        let is_measured = self.evidence.measured[0].found.estimate.value.is_some();
        if windows.steps.len() > 1 || leader.is_smooth() || !is_several || !is_measured {
            return None;
        }
        let numbered = || rows.iter().enumerate().map(|(index, row)| (index as f64, row));
        let points = numbered().filter_map(|(x, row)| {
            Some(Point { x, y: row.found.estimate.value?, range: row.found.estimate.interval })
        });
        let names = numbered().map(|(x, row)| (x, row.estimator.id.replace("interval=", "")));
        let symbol = self.headline.symbol;
        Some(Panel {
            title: format!("{symbol} over all the fitted times, by each estimator"),
            x: Axis::new(symbol),
            y: Axis { names: names.collect(), is_reversed: true, ..Axis::default() },
            marks: vec![
                Mark::Upright(self.headline.threshold),
                Mark::Across(THETA, points.collect()),
            ],
            frame: Frame::List,
            width: Width::Full,
        })
    }

    fn legend(&self) -> Vec<(Swatch, String)> {
        let Headline { symbol, estimator, .. } = self.headline;
        let mut legend = vec![(Swatch::Fill(BARS), "reported".to_string())];
        if !self.expected.is_empty() {
            let is_smooth = self.evidence.leader.is_smooth();
            let name = if is_smooth { "fitted curve" } else { "expected from the counts before" };
            legend.push((Swatch::Series(EXPECTED), name.into()));
        }
        legend.extend(self.evidence.nowcast.as_ref().map(|nowcast| {
            (Swatch::Series(NOWCAST), format!("nowcast and {}", interval_heading(nowcast.level)))
        }));
        legend.extend(self.forecast.map(|outlook| {
            (Swatch::Series(FORECAST), format!("forecast and {}", interval_heading(outlook.level)))
        }));
        legend.extend([
            (Swatch::Series(THETA), format!("{symbol} and {}", Levels::of([estimator]).heading())),
            (Swatch::Reference, format!("critical {symbol}")),
        ]);
        legend
    }
}

pub fn chart(task: &Task<Branching>, fitted: &Fitted<Branching>) -> Chart {
    let drawing = Drawing::new(task, fitted);
    let (whole, recent) = (fitted.evidence.windows.whole(), drawing.recent());
    let mut panels = Vec::from(drawing.panels(recent.clone(), true, Width::Full));
    if recent != whole {
        panels.extend(drawing.panels(whole, false, Width::Half));
    }
    panels.extend(drawing.estimators().into_iter().chain(drawing.delays()));
    let Headline { symbol, threshold, .. } = fitted.headline;
    let most = DRAWN_THETA * threshold.abs();
    let mut ends = drawing.thetas.iter().flatten().filter_map(|point| point.range);
    let mut note = format!("A window's {symbol} is drawn at its end, and a phase's along it.");
    if ends.any(|(_, high)| high >= most) {
        note += &format!(" The scale of {symbol} stops at {}.", significant(most, 2));
    }
    if drawing.forecast.is_some() || fitted.evidence.nowcast.is_some() {
        note += " Intervals of cases are cut off at twice the highest count.";
    }
    Chart { title: "Branching process".into(), panels, legend: drawing.legend(), note, columns: 0 }
}

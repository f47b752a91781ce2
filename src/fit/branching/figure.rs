//! The figure of a fit: the counts with what the model expects, and θ over time.

use super::analysis::Analysis;
use super::outlook::Outlook;
use super::trend::Trend;
use crate::models::branching::Branching;
use crate::models::branching::diagnostics::LEAST_EXPOSURE;
use crate::models::{Estimate, Status};
use crate::report::chart::{Axis, Chart, Mark, Panel, Point, Swatch};
use crate::report::picture::time_axis;

type Line = crate::fit::fittable::Line<Branching>;

fn counts(
    analysis: &Analysis,
    trends: &[Trend],
    outlook: Option<&Outlook>,
    legend: &mut Vec<(Swatch, String)>,
) -> Panel {
    let (clock, whole) = (&analysis.series.clock, analysis.windows.whole());
    let at = |step: usize| clock.time(step as i64 + 1) as f64;
    let observed = whole.clone().map(|step| {
        Point::bare(at(step), analysis.series.counts[analysis.series.order + step] as f64)
    });
    let mut marks = vec![Mark::Line(6, observed.collect())];
    legend.push((Swatch::Series(6), "cases".into()));
    if !analysis.windows.sliding {
        for Trend { steps, theta, .. } in trends.iter().filter(|trend| trend.is_measured()) {
            let theta = theta.value.unwrap_or(0.0);
            let span = analysis.terms.between(steps.clone());
            marks.push(Mark::Line(
                1,
                span.terms
                    .iter()
                    .zip(steps.clone())
                    .map(|(term, step)| Point::bare(at(step), term.mean(theta)))
                    .collect(),
            ));
        }
        legend.push((Swatch::Series(1), "expected from the step before".into()));
    }
    let mut last = whole.end as i64;
    if let Some(Outlook { predictions, .. }) = outlook {
        last += predictions.len() as i64;
        marks.push(Mark::Line(
            2,
            predictions
                .iter()
                .map(|(step, p)| Point {
                    x: clock.time(*step) as f64,
                    y: p.median,
                    range: Some((p.low, p.high)),
                })
                .collect(),
        ));
        legend.push((
            Swatch::Series(2),
            format!("forecast and {}", analysis.estimation.interval_heading()),
        ));
    }
    Panel {
        title: "The counts".into(),
        x: time_axis(clock, whole.start as i64 + 1, last),
        y: Axis::new("cases"),
        marks,
        is_map: false,
    }
}

pub fn chart(
    analysis: &Analysis,
    lines: &[Line],
    trends: &[Trend],
    outlook: Option<&Outlook>,
) -> Chart {
    let (clock, whole, mut legend) = (&analysis.series.clock, analysis.windows.whole(), Vec::new());
    let counts = counts(analysis, trends, outlook, &mut legend);
    let at = |x: f64, theta: &Estimate| Some(Point { x, y: theta.value?, range: theta.interval });
    // An estimate from next to no exposure would set the scale, and say nothing.
    let is_measured = |line: &Line| {
        line.found.estimate.status != Status::PriorOnly
            && analysis.terms.span(&line.region).exposure() >= LEAST_EXPOSURE
    };
    let point = |x: f64, line: &Line| at(x, &line.found.estimate).filter(|_| is_measured(line));
    let thetas: Vec<&Line> =
        lines.iter().filter(|line| line.found.estimate.parameter == "theta").collect();
    let mut x = time_axis(clock, whole.start as i64 + 1, whole.end as i64);
    let mut marks = vec![Mark::Level(analysis.offspring.critical_theta())];
    let name = super::latest::symbol(analysis.offspring);
    let title = if analysis.windows.sliding {
        let id = &thetas[0].estimator.id;
        let own = thetas.iter().filter(|line| line.estimator.id == *id);
        let points: Vec<_> =
            own.map(|line| point(line.region.window()?.end as f64, line)).collect();
        // The line breaks where windows are left out.
        let unbroken = points.split(Option::is_none).filter(|points| !points.is_empty());
        marks.extend(
            unbroken.map(|points| Mark::Line(0, points.iter().flatten().copied().collect())),
        );
        format!("{name} by {id}, at each window's end")
    } else if trends.len() > 1 {
        let phase = |Trend { steps, theta, .. }: &Trend| {
            let ends = [steps.start + 1, steps.end].map(|step| clock.time(step as i64) as f64);
            Some(Mark::Line(0, vec![at(ends[0], theta)?, at(ends[1], theta)?]))
        };
        marks.extend(trends.iter().filter(|trend| trend.is_measured()).filter_map(phase));
        format!("{name} in each phase, by its recommended estimator")
    } else {
        let places = || thetas.iter().zip(0..).map(|(line, place)| (f64::from(place), line));
        marks
            .push(Mark::Dots(0, places().filter_map(|(place, line)| point(place, line)).collect()));
        x = Axis {
            names: places()
                .map(|(place, line)| (place, line.estimator.id.replace("interval=", "")))
                .collect(),
            ..Axis::new("estimator")
        };
        format!("{name} by each estimator")
    };
    legend.extend([
        (Swatch::Series(0), format!("{name} and {}", analysis.estimation.interval_heading())),
        (Swatch::Reference, format!("critical {name}")),
    ]);
    let panels = vec![counts, Panel { title, x, y: Axis::new(name), marks, is_map: false }];
    Chart { title: "Branching process".into(), panels, legend, ..Chart::default() }
}

//! Histograms of estimates, with the fitted normal curve and the χ² test.

use super::chart::{Axis, Chart, MAX_PANELS, Mark, Panel, Point, Swatch};
use super::samples;
use super::summary::{Summary, symbol};
use crate::config::layout::Frame;
use crate::error::Result;
use crate::stats::moments::Moments;
use crate::stats::normality::{CLASSES, DEGREES, chi_square_normality};
use crate::store::Row;
use crate::text::grid::{Cell, Grid, significant};

const BARS: &str = "#9ecae1";

fn panel(row: &Row, values: &[f64], title: String) -> Option<Panel> {
    let moments = Moments::of(values.iter().copied());
    let sd = moments.sd().filter(|sd| *sd > 0.0)?;
    let (low, high) =
        (values.iter().copied().reduce(f64::min)?, values.iter().copied().reduce(f64::max)?);
    let bins = (values.len().isqrt()).clamp(5, 40);
    let width = (high - low) / bins as f64;
    let mut counts = vec![0.0; bins];
    values.iter().for_each(|value| counts[(((value - low) / width) as usize).min(bins - 1)] += 1.0);
    let bar = |(bin, count): (usize, &f64)| {
        [low + (bin as f64 + 0.03) * width, low + (bin as f64 + 0.97) * width, 0.0, *count]
    };
    let peak = values.len() as f64 * width / (sd * std::f64::consts::TAU.sqrt());
    let curve = (-35..=35)
        .map(|tenths| f64::from(tenths) / 10.0)
        .map(|z| Point::bare(moments.mean + z * sd, peak * (-z * z / 2.0).exp()));
    let mut marks = vec![
        Mark::Boxes(BARS, counts.iter().enumerate().map(bar).collect()),
        Mark::Line(1, curve.collect()),
    ];
    marks.extend(row.float("truth").map(Mark::Upright));
    let x = Axis::new(format!("estimate of {}", symbol(row.text("parameter")?)));
    Some(Panel { title, x, y: Axis::new("replicates"), marks, ..Panel::default() })
}

/// The figure, and the table of its tests.
pub fn histograms(summary: &Summary, frame: &Frame) -> Result<(Chart, Grid)> {
    let mut rows = summary
        .select(&frame.filter)
        .into_iter()
        .filter(|row| !summary.is_prior_only(row))
        .collect::<Vec<_>>();
    let fields = [frame.panels.clone(), summary.telling_apart(&rows, &frame.panels)].concat();
    let note = if rows.len() > MAX_PANELS {
        format!("Only the first {MAX_PANELS} panels are drawn; choose others with `where`.")
    } else {
        String::new()
    };
    rows.truncate(MAX_PANELS);
    let (mut panels, mut tests) = (Vec::new(), Vec::new());
    for (row, values) in rows.iter().zip(samples::estimates(summary, &rows)?) {
        let name = summary.describe(row, &fields);
        panels.extend(panel(row, &values, name.clone()));
        tests.extend(chi_square_normality(&values).map(|(statistic, p)| {
            let verdict = if p < 0.05 { "rejected" } else { "not rejected" };
            vec![
                Cell::text(name),
                Cell::number(values.len()),
                Cell::number(format!("{statistic:.1}")),
                Cell::number(significant(p, 2)),
                Cell::text(verdict),
            ]
        }));
    }
    let legend = [
        (Swatch::Fill(BARS), "estimates"),
        (Swatch::Series(1), "fitted normal curve"),
        (Swatch::Reference, "true value"),
    ];
    let chart = Chart {
        title: frame.title.clone(),
        panels,
        columns: 0,
        legend: legend.map(|(swatch, name)| (swatch, name.into())).into(),
        note,
    };
    let grid = Grid {
        name: format!("{}-normality", frame.name),
        labels: 1,
        note: format!("{CLASSES} equiprobable classes, {DEGREES} degrees of freedom."),
        ..Grid::new(
            "χ² test of normality",
            &["sample", "replicates", "χ²", "p", "normality at 5%"],
            tests,
        )
    };
    Ok((chart, grid.pruned()))
}

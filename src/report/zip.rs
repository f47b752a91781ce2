//! The zip plot of Morris, White & Crowther (2019): every interval, sorted by how far its estimate
//! lies from the truth. Bias tilts the zip, and intervals that are too short open it early.

use super::chart::{Axis, Chart, MAX_PANELS, Mark, PALETTE, Panel, Swatch};
use super::samples::each_estimate;
use super::summary::{Summary, symbol};
use crate::config::layout::Frame;
use crate::error::Result;
use crate::store::Row;

/// This many of the first replicates are sorted, and evenly spaced ones among those are drawn.
const SORTED: u64 = 20_000;
const DRAWN: usize = 200;

const COVERING: &str = "#9ecae1";
const MISSING: &str = PALETTE[1];

struct Interval {
    low: f64,
    high: f64,
    /// The distance from the estimate to the truth, divided by the distance to the interval's end
    /// on that side. It exceeds 1 where the interval misses. For a Wald interval it is |z| divided
    /// by its critical value.
    miss: f64,
}

/// Where truths differ between replicates, the interval is moved to lie as far from `centre`.
fn interval(row: &Row, centre: f64) -> Option<Interval> {
    let [estimate, truth, low, high] =
        ["estimate", "truth", "ci_low", "ci_high"].map(|name| row.float(name));
    let (error, low, high) = (truth? - estimate?, low?, high?);
    let reach = if error > 0.0 { high - estimate? } else { estimate? - low };
    let shift = truth? - centre;
    Some(Interval {
        low: low - shift,
        high: high - shift,
        miss: if error == 0.0 { 0.0 } else { error.abs() / reach.max(0.0) },
    })
}

/// Where open ends are drawn to: a little beyond the truth and every finite end.
fn edges(intervals: &[Interval], truth: f64) -> (f64, f64) {
    let ends = intervals.iter().flat_map(|interval| [interval.low, interval.high]);
    let (least, most) = ends
        .filter(|end| end.is_finite())
        .fold((truth, truth), |(least, most), end| (least.min(end), most.max(end)));
    let margin = if most > least { 0.2 * (most - least) } else { 1.0 };
    (least - margin, most + margin)
}

fn panel(row: &Row, mut intervals: Vec<Interval>, title: String) -> Option<Panel> {
    let (truth, level) = (row.float("truth")?, row.float("level")?);
    intervals.sort_by(|a, b| a.miss.total_cmp(&b.miss));
    let drawn = Some(intervals.len().min(DRAWN)).filter(|drawn| *drawn > 0)?;
    let (mut covering, mut missing) = (Vec::new(), Vec::new());
    let (left, right) = edges(&intervals, truth);
    for index in 0..drawn {
        let Interval { low, high, .. } = intervals[(2 * index + 1) * intervals.len() / (2 * drawn)];
        let bar = [
            low.clamp(left, right),
            high.clamp(left, right),
            100.0 * index as f64 / drawn as f64,
            100.0 * (index + 1) as f64 / drawn as f64,
        ];
        if (low..=high).contains(&truth) { &mut covering } else { &mut missing }.push(bar);
    }
    Some(Panel {
        title,
        x: Axis::new(format!("interval for {}", symbol(row.text("parameter")?))),
        y: Axis::new("centile of the error"),
        marks: vec![
            Mark::Boxes(COVERING, covering),
            Mark::Boxes(MISSING, missing),
            Mark::Upright(truth),
            Mark::Level(100.0 * level),
        ],
        ..Panel::default()
    })
}

pub fn chart(summary: &Summary, frame: &Frame) -> Result<Chart> {
    let mut rows = summary.select(&frame.filter);
    rows.retain(|row| row.float("coverage").is_some());
    let fields = [frame.panels.clone(), summary.telling_apart(&rows, &frame.panels)].concat();
    let mut note =
        "If the intervals are right, the colour changes at the nominal level.".to_owned();
    if rows.len() > MAX_PANELS {
        rows.truncate(MAX_PANELS);
        note +=
            &format!(" Only the first {MAX_PANELS} panels are drawn; choose others with `where`.");
    }
    if rows.iter().any(|row| row.float("interval_width") == Some(f64::INFINITY)) {
        note += " Open ends are cut off just beyond the farthest finite one.";
    }
    let mut intervals: Vec<Vec<Interval>> = rows.iter().map(|_| Vec::new()).collect();
    let columns = ["estimate", "truth", "ci_low", "ci_high"];
    each_estimate(summary, &rows, &columns, SORTED, |index, row| {
        intervals[index].extend(rows[index].float("truth").and_then(|centre| interval(row, centre)))
    })?;
    let draw = |(row, intervals): (&&Row, _)| panel(row, intervals, summary.describe(row, &fields));
    let legend = [
        (Swatch::Fill(COVERING), "covers"),
        (Swatch::Fill(MISSING), "misses"),
        (Swatch::Reference, "true value; nominal level"),
    ];
    Ok(Chart {
        title: frame.title.clone(),
        panels: rows.iter().zip(intervals).filter_map(draw).collect(),
        columns: 0,
        legend: legend.map(|(swatch, name)| (swatch, name.into())).into(),
        note,
    })
}

//! The figures of a study: those that its config declares, or else those that follow from what was
//! swept.

use super::chart::{Chart, MAX_PANELS, PALETTE};
use super::picture::Drawable;
use super::summary::{Summary, grouped, value};
use super::{heat_map, histogram, lines, overview, zip};
use crate::config::field::Field;
use crate::config::layout::{Drawing, Figure, Frame, HeatMap, Lines};
use crate::config::{Typed, with_typed};
use crate::error::Result;
use crate::stages::Worker;
use crate::store::Row;
use crate::store::codec::Codec;
use crate::text::grid::Grid;

/// A replicate is drawn unasked only if it takes less than this, in nanoseconds.
const CHEAP: f64 = 1e8;

/// The measures that are drawn unasked, with their titles.
const SHOWN: [(&str, &str); 3] =
    [("bias", "Bias"), ("mse", "Mean squared error"), ("coverage", "Coverage of the intervals")];

/// Zip plots are drawn unasked for at most this many rows.
const ZIPPED_ROWS: usize = 12;

pub fn defaults(summary: &Summary) -> Vec<Figure> {
    let (study, rows) = (summary.study, summary.rows.iter().collect::<Vec<_>>());
    let frame = |name: &str, title: &str| Frame {
        name: name.into(),
        title: title.into(),
        ..Frame::default()
    };
    let count = |field: &Field| grouped(&rows, std::slice::from_ref(field)).len();
    let mut varying = summary.telling_apart(&rows, &[]);
    varying.retain(|field| field.column != "parameter");
    let is_numeric = |field: &Field| rows.iter().all(|row| value(row, field).is_number());
    let mut choices: Vec<Field> =
        varying.iter().filter(|field| is_numeric(field)).cloned().collect();
    let fraction = Field::column("mask_fraction");
    choices.extend(
        Some(fraction.clone())
            .filter(|_| study.masks.iter().filter(|mask| mask.fraction.is_some()).count() > 3),
    );
    let mut figures = Vec::new();
    let mut swept: Vec<Field> =
        varying.iter().filter(|field| field.column.starts_with("param_")).cloned().collect();
    swept.sort_by_cached_key(|field| std::cmp::Reverse(count(field)));
    // Line charts are enough as long as one parameter runs along x, and few others tell the lines
    // apart.
    if let [x, y, ..] = &swept[..]
        && study.cells.len() > overview::MANY_CELLS
        && (study.cells.len() > PALETTE.len() * count(x) || count(y) > PALETTE.len())
    {
        let figure = |(measure, title): (&'static str, &str)| Figure {
            frame: frame(measure, title),
            drawing: Drawing::HeatMap(HeatMap { x: x.clone(), y: y.clone(), measure }),
        };
        return SHOWN.map(figure).into();
    }
    match choices.into_iter().rev().max_by_key(count).or(varying.first().cloned()) {
        None => figures.push(Figure {
            frame: frame("estimates", "The estimates"),
            drawing: Drawing::Histogram,
        }),
        Some(x) => {
            varying.retain(|field| *field != x && (x != fraction || field.column != "mask_id"));
            let mut colour: Vec<Field> =
                varying.iter().filter(|field| field.column.ends_with("_id")).cloned().collect();
            if colour.is_empty() {
                colour.extend(varying.last().cloned());
            }
            let measures: &[_] = match study.has_truth() && study.has_replicates() {
                false => &[("mean", "The estimates")],
                true => &SHOWN,
            };
            for &(measure, title) in measures {
                let lines = Lines {
                    x: x.clone(),
                    measures: vec![measure],
                    colour: colour.clone(),
                    log_x: false,
                    log_y: measure == "mse",
                };
                figures
                    .push(Figure { frame: frame(measure, title), drawing: Drawing::Lines(lines) });
            }
        }
    }
    if rows.len() <= ZIPPED_ROWS && study.has_replicates() {
        figures.push(Figure {
            frame: frame("zip", "The intervals, from best to worst"),
            drawing: Drawing::Zip,
        });
    }
    if study.cells.len() <= 6
        && study.cells.iter().all(|cell| cell.simulation_cost < CHEAP)
        && (study.keeps_all || study.simulates_itself())
    {
        let drawing = Drawing::Observation { replicate: 0, masks: vec![study.masks.len() - 1] };
        figures.push(Figure { frame: frame("observation", "The first replicate"), drawing });
    }
    figures
}

/// The chart, and any table that comes with it.
pub fn draw(
    summary: &Summary,
    Figure { frame, drawing }: &Figure,
) -> Result<(Chart, Option<Grid>)> {
    Ok(match drawing {
        Drawing::Lines(lines) => (lines::chart(summary, frame, lines), None),
        Drawing::HeatMap(map) => (heat_map::chart(summary, frame, map), None),
        Drawing::Zip => (zip::chart(summary, frame)?, None),
        Drawing::Histogram => {
            histogram::histograms(summary, frame).map(|(chart, tests)| (chart, Some(tests)))?
        }
        Drawing::Observation { replicate, masks } => (
            with_typed!(&summary.study.typed, typed => observations(summary, typed, frame, *replicate, masks)?),
            None,
        ),
    })
}

/// Draws one picture for each cell that passes the filter, at the last look that passes it.
fn observations<M: Drawable + Codec>(
    summary: &Summary,
    typed: &Typed<M>,
    frame: &Frame,
    replicate: u64,
    masks: &[usize],
) -> Result<Chart> {
    let study = summary.study;
    let cells = grouped(&summary.select(&frame.filter), &[Field::column("cell_id")]);
    let mut chart = Chart { title: frame.title.clone(), ..Chart::default() };
    let of_cell = |field: &&Field| field.column == "source" || field.column.starts_with("param_");
    let fields: Vec<Field> = summary.keys.iter().filter(of_cell).cloned().collect();
    let ids: Vec<&str> = masks.iter().map(|mask| study.masks[*mask].id.as_str()).collect();
    for row in cells.iter().filter_map(|rows| rows.last()).take(MAX_PANELS / 2) {
        let cell_and_look = |row: &Row| {
            let index = study
                .cells
                .iter()
                .position(|cell| Some(cell.id.as_str()) == row.text("cell_id"))?;
            Some((
                index,
                study.cells[index]
                    .looks
                    .iter()
                    .position(|look| Some(*look) == row.float("observed_at"))?,
            ))
        };
        let Some((index, look)) = cell_and_look(row) else { continue };
        // A report never starts a user's simulator.
        let is_lost = study.simulator.is_some() && !study.keeps_all;
        if replicate >= study.cells[index].replicates || is_lost {
            continue;
        }
        let worker = Worker::new(study, typed, index)?;
        let run = worker.fetch(summary.folder, summary.inventory, replicate)?;
        let regions = worker.regions(&run).swap_remove(look);
        let overlays: Vec<_> =
            ids.iter().zip(masks).map(|(id, mask)| (*id, &regions[*mask])).collect();
        let mut picture = M::picture(&run, look, study.cells[index].looks[look], &overlays);
        for panel in &mut picture.panels {
            let parts = [summary.describe(row, &fields), std::mem::take(&mut panel.title)];
            panel.title =
                parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", ");
        }
        chart.note = std::mem::take(&mut picture.note);
        chart.absorb(picture);
    }
    Ok(chart)
}

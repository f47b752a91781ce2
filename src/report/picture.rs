//! Pictures of one observation, with its masks.

use super::chart::{Axis, Chart, Mark, Panel, Point, Swatch};
use crate::lattice::{BitGrid, Bounds, Site};
use crate::models::branching::{Branching, Clock, Series};
use crate::models::contact::{Contact, Snapshot};
use crate::models::discrete_contact::{DiscreteContact, Maps};
use crate::models::{Model, Region};

/// A mask's id and region.
pub type Overlay<'a> = (&'a str, &'a Region);

pub trait Drawable: Model {
    /// The run at the look with this place, which is at `observed_at`.
    fn picture(run: &Self::Run, look: usize, observed_at: f64, masks: &[Overlay]) -> Chart;

    /// The infected sites there, if the model has a lattice.
    fn lattice(_run: &Self::Run, _look: usize, _observed_at: f64) -> Option<BitGrid> {
        None
    }
}

const INFECTED: &str = "#08306b";
const UNSURVEYED: &str = "#bbbbbb";
/// Lighter under earlier masks, so that each shows within the one before.
const MASKS: [&str; 3] = ["#fde9b8", "#f0a830", "#c4571a"];
const AGES: [(&str, &str); 5] = [
    ("#b3d4ec", "youngest fifth"),
    ("#6baed6", "second"),
    ("#3182bd", "third"),
    ("#0f4c92", "fourth"),
    ("#04163a", "oldest fifth"),
];

/// A larger lattice is sampled down to this many cells a side.
const SIDE: usize = 300;

/// Paints each site with the last of the layers that has it. A solid shows its middle plane.
fn map(
    bounds: Bounds,
    dimension: usize,
    title: String,
    layers: &[(&'static str, &BitGrid)],
) -> Panel {
    let step =
        bounds.size[0].max(bounds.size[1]).div_ceil(if dimension == 1 { 4 * SIDE } else { SIDE });
    let (first, last, z) =
        (bounds.origin, bounds.last(), bounds.origin[2] + bounds.size[2] as i64 / 2);
    let mut boxes = vec![Vec::new(); layers.len()];
    for y in (first[1]..=last[1]).step_by(step) {
        let top = |site: Site| layers.iter().rposition(|(_, grid)| grid.get(site));
        let line: Vec<(i64, Option<usize>)> =
            (first[0]..=last[0]).step_by(step).map(|x| (x, top([x, y, z]))).collect();
        for run in line.chunk_by(|a, b| a.1 == b.1) {
            let edges = [
                run[0].0,
                run[run.len() - 1].0 + step as i64,
                y,
                y + if dimension == 1 { 1 } else { step as i64 },
            ];
            run[0]
                .1
                .into_iter()
                .for_each(|layer| boxes[layer].push(edges.map(|edge| edge as f64 - 0.5)));
        }
    }
    let corners = [[first[0], first[0], first[1], first[1]], [last[0], last[0], last[1], last[1]]];
    let frame = Mark::Boxes("none", corners.map(|corner| corner.map(|edge| edge as f64)).into());
    let marks = layers
        .iter()
        .zip(boxes)
        .map(|((colour, _), boxes)| Mark::Boxes(colour, boxes))
        .chain([frame])
        .collect();
    let extras = [
        (dimension == 3).then(|| format!("the plane z = {z}")),
        (step > 1).then(|| format!("one site in {step} along each axis")),
    ];
    let title = [Some(title).filter(|title| !title.is_empty())]
        .into_iter()
        .chain(extras)
        .flatten()
        .collect::<Vec<_>>()
        .join(", ");
    let y = if dimension == 1 {
        Axis { names: vec![(0.0, String::new())], ..Axis::new("the line of sites") }
    } else {
        Axis::new("y")
    };
    Panel { title, x: Axis::new("x"), y, marks, is_map: dimension > 1 }
}

/// The first masks that are sets of sites, as layers and as keys of the legend.
fn mask_layers(bounds: Bounds, masks: &[Overlay]) -> Vec<(&'static str, BitGrid, String)> {
    let grids = masks.iter().filter_map(|(id, region)| {
        Some((BitGrid::from_runs(bounds, region.runs()?), format!("mask {id}")))
    });
    MASKS.into_iter().zip(grids).map(|(colour, (grid, name))| (colour, grid, name)).collect()
}

fn unsurveyed(bounds: Bounds, surveyed: &[u64]) -> (&'static str, BitGrid, String) {
    let mut grid = BitGrid::full(bounds);
    grid.words.iter_mut().zip(surveyed).for_each(|(word, surveyed)| *word &= !surveyed);
    (UNSURVEYED, grid, "unsurveyed".into())
}

fn chart_of(
    bounds: Bounds,
    dimension: usize,
    title: String,
    layers: &[(&'static str, BitGrid, String)],
) -> Chart {
    let panel = map(
        bounds,
        dimension,
        title,
        &layers.iter().map(|(colour, grid, _)| (*colour, grid)).collect::<Vec<_>>(),
    );
    Chart {
        panels: vec![panel],
        legend: layers
            .iter()
            .map(|(colour, _, name)| (Swatch::Fill(colour), name.clone()))
            .collect(),
        ..Chart::default()
    }
}

impl Drawable for Contact {
    fn picture(run: &Vec<Snapshot>, look: usize, _: f64, masks: &[Overlay]) -> Chart {
        let Snapshot { dimension, infected, surveyed, ages, .. } = &run[look];
        let bounds = infected.bounds;
        let mut layers = mask_layers(bounds, masks);
        let ages = ages.as_ref().filter(|_| layers.is_empty());
        layers.extend(surveyed.as_ref().map(|surveyed| unsurveyed(bounds, &surveyed.words)));
        let Some(ages) = ages else {
            layers.push((INFECTED, infected.clone(), "infected".into()));
            return chart_of(bounds, *dimension, String::new(), &layers);
        };
        // Fifths of the infected sites, so that pictures with different ages share one legend.
        let (mut sorted, sites) = (ages.clone(), infected.sites());
        sorted.sort_unstable();
        for (class, (colour, name)) in AGES.into_iter().enumerate() {
            let least = sorted[class * sorted.len() / AGES.len()];
            let old_enough =
                sites.iter().zip(ages).filter(|(_, age)| **age >= least).map(|(site, _)| *site);
            layers.push((colour, BitGrid::from_sites(bounds, old_enough), name.into()));
        }
        let title = format!("median age {}", sorted[sorted.len() / 2]);
        Chart {
            note: "A site's age is the events since it was last infected.".into(),
            ..chart_of(bounds, *dimension, title, &layers)
        }
    }

    fn lattice(run: &Vec<Snapshot>, look: usize, _: f64) -> Option<BitGrid> {
        Some(run[look].infected.clone())
    }
}

impl Drawable for DiscreteContact {
    fn picture(maps: &Maps, _: usize, observed_at: f64, masks: &[Overlay]) -> Chart {
        let mut chart = Chart::default();
        for time in [0, observed_at as usize] {
            let mut layers = mask_layers(maps.bounds, masks);
            layers.extend(maps.surveyed_at(time).map(|surveyed| unsurveyed(maps.bounds, surveyed)));
            layers.push((INFECTED, maps.map(time), "occupied".into()));
            chart.absorb(chart_of(maps.bounds, 2, format!("step {time}"), &layers));
        }
        chart
    }

    fn lattice(maps: &Maps, _: usize, observed_at: f64) -> Option<BitGrid> {
        Some(maps.map(observed_at as usize))
    }
}

/// An axis of a series' own times from one step to another, with dates if it has them.
pub fn time_axis(clock: &Clock, first: i64, last: i64) -> Axis {
    let tick = |step: i64| (clock.time(step) as f64, clock.label(step));
    match clock.calendar {
        Some(_) => Axis {
            names: vec![tick(first), tick((first + last) / 2), tick(last)],
            ..Axis::new("date")
        },
        None => Axis::new("time"),
    }
}

impl Drawable for Branching {
    fn picture(series: &Series, _: usize, observed_at: f64, masks: &[Overlay]) -> Chart {
        let (clock, steps) = (&series.clock, observed_at as usize);
        let counts = series.counts[series.order - 1..series.order + steps].iter().zip(0..);
        let mut marks = vec![Mark::Line(
            0,
            counts
                .map(|(count, step)| Point::bare(clock.time(step) as f64, *count as f64))
                .collect(),
        )];
        let mut legend = vec![(Swatch::Series(0), "cases".into())];
        let starts = masks
            .iter()
            .filter_map(|(_, region)| region.window())
            .filter(|window| window.start > clock.time(1));
        marks.extend(
            starts.map(|window| Mark::Upright(window.start as f64 - clock.stride as f64 / 2.0)),
        );
        legend.extend((marks.len() > 1).then(|| (Swatch::Reference, "start of a window".into())));
        let panel = Panel {
            x: time_axis(clock, 0, steps as i64),
            y: Axis::new("cases"),
            marks,
            ..Panel::default()
        };
        Chart { panels: vec![panel], legend, ..Chart::default() }
    }
}

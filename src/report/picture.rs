//! Pictures of one observation, with its masks.

use super::chart::{Axis, Chart, Frame, Mark, Panel, Point, Swatch};
use crate::input::Notation;
use crate::lattice::{BitGrid, Bounds, Site};
use crate::models::branching::{Branching, Clock, Series};
use crate::models::contact::{Contact, Snapshot};
use crate::models::discrete_contact::{DiscreteContact, Maps};
use crate::models::{Model, Region};
use chrono::{Datelike, Months};

/// A mask's id and region.
pub type Overlay<'a> = (&'a str, &'a Region);

pub trait Drawable: Model {
    /// Draws the run at the look with this index, whose time is `observed_at`.
    fn picture(run: &Self::Run, look: usize, observed_at: f64, masks: &[Overlay]) -> Chart;

    /// The infected sites at that look, if the model has a lattice.
    fn lattice(_run: &Self::Run, _look: usize, _observed_at: f64) -> Option<BitGrid> {
        None
    }
}

pub const INFECTED: &str = "#5b9fd0";
pub const NEW_CASE: &str = "#04163a";
const UNSURVEYED: &str = "#bbbbbb";
pub(super) const MASKS: [&str; 4] = ["#000000", "#D55E00", "#CC79A7", "#009E73"];
const AGES: [(&str, &str); 5] = [
    ("#b3d4ec", "youngest fifth"),
    ("#6baed6", "second"),
    ("#3182bd", "third"),
    ("#0f4c92", "fourth"),
    ("#04163a", "oldest fifth"),
];

/// The least risk of each shade, with its colour and its name.
pub const RISKS: [(f64, &str, &str); 7] = [
    (0.0, "#fff7bc", "risk under 5%"),
    (0.05, "#fee391", "5 to 10%"),
    (0.1, "#fec44f", "10 to 20%"),
    (0.2, "#fe9929", "20 to 40%"),
    (0.4, "#d95f0e", "40 to 60%"),
    (0.6, "#993404", "60 to 80%"),
    (0.8, "#4d1a02", "over 80%"),
];

/// A larger lattice is sampled down to this many cells a side.
const SIDE: usize = 300;

/// A colour, the sites that have it, and its name in the legend.
pub type Layer = (&'static str, BitGrid, String);

/// The cells that are drawn: every `step`-th site of a plane of the box.
struct SampledPlane {
    bounds: Bounds,
    step: i64,
    z: i64,
    /// The height of a cell.
    rise: i64,
}

impl SampledPlane {
    /// Chooses the cells to draw. In three dimensions they lie in the middle plane.
    fn new(bounds: Bounds, dimension: usize) -> Self {
        let step = bounds.size[0].max(bounds.size[1]).div_ceil(if dimension == 1 {
            4 * SIDE
        } else {
            SIDE
        }) as i64;
        Self {
            bounds,
            step,
            z: bounds.origin[2] + bounds.size[2] as i64 / 2,
            rise: if dimension == 1 { 1 } else { step },
        }
    }

    fn along(&self, axis: usize) -> impl Iterator<Item = i64> + use<> {
        (self.bounds.origin[axis]..=self.bounds.last()[axis]).step_by(self.step as usize)
    }

    /// The rectangles of each layer; a site has the last layer that holds it.
    fn boxes(&self, layers: &[Layer]) -> Vec<Vec<[f64; 4]>> {
        let mut boxes = vec![Vec::new(); layers.len()];
        for y in self.along(1) {
            let top = |site: Site| layers.iter().rposition(|(_, grid, _)| grid.get(site));
            let line: Vec<_> = self.along(0).map(|x| (x, top([x, y, self.z]))).collect();
            for run in line.chunk_by(|a, b| a.1 == b.1) {
                let edges = [run[0].0, run[run.len() - 1].0 + self.step, y, y + self.rise];
                run[0].1.into_iter().for_each(|layer| boxes[layer].push(corners(edges)));
            }
        }
        boxes
    }

    fn outline(&self, region: &BitGrid) -> Vec<[f64; 4]> {
        let (step, rise, mut segments) = (self.step, self.rise, Vec::new());
        let inside = |x: i64, y: i64| region.get([x, y, self.z]);
        for (x, y) in self
            .along(1)
            .flat_map(|y| self.along(0).map(move |x| (x, y)))
            .filter(|(x, y)| inside(*x, *y))
        {
            let (right, top) = (x + step, y + rise);
            let sides = [
                (inside(x - step, y), [x, x, y, top]),
                (inside(right, y), [right, right, y, top]),
                (inside(x, y - rise), [x, right, y, y]),
                (inside(x, top), [x, right, top, top]),
            ];
            segments.extend(
                sides.into_iter().filter(|(shared, _)| !shared).map(|(_, side)| corners(side)),
            );
        }
        segments
    }
}

/// The corners of a rectangle of sites. Each site's cell is centred on the site.
fn corners(edges: [i64; 4]) -> [f64; 4] {
    edges.map(|edge| edge as f64 - 0.5)
}

pub fn unsurveyed(bounds: Bounds, surveyed: &[u64]) -> Layer {
    let mut grid = BitGrid::full(bounds);
    grid.words.iter_mut().zip(surveyed).for_each(|(word, surveyed)| *word &= !surveyed);
    (UNSURVEYED, grid, "unsurveyed".into())
}

/// The layers, with the borders of the first masks over them.
pub fn map(
    bounds: Bounds,
    dimension: usize,
    title: String,
    layers: &[Layer],
    masks: &[Overlay],
) -> Chart {
    let (view, first, last) = (SampledPlane::new(bounds, dimension), bounds.origin, bounds.last());
    let mut marks =
        vec![Mark::Boxes("none", vec![corners([first[0], last[0] + 1, first[1], last[1] + 1])])];
    marks.extend(
        layers
            .iter()
            .zip(view.boxes(layers))
            .map(|((colour, ..), boxes)| Mark::Boxes(colour, boxes)),
    );
    let mut legend: Vec<_> =
        layers.iter().map(|(colour, _, name)| (Swatch::Fill(colour), name.clone())).collect();
    for (colour, (id, runs)) in
        MASKS.into_iter().zip(masks.iter().filter_map(|(id, region)| Some((id, region.runs()?))))
    {
        marks.push(Mark::Outline(colour, view.outline(&BitGrid::from_runs(bounds, runs))));
        legend.push((Swatch::Outline(colour), format!("mask {id}")));
    }
    let title = [
        Some(title).filter(|title| !title.is_empty()),
        (dimension == 3).then(|| format!("the plane z = {}", view.z)),
        (view.step > 1).then(|| format!("one site in {} along each axis", view.step)),
    ];
    let y = match dimension {
        1 => Axis { names: vec![(0.0, String::new())], ..Axis::new("the line of sites") },
        _ => Axis::new("y"),
    };
    let frame = if dimension > 1 { Frame::Map } else { Frame::Plot };
    let title = title.into_iter().flatten().collect::<Vec<_>>().join(", ");
    Chart {
        panels: vec![Panel { title, x: Axis::new("x"), y, marks, frame, ..Panel::default() }],
        legend,
        ..Chart::default()
    }
}

/// Gives the maps of a chart the coordinates of their file, and turns them the way up that it has them.
pub fn as_its_owner_sees_it(
    mut chart: Chart,
    Notation { rulers, is_top_down, .. }: &Notation,
) -> Chart {
    for panel in chart.panels.iter_mut().filter(|panel| panel.frame == Frame::Map) {
        // The first mark is the frame.
        if let Some(Mark::Boxes(_, frame)) = panel.marks.first() {
            for ((axis, ruler), ends) in
                [&mut panel.x, &mut panel.y].into_iter().zip(rulers).zip(frame[0].chunks(2))
            {
                let sites = ends[0].ceil() as i64..=ends[1].floor() as i64;
                let lettered =
                    sites.clone().step_by(sites.count().div_ceil(8)).filter(|_| ruler.is_lettered);
                axis.names = lettered.map(|site| (site as f64, ruler.label(site))).collect();
            }
        }
        panel.y.is_reversed = *is_top_down;
        for mark in &mut panel.marks {
            if let Mark::Boxes(_, edges) | Mark::Outline(_, edges) = mark {
                for edges in edges {
                    *edges = [0, 1, 2, 3].map(|edge| rulers[edge / 2].coordinate(edges[edge]));
                }
            }
        }
    }
    chart
}

impl Drawable for Contact {
    fn picture(run: &Vec<Snapshot>, look: usize, _: f64, masks: &[Overlay]) -> Chart {
        let Snapshot { dimension, infected, surveyed, ages, .. } = &run[look];
        let bounds = infected.bounds;
        let mut layers: Vec<Layer> =
            surveyed.iter().map(|surveyed| unsurveyed(bounds, &surveyed.words)).collect();
        // Borders are hard to follow among the shades of age.
        let Some(ages) = ages.as_ref().filter(|_| masks.is_empty()) else {
            layers.push((INFECTED, infected.clone(), "infected".into()));
            return map(bounds, *dimension, String::new(), &layers, masks);
        };
        // The classes of age are fifths of the infected sites, so that pictures with different ages
        // share one legend.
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
            ..map(bounds, *dimension, title, &layers, masks)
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
            let mut layers = Vec::new();
            layers.extend(maps.surveyed_at(time).map(|surveyed| unsurveyed(maps.bounds, surveyed)));
            layers.push((INFECTED, maps.map(time), "occupied".into()));
            chart.absorb(map(maps.bounds, 2, format!("step {time}"), &layers, masks));
        }
        chart
    }

    fn lattice(maps: &Maps, _: usize, observed_at: f64) -> Option<BitGrid> {
        Some(maps.map(observed_at as usize))
    }
}

/// An axis of a series' own times from one step to another, with dates if it has them. Ticks that
/// are days or weeks apart include the step `today`.
pub fn time_axis(clock: &Clock, first: i64, last: i64, today: i64) -> Axis {
    /// The most ticks. A panel with less room skips some.
    const TICKS: usize = 16;
    let date_of = |step: i64| clock.calendar?.date(clock.time(step));
    let (Some(calendar), Some(from), Some(to)) = (clock.calendar, date_of(first), date_of(last))
    else {
        return Axis::new("time");
    };
    let by_steps = |stride: i64, format: &str| -> Vec<(f64, String)> {
        let steps = (first..=last).filter(|step| (today - step) % stride == 0);
        let tick =
            |step| Some((clock.time(step) as f64, date_of(step)?.format(format).to_string()));
        steps.filter_map(tick).collect()
    };
    // The first days of every so many months.
    let by_months = |months: u32| {
        let start = from.with_day(1)?.with_month(1)?;
        let dates = (0..).map_while(|index| start.checked_add_months(Months::new(index * months)));
        let dates = dates.skip_while(|date| *date < from).take_while(|date| *date <= to);
        let format = if months >= 12 { "%Y" } else { "%b %Y" };
        let tick = |date| (calendar.time(date) as f64, date.format(format).to_string());
        let ticks: Vec<_> = dates.take(TICKS + 1).map(tick).collect();
        (2..=TICKS).contains(&ticks.len()).then_some(ticks)
    };
    let days = (to - from).num_days();
    let years = match from.year() == to.year() {
        true => format!("date in {}", to.year()),
        false => format!("date in {} and {}", from.year(), to.year()),
    };
    let (names, label) = if calendar.months == 0 && days <= 7 * TICKS as i64 {
        let stride = if calendar.days == 1 && days > TICKS as i64 { 7 } else { 1 };
        (by_steps(stride, "%-d %b"), years)
    } else {
        let names = [1, 2, 3, 6, 12, 24, 60, 120, 240].into_iter().find_map(by_months);
        let stride = (last - first) / 4 + 1;
        (names.unwrap_or_else(|| by_steps(stride, "%Y-%m-%d")), "date".into())
    };
    Axis { names, may_skip_names: true, ..Axis::new(label) }
}

impl Drawable for Branching {
    fn picture(series: &Series, _: usize, observed_at: f64, masks: &[Overlay]) -> Chart {
        let (clock, steps) = (&series.clock, observed_at as usize);
        let series = series.known_after(steps);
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
            x: time_axis(clock, 0, steps as i64, steps as i64),
            y: Axis::new("cases"),
            marks,
            ..Panel::default()
        };
        Chart { panels: vec![panel], legend, ..Chart::default() }
    }
}

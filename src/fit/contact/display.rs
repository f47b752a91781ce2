//! The tables and the figure of a snapshot's fit.

use crate::fit::cells::{count_cell, result_cells};
use crate::fit::estimation::EstimationOptions;
use crate::fit::fittable::Line;
use crate::input::Observation;
use crate::models::contact::{CRITICAL, Contact};
use crate::report::chart::{Axis, Chart, Mark, Panel, Point, Swatch};
use crate::report::picture::{Drawable, as_its_owner_sees_it};
use crate::text::grid::{Cell, Grid};

pub fn table(title: &str, estimation: &EstimationOptions, lines: &[Line<Contact>]) -> Grid {
    let several = lines.iter().any(|line| line.estimator.id != lines[0].estimator.id);
    let row = |Line { mask, region, estimator, found }: &Line<Contact>| {
        let [value, error, interval, status] = result_cells(&found.estimate);
        let size = count_cell(region.size);
        let removed =
            Cell::number(region.removed.map_or(String::new(), |share| format!("{share:.2}")));
        let method =
            Cell::text(if several || estimator.name != "ratio" { &estimator.id } else { "" });
        vec![
            Cell::text(&mask.id),
            method,
            value,
            error,
            interval,
            size,
            removed,
            count_cell(found.details.n),
            count_cell(found.details.k),
            status,
        ]
    };
    let header = [
        "mask",
        "estimator",
        "λ",
        "std_error",
        &estimation.interval_heading(),
        "sites",
        "removed",
        "n",
        "k",
        "status",
    ];
    Grid::new(title, &header, lines.iter().map(row).collect()).pruned()
}

pub fn chart(
    observation: &Observation<Contact>,
    estimation: &EstimationOptions,
    chosen: &Line<Contact>,
    hull: &Line<Contact>,
    profile: &[(f64, &Line<Contact>)],
) -> Chart {
    let point = |(x, line): &(f64, &Line<Contact>)| {
        Some(Point { x: *x, y: line.found.estimate.value?, range: line.found.estimate.interval })
    };
    let points: Vec<Point> = profile.iter().filter_map(point).collect();
    let critical = CRITICAL[observation.run[0].dimension - 1];
    let marks = vec![Mark::Level(critical), Mark::Line(0, points)];
    let panel = Panel {
        title: "The estimate as the hull is peeled".into(),
        x: Axis::new("fraction peeled"),
        y: Axis::new("estimate of λ"),
        marks,
        is_map: false,
    };
    let legend = vec![
        (Swatch::Series(0), format!("estimate and {}", estimation.interval_heading())),
        (Swatch::Reference, "critical value".into()),
    ];
    let mut chart =
        Chart { title: "Contact process".into(), panels: vec![panel], legend, ..Chart::default() };
    let mut overlays = vec![("hull", &hull.region), (chosen.mask.id.as_str(), &chosen.region)];
    overlays.drain(..usize::from(["hull", "interior"].contains(&chosen.mask.id.as_str())));
    let mut picture = Contact::picture(&observation.run, 0, 0.0, &overlays);
    picture.panels[0].title = format!("The snapshot {}", picture.panels[0].title);
    chart.absorb(as_its_owner_sees_it(picture, &observation.notation));
    chart
}

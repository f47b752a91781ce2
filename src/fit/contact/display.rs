//! The tables and the figure of a snapshot's fit.

use crate::fit::cells::{Levels, count_cell, interval_heading, result_cells};
use crate::fit::rows::EstimateRow;
use crate::input::Observation;
use crate::models::contact::{CRITICAL, Contact};
use crate::report::chart::{Axis, Chart, Mark, Panel, Point, Swatch, Width};
use crate::report::picture::{Drawable, as_its_owner_sees_it};
use crate::text::grid::{Cell, Grid};

pub fn table(title: &str, rows: &[EstimateRow<Contact>]) -> Grid {
    let levels = Levels::of(rows.iter().map(|row| &*row.estimator));
    let several = rows.iter().any(|row| row.estimator.id != rows[0].estimator.id);
    let row = |EstimateRow { mask, region, estimator, found }: &EstimateRow<Contact>| {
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
            levels.cell(estimator),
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
        &levels.heading(),
        "level",
        "sites",
        "removed",
        "n",
        "k",
        "status",
    ];
    Grid::new(title, &header, rows.iter().map(row).collect()).pruned()
}

pub fn chart(
    observation: &Observation<Contact>,
    level: f64,
    chosen: &EstimateRow<Contact>,
    hull: &EstimateRow<Contact>,
    profile: &[(f64, &EstimateRow<Contact>)],
) -> Chart {
    let point = |(x, row): &(f64, &EstimateRow<Contact>)| {
        Some(Point { x: *x, y: row.found.estimate.value?, range: row.found.estimate.interval })
    };
    let points: Vec<Point> = profile.iter().filter_map(point).collect();
    let critical = CRITICAL[observation.run[0].dimension - 1];
    let marks = vec![Mark::Level(critical), Mark::Line(0, points)];
    let panel = Panel {
        title: "The estimate as the hull is peeled".into(),
        x: Axis::new("fraction peeled"),
        y: Axis::new("estimate of λ"),
        marks,
        width: Width::Half,
        ..Panel::default()
    };
    let legend = vec![
        (Swatch::Series(0), format!("estimate and {}", interval_heading(level))),
        (Swatch::Reference, "critical value".into()),
    ];
    let mut chart =
        Chart { title: "Contact process".into(), panels: vec![panel], legend, ..Chart::default() };
    let mut overlays = vec![("hull", &hull.region), (chosen.mask.id.as_str(), &chosen.region)];
    overlays.drain(..usize::from(["hull", "interior"].contains(&chosen.mask.id.as_str())));
    let mut picture = Contact::picture(&observation.run, 0, 0.0, &overlays);
    picture.panels[0].title = format!("The snapshot {}", picture.panels[0].title);
    picture.panels[0].width = Width::Half;
    chart.absorb(as_its_owner_sees_it(picture, &observation.notation));
    chart
}

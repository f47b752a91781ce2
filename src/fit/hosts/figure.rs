//! The figure of a fit of hosts: the surveys, the surface of risk, the risks, the kernel and the rings.

use super::evidence::Evidence;
use super::wording::Distances;
use crate::fit::cells::interval_heading;
use crate::input::{Notation, Observation};
use crate::models::hosts::{Bounded, Forecast, Hosts, Place, Ring, State, Surveys};
use crate::report::chart::{Axis, Chart, Mark, Panel, Point, Swatch};
use crate::report::host_map::{HostLayer, HostMap};
use crate::report::picture::{INFECTED, RISKS};

/// The most surveys that are drawn. If there are more, they are chosen evenly.
const DRAWN: usize = 6;

/// The least value of each shade of the surface.
const SURFACE: [(f64, &str, &str); 7] = [
    (0.0, "#1b7837", "surface under ⅓"),
    (1.0 / 3.0, "#7fbf7b", "surface ⅓ to ⅔"),
    (2.0 / 3.0, "#d3ecd0", "surface ⅔ to 0.9"),
    (0.9, "#efefef", "surface about 1"),
    (1.1, "#e3cfe6", "surface 1.1 to 1.5"),
    (1.5, "#af8dc3", "surface 1.5 to 3"),
    (3.0, "#762a83", "surface over 3"),
];

/// A layer for each shade, with the hosts whose values have it.
fn shaded(
    shades: &[(f64, &'static str, &str)],
    values: impl Iterator<Item = (usize, f64)>,
) -> Vec<HostLayer> {
    let mut layers: Vec<_> =
        shades.iter().map(|(_, colour, name)| HostLayer::new(colour, name, [])).collect();
    for (host, value) in values {
        layers[shades.iter().rposition(|(least, ..)| value >= *least).unwrap_or(0)]
            .hosts
            .push(host);
    }
    layers
}

fn surveys(map: &HostMap, surveys: &Surveys, notation: &Notation) -> Chart {
    let all: Vec<usize> =
        (0..=surveys.steps()).filter(|survey| notation.time(*survey).is_some()).collect();
    let (drawn, mut chart) = (all.len().min(DRAWN), Chart::default());
    if drawn < all.len() {
        chart.note = format!("{drawn} of the {} surveys are drawn. ", all.len());
    }
    for survey in (0..drawn).map(|index| all[index * (all.len() - 1) / (drawn - 1).max(1)]) {
        chart.absorb(map.draw(notation.title(survey), HostLayer::of_survey(surveys, survey)));
    }
    chart
}

fn kernel(evidence: &Evidence, distances: &Distances) -> Chart {
    let point = |(distance, Bounded { value, low, high }): &(f64, Bounded)| Point {
        x: distance / distances.scale,
        y: *value,
        range: Some((*low, *high)),
    };
    let mut marks = vec![Mark::Line(0, evidence.kernel.iter().map(point).collect())];
    marks.extend(evidence.named("background").value.map(Mark::Level));
    let panel = Panel {
        title: "How spread falls with distance".into(),
        x: Axis { log: true, ..Axis::new(distances.heading("distance")) },
        y: Axis { log: true, ..Axis::new("rate of infection per step") },
        marks,
        ..Panel::default()
    };
    let from_one =
        format!("from one infected host, with its {}", interval_heading(evidence.options.level));
    let legend = vec![(Swatch::Series(0), from_one), (Swatch::Reference, "from outside".into())];
    Chart { panels: vec![panel], legend, ..Chart::default() }
}

fn rings(rings: &[Ring], Forecast { risks, .. }: &Forecast, distances: &Distances) -> Chart {
    let expected: f64 = risks.iter().map(|(_, risk)| risk).sum();
    let line = |series: usize, share: &dyn Fn(&Ring) -> f64| {
        Mark::Line(
            series,
            rings
                .iter()
                .map(|ring| Point::bare(ring.radius / distances.scale, 100.0 * share(ring)))
                .collect(),
        )
    };
    let panel = Panel {
        title: "Within each distance of a known case".into(),
        x: Axis::new(distances.heading("distance")),
        y: Axis { range: Some((0.0, 104.0)), ..Axis::new("% of all") },
        marks: vec![
            line(1, &|ring| ring.expected_cases / expected),
            line(2, &|ring| ring.healthy as f64 / risks.len() as f64),
        ],
        ..Panel::default()
    };
    let legend =
        vec![(Swatch::Series(1), "next cases".into()), (Swatch::Series(2), "healthy hosts".into())];
    Chart { panels: vec![panel], legend, ..Chart::default() }
}

pub fn of(Observation { run, notation, .. }: &Observation<Hosts>, evidence: &Evidence) -> Chart {
    let distances = Distances::new(notation, evidence.unit);
    let places: Vec<Place> =
        run.places.iter().map(|place| place.map(|at| at / distances.scale)).collect();
    let mut map = HostMap::new(&places);
    let names =
        if notation.hosts.are_degrees { ["east of the centre", "north"] } else { ["x", "y"] };
    [map.x, map.y] = names.map(|name| Axis::new(distances.heading(name)));
    map.y.is_reversed = notation.is_top_down;

    let mut chart = Chart { title: "Spread among hosts".into(), ..surveys(&map, run, notation) };
    if let Some(surface) = &evidence.surface {
        chart.absorb(map.draw(
            "The smooth surface: risk over the typical".into(),
            shaded(&SURFACE, surface.iter().copied().enumerate()),
        ));
    } else if evidence.tests.is_some() && evidence.options.surface {
        chart.note += "The best surface of risk is flat, and is not drawn. ";
    }
    let forecast = evidence.forecast.as_ref().filter(|forecast| !forecast.risks.is_empty());
    if let Some(Forecast { risks, .. }) = forecast {
        let mut layers = shaded(&RISKS, risks.iter().copied());
        layers.push(HostLayer::new(
            INFECTED,
            "infected",
            run.hosts_in(State::Infected, run.steps()),
        ));
        chart.absorb(map.draw("Risk of infection by the next survey".into(), layers));
    }
    if !evidence.kernel.is_empty() {
        chart.absorb(kernel(evidence, &distances));
    }
    if let Some(forecast) = forecast.filter(|_| evidence.rings.len() > 1) {
        chart.absorb(rings(&evidence.rings, forecast, &distances));
    }
    if map.is_sampled() {
        chart.note += "Each square of a map shows one of the hosts in it.";
    }
    chart
}

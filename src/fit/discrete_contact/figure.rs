//! The figure of a fit of maps: the surveys, the risks, the classes and the rates.

use super::classes::{Classes, Outcomes};
use super::risk::RiskMap;
use crate::fit::cells::interval_heading;
use crate::fit::rows::EstimateRow;
use crate::input::{Notation, Observation};
use crate::lattice::BitGrid;
use crate::models::discrete_contact::{DiscreteContact, Maps};
use crate::report::chart::{Axis, Chart, Mark, Panel, Point, Swatch};
use crate::report::picture::{
    INFECTED, Layer, NEW_CASE, RISKS, as_its_owner_sees_it, map, unsurveyed,
};
use crate::report::symbol;
use crate::stats::quantile::normal_multiplier;

/// The most surveys that are drawn. If there are more, the first and the latest ones are chosen.
const DRAWN: usize = 7;

const HEALTHY: &str = "#f1f1ee";
const ISOLATED: &str = "#d0189b";

fn layers_at(maps: &Maps, time: usize) -> Vec<Layer> {
    let gaps = maps.surveyed_at(time).map(|surveyed| unsurveyed(maps.bounds, surveyed));
    gaps.into_iter().chain([(INFECTED, maps.map(time), "infected".into())]).collect()
}

fn draw(maps: &Maps, title: String, mut layers: Vec<Layer>) -> Chart {
    layers.retain(|(_, sites, _)| sites.count() > 0);
    layers.insert(0, (HEALTHY, BitGrid::full(maps.bounds), "healthy".into()));
    map(maps.bounds, 2, title, &layers, &[])
}

/// A panel for each survey, which marks its new cases; then one of the risks.
pub fn maps(observation: &Observation<DiscreteContact>, risks: Option<&RiskMap>) -> Chart {
    let Observation { run: maps, notation, params, .. } = observation;
    let mut times: Vec<usize> = (0..=maps.steps)
        .filter(|time| notation.times.is_empty() || notation.time(*time).is_some())
        .collect();
    let mut chart = Chart::default();
    if times.drain(1..1 + times.len().saturating_sub(DRAWN)).count() > 0 {
        chart.note = format!("Only the first survey and the last {} are drawn. ", DRAWN - 1);
    }
    for time in times {
        let mut layers = layers_at(maps, time);
        if time > 0 {
            let [new, isolated] = maps.births(time, params.boundary);
            layers.push((NEW_CASE, new, "new case".into()));
            layers.push((ISOLATED, isolated, "new, none of the 4 nearest infected".into()));
        }
        chart.absorb(draw(maps, notation.title(time), layers));
    }
    if let Some(RiskMap { sites, .. }) = risks.filter(|map| !map.sites.is_empty()) {
        let mut layers: Vec<Layer> = RISKS
            .map(|(_, colour, name)| (colour, BitGrid::empty(maps.bounds), name.into()))
            .into();
        for (site, risk) in sites {
            layers[RISKS.iter().rposition(|(least, ..)| risk >= least).unwrap_or(0)]
                .1
                .set(*site, true);
        }
        layers.extend(layers_at(maps, maps.steps));
        chart.absorb(draw(maps, "Risk of infection by the next survey".into(), layers));
    }
    as_its_owner_sees_it(chart, notation)
}

pub fn classes(classes: &Classes, level: f64) -> Chart {
    let (mut marks, z) = (Vec::new(), normal_multiplier(level));
    for is_occupied in [false, true] {
        let of_state = || {
            classes
                .iter()
                .filter(|((state, _), _)| *state == is_occupied)
                .map(|((_, m), outcomes)| (f64::from(*m), outcomes))
        };
        let observed = |(x, outcomes): (f64, &Outcomes)| {
            // Wilson's interval.
            let (share, pull) = (outcomes.occupied / outcomes.sites, z * z / outcomes.sites);
            let (centre, half) =
                (share + pull / 2.0, (pull * share * (1.0 - share) + pull * pull / 4.0).sqrt());
            Point {
                x,
                y: share,
                range: Some(((centre - half) / (1.0 + pull), (centre + half) / (1.0 + pull))),
            }
        };
        marks.push(Mark::Reference(
            of_state()
                .map(|(x, outcomes)| Point::bare(x, outcomes.expected / outcomes.sites))
                .collect(),
        ));
        marks.push(Mark::Dots(is_occupied.into(), of_state().map(observed).collect()));
    }
    let most = classes.keys().map(|(_, neighbours)| *neighbours).fold(4, u8::max);
    let names = (0..=most).map(|m| (f64::from(m), m.to_string())).collect();
    let x = Axis { names, ..Axis::new("infected nearest neighbours") };
    let y = Axis::new("share infected next");
    let legend = [
        (Swatch::Series(0), "healthy sites"),
        (Swatch::Series(1), "infected sites"),
        (Swatch::Reference, "the fitted model"),
    ];
    Chart {
        panels: vec![Panel {
            title: "Observed against expected".into(),
            x,
            y,
            marks,
            ..Panel::default()
        }],
        legend: legend.map(|(swatch, name)| (swatch, name.into())).into(),
        note: format!("Bars show a {}.", interval_heading(level)),
        ..Chart::default()
    }
}

/// The rates of each window, from the rows of one estimator.
pub fn rates(rows: &[&EstimateRow<DiscreteContact>], notation: &Notation) -> Chart {
    let step = |row: &EstimateRow<DiscreteContact>| {
        row.region.window().filter(|_| row.region.size != Some(0)).map(|window| window.end)
    };
    let mut steps: Vec<i64> = rows.iter().filter_map(|row| step(row)).collect();
    steps.dedup();
    if steps.len() < 2 {
        return Chart::default();
    }
    let (mut marks, mut legend) = (Vec::new(), Vec::new());
    for (series, parameter, shift) in [(2, "lambda", -0.08), (4, "background", 0.08)] {
        let point = |row: &&EstimateRow<DiscreteContact>| {
            let estimate =
                Some(row.found.estimate).filter(|estimate| estimate.parameter == parameter)?;
            Some(Point {
                x: step(row)? as f64 + shift,
                y: estimate.value?,
                range: estimate.interval,
            })
        };
        let points: Vec<Point> = rows.iter().filter_map(point).collect();
        legend.extend(
            (!points.is_empty()).then(|| (Swatch::Series(series), symbol(parameter).into())),
        );
        marks.push(Mark::Dots(series, points));
    }
    let names = steps
        .iter()
        .step_by(steps.len().div_ceil(8))
        .map(|step| (*step as f64, notation.label(*step as usize)))
        .collect();
    let (x, y) = (Axis { names, ..Axis::new("survey") }, Axis::new("rate since the survey before"));
    Chart {
        panels: vec![Panel {
            title: "The rates of each survey".into(),
            x,
            y,
            marks,
            ..Panel::default()
        }],
        legend,
        ..Chart::default()
    }
}

//! Maps of hosts that stand anywhere.

use super::chart::{Axis, Chart, Frame, Mark, Panel, Swatch};
use super::picture::{Drawable, INFECTED, MASKS, NEW_CASE, Overlay};
use crate::models::hosts::{Geometry, Hosts, Place, State, Surveys, corners};
use std::collections::BTreeMap;

const HEALTHY: &str = "#dcdcd6";
const REMOVED: &str = "#7d7d7d";

/// With more hosts than this, a map shows only one in each of [`CELLS`] cells along its longer side.
const MOST_DRAWN: usize = 10_000;
const CELLS: f64 = 120.0;

/// Hosts that are drawn in one colour.
pub struct HostLayer {
    pub colour: &'static str,
    pub name: String,
    pub hosts: Vec<usize>,
}

impl HostLayer {
    pub fn new(colour: &'static str, name: &str, hosts: impl IntoIterator<Item = usize>) -> Self {
        Self { colour, name: name.into(), hosts: hosts.into_iter().collect() }
    }

    /// The hosts of a survey by their states. Those that were not surveyed are left out.
    pub fn of_survey(surveys: &Surveys, survey: usize) -> Vec<Self> {
        let is_new = |host: &usize| survey > 0 && surveys.is_new_case(survey, *host);
        vec![
            Self::new(HEALTHY, "healthy", surveys.hosts_in(State::Healthy, survey)),
            Self::new(REMOVED, "removed", surveys.hosts_in(State::Removed, survey)),
            Self::new(
                INFECTED,
                "infected",
                surveys.hosts_in(State::Infected, survey).filter(|host| !is_new(host)),
            ),
            Self::new(
                NEW_CASE,
                "new case",
                surveys.hosts_in(State::Infected, survey).filter(is_new),
            ),
        ]
    }
}

/// Draws maps of one set of hosts, each as a square.
pub struct HostMap<'a> {
    places: &'a [Place],
    corners: [Place; 2],
    side: f64,
    pub x: Axis,
    pub y: Axis,
}

impl<'a> HostMap<'a> {
    pub fn new(places: &'a [Place]) -> Self {
        let [low, high] = corners(places);
        let (longest, unit) = ((high[0] - low[0]).max(high[1] - low[1]), Geometry::of(places).unit);
        let side = match places.len() > MOST_DRAWN {
            true => unit.max(longest / CELLS),
            // Few hosts have room to be seen, even where their neighbours are close.
            false => (0.9 * unit.min(longest / 12.0))
                .max(longest / (2.2 * (places.len() as f64).sqrt()).max(60.0)),
        };
        let side = if side > 0.0 { side } else { 1.0 };
        Self { places, corners: [low, high], side, x: Axis::new("x"), y: Axis::new("y") }
    }

    /// Whether a map shows only some of the hosts.
    pub fn is_sampled(&self) -> bool {
        self.places.len() > MOST_DRAWN
    }

    fn square(&self, [x, y]: Place) -> [f64; 4] {
        let half = self.side / 2.0;
        [x - half, x + half, y - half, y + half]
    }

    /// The squares of each layer. Of many hosts, each cell shows the first that stands in it.
    fn squares(&self, layers: &[HostLayer]) -> Vec<Vec<[f64; 4]>> {
        if !self.is_sampled() {
            let of_layer = |layer: &HostLayer| {
                layer.hosts.iter().map(|host| self.square(self.places[*host])).collect()
            };
            return layers.iter().map(of_layer).collect();
        }
        let (low, mut cells) = (self.corners[0], BTreeMap::new());
        for (index, layer) in layers.iter().enumerate() {
            for &host in &layer.hosts {
                let cell = [0, 1]
                    .map(|axis| ((self.places[host][axis] - low[axis]) / self.side).round() as i64);
                let shown = cells.entry(cell).or_insert((host, index));
                *shown = (host, index).min(*shown);
            }
        }
        let mut squares = vec![Vec::new(); layers.len()];
        for (cell, (_, layer)) in cells {
            squares[layer]
                .push(self.square([0, 1].map(|axis| low[axis] + cell[axis] as f64 * self.side)));
        }
        squares
    }

    /// One panel, in which later layers lie on top.
    pub fn draw(&self, title: String, mut layers: Vec<HostLayer>) -> Chart {
        layers.retain(|layer| !layer.hosts.is_empty());
        let mut marks =
            vec![Mark::Boxes("none", self.corners.map(|corner| self.square(corner)).into())];
        marks.extend(
            layers
                .iter()
                .zip(self.squares(&layers))
                .map(|(layer, squares)| Mark::Boxes(layer.colour, squares)),
        );
        let panel = Panel {
            title,
            x: self.x.clone(),
            y: self.y.clone(),
            marks,
            frame: Frame::Map,
            ..Panel::default()
        };
        let legend =
            layers.into_iter().map(|layer| (Swatch::Fill(layer.colour), layer.name)).collect();
        Chart { panels: vec![panel], legend, ..Chart::default() }
    }

    /// The sides of the smallest rectangle around these places.
    fn outline(&self, places: &[Place]) -> Vec<[f64; 4]> {
        let [[left, _, bottom, _], [_, right, _, top]] =
            corners(places).map(|corner| self.square(corner));
        vec![
            [left, right, bottom, bottom],
            [left, right, top, top],
            [left, left, bottom, top],
            [right, right, bottom, top],
        ]
    }
}

impl Drawable for Hosts {
    fn picture(surveys: &Surveys, _: usize, observed_at: f64, masks: &[Overlay]) -> Chart {
        let (map, mut chart) = (HostMap::new(&surveys.places), Chart::default());
        for survey in [0, observed_at as usize] {
            let mut drawn =
                map.draw(format!("step {survey}"), HostLayer::of_survey(surveys, survey));
            let with_hosts = masks.iter().filter_map(|(id, region)| {
                Some((id, region.runs().filter(|runs| runs.size() > 0)?))
            });
            for (colour, (id, runs)) in MASKS.into_iter().zip(with_hosts) {
                let hosts = runs.iter().flat_map(|run| run.first as usize..=run.last as usize);
                let places: Vec<Place> = hosts.map(|host| surveys.places[host]).collect();
                drawn.panels[0].marks.push(Mark::Outline(colour, map.outline(&places)));
                drawn.legend.push((Swatch::Outline(colour), format!("mask {id}")));
            }
            chart.absorb(drawn);
        }
        chart
    }
}

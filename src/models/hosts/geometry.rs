//! How the hosts stand: the usual distance between neighbours, and the direction of their rows.

use super::surveys::Place;
use super::tree::Tree;
use crate::stats::median::Median;

/// Rows that are within this many radians of the axes count as along them.
const LEAST_ANGLE: f64 = 0.05;

#[derive(Clone, Copy, Debug)]
pub struct Geometry {
    /// d₁: the median distance from a place with hosts to the nearest other. It is 1 if all the
    /// hosts share one place.
    pub unit: f64,
    /// The angle from the x axis to the rows, anticlockwise and within ±π/4. It is 0 unless the
    /// hosts stand in rows that run askew.
    pub angle: f64,
}

impl Geometry {
    pub fn of(places: &[Place]) -> Self {
        let mut places = places.to_vec();
        places.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
        places.dedup();
        let tree = Tree::new(places.clone());
        let (mut distances, mut sine, mut cosine) = (Vec::new(), 0.0, 0.0);
        for place in &places {
            let Some((nearest, distance)) = tree.nearest(*place, true) else { continue };
            distances.push(distance);
            // Four times the angle is the same for all four sides of a grid.
            let turn = 4.0 * libm::atan2(nearest[1] - place[1], nearest[0] - place[0]);
            (sine, cosine) = (sine + libm::sin(turn), cosine + libm::cos(turn));
        }
        // In staggered rows along an axis the nearest host is on a diagonal, but few coordinates differ.
        let is_lined_up = |axis: usize| {
            let mut values: Vec<f64> = places.iter().map(|place| place[axis]).collect();
            values.sort_by(f64::total_cmp);
            values.dedup();
            3 * values.len() <= places.len()
        };
        let angle = libm::atan2(sine, cosine) / 4.0;
        let is_askew = libm::hypot(sine, cosine) > 0.5 * places.len().max(30) as f64
            && angle.abs() > LEAST_ANGLE
            && !is_lined_up(0)
            && !is_lined_up(1);
        Self {
            unit: Median::of(&mut distances).map_or(1.0, |median| median.value),
            angle: if is_askew { angle } else { 0.0 },
        }
    }

    /// The places along and across the rows, in units of d₁, and seen from the first. Spread that
    /// reaches `stretch` times as far along the rows as across them is alike both ways among these.
    pub fn standardised(&self, places: &[Place], stretch: f64) -> Vec<Place> {
        let (sine, cosine) = libm::sincos(self.angle);
        let (along, across) = (self.unit * stretch.sqrt(), self.unit / stretch.sqrt());
        let turned = |place: &Place| {
            let [x, y] = [place[0] - places[0][0], place[1] - places[0][1]];
            [(x * cosine + y * sine) / along, (y * cosine - x * sine) / across]
        };
        places.iter().map(turned).collect()
    }
}

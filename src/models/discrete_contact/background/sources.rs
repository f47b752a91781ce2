//! What a fit says of single sites: where the new cases came from, and where the next may be.

use super::fit::BackgroundFit;
use super::likelihood::{ALMOST_ONE, BACKGROUND, LAMBDA, Rates};
use super::matrix::{Vector, dot, times};
use crate::lattice::{BitGrid, Site};
use crate::models::discrete_contact::field::PaddedMap;
use crate::models::discrete_contact::{Boundary, Maps};
use crate::stats::quantile::normal_multiplier;

/// New cases, and how many of them are put down to neighbours.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sources {
    pub births: f64,
    from_neighbours: f64,
    /// How far the interval reaches below and above the number put down to neighbours.
    margins: [f64; 2],
}

impl Sources {
    /// Adds the cases of an independent fit.
    pub fn plus(self, other: Self) -> Self {
        Self {
            births: self.births + other.births,
            from_neighbours: self.from_neighbours + other.from_neighbours,
            margins: [0, 1].map(|side| self.margins[side].hypot(other.margins[side])),
        }
    }

    /// The neighbours' share, then the ends of its interval.
    pub fn share(&self) -> Option<[f64; 3]> {
        let share = |margin: f64| ((self.from_neighbours + margin) / self.births).clamp(0.0, 1.0);
        (self.births > 0.0).then(|| [0.0, -self.margins[0], self.margins[1]].map(share))
    }
}

impl BackgroundFit {
    /// Each new case came from a neighbour with a chance in proportion to the two hazards at its
    /// site. Gives the mean and the variance of their number.
    fn births_from_neighbours(&self, point: Vector) -> (f64, f64) {
        let (rates, mut mean, mut variance) = (Rates::new(&self.table, point), 0.0, 0.0);
        for class in self.table.classes.iter().filter(|class| !class.is_occupied) {
            let [near, outside] = rates.of(class).hazards();
            let chance = if near > 0.0 { near / (near + outside) } else { 0.0 };
            mean += class.occupied_next as f64 * chance;
            variance += class.occupied_next as f64 * chance * (1.0 - chance);
        }
        (mean, variance)
    }

    /// Attributes the new cases to their sources. The interval allows for the variance of
    /// [`Self::births_from_neighbours`] and, by the delta method, for that of the rates. It is
    /// widened to the one-sided bound of a rate on its edge. No case is counted if the two sources
    /// cannot be told apart.
    pub fn sources(&self, level: f64) -> Sources {
        let is_known = self.is_identified[LAMBDA] && self.predicts();
        let Some(covariance) = self.covariance.filter(|_| is_known) else {
            return Sources::default();
        };
        let point = self.maximum.point;
        let (from_neighbours, by_chance) = self.births_from_neighbours(point);
        let slope = |axis: usize| {
            let (mut moved, step) = (point, 1e-6 * point[axis].min(ALMOST_ONE - point[axis]));
            moved[axis] += step;
            if step > 0.0 {
                (self.births_from_neighbours(moved).0 - from_neighbours) / step
            } else {
                0.0
            }
        };
        let gradient = [0, 1, 2].map(slope);
        let error = (dot(gradient, times(&covariance, gradient)).max(0.0) + by_chance).sqrt();
        let mut margins = [normal_multiplier(level) * error; 2];
        for axis in [LAMBDA, BACKGROUND].into_iter().filter(|axis| self.is_identified[*axis]) {
            if let Some(bound) = self.one_sided_bound(axis, level) {
                let change = self.births_from_neighbours(self.profile(axis, bound).point).0
                    - from_neighbours;
                let side = usize::from(change > 0.0);
                margins[side] = margins[side].max(change.abs());
            }
        }
        Sources { births: self.table.births() as f64, from_neighbours, margins }
    }
}

/// Each site that the last map shows as empty, with its probability of being occupied a step later.
pub fn risks(fit: &BackgroundFit, maps: &Maps, boundary: Boundary) -> Vec<(Site, f64)> {
    let (bounds, last, neighbours) = (maps.bounds, maps.map(maps.steps), &fit.table.neighbours);
    let surveyed =
        maps.surveyed_at(maps.steps).map(|words| BitGrid { bounds, words: words.to_vec() });
    let field = PaddedMap::new(bounds, &last.words, neighbours.reach, boundary);
    let [gamma, lambda, background] = [0, 1, 2].map(|axis| fit.value(axis));
    // A background that was never seen may yet be there, so the least risk is that of half a case.
    let healthy = fit.table.sum(|class| if class.is_occupied { 0 } else { class.sites });
    let least = 0.5 / (healthy as f64 + 1.0);
    let mut risks = Vec::new();
    for y in 0..bounds.size[1] {
        for (unseeded, x) in
            field.unseeded(y, neighbours, (1.0 - gamma) * lambda).into_iter().zip(0..)
        {
            let site = [bounds.origin[0] + x, bounds.origin[1] + y as i64, 0];
            if !last.get(site) && surveyed.as_ref().is_none_or(|surveyed| surveyed.get(site)) {
                risks.push((site, least.max(1.0 - (1.0 - background) * unseeded)));
            }
        }
    }
    risks
}

//! The masks of a snapshot.

use super::snapshot::Snapshot;
use crate::lattice::{BitGrid, Centre, Convex, Hull, Rule};
use crate::models::Region;
use crate::settings::{Rules, settings, variants};
use std::cell::LazyCell;

settings! {
    #[derive(Copy)]
    pub struct Scale {
        /// How much to remove.
        fraction: f64 [Rules::PROBABILITY],
        /// What it shrinks towards.
        centre: Centre = Centre::Mean,
    }
}

settings! {
    #[derive(Copy)]
    pub struct Peel {
        /// How much to remove.
        fraction: f64 [Rules::PROBABILITY],
        /// How a fraction becomes a depth.
        rule: Rule = Rule::AtLeast,
    }
}

impl Peel {
    pub const USUAL_FRACTION: f64 = 0.3;

    pub fn new(fraction: f64) -> Self {
        Self { fraction, rule: Rule::AtLeast }
    }
}

variants! {
    /// The sites that an estimator may use.
    #[derive(Copy)]
    pub enum Mask {
        /// The whole lattice.
        All = "all",
        /// The convex hull of the infected sites.
        Hull = "hull",
        /// The hull shrunk by the factor 1 − fraction.
        Scale(Scale) = "scale",
        /// The hull less its outer layers.
        Peel(Peel) = "peel",
        /// The hull's sites near its mean.
        Ball = "ball",
        /// Every cell whose neighbours were all surveyed.
        Interior = "interior",
    }
}

/// The region of each mask. One hull and one peeling serve them all.
pub fn regions(snapshot: &Snapshot, masks: &[Mask]) -> Vec<Region> {
    let Snapshot { dimension, infected, surveyed, .. } = snapshot;
    let hull = LazyCell::new(|| Hull::of(infected));
    let hull_size = LazyCell::new(|| hull.points.size());
    let usable = snapshot.usable();
    let region = |set: &Convex| {
        let mut runs = set.runs();
        if let Some(usable) = &usable {
            let mut grid = BitGrid::from_runs(usable.bounds, &runs);
            grid.intersect(usable);
            runs = grid.runs();
        }
        Region::sites(runs, *hull_size)
    };
    let target = |mask: &Mask| match *mask {
        Mask::Peel(Peel { fraction, rule }) => Some((fraction, rule)),
        _ => None,
    };
    let targets: Vec<_> = masks.iter().filter_map(target).collect();
    let peeled = if targets.is_empty() {
        Vec::new()
    } else {
        hull.points.peel(*dimension, &targets, region)
    };
    let mut peeled = peeled.into_iter();
    let of_mask = |mask: &Mask| match *mask {
        Mask::All => Some(Region::EVERYTHING),
        Mask::Hull => Some(region(&hull.points)),
        Mask::Scale(Scale { fraction, centre }) => Some(region(&hull.scaled(fraction, centre))),
        Mask::Peel(..) => peeled.next(),
        Mask::Ball => Some(region(&hull.points.ball())),
        Mask::Interior => {
            let plot = surveyed.clone().unwrap_or_else(|| BitGrid::full(infected.bounds));
            Some(Region::sites(plot.eroded(*dimension, false).runs(), plot.count()))
        }
    };
    masks.iter().filter_map(of_mask).collect()
}

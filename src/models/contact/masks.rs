//! The masks of a snapshot.

use super::Snapshot;
use crate::lattice::{BitGrid, Centre, Convex, Hull, Rule};
use crate::models::keys::Checked;
use crate::models::{Region, Spec};
use std::cell::LazyCell;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mask {
    All,
    Hull,
    Scale(f64, Centre),
    Peel(f64, Rule),
    Ball,
    Interior,
}

impl Mask {
    pub fn new(Spec { name, options }: &Spec) -> Checked<Self> {
        let centre = if options.word("centre") == "origin" { Centre::Origin } else { Centre::Mean };
        let rule = if options.word("rule") == "nearest" { Rule::Nearest } else { Rule::AtLeast };
        Ok(match *name {
            "all" => Self::All,
            "hull" => Self::Hull,
            "scale" => Self::Scale(options.real("fraction")?, centre),
            "peel" => Self::Peel(options.real("fraction")?, rule),
            "ball" => Self::Ball,
            _ => Self::Interior,
        })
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
    let wish = |mask: &Mask| match *mask {
        Mask::Peel(fraction, rule) => Some((fraction, rule)),
        _ => None,
    };
    let wishes: Vec<_> = masks.iter().filter_map(wish).collect();
    let peeled =
        if wishes.is_empty() { Vec::new() } else { hull.points.peel(*dimension, &wishes, region) };
    let mut peeled = peeled.into_iter();
    let of_mask = |mask: &Mask| match *mask {
        Mask::All => Some(Region::EVERYTHING),
        Mask::Hull => Some(region(&hull.points)),
        Mask::Scale(fraction, centre) => Some(region(&hull.scaled(fraction, centre))),
        Mask::Peel(..) => peeled.next(),
        Mask::Ball => Some(region(&hull.points.ball())),
        Mask::Interior => {
            let plot = surveyed.clone().unwrap_or_else(|| BitGrid::full(infected.bounds));
            Some(Region::sites(plot.eroded(*dimension, false).runs(), plot.count()))
        }
    };
    masks.iter().filter_map(of_mask).collect()
}

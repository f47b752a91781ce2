//! Sets of lattice sites in one, two and three dimensions, with whole-number geometry.

mod bounds;
mod convex;
mod facets;
mod grid;
mod peel;
mod runs;
mod shrink;
#[cfg(test)]
mod tests;

pub use bounds::{Bounds, MAX_COORDINATE, MAX_VOLUME};
pub use convex::{Convex, Hull};
pub use grid::BitGrid;
pub use peel::Rule;
pub use runs::{Run, Runs};
pub use shrink::Centre;

/// A site as (x, y, z); the axes beyond the dimension are 0.
pub type Site = [i64; 3];

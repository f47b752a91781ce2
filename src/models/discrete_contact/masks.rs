//! The masks of a plot.

use super::parameters::Boundary;
use crate::lattice::{Bounds, MAX_COORDINATE, Runs};
use crate::models::Region;
use crate::settings::{Checked, Rules, invalid, settings, variants};

const RANGE: Rules = Rules::count(-MAX_COORDINATE, MAX_COORDINATE).lists(&[2]);

settings! {
    /// A rectangle of sites, with its edges included.
    pub struct Rectangle {
        /// The first and last x.
        x: Vec<i64> [RANGE],
        /// The first and last y.
        y: Vec<i64> [RANGE],
    }
}

impl Rectangle {
    /// From the first and last x, and the first and last y.
    pub fn new(x: [i64; 2], y: [i64; 2]) -> Self {
        Self { x: x.into(), y: y.into() }
    }
}

variants! {
    /// The sites that an estimator may use.
    pub enum Mask {
        /// Every site whose neighbours are known.
        All = "all",
        /// All but the outer ring, on a torus too.
        Interior = "interior",
        /// A rectangle.
        Box(Rectangle) = "box",
    }
}

impl Mask {
    pub(super) fn check(&self) -> Checked<()> {
        let Self::Box(Rectangle { x, y }) = self else { return Ok(()) };
        let check = |axis: &str, range: &[i64]| match range {
            [first, last] if first <= last => Ok(()),
            _ => invalid(axis, format!("{range:?} is not a range; give [first, last]")),
        };
        check("x", x).and(check("y", y))
    }

    /// The mask must have passed [`Self::check`].
    pub(crate) fn region(&self, bounds: Bounds, boundary: Boundary) -> Region {
        let ring = i64::from(boundary == Boundary::Open || *self == Self::Interior);
        let ([x0, y0, z], [x1, y1, _]) = (bounds.origin, bounds.last());
        let runs =
            Runs::filling(bounds).clipped([x0 + ring, y0 + ring, z], [x1 - ring, y1 - ring, z]);
        let runs = match self {
            Self::Box(Rectangle { x, y }) => runs.clipped([x[0], y[0], 0], [x[1], y[1], 0]),
            Self::All | Self::Interior => runs,
        };
        Region::sites(runs, bounds.volume())
    }
}

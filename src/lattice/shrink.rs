//! The scaled hull and the ball, in exact rational arithmetic.

use super::{Convex, Hull};

crate::settings::choice! {
    /// What a hull shrinks towards.
    pub enum Centre {
        /// The mean of its sites.
        Mean = "mean",
        /// The origin of the lattice.
        Origin = "origin",
    }
}

/// A fraction is read to nine decimal places, so 0.2 is exactly a fifth.
const UNIT: i128 = 1_000_000_000;

impl Convex {
    /// Σ f(axis, low, high) for each axis, over the ranges of coordinates that the lines cover.
    fn sum_by_axis(&self, f: impl Fn(usize, i128, i128) -> i128) -> [i128; 3] {
        let mut sums = [0; 3];
        self.each_line(|line, y, z| {
            let (low, high) = (i128::from(self.low[line]), i128::from(self.high[line]));
            sums[0] += f(0, low, high);
            sums[1] += (high - low + 1) * f(1, y.into(), y.into());
            sums[2] += (high - low + 1) * f(2, z.into(), z.into());
        });
        sums
    }

    /// The mean site, as sums of coordinates and their number.
    fn mean(&self) -> ([i128; 3], i128) {
        (self.sum_by_axis(|_, low, high| series(low, high)), self.size().max(1).into())
    }

    /// The sites whose Euclidean distance from the mean is at most the mean L1 distance from it.
    pub fn ball(&self) -> Self {
        // All lengths are multiplied by n, which makes the mean a lattice point.
        let (centre, n) = self.mean();
        let distances = self.sum_by_axis(|axis, low, high| {
            let signed = |low, high| n * series(low, high) - (high - low + 1) * centre[axis];
            let split = centre[axis].div_euclid(n).clamp(low - 1, high);
            signed(split + 1, high) - signed(low, split)
        });
        // ⌊(total/n)²⌋, without forming the square of the total.
        let total: i128 = distances.iter().sum();
        let (whole, rest) = (total / n, total % n);
        let radius_squared = whole * whole + (2 * whole * rest * n + rest * rest) / (n * n);
        self.narrowed(|y, z, _| {
            let room = radius_squared - (n * y - centre[1]).pow(2) - (n * z - centre[2]).pow(2);
            match room.checked_isqrt() {
                Some(reach) => {
                    [-(reach - centre[0]).div_euclid(n), (centre[0] + reach).div_euclid(n)]
                }
                None => [1, 0],
            }
        })
    }
}

/// low + … + high.
fn series(low: i128, high: i128) -> i128 {
    (low + high) * (high - low + 1) / 2
}

impl Hull {
    /// The hull's lattice points that stay inside when it shrinks by the factor 1 − `fraction`.
    pub fn scaled(&self, fraction: f64, centre: Centre) -> Convex {
        let (sums, n) = match centre {
            Centre::Mean => self.points.mean(),
            Centre::Origin => (self.points.bounds.origin.map(|c| -i128::from(c)), 1),
        };
        let lost = (fraction * UNIT as f64).round() as i128;
        let shrink = |facet: super::facets::HalfSpace| {
            let at_centre: i128 =
                (0..3).map(|axis| i128::from(facet.normal[axis]) * sums[axis]).sum();
            let offset = (UNIT - lost) * n * i128::from(facet.offset) + lost * at_centre;
            (facet.normal, offset.div_euclid(UNIT * n))
        };
        self.points.cut(&self.facets().into_iter().map(shrink).collect::<Vec<_>>())
    }
}

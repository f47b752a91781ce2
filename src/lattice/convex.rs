//! The lattice points of a convex hull.

use super::facets::{HalfSpace, chain, facets, minus};
use super::{BitGrid, Bounds, Run, Runs, Site};

/// A set with at most one run of sites on each line of a box. Coordinates are relative to the box's
/// origin, and a line is empty where `low` exceeds `high`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Convex {
    pub(super) bounds: Bounds,
    pub(super) low: Vec<i32>,
    pub(super) high: Vec<i32>,
}

impl Convex {
    fn empty(bounds: Bounds) -> Self {
        Self { bounds, low: vec![1; bounds.lines()], high: vec![0; bounds.lines()] }
    }

    pub fn size(&self) -> u64 {
        self.low.iter().zip(&self.high).map(|(low, high)| (high - low + 1).max(0) as u64).sum()
    }

    /// Calls `visit` with the index, y and z of each line that has sites.
    #[inline(always)]
    pub(super) fn each_line(&self, mut visit: impl FnMut(usize, i64, i64)) {
        let [_, height, depth] = self.bounds.size;
        for z in 0..depth {
            for y in 0..height {
                let line = z * height + y;
                if self.low[line] <= self.high[line] {
                    visit(line, y as i64, z as i64);
                }
            }
        }
    }

    pub fn runs(&self) -> Runs {
        let [x0, y0, z0] = self.bounds.origin;
        let mut runs = Vec::with_capacity(self.low.len());
        self.each_line(|line, y, z| {
            let (low, high) = (i64::from(self.low[line]), i64::from(self.high[line]));
            runs.push(Run::new(x0 + low, x0 + high, y0 + y, z0 + z));
        });
        Runs::new(runs)
    }

    /// Narrows each line to the range that `narrow` makes of its y, z and present range.
    pub(super) fn narrowed(&self, narrow: impl Fn(i128, i128, [i128; 2]) -> [i128; 2]) -> Self {
        let mut narrowed = Self::empty(self.bounds);
        self.each_line(|line, y, z| {
            let range = [self.low[line].into(), self.high[line].into()];
            let [low, high] = narrow(y.into(), z.into(), range);
            let (low, high) = (low.max(range[0]), high.min(range[1]));
            if low <= high {
                (narrowed.low[line], narrowed.high[line]) = (low as i32, high as i32);
            }
        });
        narrowed
    }

    /// The sites p with normal · p ≤ offset for all the given pairs.
    pub(super) fn cut(&self, planes: &[(Site, i128)]) -> Self {
        self.narrowed(|y, z, [mut low, mut high]| {
            for &(normal, offset) in planes {
                let [a, b, c] = normal.map(i128::from);
                let room = offset - b * y - c * z;
                // Most planes miss the line, and division is slow, so look before dividing.
                match a.signum() {
                    1 if a * high > room => high = room.div_euclid(a),
                    -1 if a * low > room => low = -room.div_euclid(-a),
                    0 if room < 0 => high = low - 1,
                    _ => {}
                }
                if low > high {
                    break;
                }
            }
            [low, high]
        })
    }
}

/// The convex hull of a set of sites.
pub struct Hull {
    /// The lattice points inside it or on its border.
    pub points: Convex,
    /// Sites that include all the hull's corners, relative to the box's origin.
    corners: Vec<Site>,
}

impl Hull {
    pub fn of(grid: &BitGrid) -> Self {
        let bounds = grid.bounds;
        let ends: Vec<[Site; 2]> =
            grid.line_ends().map(|ends| ends.map(|site| minus(site, bounds.origin))).collect();
        let mut hull = Self { points: Convex::empty(bounds), corners: Vec::new() };
        let flat = ends.first().map(|ends| ends[0][2]) == ends.last().map(|ends| ends[0][2]);
        for layer in ends.chunk_by(|a, b| a[0][2] == b[0][2]) {
            let right = chain(layer.iter().map(|ends| ends[1]), 0, 1);
            let left = chain(layer.iter().rev().map(|ends| ends[0]), 0, 1);
            if flat {
                let first_line = layer[0][0][2] as usize * bounds.size[1];
                trace(&right, 1, &mut hull.points.high[first_line..]);
                trace(&left, -1, &mut hull.points.low[first_line..]);
            }
            hull.corners.extend(right.into_iter().chain(left));
        }
        if !flat {
            hull.points.low.fill(0);
            hull.points.high.fill(bounds.size[0] as i32 - 1);
            let planes: Vec<_> =
                hull.facets().iter().map(|f| (f.normal, f.offset.into())).collect();
            hull.points = hull.points.cut(&planes);
        }
        hull
    }

    pub(super) fn facets(&self) -> Vec<HalfSpace> {
        if self.corners.is_empty() { Vec::new() } else { facets(&self.corners) }
    }
}

/// Writes the outermost lattice x on each line that one side of a polygon crosses. `sign` is 1
/// for the right side, which goes up, and −1 for the left, which goes down.
fn trace(side: &[Site], sign: i64, xs: &mut [i32]) {
    xs[side[0][1] as usize] = side[0][0] as i32;
    for edge in side.windows(2) {
        let [dx, dy, _] = minus(edge[1], edge[0]).map(|difference| sign * difference);
        for step in 1..=dy {
            let x = edge[0][0] + sign * (dx * step).div_euclid(dy);
            xs[(edge[0][1] + sign * step) as usize] = x as i32;
        }
    }
}

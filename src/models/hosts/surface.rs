//! The smooth surface of risk: Gaussian bumps on a grid of knots, with random weights.
//!
//! A weight is the sum of two parts, of which one is its own and one varies slowly from knot to
//! knot. So the surface is the sum of a fine one and a broad one, each with a variance of ½.
//!
//! The plot is cut into small tiles, and the surface is level on each. A bump is the product of one
//! along x and one along y, so a sum over the tiles is done one axis at a time.

use super::surveys::Place;
use super::tree::corners;
use crate::stats::cholesky::{Symmetric, add_scaled, dot};
use std::f64::consts::PI;

/// The deviations of a bump and of the broad surface's bumps, in distances between knots.
const FINE: f64 = 0.8;
const BROAD: f64 = 2.5;

/// Knots are at least this many times d₁ apart. Closer ones could imitate spread to the neighbours.
const LEAST_SPACING: f64 = 3.0;
const MOST_KNOTS_ALONG: f64 = 100.0;
const TILES_BETWEEN_KNOTS: f64 = 4.0;

/// The most knots: one for every ten hosts, within these bounds.
const KNOTS: (usize, usize) = (130, 400);

/// exp(−d²/(2 variance)), but 0 where that is so small that it would slow the arithmetic.
fn gaussian(distance: f64, variance: f64) -> f64 {
    let power = distance * distance / (2.0 * variance);
    if power < 60.0 { libm::exp(-power) } else { 0.0 }
}

/// The knots along one axis.
#[derive(Clone, Copy)]
struct Knots {
    first: f64,
    spacing: f64,
    count: usize,
}

impl Knots {
    fn covering(low: f64, high: f64, spacing: f64) -> Self {
        let gaps = ((high - low) / spacing).floor() + 1.0;
        Self { first: (low + high - gaps * spacing) / 2.0, spacing, count: gaps as usize + 1 }
    }

    /// A coordinate, counted in knots.
    fn position(&self, coordinate: f64) -> f64 {
        (coordinate - self.first) / self.spacing
    }

    /// The strip that holds a coordinate, if there are so many strips between two knots.
    fn strip(&self, coordinate: f64, between_knots: f64) -> usize {
        let last = (self.count - 1) * between_knots as usize - 1;
        ((self.position(coordinate) * between_knots) as usize).min(last)
    }
}

/// The knots at the corners of the grid's squares that hold a place, in order of y and then x.
fn knots_in_use([along_x, along_y]: [Knots; 2], places: &[Place]) -> Vec<[usize; 2]> {
    let (width, mut is_used) = (along_x.count, vec![false; along_x.count * along_y.count]);
    for [x, y] in places {
        let corner = along_y.strip(*y, 1.0) * width + along_x.strip(*x, 1.0);
        [0, 1, width, width + 1].into_iter().for_each(|offset| is_used[corner + offset] = true);
    }
    (0..is_used.len())
        .filter(|knot| is_used[*knot])
        .map(|knot| [knot % width, knot / width])
        .collect()
}

/// The values of some functions on each strip of tiles along one axis.
struct Functions {
    count: usize,
    values: Vec<f64>,
}

impl Functions {
    fn on(&self, strip: usize) -> &[f64] {
        &self.values[strip * self.count..][..self.count]
    }
}

pub struct Surface {
    axes: [Knots; 2],
    /// The strips along x and y of each tile that has a host, in order of y and then x.
    tiles: Vec<[usize; 2]>,
    knots: Vec<[usize; 2]>,
    bumps: [Functions; 2],
    /// The product of two bumps is a narrower one halfway between them, times a factor that depends
    /// only on how far apart they are. These are the narrower bumps, at every half knot.
    products: [Functions; 2],
    overlaps: Vec<f64>,
    /// The inverse of the weights' covariance, and its log-determinant.
    pub precision: Symmetric,
    pub log_determinant: f64,
    /// The mean of each bump over the places.
    pub means: Vec<f64>,
}

impl Surface {
    /// A surface over `places`, which are in units of d₁ and stand for this many hosts.
    pub fn over(places: &[Place], hosts: usize) -> Option<Self> {
        let [low, high] = corners(places);
        let longest = (high[0] - low[0]).max(high[1] - low[1]);
        let mut spacing = LEAST_SPACING.max(longest / MOST_KNOTS_ALONG);
        if !spacing.is_finite() {
            return None;
        }
        let (axes, knots) = loop {
            let axes = [0, 1].map(|axis| Knots::covering(low[axis], high[axis], spacing));
            let knots = knots_in_use(axes, places);
            if knots.len() <= (hosts / 10).clamp(KNOTS.0, KNOTS.1) {
                break (axes, knots);
            }
            spacing *= 1.05;
        };
        let mut tiles: Vec<_> = places.iter().map(|place| strips(&axes, *place)).collect();
        tiles.sort_unstable_by_key(|[x, y]| (*y, *x));
        tiles.dedup();
        let middles =
            [0, 1].map(|axis| middles(axes[axis], places.iter().map(|place| place[axis])));
        let functions = |per_knot: usize, variance: f64| {
            [0, 1].map(|axis| {
                let count = (axes[axis].count - 1) * per_knot + 1;
                let on_strip = |middle: &f64| {
                    let middle = *middle;
                    (0..count)
                        .map(move |at| gaussian(middle - at as f64 / per_knot as f64, variance))
                };
                Functions { count, values: middles[axis].iter().flat_map(on_strip).collect() }
            })
        };
        let covariance = covariance(&knots).factor(0)?;
        let longest = axes[0].count.max(axes[1].count);
        let mut surface = Self {
            axes,
            tiles,
            bumps: functions(1, FINE * FINE),
            products: functions(2, FINE * FINE / 2.0),
            overlaps: (0..longest).map(|apart| gaussian(apart as f64, 2.0 * FINE * FINE)).collect(),
            precision: covariance.inverse(),
            log_determinant: -covariance.log_determinant(knots.len()),
            knots,
            means: Vec::new(),
        };
        let mut shares = vec![0.0; surface.tiles()];
        places
            .iter()
            .for_each(|place| shares[surface.tile_of(*place)] += 1.0 / places.len() as f64);
        surface.means = surface.sums(&shares);
        Some(surface)
    }

    pub fn knots(&self) -> usize {
        self.knots.len()
    }

    pub fn tiles(&self) -> usize {
        self.tiles.len()
    }

    /// The tile of a place. It must be in the same tile as one that the surface was made for.
    pub fn tile_of(&self, place: Place) -> usize {
        let [x, y] = strips(&self.axes, place);
        self.tiles.partition_point(|tile| (tile[1], tile[0]) < (y, x)).min(self.tiles.len() - 1)
    }

    /// The height of each tile, for these weights of the bumps. With no weights it is 0.
    pub fn heights(&self, weights: &[f64]) -> Vec<f64> {
        let [along_x, along_y] = &self.bumps;
        let mut heights = Vec::with_capacity(self.tiles.len());
        for line in self.tiles.chunk_by(|a, b| a[1] == b[1]) {
            let (mut across, bumps) = (vec![0.0; along_x.count], along_y.on(line[0][1]));
            self.knots
                .iter()
                .zip(weights)
                .for_each(|([x, y], weight)| across[*x] += weight * bumps[*y]);
            heights.extend(line.iter().map(|[x, _]| dot(&across, along_x.on(*x))));
        }
        heights
    }

    /// Σ value · g(x) · h(y) over the tiles, for each h of those along y and then each g along x.
    fn project(&self, [along_x, along_y]: &[Functions; 2], values: &[f64]) -> Vec<f64> {
        let (mut sums, mut across) =
            (vec![0.0; along_x.count * along_y.count], vec![0.0; along_x.count]);
        let mut values = values.iter();
        for line in self.tiles.chunk_by(|a, b| a[1] == b[1]) {
            across.fill(0.0);
            for ([x, _], value) in line.iter().zip(&mut values) {
                add_scaled(&mut across, *value, along_x.on(*x));
            }
            for (row, height) in sums.chunks_exact_mut(along_x.count).zip(along_y.on(line[0][1])) {
                add_scaled(row, *height, &across);
            }
        }
        sums
    }

    /// For each bump, the sum over the tiles of its height times the tile's value.
    pub fn sums(&self, values: &[f64]) -> Vec<f64> {
        let sums = self.project(&self.bumps, values);
        self.knots.iter().map(|[x, y]| sums[y * self.bumps[0].count + x]).collect()
    }

    /// The same for the product of each two bumps, added to `matrix` from row and column `first` on.
    pub fn add_products(&self, values: &[f64], matrix: &mut Symmetric, first: usize) {
        let (sums, width) = (self.project(&self.products, values), self.products[0].count);
        for (row, [x, y]) in self.knots.iter().enumerate() {
            for (entry, [u, v]) in matrix.row_mut(first + row)[first..].iter_mut().zip(&self.knots)
            {
                let overlap = self.overlaps[x.abs_diff(*u)] * self.overlaps[y.abs_diff(*v)];
                *entry += overlap * sums[(y + v) * width + x + u];
            }
        }
    }
}

fn strips(axes: &[Knots; 2], place: Place) -> [usize; 2] {
    [0, 1].map(|axis| axes[axis].strip(place[axis], TILES_BETWEEN_KNOTS))
}

/// The mean position of the coordinates in each strip of tiles.
fn middles(knots: Knots, coordinates: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut sums = vec![(0.0, 0.0f64); (knots.count - 1) * TILES_BETWEEN_KNOTS as usize];
    for coordinate in coordinates {
        let (sum, count) = &mut sums[knots.strip(coordinate, TILES_BETWEEN_KNOTS)];
        (*sum, *count) = (*sum + knots.position(coordinate), *count + 1.0);
    }
    sums.into_iter().map(|(sum, count)| sum / count.max(1.0)).collect()
}

/// The covariance of the weights.
fn covariance(knots: &[[usize; 2]]) -> Symmetric {
    // A broad bump is a sum of fine ones whose weights are a Gaussian of this variance.
    let smoothing = BROAD * BROAD - FINE * FINE;
    // Within the grid, the bumps' squares sum to half their area, and the bumps to their area.
    let area = 2.0 * PI * FINE * FINE;
    let (own, shared) = (0.5 / (area / 2.0), 0.5 / (area * area * smoothing / (BROAD * BROAD)));
    let along: Vec<f64> = (0..MOST_KNOTS_ALONG as usize + 2)
        .map(|apart| gaussian(apart as f64, 2.0 * smoothing))
        .collect();
    let mut covariance = Symmetric::zeros(knots.len());
    for (row, [x, y]) in knots.iter().enumerate() {
        let entries = covariance.row_mut(row);
        for (entry, [u, v]) in entries.iter_mut().zip(knots) {
            *entry = shared * along[x.abs_diff(*u)] * along[y.abs_diff(*v)];
        }
        entries[row] += own;
    }
    covariance
}

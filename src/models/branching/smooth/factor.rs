//! The Cholesky factor of the curvature: a band for z, with a border and a corner for ω.

use super::problem::{Curvature, Point, Problem, Tuning};
use crate::stats::banded::{Band, BandFactor};
use crate::stats::floats::Floats;
use crate::stats::simd::{Kernel, Lanes, Path};

/// The lower triangle [[band, 0], [borderᵀ, corner]].
#[derive(Clone)]
pub struct Factor {
    pub band: BandFactor,
    /// Empty unless weekdays are fitted.
    pub border: Vec<Floats>,
    pub corner: BandFactor,
}

struct Factoring<'a> {
    problem: &'a Problem,
    point: &'a Point,
    means: &'a [f64],
    tuning: Tuning,
}

impl Kernel for Factoring<'_> {
    type Output = Option<(Factor, Point)>;

    #[inline(always)]
    fn run<L: Lanes>(self) -> Self::Output {
        let Curvature { gradient, band, mut border, mut corner } =
            self.problem.curvature(self.point, self.means, self.tuning);
        let band = band.factor()?;
        if !border.is_empty() {
            band.forward(&mut border);
        }
        for of_day in &border {
            for (row, value) in corner.iter_mut().zip(&of_day.0) {
                *row -= *of_day * *value;
            }
        }
        let mut lower = Band::zeros(7, 6);
        for (row, values) in corner.iter().enumerate() {
            (0..=row).for_each(|column| lower.add(row, column, values.0[column]));
        }
        let factor = Factor { band, border, corner: lower.factor()? };
        let half = factor.forward(gradient);
        Some((factor, half))
    }
}

impl Factor {
    /// The factor at a point with these means, and its inverse times the gradient.
    pub fn at(
        problem: &Problem,
        point: &Point,
        means: &[f64],
        tuning: Tuning,
    ) -> Option<(Self, Point)> {
        Path::best().run(Factoring { problem, point, means, tuning })
    }

    pub fn log_determinant(&self) -> f64 {
        self.band.log_determinant() + self.corner.log_determinant()
    }

    /// Applies the inverse of the factor's transpose.
    pub fn backward(&self, Point { mut z, mut omega }: Point) -> Point {
        self.corner.backward(&mut omega.0[..7]);
        for (z, border) in z.iter_mut().zip(&self.border) {
            *z -= (*border * omega).sum();
        }
        self.band.backward(&mut z);
        Point { z, omega }
    }

    /// Applies the inverse of the factor.
    #[inline(always)]
    pub fn forward(&self, Point { mut z, mut omega }: Point) -> Point {
        self.band.forward(&mut z);
        for (z, border) in z.iter().zip(&self.border) {
            omega -= *border * *z;
        }
        self.corner.forward(&mut omega.0[..7]);
        Point { z, omega }
    }
}

//! Symmetric positive definite band matrices, with solves that stop where their answer dies away.
//!
//! The solves are `inline(always)`, so that a [`Kernel`](super::simd::Kernel) compiles them for its
//! own vector instructions.

use super::floats::{Floats, log_of_product};
use std::ops::{Add, Mul, Sub};

/// The lower band of a symmetric matrix, row by row.
#[derive(Clone, Debug)]
pub struct Band {
    size: usize,
    /// The entries of a row before its diagonal.
    width: usize,
    /// `width` rows of zeros come first, so that the first rows are worked like any other.
    entries: Vec<f64>,
}

/// The Cholesky factor C = L·√D of a [`Band`], where L has ones on its diagonal. It is kept as L and
/// 1/√D, so that no step of a solve waits for a division.
#[derive(Clone, Debug)]
pub struct BandFactor(Band);

/// A number, or several that are solved for at once.
pub trait Unknown:
    Copy + Default + Add<Output = Self> + Sub<Output = Self> + Mul<f64, Output = Self>
{
}
impl Unknown for f64 {}
impl Unknown for Floats {}

/// Eight vectors that are 0 outside one range.
#[derive(Clone, Debug)]
pub struct Local {
    pub start: usize,
    pub values: Vec<Floats>,
}

impl Local {
    pub fn end(&self) -> usize {
        self.start + self.values.len()
    }

    #[inline(always)]
    pub fn at(&self, index: usize) -> Floats {
        self.values.get(index.wrapping_sub(self.start)).copied().unwrap_or(Floats::ZERO)
    }
}

impl Band {
    pub fn zeros(size: usize, width: usize) -> Self {
        Self { size, width, entries: vec![0.0; (size + width) * (width + 1)] }
    }

    #[inline(always)]
    fn index(&self, row: usize, column: usize) -> usize {
        (row + self.width + 2) * self.width + column
    }

    #[inline(always)]
    fn at(&self, row: usize, column: usize) -> f64 {
        self.entries[self.index(row, column)]
    }

    /// Adds `value` to an entry. `column` must be at most `row`.
    #[inline(always)]
    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        let index = self.index(row, column);
        self.entries[index] += value;
    }

    /// This matrix plus a multiple of another of the same shape.
    #[inline(always)]
    pub fn plus(&self, multiple: f64, other: &Self) -> Self {
        let entries = self.entries.iter().zip(&other.entries).map(|(a, b)| a + multiple * b);
        Self { entries: entries.collect(), ..*self }
    }

    /// Returns `None` if rounding shows the matrix not to be positive definite.
    pub fn factor(mut self) -> Option<BandFactor> {
        // Daily reports give a width of 2, and weekly ones of 6. A constant width unrolls the loops.
        match self.width {
            2 => eliminate_narrow(&mut self.entries),
            6 => eliminate(&mut self.entries, 6),
            width => eliminate(&mut self.entries, width),
        }?;
        for row in self.entries.chunks_exact_mut(self.width + 1) {
            row[self.width] = row[self.width].sqrt();
        }
        Some(BandFactor(self))
    }
}

/// Replaces the rows of a band by those of L, with 1/D on the diagonal.
#[inline(always)]
fn eliminate(entries: &mut [f64], width: usize) -> Option<()> {
    let length = width + 1;
    for first in 0..entries.len() / length - width {
        let rows = &mut entries[first * length..][..length * length];
        let (earlier, row) = rows.split_at_mut(width * length);
        // Until the second loop, the row holds L·D.
        for column in 1..width {
            for known in 0..column {
                row[column] -= row[known] * earlier[column * length + width + known - column];
            }
        }
        let mut pivot = row[width];
        for column in 0..width {
            let inverse = earlier[column * length + width];
            pivot -= row[column] * row[column] * inverse;
            row[column] *= inverse;
        }
        row[width] = Some(pivot).filter(|pivot| *pivot > 0.0)?.recip();
    }
    Some(())
}

/// The same for a width of 2, with all that the next row needs kept in registers.
fn eliminate_narrow(entries: &mut [f64]) -> Option<()> {
    let (mut far_inverse, mut near_inverse, mut between) = (0.0, 0.0, 0.0);
    for row in &mut entries.as_chunks_mut().0[2..] {
        let [far, near, diagonal] = *row;
        let near = near - far * between;
        let pivot = diagonal - far * far * far_inverse - near * near * near_inverse;
        let inverse = Some(pivot).filter(|pivot| *pivot > 0.0)?.recip();
        between = near * near_inverse;
        *row = [far * far_inverse, between, inverse];
        (far_inverse, near_inverse) = (near_inverse, inverse);
    }
    Some(())
}

impl BandFactor {
    /// The log-determinant of the matrix that was factored.
    pub fn log_determinant(&self) -> f64 {
        -2.0 * log_of_product((0..self.0.size).map(|row| self.0.at(row, row)))
    }

    /// A row of L⁻¹x, from x's value there and the values just before it.
    #[inline(always)]
    fn after<T: Unknown>(&self, row: usize, mut value: T, earlier: &[T]) -> T {
        let entries = &self.0.entries[self.0.index(row, row - earlier.len())..][..earlier.len()];
        for (entry, known) in entries.iter().zip(earlier) {
            value = value - *known * *entry;
        }
        value
    }

    /// A row of C⁻ᵀx, from x's value there and the values just after it, the furthest first.
    #[inline(always)]
    fn before<'a, T: Unknown + 'a>(
        &self,
        column: usize,
        value: T,
        later: impl ExactSizeIterator<Item = &'a T>,
    ) -> T {
        let (mut value, mut row) = (value * self.0.at(column, column), column + later.len());
        for known in later {
            value = value - *known * self.0.at(row, column);
            row -= 1;
        }
        value
    }

    /// The rows, if the width is 2. Solves then keep their last two values in registers.
    #[inline(always)]
    fn narrow_rows(&self) -> Option<&[[f64; 3]]> {
        (self.0.width == 2).then(|| &self.0.entries.as_chunks().0[2..])
    }

    /// Replaces x by C⁻¹x.
    #[inline(always)]
    pub fn forward<T: Unknown>(&self, x: &mut [T]) {
        if let Some(rows) = self.narrow_rows() {
            let (mut older, mut old) = (T::default(), T::default());
            for (value, [far, near, scale]) in x.iter_mut().zip(rows) {
                (older, old) = (old, *value - older * *far - old * *near);
                *value = old * *scale;
            }
            return;
        }
        for row in 0..x.len() {
            x[row] = self.after(row, x[row], &x[row.saturating_sub(self.0.width)..row]);
        }
        for (row, value) in x.iter_mut().enumerate() {
            *value = *value * self.0.at(row, row);
        }
    }

    /// Replaces x by C⁻ᵀx.
    #[inline(always)]
    pub fn backward<T: Unknown>(&self, x: &mut [T]) {
        if let Some(rows) = self.narrow_rows() {
            // What the rows so far add to the next one, and to that after it.
            let (mut next, mut after_next) = (T::default(), T::default());
            for (value, [far, near, scale]) in x.iter_mut().zip(rows).rev() {
                *value = *value * *scale - next;
                (next, after_next) = (after_next + *value * *near, *value * *far);
            }
            return;
        }
        for column in (0..x.len()).rev() {
            let later = &x[column + 1..x.len().min(column + 1 + self.0.width)];
            x[column] = self.before(column, x[column], later.iter().rev());
        }
    }

    /// C⁻¹x, cut off where every vector has fallen to `tolerance` times its largest entry.
    #[inline(always)]
    pub fn forward_local(&self, x: &Local, tolerance: f64) -> Local {
        let (mut values, mut fading) = (Vec::new(), Fading::new(tolerance));
        for row in x.start..self.0.size {
            let latest = &values[values.len().saturating_sub(self.0.width)..];
            let value = self.after(row, x.at(row), latest);
            values.push(value);
            if fading.quiet_after(value * self.0.at(row, row)) >= self.0.width && row >= x.end() {
                break;
            }
        }
        for (value, row) in values.iter_mut().zip(x.start..) {
            *value = *value * self.0.at(row, row);
        }
        Local { start: x.start, values }
    }

    /// C⁻ᵀx, cut off likewise.
    #[inline(always)]
    pub fn backward_local(&self, x: &Local, tolerance: f64) -> Local {
        let (mut values, mut fading) = (Vec::new(), Fading::new(tolerance));
        for column in (0..x.end()).rev() {
            let latest = &values[values.len().saturating_sub(self.0.width)..];
            let value = self.before(column, x.at(column), latest.iter());
            values.push(value);
            if fading.quiet_after(value) >= self.0.width && column < x.start {
                break;
            }
        }
        values.reverse();
        Local { start: x.end() - values.len(), values }
    }
}

/// Watches eight sequences die away.
pub struct Fading {
    tolerance: f64,
    peak: Floats,
    quiet: usize,
}

impl Fading {
    pub fn new(tolerance: f64) -> Self {
        Self { tolerance, peak: Floats::ZERO, quiet: 0 }
    }

    /// Takes the next values. Gives how many in a row have been within the tolerance times their
    /// sequence's peak, in all the sequences.
    #[inline(always)]
    pub fn quiet_after(&mut self, values: Floats) -> usize {
        self.peak = self.peak.max(values.abs());
        let is_loud = values.abs().exceeds(self.peak * self.tolerance);
        self.quiet = if is_loud { 0 } else { self.quiet + 1 };
        self.quiet
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn solves_and_the_determinant_match_the_closed_forms_of_a_chain() {
        // With 2.5 on the diagonal and −1 beside it, the inverse far from the ends is 2^−|i − j|/1.5,
        // and the determinant (2ⁿ⁺¹ − 2⁻ⁿ⁻¹)/1.5.
        let mut band = Band::zeros(1000, 3);
        for row in 0..1000 {
            band.add(row, row, 2.5);
            (row > 0).then(|| band.add(row, row - 1, -1.0));
        }
        let factor = band.factor().unwrap();
        assert!((factor.log_determinant() - (1001.0 * 2f64.ln() - 1.5f64.ln())).abs() < 1e-10);
        let mut whole = [0.0; 1000];
        whole[200] = 1.0;
        factor.forward(&mut whole);
        factor.backward(&mut whole);
        let unit = Local { start: 200, values: vec![Floats::splat(1.0)] };
        let local = factor.backward_local(&factor.forward_local(&unit, 1e-6), 1e-6);
        assert!(local.values.len() < 60);
        for (row, found) in whole.into_iter().enumerate() {
            let expected = 0.5f64.powi(row.abs_diff(200) as i32) / 1.5;
            assert!((found - expected).abs() < 1e-14);
            assert!((local.at(row).0[5] - expected).abs() < 1e-6);
        }
        assert!(Band::zeros(2, 1).factor().is_none());
    }

    #[test]
    fn a_solve_undoes_a_product_with_a_full_band_of_any_width() {
        for (size, width) in [(20, 2), (20, 4), (20, 6), (7, 6), (3, 6)] {
            let entry = |row: usize, column: usize| match row.abs_diff(column) {
                0 => 15.0,
                gap if gap <= width => ((row * column + row + column) as f64).sin(),
                _ => 0.0,
            };
            let mut band = Band::zeros(size, width);
            for row in 0..size {
                (row.saturating_sub(width)..=row)
                    .for_each(|column| band.add(row, column, entry(row, column)));
            }
            let product = |row| (0..size).map(|column| entry(row, column) * column as f64).sum();
            let (mut x, factor): (Vec<f64>, _) =
                ((0..size).map(product).collect(), band.factor().unwrap());
            factor.forward(&mut x);
            factor.backward(&mut x);
            // The diagonal dominates, so only rounding is left.
            assert!(x.iter().zip(0..).all(|(found, row)| (found - f64::from(row)).abs() < 1e-12));
        }
    }
}

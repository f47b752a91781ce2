//! Symmetric positive definite band matrices, with solves that stop where their answer dies away.

/// The lower band, row by row; after [`Self::factor`], that of the Cholesky factor L.
#[derive(Clone, Debug)]
pub struct Band {
    size: usize,
    /// The entries of a row before its diagonal.
    width: usize,
    entries: Vec<f64>,
}

/// A vector that is 0 outside a range.
#[derive(Clone, Debug)]
pub struct Local {
    pub start: usize,
    pub values: Vec<f64>,
}

impl Local {
    pub fn end(&self) -> usize {
        self.start + self.values.len()
    }

    pub fn at(&self, index: usize) -> f64 {
        self.values.get(index.wrapping_sub(self.start)).copied().unwrap_or(0.0)
    }
}

impl Band {
    pub fn zeros(size: usize, width: usize) -> Self {
        Self { size, width, entries: vec![0.0; size * (width + 1)] }
    }

    #[inline]
    fn index(&self, row: usize, column: usize) -> usize {
        (row + 1) * self.width + column
    }

    #[inline]
    fn at(&self, row: usize, column: usize) -> f64 {
        self.entries[self.index(row, column)]
    }

    /// Adds `value` to an entry. `column` must be at most `row`.
    #[inline]
    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        let index = self.index(row, column);
        self.entries[index] += value;
    }

    /// Computes the Cholesky factor. Returns `None` if rounding shows the matrix not to be positive
    /// definite.
    pub fn factor(mut self) -> Option<Self> {
        for row in 0..self.size {
            let first = row.saturating_sub(self.width);
            for column in first..=row {
                let known: f64 =
                    (first..column).map(|k| self.at(row, k) * self.at(column, k)).sum();
                let (rest, index) = (self.at(row, column) - known, self.index(row, column));
                self.entries[index] = match column == row {
                    true => Some(rest).filter(|rest| *rest > 0.0)?.sqrt(),
                    false => rest / self.at(column, column),
                };
            }
        }
        Some(self)
    }

    /// The log-determinant of the matrix that was factored.
    pub fn log_determinant(&self) -> f64 {
        2.0 * (0..self.size).map(|row| libm::log(self.at(row, row))).sum::<f64>()
    }

    /// Replaces each of N vectors x by L⁻¹x.
    pub fn forward<const N: usize>(&self, x: &mut [[f64; N]]) {
        for row in 0..self.size {
            let mut rest = x[row];
            let first = row.saturating_sub(self.width);
            for (column, known) in (first..).zip(&x[first..row]) {
                let entry = self.at(row, column);
                rest.iter_mut().zip(known).for_each(|(value, known)| *value -= entry * known);
            }
            let inverse = self.at(row, row).recip();
            x[row] = rest.map(|value| value * inverse);
        }
    }

    /// Replaces each of N vectors x by L⁻ᵀx.
    pub fn backward<const N: usize>(&self, x: &mut [[f64; N]]) {
        for column in (0..self.size).rev() {
            let mut rest = x[column];
            for (row, known) in (column + 1..).zip(&x[column + 1..]).take(self.width) {
                let entry = self.at(row, column);
                rest.iter_mut().zip(known).for_each(|(value, known)| *value -= entry * known);
            }
            let inverse = self.at(column, column).recip();
            x[column] = rest.map(|value| value * inverse);
        }
    }

    /// Whether a solve has died away: its latest values, on which all further ones depend, are all
    /// within `least` of 0.
    fn has_died(&self, values: &[f64], least: f64) -> bool {
        values.iter().rev().take(self.width).all(|value| value.abs() <= least)
    }

    /// L⁻¹x, cut off where it falls to `tolerance` times its largest entry.
    pub fn forward_local(&self, x: &Local, tolerance: f64) -> Local {
        let (mut found, mut peak) = (Local { start: x.start, values: Vec::new() }, 0.0f64);
        for row in x.start..self.size {
            if row >= x.end() && self.has_died(&found.values, tolerance * peak) {
                break;
            }
            let columns = row.saturating_sub(self.width)..row;
            let known: f64 = columns.map(|column| self.at(row, column) * found.at(column)).sum();
            let value = (x.at(row) - known) / self.at(row, row);
            peak = peak.max(value.abs());
            found.values.push(value);
        }
        found
    }

    /// L⁻ᵀx, cut off where it falls to `tolerance` times its largest entry.
    pub fn backward_local(&self, x: &Local, tolerance: f64) -> Local {
        let (mut reversed, mut peak) = (Vec::<f64>::new(), 0.0f64);
        for column in (0..x.end()).rev() {
            if column < x.start && self.has_died(&reversed, tolerance * peak) {
                break;
            }
            let later = reversed.iter().rev().take(self.width).zip(column + 1..);
            let known: f64 = later.map(|(value, row)| self.at(row, column) * value).sum();
            let value = (x.at(column) - known) / self.at(column, column);
            peak = peak.max(value.abs());
            reversed.push(value);
        }
        reversed.reverse();
        Local { start: x.end() - reversed.len(), values: reversed }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn solves_and_the_determinant_match_the_closed_forms_of_a_chain() {
        // With 2.5 on the diagonal and −1 beside it, the inverse far from the ends is 2^−|i − j|/1.5,
        // and the determinant (2ⁿ⁺¹ − 2⁻ⁿ⁻¹)/1.5.
        let mut band = Band::zeros(400, 3);
        for row in 0..400 {
            band.add(row, row, 2.5);
            (row > 0).then(|| band.add(row, row - 1, -1.0));
        }
        let factor = band.factor().unwrap();
        assert!((factor.log_determinant() - (401.0 * 2f64.ln() - 1.5f64.ln())).abs() < 1e-10);
        let mut whole = [[0.0]; 400];
        whole[200] = [1.0];
        factor.forward(&mut whole);
        factor.backward(&mut whole);
        let unit = Local { start: 200, values: vec![1.0] };
        let local = factor.backward_local(&factor.forward_local(&unit, 1e-6), 1e-6);
        assert!(local.values.len() < 60);
        for (row, [found]) in whole.into_iter().enumerate() {
            let expected = 0.5f64.powi(row.abs_diff(200) as i32) / 1.5;
            assert!((found - expected).abs() < 1e-14 && (local.at(row) - expected).abs() < 1e-6);
        }
        assert!(Band::zeros(2, 1).factor().is_none());
    }
}

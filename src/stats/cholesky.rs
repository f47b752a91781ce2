//! Dense symmetric positive definite matrices, and their Cholesky factors.

/// The sum of the products of two slices, over the length of the shorter one.
#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..length].as_chunks::<8>(), b[..length].as_chunks::<8>());
    // Separate sums do not wait for one another, and the compiler makes vectors of them.
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..8 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7])) + rest
}

/// Adds `scale` times `values` to `sums`.
#[inline]
pub fn add_scaled(sums: &mut [f64], scale: f64, values: &[f64]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += scale * value);
}

/// The lower triangle of a symmetric matrix, row by row.
#[derive(Clone, Debug)]
pub struct Symmetric {
    size: usize,
    entries: Vec<f64>,
}

/// Where a row of a lower triangle begins.
fn start_of(row: usize) -> usize {
    row * (row + 1) / 2
}

impl Symmetric {
    pub fn zeros(size: usize) -> Self {
        Self { size, entries: vec![0.0; start_of(size)] }
    }

    /// A row, up to and including its diagonal.
    pub fn row(&self, row: usize) -> &[f64] {
        &self.entries[start_of(row)..=start_of(row) + row]
    }

    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.entries[start_of(row)..=start_of(row) + row]
    }

    /// The product of the matrix and a vector.
    pub fn times(&self, vector: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.size];
        for row in 0..self.size {
            product[row] = dot(self.row(row), vector);
            add_scaled(&mut product[..row], vector[row], self.row(row));
        }
        product
    }

    /// Returns `None` if rounding shows the matrix not to be positive definite. The block of the
    /// first `diagonal` rows must be a diagonal matrix, which saves its share of the work.
    pub fn factor(mut self, diagonal: usize) -> Option<Cholesky> {
        let mut inverses = Vec::with_capacity(self.size);
        for row in 0..self.size {
            let (above, rest) = self.entries.split_at_mut(start_of(row));
            for column in 0..row {
                let known = match column < diagonal {
                    true => 0.0,
                    false => dot(&rest[..column], &above[start_of(column)..]),
                };
                rest[column] = (rest[column] - known) * inverses[column];
            }
            let pivot = rest[row] - dot(&rest[..row], &rest[..row]);
            rest[row] = Some(pivot).filter(|pivot| *pivot > 0.0 && pivot.is_finite())?.sqrt();
            inverses.push(rest[row].recip());
        }
        Some(Cholesky(self))
    }
}

/// The lower triangular L for which L Lᵀ is the matrix that was factored.
#[derive(Clone, Debug)]
pub struct Cholesky(Symmetric);

impl Cholesky {
    pub fn row(&self, row: usize) -> &[f64] {
        self.0.row(row)
    }

    /// The log-determinant of the block of the matrix's first rows and columns.
    pub fn log_determinant(&self, rows: usize) -> f64 {
        2.0 * (0..rows).map(|row| libm::log(self.row(row)[row])).sum::<f64>()
    }

    /// L⁻¹x.
    pub fn forward(&self, mut x: Vec<f64>) -> Vec<f64> {
        for row in 0..self.0.size {
            x[row] = (x[row] - dot(&x[..row], self.row(row))) / self.row(row)[row];
        }
        x
    }

    /// L⁻ᵀx.
    pub fn backward(&self, mut x: Vec<f64>) -> Vec<f64> {
        for row in (0..self.0.size).rev() {
            let value = x[row] / self.row(row)[row];
            x[row] = value;
            add_scaled(&mut x[..row], -value, self.row(row));
        }
        x
    }

    /// The inverse of the matrix, times x.
    pub fn solve(&self, x: Vec<f64>) -> Vec<f64> {
        self.backward(self.forward(x))
    }

    pub fn inverse(&self) -> Symmetric {
        let mut inverse = Symmetric::zeros(self.0.size);
        for row in 0..self.0.size {
            let unit = (0..self.0.size).map(|column| f64::from(column == row)).collect();
            inverse.row_mut(row).copy_from_slice(&self.solve(unit)[..=row]);
        }
        inverse
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn the_matrix_of_minima_has_its_known_inverse_and_determinant() {
        // With min(i, j) + 1 in each entry, the determinant is 1, and the inverse is the matrix of
        // second differences.
        let mut matrix = Symmetric::zeros(20);
        for row in 0..20 {
            matrix
                .row_mut(row)
                .iter_mut()
                .zip(1..)
                .for_each(|(entry, value)| *entry = value.into());
        }
        let factor = matrix.clone().factor(1).unwrap();
        assert_close(factor.log_determinant(20), 0.0, 1e-12);
        assert_eq!(factor.inverse().row(11)[9..], [0.0, -1.0, 2.0]);
        let vector: Vec<f64> = (0..20).map(|index| f64::from(index * index % 7)).collect();
        assert_eq!(factor.solve(matrix.times(&vector)), vector);
        assert!(Symmetric::zeros(2).factor(0).is_none());
    }
}

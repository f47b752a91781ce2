//! Ridge regression with Huber's weights, so that a backlog or a correction bends it little.

/// The number of features. One that a regression does not use is 0, and so is its coefficient.
pub const FEATURES: usize = 12;

/// A value for each feature.
pub type Vector = [f64; FEATURES];

/// The weight of the sum of squared coefficients.
const PENALTY: f64 = 1.0;

/// A residual beyond this many times the median one counts in proportion, not by its square.
const CUT: f64 = 1.5;

/// The cut is at least this, since most residuals of a constant series are 0.
const LEAST_CUT: f64 = 0.02;

/// The number of times that the weights are found, starting from coefficients of 0.
const ROUNDS: usize = 4;

pub struct Row {
    pub features: Vector,
    pub response: f64,
}

impl Row {
    pub fn absolute_residual(&self, coefficients: &Vector) -> f64 {
        (self.response - dot(&self.features, coefficients)).abs()
    }
}

pub fn dot(left: &Vector, right: &Vector) -> f64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}

/// The coefficients, with no intercept. They are 0 if there are no rows.
pub fn fit(rows: &[&Row]) -> Vector {
    let mut coefficients = [0.0; FEATURES];
    if rows.is_empty() {
        return coefficients;
    }
    for _ in 0..ROUNDS {
        let residuals: Vec<f64> =
            rows.iter().map(|row| row.absolute_residual(&coefficients)).collect();
        let median = *residuals.clone().select_nth_unstable_by(rows.len() / 2, f64::total_cmp).1;
        let cut = (CUT * median).max(LEAST_CUT);
        let (mut matrix, mut right) = ([[0.0; FEATURES]; FEATURES], [0.0; FEATURES]);
        for (row, residual) in rows.iter().zip(residuals) {
            let weight = cut / residual.max(cut);
            for (index, feature) in row.features.iter().enumerate() {
                add_multiple(&mut matrix[index], weight * feature, &row.features);
            }
            add_multiple(&mut right, weight * row.response, &row.features);
        }
        for (index, row) in matrix.iter_mut().enumerate() {
            row[index] += PENALTY;
        }
        coefficients = solve(matrix, right);
    }
    coefficients
}

fn add_multiple(sum: &mut Vector, factor: f64, vector: &Vector) {
    sum.iter_mut().zip(vector).for_each(|(sum, value)| *sum += factor * value);
}

/// Gauss–Jordan elimination. The penalty makes the matrix positive definite, so no pivot is 0.
fn solve(mut matrix: [Vector; FEATURES], mut right: Vector) -> Vector {
    for pivot in 0..FEATURES {
        let pivot_row = matrix[pivot];
        for row in (0..FEATURES).filter(|row| *row != pivot) {
            let factor = matrix[row][pivot] / pivot_row[pivot];
            add_multiple(&mut matrix[row], -factor, &pivot_row);
            right[row] -= factor * right[pivot];
        }
    }
    std::array::from_fn(|index| right[index] / matrix[index][index])
}

//! Symmetric matrices with a row for each of the three parameters.

pub type Vector = [f64; 3];
pub type Matrix = [Vector; 3];

/// Adds `weight` · u vᵀ.
pub fn add_outer(matrix: &mut Matrix, weight: f64, u: Vector, v: Vector) {
    for (row, u) in matrix.iter_mut().zip(u) {
        row.iter_mut().zip(v).for_each(|(cell, v)| *cell += weight * u * v);
    }
}

pub fn dot(u: Vector, v: Vector) -> f64 {
    u[0] * v[0] + u[1] * v[1] + u[2] * v[2]
}

pub fn times(matrix: &Matrix, v: Vector) -> Vector {
    matrix.map(|row| dot(row, v))
}

/// The inverse of the part of a matrix on these axes, with zeros elsewhere, and the axes that it
/// has. An axis is passed over if it is a combination of those before it, or its pivot is negative.
pub fn inverse(matrix: &Matrix, axes: impl IntoIterator<Item = usize>) -> (Matrix, [bool; 3]) {
    let (mut inverse, mut kept) = (Matrix::default(), [false; 3]);
    // Each axis borders the inverse so far, by its Schur complement.
    for axis in axes {
        let mut border = times(&inverse, matrix[axis]);
        let pivot = matrix[axis][axis] - dot(matrix[axis], border);
        if pivot > 1e-10 * matrix[axis][axis].abs() {
            border[axis] = -1.0;
            add_outer(&mut inverse, 1.0 / pivot, border, border);
            kept[axis] = true;
        }
    }
    (inverse, kept)
}

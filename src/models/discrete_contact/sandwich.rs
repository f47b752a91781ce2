//! The variance A⁻¹(A + B)A⁻¹ of Theorem 1 of Guyon & Pumo.

use super::census::{CLASSES, Census, LINKS, empty_next};

type Matrix = [[f64; 2]; 2];

fn add_outer(matrix: &mut Matrix, weight: f64, u: [f64; 2], v: [f64; 2]) {
    for (row, u) in matrix.iter_mut().zip(u) {
        *row = [row[0] + weight * u * v[0], row[1] + weight * u * v[1]];
    }
}

/// The ratio b of P(both empty next) to the product of the two probabilities: formula (4).
pub fn dependence([gamma, lambda]: [f64; 2], link: usize, occupied: i32) -> f64 {
    let delta = 1.0 - lambda + gamma * lambda;
    let eta = gamma + (1.0 - gamma) * (1.0 - lambda).powi(2);
    if link == 0 { delta.powi(-occupied) } else { (eta / (delta * delta)).powi(link as i32) }
}

/// The variances of γ̂ and λ̂; without `pairs`, B is left out. A parameter that is not `free`
/// is held at its value, and its variance means nothing.
pub fn variances(
    census: &Census,
    pairs: Option<&[[[u64; 9]; 9]; LINKS]>,
    point: [f64; 2],
    free: [bool; 2],
) -> [f64; 2] {
    let [gamma, lambda] = point;
    let delta = 1.0 - lambda + gamma * lambda;
    let mut a = Matrix::default();
    // ∇p/(1 − p) for each class; 0 where the outcome is certain.
    let mut scores = [[0.0; 2]; 9];
    for (class, (x, m)) in CLASSES.into_iter().enumerate() {
        let p = empty_next(point, (x, m));
        if p > 0.0 && p < 1.0 {
            let (x, m) = (f64::from(x), f64::from(m));
            let gradient = [
                if free[0] { p * (x / gamma + m * lambda / delta) } else { 0.0 },
                if free[1] { p * m * (gamma - 1.0) / delta } else { 0.0 },
            ];
            add_outer(&mut a, census.sites[class] as f64 / (p * (1.0 - p)), gradient, gradient);
            scores[class] = gradient.map(|slope| slope / (1.0 - p));
        }
    }
    let mut middle = a;
    for (link, counts) in pairs.into_iter().flatten().enumerate() {
        let excess = [0, 1, 2].map(|occupied| dependence(point, link, occupied) - 1.0);
        for (i, row) in counts.iter().enumerate() {
            for (j, count) in row.iter().enumerate().filter(|(_, count)| **count > 0) {
                let weight = *count as f64 * excess[(CLASSES[i].0 + CLASSES[j].0) as usize];
                add_outer(&mut middle, weight, scores[i], scores[j]);
                add_outer(&mut middle, weight, scores[j], scores[i]);
            }
        }
    }
    for axis in (0..2).filter(|axis| !free[*axis]) {
        a[axis][axis] = 1.0;
    }
    let determinant = a[0][0] * a[1][1] - a[0][1] * a[1][0];
    [[a[1][1], -a[0][1]], [-a[1][0], a[0][0]]].map(|[u, v]| {
        (u * u * middle[0][0] + 2.0 * u * v * middle[0][1] + v * v * middle[1][1])
            / determinant.powi(2)
    })
}

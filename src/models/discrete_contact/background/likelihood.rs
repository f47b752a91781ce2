//! The pseudo-likelihood, and its maximum within [0, 1]³.

use super::matrix::{Matrix, Vector, add_outer, dot, inverse, times};
use super::table::{Class, ClassTable};
use crate::stats::floats::Floats;

/// The indices of the parameters in a [`Vector`].
pub const GAMMA: usize = 0;
pub const LAMBDA: usize = 1;
pub const BACKGROUND: usize = 2;

/// For each parameter: the value at which it is held, if it is not fitted.
pub type Held = [Option<f64>; 3];

/// Stands for a probability of 1, at which the logarithms would be infinite.
pub const ALMOST_ONE: f64 = 1.0 - 1e-9;

/// One value of the parameters, with what each ring adds to log p for each occupied neighbour.
pub struct Rates {
    pub point: Vector,
    log_gamma: f64,
    log_unreached: f64,
    /// For each ring, the lanes below.
    rings: Vec<Floats>,
}

/// The lanes of a ring's terms: log δ, where δ = 1 − (1 − γ) λ w; its derivatives by γ, by λ and by
/// both; and the squares of the first two of those.
const LOG: usize = 0;
const BY_GAMMA: usize = 1;
const BY_LAMBDA: usize = 2;
const BY_BOTH: usize = 3;
const SQUARES: [usize; 2] = [4, 5];

impl Rates {
    pub fn new(table: &ClassTable, point: Vector) -> Self {
        let [gamma, lambda, background] = point;
        let term = |weight: f64| {
            let seeding = (1.0 - gamma) * lambda * weight;
            let delta = 1.0 - seeding;
            let (by_gamma, by_lambda) = (lambda * weight / delta, (gamma - 1.0) * weight / delta);
            let (log, by_both) = (libm::log1p(-seeding), weight / (delta * delta));
            Floats([
                log,
                by_gamma,
                by_lambda,
                by_both,
                by_gamma.powi(2),
                by_lambda.powi(2),
                0.0,
                0.0,
            ])
        };
        Self {
            point,
            log_gamma: libm::log(gamma),
            log_unreached: libm::log1p(-background),
            rings: table.neighbours.rings.iter().map(|ring| term(ring.weight)).collect(),
        }
    }

    /// The terms of a class, from one pass over its rings.
    #[inline]
    pub fn of(&self, class: &Class) -> ClassTerms<'_> {
        let mut sums = Floats::splat(-0.0);
        for (count, ring) in class.neighbours.iter().zip(&self.rings) {
            sums += *ring * f64::from(*count);
        }
        ClassTerms { rates: self, is_occupied: class.is_occupied, sums: sums.0 }
    }
}

/// What follows from some rates for one class of sites.
pub struct ClassTerms<'a> {
    rates: &'a Rates,
    is_occupied: bool,
    /// The terms of the rings, summed over the occupied neighbours.
    sums: [f64; 8],
}

impl ClassTerms<'_> {
    /// −log P(no seed from a neighbour), and −log P(none from outside).
    pub fn hazards(&self) -> [f64; 2] {
        [-self.sums[LOG], -self.rates.log_unreached]
    }

    /// log p, where p is the probability of being empty next.
    pub fn log_empty(&self) -> f64 {
        let death_term = if self.is_occupied { self.rates.log_gamma } else { 0.0 };
        death_term + self.rates.log_unreached + self.sums[LOG]
    }

    /// p/(1 − p); 0 where the outcome is certain, as such a class tells nothing.
    pub fn odds(&self) -> f64 {
        Some(1.0 / libm::expm1(-self.log_empty())).filter(|odds| odds.is_finite()).unwrap_or(0.0)
    }

    /// The gradient of log p. At γ = 0 it leaves out the infinite term of an occupied site.
    pub fn gradient(&self) -> Vector {
        let [gamma, _, background] = self.rates.point;
        let death_term = if self.is_occupied && gamma > 0.0 { 1.0 / gamma } else { 0.0 };
        [death_term + self.sums[BY_GAMMA], self.sums[BY_LAMBDA], -1.0 / (1.0 - background)]
    }

    /// Minus the second derivatives of log p. At γ = 0 it leaves out the infinite term of an
    /// occupied site.
    fn curvature(&self) -> Matrix {
        let [gamma, _, background] = self.rates.point;
        let death_term = if self.is_occupied && gamma > 0.0 { gamma.powi(-2) } else { 0.0 };
        let mixed = -self.sums[BY_BOTH];
        [
            [death_term + self.sums[SQUARES[0]], mixed, 0.0],
            [mixed, self.sums[SQUARES[1]], 0.0],
            [0.0, 0.0, (1.0 - background).powi(-2)],
        ]
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Maximum {
    pub point: Vector,
    /// −∞ if the held values make the data impossible.
    pub log_likelihood: f64,
}

impl ClassTable {
    fn at(&self, point: Vector) -> Maximum {
        let rates = Rates::new(self, point);
        let of_class = |class: &Class| {
            let (log, empty, filled) =
                (rates.of(class).log_empty(), class.empty_next(), class.occupied_next);
            (if empty > 0 { empty as f64 * log } else { 0.0 })
                + if filled > 0 { filled as f64 * libm::log(-libm::expm1(log)) } else { 0.0 }
        };
        Maximum { point, log_likelihood: self.classes.iter().map(of_class).sum() }
    }

    /// The gradient of the pseudo-likelihood, and minus its second derivatives. Unlike the expected
    /// information, these stay finite on the edges.
    fn derivatives(&self, point: Vector) -> (Vector, Matrix) {
        let rates = Rates::new(self, point);
        let (mut score, mut information) = (Vector::default(), Matrix::default());
        for class in &self.classes {
            let (terms, filled) = (rates.of(class), class.occupied_next as f64);
            let (gradient, odds) =
                (terms.gradient(), if filled > 0.0 { terms.odds() } else { 0.0 });
            let slope = class.empty_next() as f64 - filled * odds;
            add_outer(&mut information, filled * odds * (1.0 + odds), gradient, gradient);
            for (axis, row) in terms.curvature().into_iter().enumerate() {
                score[axis] += slope * gradient[axis];
                information[axis]
                    .iter_mut()
                    .zip(row)
                    .for_each(|(cell, entry)| *cell += slope * entry);
            }
        }
        (score, information)
    }

    /// Newton's method, damped where a step would not gain, and cut off at the edges. It starts from
    /// those values of `near` that lie inside their range.
    pub fn maximise_near(&self, mut held: Held, near: Vector) -> Maximum {
        let deaths = self.sum(|class| if class.is_occupied { class.empty_next() } else { 0 });
        // With no deaths, γ = 0 and the same (1 − γ) λ do better than any other γ.
        if deaths == 0 {
            held[GAMMA].get_or_insert(0.0);
        }
        let occupied = self.sum(|class| if class.is_occupied { class.sites } else { 0 });
        let weights: f64 = self.neighbours.each().map(|(_, weight)| weight).sum();
        let usual = [(deaths as f64 / occupied as f64).min(0.9), 0.4 / weights, 0.05];
        let start = |axis: usize| {
            let near = Some(near[axis]).filter(|value| *value > 0.0 && *value < ALMOST_ONE);
            held[axis].or(near).unwrap_or(usual[axis]).min(ALMOST_ONE)
        };
        let mut best = self.at([0, 1, 2].map(start));
        for _ in 0..500 {
            match self.improve(best, held) {
                Some(better) => best = better,
                None => break,
            }
        }
        best
    }

    /// Takes one step towards the maximum. Returns `None` once there is nothing to gain.
    fn improve(&self, Maximum { point, log_likelihood }: Maximum, held: Held) -> Option<Maximum> {
        if !log_likelihood.is_finite() {
            return None;
        }
        let (score, information) = self.derivatives(point);
        let is_free = [0, 1, 2].map(|axis| {
            let is_stuck = (point[axis] == 0.0 && score[axis] <= 0.0)
                || (point[axis] == ALMOST_ONE && score[axis] >= 0.0);
            held[axis].is_none() && !is_stuck
        });
        // A smaller gain than this is lost in the rounding of the sum.
        let least_gain = 1e-15 * (1.0 + log_likelihood.abs());
        for damping in [0.0, 1e-4, 0.1, 1.0, 4.0, 20.0, 1e2, 1e3, 1e4, 1e6, 1e9] {
            let mut damped = information;
            (0..3)
                .for_each(|axis| damped[axis][axis] += damping * (damped[axis][axis].abs() + 1.0));
            let (inverse, kept) = inverse(&damped, (0..3).filter(|axis| is_free[*axis]));
            let step = times(&inverse, score);
            if kept != is_free {
                continue;
            } else if dot(step, score) < least_gain {
                break;
            }
            let moved =
                self.at([0, 1, 2].map(|axis| (point[axis] + step[axis]).clamp(0.0, ALMOST_ONE)));
            if moved.log_likelihood > log_likelihood {
                return Some(moved);
            }
        }
        None
    }
}

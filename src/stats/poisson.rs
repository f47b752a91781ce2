//! Poisson draws that are the same on every platform.
//!
//! `rand_distr` takes `exp` and `ln` from the platform and may change its draws between releases,
//! so stored runs cannot rest on it. Small means use inversion; the others use Hörmann's
//! transformed rejection (PTRS), with a log-probability that stays accurate up to [`MAX_MEAN`].

use super::stream::{Generator, uniform};
use std::sync::LazyLock;

/// The largest mean whose draws safely fit an `i64`.
pub const MAX_MEAN: f64 = 4e18;

pub(super) const INVERSION_BELOW: f64 = 10.0;

/// Below this count, [`log_mass`] takes the logarithm of its factorial from a table.
const TABLED: usize = 1000;

static LOG_FACTORIALS: LazyLock<[f64; TABLED]> =
    LazyLock::new(|| std::array::from_fn(|count| libm::lgamma(count as f64 + 1.0)));

pub fn poisson(rng: &mut Generator, mean: f64) -> i64 {
    if mean <= 0.0 {
        0
    } else if mean < INVERSION_BELOW {
        invert(rng, mean, 0, libm::exp(-mean))
    } else {
        transformed_rejection(rng, mean)
    }
}

/// A Poisson draw given that it is at least 1.
pub fn positive_poisson(rng: &mut Generator, mean: f64) -> i64 {
    if mean < INVERSION_BELOW {
        let first = if mean > 0.0 { mean / libm::expm1(mean) } else { 1.0 };
        return invert(rng, mean, 1, first);
    }
    // The first arrival, given that it comes before time 1; then all the later ones.
    let arrival = -libm::log1p(uniform(rng) * libm::expm1(-mean));
    1 + poisson(rng, mean - arrival)
}

/// Walks up the distribution from `count`, whose probability is `mass`.
fn invert(rng: &mut Generator, mean: f64, mut count: i64, mut mass: f64) -> i64 {
    let mut rest = uniform(rng);
    while rest > mass && mass > 1e-20 {
        rest -= mass;
        count += 1;
        mass *= mean / count as f64;
    }
    count
}

fn transformed_rejection(rng: &mut Generator, mean: f64) -> i64 {
    let hat = Hat::new(mean);
    loop {
        let (first, second) = (uniform(rng), uniform(rng));
        if let Some(count) = hat.attempt(first, second) {
            return count;
        }
    }
}

/// The law from which PTRS proposes counts.
pub(super) struct Hat {
    mean: f64,
    pub a: f64,
    pub b: f64,
    /// The fractional part of the mean. Counts are offsets from its whole part, so that they stay
    /// exact to the unit past 2⁵³.
    fraction: f64,
}

impl Hat {
    #[inline(always)]
    pub fn new(mean: f64) -> Self {
        let whole = mean.floor();
        let b = 0.931 + 2.53 * mean.sqrt();
        Self { mean, a: -0.059 + 0.02483 * b, b, fraction: mean - whole }
    }

    /// The offset that a uniform number proposes.
    #[inline(always)]
    pub fn offset(&self, first: f64) -> f64 {
        let u = first - 0.5;
        ((2.0 * self.a / (0.5 - u.abs()) + self.b) * u + self.fraction + 0.43).floor()
    }

    /// The count that two uniform numbers give, unless it is rejected.
    pub fn attempt(&self, first: f64, second: f64) -> Option<i64> {
        let offset = self.offset(first);
        let count = (self.mean as i64).saturating_add(offset as i64);
        let edge = 0.5 - (first - 0.5).abs();
        let is_sure = edge >= 0.07 && second <= 0.9277 - 3.6224 / (self.b - 2.0);
        let height = || (1.1239 + 1.1328 / (self.b - 3.4)) / (self.a / (edge * edge) + self.b);
        let is_under_mass = || {
            libm::log(second * height())
                <= log_mass(count as f64, offset - self.fraction, self.mean)
        };
        (is_sure || (count >= 0 && (edge >= 0.013 || second <= edge) && is_under_mass()))
            .then_some(count)
    }
}

/// log P(X = count), where `excess` = count − mean. The usual form cancels badly for large means.
fn log_mass(count: f64, excess: f64, mean: f64) -> f64 {
    if count < TABLED as f64 {
        return count * libm::log(mean) - mean - LOG_FACTORIALS[count as usize];
    }
    let x = excess / mean;
    let divergence = if x.abs() < 1e-3 {
        x * x * (0.5 - x * (1.0 / 6.0 - x * (1.0 / 12.0 - x * (0.05 - x / 30.0))))
    } else {
        (1.0 + x) * libm::log1p(x) - x
    };
    let stirling = (1.0 - 1.0 / (30.0 * count * count)) / (12.0 * count);
    -mean * divergence - 0.5 * libm::log(std::f64::consts::TAU * count) - stirling
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::{moments::Moments, stream::Stream};
    use crate::testing::{assert_frequencies, assert_z};
    use statrs::distribution::{Discrete, Poisson};

    #[test]
    fn draws_follow_the_poisson_law() {
        let mut rng = Stream::root(1, "poisson").generator();
        for mean in [0.01, 0.7, 9.99, 10.0, 37.5, 1003.2] {
            let law = Poisson::new(mean).unwrap();
            let (mut plain, mut positive) = (vec![0; 1500], vec![0; 1500]);
            for _ in 0..200_000 {
                plain[poisson(&mut rng, mean) as usize] += 1;
                positive[positive_poisson(&mut rng, mean) as usize] += 1;
            }
            let masses: Vec<f64> = (0..1500).map(|k| law.pmf(k)).collect();
            assert_frequencies(&plain, &masses);
            assert_eq!(positive[0], 0);
            let given: Vec<f64> = masses[1..].iter().map(|p| p / (1.0 - masses[0])).collect();
            assert_frequencies(&positive[1..], &given);
        }
    }

    #[test]
    fn huge_means_keep_their_variance_and_their_units() {
        let mut rng = Stream::root(2, "poisson").generator();
        let (mean, n) = (1e18, 100_000.0f64);
        let draws: Vec<i64> = (0..n as usize).map(|_| poisson(&mut rng, mean)).collect();
        let scaled = Moments::of(draws.iter().map(|x| (x - mean as i64) as f64 / mean.sqrt()));
        assert_z(scaled.mean, 0.0, n.recip().sqrt());
        assert_z(scaled.variance().unwrap(), 1.0, (2.0 / n).sqrt());
        assert_z(draws.iter().filter(|x| *x % 2 == 1).count() as f64 / n, 0.5, 0.5 / n.sqrt());
    }
}
